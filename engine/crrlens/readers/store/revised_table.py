"""A saved table to which rows have been added. The months that they do not touch keep their files."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from crrlens.readers.staged_rows import join
from crrlens.readers.store.parquet_table import ParquetTable, by_month
from crrlens.tables import SCHEMA, Calendar
from crrlens.tables.table import Span, StoredTable, row_hash_sum, table_digest


@dataclass(frozen=True, eq=False)
class RevisedTable:
    """`untouched` and `revised` have no month in common. All undated rows are in `revised`."""

    untouched: ParquetTable
    revised: StoredTable
    calendar: Calendar

    @property
    def rows(self) -> int:
        return self.untouched.rows + self.revised.rows

    @cached_property
    def span(self) -> Span | None:
        stamps = [*(self.untouched.span or ()), *(self.revised.span or ())]
        return (min(stamps), max(stamps)) if stamps else None

    @cached_property
    def digest(self) -> str:
        kept = sum(part.row_hash_sum for part in self.untouched.parts)
        months = by_month(self.untouched.name, self.revised, self.calendar)
        return table_digest(self.rows, kept + sum(row_hash_sum(frame) for _, frame in months))

    def read(self, window: Span | None = None) -> pd.DataFrame:
        old, new = self.untouched.read(window), self.revised.read(window)
        if old.empty or new.empty:
            return new if old.empty else old
        return join([old, new])


def split_by_months(table: StoredTable, months: Collection[str]) -> tuple[ParquetTable | None, StoredTable]:
    """The files of a large saved table that rows in some months cannot affect, if there are any, and the rest."""
    if not (isinstance(table, ParquetTable) and SCHEMA[table.name].large and table.has_current_columns):
        return None, table
    untouched = tuple(part for part in table.parts if part.span and part.label not in months)
    if not untouched:
        return None, table
    others = tuple(part for part in table.parts if part not in untouched)
    return replace(table, parts=untouched), replace(table, parts=others)
