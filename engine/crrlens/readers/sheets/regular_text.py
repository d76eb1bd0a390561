"""Delimited UTF-8 text with one row a line, which Arrow parses a chunk at a time, ahead of its use."""

import os
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa

from crrlens.readers.sheets.sheet import Batch, Row, batch_rows

_BYTES_A_ROW = 32
_LONGEST_LINE = 1 << 20
_AHEAD = 2


class IrregularTextError(Exception):
    """The text goes on with a ragged or broken line, which only a slower reader can tell apart."""


def regular_batches(path: Path, delimiter: str, header: Row, columns: list[int]) -> Iterator[Batch]:
    """The rows below a header, up to the chunk in which the text stops being regular."""
    first, buffers = header.number + 1, threading.local()

    def parse(start: int, size: int) -> list[pa.Array]:
        return _parsed(_read(path, start, size, buffers), delimiter, len(header.cells), columns)

    with path.open("rb") as stream, ThreadPoolExecutor(_AHEAD) as pool:
        for _ in range(header.number):
            line = stream.readline(_LONGEST_LINE)
            if len(line) == _LONGEST_LINE or b"\r" in line.removesuffix(b"\r\n") or line.count(b'"') % 2:
                raise IrregularTextError
        waiting = (pool.submit(parse, *chunk) for chunk in _chunks(stream))
        parsing = deque(islice(waiting, _AHEAD))
        while parsing:
            cells = parsing.popleft().result()
            parsing.extend(islice(waiting, 1))
            yield Batch(np.arange(first, first + len(cells[0])), dict(zip(columns, cells, strict=True)))
            first += len(cells[0])


def _chunks(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    """The start and length of each run of whole lines."""
    start, end = stream.tell(), stream.seek(0, os.SEEK_END)
    while start < end:
        stream.seek(min(start + batch_rows(1) * _BYTES_A_ROW, end))
        if len(stream.readline(_LONGEST_LINE)) == _LONGEST_LINE:
            raise IrregularTextError
        yield start, stream.tell() - start
        start = stream.tell()


def _read(path: Path, start: int, size: int, buffers: threading.local) -> memoryview:
    """Each thread reuses its buffer, since new memory costs more than reading into it."""
    if len(getattr(buffers, "data", b"")) < size:
        buffers.data = bytearray(size + size // 16)
    data = buffers.data
    with path.open("rb") as stream:
        stream.seek(start)
        text = memoryview(data)[: stream.readinto(memoryview(data)[:size])]
    if data.find(b"\0", 0, size) >= 0 or (data.find(b'"', 0, size) >= 0 and _has_odd_quotes(text)):
        raise IrregularTextError
    return text


def _parsed(text: memoryview, delimiter: str, width: int, columns: list[int]) -> list[pa.Array]:
    from pyarrow import csv

    names = [str(at) for at in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(text),
            csv.ReadOptions(column_names=names, block_size=_LONGEST_LINE, use_threads=False),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[names[at] for at in columns],
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        raise IrregularTextError from None
    return [_compact(cells.combine_chunks()) for cells in table.columns]


def _compact(cells: pa.Array) -> pa.Array:
    """Names and stamps repeat, and are read once each. Numbers are cast as they stand."""
    sample = cells[:1000].drop_null()
    try:
        sample.cast(pa.float64())
    except pa.ArrowInvalid:
        return cells.dictionary_encode() if len(cells) > 1000 else cells
    return cells


def _has_odd_quotes(data: memoryview) -> bool:
    """Whether a quoted cell holds a line break, or opens after a space or a byte-order mark."""
    text = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(text == ord('"'))
    ends = np.flatnonzero((text == ord("\n")) | (text == ord("\r")))
    before = text[quotes[::2][quotes[::2] > 0] - 1]
    spans_lines = len(quotes) % 2 or (np.searchsorted(quotes, ends) % 2).any()
    return bool(spans_lines or np.isin(before, (ord(" "), 0xBF)).any())
