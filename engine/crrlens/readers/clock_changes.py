"""Hours given as a date and a number, and the two days a year on which the clocks change."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray
from crrlens.readers.cells.parsed import Distinct, Parsed, as_times
from crrlens.readers.cells.times import (
    AMBIGUOUS,
    HOUR,
    NOT_REPEATED,
    REPEATED_HOUR,
    SKIPPED_HOUR,
    SKIPPED_TIME,
    TimeReader,
)
from crrlens.readers.sheets.sheet import plain_word

STAMPS = ("interval_start", "interval_start_utc", "interval_end", "interval_end_utc")
HOURS = ("hour_ending", "hour_beginning")
_NO, _YES, _DAYLIGHT, _STANDARD = 0.0, 1.0, 2.0, 3.0
_NO_THIRD, _NO_SECOND, _FROM_1_TO_23 = "1, 2 and 4 to 24", "1 and 3 to 24", "1 to 23"
_CLOCK_WORDS = {
    **dict.fromkeys(("y", "yes", "t", "true", "1", "x", "repeat", "repeated", ""), _YES),
    **dict.fromkeys(("n", "no", "f", "false", "0"), _NO),
    **dict.fromkeys(("pdt", "dst", "d", "daylight"), _DAYLIGHT),
    **dict.fromkeys(("pst", "std", "s", "standard"), _STANDARD),
}


def read_clock_flag(text: str, title_word: str) -> float | None:
    """A cell of the column that tells the repeated hour. A word that says nothing of it is a blank."""
    flag = _CLOCK_WORDS.get(plain_word(text)) if text != "-" else _NO
    if title_word.startswith(("isdst", "daylight")) and flag in (_YES, _NO):
        return _DAYLIGHT if flag == _YES else _STANDARD
    return flag


@dataclass
class SpringHours:
    """OASIS numbers the spring day's hours ending 1, 2, 4 to 24. Other sheets have 1, 3 to 24, or 1 to 23."""

    _forms: dict[dt.datetime, str] = field(default_factory=dict)

    def renumber(self, parsed: dict[str, Parsed], column: str, zone: ZoneInfo) -> Iterator[str]:
        """Gives such a day OASIS's numbers, by the hours in which `column` has values, and says so.

        The hour that does not exist becomes a blank hour ending 3.
        """
        if "hour_ending" not in parsed or column not in parsed:
            return
        hours, values, dates = parsed["hour_ending"].values, parsed[column].values, parsed["date"].values
        for day in filter(None, pd.unique(dates).astype("datetime64[us]").tolist()):
            if zone.utcoffset(day) >= zone.utcoffset(day + 4 * HOUR):  # type: ignore[operator]
                continue
            rows = dates == np.datetime64(day)
            given = rows & ~np.isnan(values)
            form = self._forms.get(day) or _spring_form(set(hours[given]), set(hours[given & (values != 0)]))
            if not form:
                continue
            self._forms[day], old = form, hours[rows]
            if form == _FROM_1_TO_23:
                hours[rows] = np.where(old == 24, 3, old + ((old >= 3) & (old < 24)))
            elif form == _NO_SECOND:
                hours[rows] = np.where((old == 2) | (old == 3), 5 - old, old)
            zeros = rows & (hours == 3) & (values == 0)
            parsed[column] = replace(parsed[column], values=np.where(zeros, np.nan, values))
            values = parsed[column].values
            yield f"The 23 hours of {day:%Y-%m-%d} were read as hours ending {form}."


def _spring_form(given: set[float], not_zero: set[float]) -> str:
    if not {1, 3} <= given:
        return ""
    if 2 not in given:
        return _NO_SECOND
    if 23 in given and 24 not in given:
        return _FROM_1_TO_23
    empty = [
        form for hour, form in ((3, _NO_THIRD), (2, _NO_SECOND), (24, _FROM_1_TO_23)) if hour not in not_zero
    ]
    return empty[0] if empty and 24 in given else ""


