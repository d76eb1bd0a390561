"""Dates, stamps and hours in their many spellings."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

from crrlens.readers.cells.parsed import CellError
from crrlens.readers.limits import FIRST_YEAR, LAST_YEAR

HOUR = dt.timedelta(hours=1)
REPEATED_HOUR = 25
AMBIGUOUS = "The time is ambiguous: the autumn clock change repeats this hour, and it has no offset."
SKIPPED_HOUR = "The clocks skip this hour on this date."
SKIPPED_TIME = "This time does not exist, as the clocks go forward in spring."
NOT_REPEATED = "No hour is repeated on this date."
_DRIFT_US = 10_000  # Spreadsheets keep times as fractions of a day, which can leave 01:00 as 00:59:59.999.
_EXCEL_DAY_0 = dt.datetime(1899, 12, 30)
_MONTHS = "january february march april may june july august september october november december"
MONTH_NUMBERS = {name[:size]: number for number, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_OFFSET_HOURS = {"z": 0, "utc": 0, "gmt": 0, "pst": -8, "pdt": -7}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:,? |t|(?<=\d{4}):)(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]m))"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|p[sdp]?t)? ?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$"
)
_HOUR_NUMBER = re.compile(
    r"(?:(?:h[ebr]?|hour(?: ending| beginning)?)[-_ ]?)?(?P<hour>\d\d?)(?:[.,]0+|(?<=\d\d)00|:00(?::00)?)?"
    r"[ _]?(?:(?P<half>[ap]m)|(?P<again>[*xbr']|\.1|\(2\)|\(?(?:dst|pst|repeat(?:ed)?)\)?)|(?P<first>a|pdt))?"
)
_HOUR_SPAN = re.compile(r"(\d\d?):00 ?(?:[-\u2013]|to) ?(\d\d?):00")
_EXCEL_24_00 = ("1 day, 0:00:00", "1900-01-01", "1900-01-01 00:00:00", "1899-12-31", "1/1/1900 0:00")
_YEAR_LAST = re.compile(r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d)")
_DATES = tuple(
    map(
        re.compile,
        (
            r"(?P<year>\d{4})[-/.](?P<month>\d\d?|[a-z]+)[-/.](?P<day>\d\d?)",
            r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
            r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]+)[.,]?[-/ ]?(?P<year>\d{4}|\d\d)",
            r"(?P<month>[a-z]+)\.?[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?(?:, ?|[-/ ])(?P<year>\d{4}|\d\d)",
        ),
    )
)


class DateOrder(NamedTuple):
    """How dates such as 01/02/2025 are read, the sentence that says why, and whether all could begin months."""

    day_first: bool = False
    reason: str = ""
    could_be_months: bool = False


def date_order(texts: Iterable[str]) -> DateOrder:
    """Month first unless the dates prove otherwise. Dates with dots are day first."""
    dates = [found for text in texts if (found := _YEAR_LAST.match(_tidy(text)))]
    if not dates:
        return DateOrder()
    days_first, months_first = (
        sorted({date[0] for date in dates if int(date[day]) > 12 >= int(date[month])})
        for day, month in (("first", "second"), ("second", "first"))
    )
    day_first = len(days_first) > len(months_first) if days_first or months_first else dates[0]["mark"] == "."
    order, proofs = ("day first", days_first) if day_first else ("month first", months_first)
    why = f"as {proofs[0]} shows" if proofs else f"which none of them proves (one is {dates[0][0]})"
    days, months = ({int(date[part]) for date in dates} for part in ("first", "second"))
    could_be_months = not proofs and not day_first and days == {1} != months
    return DateOrder(day_first, f"Dates were read {order}, {why}.", could_be_months)


@dataclass(frozen=True)
class TimeReader:
    """Stamps come back in UTC, without a zone. With `first_of_two`, a repeated hour is taken as its first."""

    zone: ZoneInfo
    day_first: bool
    first_of_two: bool = False

    def date(self, text: str, is_end_instant: bool = False, in_utc: bool = False) -> dt.datetime:
        """The trade date. An end that is plainly an instant belongs to the day that it ends."""
        moment, _ = self._local(text, is_end_instant, in_utc)
        return dt.datetime(moment.year, moment.month, moment.day)

    def is_midnight(self, text: str, is_end_instant: bool = False, in_utc: bool = False) -> bool:
        """Whether the text gives a time, and that is the first instant of its `date`."""
        try:
            moment, has_clock = self._local(text, is_end_instant, in_utc)
        except CellError:
            return False
        return has_clock and moment.time() == dt.time()

    def instant(self, text: str, in_utc: bool = False, is_end: bool = False) -> dt.datetime:
        """A time that need not be on the hour, to the second. An end at 23:59 is midnight."""
        moment, _ = self._moment(text)
        moment = (moment + dt.timedelta(microseconds=_DRIFT_US)).replace(microsecond=0)
        if is_end and moment.minute == 59:
            moment = moment.replace(minute=0, second=0) + HOUR
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=dt.UTC if in_utc else self.zone)
        return moment.astimezone(dt.UTC).replace(tzinfo=None)

    def stamp(self, text: str, in_utc: bool = False, is_end: bool = False) -> dt.datetime:
        """The start of the hour that the text begins, or that it ends."""
        moment, _ = self._moment(text)
        if not _DRIFT_US < moment.microsecond < 10**6 - _DRIFT_US:
            moment = (moment + dt.timedelta(microseconds=_DRIFT_US)).replace(microsecond=0)
        if is_end:
            moment += dt.timedelta(seconds=moment.second == 59) - HOUR
            moment = moment.replace(microsecond=0)
        if moment.tzinfo:
            moment = moment.astimezone(dt.UTC).replace(tzinfo=None)
        elif not in_utc:
            moment = self._on_the_clock(moment, is_end)
        if moment.minute or moment.second or moment.microsecond:
            raise CellError(
                "The time is not on the hour, as in real-time data.",
                "CRRs settle on the hourly day-ahead market: give its data.",
            )
        return moment

    def hour_of(self, date: dt.datetime, hour_ending: int, repeated: bool) -> dt.datetime:
        """As in OASIS: spring has no hour ending 3, and autumn's second hour ending 2 is called 25."""
        start = (date + (hour_ending - 1) * HOUR).replace(tzinfo=self.zone)
        earlier, later = (start.replace(fold=fold).astimezone(dt.UTC) for fold in (0, 1))
        if later < earlier:
            raise CellError(
                SKIPPED_HOUR,
                "Number the spring day's hours ending 1, 2, 4, as OASIS does, or give stamps with an offset.",
            )
        if repeated and later == earlier:
            raise CellError(NOT_REPEATED, "Use hours ending 1 to 24.")
        return (later if repeated else earlier).replace(tzinfo=None)

    def _local(self, text: str, is_end_instant: bool, in_utc: bool) -> tuple[dt.datetime, bool]:
        moment, has_clock = self._moment(text)
        if in_utc and moment.tzinfo is None and moment.strftime("%H:%M") not in ("00:00", "23:59"):
            moment, has_clock = moment.replace(tzinfo=dt.UTC), True
        if moment.tzinfo and (is_end_instant or moment.strftime("%H:%M") not in ("00:00", "23:59")):
            moment = moment.astimezone(self.zone)
        if has_clock and ((is_end_instant and moment.tzinfo) or re.search("[ Tt]24:00", text)):
            moment -= dt.timedelta(microseconds=1)
        return moment, has_clock

    def _on_the_clock(self, moment: dt.datetime, is_end: bool) -> dt.datetime:
        earlier, later = (moment.replace(tzinfo=self.zone, fold=fold).astimezone(dt.UTC) for fold in (0, 1))
        if later > earlier and not self.first_of_two:
            raise CellError(
                AMBIGUOUS,
                "Add the offset (-07:00 for the first, -08:00 for the second), or give times in UTC.",
            )
        if later < earlier and not is_end:
            raise CellError(
                SKIPPED_TIME,
                "If the times are not local prevailing time, add their offset, such as -08:00 or Z.",
            )
        return min(earlier, later).replace(tzinfo=None)

    def _moment(self, text: str) -> tuple[dt.datetime, bool]:
        text = _tidy(text)
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):
            day, fraction = divmod(float(text.replace(",", ".")), 1)
            seconds = min(
                round(fraction * 24 * 60) * 60, 24 * 3600 - 1
            )  # An end at 23:59:59 stays in its day.
            return _in_range(_EXCEL_DAY_0 + dt.timedelta(day, seconds)), False
        if re.fullmatch(r"1\d{9}(000)?", text):
            return _in_range(dt.datetime.fromtimestamp(int(text[:10]), dt.UTC)), True
        clock = _CLOCK.search(text)
        try:
            date = _in_range(self._day(text[: clock.start()] if clock else text))
            return (_at(date, clock), True) if clock else (date, False)
        except (ValueError, KeyError):
            order = ""
            if _YEAR_LAST.match(text):
                order = f" The file's dates are read {'day' if self.day_first else 'month'} first."
            raise CellError(
                f"This is not a date.{order}", "Write it like 2025-01-31, or an hour like 2025-01-31 14:00."
            ) from None

    def _day(self, text: str) -> dt.datetime:
        if found := _YEAR_LAST.fullmatch(text):
            month, day = (
                (found["second"], found["first"]) if self.day_first else found.group("first", "second")
            )
        elif found := next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None):
            month, day = found.group("month", "day")
        else:
            raise ValueError(text)
        year = int(found["year"]) + (2000 if len(found["year"]) == 2 else 0)
        return dt.datetime(year, int(month) if month.isdigit() else MONTH_NUMBERS[month], int(day))


