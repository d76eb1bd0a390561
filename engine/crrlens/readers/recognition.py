"""Which row of a sheet is its header, and which layout that header has."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher

import pandas as pd

from crrlens.errors import Problem
from crrlens.readers.cells.words import choices_of, is_planned_or_forced, vocabulary
from crrlens.readers.header_words import header_words, names_a_path, titles
from crrlens.readers.layouts.layout import STAND_INS, Headers, Layout, RowFilter
from crrlens.readers.layouts.own import VAGUE_HEADERS
from crrlens.readers.layouts.published import CRR_SYSTEM
from crrlens.readers.sheets.sheet import Row, Sheet, plain_word
from crrlens.tables import SCHEMA, Calendar
from crrlens.tables.columns import Column
from crrlens.tables.diagnostics import some_of

MAP_IT = "Rename its columns as in the templates, or map them on the Data page or with --mapping."
_NEAR_SHARE = 0.6
_NO_COLUMNS = {name for name in STAND_INS if name.startswith(("repeated", "price_", "cost_", "on_", "off_"))}
_BESIDE_AN_AMOUNT = re.compile("charge|code|descr|note|comment|statement|invoice|version|marks")


@dataclass(frozen=True)
class HeaderMatch:
    """Where a layout's fields are in a header, by position, and which required columns are not."""

    layout: Layout
    header: Row
    fields: Mapping[str, int]
    filters: Mapping[RowFilter, int]
    nodes: Mapping[int, str]
    missing: tuple[str, ...]
    score: int

    @property
    def positions(self) -> list[int]:
        return sorted({*self.fields.values(), *self.filters.values(), *self.nodes})

    @property
    def unread(self) -> dict[int, str]:
        read = set(self.positions)
        return {
            at: cell.strip() for at, cell in enumerate(self.header.cells) if cell.strip() and at not in read
        }

    def column(self, name: str) -> Column:
        return (
            next((each for each in SCHEMA[self.layout.table].columns if each.name == name), None)
            or STAND_INS[name]
        )

    def title(self, at: int) -> str:
        return self.header.cells[at].strip()


@dataclass(frozen=True, eq=False)
class Unrecognised:
    """A sheet that looks like a table but has no known layout.

    Attributes:
        file: The file or worksheet.
        header: Its column titles.
        sample: Its first rows, as text.
        row_numbers: The number of each of those rows in the file.
        delimiter: What separates its cells, if it is a text file.
    """

    file: str
    header: tuple[str, ...]
    sample: pd.DataFrame
    row_numbers: tuple[int, ...] = field(default=(), repr=False)
    delimiter: str | None = field(default=None, repr=False)


def known_headers(layouts: Iterable[Layout]) -> set[str]:
    fields = (each for layout in layouts for each in (layout.headers, *(way.headers for way in layout.ways)))
    return {plain_word(header) for each in fields for headers in each.values() for header in headers}


def recognise(sheet: Sheet, layouts: Sequence[Layout], calendar: Calendar) -> HeaderMatch | None:
    """The layout that explains most of a header. It may lack columns, if it is clearly what was meant."""
    known, nearest = known_headers(layouts), None
    if sheet.report:
        layouts = [layout for layout in layouts if layout.literal or layout.report == sheet.report]
    for row in sheet.head:
        literal = titles(row)
        if not known.intersection(literal) and not names_a_path(row):
            continue
        explained = header_words(sheet, row)
        for layout in layouts:
            words = literal if layout.literal else explained
            if _has_signature(layout, words) or (sheet.report and not layout.literal):
                match = _with_vague_headers(_match(layout, row, words), sheet, calendar)
                if (not match.missing or _is_near(match)) and not _is_far_fetched(match):
                    nearest = max(nearest or match, match, key=_rank)
        if nearest and not nearest.missing:
            break
    return nearest


def match_header(layout: Layout, header: Row) -> HeaderMatch:
    return _match(layout, header, titles(header))


