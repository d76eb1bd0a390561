"""The ledger's amounts by constraint: day-ahead money, auction revenue, resettled sales and rent."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, IntArray
from crrlens.metrics.auction_values import auction_entries
from crrlens.metrics.constraint_keys import constraint_keys
from crrlens.metrics.dimensions import Coded, chosen_rows, groups_of, period_labels, sums_by
from crrlens.metrics.ledger import OF_COVERAGE, Entries, ledger_of
from crrlens.metrics.measures import Columns, LotTraits
from crrlens.metrics.memo import remembered
from crrlens.metrics.selection import Selection
from crrlens.settlement import Settlement, resettle_sales, split_by_constraint
from crrlens.settlement.columns import MONEY, SEGMENT

# The labels that the settlement's `segments` keep. Any other needs its months settled again.
OF_SEGMENTS = frozenset({"month", "quarter", "year", "participant_type", *SEGMENT})


@remembered()
def segment_entries(result: Settlement) -> list[Entries]:
    """For cuts and filters that use only `OF_SEGMENTS`."""
    ledger, key = ledger_of(result), ["month", *SEGMENT]
    valued = ledger.has(LotTraits.VALUED)
    both = pd.concat([result.lots.loc[valued, key], result.segments[key]])
    segment = groups_of([pd.factorize(both[name])[0] for name in key])[0]
    of_lot, of_row = np.split(segment, [valued.sum()])
    cell, lots = _cells(np.flatnonzero(valued), [of_lot, ledger.kind[valued]], len(valued))
    if len(lots) > of_lot.max(initial=-1) + 1:
        # Priced and unpriced trades share a segment, and must be told apart.
        return _split(result, cell, lots)
    amounts = _day_ahead(result.segments)
    paid = Entries(lots, amounts, of_row.astype(np.int32), constraint_keys(result).codes(result.segments))
    return [paid, _coverage_entries(result, cell, lots), *auction_entries(result, cell, lots)]


@remembered(4)
def split_entries(result: Settlement, selection: Selection, labels: frozenset[str]) -> list[Entries]:
    """For the selected lots only, in cells that keep some labels."""
    ledger = ledger_of(result)
    chosen = np.flatnonzero(chosen_rows(ledger.labels, selection) & ledger.has(LotTraits.VALUED))
    keys = [ledger.kind[chosen], *(ledger.labels[name].codes[chosen] for name in sorted(labels))]
    return _split(result, *_cells(chosen, keys, len(ledger.kind)))


def _split(result: Settlement, cell: IntArray, lots: IntArray) -> list[Entries]:
    table = split_by_constraint(result, pd.Series(cell)[cell >= 0])
    paid = Entries(lots, _day_ahead(table), table["group"].to_numpy(), constraint_keys(result).codes(table))
    return [paid, _coverage_entries(result, cell, lots), *auction_entries(result, cell, lots)]


def _day_ahead(table: pd.DataFrame) -> Columns:
    """`day_ahead_entries` tells the lots that flowed on a constraint from those that only paid for it at auction."""
    return {name: table[name].to_numpy() for name in MONEY} | {
        "day_ahead_entries": np.broadcast_to(1.0, len(table))
    }


def _coverage_entries(result: Settlement, cell: IntArray, lots: IntArray) -> Entries:
    """In a month with rent, both the value of days without it and the unexplained value are `UNATTRIBUTED`."""
    ledger = ledger_of(result)
    amounts = {name: np.nan_to_num(ledger.entries.amounts[name]) for name in OF_COVERAGE}
    amounts["uncovered_notional_usd"] *= ledger.has(LotTraits.RENT_KNOWN)
    # An auction's revenue on a constraint cannot be cut by day: `summary` blanks what would need that.
    amounts["uncovered_revenue_usd"][:] = 0.0
    kept = np.flatnonzero((cell >= 0) & np.any([usd != 0 for usd in amounts.values()], axis=0))
    rest = np.full(len(kept), constraint_keys(result).unattributed)
    return Entries(lots, {name: usd[kept] for name, usd in amounts.items()}, cell[kept], rest)


def _cells(lots: IntArray, keys: list[np.ndarray], count: int) -> tuple[IntArray, IntArray]:
    """The cell of every lot, -1 for those not given, and one lot of each cell."""
    cell = np.full(count, -1)
    cell[lots], first = groups_of(keys)
    return cell, lots[first]


def resettled_entries(result: Settlement, chosen: BoolArray, *, by_holder: bool) -> list[Entries]:
    """Only months with chosen sales are settled again: for all their sellers, or `by_holder` for the chosen."""
    ledger = ledger_of(result)
    sales = sums_by(ledger.labels, ["month", "holder"], chosen & ledger.has(LotTraits.SALE_OF_ALLOCATED))
    return [
        _resettled(result, month, frozenset(sellers) if by_holder else None)
        for month, sellers in sales.groupby("month")["holder"]
    ]


@remembered(600)
def _resettled(result: Settlement, month: str, sellers: frozenset[str] | None) -> Entries:
    table = resettle_sales(result, [month], holders=sellers)
    cell, lots = pd.factorize(table["lot"].to_numpy())
    amounts = {"resettled_usd": table["resettled_usd"].to_numpy()}
    return Entries(lots, amounts, cell, constraint_keys(result).codes(table))


@dataclass(frozen=True, eq=False)
class Rents:
    """By month, constraint and time of use. Each month also has rows of constraint -1, which say if it is known.

    A month's surplus has no time of use, and stands on one of the constraint's rows.
    """

    labels: dict[str, Coded]
    constraint: IntArray
    amounts: Columns


@remembered()
def rents_of(result: Settlement) -> Rents:
    keys, months, periods = constraint_keys(result), result.months, result.case.calendar.names
    hours = result.hours.assign(constraint=keys.codes(result.hours))
    hours["hours_binding"] = (hours["constraint"] != keys.unattributed).astype(float)
    names = ["rent_usd", "existing_rights_usd", "hours_binding"]
    by_hours = hours.groupby(["month", "time_of_use", "constraint"], as_index=False)[names].sum(skipna=False)
    surplus = result.constraints[["month", "surplus_usd"]].assign(constraint=keys.codes(result.constraints))
    first = by_hours.drop_duplicates(["month", "constraint"])[["month", "constraint", "time_of_use"]]
    surplus = surplus.merge(first, how="left").fillna({"time_of_use": periods[0]})
    every = months[["month"]].merge(pd.DataFrame({"time_of_use": periods}), how="cross").assign(constraint=-1)
    table = pd.concat([by_hours, surplus, every], ignore_index=True)
    month = Coded.of(table["month"], months["month"])
    amounts = {
        name: np.where(
            months["by_constraint" if name == "hours_binding" else "rent_known"].to_numpy()[month.codes],
            table[name].fillna(0.0),
            np.nan,
        )
        for name in ("rent_usd", "existing_rights_usd", "surplus_usd", "hours_binding")
    }
    labels = period_labels(month) | {"time_of_use": Coded.of(table["time_of_use"], periods)}
    return Rents(labels, table["constraint"].to_numpy(), amounts)
