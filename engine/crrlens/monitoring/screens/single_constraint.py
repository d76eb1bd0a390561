"""A holder whose profit at auction hangs on one constraint."""

import pandas as pd

from crrlens.monitoring.screens import cheap_path
from crrlens.monitoring.screens.evidence import Destination, Evidence, Screen, dollars

LEAST_SHARE = 2 / 3
LEAST_OTHERS, LEAST_EXCESS = 3, 0.2
_KEY = ["month", "holder"]


def _months(evidence: Evidence) -> list[str]:
    months = evidence.result.months["month"]
    known = months.isin(evidence.months_by_constraint()) & months.isin(cheap_path.SCREEN.months(evidence))
    return evidence.months_where(known, "auction_prices")


def _find(evidence: Evidence, months: list[str]) -> pd.DataFrame:
    lots, parts = evidence.purchases, evidence.purchases_by_constraint
    profit = (lots["payment_usd"] - lots["trade_revenue_usd"]).groupby([lots[name] for name in _KEY]).sum()
    parts = parts[parts["trade_class"] != "buy_unpriced"]
    parts = parts.groupby([*_KEY, "constraint_id"], as_index=False)["payment_usd"].sum()
    gains = parts[parts["month"].isin(months) & (parts["payment_usd"] > 0)]
    gains = gains.assign(share=gains["payment_usd"] / gains.groupby(_KEY)["payment_usd"].transform("sum"))
    leads = gains[gains["share"] >= LEAST_SHARE].join(profit.rename("amount_usd"), on=_KEY)
    leads = leads[evidence.is_large(leads) & (leads["payment_usd"] >= LEAST_SHARE * leads["amount_usd"])]
    leads = leads[~_is_like_the_market(leads, gains)]
    leads = leads.assign(name=leads["holder"], label=evidence.labels(leads))
    reasons = [
        f"{lead.holder} made {dollars(lead.amount_usd)} on the CRRs that it bought. {lead.label} paid them "
        f"{dollars(lead.payment_usd)}, which is {lead.share:.0%} of their gains on all constraints."
        for lead in leads.itertuples()
    ]
    return leads.assign(reason=reasons)


def _is_like_the_market(leads: pd.DataFrame, gains: pd.DataFrame) -> pd.Series:
    """In a month when one constraint pays every buyer, depending on it sets nobody apart."""
    own, on_it, on_all = (
        gains.groupby(key)["payment_usd"].transform("sum")
        for key in (_KEY, ["month", "constraint_id"], "month")
    )
    others_share = (on_it - gains["payment_usd"]) / (on_all - own)
    others = gains.groupby("month")["holder"].transform("nunique") - 1
    return ((others >= LEAST_OTHERS) & (gains["share"] < others_share + LEAST_EXCESS))[leads.index]


SCREEN = Screen(
    "single_constraint",
    "Profit on one constraint",
    "A holder's purchases made a profit, and one element gave two thirds or more of their gains on all "
    "constraints. Among four buyers or more, that share is also 20 points above the others'.",
    "The purchases' payments less their cost",
    _months,
    _find,
    Destination("participants", "The holder's statement", {"participant": "holder"}),
)
