"""One holder's statement. The selection names the holder, and may name a constraint or a CRR."""

import pandas as pd

from crrlens.settlement import UNATTRIBUTED
from crrlens.settlement.columns import CONSTRAINT
from crrlens_app.charts import (
    LOSS,
    Bars,
    Figures,
    Series,
    Table,
    Trend,
    Waterfall,
    money,
    plural,
    value_label,
)
from crrlens_app.views.breakdowns import unsplit_note
from crrlens_app.views.context import Context, NothingToShow, remembered, view
from crrlens_app.views.headlines import figures
from crrlens_app.views.omissions import missing_values, unpriced_in_words, unvalued_in_words
from crrlens_app.views.scope import within_data
from crrlens_app.views.wording import (
    by_sign,
    chosen_name,
    complete,
    constraint_name,
    has_any,
    is_some,
    part_of_total,
    picked,
    sentences,
    waterfall,
    with_constraint_names,
)

_MONEY = ["notional_usd", "clawback_usd", "deficit_usd", "payment_usd"]
_EXTREMES = {
    "deficit_usd": ("bore the largest deficit", "was spared the most"),
    "payment_usd": ("was paid the most", "was charged the most"),
}


def _who(context: Context) -> str:
    selection = context.selection
    if not selection.crr_ids:
        return selection.holders[0]
    name = selection.crr_ids[0]
    return name if name.upper().startswith("CRR") else f"CRR {name}"


def about(context: Context) -> str:
    keys = [key for key in context.selection.constraints if isinstance(key, tuple)]
    on = [f" on {constraint_name(*key, context.case)}" for key in keys]
    return f"{_who(context)}{''.join(on)}, {context.period}"


def _paid_in_words(context: Context) -> str:
    total = context.total
    if pd.isna(total["payment_usd"]):
        return f"{_who(context)} could not be valued"
    paid = by_sign(total["payment_usd"], "was paid {}", "was charged {}", "was paid nothing")
    after = by_sign(total["deficit_usd"], ", after a deficit of {}", ", with charges cut by {}", "")
    if total["before_offsets"]:
        after = " before deficit offsets"
    return f"{_who(context)} {paid}{after}"


def _telling(context: Context) -> str:
    """The column that says most: deficits if there are any, else payments."""
    return "deficit_usd" if is_some(context.total["deficit_usd"]) else "payment_usd"


def require_value(context: Context) -> None:
    if pd.isna(context.total["payment_usd"]) and (why := missing_values(context)):
        raise NothingToShow(f"{_who(context)} cannot be valued: {why}")


def _headline_note(context: Context) -> str:
    """What is left out, and the gain that the charts of all holders show."""
    if context.selection.constraints:
        return ""
    unpriced, unvalued = unpriced_in_words(context), unvalued_in_words(context)
    gain, which = context.total["auction_shortfall_usd"], "at a known price" if unpriced else "at auction"
    is_income = abs(gain - context.total["net_income_usd"]) < 1
    return sentences(
        f"These figures leave out {unvalued}." if unvalued else "",
        f"Cost and net income are not known, because of {unpriced}." if unpriced else "",
        ""
        if is_income
        else by_sign(
            gain, f"The CRRs bought {which} gained {{}}.", f"The CRRs bought {which} lost {{}}.", ""
        ),
    )


@view
def headline(context: Context) -> Figures:
    total = context.total
    columns = ["notional_usd", "deficit_usd", "payment_usd"]
    if not context.selection.constraints and is_some(total["net_auction_revenue_usd"]):
        columns += ["net_auction_revenue_usd", "net_income_usd"]
    elif is_some(total["clawback_usd"]):
        columns.insert(1, "clawback_usd")
    labels = {"net_auction_revenue_usd": "Net cost at auction"}
    return Figures(
        title=_paid_in_words(context),
        subtitle=about(context),
        figures=figures(total, columns, labels=labels),
        note=_headline_note(context),
    )


@view
def account(context: Context) -> Waterfall:
    total = context.total
    amounts = {
        "Notional value": total["notional_usd"],
        "Clawback": -total["clawback_usd"],
        "Withheld hour by hour": -total["hourly_deficit_usd"],
        "Daily make-whole": total["daily_make_whole_usd"],
        "Monthly make-whole": total["monthly_make_whole_usd"],
        "Variations of the rule": total["adjustment_usd"],
        "Option floor": total["option_floor_usd"],
        "Payment": total["payment_usd"],
    }
    if not context.selection.constraints and is_some(total["net_auction_revenue_usd"]):
        amounts |= {
            "Purchases, net of resales": -total["auction_revenue_usd"],
            "Sales of allocated CRRs": total["sale_proceeds_usd"],
            "Net income": total["net_income_usd"],
        }
    totals, subtitle = ["Notional value", "Payment", "Net income"], f"From value to payment: {about(context)}"
    return waterfall(amounts, totals, title=_paid_in_words(context), subtitle=subtitle)


