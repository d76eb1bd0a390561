"""Charts with a named row for each item: ranked bars and waterfalls."""

from crrlens_app.charts.chart import Chart, Reference
from crrlens_app.charts.drawing.parts import (
    Spec,
    axis,
    escape,
    fill,
    note,
    reference_line,
    subset,
    tooltips,
    value_axis,
)
from crrlens_app.charts.formats import Unit, plain
from crrlens_app.charts.kinds import Bars, Waterfall
from crrlens_app.charts.labels import value_label
from crrlens_app.charts.palette import Theme
from crrlens_app.charts.text import CONTINGENCY_MARK, shorten

_LONGEST_BESIDE = 30  # characters; longer names stand above their bars, where they have the whole width
_LONGEST_ABOVE = 80


def bars(chart: Bars, theme: Theme) -> tuple[list[Spec], Spec]:
    rows, series = chart.shown, chart.measures
    abreast = 1 if chart.stacked else len(series)
    labelled = not chart.stacked or len(series) == 1
    layout, thickness = _rows_layout(chart, chart.category, theme, abreast, chart.reference)
    shared = {"y": list(range(len(rows))), **tooltips(chart, [chart.category, chart.colour_by], series)}
    traces = []
    for n, (one, fills) in enumerate(zip(series, chart.fills(theme), strict=True)):
        trace = {**shared, **_bar(theme), "x": plain(rows[one.column]), "name": escape(one.label)}
        trace |= {"width": thickness / abreast, "offset": thickness * (n % abreast / abreast - 0.5)}
        if labelled:
            trace["text"] = [escape(text) for text in chart.texts(one.column)]
        if not chart.classes(theme):
            traces.append(trace | {"marker": fill(fills, chart.incomplete, theme)})
            continue
        for name, colour in {**chart.classes(theme), None: theme.colour("other")}.items():
            column = rows[chart.colour_by]
            part = subset(
                trace | {"flags": chart.incomplete}, column.isna() if name is None else column == name
            )
            marker = fill(colour, part.pop("flags"), theme)
            legend = {"name": escape(value_label(name, chart.colour_by)), "showlegend": name is not None}
            traces.append(part | legend | {"marker": marker})
    layout["xaxis"] = _value_axis(chart, chart.extremes, theme, labelled)
    layout["barmode"] = "relative" if chart.stacked else "overlay"
    layout["showlegend"] = len(traces) > 1
    layout["height"] += 28 if len(traces) > 1 else 0
    return traces, layout


def waterfall(chart: Waterfall, theme: Theme) -> tuple[list[Spec], Spec]:
    layout, thickness = _rows_layout(chart, chart.step, theme, 1.4, None)
    starts, ends, roles = zip(*chart.spans, strict=True)
    trace = {
        **_bar(theme),
        **tooltips(chart, [chart.step], chart.measures),
        "y": list(range(len(starts))),
        "base": list(starts),
        "x": [end - start for start, end in zip(starts, ends, strict=True)],
        "width": thickness,
        "marker": {"color": [theme.colour(role) for role in roles], "line": {"width": 0}},
    }
    link = {"type": "line", "line": {"color": theme.muted, "width": 1}, "layer": "below"}
    layout["shapes"] = [
        {**link, "x0": end, "x1": end, "y0": n - thickness / 2, "y1": n + 1 + thickness / 2}
        for n, end in enumerate(ends[:-1])
    ]
    # All labels stand on the side that has room: that of a long step down would run into the names.
    outer, side, shift = (max, "left", 3) if max(ends) > 0 or min(ends) == 0 else (min, "right", -3)
    ink = {"font": {"size": 12, "color": theme.ink}, "bgcolor": theme.paper, "xanchor": side, "xshift": shift}
    for n, text in enumerate(chart.step_texts):
        layout["annotations"].append(note(text, theme, x=outer(starts[n], ends[n]), y=n) | ink)
    layout["xaxis"] = _value_axis(chart, [*starts, *ends], theme, labelled=True)
    return [trace], layout


def _bar(theme: Theme) -> Spec:
    text = {"textposition": "outside", "textfont": {"size": 12, "color": theme.ink}, "constraintext": "none"}
    return {"type": "bar", "orientation": "h", "cliponaxis": False, **text}


def _value_axis(chart: Chart, values: list[float], theme: Theme, labelled: bool) -> Spec:
    """Bars that carry their values need no scale."""
    title = "" if labelled or chart.unit in (Unit.USD, Unit.SHARE) else chart.unit.symbol
    longest = max(len(text) for one in chart.measures for text in chart.texts(one.column))
    both_ways = min(values, default=0) < 0 < max(values, default=0)
    room = (0.036 if both_ways else 0.026) * (longest + 1) if labelled else 0
    scale = value_axis(values, chart.unit, theme, title, room)
    bare = {"showgrid": False, "showticklabels": False, "zeroline": both_ways}
    return scale | bare if labelled else scale


def _rows_layout(
    chart: Chart, category: str, theme: Theme, abreast: float, reference: Reference | None
) -> tuple[Spec, float]:
    """The layout, and the share of a row that its bars fill."""
    names = chart.texts(category)
    marked = [_marked_up(shorten(name, _LONGEST_ABOVE), category, theme) for name in names]
    above = max(map(len, names)) > _LONGEST_BESIDE
    bar_px = (13 if above else 19) + 10 * (abreast - 1) + (8 if len(names) <= 5 else 0)
    row_px = bar_px + (21 if above else 9)
    thickness = bar_px / row_px
    layout = reference_line(reference, "x", theme)
    layout["height"] = round(row_px * len(names)) + 48
    layout["margin"] = {"l": 4, "r": 12, "t": 20 if layout["annotations"] else 6, "b": 4, "pad": 4}
    layout["yaxis"] = axis(
        theme,
        range=[len(names) - 0.5, -0.85 if above else -0.5],
        tickvals=list(range(len(names))),
        ticktext=marked,
        tickfont={"size": 13, "color": theme.ink},
        showticklabels=not above,
    )
    if above:
        place = {"x": 0, "xref": "paper", "xanchor": "left", "yanchor": "bottom", "borderpad": 0}
        ink = {"font": {"size": 12, "color": theme.ink}, "bgcolor": theme.paper}
        layout["annotations"] += [
            note("", theme, y=n - thickness / 2, **place) | ink | {"text": name}
            for n, name in enumerate(marked)
        ]
    if above and min(chart.extremes, default=0) < 0:  # a bar may then lie far from its name
        rule = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": {"color": theme.grid, "width": 1}}
        ends = [n + thickness / 2 + 0.08 for n in range(len(names) - 1)]
        layout["shapes"] += [rule | {"y0": y, "y1": y, "layer": "above"} for y in ends]
    return layout, thickness


def _marked_up(name: str, category: str, theme: Theme) -> str:
    """A constraint's contingency is set apart, in smaller and lighter type."""
    element, _, contingency = map(escape, name.partition(CONTINGENCY_MARK))
    if category != "constraint" or not contingency:
        return escape(name)
    return f'{element}<span style="color:{theme.muted};font-size:11px"> \N{MIDDLE DOT} <i>{contingency}</i></span>'
