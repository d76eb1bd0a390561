"""`crrlens outages`."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import pandas as pd
import typer

from crrlens.errors import CrrLensError, MissingTableError, Note
from crrlens.tables import Case
from crrlens.tables.coverage import not_yet_told
from crrlens_app.cli import options
from crrlens_app.cli.options import Format
from crrlens_app.cli.output import emit, progress_bar, show_notes

if TYPE_CHECKING:
    from crrlens.metrics import Selection
    from crrlens.monitoring.hourly_deficits import Market

_BY = (
    "owner (default), month, year, duration, outage_status or total; repeatable. Or outage, to list each one."
)
_BRIEF = ["outage_id", "owner", "constraint_label", "month", "outage_hours", "subject", "late", "days_late"]
Threshold = float | None


def command(
    paths: options.Paths = None,
    by: Annotated[list[str] | None, typer.Option("--by", help=_BY)] = None,
    deficits: Annotated[
        bool, typer.Option("--deficits", help="The deficit while outages lasted, by outage_status or outage.")
    ] = False,
    cost: Annotated[
        bool, typer.Option("--cost", help="Clear the auctions again with the late outages modelled.")
    ] = False,
    above_kv: Annotated[Threshold, typer.Option(help="Subject above this voltage. Default: 200.")] = None,
    least_hours: Annotated[Threshold, typer.Option(help="Subject from this duration. Default: 24.")] = None,
    notice_days: Annotated[
        Threshold, typer.Option(help="Due this long before the month. Default: 30.")
    ] = None,
    full_outage_days: Annotated[
        Threshold, typer.Option(help="Modelled in full from this duration. Default: 10.")
    ] = None,
    assume_subject: Annotated[
        bool,
        typer.Option("--assume-subject", help="Read a blank `planned` or `voltage_kv` as under the rule."),
    ] = False,
    first_month: options.FromOption = None,
    last_month: options.ToOption = None,
    rule: options.RuleOption = "in_force",
    mask: Annotated[bool, typer.Option("--mask", help="Replace companies' names with codes.")] = False,
    output_format: options.FormatOption = Format.TABLE,
    mapping: options.MappingOption = None,
) -> None:
    """Which outages were reported too late for the auction, and what came of it."""
    from crrlens import monitoring
    from crrlens.metrics import Selection
    from crrlens.monitoring.hourly_deficits import market_marks

    cut = [name.strip() for names in by or () for name in names.split(",")]
    cut = ["outage_status" if name == "status" else name for name in cut]
    if "outage" in cut and len(cut) > 1:
        raise CrrLensError("--by outage lists each outage with all its columns. Give no other --by.")
    if cost and (deficits or set(cut) - {"month", "total"}):
        raise CrrLensError(
            "--cost is by month or total, and apart from --deficits. Leave out the other option."
        )
    selection = Selection(first_month, last_month)
    case = options.open_case(paths, mapping)
    given = {
        "above_kv": above_kv,
        "least_hours": least_hours,
        "notice_days": notice_days,
        "full_outage_days": full_outage_days,
    }
    changes = {name: value for name, value in given.items() if value is not None}
    case = case.with_settings(outage_rule=replace(case.settings.outage_rule, **changes))
    if assume_subject:
        known, case = len(case.notes), monitoring.assuming_subject(case)
        show_notes(case.notes[known:])
    if mask:
        from crrlens_app.views.masking import mask_case

        case = mask_case(case)
    tell(monitoring.outage_notes(case, selection))
    in_period = monitoring.outage_list(case, selection)
    if in_period.empty:
        months = monitoring.outage_list(case)["month"]
        span = f"{months.min()} to {months.max()}"
        print(f"Note: no outage starts in the period. They start from {span}.", file=sys.stderr)
    if (in_period["outage_status"] == "unclassified").any():
        print("Note: if the file lists only outages under the rule, add --assume-subject.", file=sys.stderr)
    if cost:
        _cost(case, selection, rule, cut == ["total"], output_format)
        return
    marks = market_marks(case)
    if deficits:
        if cut not in ([], ["outage"], ["outage_status"]):
            raise CrrLensError("--deficits is by outage_status or by outage. Leave out the other --by.")
        market = market_of(case, rule, selection)
        found = monitoring.outage_deficits(market, selection)
        tell(note for note in found.notes if note not in market.notes)
        table, marks = found.outages if cut == ["outage"] else found.statuses, found.marks
    elif cut == ["outage"]:
        table = monitoring.outage_list(case, selection)
        table = table.assign(incomplete=table["late"].isna().to_numpy(bool))
    else:
        table = monitoring.outage_reporting(case, cut or "owner", selection)
    if cut == ["outage"]:
        table = _each_outage(table, case, output_format)
    emit(table, output_format, marks)
    if not deficits and case.has("crrs", "constraints") and output_format is Format.TABLE:
        print(
            "Note: add --deficits for the deficit during outages, or --cost for what lateness cost.",
            file=sys.stderr,
        )


def market_of(case: Case, rule: str, period: "Selection") -> "Market":
    """The period's settlement; or the case, if it has no CRRs or must do with CAISO's published offsets."""
    from crrlens.settlement import settle

    if not case.has("crrs"):
        return case
    months = period.months_among(case.months) if period.filters else []
    try:
        with progress_bar() as progress:
            result = settle(case, rule, months=months or None, progress=progress)
    except MissingTableError:
        if case.has("published_offsets"):
            return case
        raise
    show_notes(not_yet_told(result.notes, case.notes))
    return result


def tell(notes: Iterable[Note]) -> None:
    """Also the notes that are no warning: here they say how the figures may be read."""
    for note in notes:
        print(f"{'Warning' if note.level == 'warning' else 'Note'}: {note.text}", file=sys.stderr)


def _each_outage(table: pd.DataFrame, case: Case, output_format: Format) -> pd.DataFrame:
    """Counts of 1 or 0, so that the list adds up to the other cuts, and times on the market's clock."""
    table = table.astype({"subject": "Int64", "late": "Int64"})
    if output_format is Format.TABLE:
        return table[[*_BRIEF, "outage_status", *table.filter(["coincident_deficit_usd", "incomplete"])]]
    times = {
        name: table[name].dt.tz_convert(case.calendar.time_zone) for name in table.select_dtypes("datetimetz")
    }
    table = table.assign(**times)
    table.insert(table.columns.get_loc("subject"), "outages", 1)
    return table


def _cost(case: Case, selection: "Selection", rule: str, total: bool, output_format: Format) -> None:
    from crrlens.monitoring import lateness_cost

    with progress_bar() as progress:
        found = lateness_cost(case, selection, rule=rule, progress=progress)
    tell(found.notes)
    emit(
        found.total.to_frame().T.assign(incomplete=found.months["incomplete"].any())
        if total
        else found.months,
        output_format,
        found.marks,
    )
