"""Rows that have been read but not yet joined. Large hourly tables are kept by month, on disk if need be."""

import shutil
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from crrlens.readers.limits import Limits
from crrlens.tables import SCHEMA, Calendar
from crrlens.tables.calendar import month_dates, month_of
from crrlens.tables.frames import conform
from crrlens.tables.table import MemoryTable, Span, row_hash_sum, table_digest

ROWS_IN_MEMORY = 10_000_000
UNDATED = ""
_SAMPLE_STEP = 31

Rename = Callable[[str, pd.Index], pd.Index]
"""Told a column and some of its names, gives the names to use."""


def join(frames: Sequence[pd.DataFrame], rename: Rename = lambda _, names: names) -> pd.DataFrame:
    """One frame of all the rows, with sorted categories. A column that a frame lacks is blank in its rows."""
    columns = {}
    for name, dtype in {name: dtype for frame in frames for name, dtype in frame.dtypes.items()}.items():
        if isinstance(dtype, pd.CategoricalDtype):
            columns[name] = _join_names(frames, name, rename)
        else:
            parts = (
                frame[name] if name in frame else pd.Series(index=frame.index, dtype=dtype)
                for frame in frames
            )
            columns[name] = pd.concat(parts, ignore_index=True)
    return pd.DataFrame(columns, copy=False)


def _join_names(frames: Sequence[pd.DataFrame], column: str, rename: Rename) -> pd.Categorical:
    parts = [frame[column].array if column in frame else None for frame in frames]
    renamed = [
        rename(column, pd.Index([] if part is None else part.categories, dtype="str")) for part in parts
    ]
    names = renamed[0].append(renamed[1:]).unique().sort_values()
    code_type = np.min_scalar_type(-len(names) - 2)
    codes = np.full(sum(map(len, frames)), -1, code_type)
    start = 0
    for frame, part, own in zip(frames, parts, renamed, strict=True):
        if part is not None:
            places = np.append(names.get_indexer(own), -1).astype(code_type)
            is_same = (places[:-1] == np.arange(len(own))).all()
            codes[start : start + len(frame)] = part.codes if is_same else places.take(part.codes)
        start += len(frame)
    used = np.zeros(len(names) + 1, bool)
    used[codes[::_SAMPLE_STEP]] = True
    if not used[:-1].all():
        used[codes] = True
    if not used[:-1].all():
        codes, names = np.append(np.cumsum(used[:-1]) - 1, -1).astype(code_type)[codes], names[used[:-1]]
    return pd.Categorical.from_codes(codes, names, validate=False)


