"""One path's payout split by constraint, from true shift factors or else from estimates."""

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray
from crrlens.metrics.estimation import estimable_months, estimate_flags, estimated_factors, shadow_prices
from crrlens.metrics.measures import ratio
from crrlens.metrics.memo import remembered
from crrlens.metrics.paths import PERIOD, hourly_payout, in_period, month_hours, path_hours, path_nodes
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.settlement import UNATTRIBUTED
from crrlens.settlement.blocks import build_blocks, truncated
from crrlens.settlement.clock import Clock
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.month_market import DUST_USD, threshold_by_node
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates
from crrlens.tables.coverage import QUIET_USD_PER_MWH, hours_by_date

# Rounded shift factors leave less than this of a payout unexplained.
_UNEXPLAINED_SHARE = 0.02
_SUMS = {"hours_binding": "int64", "shadow_usd_per_mw": "float64", "payout_usd_per_mw": "float64"}
_COLUMNS = dict.fromkeys([*PERIOD, *CONSTRAINT], "str") | _SUMS


def is_estimated(case: Case) -> bool:
    """Whether a split by constraint rests on estimates."""
    return case.settings.estimated or not case.has("shift_factors")


def path_by_constraint(
    case: Case, source: str, sink: str, selection: Selection = EVERYTHING, *, by_month: bool = False
) -> pd.DataFrame:
    """What each constraint adds to the payout of 1 MW, before deficits. The largest in size comes first.

    Without `shift_factors` they are estimated. Then `too_rare`, `inseparable` and `binds_with` of
    `estimate_flags` are added, from the month that gives most of the row; `path_fit` scores the fit.

    A row is `incomplete` if its period lacks prices, or lacks constraints on a day with congestion.

    Args:
        case: A case with `prices` and `constraints`.
        source: The node of injection.
        sink: The node of withdrawal.
        selection: The period and times of use.
        by_month: Give each month and time of use its own rows.

    Returns:
        The columns are the constraint, `payout_usd_per_mw`, its `share`, `hours_binding`, the path's mean
        `shift_factor` (weighted by shadow price) and `estimated`. With `by_month`, `month` and `time_of_use` come
        first. The rows add up to the payout of `path_history`, with what no constraint explains under
        `(unattributed)`; months without any constraint are left out.

    Raises:
        CrrLensError: The case lacks `prices` or `constraints`, or has no price for a node.
    """
    case.require("A split by constraint", "prices", "constraints")
    source, sink = path_nodes(case, source, sink)
    months = selection.months_among(estimable_months(case))
    columns = map(np.concatenate, zip(*(_month(case, month, source, sink) for month in months), strict=True))
    rows = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=False)), columns=list(_COLUMNS)).astype(_COLUMNS)
    rows = in_period(rows, selection)
    keys = [*(PERIOD if by_month else []), *CONSTRAINT]
    table = rows.groupby(keys, as_index=False)[list(_SUMS)].sum()
    payout = table["payout_usd_per_mw"]
    whole = payout.groupby([table[name] for name in PERIOD]).transform("sum") if by_month else payout.sum()
    table = table[keys].assign(
        payout_usd_per_mw=payout,
        share=ratio(payout * np.sign(whole), np.abs(whole)),
        hours_binding=table["hours_binding"],
        shift_factor=ratio(payout, table["shadow_usd_per_mw"]),
        estimated=is_estimated(case),
    )
    if is_estimated(case):
        largest = rows.take(np.argsort(rows["payout_usd_per_mw"].abs())).drop_duplicates(keys, keep="last")
        flags = largest.merge(estimate_flags(case).drop(columns="hours_binding"), how="left")
        blanks = {"too_rare": False, "inseparable": False, "binds_with": ""}
        table = table.merge(flags[[*keys, *blanks]], how="left").fillna(blanks)
        table = table.astype({name: type(blank) for name, blank in blanks.items()})
    gaps = _gaps(case, source, sink, selection, rows)
    table["incomplete"] = table["month"].isin(gaps) if by_month else bool(gaps)
    table = table.take(np.argsort(-payout.abs(), kind="stable"))
    return (table.sort_values(PERIOD, kind="stable") if by_month else table).reset_index(drop=True)


