"""Native tables, headline figures and findings."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from crrlens_app.charts import LIGHT, Figures, HeatMap, Table, number, value_label
from crrlens_app.charts.text import shorten
from crrlens_app.exports.slides.text import Box, add_frame, fitting_size, rgb, text_height, write

MOST_ROWS = 12
_PLAIN_STYLE = "{2D5ABB26-0587-4C30-8999-92F81FD0307C}"  # PowerPoint's "No Style, No Grid"
_MOST_ABREAST = 6
_BOLD = 1.3
_ONE_LINE = 43  # characters
FIGURES_HEIGHT = Pt(108)


def first_rows(table: Table) -> Table:
    """As much of a table as a slide can hold, saying so."""
    if len(table.data) <= MOST_ROWS:
        return table
    note = f"{table.note} The first {MOST_ROWS} of {len(table.data):,} rows; the workbook has them all."
    return replace(table, data=table.data.head(MOST_ROWS), note=note.strip())


def add_table(slide: Any, box: Box, table: Table) -> Any:
    columns = [[table.label_of(column), *table.texts(column)] for column in table.fields]
    right = [table.is_numeric(column) for column in table.fields]
    return _add_grid(slide, box, columns, [PP_ALIGN.RIGHT if one else PP_ALIGN.LEFT for one in right])


def add_matrix(slide: Any, box: Box, chart: HeatMap) -> Any:
    """A small heat map as a table with shaded cells."""
    grid, (role, full) = chart.grid, chart.scale
    corner = f"{chart.label_of(chart.y)} \N{DOWNWARDS ARROW}  {chart.label_of(chart.x)} \N{RIGHTWARDS ARROW}"
    columns = [[corner, *(value_label(name, chart.y) for name in grid.index)]]
    columns += [[value_label(name, chart.x), *(number(v, chart.unit) for v in grid[name])] for name in grid]
    shape = _add_grid(slide, box, columns, [PP_ALIGN.LEFT] + [PP_ALIGN.CENTER] * len(grid.columns), row_pt=52)
    names, *cells = shape.table.columns
    for one in cells:
        one.width = (box.width - names.width) // len(cells)
    for row, values in enumerate(grid.to_numpy(), 1):
        for column, value in enumerate(values, 1):
            if not pd.isna(value):
                cell = shape.table.cell(row, column)
                cell.fill.solid()
                strength = 0.7 * math.copysign(abs(value / full) ** 0.5, value)
                cell.fill.fore_color.rgb = rgb(LIGHT.shade(role, strength))
                cell.text_frame.paragraphs[0].runs[0].font.color.rgb = rgb(LIGHT.ink)
    return shape


def add_figures(slide: Any, box: Box, figures: Figures) -> Box:
    """Returns the room that is left below them."""
    rows = math.ceil(len(figures.figures) / _MOST_ABREAST)
    abreast = math.ceil(len(figures.figures) / rows)
    step, gap = box.width // max(abreast, 3), Pt(16)
    line = Box(0, 0, step - gap, Pt(18))
    label_size = min(fitting_size([figure.label], line, 14, 10) for figure in figures.figures)
    value_size = min(32, *(int(line.width / Pt(0.7 * len(figure.text))) for figure in figures.figures))
    for n, figure in enumerate(figures.figures):
        top = box.top + Pt(10) + n // abreast * FIGURES_HEIGHT
        card = Box(box.left + n % abreast * step, top, step - gap, FIGURES_HEIGHT - Pt(14))
        rule = slide.shapes.add_connector(1, card.left, top, card.left + card.width, top)
        rule.line.color.rgb, rule.line.width = rgb(LIGHT.colour("grey")), Pt(1)
        rule._element.remove(rule._element.xpath("p:style")[0])
        frame = add_frame(slide, card.split(Pt(5))[1], f"Figure: {figure.label}")
        write(frame, figure.label, label_size, muted=True)
        write(frame, figure.text, value_size, bold=True)
        if figure.detail:
            write(frame, figure.detail, fitting_size([figure.detail], card.split(Pt(30))[0], 12), muted=True)
    return box.split(rows * FIGURES_HEIGHT + Pt(14))[1]


def add_sentences(slide: Any, box: Box, sentences: Sequence[str], largest: int = 20) -> None:
    indent, gap = Pt(18), Pt(9)
    room = box._replace(width=box.width - indent, height=box.height - gap * len(sentences))
    size = fitting_size(sentences, room, largest, least=8)
    frame = add_frame(slide, box, "Findings")
    for sentence in sentences:
        paragraph = write(frame, sentence, size)
        paragraph.space_after = gap
        paragraph._pPr.attrib.update({"marL": str(indent), "indent": str(-indent)})
        paragraph._pPr.append(parse_xml(f'<a:buChar {nsdecls("a")} char="\N{BULLET}"/>'))


def _characters_needed(heading: str, cells: Sequence[str]) -> int:
    """A heading is bold, and so wider. It may break between words, but never inside one."""
    longest_word = max(map(len, heading.split()), default=0)
    return min(max(*map(len, cells), math.ceil(_BOLD * longest_word), len(heading) // 2), _ONE_LINE) + 3


def _add_grid(
    slide: Any, box: Box, columns: list[list[str]], aligns: Sequence[PP_ALIGN], row_pt: int = 32
) -> Any:
    """Each column starts with its heading, which may wrap. The other cells get two lines if all rows have room."""
    needs = [_characters_needed(head, cells) for head, *cells in columns]
    widths = [box.width * need // sum(needs) for need in needs]
    count = len(columns[0])
    size = max(min(15, int(box.width / Pt(0.52 * sum(needs))), int(box.height / (count + 1) / Pt(1.7))), 7)
    heads = [
        text_height(cells[:1], width - Pt(8), size) for cells, width in zip(columns, widths, strict=True)
    ]
    head_height = max(heads) + Pt(10)
    room = (box.height - head_height) // (count - 1)
    two_lines = Pt(2.45 * size + 4)
    wraps = room >= two_lines and any(len(text) > _ONE_LINE for _, *cells in columns for text in cells)
    row_height, longest = (two_lines, 2 * _ONE_LINE - 10) if wraps else (min(Pt(row_pt), room), _ONE_LINE)
    shape = slide.shapes.add_table(count, len(columns), *box)
    table = shape.table
    table.horz_banding = False
    shape._element.xpath(".//a:tableStyleId")[0].text = _PLAIN_STYLE
    for n, row in enumerate(table.rows):
        row.height = row_height if n else head_height
    for n, (texts, width, align) in enumerate(zip(columns, widths, aligns, strict=True)):
        table.columns[n].width = width
        for row, text in enumerate(texts):
            cell = table.cell(row, n)
            cell.margin_top = cell.margin_bottom = Pt(2)
            cell.margin_left = cell.margin_right = Pt(4)
            if n and align is PP_ALIGN.LEFT and aligns[n - 1] is PP_ALIGN.RIGHT:
                cell.margin_left = Pt(12)
            cell.vertical_anchor = MSO_ANCHOR.MIDDLE if row else MSO_ANCHOR.BOTTOM
            write(
                cell.text_frame, shorten(text, longest) if row else text, size, bold=not row
            ).alignment = align
            colour = LIGHT.grid if row else LIGHT.muted
            line = f'<a:solidFill><a:srgbClr val="{colour[1:]}"/></a:solidFill>'
            cell._tc.tcPr.append(parse_xml(f'<a:lnB {nsdecls("a")} w="9525">{line}</a:lnB>'))
    return shape
