"""What becomes of each file and sheet: read as a table, refused, or passed over with a note."""

import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from operator import attrgetter

import pandas as pd

from crrlens.errors import InputError, Level, Mark, Problem
from crrlens.readers.assembly import RATINGS, Assembly
from crrlens.readers.extraction import Extraction
from crrlens.readers.files import File, is_workbook_archive
from crrlens.readers.layouts import LAYOUTS
from crrlens.readers.layouts.layout import Layout, LayoutEvidence
from crrlens.readers.layouts.own import CONGESTION_ONLY, DAY_AHEAD_ONLY, OWN_LAYOUTS, WHOLE_PRICE_HEADERS
from crrlens.readers.limits import LimitError
from crrlens.readers.oasis_xml import is_oasis_xml, parse_refusal
from crrlens.readers.recognition import (
    HeaderMatch,
    Unrecognised,
    as_unrecognised,
    header_problems,
    known_headers,
    match_header,
    recognise,
    unknown_header,
)
from crrlens.readers.reports.identity import is_xml_wanted, named_report, set_aside_by_name, unused_problem
from crrlens.readers.reports.signs import with_our_signs
from crrlens.readers.reshaping import best_shape
from crrlens.readers.reshaping.unnamed_prices import as_congestion
from crrlens.readers.sheets.columnar import PARQUET_MAGIC, frame_sheet, parquet_sheet
from crrlens.readers.sheets.delimited import delimited_sheet
from crrlens.readers.sheets.sheet import Sheet, plain_word
from crrlens.readers.sheets.workbook import OLD_EXCEL_MAGIC, workbook_sheets
from crrlens.readers.sheets.xml_report import xml_sheets
from crrlens.readers.unknown_columns import MARKS, columns_to_watch, note_columns, with_choices_by_value
from crrlens.tables import SCHEMA, Source
from crrlens.tables.diagnostics import Diagnostics, some_of

_TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".xlsm", ".xls", ".zip")
_OTHER_WORKBOOKS = (".xlsb", ".ods", ".numbers")
_DOCUMENT_SUFFIXES = (
    *(".md", ".rst", ".json", ".toml", ".yaml", ".yml", ".ini", ".log", ".html", ".htm", ".xml"),
    *(".pdf", ".doc", ".ppt", ".msg", ".py", ".ipynb", ".r", ".sh", ".sql", ".m"),
)
_MATPOWER = re.compile(r"^[ \t]*\w+\.(bus|branch)\s*=\s*\[", re.MULTILINE)
_FORMATS = "Give a CSV, TSV, Excel or Parquet file with a header row, or a zip of them."
_MARKED_TABLES = {
    Mark.SYNTHETIC: tuple(SCHEMA),
    Mark.ESTIMATED: ("shift_factors",),
    Mark.PARTIAL_MARKET: ("crrs",),
}
"""The tables that a mark speaks of. Prices written from a case with estimated shift factors are still true."""


