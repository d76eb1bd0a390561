"""Which hours a case's tables cover, and notes on what they lack."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from crrlens.errors import Level, Note
from crrlens.tables.calendar import ONE_DAY, month_dates, month_of, months_between
from crrlens.tables.case import Case
from crrlens.tables.diagnostics import counted, some_of
from crrlens.tables.table import MemoryTable

# A day on which no congestion price reaches half a cent had no congestion.
QUIET_USD_PER_MWH = 0.005
_RUNS_SHOWN = 12
_MARKET_CHANGE = pd.Timestamp("2026-05-01")
_MOST_HOLDERS_IN_SHEET = 5
_RUN = re.compile(r"(\d{4}-\d\d-\d\d)(?: to (\d{4}-\d\d-\d\d))?")
_GAP_ON_LOADING = re.compile(r"`(?P<table>\w+)` has no rows for (?P<days>.*)")
_GAP_ON_SETTLING = re.compile(
    r"(?:`(?P<table>\w+)` lacks [\d,]+ days?:|.* is not whole months: it lacks) (?P<days>[-\d, to]+)\."
)


def is_portfolio(case: Case) -> bool:
    """Whether a case holds somebody's CRRs rather than the market's: it says so, or is a few holders' sheet."""
    if not case.has("crrs"):
        return False
    is_sheet = (
        not case.has("shift_factors") and case.table("crrs")["holder"].nunique() <= _MOST_HOLDERS_IN_SHEET
    )
    return is_sheet or not case.settings.whole_market


def hours_by_date(case: Case, name: str) -> pd.DataFrame:
    """For each date of the months that an hourly table spans: `date`, `month`, `hours`, `hours_with_rows`."""
    dates = case.dates(name)
    if dates is None:
        return pd.DataFrame(columns=["date", "month", "hours", "hours_with_rows"])
    months = months_between(*dates)
    hours = case.calendar.hours(month_dates(months[0])[0], month_dates(months[-1])[1])
    parts: list[str | None] = [None] if isinstance(case.tables[name], MemoryTable) else [*months]
    present = pd.concat([case.table(name, month)["interval_start"].drop_duplicates() for month in parts])
    by_date = hours["interval_start"].isin(present).groupby([hours["date"], hours["month"]])
    return by_date.agg(hours="size", hours_with_rows="sum").reset_index()


def market_change_notes(last_date: pd.Timestamp) -> tuple[Note, ...]:
    """A warning for results that reach past the day-ahead market that is modelled."""
    if last_date < _MARKET_CHANGE:
        return ()
    text = (
        "These results reach May 2026 or later. The changes to the day-ahead market from then (EDAM, imbalance "
        "reserves) are not modelled, so CAISO's own settlement may differ."
    )
    return (Note(text),)


def coverage_notes(case: Case) -> Iterator[Note]:
    if case.dates("prices"):
        effect = "CRRs' values and auction costs leave them out"
        if case.has("constraints", "shift_factors"):
            effect += ", unless constraints and shift factors stand in"
        yield from _gaps(case, "prices", f"They are missing, not zero: {effect}.")
    if case.dates("constraints"):
        meaning = (
            "Either nothing was congested then, or a file is missing. They add no rent and no value, but their "
            "auction cost counts. Add `prices`, or a row with a shadow price of 0 for each day that was quiet."
        )
        if case.has("prices"):
            meaning = (
                "They count as missing, since no prices show that they were quiet. Rent, deficits and other "
                "figures by constraint leave them out, and payments on them are not reduced."
            )
        yield from _gaps(case, "constraints", meaning)
    if months := months_without_real_time(case):
        yield Note(
            f"`real_time_constraints` has no rows in {some_of(months)}, though `virtual_awards` has. Clawbacks "
            "there take every real-time shadow price as 0, so those months are incomplete."
        )
    if case.has("crrs", "participants"):
        holders = set(case.table("crrs")["holder"].unique()) - set(case.table("participants")["holder"])
        if holders:
            yield Note(f"`participants` gives no type for {some_of(sorted(holders))}.")


