"""What holding 1 MW paid and what selling it fetched, month by month, for many paths at once."""

from dataclasses import dataclass, fields
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.errors import CrrLensError
from crrlens.metrics.constraint_keys import constraint_keys
from crrlens.metrics.dimensions import AUCTION, nearest_names
from crrlens.metrics.estimation import shadow_prices
from crrlens.metrics.measures import ratio
from crrlens.metrics.memo import remembered
from crrlens.metrics.path_constraints import nodal_values
from crrlens.metrics.paths import by_month, node_prices, price_months
from crrlens.settlement import Settlement
from crrlens.tables import Calendar, Case
from crrlens.tables.calendar import month_dates

PATH = ["source", "sink", "time_of_use", "hedge_type"]
ENOUGH_HOURS = 0.75


@dataclass(frozen=True, eq=False)
class PathMonths:
    """Arrays of month x path. Each cell rests on that month's data alone.

    Attributes:
        months: An unbroken run of months.
        month_hours: The hours of the path's time of use.
        hours: Those with a price at both nodes.
        payout_usd_per_mw: Over the `hours`, before deficits. NaN if they are under three quarters of the month.
        deficit_usd_per_mw: What was withheld from the payout; NaN where the data cannot tell.
        basis: Where the deficit comes from: `own`, `constraints`, `full_funding` or `before_offsets`.
        price_usd_per_mwh: The monthly auction's price.
        incomplete: Whether some hours lack a price, or the deficit rests on part of the month.
    """

    months: list[str]
    month_hours: IntArray
    hours: IntArray
    payout_usd_per_mw: FloatArray
    deficit_usd_per_mw: FloatArray
    basis: np.ndarray
    price_usd_per_mwh: FloatArray
    incomplete: BoolArray

    @cached_property
    def known(self) -> BoolArray:
        return ~np.isnan(self.payout_usd_per_mw)

    @cached_property
    def before_offsets(self) -> BoolArray:
        early: BoolArray = self.known & np.isnan(self.deficit_usd_per_mw)
        return early

    @cached_property
    def funded_usd_per_mw(self) -> FloatArray:
        return self.payout_usd_per_mw - np.nan_to_num(self.deficit_usd_per_mw)

    @cached_property
    def funded_usd_per_mwh(self) -> FloatArray:
        return ratio(self.funded_usd_per_mw, self.hours)

    def of(self, paths: IntArray) -> "PathMonths":
        """Some of the paths, by position."""
        return PathMonths(self.months, *(getattr(self, field.name)[:, paths] for field in fields(self)[1:]))

    def between(self, first: str, last: str) -> slice:
        """The rows of some months, both ends included."""
        months = np.array(self.months, str)
        return slice(int(months.searchsorted(first)), int(months.searchsorted(last, "right")))


def case_of(data: Settlement | Case) -> Case:
    return data if isinstance(data, Case) else data.case


def holder_named(holder: str, names: pd.Series, table: str = "CRR") -> str:
    """A holder as the data spells it."""
    known = {name.casefold(): str(name) for name in names.dropna().unique()}
    if holder.strip().casefold() not in known:
        raise CrrLensError(f"No {table} has the holder {holder!r}. {nearest_names(holder, known.values())}")
    return known[holder.strip().casefold()]


def hours_of(calendar: Calendar, months: list[str], time_of_use: pd.Series) -> IntArray:
    """Month x path: the hours of each path's time of use."""
    names = pd.Index(calendar.names)
    counts = [np.bincount(_periods(calendar, month), minlength=len(names)) for month in months]
    return np.array(counts, np.int64).reshape(-1, len(names))[:, names.get_indexer(time_of_use)]


def path_months(
    data: Settlement | Case, paths: pd.DataFrame, holder: str | None = None, last_month: str | None = None
) -> PathMonths:
    """The history of `paths`, which has the columns `PATH`. Nothing after `last_month` is read."""
    case = case_of(data)
    months = [month for month in price_months(case) if month <= (last_month or month)]
    whole = hours_of(case.calendar, months, paths["time_of_use"])
    hours, payout = np.zeros(whole.shape, np.int64), np.full(whole.shape, np.nan)
    deficit, basis = np.full(whole.shape, np.nan), np.full(whole.shape, "before_offsets", object)
    period = _period_numbers(case.calendar, paths)
    for row, month in enumerate(months):
        spread = _spreads(case, month, paths)
        in_period = _periods(case.calendar, month)[:, None] == period
        counted = in_period & ~np.isnan(spread)
        hours[row] = counted.sum(axis=0)
        enough = (hours[row] >= ENOUGH_HOURS * whole[row]) & (hours[row] > 0)
        payout[row, enough] = spread.sum(axis=0, where=counted)[enough]
        if isinstance(data, Settlement):
            deficit[row], basis[row] = _deficits(data, month, paths, holder, spread, hours[row] * enough)
    monthly = case.table("auction_prices").query("term == 'monthly'")
    price = auction_usd_per_mwh(case, monthly, months, paths)
    incomplete = hours < whole
    if isinstance(data, Settlement):
        incomplete[np.isin(months, data.month_marks.query("incomplete and with_offsets").index)] = True
    return PathMonths(months, whole, hours, payout, deficit, basis, price, incomplete)


