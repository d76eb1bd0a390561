"""What PowerPoint and Excel share: their kind of chart, their number formats, and safe text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import pandas as pd

from crrlens_app.charts import GAIN, LIGHT, LOSS, Bars, Reference, Trend, Unit, Waterfall, value_label
from crrlens_app.charts.exhibit import MOST_POINTS
from crrlens_app.charts.formats import number, plain, scale_of
from crrlens_app.charts.text import CONTINGENCY_MARK

_NUMBER_TEXT = re.compile(r"(\$?)([\d,.]+)([kMB%]?)(.*)")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


class Shape(Enum):
    BAR = auto()
    SPACER = auto()  # an unseen bar that lifts the next one off the axis
    LINE = auto()
    DASHES = auto()
    CAPTIONS = auto()  # unseen points that carry text

    @property
    def is_bar(self) -> bool:
        return self in (Shape.BAR, Shape.SPACER)


@dataclass(frozen=True)
class OfficeSeries:
    """`colours` has one colour for each value; `captions`, if any, one text. `incomplete` has positions."""

    name: str
    values: Sequence[float | None]
    shape: Shape
    colours: Sequence[str]
    in_legend: bool = True
    captions: Sequence[str] = ()
    incomplete: Sequence[int] = ()


@dataclass(frozen=True)
class OfficeChart:
    """Bars and lines over categories. Bars come first.

    `labelled` bars carry their values beyond their ends, which Office does not allow on `stacked` ones.
    """

    categories: Sequence[str]
    series: Sequence[OfficeSeries]
    unit: Unit
    extremes: Sequence[float]
    category_title: str = ""
    horizontal: bool = False
    stacked: bool = False
    overlaid: bool = False
    labelled: bool = False

    @property
    def has_legend(self) -> bool:
        return sum(one.in_legend for one in self.series) > 1


def office_chart(chart: Trend | Bars | Waterfall) -> OfficeChart:
    if isinstance(chart, Trend):
        chart = _evenly_spaced(chart)
        result = _trend(chart)
    elif isinstance(chart, Bars):
        result = _bars(chart)
    else:
        result = _waterfall(chart)
    flagged = [] if isinstance(chart, Waterfall) else [n for n, flag in enumerate(chart.incomplete) if flag]
    series = [
        replace(one, name=clean(one.name), incomplete=flagged if one.shape in (Shape.BAR, Shape.LINE) else ())
        for one in result.series
    ]
    return replace(result, categories=[clean(name) for name in result.categories], series=series)


def clean(text: str) -> str:
    """Control characters would make the file unreadable."""
    return _NOT_IN_XML.sub(" ", text)


def keep_text_as_text(sheet: Any) -> None:
    """Left alone, XlsxWriter turns a name such as `=1+1` into a formula and an address into a link."""
    sheet.add_write_handler(str, lambda on, row, column, *rest: on.write_string(row, column, *rest))


def cell_format(unit: Unit, size: float) -> str:
    """A format that shows every digit that matters in a column whose values reach `size`."""
    if unit is Unit.SHARE:
        return "0.0%"
    if unit.value.startswith("$"):
        digits = "#,##0" if size >= 1000 and unit is not Unit.USD_PER_MWH else "#,##0.00"
        return f'"$"{digits};-"$"{digits}'
    if unit is Unit.COUNT or size >= 10_000:
        return "#,##0"
    return "General" if not unit.numeric else "#,##0.0" if size >= 10 else "0.000"


def label_format(value: float, unit: Unit) -> str:
    """The format in which this value reads as it does on the page, such as `$1.2M`."""
    dollar, digits, scale, word = _NUMBER_TEXT.findall(number(abs(value), unit))[0]
    decimals = len(digits.partition(".")[2])
    body = _number_format(dollar, decimals, scale) + (f'"{word}"' if word else "")
    return f"{body};-{body}" if digits.strip("0.,") else f"{body};{body}"


def axis_format(ticks: Sequence[float], unit: Unit) -> str:
    """One scale for all ticks, with no more decimals than they need."""
    divisor, scale = (0.01, "%") if unit is Unit.SHARE else scale_of(max(map(abs, ticks)), unit)
    scaled = [tick / divisor for tick in ticks]
    decimals = next((n for n in range(4) if all(abs(one - round(one, n)) < 1e-9 for one in scaled)), 4)
    dollar = "$" if unit.value.startswith("$") else ""
    body = _number_format(dollar, max(decimals, 2) if dollar and decimals and not scale else decimals, scale)
    return f"{body};-{body};{_number_format(dollar, 0, '%' if scale == '%' else '')}"


def _number_format(dollar: str, decimals: int, scale: str) -> str:
    ending = {"": "", "%": "%", "k": ',"k"', "M": ',,"M"', "B": ',,,"B"'}[scale]
    digits = f"#,##0.{'0' * decimals}" if decimals else "#,##0"
    return f'"$"{digits}{ending}' if dollar else digits + ending


def _trend(chart: Trend) -> OfficeChart:
    rows, series = chart.shown, []
    for n, (one, colour) in enumerate(zip(chart.measures, chart.colours(LIGHT), strict=True)):
        values = plain(rows[one.column])
        line = Shape.DASHES if one.dashed else Shape.LINE
        shape = Shape.BAR if n < len(chart.columns) else line
        signed = shape is Shape.BAR and one.colour in (GAIN, LOSS)
        colours = [LIGHT.signed(one.colour, value or 0) if signed else colour for value in values]
        series.append(OfficeSeries(one.label, values, shape, colours))
    return OfficeChart(
        [value_label(value, chart.x) for value in rows[chart.x]],
        [*series, *_reference(chart.reference, len(rows))],
        chart.unit,
        chart.extremes,
        category_title=chart.label_of(chart.x) if pd.api.types.is_numeric_dtype(rows[chart.x]) else "",
        stacked=chart.stacked and len(chart.columns) > 1,
        labelled=len(series) == len(chart.columns) == 1 and len(rows) <= 14,
    )


def _bars(chart: Bars) -> OfficeChart:
    rows, classes = chart.shown, chart.classes(LIGHT)
    series = [
        OfficeSeries(one.label, plain(rows[one.column]), Shape.BAR, fills)
        for one, fills in zip(chart.measures, chart.fills(LIGHT), strict=True)
    ]
    if classes:
        values, names = rows[chart.measures[0].column], rows[chart.colour_by]
        parts = [(value_label(name, chart.colour_by), names == name, fill) for name, fill in classes.items()]
        if names.isna().any():
            parts.append(("Others", names.isna(), LIGHT.colour("other")))
        series = [
            OfficeSeries(name, plain(values.where(keep)), Shape.BAR, [fill] * len(rows), len(classes) > 1)
            for name, keep, fill in parts
        ]
    stacked = chart.stacked and len(chart.measures) > 1
    return OfficeChart(
        _two_lines(chart.texts(chart.category))
        if chart.category == "constraint"
        else chart.texts(chart.category),
        series,
        chart.unit,
        chart.extremes,
        horizontal=True,
        stacked=stacked,
        overlaid=bool(classes),
        labelled=not stacked,
    )


def _two_lines(constraints: list[str]) -> list[str]:
    """Each with its contingency beneath it."""
    return [name.replace(CONTINGENCY_MARK, "\n", 1) for name in constraints]


def _waterfall(chart: Waterfall) -> OfficeChart:
    ends = [(start, end) for start, end, _ in chart.spans]
    colours = [LIGHT.colour(role) for _, _, role in chart.spans]
    tops = [max(pair) for pair in ends]
    captions = OfficeSeries("Label position", tops, Shape.CAPTIONS, colours, False, chart.step_texts)
    floating = _floating(chart.measures[0].label, ends, colours)
    extremes = [end for pair in ends for end in pair]
    return OfficeChart(chart.texts(chart.step), [*floating, captions], chart.unit, extremes, stacked=True)


def _floating(name: str, ends: Sequence[tuple[float, float]], colours: list[str]) -> list[OfficeSeries]:
    """Bars between two levels, as a stack. One that crosses zero needs a part on each side."""
    spans = [(min(pair), max(pair)) for pair in ends]
    lifts = [max(low, 0) + min(high, 0) for low, high in spans]
    above = [max(high, 0) - max(low, 0) for low, high in spans]
    below = [min(low, 0) - min(high, 0) for low, high in spans]
    series = [OfficeSeries("Spacer", lifts, Shape.SPACER, colours, False)]
    series.append(OfficeSeries(name, above, Shape.BAR, colours))
    if any(below):
        series.append(OfficeSeries(f"{name}, below zero", below, Shape.BAR, colours, False))
    return series


def _reference(reference: Reference | None, count: int) -> list[OfficeSeries]:
    if reference is None or pd.isna(reference.value):
        return []
    values, colours = [float(reference.value)] * count, [LIGHT.muted] * count
    return [
        OfficeSeries(reference.label or "Reference", values, Shape.DASHES, colours, bool(reference.label))
    ]


def _evenly_spaced(chart: Trend) -> Trend:
    """Office puts categories side by side, so hours or days that are missing need blank rows."""
    times = chart.data[chart.x]
    if times.dtype.kind != "M" or len(times) < 8 or not (times.is_unique and times.is_monotonic_increasing):
        return chart
    every = pd.date_range(times.iloc[0], times.iloc[-1], freq=times.diff().min(), name=chart.x)
    if len(every) * len(chart.measures) > MOST_POINTS or not times.isin(every).all():
        return chart
    return replace(chart, data=chart.data.set_index(chart.x).reindex(every).reset_index())
