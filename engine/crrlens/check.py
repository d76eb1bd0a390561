"""The data check: what each file was read as, what the tables cover, and which analyses they allow."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError, Note
from crrlens.jobs import Progress
from crrlens.tables import SCHEMA, Case, Source
from crrlens.tables.calendar import month_dates, months_between
from crrlens.tables.coverage import date_runs, hours_by_date, quiet_dates

_COVERAGE = ("table", "rows", "first_date", "last_date", "days", "days_missing", "missing_dates")
_EVERY_HOUR = ("prices", "constraints", "schedules")
_ALL_HOURS = ("prices", "schedules")
_BY_DAY = (*_EVERY_HOUR, "published_offsets")
_CALENDAR = (
    "prices",
    "constraints",
    "flows",
    "shift_factors",
    "schedules",
    "published_offsets",
    "measured_demand",
)
_STATUSES = ("complete", "partial", "quiet", "missing")


@dataclass(frozen=True)
class Analysis:
    """Possible with all the tables of any one entry in `needs`. An exact one takes the market's true data."""

    name: str
    needs: tuple[tuple[str, ...], ...]
    exact: bool = False


_BY_CONSTRAINT = ("constraints", "shift_factors")
_EXACT = ("crrs", *_BY_CONSTRAINT)
ANALYSES = (
    Analysis(
        "Price against payout for any path",
        (("auction_prices", "prices"), ("auction_prices", *_BY_CONSTRAINT)),
    ),
    Analysis("Notional value, shortfall and arbitrage by holder", (("crrs", "prices"), _EXACT)),
    Analysis("The same by participant type", (("crrs", "participants", "prices"), ("participants", *_EXACT))),
    Analysis(
        "Value by constraint, from true or estimated shift factors",
        (("prices", "constraints"), _BY_CONSTRAINT),
    ),
    Analysis("Published funding by constraint", (("published_offsets",),)),
    Analysis(
        "Offsets by holder, set against those published",
        (("crrs", "prices", "constraints", "published_offsets"), (*_EXACT, "published_offsets")),
    ),
    Analysis("Settlement under every funding rule, and revenue adequacy", (_EXACT,), exact=True),
    Analysis("Load's share of the balancing account", ((*_EXACT, "measured_demand"),), exact=True),
    Analysis("Another shift factor threshold", ((*_EXACT, "schedules"),), exact=True),
    Analysis("Auctions cleared again under other designs", (("bids", "branches"),)),
    Analysis("Allocations run again", (("nominations", "branches"),)),
    Analysis("Offers, value and risk for one holder", (("crrs", "prices"),)),
    Analysis("A holder's congestion bill against its CRRs", (("crrs", "prices", "holder_schedules"),)),
    Analysis(
        "Statements checked against our payments", (("crrs", "prices", "statements"), (*_EXACT, "statements"))
    ),
)


def file_table(sources: Iterable[Source]) -> pd.DataFrame:
    """`file`, `table`, `layout` and `rows`, before repeated rows are counted once."""
    rows = [(source.file, source.table, source.layout, source.rows) for source in sources]
    return pd.DataFrame(rows, columns=["file", "table", "layout", "rows"])


def coverage_table(case: Case) -> pd.DataFrame:
    """Each table's rows and dates. Days missing between them are counted where every day should have rows."""
    rows = [_coverage(case, name) for name in SCHEMA if case.has(name)]
    counts = {"rows": "int64", "days": "Int64", "days_missing": "Int64", "missing_dates": "str"}
    dates = dict.fromkeys(("first_date", "last_date"), "datetime64[us]")
    return pd.DataFrame(rows, columns=list(_COVERAGE)).astype(counts | dates)


def coverage_calendar(case: Case) -> pd.DataFrame:
    """What each daily or hourly table has on each day of the case's months. It settles nothing.

    Args:
        case: Any case.

    Returns:
        `table`, `date`, `status`, the day's `hours` and its `hours_with_rows`. The status is `complete`,
        `partial`, `missing`, or `quiet` for a day without rows whose prices show no congestion. Besides tables
        there is `flows`, for the binding hours that have a flow or a schedule.
    """
    columns = ["table", "date", "status", "hours", "hours_with_rows"]
    span = case.dates("prices", "constraints", "schedules", "published_offsets")
    if span is None:
        return pd.DataFrame(columns=columns)
    months = months_between(*span)
    hours = case.calendar.hours(month_dates(months[0])[0], month_dates(months[-1])[1])
    stamps = pd.Index(hours["interval_start"])
    found: dict[str, tuple[pd.Series, pd.Series | None]] = {}

    def by_day(present: object) -> pd.Series:
        return hours.assign(present=present).groupby("date")["present"].sum()

    every = by_day(True)
    for name in _BY_DAY:
        if case.dates(name):
            counts = hours_by_date(case, name).set_index("date")["hours_with_rows"]
            found[name] = counts.reindex(every.index, fill_value=0), every if name in _ALL_HOURS else None
    if case.has("constraints"):
        for name, (lacking, listed) in _binding_hours(case, months).items():
            found[name] = by_day(stamps.isin(listed.difference(lacking))), by_day(stamps.isin(listed))
    if case.has("measured_demand"):
        found["measured_demand"] = every * every.index.isin(case.table("measured_demand")["date"]), every

    empty = [counts.index[counts == 0] for counts, wanted in found.values() if wanted is not every]
    dates = pd.Series(every.index[every.index.isin([date for each in empty for date in each])])
    quiet = every.index.isin(quiet_dates(case, dates))
    parts = []
    for name in (name for name in _CALENDAR if name in found):
        counts, wanted = found[name]
        whole = counts > 0 if wanted is None else (counts > 0) & (counts >= wanted)
        status = np.select([whole, counts > 0, quiet & (wanted is not every)], _STATUSES[:3], _STATUSES[3])
        parts.append(
            every.rename("hours")
            .reset_index()
            .assign(table=name, status=status, hours_with_rows=counts.array)
        )
    return pd.concat(parts, ignore_index=True)[columns]


