"""Plotly figures, as plain dictionaries, for each kind of chart."""

from collections.abc import Callable
from typing import Any

from crrlens_app.charts import diagrams, kinds
from crrlens_app.charts.chart import Chart
from crrlens_app.charts.drawing import areas, grid, points, rows, trend
from crrlens_app.charts.drawing.parts import Spec, base_layout
from crrlens_app.charts.palette import Theme

_DRAW: dict[type, Callable[[Any, Theme], tuple[list[Spec], Spec]]] = {
    kinds.Trend: trend.trend,
    kinds.Bars: rows.bars,
    kinds.Waterfall: rows.waterfall,
    kinds.Scatter: points.scatter,
    diagrams.Map: grid.grid,
    kinds.HeatMap: areas.heat_map,
    diagrams.Flow: areas.flow,
}


def draw(chart: Chart, theme: Theme) -> Spec:
    hidden: Spec = {"xaxis": {"visible": False}, "yaxis": {"visible": False}}
    traces, layout = ([], hidden) if chart.empty else _DRAW[type(chart)](chart, theme)
    layout = base_layout(theme) | layout
    layout["height"] = chart.height or layout["height"]
    return {"data": traces, "layout": layout}
