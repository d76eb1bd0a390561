"""A path's payout by constraint: exact from shift factors, or else estimated from public prices."""

from dataclasses import replace

import pandas as pd

from crrlens import metrics
from crrlens.errors import Mark
from crrlens.metrics.path_constraints import is_estimated
from crrlens.settlement import UNATTRIBUTED
from crrlens_app.charts import (
    GAIN,
    Bars,
    Field,
    Figure,
    Figures,
    Series,
    Table,
    Unit,
    define,
    period_label,
    plural,
    value_label,
)
from crrlens_app.pages.paths.views.path_history import Path, headline, marks, scope
from crrlens_app.views.breakdowns import path_name
from crrlens_app.views.context import Context, NothingToShow, case_view, remembered
from crrlens_app.views.wording import per_mw, with_constraint_names

define(
    r2_held_out=Field(
        "Held-out R\N{SUPERSCRIPT TWO}",
        "How much of the hourly payout's variation the estimates predict on days that the fit did not see. 1 is all.",
        Unit.NUMBER,
    ),
    r2_fitted=Field("Fitted R\N{SUPERSCRIPT TWO}", "The same on the days that the fit did see.", Unit.NUMBER),
    unexplained_usd_per_mw=Field(
        "Unexplained", "The payout less the sum of the constraints' estimated parts."
    ),
    gross_unexplained_usd_per_mw=Field(
        "Hourly misses", "The hourly errors of the fit, added up without their signs."
    ),
    caution=Field("Caution", "Why this estimate is less certain than the others.", Unit.TEXT),
)

GOOD_FIT = 0.8
_TOP = 6
_QUICK_FACTORS = 5_000_000


def is_quick(context: Context) -> bool:
    """Whether the split can be shown without being asked for."""
    case = context.case
    return case.has("prices", "constraints") and (
        not case.has("shift_factors") or case.tables["shift_factors"].rows <= _QUICK_FACTORS
    )


@remembered
def _split(context: Context, path: Path) -> tuple[pd.DataFrame, list[str]]:
    """The parts, and the months that they cover."""
    case = context.case
    if not case.has("prices", "constraints"):
        raise NothingToShow(
            "A split by constraint needs day-ahead `prices` and the shadow prices of the same months (`constraints`, "
            "or the OASIS report PRC_NOMOGRAM). Add them on the Data page; shift factors are not needed."
        )
    rows = metrics.path_by_constraint(case, *path, context.selection)
    if rows.empty:
        dates = case.dates("constraints") or ()
        raise NothingToShow(
            "No constraint adds to this path's payout in the period chosen. The split needs prices at both nodes in "
            f"the months of the shadow prices: {period_label([f'{date:%Y-%m}' for date in dates])}."
        )
    months = metrics.path_by_constraint(case, *path, context.selection, by_month=True)["month"]
    rows = with_constraint_names(rows).assign(caution="")
    if is_estimated(case):
        rows["caution"] = rows["caution"].mask(rows["too_rare"], "Binds too rarely")
        rows["caution"] = rows["caution"].mask(rows["inseparable"], "Binds with " + rows["binds_with"])
    return rows, sorted(months.unique())


def _marks(context: Context) -> tuple[Mark, ...]:
    return marks(context, *[Mark.ESTIMATED] * is_estimated(context.case))


@remembered
def _fits(context: Context, path: Path) -> pd.DataFrame:
    return metrics.path_fit(context.case, *path, context.selection)


@case_view
def headline_with_fit(context: Context, path: Path) -> Figures:
    """With the score of the worst month, if the split is estimated and has one."""
    plain = headline(context, path)
    if not (is_quick(context) and is_estimated(context.case)):
        return plain
    fits = _fits(context, path).dropna(subset="r2_held_out")
    if fits.empty:
        return plain
    worst = fits.loc[fits["r2_held_out"].idxmin()]
    which = value_label(worst["month"]) if len(fits) == 1 else f"worst of {len(fits)} months"
    score = Figure("r2_held_out", worst["r2_held_out"], detail=f"Of the split, {which}")
    return replace(plain, figures=[*plain.figures, score], marks=_marks(context))


