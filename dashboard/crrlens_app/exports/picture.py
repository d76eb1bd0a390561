"""A chart as an image to paste. The browser draws it, with `picture.js`, from the description made here."""

import json
from importlib.resources import files
from typing import Any

from crrlens_app.charts import LIGHT, Chart
from crrlens_app.charts.drawing import draw
from crrlens_app.exports.briefing import Pin, marks_line

_FONT = "Arial, Helvetica, sans-serif"  # an image cannot use the fonts that a page has loaded


def picture_of(pin: Pin) -> dict[str, Any]:
    """Always in the light theme, as for print."""
    chart = pin.exhibit
    assert isinstance(chart, Chart)
    figure = draw(chart, LIGHT)
    figure["layout"]["font"]["family"] = _FONT
    small_print = [chart.footnote, pin.provenance.source_line]
    settings = pin.provenance.settings and f"Settings: {pin.provenance.settings}."
    return {
        "name": chart.name or "chart",
        "font": _FONT,
        "figure": figure,
        "above": [_text(chart.title, 21, LIGHT.ink, bold=True), _text(chart.subtitle, 14, LIGHT.muted)],
        "below": [
            _text(marks_line(chart.marks), 13, LIGHT.colour("red"), bold=True),
            *(_text(line, 11, LIGHT.muted) for line in small_print),
            _text(f"{settings} {pin.command}", 9, LIGHT.muted),
        ],
    }


def picture_script() -> str:
    return files(__package__).joinpath("picture.js").read_text(encoding="utf-8")


def script_data(value: Any) -> str:
    """JSON without `<`, by which a name could close the script element that it stands in."""
    return json.dumps(value, default=float).replace("<", "\\u003c")


def _text(text: str, size: int, colour: str, bold: bool = False) -> dict[str, Any]:
    return {"text": text, "size": size, "colour": colour, "bold": bold}
