"""How is the market doing?"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from crrlens.metrics.dimensions import AUCTION
from crrlens.settlement import UNATTRIBUTED
from crrlens.settlement.columns import CONSTRAINT
from crrlens.tables.coverage import is_portfolio
from crrlens_app.charts import (
    GAIN,
    Bars,
    Figure,
    Figures,
    Findings,
    Series,
    Trend,
    Unit,
    money,
    percent,
    value_label,
)
from crrlens_app.pages.adequacy.views import funding
from crrlens_app.pages.data.views.inputs import analyses as analyses
from crrlens_app.pages.efficiency.views.shortfall import SHORTFALL, require_trades
from crrlens_app.views import breakdowns, published
from crrlens_app.views.context import Context, NothingToShow, view
from crrlens_app.views.headlines import as_buyer, figures
from crrlens_app.views.omissions import auction_view
from crrlens_app.views.qualifiers import partly_funded
from crrlens_app.views.scope import has_rent, has_trades, value_against_rent
from crrlens_app.views.wording import (
    BUYERS_WORDS,
    adequacy_in_words,
    buyers_in_words,
    by_sign,
    chosen_name,
    is_some,
    listed,
    out_of,
    part_of,
    picked,
    quotable,
    share_withheld,
    shortfall_in_words,
    with_constraint_names,
)


@auction_view
def headline(context: Context) -> Figures:
    total = context.total
    trades = ["auction_shortfall_usd", "auction_efficiency"] if has_trades(context) else []
    if pd.notna(total["rent_usd"]):
        columns = ["rent_usd", "revenue_adequacy_usd", "deficit_usd", *trades, "payment_usd", "surplus_usd"]
    else:
        columns = ["payment_usd", "deficit_usd", *(["auction_revenue_usd", *trades] if trades else [])]
        if not trades or is_some(total["notional_usd"] - total["payment_usd"]):
            columns.append("notional_usd")
    shown = figures(total, columns)
    return Figures(
        title=adequacy_in_words(total["revenue_adequacy_usd"]) or _payments_in_words(context),
        subtitle=f"Headline figures, {context.period}",
        figures=[as_buyer(one) for one in shown] if is_portfolio(context.case) else shown,
    )


@view
def trend(context: Context) -> Trend:
    """Revenue adequacy by month, or payments where there is no rent."""
    months = context.summary("month")
    if has_rent(context):
        return Trend(
            title=funding.periods_in_words(months, "month"),
            subtitle="Revenue adequacy: the rent available less the CRRs' notional value",
            data=picked(months, "month", "revenue_adequacy_usd", "rent_usd", value_against_rent(months)),
            x="month",
            columns=[Series("revenue_adequacy_usd", colour=GAIN)],
            key="month",
        )
    return Trend(
        title=_payments_in_words(context),
        subtitle="Payments to the CRRs by month",
        data=picked(months, "month", "payment_usd", "notional_usd", "deficit_usd"),
        x="month",
        columns=["payment_usd"],
        lines=["notional_usd"] if months["deficit_usd"].abs().max() > 0 else [],
        key="month",
    )


@auction_view
def auction_trend(context: Context) -> Trend:
    require_trades(context)
    return replace(
        breakdowns.by_month(context, SHORTFALL, "What the auctioned CRRs cost, and what they paid out"),
        title=_auctions_in_words(context),
        labels=BUYERS_WORDS if is_portfolio(context.case) else {},
    )


@auction_view
def cost_and_payout(context: Context) -> Bars:
    """By holder, or by path for a single holder: all that a case of holdings and prices can say."""
    holders = context.summary("holder")
    by = "holder" if len(holders) > 1 else "path"
    rows = breakdowns.rows_by(context, SHORTFALL, by)
    gains = rows[SHORTFALL.column]
    paths = (
        f"{out_of(int((gains.round(2) > 0).sum()), len(rows), 'path')} paid out more than the auction price"
    )
    return Bars(
        title=buyers_in_words(gains, int((holders["bought_mw"] > 0).sum()))
        if by == "holder"
        else paths.capitalize(),
        subtitle=f"Cost and payout of auctioned CRRs, by {by}",
        data=rows,
        category=by,
        series=[Series(SHORTFALL.price, "Cost"), Series(SHORTFALL.value, "Payout")],
        top=7,
        key=by,
    )


@view
def findings(context: Context) -> Findings:
    sentences = [*_funding_findings(context), *_auction_findings(context)]
    if pd.isna(context.total["rent_usd"]):
        sentences += _holding_findings(context)
    return Findings(title="What stands out", sentences=[f"{one}." for one in sentences if one])


def _funding_findings(context: Context) -> Iterator[str]:
    total = context.total
    if pd.isna(total["rent_usd"]):
        yield _payments_in_words(context)
    else:
        rows = with_constraint_names(context.summary("constraint"), context.case)
        gaps = rows.loc[rows["constraint_id"] != UNATTRIBUTED, "revenue_adequacy_usd"]
        yield adequacy_in_words(total["revenue_adequacy_usd"])
        if len(short := gaps[gaps.round(2) < 0]):
            share = part_of(short.min(), short.sum(), "the gaps on all constraints")
            yield f"The largest gap was on {chosen_name(rows, short.idxmin())}: {money(-short.min())}{share}"
    if total["deficit_usd"] > 0 and is_some(total["deficit_usd"]):
        later = partly_funded(context)
        share = share_withheld((later or context).total, "the CRRs' value")
        took = ", ".join(filter(None, [f"took {money(total['deficit_usd'])}", share]))
        yield (
            f"Deficits began in {value_label(later.months[0])} and {took} from then on"
            if later
            else f"Deficits {took}"
        )


def _auction_findings(context: Context) -> Iterator[str]:
    total = context.total
    if has_trades(context):
        years = context.summary("year").dropna(subset="auction_efficiency")
        prices = [f"{money(row.auction_efficiency)} in {row.year}" for row in years.tail(3).itertuples()]
        yield _auctions_in_words(context)
        if len(prices) > 1 and quotable(*years["auction_efficiency"].tail(3)):
            yield f"A dollar of payout cost buyers {listed(prices)}"
        types = context.summary("participant_type").query("participant_type != 'unknown'")
        if len(types) > 1 and types["auction_shortfall_usd"].max() >= 1:
            best = types.loc[types["auction_shortfall_usd"].idxmax()]
            usd, kind = best["auction_shortfall_usd"], value_label(best["participant_type"])
            share = part_of(usd, total["auction_shortfall_usd"], f"the shortfall{context.whose}")
            yield f"{kind} gained the most from the auctions: {money(usd)}{share}"
    yield by_sign(
        total["undervaluation_usd"],
        "Allocated CRRs that were sold fetched {} less than their notional value",
        "Allocated CRRs that were sold fetched {} more than their notional value",
        "",
    )


def _holding_findings(context: Context) -> Iterator[str]:
    """Where there is no rent to speak of: which paths and constraints made the result."""
    if has_trades(context):
        paths = context.summary("path").sort_values("auction_shortfall_usd")
        paths = paths[paths["auction_shortfall_usd"].abs().round(2) > 0]
        for word, row in (("best", paths.iloc[-1]), ("worst", paths.iloc[0])) if len(paths) > 1 else ():
            outcome = by_sign(row["auction_shortfall_usd"], "gained {}", "lost {}", "")
            yield f"The {word} path bought was {row['source']} to {row['sink']}, which {outcome}"
    if context.is_split:
        rows = with_constraint_names(context.summary("constraint"), context.case)
        months = context.constraint_months
        lead = (
            "The" if set(context.settled_months) <= set(months) else f"For {context.period_of(months)}, the"
        )
        values = rows.query("constraint_id != @UNATTRIBUTED and notional_usd > 0")["notional_usd"]
        if len(values):
            yield f"{lead} most value came from {chosen_name(rows, values.idxmax())}: {money(values.max())}"
    if published.can_estimate_deficits(context):
        with suppress(NothingToShow):
            yield published.estimated_deficits(context).title


def _auctions_in_words(context: Context) -> str:
    usd = context.total[SHORTFALL.column]
    if not is_portfolio(context.case):
        return shortfall_in_words(usd)
    return f"The CRRs bought at auction paid out {by_sign(usd, '{} more than', '{} less than', 'just what')} they cost"


def _payments_in_words(context: Context) -> str:
    total, who = context.total, "The CRRs"
    if is_portfolio(context.case):
        holders = context.summary("holder")["holder"]
        who = f"The CRRs of {holders.iloc[0]}" if len(holders) == 1 else "The portfolio's CRRs"
    share = total["funding_ratio"]
    rest = (
        f", {percent(share)} of their notional value" if is_some(total["deficit_usd"]) and share > 0 else ""
    )
    rest = " before deficit offsets" if total["before_offsets"] else rest
    unvalued = "None of the CRRs could be valued, for want of prices at their nodes"
    paid = by_sign(
        total["payment_usd"], f"paid {{}}{rest}", f"were a charge of {{}}{rest}", "paid nothing on balance"
    )
    return f"{who} {paid}" if paid else unvalued


@view
def contents(context: Context) -> Figures:
    """What a case without CRRs does hold."""
    case = context.case
    nodes = {node for month in case.months[-1:] for node in case.table("prices", month)["node"].unique()}
    auctions = case.table("auction_prices")
    counts = {
        "Months of day-ahead data": len(case.months),
        "Nodes with prices, last month": len(nodes),
        "Auctions": len(auctions[AUCTION].drop_duplicates()),
        "Nodes with auction prices": auctions["node"].nunique(),
        "Binding constraints": len(case.table("constraints")[CONSTRAINT].drop_duplicates()),
    }
    return Figures(
        title="The case has market data, but no CRRs",
        figures=[Figure("count", count, name, unit=Unit.COUNT) for name, count in counts.items() if count],
    )
