"""Shift factors estimated from public data: congestion prices and shadow prices."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray
from crrlens.errors import CrrLensError
from crrlens.metrics import regression
from crrlens.metrics.constraint_keys import full_name
from crrlens.metrics.memo import remembered
from crrlens.metrics.paths import in_period, month_hours, node_prices, path_nodes, price_months
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.settlement.columns import CONSTRAINT
from crrlens.tables import Case
from crrlens.tables.calendar import day_numbers
from crrlens.tables.frames import conform
from crrlens.tables.table import Span, row_hash_sum, table_digest

RARE_HOURS, RARE_DAYS = 10, 2
# The others can stand in for 95% of a constraint's shadow prices.
_INSEPARABLE_INFLATION = 20.0
_SMALLEST_FACTOR = 5e-5
_FIT = ["hours", "r2_held_out", "r2_fitted", "unexplained_usd_per_mw", "gross_unexplained_usd_per_mw"]


def can_estimate(case: Case) -> bool:
    """Whether the case has prices and shadow prices for some month, but no shift factors.

    Args:
        case: Any case.

    Returns:
        True if `with_estimated_shift_factors` has something to add.
    """
    return not case.has("shift_factors") and bool(estimable_months(case))


def estimable_months(case: Case) -> list[str]:
    if not case.has("prices", "constraints"):
        return []
    return [month for month in price_months(case) if len(shadow_prices(case, month).columns)]


@remembered(120)
def shadow_prices(case: Case, month: str) -> pd.DataFrame:
    """Hour x constraint, signed as given, for the month's hours within the dates of `constraints`."""
    binding = case.table("constraints", month)
    binding = binding[binding["shadow_price_usd_per_mwh"] != 0]
    hours = month_hours(case, [month])
    dates = case.dates("constraints")
    stamps = hours.loc[hours["date"].between(*dates) if dates else [], "interval_start"]
    wide = binding.pivot(index="interval_start", columns=CONSTRAINT, values="shadow_price_usd_per_mwh")
    return wide.reindex(pd.Index(stamps)).sort_index(axis="columns").fillna(0.0)


def _regress(case: Case, month: str, nodes: tuple[str, ...], *, hold_out: bool) -> FloatArray:
    """Constraint x node factors, or else hour x node held-out prices. Blank for a node without prices.

    Each node is fitted over the hours in which it has a price.
    """
    shadow = shadow_prices(case, month)
    x = -shadow.to_numpy()
    y = node_prices(case, month).reindex(shadow.index, columns=list(nodes)).to_numpy()
    day = day_numbers(case.calendar.trade_dates(shadow.index.to_series()))
    answer = np.full((len(y) if hold_out else x.shape[1], len(nodes)), np.nan)
    pattern = pd.Series([column.tobytes() for column in np.isnan(y).T], dtype=object)
    for alike in pattern.groupby(pattern).indices.values():
        if len(hours := np.flatnonzero(~np.isnan(y[:, alike[0]]))):
            cells = np.ix_(hours, alike)
            if hold_out:
                answer[cells] = regression.held_out(x[hours], y[cells], day[hours])
            else:
                answer[:, alike] = regression.fit(x[hours], y[cells])
    return answer


@remembered(240)
def estimated_factors(case: Case, month: str, nodes: tuple[str, ...]) -> FloatArray:
    """Constraint x node, in the order of `shadow_prices`. Factors too small to matter are 0."""
    factors = _regress(case, month, nodes, hold_out=False)
    return np.where(np.abs(factors) < _SMALLEST_FACTOR, 0.0, factors)