def header_problems(sheet: Sheet, match: HeaderMatch) -> list[Problem]:
    row, problems = match.header.number or None, []
    for name in match.missing:
        headers = match.layout.headers.get(name, (name,))
        meant = closest(headers, match.unread.values())
        remedy = f"Rename the column {meant!r} to {headers[0]}" if meant else f"Add the column {headers[0]}"
        other_unit = unit_remedy(name, meant or "")
        remedy = other_unit or remedy
        message = f"The file looks like the table `{match.layout.table}`, but this column is missing."
        remedy += "." if other_unit else ", or map the columns on the Data page or with --mapping."
        problems.append(Problem(message, remedy, sheet.name, row, headers[0]))
    counts = Counter(map(plain_word, match.header.cells))
    for at in match.positions:
        if counts[plain_word(match.title(at))] > 1:
            message = "The header has this column more than once."
            problems.append(
                Problem(message, "Remove or rename all but one.", sheet.name, row, match.title(at))
            )
    return problems


def unit_remedy(name: str, title: str) -> str | None:
    """What to do if a title is in MWh where the column is in MW, which no renaming mends."""
    if not re.search("mwh|mwperh", plain_word(title)):
        return None
    if name.endswith("_usd_per_mw"):
        return (
            "The price must be per MW for the whole term, not per MWh: multiply it by the term's hours in "
            f"that time of use, and give the result as {name}"
        )
    if name == "mw":
        return "The quantity must be in MW, not MWh: divide it by its hours, and give the result as mw"
    return None


def as_unrecognised(sheet: Sheet, header: Row | None = None) -> Unrecognised | None:
    """None unless some row of words has rows of about as many cells below it."""
    filled = {row.number: sum(bool(cell.strip()) for cell in row.cells) for row in sheet.head}
    widest = max(filled.values(), default=0)
    header = header or next((row for row in sheet.head if filled[row.number] >= max(2, 0.75 * widest)), None)
    if header is None:
        return None
    below = [row for row in sheet.head if row.number > header.number]
    if 2 * sum(len(row.cells) == len(header.cells) for row in below) <= len(below):
        return None
    places = {cell.strip(): at for at, cell in enumerate(header.cells) if cell.strip()}
    cells = {title: [(*row.cells[at : at + 1], "")[0] for row in below] for title, at in places.items()}
    numbers = tuple(row.number for row in below)
    return Unrecognised(sheet.name, tuple(places), pd.DataFrame(cells, dtype="str"), numbers, sheet.delimiter)


def unknown_header(found: Unrecognised) -> Problem:
    return Problem(f"Its header is not that of a known table: {some_of(found.header)}.", MAP_IT, found.file)


def likeness(headers: Headers, title: str) -> float:
    """From 0 to 1: how much a title looks like one of some headers."""
    word = plain_word(title)
    parts = {plain_word(part) for part in re.findall(r"[A-Z]+(?![a-z])|[A-Za-z][a-z]*", title)}
    return max(
        max(
            SequenceMatcher(None, known, word).ratio(),
            0.75 * (known in parts or (len(known) > 4 and known in word)),
        )
        for known in map(plain_word, headers)
    )


def closest(headers: Headers, others: Iterable[str], least: float = 0.7) -> str | None:
    score, title = max(((likeness(headers, title), title) for title in list(others)[:200]), default=(0.0, ""))
    return title if score >= least else None


def _find(headers: Headers, words: Mapping[str, int], taken: Iterable[int] = ()) -> int | None:
    positions = (words.get(plain_word(header)) for header in headers)
    return next((at for at in positions if at is not None and at not in taken), None)


def _has_signature(layout: Layout, words: Mapping[str, int]) -> bool:
    has_all = all(_find(headers, words) is not None for headers in layout.signature)
    return has_all and _find(layout.against, words) is None


