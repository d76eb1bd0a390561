"""Who gains and loses?"""

import pandas as pd

from crrlens import metrics
from crrlens_app.charts import (
    GAIN,
    Bars,
    Figure,
    Figures,
    Scatter,
    Series,
    Table,
    Unit,
    label,
    money,
    percent,
    plural,
    value_label,
)
from crrlens_app.views.context import Context, NothingToShow, view
from crrlens_app.views.headlines import figure, figures
from crrlens_app.views.needs import Lacking, require
from crrlens_app.views.omissions import auction_view
from crrlens_app.views.wording import (
    BUYERS_WORDS,
    PROFIT_NOTE,
    buyers_in_words,
    by_sign,
    has_any,
    is_some,
    part_of,
    picked,
    quotable,
)

_LEADERS = 5
_TELLING_SPREAD = 0.02
_TRADES = ["auction_revenue_usd", "auction_payment_usd", "auction_shortfall_usd"]


def holder_rows(context: Context) -> pd.DataFrame:
    return context.summary("holder", "participant_type")


def _traders(context: Context) -> pd.DataFrame:
    rows = holder_rows(context)
    return picked(rows[has_any(rows, *_TRADES)], "holder", "participant_type", *_TRADES)


def has_traders(context: Context) -> bool:
    return not _traders(context).empty


def _by_type(context: Context) -> str:
    return "participant_type" if context.case.has("participants") else ""


def _buyers(context: Context) -> int:
    return int((holder_rows(context)["bought_mw"] > 0).sum())


def _gainers_in_words(context: Context) -> str:
    return buyers_in_words(_traders(context)["auction_shortfall_usd"], _buyers(context))


@auction_view
def headline(context: Context) -> Figures:
    total, count = context.total, len(holder_rows(context))
    shown = [Figure("holders", count, unit=Unit.COUNT, detail=f"{_buyers(context):,} bought at auction")]
    shown += figures(total, ["payment_usd", "deficit_usd"])
    if has_traders(context):
        shown.append(figure(total, "auction_shortfall_usd"))
        if is_some(total["ratepayer_loss_usd"]):
            shown.append(figure(total, "ratepayer_loss_usd"))
    title = _gainers_in_words(context) if has_traders(context) else f"{plural(count, 'holder')} had CRRs"
    return Figures(title=title, subtitle=f"Holders, {context.period}", figures=shown)


@auction_view
def paid_and_received(context: Context) -> Scatter:
    if not has_traders(context):
        require(context, "The cost of the CRRs", "auction_revenue_usd")
        raise NothingToShow("Nobody selected bought CRRs at a known price.")
    return Scatter(
        title=_gainers_in_words(context),
        subtitle="Auctioned CRRs, by holder. Above the line is a gain",
        data=_traders(context),
        x="auction_revenue_usd",
        y="auction_payment_usd",
        point="holder",
        colour_by=_by_type(context),
        diagonal="Break-even",
        labels=BUYERS_WORDS,
        key="holder",
        height=370,
    )


@auction_view
def gains(context: Context) -> Bars:
    """Gains at auction, or payments if nobody bought anything."""
    traded = has_traders(context)
    column = "auction_shortfall_usd" if traded else "payment_usd"
    rows = _traders(context) if traded else picked(holder_rows(context), "holder", "participant_type", column)
    rows = rows.dropna(subset=column)
    if rows.empty:
        raise Lacking("Valuing these CRRs", ["prices"], "They must be for the CRRs' own nodes.")
    top = rows.loc[rows[column].idxmax() if rows[column].max() > 0 else rows[column].idxmin()]
    whole = f"all {'gains' if traded else 'payments'}{context.whose}"
    share = part_of(top[column], rows[column].clip(lower=0).sum(), whole)
    above, below = ("gained", "lost") if traded else ("was paid", "was charged")
    who, most = top["holder"], f"the most: {{}}{share}"
    return Bars(
        title=by_sign(top[column], f"{who} {above} {most}", f"{who} {below} {most}", "Everyone broke even"),
        subtitle="Payments to auctioned CRRs less their cost, by holder" if traded else "Payments by holder",
        data=rows,
        category="holder",
        series=[Series(column, colour=GAIN)],
        colour_by=_by_type(context),
        labels=BUYERS_WORDS,
        top=9,
        key="holder",
    )


