"""Who gains and loses?"""

from typing import Any

import streamlit as st

from crrlens_app import frame
from crrlens_app.frame import card
from crrlens_app.frame.constraint_choice import choose_constraint
from crrlens_app.pages.participants.views import crr_hours, profits, statement
from crrlens_app.views import published
from crrlens_app.views.context import Context
from crrlens_app.views.scope import within_data

FIRST_VIEWS = (profits.headline, profits.paid_and_received, profits.gains, profits.holders)


def render(context: Context) -> None:
    holders = sorted(profits.holder_rows(context)["holder"], key=str.casefold)
    bar = st.container(horizontal=True, vertical_alignment="center")
    with bar:
        holder = frame.select(
            "Statement of",
            "participant",
            holders,
            default=holders[0] if len(holders) == 1 else None,
            blank="All holders. Choose one for their statement, or click them.",
            labelled=False,
            clears=("constraint", "contingency", "crr"),
        )
    if holder is None:
        frame.choose(constraint=None, contingency=None, crr=None)
        _everyone(context)
        return
    own = context.where(holders=(holder,))
    with bar:
        on = statement.constraint_rows(own)
        chosen = choose_constraint(on, "All constraints") if len(on) else None
        own = within_data(own).where(constraints=(chosen,)) if chosen else own
        with st.spinner("Splitting by CRR"):
            crrs = list(statement.crr_rows(own)["crr_id"])
        crr = frame.select("CRR", "crr", crrs, blank="All CRRs", labelled=False)
        if len(holders) > 1:
            frame.link("All holders", "participants", participant=None)
    own = own.where(crr_ids=(crr,)) if crr else own
    statement.require_value(own)
    if crr:
        _crr(own)
    else:
        _holder(own)


def _everyone(context: Context) -> None:
    frame.show(profits.headline, context)
    traders = card(profits.paid_and_received, context) if profits.has_traders(context) else None
    frame.row(traders, card(profits.gains, context))
    if published.can_estimate_deficits(context):
        frame.show(published.estimated_deficits, context)
    parts = {"holders": "Every holder"}
    if context.case.has("participants"):
        parts["types"] = "By type"
    parts |= {"concentration": "Concentration", "spread": "Funding of the same path"}
    part = frame.tabs("show", parts)
    hint = "Click a row to keep only that type."
    if part == "types":
        frame.show(
            profits.types, context, hint=hint, on_click=lambda row: frame.choose(type=row["participant_type"])
        )
    else:
        others = {"concentration": profits.concentration, "spread": profits.funding_spread}
        frame.show(others.get(part, profits.holders), context)


def _holder(context: Context) -> None:
    frame.show(statement.headline, context)
    if not context.selection.constraints:
        _account_and_constraints(context)
    if published.can_estimate_deficits(context):
        frame.show(published.estimated_deficits, context, "constraint")
    frame.show(
        statement.crrs,
        context,
        on_click=lambda row: frame.choose(crr=row["crr_id"]),
        hint="Click a CRR for its hourly arithmetic.",
    )
    if context.selection.constraints:
        frame.show(statement.account, context)
    if len(context.months) > 1:
        frame.show(statement.by_month, context)


def _crr(context: Context) -> None:
    frame.caption(crr_hours.crr_in_words(context))
    frame.show(statement.headline, context)
    with st.spinner("Working out the hours"):
        crr_hours.hour_rows(context)
    if context.selection.constraints:
        frame.row(card(crr_hours.worked_hour, context), card(statement.account, context))
    else:
        _account_and_constraints(context)
        frame.show(crr_hours.worked_hour, context)
    frame.show(crr_hours.hours, context)


def _account_and_constraints(context: Context) -> None:
    def keep(row: dict[str, Any]) -> None:
        frame.choose(constraint=row["constraint_id"], contingency=row["contingency"])

    split = card(statement.by_constraint, context, on_click=keep, hint="Click a constraint to keep only it.")
    frame.row(card(statement.account, context), split if len(statement.constraint_rows(context)) else None)
