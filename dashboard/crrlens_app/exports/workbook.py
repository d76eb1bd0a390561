"""A briefing as an Excel workbook: a sheet for each exhibit, with all of its rows as real numbers."""

import io
import re
from dataclasses import dataclass, field
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook

from crrlens.marks import flag_columns, row_marks
from crrlens_app.charts import LIGHT, Bars, Exhibit, Figures, Findings, Trend, Unit, Waterfall
from crrlens_app.charts.formats import is_blank, nice_ticks
from crrlens_app.exports.briefing import Briefing, Pin, marks_line
from crrlens_app.exports.office import (
    OfficeChart,
    OfficeSeries,
    Shape,
    axis_format,
    cell_format,
    clean,
    keep_text_as_text,
    office_chart,
)
from crrlens_app.exports.stand_ins import stand_in

HEADER_ROW = 5  # counted from 0
_MOST_ROWS = 1_048_576 - HEADER_ROW - 1
_CHART_DATA = "Chart data"


@dataclass
class _Excel:
    """A workbook with its formats, each made once, and the series that its charts read."""

    workbook: Any
    formats: dict[str, Any] = field(default_factory=dict)
    chart_columns: list[list[Any]] = field(default_factory=list)

    def format(self, **looks: Any) -> Any:
        if repr(looks) not in self.formats:
            self.formats[repr(looks)] = self.workbook.add_format(looks)
        return self.formats[repr(looks)]

    def add_sheet(self, name: str) -> Any:
        sheet = self.workbook.add_worksheet(name)
        keep_text_as_text(sheet)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def add_chart_column(self, heading: str, values: list[Any]) -> dict[str, list[Any]]:
        column = len(self.chart_columns)
        self.chart_columns.append([heading, *values])
        return {"name": [_CHART_DATA, 0, column], "values": [_CHART_DATA, 1, column, len(values), column]}


def to_xlsx(briefing: Briefing) -> bytes:
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as workbook:
        book = _Excel(workbook)
        workbook.set_properties({"title": clean(briefing.title), "author": briefing.facts["Version"]})
        names = [_sheet_name(n, pin.exhibit) for n, pin in enumerate(briefing.pins, 1)]
        _write_about(book, briefing, names)
        for name, pin in zip(names, briefing.pins, strict=True):
            _write_exhibit(book, book.add_sheet(name), pin)
        if book.chart_columns:
            sheet = book.add_sheet(_CHART_DATA)
            for n, cells in enumerate(book.chart_columns):
                sheet.set_column(n, n, 22, book.format(num_format="#,##0.00"))
                sheet.write_column(0, n, cells)
    return file.getvalue()


def _sheet_name(number: int, exhibit: Exhibit) -> str:
    words = re.sub(r"[\W_]+", " ", exhibit.name or exhibit.title).strip()
    name = f"{number} {words[:1].upper()}{words[1:]}"
    return name.strip() if len(name) <= 31 else name[:32].rsplit(" ", 1)[0]


def _write_about(book: _Excel, briefing: Briefing, names: list[str]) -> None:
    sheet = book.add_sheet("About")
    sheet.set_column(0, 0, 34, book.format(valign="top", font_color=LIGHT.muted))
    sheet.set_column(1, 1, 110, book.format(valign="top", text_wrap=True))
    sheet.write(0, 0, clean(briefing.title), book.format(bold=True, font_size=16))
    sheet.write(1, 0, clean(briefing.subtitle))
    rows = [*briefing.facts.items(), *(("Note", caveat) for caveat in briefing.caveats)]
    for row, cells in enumerate(rows, 3):
        sheet.write_row(row, 0, [clean(cell) for cell in cells])
    row = len(rows) + 4
    for name, pin in zip(names, briefing.pins, strict=True):
        sheet.write_url(row, 0, f"internal:'{name}'!A1", string=name)
        sheet.write(row, 1, clean(f"{pin.exhibit.title}\n{pin.command}".strip()))
        row += 1
    for number, cells in enumerate(briefing.definitions.items(), row + 1):
        sheet.write_row(number, 0, [clean(cell) for cell in cells])


def _write_exhibit(book: _Excel, sheet: Any, pin: Pin) -> None:
    exhibit, muted = pin.exhibit, book.format(font_color=LIGHT.muted)
    cut = f"Only the first {_MOST_ROWS:,} rows fit on a sheet." if len(exhibit.data) > _MOST_ROWS else ""
    sheet.write(0, 0, clean(exhibit.title), book.format(bold=True, font_size=14))
    sheet.write(
        1, 0, clean(". ".join(filter(None, [exhibit.subtitle.rstrip("."), exhibit.note, cut]))), muted
    )
    sheet.write(2, 0, clean(pin.provenance.source_line), muted)
    sheet.write(3, 0, marks_line(exhibit.marks), book.format(bold=True, font_color=LIGHT.colour("red")))
    if isinstance(exhibit, Findings):
        sheet.set_column(0, 0, 130, book.format(text_wrap=True, valign="top"))
        sheet.write_column(HEADER_ROW, 0, [clean(sentence) for sentence in exhibit.sentences])
    elif isinstance(exhibit, Figures):
        rows = [(one.label, one.value, one.detail, one.definition) for one in exhibit.figures]
        frame = pd.DataFrame(rows, columns=["Figure", "Value", "Detail", "Definition"])
        _write_rows(book, sheet, frame, [Unit.TEXT] * 4)
        for row, one in enumerate(exhibit.figures, HEADER_ROW + 1):
            if isinstance(one.value, Real) and one.unit and not is_blank(one.value):
                code = cell_format(one.unit, abs(float(one.value)))
                sheet.write_number(row, 1, float(one.value), book.format(num_format=code))
    else:
        units = [exhibit.unit_of(column) for column in exhibit.download_columns]
        table = exhibit.readable()
        if flag_columns(exhibit.data) and (marks := row_marks(exhibit.data, exhibit.marks)).nunique() > 1:
            table, units = table.assign(Marks=marks), [*units, Unit.TEXT]
        _write_rows(book, sheet, table.head(_MOST_ROWS), units)
        if isinstance(drawn := stand_in(exhibit), Trend | Bars | Waterfall):
            sheet.insert_chart(HEADER_ROW, len(units) + 1, _chart(book, office_chart(drawn), sheet.name))


