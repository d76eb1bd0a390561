"""What the CRRs hedge, what they are worth, and what could go wrong."""

import pandas as pd

from crrlens import desk
from crrlens.desk.hedging import scheduled_nodes
from crrlens.errors import MissingTableError
from crrlens.settlement import UNATTRIBUTED
from crrlens_app.charts import (
    LOSS,
    Bars,
    Figure,
    Figures,
    Reference,
    Series,
    Table,
    Trend,
    money,
    percent,
    period_label,
    plural,
    value_label,
)
from crrlens_app.pages.desk.views.proposal import Proposal, about, data, offers, with_products
from crrlens_app.views.context import Context, NothingToShow, case_view, remembered
from crrlens_app.views.wording import (
    by_sign,
    chosen_name,
    complete,
    has_any,
    is_some,
    picked,
    quotable,
    with_constraint_names,
)

_SIDES = [Series("congestion_bill_usd", colour="cost"), Series("payment_usd", "CRR payment")]
_HEDGE = ["congestion_bill_usd", "payment_usd", "unhedged_usd"]
_WORST_SHOWN = 5


@remembered
def _hedge(context: Context, holder: str, by: str) -> desk.DeskTable:
    """An assumed bill differs from the payment only by sales and deficits. Without those it shows nothing."""
    answer = desk.hedge(context.settlement, holder, by, context.selection)
    if _is_assumed(context, holder) and not has_any(answer.table, "unhedged_usd").any():
        detail = "It has the company's own supply and load, by hour and node."
        raise MissingTableError("The past congestion bill", ["holder_schedules"], detail)
    return answer


def _is_assumed(context: Context, holder: str) -> bool:
    return holder not in scheduled_nodes(context.case)


def _billed_period(context: Context, holder: str) -> str:
    months = _hedge(context, holder, "month").table.dropna(subset="congestion_bill_usd")["month"]
    return context.period_of(list(months))


def _unhedged_in_words(context: Context, holder: str, usd: float, where: str = "") -> str:
    bill = "the assumed congestion bill" if _is_assumed(context, holder) else "the congestion bill"
    return by_sign(
        usd,
        f"{{}} of {bill} was unhedged{where}",
        f"The CRRs paid {{}} more than {bill}{where}",
        f"The CRRs paid just {bill}{where}",
        "What was unhedged is not known",
    )


@case_view
def hedge_in_all(context: Context, holder: str) -> Figures:
    answer, period = _hedge(context, holder, "total"), _billed_period(context, holder)
    total = answer.table.iloc[0]
    bill = "Assumed congestion bill" if _is_assumed(context, holder) else "Congestion bill"
    share = f"{percent(total['hedged_share'])} of the bill" if quotable(total["hedged_share"]) else ""
    return Figures(
        title=_unhedged_in_words(context, holder, total["unhedged_usd"]),
        subtitle=f"{holder}, {period}",
        figures=[
            Figure("congestion_bill_usd", total["congestion_bill_usd"], bill, period),
            Figure("payment_usd", total["payment_usd"], "CRR payment", share),
            Figure("unhedged_usd", total["unhedged_usd"], detail="Before what CRRs cost or sold for"),
        ],
        **about(answer, period),
    )


@case_view
def hedge_by_month(context: Context, holder: str) -> Trend:
    answer = _hedge(context, holder, "month")
    rows, _ = complete(answer.table.dropna(subset="unhedged_usd"), "month")
    if rows.empty:
        raise NothingToShow(f"No month has both a bill and a payment. {answer.table['reason'].iloc[-1]}")
    worst = rows.loc[rows["unhedged_usd"].idxmax()]
    when = f" in {value_label(worst['month'])}" + (", the worst month" if len(rows) > 1 else "")
    return Trend(
        title=_unhedged_in_words(context, holder, worst["unhedged_usd"], when),
        subtitle="The bill, against what the CRRs held then paid",
        data=picked(answer.table, "month", *_HEDGE, "reason"),
        x="month",
        columns=_SIDES,
        key="month",
        **about(answer, _billed_period(context, holder)),
    )