@remembered
def constraint_rows(context: Context) -> pd.DataFrame:
    """The constraints on which the selected CRRs had any money, the most telling first."""
    if not (context.is_split and context.constraint_months):
        return pd.DataFrame(columns=["constraint", *CONSTRAINT, *_MONEY])
    rows = with_constraint_names(within_data(context).summary("constraint"), context.case)
    rows = picked(rows[has_any(rows, *_MONEY)], "constraint", *CONSTRAINT, *_MONEY)
    if rows.empty:
        return rows
    order = [_telling(within_data(context)), "payment_usd"]
    return rows.sort_values(order, key=abs, ascending=False, kind="stable")


@view
def by_constraint(context: Context) -> Bars:
    rows, note = constraint_rows(context), unsplit_note(context)
    if rows.empty:
        raise NothingToShow("A split by constraint needs `constraints`, and CRRs with flow on them.")
    context = within_data(context)
    column = _telling(context)
    above, below = ("withheld", "spared") if column == "deficit_usd" else ("paid", "charged")
    title = "None of the value can be laid on a constraint"
    for place, top in rows[rows["constraint_id"] != UNATTRIBUTED].head(1).iterrows():
        most = f"the most: {{}}{part_of_total(top[column], rows[column])}"
        title = chosen_name(rows, place) + by_sign(top[column], f" {above} {most}", f" {below} {most}", "")
    return Bars(
        title=title,
        subtitle=f"{value_label(column)} by constraint: {about(context)}",
        period=context.period,
        note=note,
        data=rows[rows[column].round(2) != 0],
        category="constraint",
        series=[Series(column, colour=LOSS if column == "deficit_usd" else "")],
        top=6,
        key="constraint",
    )


@view
def by_month(context: Context) -> Trend:
    rows = context.summary("month")
    counted, noun = complete(rows.dropna(subset="payment_usd"), "month")
    paid = counted.set_index("month")["payment_usd"]
    title = _paid_in_words(context)
    if len(paid) > 1 and paid.max() > 0:
        title = f"The best {noun} was {value_label(paid.idxmax())}, with {money(paid.max())} paid"
    return Trend(
        title=title,
        subtitle=f"Payments and deficits by month: {about(context)}",
        data=picked(rows, "month", *_MONEY),
        x="month",
        columns=["payment_usd", "deficit_usd"] if rows["deficit_usd"].abs().max() > 0 else ["payment_usd"],
        stacked=True,
        key="month",
        height=260,
    )


@remembered
def crr_rows(context: Context) -> pd.DataFrame:
    """The holder's settled CRRs, the most telling first. Sales are not settled, and so have no row."""
    facts = ["crr_id", "source", "sink", "mw", "time_of_use", "term", "origin", "start_date", "end_date"]
    crrs = context.case.table("crrs")
    rows = context.summary("crr")[["crr_id", *_MONEY, "net_auction_revenue_usd"]]
    rows = rows.merge(crrs.loc[crrs["side"] != "sell", facts].astype({"crr_id": "str"}))
    if context.selection.constraints:
        rows = rows[has_any(rows, *_MONEY)]
    return rows.sort_values([_telling(context), "payment_usd"], key=abs, ascending=False, kind="stable")


@view
def crrs(context: Context) -> Table:
    rows, column = crr_rows(context), _telling(context)
    if rows.empty:
        raise NothingToShow("The holder had no settled CRR here: it only sold, or its CRRs had no flow.")
    top = rows.iloc[0]
    above, below = _EXTREMES[column]
    largest = by_sign(top[column], f", {top['crr_id']} {above}: {{}}", f", {top['crr_id']} {below}: {{}}", "")
    money_columns = [name for name in _MONEY if rows[name].abs().max() > 0] or ["payment_usd"]
    return Table(
        title=f"Of {plural(len(rows), 'CRR')}{largest}"
        if largest and len(rows) > 1
        else _paid_in_words(context),
        subtitle=f"By CRR: {about(context)}",
        note="Quantity is as awarded, before any sale.",
        data=rows,
        columns=["crr_id", "source", "sink", "mw", "time_of_use", "term", "origin", *money_columns],
    )
