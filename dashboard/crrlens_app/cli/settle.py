"""`crrlens settle`."""

from enum import StrEnum
from typing import Annotated

import typer

from crrlens_app.cli import options
from crrlens_app.cli.options import Format
from crrlens_app.cli.output import emit

_DETAIL = [
    "hourly_deficit_usd",
    "daily_make_whole_usd",
    "monthly_make_whole_usd",
    "adjustment_usd",
    "option_floor_usd",
    "unexplained_usd",
]


class SettlementRows(StrEnum):
    CRR = "crr"
    HOLDER = "holder"
    CONSTRAINT = "constraint"
    MONTH = "month"
    TOTAL = "total"
    DAY = "balancing"
    DEMAND = "demand"
    LOAD = "load"


def command(
    paths: options.Paths = None,
    rule: options.RuleOption = "in_force",
    netting: options.NettingOption = None,
    variation: options.VariationOption = None,
    by: Annotated[
        SettlementRows,
        typer.Option(
            help="balancing gives the daily account; load what load gets; demand its split by holder."
        ),
    ] = SettlementRows.CRR,
    output_format: options.FormatOption = Format.TABLE,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
    scheduler: options.SchedulerOption = None,
) -> None:
    """Settle the CRRs: notional value, clawback, deficit and payment."""
    from crrlens.settlement import balancing_account, demand_credits, load_account

    case = options.open_case(paths, mapping, partial_market)
    if by is SettlementRows.CONSTRAINT:
        case = options.with_shift_factors(case)
    result = options.settle_case(case, options.policy_text(rule, netting, variation), scheduler)
    accounts = {
        SettlementRows.DAY: balancing_account,
        SettlementRows.DEMAND: demand_credits,
        SettlementRows.LOAD: load_account,
    }
    table = accounts[by](result) if by in accounts else result.by(by)
    if output_format is Format.TABLE:
        table = table.drop(
            columns=[name for name in _DETAIL if name in table and not table[name].round(2).any()]
        )
    emit(table, output_format, result.marks, case)
