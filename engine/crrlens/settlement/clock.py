"""A month's hours, in the order that settlement keeps them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.arrays import IntArray
from crrlens.settlement.kernels.interface import HOUR_US as HOUR_US
from crrlens.tables import Calendar
from crrlens.tables.calendar import day_numbers
from crrlens.tables.table import Span

MAX_DAYS = 31


@dataclass(frozen=True, eq=False)
class Clock:
    """Hours are numbered as *slots*, by time of use and then by time, so a CRR's hours are one range."""

    hours: pd.DataFrame
    periods: pd.Index
    first_day: int
    start_us: int
    day: IntArray
    period: IntArray
    slot_of_hour: IntArray

    @classmethod
    def of(cls, calendar: Calendar, dates: Span) -> "Clock":
        hours = calendar.hours(*dates)
        periods = pd.Index(calendar.names)
        period = periods.get_indexer(hours["time_of_use"])
        order = np.argsort(period, kind="stable")
        days = day_numbers(hours["date"])
        return cls(
            hours=hours.take(order).reset_index(drop=True),
            periods=periods,
            first_day=int(days[0]),
            start_us=int(microseconds(hours["interval_start"])[0]),
            day=(days - days[0])[order],
            period=period[order],
            slot_of_hour=np.argsort(order),
        )

    def __len__(self) -> int:
        return len(self.day)

    def slots(self, stamps: pd.Series) -> IntArray:
        """The slot of each stamp, or -1 outside the clock."""
        hour = (microseconds(stamps) - self.start_us) // HOUR_US
        inside = (hour >= 0) & (hour < len(self))
        return np.where(inside, self.slot_of_hour[np.where(inside, hour, 0)], -1)

    def ranges(self, lots: pd.DataFrame) -> tuple[IntArray, IntArray]:
        """Each lot's first slot and the slot after its last."""
        stride = MAX_DAYS + 1
        before = np.searchsorted(self.period * stride + self.day, np.arange(len(self.periods) * stride + 1))
        base = codes_in(self.periods, lots["time_of_use"]) * stride - self.first_day
        return before[base + day_numbers(lots["start_date"])], before[
            base + day_numbers(lots["end_date"]) + 1
        ]


def microseconds(stamps: pd.Series) -> IntArray:
    """Stamps as whole numbers, without a copy. A blank is the smallest number there is."""
    values: IntArray = stamps.array.asi8
    return values


def codes_in(names: pd.Index, values: pd.Series) -> IntArray:
    """Each value's place among some names, or -1."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes, distinct = values.array.codes, values.cat.categories
    else:
        codes, distinct = pd.factorize(values)
    places: IntArray = np.append(names.get_indexer(distinct), -1)[codes]
    return places
