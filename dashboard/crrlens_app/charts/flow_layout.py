"""Where the nodes and ribbons of a flow of money stand, for the page and the slide alike.

`x` runs from 0 to 1. `y` runs down from 0 to the height that is given, in pixels or points.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crrlens_app.charts.diagrams import Flow
from crrlens_app.charts.kinds import Bars
from crrlens_app.charts.labels import value_label

_GAP = 8
_LEAST_SLOT = 30  # a node's room, however thin it is, so that its two lines of text fit
_MOST_IN_COLUMN = 8
_CURVE = np.linspace(0, 1, 25)


@dataclass(frozen=True)
class Node:
    x: float
    top: float
    height: float

    @property
    def middle(self) -> float:
        return self.top + self.height / 2


@dataclass(frozen=True)
class Ribbon:
    """`outline` runs along its upper edge and back along the lower."""

    source: str
    target: str
    value: float
    outline: list[tuple[float, float]]


def stages(flow: Flow) -> list[list[str]]:
    """The nodes in columns from left to right; none if money goes round in a circle or they would not fit."""
    depth = dict.fromkeys(flow.through, 0)
    for _ in depth:
        for source, target, _ in flow.links:
            depth[target] = max(depth[target], depth[source] + 1)
    if any(depth[target] <= depth[source] for source, target, _ in flow.links):
        return []
    last, paying = max(depth.values()), {source for source, _, _ in flow.links}
    columns = [
        [n for n in depth if (depth[n] if n in paying else last) == stage] for stage in range(last + 1)
    ]
    return columns if max(map(len, columns)) <= _MOST_IN_COLUMN else []


def lay_out(flow: Flow, height: float) -> tuple[dict[str, Node], list[Ribbon]]:
    """For a flow that has `stages`."""
    columns = stages(flow)
    scale = min(_scale([flow.through[name] for name in column], height) for column in columns)
    nodes = _place_nodes(flow, columns, height, scale)
    leaving = {name: node.top for name, node in nodes.items()}
    arriving, starts, ribbons = dict(leaving), {}, []
    # Ribbons leave and arrive in the order of their other ends, so that few of them cross.
    for n, (source, _, value) in sorted(enumerate(flow.links), key=lambda link: nodes[link[1][1]].top):
        starts[n] = leaving[source]
        leaving[source] += value * scale
    for n, (source, target, value) in sorted(enumerate(flow.links), key=lambda link: nodes[link[1][0]].top):
        x = nodes[source].x + (nodes[target].x - nodes[source].x) * _CURVE
        y = starts[n] + (arriving[target] - starts[n]) * (3 * _CURVE**2 - 2 * _CURVE**3)
        lower = y + max(value * scale, 1.0)
        outline = zip([*x.tolist(), *x[::-1].tolist()], [*y.tolist(), *lower[::-1].tolist()], strict=True)
        ribbons.append(Ribbon(source, target, value, list(outline)))
        arriving[target] += value * scale
    return nodes, ribbons


def as_bars(flow: Flow) -> Bars:
    """The same flows where they cannot be drawn as ribbons."""
    sources, targets, value = flow.shown[flow.source], flow.shown[flow.target], flow.measures[0]
    stage = np.select([~sources.isin(targets), targets.isin(sources)], [0, 1], 2)
    rows = pd.DataFrame(
        {
            "name": sources.map(value_label) + " \N{RIGHTWARDS ARROW} " + targets.map(value_label),
            "stage": np.array(["money_in", "passed_on", "money_out"])[stage],
            value.column: flow.shown[value.column],
        }
    )
    rows = rows.iloc[np.lexsort((-rows[value.column], stage))]
    bars = Bars(title=flow.title, data=rows, category="name", series=[value], colour_by="stage", sort=False)
    return replace(bars, subtitle=flow.subtitle, note=flow.note, marks=flow.marks, top=len(rows))


def _scale(values: list[float], height: float) -> float:
    """The largest height of a dollar at which a column fits."""
    room, ordered = height - _GAP * (len(values) - 1), sorted(values)
    return max(min((room - _LEAST_SLOT * n) / sum(ordered[n:]) for n in range(len(ordered))), 0.0)


def _place_nodes(flow: Flow, columns: list[list[str]], height: float, scale: float) -> dict[str, Node]:
    """Each column is ordered by where its money comes from, and the first by how far its money goes."""
    stage_of = {name: stage for stage, column in enumerate(columns) for name in column}
    largest = max(columns[0], key=flow.through.__getitem__)
    nodes: dict[str, Node] = {}

    def rank(name: str) -> tuple[int, float]:
        if feeds := [(nodes[source].middle, usd) for source, target, usd in flow.links if target == name]:
            return round(sum(y * usd for y, usd in feeds) / sum(usd for _, usd in feeds)), -flow.through[name]
        furthest = max(stage_of[target] for source, target, _ in flow.links if source == name)
        return -1 if name == largest else furthest, -flow.through[name]

    for stage, column in enumerate(columns):
        heights = {name: max(flow.through[name] * scale, 1.0) for name in sorted(column, key=rank)}
        slots = [max(own, _LEAST_SLOT) for own in heights.values()]
        top = 0.0
        if 0 < stage < len(columns) - 1:  # an account on the way stands level with what feeds it
            spare = height - sum(slots) - _GAP * (len(slots) - 1)
            top = max(min(rank(next(iter(heights)))[0] - slots[0] / 2, spare), 0.0)
        for (name, own), slot in zip(heights.items(), slots, strict=True):
            nodes[name] = Node(stage / (len(columns) - 1), top + (slot - own) / 2, own)
            top += slot + _GAP
    return nodes