@case_view
def hedge_by_hour(context: Context, holder: str) -> Trend:
    answer = _hedge(context, holder, "hour")
    worst = answer.table.loc[answer.table["unhedged_usd"].idxmax()]
    return Trend(
        title=_unhedged_in_words(
            context, holder, worst["unhedged_usd"], f" in hour {worst['hour_ending']}, the worst of the day"
        ),
        subtitle="The bill and the CRRs' payment, by hour ending",
        data=picked(answer.table, "hour_ending", *_HEDGE),
        x="hour_ending",
        columns=_SIDES,
        **about(answer, _billed_period(context, holder)),
    )


@case_view
def hedge_by_constraint(context: Context, holder: str) -> Bars:
    answer = _hedge(context, holder, "constraint")
    if answer.table.empty:
        raise NothingToShow("No constraint added to the bill or to the payment.")
    rows = with_constraint_names(answer.table, context.case)
    worst = rows["unhedged_usd"].idxmax()
    return Bars(
        title=_unhedged_in_words(
            context, holder, rows.loc[worst, "unhedged_usd"], f" on {chosen_name(rows, worst)}"
        ),
        subtitle="The bill less the CRRs' payment, by constraint",
        data=picked(rows, "constraint", "constraint_id", "contingency", *_HEDGE),
        category="constraint",
        series=[Series("unhedged_usd", colour=LOSS)],
        top=8,
        key="constraint",
        **about(answer, _billed_period(context, holder)),
    )


@case_view
def worst_with_sale(context: Context, proposal: Proposal) -> Bars:
    sale = offers(context, proposal)
    answer = desk.worst_months(data(context), sale)
    worst = answer.table.iloc[0]
    before, after = (money(worst[name]) for name in ("unhedged_usd", "unhedged_after_sale_usd"))
    like = f"In a month like {value_label(worst['month'])}"
    if _is_assumed(context, proposal.holder):
        like += ", on an assumed bill"
    note = (
        "Before proceeds. It all sells only if the auction reaches our last prices, which would bring "
        f"{money(sale.totals['asked_usd'])}."
        if sale.totals["offer_mw"]
        else ""
    )
    return Bars(
        title=f"{like}, {before} would be unhedged, sale or no sale"
        if before == after
        else f"{like}, the sale takes what is unhedged from {before} to {after}",
        subtitle=f"The CRRs for {value_label(sale.month)}, in the worst of {plural(len(answer.table), 'past month')}",
        data=answer.table,
        category="month",
        series=[
            Series("unhedged_usd", "Without the sale", "neutral"),
            Series("unhedged_after_sale_usd", "If all of it sells", "bad"),
        ],
        top=_WORST_SHOWN,
        other=False,
        sort=False,
        **about(answer, period_label(list(answer.table["month"])), note),
    )


def _portfolio(context: Context, proposal: Proposal, by: str) -> desk.DeskTable:
    """As it stood when the offers were made. For the coming auction, all else in the case is known."""
    coming = proposal.month == desk.default_month(context.case, proposal.holder)
    return desk.portfolio(
        data(context), proposal.holder, None if coming else proposal.month, by, before_auction=True
    )


def _open_period(context: Context, proposal: Proposal) -> str:
    total = _portfolio(context, proposal, "total").table.iloc[0]
    return period_label([total["first_month"], total["last_month"]])


