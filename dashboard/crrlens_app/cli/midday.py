"""`crrlens midday`."""

import re
from typing import Annotated

import typer

from crrlens.errors import CrrLensError
from crrlens_app.cli import options
from crrlens_app.cli.options import Format
from crrlens_app.cli.output import emit, show_notes

Names = list[str] | None


def command(
    paths: options.Paths = None,
    hours: Annotated[
        str, typer.Option(metavar="FIRST-LAST", help="The midday hours, as hours ending.")
    ] = "10-16",
    by: Annotated[
        Names, typer.Option("--by", help="path (default), holder, month, year or total. Repeatable.")
    ] = None,
    source: Annotated[
        str | None, typer.Option(help="With --sink: split 1 MW on this path, not the CRRs.")
    ] = None,
    sink: Annotated[str | None, typer.Option(help="The path's node of withdrawal.")] = None,
    holder: Annotated[Names, typer.Option("--holder", help="Only this holder's CRRs. Repeatable.")] = None,
    deficits: Annotated[
        bool, typer.Option("--deficits", help="Add each part's deficit, funded apart.")
    ] = False,
    first_month: options.FromOption = None,
    last_month: options.ToOption = None,
    rule: options.RuleOption = "in_force",
    output_format: options.FormatOption = Format.TABLE,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
) -> None:
    """Split the on-peak block at midday: what each part paid, and how much cancels."""
    from crrlens.metrics import Selection
    from crrlens.studies.midday import cut_columns, split_on_peak
    from crrlens.studies.midday_deficits import midday_deficits

    if not (span := re.fullmatch(r"\s*(\d{1,2})\s*(?:-\s*(\d{1,2})\s*)?", hours)):
        raise CrrLensError(
            f"{hours!r} cannot be read as hours. Give the first and last hour ending, as in 10-16."
        )
    if bool(source) != bool(sink):
        raise CrrLensError("A path needs both --source and --sink.")
    if source and (deficits or holder):
        raise CrrLensError("--deficits and --holder are about the CRRs held. Leave out --source and --sink.")
    cut = [name.strip() for names in by or ["path"] for name in names.split(",")]
    keys, hours_ending = cut_columns(cut), (int(span[1]), int(span[2] or span[1]))
    selection = Selection(first_month, last_month).where(holders=holder)
    case = options.open_case(paths, mapping, partial_market)
    if holder:
        case.require("--holder", "crrs")
    split = split_on_peak(case, hours_ending, selection, paths=[(source, sink)] if source and sink else ())
    show_notes(split.notes)
    table, marks = split.by(*cut), split.marks
    if deficits:
        borne = midday_deficits(options.settle_case(case, rule), hours_ending, selection, by=cut)
        borne = borne.rename(columns={"incomplete": "rent_incomplete"})
        table = table.merge(borne, "left", keys) if keys else table.join(borne)
        table["incomplete"] = table.pop("incomplete") | table.pop("rent_incomplete").eq(True)
        marks = case.marks
    if output_format is Format.TABLE:
        table = table.drop(columns=f"larger_part{split.suffix}")
        if "path" in cut and "month" not in cut:
            table = table.sort_values(f"cancelled{split.suffix}", ascending=False, kind="stable")
    emit(table, output_format, marks)
