"""A month, quarter or year in one cell, in place of two dates."""

import datetime as dt
import re
from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo

from crrlens.readers.cells.parsed import CellError
from crrlens.readers.cells.times import MONTH_NUMBERS, TimeReader
from crrlens.readers.limits import FIRST_YEAR, LAST_YEAR
from crrlens.tables.calendar import PACIFIC

_YEAR, _SHORT_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_GAP = r"[-_/.,' ]{0,3}"
_MONTH_NAME = r"(?P<month>[a-z]{3,9})"
_QUARTER = r"(?:q|qtr|quarter|s|season) ?0?(?P<quarter>[1-4])"
_FORMS = tuple(
    map(
        re.compile,
        (
            rf"(?:[a-z]+_)*{_YEAR}{_GAP}(?:m(?P<month>\d\d?)|{_QUARTER})(?:_[a-z0-9]+)*",
            rf"(?:cal|calendar|cy|year|annual|y){_GAP}{_SHORT_YEAR}",
            rf"{_YEAR}(?: annual| cal)?",
            rf"{_MONTH_NAME}{_GAP}{_SHORT_YEAR}",
            rf"{_SHORT_YEAR}{_GAP}{_MONTH_NAME}",
            rf"{_YEAR}[-_/. ](?P<month>\d\d?)",
            rf"{_YEAR}(?P<month>\d\d)",
            rf"m?(?P<month>\d\d?)[-_/. ]{_YEAR}",
            rf"{_QUARTER}{_GAP}{_SHORT_YEAR}",
            rf"h(?P<half>[12]){_GAP}{_SHORT_YEAR}",
            rf"{_YEAR}{_GAP}h(?P<half>[12])",
            rf"(?P<quarter>[1-4])(?:q|(?:st|nd|rd|th) (?:quarter|qtr)){_GAP}{_SHORT_YEAR}",
        ),
    )
)
_PROCESS = re.compile(r"\(?\b(monthly|seasonal|annual|auction|allocation)\b\)?")
_RANGE_MARK = re.compile(r" (?:to|through|thru) | ?[-\u2013\u2014] ?| ?\.\. ?")
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_ANY_DATES = TimeReader(ZoneInfo(PACIFIC), day_first=False)


class Dates(NamedTuple):
    """Both ends are included."""

    first: dt.datetime
    last: dt.datetime


def read_period(text: str, times: TimeReader = _ANY_DATES, unit: str = "", year: str = "") -> Dates:
    """The dates of `Jan-25`, `2025_S01`, `Cal 25`, `Jan-Mar 2025` and the like.

    `unit` is what the column's title says it holds, if it does: a date then stands for its month, quarter or
    year. `year` completes a cell that has none.
    """
    text = " ".join(text[:80].lower().replace("\u2019", "'").removeprefix("'").split())
    text, year = (re.sub(r"^(\d+)[.,]0+$", r"\1", each) for each in (text, year))
    dates = _named(text) or _range(text, times, year) or _around_date(text, times, unit)
    if dates is None and unit == "month" and re.fullmatch(r"\d\d?/\d\d", text):
        dates = _named(text.replace("/", "/20"))
    if dates is None and _PROCESS.search(text):
        dates = _named(" ".join(_PROCESS.sub("", text).split()))
    if dates is None and year:
        dates = _named(f"q{text} {year}" if unit == "quarter" and text.isdigit() else f"{text} {year}")
    if dates is None:
        raise CellError(
            "This is not a month, quarter or year.",
            "Write it like Jan 2025, 2025_M01, Q1 2025 or 2025, or give start_date and end_date.",
        )
    return dates


def is_period(text: str, unit: str = "", year: str = "") -> bool:
    try:
        read_period(text, unit=unit, year=year)
    except CellError:
        return False
    return True


def named_period(text: str) -> Dates | None:
    """The dates of a period that could be nothing else: it has a year of four digits and is not only that."""
    text = " ".join(text[:80].lower().split())
    return _named(text) if re.search(r"(?<!\d)\d{4}(?!\d)", text) and not text.isdigit() else None


def lacks_year(word: str) -> bool:
    """Whether a plain word is a month or a quarter of no year."""
    return word in MONTH_NUMBERS or re.fullmatch(r"[qs]0?[1-4]|m(0?[1-9]|1[0-2])", word) is not None


def unit_in(title_word: str) -> str:
    """`month`, `quarter` or `year`, if a title names one."""
    word = title_word.replace("season", "quarter").replace("qtr", "quarter")
    return next((unit for unit in _MONTHS_IN if unit in word), "")


def _named(text: str) -> Dates | None:
    for found in filter(None, (form.fullmatch(text) for form in _FORMS)):
        parts = found.groupdict()
        year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
        if month := parts.get("month"):
            first, count = int(month) if month.isdigit() else MONTH_NUMBERS.get(month, 0), 1
        elif quarter := parts.get("quarter"):
            first, count = 3 * int(quarter) - 2, 3
        elif half := parts.get("half"):
            first, count = 6 * int(half) - 5, 6
        else:
            first, count = 1, 12
        if FIRST_YEAR <= year <= LAST_YEAR and 1 <= first <= 12:
            return _months(year, first, count)
    return None


def _months(year: int, first: int, count: int) -> Dates:
    years, month = divmod(first - 1 + count, 12)
    return Dates(dt.datetime(year, first, 1), dt.datetime(year + years, month + 1, 1) - dt.timedelta(1))


def _range(text: str, times: TimeReader, year: str) -> Dates | None:
    for mark in _RANGE_MARK.finditer(text):
        left, right = text[: mark.start()], text[mark.end() :]
        if left.isdigit() or right.isdigit():
            start, end = (_named(part) if len(part) == 4 else None for part in (left, right))
        else:
            end = _named(right) or _day(right, times) or _named(f"{right} {year}")
            start = _named(left) or _day(left, times) or (_named(f"{left} {end.last.year}") if end else None)
        if start and end and start.first <= end.last:
            return Dates(start.first, end.last)
    return None


def _day(text: str, times: TimeReader) -> Dates | None:
    with suppress(CellError):
        day = times.date(text)
        return Dates(day, day)
    return None


def _around_date(text: str, times: TimeReader, unit: str) -> Dates | None:
    """A spreadsheet keeps a month as its first day. It takes a typed `Jan-25` for the 25th, which is refused."""
    count = _MONTHS_IN.get(unit, 1)
    for reader in (times, TimeReader(times.zone, not times.day_first)):
        if day := _day(text, reader):
            dates = _months(day.first.year, (day.first.month - 1) // count * count + 1, count)
            if day.first == dates.first or (unit and day.first == dates.last):
                return dates
    return None
