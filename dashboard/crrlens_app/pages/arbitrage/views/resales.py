"""Who gains between auctions?"""

from crrlens_app.charts import GAIN, Bars, Figure, Figures, Table, Trend, money
from crrlens_app.views import breakdowns
from crrlens_app.views.breakdowns import Gap
from crrlens_app.views.context import Context, NothingToShow, view
from crrlens_app.views.needs import Lacking, require_sales_listed
from crrlens_app.views.omissions import auction_remedy, why_unknown
from crrlens_app.views.wording import by_sign

ARBITRAGE = Gap(
    name="Arbitrage",
    column="arbitrage_usd",
    price="arbitrage_cost_usd",
    value="arbitrage_proceeds_usd",
    ratio="arbitrage_ratio",
    volume="arbitrage_mw",
    colour=GAIN,
    signs=(
        "Annual CRRs were resold for {} more than they had cost",
        "Annual CRRs were resold for {} less than they had cost",
        "Annual CRRs were resold for just what they had cost",
    ),
    who="{} gained the most from resales",
    where="Resales gained the most on {}",
    nobody="Resales brought no gain for any {}",
    per_dollar="A dollar of proceeds had cost {}",
    trade_classes=("sell_auctioned",),
)


def require_resales(context: Context) -> None:
    require_sales_listed(context, "Arbitrage")
    volume = context.total["arbitrage_mw"]
    if volume > 0:
        return
    if volume != 0:
        why = why_unknown(context.where(trade_classes=ARBITRAGE.trade_classes))
        bought = auction_remedy("the annual (seasonal) auction in which they were bought")
        raise NothingToShow(f"CRRs were resold, but the gain is not known: {why or bought}")
    advice = (
        "Clear a filter: a resale belongs to the monthly term."
        if context.filters
        else "To see resales, the holdings (`crrs`) need their sales, with a `term` and a `side` for each row."
    )
    raise NothingToShow(
        f"No CRR bought in the annual auction was sold in a monthly one for {context.period}. {advice}"
    )


@view
def headline(context: Context) -> Figures:
    require_resales(context)
    total = context.total
    usd, ratio = total["arbitrage_usd"], total["arbitrage_ratio"]
    details = {
        "arbitrage_usd": by_sign(usd, "Resold above cost", "Resold below cost", "Resold at cost"),
        "arbitrage_cost_usd": "Paid in the annual auction",
        "arbitrage_proceeds_usd": "Fetched in the monthly ones",
        "arbitrage_ratio": f"{money(ratio)} paid per $1 fetched" if ratio >= 0 else "",
        "arbitrage_mw": "Over all months and times of use",
    }
    return Figures(
        title=ARBITRAGE.in_words(usd),
        subtitle=f"Bought in the annual auction and sold in the monthly one, {context.period}",
        figures=[Figure(column, total[column], detail=detail) for column, detail in details.items()],
    )


@view
def cost_and_proceeds(context: Context) -> Trend:
    require_resales(context)
    return breakdowns.by_month(context, ARBITRAGE, "What the resold MW had cost, and what they fetched")


@view
def resold_volume(context: Context) -> Trend:
    require_resales(context)
    return breakdowns.volume_by_month(context, "arbitrage_mw", "resold")


def _require(context: Context, dimension: str) -> None:
    require_resales(context)
    if dimension == "constraint" and not breakdowns.is_split(context, ARBITRAGE):
        tables = ["auction_constraints", "auction_shift_factors"]
        raise Lacking(
            "Arbitrage by constraint", tables, "They must cover the annual and the monthly auctions."
        )


@view
def arbitrage_by(context: Context, dimension: str) -> Bars:
    """By `holder`, `participant_type`, `path` or `constraint`."""
    _require(context, dimension)
    return breakdowns.ranked(context, ARBITRAGE, dimension)


@view
def cost_by(context: Context, dimension: str) -> Bars:
    _require(context, dimension)
    return breakdowns.paired(context, ARBITRAGE, dimension)


@view
def arbitrage_table(context: Context, dimension: str) -> Table:
    _require(context, dimension)
    return breakdowns.tabulated(context, ARBITRAGE, dimension)
