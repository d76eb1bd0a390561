"""The order and the frame of the slides: title, subtitle, exhibit, marks and source line."""

import copy
import io
from datetime import UTC, datetime
from typing import Any

from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.enum.text import MSO_ANCHOR
from pptx.util import Pt

from crrlens_app.charts import (
    LIGHT,
    Bars,
    Exhibit,
    Figures,
    Findings,
    Flow,
    HeatMap,
    Scatter,
    Table,
    Trend,
    Waterfall,
    number,
)
from crrlens_app.charts.flow_layout import stages
from crrlens_app.exports.briefing import REPRODUCE, Briefing, Pin, marks_line
from crrlens_app.exports.office import clean, office_chart
from crrlens_app.exports.slides.charts import add_chart, add_scatter
from crrlens_app.exports.slides.flow import add_flow
from crrlens_app.exports.slides.tables import add_figures, add_matrix, add_sentences, add_table, first_rows
from crrlens_app.exports.slides.template import Template, open_template
from crrlens_app.exports.slides.text import Box, add_frame, fitting_size, text_height, write
from crrlens_app.exports.stand_ins import stand_in

_TITLE = 24  # points
_SMALL_PRINT = 10
_MOST_CAVEATS = 8
_MOST_ABOVE_FINDINGS = 6


def to_pptx(briefing: Briefing, template: bytes | None = None) -> bytes:
    """`template` is a .pptx file whose design is used; its own slides are left out."""
    design = open_template(template)
    _add_cover(design, briefing)
    pins = list(briefing.pins)
    while pins:
        pin = pins.pop(0)
        if pins and _make_one_summary(pin, pins[0]):
            _add_exhibit(design, pin, findings=pins.pop(0))
        else:
            _add_exhibit(design, pin)
    _add_record(design, briefing)
    properties = design.presentation.core_properties
    properties.title, properties.subject = clean(briefing.title)[:255], clean(briefing.subtitle)[:255]
    properties.author = properties.last_modified_by = briefing.facts["Version"]
    properties.identifier, properties.comments = briefing.facts["Content hash"][:255], ""
    properties.created = properties.modified = datetime.now(UTC)
    file = io.BytesIO()
    design.presentation.save(file)
    return file.getvalue()


def _make_one_summary(first: Pin, second: Pin) -> bool:
    """Findings that follow a row of figures or a short table share its slide."""
    above = first.exhibit
    rows = above.figures if isinstance(above, Figures) else above.data if isinstance(above, Table) else ()
    same = first.provenance == second.provenance
    return same and isinstance(second.exhibit, Findings) and 0 < len(rows) <= _MOST_ABOVE_FINDINGS


def _add_cover(design: Template, briefing: Briefing) -> None:
    slide = _new_slide(design, design.cover_layout, briefing.title, 40, briefing.subtitle)
    _add_footer(slide, design.room, briefing.marks_line, [briefing.source_line], size=12)


def _add_exhibit(design: Template, pin: Pin, findings: Pin | None = None) -> None:
    beneath = findings.exhibit if findings else None
    exhibit = pin.exhibit if isinstance(pin.exhibit, Flow) and stages(pin.exhibit) else stand_in(pin.exhibit)
    exhibit = first_rows(exhibit) if isinstance(exhibit, Table) else exhibit
    slide = _new_slide(design, design.layout, exhibit.title, _TITLE)
    notes = [exhibit.footnote, _level(exhibit)]
    if beneath and beneath.footnote not in exhibit.footnote:
        notes.append(beneath.footnote)
    small_print = [" ".join(filter(None, notes)), pin.provenance.source_line]
    marks = (*exhibit.marks, *(beneath.marks if beneath else ()))
    room = _add_footer(slide, design.room, marks_line(marks), small_print)
    if exhibit.subtitle:
        size = fitting_size([exhibit.subtitle], room.split(Pt(38))[0], 15)
        box, room = room.split(text_height([exhibit.subtitle], room.width, size) + Pt(8))
        write(add_frame(slide, box, "Subtitle"), exhibit.subtitle, size, muted=True)
    if isinstance(exhibit, Figures):
        room = add_figures(slide, room, exhibit)
        explained = [f"{one.label}: {one.definition}" for one in exhibit.figures if one.definition]
        if isinstance(beneath, Findings):
            news = [one for one in beneath.sentences if not exhibit.title.startswith(one.rstrip("."))]
            add_sentences(slide, room, news, largest=18)
        elif explained:
            add_sentences(slide, room, explained, largest=15)
    elif isinstance(exhibit, Findings):
        add_sentences(slide, room.split(Pt(12))[1], exhibit.sentences)
    else:
        shape = _add_graphic(slide, room, exhibit)
        shape._element.xpath(".//p:cNvPr")[0].set("descr", clean(exhibit.title))
        if isinstance(beneath, Findings):
            add_sentences(slide, room.split(shape.height + Pt(22))[1], beneath.sentences, largest=16)
    facts = [f"{name}: {text}" for name, text in (exhibit.definitions | pin.facts).items()]
    if findings and findings.command:
        facts.append(f"{REPRODUCE} the findings: {findings.command}")
    if (speaker_notes := slide.notes_slide.notes_text_frame) is not None:
        speaker_notes.text = clean("\n".join(facts))