@auction_view
def types(context: Context) -> Table:
    context.case.require("A split by participant type", "participants")
    rows = context.summary("participant_type")
    title = "Payments and auction results by participant type"
    ratios = rows.set_index(rows["participant_type"].map(value_label))["funding_ratio"].dropna()
    if quotable(*ratios) and ratios.max() - ratios.min() >= _TELLING_SPREAD:
        best = f"{ratios.idxmax().lower()} {percent(ratios.max())}"
        title = f"{ratios.idxmin()} were paid {percent(ratios.min())} of notional value, and {best}"
    elif rows["payment_usd"].max() > 0:
        top = rows.loc[rows["payment_usd"].idxmax()]
        title = f"{value_label(top['participant_type'])} were paid the most: {money(top['payment_usd'])}"
    return Table(
        title=title,
        subtitle="By participant type",
        data=rows,
        columns=["participant_type", *_money_columns(rows)],
        labels=BUYERS_WORDS,
    )


@auction_view
def holders(context: Context) -> Table:
    rows = holder_rows(context).sort_values("payment_usd", ascending=False, kind="stable")
    top, paid = rows.iloc[0], rows["payment_usd"].clip(lower=0).sum()
    share = part_of(top["payment_usd"], paid, f"all payments{context.whose}")
    return Table(
        title=f"{top['holder']} was paid the most: {money(top['payment_usd'])}{share}"
        if top["payment_usd"] > 0
        else "No holder was paid anything on balance"
        if rows["payment_usd"].notna().any()
        else "None of the CRRs could be valued",
        subtitle=f"Every holder, allocated CRRs included, {context.period}",
        data=rows,
        columns=["holder", *filter(None, [_by_type(context)]), *_money_columns(rows)],
        labels=BUYERS_WORDS,
        key="holder",
    )


@view
def concentration(context: Context) -> Table:
    rows = context.metric(metrics.concentration)
    if rows.empty:
        raise NothingToShow("No holder had a gain, a payment or a deficit to compare.")
    rows = rows.assign(measure=rows["measure"].map(label))
    first = rows.iloc[0]
    who, share = (
        ("five largest", "top_5_share") if first["holders"] > _LEADERS else ("largest", "top_1_share")
    )
    return Table(
        title=f"{first['measure']}: the {who} of {plural(int(first['holders']), 'holder')} had {percent(first[share])}",
        subtitle="How few holders have most of each measure, among those for whom it is positive",
        note=PROFIT_NOTE if (rows["measure"] == label("profit_usd")).any() else "",
        data=rows,
    )


@view
def funding_spread(context: Context) -> Table:
    rows = context.metric(metrics.funding_spread)
    unequal = rows[rows["spread_ratio"] >= _TELLING_SPREAD]
    if unequal.empty:
        raise NothingToShow("No path is known to have been funded differently for different holders.")
    # By dollars: the widest spreads are on paths that were worth next to nothing.
    unequal = unequal.sort_values("deficit_usd", ascending=False, kind="stable")
    top = unequal.iloc[0]
    low, high = top["lowest_funding_ratio"], top["highest_funding_ratio"]
    if quotable(low, high):
        outcome = f"paid one holder {percent(low)} of its value and another {percent(high)}"
    elif low < 0 and quotable(high):
        outcome = f"paid one holder {percent(high)} of its value and charged another"
    else:
        outcome = f"had {money(top['deficit_usd'])} withheld, unequally among its holders"
    return Table(
        title=f"{top['source']} to {top['sink']} {outcome}, in {value_label(top['month'])}",
        subtitle="The same path, month and time of use, "
        f"where funding differed by {_TELLING_SPREAD * 100:g} points or more; the largest deficits first",
        note="Netting within portfolios makes a CRR's payment depend on what else its holder has.",
        data=unequal,
        columns=[
            *("month", "time_of_use", "source", "sink", "holders", "notional_usd", "deficit_usd"),
            *("lowest_funding_ratio", "highest_funding_ratio"),
        ],
    )


def _money_columns(rows: pd.DataFrame) -> list[str]:
    hedge = ["hedge_ratio"] if rows["deficit_usd"].max() > 0 else []
    optional = ["deficit_usd", "funding_ratio", *hedge, *_TRADES]
    return ["payment_usd", *(name for name in optional if rows[name].abs().max() > 0)]
