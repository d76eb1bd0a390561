"""What `offers`, `hedge`, `portfolio` and `reconcile` share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import pandas as pd
import typer

from crrlens.errors import CrrLensError, Level
from crrlens.tables import Case
from crrlens.tables.diagnostics import some_of
from crrlens_app.cli import options
from crrlens_app.cli.output import emit, progress_bar, show_notes

if TYPE_CHECKING:
    from crrlens.desk import DeskTable, Offers
    from crrlens.settlement import Settlement

KEEP, MARGIN = 0.5, 0.1

HolderOption = Annotated[
    str | None, typer.Option("--holder", help="Whose CRRs. Needed if the case has several holders.")
]
MonthOption = Annotated[
    str | None,
    typer.Option(
        "--month", metavar="YYYY-MM", help="The auction's month. Default: the next that the prices reach."
    ),
]
KeepOption = Annotated[
    float, typer.Option("--keep", help="The share of each path's MW not to offer, from 0 to 1.")
]
MarginOption = Annotated[float, typer.Option("--margin", help="How much over break-even to ask: 0.1 is 10%.")]
EditsOption = Annotated[
    Path | None,
    typer.Option(
        "--edits",
        help="A CSV or Excel file of your own offers: source, sink, time_of_use and any of offer_mw, "
        "first_price_usd_per_mw, last_price_usd_per_mw, offer_curve. The output of --format csv will do.",
    ),
]


def the_holder(case: Case, holder: str | None) -> str:
    case.require("This command", "crrs")
    names = sorted(case.table("crrs")["holder"].unique())
    if holder is None and len(names) > 1:
        raise CrrLensError(f"The case has several holders. Name one with --holder: {some_of(names)}.")
    return holder or names[0]


def best_data(case: Case, policy: str) -> "Settlement | Case":
    """The settlement, which gives past deficits; or the case, if it is too bare to have any.

    The settlement's own warnings are about past costs and totals, so the answer's notes stand in for them.
    """
    from crrlens.desk.holdings import can_settle
    from crrlens.settlement import settle

    if not can_settle(case):
        return case
    with progress_bar() as progress:
        return settle(case, policy, progress=progress)


def with_edits_from(sale: "Offers", file: Path | None) -> "Offers":
    from python_calamine import CalamineError

    if file is None:
        return sale
    try:
        if file.suffix.lower() == ".xlsx":
            edits = pd.read_excel(file, dtype=str, keep_default_na=False, engine="calamine")
        else:
            edits = pd.read_csv(
                file,
                dtype=str,
                keep_default_na=False,
                skip_blank_lines=False,
                encoding="utf-8-sig",
                header=None,
            )
            edits = edits.iloc[1:].set_axis(edits.iloc[0], axis=1)
    except (OSError, ValueError, CalamineError) as error:
        why = error.strerror if isinstance(error, OSError) else str(error).strip()
        raise CrrLensError(
            f"The edits in {file} cannot be read: {why}. Give a UTF-8 CSV or an .xlsx file."
        ) from error
    return sale.with_edits(edits, str(file), first_row=2)


def show(answer: "DeskTable", output_format: options.Format, hidden: tuple[str, ...] = ()) -> None:
    """Print it with its notes. For reading, the `hidden` columns and any without text are left out."""
    show_notes(answer.notes)
    for note in answer.notes:
        if note.level is Level.INFO:
            print(f"Note: {note.text}", file=sys.stderr)
    table = answer.table
    if output_format is options.Format.TABLE:
        blank = [name for name in table.select_dtypes("str") if (table[name].fillna("") == "").all()]
        table = table.drop(columns=[*hidden, *blank], errors="ignore")
    emit(table, output_format, answer.marks)
