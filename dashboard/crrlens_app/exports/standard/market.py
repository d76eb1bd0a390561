"""Market performance: the headlines, then rent and outages, the auctions, who gained, and what to look at."""

from contextlib import suppress

from crrlens.errors import CrrLensError
from crrlens.settlement import UNATTRIBUTED
from crrlens.tables.coverage import is_portfolio
from crrlens_app.exports.briefing import Briefing
from crrlens_app.exports.standard.outline import Outline
from crrlens_app.pages.adequacy.views import funding
from crrlens_app.pages.arbitrage.views import resales
from crrlens_app.pages.constraints.views import all_constraints, one_constraint
from crrlens_app.pages.efficiency.views import auction_limits, shortfall
from crrlens_app.pages.lse_sales.views import sales
from crrlens_app.pages.monitor.views import leads, outages
from crrlens_app.pages.monitor.views.why_short import why_short
from crrlens_app.pages.overview.views import key_figures, money_flows
from crrlens_app.pages.participants.views import profits
from crrlens_app.pages.paths.views import path_history, path_ranking, path_split
from crrlens_app.views import published
from crrlens_app.views.context import Context, remembered
from crrlens_app.views.scope import has_rent, has_trades, where_rent_is_known


@remembered
def market_performance(context: Context) -> Briefing:
    """The standard briefing on the market, or on the part of it that the case or the filters hold.

    Args:
        context: The case, rule and selection. Views that the case cannot fill are left out.
    """
    outline, case = Outline(), context.case
    market = context.market_wide
    if case.has("crrs"):
        context.require_crrs()
        outline.add(key_figures.headline, context)
        outline.add(key_figures.findings, context)
    with_rent = has_rent(market)
    if with_rent:
        _add_rent(outline, where_rent_is_known(context))
    elif case.has("crrs") and len(context.months) > 2:
        outline.add(key_figures.trend, context)
    if with_rent and not context.filters:
        add_outages(outline, context, by_owner=len(context.months) > 2)  # a month has too few to compare
    if case.has("crrs"):
        _add_auctions(outline, context)
    if not with_rent:
        _add_public_data(outline, context)
    if with_rent and not context.filters:
        add_leads(outline, context)
    title = "CRR performance" if is_portfolio(case) else "CRR market performance"
    return outline.briefing(title, context, context.filters)


def add_leads(outline: Outline, context: Context) -> None:
    """The leads of the period's last month."""
    with suppress(CrrLensError):
        outline.add(leads.largest_leads, leads.in_month(context))


def add_outages(outline: Outline, context: Context, by_owner: bool = True) -> None:
    if context.case.has("outages"):
        outline.add(outages.deficit_by_status, context)
        if by_owner:
            outline.add(outages.reporting, context, "owner")


def _add_rent(outline: Outline, context: Context) -> None:
    market = context.market_wide
    outline.add(why_short, market)
    outline.add(money_flows.money_flow, market)
    outline.add(key_figures.trend if len(market.months) > 1 else funding.by_day, market)
    outline.add(funding.by_constraint, market)
    rows = market.summary("constraint")
    rows = rows[rows["constraint_id"] != UNATTRIBUTED]
    if (short := rows[rows["revenue_adequacy_usd"].round(2) < 0]).size:
        worst = short.loc[short["revenue_adequacy_usd"].idxmin()]
        outline.add(
            one_constraint.drivers,
            market.where(constraints=((worst["constraint_id"], worst["contingency"]),)),
        )
    if context.total["hourly_deficit_usd"] >= 1:
        outline.add(funding.make_whole, context)


def _add_auctions(outline: Outline, context: Context) -> None:
    if has_trades(context):
        if len(context.months) > 1:
            outline.add(shortfall.revenue_and_payments, context)
        if len(context.months) > 2:
            outline.add(shortfall.cost_over_time, context)
        outline.add(auction_limits.shortfall_by_constraint, context)
        if len(context.summary("participant_type")) > 1:
            outline.add(shortfall.shortfall_by, context, "participant_type")
            outline.add(profits.paid_and_received, context)
        else:
            outline.add(key_figures.cost_and_payout, context)
        outline.add(path_ranking.best_paths, context)
        outline.add(resales.cost_and_proceeds, context)
    elif len(context.summary("holder")) > 1:
        outline.add(profits.gains, context)
    outline.add(sales.undervaluation_by, context, "holder")


def _add_public_data(outline: Outline, context: Context) -> None:
    """What CAISO publishes is the next best thing to the rent."""
    case, market = context.case, context.market_wide.where(times_of_use=())
    if case.has("prices"):
        with suppress(CrrLensError):
            path = path_history.default_path(context)
            outline.add(path_history.price_and_payout, context, path)
            outline.add(path_history.hourly_payout, context, path)
            if path_split.is_quick(context):
                outline.add(path_split.by_constraint, context, path)
    if case.has("constraints"):
        outline.add(all_constraints.ranking, context)
    if case.has("published_offsets"):
        outline.add(published.published_by_month, market)
        outline.add(published.published_by_constraint, market)
        if published.can_estimate_deficits(context):
            outline.add(published.estimated_deficits, context)
    if not outline.pins:
        outline.add(key_figures.contents, context)
        outline.add(key_figures.analyses, context)