def _level(exhibit: Exhibit) -> str:
    """PowerPoint cannot draw a line across horizontal bars, so the level goes in the footnote."""
    if isinstance(exhibit, Bars) and exhibit.reference and exhibit.reference.label:
        return f"{exhibit.reference.label}: {number(exhibit.reference.value, exhibit.unit)}."
    return ""


def _add_graphic(slide: Any, room: Box, exhibit: Exhibit) -> Any:
    if isinstance(exhibit, Trend | Bars | Waterfall):
        return add_chart(slide, room, office_chart(exhibit))
    if isinstance(exhibit, Scatter):
        return add_scatter(slide, room, exhibit)
    if isinstance(exhibit, Flow):
        return add_flow(slide, room, exhibit)
    if isinstance(exhibit, HeatMap):
        return add_matrix(slide, room, exhibit)
    if isinstance(exhibit, Table):
        return add_table(slide, room, exhibit)
    raise TypeError(f"No slide is defined for {type(exhibit).__name__}.")


def _add_record(design: Template, briefing: Briefing) -> None:
    slide = _new_slide(design, design.layout, "About these figures", _TITLE)
    room = _add_footer(slide, design.room, briefing.marks_line, [briefing.source_line]).split(Pt(12))[1]
    caveats = briefing.caveats
    if len(caveats) > _MOST_CAVEATS:
        more = f"The HTML file and the workbook list {len(caveats) - _MOST_CAVEATS + 1} more notes."
        caveats = [*caveats[: _MOST_CAVEATS - 1], more]
    # There is room for few definitions, so they come in the order of the slides: the headline's first.
    defined = [pair for pin in briefing.pins for pair in pin.exhibit.definitions.items()]
    terms = list({text: f"{name}: {text}" for name, text in defined}.values())
    caveats += terms[: _MOST_CAVEATS - len(caveats)]
    record = room._replace(width=int(room.width * 0.42)) if caveats else room
    lines = [line for pair in briefing.facts.items() for line in pair]
    size = fitting_size(lines, record._replace(height=record.height - Pt(60)), 14, least=7)
    frame = add_frame(slide, record, "Record")
    for name, text in briefing.facts.items():
        write(frame, name, size - 2, muted=True)
        write(frame, text, size - 3 if name in ("Content hash", REPRODUCE) else size).space_after = Pt(5)
    if caveats:
        taken = record.width + Pt(24)
        add_sentences(slide, room._replace(left=room.left + taken, width=room.width - taken), caveats, 14)


def _new_slide(design: Template, layout: Any, title: str, largest: int, subtitle: str = "") -> Any:
    slide = design.presentation.slides.add_slide(layout)
    texts = {
        PP_PLACEHOLDER.TITLE: title,
        PP_PLACEHOLDER.CENTER_TITLE: title,
        PP_PLACEHOLDER.SUBTITLE: subtitle,
    }
    for shape in list(slide.placeholders):
        if not (text := clean(texts.get(shape.placeholder_format.type, ""))):
            shape._element.getparent().remove(shape._element)
            continue
        box = Box(0, 0, shape.width or design.room.width, (shape.height or Pt(70)) - Pt(2))
        run = shape.text_frame.paragraphs[0].add_run()
        size = fitting_size([text], box, largest if text == clean(title) else 20)
        # A title that is a word too long for one line reads better a little smaller.
        on_one_line = int(box.width / Pt(0.45 * len(text)))
        run.text, run.font.size = text, Pt(on_one_line if size - 4 <= on_one_line < size else size)
    if layout is not design.cover_layout:
        for shape in layout.placeholders:
            if shape.placeholder_format.type == PP_PLACEHOLDER.SLIDE_NUMBER:
                page_number = copy.deepcopy(shape._element)
                page_number.xpath(".//p:cNvPr")[0].set("id", str(slide.shapes._next_shape_id))
                slide.shapes._spTree.append(page_number)
    return slide


def _add_footer(slide: Any, room: Box, label: str, lines: list[str], size: int = _SMALL_PRINT) -> Box:
    """Returns the room that is left above it. The right-hand corner is kept for the slide's number."""
    width = room.width - Pt(54)
    lines = [line for line in lines if line]
    above, box = room.split(room.height - text_height([label, *lines], width, size) - Pt(8))
    frame = add_frame(slide, box._replace(width=width), "Source", MSO_ANCHOR.BOTTOM)
    if label:
        write(frame, label, size + 1, bold=True, colour=LIGHT.colour("red"))
    for line in lines:
        write(frame, line, size, muted=True)
    return above
