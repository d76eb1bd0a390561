"""CAISO's statements against our own settlement."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from crrlens.desk.causes import AGREES_USD, Cause, Line, likely_cause
from crrlens.desk.payments import daily_payments
from crrlens.desk.result import DeskTable, check_level, marked
from crrlens.errors import CrrLensError, InputError, Note, Problem
from crrlens.metrics.holding import holder_named
from crrlens.metrics.memo import remembered
from crrlens.metrics.paths import month_hours, node_prices
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.settlement import Settlement
from crrlens.tables.calendar import ONE_DAY, month_dates, month_of, months_between
from crrlens.tables.diagnostics import SHOWN_OF_A_KIND

_KEYS = {
    "holder": ["holder"],
    "day": ["holder", "start_date", "end_date"],
    "crr": ["holder", "crr_id"],
    "line": ["holder", "crr_id", "start_date", "end_date"],
}
_MONEY = ["statement_usd", "payment_usd", "difference_usd"]
_FLAGS = ["before_offsets", "incomplete"]
_ALL = ""


def reconcile(result: Settlement, by: str = "holder", selection: Selection = EVERYTHING) -> DeskTable:
    """Each statement less our payment for the same dates and CRRs, the largest difference first.

    Where a holder has both totals and amounts by CRR for a date, the cut by CRR takes those by CRR and the
    others take the totals, so that nothing counts twice. Monthly make-whole falls on a month's last day.

    Args:
        result: The settlement of a case with `statements`. If it is of chosen months, only those are checked.
        by: `holder`, `day`, `crr` or `line`. An amount for several days stays one row by day.
        selection: Only its holders and period apply.

    Returns:
        `statement_usd`, `payment_usd`, `difference_usd`, the likely `cause` and its `reason`, and the
        `explanation`: the command that traces our payment. Amounts that only one side has are not in the
        difference: they are `unstated_usd` (our payment without a statement) and `unchecked_usd` (a statement
        for dates without prices).

    Raises:
        CrrLensError: The case has no `statements`, none is selected, or two for the same CRRs overlap.
    """
    check_level(by, _KEYS, "Statements")
    result.case.require("A check of statements", "statements")
    stated = result.case.table("statements")
    holders = [holder_named(name, stated["holder"], "statement") for name in selection.holders]
    lines = pd.concat(
        [_lines(result, holder) for holder in holders or stated["holder"].unique()], ignore_index=True
    )
    first, last = month_of(lines["start_date"]), month_of(lines["end_date"])
    lines = lines[(last >= (selection.first_month or "")) & (first <= (selection.last_month or "9999"))]
    if chosen := set(result.chosen_months or ()):
        spans = map(months_between, lines["start_date"], lines["end_date"])
        lines = lines.loc[[chosen.issuperset(months) for months in spans]]
    if lines.empty:
        raise CrrLensError("No statement falls in the period. Choose other months.")
    if by != "line":
        lines = lines[~lines["doubled"] | ((lines["crr_id"] != _ALL) == (by == "crr"))]
    table = _summed(lines, _KEYS[by])
    notes = []
    if by == "day" and (table["start_date"] != table["end_date"]).any():
        notes.append(Note("An amount for several days cannot be split among them, so it stands as one row."))
    if by == "crr" and table["crr_id"].isna().any():
        notes.append(
            Note("An amount for all of a holder's CRRs cannot be split among them, so its row names none.")
        )
    return marked(result.case, table, notes)


def _summed(lines: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A group takes the cause and the explanation of its largest difference."""
    stated, paid = lines["statement_usd"], lines["payment_usd"]
    lines = lines.assign(
        difference_usd=stated - paid,
        unstated_usd=paid.where(stated.isna()).fillna(0.0),
        unchecked_usd=stated.where(paid.isna()).fillna(0.0),
        differs=lines["cause"] != Cause.AGREES,
    )
    lines[_MONEY] = lines[_MONEY].mask(lines["difference_usd"].isna(), axis=0)
    lines["size"] = lines["difference_usd"].abs().where(lines["differs"]).fillna(0.0)
    groups = lines.sort_values(["size", "differs"], ascending=False, kind="stable").groupby(keys)
    table = groups[[*_MONEY, "unstated_usd", "unchecked_usd"]].sum(min_count=1)
    # A row with nothing to compare still shows the side that it has.
    for name, alone in (("statement_usd", "unchecked_usd"), ("payment_usd", "unstated_usd")):
        table[name] = table[name].fillna(table[alone].replace(0.0, np.nan))
    table = table.assign(lines=groups.size(), lines_differing=groups["differs"].sum())
    chief = groups[["cause", "reason", "explanation", "month", "subject"]].first()
    lead = ("The largest of " + table["lines_differing"].astype("str") + ", ").where(
        table["lines_differing"] > 1, ""
    )
    among_others = (table["lines"] > 1) & (table["lines_differing"] > 0)
    chief["reason"] = chief["reason"].mask(among_others, lead + chief.pop("subject") + ": " + chief["reason"])
    table = table.join(chief).join(groups[_FLAGS].any()).reset_index()
    if "crr_id" in table:
        table["crr_id"] = table["crr_id"].mask(table["crr_id"] == _ALL)
    order = np.lexsort(
        (table["lines_differing"] == 0, -table["difference_usd"].abs().round(2).fillna(AGREES_USD))
    )
    return table.take(order)


