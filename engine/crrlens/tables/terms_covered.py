"""The days that the terms of holdings, auction results and bids cover."""

import numpy as np
import pandas as pd

from crrlens.tables.calendar import day_numbers
from crrlens.tables.case import Case

_WITH_TERMS = ("crrs", "auction_prices", "bids")


def terms_calendar(case: Case, dates: pd.DatetimeIndex | None = None) -> pd.DataFrame:
    """`table` and `date`, for each day that lies within the term of one of the table's rows.

    Args:
        case: Any case.
        dates: The days to look at. By default all, from the earliest term to the latest.
    """
    terms = {name: case.table(name)[["start_date", "end_date"]] for name in _WITH_TERMS if case.has(name)}
    if not terms:
        return pd.DataFrame(columns=["table", "date"])
    if dates is None:
        every = pd.concat(terms.values())
        dates = pd.date_range(every["start_date"].min(), every["end_date"].max())
    days, parts = day_numbers(dates), []
    for name, rows in terms.items():
        first, last = (np.sort(day_numbers(rows[column])) for column in rows)
        within = first.searchsorted(days, "right") > last.searchsorted(days, "left")
        parts.append(pd.DataFrame({"table": name, "date": dates[within]}))
    return pd.concat(parts, ignore_index=True)
