"""A settlement's lots, prepared once so that any cut is a few sums over arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.metrics.dimensions import UNKNOWN, Coded, groups_of, is_reverse_purchase, lot_labels
from crrlens.metrics.measures import HALF_CENT, Columns, LotTraits, add_up
from crrlens.metrics.memo import remembered
from crrlens.settlement import Settlement
from crrlens.settlement.columns import MONEY
from crrlens.settlement.shares import share_of
from crrlens.tables.calendar import month_dates

COARSE = frozenset(
    {"month", "quarter", "year", "time_of_use", "holder", "participant_type"}
    | {"term", "origin", "hedge_type", "trade_class", "price_band", "delivery"}
)
OF_COVERAGE = ("uncovered_notional_usd", "uncovered_revenue_usd", "unexplained_usd")


@dataclass(frozen=True, eq=False)
class Entries:
    """Amounts to be summed. Each belongs to a cell of lots that are alike, and perhaps to a constraint.

    `lots` has one lot of each cell. Without `cell`, there is one entry for each cell.
    """

    lots: IntArray
    amounts: Columns
    cell: np.ndarray | None = None
    constraint: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Ledger:
    labels: dict[str, Coded]
    kind: IntArray
    entries: Entries

    def has(self, flags: LotTraits) -> BoolArray:
        """The lots that have all of some flags."""
        found: BoolArray = self.kind & flags.value == flags.value
        return found


@remembered()
def ledger_of(result: Settlement) -> Ledger:
    lots = result.lots
    labels = lot_labels(result.case, lots, result.months["month"])
    before_offsets = result.months["before_offsets"].to_numpy()[labels["month"].codes]
    kind = _kinds(lots, labels) | _month_kinds(result)[labels["month"].codes]
    crr_month = pd.factorize(labels["crr_id"].codes * np.int64(len(result.months)) + labels["month"].codes)[0]
    amounts = {
        name: lots[name].to_numpy() for name in (*MONEY, *OF_COVERAGE, "trade_revenue_usd", "sold_cost_usd")
    }
    amounts |= _volumes(result, labels) | _reversals(lots, crr_month, before_offsets)
    # A CRR is counted once a month for being unvalued, and once for being unpriced.
    state = kind & (LotTraits.VALUED | LotTraits.PRICED).value
    amounts["first_of_state"] = (~pd.Index(crr_month * 4 + state).duplicated()).astype(np.float64)
    amounts["crr_months"] = (~pd.Index(crr_month).duplicated()).astype(np.float64)
    hedging = is_hedging(add_up(crr_month, np.nan_to_num(amounts["notional_usd"])))[crr_month]
    unfunded = np.where(kind & LotTraits.WITH_OFFSETS.value, amounts["uncovered_notional_usd"], 0.0)
    amounts["congestion_cost_usd"] = (amounts["notional_usd"] - unfunded) * hedging
    amounts["hedged_usd"] = np.where(before_offsets, np.nan, (amounts["payment_usd"] - unfunded) * hedging)
    return Ledger(labels, kind, Entries(np.arange(len(lots)), amounts))


@remembered()
def coarse_entries(result: Settlement) -> Entries:
    """The lots summed in advance over their paths and ids, for cuts and filters that use only `COARSE`."""
    ledger = ledger_of(result)
    cell, lots = groups_of([ledger.kind, *(ledger.labels[name].codes for name in sorted(COARSE))])
    return Entries(lots, {name: add_up(cell, values) for name, values in ledger.entries.amounts.items()})


def _month_kinds(result: Settlement) -> IntArray:
    months = result.months
    flags = {
        LotTraits.BEFORE_OFFSETS: months["before_offsets"],
        LotTraits.RENT_KNOWN: months["rent_known"],
        LotTraits.WITH_OFFSETS: result.month_marks["with_offsets"],
        LotTraits.CLAWBACK_KNOWN: months["by_constraint"] & (not result.case.settings.estimated),
        LotTraits.PRICES_COMPARED: months["prices_compared"],
    }
    kind: IntArray = np.sum([flag.value * found.to_numpy() for flag, found in flags.items()], axis=0)
    return kind


def _kinds(lots: pd.DataFrame, labels: dict[str, Coded]) -> IntArray:
    trade_class = labels["trade_class"]
    allocated, sale, resale = (
        trade_class.among([name]) for name in ("allocated", "sell_allocated", "sell_auctioned")
    )
    own_price = lots["price_usd_per_mw"].notna().to_numpy()
    both_prices = own_price & lots["sold_price_usd_per_mw"].notna().to_numpy()
    # MW that were bought and then sold by a `sell` row pay nothing, so the two trades count or go together.
    explicit = resale & (lots["role"] == "sale").to_numpy()
    priced = np.where(explicit, both_prices, own_price & ~_resold_in(lots, explicit & ~own_price))
    flags = {
        LotTraits.VALUED: lots["notional_usd"].notna().to_numpy(),
        LotTraits.PRICED: priced | allocated,
        LotTraits.AUCTIONED: ~allocated & ~sale,
        LotTraits.SALE_OF_ALLOCATED: sale,
        LotTraits.RESALE: resale
        & labels["term"].among(["monthly"])
        & (lots["sold_term"] == "annual").to_numpy(),
        LotTraits.RESALE_PRICED: resale & both_prices,
        LotTraits.NOT_LSE: ~labels["participant_type"].among(["lse", UNKNOWN]),
        LotTraits.TYPE_UNKNOWN: labels["participant_type"].among([UNKNOWN]),
    }
    kind: IntArray = np.sum([flag.value * lots_of for flag, lots_of in flags.items()], axis=0)
    return kind


def _resold_in(lots: pd.DataFrame, sales: BoolArray) -> BoolArray:
    """The `resold` lots that some `sale` lots took."""
    resold = np.zeros(len(lots), bool)
    if sales.any():
        piece = ["month", "crr_id", "start_date", "end_date", "mw"]
        taken = lots[sales].assign(crr_id=lots["sold_crr_id"])[piece]
        given = lots.loc[lots["role"] == "resold", piece]
        taken, given = (each.assign(nth=each.groupby(piece).cumcount()) for each in (taken, given))
        resold[given.reset_index(names="lot").merge(taken)["lot"]] = True
    return resold


def covered_hours(result: Settlement) -> FloatArray:
    """Month x time of use: the hours within the day-ahead data's dates."""
    calendar = result.case.calendar
    hours = calendar.hours(*result.case.covered_dates or month_dates(result.months["month"].iloc[0]))
    counts = hours.groupby(["month", "time_of_use"]).size().unstack(fill_value=0)
    table: FloatArray = counts.reindex(result.months["month"], columns=calendar.names, fill_value=0).to_numpy(
        float
    )
    return table


