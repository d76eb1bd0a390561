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
from crrlens.metrics.measures import ratio
from crrlens.metrics.memo import remembered
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.settlement import UNATTRIBUTED, Settlement, kernels
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.month_market import DUST_USD
from crrlens.settlement.netting_period import SettledMonth
from crrlens.settlement.run import for_each_month
from crrlens.settlement.shares import share_of
from crrlens.tables import Case
from crrlens.tables.calendar import month_of

_KEY = ["month", *CONSTRAINT]
_BY_PERIOD = ("month", "quarter", "year", "constraint")


def published_funding(
    case: Case, by: str | Iterable[str] = "constraint", selection: Selection = EVERYTHING
) -> pd.DataFrame:
    """The whole market's funding by `constraint`, `month`, `quarter` or `year`, from `published_offsets`.

    `notional_usd` and `offset_usd` are as published. `hourly_deficit_usd` adds up the short hours; `deficit_usd`
    and `surplus_usd` are what is left once each constraint's month is netted. Holders net only their own
    hours, so what they bore lies between the two deficits, and `funding_ratio` is the best it can have been.
    Only the selection's period and constraints apply.
    """
    case.require("Published funding", "published_offsets")
    table = _cut(published_months(case), by, selection, _BY_PERIOD)
    return table.assign(
        funding_ratio=ratio(table["notional_usd"] - table["deficit_usd"], table["notional_usd"])
    )


@remembered()
def published_months(case: Case) -> pd.DataFrame:
    hours = case.table("published_offsets")
    hours = hours.assign(
        month=month_of(case.calendar.trade_dates(hours["interval_start"])),
        hourly_deficit_usd=0.0 - hours["offset_usd"].clip(upper=0),
    )
    months = hours.groupby(_KEY, as_index=False)[["notional_usd", "offset_usd", "hourly_deficit_usd"]].sum()
    return months.assign(
        deficit_usd=0.0 - months["offset_usd"].clip(upper=0), surplus_usd=months["offset_usd"].clip(lower=0)
    )


def _cut(
    rows: pd.DataFrame, by: str | Iterable[str], selection: Selection, allowed: tuple[str, ...]
) -> pd.DataFrame:
    """Sum the dollars of rows that have a month, a constraint and perhaps a holder and its type."""
    names = dimensions_of(by)
    if not set(names) <= set(allowed):
        raise CrrLensError(f"Offsets can be cut only by {', '.join(allowed)}.")
    periods, keys = period_labels(Coded.of(rows["month"])), ConstraintKeys(rows)
    holders = {name: Coded.of(rows[name]) for name in ("holder", "participant_type") if name in rows}
    chosen = chosen_rows(periods | holders, selection) & keys.chosen(selection)[keys.codes(rows)]
    rows = rows.assign(total="", **{name: each.names.take(each.codes) for name, each in periods.items()})
    dollars = [name for name in rows if name.endswith("_usd")]
    sums = rows[chosen].groupby(columns_of(names) or "total")[dollars].sum(skipna=False)
    return sums.reset_index(drop=not names)


def offset_reconciliation(
    result: Settlement, by: str | Iterable[str] = "constraint", selection: Selection = EVERYTHING
) -> pd.DataFrame:
    """Computed against published notional value and offsets, by `constraint`, `month`, `quarter` or `year`.

    The computed offset is rent plus clawback less notional value, so negative for a shortfall. Each of
    `notional` and `offset` has a `computed_` and a `published_` column and a `_difference_usd`, computed less
    published. Only dates on which both are known count; there, a constraint that one side lacks is 0 on it.
    """
    case = result.case
    case.require("A reconciliation", "published_offsets")
    require_rent(result, selection, "A reconciliation")
    published = case.table("published_offsets")
    published["date"] = case.calendar.trade_dates(published["interval_start"])
    known = result.months.loc[result.months["rent_known"], "month"]
    hours = result.hours[result.hours["month"].isin(known) & (result.hours["constraint_id"] != UNATTRIBUTED)]
    computed = hours[["date", *CONSTRAINT]].assign(
        computed_notional_usd=hours["notional_usd"],
        computed_offset_usd=hours["rent_usd"] + hours["clawback_usd"] - hours["notional_usd"],
    )
    published = published.rename(columns=lambda name: f"published_{name}" if name.endswith("_usd") else name)
    rows = pd.concat([computed, published.drop(columns="interval_start")], ignore_index=True).fillna(0.0)
    rows["month"], keys = month_of(rows["date"]), ConstraintKeys(rows)
    rows[CONSTRAINT] = keys.named(keys.codes(rows))
    both = rows["month"].isin(known) & rows["date"].isin(published["date"])
    both &= rows["date"].between(*case.dates("constraints") or (None, None))
    table = _cut(rows[both], by, selection, _BY_PERIOD)
    return table.assign(
        **{
            f"{name}_difference_usd": table[f"computed_{name}_usd"] - table[f"published_{name}_usd"]
            for name in ("notional", "offset")
        }
    )


def estimated_deficits(
    result: Settlement, by: str | Iterable[str] = "holder", selection: Selection = EVERYTHING
) -> pd.DataFrame:
    """Each holder's deficit estimated from `published_offsets`. Mark it as estimated wherever it is shown.

    Each hour's published offset is shared by prevailing value, and a holder's month on a constraint is netted.
    The market's prevailing value is not published, so the larger of its notional value and these holders' own
    stands in. That leaves out others' counterflow, and makes the estimate high rather than low.

    The columns are `notional_usd`, `estimated_deficit_usd`, `estimated_payment_usd`, `estimated_funding_ratio`
    and `uncovered_usd`, the value for which no offset was published, which is taken as paid in full. Months
    without published offsets are left out. `by` takes `holder`, `participant_type`, `constraint`, `month`,
    `quarter` and `year`, and only filters on those apply.
    """
    result.case.require("An estimated deficit", "published_offsets", "constraints", "shift_factors")
    table = _cut(_holder_months(result), by, selection, (*_BY_PERIOD, "holder", "participant_type"))
    payment = table["notional_usd"] - table["estimated_deficit_usd"]
    return table.assign(
        estimated_payment_usd=payment, estimated_funding_ratio=ratio(payment, table["notional_usd"])
    )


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
