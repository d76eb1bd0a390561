"""Native charts, whose numbers can be edited in PowerPoint."""

import math
from collections.abc import Sequence
from typing import Any

from pptx.enum.chart import (
    XL_CHART_TYPE,
    XL_LABEL_POSITION,
    XL_LEGEND_POSITION,
    XL_MARKER_STYLE,
    XL_TICK_LABEL_POSITION,
    XL_TICK_MARK,
)
from pptx.enum.dml import MSO_LINE, MSO_PATTERN
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from crrlens_app.charts import LIGHT, Scatter, Unit, number, value_label
from crrlens_app.charts.formats import nice_ticks
from crrlens_app.charts.text import shorten
from crrlens_app.exports.office import (
    OfficeChart,
    OfficeSeries,
    Shape,
    axis_format,
    label_format,
)
from crrlens_app.exports.slides.chart_data import category_data, xy_data
from crrlens_app.exports.slides.text import Box, rgb, style, write

_MARKERS = (XL_MARKER_STYLE.CIRCLE, XL_MARKER_STYLE.DIAMOND, XL_MARKER_STYLE.SQUARE, XL_MARKER_STYLE.TRIANGLE)
_MOST_MARKERS = 40


def add_chart(slide: Any, box: Box, plan: OfficeChart) -> Any:
    kind = f"{'BAR' if plan.horizontal else 'COLUMN'}_{'STACKED' if plan.stacked else 'CLUSTERED'}"
    shape = slide.shapes.add_chart(XL_CHART_TYPE[kind], *box, category_data(plan))
    chart, bars = shape.chart, shape.chart.plots[0]
    bars.vary_by_categories = False
    bars.gap_width = 150 if len(plan.categories) < 4 else 50 if len(plan.categories) < 100 else 0
    bars.overlap = 100 if plan.stacked or plan.overlaid else 0
    _move_lines(bars._element, plan.series)
    size = _font_size(plan, box)
    for series, one in zip(chart.series, plan.series, strict=True):
        if one.shape.is_bar:
            _style_bars(series, one)
        else:
            _style_line(series, one)
        if plan.labelled and one.shape is Shape.BAR:
            _label_bars(series, one, plan.unit, size)
    _frame(chart, size, plan.has_legend, [n for n, one in enumerate(plan.series) if not one.in_legend])
    _category_axis(chart.category_axis, plan, box)
    captioned = plan.labelled or any(one.captions for one in plan.series)
    title = "" if plan.unit in (Unit.USD, Unit.SHARE) else plan.unit.symbol
    _value_axis(chart.value_axis, [end * (1 + 0.05 * captioned) for end in plan.extremes], plan.unit, title)
    if not chart.value_axis._element.xpath("c:crossBetween"):
        between = parse_xml(f'<c:crossBetween {nsdecls("c")} val="between"/>')
        chart.value_axis._element.majorUnit.addprevious(between)
    if captioned and not any(one.shape is Shape.DASHES for one in plan.series):
        _hide_scale(chart.value_axis, plan, box)
    return shape


def add_scatter(slide: Any, box: Box, scatter: Scatter) -> Any:
    rows, (x, y), groups = scatter.shown, scatter.measures, scatter.groups(LIGHT)
    both = [0.0, *rows[x.column], *rows[y.column]]
    points = [
        (value_label(name, scatter.colour_by), rows.loc[keep, [x.column, y.column]].to_numpy(float).tolist())
        for name, _, keep in groups
    ]
    if scatter.diagonal:
        points.append((scatter.diagonal, [[min(both)] * 2, [max(both)] * 2]))
    # LibreOffice loses the points of every series that comes before a longer one.
    order = sorted(range(len(points)), key=lambda n: -len(points[n][1]))
    shape = slide.shapes.add_chart(XL_CHART_TYPE.XY_SCATTER, *box, xy_data(points[n] for n in order))
    chart, outliers = shape.chart, scatter.outliers
    drawn = dict(zip(order, chart.series, strict=True))
    for n, (_, colour, keep) in enumerate(groups):
        series = drawn[n]
        _style_marker(series.marker, _MARKERS[n % len(_MARKERS)], colour, 10 if len(rows) < 200 else 5)
        for position, row in enumerate(rows.index[keep]):
            if row in outliers:
                name = shorten(value_label(rows.loc[row, scatter.point], scatter.point), 30)
                _caption(series.points[position], name, XL_LABEL_POSITION.RIGHT)
    if scatter.diagonal:
        _style_line(drawn[len(groups)], OfficeSeries("", [], Shape.DASHES, [LIGHT.muted]))
    _frame(
        chart, 13, bool(scatter.colour_by or scatter.diagonal), [] if scatter.colour_by else [order.index(0)]
    )
    for axis, one in ((chart.category_axis, x), (chart.value_axis, y)):
        values = both if scatter.diagonal else list(rows[one.column])
        _value_axis(axis, values, scatter.unit_of(one.column), scatter.heading_of(one.column))
        axis.format.line.color.rgb = rgb(LIGHT.muted)
    return shape


