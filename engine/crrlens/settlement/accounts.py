"""The money of a month, a constraint at a time, and the sums that rules and variations take over it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from crrlens.arrays import FloatArray, IntArray
from crrlens.settlement.blocks import Block
from crrlens.settlement.flows import Totals
from crrlens.settlement.kernels import FLOW_TOLERANCE_MW
from crrlens.settlement.lot_arrays import LotArrays
from crrlens.settlement.shares import share_of


@dataclass(frozen=True, eq=False)
class Funding:
    """What a rule decides on one constraint.

    `deficits_usd` is by leg: after the hourly step, after the daily make-whole and after the monthly one.
    `rate` is the offset in dollars per MW, by tier and hour, on prevailing flow or on all flow.
    `unit_surplus_usd` is by unit, and `unassigned_usd` by hour.
    """

    deficits_usd: tuple[FloatArray, FloatArray, FloatArray]
    surplus_usd: float
    rate: FloatArray | None = None
    prevailing_only: bool = True
    unit_surplus_usd: FloatArray | None = None
    unassigned_usd: FloatArray | None = None

    def offsets_usd(self, net_mw: FloatArray, tier: IntArray) -> FloatArray:
        """Unit x hour offsets of unit x hour net flows."""
        if self.rate is None:
            return np.zeros_like(net_mw)
        counts = net_mw > FLOW_TOLERANCE_MW if self.prevailing_only else True
        offsets: FloatArray = net_mw * counts * self.rate[tier]
        return offsets


@dataclass(frozen=True, eq=False)
class Account:
    """One constraint's money for one month. `crr_flow_mw` and `hourly_clawback_usd` are by hour.

    The other arrays are by leg. `value_usd` is the notional value of every leg, paid or not.
    """

    block: Block
    totals: Totals
    crr_flow_mw: FloatArray
    hourly_clawback_usd: FloatArray
    lots: IntArray
    value_usd: FloatArray
    clawback_usd: FloatArray
    funding: Funding
    deficit_usd: FloatArray
    surplus_usd: float
    option_floor_usd: FloatArray

    def charged(self, usd: FloatArray) -> "Account":
        """The account of a rule that finds its deficits for the whole month at once."""
        funding = replace(self.funding, deficits_usd=(usd, usd, usd))
        return replace(self.given_back(-usd), funding=funding)

    def given_back(self, usd: FloatArray) -> "Account":
        """The account with its legs' deficits lowered, out of its surplus."""
        return replace(self, deficit_usd=self.deficit_usd - usd, surplus_usd=self.surplus_usd - usd.sum())


ByLeg = Callable[[Account], FloatArray]


def by_lot(book: LotArrays, accounts: list[Account], amounts: ByLeg) -> FloatArray:
    totals = np.zeros(len(book))
    for account in accounts:
        book.kernels.add_to(totals, account.lots, amounts(account))
    return totals


def by_crr(book: LotArrays, amounts_by_lot: FloatArray) -> FloatArray:
    """Sum over each CRR's funded lots."""
    return np.bincount(book.crr, amounts_by_lot * book.funded).astype(np.float64)


def spread(
    book: LotArrays, accounts: list[Account], usd_by_crr: FloatArray, weights: ByLeg
) -> list[FloatArray]:
    """Spread each CRR's amount over its funded legs, in proportion to their positive weights."""
    positive = {id(account): np.maximum(weights(account), 0.0) for account in accounts}
    total = by_crr(book, by_lot(book, accounts, lambda account: positive[id(account)]))
    rate = share_of(usd_by_crr, total)[book.crr] * book.funded
    return [positive[id(account)] * rate[account.lots] for account in accounts]
