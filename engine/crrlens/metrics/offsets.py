"""What CAISO's published offsets say about funding, with or without true shift factors."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError
from crrlens.metrics.constraint_keys import ConstraintKeys
from crrlens.metrics.dimensions import (
    Coded,
    chosen_rows,
    columns_of,
    dimensions_of,
    period_labels,
    types_of,
)
from crrlens.metrics.drivers import require_rent
from crrlens.metrics.filter_checks import check_constraints
from crrlens.metrics.measures import ratio
from crrlens.metrics.memo import remembered
from crrlens.metrics.notes import check_filters
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.settlement import UNATTRIBUTED, Settlement, kernels
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.month_market import DUST_USD
from crrlens.settlement.netting_period import SettledMonth
from crrlens.settlement.run import for_each_month
from crrlens.settlement.shares import share_of
from crrlens.tables import Case
from crrlens.tables.calendar import month_of
from crrlens.tables.coverage import QUIET_USD_PER_MWH, hours_by_date

_KEY = ["month", *CONSTRAINT]
_BY_PERIOD = ("month", "quarter", "year", "constraint")


def published_funding(
    case: Case, by: str | Iterable[str] = "constraint", selection: Selection = EVERYTHING
) -> pd.DataFrame:
    """The whole market's funding, exactly as `published_offsets` gives it.

    Holders net only their own hours, so what they bore lies between `deficit_usd` and `hourly_deficit_usd`.

    Args:
        case: A case with `published_offsets`.
        by: Any of `constraint`, `month`, `quarter` and `year`.
        selection: Only its period and constraints apply.

    Returns:
        `notional_usd` and `offset_usd` as published, and `rent_usd`, their sum. `hourly_deficit_usd` adds up
        the short hours; `deficit_usd` and `surplus_usd` are what is left once each constraint's month is netted.
        `funding_ratio` is the best it can have been. `incomplete` is true where a month lacks days.

    Raises:
        CrrLensError: The case lacks `published_offsets`, or a dimension or constraint is unknown.

    Examples:
        >>> import crrlens
        >>> published_funding(crrlens.load(), "year")["year"].tolist()
        ['2019']
    """
    case.require("Published funding", "published_offsets")
    rows = published_months(case)
    check_constraints(case, ConstraintKeys(rows).unmatched(selection), rows["constraint_id"].unique())
    table = _cut(rows, _gaps(case), by, selection, _BY_PERIOD)
    return table.assign(
        funding_ratio=ratio(table["notional_usd"] - table["deficit_usd"], table["notional_usd"]),
        rent_usd=table["notional_usd"] + table["offset_usd"],
    ).pipe(_flag_last)


@remembered()
def published_months(case: Case) -> pd.DataFrame:
    """The dollars of `published_funding` by month and constraint."""
    hours = case.table("published_offsets")
    hours = hours.assign(
        month=month_of(case.calendar.trade_dates(hours["interval_start"])),
        hourly_deficit_usd=0.0 - hours["offset_usd"].clip(upper=0),
    )
    months = hours.groupby(_KEY, as_index=False)[["notional_usd", "offset_usd", "hourly_deficit_usd"]].sum()
    return months.assign(
        deficit_usd=0.0 - months["offset_usd"].clip(upper=0), surplus_usd=months["offset_usd"].clip(lower=0)
    )


@remembered()
def _months_lacking_days(case: Case) -> set[str]:
    """Those with a day without offsets, unless its shadow prices or prices show that nothing bound."""
    days, months = hours_by_date(case, "published_offsets"), set()
    for month, dates in days[days["hours_with_rows"] == 0].groupby("month")["date"]:
        quiet: set[pd.Timestamp] = set()
        for name, column in (("prices", "mcc_usd_per_mwh"), ("constraints", "shadow_price_usd_per_mwh")):
            rows = case.table(name, str(month))
            peak = rows[column].abs().groupby(case.calendar.trade_dates(rows["interval_start"])).max()
            quiet |= set(peak.index[peak < QUIET_USD_PER_MWH])
        if not dates.isin(quiet).all():
            months.add(str(month))
    return months


def _gaps(case: Case, result: Settlement | None = None) -> set[str]:
    """Of the months that the published offsets span, those that lack anything."""
    months = set(_months_lacking_days(case))
    if result is not None:
        marks, published = result.month_marks, published_months(case)["month"]
        lacking = marks.index[marks["split_incomplete"]]
        months |= set(lacking[(lacking >= published.min()) & (lacking <= published.max())])
    return months


def _cut(
    rows: pd.DataFrame,
    gaps: set[str],
    by: str | Iterable[str],
    selection: Selection,
    allowed: tuple[str, ...],
) -> pd.DataFrame:
    """Sum the dollars of rows that have a month, a constraint and perhaps a holder and its type.

    A sum is `incomplete` if its period has one of the months `gaps`, whether or not that month has rows.
    """
    names = dimensions_of(by)
    if not set(names) <= set(allowed):
        raise CrrLensError(f"Offsets can be cut only by {', '.join(allowed)}.")
    periods, keys = period_labels(Coded.of(rows["month"])), ConstraintKeys(rows)
    holders = {name: Coded.of(rows[name]) for name in ("holder", "participant_type") if name in rows}
    chosen = chosen_rows(periods | holders, selection) & keys.chosen(selection)[keys.codes(rows)]
    rows = rows.assign(total="", **{name: each.names.take(each.codes) for name, each in periods.items()})
    dollars = [name for name in rows if name.endswith("_usd")]
    sums = rows[chosen].groupby(columns_of(names) or "total")[dollars].sum(skipna=False)
    lacking = period_labels(Coded.of(pd.Series(selection.months_among(gaps), dtype="str")))
    incomplete = np.full(len(sums), len(lacking["month"].codes) > 0)
    for name in set(names) & set(lacking):
        incomplete &= sums.index.get_level_values(name).isin(lacking[name].names)
    return sums.assign(incomplete=incomplete).reset_index(drop=not names)


def _flag_last(table: pd.DataFrame) -> pd.DataFrame:
    return table[[*table.columns.drop("incomplete"), "incomplete"]]


def offset_reconciliation(
    result: Settlement, by: str | Iterable[str] = "constraint", selection: Selection = EVERYTHING
) -> pd.DataFrame:
    """Computed against published notional value and offsets.

    The computed offset is rent plus clawback less notional value, so negative for a shortfall. Only dates on
    which both are known count; there, a constraint that one side lacks is 0 on it.

    Args:
        result: A settlement with rent, of a case with `published_offsets`.
        by: Any of `constraint`, `month`, `quarter` and `year`.
        selection: Only its period and constraints apply.

    Returns:
        For each of `notional` and `offset`, a `computed_` and a `published_` column and a `_difference_usd`,
        computed less published; and `incomplete`.

    Raises:
        CrrLensError: The case lacks `published_offsets` or the rent, or a dimension or name is unknown.
    """
    case = result.case
    case.require("A reconciliation", "published_offsets")
    check_filters(result, selection)
    require_rent(result, selection, "A reconciliation")
    published = case.table("published_offsets")
    published["date"] = case.calendar.trade_dates(published["interval_start"])
    known = result.months.loc[result.months["rent_known"], "month"]
    hours = result.hours[result.hours["month"].isin(known) & (result.hours["constraint_id"] != UNATTRIBUTED)]
    computed = hours[["date", *CONSTRAINT]].assign(
        computed_notional_usd=hours["notional_usd"],
        computed_offset_usd=hours["rent_usd"] + hours["clawback_usd"].fillna(0.0) - hours["notional_usd"],
    )
    published = published.rename(columns=lambda name: f"published_{name}" if name.endswith("_usd") else name)
    rows = pd.concat([computed, published.drop(columns="interval_start")], ignore_index=True).fillna(0.0)
    rows["month"], keys = month_of(rows["date"]), ConstraintKeys(rows)
    rows[CONSTRAINT] = keys.named(keys.codes(rows))
    both = rows["month"].isin(known) & rows["date"].isin(published["date"])
    both &= rows["date"].isin(result.days.loc[result.days["rent_known"], "date"])
    table = _cut(rows[both], _gaps(case, result), by, selection, _BY_PERIOD)
    return table.assign(
        **{
            f"{name}_difference_usd": table[f"computed_{name}_usd"] - table[f"published_{name}_usd"]
            for name in ("notional", "offset")
        }
    ).pipe(_flag_last)


def estimated_deficits(
    result: Settlement, by: str | Iterable[str] = "holder", selection: Selection = EVERYTHING
) -> pd.DataFrame:
    """Each holder's deficit estimated from `published_offsets`. Mark it as estimated wherever it is shown.

    Each hour's published offset is shared by prevailing value, and a holder's month on a constraint is netted.
    The market's prevailing value is not published, so the larger of its notional value and these holders' own
    stands in. That leaves out others' counterflow, and makes the estimate high rather than low.

    It is for CRRs that are only part of the market. With all of them, `crrlens.rebuild` does better.

    Args:
        result: A settlement with shift factors, true or estimated, of a case with `published_offsets`.
        by: Any of `holder`, `participant_type`, `constraint`, `month`, `quarter` and `year`.
        selection: Only filters on those apply.

    Returns:
        `notional_usd`, `estimated_deficit_usd`, `estimated_payment_usd`, `estimated_funding_ratio`,
        `incomplete` and `uncovered_usd`, the value for which no offset was published, which is taken as paid in
        full. Months without published offsets are left out.

    Raises:
        CrrLensError: The case lacks one of those tables, or a dimension or name is unknown.
    """
    result.case.require("An estimated deficit", "published_offsets", "constraints", "shift_factors")
    check_filters(result, selection)
    rows, gaps = _holder_months(result), _gaps(result.case, result)
    table = _cut(rows, gaps, by, selection, (*_BY_PERIOD, "holder", "participant_type"))
    payment = table["notional_usd"] - table["estimated_deficit_usd"]
    return table.assign(
        estimated_payment_usd=payment, estimated_funding_ratio=ratio(payment, table["notional_usd"])
    ).pipe(_flag_last)


@remembered()
def _holder_months(result: Settlement) -> pd.DataFrame:
    case = result.case
    months = set(published_months(case)["month"]) & set(result.months["month"])
    found = for_each_month(result, months, lambda settled, _: _unit_deficits(case, settled))
    rows = pd.DataFrame(
        [row for rows in found for row in rows], columns=[*_KEY, "holder", "deficit", "covered"]
    )
    key = [*_KEY, "holder"]
    held = result.segments[result.segments["month"].isin(months) & (result.segments["role"] == "held")]
    table = held.groupby(key)[["notional_usd"]].sum()
    sums = rows.groupby(key).sum().astype(float).reindex(table.index, fill_value=0.0)
    table = table.assign(
        estimated_deficit_usd=sums["deficit"], uncovered_usd=table["notional_usd"] - sums["covered"]
    ).reset_index()
    return table.assign(participant_type=types_of(case, table["holder"]).array)


def _unit_deficits(case: Case, settled: SettledMonth) -> list[tuple[object, ...]]:
    """For each constraint and unit of settlement: its holder, its deficit, and its value in published hours."""
    market, rows = settled.market, list[tuple[object, ...]]()
    published = case.table("published_offsets", market.month)
    slots, rows_of = market.clock.slots(published["interval_start"]), published.groupby(CONSTRAINT).indices
    amounts = published[["notional_usd", "offset_usd"]].assign(given=1.0).to_numpy()
    holders = market.book.lots["holder"].to_numpy()
    for block in market.blocks:
        flows = market.flows(block)
        if block.key not in rows_of or not len(flows.lots):
            continue
        # The spare last row takes the hours outside the month's dates.
        by_slot = np.zeros((len(market.clock) + 1, 3))
        by_slot[slots[rows_of[block.key]]] = amounts[rows_of[block.key]]
        notional, offset, given = by_slot[block.slots].T
        units = [slice(*ends) for ends in pairwise(flows.unit_starts)]
        mw = [kernels.total_flow(flows.factors, flows.places[legs], flows.funded_mw[legs]) for legs in units]
        value = np.array(mw) * block.shadow_price
        prevailing = np.where(value > DUST_USD, value, 0.0)
        net = share_of(prevailing, np.maximum(notional, prevailing.sum(axis=0))) @ offset
        names = holders[flows.lots[flows.unit_starts[:-1]]]
        each = zip(names, np.maximum(-net, 0.0), value @ given, strict=True)
        rows += [(market.month, *block.key, *unit) for unit in each]
    return rows