@remembered(256)
def _lines(result: Settlement, holder: str) -> pd.DataFrame:
    stated = result.case.table("statements")
    stated = stated[stated["holder"] == holder].fillna({"crr_id": _ALL}).sort_values(["crr_id", "start_date"])
    _check(stated)
    books = _Books(result, holder, result.lots[result.lots["holder"] == holder])
    books.prepare(stated)
    rows = [*stated.to_dict("records"), *_unstated(stated, books.lots)]
    lines = pd.DataFrame([row | books.checked(row) for row in rows])
    lines = lines[lines["statement_usd"].notna() | (lines["payment_usd"].abs() >= AGREES_USD)]
    is_total = (lines["crr_id"] == _ALL).to_numpy()
    doubled = np.zeros(len(lines), bool)
    for own in (is_total, ~is_total):
        others = lines[~own & lines["statement_usd"].notna()][["start_date", "end_date"]].drop_duplicates()
        starts, ends = (lines.loc[own, [name]].to_numpy() for name in ("start_date", "end_date"))
        doubled[own] = (
            (starts <= others["end_date"].to_numpy()) & (ends >= others["start_date"].to_numpy())
        ).any(axis=1)
    return lines.assign(doubled=doubled)


def _check(stated: pd.DataFrame) -> None:
    before = stated.groupby("crr_id")["end_date"].transform(lambda ends: ends.cummax().shift())
    faults = {
        "ends before it starts": stated["end_date"] < stated["start_date"],
        "overlaps an earlier one, and would count twice": stated["start_date"] <= before,
    }
    problems = [
        Problem(
            f"The row for {row.holder}, {row.crr_id or 'all CRRs'}, {row.start_date:%Y-%m-%d} to "
            f"{row.end_date:%Y-%m-%d} {fault}.",
            "Correct its dates, or keep only one amount for each date.",
            "statements",
        )
        for fault, rows in faults.items()
        for row in stated[rows].head(SHOWN_OF_A_KIND).itertuples()
    ]
    if problems:
        raise InputError(problems)


