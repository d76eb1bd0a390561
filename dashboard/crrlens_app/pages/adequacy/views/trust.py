"""How far a rebuilt case can be trusted, and a trial of the rebuild on a case whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crrlens import rebuilding
from crrlens.errors import Mark
from crrlens.rebuilding.steps import months_of
from crrlens.tables import Case
from crrlens_app.charts import Figure, Figures, Scatter, Series, Table, Unit, money, percent, plural
from crrlens_app.views.context import Context, NothingToShow, case_view, remembered, view
from crrlens_app.views.wording import is_some, out_of, with_constraint_names

Months = tuple[str, ...]

_MOST_MONTHS_TRIED = 3
_WHOLE_PORTFOLIOS = "For all of each holder's CRRs and hours."
_RANGE = ["deficit_usd", "deficit_low_usd", "deficit_high_usd"]


@remembered
def _fit(context: Context) -> pd.DataFrame:
    rows = rebuilding.constraint_trust(context.case, context.selection)
    if rows.empty:
        raise NothingToShow(f"Nothing was rebuilt for {context.data_period}. Choose another period.")
    return with_constraint_names(rows, context.case)


def _weights(rows: pd.DataFrame) -> tuple[pd.Series, str]:
    """What a constraint counts for in an average, and the name of that."""
    deficit = rows["published_deficit_usd"].fillna(0.0)
    return (deficit, "published deficit") if deficit.any() else (rows["hours_binding"], "binding hours")


def _mean(rows: pd.DataFrame, column: str) -> float:
    weights = _weights(rows)[0].where(rows[column].notna(), 0.0)
    return float((rows[column] * weights).sum() / weights.sum()) if weights.any() else np.nan


def _good_in_words(rows: pd.DataFrame) -> tuple[float, str]:
    weights, what = _weights(rows)
    share = float(weights[rows["trust"] == "good"].sum() / weights.sum())
    return share, f"Constraints that fit well have {percent(share)} of the {what}"


@case_view
def headline(context: Context) -> Figures:
    rows = _fit(context)
    share, title = _good_in_words(rows)
    what = _weights(rows)[1]
    details = {
        "r2_held_out": "Prices in hours left out of the fit",
        "notional_error_share": "Hourly value, before scaling",
        "unexplained_share": "Of congestion prices",
    }
    means = [Figure(name, _mean(rows, name), detail=detail) for name, detail in details.items()]
    return Figures(
        title=title,
        subtitle=f"Fit of the estimated shift factors, {context.data_period}",
        note=f"Constraints are weighted by their {what}.",
        figures=[
            Figure("trusted_share", share, detail=f"Of the {what}"),
            *(figure for figure in means if pd.notna(figure.value)),
        ],
    )


@case_view
def fit_by_constraint(context: Context) -> Table:
    rows = _fit(context)
    columns = [
        *(
            "constraint",
            "trust",
            "published_deficit_usd",
            "hours_binding",
            "r2_held_out",
            "fitted_notional_usd",
        ),
        *("published_notional_usd", "notional_error_share", "unexplained_share", "factor_error_share"),
    ]
    columns = [name for name in columns if rows[name].notna().any()]
    if rows["hours_inferred"].any():
        columns.append("hours_inferred")
    several = rows["month"].nunique() > 1
    good = out_of(
        int((rows["trust"] == "good").sum()), len(rows), "constraint-month" if several else "constraint"
    )
    return Table(
        title=f"The fit is good for {good}",
        subtitle=f"Fit by constraint and month, {context.data_period}",
        note="One binding hour gives no held-out fit. A poor fit blurs who bears a deficit, not its size.",
        data=rows,
        columns=["month", *columns] if several else columns,
        key="constraint",
    )


def has_groups(context: Context) -> bool:
    return bool((rebuilding.constraint_trust(context.case, context.selection)["group"] != "").any())


@case_view
def groups(context: Context) -> Table:
    rows = _fit(context)
    dollars = ["published_deficit_usd", "fitted_notional_usd", "published_notional_usd"]
    rows = (
        rows[rows["group"] != ""]
        .groupby(["month", "group"], as_index=False, sort=False)[dollars]
        .sum(min_count=1)
    )
    return Table(
        title=f"The data cannot separate the constraints within {plural(len(rows), 'group')}",
        subtitle=f"Constraints that bind together, {context.data_period}",
        note="Prices show only their joint effect. Quote a holder's figures for the group, not for one of its members.",
        data=rows.dropna(axis="columns", how="all"),
    )


def _of_portfolios(context: Context) -> Context:
    chosen = context.selection
    kept = {
        name: getattr(chosen, name) for name in ("first_month", "last_month", "holders", "participant_types")
    }
    return context.unfiltered.where(**kept)


@view
def ranges(context: Context) -> Table:
    whole = _of_portfolios(context)
    rows = whole.metric(rebuilding.deficit_ranges)
    if rows.empty:
        raise NothingToShow("No holder matches the filters.")
    first = rows.iloc[0]
    ends = [money(first[name]) for name in _RANGE]
    title = f"{first['holder']} bore an estimated {ends[0]}"
    if ends[1] != ends[2]:
        title += f", probably between {ends[1]} and {ends[2]}"
    return Table(
        title=title if is_some(first["deficit_usd"]) else "No holder bore a deficit",
        subtitle=f"Each holder's deficit, with a 90% range, {whole.period_of(whole.rent_months)}",
        note=_WHOLE_PORTFOLIOS,
        data=rows,
        key="holder",
    )


def months_to_try(context: Context) -> Months:
    """The last few selected months that have published offsets."""
    published = [month for month in months_of(context.case, "published_offsets") if month in context.months]
    if not published:
        raise NothingToShow(f"No offsets are published for {context.data_period}. Choose a later period.")
    return tuple(published[-_MOST_MONTHS_TRIED:])


def rebuilt_from_public(context: Context, months: Months) -> Case:
    """With real names. It is kept, so that the views below find it."""
    real = replace(context, masked=False)

    def work() -> Case:
        return rebuilding.rebuild(rebuilding.public_case(real.case, months), progress=context.progress)

    return real.keep(("rebuilt from public", months), work)


@remembered
def _trial(context: Context, months: Months) -> pd.DataFrame:
    real = replace(context.unfiltered, masked=False)
    public = replace(real, real_case=rebuilt_from_public(real, months))
    rows = rebuilding.against_truth(public.settlement, real.settlement)
    return rows.assign(holder=rows["holder"].map(context.mask.codes)) if context.masked else rows


def _trial_marks(context: Context) -> tuple[Mark, ...]:
    return (*context.case.marks, Mark.ESTIMATED)


def _error_share(rows: pd.DataFrame) -> float:
    total = rows["true_deficit_usd"].abs().sum()
    return float(rows["deficit_error_usd"].abs().sum() / total) if is_some(total) else np.nan


def _small_percent(share: float) -> str:
    return "under 0.01%" if share < 1e-4 else f"{share:.2%}"


def _error_in_words(rows: pd.DataFrame) -> str:
    share = _error_share(rows)
    if pd.isna(share):
        return "No holder bore a deficit"
    return f"From public data alone, holders' deficits are off by {_small_percent(share)} of the total"


@view
def trial_headline(context: Context, months: Months) -> Figures:
    rows = _trial(context, months)
    share, inside = _error_share(rows), int(rows["in_range"].sum())
    return Figures(
        title=_error_in_words(rows),
        subtitle=f"Rebuilt against true deficits, all holders, {context.period_of(list(months))}",
        note="Prices here have no noise and no report is missing, so expect larger errors on CAISO's own data."
        if context.case.settings.synthetic
        else "",
        marks=_trial_marks(context),
        figures=[
            Figure("true_deficit_usd", rows["true_deficit_usd"].sum(), detail="From true shift factors"),
            Figure("deficit_usd", rows["deficit_usd"].sum(), "Rebuilt deficit", "From public reports"),
            Figure(
                "deficit_error_usd",
                rows["deficit_error_usd"].abs().sum(),
                "Holders' errors, added up",
                f"{_small_percent(share).capitalize()} of the true deficit" if pd.notna(share) else "",
            ),
            Figure("in_range", inside, "Truth within range", f"Of {plural(len(rows), 'holder')}", Unit.COUNT),
        ],
    )


@view
def trial_scatter(context: Context, months: Months) -> Scatter:
    rows = _trial(context, months)
    return Scatter(
        title=_error_in_words(rows),
        subtitle=f"Rebuilt against true deficit by holder, {context.period_of(list(months))}",
        marks=_trial_marks(context),
        data=rows,
        x="true_deficit_usd",
        y=Series("deficit_usd", "Rebuilt deficit", "deficit"),
        point="holder",
        diagonal="No error",
    )


@view
def trial_table(context: Context, months: Months) -> Table:
    rows = _trial(context, months)
    return Table(
        title=f"The range holds the truth for {out_of(int(rows['in_range'].sum()), len(rows), 'holder')}",
        subtitle=f"True and rebuilt deficits, with the 90% range, {context.period_of(list(months))}",
        marks=_trial_marks(context),
        data=rows,
        columns=["holder", "true_deficit_usd", *_RANGE, "deficit_error_usd"],
        labels={"deficit_usd": "Rebuilt deficit"},
    )
