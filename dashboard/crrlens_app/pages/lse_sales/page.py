"""Did we sell too cheaply, and what should we ask?"""

from typing import Any

import streamlit as st

from crrlens_app import frame
from crrlens_app.frame.drills import drill
from crrlens_app.pages.lse_sales import sell_or_hold
from crrlens_app.pages.lse_sales.views import sales as views
from crrlens_app.pages.lse_sales.views.advice import paths_held
from crrlens_app.views.context import Context

FIRST_VIEWS = (views.headline, views.proceeds_and_value, views.companies)
_TO_ADVICE: dict[str, Any] = {
    "hint": "Click for the path's offer price.",
    "on_click": lambda row: frame.choose(
        by="offer", path=row["path"], hours=row.get("time_of_use"), month=None
    ),
}
_TO_COMPANY: dict[str, Any] = {
    "hint": "Click a company for its sales.",
    "on_click": lambda row: frame.choose(lse=row["holder"]),
}


def render(context: Context) -> None:
    top = st.container(horizontal=True, vertical_alignment="bottom")
    with top, st.container(width=250):
        company = frame.select("Company", "lse", views.companies(context), blank="All sellers")
    if company:
        context = context.where(holders=company)
    tabs = {"sales": "Sales", "path": "Paths", "constraint": "Constraints", "offer": "What to ask"}
    with top:
        by = frame.tabs("by", tabs)
    context.require_crrs()
    if by == "offer":
        _offer(context)
        return
    views.require_sales(context)
    with top:
        st.space("stretch")
        resettled = frame.toggle("After deficits (resettled)", "resettled", help=views.MEANINGS[True])
    if resettled:
        with frame.progress() as report:
            views.resettle(context, report)
    frame.show(views.headline, context, resettled)
    if by != "sales":
        _breakdown(context, by, resettled)
    elif len(context.selection.holders) == 1:
        _one_company(context, resettled)
    else:
        _all_companies(context, resettled)


def _all_companies(context: Context, resettled: bool) -> None:
    left, right = st.columns(2)
    with left:
        frame.show(views.undervaluation_by, context, "holder", resettled, **_TO_COMPANY)
    with right:
        frame.show(views.proceeds_and_value, context, resettled, **drill("month"))
    frame.show(views.undervaluation_table, context, "holder", resettled, **_TO_COMPANY)


def _one_company(context: Context, resettled: bool) -> None:
    left, right = st.columns(2)
    with left:
        frame.show(views.sales_against_holding, context, resettled, **_TO_ADVICE)
    with right:
        frame.show(views.proceeds_and_value, context, resettled, **drill("month"))
    frame.show(views.each_sale, context, resettled, **_TO_ADVICE)


def _breakdown(context: Context, by: str, resettled: bool) -> None:
    click = _TO_ADVICE if by == "path" else drill(by)
    for column, view in zip(st.columns(2), (views.undervaluation_by, views.proceeds_by), strict=True):
        with column:
            frame.show(view, context, by, resettled, **click)
    frame.show(views.undervaluation_table, context, by, resettled, **click)


def _offer(context: Context) -> None:
    holders = context.selection.holders
    context.case.require("An offer price", "prices")
    paths = paths_held(context.unfiltered.where(holders=holders))
    if frame.chosen("path") not in paths:  # as after a change of company
        frame.choose(path=None)
    line = st.container(horizontal=True, vertical_alignment="bottom")
    with line:
        name = frame.select(
            "Path", "path", dict(zip(paths, paths, strict=True)), help="For any other path, see Paths."
        )
    holder = holders[0] if len(holders) == 1 else None
    sell_or_hold.render(context, line, paths[name or next(iter(paths))], holder)
    frame.link("Offers for the whole portfolio", "desk", lse=holder)