def _font_size(plan: OfficeChart, box: Box) -> int:
    count, longest = len(plan.categories), _longest_line(plan)
    if plan.horizontal:
        room = min(box.height / count / Pt(2.6), box.width / longest / Pt(0.95))
        return int(min(max(room, 10), 15))
    return 13 if count <= 14 else 11 if box.width / count >= Pt(32) else 9


def _longest_line(plan: OfficeChart) -> int:
    return max(len(line) for name in plan.categories for line in name.split("\n"))


def _move_lines(bar_chart: Any, series: Sequence[OfficeSeries]) -> None:
    """The library makes one kind of plot. Lines get a second one on the same axes."""
    lines = [element for element, one in zip(bar_chart.sers, series, strict=True) if not one.shape.is_bar]
    if not lines:
        return
    axes = "".join(f'<c:axId val="{one}"/>' for one in bar_chart.xpath("c:axId/@val"))
    line_chart = parse_xml(
        f'<c:lineChart {nsdecls("c")}><c:grouping val="standard"/><c:varyColors val="0"/>'
        f'<c:marker val="1"/>{axes}</c:lineChart>'
    )
    for n, element in enumerate(lines):
        element._remove_invertIfNegative()
        line_chart.insert(2 + n, element)
    bar_chart.addnext(line_chart)
    if not bar_chart.sers:
        bar_chart.getparent().remove(bar_chart)


def _style_bars(series: Any, one: OfficeSeries) -> None:
    series.invert_if_negative = False
    if one.shape is Shape.SPACER:
        series.format.fill.background()
        return
    usual = max(dict.fromkeys(one.colours), key=list(one.colours).count)
    _fill(series.format.fill, usual)
    for n, colour in enumerate(one.colours):
        if colour != usual:
            _fill(series.points[n].format.fill, colour)
    for n in one.incomplete:
        looks = series.points[n].format
        looks.fill.patterned()
        looks.fill.pattern = MSO_PATTERN.WIDE_UPWARD_DIAGONAL
        looks.fill.fore_color.rgb, looks.fill.back_color.rgb = rgb(one.colours[n]), rgb(LIGHT.paper)
        looks.line.color.rgb = rgb(one.colours[n])
    # A point with its own fill turns white below zero unless it is told not to, too.
    for index in series._element.xpath("c:dPt/c:idx"):
        index.addnext(parse_xml(f'<c:invertIfNegative {nsdecls("c")} val="0"/>'))


def _style_line(series: Any, one: OfficeSeries) -> None:
    series._element.get_or_add_smooth().val = False
    line, few = series.format.line, len(one.values) <= _MOST_MARKERS
    if one.shape is Shape.CAPTIONS:
        _fill(series.format.fill, one.colours[0])
        line.fill.background()
    else:
        line.color.rgb = rgb(one.colours[0])
        line.width = Pt(2.25 if few and one.shape is Shape.LINE else 1.25)
        line.dash_style = MSO_LINE.DASH if one.shape is Shape.DASHES else MSO_LINE.SOLID
    if one.shape is Shape.LINE and few:
        _style_marker(series.marker, _MARKERS[0], one.colours[0], 6)
    else:
        series.marker.style = XL_MARKER_STYLE.NONE
    for n in one.incomplete:
        marker = series.points[n].marker
        _style_marker(marker, _MARKERS[0], LIGHT.paper, 6 if few else 4)
        marker.format.line.color.rgb = rgb(one.colours[0])
    for n, text in enumerate(one.captions):
        _caption(series.points[n], text, XL_LABEL_POSITION.ABOVE)


def _style_marker(marker: Any, shape: XL_MARKER_STYLE, colour: str, size: int) -> None:
    marker.style, marker.size = shape, size
    _fill(marker.format.fill, colour)
    marker.format.line.fill.background()


def _fill(fill: Any, colour: str) -> None:
    fill.solid()
    fill.fore_color.rgb = rgb(colour)


def _caption(point: Any, text: str, position: XL_LABEL_POSITION) -> None:
    label = point.data_label
    write(label.text_frame, text, 13)
    label.text_frame.word_wrap = False
    label.position = position
    for shown in point._ser.xpath("c:dLbls/c:showVal | c:dLbls/c:dLbl/c:showSerName"):
        shown.set("val", "0")


