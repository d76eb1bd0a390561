"""The metrics of a settlement, cut by any dimensions."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, IntArray
from crrlens.errors import CrrLensError
from crrlens.metrics.auction_values import untraced
from crrlens.metrics.constraint_keys import ConstraintKeys, constraint_keys
from crrlens.metrics.constraint_ledger import (
    OF_SEGMENTS,
    rents_of,
    resettled_entries,
    segment_entries,
    split_entries,
)
from crrlens.metrics.dimensions import OF_THE_MARKET, Labels, chosen_rows, columns_of, dimensions_of
from crrlens.metrics.ledger import COARSE, Entries, Ledger, coarse_entries, ledger_of
from crrlens.metrics.measures import Columns, LotTraits, Sums, add_up, measures
from crrlens.metrics.memo import remembered
from crrlens.metrics.selection import EVERYTHING, FILTERS, Selection
from crrlens.settlement import Settlement
from crrlens.settlement.columns import CONSTRAINT, MONEY

_KINDS = 2 * max(LotTraits).value
_COUNTS = [
    "reversals",
    "hours_binding",
    "crr_months",
    "hours_missing",
    "unvalued_crr_months",
    "unpriced_crr_months",
]
_FINE = ("crr", "path")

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

    `by` takes the names in `DIMENSIONS`, whose columns come first. With none there is one row, the total; if
    the selection matches nothing, there is no row. Rows add up to the total, and each ratio is a ratio of sums.
    `resettle` adds `undervaluation_resettled_usd` and `sold_resettled_usd`, which settle the selected months
    again the first time that they are asked for. `docs/metrics.md` defines every column.

    What cannot be known is NaN:

    - Rent, surplus and revenue adequacy belong to the whole market. They exist only by period, constraint and
      time of use (the surplus not by time of use), and under filters on those.
    - By constraint, and under a filter on constraints, there are no MW, reversals or counts of what is
      missing. Auction revenue then needs `auction_constraints` and `auction_shift_factors`.
    - Deficits are blank in a row that has a month `before_offsets`.
    - Unvalued CRRs are left out of everything, and trades without a price out of both sides of the auction
      metrics. `metric_notes` says so in words.

    MW add up like dollars, over months and times of use too: cut by both to get MW held at one time.
    """
    names = dimensions_of(by)
    compute = _fine_summary if any(name in _FINE for name in names) else _coarse_summary
    return compute(result, names, selection, resettle).copy(deep=False)


@dataclass(frozen=True, eq=False)
class _Cut:
    """Numbers the rows of the output. With `by_constraint`, the constraint is the number's last digit."""

    labels: Labels
    names: list[str]
    constraints: ConstraintKeys
    by_constraint: bool
    wanted: BoolArray

    @property
    def shape(self) -> list[int]:
        sizes = [len(self.labels[name].names) for name in self.names]
        return [*sizes, len(self.constraints) if self.by_constraint else 1]

    def rows(self, labels: Labels, among: IntArray) -> IntArray:
        """With constraint 0."""
        row = np.zeros(len(among), np.int64)
        for name, size in zip(self.names, self.shape, strict=False):
            row = row * size + labels[name].codes[among]
        return row * self.shape[-1]

    def table(self, rows: IntArray) -> dict[str, pd.Index]:
        *codes, constraint = np.unravel_index(rows, self.shape)
        named = {name: self.labels[name].names.take(own) for name, own in zip(self.names, codes, strict=True)}
        return named | {name: self.constraints.table[name].array.take(constraint) for name in CONSTRAINT}


