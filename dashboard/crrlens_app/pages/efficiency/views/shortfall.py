"""What did a dollar of payout cost?"""

from functools import partial

import pandas as pd

from crrlens.metrics.measures import HALF_CENT
from crrlens_app.charts import (
    LOSS,
    Bars,
    Figure,
    Figures,
    HeatMap,
    Reference,
    Series,
    Table,
    Trend,
    Unit,
    money,
    value_label,
)
from crrlens_app.views import breakdowns
from crrlens_app.views.breakdowns import Gap
from crrlens_app.views.context import Context, NothingToShow
from crrlens_app.views.headlines import figure
from crrlens_app.views.needs import require
from crrlens_app.views.omissions import auction_view, why_unknown
from crrlens_app.views.scope import has_trades
from crrlens_app.views.wording import (
    SHORTFALL_SIGNS,
    by_sign,
    has_any,
    is_some,
    part_of_total,
    picked,
    quotable,
)

SHORTFALL = Gap(
    name="Auction shortfall",
    column="auction_shortfall_usd",
    price="auction_revenue_usd",
    value="auction_payment_usd",
    ratio="auction_efficiency",
    volume="bought_mw",
    colour=LOSS,
    signs=SHORTFALL_SIGNS,
    who="{} gained the most from the auctions",
    where="The shortfall was largest on {}",
    nobody="Auction revenue covered the payments for every {}",
    per_dollar="A dollar of payout cost {}",
)
AMOUNTS = [SHORTFALL.price, SHORTFALL.value, SHORTFALL.column]
_MOST_MONTHS = 12  # beyond this, the ratio is shown by quarter


def require_trades(context: Context) -> None:
    if has_trades(context):
        return
    require(context, "The result of the auctions", SHORTFALL.column)
    if why := why_unknown(context.where(origins="auction")):
        raise NothingToShow(f"The auction results of these CRRs are not known: {why}")
    advice = (
        "Clear a filter." if context.filters else "Add auctioned CRRs with their prices on the Data page."
    )
    raise NothingToShow(
        f"No CRR that was bought at auction has a cost or a payout in {context.period}. {advice}"
    )


@auction_view
def headline(context: Context) -> Figures:
    require_trades(context)
    total = context.total
    cost = total["auction_efficiency"]
    detail = "The CRRs paid nothing on balance" if pd.isna(cost) else "At $1 the auction breaks even"
    first = Figure("auction_efficiency", cost, "Cost of $1 of payout", detail, Unit.USD)
    loss = total["ratepayer_loss_usd"]
    detail = by_sign(loss, "Gained by holders without load", "Lost by holders without load", "")
    last = [Figure("ratepayer_loss_usd", loss, detail=detail)] if is_some(loss) else []
    return Figures(
        title=SHORTFALL.per_dollar.format(money(cost))
        if quotable(cost)
        else SHORTFALL.in_words(total[SHORTFALL.column]),
        subtitle=f"Auction results, {context.period}",
        figures=[first, *map(partial(figure, total), AMOUNTS, ("", "Payments", "")), *last],
    )


@auction_view
def revenue_and_payments(context: Context) -> Trend:
    require_trades(context)
    return breakdowns.by_month(
        context, SHORTFALL, "What buyers paid in the auctions, and what their CRRs paid out"
    )


