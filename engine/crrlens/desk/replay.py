"""One month's portfolio, paid as in each earlier month."""

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray
from crrlens.metrics.forecast import shifted
from crrlens.metrics.holding import ENOUGH_HOURS, PATH, PathMonths
from crrlens.metrics.measures import ratio
from crrlens.metrics.paths import by_month
from crrlens.tables import Case

REPLAYED_MONTHS = 24


def monthly_positions(case: Case, lots: pd.DataFrame) -> pd.DataFrame:
    """By `month` and `PATH`: `held_mwh`, and `held_mw` as an average over the month's hours."""
    parts = by_month(case, lots)
    parts = parts.assign(held_mwh=parts["mw"] * parts["hours"]).eval("held_mw = held_mwh / month_hours")
    sums = parts.groupby(["month", *PATH], as_index=False)[["held_mw", "held_mwh"]].sum()
    return sums[sums["held_mwh"].round(6) != 0].reset_index(drop=True)


def replayed(past: PathMonths, mw: FloatArray, last_month: str, *, funded: bool = True) -> pd.DataFrame:
    """By `month`, what so many MW of each path would have been paid: `payment_usd` and the two flags.

    Paths without any history are left out. A month is blank unless it has prices for three quarters of the rest.
    """
    used = past.between(shifted(last_month, 1 - REPLAYED_MONTHS), last_month)
    usd_per_mw = past.funded_usd_per_mw if funded else past.payout_usd_per_mw
    usd = (ratio(usd_per_mw, past.hours) * past.month_hours * mw)[used]
    known, counts = past.known[used], mw != 0
    covered = known @ np.abs(mw) >= ENOUGH_HOURS * (known.any(axis=0) @ np.abs(mw))
    valued = (covered & (known & counts).any(axis=1)) | ~counts.any()
    return pd.DataFrame(
        {
            "payment_usd": np.where(valued, np.nansum(usd, axis=1), np.nan),
            "before_offsets": (past.before_offsets[used] & counts).any(axis=1),
            "incomplete": (past.incomplete[used] & counts).any(axis=1),
        },
        pd.Index(past.months[used], dtype="str", name="month"),
    )
