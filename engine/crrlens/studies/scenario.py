"""A scenario, and the job that takes one from allocation through to metrics."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray
from crrlens.auction import AuctionRules, Design, Release, run_market
from crrlens.errors import CrrLensError, Mark, Note
from crrlens.jobs import Progress
from crrlens.metrics import summary
from crrlens.settlement import Policy, Settlement, settle
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates
from crrlens.tables.sales import match_sales

TOTALS = [
    "auction_revenue_usd",
    "auction_payment_usd",
    "auction_shortfall_usd",
    "auction_efficiency",
    "original_shortfall_usd",
    "ratepayer_loss_usd",
    "undervaluation_usd",
    "revenue_adequacy_usd",
    "notional_usd",
    "deficit_usd",
    "payment_usd",
]
VOLUMES = ["allocated_mwh", "cleared_mwh", "negative_price_revenue_usd", "negative_price_payment_usd"]
INCOME = ["payment_usd", "net_auction_revenue_usd", "net_income_usd", "profit_usd"]
WILLING_SELLERS_PAY = Note(
    "Willing sellers pay for auctioned CRRs, and the rent pays nothing. What shows as auction shortfall or "
    "ratepayer loss passes between holders, from those who chose to sell. The original shortfall counts them too."
)
_AMOUNTS = {
    "minimum_price": "minimum_price_usd_per_mwh",
    "fee": "fee_usd_per_mwh",
    "reserve": "reserve_share",
}


@dataclass(frozen=True)
class Scenario:
    """How CRRs are released and how they are funded.

    Attributes:
        name: Its name in the results.
        auction: The design, release and switches.
        funding: The rule and its variations.
        shade_bids: Bidders foresee the share of notional value that will be paid, and scale positive prices by it.
    """

    name: str
    auction: AuctionRules = field(default_factory=AuctionRules)
    funding: Policy = field(default_factory=Policy)
    shade_bids: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.funding, str):
            object.__setattr__(self, "funding", Policy.parse(self.funding))

    @classmethod
    def parse(cls, text: str) -> "Scenario":
        """Read a scenario from words.

        Args:
            text: Such as `design=financial annual=0.75 delivery_paths rule=as_filed+cap`. `default` changes nothing.

        Returns:
            The scenario, with the text as its name.

        Raises:
            CrrLensError: A word cannot be read.
        """
        rules: dict[str, Any] = {}
        releases, funding, shade = [], Policy(), False
        for word in text.split():
            key, _, value = word.partition("=")
            key = key.replace("-", "_")
            if key in ("release", "long_term", "annual", "monthly") and value:
                releases.append(value if key == "release" else f"{key}={value}")
            elif key == "rule":
                funding = Policy.parse(value)
            elif key == "design":
                rules["design"] = value
            elif key in _AMOUNTS and not np.isnan(amount := pd.to_numeric(value, errors="coerce")):
                rules[_AMOUNTS[key]] = float(amount)
            elif key == "delivery_paths" and not value:
                rules["delivery_paths_only"] = True
            elif key == "shade_bids" and not value:
                shade = True
            elif word != "default":
                raise CrrLensError(
                    f"{word!r} cannot be read as part of a scenario. Use design=financial, release=0.7, "
                    "annual=0.7, monthly=0.8, long_term=0.5, delivery_paths, minimum_price=0.1, fee=0.1, "
                    "reserve=0.5, rule=as_filed, shade_bids or default, with spaces between them."
                )
        auction = AuctionRules(release=Release.parse(releases), **rules)
        return cls(" ".join(text.split()) or "default", auction, funding, shade)


@dataclass(frozen=True, eq=False)
class Job:
    """Scenarios with the same auction rules, which therefore share one clearing."""

    case: Case
    months: list[str]
    scenarios: list[Scenario]


@dataclass(frozen=True, eq=False)
class ScenarioOutcome:
    """`totals` is one row. `holders` is by `month` and `holder`, and `months` by `month`."""

    totals: pd.DataFrame
    holders: pd.DataFrame
    months: pd.DataFrame
    marks: tuple[Mark, ...]
    notes: tuple[Note, ...]


def for_study(case: Case, months: list[str]) -> Case:
    """Without the bids, nominations and sales whose terms lie outside some months."""
    tables = {}
    for name in filter(case.has, ("bids", "nominations", "crrs")):
        rows = case.table(name)
        outside = ~_overlaps(rows, months)
        if name == "crrs":
            outside &= (rows["side"] == "sell").to_numpy()
        if outside.any():
            tables[name] = rows[~outside]
    return case.with_tables(**tables)


Outcome = ScenarioOutcome


def run_job(job: Job, progress: Progress | None = None) -> list[ScenarioOutcome]:
    rules = job.scenarios[0].auction
    unshaded, outcomes = run_market(job.case, rules, progress=progress), []
    for scenario in job.scenarios:
        market, notes = unshaded, []
        result = _settled(market.case, job.months, scenario)
        if scenario.shade_bids and rules.design is not Design.FINANCIAL and job.case.has("bids"):
            share = _funded_share(job.case.table("bids"), result)
            if (share < 1 - 1e-6).any():
                notes.append(Note(f"Positive bid prices were shaded by up to {1 - share.min():.1%}."))
                market = run_market(_shaded(job.case, share), rules)
                result = _settled(market.case, job.months, scenario)
        if rules.design is Design.FINANCIAL:
            notes.append(WILLING_SELLERS_PAY)
        outcome = _outcome(result)
        outcomes.append(replace(outcome, notes=(*notes, *market.notes, *result.notes)))
    return outcomes


def _settled(case: Case, months: list[str], scenario: Scenario) -> Settlement:
    if not case.has("crrs"):
        raise CrrLensError(f"In the scenario {scenario.name!r} no CRR is awarded, so nothing can be settled.")
    if months != case.months:
        crrs = case.table("crrs")
        wanted = _overlaps(crrs, months)
        wanted[[match.holding for match in match_sales(crrs).matches if wanted[match.sale]]] = True
        case = case.with_tables(crrs=crrs[wanted]).for_months(months)
    return settle(case, scenario.funding)


def _overlaps(rows: pd.DataFrame, months: list[str]) -> BoolArray:
    first, last = month_dates(months[0])[0], month_dates(months[-1])[1]
    overlaps: BoolArray = ((rows["end_date"] >= first) & (rows["start_date"] <= last)).to_numpy(copy=True)
    return overlaps


def _funded_share(bids: pd.DataFrame, result: Settlement) -> pd.Series:
    """For each point: payment over notional value, on the market's CRRs of positive value in its term."""
    lots = result.lots[(result.lots["notional_usd"] > 0) & (result.lots["funding"] == "rent")]
    sums = lots.assign(kept_usd=lots["notional_usd"] - lots["deficit_usd"].fillna(0.0)).groupby("month")
    by_month = sums[["kept_usd", "notional_usd"]].sum()
    term = bids.groupby(["start_date", "end_date"])
    share = pd.Series(1.0, bids.index)
    for (start, end), rows in term.groups.items():
        kept, notional = by_month.loc[f"{start:%Y-%m}" : f"{end:%Y-%m}"].sum()
        share[rows] = np.clip(kept / notional, 0.0, 1.0) if notional > 0 else 1.0
    return share


