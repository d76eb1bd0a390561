"""The best, worst and most persistent paths for a buyer: those traded, or without trades those between hubs."""

from dataclasses import dataclass

import pandas as pd

from crrlens import metrics
from crrlens.errors import Mark
from crrlens.metrics.measures import HALF_CENT
from crrlens.metrics.path_totals import hub_ranking
from crrlens_app.charts import Bars, Series, Table, cell_text, plural
from crrlens_app.pages.paths.views import path_history
from crrlens_app.views.breakdowns import with_path_names
from crrlens_app.views.context import Context, NothingToShow, remembered, view
from crrlens_app.views.needs import require
from crrlens_app.views.scope import has_trades

_TOP = 7
_MOST_ROWS = 1_000


@dataclass(frozen=True, eq=False)
class _Ranking:
    rows: pd.DataFrame
    amounts: tuple[str, str, str]  # cost, payout and profit
    scope: str
    marks: tuple[Mark, ...]

    @property
    def profit(self) -> str:
        return self.amounts[-1]


@remembered
def _ranking(context: Context) -> _Ranking:
    if context.settled and has_trades(context.unfiltered):
        context.require_crrs()
        amounts = ("auction_revenue_usd", "auction_payment_usd", "auction_shortfall_usd")
        ranking = _Ranking(context.metric(metrics.path_ranking), amounts, "auctioned CRRs", ())
    else:
        amounts = ("price_usd_per_mw", "payout_usd_per_mw", "profit_usd_per_mw")
        require(context, "Ranking the paths", "profit_usd_per_mw")
        rows = hub_ranking(context.case, context.selection)
        ranking = _Ranking(rows, amounts, "1 MW between hubs and load points", path_history.marks(context))
    if ranking.rows.empty:
        raise NothingToShow(
            f"No path has both an auction price and a payout, for {ranking.scope}. Clear a filter, widen the period, "
            "or add `prices` and `auction_prices` for the same months."
        )
    return ranking


def _extremes(context: Context, sign: int, word: str, verb: str) -> Bars:
    ranking = _ranking(context)
    profit = sign * ranking.rows[ranking.profit]
    side = ranking.rows[profit >= HALF_CENT]
    if side.empty:
        raise NothingToShow(
            f"Buyers {verb} on none of the {plural(len(ranking.rows), 'path')} in this period."
        )
    rows = with_path_names(side.loc[profit[side.index].nlargest(_TOP).index])
    column = (
        ranking.profit
        if sign > 0
        else "loss_usd_per_mw"
        if ranking.profit.endswith("_per_mw")
        else "loss_usd"
    )
    rows[column] = sign * rows[ranking.profit]
    most = cell_text(rows[column].iloc[0], column)
    return Bars(
        title=f"Buyers {verb} on {len(side):,} of {plural(len(ranking.rows), 'path')}, and {most} on the {word}",
        subtitle=f"The {word} paths for buyers, for {ranking.scope}",
        data=rows,
        category="path",
        series=[Series(column, *(("Buyers' profit", "good") if sign > 0 else ("Buyers' loss", "bad")))],
        height=300 if len(rows) == _TOP else None,
        sort=False,
        key="path",
        marks=ranking.marks,
    )


@view
def best_paths(context: Context) -> Bars:
    return _extremes(context, 1, "best", "gained")


@view
def worst_paths(context: Context) -> Bars:
    return _extremes(context, -1, "worst", "lost")


@view
def persistent_paths(context: Context) -> Table:
    ranking = _ranking(context)
    rows = ranking.rows.sort_values("months_profitable", ascending=False, kind="stable").head(_MOST_ROWS)
    first = rows.iloc[0]
    return Table(
        title=f"{first['source']} to {first['sink']} was in profit most often: in {first['months_profitable']} of "
        f"{plural(first['months'], 'month')}"
        if first["months_profitable"]
        else "No path paid more than it cost in any month",
        subtitle=f"The most persistent paths, for {ranking.scope}",
        note=f"The first {len(rows):,} of {len(ranking.rows):,} paths."
        if len(rows) < len(ranking.rows)
        else "",
        data=with_path_names(rows),
        columns=["path", "months_profitable", "months", *ranking.amounts],
        labels=dict(zip(ranking.amounts, ("Cost", "Payout", "Buyers' profit"), strict=True)),
        key="path",
        marks=ranking.marks,
    )
