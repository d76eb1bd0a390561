"""Columns whose header is not known: those that their values explain, and what is said of the rest."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise

from crrlens.readers.cells.periods import is_period, lacks_year, read_period
from crrlens.readers.cells.words import vocabulary
from crrlens.readers.header_words import gives_a_date
from crrlens.readers.layouts.own import OWN_HOLDER
from crrlens.readers.recognition import HeaderMatch, closest, is_vague, unit_remedy
from crrlens.readers.sheets.sheet import Sheet, plain_word
from crrlens.tables import SCHEMA
from crrlens.tables.diagnostics import Diagnostics, some_of

MARKS = "marks"
_CHOICES = ("hedge_type", "origin", "term", "side")
_TWO_EDGED = frozenset(
    ("b", "s", "bid", "offer", "lse", "mt", "lmt", "lt", "month", "monthly", "season", "quarterly", "yearly")
) | {"etc", "tor", "cvr", "hold", "held"}
"""Words that could as well be a grade, a kind of holder, a state or how often a bill comes."""
_LONGEST_PHRASE = 3
_REMARKS = re.compile("(note|comment|remark|memo|description)s?")
_THAT_MATTER = (
    (
        r"\b(price|cost|premium|paid|rate|amount|usd|dollars)\b|\$",
        "price_usd_per_mw",
        "If it is what the CRRs cost, put the unit in its title: Price ($/MW), Price ($/MWh) or Total cost ($).",
    ),
    (r"\b(units?|uom|currency)\b", "", "If it is the unit of a price, put that in the price's title."),
    (
        r"\b(sold|sales?|sell|resold|transfer\w*|cancel\w*|status|active|expired|terminat\w*)\b",
        "",
        "Every row counts as held in full. Remove those that are not, or give a sale a row with `sell` as its side.",
    ),
    (
        r"\b(mws?|quantity|qty|volume|share|percent|pct|ownership)\b|%",
        "",
        "If it changes the MW held, put the right MW in the column that was read.",
    ),
    (
        r"\b(desk|book|portfolio|account|counterparty|client|customer|trader|member|utility|lse|scid|sc)\b",
        "holder",
        "If it is holder, rename it.",
    ),
)
"""A pattern of a title's words, the column that makes it harmless if that is read, and the advice."""


def with_choices_by_value(match: HeaderMatch, sheet: Sheet) -> HeaderMatch:
    """A choice that the header lacks is read from the one column that clearly holds its words."""
    if not match.layout.everyday:
        return match
    fields, texts = dict(match.fields), _first_texts(match, sheet)
    for name, words in _open_choices(match).items():
        found = [at for at in texts if _are_all(texts[at], words)]
        if name not in fields and len(found) == 1 and set(map(plain_word, texts[found[0]])) - _TWO_EDGED:
            fields[name] = found[0]
    return replace(match, fields=fields)


def columns_to_watch(match: HeaderMatch, sheet: Sheet) -> list[int]:
    """The unread columns whose every value matters: the marks, and those that may yet hold a choice."""
    watched = [at for at, title in match.unread.items() if plain_word(title) == MARKS]
    if choices := _open_choices(match).values():
        for at, texts in _first_texts(match, sheet).items():
            if not texts or any(_may_be(texts, words) for words in choices):
                watched.append(at)
    return sorted(set(watched))


