"""Heat maps and flows of money."""

import math
import textwrap

from crrlens_app.charts.diagrams import Flow
from crrlens_app.charts.drawing.parts import Spec, axis, axis_title, escape, note, tooltips
from crrlens_app.charts.drawing.rows import bars
from crrlens_app.charts.drawing.trend import across
from crrlens_app.charts.flow_layout import as_bars, lay_out, stages
from crrlens_app.charts.formats import Unit, is_blank, nice_ticks, number, plain, tick_labels
from crrlens_app.charts.kinds import HeatMap
from crrlens_app.charts.labels import value_label
from crrlens_app.charts.palette import Theme, translucent
from crrlens_app.charts.text import shorten

_FLOW_MARGIN_PX = 6
_MOST_LABELLED = (12, 8)  # rows and columns of a matrix whose cells carry their values


def heat_map(chart: HeatMap, theme: Theme) -> tuple[list[Spec], Spec]:
    grid, (role, full) = chart.grid, chart.scale
    x, x_axis = across(grid.columns.to_series(name=chart.x), chart.label_of(chart.x), theme)
    down = [value_label(value, chart.y) for value in grid.index]
    along = [escape(value_label(value, chart.x)) for value in grid.columns]
    labelled = not chart.levels and len(down) <= _MOST_LABELLED[0] and len(along) <= _MOST_LABELLED[1]
    low = -full if grid.min(axis=None) < 0 else 0.0
    high = full if grid.max(axis=None) > 0 or low == 0 else 0.0
    # Ticks beyond the ends are not drawn, so the step must be short enough to leave one on each side of zero.
    ticks = nice_ticks(low, high, chart.unit, most=7 if low < 0 < high else 5)
    strengths = [(low + (high - low) * n / 20) / full for n in range(21)]
    trace = {
        "type": "heatmap",
        "x": x,
        "y": list(range(len(down))),
        "z": [plain(row) for row in grid.to_numpy()],
        "zmin": low,
        "zmax": high,
        # The square root keeps ordinary hours visible beside a spike; the key shows the same curve.
        "colorscale": [
            [n / 20, theme.shade(role, math.copysign(abs(one) ** 0.5, one))]
            for n, one in enumerate(strengths)
        ],
        "xgap": 2 if labelled else int(len(along) < (190 if chart.levels else 70)),
        "ygap": 2 if labelled else 6 if len(down) <= _MOST_LABELLED[0] else int(len(along) < 70),
        "showscale": not labelled,
        "colorbar": {
            "thickness": 10,
            "outlinewidth": 0,
            "tickvals": ticks,
            "ticktext": [escape(text) for text in tick_labels(ticks, chart.unit)],
            "tickfont": {"size": 12, "color": theme.muted},
            "title": {"text": "" if chart.unit in (Unit.USD, Unit.SHARE) else escape(chart.unit.symbol)},
        },
        "hoverinfo": "text",
        "hoverongaps": False,
        "hovertext": [
            [
                ""
                if is_blank(value)
                else f"<b>{column}</b><br>{escape(f'{chart.label_of(chart.y)}: {name}')}<br>"
                + escape(_reading(chart, value))
                for column, value in zip(along, row, strict=True)
            ]
            for name, row in zip(down, grid.to_numpy(), strict=True)
        ],
    }
    keys: list[Spec] = []
    if chart.levels:
        low, high = min(chart.levels), max(chart.levels)
        scale = [
            [(value - low) / (high - low), theme.colour(hue)] for value, (_, hue) in chart.levels.items()
        ]
        trace |= {"colorscale": scale, "zmin": low, "zmax": high, "showscale": False}
        for name, hue in chart.levels.values():
            square = {"color": theme.colour(hue), "size": 12, "symbol": "square"}
            keys.append(
                {
                    "type": "scatter",
                    "mode": "markers",
                    "x": [None],
                    "y": [None],
                    "name": name,
                    "marker": square,
                }
            )
    if labelled:
        trace["text"] = [
            ["" if is_blank(value) else escape(number(value, chart.unit)) for value in row]
            for row in grid.to_numpy()
        ]
        trace |= {"texttemplate": "%{text}", "textfont": {"size": 12}}
        x_axis["title"] = axis_title(chart.label_of(chart.x), theme)
    step = math.ceil(len(down) / 12) if chart.y == "hour_ending" else math.ceil(len(down) / 20)
    y_axis = axis(
        theme,
        range=[len(down) - 0.5, -0.5],
        tickvals=list(range(0, len(down), step)),
        ticktext=[escape(shorten(name, 28)) for name in down[::step]],
        title=axis_title(chart.label_of(chart.y) if labelled or chart.y == "hour_ending" else "", theme),
    )
    layout = {"xaxis": x_axis, "yaxis": y_axis, "height": min(max(36 * len(down) + 90, 200), 380)}
    return [trace, *keys, *_click_targets(chart, x)], layout | {"showlegend": bool(keys)}


