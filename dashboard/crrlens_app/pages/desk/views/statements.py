"""CAISO's statements against our payments. The context's holders and period apply."""

import pandas as pd

from crrlens import desk
from crrlens.desk.causes import Cause
from crrlens_app.charts import Figure, Figures, Table, money, period_label, plural
from crrlens_app.pages.desk.views.proposal import about, in_words
from crrlens_app.views.context import Context, case_view, remembered
from crrlens_app.views.wording import by_sign, is_some

_NAMES = {"holder": ["holder"], "day": ["start_date", "end_date"], "crr": ["crr_id"]}
_CUTS = {"holder": "holder", "day": "dates", "crr": "CRR"}


@remembered
def _checked(context: Context, by: str) -> desk.DeskTable:
    context.case.require("A check of statements", "statements")
    return desk.reconcile(context.settlement, by, context.selection)


def _period(context: Context) -> str:
    lines = _checked(context, "line").table
    return period_label([f"{lines['start_date'].min():%Y-%m}", f"{lines['end_date'].max():%Y-%m}"])


@case_view
def statements_in_all(context: Context) -> Figures:
    answer, period = _checked(context, "holder"), _period(context)
    rows = answer.table
    total = rows.dropna(subset="difference_usd")[["statement_usd", "payment_usd", "difference_usd"]].sum(
        min_count=1
    )
    differing = int(rows["lines_differing"].sum())
    signs = ("The statements pay {} more than we work out", "The statements pay {} less than we work out")
    verdict = by_sign(
        total["difference_usd"], *signs, "The amounts compared agree", "No statement can be checked"
    )
    figures = [
        Figure("statement_usd", total["statement_usd"], detail=period),
        Figure("payment_usd", total["payment_usd"], "Our payment", "For the same dates and CRRs"),
        Figure("difference_usd", total["difference_usd"], detail="Statement less our payment"),
        Figure("lines_differing", differing, detail=f"Of {plural(int(rows['lines'].sum()), 'line')}"),
    ]
    figures += [
        Figure(name, rows[name].sum())
        for name in ("unstated_usd", "unchecked_usd")
        if is_some(rows[name].sum())
    ]
    return Figures(
        title=verdict if differing else "Every statement agrees with our payment, to within $1",
        subtitle=f"Statements against our settlement, {period}",
        figures=figures,
        **about(answer, period),
    )


@case_view
def differences(context: Context, by: str) -> Table:
    """By `holder`, `day` or `crr`."""
    answer = _checked(context, by)
    rows = answer.table
    first = rows.iloc[0]
    title = "Every amount agrees with ours, to within $1"
    if first["cause"] == Cause.UNEXPLAINED:
        title = f"The largest difference, {money(first['difference_usd'])}, is unexplained"
    elif first["lines_differing"] and pd.notna(first["difference_usd"]):
        title = f"The largest difference is {money(first['difference_usd'])}. Likely cause: {first['cause']}"
    elif first["lines_differing"]:
        title = f"Some amounts cannot be compared: {first['cause']}"
    why = f"About the first row: {in_words(first['reason'])}" if first["reason"] else ""
    return Table(
        title=title,
        subtitle=f"Statement less our payment, by {_CUTS[by]}, the largest first",
        data=rows.assign(cause=rows["cause"].str[0].str.upper() + rows["cause"].str[1:]),
        columns=[*_NAMES[by], "statement_usd", "payment_usd", "difference_usd", "cause", "reason"],
        labels={"payment_usd": "Our payment"},
        **about(answer, _period(context), why),
    )
