"""Excel workbooks, a sheet for each worksheet."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from crrlens.errors import InputError, Problem
from crrlens.readers.files import File
from crrlens.readers.limits import Limits
from crrlens.readers.sheets.sheet import Batch, Row, Sheet, batches_of, cell_text, head_of
from crrlens.tables.diagnostics import Diagnostics, some_of

OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+\d+)"(?: s="\d+")? t="e"')
_DATE_WITH_TIME = re.compile(rb'numFmtId="22"|formatCode="[^"]{0,40}[dy][^"]{0,40}h:mm', re.IGNORECASE)
_Cell = tuple[int, int]
_SHRINK = "Delete stray cells far from the table, or save the sheet as CSV."


def workbook_sheets(file: File, limits: Limits, diagnostics: Diagnostics) -> Iterator[Sheet]:
    """The visible worksheets. A hidden one is often last year's or a scratch copy, and is left out."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        shows_times = False
        if zipfile.is_zipfile(file.path):
            _survey(file, limits, diagnostics)
            shows_times = _shows_times(file)
        with file.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as workbook:
            for about in workbook.sheets_metadata:
                name = f"{file.name} [{about.name}]"
                if about.typ != SheetTypeEnum.WorkSheet:
                    continue
                if about.visible != SheetVisibleEnum.Visible:
                    diagnostics.warn(
                        f"{name} is a hidden worksheet, and was left out. To read it, unhide it."
                    )
                    continue
                worksheet = workbook.get_sheet_by_name(about.name)
                grid = worksheet.to_python(skip_empty_area=False)
                ranges = worksheet.merged_cell_ranges or ()
                merged, bands = _fill_merged(grid, ranges), _bands(grid, ranges)
                head = head_of(_rows(grid))
                yield Sheet(
                    name, head, partial(_read, grid), hides_midnight=shows_times, merged=merged, bands=bands
                )
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit, MemoryError):
        raise
    except BaseException:  # A panic of the Rust reader is not an Exception.
        message = "The workbook is damaged or has a password."
        raise InputError([Problem(message, "Save it again as .xlsx, with no password.", file.name)]) from None


def _fill_merged(grid: list[list[Any]], ranges: Iterable[tuple[_Cell, _Cell]]) -> dict[int, dict[int, int]]:
    """A merged cell holds for each of its rows, and for each of its columns unless it is a text, as titles are."""
    tops: dict[int, dict[int, int]] = {}
    room = sum(map(len, grid))  # Ranges do not overlap in a sound file.
    for (top, left), (bottom, right) in ranges:
        if top >= len(grid) or left >= len(grid[top]):
            continue
        value = grid[top][left]
        columns = range(left, left + 1 if isinstance(value, str) else min(right + 1, len(grid[top])))
        for row in range(top, min(bottom + 1, len(grid))):
            if (room := room - len(columns)) < 0:
                raise ValueError("merged cells overlap")
            if row > top and not any(cell != "" for cell in grid[row]):
                continue
            for column in columns:
                grid[row][column] = value
                tops.setdefault(column, {})[row + 1] = top + 1
    return tops


def _bands(grid: list[list[Any]], ranges: Iterable[tuple[_Cell, _Cell]]) -> frozenset[int]:
    wide = {top for (top, left), (_, right) in ranges if right - left >= 2 and top < len(grid)}
    return frozenset(row + 1 for row in wide if [type(cell) for cell in grid[row] if cell != ""] == [str])


def _shows_times(file: File) -> bool:
    """Whether some cell is formatted as a date with a time. The reader gives those at midnight as dates."""
    with zipfile.ZipFile(file.path) as archive:
        if "xl/styles.xml" not in archive.NameToInfo:
            return False
        with archive.open("xl/styles.xml") as stream:
            return _DATE_WITH_TIME.search(stream.read(1 << 22)) is not None


def _rows(grid: list[list[Any]], after: int = 0) -> Iterator[Row]:
    for number, cells in enumerate(grid[after:], after + 1):
        yield Row(number, [cell_text(cell) for cell in cells])


def _read(grid: list[list[Any]], header: Row, columns: list[int]) -> Iterator[Batch]:
    return batches_of(_rows(grid, header.number), columns)


def _survey(file: File, limits: Limits, diagnostics: Diagnostics) -> None:
    """Looks for what the reader mishandles.

    It sets memory aside for the whole rectangle, so one far-off cell could take it all, and it reads an error
    such as #REF! as blank.
    """
    errors: dict[str, None] = {}
    with zipfile.ZipFile(file.path) as archive:
        for member in archive.namelist():
            height, width, tail = 0, 0, b""
            with archive.open(member) as stream:
                while chunk := stream.read(1 << 22):
                    if found := _FILLED_CELL.findall(tail + chunk):
                        letters, numbers = zip(*found, strict=True)
                        height = max(height, *map(int, set(numbers)))
                        width = max(width, *map(_column_number, set(letters)))
                    if height * width > limits.workbook_cells:
                        raise limits.exceeded("workbook_cells", file.name, _SHRINK)
                    errors |= dict.fromkeys(cell.decode() for cell in _ERROR_CELL.findall(tail + chunk))
                    tail = chunk[-1000:]
    if errors:
        diagnostics.warn(
            f"{file.name}: Cells that hold an error such as #N/A were read as blank: {some_of(errors)}."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[::-1][:9]))
