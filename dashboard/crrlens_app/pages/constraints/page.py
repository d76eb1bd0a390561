"""Which constraints matter, and why?"""

from typing import Any

import streamlit as st

from crrlens_app import frame
from crrlens_app.frame import card
from crrlens_app.frame.constraint_choice import choose_constraint
from crrlens_app.pages.constraints.views import all_constraints as every
from crrlens_app.pages.constraints.views import one_constraint as one
from crrlens_app.views import published
from crrlens_app.views.context import Context
from crrlens_app.views.scope import within_data

FIRST_VIEWS = (every.constraint_table,)


def render(context: Context) -> None:
    if context.settled:
        context.require_crrs()
    if context.case.has("published_offsets") and not context.case.has("constraints"):
        frame.show(published.published_by_constraint, context.market_wide)
        frame.show(published.published_table, context.market_wide)
    context = within_data(context)
    rows = every.ranked(context)
    with st.container(horizontal=True, vertical_alignment="center"):
        if chosen := choose_constraint(rows, "All constraints. Choose one."):
            frame.link("All constraints", "constraints", constraint=None)
        else:
            measure = frame.tabs("rank", every.measures(context) or {"price": "Shadow prices"})
            with st.container(width=160):
                by = frame.select("Group", "group", every.groupings(context), labelled=False) or ""
    if chosen:
        _one(context.where(constraints=(chosen,)), chosen)
        return
    ranking = (
        card(every.grouped, context, by, measure)
        if by in every.GROUPS
        else card(every.ranking, context, measure)
    )
    frame.row(ranking, card(every.places, context, measure) if every.has_places(context) else None)
    frame.show(every.constraint_table, context)
    if every.has_coded_names(context):
        frame.caption(
            "Names are read from CAISO's ids, which the table's download has. To use your own, fill in the template "
            "for constraint names on the Data page."
        )


def _one(context: Context, chosen: tuple[str, str]) -> None:
    def open_holder(row: dict[str, Any]) -> None:
        frame.go_to("participants", participant=row["holder"], constraint=chosen[0], contingency=chosen[1])

    market = context.market_wide
    frame.show(one.headline, context)
    if one.has_money(context):
        bearers = card(one.bearers, context, on_click=open_holder, hint="Click a holder for their CRRs.")
        frame.row(card(one.drivers, market) if one.has_rent(context) else None, bearers)
    if context.case.has("published_offsets") and not one.has_rent(context):
        frame.heading("The whole market, as CAISO published it")
        frame.show(published.headline, market)
    if not (days := one.binding_days(market)):
        return
    day, has_flows = frame.chosen("day", days), one.has_flows(market)
    by_day = has_flows and len(days) > 1 and len(context.months) == 1
    open_day = (lambda row: frame.choose(day=f"{row['date']:%Y-%m-%d}")) if by_day else None
    hours = card(one.hour_map, market, on_click=open_day, hint="Click a day for its hourly flows.")
    frame.row(hours, card(one.flows, market, day) if has_flows else None)
    if day:
        st.button("Show every day", on_click=frame.choose, kwargs={"day": None})
    if one.has_money(context) and len(context.months) > 1:
        frame.show(one.months, context)
