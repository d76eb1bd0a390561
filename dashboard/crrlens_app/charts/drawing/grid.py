"""Constraints on the grid: on an outline of California, or as a schematic of substations."""

import math
import textwrap

import pandas as pd

from crrlens_app.charts import schematic
from crrlens_app.charts.diagrams import Map
from crrlens_app.charts.drawing.parts import Spec, axis, escape, note, tooltips
from crrlens_app.charts.formats import plain
from crrlens_app.charts.outline import CALIFORNIA, CITIES
from crrlens_app.charts.palette import GAIN, LOSS, Theme
from crrlens_app.charts.text import CONTINGENCY_MARK, shorten

_LARGEST_CIRCLE_PX = 34
_ROW_PX = 62
_MOST_NAMED = 3
_LINE_DEGREES = 0.45
_ENDS = {"longitude": "x", "latitude": "y", "to_longitude": "to_x", "to_latitude": "to_y"}
_QUIET = {"type": "scatter", "hoverinfo": "skip", "mode": "lines"}


def grid(chart: Map, theme: Theme) -> tuple[list[Spec], Spec]:
    ends, traces, layout = _schematic(chart, theme) if chart.is_schematic else _geographic(chart, theme)
    value = chart.measures[0]
    values = chart.shown[value.column]
    role = value.colour if value.colour == LOSS or (values >= 0).all() else GAIN
    fills = [theme.signed(role, one) if role in (GAIN, LOSS) else theme.colour(role) for one in values]
    sizes = 6 + (_LARGEST_CIRCLE_PX - 6) * (values.abs() / (values.abs().max() or 1)) ** 0.5
    # Constraints between the same two places are strung out along their line, so that each can be clicked.
    twins = ends.groupby([(ends["x"] + ends["to_x"]).round(6), (ends["y"] + ends["to_y"]).round(6)])
    along = (twins.cumcount() + 1) / (twins["x"].transform("size") + 1)
    circles = {
        "type": "scatter",
        "mode": "markers",
        **{name: plain(ends[name] + along * (ends[f"to_{name}"] - ends[name])) for name in "xy"},
        "marker": {"size": plain(sizes), "color": fills, "opacity": 0.8, "line": {"color": theme.paper}},
        "cliponaxis": False,
        **tooltips(chart, [chart.point], chart.measures),
    }
    if not chart.is_schematic:
        layout["annotations"] += _names_of_largest(chart, circles, theme)
    key = f"Largest circle: {chart.texts(value.column)[0]}"
    corner = {"xref": "paper", "yref": "paper", "xanchor": "right", "yanchor": "top"}
    layout["annotations"].append(note(key, theme, x=1, y=1, **corner))
    return [*traces, _lines(ends, theme.ink, 1.5), circles], layout


def _names_of_largest(chart: Map, circles: Spec, theme: Theme) -> list[Spec]:
    """Each to the right of its circle, unless a larger one's name already stands at that height."""
    names: list[Spec] = []
    places = zip(chart.texts(chart.point), circles["x"], circles["y"], circles["marker"]["size"], strict=True)
    for name, x, y, size in list(places)[:_MOST_NAMED]:
        if all(abs(y - other["y"]) > _LINE_DEGREES for other in names):
            text = shorten(name.partition(CONTINGENCY_MARK)[0], 36)
            ink = {"font": {"size": 11, "color": theme.ink}, "bgcolor": theme.paper, "opacity": 0.9}
            names.append(note(text, theme, x=x, y=y, xanchor="left", xshift=size / 2 + 2) | ink)
    return names


def _lines(ends: pd.DataFrame, colour: str, width: float) -> Spec:
    points = {
        name: [one for pair in zip(ends[name], ends[f"to_{name}"], strict=True) for one in (*pair, None)]
        for name in "xy"
    }
    return {**_QUIET, **points, "line": {"color": colour, "width": width}}


def _geographic(chart: Map, theme: Theme) -> tuple[pd.DataFrame, list[Spec], Spec]:
    ends = chart.shown.reindex(columns=list(_ENDS)).rename(columns=_ENDS)
    ends = ends.fillna({"to_x": ends["x"], "to_y": ends["y"]})
    longitudes, latitudes = zip(*CALIFORNIA, strict=True)
    traces: list[Spec] = []
    cities = []
    if (ends["x"].between(min(longitudes), max(longitudes)) & (ends["y"] < max(latitudes))).any():
        land = {
            "fill": "toself",
            "fillcolor": theme.land,
            "line": {"color": theme.colour("grey"), "width": 1},
        }
        traces.append({**_QUIET, **land, "x": list(longitudes), "y": list(latitudes)})
        cities = [note(name, theme, x=x, y=y, xanchor="right", xshift=-8) for name, (x, y) in CITIES.items()]
    if chart.network is not None:
        traces.append(
            _lines(chart.network.dropna().head(4000).rename(columns=_ENDS), theme.colour("grey"), 0.7)
        )
    y_axis = axis(
        theme, visible=False, scaleanchor="x", scaleratio=1 / math.cos(math.radians(ends["y"].mean()))
    )
    return (
        ends,
        traces,
        {"height": 440, "xaxis": axis(theme, visible=False), "yaxis": y_axis, "annotations": cities},
    )


def _schematic(chart: Map, theme: Theme) -> tuple[pd.DataFrame, list[Spec], Spec]:
    """A constraint that names no substation, such as a nomogram, stands alone under its own name."""
    rows = chart.shown
    own = rows[chart.point].str.partition(CONTINGENCY_MARK)[0]
    links = list(zip(rows["from_substation"].fillna(own), rows["to_substation"].fillna(own), strict=True))
    places = schematic.lay_out(links)
    ends = pd.DataFrame([(*places[a], *places[b]) for a, b in links], rows.index, list(_ENDS.values()))
    x, y = zip(*places.values(), strict=True)
    dots: Spec = {**_QUIET, "mode": "markers", "x": list(x), "y": list(y)}
    dots["marker"] = {"color": theme.ink, "size": 6, "symbol": "square"}
    alone = {start for start, end in links if start == end}
    names = []
    for name, (across, down) in places.items():
        lines = textwrap.wrap(name, 14, max_lines=2, placeholder="\N{HORIZONTAL ELLIPSIS}")
        text = {"text": "<br>".join(map(escape, lines)), "font": {"size": 11, "color": theme.ink}}
        names.append(
            note("", theme, x=across, y=down, yanchor="top", yshift=-10 if name in alone else -6) | text
        )
    return (
        ends,
        [dots],
        {
            "height": max(round(_ROW_PX * (max(y) + 1.5)), 200),
            "xaxis": axis(theme, visible=False, range=[-0.5, schematic.COLUMNS - 0.5]),
            "yaxis": axis(theme, visible=False, range=[max(y) + 0.7, -0.7]),
            "annotations": names,
        },
    )
