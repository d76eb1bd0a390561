"""All constraints side by side: their ranking, their groups, their places and their figures."""

from typing import Any

import pandas as pd

from crrlens import metrics
from crrlens.metrics import binding
from crrlens.metrics.places import ENDS, branch_places, constraint_places
from crrlens.settlement import UNATTRIBUTED
from crrlens.settlement.columns import CONSTRAINT
from crrlens_app.charts import LOSS, Bars, Map, Series, Table, cell_text, money, percent, plural, value_label
from crrlens_app.views.context import Context, NothingToShow, remembered, view
from crrlens_app.views.scope import value_against_rent, within_data
from crrlens_app.views.wording import (
    chosen_name,
    has_any,
    is_some,
    lower_first,
    part_of,
    part_of_total,
    picked,
    with_constraint_names,
)

MEASURES = {
    "shortage": "Shortage of rent",
    "deficit": "Deficit",
    "value": "Notional value",
    "price": "Shadow prices",
}
# Each measure's series, what its largest did, and what to say if none is above zero.
_RANKINGS = {
    "shortage": (Series("shortage_usd", colour=LOSS), "was furthest short", "No constraint was short"),
    "deficit": (Series("deficit_usd"), "cost holders most", "No deficit fell on holders"),
    "value": (
        Series("notional_usd", colour="payment"),
        "gave the most value",
        "No constraint gave any value",
    ),
    "price": (
        Series("shadow_sum_usd_per_mw", colour="price"),
        "had the most in shadow prices",
        "Nothing bound",
    ),
}
# Each grouping's column, the name of one group, and that of the constraints whose id does not give it.
GROUPS = {
    "element": ("constraint_label", "{}", ""),
    "voltage": ("voltage_kv", "{} kV", "No voltage in the id"),
    "kind": ("constraint_kind", "{}", ""),
    "outage": ("outage_number", "Outage {}", "No outage in the id"),
}
_IN_TITLE = {"voltage": "Constraints at {}", "kind": "{} constraints"}
_SHARE_OF_MOST = 0.8
_MOST_IN_TITLE = 10  # a slide draws no more


@remembered
def binding_hours(context: Context) -> pd.DataFrame:
    if context.is_split:
        return context.market_wide.metric(metrics.constraint_hours)
    return binding.binding_hours(context.case, context.selection)


@remembered
def constraint_rows(context: Context) -> pd.DataFrame:
    """A row for each constraint that bound, with its money if the case has CRRs that can be split."""
    rows = binding.constraint_totals(
        binding_hours(context), context.summary("constraint") if context.is_split else None
    )
    if rows.empty:
        raise NothingToShow(f"No constraint bound in {context.period}. Choose another period.")
    return with_constraint_names(rows, context.case)


def measures(context: Context) -> dict[str, str]:
    """What the constraints can be ranked by, the most telling first."""
    rows = constraint_rows(context)
    # A measure that is unknown for a constraint with money on it would rank only the others.
    valued = rows.dropna(subset="notional_usd") if "notional_usd" in rows else rows
    columns = {name: series.column for name, (series, _, _) in _RANKINGS.items() if series.column in rows}
    return {
        name: MEASURES[name]
        for name, column in columns.items()
        if valued[column].notna().all() and rows[column].abs().max() > 0
    }


@remembered
def groupings(context: Context) -> dict[str, str]:
    """The ways of grouping that tell these constraints apart."""
    ids = constraint_rows(context)[CONSTRAINT]
    counts = {name: len(binding.group_constraints(ids, group[0])) for name, group in GROUPS.items()}
    return {"constraint": "By constraint"} | {
        name: f"By {name}" for name, count in counts.items() if count > 1
    }


def _measure(context: Context, measure: str) -> str:
    return measure or next(iter(measures(context)), "price")


def ranked(context: Context, measure: str = "") -> pd.DataFrame:
    column = _RANKINGS[_measure(context, measure)][0].column
    return constraint_rows(context).sort_values(column, ascending=False, kind="stable")


def _compared(context: Context, measure: str) -> pd.DataFrame:
    """The rows to draw. Rent to spare elsewhere does not cure a shortage, so it is not set against one."""
    column = _RANKINGS[measure][0].column
    rows = ranked(context, measure).dropna(subset=column)
    short = rows[rows[column].round(2) > 0]
    rows = short if measure in ("shortage", "deficit") and len(short) else rows
    columns = ["constraint", *CONSTRAINT, column, "hours_binding"]
    return rows[columns] if measure == "price" else picked(rows, *columns)


def _about(context: Context, measure: str, by: str) -> dict[str, Any]:
    """Shadow prices are given, and the market's: nothing about the CRRs applies to them."""
    whose = "" if measure == "price" else context.whose
    return {"subtitle": f"{MEASURES[measure]} by {by}{whose}, {context.period}", "period": context.period}


