"""Scatter plots."""

from crrlens_app.charts.drawing.parts import (
    Spec,
    escape,
    note,
    subset,
    tooltips,
    value_axis,
)
from crrlens_app.charts.formats import plain
from crrlens_app.charts.kinds import Scatter
from crrlens_app.charts.labels import value_label
from crrlens_app.charts.palette import Theme
from crrlens_app.charts.text import shorten

_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "cross")


def scatter(chart: Scatter, theme: Theme) -> tuple[list[Spec], Spec]:
    rows, (x, y) = chart.shown, chart.measures
    shared: Spec = {
        "type": "scatter",
        "mode": "markers",
        "x": plain(rows[x.column]),
        "y": plain(rows[y.column]),
    }
    shared |= tooltips(chart, [chart.point, chart.colour_by], chart.measures) | {"cliponaxis": False}
    marker = {
        "size": 10 if len(rows) < 200 else 5,
        "opacity": 0.85,
        "line": {"color": theme.paper, "width": 1},
    }
    traces = [
        subset(shared, keep)
        | {"name": escape(value_label(name, chart.colour_by))}
        | {"marker": {**marker, "color": colour, "symbol": _SYMBOLS[n % len(_SYMBOLS)]}}
        for n, (name, colour, keep) in enumerate(chart.groups(theme))
    ]
    both = [*rows[x.column], *rows[y.column]]
    layout: Spec = {"height": 400, "showlegend": bool(chart.colour_by), "annotations": []}
    for name, one in (("xaxis", x), ("yaxis", y)):
        values = both if chart.diagonal else rows[one.column]
        layout[name] = value_axis(values, chart.unit_of(one.column), theme, chart.heading_of(one.column))
    if chart.diagonal:
        low, high = layout["xaxis"]["range"]
        line = {"color": theme.muted, "width": 1, "dash": "dash"}
        layout["shapes"] = [{"type": "line", "x0": low, "y0": low, "x1": high, "y1": high, "line": line}]
        end = {"x": high, "y": high, "xanchor": "right", "yanchor": "bottom"}
        layout["annotations"].append(note(chart.diagonal, theme, **end))
        layout["margin"] = {"l": 4, "r": 12, "t": 22, "b": 4, "pad": 4}
    middle = sum(layout["xaxis"]["range"]) / 2
    for position in chart.outliers:
        row = rows.loc[position]
        side = (
            {"xanchor": "right", "xshift": -6} if row[x.column] > middle else {"xanchor": "left", "xshift": 6}
        )
        text = shorten(value_label(row[chart.point], chart.point), 26)
        layout["annotations"].append(note(text, theme, x=row[x.column], y=row[y.column], **side))
    return traces, layout
