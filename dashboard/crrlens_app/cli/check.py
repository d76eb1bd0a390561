"""`crrlens check`: the data check."""

from enum import StrEnum
from typing import Annotated

import pandas as pd
import typer

from crrlens.errors import InputError, Level
from crrlens.tables.coverage import not_yet_told
from crrlens_app.cli.options import Format, FormatOption, MappingOption, PartialOption, Paths
from crrlens_app.cli.output import emit, progress_bar, show_notes


class CheckTable(StrEnum):
    FILES = "files"
    COVERAGE = "coverage"
    ANALYSES = "analyses"
    NOTES = "notes"


def command(
    paths: Paths = None,
    part: Annotated[
        CheckTable | None,
        typer.Option("--part", help="Print one part only. With csv or json the default is files."),
    ] = None,
    output_format: FormatOption = Format.TABLE,
    mapping: MappingOption = None,
    partial: PartialOption = False,
) -> None:
    """Say what each file was read as, what it covers, its problems, and which analyses are possible."""
    from crrlens import check
    from crrlens.readers import read

    reading = read(*paths or (), mappings=mapping or ())
    if reading.case is None:
        if reading.sources and output_format is Format.TABLE:
            _print_part(CheckTable.FILES, check.file_table(reading.sources))
        show_notes(reading.notes)
        raise InputError(reading.problems)
    case = reading.case.with_settings(whole_market=False) if partial else reading.case
    with progress_bar() as progress:
        notes = [*reading.notes, *not_yet_told(check.settlement_notes(case, progress), reading.notes)]
    notes.sort(key=lambda note: note.level is Level.INFO)
    parts = {
        CheckTable.FILES: check.file_table(reading.sources),
        CheckTable.COVERAGE: check.coverage_table(case),
        CheckTable.ANALYSES: check.analyses_table(case),
        CheckTable.NOTES: pd.DataFrame(
            [(note.level.value, note.text) for note in notes], columns=["level", "note"]
        ),
    }
    if part is not CheckTable.NOTES and (part or output_format is not Format.TABLE):
        show_notes(notes)
    if output_format is not Format.TABLE:
        emit(parts[part or CheckTable.FILES], output_format, case.marks)
        return
    for each in [part] if part else CheckTable:
        _print_part(each, parts[each])
    marks = f" Results will be marked: {'; '.join(case.marks)}." if case.marks else ""
    print(f"No errors.{marks}")


def _print_part(part: CheckTable, frame: pd.DataFrame) -> None:
    if frame.empty:
        return
    print(part.capitalize())
    columns = [[str(name), *map(_text, frame[name])] for name in frame]
    widths = [max(map(len, column)) for column in columns]
    aligners = [str.rjust if pd.api.types.is_integer_dtype(kind) else str.ljust for kind in frame.dtypes]
    for row in zip(*columns, strict=True):
        cells = (align(cell, width) for align, cell, width in zip(aligners, row, widths, strict=True))
        print("  " + "  ".join(cells).rstrip())
    print()


def _text(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    return value if isinstance(value, str) else f"{value:,}"
