"""What we propose to offer, why, and how that advice has done."""

from dataclasses import replace

import pandas as pd

from crrlens import desk
from crrlens.metrics.forecast import RANGE_SHARE, shifted
from crrlens_app.charts import (
    Bars,
    Figure,
    Figures,
    Series,
    Table,
    Trend,
    Unit,
    define_values,
    money,
    number,
    percent,
    period_label,
    plural,
    value_label,
)
from crrlens_app.pages.desk.views.proposal import Proposal, about, data, offers, with_products
from crrlens_app.views.context import Context, NothingToShow, case_view
from crrlens_app.views.wording import by_sign, out_of, per_mw, picked

define_values(
    {
        "seasonal_blend": "Blend with a year before",
        "year_before": "Same month a year before",
        "latest_month": "Latest known month",
    }
)

_WHY = ["held_mw", "break_even_usd_per_mw", "low_usd_per_mw", "high_usd_per_mw"]
_OFFER = ["offer_mw", "first_price_usd_per_mw", "last_price_usd_per_mw"]
_SHORT = {"time_of_use": "Hours", "break_even_usd_per_mw": "Break-even", "product": "Path"}


def _mw(mw: float) -> str:
    return number(mw, Unit.MW)


def _history(sale: desk.Offers) -> str:
    """The months that the prices rest on."""
    first = shifted(sale.last_month, 1 - sale.plan.history_months)
    return period_label(sale.past.months[sale.past.between(first, sale.last_month)])


@case_view
def proposed_sale(context: Context, proposal: Proposal) -> Figures:
    sale = offers(context, proposal)
    total, month = sale.totals, value_label(sale.month)
    offered = out_of(int(total["paths_offered"]), int(total["paths"]), "path")
    worth = f"; {money(total['forgone_usd'])} if held" if total["offer_mw"] else ""
    figures = [
        Figure("held_mw", total["held_mw"], detail="On-peak plus off-peak"),
        Figure("offer_mw", total["offer_mw"], detail=f"On {offered}{worth}"),
        Figure("kept_mw", total["kept_mw"], detail="Stays hedged at any price"),
    ]
    if pd.notna(total["likely_sold_mw"]):
        proceeds = f"For {money(total['likely_proceeds_usd'])}"
        figures.append(Figure("likely_sold_mw", total["likely_sold_mw"], "Sells at recent prices", proceeds))
    return Figures(
        title=f"For {month} we propose to offer {_mw(total['offer_mw'])} of the {_mw(total['held_mw'])} held",
        subtitle=f"{sale.holder}, the auction for {month}",
        figures=figures,
        **about(sale, _history(sale), f"The offers use no price after {value_label(sale.last_month)}."),
    )


@case_view
def each_offer(context: Context, proposal: Proposal) -> Table:
    sale = offers(context, proposal)
    rows = with_products(sale.table)
    edited = int(rows["edited"].sum())
    own = f" We set {plural(edited, 'offer')} ourselves." if edited else ""
    return Table(
        title=f"Suggested offers start {percent(proposal.margin)} above break-even, and rise to the top of the range",
        subtitle=f"The offers for {value_label(sale.month)}, the path expected to pay most first",
        data=rows.drop(columns="before_offsets"),
        columns=["product", *_WHY, *_OFFER, *(["edited"] if edited else [])],
        labels=_SHORT,
        note=f"Break-even is what holding paid on average. It should pay within the range in 4 months of 5.{own}",
        marks=sale.marks,
        period=_history(sale),
    )


@case_view
def against_recent_prices(context: Context, proposal: Proposal) -> Bars:
    sale = offers(context, proposal)
    rows = with_products(sale.table).query("offer_mw > 0")
    if rows.empty:
        raise NothingToShow("No MW are offered. Keep less, or give a path a curve of your own.")
    priced = rows.dropna(subset="recent_price_usd_per_mw")
    series = [
        Series("break_even_usd_per_mw", "Break-even", "payout"),
        Series("first_price_usd_per_mw", colour="teal"),
    ]
    title = f"The largest offer starts at {per_mw(rows['first_price_usd_per_mw'].iloc[0])}"
    if len(priced):
        reached = int((priced["recent_price_usd_per_mw"] >= priced["first_price_usd_per_mw"]).sum())
        sells = f"something would sell on {out_of(reached, len(priced), 'path')}"
        title = f"At auction prices up to {value_label(sale.last_month)}, {sells if reached else 'nothing would sell'}"
        series.append(Series("recent_price_usd_per_mw", colour="price"))
    return Bars(
        title=title,
        subtitle=f"The offered paths that should pay most, for the hours of {value_label(sale.month)}",
        data=picked(rows, "product", "source", "sink", "time_of_use", *(one.column for one in series)),
        category="product",
        series=series,
        labels=_SHORT,
        top=6,
        sort=False,
        key="path",
        marks=sale.marks,
        period=_history(sale),
    )


def clearing(context: Context, proposal: Proposal) -> desk.DeskTable:
    """Slow in a large market, so a page asks first."""
    return context.keep(
        ("offers cleared", context.policy, proposal),
        lambda: desk.clear_offers(context.case, offers(context, proposal)),
    )