def _binding_hours(case: Case, months: list[str]) -> dict[str, tuple[pd.Index, pd.Index]]:
    """For flows and shift factors: the hours in which some constraint lacks them, and all hours with constraints."""
    key, rows = ["constraint_id", "contingency"], case.table("constraints")
    binding = rows[rows["shadow_price_usd_per_mwh"] != 0].astype(dict.fromkeys(key, "str"))
    listed = pd.Index(rows["interval_start"].unique())
    without_flow = pd.Index(binding.loc[binding["flow_mw"].isna(), "interval_start"].unique())
    for month in months if len(without_flow) and case.has("schedules") else []:
        without_flow = without_flow.difference(case.table("schedules", month)["interval_start"].unique())
    found = {}
    if binding["flow_mw"].notna().any() or case.has("schedules"):
        found["flows"] = without_flow, listed
    if case.has("shift_factors"):
        each = (
            case.table("shift_factors", month)[["interval_start", *key]].drop_duplicates() for month in months
        )
        given = pd.concat([part.astype(dict.fromkeys(key, "str")) for part in each])
        always = pd.MultiIndex.from_frame(given.loc[given["interval_start"].isna(), key])
        has = pd.MultiIndex.from_frame(binding[key]).isin(always)
        has |= pd.MultiIndex.from_frame(binding[list(given)]).isin(pd.MultiIndex.from_frame(given.dropna()))
        found["shift_factors"] = pd.Index(binding.loc[~has, "interval_start"].unique()), listed
    return found


def analyses_table(case: Case) -> pd.DataFrame:
    """`analysis`, `possible`, and in `needs` the least that must be added to make it so."""
    rows = []
    for analysis in ANALYSES:
        needs = min(([name for name in tables if not case.has(name)] for tables in analysis.needs), key=len)
        needs += _shortcomings(case) if analysis.exact else []
        if needs and analysis.needs == (_EXACT,) and _can_be_rebuilt(case):
            needs[-1] += " (or estimate them with `crrlens rebuild`)"
        rows.append((analysis.name, not needs, ", ".join(needs)))
    return pd.DataFrame(rows, columns=["analysis", "possible", "needs"])


def settlement_notes(case: Case, progress: Progress | None = None) -> tuple[Note, ...]:
    """What only settling shows: unpriced nodes, missing hours and unattributed value. It settles the case."""
    if not (case.has("crrs", "prices") or case.has(*_EXACT)):
        return ()
    from crrlens.settlement import settle

    try:
        return tuple(settle(case, progress=progress).notes)
    except CrrLensError as error:
        return (Note(f"The case cannot be settled. {error}"),)


def _coverage(case: Case, name: str) -> dict[str, object]:
    row: dict[str, object] = {"table": name, "rows": case.tables[name].rows}
    span, columns = case.dates(name), SCHEMA[name].names
    if dated := [column for column in ("date", "start_date", "end_date") if column in columns]:
        dates = pd.concat([case.table(name)[column] for column in dated])
        span = dates.min(), dates.max()
    if span:
        row |= {"first_date": span[0], "last_date": span[1]}
    if span and name in _EVERY_HOUR:
        days = hours_by_date(case, name)
        missing = days.loc[days["date"].between(*span) & (days["hours_with_rows"] == 0), "date"]
        row |= {"days": (days["hours_with_rows"] > 0).sum(), "days_missing": len(missing)}
        row["missing_dates"] = date_runs(missing, shown=3)
    return row


def _can_be_rebuilt(case: Case) -> bool:
    return case.has("crrs", "prices", "published_offsets") and not case.has("shift_factors")


def _shortcomings(case: Case) -> list[str]:
    flows_lacking = case.table("constraints")["flow_mw"].isna().any() and not case.has("schedules")
    lacks = {
        "flow_mw in constraints (or schedules)": flows_lacking,
        "true shift factors": case.settings.estimated and not case.is_rebuilt,
        "every CRR in the market": not case.settings.whole_market,
    }
    return [what for what, lacking in lacks.items() if lacking]
