"""What should we offer, and what stays hedged?"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from crrlens import desk
from crrlens.desk.submission import bids_month
from crrlens.errors import MissingTableError
from crrlens_app import frame
from crrlens_app.charts import Findings, plural
from crrlens_app.exports import standard
from crrlens_app.exports.reproducing import briefing_command
from crrlens_app.frame import card
from crrlens_app.pages.briefing import downloads
from crrlens_app.pages.desk import offer_editor
from crrlens_app.pages.desk.views import cover, selling, statements
from crrlens_app.pages.desk.views.proposal import Proposal, desk_holder, offers
from crrlens_app.pages.lse_sales import sell_or_hold
from crrlens_app.views.context import Context

_HEDGE_CUTS = {
    "month": ("By month", cover.hedge_by_month),
    "constraint": ("By constraint", cover.hedge_by_constraint),
    "hour": ("By hour of day", cover.hedge_by_hour),
}


def _first_screen(context: Context) -> None:
    holder = desk_holder(context)
    own = context.unfiltered.where(holders=holder)
    proposal = Proposal(holder, desk.default_month(context.case, holder))
    selling.proposed_sale(own, proposal)
    selling.against_recent_prices(own, proposal)


FIRST_VIEWS = (_first_screen,)


def render(context: Context) -> None:
    proposal = _choices(context)
    step = frame.tabs(
        "step", {name: f"{number}  {label}" for number, (name, (label, _)) in enumerate(_STEPS.items(), 1)}
    )
    period = {name: getattr(context.selection, name) for name in ("first_month", "last_month")}
    own = context.unfiltered.where(holders=proposal.holder, **period)
    with frame.explained():
        _STEPS[step][1](own, offer_editor.with_edits(_timeless(own), proposal))
    if following := list(_STEPS)[list(_STEPS).index(step) + 1 :]:
        label = f"Next: {_STEPS[following[0]][0].lower()}"
        icon: dict[str, Any] = {"icon": ":material/arrow_forward:", "icon_position": "right"}
        st.button(label, key="next-step", on_click=frame.choose, kwargs={"step": following[0]}, **icon)


def _timeless(context: Context) -> Context:
    """An auction has its own month, so the sidebar's period does not apply to it."""
    return context.where(first_month=None, last_month=None)


def _choices(context: Context) -> Proposal:
    default = desk_holder(context)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(width=250):
            holders, cleared = context.filter_options["holders"], ("month", offer_editor.EDITS)
            holder = frame.select("Company", "lse", holders, default=default, clears=cleared) or default
        with st.container(width=140):
            months, coming = desk.months_held(context.case, holder), desk.default_month(context.case, holder)
            month = frame.select("Auction for", "month", months, default=coming, clears=cleared[1:]) or coming
        with st.container(width=150):
            about = "The share of each path's MW that is not offered at any price."
            keep = frame.number(
                "Hedge to keep (%)", "keep", 100 * Proposal.keep, low=0, high=100, step=10, help=about
            )
        with st.container(width=150):
            about = "How much more than break-even the first MW must fetch."
            margin = frame.number("Margin (%)", "margin", 100 * Proposal.margin, low=0, step=5, help=about)
    return Proposal(holder, month, keep / 100, margin / 100)


def _offers(context: Context, proposal: Proposal) -> None:
    context = _timeless(context)
    sale = offers(context, proposal)
    frame.show(selling.proposed_sale, context, proposal)
    offer_editor.render(context, proposal)
    why = sell_or_hold.click(proposal.holder, proposal.month)
    frame.show(selling.against_recent_prices, context, proposal, **why)
    if not sale.totals["offer_mw"]:
        return
    if bids_month(context.case, proposal.month) is None:
        frame.caption(
            "To see what would sell and how far prices would move, add an auction's `bids` and a network."
        )
    elif frame.study(
        selling.clearing, context, proposal, label="Clearing the auction", button="See what would sell"
    ):
        frame.show(selling.what_would_sell, context, proposal)


def _record(context: Context, proposal: Proposal) -> None:
    context = _timeless(context)
    if frame.show(selling.record_of_advice, context, proposal):
        views = (selling.record_by_month, selling.rival_forecasts)
        frame.row(*(card(view, context, proposal) for view in views), widths=(6, 5))


def _hedge(context: Context, proposal: Proposal) -> None:
    billed = frame.show(cover.hedge_in_all, context, proposal.holder)
    past = None
    if billed:
        by = frame.tabs("by", {name: label for name, (label, _) in _HEDGE_CUTS.items()})
        past = card(_HEDGE_CUTS[by][1], context, proposal.holder)
    frame.row(past, card(cover.worst_with_sale, _timeless(context), proposal), widths=(6, 5))


def _value(context: Context, proposal: Proposal) -> None:
    context = _timeless(context)
    if frame.show(cover.open_value, context, proposal):
        frame.row(card(cover.replay, context, proposal), card(cover.dependence, context, proposal))
        frame.show(cover.value_by_path, context, proposal)


def _statement(context: Context, proposal: Proposal) -> None:
    if not context.case.has("statements"):
        detail = "It has the holder, the first and last date, and the amount paid, by day, month or CRR."
        raise MissingTableError("A check of statements", ["statements"], detail)
    stated = set(context.case.table("statements")["holder"])
    cuts = {"day": "By date", "crr": "By CRR"} if proposal.holder in stated else {}
    if stated != {proposal.holder}:
        cuts["holder"] = "Every holder"
    top = st.container()
    by = frame.tabs("cut", cuts)
    context = context.where(holders=()) if by == "holder" else context
    with top:
        if not frame.show(statements.statements_in_all, context):
            return
    frame.show(
        statements.differences,
        context,
        by,
        on_click=_explain,
        hint="Click a row for our payment's arithmetic.",
    )


def _explain(row: dict[str, Any]) -> None:
    if row["explanation"]:
        crr = row.get("crr_id")
        frame.go_to(
            "participants",
            participant=row["holder"],
            period=row["month"],
            crr=crr if isinstance(crr, str) else None,
        )


def _briefing(context: Context, proposal: Proposal) -> None:
    with st.spinner("Writing the briefing"):
        briefing = standard.risk_briefing(context, proposal)
    if not proposal.edits:  # a command takes edits only from a file
        flags = {"--month": proposal.month, "--keep": str(proposal.keep), "--margin": str(proposal.margin)}
        briefing = replace(briefing, command=briefing_command(context, "risk", flags))
    with st.container(horizontal=True, vertical_alignment="center"):
        downloads.render(briefing, "risk")
    contents = Findings(
        name="contents",
        title=briefing.title,
        subtitle=plural(len(briefing.pins), "exhibit"),
        sentences=[pin.exhibit.title for pin in briefing.pins if not isinstance(pin.exhibit, Findings)],
        marks=tuple(dict.fromkeys(mark for pin in briefing.pins for mark in pin.exhibit.marks)),
    )
    frame.show(contents, context, pinnable=False)


_STEPS: dict[str, tuple[str, Callable[[Context, Proposal], None]]] = {
    "offers": ("Offers", _offers),
    "record": ("Track record", _record),
    "hedge": ("Hedge", _hedge),
    "value": ("Value and risk", _value),
    "statement": ("Statement", _statement),
    "briefing": ("Risk briefing", _briefing),
}
