"""How is the market doing?"""

from functools import partial
from typing import Any

import streamlit as st

from crrlens_app import frame
from crrlens_app.frame.drills import drill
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
    with_rent, with_trades = has_rent(context), has_trades(context)
    trend = partial(
        frame.show, views.trend, context, **_open_month("adequacy" if with_rent else "participants")
    )
    flow = partial(frame.show, money_flows.money_flow, context)
    holders = partial(frame.show, views.cost_and_payout, context, **drill("holder"))
    auctions = partial(frame.show, views.auction_trend, context, **_open_month("efficiency"))
    first, *rest = [trend, flow] if with_rent else [holders, trend] if with_trades else [trend]
    rest += [auctions] * with_trades
    left, right = st.columns([3, 2])
    with left:
        first()
    with right:
        frame.show(views.findings, context)
    for column, draw in zip(st.columns(len(rest)) if rest else (), rest, strict=True):
        with column:
            draw()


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
    left, right = st.columns([3, 2])
    with left:
        frame.show(views.tables_held, context)
    with right:
        frame.show(views.analyses, context)