def _leader(context: Context, measure: str, name: str, usd: float, values: pd.Series) -> str:
    series, did, nobody = _RANKINGS[measure]
    if not (is_some(usd) and usd > 0):
        return nobody
    whose = "" if measure == "price" else context.whose
    share = part_of_total(usd, values, whose)
    if measure in ("shortage", "deficit"):
        share = part_of(usd, values.sum(), f"all {measure}s{whose}")
    return f"{name} {did}: {cell_text(usd, series.column)}{share}"


@view
def ranking(context: Context, measure: str = "") -> Bars:
    context = within_data(context)
    measure = _measure(context, measure)
    series, rows = _RANKINGS[measure][0], _compared(context, measure)
    named = rows.loc[rows["constraint_id"] != UNATTRIBUTED, series.column]
    worst = chosen_name(rows, named.idxmax()) if len(named) else ""
    return Bars(
        title=_leader(context, measure, worst, named.max(), rows[series.column]),
        **_about(context, measure, "constraint"),
        note="Constraints with rent to spare are left out."
        if measure == "shortage" and named.max() > 0
        else "",
        data=rows,
        category="constraint",
        series=[series],
        key="constraint",
    )


@view
def grouped(context: Context, by: str, measure: str = "") -> Bars:
    """`by` is a key of `GROUPS`."""
    context = within_data(context)
    measure, (column, form, blank) = _measure(context, measure), GROUPS[by]
    series = _RANKINGS[measure][0]
    rows = binding.group_constraints(_compared(context, measure), column, context.case)
    rows.insert(
        0, "name", [blank if pd.isna(one) else form.format(value_label(one, column)) for one in rows[column]]
    )
    named = rows.dropna(subset=column).set_index("name")[series.column]
    title = f"None of these constraints has its {by} in its id"
    if len(named):
        name = _IN_TITLE.get(by, "{}").format(named.idxmax())
        if named.max() < rows[series.column].max():
            name = f"Of those that the ids name, {lower_first(name)}"
        title = _leader(context, measure, name, named.max(), rows[series.column])
    return Bars(
        title=title,
        **_about(context, measure, by),
        note="Groups are read from the constraints' ids, and take in every contingency.",
        data=rows,
        category="name",
        series=[series],
        labels={"name": by.capitalize()},
    )


@remembered
def _places(context: Context) -> pd.DataFrame:
    return constraint_places(context.case, constraint_rows(context)["constraint_id"])


def has_coded_names(context: Context) -> bool:
    """Whether labels are made from ids, and the user has given none."""
    rows = constraint_rows(context).query("constraint_id != @UNATTRIBUTED")
    return bool((rows["constraint_label"] != rows["constraint_id"]).any()) and not context.case.has(
        "constraint_names"
    )


def has_places(context: Context) -> bool:
    return bool(_places(context).notna().any(axis=None))


@view
def places(context: Context, measure: str = "") -> Map:
    """On a map if most of the constraints have coordinates, and else as a schematic."""
    context = within_data(context)
    measure = _measure(context, measure)
    series, rows = _RANKINGS[measure][0], _compared(context, measure).join(_places(context))
    rows = rows[(rows[series.column].round(2) != 0) & (rows["constraint_id"] != UNATTRIBUTED)]
    on_map = rows["latitude"].notna().mean() > 0.5
    sizes = rows[series.column].clip(lower=0)
    shares = sizes.cumsum() / (sizes.sum() or 1)
    few = min(int((shares < _SHARE_OF_MOST).sum()) + 1, len(sizes), _MOST_IN_TITLE)
    what = {"value": "positive value", "price": "shadow prices"}.get(measure, measure)
    return Map(
        title=f"{plural(few, 'constraint')} made up {percent(shares.iloc[few - 1])} of the {what}"
        if sizes.sum() > 0
        else f"There was no {what} anywhere",
        **_about(context, measure, "place"),
        data=rows if on_map else rows.drop(columns=ENDS),
        point="constraint",
        value=series,
        network=context.keep("branch places", lambda: branch_places(context.case)) if on_map else None,
        key="constraint",
    )


@view
def constraint_table(context: Context) -> Table:
    context = within_data(context)
    rows = ranked(context)
    value = value_against_rent(rows) if "notional_usd" in rows else ""
    wanted = ["hours_binding", "rent_usd", value, "revenue_adequacy_usd", "deficit_usd", "funding_ratio"]
    columns = [name for name in wanted if name in rows and rows[name].notna().any()]
    prices = ["shadow_sum_usd_per_mw", "peak_usd_per_mwh"] if len(columns) < 4 else []
    named = rows["constraint_id"] != UNATTRIBUTED
    rows, count = rows[named | has_any(rows, *columns)], int(named.sum())
    rent = rows["rent_usd"].sum(skipna=False) if "rent_usd" in columns else float("nan")
    return Table(
        title=f"{plural(count, 'constraint')} bound"
        + (f", and collected {money(rent)} of rent" if rent > 0 else ""),
        subtitle=f"Every constraint{context.whose}, {context.period}",
        period=context.period,
        data=rows,
        columns=["constraint", *columns, *prices],
        key="constraint",
    )
