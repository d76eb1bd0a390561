"""The one way in: from paths, uploads, frames and cases to a checked case."""

import os
import tempfile
from collections import abc
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from crrlens.errors import CrrLensError, InputError, Note, Problem
from crrlens.readers.assembly import RATINGS, Assembly
from crrlens.readers.case_settings import split_settings, with_marks
from crrlens.readers.file_outcomes import Intake
from crrlens.readers.files import File, Unpacker, Upload
from crrlens.readers.limits import LIMITS, Limits
from crrlens.readers.mapping import Mapping, layout_of, load_mapping
from crrlens.readers.recognition import Unrecognised
from crrlens.readers.reports.sign_check import with_checked_signs
from crrlens.readers.staged_rows import Pieces
from crrlens.readers.store import is_saved_case, open_case
from crrlens.sample import sample_path
from crrlens.tables import Case, Source
from crrlens.tables.corrections import Corrections
from crrlens.tables.coverage import coverage_notes
from crrlens.tables.diagnostics import Diagnostics

Input = str | os.PathLike[str] | Upload | Case | abc.Mapping[str, pd.DataFrame]
MappingInput = Mapping | str | os.PathLike[str]


@dataclass(frozen=True)
class Reading:
    """All that reading found.

    Attributes:
        case: The case, or None if there are problems.
        problems: What must be mended.
        notes: What the user should know.
        sources: What each file was read as.
        unrecognised: The files that a column mapping could make readable.
        changes: With `newer_wins`, a row for each value that was replaced: `table`, `interval_start`, `name`
            (the rest of its key), `column`, `old`, `new` and the `file` that won.
    """

    case: Case | None
    problems: tuple[Problem, ...] = ()
    notes: tuple[Note, ...] = ()
    sources: tuple[Source, ...] = ()
    unrecognised: tuple[Unrecognised, ...] = ()
    changes: pd.DataFrame | None = field(default=None, compare=False, repr=False)


def load(
    *sources: Input, mappings: Iterable[MappingInput] = (), limits: Limits = LIMITS, newer_wins: bool = False
) -> Case:
    """A checked case from files of any form.

    Args:
        sources: Any mix of files, archives, folders, paths with wildcards, uploads, cases, and frames by table
            name. With none it is the sample. A saved case alone is opened, not read again.
        mappings: Column mappings, or the names or files of saved ones.
        limits: How much input is taken.
        newer_wins: Where two sources give one row different values, take any file's over a case's, and that of
            the file last changed, or of the one given last if they are as old. Otherwise that is an error.

    Returns:
        The case, with notes on how it was read.

    Raises:
        InputError: With all the problems of bad input.

    Examples:
        >>> sheet = Upload("book.csv", b"Path,MW,TOU,Month\\nA -> B,10,On Peak,Jan-25")
        >>> load(sheet).table("crrs")[["source", "sink", "mw"]].to_numpy().tolist()
        [['A', 'B', 10.0]]
    """
    reading = read(*sources, mappings=mappings, limits=limits, newer_wins=newer_wins)
    if reading.case is None:
        raise InputError(reading.problems)
    return reading.case


def read(
    *sources: Input, mappings: Iterable[MappingInput] = (), limits: Limits = LIMITS, newer_wins: bool = False
) -> Reading:
    """As `load`, but bad input is returned and not raised.

    Args:
        sources: As for `load`.
        mappings: As for `load`.
        limits: As for `load`.
        newer_wins: As for `load`.

    Returns:
        The case or its problems, and what each file was read as.

    Examples:
        >>> read(Upload("types.csv", b"holder,participant_type\\nH1,bank")).problems[0].row
        2
    """
    diagnostics = Diagnostics()
    try:
        match sources or (sample_path(),):
            case [Case() as case]:
                return _as_it_is(case)
            case [str() | os.PathLike() as path] if is_saved_case(path):
                return _as_it_is(open_case(path))
            case given:
                with tempfile.TemporaryDirectory(prefix="crrlens-", ignore_cleanup_errors=True) as scratch:
                    return _read(given, mappings, Unpacker(Path(scratch), limits, diagnostics), newer_wins)
    except InputError as error:
        diagnostics.add(*error.problems)
    except CrrLensError as error:
        diagnostics.add(Problem(str(error), ""))
    except OSError as error:
        remedy = "Check the path, and the free space for temporary files."
        diagnostics.add(Problem(f"Reading failed: {error.strerror or error}.", remedy, error.filename))
    except MemoryError:
        diagnostics.add(Problem("There is not enough memory for this input.", "Give fewer files at a time."))
    return Reading(None, diagnostics.problems, tuple(diagnostics.notes))


