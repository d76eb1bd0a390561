"""What the desk's functions return."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from crrlens.errors import CrrLensError, Mark, Note
from crrlens.marks import marks_in
from crrlens.tables import Case


@dataclass(frozen=True, eq=False)
class DeskTable:
    """A table with what must be said beside it.

    Attributes:
        table: The rows. A figure that is not known is NaN, and the column `reason` says why. The booleans
            `incomplete`, `before_offsets` and `estimated` mark single rows.
        marks: The labels that the case or any row has.
        notes: What was left out or assumed.
    """

    table: pd.DataFrame = field(repr=False)
    marks: tuple[Mark, ...]
    notes: tuple[Note, ...]

    def _repr_html_(self) -> str:
        from crrlens.display import table_html

        return table_html(self.table, self.marks, self.notes)


def marked(case: Case, table: pd.DataFrame, notes: Iterable[Note] = ()) -> DeskTable:
    table = table.reset_index(drop=True)
    if "estimated" in table:
        table["estimated"] |= case.settings.estimated
    return DeskTable(table, marks_in(table, case.marks), tuple(notes))


def check_level(by: str, levels: Iterable[str], subject: str) -> None:
    if by not in levels:
        raise CrrLensError(f"{subject} cannot be given by {by!r}. Use one of {', '.join(levels)}.")
