"""A constraint that binds day-ahead but in no auction (2018 filing, Attachment C, Table 7)."""

import numpy as np
import pandas as pd

from crrlens.metrics.paths import by_month
from crrlens.monitoring.screens.evidence import Evidence, Screen, dollars
from crrlens.tables.diagnostics import counted

_KEY = ["month", "constraint_id"]


def _auction_limits(evidence: Evidence) -> pd.DataFrame:
    """The rows of `auction_constraints`, once for each month of their term."""
    evidence.case.require("This screen", "auction_constraints")
    return by_month(evidence.case, evidence.case.table("auction_constraints"))


def _months(evidence: Evidence) -> list[str]:
    months = evidence.result.months["month"]
    known = months.isin(evidence.months_by_constraint()) & months.isin(_auction_limits(evidence)["month"])
    return evidence.months_where(known, "auction_constraints")


def _find(evidence: Evidence, months: list[str]) -> pd.DataFrame:
    limits, hours = _auction_limits(evidence), evidence.result.hours
    limits = (
        limits.assign(bound=limits["shadow_price_usd_per_mw"] != 0).groupby(_KEY)[["bound", "enforced"]].any()
    )
    paid = evidence.purchases_by_constraint.groupby(_KEY, as_index=False).agg(
        amount_usd=("payment_usd", "sum")
    )
    leads = paid[paid["month"].isin(months) & evidence.is_large(paid)].join(limits, on=_KEY)
    leads = leads[leads["bound"].ne(True)]
    leads = leads.join(hours.groupby(_KEY)["interval_start"].nunique().rename("hours"), on=_KEY)
    treatment = np.where(leads["enforced"].eq(False), "was enforced", "bound")
    leads = leads.assign(name=evidence.labels(leads), treatment=treatment)
    reasons = [
        f"{lead.name} bound for {counted(lead.hours, 'hour')} day-ahead and paid auctioned CRRs "
        f"{dollars(lead.amount_usd)}, but {lead.treatment} in none of the month's "
        "auctions, so it cost the buyers nothing."
        for lead in leads.itertuples()
    ]
    return leads.assign(reason=reasons)


SCREEN = Screen(
    "unpriced_constraint",
    "Never binds in the auction",
    "An element bound day-ahead, but under no contingency in any auction whose term covers the month.",
    "What it paid to auctioned CRRs",
    _months,
    _find,
)
