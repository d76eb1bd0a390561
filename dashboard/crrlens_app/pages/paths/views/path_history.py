"""What has this path been worth? Everything is for 1 MW, before deficits, and needs no CRRs."""

import pandas as pd

from crrlens import metrics
from crrlens.errors import Mark
from crrlens.metrics.path_totals import path_totals
from crrlens.tables import Case
from crrlens_app.charts import (
    GAIN,
    Field,
    Figure,
    Figures,
    HeatMap,
    Series,
    Table,
    Trend,
    Unit,
    define,
    number,
    percent,
    period_label,
    plural,
    value_label,
)
from crrlens_app.views.breakdowns import path_name
from crrlens_app.views.context import Context, NothingToShow, case_view, remembered
from crrlens_app.views.wording import by_sign, per_mw

define(
    profit_usd_per_mw=Field(
        "Buyer's profit", "The payout of 1 MW less its auction price, for the same hours."
    ),
    payout_usd_per_mwh=Field("Payout", "The congestion price at the sink less that at the source."),
    price_term=Field(
        "Price from", "The monthly auction, or else the month's part of a longer term.", Unit.TEXT
    ),
    months_profitable=Field("Months in profit", "Months in which the payout was above the auction price."),
)

Path = tuple[str, str]
BENCHMARK_PATH = ("TH_SP15_GEN-APND", "TH_NP15_GEN-APND")
_MOST_MONTHS_OF_HOURS = 6
_PAIR = [Series("price_usd_per_mw"), Series("payout_usd_per_mw")]


def marks(context: Context, *more: Mark) -> tuple[Mark, ...]:
    return (*[Mark.SYNTHETIC] * context.case.settings.synthetic, *more, Mark.BEFORE_OFFSETS)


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
    labels |= {node: node + " (no auction price)" * bool(auctioned) for node in sorted(hourly - auctioned)}
    return labels | {
        node: node + " (auction price only)" * bool(hourly) for node in sorted(auctioned - hourly)
    }


def default_path(context: Context) -> Path:
    """SP15 to NP15; else the path with the most MW; else the two nodes with the most prices in the last month."""
    known = nodes(context)
    if len(known) < 2:
        raise NothingToShow(
            "A path needs prices at two nodes. Add day-ahead `prices` (the OASIS report PRC_LMP) and `auction_prices` "
            "(CRR_CLEARING) on the Data page."
        )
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
        chosen = context.selection.first_month or context.selection.times_of_use
        raise NothingToShow(
            f"The two nodes have no day-ahead price for the same hour, and no price in the same auction"
            f"{' in the period chosen' * bool(chosen)}. Choose other nodes{' or another period' * bool(chosen)}, or "
            "add their `prices` on the Data page."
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
        missing = int(months.loc[months["hours"] > 0, "hours_missing"].sum())
        gaps = months.loc[(months["hours"] > 0) & (months["hours_missing"] > 0), "month"].unique()
        where = (
            f"In {value_label(gaps[0]) if len(gaps) == 1 else plural(len(gaps), 'month')}" if missing else ""
        )
        figures.append(
            Figure(
                "hours_missing",
                missing,
                detail=f"{where}; not read as zero" if missing else "Every hour has a price",
            )
        )
    return Figures(
        title=_in_words(row),
        subtitle=scope(context, path, [row["first_month"], row["last_month"]]),
        figures=figures,
        marks=marks(context),
    )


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
        title += ", the months with both" * bool(pd.notna(row["profit_usd_per_mw"]))
    if len(rows) == 1:
        rows, x = _months(context, path), "time_of_use"
    else:
        every = pd.period_range(months[0], months[-1], freq="M").astype("str")
        rows = rows.set_index("month").reindex(every.rename("month")).reset_index()
    return Trend(
        title=title,
        subtitle=scope(context, path, months),
        note="Where hours are missing, the price is for the other hours only."
        * bool(row["hours_missing"] and row["hours"]),
        data=rows[
            [x, "price_usd_per_mw", "payout_usd_per_mw", "profit_usd_per_mw", "hours", "hours_missing"]
        ],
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
    amounts = ["price_usd_per_mw", "payout_usd_per_mw", "profit_usd_per_mw"]
    return Table(
        title=title,
        subtitle=scope(context, path, list(rows["month"])),
        note=" ".join(notes(context, path)).replace("`", ""),
        data=rows,
        columns=["month", "time_of_use", *amounts, "hours", "hours_missing", "price_term"],
        marks=marks(context),
    )


@case_view
def hourly_payout(context: Context, path: Path) -> HeatMap:
    rows = metrics.path_hours(context.case, *path, context.selection)
    months = sorted(rows.loc[rows["payout_usd_per_mwh"].notna(), "month"].unique())
    if not months:
        raise NothingToShow(
            "Hourly payouts need day-ahead `prices` at both nodes. Add them on the Data page."
        )
    months = [month for month in months if month > str(pd.Period(months[-1], "M") - _MOST_MONTHS_OF_HOURS)]
    rows = rows[rows["month"].isin(months)]
    paid = rows["payout_usd_per_mwh"].dropna()
    peak = rows.loc[paid.abs().idxmax()]
    share = (paid.round(2) != 0).mean()
    when = f"{value_label(peak['date'])}, hour ending {peak['hour_ending']}"
    return HeatMap(
        title=f"The path was congested in {percent(share)} of hours, most on {when}: "
        f"{number(peak['payout_usd_per_mwh'], Unit.USD_PER_MWH)}"
        if share
        else "The path was never congested",
        subtitle=f"Payout in each hour, {scope(context, path, months)}",
        note=f"A blank cell has no price. At most the last {_MOST_MONTHS_OF_HOURS} months of the period are drawn.",
        data=rows[["date", "hour_ending", "time_of_use", "payout_usd_per_mwh"]],
        x="date",
        y="hour_ending",
        value=Series("payout_usd_per_mwh", colour=GAIN),
        marks=marks(context),
        height=300,
    )
