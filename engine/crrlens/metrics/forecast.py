"""What holding a path should pay in a month, and an 80% range, from the months known when its auction closed."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.errors import CrrLensError
from crrlens.metrics.holding import PathMonths
from crrlens.metrics.measures import ratio
from crrlens.settlement import Netting, Settlement
from crrlens.tables import Case
from crrlens.tables.diagnostics import counted

HISTORY_MONTHS = 12
FEW_MONTHS = 6
RANGE_SHARE = 0.8
RANGE_FROM_MONTH = 13
ERRORS_USED = 12


@dataclass(frozen=True, eq=False)
class Forecast:
    """Arrays of month x path, or of paths for one month.

    Attributes:
        mean_usd_per_mwh: The funded payout over the window of history, weighted by hours. NaN with none.
        reach_usd_per_mwh: How far the range reaches on each side of the mean. NaN with too little history.
        months: The months with a payout in the window.
        all_months: Those since the data began.
        before_offsets: Whether the deficit of any month in the window is unknown.
        incomplete: Whether any month of the window lacks data, since the path's prices began.
    """

    mean_usd_per_mwh: FloatArray
    reach_usd_per_mwh: FloatArray
    months: IntArray
    all_months: IntArray
    before_offsets: BoolArray
    incomplete: BoolArray

    def at(self, index: int | tuple[slice, int]) -> "Forecast":
        return Forecast(*(getattr(self, field.name)[index] for field in fields(self)))

    def columns(self, hours: IntArray) -> dict[str, FloatArray]:
        """The break-even price and its range for so many hours."""
        mean, reach = self.mean_usd_per_mwh * hours, self.reach_usd_per_mwh * hours
        return {
            "break_even_usd_per_mw": mean,
            "low_usd_per_mw": mean - reach,
            "high_usd_per_mw": mean + reach,
        }

    def reasons(self) -> list[str]:
        """For one month or one path, why a figure is blank; empty where none is."""
        return list(map(_reason, self.months, self.all_months, np.isnan(self.reach_usd_per_mwh)))


def shifted(month: str, by: int) -> str:
    return str(pd.Period(month, "M") + by)


def last_known_month(data: Settlement | Case, month: str) -> str:
    """A month's auction runs in the month before. Where offsets net over a season, it must have ended."""
    last = shifted(month, -2)
    by_season = isinstance(data, Settlement) and data.policy.netting is Netting.SEASON
    return shifted(last, -(int(last[5:]) % 3)) if by_season else last


def check_history(months: int) -> None:
    if months < 1:
        raise CrrLensError(f"A history of {months} months is too short. Give 1 or more.")


def walk_forward(
    data: Settlement | Case, past: PathMonths, months: list[str], history_months: int = HISTORY_MONTHS
) -> Forecast:
    """The forecast of each of some months, as it stood before that month's auction."""
    check_history(history_months)

    def window(month: str) -> slice:
        last = last_known_month(data, month)
        return past.between(shifted(last, 1 - history_months), last)

    then = np.reshape([_mean(past, window(month)) for month in past.months], past.hours.shape)
    misses = np.abs(past.funded_usd_per_mwh - then)
    rows = []
    for month in months:
        used = window(month)
        mean, all_months = _mean(past, used), past.known[: used.stop].sum(axis=0)
        ranged = (all_months >= RANGE_FROM_MONTH) & ~np.isnan(mean)
        started = np.logical_or.accumulate(past.known[: used.stop])[used]
        cut_short = not past.months or past.months[-1] < last_known_month(data, month)
        gaps = (started & past.incomplete[used]).any(axis=0) | cut_short
        rows.append(
            (
                mean,
                np.where(ranged, _reach(misses[: used.stop]), np.nan),
                past.known[used].sum(axis=0),
                all_months,
                past.before_offsets[used].any(axis=0),
                gaps & ~np.isnan(mean),
            )
        )
    return Forecast(*map(np.array, zip(*rows, strict=True)))


def _mean(past: PathMonths, used: slice) -> FloatArray:
    hours = past.hours[used].sum(axis=0, where=past.known[used])
    return ratio(np.nansum(past.funded_usd_per_mw[used], axis=0), hours)


def _reach(misses: FloatArray) -> FloatArray:
    """Of each path's latest n misses, the one of rank 0.8 (n + 1).

    If the next miss is like those, it is as likely to take any of the n + 1 ranks, so it falls at or below this
    one four times in five. The plain 80th percentile of so few would be too narrow.
    """
    known = ~np.isnan(misses)
    latest = known & (known[::-1].cumsum(axis=0)[::-1] <= ERRORS_USED)
    counts, reach = latest.sum(axis=0), np.full(misses.shape[1], np.nan)
    ranked = np.sort(np.where(latest, misses, np.nan), axis=0)
    for count in np.unique(counts[counts >= FEW_MONTHS]):
        alike = counts == count
        reach[alike] = np.quantile(ranked[:count, alike], RANGE_SHARE, axis=0, method="weibull")
    return reach


def _reason(months: int, all_months: int, no_range: bool) -> str:
    if not months:
        return "No month of the history has prices at both nodes for most of its hours."
    if all_months < RANGE_FROM_MONTH:
        return f"The range takes {RANGE_FROM_MONTH} months of history; the path has {counted(all_months, 'month')}."
    if no_range:
        return f"The range takes {FEW_MONTHS} earlier forecasts that can be checked, and gaps leave fewer."
    return ""
