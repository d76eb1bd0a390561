"""Columns and lines over time."""

import math
import textwrap
from typing import Any

import pandas as pd

from crrlens_app.charts.drawing.parts import (
    Spec,
    axis,
    axis_title,
    escape,
    fill,
    reference_line,
    tooltips,
    value_axis,
)
from crrlens_app.charts.formats import Unit, plain
from crrlens_app.charts.kinds import Trend
from crrlens_app.charts.labels import market_time, value_label
from crrlens_app.charts.palette import GAIN, LOSS, Theme
from crrlens_app.charts.text import are_months, month_ticks

_MOST_MARKERS = 40


def trend(chart: Trend, theme: Theme) -> tuple[list[Spec], Spec]:
    rows, drawn = chart.shown, chart.measures
    x, x_axis = across(rows[chart.x], chart.label_of(chart.x), theme)
    shared = {"x": x, **tooltips(chart, [chart.x], chart.measures)}
    traces: list[Spec] = []
    for n, (one, colour) in enumerate(zip(drawn, chart.colours(theme), strict=True)):
        y = plain(rows[one.column])
        trace: Spec = {**shared, "y": y, "name": escape(one.label)}
        if n >= len(chart.columns):
            trace["symbol"] = ["circle-open" if flag else "circle" for flag in chart.incomplete]
            broken = _with_gaps(trace, rows[chart.x]) if len(rows) == len(chart.data) else trace
            symbols = [symbol or "circle" for symbol in broken.pop("symbol")]
            traces.append(broken | _line(broken["y"], colour, one.dashed, symbols))
        else:
            signed = one.colour in (GAIN, LOSS)
            fills = [theme.signed(one.colour, value or 0) for value in y] if signed else colour
            traces.append(trace | {"type": "bar", "marker": fill(fills, chart.incomplete, theme)})
    heading = chart.heading_of(drawn[0].column) if len(drawn) == 1 else chart.unit.symbol
    title = "" if chart.unit in (Unit.USD, Unit.SHARE) else heading
    return traces, {
        "xaxis": x_axis,
        "yaxis": value_axis(chart.extremes, chart.unit, theme, title),
        "barmode": "relative" if chart.stacked else "group",
        "bargap": 0.6 if len(rows) < 4 else 0.28 if len(rows) < 100 else 0,
        "showlegend": len(chart.measures) > 1,
        **reference_line(chart.reference, "y", theme),
    }


def across(values: pd.Series, title: str, theme: Theme) -> tuple[list[Any], Spec]:
    """Positions along the horizontal axis, and that axis."""
    if pd.api.types.is_datetime64_any_dtype(values) and len(values) > 7:
        stops = [
            {"dtickrange": [None, 86_399_999], "value": "%H:%M<br>%b %-d"},
            {"dtickrange": [86_400_000, 2_400_000_000], "value": "%b %-d<br>%Y"},
            {"dtickrange": [2_400_000_001, None], "value": "%b<br>%Y"},
        ]
        times = list(market_time(values).dt.strftime("%Y-%m-%d %H:%M"))
        return times, axis(theme, type="date", tickformatstops=stops, tickangle=0, ticks="outside", ticklen=3)
    numeric = pd.api.types.is_numeric_dtype(values)
    if are_months(list(values)):
        ticks = month_ticks(list(values))
    else:
        step = math.ceil(len(values) / (13 if numeric else 8))
        width = max(70 // min(len(values), 8), 9)
        names = [value_label(value, str(values.name)) for value in values]
        ticks = {
            n: textwrap.fill(names[n], width, break_long_words=False) for n in range(0, len(names), step)
        }
    return list(range(len(values))), axis(
        theme,
        tickvals=list(ticks),
        ticktext=[escape(text).replace("\n", "<br>") for text in ticks.values()],
        tickangle=0,
        range=[-0.6, len(values) - 0.4],
        title=axis_title(title if numeric else "", theme),
    )


def _with_gaps(trace: Spec, times: pd.Series) -> Spec:
    """Break a line where hours or days are missing, so that it claims nothing about them."""
    if not pd.api.types.is_datetime64_any_dtype(times):
        return trace
    steps = times.diff()
    after_gap = list(steps > 1.5 * steps[steps > pd.Timedelta(0)].min())

    def spaced(items: list[Any]) -> list[Any]:
        pairs = zip(items, after_gap, strict=True)
        return [one for item, gap in pairs for one in ((None, item) if gap else (item,))]

    return {name: spaced(value) if isinstance(value, list) else value for name, value in trace.items()}


def _line(y: list[float | None], colour: str, dashed: bool, symbols: list[str]) -> Spec:
    """A long line has markers only where a value stands alone between gaps, and would be unseen."""
    padded = [None, *y, None]
    alone = [5 if padded[n] is None and padded[n + 2] is None else 0 for n in range(len(y))]
    few = len(y) <= _MOST_MARKERS
    return {
        "type": "scatter",
        "mode": "lines+markers" if (few and not dashed) or any(alone) else "lines",
        "line": {"color": colour, "width": 2.2 if few else 1.4, "dash": "dash" if dashed else "solid"},
        "marker": {"color": colour, "size": 7 if few else alone, "opacity": 1, "line": {"width": 0}}
        | ({"symbol": symbols, "line": {"width": 2}} if "circle-open" in symbols else {}),
    }