def _shaded(case: Case, share: pd.Series) -> Case:
    bids = case.table("bids")
    price = bids["price_usd_per_mw"]
    return case.with_tables(bids=bids.assign(price_usd_per_mw=np.minimum(price, share * price)))


def _outcome(result: Settlement) -> ScenarioOutcome:
    lots = result.lots
    mwh, allocated = lots["mw"] * lots["hours"], lots["trade_class"] == "allocated"
    # As in the 2024 paper, a sale at a positive price is a purchase of the reverse path at a negative one.
    paid_to_take = (lots["trade_revenue_usd"] < 0) & (lots["role"] != "resold")
    payment = lots["payment_usd"].where(lots["role"] == "held", -lots["sold_notional_usd"])
    volumes = lots[["month", "holder"]].assign(
        allocated_mwh=mwh.where(allocated, 0.0),
        cleared_mwh=mwh.where(~allocated, 0.0),
        negative_price_revenue_usd=lots["trade_revenue_usd"].where(paid_to_take, 0.0),
        negative_price_payment_usd=payment.where(paid_to_take, 0.0),
    )
    by_holder = summary(result, ["month", "holder"]).set_index(["month", "holder"])[INCOME]
    holders = by_holder.join(volumes.groupby(["month", "holder"]).sum(skipna=False))
    months = summary(result, "month").set_index("month")
    months = months.assign(net_rent_usd=months["rent_usd"] - months["existing_rights_usd"])
    return ScenarioOutcome(
        summary(result)[TOTALS], holders, months[[*TOTALS, "net_rent_usd"]], result.marks, ()
    )
