"""CRRs that deficit offsets turned from a payment into a charge (2020 report, 8.2)."""

import pandas as pd

from crrlens.metrics import Selection, reversals
from crrlens.monitoring.screens.evidence import Destination, Evidence, Screen, dollars
from crrlens.tables.diagnostics import counted


def _months(evidence: Evidence) -> list[str]:
    detail = "Offsets take every CRR in the market, flows and true shift factors."
    known = ~evidence.result.months["before_offsets"]
    return evidence.months_where(known, "constraints", "shift_factors", detail=detail)


def _find(evidence: Evidence, months: list[str]) -> pd.DataFrame:
    crrs = reversals(evidence.result, "crr", Selection(months[0], months[-1]))
    holders = evidence.case.table("crrs").set_index("crr_id")["holder"]
    leads = (
        crrs.assign(holder=crrs["crr_id"].map(holders))
        .groupby(["month", "holder"], as_index=False)
        .agg(
            crrs=("crr_id", "size"),
            worth_usd=("notional_usd", "sum"),
            charge_usd=("payment_usd", "sum"),
            amount_usd=("deficit_usd", "sum"),
        )
    )
    leads = leads[evidence.is_large(leads)]
    reasons = [
        f"Offsets of {dollars(lead.amount_usd)} turned {counted(lead.crrs, 'CRR')} of {lead.holder}, worth "
        f"{dollars(lead.worth_usd)}, into a charge of {dollars(lead.charge_usd)}."
        for lead in leads.itertuples()
    ]
    return leads.assign(name=leads["holder"], reason=reasons)


SCREEN = Screen(
    "reversed_payments",
    "Reversed by offsets",
    "A holder's CRRs had a positive value for the month, and were charged once their deficits were taken off.",
    "The offsets on those CRRs",
    _months,
    _find,
    Destination("adequacy", "The reversed CRRs", {"holder": "holder"}, "reversals"),
)
