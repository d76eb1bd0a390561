"""The choices that define how CRRs are released."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from enum import StrEnum

import pandas as pd

from crrlens.errors import CrrLensError

REFORM_DATE = pd.Timestamp("2019-01-01")
ANNUAL_RELEASE_BEFORE_REFORM, ANNUAL_RELEASE_SINCE_REFORM = 0.75, 0.65


class Design(StrEnum):
    """What backs the CRRs that an auction sells.

    Attributes:
        PHYSICAL: The room left on the network, as today.
        ZERO_CAPACITY: Only other bidders' counterflow: no limit may gain flow.
        FINANCIAL: Only willing sellers at the same nodes. It needs no network.
    """

    PHYSICAL = "physical"
    ZERO_CAPACITY = "zero_capacity"
    FINANCIAL = "financial"


@dataclass(frozen=True)
class Release:
    """The share of each limit on offer.

    Attributes:
        long_term: In the long-term allocation.
        annual: In the annual allocation and auction. Default: 75% before 2019 and 65% since.
        monthly: In the monthly allocation and auction.

    Raises:
        CrrLensError: A share is not between 0 and 1.
    """

    long_term: float = 0.60
    annual: float | None = None
    monthly: float = 0.825

    def __post_init__(self) -> None:
        for share in (self.long_term, self.annual, self.monthly):
            if share is not None and not 0 <= share <= 1:
                raise CrrLensError(f"A release share of {share:g} is out of range. Write 65% as 0.65.")

    @classmethod
    def parse(cls, texts: Iterable[str]) -> "Release":
        """Read shares as `--release` takes them.

        Args:
            texts: Each is a share for every term, `0.7`, or for one, `annual=0.7`.

        Returns:
            The default shares, with those given in their place.

        Raises:
            CrrLensError: A text is not a share.
        """
        terms, shares = [term.name for term in fields(cls)], dict[str, float]()
        for text in texts:
            term, _, share = text.rpartition("=")
            try:
                shares |= dict.fromkeys([terms[terms.index(term.strip())]] if term else terms, float(share))
            except ValueError:
                raise CrrLensError(
                    f"{text!r} is not a release share. Write 0.7 for every term, or name one of "
                    f"{', '.join(terms)}, as in annual=0.7."
                ) from None
        return cls(**shares)

    def share(self, term: str, start_date: pd.Timestamp) -> float:
        """The share that one process releases.

        Args:
            term: `long_term`, `annual` or `monthly`.
            start_date: The first day of its CRRs.

        Returns:
            A share from 0 to 1.
        """
        if term != "annual":
            return self.monthly if term == "monthly" else self.long_term
        if self.annual is not None:
            return self.annual
        return ANNUAL_RELEASE_BEFORE_REFORM if start_date < REFORM_DATE else ANNUAL_RELEASE_SINCE_REFORM


@dataclass(frozen=True)
class AuctionRules:
    """How allocations and auctions are run. The switches bear on purchases, never on sales.

    Attributes:
        design: What backs the CRRs that are sold.
        release: The share of each limit on offer.
        delivery_paths_only: Allow purchases only from supply to load, as since 2019.
        minimum_price_usd_per_mwh: The least that a CRR of positive value may be bought for.
        fee_usd_per_mwh: Added to the price of every purchase.
        reserve_share: Sets each path's reserve price at this share of its past congestion.
        mw_decimals: Awards are rounded to these; CAISO's own are to 3.

    Raises:
        CrrLensError: The design is unknown, or an amount is negative.
    """

    design: Design = Design.PHYSICAL
    release: Release = field(default_factory=Release)
    delivery_paths_only: bool = False
    minimum_price_usd_per_mwh: float = 0.0
    fee_usd_per_mwh: float = 0.0
    reserve_share: float = 0.0
    mw_decimals: int = 6

    def __post_init__(self) -> None:
        if self.design not in tuple(Design):
            raise CrrLensError(f"There is no design called {self.design!r}. Use one of {', '.join(Design)}.")
        object.__setattr__(self, "design", Design(self.design))
        amounts = {
            "minimum price": self.minimum_price_usd_per_mwh,
            "fee": self.fee_usd_per_mwh,
            "reserve share": self.reserve_share,
        }
        for name, amount in amounts.items():
            if not 0 <= amount < float("inf"):
                raise CrrLensError(f"A {name} of {amount:g} is out of range. Give 0 or more.")