def _gaps(case: Case, source: str, sink: str, selection: Selection, rows: pd.DataFrame) -> set[str]:
    """The months in which the path has a payout, but not all of it can be traced to constraints."""
    hours = path_hours(case, source, sink, selection)
    payout = hours["payout_usd_per_mwh"]
    listed = hours_by_date(case, "constraints").query("hours_with_rows > 0")["date"]
    lacking = payout.isna() | ((payout.abs() >= QUIET_USD_PER_MWH) & ~hours["date"].isin(listed))
    months = set(hours.loc[lacking, "month"]) & set(hours.loc[payout.notna(), "month"])
    if not is_estimated(case):
        size = rows["payout_usd_per_mw"].abs()
        rest = size.where(rows["constraint_id"] == UNATTRIBUTED, 0.0).groupby(rows["month"]).sum()
        months |= set(rest.index[rest > _UNEXPLAINED_SHARE * size.groupby(rows["month"]).sum()])
    return months


def _month(case: Case, month: str, source: str, sink: str) -> list[np.ndarray]:
    """The `_COLUMNS` of one month."""
    hourly = hourly_payout(case, month, source, sink)
    valued = ~np.isnan(hourly)
    keys, prices, periods = _month_of(case, month)
    counts = (periods & valued).astype(float)
    if is_estimated(case) and not case.is_rebuilt:
        factors = estimated_factors(case, month, (source, sink))
        usd = counts @ prices * np.nan_to_num(factors[:, 0] - factors[:, 1])
    else:
        nodes, values = nodal_values(case, month, valued.tobytes())
        at_source, at_sink = values[nodes.get_indexer([source, sink])]
        usd = at_source - at_sink
    rest = counts @ np.nan_to_num(hourly) - usd.sum(axis=1)
    amounts = [(counts @ (prices != 0), 0), (counts @ np.abs(prices), 0), (usd, rest)]
    binding, size, payout = (
        np.column_stack([each, np.broadcast_to(last, len(each))]) for each, last in amounts
    )
    period, constraint = np.nonzero(np.abs(payout) > DUST_USD)
    sums = (
        binding[period, constraint].astype(np.int64),
        size[period, constraint],
        payout[period, constraint],
    )
    names = (np.full(len(period), month), np.array(case.calendar.names)[period], *keys[constraint].T)
    return [*names, *sums]


@remembered(120)
def _month_of(case: Case, month: str) -> tuple[np.ndarray, FloatArray, BoolArray]:
    """The constraints' names and then `UNATTRIBUTED`; hour x constraint prices; and time of use x hour."""
    hours = month_hours(case, [month])
    shadow = shadow_prices(case, month).reindex(hours["interval_start"], fill_value=0.0)
    periods = np.array([hours["time_of_use"] == name for name in case.calendar.names])
    return np.array([*shadow.columns, (UNATTRIBUTED, "")], object), shadow.to_numpy(), periods


@remembered(60)
def nodal_values(case: Case, month: str, valued: bytes) -> tuple[pd.Index, np.ndarray]:
    """Node x time of use x constraint: shadow price times shift factor, summed over some hours.

    The spare last row is for nodes without factors.
    """
    clock, factors = Clock.of(case.calendar, month_dates(month)), case.table("shift_factors", month)
    nodes, keys = factors["node"].cat.categories, shadow_prices(case, month).columns
    counts = np.zeros((len(clock), len(clock.periods)))
    counts[clock.slot_of_hour, clock.period[clock.slot_of_hour]] = np.frombuffer(valued, bool)
    values = np.zeros((len(nodes) + 1, len(clock.periods), len(keys)))
    threshold = case.settings.threshold
    smallest = threshold_by_node(case, threshold, nodes) if threshold else np.zeros(len(nodes))
    for block in build_blocks(case.table("constraints", month), factors, clock, nodes):
        usd = truncated(block, smallest).factors[1:] * block.shadow_price
        values[block.nodes, :, keys.get_loc(block.key)] = usd @ counts[block.slots]
    return nodes, values