@case_view
def open_value(context: Context, proposal: Proposal) -> Figures:
    answer, period = _portfolio(context, proposal, "total"), _open_period(context, proposal)
    total, month = answer.table.iloc[0], value_label(proposal.month)
    expected, market = total["expected_payment_usd"], total["market_value_usd"]
    title = (
        f"The open CRRs should pay {money(expected)}"
        if pd.notna(expected)
        else "The open CRRs have no history"
    )
    figures = [
        Figure(
            "market_value_usd",
            market,
            detail=f"Before the auction for {month}" if pd.notna(market) else "No auction price",
        ),
        Figure("expected_payment_usd", expected, detail=period),
    ]
    gap = total["value_gap_usd"]
    if is_some(market - expected - gap):  # the two totals are not of the same paths
        figures.append(Figure("value_gap_usd", gap, detail="On the paths with both"))
        title += by_sign(
            gap,
            "; like for like, auction prices are {} higher",
            "; like for like, auction prices are {} lower",
            "",
        )
    elif pd.notna(market):
        title += f", and are worth {money(market)} at auction prices"
    if total["last_month"] != total["first_month"]:
        figures.append(Figure("expected_month_usd", total["expected_month_usd"], f"Expected in {month}"))
    known = pd.notna(total["bad_month_usd"])
    as_in = f"If {month} is like {value_label(total['bad_month'])}" if known else "Takes 6 months of history"
    return Figures(
        title=title,
        subtitle=f"{proposal.holder}, CRRs for {period}",
        figures=[*figures, Figure("bad_month_usd", total["bad_month_usd"], detail=as_in)],
        **about(answer, period),
    )


@case_view
def value_by_path(context: Context, proposal: Proposal) -> Table:
    answer, period = _portfolio(context, proposal, "path"), _open_period(context, proposal)
    rows = with_products(answer.table)
    first, values = rows.iloc[0], ["market_value_usd", "expected_payment_usd", "value_gap_usd"]
    largest = by_sign(
        first["expected_payment_usd"],
        "should pay {}",
        "should cost {}",
        "should pay nothing",
        "has no history",
    )
    return Table(
        title=f"We hold {plural(len(rows), 'path')}; the largest {largest}",
        subtitle=f"The open CRRs, {period}",
        data=rows.drop(columns="before_offsets"),
        columns=["product", "held_mwh", *(name for name in values if rows[name].notna().any())],
        labels={"product": "Path"},
        key="path",
        marks=answer.marks,
        period=period,
    )


@case_view
def replay(context: Context, proposal: Proposal) -> Trend:
    answer = _portfolio(context, proposal, "replay")
    rows = answer.table.dropna(subset="payment_usd")
    worst, period = rows.loc[rows["payment_usd"].idxmin()], period_label(list(rows["month"]))
    paid = by_sign(worst["payment_usd"], "been paid only {}", "been charged {}", "been paid nothing")
    return Trend(
        title=f"At worst, as in {value_label(worst['month'])}, these CRRs would have {paid}",
        subtitle=f"The CRRs for {value_label(proposal.month)}, paid as in each of {plural(len(rows), 'past month')}",
        note="The dotted line is the mean. A low payment does no harm if the congestion bill is low too.",
        data=answer.table,
        x="month",
        columns=["payment_usd"],
        reference=Reference(rows["payment_usd"].mean()),
        marks=answer.marks,
        period=period,
    )


@case_view
def dependence(context: Context, proposal: Proposal) -> Bars:
    answer = _portfolio(context, proposal, "constraint")
    rows = with_constraint_names(answer.table, context.case)
    if (named := rows[rows["constraint_id"] != UNATTRIBUTED]).empty:
        raise NothingToShow("No constraint in the case explains the value of these CRRs.")
    first, months = named.index[0], plural(rows["months"].iloc[0], "month")
    return Bars(
        title=f"The portfolio depends most on {chosen_name(rows, first)}: "
        f"{percent(rows.loc[first, 'dependence_share'])} of all that constraints add or take",
        subtitle=f"Mean notional value a month, by constraint, over {months}",
        data=rows,
        category="constraint",
        series=[Series("notional_usd", colour="gain")],
        top=8,
        key="constraint",
        marks=answer.marks,
        period=f"{months} before the auction for {value_label(proposal.month)}",
    )
