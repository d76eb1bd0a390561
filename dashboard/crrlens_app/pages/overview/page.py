"""How is the market doing?"""

from typing import Any

import streamlit as st

from crrlens_app import frame
from crrlens_app.frame import card
from crrlens_app.pages.data.views import inputs
from crrlens_app.pages.overview.views import key_figures as views
from crrlens_app.pages.overview.views import money_flows
from crrlens_app.views.context import Context
from crrlens_app.views.scope import has_rent, has_trades

FIRST_VIEWS = (views.headline, views.trend, views.findings, money_flows.money_flow, views.auction_trend)


def render(context: Context) -> None:
    if not context.case.has("crrs"):
        _without_crrs(context)
        return
    context.require_crrs()
    frame.show(views.headline, context)
    findings = card(views.findings, context)
    auctions = (
        card(views.auction_trend, context, **_open_month("efficiency")) if has_trades(context) else None
    )
    trend = card(views.trend, context, **_open_month("adequacy" if has_rent(context) else "participants"))
    if has_rent(context):
        frame.row(trend, findings, widths=(3, 2))
        frame.row(card(money_flows.money_flow, context), auctions)
    elif auctions:
        frame.row(card(views.cost_and_payout, context), findings, widths=(3, 2))
        frame.row(trend, auctions)
    else:
        frame.row(trend, findings, widths=(3, 2))


def _open_month(page: str) -> dict[str, Any]:
    return {
        "hint": "Click a month to open it.",
        "on_click": lambda row: frame.go_to(page, period=row["month"]),
    }


def _without_crrs(context: Context) -> None:
    frame.say(
        "This case has no CRRs, so there is nothing to settle. The Paths page shows what any path has cost and "
        "paid. For results by holder, add your holdings (`crrs`) on the Data page."
    )
    with st.container(horizontal=True):
        frame.link("See what a path has been worth", "paths")
        frame.link("Add holdings", "data")
    frame.show(views.contents, context)
    frame.row(card(inputs.tables, context), card(inputs.analyses, context), widths=(3, 2))
