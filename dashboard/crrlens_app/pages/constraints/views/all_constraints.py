"""All constraints side by side: their ranking, their places and their figures."""

import pandas as pd

from crrlens import metrics
from crrlens.auction.grid import REVERSE
from crrlens.settlement import UNATTRIBUTED
from crrlens.settlement.columns import CONSTRAINT
from crrlens.tables import Case
from crrlens_app.charts import (
    LOSS,
    Bars,
    Field,
    Map,
    Series,
    Table,
    define,
    money,
    percent,
    plural,
)
from crrlens_app.views.context import Context, NothingToShow, remembered, view
from crrlens_app.views.scope import within_data
from crrlens_app.views.wording import by_sign, is_some, part_of, part_of_total, per_mw, with_constraint_names

define(
    shortage_usd=Field(
        "Shortage of rent", "Notional value less the rent available: revenue adequacy with its sign turned."
    ),
    shadow_sum_usd_per_mw=Field(
        "Shadow prices, summed", "What 1 MW of flow was worth over the hours that it bound."
    ),
    peak_usd_per_mwh=Field("Highest shadow price"),
)

MEASURES = {
    "shortage": "Shortage of rent",
    "deficit": "Deficit",
    "value": "Notional value",
    "price": "Shadow prices",
}
_COLUMNS = {
    "shortage": Series("shortage_usd", colour=LOSS),
    "deficit": Series("deficit_usd"),
    "value": Series("notional_usd", colour="payment"),
    "price": Series("shadow_sum_usd_per_mw", colour="price"),
}
_NAMES = ["constraint", *CONSTRAINT]
_PLACE = ["latitude", "longitude"]
_SHARE_OF_MOST = 0.8


@remembered
def binding_hours(context: Context) -> pd.DataFrame:
    """The selected rows of `constraints`, with `date`, `hour_ending` and a positive shadow price."""
    if context.settled and context.settlement.months["by_constraint"].any():
        return context.market_wide.metric(metrics.constraint_hours)
    context.case.require("Ranking the constraints", "constraints")
    rows = context.case.table("constraints").astype(dict.fromkeys(CONSTRAINT, "str"))
    clock = context.case.calendar.hours(*context.case.dates("constraints") or ())
    rows = rows.merge(clock, on="interval_start").sort_values("interval_start")
    chosen = rows["month"].isin(context.months) & (rows["shadow_price_usd_per_mwh"] != 0)
    if context.selection.times_of_use:
        chosen &= rows["time_of_use"].isin(context.selection.times_of_use)
    if context.selection.constraints:
        chosen &= pd.MultiIndex.from_frame(rows[CONSTRAINT]).isin(context.selection.constraints)
    flow_mw = rows["flow_mw"].mask(rows["shadow_price_usd_per_mwh"] < 0, -rows["flow_mw"])
    sizes = {name: rows[name].abs() for name in ("shadow_price_usd_per_mwh", "limit_mw")}
    return rows.assign(flow_mw=flow_mw, **sizes)[chosen]


@remembered
def constraint_rows(context: Context) -> pd.DataFrame:
    """A row for each constraint that bound, with its money if the case has CRRs that can be split."""
    prices = binding_hours(context).groupby(CONSTRAINT)["shadow_price_usd_per_mwh"]
    rows = prices.agg(hours_binding="count", shadow_sum_usd_per_mw="sum", peak_usd_per_mwh="max")
    if context.settled and context.settlement.months["by_constraint"].any():
        money_rows = context.summary("constraint").drop(columns="hours_binding").set_index(CONSTRAINT)
        rows = rows.join(money_rows.assign(shortage_usd=-money_rows["revenue_adequacy_usd"]))
    if rows.empty:
        raise NothingToShow(f"No constraint bound in {context.period}. Choose another period.")
    return with_constraint_names(rows.reset_index())


def measures(context: Context) -> dict[str, str]:
    """What the constraints can be ranked by, the most telling first."""
    rows = constraint_rows(context)
    # A measure that is unknown for a constraint with money on it would rank only the others.
    valued = rows.dropna(subset="notional_usd") if "notional_usd" in rows else rows
    return {
        name: MEASURES[name]
        for name, series in _COLUMNS.items()
        if series.column in rows
        and valued[series.column].notna().all()
        and rows[series.column].abs().max() > 0
    }


def ranked(context: Context, measure: str = "") -> pd.DataFrame:
    column = _COLUMNS[measure or next(iter(measures(context)), "price")].column
    return constraint_rows(context).sort_values(column, ascending=False, kind="stable")


