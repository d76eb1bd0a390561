"""An outage that was reported too late for the auction, while its constraints ran a deficit."""

import math

import pandas as pd

from crrlens.errors import MissingTableError
from crrlens.monitoring.outage_deficits import outage_deficits
from crrlens.monitoring.outage_reports import outage_list
from crrlens.monitoring.screens.evidence import Evidence, Screen, dollars
from crrlens.tables.diagnostics import counted


def _months(evidence: Evidence) -> list[str]:
    evidence.case.require("This screen", "outages")
    statuses = set(outage_list(evidence.case)["outage_status"])
    if statuses & {"unclassified", "no_submission_time"} and not statuses & {"late", "timely"}:
        detail = "Fill its `submitted_at`, `planned` and `voltage_kv`."
        raise MissingTableError("This screen", ["outages"], detail)
    return evidence.months_with_deficits()


def _find(evidence: Evidence, months: list[str]) -> pd.DataFrame:
    deficits = outage_deficits(evidence.market)
    late = deficits.outages[deficits.outages["outage_status"] == "late"]
    leads = deficits.months.rename(columns={"coincident_deficit_usd": "amount_usd"}).join(
        late[["constraint_id", "constraint_label", "days_late"]], on="outage", how="inner"
    )
    leads = leads[leads["month"].isin(months) & evidence.is_large(leads)]
    reasons = [
        f"An outage of {lead.constraint_label} was reported {counted(math.ceil(lead.days_late), 'day')} after "
        f"the auction's deadline. Rent on its constraints fell {dollars(lead.amount_usd)} short while it lasted."
        for lead in leads.itertuples()
    ]
    return leads.assign(name=leads["constraint_label"], reason=reasons)


SCREEN = Screen(
    "late_outage",
    "Late outage",
    "An outage was reported late, and its constraints were short while it lasted.",
    "That shortage in the month: a coincidence in time",
    _months,
    _find,
)
