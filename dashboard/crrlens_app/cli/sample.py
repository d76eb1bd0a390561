"""`crrlens sample`"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from crrlens.errors import CrrLensError
from crrlens_app.cli.output import progress_bar

_FIRST_WITH_OFFSETS = "2019-01"


class Content(StrEnum):
    MARKET = "market"
    CSV = "csv"
    PARQUET = "parquet"
    PUBLIC = "public"
    TEMPLATES = "templates"


WriteOption = Annotated[
    Content,
    typer.Option(
        "--write",
        help="market: simulate it again, as a saved case. csv or parquet: the bundled sample as plain tables. "
        "public: its 2019 as OASIS would publish it, for `crrlens rebuild`. "
        "templates: a blank CSV file for each table.",
    ),
]
SeedOption = Annotated[
    int | None, typer.Option("--seed", help="Simulate another market. Default: the sample's.")
]
FirstOption = Annotated[
    str | None,
    typer.Option("--first-month", metavar="YYYY-MM", help="Default: 2018-01, or 2019-01 for public."),
]
LastOption = Annotated[str | None, typer.Option("--last-month", metavar="YYYY-MM", help="Default: 2019-12.")]


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    write: WriteOption = Content.MARKET,
    seed: SeedOption = None,
    first_month: FirstOption = None,
    last_month: LastOption = None,
) -> None:
    """Simulate the synthetic sample market, copy its tables or its public reports, or write blank templates."""
    from crrlens.readers.templates import write_templates

    if seed is not None and write is not Content.MARKET:
        raise CrrLensError(f"--write {write} simulates nothing, so it takes no seed. Leave out --seed.")
    if (first_month or last_month) and write is Content.TEMPLATES:
        raise CrrLensError("Templates have no months. Leave out --first-month and --last-month.")
    try:
        _check_free(folder, write)
        if write is Content.TEMPLATES:
            write_templates(folder)
        else:
            _write_market(folder, write, seed, first_month, last_month)
    except OSError as error:
        raise CrrLensError(
            f"Could not write to {folder}: {error.strerror or error}. Free some space or choose another folder."
        ) from None
    what = "blank templates" if write is Content.TEMPLATES else "the synthetic market"
    print(f"Wrote {what} to {folder}", file=sys.stderr)


def _check_free(folder: Path, write: Content) -> None:
    """Only a simulated market may be written over, and only by another."""
    from crrlens.readers.store import is_saved_case, open_case

    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    if write is Content.MARKET and is_saved_case(folder):
        case = open_case(folder)
        if case.settings.synthetic and not case.sources:
            return
    raise CrrLensError(f"{folder} is already in use, and was left as it is. Name a new or empty folder.")


def _write_market(
    folder: Path, write: Content, seed: int | None, first: str | None, last: str | None
) -> None:
    from crrlens.readers import load
    from crrlens.readers.store import save_case
    from crrlens.rebuilding import write_public_reports
    from crrlens.simulation import Recipe, simulate
    from crrlens.simulation.plain_tables import write_plain_tables

    if write is Content.PUBLIC and not first and (last or Recipe.last_month) >= _FIRST_WITH_OFFSETS:
        first = _FIRST_WITH_OFFSETS
    recipe = Recipe(
        Recipe.seed if seed is None else seed, first or Recipe.first_month, last or Recipe.last_month
    )
    if write is Content.MARKET:
        with progress_bar() as progress:
            save_case(simulate(recipe, progress=progress), folder, progress=progress)
        return
    case = load()
    if not set(recipe.months) <= set(case.months):
        raise CrrLensError(
            f"The sample runs from {case.months[0]} to {case.months[-1]}. Ask for months in it."
        )
    if write is Content.PUBLIC:
        write_public_reports(case, folder, recipe.months)
    else:
        write_plain_tables(case, recipe.months, folder, "csv" if write is Content.CSV else "parquet")
