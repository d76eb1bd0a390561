"""An outage that the auction is not known to have modelled, while its constraints ran short."""

import pandas as pd

from crrlens.monitoring.outage_deficits import outage_deficits
from crrlens.monitoring.outage_reports import STATUS_IN_WORDS
from crrlens.monitoring.screens.evidence import Destination, Evidence, Screen, dollars
from crrlens.tables.diagnostics import counted


def _months(evidence: Evidence) -> list[str]:
    evidence.case.require("This screen", "outages")
    return evidence.months_with_deficits()


def _find(evidence: Evidence, months: list[str]) -> pd.DataFrame:
    deficits = outage_deficits(evidence.market)
    columns = ["constraint_id", "constraint_label", "outage_status", "days_late"]
    left_out = deficits.outages.loc[~deficits.outages["in_auction"], columns]
    leads = deficits.months.rename(columns={"coincident_deficit_usd": "amount_usd"})
    leads = leads[leads["month"].isin(months) & evidence.is_large(leads)].join(
        left_out, on="outage", how="inner"
    )
    reasons = [
        f"Rent fell {dollars(lead.amount_usd)} short during an outage of {lead.constraint_label}, which "
        f"{_reporting(lead.outage_status, lead.days_late)}."
        for lead in leads.itertuples()
    ]
    return leads.assign(name=leads["constraint_label"], reason=reasons)


def _reporting(status: str, days_late: float) -> str:
    if status == "late":
        delay = counted(int(days_late), "day") if days_late >= 1 else "less than a day"
        return f"was reported {delay} after the auction's deadline"
    return STATUS_IN_WORDS[status]


SCREEN = Screen(
    "outage_shortfall",
    "Short during an outage",
    "An outage is not flagged as modelled in the auction, and its constraints were short while it lasted.",
    "That shortage in the month, a coincidence in time",
    _months,
    _find,
    Destination("monitor", "The month's outages", {}, "outages"),
)
