"""Is my data in, and right? These describe the input, so they bear the case's marks, not the settlement's."""

import numpy as np
import pandas as pd

from crrlens.check import analyses_table, coverage_table, file_table
from crrlens.errors import Level
from crrlens.tables import SCHEMA, Case
from crrlens.tables.calendar import day_numbers, month_dates
from crrlens.tables.coverage import hours_by_date
from crrlens_app.charts import Findings, HeatMap, Series, Table, Unit, plural, value_label
from crrlens_app.views.context import Context, NothingToShow, remembered
from crrlens_app.views.wording import listed

_TIMELINE = (
    "crrs",
    "auction_prices",
    "prices",
    "constraints",
    "published_offsets",
    "measured_demand",
    "bids",
)
_UNITS = {"rows": Unit.COUNT}


@remembered
def coverage(context: Context) -> HeatMap:
    case = context.case
    dates = _dates(case)
    if dates.empty:
        raise NothingToShow("None of the case's tables has dates yet. Add holdings or prices.")
    shares = {name: _covered(case, name, dates) for name in _TIMELINE if case.has(name)}
    rows = pd.concat(
        pd.DataFrame({"table": name, "date": dates, "covered_share": share}) for name, share in shares.items()
    )
    return HeatMap(
        name="coverage",
        marks=context.case.marks,
        title=_coverage_in_words(case, dates, shares),
        subtitle="The days that each table covers",
        note="For prices, the share of the day's hours. A missing price never counts as zero.",
        data=rows,
        x="date",
        y="table",
        value=Series("covered_share", "Covered", unit=Unit.SHARE),
        height=70 + 30 * len(shares),
    )


@remembered
def tables(context: Context) -> Table:
    rows = coverage_table(context.case)
    return Table(
        name="tables",
        marks=context.case.marks,
        title=f"The case holds {plural(int(rows['rows'].sum()), 'row')} in {plural(len(rows), 'table')}",
        subtitle="A row that is repeated across files counts once",
        data=rows,
        columns=["table", "rows", "first_date", "last_date"],
        units=_UNITS,
    )


@remembered
def files(context: Context) -> Table:
    rows = file_table(context.case.sources)
    return Table(
        name="files",
        marks=context.case.marks,
        title=f"{plural(rows['file'].nunique(), 'file')} went into this case",
        subtitle="What each file, sheet or archive member was read as",
        data=rows,
        labels={"table": "Read as"},
        units=_UNITS,
    )


@remembered
def analyses(context: Context) -> Findings:
    rows = analyses_table(context.case)
    ready, lacking = rows[rows["possible"]], rows[~rows["possible"]]
    count = f"{len(ready)} of {len(rows)}" if len(lacking) else f"all {len(rows)}"
    return Findings(
        name="analyses",
        marks=context.case.marks,
        title=f"This data allows {count} analyses",
        sentences=[
            *(f"{name} \N{CHECK MARK}" for name in ready["analysis"]),
            *(f"{row.analysis}: add {_in_words(row.needs)}." for row in lacking.itertuples()),
        ],
    )


@remembered
def notes(context: Context) -> Findings:
    """From reading the files and from settling them, whatever the sidebar's filters."""
    found = sorted(context.unfiltered.notes, key=lambda note: note.level is not Level.WARNING)
    warnings = sum(note.level is Level.WARNING for note in found)
    return Findings(
        name="notes",
        marks=context.case.marks,
        title=f"{plural(warnings, 'warning')} on this data" if warnings else "Notes on this data",
        sentences=[
            ("Warning: " if note.level is Level.WARNING else "") + note.text.replace("`", "")
            for note in found
        ],
    )


def _in_words(needs: str) -> str:
    return listed(needs.replace("flow_mw", "flows").replace("crrs", "CRRs").replace("_", " ").split(", "))


def _dates(case: Case) -> pd.DatetimeIndex:
    """Whole months around the day-ahead data, or else around the terms of what the case does hold."""
    if case.months:
        return pd.date_range(month_dates(case.months[0])[0], month_dates(case.months[-1])[1])
    ends = [*(case.dates("published_offsets") or ())]
    for name in filter(case.has, _TIMELINE):
        if not SCHEMA[name].hourly:
            first, last = _terms(case, name)
            ends += [first.min(), last.max()]
    return pd.date_range(min(ends), max(ends)) if ends else pd.DatetimeIndex([])


def _terms(case: Case, name: str) -> tuple[pd.Series, pd.Series]:
    rows = case.table(name)
    return (rows["date"], rows["date"]) if "date" in rows else (rows["start_date"], rows["end_date"])


def _covered(case: Case, name: str, dates: pd.DatetimeIndex) -> np.ndarray:
    if not SCHEMA[name].hourly:
        first, last = (np.sort(day_numbers(each)) for each in _terms(case, name))
        days = day_numbers(dates)
        return (first.searchsorted(days, "right") > last.searchsorted(days, "left")).astype(float)
    hours = hours_by_date(case, name).set_index("date")
    # Only prices have rows in every hour. Elsewhere an hour without a row had no congestion.
    share = hours["hours_with_rows"] / hours["hours"] if name == "prices" else hours["hours_with_rows"] > 0
    return np.asarray(share.astype(float).reindex(dates, fill_value=0.0))


def _coverage_in_words(case: Case, dates: pd.DatetimeIndex, shares: dict[str, np.ndarray]) -> str:
    if case.covered_dates is None:
        return "The case has no day-ahead data yet, so nothing can be valued"
    first, last = case.covered_dates
    span = value_label(first) if first == last else f"{value_label(first)} to {value_label(last)}"
    if "prices" not in shares:
        return f"Day-ahead constraints cover {span}"
    short = int((shares["prices"][(dates >= first) & (dates <= last)] < 1).sum())
    gaps = f"with hours missing on {plural(short, 'day')}" if short else "without a gap"
    return f"Day-ahead prices cover {span} {gaps}"
