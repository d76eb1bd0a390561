"""A column an hour, or a column a month, as a row for each."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from crrlens.readers.cells.parsed import CellError, Distinct
from crrlens.readers.cells.periods import is_period
from crrlens.readers.cells.times import MONTH_NUMBERS, hour_ending
from crrlens.readers.layouts.own import PERIOD, SYNONYMS, headers
from crrlens.readers.sheets.columnar import texts_of
from crrlens.readers.sheets.sheet import Batch, Home, Row, Sheet, plain_word

VALUE = "value"
_HOUR_TITLE = re.compile(
    r"(?P<kind>h[ebr]?|hour(?: ending| beginning)?)?[ _]?(?P<hour>\d\d?)(?P<clock>:00(?::00)?)?"
    r"(?P<again>[ _]?(?:[*xb]|\.1|\(?(?:dst|pst|repeat(?:ed)?)\)?))?"
)
_FEWEST_BARE_HOURS = 16
_TIME_OF_USE = re.compile(r"(?<![a-z])(on|off)(?:[-_ ]?(?:peak|pk))?(?![a-z])")
_MW = re.compile(r"[(\[]?(?<![a-z])mws?(?![a-z])[)\]]?")
_PATH_WORDS = {plain_word(word) for name in ("source", "path") for word in (name, *headers(SYNONYMS[name]))}
_NOTHING = ("-", "--", "\u2013", "\u2014")

Keys = Mapping[int, tuple[str, ...]]
"""For each column across, what its title says."""


def hours_across(sheet: Sheet) -> Iterator[Sheet]:
    """The sheet with the columns `hour_ending` or `hour_beginning`, and `VALUE`, if it has a column an hour."""
    for row in sheet.head:
        titles = (cell.strip().lower().replace("1 day, 0", "24") for cell in row.cells)
        hours = {at: found for at, title in enumerate(titles) if (found := _HOUR_TITLE.fullmatch(title))}
        numbers = [int(found["hour"]) for found in hours.values()]
        marked = sum(bool(found["kind"] or found["clock"]) for found in hours.values())
        if (marked < 2 and len(set(numbers)) < _FEWEST_BARE_HOURS) or max(numbers) > 25:
            continue
        kinds = {found["kind"] for found in hours.values()}
        begins = bool(kinds & {"hb", "hour beginning"}) or (numbers[0] == 0 and 24 not in numbers)
        keys = {}
        for place, (at, found) in enumerate(hours.items()):
            number = numbers[place] or (0 if begins else 24)
            keys[at] = (f"{number}*" if found["again"] or numbers[place] in numbers[:place] else str(number),)
        if all(_is_hour(key, begins) for (key,) in keys.values()):
            yield _melted(sheet, row, keys, ("hour_beginning" if begins else "hour_ending",), VALUE)
            return


def months_across(sheet: Sheet) -> Iterator[Sheet]:
    """The sheet with the columns `PERIOD` and `mw`, and perhaps `time_of_use`, if it has a column a month."""
    for place, row in enumerate(sheet.head):
        words = set(map(plain_word, row.cells))
        if words.isdisjoint(_PATH_WORDS):
            continue
        year = _year_in_titles(sheet, place)
        has_years = any(word.endswith("year") for word in words)
        keys = {}
        for at, cell in enumerate(row.cells[:400]):
            title = _MW.sub("", cell.lower())
            period, found = _TIME_OF_USE.sub("", title).strip(" _-,()"), _TIME_OF_USE.search(title)
            lacks_year = period in MONTH_NUMBERS or re.fullmatch(r"[qs][1-4]", period)
            if lacks_year and not has_years:
                period = f"{period} {year}".strip()
            if period and (lacks_year or is_period(period)):
                keys[at] = (period, found[1]) if found else (period,)
        if len({len(key) for key in keys.values()}) == 1:
            yield _melted(sheet, row, keys, (PERIOD, "time_of_use")[: len(next(iter(keys.values())))], "mw")
            return


def _is_hour(text: str, begins: bool) -> bool:
    try:
        hour_ending(text, begins)
    except CellError:
        return False
    return True


def _year_in_titles(sheet: Sheet, header_place: int) -> str:
    """The one year that the lines above the header name, or else that the sheet's name does."""
    above = " ".join(cell for row in sheet.head[:header_place] for cell in row.cells)
    for text in (above, sheet.name.rpartition("/")[2]):
        if len(years := set(re.findall(r"(?<!\d)20[0-6]\d(?!\d)", text))) == 1:
            return str(years.pop())
    return ""


def _melted(sheet: Sheet, header: Row, keys: Keys, key_titles: Sequence[str], value_title: str) -> Sheet:
    """The other columns keep their positions. The new ones come after them."""
    width = len(header.cells)

    def row_of(cells: Sequence[str], *new: str) -> list[str]:
        return [*("" if at in keys or at >= len(cells) else cells[at] for at in range(width)), *new]

    head = [row for row in sheet.head if row.number < header.number]
    head.append(Row(header.number, row_of(header.cells, *key_titles, value_title)))
    for row in (row for row in sheet.head if row.number > header.number):
        head += (
            Row(row.number, row_of(row.cells, *key, row.cells[at] if at < len(row.cells) else ""))
            for at, key in list(keys.items())[:25]
        )
    read = partial(_read_melted, sheet, header, keys, len(key_titles))
    return replace(sheet, head=head, read=read, made_from_titles=tuple(range(width, width + len(key_titles))))


def _read_melted(
    sheet: Sheet, header: Row, keys: Keys, key_count: int, _: Row, columns: list[int]
) -> Iterator[Batch]:
    width, count = len(header.cells), len(keys)
    fixed = [at for at in columns if at < width]
    titles = np.array([header.cells[at].strip() for at in keys], object)
    for batch in sheet.read(header, sorted({*fixed, *keys})):
        size = len(batch.rows)
        filled = np.logical_or.reduce([Distinct.of(cells).where(bool) for cells in batch.cells.values()])
        rows, places = np.repeat(np.flatnonzero(filled), count), np.tile(np.arange(count), filled.sum())
        cells = {at: batch.cells[at].take(rows) for at in fixed}
        for part in range(key_count):
            cells[width + part] = pa.array([key[part] for key in keys.values()]).take(places)
        cells[width + key_count] = _stacked([batch.cells[at] for at in keys]).take(places * size + rows)
        home = Home(batch.rows[rows], titles[places])
        homes = {at: home for at in columns if at >= width}
        yield Batch(batch.rows[rows], {at: cells[at] for at in columns}, homes)


def _stacked(columns: list[pa.Array]) -> pa.Array:
    """One after another. A dash is how sheets show that there is nothing."""
    import pyarrow.compute as pc

    if all(pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type) for cells in columns):
        return pa.concat_arrays([cells.cast(pa.float64(), safe=False) for cells in columns])
    texts = pa.concat_arrays(
        [cells if cells.type == pa.string() else pa.array(texts_of(cells), pa.string()) for cells in columns]
    )
    is_blank = pc.is_in(pc.utf8_trim_whitespace(texts), pa.array(["", *_NOTHING]))
    return pc.if_else(is_blank, None, texts)
