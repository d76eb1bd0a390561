"""What has this path been worth? Everything is for 1 MW, before deficits, and needs no CRRs."""

from dataclasses import replace

import pandas as pd

from crrlens import metrics
from crrlens.errors import Mark
from crrlens.metrics.path_totals import path_totals
from crrlens.tables import Case
from crrlens_app.charts import (
    GAIN,
    Figure,
    Figures,
    HeatMap,
    Series,
    Table,
    Trend,
    Unit,
    number,
    percent,
    period_label,
    plural,
    value_label,
)
from crrlens_app.views.breakdowns import path_name
from crrlens_app.views.context import Context, NothingToShow, case_view, remembered
from crrlens_app.views.needs import Lacking
from crrlens_app.views.qualifiers import given_marks
from crrlens_app.views.wording import by_sign, per_mw

Path = tuple[str, str]
BENCHMARK_PATH = ("TH_SP15_GEN-APND", "TH_NP15_GEN-APND")
_MOST_MONTHS_OF_HOURS = 6
_AMOUNTS = ["price_usd_per_mw", "payout_usd_per_mw", "profit_usd_per_mw"]
_PAIR = [Series("price_usd_per_mw"), Series("payout_usd_per_mw")]


def marks(context: Context, *more: Mark) -> tuple[Mark, ...]:
    return (*given_marks(context), *more, Mark.BEFORE_OFFSETS)


def scope(context: Context, path: Path, months: list[str]) -> str:
    """The path, its hours and its months, for a subtitle."""
    return ", ".join(filter(None, [path_name(*path), hours_chosen(context), _period(context, months)]))


def _period(context: Context, months: list[str]) -> str:
    return period_label(months, context.case.dates("prices"))


def hours_chosen(context: Context) -> str:
    return " and ".join(value_label(name).lower() for name in context.selection.times_of_use)


def nodes(context: Context) -> dict[str, str]:
    """A label for each node. Those with day-ahead and auction prices come first; the others say what they lack."""
    return context.keep("path nodes", lambda: _nodes(context.case))


def _nodes(case: Case) -> dict[str, str]:
    hourly, auctioned = (set(metrics.priced_nodes(case)[table]) for table in ("prices", "auction_prices"))
    labels = {node: node for node in sorted(hourly & auctioned)}
    for own, others, lack in (
        (hourly, auctioned, "no auction price"),
        (auctioned, hourly, "auction price only"),
    ):
        labels |= {node: f"{node} ({lack})" if others else node for node in sorted(own - others)}
    return labels


def default_path(context: Context) -> Path:
    """SP15 to NP15; else the path with the most MW; else the two nodes with the most prices in the last month."""
    known = nodes(context)
    if len(known) < 2:
        raise Lacking("Valuing a path", ["prices", "auction_prices"], "They must be for two nodes or more.")
    return context.keep("default path", lambda: _default_path(context.case, known))


def _default_path(case: Case, known: dict[str, str]) -> Path:
    hourly = metrics.priced_nodes(case)["prices"]
    best = hourly if len(hourly) > 1 else tuple(known)
    if set(BENCHMARK_PATH) <= set(best):
        return BENCHMARK_PATH
    crrs = case.table("crrs")
    held = crrs[crrs["source"].isin(best) & crrs["sink"].isin(best) & (crrs["source"] != crrs["sink"])]
    if len(held):
        source, sink = held.groupby(["source", "sink"], observed=True)["mw"].sum().idxmax()
        return source, sink
    latest = case.table("prices", case.months[-1])["node"].value_counts() if case.months else pd.Series()
    source, sink = sorted(best, key=lambda node: (-latest.get(node, 0), known[node] != node))[:2]
    return source, sink


@remembered
def total(context: Context, path: Path) -> pd.Series:
    rows = path_totals(context.case, *path, context.selection)
    if rows.empty:
        raise NothingToShow(
            "The two nodes have no day-ahead price for the same hour, and no price in the same auction, in this "
            "period. Choose other nodes or another period, or add their `prices` on the Data page."
        )
    return rows.iloc[0]


def _in_words(row: pd.Series) -> str:
    price, payout = row["price_usd_per_mw"], row["payout_usd_per_mw"]
    cost, paid = (per_mw(usd).removesuffix("/MW") for usd in (price, payout))
    if pd.isna(payout):
        return f"1 MW cost {cost} at auction; its payout is not known"
    if pd.isna(price):
        return f"1 MW paid {paid}; its auction price is not known"
    return f"1 MW cost {cost} at auction and paid {paid}"


