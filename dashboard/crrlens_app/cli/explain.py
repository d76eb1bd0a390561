"""`crrlens explain`."""

from enum import StrEnum
from typing import Annotated

import typer

from crrlens_app.cli import options
from crrlens_app.cli.options import Format
from crrlens_app.cli.output import emit


class ExplanationRows(StrEnum):
    HOUR = "hour"
    DAY = "day"
    CONSTRAINT = "constraint"


def command(
    paths: options.Paths = None,
    crr: Annotated[str | None, typer.Option(metavar="ID", help="The CRR to explain.")] = None,
    holder: Annotated[str | None, typer.Option(help="Or a holder, with all of its CRRs.")] = None,
    month: Annotated[
        list[str] | None, typer.Option(metavar="YYYY-MM", help="Only this month. Repeatable.")
    ] = None,
    by: Annotated[
        ExplanationRows, typer.Option(help="By hour, each step's numbers are shown.")
    ] = ExplanationRows.HOUR,
    rule: options.RuleOption = "in_force",
    netting: options.NettingOption = None,
    variation: options.VariationOption = None,
    output_format: options.FormatOption = Format.TABLE,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
) -> None:
    """Trace a CRR's or a holder's payment to the constraints and hours that made it."""
    from crrlens.settlement import explain

    case = options.open_case(paths, mapping, partial_market)
    if by is ExplanationRows.CONSTRAINT:
        case = options.with_shift_factors(case)
    result = options.settle_case(case, options.policy_text(rule, netting, variation))
    table = explain(result, crr, holder=holder, months=month or None, by=by)
    if output_format is Format.TABLE and len(table):
        table = table.dropna(axis="columns", how="all")
    emit(table, output_format, result.marks, case)
