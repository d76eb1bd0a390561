"""Sell or hold: one path's offer price and its history. Paths shows it; LSE sales and the desk lead to it."""

from contextlib import suppress
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crrlens.errors import CrrLensError
from crrlens.metrics.advice import HISTORY_MONTHS
from crrlens_app import frame
from crrlens_app.exports import MEDIA_TYPES, Briefing, Pin, export
from crrlens_app.frame import card
from crrlens_app.pages.lse_sales.views import advice as views
from crrlens_app.pages.lse_sales.views.advice import Offer
from crrlens_app.views.context import Context

_HISTORIES = {str(months): f"{months} months" for months in (3, 6, HISTORY_MONTHS, 24)}
_IN_WORKBOOK = (views.offer_sheet, views.past_months, views.spread, views.reserves, views.track_record)


def click(holder: str | None, month: str | None = None) -> dict[str, Any]:
    """The `hint` and `on_click` of an exhibit whose rows have a source and a sink."""

    def open_path(row: dict[str, Any]) -> None:
        path = {"source": row["source"], "sink": row["sink"], "hours": row.get("time_of_use")}
        frame.go_to("paths", by="offer", lse=holder, month=month, **path)

    return {"hint": "Click a path for its offer price, and the history behind it.", "on_click": open_path}


def render(context: Context, line: DeltaGenerator, path: tuple[str, str]) -> None:
    """`line` is a horizontal container for the controls. The sidebar's period and filters do not apply."""
    context = context.unfiltered
    months, periods = views.auction_months(context, *path), context.case.calendar.names
    with line:
        with st.container(width=130):
            period = frame.select("Hours", "hours", periods)
        with st.container(width=130):
            month = frame.select("Month to sell", "month", months)
        with st.container(width=130):
            history = frame.select("History", "history", _HISTORIES, default=str(HISTORY_MONTHS))
        holder = None
        if context.settled:
            with st.container(width=230):
                about = "In months when the company held the path, its own deficits are used."
                holders = context.filter_options["holders"]
                holder = frame.select("Company", "lse", holders, blank="Any holder", help=about)
    offer = Offer(*path, period or periods[0], month, holder, int(history or HISTORY_MONTHS))
    if not frame.show(views.break_even, context, offer):
        return
    with line:
        st.download_button(
            "Download advice",
            lambda: _workbook(context, offer),
            file_name=f"advice-{offer.month}.xlsx",
            mime=MEDIA_TYPES[".xlsx"],
            key="advice-workbook",
            help="An Excel workbook with the offer price, its history and each reserve price",
            icon=":material/download:",
            on_click="ignore",
        )
        if context.case.has("crrs"):
            frame.link("Offers for the whole portfolio", "desk")
    frame.show(views.past_months, context, offer)
    frame.row(card(views.track_record, context, offer), card(views.reserves, context, offer), widths=(4, 3))


def _workbook(context: Context, offer: Offer) -> bytes:
    pins = []
    for view in _IN_WORKBOOK:
        with suppress(CrrLensError):
            pins.append(Pin.of(view(context, offer), context.where(holders=offer.holder), view, [offer]))
    headline = views.break_even(context, offer)
    notes = [headline.note] if headline.note else []
    return export(Briefing(headline.title, pins, headline.subtitle, notes), ".xlsx")
