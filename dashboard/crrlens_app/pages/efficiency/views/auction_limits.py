"""The auction shortfall by constraint, and how the auctions treated each."""

import pandas as pd

from crrlens import metrics
from crrlens.metrics.measures import HALF_CENT
from crrlens_app.charts import (
    LOSS,
    Bars,
    Series,
    Table,
    money,
    pivot,
    plural,
)
from crrlens_app.pages.efficiency.views.shortfall import AMOUNTS, SHORTFALL, require_trades
from crrlens_app.views import breakdowns
from crrlens_app.views.context import Context, NothingToShow, view
from crrlens_app.views.needs import Lacking
from crrlens_app.views.scope import within_data
from crrlens_app.views.wording import (
    by_sign,
    has_any,
    part_of,
    part_of_total,
    with_constraint_names,
)

_ON_CONSTRAINTS = {
    "not_enforced": "that the auction did not enforce",
    "not_binding": "that the auction enforced but left slack",
    "binding": "that were binding in the auction",
    "not_listed": "that were not binding in the auction",
    "unknown": "of auctions whose limits are not given",
}


def has_auction_limits(context: Context) -> bool:
    return context.case.has("auction_constraints") and breakdowns.is_split(context, SHORTFALL)


def _statuses(context: Context, *by: str) -> pd.DataFrame:
    require_trades(context)
    if not has_auction_limits(context):
        tables = ["auction_constraints", "auction_shift_factors"]
        raise Lacking(
            "Telling which constraints the auctions left out", tables, "They must cover every auction."
        )
    rows = within_data(context).metric(metrics.auction_status, by)
    rows = rows[has_any(rows, *AMOUNTS)]
    order = list(metrics.AUCTION_STATUSES)
    return rows.sort_values("auction_status", key=lambda statuses: statuses.map(order.index), kind="stable")


@view
def shortfall_by_constraint(context: Context) -> Bars:
    """Split by how the auction treated the constraint. Payments only, if the auction's limits are not given."""
    require_trades(context)
    totals = breakdowns.rows_by(context, SHORTFALL, "constraint")
    if not has_auction_limits(context):
        return breakdowns.value_by_constraint(context, SHORTFALL, "Payments to auctioned CRRs")
    rows = with_constraint_names(_statuses(context, "constraint"), context.case)
    wide, series = pivot(rows, "constraint", "auction_status", SHORTFALL.column)
    return Bars(
        title=breakdowns.leader(totals, SHORTFALL, "constraint", context.whose),
        subtitle="Auction shortfall by constraint, and how the auction treated it",
        period=within_data(context).period,
        note=breakdowns.unsplit_note(context),
        data=totals.merge(wide, on="constraint", how="left"),
        category="constraint",
        series=series,
        stacked=True,
        top=7,
        key="constraint",
    )


@view
def shortfall_by_status(context: Context) -> Bars:
    rows, note = _statuses(context), breakdowns.unsplit_note(context)
    context = within_data(context)
    total, named = context.total[SHORTFALL.column], rows[rows["auction_status"].isin(list(_ON_CONSTRAINTS))]
    title = SHORTFALL.in_words(total)
    if named[SHORTFALL.column].max() >= HALF_CENT:
        status, usd = named.loc[named[SHORTFALL.column].idxmax(), ["auction_status", SHORTFALL.column]]
        share = part_of_total(usd, rows[SHORTFALL.column], context.whose)
        title = f"Constraints {_ON_CONSTRAINTS[status]} had a shortfall of {money(usd)}{share}"
    return Bars(
        title=title,
        subtitle="By how the auction treated the constraint",
        period=context.period,
        note="An auction earns only on constraints that bind in it. "
        + f"Flow on any other is sold for nothing. {note}".strip(),
        data=rows,
        category="auction_status",
        series=SHORTFALL.pair,
        sort=False,
        height=260,
    )


@view
def not_enforced(context: Context) -> Bars:
    rows, note = _statuses(context, "constraint"), breakdowns.unsplit_note(context)
    context = within_data(context)
    rows = with_constraint_names(rows[rows["auction_status"] == "not_enforced"], context.case)
    if rows.empty:
        raise NothingToShow(
            f"No auctioned CRR was paid on a constraint listed as not enforced in {context.period}."
        )
    usd = rows[SHORTFALL.column].sum()
    which = f"{plural(len(rows), 'constraint')} that the auction did not enforce"
    share = part_of(usd, context.total[SHORTFALL.column], f"the shortfall{context.whose}")
    return Bars(
        title=by_sign(
            usd,
            f"Auctioned CRRs were paid {{}} on {which}{share}",
            f"Auctioned CRRs were charged {{}} on {which}",
            f"Payments and charges cancelled out on {which}",
        ),
        subtitle="Auction shortfall on constraints that bound day-ahead but were left out of the auction",
        period=context.period,
        note=note,
        data=rows.sort_values(SHORTFALL.column, ascending=False),
        category="constraint",
        series=[Series(SHORTFALL.column, colour=LOSS)],
        top=6,
        key="constraint",
    )


@view
def limits(context: Context) -> Table:
    _statuses(context)
    rows = with_constraint_names(within_data(context).metric(metrics.auction_limits), context.case)
    rows = rows[rows["hours_binding"] > 0]
    compared = rows.dropna(subset=["limit_mw", "monthly_limit_mw"])
    above = (compared["monthly_limit_mw"] > compared["limit_mw"].abs()).sum()
    return Table(
        title=f"The monthly auction's limit was above the day-ahead one in {above:,} of the "
        f"{plural(len(compared), 'row')} with both"
        if len(compared)
        else "No constraint has both a day-ahead and a monthly auction limit",
        subtitle="The auctions' limits beside the day-ahead limit, by constraint and time of use",
        note="A limit is the mean over the binding hours in which it was enforced. A status is that of most hours.",
        data=rows,
        columns=[
            *(
                "constraint",
                "time_of_use",
                SHORTFALL.column,
                "limit_mw",
                "annual_limit_mw",
                "monthly_limit_mw",
            ),
            *("annual_status", "monthly_status"),
        ],
        labels={SHORTFALL.column: "Shortfall"},
        key="constraint",
    )
