"""Sell or hold: the price at which to offer a path, and the history behind it."""

from dataclasses import dataclass

import pandas as pd

from crrlens import metrics
from crrlens.metrics import Advice
from crrlens.metrics.advice import HISTORY_MONTHS
from crrlens.metrics.measures import HALF_CENT
from crrlens.settlement import Settlement
from crrlens.tables import Case
from crrlens_app.charts import (
    GAIN,
    Bars,
    Figure,
    Figures,
    Reference,
    Series,
    Table,
    Trend,
    Unit,
    define_values,
    number,
    period_label,
    plural,
    value_label,
)
from crrlens_app.views.breakdowns import path_name
from crrlens_app.views.context import Context, NothingToShow, case_view
from crrlens_app.views.wording import per_mw, sentences

define_values({"own": "The company's own CRRs", "before_offsets": "Not known"})

_BASES = {"constraints": "The path's constraints", "full_funding": "None: paid in full"}


@dataclass(frozen=True)
class Offer:
    """What the advice is about. With a `holder`, deficits are that holder's own where it held the path."""

    source: str
    sink: str
    time_of_use: str = "ON"
    month: str | None = None
    holder: str | None = None
    history_months: int = HISTORY_MONTHS


def auction_months(context: Context, source: str, sink: str) -> list[str]:
    """The months that can have advice, the latest first. An auction comes two months after its last history."""
    history = metrics.path_history(context.case, source, sink)
    paid = history.loc[history["hours"] > 0, "month"]
    if paid.empty:
        raise NothingToShow(
            "An offer price rests on what the path has paid. Add day-ahead `prices` (the OASIS report PRC_LMP) for "
            "its two nodes on the Data page."
        )
    return [str(month + 2) for month in pd.period_range(paid.min(), paid.max(), freq="M")[::-1]]


def _data(context: Context) -> Settlement | Case:
    return context.settlement if context.settled else context.case


def _advice(context: Context, offer: Offer) -> Advice:
    def compute() -> Advice:
        return metrics.sell_or_hold(_data(context), **vars(offer))

    advice = context.keep(("advice", context.policy, offer), compute)
    if not advice.months:
        raise NothingToShow(
            f"There is no advice for {value_label(advice.month)}: it takes day-ahead prices at both nodes for most of "
            f"a month, within the {plural(offer.history_months, 'month')} to {value_label(advice.last_month)}. "
            "Choose another month, or add `prices` on the Data page."
        )
    return advice


def _product(advice: Advice) -> str:
    return f"{path_name(advice.source, advice.sink)}, {value_label(advice.time_of_use).lower()}"


@case_view
def break_even(context: Context, offer: Offer) -> Figures:
    advice = _advice(context, offer)
    month, ranged = value_label(advice.month), not advice.reason
    odds = "The range holds 4 months in 5" if ranged else "Takes 13 months of history"
    figures = [
        Figure(
            "break_even_usd_per_mw",
            advice.break_even_usd_per_mw,
            detail=f"For the {advice.hours} hours of {month}",
        ),
        Figure("low_usd_per_mw", advice.low_usd_per_mw, detail=odds),
        Figure("high_usd_per_mw", advice.high_usd_per_mw, detail=odds),
        Figure("months", advice.months, "Months of history", period_label(list(advice.history["month"]))),
    ]
    return Figures(
        title=f"For {month}, selling breaks even at {per_mw(advice.break_even_usd_per_mw)}",
        subtitle=f"{_product(advice)}, {month}",
        figures=figures,
        note=" ".join(note.text for note in advice.notes),
        marks=advice.marks,
    )


@case_view
def past_months(context: Context, offer: Offer) -> Trend:
    advice = _advice(context, offer)
    rows = advice.history
    priced = rows.dropna(subset="price_usd_per_mwh")
    better = (priced["funded_usd_per_mw"] - priced["price_usd_per_mw"] >= HALF_CENT).sum()
    mean = advice.break_even_usd_per_mw / advice.hours
    price = [Series("price_usd_per_mwh", colour="price")] if len(priced) else []
    return Trend(
        title=f"Holding paid more than the auction price in {better} of {plural(len(priced), 'month')}"
        + (" with a price" if len(priced) < len(rows) else "")
        if len(priced)
        else f"Holding paid {number(mean, Unit.USD_PER_MWH)} on average",
        subtitle=f"Per hour, {_product(advice)}",
        note="The dotted line is break-even. The auction runs a month ahead, so nothing after "
        f"{value_label(advice.last_month)} is used.",
        data=rows.assign(basis=rows["basis"].replace(_BASES)),
        x="month",
        columns=[*price, Series("funded_usd_per_mwh", colour="payout")],
        reference=Reference(mean),
        marks=advice.marks,
        height=240,
    )


