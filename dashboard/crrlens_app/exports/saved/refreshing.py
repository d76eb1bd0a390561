"""Making a briefing's exhibits again from other data."""

import inspect
import os
import pkgutil
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import UnionType
from typing import Any, get_args, get_type_hints

import pandas as pd

from crrlens.errors import CrrLensError, Level
from crrlens.metrics import Selection
from crrlens.settlement import Policy
from crrlens_app.charts import Exhibit, Findings, period_label
from crrlens_app.exports.briefing import Briefing, Pin
from crrlens_app.exports.recipe import View, ViewRecipe, view_name
from crrlens_app.exports.saved.values import built, typed
from crrlens_app.views.context import Context
from crrlens_app.views.masking import KEY_VARIABLE

STALE = "Not refreshed"
RENAMED_VIEWS: dict[str, str] = {}
"""A view's new name by its old one. One that only moves to another module is found without this."""

_MONTH = re.compile(r"\d{4}-(0[1-9]|1[0-2])")
_HOLDER_CODE = re.compile(r"Holder [0-9A-F]{4}")
_SEPARATOR = " \N{MIDDLE DOT} "


class Periods(StrEnum):
    """What becomes of each exhibit's period.

    Attributes:
        FOLLOW: One that ended with the old data moves on by as many months as the data did. Others stay.
        KEEP: All stay.
        CHOSEN: All become the context's.
    """

    FOLLOW = "follow"
    KEEP = "keep"
    CHOSEN = "chosen"


@dataclass(frozen=True, eq=False)
class Refreshed:
    """The outcome of `refresh`.

    Attributes:
        briefing: With every exhibit in its place. One that could not be made again says so in its subtitle.
        remarks: What the user should check, as sentences.
        stale: How many exhibits still have their old numbers.
    """

    briefing: Briefing
    remarks: tuple[str, ...]
    stale: int


def refresh(briefing: Briefing, context: Context, periods: Periods = Periods.FOLLOW) -> Refreshed:
    """Make each exhibit again from the context's case, under its own rule, filters and masking.

    Args:
        briefing: A saved one, or any other.
        context: Gives the case, and with `Periods.CHOSEN` the period.
        periods: What becomes of each exhibit's period.

    Returns:
        The new briefing, and what to check in it. Published figures, which rest on no case, stay as they are.

    Raises:
        CrrLensError: No exhibit could be made.
    """
    if not briefing.pins:
        raise CrrLensError("Nothing could be refreshed. The briefing is empty.")
    fresh: dict[Pin, Pin] = {}
    refusals: dict[Pin, str] = {}
    for done, pin in enumerate(briefing.pins):
        if context.progress:
            context.progress(done, len(briefing.pins), "Refreshing the exhibits")
        try:
            fresh[pin] = _made_again(pin, context, periods) if pin.provenance.content_hash else pin
        except CrrLensError as refusal:
            refusals[pin] = str(refusal)
    if refusals and not any(pin.provenance.content_hash for pin in fresh):
        raise CrrLensError(f"Nothing could be refreshed. {next(iter(refusals.values()))}")
    fresh |= {pin: new for pin in refusals if (new := _summary(pin, fresh))}
    pins, remarks = [], []
    for number, pin in enumerate(briefing.pins, 1):
        new, remark = _titled(fresh[pin], pin) if pin in fresh else _stale(pin, refusals[pin])
        pins.append(new)
        remarks += [f"Exhibit {number} {remark}"] if remark else []
    stale = len(pins) - len(fresh)
    old, new = max(fresh.items(), key=lambda pair: bool(pair[0].provenance.content_hash))
    shown = replace(context, masked=new.provenance.masked).unfiltered
    notes = [note.text for note in shown.notes if note.level is Level.WARNING]
    if stale:
        notes += [f"Exhibits marked \u201c{STALE}\u201d have the numbers of earlier data.", *briefing.notes]
    if re.search(r"\d", briefing.title):
        remarks.append("The briefing's title has a number or a date in it. Check that it still holds.")
    subtitle = _subtitle(briefing.subtitle, old, new)
    return Refreshed(
        Briefing(briefing.title, pins, subtitle, tuple(dict.fromkeys(notes))), tuple(remarks), stale
    )


def _made_again(pin: Pin, context: Context, periods: Periods) -> Pin:
    if pin.recipe is None:
        raise CrrLensError("It was not made by a view that can be run again.")
    view = _find(pin.recipe.view)
    same_codes = pin.provenance.content_hash == context.real_case.content_hash or os.environ.get(KEY_VARIABLE)
    if pin.provenance.masked and not same_codes and _HOLDER_CODE.search(repr(pin.recipe)):
        raise CrrLensError(
            "It names a holder by a code, and codes differ from case to case. Pin it with names shown, "
            f"or set {KEY_VARIABLE}."
        )
    try:
        recipe = _in_period(pin.recipe, context, periods)
        hints = get_type_hints(view)
        arguments = {name: typed(hints[name], value) for name, value in recipe.arguments.items()}
        selection = built(Selection, recipe.selection)
        call = inspect.signature(view).bind(context, **arguments)
        hash(tuple(arguments.values()))
    except (ValueError, TypeError, KeyError, RuntimeError, NameError):
        raise CrrLensError("Its choices do not fit this release. Pin it again.") from None
    own = replace(
        context,
        policy=Policy.parse(recipe.rule),
        selection=selection,
        widened=recipe.widened,
        masked=pin.provenance.masked,
    )
    if own.real_case.months and not own.months:
        raise CrrLensError(f"The case has no month of its period, only {period_label(own.real_case.months)}.")
    _, *args = call.args
    try:
        exhibit = view(own, *args, **call.kwargs)
    except (LookupError, ValueError) as error:  # a page offers only the choices that its case has
        raise CrrLensError("This case lacks something that it was about. Pin it again.") from error
    if exhibit.empty:
        raise CrrLensError("This case has nothing to show for it.")
    return Pin.of(exhibit, own.applied_to(exhibit), view, args, call.kwargs)


