"""A column an hour, or a column a month, as a row for each."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from crrlens.readers.cells.parsed import Distinct
from crrlens.readers.cells.periods import is_period, lacks_year, read_period
from crrlens.readers.cells.times import MONTH_NUMBERS, REPEATED_HOUR, hour_ending, is_hour
from crrlens.readers.header_words import names_a_path
from crrlens.readers.layouts.own import PERIOD
from crrlens.readers.sheets.columnar import texts_of
from crrlens.readers.sheets.sheet import Batch, Home, Row, Sheet, plain_word

VALUE = "value"
_CONGESTION = re.compile(r"(?<![a-z])(mcc|congestion)(?![a-z])")
_BEGINNING = re.compile(r"hb|hour beg|(h|hr|hour)?[-_ ]?0?0(:00(:00)?|00)?$|12(:00)? ?am")
_FEWEST_BARE_HOURS = 16
_TIME_OF_USE = re.compile(r"(?<![a-z])(on|off)(?:[-_ ]?(?:peak|pk))?(?![a-z])")
_MW = re.compile(r"[(\[]?(?<![a-z/])(mws?|qty|quantity|volume)(?![a-z])[)\]]?")
_PRICE = re.compile(r"(?:price|premium)(?: ?[(\[]?\$/mwh?[)\]]?)?|[(\[]?\$/mwh?[)\]]?")
_NOTHING = ("-", "--", "\u2013", "\u2014")

Keys = Mapping[tuple[str, ...], Sequence[int]]
"""For what each title across says, the columns with its values."""


def hours_across(sheet: Sheet) -> Iterator[Sheet]:
    """The sheet with the columns `hour_ending` or `hour_beginning`, and `VALUE`, if it has a column an hour."""
    for row in sheet.head:
        cells = [cell.strip().lower() for cell in row.cells[:400]]
        titles = {at: _CONGESTION.sub("", cell).strip(" _-") for at, cell in enumerate(cells)}
        hours = {at: title for at, title in titles.items() if is_hour(title) or is_hour(title, True)}
        if not hours:
            continue
        begins = bool(_BEGINNING.match(next(iter(hours.values())))) and all(
            is_hour(h, True) for h in hours.values()
        )
        keys: dict[tuple[str, ...], Sequence[int]] = {}
        for at, title in hours.items():
            hour = hour_ending(title, begins) if is_hour(title, begins) else 24  # the 00:00 that ends a day
            hour = REPEATED_HOUR if hour == 2 and ("2",) in keys else hour
            keys[str(hour),] = [at]
        marked = sum(bool(re.search("[a-z:]", title)) for title in hours.values())
        if len(keys) == len(hours) and (marked >= 2 or len(keys) >= _FEWEST_BARE_HOURS):
            is_congestion = all(_CONGESTION.search(cells[at]) for at in hours)
            yield _melted(sheet, row, keys, ("hour_ending", "MCC" if is_congestion else VALUE))
            return


def months_across(sheet: Sheet) -> Iterator[Sheet]:
    """The sheet with the columns `PERIOD` and `mw`, if it has a column a month.

    It also has `time_of_use` if the titles name those, and a price if each month has a column of prices too.
    """
    for place, row in enumerate(sheet.head):
        if not names_a_path(row):
            continue
        has_years = any(plain_word(cell).endswith("year") for cell in row.cells)
        months = [MONTH_NUMBERS[word] for word in map(plain_word, row.cells) if word in MONTH_NUMBERS]
        year = "" if has_years or months != sorted(months) else _year_in_titles(sheet, place)
        quantities: list[tuple[tuple[str, ...], int]] = []
        prices: dict[tuple[str, ...], tuple[str, int]] = {}
        for at, cell in enumerate(row.cells[:400]):
            price = _PRICE.search(cell.lower())
            if key := _month_in(_PRICE.sub("", cell.lower()), year):
                if price:
                    prices[key] = price[0], at
                else:
                    quantities.append((key, at))
        keys = {key: [at] for key, at in quantities}
        if len(keys) == len(quantities) and len({len(key) for key in keys}) == 1:
            titles = [*(PERIOD, "time_of_use")[: len(quantities[0][0])], "mw"]
            if prices.keys() == keys.keys() and len(units := {unit for unit, _ in prices.values()}) == 1:
                keys, titles = {key: [at, prices[key][1]] for key, at in quantities}, [*titles, *units]
            yield _melted(sheet, row, keys, titles)
            return


def _month_in(title: str, year: str) -> tuple[str, ...]:
    """The period that a title names, and the time of use if it names one."""
    title = _MW.sub("", title)
    period, found = _TIME_OF_USE.sub("", title).strip(" _-,()"), _TIME_OF_USE.search(title)
    if lacks_year(period):
        period = f"{period} {year}".strip()
    elif not period or not is_period(period, "month"):
        return ()
    elif not is_period(period):  # such as a month's last day
        period = f"{read_period(period, unit='month').first:%Y-%m}"
    return (period, found[1]) if found else (period,)


def _year_in_titles(sheet: Sheet, header_place: int) -> str:
    """The one year that the lines above the header name, or else that the sheet's name does."""
    above = " ".join(cell for row in sheet.head[:header_place] for cell in row.cells)
    for text in (above, sheet.name.rpartition("/")[2]):
        if len(years := set(re.findall(r"(?<!\d)20[0-6]\d(?!\d)", text))) == 1:
            return str(years.pop())
    return ""


def _melted(sheet: Sheet, header: Row, keys: Keys, titles: Sequence[str]) -> Sheet:
    """The other columns keep their positions. The new ones, keys and then values, come after them."""
    width, across = len(header.cells), {at for places in keys.values() for at in places}

    def row_of(row: Row, new: Sequence[str], places: Sequence[int] = ()) -> Row:
        cells = [*row.cells, *[""] * width]
        own = ("" if at in across else cells[at] for at in range(width))
        return Row(row.number, [*own, *new, *(cells[at] for at in places)])

    head = [*(row for row in sheet.head if row.number < header.number), row_of(header, titles)]
    for row in (row for row in sheet.head if row.number > header.number):
        head += (row_of(row, key, places) for key, places in list(keys.items())[:25])
    made = tuple(range(width, width + len(next(iter(keys)))))
    return replace(sheet, head=head, read=partial(_read_melted, sheet, header, keys), made_from_titles=made)


def _read_melted(sheet: Sheet, header: Row, keys: Keys, _: Row, columns: list[int]) -> Iterator[Batch]:
    width, count = len(header.cells), len(keys)
    fixed = [at for at in columns if at < width]
    values = list(zip(*keys.values(), strict=True))
    titles = [np.array([header.cells[at].strip() for at in each], object) for each in values]
    for batch in sheet.read(header, sorted({*fixed, *(at for each in values for at in each)})):
        size = len(batch.rows)
        filled = np.logical_or.reduce([Distinct.of(cells).where(bool) for cells in batch.cells.values()])
        rows, places = np.repeat(np.flatnonzero(filled), count), np.tile(np.arange(count), filled.sum())
        new = [(pa.array(part).take(places), titles[0]) for part in zip(*keys, strict=True)]
        for each, own in zip(values, titles, strict=True):
            new.append((_stacked([batch.cells[at] for at in each]).take(places * size + rows), own))
        cells = {at: batch.cells[at].take(rows) if at < width else new[at - width][0] for at in columns}
        homes = {at: Home(batch.rows[rows], new[at - width][1][places]) for at in columns if at >= width}
        yield Batch(batch.rows[rows], cells, homes)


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
