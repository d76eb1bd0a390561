"""Who gains and loses?"""

import streamlit as st

from crrlens_app import frame
from crrlens_app.frame.constraint_choice import choose_constraint
from crrlens_app.frame.drills import drill
from crrlens_app.pages.participants.views import crr_hours, profits, statement
from crrlens_app.views import published
from crrlens_app.views.context import Context
from crrlens_app.views.scope import within_data

FIRST_VIEWS = (
    profits.headline,
    profits.paid_and_received,
    profits.gains,
    profits.holders,
)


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
    traded = profits.has_traders(context)
    columns = st.columns(2 if traded else 1)
    if traded:
        with columns[0]:
            frame.show(profits.paid_and_received, context, **drill("holder"))
    with columns[-1]:
        frame.show(profits.gains, context, **drill("holder"))
    if published.can_estimate_deficits(context):
        frame.show(published.estimated_deficits, context, **drill("holder"))
    parts = {"holders": "Every holder"}
    if context.case.has("participants"):
        parts["types"] = "By type"
    parts |= {"concentration": "Concentration", "spread": "Funding of the same path"}
    part = frame.tabs("show", parts)
    if part == "types":
        hint = "Click a row to keep only that type."
        frame.show(
            profits.types,
            context,
            on_click=lambda row: frame.choose(type=row["participant_type"]),
            hint=hint,
        )
    elif part == "holders":
        frame.show(profits.holders, context, **drill("holder"))
    else:
        frame.show(profits.concentration if part == "concentration" else profits.funding_spread, context)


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
        frame.show(
            statement.by_month,
            context,
            **drill("month"),
        )


def _crr(context: Context) -> None:
    frame.caption(crr_hours.crr_in_words(context))
    frame.show(statement.headline, context)
    with st.spinner("Working out the hours"):
        crr_hours.hour_rows(context)
    if context.selection.constraints:
        left, right = st.columns(2)
        with left:
            frame.show(crr_hours.worked_hour, context)
        with right:
            frame.show(statement.account, context)
    else:
        _account_and_constraints(context)
        frame.show(crr_hours.worked_hour, context)
    frame.show(crr_hours.hours, context)


def _account_and_constraints(context: Context) -> None:
    split = len(statement.constraint_rows(context)) > 0
    columns = st.columns(2 if split else 1)
    with columns[0]:
        frame.show(statement.account, context)
    if split:
        with columns[1]:
            frame.show(
                statement.by_constraint,
                context,
                on_click=lambda row: frame.choose(
                    constraint=row["constraint_id"], contingency=row["contingency"]
                ),
                hint="Click a constraint to keep only it.",
            )