def _fit_in_words(context: Context, path: Path) -> str:
    scores = _fits(context, path)["r2_held_out"].dropna()
    if scores.empty:
        return "Estimated, from too few days to be tested."
    return "The estimates predict this path poorly: do not rely on the split." * bool(scores.min() < GOOD_FIT)


@case_view
def by_constraint(context: Context, path: Path) -> Bars:
    rows, months = _split(context, path)
    column, named = "payout_usd_per_mw", rows[rows["constraint_id"] != UNATTRIBUTED]
    whole, estimated = rows[column].sum(), is_estimated(context.case)
    title = f"No constraint explains the payout of {per_mw(whole)}"
    if len(named):
        first = named.iloc[0]
        verb = "added" if first[column] > 0 else "took away"
        title = f"The largest constraint {verb} {per_mw(abs(first[column]))}, in a payout of {per_mw(whole)}"
    if months != sorted(set(metrics.path_history(context.case, *path, context.selection)["month"])):
        title += f" for {period_label(months)}"
    shown = rows[["constraint", "constraint_id", "contingency", column, "caution"]]
    if len(rows) > _TOP + 1:
        rest = {
            "constraint": f"{len(rows) - _TOP:,} others",
            column: rows[column].iloc[_TOP:].sum(),
            "caution": "",
        }
        shown = pd.concat([shown.head(_TOP), pd.DataFrame([rest | {"constraint_id": UNATTRIBUTED}])])
    flagged = shown["caution"] != ""
    notes = ["* Less certain: it binds rarely, or with another." * bool(flagged.any())]
    if estimated:
        unexplained = rows.loc[rows["constraint_id"] == UNATTRIBUTED, column].sum()
        notes += [f"Unexplained: {per_mw(unexplained)}.", _fit_in_words(context, path)]
    return Bars(
        title=title,
        subtitle=f"{'Estimated payout' if estimated else 'Payout'} by constraint, {scope(context, path, months)}",
        note=" ".join(filter(None, notes)),
        data=shown.assign(constraint=shown["constraint"].mask(flagged, shown["constraint"] + " *")),
        category="constraint",
        series=[Series(column, colour=GAIN)],
        sort=False,
        key="constraint",
        marks=_marks(context),
    )


@case_view
def constraint_table(context: Context, path: Path) -> Table:
    rows, months = _split(context, path)
    estimated, parts = (
        is_estimated(context.case),
        rows.loc[rows["constraint_id"] != UNATTRIBUTED, "payout_usd_per_mw"],
    )
    return Table(
        title=f"{plural(int((parts > 0).sum()), 'constraint')} added {per_mw(parts[parts > 0].sum())}, and "
        f"{int((parts < 0).sum()):,} took away {per_mw(-parts[parts < 0].sum())}",
        subtitle=f"Every constraint's part, {scope(context, path, months)}",
        note="The shift factor is the source's less the sink's, weighted by shadow price.",
        data=rows,
        columns=[
            "constraint",
            "payout_usd_per_mw",
            "share",
            "hours_binding",
            "shift_factor",
            *["caution"] * estimated,
        ],
        key="constraint",
        marks=_marks(context),
    )


@case_view
def fit_by_month(context: Context, path: Path) -> Table:
    _split(context, path)
    rows = _fits(context, path)
    scores = rows["r2_held_out"].dropna()
    span = " to ".join(dict.fromkeys(f"{score:.3f}" for score in (scores.min(), scores.max())))
    return Table(
        title=f"On days that the fit did not see, the estimates score an R\N{SUPERSCRIPT TWO} of {span}"
        if len(scores)
        else "There are too few days to test the estimates",
        subtitle=f"How well the estimates explain the payout in all hours, {path_name(*path)}",
        note="Each month, each node's congestion price is regressed on the constraints' shadow prices.",
        data=rows,
        marks=_marks(context),
    )
