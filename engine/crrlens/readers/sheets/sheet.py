"""What every format is turned into."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from crrlens.arrays import BoolArray, IntArray

HEAD_ROWS = 60
_BATCH_CELLS = 5_000_000
_PYTHON_BATCH_CELLS = 500_000


class Row(NamedTuple):
    """`number` is as the user's editor shows it. The column names of Parquet and of frames are row 0."""

    number: int
    cells: Sequence[str]


class Home(NamedTuple):
    """Where the cells of a reshaped column stand in the file: each one's row, and its column's title."""

    rows: IntArray
    titles: Any


@dataclass(frozen=True)
class Batch:
    """Some columns of a run of rows, by position. Cells are text unless the format has types."""

    rows: IntArray
    cells: dict[int, pa.Array]
    homes: Mapping[int, Home] = field(default_factory=dict)

    def filter(self, keep: BoolArray) -> "Batch":
        if keep.all():
            return self
        mask = pa.array(keep)
        return Batch(
            self.rows[keep],
            {at: cells.filter(mask) for at, cells in self.cells.items()},
            {at: Home(home.rows[keep], home.titles[keep]) for at, home in self.homes.items()},
        )


@dataclass(frozen=True)
class Sheet:
    """A grid of cells.

    Attributes:
        name: What the user knows it by.
        head: The first rows that are not empty.
        read: Gives some columns of the rows below a header.
        delimiter: What separates the cells of a text file.
        report: The OASIS report that the file says it is.
        hides_midnight: A date may stand for a time at midnight, as in a workbook that shows times.
        merged: For each column, the rows filled from a merged cell, with the row at which that begins.
        bands: The rows that are one text merged across the table, as the heading of a section is.
        made_from_titles: The columns that hold what the file has as titles, such as its hours or months.
    """

    name: str
    head: list[Row]
    read: Callable[[Row, list[int]], Iterator[Batch]]
    delimiter: str | None = None
    report: str = ""
    hides_midnight: bool = False
    merged: Mapping[int, Mapping[int, int]] = field(default_factory=dict)
    bands: frozenset[int] = frozenset()
    made_from_titles: tuple[int, ...] = ()

    def first_texts(self, header: Row, at: int) -> set[str]:
        """The distinct texts of a column in the head, below a header."""
        below = (row.cells for row in self.head if row.number > header.number)
        return {cells[at].strip() for cells in below if at < len(cells)} - {"", header.cells[at].strip()}


def batch_rows(columns: int) -> int:
    return max(_BATCH_CELLS // max(columns, 5), 1)


def batches_of(rows: Iterable[Row], columns: list[int]) -> Iterator[Batch]:
    rows = iter(rows)
    picked = ([row.number, *(row.cells[at] if at < len(row.cells) else "" for at in columns)] for row in rows)
    while run := list(islice(picked, max(_PYTHON_BATCH_CELLS // max(len(columns), 1), 1))):
        numbers, *cells = zip(*run, strict=True)
        arrays = (pa.array(each, pa.string()) for each in cells)
        yield Batch(np.array(numbers, np.int64), dict(zip(columns, arrays, strict=True)))


def head_of(rows: Iterable[Row]) -> list[Row]:
    return list(islice((row for row in rows if any(map(str.strip, row.cells))), HEAD_ROWS))


def cell_text(value: Any) -> str:
    """A typed cell as a person would write it: the id 7 is `7`, not `7.0`."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float | Decimal) and abs(float(value)) < 1e18 and value == int(value):
        return str(int(value))
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def plain_word(text: str) -> str:
    """A header or a choice without its case, spaces and punctuation: `Price ($/MW)` is `priceusdpermw`."""
    return _plain_word(text[:200])


@lru_cache(maxsize=16_384)
def _plain_word(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("$/", "usdper").replace("usd/", "usdper")
    return re.sub(r"[\W_]+", "", text.replace("$", "usd"))
