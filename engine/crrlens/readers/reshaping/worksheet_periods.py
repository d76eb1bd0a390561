"""A worksheet for each month, whose name is all that gives its holdings' dates."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from crrlens.readers.cells.periods import is_period
from crrlens.readers.header_words import names_a_path
from crrlens.readers.sheets.sheet import Batch, Row, Sheet

WORKSHEET_NAME = "worksheet name"


def with_period_of_name(sheet: Sheet) -> Iterator[Sheet]:
    """The sheet with a last column that holds its name, if that is a month, quarter or year."""
    name = sheet.name.removesuffix("]").rpartition(" [")[2]
    header = next(filter(names_a_path, sheet.head), None)
    if header is None or not sheet.name.endswith("]") or not is_period(name):
        return
    width = len(header.cells)

    def read(_: Row, columns: list[int]) -> Iterator[Batch]:
        for batch in sheet.read(header, [at for at in columns if at < width]):
            filled = zip(*(cells.to_pylist() for cells in batch.cells.values()), strict=True)
            names = pa.array([name if any(row) else "" for row in filled], pa.string())
            yield replace(batch, cells={at: batch.cells.get(at, names) for at in columns})

    head = [Row(row.number, [*row.cells, WORKSHEET_NAME if row is header else name]) for row in sheet.head]
    yield replace(sheet, head=head, read=read)
