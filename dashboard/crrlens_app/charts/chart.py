"""What all drawn exhibits share, and long data made wide for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crrlens_app.charts.exhibit import Exhibit, Series, SeriesLike
from crrlens_app.charts.labels import unit_of, value_label
from crrlens_app.charts.palette import Theme


@dataclass(frozen=True)
class Reference:
    """A level to compare against, such as 100% or a break-even price.

    Attributes:
        value: Its place on the value axis.
        label: Its name on the chart.
    """

    value: float
    label: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart(Exhibit):
    """An exhibit that is drawn.

    Attributes:
        height: In pixels; the default suits the kind.
    """

    height: int | None = None

    @property
    def extremes(self) -> list[float]:
        """The values that the value axis must reach."""
        values = self.shown[[one.column for one in self.measures]].astype(float)
        stack = values.iloc[:, : self._stack_size]
        ends = [*values.min(), *values.max()]
        ends += [stack.clip(upper=0).sum(axis=1).min(), stack.clip(lower=0).sum(axis=1).max()]
        if reference := getattr(self, "reference", None):
            ends.append(reference.value)
        return [float(end) for end in ends if np.isfinite(end)]

    @property
    def _stack_size(self) -> int:
        """How many of the first series are stacked."""
        return 0


@dataclass(frozen=True, eq=False, kw_only=True)
class OneSeries(Chart):
    """A chart of one column, `value`."""

    value: SeriesLike

    @property
    def given_series(self) -> Sequence[SeriesLike]:
        return [self.value]


def pivot(rows: pd.DataFrame, index: str, by: str, value: str) -> tuple[pd.DataFrame, list[Series]]:
    """Long rows as a column for each class in `by`, and the series that draw those columns.

    Args:
        rows: Long data.
        index: The column that names a row of the result.
        by: The column of classes.
        value: The column to sum.
    """
    rows = rows.assign(**{by: rows[by].astype(object).fillna("unknown").astype(str)})
    wide = rows.groupby([index, by], observed=True)[value].sum(min_count=1).unstack()
    wide = wide.reindex(rows[index].drop_duplicates()).rename_axis(columns=None)
    series = [Series(one, value_label(one, by), one, unit_of(value)) for one in rows[by].unique()]
    return wide[[one.column for one in series]].reset_index(), series


def row_sizes(chart: Chart) -> pd.Series:
    """Each row's largest value in size, or the sum of them if stacked; -1 where none is known."""
    values = chart.data[[one.column for one in chart.measures]].astype(float).abs()
    sizes = values.sum(axis=1, min_count=1) if getattr(chart, "stacked", False) else values.max(axis=1)
    return sizes.fillna(-1.0)


def class_colours(names: pd.Series, theme: Theme) -> dict[Any, str]:
    classes = sorted(names.dropna().unique(), key=str)
    return dict(zip(classes, theme.colours([str(name) for name in classes]), strict=True))
