"""The months' tables as one. They are most of a large year's memory, so none is held twice."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from crrlens.jobs import threads_to_use
from crrlens.memory import return_freed_memory
from crrlens.settlement.month_tables import MonthTables

Columns = dict[str, pd.Series]

_MANY_ROWS = 300_000


def taken_apart(tables: MonthTables) -> dict[str, Columns]:
    """A month's tables as columns, which `joined` can let go of one by one."""
    return {name: dict(table.items()) for name, table in vars(tables).items()}


def joined(months: list[Columns]) -> pd.DataFrame:
    """One table from each month's columns, which are used up. Categories become text."""

    def column(name: str) -> pd.Series:
        return _end_to_end([month.pop(name) for month in months])

    names = list(months[0])
    is_large = len(months) > 1 and sum(len(month[names[0]]) for month in months) >= _MANY_ROWS
    if not is_large:
        return pd.DataFrame({name: column(name) for name in names}, copy=False)
    return_freed_memory()
    with ThreadPoolExecutor(threads_to_use()) as threads:
        return pd.DataFrame(dict(zip(names, threads.map(column, names), strict=True)), copy=False)


def _end_to_end(parts: list[pd.Series]) -> pd.Series:
    """The result can be written to, though a kept month's memory cannot."""
    dtype = parts[0].dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _as_text([part.array for part in parts])
    if isinstance(dtype, np.dtype) and all(part.dtype == dtype for part in parts):
        return pd.Series(np.concatenate([part.to_numpy() for part in parts]), dtype=dtype, copy=False)
    return pd.concat(parts, ignore_index=True) if len(parts) > 1 else parts[0].copy().reset_index(drop=True)


def _as_text(parts: list[pd.Categorical]) -> pd.Series:
    """Each month's codes are moved past the names of the months before it."""
    names = parts[0].categories.append([part.categories for part in parts[1:]]).astype("str")
    starts = np.cumsum([0, *(len(part.categories) for part in parts[:-1])])
    codes = [np.where(part.codes < 0, -1, part.codes + at) for part, at in zip(parts, starts, strict=True)]
    return pd.Series(names.array.take(np.concatenate(codes), allow_fill=True), copy=False)
