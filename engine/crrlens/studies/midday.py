"""What a midday product would pay: the on-peak block, split at some hours."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray
from crrlens.errors import CrrLensError, Mark, Note
from crrlens.metrics.dimensions import Coded, chosen_rows, holder_labels
from crrlens.metrics.measures import ratio
from crrlens.metrics.paths import (
    month_hours,
    node_prices,
    path_nodes,
    period_named,
    price_months,
    priced_nodes,
)
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.settlement.positions import lots_between, positions
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates
from crrlens.tables.coverage import market_change_notes
from crrlens.tables.diagnostics import some_of
from crrlens.tables.node_types import node_types

MIDDAY_HOURS = (10, 16)
PARTS = ("morning", "midday", "evening")
MIDDAY_CUTS = ("total", "month", "year", "holder", "path")
_AMOUNTS = (*PARTS, "on_peak", "cancelled", "larger_part")
_PATH = ["source", "sink"]
_MOST_NODES_PAIRED = 6


@dataclass(frozen=True, eq=False)
class MiddaySplit:
    """On-peak value in three parts, before any deficit offset.

    A midday product would leave the morning and evening as a second one. Where the two paid in opposite
    directions in a month, the smaller of them is *cancelled* inside today's block. `cancelled_share` is that over the
    larger in size: 0 if they agree, and 100% if nothing is left.

    Attributes:
        hours_ending: The first and last hour of the midday part.
        rows: By `month`, `source` and `sink`, and by `holder` for CRRs. Amounts end in `_usd` for CRRs, and
            in `_usd_per_mw` for 1 MW on a path: `morning`, `midday`, `evening`, their sum `on_peak`,
            `cancelled` and `larger_part`. `hours_missing` counts on-peak hours without both prices.
        marks: The labels that must stand beside the figures.
        notes: What is missing.
    """

    hours_ending: tuple[int, int]
    rows: pd.DataFrame = field(repr=False)
    marks: tuple[Mark, ...]
    notes: tuple[Note, ...]

    @property
    def suffix(self) -> str:
        """The unit in which the amounts' names end."""
        return "_usd" if "holder" in self.rows else "_usd_per_mw"

    def by(self, *names: str) -> pd.DataFrame:
        """The parts, `cancelled_share` and whether a row is `incomplete`.

        Args:
            names: Any of `MIDDAY_CUTS`. Amounts per MW do not add up over paths, so they always keep the path.

        Returns:
            The columns of `names`, then the sums of `rows`.

        Raises:
            CrrLensError: A name is not known, or is `holder` and the split is of paths.
        """
        if "holder" not in self.rows:
            if "holder" in names:
                raise CrrLensError("A split by holder needs the table `crrs`, and no path of your own.")
            names = ("path", *names)
        keys = cut_columns(names)
        amounts = [name + self.suffix for name in _AMOUNTS]
        groups = self.rows.assign(total="", year=self.rows["month"].str[:4]).groupby(keys or "total")
        table = groups[[*amounts, "hours_missing"]].sum(min_count=1).reset_index(drop=not keys)
        table.insert(len(table.columns) - 1, "cancelled_share", ratio(table[amounts[-2]], table[amounts[-1]]))
        return table.assign(incomplete=table["hours_missing"] > 0)


def split_on_peak(
    case: Case,
    hours_ending: Sequence[int] = MIDDAY_HOURS,
    selection: Selection = EVERYTHING,
    *,
    paths: Iterable[tuple[str, str]] = (),
) -> MiddaySplit:
    """Split what the on-peak block paid into morning, midday and evening.

    Args:
        case: It needs only `prices`. With `crrs`, the split is of the on-peak CRRs that were held.
        hours_ending: The first and last hour of the midday part.
        selection: Its period, holders and participant types apply.
        paths: Pairs of source and sink, to split 1 MW on each instead. Without these or `crrs`: the paths
            between the trading hubs.

    Returns:
        The parts by month and path, which `MiddaySplit.by` sums.

    Raises:
        MissingTableError: The case has no `prices`.
        CrrLensError: The hours leave a part empty, or a node, or the period, has no price.

    Examples:
        >>> import crrlens
        >>> march = Selection("2019-03", "2019-03")
        >>> row = split_on_peak(crrlens.load(), (10, 16), march).by("total").iloc[0]
        >>> bool(np.isclose(row["morning_usd"] + row["midday_usd"] + row["evening_usd"], row["on_peak_usd"]))
        True
    """
    case.require("The midday study", "prices")
    first, last = checked_hours(case, hours_ending)
    if not (months := selection.months_among(price_months(case))):
        known = price_months(case)
        raise CrrLensError(f"No month of the period has prices. They run from {known[0]} to {known[-1]}.")
    pairs = [path_nodes(case, *path) for path in paths]
    if case.has("crrs") and not pairs:
        held = on_peak_lots(case, positions(case), selection)
        parts = [
            _of_crrs(case, month, lots_between(held, month_dates(month)), first, last) for month in months
        ]
    else:
        one_mw = pd.DataFrame(list(dict.fromkeys(pairs or _hub_paths(case))), columns=_PATH)
        parts = [_of_paths(case, month, one_mw, first, last) for month in months]
    rows = pd.concat(parts, ignore_index=True)
    if rows.empty:
        raise CrrLensError("No on-peak CRR of those holders is live in the months with prices.")
    notes = list(market_change_notes(month_dates(months[-1])[0]))
    if len(gaps := rows.loc[rows["hours_missing"] > 0, "month"].unique()):
        notes.append(Note(f"Some on-peak hours have no price in {some_of(gaps)}. The parts leave them out."))
    marks = (*(mark for mark in case.marks if mark is not Mark.ESTIMATED), Mark.BEFORE_OFFSETS)
    return MiddaySplit((first, last), rows, marks, tuple(notes))


