"""Parquet files and data frames. Their numbers and times keep their types, and their text its dictionary."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from crrlens.errors import InputError, Problem
from crrlens.jobs import drawn_ahead
from crrlens.readers.files import File
from crrlens.readers.limits import Limits
from crrlens.readers.sheets.sheet import HEAD_ROWS, Batch, Row, Sheet, batch_rows, cell_text

PARQUET_MAGIC = b"PAR1"


def parquet_sheet(file: File, limits: Limits) -> Sheet:
    with _as_problem(file), pq.ParquetFile(file.path) as parquet:
        if parquet.metadata.num_rows > limits.rows:
            raise limits.exceeded("rows", file.name, "Analyse a shorter period.")
        schema = parquet.schema_arrow
    fields = [field for field in schema if not pa.types.is_nested(field.type)]
    names = [field.name for field in fields]
    texts = [field.name for field in fields if field.type in (pa.string(), pa.large_string())]

    def read(columns: list[int], size: int) -> Iterator[Batch]:
        first = 1
        with _as_problem(file), pq.ParquetFile(file.path, read_dictionary=texts, pre_buffer=False) as parquet:
            for batch in parquet.iter_batches(size, columns=[names[at] for at in columns], use_threads=False):
                batch.validate(full=True)
                yield Batch(np.arange(first, first + len(batch)), {at: batch[names[at]] for at in columns})
                first += len(batch)

    head = _head(names, read(list(range(len(names))), HEAD_ROWS))
    return Sheet(file.name, head, lambda _, columns: drawn_ahead(read(columns, batch_rows(len(columns)))))


def frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    if any(level is not None and level not in frame for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    names = [str(column) for column in frame.columns]
    head = _head(names, _read_frame(frame.head(HEAD_ROWS), Row(0, names), list(range(len(names)))))
    return Sheet(name, head, partial(_read_frame, frame))


def texts_of(cells: pa.Array) -> list[str]:
    """Cells of any type as text. A time that Python cannot hold becomes its count of units since 1970."""
    try:
        return [cell_text(value) for value in cells.to_pylist()]
    except (OverflowError, ValueError, KeyError):
        counts = cells.view(pa.int64() if cells.type.bit_width == 64 else pa.int32()).to_pylist()
        if len(cells) == 1:
            return [f"{counts[0]} ({cells.type})"]
        return texts_of(cells[: len(cells) // 2]) + texts_of(cells[len(cells) // 2 :])


def _head(names: list[str], batches: Iterator[Batch]) -> list[Row]:
    batch = next(batches, None)
    columns = [texts_of(cells) for cells in batch.cells.values()] if batch else []
    return [Row(0, names), *(Row(number, row) for number, row in enumerate(zip(*columns, strict=True), 1))]


def _read_frame(frame: pd.DataFrame, _: Row, columns: list[int]) -> Iterator[Batch]:
    size = batch_rows(len(columns))
    for start in range(0, len(frame), size):
        run = frame.iloc[start : start + size]
        yield Batch(np.arange(len(run)) + start + 1, {at: _array(run.iloc[:, at]) for at in columns})


def _array(values: pd.Series) -> pa.Array:
    cells: Any = None
    if values.dtype != object:
        try:
            cells = pa.array(values, from_pandas=True)
        except pa.ArrowException:
            cells = None
    if cells is None or isinstance(cells.type, pa.BaseExtensionType) or pa.types.is_nested(cells.type):
        blank = values.isna().tolist()
        cells = pa.array(
            ["" if gap else cell_text(value) for value, gap in zip(values, blank, strict=True)], "string"
        )
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


@contextmanager
def _as_problem(file: File) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, KeyError):
        problem = Problem("The Parquet file is damaged or cut short.", "Write it again.", file.name)
        raise InputError([problem]) from None
