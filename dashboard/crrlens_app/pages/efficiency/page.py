"""What did a dollar of payout cost?"""

import streamlit as st

from crrlens_app import frame
from crrlens_app.frame.drills import drill
from crrlens_app.pages.efficiency.views import auction_limits, volumes
from crrlens_app.pages.efficiency.views import shortfall as views
from crrlens_app.views.context import Context

FIRST_VIEWS = (
    views.headline,
    views.cost_over_time,
    views.revenue_and_payments,
    auction_limits.shortfall_by_constraint,
)


def render(context: Context) -> None:
    views.require_trades(context)
    frame.show(views.headline, context)
    tabs = {
        "time": ("Over time", _over_time),
        "constraint": ("Constraints", _constraints),
        "holder": ("Participants", _participants),
        "product": ("Terms and prices", _products),
        "path": ("Kinds of path", _kinds_of_path),
        "volume": ("Bids and awards", _volume),
    }
    _, draw = tabs[frame.tabs("by", {name: label for name, (label, _) in tabs.items()})]
    draw(context)


def _over_time(context: Context) -> None:
    left, right = st.columns([2, 3])
    with left:
        frame.show(views.cost_over_time, context)
    with right:
        frame.show(views.revenue_and_payments, context, **drill("month"))
    frame.show(views.ways_of_counting, context)


def _constraints(context: Context) -> None:
    if not auction_limits.has_auction_limits(context):
        frame.show(auction_limits.shortfall_by_constraint, context, **drill("constraint"))
        frame.show(auction_limits.shortfall_by_status, context)
        return
    left, right = st.columns([4, 3])
    with left:
        frame.show(auction_limits.shortfall_by_constraint, context, **drill("constraint"))
    with right:
        frame.show(auction_limits.shortfall_by_status, context)
    frame.show(auction_limits.not_enforced, context, **drill("constraint"))
    frame.show(auction_limits.limits, context, **drill("constraint"))
    frame.show(views.shortfall_table, context, "constraint", **drill("constraint"))


def _participants(context: Context) -> None:
    typed = context.case.has("participants") and len(context.selection.participant_types) != 1
    left, right = st.columns(2)
    with left:
        first = "participant_type" if typed else "holder"
        frame.show(views.shortfall_by, context, first, **drill(first))
    with right:
        frame.show(views.shortfall_by if typed else views.cost_by, context, "holder", **drill("holder"))
    frame.show(views.shortfall_table, context, "holder", **drill("holder"))


def _products(context: Context) -> None:
    for dimension in ("price_band", "term", "trade_class"):
        _both_sides(context, dimension)


def _kinds_of_path(context: Context) -> None:
    frame.show(views.shortfall_by_node_types, context)
    _both_sides(context, "delivery")


def _volume(context: Context) -> None:
    if context.case.has("bids"):
        left, right = st.columns([3, 2])
        with left:
            frame.show(volumes.bid_and_cleared, context, **drill("month"))
        with right:
            frame.show(volumes.bidders, context)
    left, right = st.columns([3, 2])
    with left:
        frame.show(volumes.awards_by_month, context, **drill("month"))
    with right:
        frame.show(volumes.awards_by_price, context)
    frame.show(volumes.bid_and_cleared, context, "sell", **drill("month"))


def _both_sides(context: Context, dimension: str) -> None:
    for column, view in zip(st.columns(2), (views.shortfall_by, views.cost_by), strict=True):
        with column:
            frame.show(view, context, dimension, **drill(dimension))
