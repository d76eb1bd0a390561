"""`crrlens portfolio`."""

from enum import StrEnum
from typing import Annotated

import typer

from crrlens_app.cli import desk_options, options
from crrlens_app.cli.options import Format

_BY = "replay pays the first month's CRRs as in each past month; constraint names what they depend on."
_MONTH = "The first open month; only what was known by its auction is used. Default: the next that the prices reach."


class PortfolioCut(StrEnum):
    TOTAL = "total"
    PATH = "path"
    MONTH = "month"
    REPLAY = "replay"
    CONSTRAINT = "constraint"


def command(
    paths: options.Paths = None,
    holder: desk_options.HolderOption = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help=_MONTH)] = None,
    by: Annotated[PortfolioCut, typer.Option(help=_BY)] = PortfolioCut.TOTAL,
    rule: options.RuleOption = "in_force",
    netting: options.NettingOption = None,
    output_format: options.FormatOption = Format.TABLE,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
) -> None:
    """What a holder's open CRRs are worth at auction prices, what they should pay, and their bad month."""
    from crrlens.desk import portfolio

    case = options.open_case(paths, mapping, partial_market)
    holder = desk_options.the_holder(case, holder)
    data = desk_options.best_data(case, options.policy_text(rule, netting, None))
    desk_options.show(portfolio(data, holder, month, by), output_format)
