"""Sell or hold: the price at which to offer a path, and the history behind it."""

from dataclasses import dataclass

import pandas as pd

from crrlens import metrics
from crrlens.errors import Mark
from crrlens.metrics import Advice
from crrlens.metrics.advice import HISTORY_MONTHS
from crrlens.metrics.measures import HALF_CENT
from crrlens.settlement import Settlement
from crrlens.tables import Case
from crrlens_app.charts import (
    GAIN,
    Bars,
    Field,
    Figure,
    Figures,
    Reference,
    Series,
    Table,
    Trend,
    Unit,
    define,
    define_values,
    number,
    period_label,
    plural,
    value_label,
)
from crrlens_app.views.breakdowns import path_name, with_path_names
from crrlens_app.views.context import Context, NothingToShow, remembered, view
from crrlens_app.views.wording import per_mw

define(
    break_even_usd_per_mw=Field(
        "Break-even offer",
        "What holding 1 MW paid per hour in the earlier months, after deficits, times this month's hours.",
    ),
    funded_usd_per_mw=Field("Holding paid", "The payout of 1 MW, less its deficit."),
    funded_usd_per_mwh=Field("Holding paid", "The payout of 1 MW less its deficit, per hour."),
    price_usd_per_mwh=Field("Auction price", "The clearing price of 1 MW, per hour of its term."),
    deficit_usd_per_mw=Field("Deficit", "What was withheld from the payout of 1 MW."),
    earned_usd_per_mw=Field(
        "Earned", "The auction price in the months sold, and what holding paid in the others."
    ),
    gain_usd_per_mw=Field(
        "Gain over holding", "What 1 MW would have earned, less what holding it throughout paid."
    ),
    reserve_usd_per_mwh=Field("Reserve per hour"),
    reserve_usd_per_mw=Field(
        "Reserve price", "The lowest price at which the CRR is sold, for this month's hours."
    ),
    basis=Field("Deficit taken from", unit=Unit.TEXT),
)
define_values({"own": "The company's own CRRs", "before_offsets": "Not known"})

_BASES = {"constraints": "The path's constraints", "full_funding": "None: paid in full"}
_MOST_PATHS = 2_000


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


@remembered
def paths_held(context: Context) -> dict[str, tuple[str, str]]:
    """The paths to offer, by name: those sold first, then those allocated, or failing both any that is held."""
    sold, allocated = ("sell_allocated",), ("sell_allocated", "allocated")
    for classes in (allocated, ()) if context.selection.holders else (sold, allocated, ()):
        if len(rows := context.where(trade_classes=classes).summary("path")):
            break
    rows = rows.sort_values(["sale_proceeds_usd", "notional_usd"], ascending=False, kind="stable").head(
        _MOST_PATHS
    )
    return {
        row.path: (row.source, row.sink) for row in with_path_names(rows[["source", "sink"]]).itertuples()
    }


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


@view
def break_even(context: Context, offer: Offer) -> Figures:
    advice = _advice(context, offer)
    spread, month = advice.spread_usd_per_mw, value_label(advice.month)
    figures = [
        Figure(
            "break_even_usd_per_mw",
            advice.break_even_usd_per_mw,
            detail=f"For the {advice.hours} hours of {month}",
        ),
        Figure("funded_usd_per_mw", spread["lowest"], "Worst month", f"What holding paid, scaled to {month}"),
        Figure("funded_usd_per_mw", spread["highest"], "Best month", f"What holding paid, scaled to {month}"),
        Figure("months", advice.months, "Months of history", period_label(list(advice.history["month"]))),
    ]
    return Figures(
        title=f"For {month}, selling breaks even at {per_mw(advice.break_even_usd_per_mw)}",
        subtitle=f"{_product(advice)}, {month}",
        figures=figures,
        note=" ".join(note.text for note in advice.notes),
        marks=advice.marks,
    )


