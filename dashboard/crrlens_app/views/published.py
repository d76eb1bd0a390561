"""What CAISO's published offsets show: funding by constraint, each holder's likely deficit, and a reconciliation."""

import pandas as pd

from crrlens import metrics
from crrlens.errors import Mark
from crrlens.metrics.rollup import rolled_up
from crrlens_app.charts import (
    Bars,
    Figure,
    Figures,
    Series,
    Table,
    Trend,
    money,
    percent,
    period_label,
    value_label,
)
from crrlens_app.views.context import Context, NothingToShow, published_view, view
from crrlens_app.views.wording import by_sign, is_some, part_of, with_constraint_names

_BOUNDS = {
    "deficit_usd": "least_deficit_usd",
    "hourly_deficit_usd": "most_deficit_usd",
    "funding_ratio": "best_funding_ratio",
    "offset_usd": "published_offset_usd",
}
_WHOLE_MARKET = "CAISO's figures, for all holders and hours."
_HIGH = "The estimate leaves out others' counterflow, so it is more likely high than low."


def _funding(context: Context, *by: str) -> pd.DataFrame:
    rows = metrics.published_funding(context.case, by, context.selection).rename(columns=_BOUNDS)
    if rows.empty:
        raise NothingToShow(f"No offsets are published for {context.data_period}. Choose another period.")
    return with_constraint_names(rows, context.case) if "constraint" in by else rows


def _period(context: Context) -> str:
    return period_label(list(_funding(context, "month")["month"]))


def _deficit_in_words(total: pd.Series) -> str:
    share = part_of(total["least_deficit_usd"], total["notional_usd"], "notional value")
    return by_sign(
        total["least_deficit_usd"],
        f"Deficits took at least {{}}{share}",
        "",
        "No constraint was short over a month",
    )


@published_view
def headline(context: Context) -> Figures:
    total = (rows := _funding(context)).iloc[0]
    columns = ["notional_usd", "least_deficit_usd", "most_deficit_usd", "best_funding_ratio", "surplus_usd"]
    details = [
        "Of all CRRs, as published",
        "After make-whole",
        "Before make-whole",
        "Of notional value",
        "Left over",
    ]
    return Figures(
        title=_deficit_in_words(total),
        data=rows,
        subtitle=f"Published funding, {_period(context)}",
        figures=[
            Figure(name, total[name], detail=detail) for name, detail in zip(columns, details, strict=True)
        ],
    )


@published_view
def published_by_month(context: Context) -> Trend:
    return Trend(
        title=_deficit_in_words(_funding(context).iloc[0]),
        subtitle="Published deficits and surpluses by month, netted on each constraint",
        note=_WHOLE_MARKET,
        data=_funding(context, "month"),
        x="month",
        columns=[Series("least_deficit_usd", colour="deficit"), "surplus_usd"],
    )


@published_view
def published_by_constraint(context: Context) -> Bars:
    rows = _funding(context, "constraint")
    short = rows[rows["least_deficit_usd"].round(2) > 0]
    title = "No constraint was short over a month"
    if len(short):
        worst = short.loc[short["least_deficit_usd"].idxmax()]
        share = worst["best_funding_ratio"]
        funded = f", and at most {percent(share)} funded" if share >= 0 else ""
        title = f"{worst['constraint']} was {money(worst['least_deficit_usd'])} short{funded}"
    return Bars(
        title=title,
        subtitle=f"Published {'deficit' if len(short) else 'surplus'} by constraint, {_period(context)}",
        note=_WHOLE_MARKET,
        data=short if len(short) else rows,
        category="constraint",
        series=[Series("least_deficit_usd", colour="deficit") if len(short) else "surplus_usd"],
        top=7,
        key="constraint",
    )


@published_view
def published_table(context: Context) -> Table:
    rows = _funding(context, "constraint").sort_values("least_deficit_usd", ascending=False, kind="stable")
    short = int((rows["least_deficit_usd"].round(2) > 0).sum())
    return Table(
        title=f"{short:,} of {len(rows):,} constraints were short in some month",
        subtitle=f"Published funding by constraint, {_period(context)}",
        note=_WHOLE_MARKET,
        data=rows,
        columns=["constraint", "notional_usd", *_BOUNDS.values(), "surplus_usd"],
    )


def can_estimate_deficits(context: Context) -> bool:
    """Whether there are published offsets to stand in for deficits that cannot be computed."""
    return (
        context.case.has("published_offsets")
        and context.settled
        and context.settlement.case.has("shift_factors")
        and Mark.BEFORE_OFFSETS in context.marks
    )


@view
def estimated_deficits(context: Context, by: str = "holder") -> Bars:
    """By `holder` or by `constraint`. Offsets are netted over whole portfolios, so all terms and hours count."""
    whole = context.where(times_of_use=(), terms=(), crr_ids=())
    rows = whole.metric(metrics.estimated_deficits, by)
    if rows.empty:
        raise NothingToShow(f"No offsets are published for {context.period}, so no deficit can be estimated.")
    rows = with_constraint_names(rows, context.case) if by == "constraint" else rows
    deficit, uncovered, value = rolled_up(rows).iloc[0][
        ["estimated_deficit_usd", "uncovered_usd", "notional_usd"]
    ]
    share = part_of(deficit, value, "these CRRs' value")
    months = period_label(list(whole.metric(metrics.estimated_deficits, "month")["month"]))
    rest = (
        f" Value of {money(uncovered)} has no published offset, and counts as paid."
        if is_some(uncovered)
        else ""
    )
    return Bars(
        title=by_sign(deficit, f"Deficits took an estimated {{}}{share}", "", "No deficit is estimated"),
        subtitle=f"Estimated deficit by {value_label(by).lower()}, from published offsets, {months}",
        note=f"For all terms and hours. {_HIGH}{rest}",
        marks=tuple(mark for mark in Mark if mark is Mark.ESTIMATED or mark in context.case.marks),
        data=rows[rows["estimated_deficit_usd"].round(2) > 0] if is_some(deficit) else rows,
        category=by,
        series=[Series("estimated_deficit_usd", colour="deficit")],
        top=7,
        key=by,
    )


@view
def reconciliation(context: Context) -> Table:
    rows = context.metric(metrics.offset_reconciliation, "constraint")
    if rows.empty:
        raise NothingToShow(f"No date in {context.period} has both computed and published offsets.")
    rows = with_constraint_names(rows, context.case).sort_values(
        "offset_difference_usd", key=abs, ascending=False, kind="stable"
    )
    apart = rows[rows["offset_difference_usd"].abs() >= 1]
    months = period_label(list(context.metric(metrics.offset_reconciliation, "month")["month"]))
    return Table(
        title=f"Computed and published offsets differ on {len(apart):,} of {len(rows):,} constraints, by up to "
        f"{money(apart['offset_difference_usd'].abs().max())}"
        if len(apart)
        else "Computed and published offsets agree to the dollar on every constraint",
        subtitle=f"The case against CAISO's revenue adjustment report, {months}",
        note="For all hours, on the dates that both cover.",
        data=rows,
        columns=[
            *("constraint", "computed_offset_usd", "published_offset_usd", "offset_difference_usd"),
            *("computed_notional_usd", "published_notional_usd", "notional_difference_usd"),
        ],
    )