def _write_rows(book: _Excel, sheet: Any, frame: pd.DataFrame, units: list[Unit]) -> None:
    for column, (heading, unit) in enumerate(zip(frame, units, strict=True)):
        values = frame[heading]
        numeric = values.dtype.kind in "iuf"
        if numeric:
            code, width = cell_format(unit, values.abs().max()), 17
        elif values.dtype.kind == "M":
            whole_days = (values.dropna() == values.dropna().dt.normalize()).all()
            code, width = ("yyyy-mm-dd", 13) if whole_days else ("yyyy-mm-dd hh:mm", 18)
        else:
            code, width = "General", min(max([12, *(len(str(one)) + 2 for one in values.unique())]), 70)
        looks = {"bold": True, "bottom": 1, "text_wrap": True, "align": "right" if numeric else "left"}
        sheet.write(HEADER_ROW, column, clean(heading.strip()), book.format(**looks))
        sheet.set_column(column, column, width)
        cell = book.format(num_format=code) if numeric else book.format(num_format=code, align="left")
        for row, value in enumerate(values, HEADER_ROW + 1):
            if not is_blank(value):
                sheet.write(row, column, _storable(value), cell)
    sheet.set_row(HEADER_ROW, 46)
    sheet.freeze_panes(HEADER_ROW + 1, 0)
    sheet.autofilter(HEADER_ROW, 0, HEADER_ROW + len(frame), len(units) - 1)


def _storable(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return "Yes" if value else "No"
    return value if isinstance(value, Real | date) else clean(str(value))


def _chart(book: _Excel, plan: OfficeChart, sheet_name: str) -> Any:
    stacking = {"subtype": "stacked"} if plan.stacked else {}
    bars = book.workbook.add_chart({"type": "bar" if plan.horizontal else "column", **stacking})
    lines = book.workbook.add_chart({"type": "line"})
    categories = book.add_chart_column(sheet_name, list(plan.categories))["values"]
    spacing = {"gap": 50, "overlap": 100 if plan.stacked or plan.overlaid else 0}
    for one in plan.series:
        cells = {"categories": categories, **book.add_chart_column(one.name, list(one.values))}
        if one.shape.is_bar:
            bars.add_series(cells | spacing | _bar_looks(one))
        else:
            lines.add_series(cells | _line_looks(one))
    chart = bars if bars.series else lines
    if bars.series and lines.series:
        chart.combine(lines)
    ticks = nice_ticks(min([0.0, *plan.extremes]), max([0.0, *plan.extremes]), plan.unit)
    names = {"label_position": "low", "reverse": plan.horizontal, "major_tick_mark": "none"}
    scale = {
        "num_format": axis_format(ticks, plan.unit),
        "major_unit": ticks[1] - ticks[0],
        "major_gridlines": {"visible": True, "line": {"color": LIGHT.grid}},
        "line": {"none": True},
        "name": "" if plan.unit in (Unit.USD, Unit.SHARE) else plan.unit.symbol,
    }
    chart.set_x_axis(scale if plan.horizontal else names)
    chart.set_y_axis(names if plan.horizontal else scale)
    unlisted = [n for n, one in enumerate(plan.series) if not one.in_legend]
    chart.set_legend({"position": "top", "delete_series": unlisted} if plan.has_legend else {"none": True})
    chart.set_title({"none": True})
    chart.set_size({"width": 820, "height": 420})
    return chart


def _bar_looks(one: OfficeSeries) -> dict[str, Any]:
    if one.shape is Shape.SPACER:
        return {"fill": {"none": True}}
    points: list[Any] = [
        None if colour == one.colours[0] else {"fill": {"color": colour}} for colour in one.colours
    ]
    for n in one.incomplete:
        hatching = {"pattern": "wide_upward_diagonal", "fg_color": one.colours[n], "bg_color": LIGHT.paper}
        points[n] = {"pattern": hatching, "border": {"color": one.colours[n]}}
    return {"fill": {"color": one.colours[0]}, "points": points}


def _line_looks(one: OfficeSeries) -> dict[str, Any]:
    colour = one.colours[0]
    if one.shape is Shape.CAPTIONS:
        labels = {"value": True, "position": "above", "custom": [{"value": text} for text in one.captions]}
        return {"line": {"none": True}, "data_labels": labels}
    solid, hollow = ({"fill": {"color": fill}, "border": {"color": colour}} for fill in (colour, LIGHT.paper))
    points = [hollow if n in one.incomplete else None for n in range(len(one.values))]
    marked = {"marker": {"type": "circle", "size": 5, **solid}, "points": points} if one.incomplete else {}
    return marked | {
        "line": {
            "color": colour,
            "width": 1.75,
            "dash_type": "dash" if one.shape is Shape.DASHES else "solid",
        }
    }
