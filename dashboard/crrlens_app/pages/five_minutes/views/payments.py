"""What one worked example pays. Each function takes the example's own context, not that of the open case."""

import pandas as pd

from crrlens.settlement import RULE_LABELS
from crrlens_app.charts import Bars, Figure, Figures, Series, Table, Unit
from crrlens_app.pages.five_minutes.views.lessons import Lesson
from crrlens_app.views.context import Context
from crrlens_app.views.wording import is_some

RULES = {
    "portfolio_netting": "Netting (since 2019)",
    "as_filed": "As filed in 2018",
    "symmetric": "Symmetric",
    "pro_rata": "Pro rata",
    "full_funding": "Full funding (until 2019)",
}
_DIAGRAM_STYLE = (
    "rankdir=TB ranksep=0.3 bgcolor=white pad=0.1 node [shape=circle fontname=Helvetica width=0.4 fixedsize=true] "
    "edge [fontname=Helvetica fontsize=11]"
)


def _dollars(usd: float) -> str:
    return f"${abs(usd):,.0f}"


def totals(context: Context) -> Figures:
    total = context.total
    surplus = total["surplus_usd"]
    figures = [
        Figure("rent_usd", total["rent_usd"], detail="Collected from the power that flowed"),
        Figure("notional_usd", total["notional_usd"], detail="What the CRRs are owed"),
        Figure("deficit_usd", total["deficit_usd"], detail="Withheld from holders"),
        Figure("payment_usd", total["payment_usd"], detail="Paid to holders"),
        Figure(
            "surplus_usd", surplus, detail="Load pays this" if is_some(min(surplus, 0)) else "Goes to load"
        ),
    ]
    return Figures(name="totals", title="One hour's money", figures=figures, marks=context.marks)


def by_crr(context: Context) -> Bars:
    rows = context.summary("crr").merge(context.case.table("crrs")[["crr_id", "source", "sink", "mw"]])
    names = [f"{row.holder}: {row.mw:g} MW, {row.source} to {row.sink}" for row in rows.itertuples()]
    total = context.total
    if is_some(total["deficit_usd"]):
        title = f"Holders are owed {_dollars(total['notional_usd'])}, and {_dollars(total['deficit_usd'])} is withheld"
    elif is_some(min(total["surplus_usd"], 0)):
        title = f"Every CRR is paid in full, and load pays the missing {_dollars(total['surplus_usd'])}"
    else:
        title = "The rent pays every CRR in full"
    return Bars(
        name="by_crr",
        title=title,
        subtitle=f"{RULE_LABELS[context.policy.rule]}. A negative amount is a charge",
        data=rows.assign(name=names)[["name", "notional_usd", "payment_usd"]],
        category="name",
        series=[Series("notional_usd", "Owed"), Series("payment_usd", "Paid")],
        sort=False,
        marks=context.marks,
    )


def by_rule(context: Context) -> Table:
    rows = []
    for rule, label in RULES.items():
        under = context.under(rule)
        paid = under.summary("holder").set_index("holder")["payment_usd"]
        rows.append({"name": label, **paid, "Load": under.total["surplus_usd"]})
    table = pd.DataFrame(rows)
    return Table(
        name="by_rule",
        title="Each rule shares out the same rent",
        subtitle="What each holder and load receive; a negative amount is paid in",
        data=table,
        labels={"name": "Funding rule"},
        units=dict.fromkeys(table.columns[1:], Unit.USD),
        marks=context.marks,
    )


def diagram(context: Context, lesson: Lesson) -> str:
    """The grid in Graphviz's language, with each congested line's flow beside the CRRs' flow on it."""
    hours = context.settlement.hours.set_index("constraint_id")
    edges = []
    for line in lesson.lines:
        looks = 'color="#a7b0ba" arrowhead=none'
        if line in hours.index:
            row = hours.loc[line]
            text = (
                f"${row['shadow_price_usd_per_mwh']:g}/MWh\\n{row['flow_mw']:g} MW flowed\\n"
                f"{row['crr_flow_mw']:g} MW of CRRs"
            )
            colour = "#c8411b" if is_some(max(row["crr_flow_mw"] - row["flow_mw"], 0)) else "#1f6fb2"
            looks = f'label="{text}" color="{colour}" penwidth=3'
        edges.append(f"{line[0]} -> {line[1]} [{looks}]")
    return f"digraph {{ {_DIAGRAM_STYLE} {' '.join(edges)} }}"