def _summary(result: Settlement, by: tuple[str, ...], selection: Selection, resettle: bool) -> pd.DataFrame:
    ledger, keys, heading = ledger_of(result), constraint_keys(result), columns_of(by)
    names = [name for name in heading if name not in CONSTRAINT]
    cut = _Cut(ledger.labels, names, keys, "constraint" in by, keys.chosen(selection))
    if math.prod(cut.shape) * _KINDS >= 2**63:
        raise CrrLensError(f"A cut by {', '.join(by)} is too fine. Leave out a dimension.")
    chosen = chosen_rows(ledger.labels, selection)
    split = cut.by_constraint or bool(selection.constraints)
    sources = _entries(result, names, selection, split)
    if resettle:
        sources = [*sources, *resettled_entries(result, chosen, by_holder=bool(selection.holders))]
    parts = [_summed(ledger, entries, cut, chosen) for entries in sources]
    rent_rows, rents = _rents(result, cut, selection, split)
    rows = np.unique(np.concatenate([rent_rows, *(key // _KINDS for key, _ in parts)]))
    if split:
        parts += _blanks(result, cut, chosen, rows)

    slots, slot = np.unique(np.concatenate([key for key, _ in parts]), return_inverse=True)
    amounts: Columns = {}
    for (_, part), own in zip(parts, np.split(slot, np.cumsum([len(key) for key, _ in parts])), strict=False):
        for name, values in part.items():
            amounts[name] = amounts.get(name, 0.0) + add_up(own, values, len(slots))
    sums = Sums(np.searchsorted(rows, slots // _KINDS), slots % _KINDS, amounts, len(rows))
    place = np.searchsorted(rows, rent_rows)
    market = {
        name: add_up(place, rents[name], len(rows)) if name in rents else np.full(len(rows), np.nan)
        for name in rents_of(result).amounts
    }
    columns = measures(sums, market, resettled=resettle)
    if split:
        _blank_by_constraint(columns, result, cut, selection, rows)
    if not result.case.has("participants"):
        columns["ratepayer_loss_usd"] = np.full(len(rows), np.nan)
    counts = {name: pd.array(columns[name].round(), dtype="Int64") for name in _COUNTS}
    labels = cut.table(rows)
    table = pd.DataFrame({name: labels[name] for name in heading} | columns | counts)
    if cut.by_constraint and by[-1] != "constraint":
        *codes, constraint = np.unravel_index(rows, cut.shape)
        codes.insert(heading.index("constraint_id"), constraint)
        table = table.take(np.lexsort(codes[::-1])).reset_index(drop=True)
    return table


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


def _summed(ledger: Ledger, entries: Entries, cut: _Cut, chosen: BoolArray) -> Keyed:
    key = cut.rows(ledger.labels, entries.lots) * _KINDS + ledger.kind[entries.lots]
    keep = chosen[entries.lots]
    if entries.cell is not None and entries.constraint is not None:
        key, keep = key[entries.cell], keep[entries.cell] & cut.wanted[entries.constraint]
        if cut.by_constraint:
            key += entries.constraint * np.int64(_KINDS)
    kept = slice(None) if keep.all() else np.flatnonzero(keep)
    slot, keys = pd.factorize(key[kept])
    return keys, {name: add_up(slot, values[kept], len(keys)) for name, values in entries.amounts.items()}


def _blanks(result: Settlement, cut: _Cut, chosen: BoolArray, rows: IntArray) -> list[Keyed]:
    """Where a trade's revenue cannot be split, its part on every constraint is unknown."""
    ledger, parts = ledger_of(result), []
    output = pd.DataFrame({"row": rows, "group": rows - rows % cut.shape[-1]})
    for name, lacking in untraced(result).items():
        lots = np.flatnonzero(lacking & chosen)
        key = pd.unique(cut.rows(ledger.labels, lots) * _KINDS + ledger.kind[lots])
        pairs = output.merge(pd.DataFrame({"group": key // _KINDS, "kind": key % _KINDS}))
        parts.append(
            ((pairs["row"] * _KINDS + pairs["kind"]).to_numpy(), {name: np.full(len(pairs), np.nan)})
        )
    return parts


def _blank_by_constraint(
    columns: Columns, result: Settlement, cut: _Cut, selection: Selection, rows: IntArray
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
        marked = np.isin(rows, cut.rows(rents.labels, bound) + rents.constraint[bound] * cut.by_constraint)
        columns["before_offsets"] = columns["before_offsets"] + marked
        for name in (*MONEY[4:-1], "deficit_usd", "funding_ratio"):
            columns[name] = np.where(marked, np.nan, columns[name])


def _rents(result: Settlement, cut: _Cut, selection: Selection, split: bool) -> Keyed:
    """Each entry's row of the output, and those of the market's amounts that exist for the cut."""
    if selection != selection.market_wide or not set(cut.names) <= set(OF_THE_MARKET):
        return np.zeros(0, np.int64), {}
    rents = rents_of(result)
    keep = chosen_rows(rents.labels, selection)
    kept = np.flatnonzero(keep & (rents.constraint >= 0) & cut.wanted[rents.constraint] if split else keep)
    amounts = {name: values[kept] for name, values in rents.amounts.items()}
    if selection.times_of_use or "time_of_use" in cut.names:
        del amounts["surplus_usd"]
    return cut.rows(rents.labels, kept) + rents.constraint[kept] * cut.by_constraint, amounts
