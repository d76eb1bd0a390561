"""What did a dollar of payout cost?"""

from crrlens_app import frame
from crrlens_app.frame import card
from crrlens_app.pages.efficiency.views import auction_limits, volumes
from crrlens_app.pages.efficiency.views import shortfall as views
from crrlens_app.views.context import Context

FIRST_VIEWS = (views.headline, views.cost_over_time, views.revenue_and_payments)
_TABS = {
    "time": "Over time",
    "constraint": "Constraints",
    "holder": "Participants",
    "product": "Terms and prices",
    "path": "Kinds of path",
    "volume": "Bids and awards",
}


def render(context: Context) -> None:
    views.require_trades(context)
    frame.show(views.headline, context)
    by = frame.tabs("by", _TABS)
    if by == "time":
        frame.row(
            card(views.cost_over_time, context), card(views.revenue_and_payments, context), widths=(2, 3)
        )
        frame.show(views.ways_of_counting, context)
    elif by == "constraint":
        _constraints(context)
    elif by == "holder":
        if context.case.has("participants") and len(context.selection.participant_types) != 1:
            frame.row(*(card(views.shortfall_by, context, one) for one in ("participant_type", "holder")))
        else:
            _both_sides(context, "holder")
        frame.show(views.shortfall_table, context, "holder")
    elif by == "product":
        _both_sides(context, "price_band", "term", "trade_class")
    elif by == "path":
        frame.show(views.shortfall_by_node_types, context)
        _both_sides(context, "delivery")
    else:
        if context.case.has("bids"):
            frame.row(card(volumes.bid_and_cleared, context), card(volumes.bidders, context), widths=(3, 2))
        frame.row(
            card(volumes.awards_by_month, context), card(volumes.awards_by_price, context), widths=(3, 2)
        )
        frame.show(volumes.bid_and_cleared, context, "sell")


def _constraints(context: Context) -> None:
    split, status = auction_limits.shortfall_by_constraint, auction_limits.shortfall_by_status
    frame.row(card(split, context), card(status, context), widths=(4, 3))
    if auction_limits.has_auction_limits(context):
        frame.show(auction_limits.not_enforced, context)
        frame.show(auction_limits.limits, context)
        frame.show(views.shortfall_table, context, "constraint")


def _both_sides(context: Context, *dimensions: str) -> None:
    for one in dimensions:
        frame.row(card(views.shortfall_by, context, one), card(views.cost_by, context, one))