def _unstated(stated: pd.DataFrame, lots: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Days that statements skip within a month, and CRRs that a statement by CRR does not list."""
    blank = {"holder": stated["holder"].iloc[0], "statement_usd": np.nan}
    following = stated.groupby("crr_id")["start_date"].shift(-1)
    gaps = stated.assign(start_date=stated["end_date"] + ONE_DAY, end_date=following - ONE_DAY).dropna(
        subset="end_date"
    )
    in_month = month_of(gaps["start_date"] - ONE_DAY) == month_of(gaps["end_date"] + ONE_DAY)
    yield from (
        row | blank for row in gaps[in_month & (gaps["start_date"] <= gaps["end_date"])].to_dict("records")
    )
    by_crr = stated[stated["crr_id"] != _ALL]
    held = lots[lots["role"] == "held"]
    for month, own in held.groupby("month") if len(by_crr) else ():
        first, last = month_dates(str(month))
        if len(listed := by_crr[(by_crr["start_date"] <= last) & (by_crr["end_date"] >= first)]):
            dates = {
                "start_date": max(first, listed["start_date"].min()),
                "end_date": min(last, listed["end_date"].max()),
            }
            yield from (
                blank | dates | {"crr_id": crr_id}
                for crr_id in sorted({*own["crr_id"]} - {*listed["crr_id"]})
            )


@dataclass(frozen=True, eq=False)
class _Books:
    """Our side, for one holder. Days are worked out only where a line needs them."""

    result: Settlement
    holder: str
    lots: pd.DataFrame
    _daily: dict[tuple[str, str], pd.Series] = field(default_factory=dict)

    def prepare(self, stated: pd.DataFrame) -> None:
        """Settle each month again just once for all the lines that cover a part of it."""
        parts = stated[~(stated["start_date"].dt.is_month_start & stated["end_date"].dt.is_month_end)]
        for month, rows in parts.groupby(month_of(parts["start_date"])):
            self._work_out(str(month), list(rows["crr_id"].unique()))

    def checked(self, row: dict[str, Any]) -> dict[str, Any]:
        crr_id, first, last = row["crr_id"], row["start_date"], row["end_date"]
        months = months_between(first, last)
        lots = self._lots(crr_id, months)
        whole = first.is_month_start and last.is_month_end
        dates = " to ".join(
            dict.fromkeys(f"{day:%Y-%m}" if whole else f"{day:%Y-%m-%d}" for day in (first, last))
        )
        marks = self.result.month_marks[self.result.month_marks.index.isin(months)]
        early = bool(marks["before_offsets"].any())
        partly_funded = bool((marks["incomplete"] & marks["with_offsets"]).any())
        unpriced = self._unpriced_days(lots, first, last)
        held = lots[lots["role"] == "held"]
        payment = held["payment_usd"].sum() if whole else self._days(crr_id, first, last).sum()
        if (len(unpriced) > (last - first).days and not payment) or (
            len(held) and held["payment_usd"].isna().all()
        ):
            payment, cause, reason = np.nan, Cause.NO_PRICES, "We have no prices for these dates and CRRs."
        elif np.isnan(row["statement_usd"]):
            cause = Cause.MISSING_DAY if crr_id == _ALL or not whole else Cause.NO_STATEMENT
            reason = f"The statements have no amount for {crr_id or 'the holder'} for {dates}."
        elif abs(row["statement_usd"] - payment) < AGREES_USD:
            cause, reason = Cause.AGREES, ""
        elif lots.empty:
            cause, reason = (
                Cause.NOT_HELD,
                f"Our holdings have no {crr_id or 'CRR'} for this holder on these dates.",
            )
        else:
            days = self._days(crr_id, first, last)
            cause, reason = likely_cause(
                Line(
                    row["statement_usd"],
                    payment,
                    lots if whole else lots.iloc[:0],
                    days,
                    unpriced,
                    early or partly_funded,
                )
            )
        valued = held.dropna(subset="payment_usd")["month"].unique()
        subject = ["--crr", crr_id] if crr_id else ["--holder", self.holder]
        command = [
            "crrlens",
            "explain",
            *subject,
            *(part for each in valued for part in ("--month", each)),
            "--by",
            "day",
        ]
        return {
            "payment_usd": payment,
            "cause": cause.value,
            "reason": reason,
            "explanation": shlex.join(command) if len(valued) else "",
            "month": months[0],
            "subject": f"{crr_id} in {dates}" if crr_id else dates,
            "before_offsets": early,
            "incomplete": bool(len(unpriced) or partly_funded or np.isnan(row["statement_usd"])),
        }

    def _lots(self, crr_id: str, months: list[str]) -> pd.DataFrame:
        """A CRR's own lots, and the sales out of it."""
        lots = self.lots[self.lots["month"].isin(months)]
        if crr_id == _ALL:
            return lots
        return lots[(lots["crr_id"] == crr_id) | ((lots["sold_crr_id"] == crr_id) & (lots["role"] == "sale"))]

    def _days(self, crr_id: str, first: pd.Timestamp, last: pd.Timestamp) -> pd.Series:
        months = months_between(first, last)
        for month in months:
            self._work_out(month, [crr_id])
        return pd.concat([self._daily[month, crr_id] for month in months]).loc[first:last]

    def _work_out(self, month: str, crr_ids: list[str]) -> None:
        groups = {}
        for crr_id in (each for each in crr_ids if (month, each) not in self._daily):
            self._daily[month, crr_id] = pd.Series(0.0, pd.date_range(*month_dates(month), unit="us"))
            if len(held := self._lots(crr_id, [month]).query("role == 'held'").dropna(subset="payment_usd")):
                groups[crr_id] = self.result.lots.index.isin(held.index)
        if groups:
            found = daily_payments(self.result, month, groups)
            self._daily.update({(month, crr_id): usd for crr_id, usd in found.items()})

    def _unpriced_days(self, lots: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> pd.Series:
        """The dates outside the day-ahead data, and those on which one of the lots lacks a price."""
        case, dates = self.result.case, pd.Series(pd.date_range(first, last, unit="us"))
        lacking = ~dates.between(*case.covered_dates or (last + ONE_DAY, first))
        for month, own in lots[(lots["role"] == "held") & (lots["hours_missing"] > 0)].groupby("month"):
            hours = month_hours(case, [str(month)])
            prices = node_prices(case, str(month)).reindex(columns=sorted({*own["source"], *own["sink"]}))
            blank = prices.isna().any(axis=1).to_numpy() & hours["time_of_use"].isin(own["time_of_use"])
            lacking |= dates.isin(hours.loc[blank, "date"])
        return dates[lacking].reset_index(drop=True)
