"""`crrlens screens`."""

import sys
import textwrap
from typing import Annotated

import pandas as pd
import typer

from crrlens.errors import CrrLensError, Mark
from crrlens.marks import row_marks
from crrlens_app.cli import options
from crrlens_app.cli.options import Format
from crrlens_app.cli.outages import market_of, tell
from crrlens_app.cli.output import emit

_WIDTH, _INDENT = 100, " " * 5


def command(
    paths: options.Paths = None,
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="The month. Default: the last.")
    ] = None,
    first_month: options.FromOption = None,
    last_month: options.ToOption = None,
    screen: Annotated[
        list[str] | None, typer.Option(help="Only this screen; see --list. Repeatable.")
    ] = None,
    least_usd: Annotated[
        float | None, typer.Option(help="The smallest lead. Default: 0.2% of the month's paying CRRs.")
    ] = None,
    top: Annotated[int | None, typer.Option(min=1, help="Only the largest leads, this many.")] = None,
    list_screens: Annotated[bool, typer.Option("--list", help="Say what each screen looks for.")] = False,
    mask: Annotated[bool, typer.Option("--mask", help="Replace holders' names with codes.")] = False,
    rule: options.RuleOption = "in_force",
    output_format: options.FormatOption = Format.TABLE,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
) -> None:
    """A ranked list of what deserves a look. Each line is a lead, not a finding."""
    from crrlens.metrics import Selection
    from crrlens.monitoring import SCREENS, run_screens
    from crrlens.monitoring.screens import screenable_months
    from crrlens.monitoring.screens.repeated_shortfall import months_recalled
    from crrlens_app.views.masking import mask_case

    if list_screens:
        tests = {name: f"{each.test} Amount: {each.dollars}." for name, each in SCREENS.items()}
        if output_format is Format.TABLE:
            print("\n".join(f"{name}\n{_wrapped(test)}" for name, test in tests.items()))
        else:
            emit(pd.DataFrame(tests.items(), columns=["screen", "screen_test"]), output_format)
        return
    if month and (first_month or last_month):
        raise CrrLensError("Give --month, or --from and --to, but not both.")
    selection = Selection(month or first_month, month or last_month)
    case = options.open_case(paths, mapping, partial_market)
    case = mask_case(case) if mask else case
    first = selection.first_month
    with_history = selection.where(first_month=first and months_recalled(first)[0])
    market = market_of(options.with_shift_factors(case), rule, with_history)
    if not selection.filters:
        selection = selection.where(month=screenable_months(market)[-1])
    found = run_screens(market, selection, screens=screen or (), least_usd=least_usd)
    print(
        f"Note: screened {' to '.join(dict.fromkeys([found.months[0], found.months[-1]]))}.", file=sys.stderr
    )
    tell(note for note in found.notes if note not in market.notes)
    leads = found.leads.head(top) if top else found.leads
    leads = leads.assign(evidence=leads["evidence"] + "&mask=1") if mask else leads
    if output_format is Format.TABLE:
        _print(leads, found.marks)
    else:
        emit(leads, output_format, found.marks)


def _print(leads: pd.DataFrame, marks: tuple[Mark, ...]) -> None:
    """A sentence does not fit in a table's cell."""
    for lead, mark in zip(leads.itertuples(), row_marks(leads, marks), strict=True):
        head = f"{lead.rank:>3}. ${lead.amount_usd:,.0f}  {lead.month}  {lead.screen}"
        print(f"{head}  ({mark})" if mark else head)
        print(f"{_wrapped(lead.reason)}\n{_INDENT}In the dashboard: {lead.evidence}")
    if leads.empty:
        print("No leads.")


def _wrapped(text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=_INDENT, subsequent_indent=_INDENT, break_on_hyphens=False
    )