def note_columns(
    sheet: Sheet, match: HeaderMatch, watched: Mapping[int, Collection[str]], diagnostics: Diagnostics
) -> None:
    """`watched` has the distinct texts of the columns that were watched."""
    file, layout, choices = sheet.name, match.layout, _open_choices(match)
    unread = {at: title for at, title in match.unread.items() if plain_word(title) != MARKS}
    for name in filter(match.fields.__contains__, choices):
        title = match.title(match.fields[name])
        diagnostics.inform(f"{file}: The column {title!r} was read as {name}, going by its values.")
    if unread and layout.everyday:
        diagnostics.inform(f"{file}: Columns not read: {some_of(unread.values())}.")

    def warn(title: str, advice: str) -> None:
        diagnostics.warn(f"{file}: The column {title!r} was not read. {advice}")

    for at in sorted(unread.keys() & watched.keys()):
        names = [name for name, words in choices.items() if _may_be(watched[at], words)]
        if _REMARKS.fullmatch(plain_word(unread[at])):  # The dates give a term; nothing else tells of a sale.
            names = [name for name in names if name != "term"]
        if names:
            uses = "; ".join(f"{name} is {_either(match.column(name).choices)}" for name in names)
            warn(
                unread.pop(at),
                f"If it is {_either(names)}, {'rename' if layout.everyday else 'map'} it: "
                f"it holds {some_of(sorted(watched[at]), 4)}, and {uses}.",
            )
    if not layout.everyday:
        return
    given = {
        *match.fields,
        *(name for way in layout.ways if way.headers.keys() <= match.fields.keys() for name in way.gives),
    }
    for name in (name for name in layout.headers if name not in given):
        mistyped = (
            title for title in unread.values() if "_usd_per_mw" in title and closest((name,), [title], 0.9)
        )
        if layout.table == "crrs" and name == "price_usd_per_mw" and not any(mistyped):
            continue  # The unit may be another, which no renaming mends.
        prices = (title for title in unread.values() if re.search("price|cost", plain_word(title)))
        per_mwh = (title for title in prices if name == "price_usd_per_mw" and unit_remedy(name, title))
        if meant := closest(layout.headers[name], unread.values(), least=0.75) or next(per_mwh, None):
            warn(meant, f"{unit_remedy(name, meant) or f'If it is {name}, rename it'}.")
            unread = {at: title for at, title in unread.items() if title != meant}
    if layout.table == "crrs":
        _note_holdings(sheet, match, given, diagnostics)
        for at, title in unread.items():
            is_unit = len(sheet.first_texts(match.header, at)) == 1 and "price_usd_per_mwh" in given
            if is_unit and plain_word(title).endswith(("unit", "units", "uom")):
                continue
            if advice := _advice(title, sheet.first_texts(match.header, at), given):
                warn(title, advice)


def _note_holdings(
    sheet: Sheet, match: HeaderMatch, given: Collection[str], diagnostics: Diagnostics
) -> None:
    if "holder" not in given:
        diagnostics.inform(f"{sheet.name} names no holder, so its CRRs belong to {OWN_HOLDER}.")
    if "period" in match.fields:
        at = match.fields["period"]
        texts = sorted(sheet.first_texts(match.header, at))
        where = "Its column titles" if at in sheet.made_from_titles else f"The column {match.title(at)!r}"
        diagnostics.inform(f"{sheet.name}: {where} gave the dates: {some_of(texts, 3)}.")
        spans = sorted(read_period(text) for text in texts if is_period(text))
        if at in sheet.made_from_titles and any(b.first <= a.last for a, b in pairwise(spans)):
            diagnostics.warn(
                f"{sheet.name}: The dates of some columns overlap, and the MW of each count. If a column is the "
                "total of others, remove it."
            )
    months = [title for title in match.unread.values() if lacks_year(plain_word(title)) or is_period(title)]
    if months:
        diagnostics.warn(
            f"{sheet.name}: The columns {some_of(months, 3)} were not read. If they hold each period's MW, "
            "remove the column of MW that was read."
        )
    if sheet.made_from_titles and (dates := list(filter(gives_a_date, match.unread.values()))):
        diagnostics.warn(f"{sheet.name}: Each column's period counts in full, whatever {some_of(dates)} say.")
    if sheet.made_from_titles and match.fields.get("price_usd_per_mw", math.inf) < sheet.made_from_titles[0]:
        diagnostics.warn(
            f"{sheet.name}: A row's price was read as $/MW for each of its columns of MW. If it is for all of "
            "them together, give it per MWh or as a total cost."
        )


def _advice(title: str, texts: Collection[str], given: Collection[str]) -> str | None:
    """What to say of an unread column of holdings that looks as if it changes what is held, or at what price."""
    if texts and all(map(is_period, texts)) and not all(map(str.isdigit, texts)):
        return None
    if is_vague(title) and set(map(plain_word, texts)) != {"ptp"}:  # point to point, as all these are
        held = f": it holds {some_of(sorted(texts), 4)}" if texts else ""
        return f"If it is hedge_type, origin or side, rename it{held}."
    if "price_usd_per_mw" not in given and closest(("price", "clearing price"), [title], least=0.75):
        return _THAT_MATTER[0][2]
    words = " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Za-z][a-z]*|[$%]", title)).lower()
    for pattern, unless, advice in _THAT_MATTER:
        if texts and unless not in given and re.search(pattern, words):
            return advice
    return None


def _open_choices(match: HeaderMatch) -> dict[str, Collection[str]]:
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
        if (layout.everyday or layout.literal) and column.name in _CHOICES and not column.required
        if column.name not in named and column.name not in layout.constants
    }


def _first_texts(match: HeaderMatch, sheet: Sheet) -> dict[int, set[str]]:
    return {at: sheet.first_texts(match.header, at) for at in match.unread}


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