def auction_usd_per_mwh(
    case: Case, nodal: pd.DataFrame, months: list[str], paths: pd.DataFrame
) -> FloatArray:
    """Month x path: the mean price per hour in some rows of `auction_prices`, which do not price options."""
    usd, hours = np.zeros((2, len(months), len(paths)))
    if len(nodal) and months:
        wide = nodal.pivot(index=AUCTION, columns="node", values="price_usd_per_mw")
        at_source, at_sink = (_columns(wide, paths[end]) for end in ("source", "sink"))
        prices = np.where(paths["hedge_type"] == "option", np.nan, at_source - at_sink)
        parts = by_month(case, wide.index.to_frame(index=False).reset_index(names="auction"))
        periods = paths["time_of_use"].to_numpy()
        for part in parts[parts["month"].isin(months)].itertuples():
            own = (periods == part.time_of_use) & ~np.isnan(prices[part.auction])
            usd[months.index(part.month), own] += prices[part.auction, own] * part.hours / part.term_hours
            hours[months.index(part.month), own] += part.hours
    return ratio(usd, hours)


def _columns(wide: pd.DataFrame, nodes: pd.Series) -> FloatArray:
    """A column for each node, blank for one that is not there."""
    places = wide.columns.get_indexer(nodes)
    values = np.full((len(wide), len(nodes)), np.nan)
    values[:, places >= 0] = wide.to_numpy()[:, places[places >= 0]]
    return values


def _spreads(case: Case, month: str, paths: pd.DataFrame) -> FloatArray:
    """Hour x path: what 1 MW is owed, whatever the time of use."""
    prices = node_prices(case, month)
    spread = _columns(prices, paths["sink"]) - _columns(prices, paths["source"])
    options = (paths["hedge_type"] == "option").to_numpy()
    spread[:, options] = np.maximum(spread[:, options], 0.0)
    return spread


@lru_cache(maxsize=256)
def _periods(calendar: Calendar, month: str) -> IntArray:
    return _period_numbers(calendar, calendar.hours(*month_dates(month)))


def _period_numbers(calendar: Calendar, rows: pd.DataFrame) -> IntArray:
    numbers: IntArray = pd.Index(calendar.names).get_indexer(rows["time_of_use"])
    return numbers


def _deficits(
    result: Settlement,
    month: str,
    paths: pd.DataFrame,
    holder: str | None,
    spread: FloatArray,
    hours: IntArray,
) -> tuple[FloatArray, np.ndarray]:
    """Each path's deficit over its `hours`, and its basis: the holder's own CRRs where it had any."""
    facts = result.months[result.months["month"] == month]
    if (facts["rule"] == "full_funding").any():
        return np.zeros(len(paths)), np.full(len(paths), "full_funding")
    deficit = np.full(len(paths), np.nan)
    if facts["before_offsets"].all():
        return deficit, np.full(len(paths), "before_offsets")
    if holder is not None:
        own = _own_usd_per_mwh(result, holder).reindex(
            pd.MultiIndex.from_frame(paths[PATH].assign(month=month))
        )
        deficit = own.to_numpy() * hours
    is_own = ~np.isnan(deficit)
    if len(others := np.flatnonzero(~is_own & (hours > 0))):
        deficit[others] = _constraints_usd_per_mw(result, month, paths.iloc[others], spread[:, others])
    return deficit, np.where(is_own, "own", "constraints")


@remembered(16)
def _own_usd_per_mwh(result: Settlement, holder: str) -> pd.Series:
    """By path and month, the deficit on the holder's lots that ran for all of the month's covered hours."""
    lots = result.lots[(result.lots["holder"] == holder) & (result.lots["role"] == "held")]
    lots = lots[lots["notional_usd"].notna() & ~lots["trade_class"].str.startswith("sell_")]
    covered = result.case.calendar.hours(*result.case.covered_dates or month_dates(result.case.months[0]))
    whole = covered.groupby(["month", "time_of_use"]).size()
    whole = whole.reindex(pd.MultiIndex.from_frame(lots[["month", "time_of_use"]])).to_numpy()
    lots = lots[lots["hours"] + lots["hours_missing"] == whole]
    sums = lots.assign(mwh=lots["mw"] * lots["hours"]).groupby([*PATH, "month"])[["deficit_usd", "mwh"]].sum()
    return sums["deficit_usd"] / sums["mwh"]


def _constraints_usd_per_mw(
    result: Settlement, month: str, paths: pd.DataFrame, spread: FloatArray
) -> FloatArray:
    """A path loses, on each constraint that pays it, the share that all CRRs lost there."""
    case, deficit = result.case, np.zeros(len(paths))
    constraints = shadow_prices(case, month).columns.to_frame(index=False)
    if constraints.empty:
        return deficit
    cells = pd.MultiIndex.from_product(
        [[month], case.calendar.names, constraint_keys(result).codes(constraints)]
    )
    lost = _lost_shares(result).reindex(cells).fillna(0.0).to_numpy().reshape(-1, len(constraints))
    period, valued = (
        _period_numbers(case.calendar, paths),
        pd.Series([each.tobytes() for each in ~np.isnan(spread.T)]),
    )
    for pattern, alike in valued.groupby(valued).indices.items():
        nodes, values = nodal_values(case, month, pattern)
        source, sink = (nodes.get_indexer(paths[end].iloc[alike]) for end in ("source", "sink"))
        usd = values[source, period[alike]] - values[sink, period[alike]]
        deficit[alike] = (np.maximum(usd, 0.0) * lost[period[alike]]).sum(axis=1)
    return deficit


@remembered()
def _lost_shares(result: Settlement) -> pd.Series:
    """By month, time of use and constraint number, the deficit as a share of the positive values that bore it."""
    held = result.segments[result.segments["role"] == "held"]
    amounts = held[["deficit_usd"]].assign(positive_usd=held["notional_usd"].clip(lower=0))
    sums = amounts.groupby([held["month"], held["time_of_use"], constraint_keys(result).codes(held)]).sum()
    return pd.Series(ratio(sums["deficit_usd"], sums["positive_usd"]), sums.index)
