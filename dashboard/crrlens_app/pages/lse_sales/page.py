"""Did we sell too cheaply?"""

from typing import Any

import streamlit as st

from crrlens.settlement.completeness import lacks_sales
from crrlens_app import frame
from crrlens_app.frame.drills import drill
from crrlens_app.pages.lse_sales import sell_or_hold
from crrlens_app.pages.lse_sales.views import sales as views
from crrlens_app.views import unsold
from crrlens_app.views.breakdowns import path_name
from crrlens_app.views.context import Context

FIRST_VIEWS = (views.headline, views.proceeds_and_value, views.companies)
_TO_COMPANY: dict[str, Any] = {
    "hint": "Click a company for its sales.",
    "on_click": lambda row: frame.choose(lse=row["holder"]),
}


def render(context: Context) -> None:
    if frame.chosen("by") == "offer":
        _forward()
        return
    if lacks_sales(context.case):
        frame.say(unsold.NO_SALES)
        frame.show(unsold.if_sold, context)
        frame.link("Plan the next sale", "desk")
        return
    top = st.container(horizontal=True, vertical_alignment="bottom")
    with top, st.container(width=250):
        company = frame.select("Company", "lse", views.companies(context), blank="All sellers")
    if company:
        context = context.where(holders=company)
    with top:
        by = frame.tabs("by", {"sales": "Sales", "path": "Paths", "constraint": "Constraints"})
        frame.link("Plan the next sale", "desk", lse=company)
    context.require_crrs()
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
        frame.show(views.sales_against_holding, context, resettled, **_to_advice(context))
    with right:
        frame.show(views.proceeds_and_value, context, resettled, **drill("month"))
    frame.show(views.each_sale, context, resettled, **_to_advice(context))


def _breakdown(context: Context, by: str, resettled: bool) -> None:
    click = _to_advice(context) if by == "path" else drill(by)
    for column, view in zip(st.columns(2), (views.undervaluation_by, views.proceeds_by), strict=True):
        with column:
            frame.show(view, context, by, resettled, **click)
    frame.show(views.undervaluation_table, context, by, resettled, **click)


def _to_advice(context: Context) -> dict[str, Any]:
    holders = context.selection.holders
    return sell_or_hold.click(holders[0] if len(holders) == 1 else None)


def _forward() -> None:
    """A link to `by=offer` asks for the offer price of its `path`, or else of the company's portfolio."""
    kept = {name: frame.chosen(name) for name in ("lse", "month")}
    source, _, sink = (frame.chosen("path") or "").partition(path_name("", ""))
    if sink:
        kept |= {name: frame.chosen(name) for name in ("hours", "history")}
        frame.go_to("paths", by="offer", source=source, sink=sink, **kept)
    else:
        frame.go_to("desk", **kept)
    frame.choose(by=None, path=None, hours=None, history=None, month=None)