def _reading(chart: HeatMap, value: float) -> str:
    if value in chart.levels:
        return chart.levels[value][0]
    return f"{chart.measures[0].label}: {number(value, chart.unit, exact=True)}"


def _click_targets(chart: HeatMap, x: list[object]) -> list[Spec]:
    """Plotly cannot select a heat map's cell, so unseen markers stand in for them."""
    if not chart.key or len(chart.shown) > 2000:
        return []
    rows, grid = chart.shown, chart.grid
    return [
        {
            "type": "scatter",
            "mode": "markers",
            "x": [x[n] for n in grid.columns.get_indexer(rows[chart.x])],
            "y": plain(grid.index.get_indexer(rows[chart.y])),
            "marker": {"color": "rgba(0,0,0,0)", "size": 12, "symbol": "square"},
            **tooltips(chart, [chart.x, chart.y], chart.measures),
        }
    ]


def flow(chart: Flow, theme: Theme) -> tuple[list[Spec], Spec]:
    """Plotly's own Sankey trace puts every label inside, where they collide on half a page."""
    if not stages(chart):
        return bars(as_bars(chart), theme)
    height = chart.height or 360
    nodes, ribbons = lay_out(chart, height - 2 * _FLOW_MARGIN_PX)
    traces: list[Spec] = []
    for ribbon in ribbons:
        x, y = zip(*ribbon.outline, strict=True)
        ends = f"{value_label(ribbon.source)} \N{RIGHTWARDS ARROW} {value_label(ribbon.target)}"
        fill = translucent(theme.colour(chart.ribbon_role(ribbon.source, ribbon.target)), 0.3)
        tip = escape(f"{ends}: {number(ribbon.value, chart.unit, exact=True)}")
        area = {"type": "scatter", "mode": "lines", "fill": "toself", "fillcolor": fill, "line": {"width": 0}}
        traces.append(
            {**area, "x": list(x), "y": list(y), "text": tip, "hoveron": "fills", "hoverinfo": "text"}
        )
    shapes, labels, margins = [], [], {"l": 0, "r": 0}
    for name, node in nodes.items():
        extent = {"x0": node.x, "x1": node.x, "y0": node.top, "y1": node.top + node.height, "xref": "paper"}
        shapes.append(
            {"type": "line", "line": {"color": theme.colour(chart.role_of(name)), "width": 10}, **extent}
        )
        # An account on the way has little room, so its name takes a line for each word or two.
        lines = textwrap.wrap(
            shorten(value_label(name), 30), 30 if node.x in (0, 1) else 11, break_on_hyphens=False
        )
        side = "left" if node.x == 1 else "right"
        place = {"x": node.x, "xref": "paper", "y": node.middle, "xshift": 7 if node.x == 1 else -7}
        amount = f"<b>{escape(number(chart.through[name], chart.unit))}</b>"
        text = {"text": "<br>".join([*map(escape, lines), amount]), "font": {"size": 12, "color": theme.ink}}
        labels.append(note("", theme, xanchor=side, align=side, **place) | text)
        if node.x in (0, 1):
            edge = "r" if node.x else "l"
            margins[edge] = max(margins[edge], round(5.6 * max(*map(len, lines), 7, 0)) + 14)
    return traces, {
        "height": height,
        "margin": {**margins, "t": _FLOW_MARGIN_PX, "b": _FLOW_MARGIN_PX},
        "xaxis": axis(theme, visible=False, range=[0, 1]),
        "yaxis": axis(theme, visible=False, range=[height - 2 * _FLOW_MARGIN_PX, 0]),
        "shapes": shapes,
        "annotations": labels,
    }
