"""Fitting names and dates into the room that a chart has."""

import math
from collections.abc import Sequence

import pandas as pd

from crrlens_app.charts.labels import MONTH

CONTINGENCY_MARK = " / "  # in the column `constraint`, between the element and its contingency


def shorten(text: str, most: int) -> str:
    """Cut from the middle: names of lines and nodes often differ only at their ends."""
    if len(text) <= most:
        return text
    tail = (most - 1) // 3
    return f"{text[: most - 1 - tail]}\N{HORIZONTAL ELLIPSIS}{text[-tail:]}"


def are_months(values: Sequence[object]) -> bool:
    return all(isinstance(value, str) and MONTH.fullmatch(value) for value in values)


def month_ticks(months: Sequence[str], most: int = 13) -> dict[int, str]:
    """Labels by position for some of the months. The year goes on a second line, where it changes."""
    step = next((n for n in (1, 2, 3, 6) if len(months) <= most * n), math.ceil(len(months) / most))
    ticks, year = {}, ""
    for position in range(0, len(months), step):
        month = months[position]
        ticks[position] = f"{pd.Timestamp(month):%b}" + (f"\n{month[:4]}" if month[:4] != year else "")
        year = month[:4]
    return ticks