@auction_view
def cost_over_time(context: Context) -> Trend:
    require_trades(context)
    period = "month" if len(context.months) <= _MOST_MONTHS else "quarter"
    rows = context.summary(period)
    rows = picked(rows, period, "auction_efficiency", *AMOUNTS)
    years = context.summary("year").dropna(subset="auction_efficiency")
    known = rows["auction_efficiency"].dropna()
    if known.empty:
        raise NothingToShow("The auctioned CRRs paid nothing on balance, so a dollar of payout has no cost.")
    low, high = money(known.min()), money(known.max())
    costs = low if low == high else f"from {low} to {high}, by {period}"
    if len(years) > 1:
        ends = years.iloc[[0, -1]].itertuples()
        costs = " and ".join(f"{money(row.auction_efficiency)} in {row.year}" for row in ends)
    title = SHORTFALL.per_dollar.format(costs)
    if not quotable(*(years["auction_efficiency"].iloc[[0, -1]] if len(years) > 1 else known)):
        cost = context.total["auction_efficiency"]
        title = (
            SHORTFALL.per_dollar.format(f"{money(cost)} over the whole period")
            if quotable(cost)
            else SHORTFALL.in_words(context.total[SHORTFALL.column])
        )
    return Trend(
        title=title,
        subtitle=f"Auction efficiency by {period}: revenue as a share of payments",
        note="The dotted line is break-even."
        + (f" A {period} without net payments has no ratio." if len(known) < len(rows) else ""),
        data=rows.assign(quarter=rows["quarter"].str[5:] + " \u2019" + rows["quarter"].str[2:4])
        if period == "quarter"
        else rows,
        x=period,
        columns=[Series("auction_efficiency", colour="auction_revenue")],
        reference=Reference(1.0),
        key=period,
        height=290,
    )


@auction_view
def ways_of_counting(context: Context) -> Table:
    """The same auctions by each published measure."""
    require_trades(context)
    total = context.total
    columns = [*AMOUNTS, "auction_efficiency"]
    ways = {
        "Auctioned CRRs, as they were paid": columns,
        "The same, had there been no deficits": [
            "auction_revenue_usd",
            "auction_payment_before_deficits_usd",
            "",
            "auction_efficiency_before_deficits",
        ],
        "With LSEs' sales counted too (2017 metric)": [
            f"original_{name}" for name in ("revenue_usd", "payment_usd", "shortfall_usd", "efficiency")
        ],
    }
    rows = pd.DataFrame([total.reindex(names).to_numpy() for names in ways.values()], columns=columns)
    rows.insert(0, "counted", list(ways))
    costs = rows["auction_efficiency"].dropna()
    low, high = money(costs.min()), money(costs.max())
    way = "By any way of counting" if len(costs) == len(ways) else "Where payments are positive"
    return Table(
        title=SHORTFALL.in_words(total[SHORTFALL.column])
        if not quotable(*costs)
        else f"{way}, a dollar of payout cost {low if low == high else f'between {low} and {high}'}",
        subtitle="Auction efficiency under each published definition",
        data=rows.drop(columns=SHORTFALL.column),
        labels={"auction_payment_usd": "Payments"},
    )


@auction_view
def shortfall_by(context: Context, dimension: str) -> Bars:
    """By `holder`, `participant_type`, `term`, `price_band`, `trade_class` or `delivery`."""
    require_trades(context)
    return breakdowns.ranked(context, SHORTFALL, dimension)


@auction_view
def cost_by(context: Context, dimension: str) -> Bars:
    require_trades(context)
    return breakdowns.paired(context, SHORTFALL, dimension)


@auction_view
def shortfall_table(context: Context, dimension: str) -> Table:
    require_trades(context)
    return breakdowns.tabulated(context, SHORTFALL, dimension)


@auction_view
def shortfall_by_node_types(context: Context) -> HeatMap:
    require_trades(context)
    rows = context.summary("node_types")[["source_type", "sink_type", *AMOUNTS, "auction_efficiency"]]
    rows = rows[has_any(rows, *AMOUNTS)]
    total, best = context.total[SHORTFALL.column], rows.loc[rows[SHORTFALL.column].idxmax()]
    ends = [value_label(best[end]).lower() for end in ("source_type", "sink_type")]
    usd = best[SHORTFALL.column]
    share = part_of_total(usd, rows[SHORTFALL.column], context.whose)
    return HeatMap(
        title=f"The shortfall was largest from {ends[0]} to {ends[1]}: {money(usd)}{share}"
        if usd >= HALF_CENT and len(rows) > 1
        else SHORTFALL.in_words(total),
        subtitle="Auction shortfall by the type of the source and of the sink",
        note=""
        if context.case.has("nodes")
        else "Types are read from the nodes' names. Add the table nodes to state them.",
        data=rows,
        x="sink_type",
        y="source_type",
        value=Series(SHORTFALL.column, colour=LOSS),
    )
