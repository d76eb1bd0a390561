"""How much was bid in the auctions, and how much cleared."""

import pandas as pd

from crrlens import metrics
from crrlens.errors import CrrLensError
from crrlens.metrics.rollup import rolled_up
from crrlens_app.charts import Bars, Series, Trend, Unit, number, percent, value_label
from crrlens_app.views import breakdowns
from crrlens_app.views.context import Context, NothingToShow, view
from crrlens_app.views.needs import require

_REVERSE = "sales entered as purchases of the reverse path, as all sales were before 2019"
_SERIES = [Series("bid_mw", colour="neutral"), Series("cleared_mw", colour="blue")]


def _bids(context: Context, by: str, side: str) -> pd.DataFrame:
    require(context, "Setting bids against awards", "cleared_mw")
    rows = metrics.bid_volumes(context.case, by, context.during(context.months).selection)
    rows = rows[rows["side"] == side].drop(columns="side")
    if not rows["bid_mw"].sum() > 0:
        raise NothingToShow(f"The case has no bids to {side} that match the filters in {context.period}.")
    return rows


def _reverse_note(context: Context) -> str:
    """Why more MW cleared than were bought."""
    plain = f"MW bought leave out {_REVERSE}." if context.months[0] < "2019" else ""
    try:
        cleared = _bids(context, "month", "buy").set_index("month")["cleared_mw"]
        bought = context.summary("month").set_index("month")["bought_mw"]
    except CrrLensError:
        return plain
    more = cleared.sub(bought, fill_value=0.0).round(1)
    if (more < 0).any():  # the bids of some auctions are not given
        return plain
    mw = [number(one, Unit.MW) for one in (cleared.sum(), bought.sum(), cleared.sum() - bought.sum())]
    return "Of the {} cleared, {} were bought and {} were {}.".format(*mw, _REVERSE) if more.any() else ""


@view
def bid_and_cleared(context: Context, side: str = "buy") -> Trend:
    rows = _bids(context, "month", side)
    share = rolled_up(rows)["cleared_share"].iloc[0]
    return Trend(
        name=f"{side}_bids_by_month",
        title=f"{percent(share)} of the MW {'bid' if side == 'buy' else 'offered for sale'} cleared",
        subtitle=f"Bids to {side} and their awards, by the month that they cover",
        note=f"MW are summed over times of use. {_reverse_note(context) if side == 'buy' else ''}".strip(),
        data=rows,
        x="month",
        columns=_SERIES,
        key="month",
        height=290,
    )


@view
def bidders(context: Context) -> Bars:
    by = "participant_type" if context.case.has("participants") else "term"
    rows = _bids(context, by, "buy")
    most = rows.loc[rows["bid_mw"].idxmax()]
    name, share = value_label(most[by]), percent(most["bid_mw"] / rows["bid_mw"].sum())
    several = (rows["bid_mw"] > 0).sum() > 1
    size = (
        f"{share} of the MW bid{context.whose}" if several else f"{number(most['bid_mw'], Unit.MW)} of bids"
    )
    who = f"{name} placed" if by == "participant_type" else f"{name} auctions drew"
    return Bars(
        title=f"{who} {size}, of which {percent(most['cleared_share'])} cleared",
        subtitle=f"Bids to buy and their awards, by {breakdowns.NOUNS[by]}",
        note=f"{breakdowns.VOLUME_NOTE} {_reverse_note(context)}".strip(),
        data=rows,
        category=by,
        series=_SERIES,
    )


@view
def awards_by_month(context: Context) -> Trend:
    return breakdowns.volume_by_month(context, "bought_mw", "bought", _reverse_note(context))


@view
def awards_by_price(context: Context) -> Bars:
    rows = context.summary("price_band")[
        ["price_band", "bought_mw", "auction_revenue_usd", "auction_payment_usd"]
    ]
    rows = rows[rows["bought_mw"] > 0]
    free = rows.loc[rows["price_band"] == "zero", "bought_mw"].sum()
    return Bars(
        title=f"{number(free, Unit.MW)} cleared at a price of zero, {percent(free / rows['bought_mw'].sum())} of all"
        if free
        else "Nothing with a known price cleared at zero",
        subtitle="MW bought, by the size of the clearing price",
        note=f"{breakdowns.VOLUME_NOTE} {_reverse_note(context)}".strip(),
        data=rows,
        category="price_band",
        series=["bought_mw"],
        height=290,
        sort=False,
    )