def hours_from_parts(parsed: dict[str, Parsed], times: TimeReader) -> None:
    """Puts stamps in place of the dates that come with an hour. An hour that its date lacks is a fault."""
    name = next((name for name in HOURS if name in parsed), None)
    if name is None:
        return
    dates, hours = parsed["date"], parsed[name]
    known = ~np.isnat(dates.values) & ~np.isnan(hours.values)
    days = dates.values.astype("datetime64[D]").astype(np.int64)
    codes, pairs = pd.factorize(np.where(known, days * 100 + np.nan_to_num(hours.values).astype(np.int64), 0))

    def read(pair: str) -> object:
        day, hour = divmod(int(pair), 100)
        repeated = hour == REPEATED_HOUR
        return times.hour_of(pd.Timestamp(day, unit="D").to_pydatetime(), 2 if repeated else hour, repeated)

    stamps = Distinct(codes, [str(pair or "") for pair in pairs]).parse(read, as_times)
    hours.faults.extend(stamps.faults)
    parsed["date"] = Parsed(stamps.values, dates.blank, dates.faults)


def apply_clock_flag(parsed: dict[str, Parsed], zone: ZoneInfo, as_first: Callable[[str], Parsed]) -> bool:
    """Moves the rows that a flag marks as the repeated hour. `as_first` reads a field's doubtful times so.

    A flag that is set in every hour of daylight time means that, and any other marks the second of the two.
    Returns whether it moved any.
    """
    name = next((name for name in (*STAMPS, "date") if name in parsed), None)
    if name is None or "repeated_hour" not in parsed:
        return False
    flags, stamps = parsed["repeated_hour"].values, parsed[name].values
    doubtful = _comes_twice(stamps, zone) if name == "date" else _rows_with(parsed[name], AMBIGUOUS)
    if not doubtful.any() or np.isnan(flags).all():
        return False
    if name != "date":
        parsed[name] = as_first(name)
        stamps = parsed[name].values
    plain = ~np.isnat(stamps) & ~doubtful & np.isin(flags, (_YES, _NO))
    is_daylight = _each_hour(stamps[plain], lambda hour: bool(hour.astimezone(zone).dst()))
    means_daylight = is_daylight.any() and np.array_equal(flags[plain] == _YES, is_daylight)
    second = doubtful & np.isin(flags, (_STANDARD, _NO if means_daylight else _YES))
    stamps[second] += np.timedelta64(1, "h")
    return bool(second.any())


def hours_that_are_not(parsed: dict[str, Parsed], zone: ZoneInfo) -> tuple[BoolArray, BoolArray]:
    """The rows at the hour that spring skips, and those at an hour 25 on a day that has none."""
    none = np.zeros(len(next(iter(parsed.values())).blank), bool)
    skipped, unrepeated = none, none
    for name in (name for name in (*STAMPS, *HOURS) if name in parsed):
        skipped = _rows_with(parsed[name], SKIPPED_HOUR) | _rows_with(parsed[name], SKIPPED_TIME)
        unrepeated = _rows_with(parsed[name], NOT_REPEATED)
        if name == "interval_end":  # Both 02:00 and 03:00 end the last hour before the change.
            skipped |= _each_hour(parsed[name].values, lambda hour: _clock_step(hour, zone) == 2)
    return skipped, unrepeated


def _rows_with(parsed: Parsed, message: str) -> BoolArray:
    rows = (fault.rows for fault in parsed.faults if fault.message == message)
    return next(rows, np.zeros(len(parsed.blank), bool))


def _comes_twice(stamps: Any, zone: ZoneInfo) -> BoolArray:
    return _each_hour(stamps, lambda hour: _clock_step(hour, zone) == 0)


def _clock_step(hour: dt.datetime, zone: ZoneInfo) -> int:
    return ((hour + HOUR).astimezone(zone).hour - hour.astimezone(zone).hour) % 24


def _each_hour(stamps: Any, test: Callable[[dt.datetime], bool]) -> BoolArray:
    codes, hours = pd.factorize(stamps)
    answers = [test(hour.replace(tzinfo=dt.UTC)) for hour in hours.astype("datetime64[us]").tolist()]
    rows: BoolArray = np.array([*answers, False])[codes]
    return rows
