"""How far each constraint's rent fell short in each hour: from a settlement, or else as CAISO published it."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from crrlens.errors import Level, Mark, MissingTableError, Note
from crrlens.metrics.memo import remembered
from crrlens.settlement import Settlement
from crrlens.settlement.columns import CONSTRAINT
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates, month_of
from crrlens.tables.coverage import market_change_notes
from crrlens.tables.diagnostics import some_of

Market = Settlement | Case
_KEY = ["month", "interval_start", *CONSTRAINT]


def case_of(market: Market) -> Case:
    return market.case if isinstance(market, Settlement) else market


def market_marks(market: Market) -> tuple[Mark, ...]:
    """The marks of figures that are the whole market's. Only a settlement's own rent can be an estimate."""
    kept = [Mark.SYNTHETIC]
    if isinstance(market, Settlement) and market.months["rent_known"].any():
        kept.append(Mark.ESTIMATED)
    return tuple(mark for mark in case_of(market).marks if mark in kept)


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

    def notes(self, months: list[str]) -> tuple[Note, ...]:
        later = market_change_notes(month_dates(months[-1])[0]) if months else ()
        if not (used := [month for month in months if month in self.published]):
            return later
        text = (
            f"The rent is not known in {some_of(used)}, so the deficits there are CAISO's published offsets."
        )
        return (Note(text, Level.INFO), *later)


@remembered()
def hourly_deficits(market: Market) -> HourlyDeficits:
    case = case_of(market)
    parts = [_settled(market)] if isinstance(market, Settlement) else []
    own = {month for _, known in parts for month in known["month"].unique()}
    if case.has("published_offsets"):
        parts.append(_published(case, own))
    if not (parts := [(hours, known) for hours, known in parts if len(known)]):
        missing = [name for name in ("crrs", "constraints", "shift_factors") if not case.has(name)]
        detail = "The rent takes every CRR in the market, with flows. Or add `published_offsets`."
        raise MissingTableError("A constraint's deficit", missing or ["published_offsets"], detail)
    hours, known = (
        pd.concat(tables).sort_values("interval_start", kind="stable", ignore_index=True)
        for tables in zip(*parts, strict=True)
    )
    return HourlyDeficits(hours, known, sorted(set(known["month"].unique()) - own))


def _settled(result: Settlement) -> tuple[pd.DataFrame, pd.DataFrame]:
    days = result.days[result.days["rent_known"] & ~result.days["lacks_constraints"]]
    hours = result.hours[result.hours["date"].isin(result.days.loc[result.days["rent_known"], "date"])]
    clawback = hours["clawback_usd"].fillna(0.0)  # a rebuilt market's rent already has it
    available = hours["rent_usd"] - hours["existing_rights_usd"] + clawback
    known = _hours_of(result.case, days["date"])
    return hours[_KEY].assign(short_usd=hours["notional_usd"] - available), known


def _published(case: Case, settled: set[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = case.table("published_offsets")
    dates = case.calendar.trade_dates(rows["interval_start"])
    rows = rows.assign(month=month_of(dates), date=dates)
    rows = rows[~rows["month"].isin(settled)]
    known = _hours_of(case, rows["date"])
    return rows[_KEY].assign(short_usd=0.0 - rows["offset_usd"]), known


def _hours_of(case: Case, dates: pd.Series) -> pd.DataFrame:
    if dates.empty:
        return pd.DataFrame(columns=["month", "interval_start"])
    hours = case.calendar.hours(dates.min(), dates.max())
    return hours.loc[hours["date"].isin(dates.unique()), ["month", "interval_start"]]


def partial_months(market: Market) -> list[str]:
    """The months whose figures by constraint rest on incomplete data."""
    months = set[str]()
    if isinstance(market, Settlement):
        months |= set(market.month_marks.index[market.month_marks["split_incomplete"]])
    with suppress(MissingTableError):
        deficits = hourly_deficits(market)
        for month, count in deficits.known.groupby("month").size().items():
            if month in deficits.published and count < len(
                case_of(market).calendar.hours(*month_dates(month))
            ):
                months.add(month)
    return sorted(months)
