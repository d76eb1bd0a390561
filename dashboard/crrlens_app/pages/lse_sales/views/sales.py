"""Did we sell too cheaply? Each view takes `resettled`: whether holding is valued after deficits."""

from dataclasses import replace

import pandas as pd

from crrlens.jobs import Progress
from crrlens.metrics.measures import HALF_CENT
from crrlens_app.charts import (
    LOSS,
    Bars,
    Figure,
    Figures,
    Scatter,
    Series,
    Table,
    Trend,
    money,
    plural,
    value_label,
)
from crrlens_app.views import breakdowns
from crrlens_app.views.breakdowns import Gap
from crrlens_app.views.context import Context, NothingToShow, remembered, view
from crrlens_app.views.needs import require_sales_listed
from crrlens_app.views.omissions import auction_remedy, left_out_note, why_unknown
from crrlens_app.views.wording import by_sign

NOTIONAL = Gap(
    name="Undervaluation",
    column="undervaluation_usd",
    price="sale_proceeds_usd",
    value="sold_notional_usd",
    ratio="sale_ratio",
    volume="sold_mw",
    colour=LOSS,
    signs=(
        "Sales fetched {} less than the CRRs' notional value",
        "Sales fetched {} more than the CRRs' notional value",
        "Sales fetched just the CRRs' notional value",
    ),
    who="{} gave up the most by selling",
    where="Sales were most undervalued on {}",
    nobody="Selling was no worse than holding for any {}",
    per_dollar="A dollar of notional value sold for {}",
    trade_classes=("sell_allocated",),
)
RESETTLED = replace(
    NOTIONAL,
    name="Resettled undervaluation",
    column="undervaluation_resettled_usd",
    value="sold_resettled_usd",
    ratio="",
    signs=(
        "Sales fetched {} less than holding would have paid",
        "Sales fetched {} more than holding would have paid",
        "Sales fetched just what holding would have paid",
    ),
    resettle=True,
)
MEANINGS = {
    False: "Notional undervaluation is what the CRRs that were sold were worth at day-ahead prices, paid in full, "
    "less what they sold for.",
    True: "Resettled undervaluation settles each month again as if that one seller had kept its CRRs, deficits and "
    "all, and takes away what they sold for.",
}
_MOST_SALES_DRAWN = 3_000


def gap_of(resettled: bool) -> Gap:
    return RESETTLED if resettled else NOTIONAL


def companies(context: Context) -> list[str]:
    """The holders of allocated CRRs, in any month."""
    rows = context.unfiltered.summary("holder")
    return sorted(rows.loc[(rows["allocated_mw"] > 0) | (rows["sold_mw"] > 0), "holder"], key=str.casefold)


def has_sales(context: Context) -> bool:
    return bool(context.total["sold_mw"] > 0)


def require_sales(context: Context, resettled: bool = False) -> None:
    if not has_sales(context):
        require_sales_listed(context, "Judging past sales")
        scope = f"{context.period} ({context.filters})" if context.filters else context.period
        advice = (
            "Clear a filter, or widen the period."
            if has_sales(context.unfiltered)
            else "To judge sales, the holdings (`crrs`) need the allocated CRRs, and for each sale a row "
            "whose `side` is sell."
        )
        raise NothingToShow(f"No allocated CRR was sold for {scope}. {advice}")
    if pd.isna(context.total["undervaluation_usd"]):
        why = why_unknown(context.where(trade_classes=NOTIONAL.trade_classes))
        raise NothingToShow(
            f"Allocated CRRs were sold, but the sales cannot be judged: {why or auction_remedy('their auction')}"
        )
    if resettled and context.where(trade_classes=NOTIONAL.trade_classes).total["before_offsets"]:
        raise NothingToShow(
            "Resettling needs the deficits of every month with sales, and so all CRRs in the market, `constraints` "
            "with flows, and `shift_factors`. Without them, sales can be set against notional value only."
        )


def resettle(context: Context, progress: Progress) -> None:
    """Do the slow part a month at a time, so that it can be followed. The engine keeps the results."""

    def run() -> None:
        for done, month in enumerate(context.months):
            progress(done, len(context.months), "Settling each month again without the sales")
            context.where(month=month).summary(resettle=True)

    require_sales(context, resettled=True)
    context.keep(("resettled", context.policy, context.selection), run)


@view
def headline(context: Context, resettled: bool = False) -> Figures:
    require_sales(context, resettled)
    total, gap = context.summary(resettle=resettled).astype(float).iloc[0], gap_of(resettled)
    ratio = total["sale_ratio"]
    details = {
        "sale_proceeds_usd": "What the sales brought",
        "sold_notional_usd": f"Sold for {money(ratio)} per $1" if ratio >= 0 else "At day-ahead prices",
        "undervaluation_usd": by_sign(
            total["undervaluation_usd"],
            "Sold below notional value",
            "Sold above notional value",
            "Sold at par",
        ),
    }
    if resettled:
        details["sold_resettled_usd"] = "After deficits"
        details[gap.column] = by_sign(
            total[gap.column], "Holding was better", "Selling was better", "No difference"
        )
    elif pd.notna(total["sold_share"]):
        details["sold_share"] = "Of the allocated MW"
    return Figures(
        title=gap.in_words(total[gap.column]),
        subtitle=f"Sales of allocated CRRs, {context.period}",
        figures=[Figure(column, total[column], detail=detail) for column, detail in details.items()],
        note=f"{MEANINGS[resettled]} {left_out_note(context.where(trade_classes=gap.trade_classes))}".strip(),
    )


