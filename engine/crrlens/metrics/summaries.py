"""The metrics of a settlement, cut by any dimensions."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.errors import CrrLensError
from crrlens.metrics.auction_values import untraced
from crrlens.metrics.constraint_ledger import (
    OF_SEGMENTS,
    rents_of,
    resettled_entries,
    segment_entries,
    split_entries,
)
from crrlens.metrics.dimensions import OF_THE_MARKET, chosen_rows, columns_of, dimensions_of
from crrlens.metrics.ledger import COARSE, Entries, Ledger, coarse_entries, ledger_of
from crrlens.metrics.measures import (
    Columns,
    LotTraits,
    Sums,
    add_up,
    has_offsets,
    leaves_out_trades,
    measures,
)
from crrlens.metrics.memo import remembered
from crrlens.metrics.notes import check_filters, is_exact_from_prices
from crrlens.metrics.row_numbering import Cut
from crrlens.metrics.selection import EVERYTHING, FILTERS, Selection
from crrlens.settlement import Settlement
from crrlens.settlement.columns import MONEY
from crrlens.settlement.completeness import lacks_sales

_KINDS = 2 * max(LotTraits).value
_COUNTS = [
    "reversals",
    "hours_binding",
    "crr_months",
    "hours_missing",
    "unvalued_crr_months",
    "unpriced_crr_months",
]
# How the names begin of the columns that cannot be known without the sales.
_OF_SALES = (
    *("arbitrage_", "sale_", "sold_", "undervaluation_", "original_"),
    *("net_auction_revenue_", "net_income_", "revenue_adequacy_with_auction_"),
)
_FINE = ("crr", "path")
# A sale has these of its own trade, not of the allocation that it came out of.
_OF_THE_TRADE = ("term", "origin", "trade_class", "price_band")

# Amounts with a key each: its row of the output times `_KINDS`, plus the kind of lot.
Keyed = tuple[IntArray, Columns]


def summary(
    result: Settlement,
    by: str | Iterable[str] = (),
    selection: Selection = EVERYTHING,
    *,
    resettle: bool = False,
) -> pd.DataFrame:
    """The columns of `crrlens metrics`, with a row for each combination of the dimensions `by`.

    Rows add up to the total, and each ratio is a ratio of sums. `crrlens define` gives every column's meaning.
    MW add up like dollars, over months and times of use too: cut by both to get MW held at one time.

    A figure that needs several tables is over the days that all of them cover, and is blank if there are none.
    Its row is then `incomplete`, as it is where prices and constraints disagree, or where some of its CRRs lack a
    price. A row is `before_offsets` if its payments are notional because no deficit could be computed.

    These are blank too:

    - Rent, surplus and revenue adequacy, which belong to the whole market, except by period, constraint and
      time of use (the surplus not by time of use), and under filters on those.
    - By constraint, and under a filter on constraints: MW, reversals and counts of what is missing. Auction
      revenue then needs `auction_constraints` and `auction_shift_factors`.

    Args:
        result: The settlement.
        by: Names in `DIMENSIONS`, whose columns come first. With none there is one row, the total.
        selection: The filters. If they match nothing, there is no row.
        resettle: Add `undervaluation_resettled_usd` and `sold_resettled_usd`, which settle the selected months
            again the first time that they are asked for.

    Returns:
        A row for each combination of `by`: the columns that name it, the measures, and its marks as the flags
        `before_offsets` and `incomplete`.

    Raises:
        CrrLensError: A dimension is unknown, or the selection has a name that the case does not.

    Examples:
        >>> import crrlens
        >>> result = crrlens.settle(crrlens.load("sample_data/examples/efficiency-sales"))
        >>> round(float(summary(result)["undervaluation_usd"].iloc[0]), 2)
        7.0
    """
    names = dimensions_of(by)
    compute = _fine_summary if any(name in _FINE for name in names) else _coarse_summary
    return compute(result, names, selection, resettle).copy(deep=False)


def _summary(result: Settlement, by: tuple[str, ...], selection: Selection, resettle: bool) -> pd.DataFrame:
    check_filters(result, selection)
    ledger, cut = ledger_of(result), Cut.of(result, by, selection)
    if math.prod(cut.shape) * _KINDS >= 2**63:
        raise CrrLensError(f"A cut by {', '.join(by)} is too fine. Leave out a dimension.")
    chosen = chosen_rows(ledger.labels, selection)
    sources = _entries(result, cut.names, selection, cut.split)
    if resettle:
        sources = [*sources, *resettled_entries(result, chosen, by_holder=bool(selection.holders))]
    parts = [_summed(ledger, entries, cut, chosen) for entries in sources]
    rent_rows, rents = _rents(result, cut, selection)
    rows = np.unique(np.concatenate([rent_rows, *(key // _KINDS for key, _ in parts)]))
    if cut.split:
        parts += _blanks(result, cut, chosen, rows)

    slots, slot = np.unique(np.concatenate([key for key, _ in parts]), return_inverse=True)
    amounts: Columns = {}
    for (_, part), own in zip(parts, np.split(slot, np.cumsum([len(key) for key, _ in parts])), strict=False):
        for name, values in part.items():
            amounts[name] = amounts.get(name, 0.0) + add_up(own, values, len(slots))
    sums = Sums(np.searchsorted(rows, slots // _KINDS), slots % _KINDS, amounts, len(rows))
    given = _market(result, cut, selection, rows, (rent_rows, rents))
    given["all_allocated_mw"] = _all_allocated_mw(result, cut, selection, rows)
    columns = measures(sums, given, resettled=resettle)
    if result.case.settings.estimated:
        columns["estimated"] = np.full(len(rows), cut.split or not is_exact_from_prices(result))
    gaps = _has_gaps(result, cut, selection, chosen, rows)
    columns["incomplete"] = gaps | leaves_out_trades(sums)
    if cut.split:
        _blank_by_constraint(columns, result, cut, selection, rows, has_offsets(sums))
        if not result.days["rent_known"].all():
            columns["revenue_adequacy_with_auction_usd"][gaps] = np.nan
    else:
        split_gaps = _in_months(result, cut, selection, rows, result.month_marks["split_incomplete"])
        columns["hours_binding"][split_gaps & ~gaps] = np.nan
    if lacks_sales(result.case):
        columns |= {name: np.full(len(rows), np.nan) for name in columns if name.startswith(_OF_SALES)}
    if not result.case.has("participants"):
        columns["ratepayer_loss_usd"] = np.full(len(rows), np.nan)
    counts = {name: pd.array(columns[name].round(), dtype="Int64") for name in _COUNTS}
    labels, order = cut.table(rows, columns_of(by))
    return pd.DataFrame(labels | columns | counts).take(order).reset_index(drop=True)


_coarse_summary = remembered(64)(_summary)
_fine_summary = remembered(3)(_summary)


def _entries(result: Settlement, names: list[str], selection: Selection, split: bool) -> list[Entries]:
    """The fewest entries that can still be cut and filtered as asked."""
    filtered = {FILTERS.get(field, field) for field in selection.filters if field in (*FILTERS, "paths")}
    used = {*names, *filtered}
    if not split:
        return [coarse_entries(result) if used <= COARSE else ledger_of(result).entries]
    if used <= OF_SEGMENTS:
        return segment_entries(result)
    return split_entries(result, replace(selection, constraints=()), frozenset(names))


def _summed(ledger: Ledger, entries: Entries, cut: Cut, chosen: BoolArray) -> Keyed:
    key = cut.rows(ledger.labels, entries.lots) * _KINDS + ledger.kind[entries.lots]
    keep = chosen[entries.lots]
    if entries.cell is not None and entries.constraint is not None:
        key, keep = key[entries.cell], keep[entries.cell] & cut.wanted[entries.constraint]
        if cut.shape[-1] > 1:
            key += cut.digit[entries.constraint] * _KINDS
    kept = slice(None) if keep.all() else np.flatnonzero(keep)
    slot, keys = pd.factorize(key[kept])
    return keys, {name: add_up(slot, values[kept], len(keys)) for name, values in entries.amounts.items()}


def _blanks(result: Settlement, cut: Cut, chosen: BoolArray, rows: IntArray) -> list[Keyed]:
    """Where a trade's revenue cannot be split, its part on every constraint is unknown."""
    ledger, parts = ledger_of(result), []
    output = pd.DataFrame({"row": rows, "group": cut.groups(rows)})
    for name, lacking in untraced(result).items():
        lots = np.flatnonzero(lacking & chosen)
        key = pd.unique(cut.rows(ledger.labels, lots) * _KINDS + ledger.kind[lots])
        pairs = output.merge(pd.DataFrame({"group": key // _KINDS, "kind": key % _KINDS}))
        parts.append(
            ((pairs["row"] * _KINDS + pairs["kind"]).to_numpy(), {name: np.full(len(pairs), np.nan)})
        )
    return parts


def _blank_by_constraint(
    columns: Columns,
    result: Settlement,
    cut: Cut,
    selection: Selection,
    rows: IntArray,
    with_offsets: BoolArray,
) -> None:
    """A row without CRRs sums to 0, but these do not exist on a constraint, or not before offsets."""
    of_crrs = {"reversal_usd", "sold_share", "congestion_cost_usd", "hedged_usd", "hedge_ratio", *_COUNTS} - {
        "hours_binding"
    }
    for name in columns:
        if name in of_crrs or name.endswith(("_mw", "_mwh")):
            columns[name] = np.full(len(rows), np.nan)
    rents = rents_of(result)
    early = result.months["before_offsets"].to_numpy()[rents.labels["month"].codes]
    if early.any() and set(cut.names) <= set(OF_THE_MARKET):
        bound = np.flatnonzero(early & chosen_rows(rents.labels, selection) & (rents.constraint >= 0))
        bound = bound[cut.wanted[rents.constraint[bound]]]
        marked = (
            np.isin(rows, cut.rows(rents.labels, bound) + cut.digit[rents.constraint[bound]]) & ~with_offsets
        )
        columns["before_offsets"] = columns["before_offsets"] + marked
        for name in (
            *MONEY[4:-1],
            "deficit_usd",
            "funding_ratio",
            "funded_notional_usd",
            "funded_payment_usd",
        ):
            columns[name] = np.where(marked, np.nan, columns[name])


def _is_market_wide(cut: Cut, selection: Selection) -> bool:
    return selection == selection.market_wide and set(cut.names) <= set(OF_THE_MARKET)


def _rents(result: Settlement, cut: Cut, selection: Selection) -> Keyed:
    """Each entry's row of the output, and those of the market's amounts that exist for the cut."""
    if not _is_market_wide(cut, selection):
        return np.zeros(0, np.int64), {}
    rents = rents_of(result)
    keep = chosen_rows(rents.labels, selection)
    kept = np.flatnonzero(
        keep & (rents.constraint >= 0) & cut.wanted[rents.constraint] if cut.split else keep
    )
    amounts = {name: values[kept] for name, values in rents.amounts.items()}
    if selection.times_of_use or "time_of_use" in cut.names:
        del amounts["surplus_usd"]
    return cut.rows(rents.labels, kept) + cut.digit[rents.constraint[kept]], amounts


def _market(result: Settlement, cut: Cut, selection: Selection, rows: IntArray, rents: Keyed) -> Columns:
    """The rent and what goes with it, over the months that have it.

    A row with no such month is blank, and so is a constraint that bound in none of them, but in others.
    """
    place, columns = np.searchsorted(rows, rents[0]), {}
    known = {
        fact: _in_months(result, cut, selection, rows, result.months[fact])
        for fact in ("rent_known", "by_constraint")
    }
    for name in rents_of(result).amounts:
        sums = _sum_of_known(place, rents[1][name], len(rows)) if name in rents[1] else np.nan
        columns[name] = np.where(
            known["by_constraint" if name == "hours_binding" else "rent_known"], sums, np.nan
        )
    return columns


def _sum_of_known(row: IntArray, values: FloatArray, rows: int) -> FloatArray:
    """Blank for a row that has values, but none known."""
    parts, unknown = np.bincount(row, minlength=rows), add_up(row, np.isnan(values).astype(float), rows)
    return np.where((parts > 0) & (unknown == parts), np.nan, add_up(row, np.nan_to_num(values), rows))


def _in_months(
    result: Settlement, cut: Cut, selection: Selection, rows: IntArray, months: pd.Series
) -> BoolArray:
    """Of rows that are the whole market's, those whose period has any of some months."""
    if not (months.any() and _is_market_wide(cut, selection)):
        return np.zeros(len(rows), bool)
    rents = rents_of(result)
    among = (rents.constraint < 0) & months.to_numpy()[rents.labels["month"].codes]
    among &= chosen_rows(rents.labels, selection)
    return np.isin(cut.groups(rows), cut.rows(rents.labels, np.flatnonzero(among)))


def _has_gaps(
    result: Settlement, cut: Cut, selection: Selection, chosen: BoolArray, rows: IntArray
) -> BoolArray:
    """A gap marks the row of every constraint, since any of them may have bound in it."""
    marks = result.month_marks
    if not marks["split_incomplete"].any():
        return np.zeros(len(rows), bool)
    months = marks["split_incomplete" if cut.split else "incomplete"]
    lots = months.to_numpy()[cut.labels["month"].codes] | (result.lots["hours_missing"] > 0).to_numpy()
    of_lots = np.isin(cut.groups(rows), cut.rows(cut.labels, np.flatnonzero(lots & chosen)))
    return of_lots | _in_months(result, cut, selection, rows, months)


def _all_allocated_mw(result: Settlement, cut: Cut, selection: Selection, rows: IntArray) -> FloatArray:
    """What each row's sales came out of. A row of `crrs` is an allocation or a sale, so it has no share sold."""
    if cut.split or "crr_id" in cut.names or selection.crr_ids:
        return np.full(len(rows), np.nan)
    wider = selection.where(**{field: () for field, label in FILTERS.items() if label in _OF_THE_TRADE})
    (entries,) = _entries(result, cut.names, wider, split=False)
    kept = np.flatnonzero(chosen_rows(cut.labels, wider)[entries.lots])
    group, numbers = pd.factorize(cut.rows(cut.labels, entries.lots[kept], _OF_THE_TRADE))
    mw = np.append(add_up(group, entries.amounts["allocated_mw"][kept], len(numbers)), 0.0)
    found: FloatArray = mw[pd.Index(numbers).get_indexer(cut.groups(rows, _OF_THE_TRADE))]
    return found
