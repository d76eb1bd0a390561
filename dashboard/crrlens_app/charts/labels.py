"""The plain label, unit and definition of every column, and the label of every coded value.

Columns are looked up in the engine's catalogue. Anything else gets its words from its name, so no raw name is shown.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from crrlens.catalogue import OURS, measures, unit_in_name
from crrlens.tables import Calendar
from crrlens.tables.calendar import month_dates
from crrlens_app.charts.formats import BLANK, Unit, is_blank, number
from crrlens_app.charts.vocabulary import NAME_COLUMNS, VALUES

MONTH = re.compile(r"\d{4}-(0[1-9]|1[0-2])")
_CODE = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
_UNIT_ENDING = re.compile(r"(_usd_per_mwh?|_usd|_mwh?)$")
_SHARE_WORDS = {"share", "ratio", "efficiency", "rate"}
_COUNT_WORDS = {"hours", "months", "days", "count", "crrs", "holders", "reversals", "paths"}
_CAPITALS = {"crr": "CRR", "crrs": "CRRs", "lse": "LSE", "lses": "LSEs", "mw": "MW", "mwh": "MWh", "r2": "R²"}


@dataclass(frozen=True)
class Field:
    """How a script's own column is shown. The product's are all in `crrlens.catalogue`.

    Attributes:
        label: Its name for a reader.
        definition: Its tooltip.
        unit: By default, what the column's name suggests.
    """

    label: str
    definition: str = ""
    unit: Unit | None = None


_OF_SCRIPTS: dict[str, Field] = {}


def define(**fields: Field) -> None:
    """Add a script's own columns. One that is already known keeps its meaning.

    Args:
        fields: By the name of the column.
    """
    for column, field in fields.items():
        _OF_SCRIPTS.setdefault(column, field)


def define_values(labels: Mapping[str, str]) -> None:
    """Add labels for coded values. A known value keeps its own.

    Args:
        labels: Such as `{"not_enforced": "Not enforced"}`.
    """
    for value, text in labels.items():
        VALUES.setdefault(value, text)


def label(column: str) -> str:
    """What a reader sees in place of a column's name.

    Args:
        column: The column's name.
    """
    if known := measures().get(column) or _OF_SCRIPTS.get(column):
        return known.label
    if column in VALUES or not _CODE.fullmatch(column):
        return VALUES.get(column, column)
    return _words(_UNIT_ENDING.sub("", column))


def definition(column: str) -> str:
    """The text of a column's tooltip, with its source unless that is this project; empty if there is none.

    Args:
        column: The column's name.
    """
    if (known := measures().get(column)) is None:
        return _OF_SCRIPTS[column].definition if column in _OF_SCRIPTS else ""
    return known.definition if known.source == OURS else f"{known.definition} ({known.source})"


def unit_of(column: str) -> Unit:
    """A column's unit: as declared, or else as its name suggests.

    Args:
        column: The column's name.
    """
    if (known := measures().get(column) or _OF_SCRIPTS.get(column)) and known.unit:
        return known.unit
    if column in NAME_COLUMNS:
        return Unit.NAME
    words = set(column.split("_"))
    guess = Unit.SHARE if words & _SHARE_WORDS else Unit.COUNT if words & _COUNT_WORDS else Unit.NUMBER
    return unit_in_name(column) or guess


def value_label(value: Any, column: str = "") -> str:
    """A category as text: `ON` is "On-peak" and `2025-01` is "Jan 2025". Names stay as they are.

    Args:
        value: A code, name, month or date.
        column: Its column, which tells a name from a code.
    """
    if is_blank(value):
        return BLANK
    if isinstance(value, bool | np.bool_):
        return "Yes" if value else "No"
    if isinstance(value, date):
        return _time_label(pd.Timestamp(value))
    if not isinstance(value, str):
        return f"{value:g}" if isinstance(value, float) else str(value)
    is_name = column in NAME_COLUMNS or (column in measures() and measures()[column].unit is Unit.NAME)
    if is_name and not value.startswith("("):
        return value
    if MONTH.fullmatch(value):
        return f"{pd.Timestamp(value):%b %Y}"
    if value in VALUES:
        return VALUES[value]
    return label(value) if _CODE.fullmatch(value) else value


def cell_text(value: Any, column: str, unit: Unit | None = None, *, exact: bool = False) -> str:
    """Any cell of a table as text.

    Args:
        value: The cell.
        column: Its column.
        unit: In place of the column's own.
        exact: In full, rather than short.
    """
    unit = unit or unit_of(column)
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return number(value, unit, exact=exact) if is_number and unit.numeric else value_label(value, column)


def period_label(months: list[str], dates: tuple[pd.Timestamp, pd.Timestamp] | None = None) -> str:
    """`Jan 2025`, `Jan to Jun 2025` or `Nov 2024 to Feb 2025`.

    Args:
        months: Written as `2025-01`.
        dates: The data's first and last. Where they cut a month short, the day is given: `Jan to Jun 24,
            2025`.
    """
    if not months:
        return ""
    first, last = month_dates(min(months))[0], month_dates(max(months))[1]
    if dates:
        first = dates[0] if f"{dates[0]:%Y-%m}" == min(months) else first
        last = dates[1] if f"{dates[1]:%Y-%m}" == max(months) else last
    start = value_label(min(months) if first.is_month_start else first)
    end = value_label(max(months) if last.is_month_end else last)
    if min(months) == max(months):
        if first == last:
            return value_label(first)
        whole = first.is_month_start and last.is_month_end
        return end if whole else f"{first:%b} {first.day} to {last.day}, {last.year}"
    return f"{start[:-4].rstrip(', ') if first.year == last.year else start} to {end}"


def market_time(stamps: pd.Series) -> pd.Series:
    """Stamps on the market's clock, without a zone. Those that are in a zone other than UTC stay in it."""
    if stamps.dt.tz is None:
        return stamps
    local = stamps.dt.tz_convert(Calendar().time_zone) if str(stamps.dt.tz) == "UTC" else stamps
    return local.dt.tz_localize(None)


def _time_label(stamp: pd.Timestamp) -> str:
    if str(stamp.tz) == "UTC":
        stamp = stamp.tz_convert(Calendar().time_zone)
    day = f"{stamp:%b} {stamp.day}, {stamp.year}"
    return day if stamp.tz is None and stamp == stamp.normalize() else f"{day} {stamp:%H:%M %Z}".strip()


def _words(code: str) -> str:
    text = " ".join(_CAPITALS.get(word, word) for word in code.split("_"))
    return text[:1].upper() + text[1:]
