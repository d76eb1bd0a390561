"""Columns whose header is not known: those that their values explain, and what is said of the rest."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from crrlens.readers.cells.words import vocabulary
from crrlens.readers.layouts.layout import Evidence
from crrlens.readers.recognition import Match, closest, is_vague, unit_remedy
from crrlens.readers.sheets.sheet import Sheet, plain_word
from crrlens.tables import SCHEMA
from crrlens.tables.diagnostics import Diagnostics, some_of

MARKS = "marks"
_CHOICES = ("hedge_type", "origin", "term", "side")
_TWO_EDGED = frozenset(
    ("b", "s", "bid", "offer", "lse", "mt", "lmt", "lt", "month", "monthly", "season", "quarterly", "yearly")
)
"""Words that could as well be a grade, a kind of holder, a state or how often a bill comes."""
_LONGEST_PHRASE = 3


def with_choices_by_value(match: Match, sheet: Sheet) -> Match:
    """A choice that the header lacks is read from the one column that clearly holds its words."""
    if match.layout.signature:
        return match
    fields, texts = dict(match.fields), _first_texts(match, sheet)
    for name, words in _open_choices(match).items():
        found = [at for at in texts if _are_all(texts[at], words)]
        if name not in fields and len(found) == 1 and set(map(plain_word, texts[found[0]])) - _TWO_EDGED:
            fields[name] = found[0]
    return replace(match, fields=fields)


def columns_to_watch(match: Match, sheet: Sheet) -> list[int]:
    """The unread columns whose every value matters: the marks, and those that may yet hold a choice."""
    watched = [at for at, title in match.unread.items() if plain_word(title) == MARKS]
    if choices := _open_choices(match).values():
        for at, texts in _first_texts(match, sheet).items():
            if not texts or any(_may_be(texts, words) for words in choices):
                watched.append(at)
    return sorted(set(watched))


def note_columns(
    file: str, match: Match, watched: Mapping[int, Collection[str]], diagnostics: Diagnostics
) -> None:
    """`watched` has the distinct texts of the columns that were watched."""
    layout, choices = match.layout, _open_choices(match)
    unread = {at: title for at, title in match.unread.items() if plain_word(title) != MARKS}
    for name in filter(match.fields.__contains__, choices):
        title = match.title(match.fields[name])
        diagnostics.inform(f"{file}: The column {title!r} was read as {name}, going by its values.")
    if unread and not layout.signature:
        diagnostics.inform(f"{file}: Columns not read: {some_of(unread.values())}.")

    def warn(title: str, advice: str) -> None:
        diagnostics.warn(f"{file}: The column {title!r} was not read. {advice}")

    for at in sorted(unread.keys() & watched.keys()):
        if names := [name for name, words in choices.items() if _may_be(watched[at], words)]:
            uses = "; ".join(f"{name} is {_either(match.column(name).choices)}" for name in names)
            warn(
                unread.pop(at),
                f"If it is {_either(names)}, {'map' if layout.signature else 'rename'} it: "
                f"it holds {some_of(sorted(watched[at]), 4)}, and {uses}.",
            )
    if layout.signature:
        return
    for name in (name for name in layout.headers if name not in match.fields):
        prices = (title for title in unread.values() if re.search("price|cost", plain_word(title)))
        per_mwh = (title for title in prices if name == "price_usd_per_mw" and unit_remedy(name, title))
        if meant := closest(layout.headers[name], unread.values(), least=0.75) or next(per_mwh, None):
            warn(meant, f"{unit_remedy(name, meant) or f'If it is {name}, rename it'}.")
    if layout.table == "crrs" and (vague := next(filter(is_vague, unread.values()), None)):
        warn(vague, "If it is hedge_type, origin or side, rename it.")


def _open_choices(match: Match) -> dict[str, Collection[str]]:
    """The words of each choice that has a default, and that neither a header nor a constant gives."""
    layout = match.layout
    named = {
        name
        for name, at in match.fields.items()
        if plain_word(match.title(at)) in map(plain_word, layout.headers.get(name, ()))
    }
    return {
        column.name: vocabulary(column.choices)
        for column in SCHEMA[layout.table].columns
        if layout.evidence is Evidence.OWN and column.name in _CHOICES and not column.required
        if column.name not in named and column.name not in layout.constants
    }


def _first_texts(match: Match, sheet: Sheet) -> dict[int, set[str]]:
    below = [row.cells for row in sheet.head if row.number > match.header.number]
    return {
        at: {cells[at].strip() for cells in below if at < len(cells)} - {"", title}
        for at, title in match.unread.items()
    }


def _are_all(texts: Collection[str], words: Collection[str]) -> bool:
    return bool(texts) and all(plain_word(text) in words for text in texts)


def _may_be(texts: Collection[str], words: Collection[str]) -> bool:
    """Whether half are among the words, or a short one such as `Annual allocation` has a clear word in it."""
    known = sum(plain_word(text) in words for text in texts)
    phrases = (re.findall(r"[^\W_]+", text.casefold()) for text in texts)
    parts = {part for phrase in phrases if len(phrase) <= _LONGEST_PHRASE for part in phrase}
    return 0 < len(texts) <= 2 * known or any(part in words for part in parts - _TWO_EDGED)


def _either(names: Collection[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last