def cut_columns(names: Sequence[str]) -> list[str]:
    if wrong := [name for name in names if name not in MIDDAY_CUTS]:
        raise CrrLensError(f"The parts cannot be cut by {wrong[0]!r}. Use {', '.join(MIDDAY_CUTS)}.")
    columns = {"path": _PATH, "total": []}
    return [column for name in dict.fromkeys(names) for column in columns.get(name, [name])]


def on_peak_hours(case: Case) -> list[int]:
    """The hours ending that are on-peak on some day."""
    name = period_named(case, "ON")
    hours = {hour for period in case.calendar.periods if period.name == name for hour in period.hours_ending}
    return sorted(hours or range(1, 25))


def checked_hours(case: Case, hours_ending: Sequence[int]) -> tuple[int, int]:
    block = on_peak_hours(case)
    if len(hours_ending) == 2 and set(hours_ending) <= set(block):
        first, last = map(int, hours_ending)
        if first <= last and (first, last) != (block[0], block[-1]):
            return first, last
    raise CrrLensError(
        f"Hours ending {'-'.join(map(str, hours_ending))} do not split the on-peak block, which runs from "
        f"{block[0]} to {block[-1]}. Give a first and last hour within it, such as 10-16."
    )


def on_peak_lots(case: Case, lots: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """The on-peak lots that the selected holders held."""
    lots = lots[(lots["role"] == "held") & (lots["time_of_use"] == period_named(case, "ON"))]
    labels = holder_labels(case, lots["holder"]) | {"month": Coded.of(pd.Series("", lots.index))}
    return lots[chosen_rows(labels, selection.where(month=None, paths=()))]


def _hub_paths(case: Case) -> list[tuple[str, str]]:
    nodes = pd.Index(priced_nodes(case)["prices"])
    hubs = nodes[(node_types(case, nodes) == "trading_hub").to_numpy()]
    ends = hubs if len(hubs) > 1 else nodes
    if not 1 < len(ends) <= _MOST_NODES_PAIRED:
        raise CrrLensError("The case has no CRRs, and no trading hubs to stand in. Name a source and a sink.")
    return list(combinations(ends[::-1], 2))


def _of_paths(case: Case, month: str, paths: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    start, end = month_dates(month)
    lots = paths.assign(start_date=start, end_date=end, hedge_type="obligation")
    amounts, missing = _per_mw(case, month, lots, first, last)
    table = paths.join(amounts.add_suffix("_usd_per_mw")).assign(hours_missing=missing)
    return table.assign(month=month)[["month", *table.columns]]


def _of_crrs(case: Case, month: str, lots: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    amounts, missing = _per_mw(case, month, lots, first, last)
    table = amounts.mul(lots["mw"], axis="index").add_suffix("_usd").assign(hours_missing=missing)
    keys = lots.assign(month=month)[["month", "holder", *_PATH]]
    return table.groupby([keys[name] for name in keys]).sum(min_count=1).reset_index()


def _per_mw(
    case: Case, month: str, lots: pd.DataFrame, first: int, last: int
) -> tuple[pd.DataFrame, FloatArray]:
    """Each lot's amounts for 1 MW, blank if no hour has both prices, and its hours without them."""
    hours = month_hours(case, [month])
    on_peak: BoolArray = (hours["time_of_use"] == period_named(case, "ON")).to_numpy()
    prices, hours = node_prices(case, month)[on_peak], hours[on_peak]
    by_node = np.vstack([prices.to_numpy().T, np.full(len(prices), np.nan)])  # the last row is for -1
    source, sink = (prices.columns.get_indexer(lots[end]) for end in _PATH)
    payout = by_node[sink] - by_node[source]
    options = (lots["hedge_type"] == "option").to_numpy()
    payout[options] = np.maximum(payout[options], 0.0)
    dates, hour = hours["date"].to_numpy(), hours["hour_ending"].to_numpy()
    live = (lots[["start_date"]].to_numpy() <= dates) & (dates <= lots[["end_date"]].to_numpy())
    valued = live & ~np.isnan(payout)
    in_part = np.column_stack([hour < first, (first <= hour) & (hour <= last), hour > last])
    parts = np.where(valued, payout, 0.0) @ in_part
    parts[live.any(axis=1) & ~valued.any(axis=1)] = np.nan
    midday, rest = parts[:, 1], parts[:, 0] + parts[:, 2]
    larger = np.maximum(np.abs(midday), np.abs(rest))
    cancelled = np.minimum(np.abs(midday), np.abs(rest)) * (midday * rest < 0)
    amounts = np.column_stack([parts, midday + rest, cancelled, larger])
    return pd.DataFrame(amounts, lots.index, list(_AMOUNTS)), (live & ~valued).sum(axis=1)
