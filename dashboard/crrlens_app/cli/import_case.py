"""`crrlens import`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import pandas as pd
import typer

from crrlens.errors import CrrLensError
from crrlens_app.cli import options
from crrlens_app.cli.output import emit, progress_bar, show_notes
from crrlens_app.csv_text import to_csv

if TYPE_CHECKING:
    from crrlens.readers.store.importing import Imported

IntoOption = Annotated[Path | None, typer.Option("--into", metavar="FOLDER", help="The saved case's folder.")]
NameOption = Annotated[
    str | None, typer.Option("--name", help="A saved case that the dashboard lists, in place of --into.")
]
NewerWinsOption = Annotated[
    bool,
    typer.Option(
        "--newer-wins", help="Let a newer file's values replace older ones, as when prices are corrected."
    ),
]


def command(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files, zips or folders.")],
    into: IntoOption = None,
    name: NameOption = None,
    replace: Annotated[bool, typer.Option("--replace", help="Drop what the saved case holds now.")] = False,
    newer_wins: NewerWinsOption = False,
    changes: Annotated[
        Path | None,
        typer.Option("--changes", metavar="FILE", help="Write each replaced value to this CSV file."),
    ] = None,
    mapping: options.MappingOption = None,
    partial: options.PartialOption = False,
    output_format: options.FormatOption = options.Format.TABLE,
) -> None:
    """Check files and add them to a saved case, which is created if need be."""
    from crrlens.readers.store.importing import import_files

    folder = target_folder(into, name)
    if folder is None:
        raise CrrLensError("Say where to save the case, with --into FOLDER or --name NAME.")
    if changes is not None and not newer_wins:
        raise CrrLensError("--changes lists what --newer-wins replaces. Give that too.")
    if changes is not None and (changes.is_dir() or not changes.resolve().parent.is_dir()):
        raise CrrLensError(f"{changes} cannot be written. Name a file in a folder that exists.")
    with progress_bar() as progress:
        imported = import_files(
            paths,
            folder,
            replace=replace,
            mappings=mapping or (),
            partial_market=partial,
            newer_wins=newer_wins,
            progress=progress,
        )
    tell_imported(imported, folder)
    if changes is not None and imported.changes is not None:
        changes.write_text(to_csv(imported.changes), encoding="utf-8", newline="")
    added = [(source.file, source.table, source.layout, source.rows) for source in imported.added]
    if added or output_format is not options.Format.TABLE:
        emit(pd.DataFrame(added, columns=["file", "table", "layout", "rows"]), output_format)


def target_folder(into: Path | None, name: str | None) -> Path | None:
    from crrlens.readers.store.home import named_case

    if into is not None and name is not None:
        raise CrrLensError("Give --into or --name, not both.")
    return into if name is None else named_case(name)


def tell_imported(imported: "Imported", folder: Path) -> None:
    show_notes(imported.case.notes)
    outcome = "Saved the case in" if imported.changed else "Nothing new: these files are already in"
    print(f"{outcome} {folder}", file=sys.stderr)