@dataclass
class Pieces:
    """Stamps are in UTC, without a zone."""

    scratch: Path
    calendar: Calendar
    limits: Limits
    _held: dict[str, dict[str, list[pd.DataFrame | Path]]] = field(default_factory=dict)
    _rows: dict[tuple[str, str], int] = field(default_factory=lambda: defaultdict(int))
    _rows_in_memory: int = 0
    _written: int = 0

    @property
    def tables(self) -> list[str]:
        return list(self._held)

    def months(self, table: str) -> set[str]:
        return set(self._held.get(table, ()))

    def is_on_disk(self, table: str) -> bool:
        return any(isinstance(piece, Path) for pieces in self._held[table].values() for piece in pieces)

    def frames(self, table: str) -> list[pd.DataFrame]:
        """The pieces so far of a table that is not kept by month."""
        return [piece for piece in self._held.get(table, {}).get(UNDATED, []) if not isinstance(piece, Path)]

    def add(self, table: str, frame: pd.DataFrame, file: str, in_front: bool = False) -> None:
        for month, rows in self._by_month(frame) if _is_kept_by_month(table) else [(UNDATED, frame)]:
            self._rows[table, month] += len(rows)
            if self._rows[table, month] > self.limits.rows_at_once:
                raise self.limits.exceeded(
                    "rows_at_once", file, "Leave out repeated files, or nodes not in use."
                )
            held = self._held.setdefault(table, {}).setdefault(month, [])
            held.insert(0 if in_front else len(held), rows)
        if sum(self._rows.values()) > self.limits.rows:
            raise self.limits.exceeded("rows", file, "Analyse a shorter period.")
        if _is_kept_by_month(table):
            self._rows_in_memory += len(frame)
        if self._rows_in_memory > (ROWS_IN_MEMORY // 20 if self._written else ROWS_IN_MEMORY):
            self._write_out()

    def take(self, table: str) -> Iterator[tuple[str, list[pd.DataFrame]]]:
        """Hands over a table's pieces, a month at a time if it is kept so, and forgets them."""
        months = self._held.pop(table)
        for month in sorted(months):
            yield (
                month,
                [_read_once(piece) if isinstance(piece, Path) else piece for piece in months.pop(month)],
            )

    def _by_month(self, frame: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
        if "interval_start" not in frame:
            return [(UNDATED, frame)]
        stamps = frame["interval_start"]
        numbers = stamps.array.asi8  # A blank is the smallest number there is.
        span = pd.Series(np.array([numbers.min(), numbers.max()]).view(stamps.dtype))
        ends = None if span.hasnans else self._months(span)
        if ends is not None and ends[0] == ends[1]:
            return [(ends[0], frame)]
        codes, hours = pd.factorize(stamps)
        month_codes, months = pd.factorize(pd.Series([*self._months(pd.Series(hours)), UNDATED]))
        return [(months[code], rows) for code, rows in frame.groupby(month_codes[codes])]

    def _months(self, stamps: pd.Series) -> list[str]:
        return list(month_of(self.calendar.trade_dates(stamps.dt.tz_localize("UTC"))))

    def _write_out(self) -> None:
        for table in filter(_is_kept_by_month, self._held):
            for pieces in self._held[table].values():
                if frames := [piece for piece in pieces if not isinstance(piece, Path)]:
                    self._written += 1
                    path = _write(
                        frames[0] if len(frames) == 1 else join(frames),
                        self.scratch / f"piece-{self._written}",
                    )
                    pieces[:] = [*(piece for piece in pieces if isinstance(piece, Path)), path]
        self._rows_in_memory = 0


def _is_kept_by_month(table: str) -> bool:
    return table in SCHEMA and SCHEMA[table].large and SCHEMA[table].hourly


def _write(frame: pd.DataFrame, path: Path) -> Path:
    frame.reset_index(drop=True).to_feather(path, compression="uncompressed", chunksize=max(len(frame), 1))
    return path


def _read_once(path: Path) -> pd.DataFrame:
    frame = pd.read_feather(path)
    path.unlink()
    return frame


class TemporaryTable:
    """A large hourly table in files by month, which go when it does.

    Unlike a saved case's files these are neither sorted nor hashed, which costs more than reading them.
    """

    def __init__(self, name: str, calendar: Calendar) -> None:
        self.name, self.calendar = name, calendar
        self.rows = 0
        self.span: Span | None = None
        self._folder = Path(tempfile.mkdtemp(prefix="crrlens-"))
        self._files: dict[str, Path] = {}
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    def add(self, month: str, frame: pd.DataFrame) -> None:
        """Months are added in order, once each."""
        self._files[month] = _write(frame, self._folder / f"month-{month}")
        self.rows += len(frame)
        if span := MemoryTable(frame).span:
            self.span = (self.span or span)[0], span[1]

    @cached_property
    def digest(self) -> str:
        return table_digest(self.rows, sum(row_hash_sum(self._read([month])) for month in self._files))

    def read(self, window: Span | None = None) -> pd.DataFrame:
        return MemoryTable(
            self._read([month for month in self._files if self._overlaps(month, window)])
        ).read(window)

    def _overlaps(self, month: str, window: Span | None) -> bool:
        if window is None or month == UNDATED:
            return True
        start, end = self.calendar.bounds(*month_dates(month))
        return bool(start < window[1] and window[0] < end)

    def _read(self, months: list[str]) -> pd.DataFrame:
        frames = [pd.read_feather(self._files[month]) for month in months]
        return conform(self.name, frames[0] if len(frames) == 1 else join(frames))
