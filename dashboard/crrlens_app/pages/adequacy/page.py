"""Did rent cover the CRRs?"""

from crrlens_app import frame
from crrlens_app.frame import card
from crrlens_app.pages.adequacy import trust
from crrlens_app.pages.adequacy.views import funding as views
from crrlens_app.views import needs, published
from crrlens_app.views.context import Context
from crrlens_app.views.scope import has_rent, where_rent_is_known

FIRST_VIEWS = (views.headline, views.by_month, views.by_constraint, views.arithmetic, views.make_whole)


def render(context: Context) -> None:
    if not has_rent(context.market_wide):
        _without_rent(context)
        return
    context.require_crrs()
    known = where_rent_is_known(context)
    if known is not context:
        frame.say(f"The rent is known only within {known.period}, so this page shows that.")
    if context.narrowed:
        frame.say(views.filter_in_words(known))
    market = known.market_wide
    all_hours = market.where(times_of_use=())
    frame.show(views.headline, market)
    over_time = views.by_month if len(market.months) > 1 else views.by_day
    frame.row(card(over_time, market), card(views.by_constraint, market))
    parts = {"stages": "From rent to deficit", "balancing": "Balancing account", "reversals": "Reversals"}
    parts["months"] = "By month"
    if context.case.has("published_offsets") and not context.case.is_rebuilt:
        parts["published"] = "Against published offsets"
    if label := trust.tab_label(context.case):
        parts["trust"] = label
    part = frame.tabs("show", parts)
    if part == "stages":
        frame.row(card(views.arithmetic, market), card(views.make_whole, known))
    elif part == "balancing":
        frame.row(card(views.balancing, all_hours), card(views.load_shares, all_hours))
    elif part == "reversals":
        frame.show(
            views.reversals,
            known,
            hint="Click a CRR for its hourly arithmetic.",
            on_click=lambda row: frame.go_to(
                "participants", participant=row["holder"], crr=row["crr_id"], period=row["month"]
            ),
        )
    elif part == "trust":
        trust.render(context)
    elif part == "published":
        frame.show(published.reconciliation, all_hours)
    else:
        frame.show(views.monthly_table, market)


def _without_rent(context: Context) -> None:
    """CAISO's published offsets are the next best thing."""
    if not context.case.has("published_offsets"):
        needs.require_rent(context, "Revenue adequacy", published_will_do=True)
    market = context.market_wide.where(times_of_use=())
    frame.show(published.headline, market)
    frame.row(card(published.published_by_month, market), card(published.published_by_constraint, market))
    if published.can_estimate_deficits(context):
        frame.show(published.estimated_deficits, context)
    frame.show(published.published_table, market)
    frame.caption("These are CAISO's published figures.")
    if context.case.is_rebuilt:
        frame.heading("How far to trust the estimates")
        trust.render(context)
