"""`crrlens reconcile`."""

import shlex
from dataclasses import replace
from enum import StrEnum
from typing import Annotated

import typer

from crrlens_app.cli import desk_options, options
from crrlens_app.cli.options import Format


class StatementCut(StrEnum):
    HOLDER = "holder"
    DAY = "day"
    CRR = "crr"
    LINE = "line"


def command(
    paths: options.Paths = None,
    by: Annotated[
        StatementCut, typer.Option(help="line is each amount as it was given.")
    ] = StatementCut.HOLDER,
    holder: Annotated[list[str] | None, typer.Option(help="Only this holder. Repeatable.")] = None,
    first_month: options.FromOption = None,
    last_month: options.ToOption = None,
    rule: options.RuleOption = "in_force",
    netting: options.NettingOption = None,
    variation: options.VariationOption = None,
    output_format: options.FormatOption = Format.TABLE,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
) -> None:
    """CAISO's statements less our payments, the largest difference first, with its likely cause."""
    from crrlens.desk import reconcile
    from crrlens.metrics import Selection

    selection = Selection(first_month, last_month, holders=tuple(holder or ()))
    case = options.open_case(paths, mapping, partial_market)
    case.require("A check of statements", "statements")
    policy = options.policy_text(rule, netting, variation)
    answer = reconcile(options.settle_case(case, policy), by, selection)
    # The explanation must settle the same files in the same way.
    same = [*map(str, paths or ()), *(part for name in mapping or () for part in ("--mapping", name))]
    if policy != "in_force":
        same += ["--rule", policy]
    if partial_market:
        same.append("--partial-market")
    start, table = shlex.join(["crrlens", "explain", *same]), answer.table
    table = table.assign(explanation=table["explanation"].str.replace("crrlens explain", start, n=1))
    unused = tuple(name for name in ("unstated_usd", "unchecked_usd") if not table[name].any())
    if output_format is Format.TABLE:
        table["explanation"] = table["explanation"].where(table["lines_differing"] > 0, "")
    desk_options.show(
        replace(answer, table=table), output_format, (*unused, "lines", "lines_differing", "month")
    )
