"""OASIS reports in XML, a sheet for each report: a row for each record, and a column for each tag.

The file is parsed once, as a stream, and its rows wait in the temporary folder. A document type is refused,
and with it every entity that could be declared.
"""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

import numpy as np
import pyarrow as pa
from pyarrow import feather

from crrlens.errors import InputError, Problem
from crrlens.readers.files import File
from crrlens.readers.limits import Limits
from crrlens.readers.sheets.encodings import LENIENT, narrow_encoding, wide_encoding
from crrlens.readers.sheets.sheet import HEAD_ROWS, Batch, Row, Sheet

_ENVELOPE = {"MessageHeader", "DISCLAIMER_ITEM", "ERROR"}
_LINE = " line"  # No tag has a space.
_CHUNK, _ROWS_A_PART, _DEEPEST, _LONGEST_TEXT, _MOST_TAGS, _MOST_REPORTS = (
    1 << 18,
    50_000,
    50,
    100_000,
    500,
    50,
)

Record = dict[str, str | int]


def xml_sheets(file: File, scratch: Path, limits: Limits, is_wanted: Callable[[str], bool]) -> list[Sheet]:
    """A report that is not wanted comes back with its name and no rows."""
    records = _Records(file, Path(tempfile.mkdtemp(dir=scratch)), limits, is_wanted)
    encoding = wide_encoding(file.head(4096)) or narrow_encoding(file.path)
    try:
        with file.path.open(encoding=encoding, errors=LENIENT) as stream:
            text = stream.read(_CHUNK).lstrip("\ufeff \t\r\n")
            while text:
                records.parser.Parse(text, False)
                text = stream.read(_CHUNK)
        records.parser.Parse("", True)
    except expat.ExpatError as error:
        message = f"The XML is damaged or cut short: {expat.ErrorString(error.code)}."
        raise InputError([Problem(message, "Download it again.", file.name, error.lineno)]) from None
    reports = records.reports
    return [
        rows.sheet(f"{file.name} [{name}]" if len(reports) > 1 else file.name, name)
        for name, rows in reports.items()
    ]


@dataclass
class _Rows:
    """One report's records."""

    folder: Path
    tags: dict[str, None] = field(default_factory=dict)
    first: list[Record] = field(default_factory=list)
    waiting: list[Record] = field(default_factory=list)
    parts: list[Path] = field(default_factory=list)

    def write(self) -> None:
        self.first = self.first or self.waiting[:HEAD_ROWS]
        tags = dict.fromkeys(tag for shape in dict.fromkeys(map(tuple, self.waiting)) for tag in shape)
        self.tags |= tags
        self.parts.append(self.folder / f"{id(self)}-{len(self.parts)}")
        table = pa.table({tag: [record.get(tag) for record in self.waiting] for tag in tags})
        feather.write_feather(table, self.parts[-1], "lz4", chunksize=_ROWS_A_PART)
        self.waiting = []

    def sheet(self, name: str, report: str) -> Sheet:
        if self.waiting:
            self.write()
        tags = [tag for tag in self.tags if tag != _LINE]
        head = [Row(int(record[_LINE]), [str(record.get(tag, "")) for tag in tags]) for record in self.first]

        def read(_: Row, columns: list[int]) -> Iterator[Batch]:
            for part in self.parts:
                table = feather.read_table(part, memory_map=False)
                blank = pa.nulls(len(table), pa.string())
                cells = {
                    at: table[tags[at]].combine_chunks() if tags[at] in table.column_names else blank
                    for at in columns
                }
                yield Batch(np.asarray(table[_LINE], np.int64), cells)

        return Sheet(name, [Row(0, tags), *head], read, report=report)


class _Records:
    """A record is an element that holds only texts. It inherits those of its parents, and of their headers."""

    def __init__(self, file: File, folder: Path, limits: Limits, is_wanted: Callable[[str], bool]) -> None:
        self.file, self.folder, self.limits, self.is_wanted = file, folder, limits, is_wanted
        self.reports: dict[str, _Rows] = {}
        self._wanted: dict[str, bool] = {}
        self._open: list[Record | None] = [{}]
        self._parents: set[int] = set()
        self._text, self._count = "", 0
        self._local_names: dict[str, str] = {}
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._refuse_document_type
        self.parser.StartElementHandler = self._start
        self.parser.CharacterDataHandler = self._characters
        self.parser.EndElementHandler = self._end

    def _start(self, _name: str, _attributes: object) -> None:
        if self._open[-1] is None:
            if len(self._open) > _DEEPEST:
                raise self._not_a_report()
            self._open[-1] = {_LINE: self.parser.CurrentLineNumber}
        self._open.append(None)
        self._text = ""

    def _characters(self, text: str) -> None:
        if len(self._text) < _LONGEST_TEXT:
            self._text += text

    def _end(self, name: str) -> None:
        tag = self._local_names.get(name) or self._learn(name)
        own = self._open.pop()
        parent = self._open[-1]
        assert parent is not None
        if own is None:
            parent[tag] = self._text.strip()
            return
        depth = len(self._open)
        if tag.upper().endswith("HEADER") and tag not in _ENVELOPE:
            parent.update(own)
        elif depth not in self._parents and tag not in _ENVELOPE:
            self._add(own)
        self._parents.discard(depth)
        self._parents.add(depth - 1)

    def _add(self, own: Record) -> None:
        record: Record = {}
        for texts in self._open:
            record.update(texts or ())
        record.pop("name", None)
        record.update(own)
        report = str(record.pop("REPORT", "")).upper()
        if report not in self.reports:
            if len(self.reports) >= _MOST_REPORTS:
                raise self._not_a_report()
            self.reports[report], self._wanted[report] = _Rows(self.folder), self.is_wanted(report)
        if self._wanted[report]:
            rows = self.reports[report]
            rows.waiting.append(record)
            self._count += 1
            if self._count > self.limits.rows:
                raise self.limits.exceeded("rows", self.file.name, "Analyse a shorter period.")
            if len(rows.waiting) == _ROWS_A_PART:
                rows.write()

    def _learn(self, name: str) -> str:
        if len(self._local_names) >= _MOST_TAGS:
            raise self._not_a_report()
        return self._local_names.setdefault(name, name.rpartition(":")[2])

    def _not_a_report(self) -> InputError:
        return InputError(
            [Problem("The XML is not laid out as an OASIS report.", "Download it again.", self.file.name)]
        )

    def _refuse_document_type(self, *_: object) -> None:
        message = (
            "The XML declares a document type, whose entities are never expanded. No OASIS report has one."
        )
        raise InputError([Problem(message, "Download it again from OASIS.", self.file.name)])