def not_yet_told(notes: Iterable[Note], told: Iterable[Note]) -> tuple[Note, ...]:
    """A settlement's notes, less those on missing days that the case's own notes have already named.

    The dates are read from the text, which is all that a saved case keeps of its notes.
    """
    named: dict[str, set[pd.Timestamp]] = {}
    for note in told:
        if gap := _GAP_ON_LOADING.match(note.text):
            named.setdefault(gap["table"], set()).update(_dates_in(gap["days"]))

    def is_told(note: Note) -> bool:
        gap = _GAP_ON_SETTLING.match(note.text)
        return gap is not None and _dates_in(gap["days"]) <= named.get(gap["table"] or "prices", set())

    return tuple(note for note in notes if not is_told(note))


def _dates_in(runs: str) -> set[pd.Timestamp]:
    return {date for first, last in _RUN.findall(runs) for date in pd.date_range(first, last or first)}


def months_without_real_time(case: Case) -> list[str]:
    """The months whose clawbacks are computed from virtual awards, but without the real-time prices of others."""
    if not case.has("virtual_awards", "real_time_constraints"):
        return []
    stamps = case.table("real_time_constraints")["interval_start"].drop_duplicates()
    listed = set(month_of(case.calendar.trade_dates(stamps)))
    return [
        month for month in case.months if month not in listed and len(case.table("virtual_awards", month))
    ]


def date_runs(dates: pd.Series, shown: int = _RUNS_SHOWN) -> str:
    """Sorted dates as text, such as `2020-05-01 to 2020-05-04, 2020-05-15`."""
    runs = dates.groupby(np.cumsum(dates.diff() != ONE_DAY)).agg(["first", "last"]).itertuples(index=False)
    return some_of((f"{a:%Y-%m-%d}" if a == b else f"{a:%Y-%m-%d} to {b:%Y-%m-%d}" for a, b in runs), shown)


def _gaps(case: Case, name: str, meaning: str) -> Iterator[Note]:
    """Days before the first and after the last count as missing only in a month that is mostly there."""
    days = hours_by_date(case, name)
    present = days["hours_with_rows"] > 0
    share = present.groupby(days["month"]).transform("mean")
    inside = present.cummax() & present[::-1].cummax()[::-1]
    missing = days.loc[~present & (share > 0) & (inside | (share > 0.5)), "date"]
    if name == "constraints":
        missing = missing[~missing.isin(quiet_dates(case, missing))]
    gaps = [f"{counted(len(missing), 'day')}: {date_runs(missing)}"] if len(missing) else []
    if len(missing := days.loc[share == 0, "date"]):
        gaps.append(f"{counted(month_of(missing).nunique(), 'whole month')}: {date_runs(missing)}")
    if gaps:
        yield Note(f"`{name}` has no rows for {'; nor for '.join(gaps)}. {meaning}")
    partial = days[present & (days["hours_with_rows"] < days["hours"])]
    if name == "prices" and len(partial):
        hours = counted(int((partial["hours"] - partial["hours_with_rows"]).sum()), "hour")
        level = Level.WARNING if present.sum() > 1 else Level.INFO
        yield Note(f"`prices` lacks {hours} on {date_runs(partial['date'])}. {meaning}", level)


def quiet_dates(case: Case, dates: pd.Series) -> list[pd.Timestamp]:
    """The dates, in the months of these, that have prices and whose every price is 0."""
    found = []
    for month in month_of(dates).unique() if case.has("prices") else ():
        prices = case.table("prices", month)
        is_zero = (
            prices["mcc_usd_per_mwh"]
            .abs()
            .lt(QUIET_USD_PER_MWH)
            .groupby(case.calendar.trade_dates(prices["interval_start"]))
        )
        found += [date for date, calm in is_zero.all().items() if calm]
    return found
