"""Office has no map, Sankey diagram or large heat map. Each gets a plain chart of the same numbers."""

from typing import Any

import numpy as np

from crrlens_app.charts import Bars, Exhibit, Flow, HeatMap, Map, Trend
from crrlens_app.charts.flow_layout import as_bars

_LARGEST_MATRIX = (13, 13)


def stand_in(exhibit: Exhibit) -> Exhibit:
    """The exhibit itself, if Office can show it. A small heat map stays, to become a shaded table."""
    if isinstance(exhibit, Flow):
        return as_bars(exhibit)
    if isinstance(exhibit, Map):
        frame = _frame(exhibit, "The dashboard shows these on a map.")
        return Bars(**frame, data=exhibit.data, category=exhibit.point, series=exhibit.measures)
    if isinstance(exhibit, HeatMap) and np.greater(exhibit.grid.shape, _LARGEST_MATRIX).any():
        return _heat_map_as_columns(exhibit)
    return exhibit


def _heat_map_as_columns(chart: HeatMap) -> Trend:
    kept, folded = (chart.x, chart.y) if chart.x == "hour_ending" else (chart.y, chart.x)
    values, summed = chart.profile(kept), chart.is_summed
    order = chart.grid.index if kept == chart.y else chart.grid.columns
    how = f"{'Summed' if summed else 'Averaged'} over every {chart.label_of(folded).lower()} with a value"
    frame = _frame(chart, "The dashboard shows each one in a heat map.")
    frame["subtitle"] = ". ".join(filter(None, [chart.subtitle.rstrip("."), how]))
    rows = values.reindex(order).rename_axis(kept).reset_index()
    return Trend(**frame, data=rows, x=kept, columns=chart.measures)


def _frame(exhibit: Exhibit, note: str) -> dict[str, Any]:
    same = {name: getattr(exhibit, name) for name in ("title", "subtitle", "marks", "labels", "units")}
    return {**same, "note": f"{exhibit.note} {note}".strip()}
