"""The marks of single rows.

A table carries a row's mark as a column of booleans, named in `FLAGS`. Booleans survive sorting, slicing, joins
and `astype(float)`, and the mark of a total is their `any()`. Where a table has such a column it decides that
mark row by row; any other mark of the result holds for every row.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray
from crrlens.errors import Mark

__all__ = ["FLAGS", "flag_columns", "marks_in", "row_marks"]

FLAGS = {
    Mark.ESTIMATED: "estimated",
    Mark.BEFORE_OFFSETS: "before_offsets",
    Mark.INCOMPLETE: "incomplete",
}
_SEPARATOR = "; "


def flag_columns(table: pd.DataFrame) -> list[str]:
    """The columns that carry marks. Keep them whenever you choose columns.

    Args:
        table: Any result.
    """
    names = [name for name in FLAGS.values() if list(table.columns).count(name) == 1]
    return [name for name in names if pd.api.types.infer_dtype(table[name]) == "boolean"]


def row_marks(table: pd.DataFrame, marks: Iterable[Mark] = ()) -> pd.Series:
    """Each row's marks as text, empty where it has none.

    Args:
        table: Any result.
        marks: The marks of the result as a whole.

    Examples:
        >>> list(row_marks(pd.DataFrame({"incomplete": [False, True]}), [Mark.SYNTHETIC]))
        ['synthetic', 'synthetic; incomplete']
    """
    rows = _rows_of(table, marks)
    code = np.zeros(len(table), np.int64)
    for place, marked in enumerate(rows.values()):
        code |= marked.astype(np.int64) << place
    texts = [
        _SEPARATOR.join(mark for place, mark in enumerate(rows) if each >> place & 1)
        for each in range(2 ** len(rows))
    ]
    return pd.Series(np.array(texts, object)[code], index=table.index, name="marks", dtype="str")


def marks_in(table: pd.DataFrame, marks: Iterable[Mark] = ()) -> tuple[Mark, ...]:
    """The marks that any row has: those that a chart or slide of the table must show.

    Args:
        table: Any result.
        marks: The marks of the result as a whole.
    """
    marks = tuple(marks)
    if not len(table):
        return marks
    return tuple(mark for mark, marked in _rows_of(table, marks).items() if marked.any())


def _rows_of(table: pd.DataFrame, marks: Iterable[Mark]) -> dict[Mark, BoolArray]:
    rows = {mark: np.ones(len(table), bool) for mark in marks}
    flags = flag_columns(table)
    for mark, name in FLAGS.items():
        if name in flags:
            rows[mark] = table[name].to_numpy(dtype=bool, na_value=False)
    return dict(sorted(rows.items(), key=lambda each: each[0] is Mark.INCOMPLETE))