@dataclass(frozen=True, eq=False)
class _MonthlyFactors:
    """A `shift_factors` table that keeps one row a month, and spells out the hours only when they are read."""

    factors: pd.DataFrame
    binding: pd.DataFrame

    @cached_property
    def rows(self) -> int:
        hours, nodes = (each.groupby(["month", *CONSTRAINT]).size() for each in (self.binding, self.factors))
        return int((hours * nodes).sum())

    @property
    def span(self) -> Span | None:
        stamps = self.binding["interval_start"]
        return (stamps.min(), stamps.max()) if len(stamps) else None

    @cached_property
    def digest(self) -> str:
        return table_digest(self.rows, row_hash_sum(self.factors) + row_hash_sum(self.binding))

    def read(self, window: Span | None = None) -> pd.DataFrame:
        binding = self.binding
        if window:
            binding = binding[binding["interval_start"].between(*window, inclusive="left")]
        return conform("shift_factors", binding.merge(self.factors, on=["month", *CONSTRAINT]))


def with_estimated_shift_factors(case: Case, nodes: Iterable[str] | None = None) -> Case:
    """The case with `shift_factors` fitted to its prices, for each node and month, and marked as estimated.

    This is the quick fit, with one factor a month. Settling the case gives the same notional values as before,
    now split by constraint; what the fit misses stands as `(unattributed)`. For rent and deficits, use
    `crrlens.rebuild`.

    Args:
        case: A case with `prices` and `constraints`.
        nodes: Default: those of `crrs`, or without CRRs all that have prices.

    Returns:
        The case, marked as estimated and as part of the market.

    Raises:
        CrrLensError: If the two tables have no month in common.
    """
    return _estimated(case, _nodes(case, nodes))


def _nodes(case: Case, nodes: Iterable[str] | None) -> tuple[str, ...]:
    case.require("Estimating shift factors", "prices", "constraints")
    if nodes is None and case.has("crrs"):
        nodes = pd.concat([case.table("crrs")[end] for end in ("source", "sink")]).unique()
    elif nodes is None:
        nodes = {node for month in estimable_months(case) for node in node_prices(case, month).columns}
    return tuple(sorted(set(nodes)))


@remembered()
def _estimated(case: Case, nodes: tuple[str, ...]) -> Case:
    parts, hours = [], []
    for month in estimable_months(case):
        shadow, factors = shadow_prices(case, month), estimated_factors(case, month, nodes)
        keys = shadow.columns.to_frame(index=False).assign(month=month)
        constraint, node = np.nonzero(np.nan_to_num(factors))
        parts.append(
            keys.take(constraint).assign(
                node=pd.Index(nodes).take(node), shift_factor=factors[constraint, node]
            )
        )
        hour, constraint = np.nonzero(shadow.to_numpy())
        hours.append(keys.take(constraint).assign(interval_start=shadow.index.take(hour)))
    if not parts:
        raise CrrLensError(
            "Shift factors cannot be estimated: `prices` and `constraints` have no month in common. Add shadow "
            "prices for the months of the prices."
        )
    binding, factors = pd.concat(hours, ignore_index=True), pd.concat(parts, ignore_index=True)
    names = {name: pd.CategoricalDtype(sorted(binding[name].unique())) for name in ("month", *CONSTRAINT)}
    table = _MonthlyFactors(factors.astype(names | {"node": "category"}), binding.astype(names))
    bare = case.with_tables(clawbacks=None, virtual_awards=None)
    bare = bare.with_settings(estimated=True, whole_market=False, threshold=None)
    return replace(bare, tables={**bare.tables, "shift_factors": table})


