"""Is my data in, and right? These describe the input, so they bear the case's marks, not the settlement's."""

import pandas as pd

from crrlens.check import analyses_table, coverage_table, file_table
from crrlens.errors import Level
from crrlens.tables.terms_covered import terms_calendar
from crrlens_app.charts import Findings, HeatMap, Series, Table, Unit, period_label, plural
from crrlens_app.views.context import Context, NothingToShow, remembered
from crrlens_app.views.wording import days_in_words, listed

_COVERED = {"complete": 1.0, "quiet": 1.0, "partial": 0.5, "missing": 0.0}
_UNITS = {"rows": Unit.COUNT}


@remembered
def coverage(context: Context) -> HeatMap:
    case, days = context.case, context.coverage
    terms = terms_calendar(case, pd.DatetimeIndex(days["date"].unique()) if len(days) else None)
    parts = [
        rows for rows in (terms.assign(status="complete"), days[["table", "date", "status"]]) if len(rows)
    ]
    if not parts:
        raise NothingToShow("None of the case's tables has dates yet. Add holdings or prices.")
    rows = pd.concat(parts)
    return HeatMap(
        name="coverage",
        marks=case.marks,
        title=_coverage_in_words(days),
        subtitle="The days that each table covers",
        note="A day without constraints is complete if its prices show no congestion. Holdings, auction results and "
        "bids are blank outside their terms. What is missing never counts as zero.",
        data=rows.assign(covered_share=rows["status"].map(_COVERED)),
        x="date",
        y="table",
        value=Series("covered_share", "Covered", unit=Unit.SHARE),
        levels={0.0: ("Missing", "red"), 0.5: ("In part", "orange"), 1.0: ("Complete", "sky")},
        height=max(70 + 30 * rows["table"].nunique(), 150),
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


def _coverage_in_words(days: pd.DataFrame) -> str:
    if days.empty:
        return "The case has no day-ahead data yet, so nothing can be valued"
    span = period_label(list(days["date"].dt.strftime("%Y-%m").unique()))
    gaps = days[days["status"].map(_COVERED) < 1]
    if gaps.empty:
        return f"The day-ahead data covers {span} without a gap"
    return f"Missing in whole or in part, in {span}: {days_in_words(gaps)}"