def _as_it_is(case: Case) -> Reading:
    return Reading(case, (), case.notes, case.sources)


def _read(
    sources: Sequence[Input], mappings: Iterable[MappingInput], unpacker: Unpacker, newer_wins: bool
) -> Reading:
    diagnostics = unpacker.diagnostics
    layouts = [layout_of(each if isinstance(each, Mapping) else load_mapping(each)) for each in mappings]
    for source in sources:
        if isinstance(source, Upload):
            unpacker.add(source)
        elif isinstance(source, str | os.PathLike):
            unpacker.add(Path(source))
        elif not isinstance(source, Case | abc.Mapping):
            raise CrrLensError(
                f"A {type(source).__name__} cannot be loaded. Give paths, or frames as {{'crrs': frame}}."
            )
    cases = [source for source in sources if isinstance(source, Case)]
    cases += map(open_case, dict.fromkeys(folder.resolve() for folder in unpacker.saved_cases))
    settings, files = split_settings(cases, unpacker.files)

    corrections = Corrections() if newer_wins else None
    assembly = Assembly(
        Pieces(unpacker.scratch, settings.calendar, unpacker.limits), diagnostics, corrections
    )
    intake = Intake(assembly, layouts, diagnostics)
    earlier = tuple(dict.fromkeys(source for case in cases for source in case.sources))
    intake.add_files(unpacker.oldest_first(files) if newer_wins else files, earlier)
    for frames in (source for source in sources if isinstance(source, abc.Mapping)):
        for table, frame in frames.items():
            intake.add_frame(table, frame)
    for layout in layouts:
        if not any(source.layout == layout.name for source in (*earlier, *intake.sources)):
            diagnostics.warn(f"No file has all the columns of the {layout.name}.")

    settings = with_marks(settings, intake.marks)
    unchanged = len(cases) == 1 and not intake.sources
    read_as = (*earlier, *(source for source in intake.sources if not source.sha256 or source not in earlier))
    case = Case(cases[0].tables if unchanged else assembly.tables(cases), settings, read_as)
    ratings = [source.file for source in intake.sources if source.layout.endswith(RATINGS)]
    blank = {source.table for source in intake.sources if source.file not in ratings} - set(case.tables)
    case = case.with_tables(**{table: pd.DataFrame() for table in sorted(blank)})
    if ratings and not case.has("constraints"):
        message = f"This is the OASIS report {RATINGS}, which only gives limits to interties that bind."
        intake.set_aside.append(
            (None, Problem(message, "Give their shadow prices, PRC_CNSTR, too.", ratings[0]))
        )
    _judge_set_aside(intake, case)
    if not diagnostics.problems and not any(map(case.has, case.tables)):
        remedy = "Give CSV, Excel or Parquet files with a header and rows; `crrlens sample` writes templates."
        diagnostics.add(Problem("No table with rows was found.", remedy, _names(unpacker.files)))
    if diagnostics.problems:
        return Reading(
            None, diagnostics.problems, tuple(diagnostics.notes), case.sources, tuple(intake.unrecognised)
        )
    changes = corrections.table(settings.calendar.time_zone) if corrections else None
    if unchanged:
        case = replace(case, notes=cases[0].notes)
        notes = (*diagnostics.notes, *case.notes)
        return Reading(case, (), notes, case.sources, tuple(intake.unrecognised), changes)
    if any(source.table in ("constraints", "prices", "shift_factors") for source in intake.sources):
        case = with_checked_signs(case, diagnostics)
    case = replace(case, notes=(*diagnostics.notes, *coverage_notes(case)))
    return Reading(case, (), case.notes, case.sources, tuple(intake.unrecognised), changes)


def _judge_set_aside(intake: Intake, case: Case) -> None:
    """A file of no use does not stop an analysis that other files allow."""
    for table, problem in intake.set_aside:
        if intake.has_usable_files and (table is None or case.has(table)):
            intake.diagnostics.warn(f"Passed over {problem}" if problem.file else str(problem))
        else:
            intake.diagnostics.add(problem)


def _names(files: Sequence[File]) -> str | None:
    return files[0].name if len(files) == 1 else None
