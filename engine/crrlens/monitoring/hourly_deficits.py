"""How far each constraint's rent fell short in each hour: from a settlement, or else as CAISO published it."""

from dataclasses import dataclass

import pandas as pd

from crrlens.errors import Level, Mark, MissingTableError, Note
from crrlens.metrics.memo import remembered
from crrlens.settlement import Settlement
from crrlens.settlement.columns import CONSTRAINT
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates, month_of
from crrlens.tables.diagnostics import some_of

Market = Settlement | Case
_KEY = ["month", "interval_start", *CONSTRAINT]


def case_of(market: Market) -> Case:
    return market.case if isinstance(market, Settlement) else market


def market_marks(market: Market) -> tuple[Mark, ...]:
    """The marks of figures that are the whole market's, whichever CRRs the case holds."""
    return tuple(mark for mark in case_of(market).marks if mark is Mark.SYNTHETIC)


@dataclass(frozen=True, eq=False)
class HourlyDeficits:
    """`hours` has `short_usd`, revenue adequacy with its sign turned, by month, hour and constraint.

    `known` has every hour for which it is known. The `published` months are taken from `published_offsets`.
    """

    hours: pd.DataFrame
    known: pd.DataFrame
    published: list[str]

    @property
    def months(self) -> list[str]:
        return list(self.known["month"].unique())

    def partial_months(self, case: Case) -> list[str]:
        """The months that are known for only some of their hours."""
        counts = self.known.groupby("month").size()
        return [
            month for month, count in counts.items() if count < len(case.calendar.hours(*month_dates(month)))
        ]

    def notes(self, months: list[str]) -> tuple[Note, ...]:
        if not (used := [month for month in months if month in self.published]):
            return ()
        text = (
            f"The rent is not known in {some_of(used)}, so the deficits there are CAISO's published offsets."
        )
        return (Note(text, Level.INFO),)


@remembered()
def hourly_deficits(market: Market) -> HourlyDeficits:
    case = case_of(market)
    parts = [_settled(market)] if isinstance(market, Settlement) else []
    own = {month for _, known in parts for month in known["month"].unique()}
    if case.has("published_offsets"):
        parts.append(_published(case, own))
    if not (parts := [(hours, known) for hours, known in parts if len(known)]):
        missing = [name for name in ("crrs", "constraints", "shift_factors") if not case.has(name)]
        detail = "The rent takes every CRR in the market, flows and true shift factors. Or add `published_offsets`."
        raise MissingTableError("A constraint's deficit", missing or ["published_offsets"], detail)
    hours, known = (
        pd.concat(tables).sort_values("interval_start", kind="stable", ignore_index=True)
        for tables in zip(*parts, strict=True)
    )
    return HourlyDeficits(hours, known, sorted(set(known["month"].unique()) - own))


def _settled(result: Settlement) -> tuple[pd.DataFrame, pd.DataFrame]:
    months = list(result.months.loc[result.months["rent_known"], "month"])
    hours = result.hours[result.hours["month"].isin(months)]
    available = hours["rent_usd"] - hours["existing_rights_usd"] + hours["clawback_usd"]
    known = _hours_within(result.case, "constraints", months)
    return hours[_KEY].assign(short_usd=hours["notional_usd"] - available), known


def _published(case: Case, settled: set[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = case.table("published_offsets")
    rows = rows.assign(month=month_of(case.calendar.trade_dates(rows["interval_start"])))
    rows = rows[~rows["month"].isin(settled)]
    known = _hours_within(case, "published_offsets", list(rows["month"].unique()))
    return rows[_KEY].assign(short_usd=0.0 - rows["offset_usd"]), known


def _hours_within(case: Case, table: str, months: list[str]) -> pd.DataFrame:
    """The hours of some months, from a table's first date to its last."""
    dates = case.dates(table)
    if dates is None:
        return pd.DataFrame(columns=["month", "interval_start"])
    hours = case.calendar.hours(*dates)
    return hours.loc[hours["month"].isin(months), ["month", "interval_start"]]
