"""`crrlens metrics`."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd
import typer

from crrlens.errors import CrrLensError
from crrlens.marks import flag_columns
from crrlens_app.cli import options
from crrlens_app.cli.options import Format
from crrlens_app.cli.output import emit, show_notes

if TYPE_CHECKING:
    from crrlens.metrics import Selection
    from crrlens.settlement import Settlement


class MetricsTable(StrEnum):
    SUMMARY = "summary"
    DAILY = "daily"
    DRIVERS = "drivers"
    RECONCILIATION = "reconciliation"
    CONCENTRATION = "concentration"
    REVERSALS = "reversals"
    FLOWS = "flows"
    PUBLISHED = "published"


_SHOW = (
    "daily: revenue adequacy by day. drivers: why the rent fell short. reconciliation: computed against "
    "published offsets. concentration: the largest holders' shares. reversals: value turned into a charge. "
    "flows: where the money went. published: funding as `published_offsets` gives it, the default without CRRs."
)
_OF_THE_MARKET = ("first_month", "last_month", "times_of_use", "constraints")
# The fields of a selection that a table takes, where it does not take all.
_FILTERS_TAKEN = {
    MetricsTable.DAILY: _OF_THE_MARKET,
    MetricsTable.DRIVERS: _OF_THE_MARKET,
    MetricsTable.RECONCILIATION: ("first_month", "last_month", "constraints"),
    MetricsTable.PUBLISHED: ("first_month", "last_month", "constraints"),
    MetricsTable.FLOWS: _OF_THE_MARKET[:-1],
}
_BY = (
    "total (default), month, quarter, year, holder, participant_type, constraint, voltage, constraint_kind, "
    "outage, time_of_use, term, origin, "
    "trade_class, hedge_type, path, source, sink, node_types, delivery, price_band or crr. Repeatable."
)
_BRIEF = [
    "notional_usd",
    "deficit_usd",
    "auction_revenue_usd",
    "auction_payment_usd",
    "auction_shortfall_usd",
    "auction_efficiency",
    "arbitrage_usd",
    "undervaluation_usd",
    "revenue_adequacy_usd",
]
Names = list[str] | None


def _only(flag: str, what: str) -> Any:
    return typer.Option(flag, help=f"Only {what}. Repeatable.")


def command(
    paths: options.Paths = None,
    rule: options.RuleOption = "in_force",
    netting: options.NettingOption = None,
    variation: options.VariationOption = None,
    by: Annotated[Names, typer.Option("--by", help=_BY)] = None,
    show: Annotated[MetricsTable, typer.Option(help=_SHOW)] = MetricsTable.SUMMARY,
    first_month: options.FromOption = None,
    last_month: options.ToOption = None,
    holder: Annotated[Names, _only("--holder", "this holder")] = None,
    participant_type: Annotated[
        Names, _only("--participant-type", "lse, generator, marketer or financial")
    ] = None,
    time_of_use: Annotated[Names, _only("--time-of-use", "ON or OFF")] = None,
    term: Annotated[Names, _only("--term", "long_term, annual or monthly")] = None,
    origin: Annotated[Names, _only("--origin", "auction, allocation, load_migration or merchant")] = None,
    trade_class: Annotated[Names, _only("--trade-class", "this class of trade")] = None,
    constraint: Annotated[Names, _only("--constraint", "this constraint, under every contingency")] = None,
    source: Annotated[Names, _only("--source", "paths from this node")] = None,
    sink: Annotated[Names, _only("--sink", "paths to this node")] = None,
    column: Annotated[Names, _only("--column", "this column")] = None,
    resettle: Annotated[bool, typer.Option(help="Settle again for undervaluation_resettled_usd.")] = True,
    output_format: options.FormatOption = Format.TABLE,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
    scheduler: options.SchedulerOption = None,
) -> None:
    """Auction efficiency, arbitrage, undervaluation and revenue adequacy. `crrlens define` explains each column."""
    from crrlens import metrics
    from crrlens.metrics.dimensions import OF_CONSTRAINTS, columns_of, dimensions_of
    from crrlens.metrics.notes import check_selection

    asked = [name.strip().replace("-", "_") for names in by or () for name in names.split(",")]
    cut = (
        tuple(name for name in asked if name != "total")
        if show is MetricsTable.DRIVERS
        else dimensions_of(asked)
    )
    selection = metrics.Selection(first_month, last_month).where(
        holders=holder,
        participant_types=participant_type,
        times_of_use=time_of_use,
        terms=term,
        origins=origin,
        trade_classes=trade_class,
        constraints=constraint,
        sources=source,
        sinks=sink,
    )
    _check_options(show, asked, selection)
    by_constraint = bool(set(cut) & set(OF_CONSTRAINTS) or constraint)
    case = options.open_case(paths, mapping, partial_market)
    if show is MetricsTable.SUMMARY and case.has("published_offsets") and not case.has("crrs"):
        show = MetricsTable.PUBLISHED
        _check_options(show, asked, selection)
        print("Note: without `crrs`, these are the figures of `published_offsets`.", file=sys.stderr)
    if show is MetricsTable.PUBLISHED:
        if options.policy_text(rule, netting, variation) != "in_force":
            raise CrrLensError(
                "Published offsets are those of the rule in force. Another rule needs a settlement."
            )
        table = metrics.published_funding(case, cut, selection)
        emit(_chosen(table, columns_of(cut), column) if column else table, output_format, case.marks, case)
        return
    if by_constraint:
        case = options.with_shift_factors(case)
    result = options.settle_case(case, options.policy_text(rule, netting, variation), scheduler)
    check_selection(result, selection)
    if show is MetricsTable.SUMMARY:
        table, heading = metrics.summary(result, cut, selection, resettle=resettle), columns_of(cut)
    else:
        table = _other_table(show, result, cut if asked else None, selection)
        heading = list(table.select_dtypes(exclude=["number", "bool"]))
    show_notes(metrics.metric_notes(result, selection, by_constraint=by_constraint))
    if column:
        table = _chosen(table, heading, column)
    elif show is MetricsTable.SUMMARY and output_format is Format.TABLE and len(table) > 1:
        table = _brief(table, heading)
    emit(table, output_format, metrics.marks_of(result, selection, by_constraint=by_constraint), case)


def _check_options(show: MetricsTable, by: list[str], selection: "Selection") -> None:
    """An option that is passed over in silence would seem to have been applied."""
    if by and show in (MetricsTable.DAILY, MetricsTable.CONCENTRATION, MetricsTable.FLOWS):
        raise CrrLensError(f"--show {show} does not take --by.")
    if show is MetricsTable.REVERSALS and len(by) > 1:
        raise CrrLensError("--show reversals takes one --by: crr, holder or constraint.")
    for name in selection.filters:
        if name not in _FILTERS_TAKEN.get(show, [name]):
            raise CrrLensError(
                f"--show {show} is of the whole market, and cannot be filtered by {name.replace('_', ' ')}."
            )


def _other_table(
    show: MetricsTable, result: "Settlement", by: tuple[str, ...] | None, selection: "Selection"
) -> pd.DataFrame:
    from crrlens import metrics

    match show:
        case MetricsTable.DAILY:
            return metrics.daily_adequacy(result, selection)
        case MetricsTable.DRIVERS:
            return metrics.deficit_drivers(result, by or (), selection)
        case MetricsTable.RECONCILIATION:
            return metrics.offset_reconciliation(result, "constraint" if by is None else by, selection)
        case MetricsTable.CONCENTRATION:
            return metrics.concentration(result, selection)
        case MetricsTable.REVERSALS:
            return metrics.reversals(result, by[0] if by else "crr", selection)
    return metrics.money_flows(result, selection)


def _chosen(table: pd.DataFrame, heading: list[str], columns: list[str]) -> pd.DataFrame:
    from crrlens.metrics.dimensions import nearest_names

    for name in columns:
        if name not in table:
            raise CrrLensError(f"There is no column called {name!r}. {nearest_names(name, table.columns)}")
    return table[list(dict.fromkeys([*heading, *columns, *flag_columns(table)]))]


def _brief(table: pd.DataFrame, heading: list[str]) -> pd.DataFrame:
    """As many columns as a terminal can show."""
    print("Note: these are the main columns. Use --column or --format csv for the others.", file=sys.stderr)
    known = [name for name in _BRIEF if table[name].notna().any()]
    gaps = ["hours_missing"] if table["hours_missing"].any() else []
    if table["unexplained_usd"].round(2).any():
        gaps.append("unexplained_usd")
    return table[[*heading, *known, *gaps, *flag_columns(table)]]