def _label_bars(series: Any, one: OfficeSeries, unit: Unit, size: int) -> None:
    """Each label has its own number format, so $1.2M and $340k stand side by side and still follow edits."""

    def settings(value: float) -> str:
        code = label_format(value, unit).replace('"', "&quot;")
        shown = ("LegendKey", "Val", "CatName", "SerName", "Percent", "BubbleSize")
        return (
            f'<c:numFmt formatCode="{code}" sourceLinked="0"/><c:spPr/><c:txPr><a:bodyPr wrap="none"/>'
            f'<a:p><a:pPr><a:defRPr sz="{size * 100}"><a:solidFill><a:schemeClr val="tx1"/></a:solidFill>'
            '</a:defRPr></a:pPr></a:p></c:txPr><c:dLblPos val="outEnd"/>'
            + "".join(f'<c:show{name} val="{int(name == "Val")}"/>' for name in shown)
        )

    known = {n: value for n, value in enumerate(one.values) if value is not None}
    usual = settings(max(known.values(), key=abs, default=0.0))
    own = {n: settings(value) for n, value in known.items()}
    points = "".join(f'<c:dLbl><c:idx val="{n}"/>{xml}</c:dLbl>' for n, xml in own.items() if xml != usual)
    series._element._insert_dLbls(parse_xml(f"<c:dLbls {nsdecls('c', 'a')}>{points}{usual}</c:dLbls>"))


def _frame(chart: Any, size: int, has_legend: bool, unlisted: Sequence[int]) -> None:
    # The library numbers its axes below zero, which the standard does not allow.
    for axis_id in chart._chartSpace.xpath(".//c:axId | .//c:crossAx"):
        axis_id.set("val", axis_id.get("val").lstrip("-"))
    style(chart.font, size)
    chart.has_title, chart.has_legend = False, has_legend
    if has_legend:
        chart.legend.position, chart.legend.include_in_layout = XL_LEGEND_POSITION.TOP, False
        style(chart.legend.font, 13)
        for n in reversed(unlisted):
            entry = f'<c:legendEntry {nsdecls("c")}><c:idx val="{n}"/><c:delete val="1"/></c:legendEntry>'
            chart.legend._element.legendPos.addnext(parse_xml(entry))


def _category_axis(axis: Any, plan: OfficeChart, box: Box) -> None:
    axis.reverse_order = plan.horizontal
    axis.major_tick_mark, axis.tick_label_position = XL_TICK_MARK.NONE, XL_TICK_LABEL_POSITION.LOW
    axis.format.line.color.rgb = rgb(LIGHT.muted)
    style(axis.tick_labels.font, _font_size(plan, box), muted=not plan.horizontal)
    _title(axis, plan.category_title)
    longest_word = max(len(word) for name in plan.categories for word in name.split() or [""])
    many = len(plan.categories) > 25
    characters = int(box.width / Pt(0.58 * _font_size(plan, box)))
    fitting = characters // (max(map(len, plan.categories)) + 4 if many else longest_word + 1)
    step = (
        1
        if plan.horizontal or len(plan.categories) <= 12
        else math.ceil(len(plan.categories) / max(fitting, 1))
    )
    if step == 1:
        axis._element.xpath("c:txPr/a:bodyPr")[0].set("rot", "0")
    axis._element.xpath("c:lblOffset")[0].addnext(parse_xml(f'<c:tickLblSkip {nsdecls("c")} val="{step}"/>'))


def _value_axis(axis: Any, values: Sequence[float], unit: Unit, title: str) -> None:
    low, high = min([0.0, *values]), max([0.0, *values])
    ticks = nice_ticks(low, high, unit, most=9)
    axis.minimum_scale, axis.maximum_scale, axis.major_unit = ticks[0], ticks[-1], ticks[1] - ticks[0]
    axis.tick_labels.number_format = axis_format(ticks, unit)
    axis.tick_labels.number_format_is_linked = False
    axis.major_tick_mark, axis.tick_label_position = XL_TICK_MARK.NONE, XL_TICK_LABEL_POSITION.LOW
    style(axis.tick_labels.font, 12, muted=True)
    axis.has_major_gridlines = True
    axis.major_gridlines.format.line.color.rgb = rgb(LIGHT.grid)
    axis.format.line.fill.background()
    _title(axis, title)


def _hide_scale(axis: Any, plan: OfficeChart, box: Box) -> None:
    """Bars that carry their values need no scale, only room for the labels."""
    axis.visible = axis.has_major_gridlines = axis.has_title = False
    low, high = min([0.0, *plan.extremes]), max([0.0, *plan.extremes])
    share = 0.08
    if plan.horizontal:
        character = Pt(0.55 * _font_size(plan, box))
        bars = max(box.width - character * _longest_line(plan), 0.4 * box.width)
        label = character * (max(len(number(end, plan.unit)) for end in (low, high)) + 2)
        share = label / max(bars - label * (1 + (low < 0 < high)), 2 * label)
    room = ((high - low) or 1.0) * share
    axis.minimum_scale, axis.maximum_scale = low - room * (low < 0), high + room * (high > 0 or low == 0)
    axis.major_unit = None


def _title(axis: Any, title: str) -> None:
    if title:
        write(axis.axis_title.text_frame, title, 12, muted=True)
