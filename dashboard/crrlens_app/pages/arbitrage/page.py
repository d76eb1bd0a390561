"""Who gains between auctions?"""

import streamlit as st

from crrlens_app import frame
from crrlens_app.frame.drills import drill
from crrlens_app.pages.arbitrage.views import resales as views
from crrlens_app.views.context import Context

FIRST_VIEWS = (views.headline,)
_TABS = {"holder": "Participants", "month": "Months", "path": "Paths", "constraint": "Constraints"}


def render(context: Context) -> None:
    views.require_resales(context)
    frame.show(views.headline, context)
    by = frame.tabs("by", _TABS)
    left, right = st.columns(2)
    if by == "month":
        with left:
            frame.show(views.cost_and_proceeds, context, **drill(by))
        with right:
            frame.show(views.resold_volume, context, **drill(by))
        frame.show(views.arbitrage_table, context, by, **drill(by))
        return
    typed = context.case.has("participants") and len(context.selection.participant_types) != 1
    beside = "participant_type" if by == "holder" and typed else by
    with left:
        frame.show(views.arbitrage_by, context, by, **drill(by))
    with right:
        frame.show(views.cost_by, context, beside, **drill(beside))
    frame.show(views.arbitrage_table, context, by, **drill(by))
