"""A table as Streamlit's grid: numbers stay numbers, so that they sort."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from crrlens_app.charts import BLANK, Table, Unit, definition, value_label
from crrlens_app.frame.text import JOINER, escape

MOST_ROWS = 5_000
OPEN = "Open"
_ARROW = "\N{RIGHTWARDS ARROW}"
_ROW_PX = 32
_ROWS_IN_SIGHT = 10
_SMALL_USD = 10_000  # below this, a table of dollars keeps its cents
_FORMULA_START = re.compile(r"[\s\"]*[=+\-@]")


def grid(table: Table, on_open: Callable[[int], None] | None = None, **options: Any) -> None:
    """With `on_open`, each row begins with an arrow that gives it the row's place. The cells are left for copying."""
    rows = table.data.head(MOST_ROWS)
    largest = _largest_by_unit(table, rows)
    cells: dict[str, pd.Series] = {}
    settings: dict[str, Any] = {}
    if on_open is not None:
        cells[OPEN] = pd.Series(_ARROW, index=rows.index)
        settings[OPEN] = _open_column(on_open, f"open-row-{options.get('key')}")
    for column in table.fields:
        name, tip = table.heading_of(column), escape(definition(column)) or None
        while name in cells:
            name += " "
        if table.is_numeric(column):
            unit = table.unit_of(column)
            cells[name], form = _numbers(rows[column], unit, largest[unit])
            settings[name] = st.column_config.NumberColumn(help=tip, format=form)
        elif pd.api.types.is_datetime64_dtype(rows[column]) and column != "interval_start":
            cells[name] = rows[column]
            settings[name] = st.column_config.DateColumn(help=tip, format="MMM D, YYYY")
        else:
            texts = {value: value_label(value, column) for value in rows[column].dropna().unique()}
            cells[name] = rows[column].astype(object).map(texts).astype("str")
            settings[name] = st.column_config.TextColumn(help=tip)
    st.dataframe(
        safe_to_paste(pd.DataFrame(cells)),
        column_config={_as_text(name): setting for name, setting in settings.items()},
        hide_index=True,
        placeholder=BLANK,
        row_height=_ROW_PX,
        height="auto" if len(rows) <= _ROWS_IN_SIGHT else int(_ROW_PX * (_ROWS_IN_SIGHT + 1.5)),
        **options,
    )


def _open_column(on_open: Callable[[int], None], key: str) -> Any:
    def clicked() -> None:
        if click := st.session_state.get(key):
            on_open(click["row"])

    return st.column_config.ButtonColumn(
        OPEN, width=56, pinned=True, type="tertiary", on_click=clicked, key=key
    )


def safe_to_paste(rows: pd.DataFrame) -> pd.DataFrame:
    """For any grid, since its cells can be copied: text that a spreadsheet would run gets an unseen first character."""
    safe = rows.copy(deep=False)
    for place, (_, values) in enumerate(rows.items()):
        if values.dtype.kind == "O":
            safe.isetitem(place, values.astype(object).map(_as_text).astype(_text_type(values)))
    return safe.rename(columns=_as_text)


def _text_type(values: pd.Series) -> Any:
    return object if isinstance(values.dtype, pd.CategoricalDtype) else values.dtype


def _as_text(value: Any) -> Any:
    return JOINER + value if isinstance(value, str) and _FORMULA_START.match(value) else value


def _largest_by_unit(table: Table, rows: pd.DataFrame) -> dict[Unit, float]:
    columns: dict[Unit, list[str]] = {}
    for column in filter(table.is_numeric, table.fields):
        columns.setdefault(table.unit_of(column), []).append(column)
    return {unit: rows[alike].astype(float).abs().max(axis=None) for unit, alike in columns.items()}


def _numbers(values: pd.Series, unit: Unit, largest: float) -> tuple[pd.Series, str]:
    """The values rounded as they are shown, so that none reads -0, and their format.

    `largest` is over all columns of this unit, so that dollars side by side have the same decimals.
    """
    values = values.astype(float) * (100 if unit is Unit.SHARE else 1)
    if unit in (Unit.USD, Unit.USD_PER_MW):
        decimals = 2 if largest < _SMALL_USD else 0
    else:
        decimals = {Unit.COUNT: 0, Unit.USD_PER_MWH: 2, Unit.NUMBER: 3}.get(unit, 1)
        decimals = 3 if unit is Unit.MW and values.abs().max() < 1 else decimals
    return values.round(decimals) + 0.0, f"%,.{decimals}f"
