"""A briefing as one HTML file that needs no network: the charts of the dashboard, each with its numbers."""

import json
from html import escape
from importlib.resources import files
from string import Template

import pandas as pd
from plotly.offline import get_plotlyjs

from crrlens.errors import Mark
from crrlens_app.charts import PLOTLY_CONFIG, Chart, Exhibit, Figures, Findings, Table
from crrlens_app.exports.briefing import MARK_MEANINGS, Briefing, Pin
from crrlens_app.exports.picture import picture_of, picture_script, script_data

MOST_ROWS = 500


def to_html(briefing: Briefing) -> bytes:
    pictures = {
        f"chart-{n}": picture_of(pin)
        for n, pin in enumerate(briefing.pins, 1)
        if isinstance(pin.exhibit, Chart)
    }
    figures = {name: picture.pop("figure") for name, picture in pictures.items()}
    page = Template(files(__package__).joinpath("web_page.html").read_text(encoding="utf-8"))
    text = page.substitute(
        title=escape(briefing.title),
        subtitle=escape(briefing.subtitle),
        marks=_marks(briefing.marks),
        contents="".join(
            f'<li><a href="#exhibit-{n}">{escape(pin.exhibit.title)}</a></li>'
            for n, pin in enumerate(briefing.pins, 1)
        ),
        sections="\n".join(_section(n, pin) for n, pin in enumerate(briefing.pins, 1)),
        caveats=_list(briefing.caveats),
        facts=_terms(briefing.facts),
        commands=""
        if briefing.command
        else _terms({pin.exhibit.title: pin.command for pin in briefing.pins if pin.command}),
        definitions=_terms(briefing.definitions),
        plotly=get_plotlyjs() if figures else "",
        figures=script_data(figures),
        captions=script_data(pictures),
        picture_script=picture_script(),
        config=json.dumps(PLOTLY_CONFIG),
    )
    return text.encode("utf-8", errors="replace")


def _section(number: int, pin: Pin) -> str:
    exhibit = pin.exhibit
    if isinstance(exhibit, Figures):
        body = _figures(exhibit)
    elif isinstance(exhibit, Findings):
        body = _list(list(exhibit.sentences))
    elif isinstance(exhibit, Table):
        body = _table(exhibit)
    else:
        body = (
            f'<div id="chart-{number}" class="chart" role="img" aria-label="{escape(exhibit.title)}"></div>'
        )
        body += f'<img class="printed" alt="{escape(exhibit.title)}">'
        body += '<details class="image"><summary>As an image to paste</summary><div></div></details>'
        body += f"<details><summary>The numbers</summary>{_table(exhibit)}</details>"
    if pin.command:
        body += f"<details><summary>To reproduce</summary><code>{escape(pin.command)}</code></details>"
    small_print = "<br>".join(escape(line) for line in (exhibit.footnote, pin.provenance.source_line) if line)
    return (
        f'<section id="exhibit-{number}"><h2>{escape(exhibit.title)}</h2>'
        f'<p class="subtitle">{escape(exhibit.subtitle)} {_marks(exhibit.marks)}</p>{body}'
        f'<p class="source">{small_print}</p></section>'
    )


def _figures(figures: Figures) -> str:
    cards = (
        f'<div title="{escape(one.definition)}"><span>{escape(one.label)}</span>'
        f"<strong{_exact(one.value)}>{escape(one.text)}</strong><small>{escape(one.detail)}</small></div>"
        for one in figures.figures
    )
    return f'<div class="figures">{"".join(cards)}</div>'


def _table(exhibit: Exhibit) -> str:
    head, columns = "", []
    for column in exhibit.fields:
        numeric = exhibit.is_numeric(column)
        kind = ' class="number"' if numeric else ""
        head += f"<th{kind}>{escape(exhibit.label_of(column))}</th>"
        cells = zip(exhibit.shown[column].head(MOST_ROWS), exhibit.texts(column, exact=True), strict=False)
        columns.append([f"<td{kind}{_exact(v) if numeric else ''}>{escape(text)}</td>" for v, text in cells])
    rows = "".join(f"<tr>{''.join(cells)}</tr>" for cells in zip(*columns, strict=True))
    cut = f"The first {MOST_ROWS} of {len(exhibit.shown):,} rows; the workbook has them all."
    caption = f"<caption>{cut}</caption>" if len(exhibit.shown) > MOST_ROWS else ""
    return (
        f'<div class="rows"><table>{caption}<thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table></div>'
    )


def _exact(value: float | None) -> str:
    """The unrounded number, for a script that reads the file."""
    return "" if value is None or pd.isna(value) else f' data-value="{escape(str(value))}"'


def _marks(marks: tuple[Mark, ...]) -> str:
    return " ".join(f'<mark title="{escape(MARK_MEANINGS[mark])}">{mark}</mark>' for mark in marks)


def _list(sentences: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(one)}</li>' for one in sentences)}</ul>" if sentences else ""


def _terms(terms: dict[str, str]) -> str:
    return "".join(f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in terms.items())
