"""Why is this one short?"""

from typing import Any

import streamlit as st

from crrlens_app import frame
from crrlens_app.frame.constraint_choice import choose_constraint
from crrlens_app.frame.drills import drill
from crrlens_app.pages.constraints.views import all_constraints, one_constraint
from crrlens_app.views import published
from crrlens_app.views.context import Context
from crrlens_app.views.scope import within_data

FIRST_VIEWS = (all_constraints.constraint_table, all_constraints.has_places)


def render(context: Context) -> None:
    if context.case.has("crrs"):
        context.require_crrs()
    if context.case.has("published_offsets") and not context.case.has("constraints"):
        frame.show(published.published_by_constraint, context)
        frame.show(published.published_table, context)
    context = within_data(context)
    rows = all_constraints.ranked(context)
    bar = st.container(horizontal=True, vertical_alignment="center")
    with bar:
        chosen = choose_constraint(rows, "All constraints. Choose one, or click its bar.")
    if chosen:
        with bar:
            frame.link("All constraints", "constraints", constraint=None)
        _one(context.where(constraints=(chosen,)), chosen)
        return
    with bar:
        measure = frame.tabs("rank", all_constraints.measures(context) or {"price": "Shadow prices"})
    _all(context, measure)


def _all(context: Context, measure: str) -> None:
    mapped = all_constraints.has_places(context)
    columns = st.columns([5, 4] if mapped else 1)
    with columns[0]:
        frame.show(all_constraints.ranking, context, measure, **drill("constraint"))
    if mapped:
        with columns[1]:
            frame.show(all_constraints.places, context, measure, **drill("constraint"))
    frame.show(all_constraints.constraint_table, context, **drill("constraint"))


def _one(context: Context, chosen: tuple[str, str]) -> None:
    def open_holder(row: dict[str, Any]) -> None:
        frame.go_to("participants", participant=row["holder"], constraint=chosen[0], contingency=chosen[1])

    market, has_money = context.market_wide, one_constraint.has_money(context)
    frame.show(one_constraint.headline, context)
    has_rent = one_constraint.has_rent(context)
    if has_money:
        columns = st.columns(2 if has_rent else 1)
        if has_rent:
            with columns[0]:
                frame.show(one_constraint.drivers, market)
        with columns[-1]:
            frame.show(
                one_constraint.bearers, context, on_click=open_holder, hint="Click a holder for their CRRs."
            )
    if context.case.has("published_offsets") and not has_rent:
        frame.heading("The whole market, as CAISO published it")
        frame.show(published.headline, market)
    if not one_constraint.binding_days(market):
        return
    has_flows = one_constraint.has_flows(market)
    columns = st.columns(2 if has_flows else 1)
    with columns[0]:
        days = one_constraint.binding_days(market)
        day = frame.chosen("day", days)
        by_day = has_flows and len(days) > 1 and len(context.months) == 1
        frame.show(
            one_constraint.hour_map,
            market,
            on_click=(lambda row: frame.choose(day=f"{row['date']:%Y-%m-%d}")) if by_day else None,
            hint="Click a day for its hourly flows.",
        )
    if has_flows:
        with columns[1]:
            frame.show(one_constraint.flows, market, day)
            if day:
                st.button("Show every day", on_click=frame.choose, kwargs={"day": None})
    if has_money and len(context.months) > 1:
        frame.show(
            one_constraint.months,
            context,
            **drill("month"),
        )