def _match(layout: Layout, header: Row, words: Mapping[str, int]) -> HeaderMatch:
    fields: dict[str, int] = {}
    for name, headers in layout.headers.items():
        at = _find(headers, words, fields.values())
        if at is not None and (not layout.everyday or not unit_remedy(name, header.cells[at])):
            fields[name] = at
    given = {*fields, *layout.constants}
    for way in layout.ways:
        found = {name: _find(headers, words, fields.values()) for name, headers in way.headers.items()}
        if way.gives[0] not in given and None not in found.values() and len({*found.values()}) == len(found):
            fields |= {name: at for name, at in found.items() if at is not None}
            given.update(way.gives)
    nodes = {}
    if layout.node_columns:
        cells = (unicodedata.normalize("NFKC", cell[:300]).strip() for cell in header.cells)
        named = (re.fullmatch(layout.node_columns, title, re.IGNORECASE) for title in cells)
        nodes = {at: node[1] for at, node in enumerate(named) if node and at not in fields.values()}
        given.update(("node", "mcc_usd_per_mwh") if nodes else ("node",))
    filters = {each: at for each in layout.filters if (at := _find(each.headers, words)) is not None}
    missing = tuple(name for name in layout.required if name not in given and name not in layout.defaults)
    if layout.table == "outages" and "outage_id" not in given:
        missing = tuple(dict.fromkeys([*missing, *{"constraint_id"} - given]))
    score = len(given - _NO_COLUMNS) + len(layout.signature)
    return HeaderMatch(layout, header, fields, filters, nodes, missing, score)


def _with_vague_headers(match: HeaderMatch, sheet: Sheet, calendar: Calendar) -> HeaderMatch:
    """A column `CRR type` that holds no other choice is the origin, so that an unknown type is named."""
    fields = dict(match.fields)
    if match.layout.name == CRR_SYSTEM:
        fields.pop("origin")
    vague = [at for at, title in replace(match, fields=fields).unread.items() if is_vague(title)]
    if match.layout.table == "outages" and "planned" not in fields:
        kinds = (at for at in vague if is_planned_or_forced(sheet.first_texts(match.header, at)))
        return replace(match, fields=fields | dict(zip(["planned"], kinds, strict=False)))
    if match.score < 4 or not vague:
        return match
    for at in vague:
        words = set(map(plain_word, sheet.first_texts(match.header, at))) - {""}
        for column in SCHEMA[match.layout.table].columns:
            known = words.intersection(vocabulary(choices_of(column, calendar, match.layout.table)))
            if known and 2 * len(known) >= len(words) and (column.name not in fields or _is_type(match, at)):
                fields.setdefault(column.name, at)
                break
        else:
            if _is_type(match, at):
                fields.setdefault("origin", at)
    missing = tuple(name for name in match.missing if name not in fields)
    return replace(match, fields=fields, missing=missing, score=match.score + len(fields) - len(match.fields))


def _is_type(match: HeaderMatch, at: int) -> bool:
    return (
        match.layout.table == "crrs" and not match.layout.literal and plain_word(match.title(at)) == "crrtype"
    )


def is_vague(title: str) -> bool:
    return plain_word(title) in map(plain_word, VAGUE_HEADERS)


def _is_near(match: HeaderMatch) -> bool:
    """Everyday headers such as `Date` and `Location` are too common to show that a short table was meant."""
    required = len({*match.layout.required, *match.missing})
    found = required - len(match.missing) - len(match.layout.defaults.keys() - match.fields.keys())
    own_names = sum(plain_word(match.title(at)) == plain_word(name) for name, at in match.fields.items())
    if match.layout.signature:
        return found >= required / 2
    return found >= _NEAR_SHARE * required and (own_names >= 2 or found >= 4)


def _is_far_fetched(match: HeaderMatch) -> bool:
    """A holder, two dates and an `Amount` are a statement only if the sheet has little else."""
    at = match.fields.get("statement_usd")
    if at is None or match.layout.literal or "amount" not in titles(Row(0, [match.title(at)])):
        return False
    return any(not _BESIDE_AN_AMOUNT.search(plain_word(title)) for title in match.unread.values())


def _rank(match: HeaderMatch) -> tuple[int, bool, float]:
    """Among equals, a whole match, and then the one whose missing columns are there under a mistyped name."""
    unread = list(match.unread.values())[:50] if match.missing else []
    alike = (
        likeness(match.layout.headers.get(name, (name,)), title) for name in match.missing for title in unread
    )
    return match.score, not match.missing, max((each for each in alike if each > 0.6), default=0.0)
