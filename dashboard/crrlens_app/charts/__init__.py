"""Descriptions of charts, and their Plotly figures. No Streamlit and no money arithmetic.

    chart = Trend(title="Rent fell short in 3 of 12 months", data=by_month, x="month",
                  columns=["rent_usd"], lines=["notional_usd"], key="month", marks=result.marks)
    figure = to_plotly(chart, dark=False)

The figure has no title: the page draws `title`, `subtitle`, `footnote` and `marks`, so that they wrap.
`chart.clicked(point)` turns a selected point back into its `key`, and `chart.readable()` is its download.
"""

from typing import TYPE_CHECKING

from crrlens_app.charts.chart import Chart, Reference, pivot
from crrlens_app.charts.diagrams import Flow, Map
from crrlens_app.charts.exhibit import Exhibit, Figure, Figures, Findings, Series, Table
from crrlens_app.charts.formats import BLANK, Unit, money, number, percent, plural
from crrlens_app.charts.kinds import Bars, HeatMap, Scatter, Trend, Waterfall
from crrlens_app.charts.labels import (
    Field,
    cell_text,
    define,
    define_values,
    definition,
    label,
    period_label,
    unit_of,
    value_label,
)
from crrlens_app.charts.palette import DARK, GAIN, LIGHT, LOSS

if TYPE_CHECKING:
    import plotly.graph_objects as go

PLOTLY_CONFIG = {"displayModeBar": False, "responsive": True}


def to_plotly(chart: Chart, *, dark: bool = False) -> "go.Figure":
    """Show it with `theme=None` and `config=PLOTLY_CONFIG`, unless `chart.empty`.

    Args:
        chart: What to draw.
        dark: For a dark page.
    """
    import plotly.graph_objects as go

    from crrlens_app.charts.drawing import draw

    # Checking each property takes longer than everything else on a page; the tests do it instead.
    return go.Figure(draw(chart, DARK if dark else LIGHT), _validate=False)


__all__ = [
    "BLANK", "DARK", "GAIN", "LIGHT", "LOSS", "PLOTLY_CONFIG", "Bars", "Chart", "Exhibit", "Field", "Figure",
    "Figures", "Findings", "Flow", "HeatMap", "Map", "Reference", "Scatter", "Series", "Table",
    "Trend", "Unit", "Waterfall", "cell_text", "define", "define_values", "definition", "label", "money",
    "number", "percent", "period_label", "pivot", "plural", "to_plotly", "unit_of", "value_label",
]  # fmt: skip
