"""Where the money came from, and where it went."""

import pandas as pd

from crrlens import metrics
from crrlens.metrics.paths import in_period
from crrlens.metrics.rollup import rolled_up
from crrlens.settlement.balancing import load_account
from crrlens.settlement.completeness import lacks_sales
from crrlens_app.charts import Flow
from crrlens_app.views.context import Context, view
from crrlens_app.views.wording import by_sign

_ENDS = ("to_account", "from_account")
_AS_FUND = {"balancing_account": "fund"}
_CHAINS = (("rent", "fund", "rent"), ("buyers", "auctions", "buyers"), ("balancing_account", "load", "load"))
_ACCOUNTS = metrics.ACCOUNTS | {
    "buyers": "Auction revenue",
    "load": "Load (ratepayers)",
    "holders": "CRR holders",
    "fund": "All funds",
}
_ACCOUNT_COLOURS = {
    "rent": "rent",
    "buyers": "auction_revenue",
    "sellers": "sky",
    "existing_rights": "existing_rights",
    "holders": "payment",
    "load": "purple",
}


@view
def money_flow(context: Context) -> Flow:
    """Of the whole market. Load gets what is left, or makes up what is missing."""
    links = context.metric(metrics.money_flows)
    priced = not context.total["unpriced_crr_months"] or "load" in set(links[list(_ENDS)].stack())
    unlisted = lacks_sales(context.case)
    priced, why = (
        priced and not unlisted,
        "the inventory lists no sales" if unlisted else "some trades have no price",
    )
    account = context.keep(("load account", context.policy), lambda: load_account(context.settlement))
    column, what = ("demand_credit_usd", "rent and auction revenue") if priced else ("demand_usd", "rent")
    left = rolled_up(in_period(account, context.selection))[column].iloc[0]
    sources = "rent and auctions" if priced else "rent"
    return Flow(
        title=by_sign(
            left,
            f"After all CRRs were paid, {{}} of {what} was left for load",
            f"The {what} did not pay for the CRRs: load made up {{}}",
            f"The CRRs took all of the {what}",
        ),
        subtitle=f"From {sources} to CRR holders and load, {context.period_of(context.rent_months)}",
        note="" if priced else f"The auctions are left out, since {why}.",
        data=_named_links(links),
        source="from_account",
        target="to_account",
        value="amount_usd",
        colours={name: _ACCOUNT_COLOURS.get(account, "neutral") for account, name in _ACCOUNTS.items()},
        height=320,
    )


def _named_links(links: pd.DataFrame) -> pd.DataFrame:
    """Holders stand by type. An account that only passes on what one other gave it is drawn as one with it."""
    typed = ~links["participant_type"].isin(["", "unknown"])
    ends = {
        end: links[end].mask(typed & (links[end] == "holders"), links["participant_type"]) for end in _ENDS
    }
    rows = links.assign(**ends).groupby(list(_ENDS[::-1]), as_index=False, sort=False)["amount_usd"].sum()
    # Buyers of one type may pay while those of another are paid. One net link stands for them all.
    usd = dict(
        zip(zip(rows["from_account"], rows["to_account"], strict=True), rows["amount_usd"], strict=True)
    )
    net = {(a, b): own - usd.get((b, a), 0.0) for (a, b), own in usd.items() if own > usd.get((b, a), 0.0)}
    if {("load", "balancing_account"), ("balancing_account", "fund")} <= set(
        net
    ):  # the account only passes on
        del net["balancing_account", "fund"]
        net = {(_AS_FUND.get(a, a), _AS_FUND.get(b, b)): own for (a, b), own in net.items()}
    for first, second, kept in _CHAINS:
        others = [(a, b) for a, b in net if (a == first) != (b == second)]
        if (first, second) in net and not others:
            del net[first, second]
            merged = {first: kept, second: kept}
            net = {(merged.get(a, a), merged.get(b, b)): own for (a, b), own in net.items()}
    named = [(_ACCOUNTS.get(a, a), _ACCOUNTS.get(b, b), own) for (a, b), own in net.items()]
    return pd.DataFrame(named, columns=["from_account", "to_account", "amount_usd"])