def _in_period(recipe: ViewRecipe, context: Context, periods: Periods) -> ViewRecipe:
    months = context.real_case.months
    if periods is Periods.KEEP or not months or not recipe.data_ends:
        return recipe
    ends = context.months[-1] if periods is Periods.CHOSEN and context.months else months[-1]
    step = pd.Period(ends, "M").ordinal - pd.Period(recipe.data_ends, "M").ordinal
    named = [text for text in _texts([recipe.arguments, recipe.selection]) if _MONTH.fullmatch(text)]
    if max(named, default="") >= recipe.data_ends:
        recipe = recipe.with_texts(lambda text: str(pd.Period(text, "M") + step) if text in named else text)
    if periods is Periods.CHOSEN:
        chosen = {name: getattr(context.selection, name) for name in ("first_month", "last_month")}
        recipe = replace(recipe, selection={**recipe.selection, **chosen})
    return recipe


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _summary(pin: Pin, fresh: dict[Pin, Pin]) -> Pin | None:
    """A list of what the other exhibits found is written again from what they find now."""
    if not isinstance(pin.exhibit, Findings) or pin.recipe is not None:
        return None
    found = {f"{old.found_title or old.exhibit.title}.": new for old, new in fresh.items()}
    if not (sources := [found[sentence] for sentence in pin.exhibit.sentences if sentence in found]):
        return None
    exhibit = replace(
        pin.exhibit,
        subtitle=pin.exhibit.subtitle.removeprefix(STALE).removeprefix(_SEPARATOR),
        sentences=[f"{one.exhibit.title}." for one in sources],
        marks=tuple(dict.fromkeys(mark for one in sources for mark in one.exhibit.marks)),
    )
    return replace(sources[0], exhibit=exhibit, recipe=None)


def _titled(new: Pin, old: Pin) -> tuple[Pin, str]:
    """A title that the user wrote stays, unless it has a number in it, which may no longer be true."""
    if not old.found_title:
        return new, ""
    if re.search(r"\d", old.exhibit.title):
        return new, f"has a new title, since yours had a number in it: \u201c{old.exhibit.title}\u201d."
    return new.retitled(old.exhibit.title), "keeps the title that you wrote. Check that it still holds."


def _stale(pin: Pin, reason: str) -> tuple[Pin, str]:
    subtitle = pin.exhibit.subtitle
    if not subtitle.startswith(STALE):
        subtitle = _SEPARATOR.join(filter(None, [STALE, subtitle]))
    return replace(pin, exhibit=replace(pin.exhibit, subtitle=subtitle)), f"keeps its old numbers. {reason}"


def _subtitle(text: str, old: Pin, new: Pin) -> str:
    before, after = old.provenance, new.provenance
    changes = {before.period: after.period, before.case_name: after.case_name}
    return _SEPARATOR.join(changes.get(part, part) for part in text.split(_SEPARATOR)) if text else ""


def _find(name: str) -> View:
    name, views = RENAMED_VIEWS.get(name, name), _views()
    moved = [view for view in views if view.__name__ == name.rpartition(".")[2]]
    found = [view for view in moved if view_name(view) == name] or moved
    if len(found) != 1:
        raise CrrLensError("This release no longer draws it.")
    return found[0]


@cache
def _views() -> frozenset[View]:
    """The functions that a recipe may name: the public ones of view modules that make an exhibit of a context."""
    pages = import_module("crrlens_app.pages")
    packages = ["crrlens_app.views", "crrlens_app.exports.standard"]
    packages += [
        f"{pages.__name__}.{one.name}.views" for one in pkgutil.iter_modules(pages.__path__) if one.ispkg
    ]
    modules = []
    for name in filter(find_spec, packages):
        package = import_module(name)
        parts = pkgutil.walk_packages(getattr(package, "__path__", []), f"{name}.")
        modules += [package, *(import_module(part.name) for part in parts)]
    return frozenset(one for module in modules for one in vars(module).values() if _is_view(one))


def _is_view(one: object) -> bool:
    if not inspect.isfunction(one) or one.__name__.startswith("_"):
        return False
    hints = one.__annotations__
    made = hints.get("return")
    kinds = get_args(made) if isinstance(made, UnionType) else [made]
    makes_exhibit = all(isinstance(kind, type) and issubclass(kind, Exhibit) for kind in kinds)
    return makes_exhibit and next(iter(hints.values())) is Context
