"""`crrlens hedge`."""

from enum import StrEnum
from typing import Annotated

import typer

from crrlens.errors import CrrLensError
from crrlens_app.cli import desk_options, options
from crrlens_app.cli.options import Format

_BY = "hour is the hour of the day. worst replays past months with and without the sale that `offers` plans."


class HedgeCut(StrEnum):
    MONTH = "month"
    CONSTRAINT = "constraint"
    HOUR = "hour"
    TOTAL = "total"
    WORST = "worst"


def command(
    paths: options.Paths = None,
    holder: desk_options.HolderOption = None,
    by: Annotated[HedgeCut, typer.Option(help=_BY)] = HedgeCut.MONTH,
    first_month: options.FromOption = None,
    last_month: options.ToOption = None,
    month: desk_options.MonthOption = None,
    keep: desk_options.KeepOption = desk_options.KEEP,
    margin: desk_options.MarginOption = desk_options.MARGIN,
    edits: desk_options.EditsOption = None,
    rule: options.RuleOption = "in_force",
    netting: options.NettingOption = None,
    variation: options.VariationOption = None,
    output_format: options.FormatOption = Format.TABLE,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
) -> None:
    """A holder's congestion bill, what its CRRs paid, and what was left unhedged."""
    from crrlens import desk
    from crrlens.metrics import Selection

    planned = month or edits or (keep, margin) != (desk_options.KEEP, desk_options.MARGIN)
    if planned and by is not HedgeCut.WORST:
        raise CrrLensError(
            "--month, --keep, --margin and --edits plan a sale. Add --by worst, or use --from and --to."
        )
    if (first_month or last_month) and by is HedgeCut.WORST:
        raise CrrLensError(
            "--by worst replays the 24 months before an auction. Use --month, not --from or --to."
        )
    plan, selection = desk.OfferPlan(keep, margin), Selection(first_month, last_month)
    case = options.open_case(paths, mapping, partial_market)
    holder, policy = desk_options.the_holder(case, holder), options.policy_text(rule, netting, variation)
    if by is HedgeCut.WORST:
        data = desk_options.best_data(case, policy)
        answer = desk.worst_months(
            data, desk_options.with_edits_from(desk.offers(data, holder, month, plan), edits)
        )
    else:
        answer = desk.hedge(options.settle_case(case, policy), holder, by, selection)
    desk_options.show(answer, output_format)