@view
def proceeds_and_value(context: Context, resettled: bool = False) -> Trend:
    require_sales(context, resettled)
    against = "what holding would have paid" if resettled else "the notional value of the CRRs"
    return breakdowns.by_month(context, gap_of(resettled), f"What sales brought, against {against}")


@view
def undervaluation_by(context: Context, dimension: str, resettled: bool = False) -> Bars:
    """By `holder`, `path`, `term` or `constraint`."""
    require_sales(context, resettled)
    gap = gap_of(resettled)
    if dimension == "constraint" and not breakdowns.is_split(context, gap):
        return breakdowns.value_by_constraint(context, gap, "The value of the CRRs that were sold")
    return breakdowns.ranked(context, gap, dimension)


@view
def proceeds_by(context: Context, dimension: str, resettled: bool = False) -> Bars:
    require_sales(context, resettled)
    if dimension == "constraint" and not breakdowns.is_split(context, NOTIONAL):
        raise NothingToShow(
            "Proceeds by constraint need `auction_constraints` and `auction_shift_factors`. Add them on the Data page."
        )
    return breakdowns.paired(context, gap_of(resettled), dimension)


@view
def undervaluation_table(context: Context, dimension: str, resettled: bool = False) -> Table:
    require_sales(context, resettled)
    return breakdowns.tabulated(context, gap_of(resettled), dimension)


@remembered
def _sales(context: Context, resettled: bool) -> pd.DataFrame:
    """A row for each month of each sale, the most undervalued first."""
    require_sales(context, resettled)
    gap, sales = gap_of(resettled), context.where(trade_classes=NOTIONAL.trade_classes)
    names = ["crr_id", "holder", "month", "time_of_use", "term"]
    rows = sales.summary("crr", *names[2:], resettle=resettled)
    rows = rows[[*names, gap.volume, gap.price, gap.value, gap.column]].dropna(subset=gap.column)
    paths = sales.summary("crr", "path")[["crr_id", "source", "sink"]].drop_duplicates("crr_id")
    rows = breakdowns.with_path_names(rows.merge(paths, on="crr_id"))
    return rows.sort_values(gap.column, ascending=False, kind="stable", ignore_index=True)


@view
def sales_against_holding(context: Context, resettled: bool = False) -> Scatter:
    gap, rows = gap_of(resettled), _sales(context, resettled)
    better = int((rows[gap.column] >= HALF_CENT).sum())
    drawn = rows.loc[rows[[gap.price, gap.value]].abs().max(axis="columns").nlargest(_MOST_SALES_DRAWN).index]
    months = drawn["month"].map({month: value_label(month) for month in drawn["month"].unique()})
    cut = f" The largest {len(drawn):,} are drawn." if len(drawn) < len(rows) else ""
    return Scatter(
        title=f"{'Holding would have paid more' if resettled else 'The CRR was worth more than it fetched'} in "
        f"{better:,} of {plural(len(rows), 'sale-month')}",
        subtitle="Each month of each sale: what it brought, against "
        + ("holding" if resettled else "notional value"),
        note=f"Below the line, a sale was too cheap.{cut}",
        data=drawn.assign(name=drawn["path"] + ", " + months),
        x=Series(gap.value),
        y=Series(gap.price),
        point="name",
        colour_by="time_of_use",
        diagonal="Break-even",
        labels={"name": "Sale"},
        key="path",
        height=310,
    )


@view
def each_sale(context: Context, resettled: bool = False) -> Table:
    gap, rows = gap_of(resettled), _sales(context, resettled)
    worst = rows.iloc[0]
    sale = f"{worst['source']} to {worst['sink']} in {value_label(worst['month'])}"
    holder = ["holder"] if rows["holder"].nunique() > 1 else []
    return Table(
        title=f"The costliest sale was {sale}: it gave up {money(worst[gap.column])}"
        if worst[gap.column] >= HALF_CENT
        else f"No sale brought less than {'holding would have' if resettled else 'its notional value'}",
        subtitle=f"Each month of each sale, {context.period}",
        data=rows,
        columns=[
            "month",
            *holder,
            "path",
            "time_of_use",
            gap.volume,
            gap.price,
            gap.value,
            gap.column,
            "term",
            "crr_id",
        ],
        labels={gap.price: "Proceeds", gap.column: "Undervaluation", "crr_id": "Sale"},
        key="path",
    )
