"""A path that was bought at next to nothing and paid much."""

import pandas as pd

from crrlens.monitoring.screens.evidence import Destination, Evidence, Screen, dollars
from crrlens.tables.diagnostics import counted

# The 2018 filing and the 2020 report both call prices within 25 cents of zero low.
MOST_PRICE_USD_PER_MWH = 0.25
LEAST_PAYMENT_USD_PER_MWH = 1.0


def _months(evidence: Evidence) -> list[str]:
    """A month without purchases has no lead. One whose purchases all lack a price cannot be judged."""
    priced = evidence.purchases.groupby("month")["trade_revenue_usd"].count()
    return evidence.months_where(evidence.result.months["month"].map(priced) != 0, "auction_prices")


def _find(evidence: Evidence, months: list[str]) -> pd.DataFrame:
    lots = evidence.purchases.assign(mwh=lambda lots: lots["mw"] * lots["hours"])
    cheap = lots[lots["trade_revenue_usd"].abs() <= MOST_PRICE_USD_PER_MWH * lots["mwh"]]
    leads = cheap.groupby(["month", "source", "sink"], as_index=False).agg(
        holders=("holder", "nunique"),
        mwh=("mwh", "sum"),
        cost_usd=("trade_revenue_usd", "sum"),
        paid_usd=("payment_usd", "sum"),
    )
    leads = leads.assign(amount_usd=leads["paid_usd"] - leads["cost_usd"])
    leads = leads[evidence.is_large(leads) & (leads["paid_usd"] >= LEAST_PAYMENT_USD_PER_MWH * leads["mwh"])]
    leads = leads.assign(name=leads["source"] + " to " + leads["sink"])
    reasons = [
        f"{lead.name} was {_price(lead.cost_usd)} by {counted(lead.holders, 'holder')} and paid "
        f"{dollars(lead.paid_usd)}, or ${lead.paid_usd / lead.mwh:,.2f}/MWh."
        for lead in leads.itertuples()
    ]
    return leads.assign(reason=reasons)


def _price(cost_usd: float) -> str:
    if round(cost_usd) < 0:
        return f"taken for a credit of {dollars(cost_usd)}"
    return f"bought for {dollars(cost_usd)}"


SCREEN = Screen(
    "cheap_path",
    "Cheap path that paid much",
    f"CRRs on a path were bought within ${MOST_PRICE_USD_PER_MWH:.2f}/MWh of zero, and paid "
    f"${LEAST_PAYMENT_USD_PER_MWH:.2f}/MWh or more.",
    "Their payments less their cost",
    _months,
    _find,
    Destination("paths", "The path", {"source": "source", "sink": "sink"}),
)