def hour_ending(text: str, is_beginning: bool = False) -> int:
    """From 1 to 24, or `REPEATED_HOUR`."""
    text = _tidy(text)
    found = _HOUR_NUMBER.fullmatch("24" if text in _EXCEL_24_00 and not is_beginning else text)
    if (span := _HOUR_SPAN.fullmatch(text)) and int(span[1]) < 24 and (int(span[2]) - int(span[1])) % 24 == 1:
        return int(span[1]) + 1
    if found and not (found["half"] and int(found["hour"]) > 12):
        hour = int(found["hour"])
        if found["half"]:
            hour = hour % 12 + 12 * (found["half"] == "pm") or (0 if is_beginning else 24)
        hour += is_beginning
        if (hour == 2 and found["again"]) or (hour == REPEATED_HOUR and not is_beginning):
            return REPEATED_HOUR
        if 1 <= hour <= 24 and not found["again"] and (hour == 2 or not found["first"]):
            return hour
    if is_beginning:
        raise CellError(
            "This is not an hour beginning, 0 to 23.", "For 1 to 24, call the column hour_ending."
        )
    raise CellError("This is not an hour ending, 1 to 25.", "For 0 to 23, call the column hour_beginning.")


def is_hour(text: str, is_beginning: bool = False) -> bool:
    try:
        hour_ending(text, is_beginning)
    except CellError:
        return False
    return True


def _tidy(text: str) -> str:
    text = " ".join(text[:80].lower().removeprefix("'").split())
    return _WEEKDAY.sub("", text)


def _at(day: dt.datetime, clock: re.Match[str]) -> dt.datetime:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if hour > (12 if clock["half"] else 24) or minute > 59 or second >= 60:
        raise ValueError(clock[0])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "pm")
    moment = day + dt.timedelta(hours=hour, minutes=minute, seconds=second)
    if clock["sign"]:
        offset = dt.timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return moment.replace(tzinfo=dt.timezone(-offset if clock["sign"] == "-" else offset))
    if clock["zone"] in _OFFSET_HOURS:
        return moment.replace(tzinfo=dt.timezone(_OFFSET_HOURS[clock["zone"]] * HOUR))
    return moment


def _in_range(moment: dt.datetime) -> dt.datetime:
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise CellError(f"The year is outside {FIRST_YEAR} to {LAST_YEAR}.", "Correct the year.")
    return moment