def _volumes(result: Settlement, labels: dict[str, Coded]) -> Columns:
    """MW are averages over the month's hours of that time of use, so a lot for half a month counts half."""
    lots, trade_class = result.lots, labels["trade_class"]
    size, hours, missing = (lots[name].to_numpy() for name in ("mw", "hours", "hours_missing"))
    in_month = covered_hours(result)[labels["month"].codes, labels["time_of_use"].codes]
    mw = size * share_of(hours + missing, in_month)
    held = (lots["role"] == "held").to_numpy() * np.where(is_reverse_purchase(lots), -1.0, 1.0)
    whole = result.case.table("crrs").set_index("crr_id")["mw"].reindex(labels["crr_id"].names).to_numpy()
    # In each of its hours a CRR's lots add up to its MW, so this counts every missing hour once.
    part = size / whole[labels["crr_id"].codes] * (lots["role"] != "sale").to_numpy()
    return {
        "traded_mw": mw,
        "allocated_mw": mw * trade_class.among(["allocated"]),
        "bought_mw": mw * trade_class.among(["buy_prevailing", "buy_counterflow", "buy_unpriced"]),
        "held_mw": mw * held,
        "held_mwh": size * hours * held,
        "hours_missing": missing * part,
    }


def is_hedging(notional_usd: FloatArray) -> BoolArray:
    """Whether a CRR's value in a month offsets a congestion cost, and so counts in the hedge ratio."""
    return notional_usd > HALF_CENT


def is_reversed(notional_usd: FloatArray, deficit_usd: FloatArray, payment_usd: FloatArray) -> BoolArray:
    """Whether a deficit turned a positive value into a charge (2020 report, 8.2)."""
    return (notional_usd > HALF_CENT) & (deficit_usd > HALF_CENT) & (payment_usd < -HALF_CENT)


def _reversals(lots: pd.DataFrame, crr_month: IntArray, before_offsets: BoolArray) -> Columns:
    """A reversal is of a whole CRR in a month, and stands on its first lot that is held."""
    held = np.flatnonzero((lots["role"] == "held") & lots["notional_usd"].notna())
    notional, deficit, payment = (
        add_up(crr_month[held], lots[name].to_numpy()[held])
        for name in ("notional_usd", "deficit_usd", "payment_usd")
    )
    first = held[~pd.Index(crr_month[held]).duplicated()]
    first = first[is_reversed(notional, deficit, payment)[crr_month[first]]]
    count, charge = np.where(before_offsets, np.nan, np.zeros((2, len(lots))))
    count[first], charge[first] = 1, -payment[crr_month[first]]
    return {"reversals": count, "reversal_usd": charge}
