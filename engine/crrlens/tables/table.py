"""Where a table's rows are kept. A saved case leaves them on disk; `MemoryTable` holds them."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

Span = tuple[pd.Timestamp, pd.Timestamp]


class StoredTable(Protocol):
    """Rows in the shape that `conform` gives. Implementations can be pickled."""

    @property
    def rows(self) -> int: ...

    @property
    def span(self) -> Span | None:
        """The first and last `interval_start`, if any row has one."""

    @property
    def digest(self) -> str:
        """A hash of the content, whatever the order of the rows."""

    def read(self, window: Span | None = None) -> pd.DataFrame:
        """All rows, or those with an `interval_start` that is blank or in `[start, end)`."""


def row_hash_sum(frame: pd.DataFrame) -> int:
    """A checksum of the rows that adds up, modulo 2**64, over any split of a table."""
    return int(pd.util.hash_pandas_object(frame, index=False).to_numpy().sum(dtype=np.uint64))


def earliest_and_latest(stamps: pd.Series) -> tuple[int, int] | None:
    """The positions of the first and the last stamp in time, or None if all are blank."""
    if stamps.empty:
        return None
    numbers = stamps.array.asi8  # A blank is the smallest number there is.
    first, last = (int((numbers == end).argmax()) for end in (numbers.min(), numbers.max()))
    if pd.isna(stamps.iloc[last]):
        return None
    return int(stamps.argmin()) if pd.isna(stamps.iloc[first]) else first, last


def table_digest(rows: int, hash_sum: int) -> str:
    return hashlib.sha256(f"{rows}:{hash_sum % 2**64}".encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class MemoryTable:
    frame: pd.DataFrame

    @property
    def rows(self) -> int:
        return len(self.frame)

    @cached_property
    def span(self) -> Span | None:
        if "interval_start" not in self.frame:
            return None
        stamps = self.frame["interval_start"]
        ends = earliest_and_latest(stamps)
        return ends and (stamps.iloc[ends[0]], stamps.iloc[ends[1]])

    @cached_property
    def digest(self) -> str:
        return table_digest(self.rows, row_hash_sum(self.frame))

    @cached_property
    def _in_order(self) -> bool:
        """False too if any stamp is blank, since such a row belongs to every window."""
        stamps = self.frame["interval_start"]
        numbers = stamps.array.asi8
        return pd.notna(stamps.iloc[0]) and bool((numbers[:-1] <= numbers[1:]).all())

    def read(self, window: Span | None = None) -> pd.DataFrame:
        if window is None or self.span is None or (window[0] <= self.span[0] and self.span[1] < window[1]):
            return self.frame.copy(deep=False)
        stamps = self.frame["interval_start"]
        if self._in_order:
            first, end = (stamps.searchsorted(edge) for edge in window)
            return self.frame.iloc[first:end].reset_index(drop=True)
        return self.frame[~((stamps < window[0]) | (stamps >= window[1]))].reset_index(drop=True)
