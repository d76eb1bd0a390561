"""A table whose rows stay on disk, in Parquet files of at most a month that are named by their content."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from crrlens.errors import CrrLensError
from crrlens.readers.store.decoding import decode, decode_names
from crrlens.readers.store.encoding import encode
from crrlens.tables import SCHEMA, Calendar
from crrlens.tables.calendar import month_dates, months_between
from crrlens.tables.frames import empty_table
from crrlens.tables.table import MemoryTable, Span, StoredTable, row_hash_sum, table_digest

UNFINISHED = ".unfinished"
PART_NAME = re.compile(r"(\d{4}-\d\d|undated|all)\.[0-9a-f]{16}\.parquet")


@dataclass(frozen=True)
class Part:
    """One file. `span` is None if its rows have no `interval_start`."""

    file: str
    sha256: str
    rows: int
    row_hash_sum: int
    span: Span | None

    @property
    def label(self) -> str:
        """Its month, `undated` or `all`."""
        return self.file.partition(".")[0]

    def overlaps(self, window: Span | None) -> bool:
        return window is None or self.span is None or (self.span[0] < window[1] and window[0] <= self.span[1])


@dataclass(frozen=True, eq=False)
class ParquetTable:
    """The files lie in `folder / name`. `columns` are those that the table had when they were written."""

    name: str
    folder: Path
    parts: tuple[Part, ...]
    columns: tuple[str, ...]

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts)

    @cached_property
    def span(self) -> Span | None:
        stamps = [stamp for part in self.parts for stamp in part.span or ()]
        return (min(stamps), max(stamps)) if stamps else None

    @property
    def has_current_columns(self) -> bool:
        return list(self.columns) == SCHEMA[self.name].names

    @cached_property
    def digest(self) -> str:
        if self.has_current_columns:
            return table_digest(self.rows, sum(part.row_hash_sum for part in self.parts))
        return table_digest(self.rows, sum(row_hash_sum(self._rows_of([part])) for part in self.parts))

    def fingerprint(self, window: Span | None = None) -> str:
        """The hashes of the files that a window reads. They are checked, so that a manifest cannot lie."""
        parts = [part for part in self.parts if part.overlaps(window)]
        for part in parts:
            self.checked_bytes(part)
        return repr([(part.sha256, part.span) for part in parts])

    def names_in_use(self, column: str | None = None, window: Span | None = None) -> Iterator[pd.DataFrame]:
        """Of a large table, a frame for each file and column of text, with that column's distinct names."""
        for part in (part for part in self.parts if part.overlaps(window)):
            data = self.checked_bytes(part)
            try:
                yield from decode_names(self.name, data, column)
            except (pa.ArrowException, OSError, LookupError, ValueError):
                raise damaged(self.folder / self.name, "its files do not hold this table") from None

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the rows that have been read."""
        return ParquetTable, (self.name, self.folder, self.parts, self.columns)

    @cached_property
    def _all_rows(self) -> pd.DataFrame:
        return self._rows_of(list(self.parts))

    def read(self, window: Span | None = None) -> pd.DataFrame:
        if not (SCHEMA[self.name].hourly or SCHEMA[self.name].large):
            return self._all_rows.copy(deep=False)
        parts = [part for part in self.parts if part.overlaps(window)]
        frame = self._rows_of(parts)
        stamps = [stamp for part in parts for stamp in part.span or ()]
        if window is None or all(window[0] <= stamp < window[1] for stamp in stamps):
            return frame
        return MemoryTable(frame).read(window)

    def checked_bytes(self, part: Part) -> bytes:
        """A part's file, if it is still the one that was written."""
        path = self.folder / self.name / part.file
        try:
            data = path.read_bytes()
        except FileNotFoundError:
            raise CrrLensError(
                f"{path} is gone. If the case was saved again since it was opened, open it again. "
                "If not, it is damaged: restore it from a copy or import its files into a new folder."
            ) from None
        except OSError as error:
            raise CrrLensError(f"{path} cannot be read: {error.strerror}.") from None
        if hashlib.sha256(data).hexdigest() != part.sha256:
            raise damaged(path, "its content has changed since it was saved")
        return data

    def _rows_of(self, parts: list[Part]) -> pd.DataFrame:
        if not parts:
            return empty_table(self.name)
        files = [self.checked_bytes(part) for part in parts]
        try:
            return decode(self.name, files)
        except (pa.ArrowException, OSError, TypeError, ValueError):
            raise damaged(self.folder / self.name, "its files do not hold this table") from None


def damaged(path: Path, reason: str) -> CrrLensError:
    return CrrLensError(
        f"{path} is damaged: {reason}. Restore the case from a copy or import its files into a new folder."
    )


def write_table(
    name: str, frames: Iterable[pd.DataFrame], folder: Path, calendar: Calendar, compact: bool = False
) -> ParquetTable:
    """Write conformed frames, drawn one at a time, to `folder / name`. A frame may span any hours."""
    parts = [
        part for frame in frames for part in write_parts(name, MemoryTable(frame), folder, calendar, compact)
    ]
    return ParquetTable(name, folder.resolve(), tuple(parts), tuple(SCHEMA[name].names))


def write_parts(
    name: str, table: StoredTable, folder: Path, calendar: Calendar, compact: bool
) -> Iterator[Part]:
    for label, frame in by_month(name, table, calendar):
        data = encode(name, frame, compact)
        sha256 = hashlib.sha256(data).hexdigest()
        file = f"{label}.{sha256[:16]}.parquet"
        write_whole(folder / name / file, data)
        yield Part(file, sha256, len(frame), row_hash_sum(frame), MemoryTable(frame).span)


def by_month(name: str, table: StoredTable, calendar: Calendar) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each row once: under `all` if the table is not hourly, otherwise under `undated` or its month."""
    if not table.rows:
        return
    if table.span is None:
        yield "undated" if SCHEMA[name].hourly else "all", table.read()
        return
    undated = table.read((table.span[0], table.span[0]))
    if len(undated):
        yield "undated", undated
    for month in months_between(*calendar.trade_dates(pd.Series(table.span))):
        frame = table.read(calendar.bounds(*month_dates(month)))
        if len(frame) > len(undated):
            yield month, frame[frame["interval_start"].notna()] if len(undated) else frame


def write_whole(path: Path, data: bytes) -> None:
    """Afterwards the file has its old content or all of the new, even if the power fails."""
    if path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(path.name + UNFINISHED)
    with unfinished.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    unfinished.replace(path)
    if os.name == "posix":
        descriptor = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