@view
def ranking(context: Context, measure: str = "") -> Bars:
    context = within_data(context)
    measure = measure or next(iter(measures(context)), "price")
    series, rows = _COLUMNS[measure], ranked(context, measure).dropna(subset=_COLUMNS[measure].column)
    values = rows[series.column]
    named = rows[rows["constraint_id"] != UNATTRIBUTED]
    worst, usd = named.iloc[0][["constraint", series.column]] if len(named) else ("", 0.0)
    if measure in ("shortage", "deficit") and is_some(usd) and usd > 0:
        rows, values = rows[values.round(2) > 0], values[values.round(2) > 0]
    whole = {"shortage": "all shortages", "deficit": "all deficits"}.get(measure)
    whose = context.whose * (measure != "price")
    share = part_of(usd, values.sum(), whole + whose) if whole else part_of_total(usd, values, whose)
    titles = {
        "shortage": by_sign(
            max(usd, 0), f"{worst} was furthest short: {{}}{share}", "", "No constraint was short"
        ),
        "deficit": by_sign(
            max(usd, 0), f"{worst} cost holders most: {{}}{share}", "", "No deficit fell on holders"
        ),
        "value": by_sign(
            usd,
            f"{worst} gave the most value: {{}}{share}",
            "Every constraint was a net charge",
            "No constraint gave any value",
        ),
        "price": f"{worst} was the most costly: {per_mw(usd)} of flow",
    }
    return Bars(
        title=titles[measure],
        subtitle=f"{MEASURES[measure]} by constraint{whose}, {context.period}",
        period=context.period,
        note="Constraints with rent to spare are left out." if measure == "shortage" and usd > 0 else "",
        data=rows[[*_NAMES, series.column, "hours_binding"]],
        category="constraint",
        series=[series],
        top=10,
        key="constraint",
    )


def has_places(context: Context) -> bool:
    return bool(_placed(context)["latitude"].notna().any())


@view
def places(context: Context, measure: str = "") -> Map:
    context = within_data(context)
    measure = measure or next(iter(measures(context)), "price")
    series, rows = _COLUMNS[measure], _placed(context)
    rows = rows[(rows[series.column].round(2) != 0) & (rows["constraint_id"] != UNATTRIBUTED)]
    if measure == "shortage" and (rows[series.column] > 0).any():
        rows = rows[rows[series.column] > 0]
    sizes = rows[series.column].clip(lower=0).sort_values(ascending=False)
    shares = sizes.cumsum() / (sizes.sum() or 1)
    few = min(int((shares < _SHARE_OF_MOST).sum()) + 1, len(sizes))
    what = {"shortage": "shortage", "deficit": "deficit", "value": "positive value", "price": "shadow prices"}
    return Map(
        title=f"{plural(few, 'constraint')} made up {percent(shares.iloc[few - 1])} of the {what[measure]}"
        if sizes.sum() > 0
        else f"There was no {what[measure]} anywhere",
        subtitle=f"{MEASURES[measure]} by place{context.whose * (measure != 'price')}, {context.period}",
        period=context.period,
        data=rows[[*_NAMES, *_PLACE, series.column]],
        point="constraint",
        value=series,
        network=context.keep(
            "network lines", lambda: _lines(context.case)[[*_PLACE, "to_latitude", "to_longitude"]]
        ),
        key="constraint",
    )


@view
def constraint_table(context: Context) -> Table:
    context = within_data(context)
    rows = ranked(context)
    wanted = [
        "hours_binding",
        "rent_usd",
        "notional_usd",
        "revenue_adequacy_usd",
        "deficit_usd",
        "funding_ratio",
    ]
    columns = [name for name in wanted if name in rows and rows[name].notna().any()]
    prices = ["shadow_sum_usd_per_mw", "peak_usd_per_mwh"] if len(columns) < 4 else []
    count = int((rows["constraint_id"] != UNATTRIBUTED).sum())
    rent = rows["rent_usd"].sum(skipna=False) if "rent_usd" in columns else float("nan")
    return Table(
        title=f"{plural(count, 'constraint')} bound"
        + (f", and collected {money(rent)} of rent" if rent > 0 else ""),
        subtitle=f"Every constraint{context.whose}, {context.period}",
        period=context.period,
        data=rows,
        columns=["constraint", *columns, *prices],
    )


def _placed(context: Context) -> pd.DataFrame:
    rows, where = constraint_rows(context), context.keep("places", lambda: _element_places(context.case))
    elements = rows["constraint_id"].str.removesuffix(REVERSE)
    return rows.join(where.reindex(elements).set_axis(rows.index))


def _node_places(case: Case) -> pd.DataFrame:
    return case.table("nodes").astype({"node": "str"}).set_index("node")[_PLACE]


def _lines(case: Case) -> pd.DataFrame:
    nodes, branches = _node_places(case), case.table("branches")
    start, end = (
        nodes.reindex(branches[name].astype("str")).reset_index(drop=True)
        for name in ("from_node", "to_node")
    )
    return start.join(end.add_prefix("to_")).set_axis(branches["branch_id"].astype("str"))


def _element_places(case: Case) -> pd.DataFrame:
    """A branch lies halfway between its ends; an interface or a nodal group amid its members."""
    lines = _lines(case)
    middles = pd.DataFrame({name: (lines[name] + lines[f"to_{name}"]) / 2 for name in _PLACE})
    parts = [middles]
    for table, group, member, known in (
        ("interfaces", "interface_id", "branch_id", middles),
        ("nodal_groups", "group_id", "node", _node_places(case)),
    ):
        rows = case.table(table)[[group, member]].astype("str")
        parts.append(known.reindex(rows[member]).set_axis(rows[group]))
    return pd.concat(parts).groupby(level=0).mean()
