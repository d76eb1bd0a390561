"""Did rent cover the CRRs?"""

import streamlit as st

from crrlens_app import frame
from crrlens_app.frame.drills import drill
from crrlens_app.pages.adequacy.views import funding as views
from crrlens_app.views import published
from crrlens_app.views.context import Context
from crrlens_app.views.scope import has_rent, where_rent_is_known

FIRST_VIEWS = (views.headline, views.by_month, views.by_constraint, views.arithmetic, views.make_whole)

_NEEDS = "Computing revenue adequacy needs `constraints` with flows, true `shift_factors` and every CRR in the market."


def render(context: Context) -> None:
    if not has_rent(context.market_wide):
        _without_rent(context)
        return
    context.require_crrs()
    known = where_rent_is_known(context)
    if known is not context:
        frame.say(f"The rent is not known for every month, so this page shows {known.period}.")
    market = known.market_wide
    if context.narrowed:
        frame.say(views.filter_in_words(known))
    frame.show(views.headline, market)
    _over_time_and_by_constraint(market)
    parts = {"stages": "From rent to deficit", "balancing": "Balancing account", "reversals": "Reversals"}
    parts["months"] = "By month"
    if context.case.has("published_offsets"):
        parts["published"] = "Against published offsets"
    part = frame.tabs("show", parts)
    if part == "stages":
        left, right = st.columns(2)
        with left:
            frame.show(views.arithmetic, market)
        with right:
            frame.show(views.make_whole, known)
    elif part == "balancing":
        left, right = st.columns(2)
        with left:
            frame.show(views.balancing, market.where(times_of_use=()))
        with right:
            frame.show(views.load_shares, market.where(times_of_use=()))
    elif part == "reversals":
        frame.show(
            views.reversals,
            known,
            hint="Click a CRR for its hourly arithmetic.",
            on_click=lambda row: frame.go_to(
                "participants", participant=row["holder"], crr=row["crr_id"], period=row["month"]
            ),
        )
    elif part == "published":
        frame.show(published.reconciliation, market.where(times_of_use=()))
    else:
        frame.show(views.monthly_table, market, **drill("month"))


def _over_time_and_by_constraint(market: Context) -> None:
    left, right = st.columns(2)
    with left:
        if len(market.months) > 1:
            frame.show(
                views.by_month,
                market,
                **drill("month"),
            )
        else:
            frame.show(views.by_day, market)
    with right:
        frame.show(
            views.by_constraint,
            market,
            **drill("constraint"),
        )


def _without_rent(context: Context) -> None:
    """CAISO's published offsets are the next best thing."""
    if not context.case.has("published_offsets"):
        if context.case.has("crrs"):
            context.require_crrs()
        frame.say(f"{_NEEDS} Or add CAISO's public revenue adjustment report, as `published_offsets`.")
        frame.link("Add data", "data")
        return
    market = context.market_wide.where(times_of_use=())
    frame.show(published.headline, market)
    left, right = st.columns(2)
    with left:
        frame.show(published.published_by_month, market)
    with right:
        frame.show(published.published_by_constraint, market)
    if published.can_estimate_deficits(context):
        frame.show(
            published.estimated_deficits,
            context,
            **drill("holder"),
        )
    frame.show(published.published_table, market)
    frame.caption(f"These are CAISO's published figures. {_NEEDS}")