def _fits(case: Case, month: str, nodes: tuple[str, ...]) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Hour x node: the prices as they were, as fitted and as predicted for held-out days."""
    shadow = shadow_prices(case, month)
    actual = node_prices(case, month).reindex(shadow.index, columns=list(nodes)).to_numpy()
    fitted = -shadow.to_numpy() @ estimated_factors(case, month, nodes)
    return actual, fitted, _regress(case, month, nodes, hold_out=True)


def _scores(actual: FloatArray, fitted: FloatArray, predicted: FloatArray) -> tuple[float, ...]:
    missed = (actual - fitted)[~np.isnan(actual)]
    sums = (missed.sum(), np.abs(missed).sum()) if len(missed) else (np.nan, np.nan)
    return len(missed), regression.r_squared(actual, predicted), regression.r_squared(actual, fitted), *sums


def shift_factor_fit(
    case: Case, nodes: Iterable[str] | None = None, selection: Selection = EVERYTHING
) -> pd.DataFrame:
    """By `month` and `node`, how well the estimates explain the node's price.

    Args:
        case: A case with `prices` and `constraints`.
        nodes: As for `with_estimated_shift_factors`.
        selection: Only its period applies.

    Returns:
        The columns of `path_fit`.
    """
    chosen = _nodes(case, nodes)
    rows = [
        (month, node, *_scores(*series))
        for month in selection.months_among(estimable_months(case))
        for node, *series in zip(chosen, *(each.T for each in _fits(case, month, chosen)), strict=True)
    ]
    return pd.DataFrame(rows, columns=["month", "node", *_FIT])


def path_fit(case: Case, source: str, sink: str, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """By `month`, how well the estimates explain a path's hourly payout, over all times of use.

    Args:
        case: A case with `prices` and `constraints`.
        source: The path's node of injection.
        sink: Its node of withdrawal.
        selection: Only its period applies.

    Returns:
        `r2_held_out` is on whole days that the fit did not see, and `r2_fitted` on those it did.
        `unexplained_usd_per_mw` is the payout less the fit, summed over the `hours`; in
        `gross_unexplained_usd_per_mw` misses of either sign add up.

    Raises:
        MissingTableError: The case lacks `prices` or `constraints`.
    """
    case.require("Estimating shift factors", "prices", "constraints")
    nodes = path_nodes(case, source, sink)
    rows = [
        (month, *_path_scores(case, month, nodes)) for month in selection.months_among(estimable_months(case))
    ]
    return pd.DataFrame([row for row in rows if row[1]], columns=["month", *_FIT])


@remembered(240)
def _path_scores(case: Case, month: str, nodes: tuple[str, str]) -> tuple[float, ...]:
    return _scores(*(each[:, 1] - each[:, 0] for each in _fits(case, month, nodes)))


def estimate_flags(case: Case, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """By `month` and constraint, whether its estimated factors can be trusted.

    Args:
        case: A case with `prices` and `constraints`.
        selection: Only its period applies.

    Returns:
        `too_rare`: it has fewer than 10 `hours_binding`, or binds on one day only. `inseparable`: other constraints
        can stand in for 95% of its shadow prices, so only their sum is well known; `binds_with` names the one most
        like it.

    Raises:
        MissingTableError: The case lacks `prices` or `constraints`.
    """
    case.require("Estimating shift factors", "prices", "constraints")
    parts = [_flags(case, month) for month in estimable_months(case)]
    columns = ["month", *CONSTRAINT, "hours_binding", "too_rare", "inseparable", "binds_with"]
    return in_period(pd.concat(parts) if parts else pd.DataFrame(columns=columns), selection)


@remembered(120)
def _flags(case: Case, month: str) -> pd.DataFrame:
    shadow = shadow_prices(case, month)
    keys, binds = shadow.columns.to_frame(index=False), shadow != 0
    days = binds.groupby(case.calendar.trade_dates(shadow.index.to_series())).any().sum().to_numpy()
    unit = shadow.to_numpy() / np.linalg.norm(shadow, axis=0)
    likeness = unit.T @ unit
    inflation = np.diag(np.linalg.inv(likeness + 1e-9 * np.eye(len(keys))))
    nearest = keys.take(np.abs(likeness - np.eye(len(keys))).argmax(axis=1)).reset_index(drop=True)
    names = pd.Series(list(map(full_name, nearest["constraint_id"], nearest["contingency"])), dtype="str")
    keys.insert(0, "month", month)
    hours, inseparable = binds.sum().to_numpy(), inflation > _INSEPARABLE_INFLATION
    return keys.assign(
        hours_binding=hours,
        too_rare=(hours < RARE_HOURS) | (days < RARE_DAYS),
        inseparable=inseparable,
        binds_with=names.where(inseparable, ""),
    )
