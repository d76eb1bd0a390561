"""A case, a settlement and a table with marks, as a notebook shows them."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from crrlens.catalogue import measure
from crrlens.errors import Mark, Note
from crrlens.marks import flag_columns, row_marks
from crrlens.tables.diagnostics import counted

if TYPE_CHECKING:
    from crrlens.settlement import Settlement
    from crrlens.tables import Case

_MONEY = ["notional_usd", "clawback_usd", "deficit_usd", "payment_usd", "rent_usd"]
_MOST_NOTES, _MOST_ROWS = 8, 10


def case_html(case: "Case") -> str:
    """Each table with its rows and dates. No table is read."""
    rows = []
    for name, table in case.tables.items():
        dates = case.dates(name)
        rows.append((name, f"{table.rows:,}", f"{dates[0]:%Y-%m-%d} to {dates[1]:%Y-%m-%d}" if dates else ""))
    title = f"{case.settings.name or 'Case'}: {counted(len(rows), 'table')}"
    return _card(title, case.marks, pd.DataFrame(rows, columns=["Table", "Rows", "Trade dates"]), case.notes)


def settlement_html(result: "Settlement") -> str:
    """The money by month and in total, each row with its marks."""
    rows = pd.concat([result.by("month"), result.by("total").assign(month="Total")], ignore_index=True)
    table = pd.DataFrame(
        {
            "Month": rows["month"],
            **{measure(name).label: rows[name].map(_dollars) for name in _MONEY},
            "Marks": row_marks(rows, result.marks),
        }
    )
    return _card(f"Settlement, in dollars. Rule: {result.policy.label}", result.marks, table, result.notes)


def table_html(rows: pd.DataFrame, marks: Sequence[Mark], notes: Sequence[Note]) -> str:
    """The first rows, each with its marks."""
    first = rows.head(_MOST_ROWS)
    shown = first.drop(columns=flag_columns(first)).assign(
        **first.select_dtypes(float).round(2), marks=row_marks(first, marks)
    )
    title = counted(len(rows), "row") + (
        f", of which the first {len(first)}" if len(first) < len(rows) else ""
    )
    return _card(title, marks, shown.astype(object).where(shown.notna(), ""), notes)


def _dollars(amount: float) -> str:
    return "not known" if pd.isna(amount) else f"{round(amount):,}"


def _card(title: str, marks: Iterable[Mark], table: pd.DataFrame, notes: Sequence[Note]) -> str:
    labels = "".join(f" <mark>{mark}</mark>" for mark in marks)
    texts = [note.text for note in notes[:_MOST_NOTES]]
    if len(notes) > _MOST_NOTES:
        texts.append(f"{len(notes) - _MOST_NOTES} more are in `.notes`.")
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    grid = table.to_html(index=False, border=0)
    return f"<div><p><b>{escape(title)}</b>{labels}</p>{grid}<ul>{items}</ul></div>"
