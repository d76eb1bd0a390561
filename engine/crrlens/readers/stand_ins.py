"""Turns the fields that stand in for a table's columns, such as a path or a month, into those columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from crrlens.readers.cells.parsed import Parsed
from crrlens.readers.cells.words import ALL_HOURS, as_names
from crrlens.readers.clock_changes import HOURS, STAMPS
from crrlens.readers.holdings_sheets import with_suffixed_ids
from crrlens.readers.layouts.published import EXPORT
from crrlens.tables.validation import ROW, SOUND

_BY_TIME_OF_USE = {
    "on_mw": ("mw", "ON"),
    "off_mw": ("mw", "OFF"),
    "all_mw": ("mw", ALL_HOURS),
    "on_price": ("price_usd_per_mw", "ON"),
    "off_price": ("price_usd_per_mw", "OFF"),
}


def own_columns(parsed: Mapping[str, Parsed]) -> dict[str, Any]:
    """The fields' values under the names of the columns that they give."""
    columns = {name: each.values for name, each in parsed.items() if name not in ("repeated_hour", "year")}
    for name in (name for name in HOURS if name in columns):
        del columns[name]
        columns["interval_start"] = columns.pop("date")
    for name in (name for name in STAMPS if name in columns):
        columns["interval_start"] = columns.pop(name)
    if (paths := columns.pop("path", None)) is not None:
        for at, name in enumerate(("source", "sink")):
            columns[name] = as_names(
                [*(path.split("\n")[at] for path in paths.categories), None], paths.codes
            )
    if (periods := columns.pop("period", None)) is not None:
        columns["start_date"], columns["end_date"] = periods.T
    if (days := columns.pop("day", None)) is not None:
        columns["start_date"] = columns["end_date"] = days
    if (directions := columns.pop("direction", None)) is not None:
        exports = pd.Series(directions).astype("str").str.upper().str.startswith("E")
        for name in (name for name in ("constraint_id", "rated_id") if name in columns):
            ids = pd.Series(columns[name]).astype("str")
            columns[name] = pd.Categorical(ids.mask(exports, ids + EXPORT))
    return columns


def by_time_of_use(frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each time of use that has a column of its own, and a value there other than 0 MW."""
    fields = [name for name in _BY_TIME_OF_USE if name in frame and ("_mw" in name or "node" in frame)]
    if not fields:
        return frame
    parts = []
    for name in fields:
        column, period = _BY_TIME_OF_USE[name]
        given = frame[name].abs() > 0 if column == "mw" else frame[name].notna()
        parts.append(frame.assign(**{column: frame[name]}, time_of_use=period)[given])
    rows = pd.concat(parts).drop(columns=fields).sort_index(kind="stable")
    both, rows = rows.index.duplicated(keep=False), rows.reset_index(drop=True)
    sold = {"sold_crr_id": rows["sold_crr_id"]} if "sold_crr_id" in rows else {}
    return (
        with_suffixed_ids(rows, both, rows["time_of_use"]).assign(**sold).astype({"time_of_use": "category"})
    )


def with_months_apart(frame: pd.DataFrame, by_time_of_use: bool) -> pd.DataFrame:
    """For a sheet with a column a month, in which one id stands for all the CRRs of its row."""
    suffixes = frame["start_date"].dt.strftime("%Y-%m")
    if by_time_of_use:
        suffixes = suffixes + "-" + frame["time_of_use"].astype("str")
    return with_suffixed_ids(frame, np.ones(len(frame), bool), suffixes)


def rows_without_mw(before: pd.DataFrame, after: pd.DataFrame) -> list[int]:
    numbers: list[int] = np.setdiff1d(before.loc[before[SOUND], ROW], after[ROW]).tolist()
    return numbers
