"""Who gains between auctions?"""

from crrlens.settlement.completeness import lacks_sales
from crrlens_app import frame
from crrlens_app.frame import card
from crrlens_app.pages.arbitrage.views import resales as views
from crrlens_app.views import unsold
from crrlens_app.views.context import Context

FIRST_VIEWS = (views.headline,)
_TABS = {"holder": "Participants", "month": "Months", "path": "Paths", "constraint": "Constraints"}


def render(context: Context) -> None:
    if lacks_sales(context.case):
        frame.say(unsold.NO_SALES)
        frame.show(unsold.if_resold, context)
        return
    views.require_resales(context)
    frame.show(views.headline, context)
    by = frame.tabs("by", _TABS)
    if by == "month":
        frame.row(card(views.cost_and_proceeds, context), card(views.resold_volume, context))
    else:
        typed = context.case.has("participants") and len(context.selection.participant_types) != 1
        beside = "participant_type" if by == "holder" and typed else by
        frame.row(card(views.arbitrage_by, context, by), card(views.cost_by, context, beside))
    frame.show(views.arbitrage_table, context, by)
