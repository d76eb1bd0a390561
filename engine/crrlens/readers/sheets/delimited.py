"""CSV and its kin. Arrow reads a regular file; one with ragged or broken lines is read a line at a time."""

import csv
import io
import re
from collections import Counter
from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

import numpy as np

from crrlens.errors import InputError, Problem
from crrlens.readers.files import HEAD_BYTES, File
from crrlens.readers.sheets.encodings import (
    LENIENT,
    WINDOWS_WESTERN,
    narrow_encoding,
    wide_encoding,
)
from crrlens.readers.sheets.regular_text import IrregularTextError, regular_batches
from crrlens.readers.sheets.sheet import Batch, Row, Sheet, batches_of, head_of, plain_word
from crrlens.tables.diagnostics import Diagnostics, shortened

_DELIMITERS = ",;\t|"
_LONGEST_LINE = 2_000_000
_ROWS_THAT_SET_A_PATTERN = 20


def delimited_sheet(file: File, known_headers: Container[str], diagnostics: Diagnostics) -> Sheet | None:
    """None if the file is not text."""
    head = file.head()
    encoding = wide_encoding(head)
    if encoding is None and _is_binary(head[:4096]):
        return None
    encoding = encoding or narrow_encoding(file.path)
    text = head.decode(encoding, LENIENT)
    if len(head) == HEAD_BYTES:
        text = text[: max(text.rfind("\n"), text.rfind("\r"), 0)]
    heads = {delimiter: _head(text, delimiter) for delimiter in _DELIMITERS}
    delimiter = max(heads, key=lambda each: _likeness(heads[each], known_headers))
    reader = _Reader(file, encoding, delimiter, diagnostics)
    return Sheet(file.name, heads[delimiter], reader.read, delimiter)


def _is_binary(start: bytes) -> bool:
    """Text may hold a few zero bytes, as fixed-width exports leave, but hardly another control character."""
    return 10 * start.count(0) > len(start) or len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 4


def _head(text: str, delimiter: str) -> list[Row]:
    def until_broken() -> Iterator[Row]:
        with suppress(InputError):
            yield from _rows(io.StringIO(text, newline=None), delimiter, "")

    return head_of(until_broken())


def _likeness(head: list[Row], known_headers: Container[str]) -> tuple[int, int, int]:
    """How much like a table the rows are: by the headers known, then by rows of equal width."""
    split = [row.cells for row in head if len(row.cells) > 1]
    known = max(
        (sum(plain_word(cell) in known_headers for cell in cells[:100]) for cells in split), default=0
    )
    width, count = (Counter(map(len, split)).most_common(1) or [(0, 0)])[0]
    return known, count, width


def _rows(stream: IO[str], delimiter: str, name: str) -> Iterator[Row]:
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        while line := stream.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise csv.Error
            yield line.strip("\ufeff\x1a\0")
        ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    number = 1
    with suppress(csv.Error):
        for cells in reader:
            if ended:
                break
            yield Row(number, cells)
            number = reader.line_num + 1
        else:
            return
    message = "A quotation mark is opened and never closed, or the line is far too long."
    raise InputError([Problem(message, "Close or remove the mark.", name, number)])


@dataclass(frozen=True)
class _Reader:
    file: File
    encoding: str
    delimiter: str
    diagnostics: Diagnostics

    def read(self, header: Row, columns: list[int]) -> Iterator[Batch]:
        self._note_code_page()
        done = header.number
        if self.encoding == "utf-8-sig" and columns:
            # The slower reader says which line is at fault, or finds that it is only ragged.
            with suppress(IrregularTextError):
                for batch in regular_batches(self.file.path, self.delimiter, header, columns):
                    yield batch
                    done += len(batch.rows)
                return
        with self.file.path.open(encoding=self.encoding, errors=LENIENT) as stream:
            rows = (row for row in _rows(stream, self.delimiter, self.file.name) if row.number > done)
            yield from batches_of(self._of_right_width(rows, header), columns)

    def _of_right_width(self, rows: Iterator[Row], header: Row) -> Iterator[Row]:
        """A row may leave out its last cells, unless it alone does and the file ends there."""
        width, whole, short, last = len(header.cells), 0, 0, header
        wide: list[Row] = []
        for row in rows:
            if not any(row.cells):
                continue
            last = row
            if any(map(str.strip, row.cells[width:])):
                wide.append(row if len(wide) < 100 else wide[0])
                continue
            whole, short = whole + (len(row.cells) >= width), short + (len(row.cells) < width)
            yield row
        message = f"The row has more cells than the header's {width}."
        remedy = (
            f"Put quotation marks around a cell that holds {self.delimiter!r}, or remove the extra cells."
        )
        self.diagnostics.add_rows(
            self.file.name,
            message,
            np.ones(len(wide), bool),
            lambda at: Problem(message, remedy, self.file.name, wide[at].number, value=self._line(wide[at])),
        )
        if (
            short == 1
            and whole >= _ROWS_THAT_SET_A_PATTERN
            and 1 < len(last.cells) < width
            and self._ends_abruptly()
        ):
            remedy = "Download the file again, or complete the row."
            self.diagnostics.add(
                Problem("The file is cut short in this row.", remedy, self.file.name, last.number)
            )

    def _line(self, row: Row) -> str:
        return shortened(self.delimiter.join(row.cells))

    def _ends_abruptly(self) -> bool:
        with self.file.path.open("rb") as stream:
            stream.seek(-4, io.SEEK_END)
            return not re.search(rb"[\r\n]", stream.read())

    def _note_code_page(self) -> None:
        if not self.encoding.startswith("utf"):
            tell = self.diagnostics.inform if self.encoding == WINDOWS_WESTERN else self.diagnostics.warn
            tell(
                f"{self.file.name} is not UTF-8 and was read in the Windows code page {self.encoding}. "
                "If names look wrong, save it as CSV UTF-8."
            )
