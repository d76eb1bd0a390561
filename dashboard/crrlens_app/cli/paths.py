"""`crrlens paths`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import pandas as pd
import typer

from crrlens.errors import CrrLensError, Mark, Note
from crrlens.marks import flag_columns
from crrlens.tables import Case
from crrlens_app.cli import options
from crrlens_app.cli.options import Format
from crrlens_app.cli.output import emit, show_notes

if TYPE_CHECKING:
    from crrlens.metrics import Selection


class PathRows(StrEnum):
    MONTH = "month"
    CONSTRAINT = "constraint"
    ADVICE = "advice"


def command(
    source: Annotated[str, typer.Option(help="The node of injection.")],
    sink: Annotated[str, typer.Option(help="The node of withdrawal.")],
    paths: options.Paths = None,
    by: Annotated[
        PathRows, typer.Option(help="constraint splits the payout; advice gives break-even offer prices.")
    ] = PathRows.MONTH,
    first_month: options.FromOption = None,
    last_month: options.ToOption = None,
    time_of_use: Annotated[list[str] | None, typer.Option(help="Only ON or OFF.")] = None,
    holder: Annotated[
        str | None, typer.Option(help="With --by advice: use this holder's own funding.")
    ] = None,
    output_format: options.FormatOption = Format.TABLE,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
) -> None:
    """What 1 MW on a path cost at auction, and what it paid."""
    from crrlens import metrics
    from crrlens.metrics.paths import PATH_COLUMNS, period_named

    if holder and by is not PathRows.ADVICE:
        raise CrrLensError("--holder applies only to --by advice. For a holder's CRRs use `crrlens metrics`.")
    case = options.open_case(paths, mapping, partial_market)
    periods = [period_named(case, name) for name in time_of_use or case.calendar.names]
    selection = metrics.Selection(first_month, last_month).where(times_of_use=periods)
    show_notes(metrics.path_notes(case, source, sink, selection, whole_months=by is PathRows.ADVICE))
    # A path's price and payout come from prices alone, whatever else the case estimates.
    marks: tuple[Mark, ...] = (
        *(mark for mark in case.marks if mark is not Mark.ESTIMATED),
        Mark.BEFORE_OFFSETS,
    )
    if by is PathRows.ADVICE:
        table, marks = _advice(case, source, sink, selection, holder)
    elif by is PathRows.CONSTRAINT:
        table, marks = _split(case, source, sink, selection, marks)
    else:
        table = metrics.path_history(case, source, sink, selection)
        table = table[[*PATH_COLUMNS, "price_term", "incomplete"]] if output_format is Format.TABLE else table
    emit(table, output_format, marks, case)


def _split(
    case: Case, source: str, sink: str, selection: "Selection", marks: tuple[Mark, ...]
) -> tuple[pd.DataFrame, tuple[Mark, ...]]:
    from crrlens import metrics
    from crrlens.metrics.estimation import estimable_months

    table = metrics.path_by_constraint(case, source, sink, selection)
    paid = metrics.path_history(case, source, sink, selection).dropna(subset="payout_usd_per_mw")
    if left_out := sorted(set(paid["month"]) - set(estimable_months(case))):
        show_notes([Note(f"Left out, for want of shadow prices: {', '.join(left_out)}.")])
    if table["incomplete"].any():
        show_notes(
            [Note("Some hours lack prices, constraints or shift factors, so the split is incomplete.")]
        )
    if table.pop("estimated").any():
        fits = metrics.path_fit(case, source, sink, selection).dropna(subset="r2_held_out")
        scores = ", ".join(f"{fit.r2_held_out:.3f} in {fit.month}" for fit in fits.itertuples())
        show_notes(
            [Note(f"The shift factors are estimated. Held-out R2: {scores or 'too few days to tell'}.")]
        )
        marks = tuple(dict.fromkeys((*marks, Mark.ESTIMATED)))
    return table, marks


def _advice(
    case: Case, source: str, sink: str, selection: "Selection", holder: str | None
) -> tuple[pd.DataFrame, tuple[Mark, ...]]:
    from crrlens import metrics
    from crrlens.metrics.paths import in_period

    result = options.settle_case(case, "in_force") if holder or case.has("crrs") else None
    tables = {
        period: metrics.advice_history(result or case, source, sink, period, holder=holder)
        for period in selection.times_of_use
    }
    table = pd.concat(tables, names=["time_of_use"]).reset_index(0)
    table.insert(0, "month", table.pop("month"))
    # Programs count the columns that they know, so the marks go last.
    table = table[[*table.columns.drop(flags := flag_columns(table)), *flags]]
    table = in_period(table.sort_values("month", kind="stable"), selection)
    return table, case.marks
