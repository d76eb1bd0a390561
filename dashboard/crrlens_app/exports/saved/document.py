"""The file of a saved briefing. Every later release must open every earlier `FORMAT`."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from crrlens.errors import CrrLensError
from crrlens.tables import Case
from crrlens_app import charts
from crrlens_app.charts import Chart, Exhibit, Table, to_plotly
from crrlens_app.exports.briefing import Briefing, Pin, Provenance
from crrlens_app.exports.recipe import ViewRecipe, plain
from crrlens_app.exports.saved.values import built, typed, written

FORMAT = 1
SUFFIX = ".json"
LARGEST_MB = 100
_SIGNATURE = "crrlens_briefing"


def save_briefing(briefing: Briefing) -> bytes:
    """A briefing as JSON: each exhibit with its numbers, its source and how to make it again.

    Args:
        briefing: Pass `briefing.masked()` to keep holders' names out of the file.
    """
    document = {
        _SIGNATURE: FORMAT,
        "title": briefing.title,
        "subtitle": briefing.subtitle,
        "notes": list(briefing.notes),
        "pins": [_pin_entry(pin) for pin in briefing.pins],
    }
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode() + b"\n"


def open_briefing(content: bytes, cases: Iterable[Case] = ()) -> Briefing:
    """A saved briefing, with the numbers that it was saved with. It needs no data.

    Args:
        content: The file.
        cases: A pin that was made from one of these is joined to it, so that its names can be masked.

    Raises:
        CrrLensError: The file is not a saved briefing, is damaged, or comes from a later release.
    """
    document = _document(content)
    known = {case.content_hash: case for case in cases}
    place = "its heading"
    try:
        title, subtitle = typed(str, document["title"]), typed(str, document.get("subtitle", ""))
        notes, pins = typed(list[str], document.get("notes", [])), []
        for number, entry in enumerate(typed(list[Any], document["pins"]), 1):
            place = f"exhibit {number}"
            pins.append(_pin(entry, known))
        return Briefing(title, pins, subtitle, notes)
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        raise CrrLensError(
            f"The saved briefing is damaged: {place} cannot be read. Open a copy that has not been edited."
        ) from error


def _document(content: bytes) -> dict[str, Any]:
    if len(content) > LARGEST_MB * 10**6:
        raise CrrLensError(f"A saved briefing can be up to {LARGEST_MB} MB, and this file is larger.")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        document = None
    if (
        not isinstance(document, dict)
        or type(document.get(_SIGNATURE)) is not int
        or document[_SIGNATURE] < 1
    ):
        raise CrrLensError(
            "This is not a whole saved briefing. Choose a .json file from Save on the Briefing page, "
            "or from `crrlens report`."
        )
    if document[_SIGNATURE] > FORMAT:
        raise CrrLensError(
            f"This briefing has format {document[_SIGNATURE]}, and this release reads up to {FORMAT}. "
            "Upgrade CRR Lens."
        )
    return document


def _kinds() -> dict[str, type[Exhibit]]:
    found = {name: getattr(charts, name) for name in charts.__all__}
    return {name: one for name, one in found.items() if isinstance(one, type) and issubclass(one, Exhibit)}


def _pin_entry(pin: Pin) -> dict[str, Any]:
    exhibit, kinds = pin.exhibit, _kinds()
    kind = next(one.__name__ for one in type(exhibit).__mro__ if kinds.get(one.__name__) is one)
    # A later release may label a column otherwise, or not know it.
    columns = [column for column in exhibit.download_columns if isinstance(column, str)]
    exhibit = replace(
        exhibit,
        labels={column: exhibit.label_of(column) for column in columns},
        units={column: exhibit.unit_of(column) for column in columns},
    )
    return {
        "kind": kind,
        "exhibit": written(exhibit),
        "found_title": pin.found_title,
        "source": plain(pin.provenance),
        "recipe": plain(pin.recipe),
    }


def _pin(entry: Mapping[str, Any], cases: Mapping[str, Case]) -> Pin:
    exhibit = built(_kinds().get(entry["kind"], Table), entry["exhibit"])
    _try_out(exhibit)
    source = built(Provenance, entry["source"])
    recipe = built(ViewRecipe, entry["recipe"]) if entry.get("recipe") else None
    return Pin(
        exhibit, source, cases.get(source.content_hash), recipe, typed(str, entry.get("found_title", ""))
    )


def _try_out(exhibit: Exhibit) -> None:
    """A damaged exhibit must fail when the file is opened, not when it is shown."""
    if type(exhibit) in (Exhibit, Chart):
        raise TypeError("not a kind that can be shown")
    exhibit.readable()
    if not exhibit.empty:
        for column in exhibit.fields:
            exhibit.texts(column)
        if isinstance(exhibit, Chart):
            to_plotly(exhibit)