@case_view
def spread(context: Context, offer: Offer) -> Bars:
    advice = _advice(context, offer)
    points = advice.spread_usd_per_mw
    low, high = per_mw(points["lower_quartile"]), per_mw(points["upper_quartile"])
    return Bars(
        title=f"In the middle half of the months, holding paid {low if low == high else f'{low} to {high}'}"
        if advice.months > 1
        else "One month of history says nothing about the spread",
        subtitle=f"{plural(advice.months, 'month')} of {_product(advice)}, scaled to {value_label(advice.month)}",
        note="This describes the past. The next month often falls outside it, so plan on the 80% range.",
        data=pd.DataFrame(reversed(points.items()), columns=["point", "funded_usd_per_mw"]),
        category="point",
        series=[Series("funded_usd_per_mw", colour="payout")],
        sort=False,
        marks=advice.marks,
    )


@case_view
def reserves(context: Context, offer: Offer) -> Bars:
    advice = _advice(context, offer)
    rows = advice.reserves
    if rows.empty:
        raise NothingToShow(
            "To try reserve prices, add the monthly `auction_prices` (CRR_CLEARING) of those months."
        )
    at = "Sell at " + rows["reserve_usd_per_mw"].map(per_mw)
    names = at.mask(rows["strategy"] == "break_even", "Break-even, " + rows["reserve_usd_per_mw"].map(per_mw))
    names = names.mask(rows["reserve_usd_per_mw"].isna(), rows["strategy"].map(value_label))
    best = rows.loc[rows["gain_usd_per_mw"].idxmax()]
    how = (
        "always selling"
        if best["strategy"] == "always_sell"
        else f"a reserve of {per_mw(best['reserve_usd_per_mw'])}"
    )
    return Bars(
        title=f"In hindsight, {how} would have earned {per_mw(best['gain_usd_per_mw'])} more than holding"
        if best["gain_usd_per_mw"] >= HALF_CENT
        else "In hindsight, no reserve price would have earned more than holding",
        subtitle=f"Gain over holding in {plural(int(best['months']), 'month')}, by reserve price, {_product(advice)}",
        note="The CRR is sold in each month whose price per hour reached the reserve, and held in the others.",
        data=rows.assign(name=names),
        category="name",
        series=[Series("gain_usd_per_mw", colour=GAIN)],
        labels={"name": "Offer"},
        top=len(rows),
        sort=False,
        marks=advice.marks,
    )


@case_view
def track_record(context: Context, offer: Offer) -> Trend:
    """Each earlier month's advice as it stood before that month's auction."""
    advice = _advice(context, offer)
    asked = {name: value for name, value in vars(offer).items() if name != "month"}
    rows = metrics.advice_history(_data(context), **asked)
    rows = rows[rows["month"] <= advice.month]
    judged = rows.dropna(subset=["earned_usd_per_mw", "funded_usd_per_mw"])
    earned, held = (per_mw(judged[name].sum()) for name in ("earned_usd_per_mw", "funded_usd_per_mw"))
    outcomes = [Series("price_usd_per_mw", colour="price"), Series("funded_usd_per_mw", colour="payout")]
    ranged = rows.dropna(subset=["low_usd_per_mw", "funded_usd_per_mw"])
    inside = int(
        ranged["funded_usd_per_mw"]
        .between(ranged["low_usd_per_mw"] - HALF_CENT, ranged["high_usd_per_mw"] + HALF_CENT)
        .sum()
    )
    return Trend(
        title=f"Following the advice for {plural(len(judged), 'month')} would have earned {earned}, "
        f"against {held} by holding"
        if len(judged)
        else "No earlier advice can yet be checked against an auction",
        subtitle=f"Each month's advice, from earlier data, {_product(advice)}",
        note=sentences(
            "A month is sold when its auction price reaches the offer.",
            f"Always selling would have earned {per_mw(judged['price_usd_per_mw'].sum())}."
            if len(judged)
            else "",
            f"The range held {inside} of {plural(len(ranged), 'month')}." if len(ranged) else "",
        ),
        data=rows,
        x="month",
        columns=outcomes if len(judged) else [],
        lines=[Series("break_even_usd_per_mw", colour="teal")],
        marks=advice.marks,
        height=max(260, 28 * len(advice.reserves) + 40),
    )


@case_view
def offer_sheet(context: Context, offer: Offer) -> Table:
    """The advice as one row, to take to the auction."""
    advice = _advice(context, offer)
    row = {
        "source": advice.source,
        "sink": advice.sink,
        "time_of_use": advice.time_of_use,
        "month": advice.month,
        "break_even_usd_per_mw": advice.break_even_usd_per_mw,
        "low_usd_per_mw": advice.low_usd_per_mw,
        "high_usd_per_mw": advice.high_usd_per_mw,
        **{f"{name}_usd_per_mw": advice.spread_usd_per_mw[name] for name in ("lowest", "median", "highest")},
        "months": advice.months,
    }
    return Table(
        title=break_even(context, offer).title,
        subtitle=f"Offer price and range, {_product(advice)}",
        data=pd.DataFrame([row]),
        note=sentences(f"From {period_label(list(advice.history['month']))}.", advice.reason),
        labels={
            "break_even_usd_per_mw": "Offer",
            "time_of_use": "Hours",
        },
        marks=advice.marks,
    )
