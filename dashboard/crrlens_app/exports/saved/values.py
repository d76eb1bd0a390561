"""Frames as JSON, and JSON as the types that the code declares. A file never names a class or a function to load."""

from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar, get_type_hints

import pandas as pd

from crrlens_app.exports.recipe import plain

Made = TypeVar("Made")

# By its name in the file, a column's type without blanks, and with them.
_TYPES = {
    "number": ("float64", "float64"),
    "integer": ("int64", "Int64"),
    "boolean": ("bool", "boolean"),
    "text": ("str", "str"),
    "mixed": ("object", "object"),
}
_KINDS = {"f": "number", "i": "integer", "u": "integer", "b": "boolean", "M": "time"}


def written(value: Any) -> dict[str, Any]:
    """The fields of a dataclass, which may be frames."""
    own = {one.name: getattr(value, one.name) for one in fields(value) if one.init}
    return {
        name: _columns(item) if isinstance(item, pd.DataFrame) else plain(item) for name, item in own.items()
    }


def built(kind: type[Made], stored: Mapping[str, Any]) -> Made:
    """The reverse of `written`. Fields that the class does not have are passed over."""
    hints = get_type_hints(kind)
    return kind(**{name: typed(hints[name], item) for name, item in stored.items() if name in hints})


def typed(hint: Any, value: Any) -> Any:
    """Raises `ValueError` if the value does not fit the annotation."""
    if hint in (pd.DataFrame, pd.DataFrame | None):
        return None if value is None and hint is not pd.DataFrame else _frame(value)
    return _adapter(hint).validate_python(value)


@cache
def _adapter(hint: Any) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(hint)


def _columns(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [{"name": str(name), **_column(values)} for name, values in frame.items()]


def _column(values: pd.Series) -> dict[str, Any]:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object).infer_objects()
    if kind := _KINDS.get(values.dtype.kind):
        zone = getattr(values.dtype, "tz", None)
        return {"type": kind, **({"zone": str(zone)} if zone else {}), "values": plain(values)}
    cells = [_cell(value) for value in values]
    is_text = all(cell is None or isinstance(cell, str) for cell in cells)
    return {"type": "text" if is_text else "mixed", "values": cells}


def _cell(value: Any) -> Any:
    try:
        cell = plain(value)
    except TypeError:
        return str(value)
    return str(value) if isinstance(cell, list | dict) else cell


def _frame(columns: list[dict[str, Any]]) -> pd.DataFrame:
    if len({len(column["values"]) for column in columns}) > 1:
        raise ValueError("its columns differ in length")
    return pd.DataFrame({typed(str, column["name"]): _series(column) for column in columns})


def _series(column: Mapping[str, Any]) -> pd.Series:
    values = typed(list[str | bool | int | float | None], column["values"])
    if column["type"] != "time":
        return pd.Series(values, dtype=object).astype(_TYPES[column["type"]][None in values])
    zone = column.get("zone")
    times = pd.to_datetime(pd.Series(values, dtype="str"), format="ISO8601", utc=bool(zone))
    return times.dt.tz_convert(typed(str, zone).replace("dateutil/", "")) if zone else times
