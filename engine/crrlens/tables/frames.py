"""The one shape that a table has in memory: every declared column, its type and its default."""

from functools import cache

import numpy as np
import pandas as pd

from crrlens.tables.columns import Column, ValueType
from crrlens.tables.schema import SCHEMA

STAMP_DTYPE = "datetime64[us, UTC]"
DATE_DTYPE = "datetime64[us]"
_DTYPES = {
    ValueType.NUMBER: "float64",
    ValueType.INTEGER: "int64",
    ValueType.FLAG: "bool",
    ValueType.DATE: DATE_DTYPE,
}
_MADE_UP_IDS = {"crrs": ("crr_id", "CRR"), "nominations": ("nomination_id", "NOM")}


def conform(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Give sound values the table's shape. This fills blanks with defaults; it does not look for faults."""
    schema = SCHEMA[name]
    frame = frame.reset_index(drop=True)
    result = pd.DataFrame(
        {column.name: _typed(frame, column, schema.large) for column in schema.columns}, copy=False
    )
    if "term" in result and result["term"].isna().any():
        result["term"] = result["term"].fillna(term_by_dates(result["start_date"], result["end_date"]))
    if name in _MADE_UP_IDS:
        column, prefix = _MADE_UP_IDS[name]
        result[column] = _with_made_up_ids(result[column], prefix)
    return result


def empty_table(name: str) -> pd.DataFrame:
    return _empty(name).copy(deep=False)


@cache
def _empty(name: str) -> pd.DataFrame:
    return conform(name, pd.DataFrame())


def term_by_dates(start: pd.Series, end: pd.Series) -> pd.Series:
    same_year = start.dt.year == end.dt.year
    same_month = same_year & (start.dt.month == end.dt.month)
    terms = np.select([same_month, same_year], ["monthly", "annual"], "long_term")
    return pd.Series(terms, index=start.index, dtype="str")


def as_text(values: pd.Series) -> pd.Series:
    """As `astype("str")`, which would turn categories into Python's strings on the way."""
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return values.astype("str")
    texts = values.cat.categories.astype("str").array.take(values.array.codes, allow_fill=True)
    return pd.Series(texts, values.index, name=values.name, copy=False)


def _typed(frame: pd.DataFrame, column: Column, large: bool) -> pd.Series:
    if column.name in frame:
        values = frame[column.name]
    elif column.kind is ValueType.TEXT and large:
        names = pd.Index([column.default] if len(frame) and column.default is not None else [], dtype="str")
        codes = np.full(len(frame), len(names) - 1, np.int8)
        return pd.Series(pd.Categorical.from_codes(codes, names, validate=False), copy=False)
    else:
        values = pd.Series(np.nan, index=frame.index)
    if column.kind is ValueType.TEXT:
        return _text(values, column, large)
    if column.kind is ValueType.STAMP:
        return values if values.dtype == STAMP_DTYPE else pd.to_datetime(values, utc=True).astype(STAMP_DTYPE)
    if column.kind is ValueType.DATE and values.dtype != DATE_DTYPE:
        values = pd.to_datetime(values)
    if column.default is not None:
        values = values.astype(object).where(values.notna(), column.default)
    elif column.kind is ValueType.FLAG:
        return values.astype("boolean")  # a plain bool would read a blank as true
    return values.astype(_DTYPES[column.kind])


def _text(values: pd.Series, column: Column, large: bool) -> pd.Series:
    if not (large and isinstance(values.dtype, pd.CategoricalDtype)):
        values = values.astype("str").astype("category") if large else as_text(values)
    if column.default is None or not values.isna().any():
        return values
    if large and column.default not in values.cat.categories:
        values = values.cat.add_categories([column.default])
    return values.fillna(column.default)


def _with_made_up_ids(ids: pd.Series, prefix: str) -> pd.Series:
    blank = ids.isna()
    if not blank.any():
        return ids
    taken = set(ids.dropna().str.casefold())
    numbers = pd.Series(np.arange(1, blank.sum() + 1), index=ids.index[blank]).astype("str").str.zfill(6)
    while taken.intersection((prefix + "-" + numbers).str.casefold()):
        prefix += "_"
    return ids.fillna(prefix + "-" + numbers)
