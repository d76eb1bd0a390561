"""The pieces that all figures share: text, axes, legend and tooltips."""

import html
from collections.abc import Iterable
from typing import Any

import pandas as pd

from crrlens_app.charts.chart import Chart, Reference
from crrlens_app.charts.exhibit import Series
from crrlens_app.charts.formats import Unit, is_blank, nice_ticks, plain, tick_labels
from crrlens_app.charts.palette import Theme

Spec = dict[str, Any]
FONT = '"Source Sans", "Source Sans Pro", "Segoe UI", Carlito, Helvetica, Arial, sans-serif'


def escape(text: str) -> str:
    """Plotly reads tags, `%{...}` templates and `$...$` mathematics in any text."""
    return html.escape(text, quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def base_layout(theme: Theme) -> Spec:
    return {
        "template": {},
        "height": 320,
        "font": {"family": FONT, "size": 13, "color": theme.ink},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 4, "r": 12, "t": 10, "b": 4, "pad": 4},
        "showlegend": False,
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.02,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "hovermode": "closest",
        "hoverlabel": {
            "bgcolor": theme.paper,
            "bordercolor": theme.muted,
            "align": "left",
            "font": {"family": FONT, "size": 13, "color": theme.ink},
        },
        "dragmode": False,
    }


def axis(theme: Theme, **settings: Any) -> Spec:
    quiet = {"showgrid": False, "zeroline": False, "fixedrange": True, "automargin": True, "ticks": ""}
    return {**quiet, "tickfont": {"color": theme.muted, "size": 12}, **settings}


def axis_title(text: str, theme: Theme) -> Spec:
    return {"text": escape(text), "font": {"color": theme.muted, "size": 12}, "standoff": 8}


def value_axis(values: Iterable[Any], unit: Unit, theme: Theme, title: str = "", room: float = 0.0) -> Spec:
    """An axis from zero with round ticks. `room` is the share of the range kept free for labels on bars."""
    known = [0.0, *(value for value in plain(values) if value is not None)]
    low, high = min(known), max(known)
    ticks = nice_ticks(low, high, unit, most=8)
    span = (high - low) or 1.0
    margin = span * (room or 0.05)
    ends = [low - margin if low < 0 else low, high + margin if high > 0 or low == 0 else high]
    return axis(
        theme,
        range=ends,
        tickvals=ticks,
        ticktext=[escape(text) for text in tick_labels(ticks, unit)],
        tickangle=0,
        showgrid=True,
        gridcolor=theme.grid,
        zeroline=True,
        zerolinecolor=theme.muted,
        zerolinewidth=1,
        title=axis_title(title, theme),
    )


def tooltips(chart: Chart, heading: Iterable[str], series: Iterable[Series]) -> Spec:
    """Each row's names and exact values, and its position for a click."""
    names = [chart.texts(column) for column in heading if column]
    lines = [[f"<b>{escape(text)}</b>" for text in names[0]], *([*map(escape, more)] for more in names[1:])]
    for one in series:
        lines.append([escape(f"{one.label}: {text}") for text in chart.texts(one.column, exact=True)])
    lines.append(["<i>Incomplete data</i>" if flag else "" for flag in chart.incomplete])
    return {
        "hovertext": ["<br>".join(filter(None, parts)) for parts in zip(*lines, strict=True)],
        "hoverinfo": "text",
        "customdata": [[int(position)] for position in chart.shown.index],
    }


def fill(colours: str | list[str], incomplete: list[bool], theme: Theme) -> Spec:
    """The marker of bars. Those that rest on incomplete data are hatched."""
    marker: Spec = {"color": colours, "line": {"width": 0}}
    if any(incomplete):
        shapes = ["/" if flag else "" for flag in incomplete]
        hatch = {"fillmode": "overlay", "fgcolor": theme.paper, "fgopacity": 1, "size": 7, "solidity": 0.55}
        marker["pattern"] = {"shape": shapes, **hatch}
    return marker


def subset(spec: Spec, keep: pd.Series) -> Spec:
    """The same trace for some of its rows."""
    return {
        name: [item for item, kept in zip(value, keep, strict=True) if kept]
        if isinstance(value, list)
        else value
        for name, value in spec.items()
    }


def reference_line(reference: Reference | None, along: str, theme: Theme) -> Spec:
    """`along` is the value axis, `x` or `y`."""
    if reference is None or is_blank(reference.value):
        return {"shapes": [], "annotations": []}
    across = "y" if along == "x" else "x"
    line = {f"{along}0": reference.value, f"{along}1": reference.value, f"{across}0": 0, f"{across}1": 1}
    style = {"color": theme.ink, "width": 1, "dash": "dot"}
    text = note(reference.label, theme, yanchor="bottom", xanchor="center" if along == "x" else "right")
    return {
        "shapes": [{"type": "line", f"{across}ref": "paper", "line": style, **line}],
        "annotations": [{**text, along: reference.value, across: 1, f"{across}ref": "paper"}]
        if reference.label
        else [],
    }


def note(text: str, theme: Theme, **place: Any) -> Spec:
    return {"text": escape(text), "showarrow": False, "font": {"size": 12, "color": theme.muted}, **place}