@view
def past_months(context: Context, offer: Offer) -> Trend:
    advice = _advice(context, offer)
    rows = advice.history
    priced = rows.dropna(subset="price_usd_per_mwh")
    better = (priced["funded_usd_per_mw"] - priced["price_usd_per_mw"] >= HALF_CENT).sum()
    mean = advice.break_even_usd_per_mw / advice.hours
    return Trend(
        title=f"Holding paid more than the auction price in {better} of {plural(len(priced), 'month')}"
        + " with a price" * (len(priced) < len(rows))
        if len(priced)
        else f"Holding paid {number(mean, Unit.USD_PER_MWH)} on average",
        subtitle=f"Per hour, {_product(advice)}",
        note="The dotted line is break-even. The auction runs a month ahead, so nothing after "
        f"{value_label(advice.last_month)} is used.",
        data=rows.assign(basis=rows["basis"].replace(_BASES)),
        x="month",
        columns=[Series("price_usd_per_mwh", colour="price")] * bool(len(priced))
        + [Series("funded_usd_per_mwh", colour="payout")],
        reference=Reference(mean),
        marks=advice.marks,
        height=240,
    )


@view
def spread(context: Context, offer: Offer) -> Bars:
    advice = _advice(context, offer)
    points = advice.spread_usd_per_mw
    low, high = per_mw(points["lower_quartile"]), per_mw(points["upper_quartile"])
    return Bars(
        title=f"In the middle half of the months, holding paid {low if low == high else f'{low} to {high}'}"
        if advice.months > 1
        else "One month of history says nothing about the spread",
        subtitle=f"{plural(advice.months, 'month')} of {_product(advice)}, scaled to {value_label(advice.month)}",
        data=pd.DataFrame(reversed(points.items()), columns=["point", "funded_usd_per_mw"]),
        category="point",
        series=[Series("funded_usd_per_mw", colour="payout")],
        sort=False,
        marks=advice.marks,
    )


@view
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


@view
def track_record(context: Context, offer: Offer) -> Trend:
    """Each earlier month's advice as it stood before that month's auction."""
    advice = _advice(context, offer)
    asked = {name: value for name, value in vars(offer).items() if name != "month"}
    rows = metrics.advice_history(_data(context), **asked)
    rows = rows[rows["month"] <= advice.month]
    judged = rows.dropna(subset=["earned_usd_per_mw", "funded_usd_per_mw"])
    earned, held = (per_mw(judged[name].sum()) for name in ("earned_usd_per_mw", "funded_usd_per_mw"))
    return Trend(
        title=f"Following the advice for {plural(len(judged), 'month')} would have earned {earned}, "
        f"against {held} by holding"
        if len(judged)
        else "No earlier advice can yet be checked against an auction",
        subtitle=f"Each month's advice, from earlier data, {_product(advice)}",
        note="A month is sold when its auction price reaches the offer.",
        data=rows,
        x="month",
        columns=[Series("price_usd_per_mw", colour="price"), Series("funded_usd_per_mw", colour="payout")]
        * bool(len(judged)),
        lines=[Series("break_even_usd_per_mw", colour="teal")],
        marks=tuple(
            dict.fromkeys([*advice.marks, *[Mark.BEFORE_OFFSETS] * bool(rows["before_offsets"].any())])
        ),
        height=max(260, 28 * len(advice.reserves) + 40),
    )


@view
def offer_sheet(context: Context, offer: Offer) -> Table:
    """The advice as one row, to take to the auction."""
    advice = _advice(context, offer)
    row = {
        "source": advice.source,
        "sink": advice.sink,
        "time_of_use": advice.time_of_use,
        "month": advice.month,
        "break_even_usd_per_mw": advice.break_even_usd_per_mw,
        **{f"{name}_usd_per_mw": usd for name, usd in advice.spread_usd_per_mw.items()},
        "months": advice.months,
    }
    return Table(
        title=break_even(context, offer).title,
        subtitle=f"Offer price and spread, {_product(advice)}",
        data=pd.DataFrame([row]),
        note=f"From {period_label(list(advice.history['month']))}. Half of the months lie between 25% and 75%.",
        labels={
            "break_even_usd_per_mw": "Offer",
            "lower_quartile_usd_per_mw": "25%",
            "upper_quartile_usd_per_mw": "75%",
            "time_of_use": "Hours",
        },
        marks=advice.marks,
    )
