"""The months' tables as one. They are most of a large year's memory, so none is held twice."""

from concurrent.futures import ThreadPoolExecutor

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
        return pd.concat([_as_text(month.pop(name)) for month in months], ignore_index=True)

    names = list(months[0])
    is_large = len(months) > 1 and sum(len(month[names[0]]) for month in months) >= _MANY_ROWS
    if not is_large:
        return pd.DataFrame({name: column(name) for name in names}, copy=False)
    return_freed_memory()
    with ThreadPoolExecutor(threads_to_use()) as threads:
        return pd.DataFrame(dict(zip(names, threads.map(column, names), strict=True)), copy=False)


def _as_text(values: pd.Series) -> pd.Series:
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return values
    return pd.Series(
        values.cat.categories.astype("str").array.take(values.array.codes, allow_fill=True), copy=False
    )