@case_view
def headline(context: Context, path: Path) -> Figures:
    row, months = total(context, path), _months(context, path)
    covered = _period(context, [row["first_month"], row["last_month"]])
    count = plural(row["months"], "month")
    details = {
        "price_usd_per_mw": covered if pd.notna(row["price_usd_per_mw"]) else "Add auction prices",
        "payout_usd_per_mw": "Add day-ahead prices"
        if not row["hours"]
        else f"{covered}, {plural(row['hours'], 'hour')}",
        "profit_usd_per_mw": f"In profit in {row['months_profitable']} of {count}"
        if pd.notna(row["profit_usd_per_mw"])
        else "Needs a price and a payout",
    }
    figures = [Figure(column, row[column], detail=detail) for column, detail in details.items()]
    if row["hours"]:
        gaps = months[_has_gaps(months)]
        where = (
            value_label(gaps["month"].iloc[0])
            if gaps["month"].nunique() == 1
            else plural(gaps["month"].nunique(), "month")
        )
        detail = f"In {where}; not read as zero" if len(gaps) else "Every hour has a price"
        figures.append(Figure("hours_missing", int(gaps["hours_missing"].sum()), detail=detail))
    return Figures(
        title=_in_words(row),
        subtitle=scope(context, path, [row["first_month"], row["last_month"]]),
        figures=figures,
        marks=marks(context),
    )


def _has_gaps(rows: pd.DataFrame) -> pd.Series:
    return ((rows["hours"] > 0) & (rows["hours_missing"] > 0)).fillna(False).astype(bool)


def _months(context: Context, path: Path) -> pd.DataFrame:
    return metrics.path_history(context.case, *path, context.selection)


def notes(context: Context, path: Path) -> list[str]:
    return [note.text for note in metrics.path_notes(context.case, *path, context.selection)]


@case_view
def price_and_payout(context: Context, path: Path) -> Trend:
    """By month, or by time of use if there is only one month."""
    row = total(context, path)
    rows, x = path_totals(context.case, *path, context.selection, by_month=True), "month"
    months = list(rows["month"])
    title = _in_words(row)
    if len(months) > row["months"]:
        title += f" in {_period(context, [row['first_month'], row['last_month']])}"
        both = rows.dropna(subset="profit_usd_per_mw")
        if len(both):
            title += f", the {'months' if _has_gaps(both).any() else 'complete months'} with both"
    if len(rows) == 1:
        rows, x = _months(context, path), "time_of_use"
    else:
        every = pd.period_range(months[0], months[-1], freq="M").astype("str")
        rows = rows.set_index("month").reindex(every.rename("month")).reset_index()
    return Trend(
        title=title,
        subtitle=scope(context, path, months),
        note="Where hours are missing, the price is for the other hours only."
        if row["hours_missing"] and row["hours"]
        else "",
        data=rows[[x, *_AMOUNTS, "hours", "hours_missing"]].assign(incomplete=_has_gaps(rows)),
        x=x,
        columns=[series for series in _PAIR if rows[series.column].notna().any()],
        marks=marks(context),
        height=270,
    )


@case_view
def history(context: Context, path: Path) -> Table:
    total(context, path)
    rows = _months(context, path)
    known = rows.dropna(subset="profit_usd_per_mw")
    title = (
        f"No month has both a price and a payout, of {plural(rows['month'].nunique(), 'month')} with either"
    )
    if len(known):
        far = known.loc[known["profit_usd_per_mw"].abs().idxmax()]
        when = f"{value_label(far['time_of_use']).lower()} in {value_label(far['month'])}"
        title = by_sign(
            far["profit_usd_per_mw"],
            f"The auction was furthest out {when}, when 1 MW paid {{}} more than it cost",
            f"The auction was furthest out {when}, when 1 MW paid {{}} less than it cost",
            "The auction price matched the payout in every month",
        )
    return Table(
        title=title,
        subtitle=scope(context, path, list(rows["month"])),
        note=" ".join(notes(context, path)).replace("`", ""),
        data=rows,
        columns=["month", "time_of_use", *_AMOUNTS, "hours", "hours_missing", "price_term"],
        marks=marks(context),
    )


@case_view
def hourly_payout(context: Context, path: Path) -> HeatMap:
    rows = metrics.path_hours(context.case, *path, context.selection)
    months = sorted(rows.loc[rows["payout_usd_per_mwh"].notna(), "month"].unique())
    if not months:
        raise Lacking("The payout of each hour", ["prices"], "They must be for both nodes.")
    months = [month for month in months if month > str(pd.Period(months[-1], "M") - _MOST_MONTHS_OF_HOURS)]
    rows = rows[rows["month"].isin(months)]
    share = (rows["payout_usd_per_mwh"].dropna().round(2) != 0).mean()
    chart = HeatMap(
        title="The path was never congested",
        subtitle=f"Payout in each hour, {scope(context, path, months)}",
        note=f"A blank cell has no price. At most the last {_MOST_MONTHS_OF_HOURS} months of the period are drawn.",
        data=rows[["date", "hour_ending", "time_of_use", "payout_usd_per_mwh"]],
        x="date",
        y="hour_ending",
        value=Series("payout_usd_per_mwh", colour=GAIN),
        marks=marks(context),
        height=300,
    )
    hour, peak = chart.peak("hour_ending")
    title = (
        f"The path was congested in {percent(share)} of hours. The hour ending {hour} stood out, at "
        f"{number(peak, Unit.USD_PER_MWH)} on average"
    )
    return replace(chart, title=title) if share else chart
