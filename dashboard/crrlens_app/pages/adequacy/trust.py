"""What a market rebuilt from public data is worth: its own account of that, or a trial against the truth."""

import streamlit as st

from crrlens.tables import Case
from crrlens_app import frame
from crrlens_app.frame import card
from crrlens_app.pages.adequacy.views import trust as views
from crrlens_app.views.context import Context


def tab_label(case: Case) -> str:
    """The name of this part of the page; empty if it has nothing to show for the case."""
    if case.is_rebuilt:
        return "How far to trust it"
    return "As the public sees it" if case.has("shift_factors", "prices", "published_offsets") else ""


def render(context: Context) -> None:
    if context.case.is_rebuilt:
        _own_account(context)
    else:
        _beside_the_truth(context)


def _own_account(context: Context) -> None:
    market = context.market_wide.where(times_of_use=())
    frame.show(views.headline, market)
    if context.case.has("rebuild_errors"):
        frame.show(views.ranges, context)
    frame.show(views.fit_by_constraint, market)
    if views.has_groups(market):
        frame.show(views.groups, market)


def _beside_the_truth(context: Context) -> None:
    months = views.months_to_try(context)
    frame.say(
        f"CAISO publishes no shift factors or flows. This writes {context.period_of(list(months))} as OASIS's "
        "reports, rebuilds the market from those alone, and sets the result beside the truth."
    )
    whole = context.unfiltered
    label, button = "Rebuilding from the public reports", "Rebuild from public data"
    if frame.study(views.rebuilt_from_public, whole, months, label=label, button=button) is None:
        return
    frame.show(views.trial_headline, context, months)
    frame.row(
        card(views.trial_scatter, context, months), card(views.trial_table, context, months), widths=(1, 2)
    )
    if st.button("Open the rebuilt case", help="Every page then shows what the public could work out."):
        frame.set_case(views.rebuilt_from_public(whole, months))
        st.rerun()
