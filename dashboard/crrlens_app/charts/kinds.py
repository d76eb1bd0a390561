"""The kinds of chart. Each names the columns of its `data` that it draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from crrlens.catalogue import AddsUp, measures
from crrlens_app.charts.chart import Chart, OneSeries, Reference, class_colours, row_sizes
from crrlens_app.charts.exhibit import MOST_POINTS, OTHER, SeriesLike
from crrlens_app.charts.palette import GAIN, LOSS, Theme


@dataclass(frozen=True, eq=False, kw_only=True)
class Trend(Chart):
    """Columns, lines or both on one axis. See `pivot` for long data.

    Attributes:
        x: The column that names a row: a month, date, hour or any category.
        columns: The series drawn as columns.
        lines: Those drawn as lines.
        stacked: Whether the columns are stacked.
        reference: A level to compare against.
    """

    x: str
    columns: Sequence[SeriesLike] = ()
    lines: Sequence[SeriesLike] = ()
    stacked: bool = False
    reference: Reference | None = None

    @property
    def dimensions(self) -> list[str]:
        return [self.x]

    @property
    def given_series(self) -> Sequence[SeriesLike]:
        return [*self.columns, *self.lines]

    @property
    def _stack_size(self) -> int:
        return len(self.columns) if self.stacked else 0

    def colours(self, theme: Theme) -> list[str]:
        """One for each series. Grey is too faint for a line, which is drawn in ink instead."""
        count, grey = len(self.columns), theme.colour("grey")
        colours = theme.colours([one.colour for one in self.measures])
        lines = [theme.ink if colour == grey else colour for colour in colours[count:]]
        return colours[:count] + lines

    @cached_property
    def shown(self) -> pd.DataFrame:
        """Past the limit on points, the row with the largest value of each run of rows, so peaks stay."""
        most = MOST_POINTS // max(len(self.measures), 1)
        if len(self.data) <= most:
            return self.data
        runs = np.arange(len(self.data)) * most // len(self.data)
        return self.data.loc[row_sizes(self).groupby(runs).idxmax()]


@dataclass(frozen=True, eq=False, kw_only=True)
class Bars(Chart):
    """Horizontal bars, ranked.

    Attributes:
        category: The column that names a row.
        series: One bar in each row for each.
        stacked: Whether they are stacked.
        colour_by: A column of classes, such as `participant_type`, that colours a single series.
        top: How many rows are kept, by size.
        other: Whether the rest make one bar, where the unit can be summed, so that the total holds.
        sort: Rank by the first series, or by the sum if stacked. Otherwise the first rows are kept, in order.
        reference: A level to compare against.
    """

    category: str
    series: Sequence[SeriesLike]
    stacked: bool = False
    colour_by: str = ""
    top: int = 10
    other: bool = True
    sort: bool = True
    reference: Reference | None = None

    @property
    def dimensions(self) -> list[str]:
        return [self.category, self.colour_by]

    @property
    def given_series(self) -> Sequence[SeriesLike]:
        return self.series

    @property
    def _stack_size(self) -> int:
        return len(self.series) if self.stacked else 0

    def classes(self, theme: Theme) -> dict[Any, str]:
        """The colour of each class in `colour_by`; none if the names already say the class."""
        if self.colour_by in ("", self.category) or len(self.measures) > 1:
            return {}
        return class_colours(self.shown[self.colour_by], theme)

    def fills(self, theme: Theme) -> list[list[str]]:
        """For each series, the colour of each bar."""
        rows, grey = self.shown, theme.colour("other")
        if self.colour_by and len(self.measures) == 1:
            colours = class_colours(rows[self.colour_by].drop(OTHER, errors="ignore"), theme)
            return [[colours.get(name, grey) for name in rows[self.colour_by]]]
        colours_of_series = theme.colours([one.colour for one in self.measures])
        fills = [
            [theme.signed(one.colour, v) if one.colour in (GAIN, LOSS) else colour for v in rows[one.column]]
            for one, colour in zip(self.measures, colours_of_series, strict=True)
        ]
        if OTHER in rows.index and len(fills) == 1:
            fills[0][-1] = grey
        return fills

    @cached_property
    def shown(self) -> pd.DataFrame:
        columns = [one.column for one in self.measures]
        summed = self.other and all(self.unit_of(column).additive for column in columns)
        count = len(self.data) if summed and len(self.data) == self.top + 1 else self.top
        kept = self.data.head(count)
        if self.sort:
            kept = self.data.loc[row_sizes(self).nlargest(count).index]
            rank = kept[columns if self.stacked else columns[:1]].sum(axis=1, min_count=1)
            kept = kept.loc[rank.sort_values(ascending=bool(rank.max() <= 0), kind="stable").index]
        rest = self.data.drop(kept.index)
        if rest.empty or not summed:
            return kept
        other = {self.category: f"{len(rest):,} others", **rest[columns].sum(min_count=1)}
        return pd.concat([kept.astype({self.category: object}), pd.DataFrame(other, index=[OTHER])])


@dataclass(frozen=True, eq=False, kw_only=True)
class Waterfall(OneSeries):
    """Steps of `value`, in order.

    Attributes:
        step: The column that names them.
        totals: The steps that hold a level and stand on zero; the others hold a change.
        rising: `GAIN` if a step up is good, `LOSS` if it is bad.
    """

    step: str
    totals: Sequence[str] = ()
    rising: str = GAIN

    @property
    def dimensions(self) -> list[str]:
        return [self.step]

    @cached_property
    def spans(self) -> list[tuple[float, float, str]]:
        """Where each bar starts and ends, and its colour role. An unknown step has no length."""
        spans, level = [], 0.0
        for step, value in zip(self.data[self.step], self.data[self.measures[0].column], strict=True):
            start = 0.0 if step in self.totals else level
            level = start + (0.0 if pd.isna(value) else value)
            good = (level >= start) == (self.rising == GAIN)
            spans.append((start, level, "total" if step in self.totals else "good" if good else "bad"))
        return spans

    @property
    def step_texts(self) -> list[str]:
        """The values as text; a step up has a plus sign."""
        pairs = zip(self.texts(self.measures[0].column), self.spans, strict=True)
        return [("+" if end > start and role != "total" else "") + text for text, (start, end, role) in pairs]


@dataclass(frozen=True, eq=False, kw_only=True)
class Scatter(Chart):
    """A point for each row.

    Attributes:
        x: The series across.
        y: The series upward.
        point: The column that names a point.
        colour_by: A column of classes.
        diagonal: The label of the 45-degree line; empty draws none.
    """

    x: SeriesLike
    y: SeriesLike
    point: str
    colour_by: str = ""
    diagonal: str = ""

    @property
    def dimensions(self) -> list[str]:
        return [self.point, self.colour_by]

    @property
    def given_series(self) -> Sequence[SeriesLike]:
        return [self.x, self.y]

    def groups(self, theme: Theme) -> list[tuple[Any, str, pd.Series]]:
        """Each class with its colour and its rows. The largest comes first, to lie beneath the others."""
        if not self.colour_by:
            every = pd.Series(True, index=self.shown.index)
            return [(self.measures[1].label, theme.colour(self.measures[1].colour), every)]
        names = self.shown[self.colour_by].astype(object).fillna("unknown")
        groups = [(name, colour, names == name) for name, colour in class_colours(names, theme).items()]
        return sorted(groups, key=lambda group: -group[2].sum())

    @property
    def outliers(self) -> list[int]:
        """Up to four rows worth naming: far out, and with no other point where the name would stand."""
        x, y = (self.shown[one.column].astype(float) for one in self.measures)
        interest = (y - x).abs() if self.diagonal else y.abs()
        spans = [max(one.max(), 0) - min(one.min(), 0) or 1.0 for one in (x, y)]
        width, height = [max(spans)] * 2 if self.diagonal else spans
        return [
            int(row)
            for row in interest.nlargest(8).index
            if (((x - x[row]).abs() < 0.3 * width) & ((y - y[row]).abs() < 0.045 * height)).sum() == 1
        ][:4]

    @cached_property
    def shown(self) -> pd.DataFrame:
        known = self.data.dropna(subset=[one.column for one in self.measures])
        return known.loc[row_sizes(self)[known.index].nlargest(MOST_POINTS).index].sort_index()


@dataclass(frozen=True, eq=False, kw_only=True)
class HeatMap(OneSeries):
    """A row for each cell, such as `date` by `hour_ending`. A cell without a row stays blank.

    With values of both signs the colours diverge: as `GAIN`, unless the series' colour is `LOSS`.

    Attributes:
        x: The column across.
        y: The column down.
        levels: For values that stand for classes: the name and colour of each.
    """

    x: str
    y: str
    levels: Mapping[float, tuple[str, str]] = field(default_factory=dict)

    @property
    def dimensions(self) -> list[str]:
        return [self.x, self.y]

    @cached_property
    def shown(self) -> pd.DataFrame:
        """Past the limit on points, the last values of `x`."""
        across, down = self._axis(self.data, self.x), self._axis(self.data, self.y)
        most = max(MOST_POINTS // max(len(down), 1), 1)
        return self.data if len(across) <= most else self.data[self.data[self.x].isin(across[-most:])]

    @cached_property
    def grid(self) -> pd.DataFrame:
        """The values with `y` down and `x` across. Rows that share a cell are summed, or else averaged."""
        cells = self.shown.groupby([self.y, self.x], observed=True)[self.measures[0].column]
        values = cells.sum(min_count=1) if self.is_summed else cells.mean()
        rows, columns = self._axis(self.shown, self.y), self._axis(self.shown, self.x)
        return values.unstack().reindex(index=rows, columns=columns).astype(float)

    @property
    def is_summed(self) -> bool:
        """Whether `profile` gives sums, and not means."""
        known = measures().get(self.measures[0].column)
        return known.adds_up is AddsUp.SUM if known else self.unit.additive

    def profile(self, along: str) -> pd.Series:
        """The map folded on to one axis, as a slide draws it and as a title must quote it."""
        values = self.data.groupby(along, observed=True)[self.measures[0].column]
        return values.sum(min_count=1) if self.is_summed else values.mean()

    def peak(self, along: str) -> tuple[Any, float]:
        """Where the `profile` is highest, or lowest if it is nowhere above zero, and its value there."""
        values = self.profile(along).dropna()
        place = values.idxmax() if values.max() > 0 else values.idxmin()
        return place, float(values[place])

    @property
    def scale(self) -> tuple[str, float]:
        """The colour role, and the size at which the colour is full."""
        values, role = self.grid.stack().dropna(), self.measures[0].colour
        if (values < 0).any() and role != LOSS:
            role = GAIN
        return role, float(values.abs().max()) if values.any() else 1.0

    @staticmethod
    def _axis(rows: pd.DataFrame, column: str) -> pd.Index:
        """Every day or hour in its range; months in order; other categories as they come."""
        values = pd.Index(rows[column].dropna().unique())
        if values.empty:
            return values
        if column == "hour_ending":
            return pd.RangeIndex(1, max(int(values.max()), 24) + 1)
        if isinstance(values, pd.DatetimeIndex) and values.is_normalized:
            return pd.date_range(values.min(), values.max(), unit=values.unit)
        return values.sort_values() if column == "month" or values.dtype.kind in "iufM" else values