@case_view
def what_would_sell(context: Context, proposal: Proposal) -> Table:
    answer = clearing(context, proposal)
    rows = with_products(answer.table).query("offer_mw > 0")
    rows = rows.sort_values("cleared_mw", ascending=False, kind="stable")
    sold = rows[rows["cleared_mw"] > 0]
    title, moved = "Nothing would sell at these prices", ""
    if len(sold):
        title = (
            f"{_mw(sold['cleared_mw'].sum())} of the {_mw(rows['offer_mw'].sum())} offered would sell, "
            f"for {money(sold['proceeds_usd'].sum())}"
        )
    if (falls := sold["price_move_usd_per_mw"].dropna()).lt(-0.005).any():
        moved = f"Our offers lower the price most on {sold.loc[falls.idxmin(), 'product']}, by {per_mw(-falls.min())}."
    prices = ["price_before_usd_per_mw", "price_after_usd_per_mw", "price_move_usd_per_mw"]
    return Table(
        title=title,
        subtitle=f"The auction for {value_label(proposal.month)}, cleared again with our offers",
        data=rows,
        columns=["product", "offer_mw", "cleared_mw", "first_price_usd_per_mw", *prices, "proceeds_usd"],
        labels=_SHORT,
        **about(answer, value_label(proposal.month), moved),
    )


def _record(context: Context, proposal: Proposal, by: str) -> tuple[desk.DeskTable, str]:
    sale = offers(context, replace(proposal, edits=()))
    total = desk.advice_record(data(context), sale).table.iloc[0]
    return desk.advice_record(data(context), sale, by), period_label(
        [total["first_month"], total["last_month"]]
    )


@case_view
def record_of_advice(context: Context, proposal: Proposal) -> Figures:
    answer, period = _record(context, proposal, "total")
    total = answer.table.iloc[0]
    held = f"{total['in_range_path_months']:,} of {plural(total['ranged_path_months'], 'path-month')}"
    gain = total["advice_usd"] - total["always_hold_usd"]
    over_selling = total["advice_usd"] - total["always_sell_usd"]
    priced = f"Over {plural(total['priced_path_months'], 'path-month')} with a price"
    details = {
        "advice_usd": by_sign(gain, "{} more than holding", "{} less than holding", "The same as holding"),
        "always_hold_usd": priced,
        "always_sell_usd": priced,
    }
    title = f"The range held what holding paid in {held}"
    if pd.notna(gain):
        holding, selling = (
            by_sign(usd, "{} ahead of", "{} behind", "level with") for usd in (gain, over_selling)
        )
        auctions = plural(_record(context, proposal, "month")[0].table["advice_usd"].count(), "auction")
        title = f"Over {auctions}, the advice was {holding} always holding and {selling} always selling"
    figures = [Figure(name, total[name], detail=detail) for name, detail in details.items() if pd.notna(gain)]
    if total["ranged_path_months"]:
        aim = f"{held}; the aim is {percent(RANGE_SHARE)}"
        figures.append(Figure("in_range_share", total["in_range_share"], detail=aim))
    note = "Each month's advice rests on earlier months only. It is for all of today's MW, and a sale moves no price."
    return Figures(
        title=title if figures else "No advice can be checked against an auction or a range yet",
        subtitle=f"The advice on today's paths, {period}",
        figures=figures or [Figure("path_months", total["path_months"], detail="With advice and an outcome")],
        **about(answer, period, note if pd.notna(gain) else ""),
    )


@case_view
def record_by_month(context: Context, proposal: Proposal) -> Trend:
    answer, period = _record(context, proposal, "month")
    rows = answer.table.dropna(subset="advice_usd")
    if rows.empty:
        raise NothingToShow(
            "To set selling against holding month by month, add past monthly `auction_prices`."
        )
    better = int((rows["always_sell_usd"] > rows["always_hold_usd"]).sum())
    return Trend(
        title=f"Selling everything beat holding in {out_of(better, len(rows), 'month')}",
        subtitle="What today's MW would have earned",
        data=picked(rows, "month", "always_hold_usd", "always_sell_usd", "advice_usd"),
        x="month",
        columns=[Series("always_hold_usd", colour="payout"), Series("always_sell_usd", colour="price")],
        lines=[Series("advice_usd", colour="teal")],
        marks=answer.marks,
        period=period,
    )


@case_view
def rival_forecasts(context: Context, proposal: Proposal) -> Table:
    answer, period = _record(context, proposal, "method")
    rows = answer.table.set_index("method")
    errors = rows["mean_error_usd_per_mwh"]
    used, best = (number(usd, Unit.USD_PER_MWH) for usd in (errors["mean"], errors.min()))
    return Table(
        title=f"The 12-month mean missed by {used}"
        + (", and no rival did better" if used == best else f"; the best rival by {best}"),
        subtitle=f"Forecasts of what holding paid, over {plural(rows['path_months'].iloc[0], 'path-month')}",
        data=rows.rename({"mean": "12-month mean (used)"}).reset_index(),
        columns=["method", "mean_error_usd_per_mwh", "closer_share"],
        note="" if used == best else "Paths move together, so a small lead is weak evidence.",
        marks=answer.marks,
        period=period,
    )
