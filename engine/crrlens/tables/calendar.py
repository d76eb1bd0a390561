"""Trade dates, months and the time-of-use calendar."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from crrlens.arrays import IntArray

PACIFIC = "America/Los_Angeles"
ONE_DAY = pd.Timedelta(days=1)
_MONDAY, _THURSDAY, _SUNDAY = 0, 3, 6


def standard_holidays(year: int) -> list[dt.date]:
    """The six off-peak holidays. One that falls on a Sunday moves to Monday."""

    def first_on_or_after(weekday: int, month: int, day: int) -> dt.date:
        date = dt.date(year, month, day)
        return date + dt.timedelta((weekday - date.weekday()) % 7)

    days = [
        dt.date(year, 1, 1),
        first_on_or_after(_MONDAY, 5, 25),
        dt.date(year, 7, 4),
        first_on_or_after(_MONDAY, 9, 1),
        first_on_or_after(_THURSDAY, 11, 22),
        dt.date(year, 12, 25),
    ]
    return [day + dt.timedelta(day.weekday() == _SUNDAY) for day in days]


@lru_cache(maxsize=1024)
def month_dates(month: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last date of a month written `2025-01`."""
    first = pd.Timestamp(f"{month}-01")
    return first, first + pd.offsets.MonthEnd(0)


def months_between(first: pd.Timestamp, last: pd.Timestamp) -> list[str]:
    return [str(month) for month in pd.period_range(first, last, freq="M")]


def month_of(dates: pd.Series) -> pd.Series:
    """Trade dates as months written `2025-01`."""
    codes, months = pd.factorize(dates.to_numpy().astype("datetime64[M]").astype(np.int64))
    return (
        pd.Series(months.astype("datetime64[M]").astype(str), dtype="str").take(codes).set_axis(dates.index)
    )


def day_numbers(dates: ArrayLike) -> IntArray:
    """Dates as days since 1970."""
    return np.asarray(dates).astype("datetime64[D]").astype(np.int64)


@dataclass(frozen=True)
class Period:
    """A time of use.

    Attributes:
        name: As CRRs give it in `time_of_use`.
        hours_ending: Its hours, from 1 to 24 on the local clock.
        weekdays: Its days, with Monday as 0.
        on_holidays: Whether it takes those hours on holidays too.
        months: Its months, from 1 to 12.
    """

    name: str
    hours_ending: tuple[int, ...]
    weekdays: tuple[int, ...] = tuple(range(7))
    on_holidays: bool = False
    months: tuple[int, ...] = tuple(range(1, 13))


ON_PEAK = Period("ON", hours_ending=tuple(range(7, 23)), weekdays=tuple(range(6)))


@dataclass(frozen=True)
class Calendar:
    """The times of use. An hour belongs to the first period that takes it, or else to `rest`.

    Attributes:
        time_zone: That of the market's trade dates.
        periods: By default on-peak: hours ending 7 to 22, Monday to Saturday.
        rest: The name of all other hours.
        holidays: Dates in place of the six standard holidays.

    Examples:
        >>> int(Calendar().count_hours(["ON"], ["2025-03-01"], ["2025-03-31"])[0])  # 26 days of 16 hours
        416
    """

    time_zone: str = PACIFIC
    periods: tuple[Period, ...] = (ON_PEAK,)
    rest: str = "OFF"
    holidays: tuple[dt.date, ...] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*(period.name for period in self.periods), self.rest]))

    def bounds(self, first: pd.Timestamp, last: pd.Timestamp) -> tuple[pd.Timestamp, pd.Timestamp]:
        """Turn trade dates into times.

        Args:
            first: The first date.
            last: The last date.

        Returns:
            The UTC start of the first and the UTC end of the last.
        """
        start, end = (
            day.tz_localize(self.time_zone, ambiguous=True, nonexistent="shift_forward").tz_convert("UTC")
            for day in (first, last + ONE_DAY)
        )
        return start, end

    def trade_dates(self, stamps: pd.Series) -> pd.Series:
        """Turn times into trade dates.

        Args:
            stamps: Times with a time zone.

        Returns:
            The date of each in the market's time zone.
        """
        return stamps.dt.tz_convert(self.time_zone).dt.tz_localize(None).dt.normalize()

    def hours(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
        """List every hour of some trade dates.

        Args:
            first: The first date.
            last: The last date.

        Returns:
            `interval_start`, `date`, `month`, `hour_ending` and `time_of_use`.
        """
        return _hours(self, pd.Timestamp(first), pd.Timestamp(last)).copy(deep=False)

    def count_hours(self, time_of_use: ArrayLike, first: ArrayLike, last: ArrayLike) -> IntArray:
        """Count the hours of many terms at once.

        Args:
            time_of_use: Each term's.
            first: Each term's first date.
            last: Each term's last date.

        Returns:
            For each term, the hours of its time of use.
        """
        start, end = day_numbers(first), day_numbers(last)
        if not start.size:
            return np.zeros(0, np.int64)
        origin, final = int(start.min()), int(max(end.max(), start.max()))
        hours = self.hours(pd.Timestamp(origin, unit="D"), pd.Timestamp(final, unit="D"))
        names = pd.Index(self.names)
        before = np.zeros((len(names) + 1, final - origin + 2), np.int64)
        np.add.at(
            before, (names.get_indexer(hours["time_of_use"]), day_numbers(hours["date"]) - origin + 1), 1
        )
        before = before.cumsum(axis=1)
        period = names.get_indexer(time_of_use)
        counts: IntArray = (
            before[period, np.maximum(end + 1, start) - origin] - before[period, start - origin]
        )
        return counts


@lru_cache(maxsize=64)
def _hours(calendar: Calendar, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
    stamps = pd.date_range(*calendar.bounds(first, last), freq="h", inclusive="left", unit="us")
    local = stamps.tz_convert(calendar.time_zone).tz_localize(None)
    dates = pd.Series(local.normalize())
    holidays = calendar.holidays
    if holidays is None:
        holidays = tuple(day for year in range(first.year, last.year + 1) for day in standard_holidays(year))
    is_holiday = dates.isin(pd.to_datetime(list(holidays))).to_numpy()
    hour_ending = local.hour + 1
    takes = [
        hour_ending.isin(period.hours_ending)
        & local.day_of_week.isin(period.weekdays)
        & local.month.isin(period.months)
        & (period.on_holidays | ~is_holiday)
        for period in calendar.periods
    ]
    names = [period.name for period in calendar.periods]
    return pd.DataFrame(
        {
            "interval_start": stamps,
            "date": dates,
            "month": month_of(dates),
            "hour_ending": hour_ending.astype(np.int64),
            "time_of_use": np.select(takes, names, calendar.rest) if takes else calendar.rest,
        }
    )
