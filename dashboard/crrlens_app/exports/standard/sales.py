"""One load-serving entity's sales: what they brought, what holding would have paid, and what to ask next."""

from dataclasses import replace

import pandas as pd

from crrlens_app.charts import Bars, Trend, value_label
from crrlens_app.exports.briefing import Briefing
from crrlens_app.exports.standard.outline import Outline
from crrlens_app.pages.lse_sales.views import advice, sales
from crrlens_app.pages.participants.views import statement
from crrlens_app.views.breakdowns import path_name
from crrlens_app.views.context import Context, NothingToShow, remembered


def sellers(context: Context) -> list[str]:
    """Those who sold allocated CRRs in the period, the one with the largest proceeds first."""
    context.case.require("A briefing on sales", "crrs")
    everyone = context.where(holders=(), participant_types=())
    sales.require_sales(everyone)
    rows = everyone.summary("holder").query("sold_mw > 0")
    return list(rows.sort_values("sale_proceeds_usd", ascending=False, kind="stable")["holder"])


@remembered
def sales_review(context: Context, holder: str) -> Briefing:
    own, outline = context.where(holders=holder, participant_types=()), Outline()
    sales.require_sales(own)
    try:
        sales.require_sales(own, resettled=True)
        resettled = True
    except NothingToShow:
        resettled = False
    if resettled and own.progress:
        sales.resettle(own, own.progress)
    outline.add(sales.headline, own, resettled)
    if len(own.months) > 1:
        outline.add(sales.proceeds_and_value, own, resettled, aside=True)
    outline.add(sales.sales_against_holding, own, resettled)
    outline.add(sales.undervaluation_by, own, "path", resettled)
    outline.add(notional_by_constraint, own, aside=True)
    outline.add(sales.each_sale, own, resettled)
    outline.add(statement.account, own)
    _add_advice(outline, own, holder)
    outline.summarise()
    return outline.briefing(f"{holder}: sales of allocated CRRs", own, context.where(holders=()).filters)


def notional_by_constraint(context: Context) -> Bars:
    """The charts around it may be after deficits, so this one says that it is not."""
    chart = sales.undervaluation_by(context, "constraint")
    return replace(chart, subtitle=f"{chart.subtitle}. At notional value, before any deficit")


def _add_advice(outline: Outline, own: Context, holder: str) -> None:
    """For the product that sold for the most, at the first auction that can use all of the period's data."""
    if not own.case.has("prices"):
        return
    rows = own.where(trade_classes=("sell_allocated",)).summary("path", "time_of_use")
    best = rows.sort_values("sale_proceeds_usd", ascending=False, kind="stable").iloc[0]
    month = str(pd.Period(own.months[-1], "M") + 2)
    offer = advice.Offer(best["source"], best["sink"], best["time_of_use"], month, holder)
    if outline.add(offer_with_history, own.unfiltered, offer):
        outline.add(advice.reserves, own.unfiltered, offer)


def offer_with_history(context: Context, offer: advice.Offer) -> Trend:
    """The break-even price as the title of the history behind it."""
    price, history = advice.break_even(context, offer), advice.past_months(context, offer)
    path = path_name(offer.source, offer.sink)
    return replace(
        history,
        title=f"{price.title} on {path}, {value_label(offer.time_of_use).lower()}",
        subtitle=f"{history.title}. Prices and payouts are per hour",
        note=f"{price.note} {history.note}".strip(),
    )
