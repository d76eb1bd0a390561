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
    Figure,
    Figures,
    Series,
    Table,
    period_label,
    plural,
    value_label,
)
from crrlens_app.pages.paths.views.path_history import Path, headline, marks, scope
from crrlens_app.views.breakdowns import path_name
from crrlens_app.views.context import Context, NothingToShow, case_view, remembered
from crrlens_app.views.needs import Lacking
from crrlens_app.views.wording import per_mw, with_constraint_names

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
        raise Lacking(
            "A split by constraint", [name for name in ("prices", "constraints") if not case.has(name)]
        )
    rows = metrics.path_by_constraint(case, *path, context.selection)
    if rows.empty:
        dates = case.dates("constraints") or ()
        raise NothingToShow(
            "No constraint adds to this path's payout in the period chosen. The split needs prices at both nodes in "
            f"the months of the shadow prices: {period_label([f'{date:%Y-%m}' for date in dates])}."
        )
    months = metrics.path_by_constraint(case, *path, context.selection, by_month=True)["month"]
    rows = with_constraint_names(rows, case).assign(caution="")
    if is_estimated(case):
        rows["caution"] = rows["caution"].mask(rows["too_rare"], "Binds too rarely")
        rows["caution"] = rows["caution"].mask(rows["inseparable"], "Binds with " + rows["binds_with"])
    return rows, sorted(months.unique())


def _marks(context: Context) -> tuple[Mark, ...]:
    return marks(context, Mark.ESTIMATED) if is_estimated(context.case) else marks(context)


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
    return replace(plain, figures=[*plain.figures, score])


def _fit_in_words(context: Context, path: Path) -> str:
    scores = _fits(context, path)["r2_held_out"].dropna()
    if scores.empty:
        return "Estimated, from too few days to be tested."
    return (
        "The estimates predict this path poorly: do not rely on the split." if scores.min() < GOOD_FIT else ""
    )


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
        rest = [f"{len(rows) - _TOP:,} others", UNATTRIBUTED, "", rows[column].iloc[_TOP:].sum(), ""]
        shown = pd.concat([shown.head(_TOP), pd.DataFrame([rest], columns=shown.columns)])
    flagged = shown["caution"] != ""
    notes = ["* Less certain: it binds rarely, or with another." if flagged.any() else ""]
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
    parts = rows.loc[rows["constraint_id"] != UNATTRIBUTED, "payout_usd_per_mw"]
    caution = ["caution"] if is_estimated(context.case) else []
    return Table(
        title=f"{plural(int((parts > 0).sum()), 'constraint')} added {per_mw(parts[parts > 0].sum())}, and "
        f"{int((parts < 0).sum()):,} took away {per_mw(-parts[parts < 0].sum())}",
        subtitle=f"Every constraint's part, {scope(context, path, months)}",
        note="The shift factor is the source's less the sink's, weighted by shadow price.",
        data=rows,
        columns=["constraint", "payout_usd_per_mw", "share", "hours_binding", "shift_factor", *caution],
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
