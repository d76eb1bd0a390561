"""A constraint whose rent falls short again and again."""

import pandas as pd

from crrlens.errors import CrrLensError
from crrlens.monitoring.hourly_deficits import hourly_deficits
from crrlens.monitoring.screens.evidence import Evidence, Screen, dollars
from crrlens.settlement import UNATTRIBUTED
from crrlens.settlement.columns import CONSTRAINT

LEAST_MONTHS, WINDOW_MONTHS = 3, 6


def months_recalled(month: str) -> list[str]:
    """The months whose deficits the screen of one month takes into account."""
    return [str(each) for each in pd.period_range(end=month, periods=WINDOW_MONTHS, freq="M")]


def _months(evidence: Evidence) -> list[str]:
    known = set(hourly_deficits(evidence.market).months)
    months = [
        each
        for each in evidence.months_with_deficits()
        if len(known & {*months_recalled(each)}) >= LEAST_MONTHS
    ]
    if not months:
        raise CrrLensError(f"This screen needs the deficits of {LEAST_MONTHS} months. Add earlier months.")
    return months


def _find(evidence: Evidence, months: list[str]) -> pd.DataFrame:
    deficits = hourly_deficits(evidence.market)
    rows = deficits.hours.groupby(["month", *CONSTRAINT], as_index=False).agg(amount_usd=("short_usd", "sum"))
    short = rows[evidence.is_large(rows) & (rows["constraint_id"] != UNATTRIBUTED)]
    windows = pd.DataFrame(
        [
            (month, earlier)
            for month in months
            for earlier in months_recalled(month)
            if earlier in deficits.months
        ],
        columns=["month", "earlier"],
    )
    past = windows.merge(short.rename(columns={"month": "earlier"})).groupby(["month", *CONSTRAINT])
    leads = short.merge(past["amount_usd"].agg(times="size", all_usd="sum").reset_index())
    leads = leads[leads["times"] >= LEAST_MONTHS]
    leads = leads.assign(name=evidence.labels(leads), seen=leads["month"].map(windows.value_counts("month")))
    reasons = [
        f"Rent on {lead.name} fell {dollars(lead.amount_usd)} short of its CRRs. It was short in {lead.times} "
        f"of the last {lead.seen} months, by {dollars(lead.all_usd)} in all."
        for lead in leads.itertuples()
    ]
    return leads.assign(reason=reasons)


SCREEN = Screen(
    "repeated_shortfall",
    "Short again and again",
    f"A constraint's rent fell short of its CRRs this month, and in {LEAST_MONTHS} or more of the last "
    f"{WINDOW_MONTHS}.",
    "This month's shortage of rent",
    _months,
    _find,
)