@dataclass
class Intake:
    """What is `set_aside` is only a warning if other files give that table, or any table for None."""

    assembly: Assembly
    mappings: Sequence[Layout]
    diagnostics: Diagnostics
    sources: list[Source] = field(default_factory=list)
    unrecognised: list[Unrecognised] = field(default_factory=list)
    set_aside: list[tuple[str | None, Problem]] = field(default_factory=list)
    has_usable_files: bool = False
    marks: set[Mark] = field(default_factory=set)
    _seen: dict[tuple[str, str], str] = field(default_factory=dict)

    def add_files(self, files: Sequence[File], earlier: Sequence[Source]) -> None:
        """A file or worksheet that was read before, here or for a case that is open, is not read again."""
        kept = (source for source in earlier if not source.layout.endswith(RATINGS))  # It may rate new hours.
        self._seen |= {_identity(source.file, source.sha256): source.file for source in kept}
        networks: dict[str, File] = {}
        pool = ThreadPoolExecutor(1)  # Files are hashed while they are read.
        try:
            for file, hashing in [(file, pool.submit(attrgetter("sha256"), file)) for file in files]:
                self._add_file(file, hashing.result, networks)
        finally:
            pool.shutdown(cancel_futures=True)
        self._add_networks(list(networks.values()))

    def _add_file(self, file: File, sha256: Callable[[], str], networks: dict[str, File]) -> None:
        try:
            if self._is_repeat(file.name, sha256):
                return
            if file.suffix == ".m" and _MATPOWER.search(file.text()):
                networks.setdefault(sha256(), file)
                return
            for sheet in self._sheets(file):
                if not self._is_repeat(sheet.name, sha256):
                    self._add_sheet(sheet, sha256, file.suffix in _TABLE_SUFFIXES[:3])
        except LimitError:
            raise
        except InputError as error:
            self.diagnostics.add(*error.problems)
        except OSError as error:
            remedy = "Check the file, and the free space for temporary files."
            self.diagnostics.add(Problem(f"It cannot be read: {error.strerror or error}.", remedy, file.name))

    def add_frame(self, table: str, frame: pd.DataFrame) -> None:
        name = f"the frame {table!r}"
        if table not in SCHEMA or not isinstance(frame, pd.DataFrame):
            remedy = f"Give DataFrames under these names: {', '.join(SCHEMA)}."
            self.diagnostics.add(Problem("This is not a table.", remedy, name))
            return
        if frame.columns.empty:
            return
        sheet = frame_sheet(name, frame)
        layouts = [layout for layout in LAYOUTS if layout.table == table]
        shaped, match = self._shaped(sheet, layouts)
        self._add_match(shaped, match or match_header(OWN_LAYOUTS[table], sheet.head[0]), sha256=lambda: "")

    def _is_repeat(self, name: str, sha256: Callable[[], str]) -> bool:
        if first := self._seen.get(_identity(name, sha256())) if self._seen else None:
            self.has_usable_files = True
            self.diagnostics.inform(f"{name} has the same content as {first}, and counts once.")
        return first is not None

    def _sheets(self, file: File) -> Iterator[Sheet]:
        head, limits = file.head(), self.assembly.pieces.limits
        if refusal := parse_refusal(head):
            self.set_aside.append((None, Problem(str(refusal), refusal.remedy, file.name)))
        elif is_oasis_xml(head) and file.suffix not in (".html", ".htm", ".md"):
            sheets = xml_sheets(file, self.assembly.pieces.scratch, limits, is_xml_wanted)
            if not sheets:
                problem = Problem("The OASIS report has no rows.", "Check the dates asked for.", file.name)
                self.set_aside.append((None, problem))
            yield from sheets
        elif head.startswith(PARQUET_MAGIC):
            yield parquet_sheet(file, limits)
        elif file.suffix in _OTHER_WORKBOOKS:
            self.diagnostics.add(
                Problem("This kind of workbook is not read.", "Save it as .xlsx.", file.name)
            )
        elif file.suffix in _DOCUMENT_SUFFIXES:
            self._pass_over(file.name, expected=False)
        elif head.startswith(OLD_EXCEL_MAGIC) or _is_workbook(file, head):
            yield from workbook_sheets(file, limits, self.diagnostics)
        elif sheet := delimited_sheet(file, known_headers([*LAYOUTS, *self.mappings]), self.diagnostics):
            yield sheet
        else:
            self._pass_over(file.name, file.suffix in _TABLE_SUFFIXES)

    def _pass_over(self, name: str, expected: bool) -> None:
        if expected:
            self.set_aside.append((None, Problem("It holds no table.", _FORMATS, name)))
        else:
            self.diagnostics.inform(f"{name} holds no table and was passed over.")

    def _shaped(self, sheet: Sheet, layouts: Sequence[Layout]) -> tuple[Sheet, HeaderMatch | None]:
        calendar = self.assembly.pieces.calendar
        if self.mappings and (match := recognise(sheet, self.mappings, calendar)):
            return sheet, match
        shaped, match = best_shape(sheet, lambda shape: recognise(shape, layouts, calendar))
        if (match is None or match.missing) and (prices := as_congestion(sheet, calendar, self.diagnostics)):
            return prices
        return shaped, match

    def _add_sheet(self, sheet: Sheet, sha256: Callable[[], str], expected: bool) -> None:
        limits = self.assembly.pieces.limits
        if any(len(row.cells) > limits.columns for row in sheet.head):
            raise limits.exceeded("columns", sheet.name, "Give a row, not a column, to each node.")
        sheet = replace(sheet, report=named_report(sheet))
        if not recognise(sheet, self.mappings, self.assembly.pieces.calendar) and (
            problem := set_aside_by_name(sheet)
        ):
            self.set_aside.append((None, problem))
            return
        shaped, match = self._shaped(sheet, LAYOUTS)
        is_whole = match is not None and not match.missing
        if not is_whole and (problem := unused_problem(sheet, match)):
            self.set_aside.append((None, problem))
            self.unrecognised += filter(None, [as_unrecognised(sheet)])
        elif not is_whole and _has_whole_prices_only(sheet):
            self.set_aside.append(
                ("prices", Problem(CONGESTION_ONLY.refusal, CONGESTION_ONLY.remedy, sheet.name))
            )
        elif match:
            self._add_match(shaped, match, sha256)
        elif found := as_unrecognised(sheet):
            self.unrecognised.append(found)
            self.set_aside.append((None, unknown_header(found)))
        else:
            self._pass_over(sheet.name, expected)

    def _add_match(self, sheet: Sheet, match: HeaderMatch, sha256: Callable[[], str]) -> None:
        layout = match.layout
        if problems := header_problems(sheet, match):
            self.diagnostics.add(*problems)
            self.unrecognised += filter(None, [as_unrecognised(sheet, match.header)])
            return
        if layout.node_columns and _is_titled_real_time(sheet, match):
            remedy = "Download the day-ahead file instead."
            self.set_aside.append((layout.table, Problem(DAY_AHEAD_ONLY.refusal, remedy, sheet.name)))
            return
        match = with_choices_by_value(match, sheet)
        watched: dict[int, set[str]] = {at: set() for at in columns_to_watch(match, sheet)}
        extraction = Extraction(sheet, match, self.assembly.pieces.calendar, self.diagnostics, watched)
        self.assembly.begin_file(sheet.name)
        rows = 0
        for frame in extraction.frames():
            signed = with_our_signs(frame, layout, sheet.name, self.diagnostics)
            self.assembly.add(layout.table, signed, report=layout.report)
            rows += len(frame)
        for column in extraction.reversed_columns:
            self.assembly.reverse(column)
        if extraction.refusal:
            self.set_aside.append((layout.table, extraction.refusal))
            return
        self.sources.append(Source(sheet.name, layout.table, layout.name, rows, sha256()))
        self._seen[_identity(sheet.name, sha256())] = sheet.name
        self.has_usable_files |= rows > 0 and layout.report != RATINGS
        if layout.evidence is LayoutEvidence.SPECIFICATION:
            self.diagnostics.inform(
                f"The layout {layout.name} was {layout.evidence}: compare a few rows with yours."
            )
        note_columns(sheet, match, watched, self.diagnostics)
        for at, texts in watched.items():
            if plain_word(match.title(at)) == MARKS:
                self._add_marks(sheet.name, layout.table, texts)

    def _add_marks(self, name: str, table: str, texts: set[str]) -> None:
        words = {plain_word(part) for text in texts for part in re.split("[;,]", text)}
        for mark, tables in _MARKED_TABLES.items():
            if plain_word(mark) in words and table in tables:
                self.marks.add(mark)
                self.diagnostics.inform(f'{name}: Its column {MARKS} marks the case "{mark}".')

    def _add_networks(self, files: list[File]) -> None:
        if len(files) > 1:
            names = some_of(file.name for file in files)
            message = f"There are {len(files)} MATPOWER networks, so none was read: {names}."
            self.set_aside.append((None, Problem(message, "To clear auctions, give only one.")))
        elif files:
            from crrlens.auction.matpower import parse_matpower

            file = files[0]
            network = parse_matpower(file.text(), file.name)
            for note in network.notes:
                (self.diagnostics.inform if note.level is Level.INFO else self.diagnostics.warn)(note.text)
            sheet = frame_sheet(file.name, network.branches)
            layout = Layout("MATPOWER", "branches", OWN_LAYOUTS["branches"].headers, LayoutEvidence.REAL_FILE)
            self._add_match(sheet, match_header(layout, sheet.head[0]), lambda: file.sha256)


def _identity(name: str, sha256: str) -> tuple[str, str]:
    """The file's content, and the worksheet if the name ends in one."""
    return sha256, name.rpartition(" [")[2] if name.endswith("]") else ""


def _is_workbook(file: File, head: bytes) -> bool:
    if not head.startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(file.path) as archive:
        return is_workbook_archive(archive)


def _has_whole_prices_only(sheet: Sheet) -> bool:
    whole = set(map(plain_word, WHOLE_PRICE_HEADERS))
    for row in sheet.head:
        if any(plain_word(cell) in whole or cell.strip().upper().endswith(" LMP") for cell in row.cells):
            missing = match_header(OWN_LAYOUTS["prices"], row).missing
            has_congestion = any(re.search("congestion|mcc", plain_word(cell)) for cell in row.cells)
            return "mcc_usd_per_mwh" in missing and "interval_start" not in missing and not has_congestion
    return False


def _is_titled_real_time(sheet: Sheet, match: HeaderMatch) -> bool:
    return any(
        "realtime" in plain_word(row.cells[0]) for row in sheet.head if row.number < match.header.number
    )
