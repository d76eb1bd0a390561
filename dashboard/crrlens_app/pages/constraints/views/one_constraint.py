"""Why is this one short? Each view takes a context whose selection has one constraint."""

from dataclasses import replace

import pandas as pd

from crrlens import metrics
from crrlens.errors import Mark
from crrlens.metrics.rollup import rolled_up
from crrlens.settlement.columns import CONSTRAINT
from crrlens_app.charts import (
    GAIN,
    LOSS,
    Bars,
    Figure,
    Figures,
    HeatMap,
    Series,
    Trend,
    Unit,
    Waterfall,
    money,
    number,
    percent,
    plural,
    value_label,
)
from crrlens_app.pages.constraints.views.all_constraints import binding_hours, constraint_rows
from crrlens_app.views.context import Context, NothingToShow, view
from crrlens_app.views.headlines import figures
from crrlens_app.views.scope import value_against_rent
from crrlens_app.views.wording import (
    adequacy_in_words,
    by_sign,
    is_some,
    listed,
    lower_first,
    out_of,
    part_of_total,
    picked,
    sentences,
    waterfall,
)

_SHORT_LABELS = {
    "loop_flow": "Loop flow and threshold",
    "infeasible_awards": "Awards beyond the limit",
    "unattributed": "Unexplained value",
}
_LONGEST_IN_TITLE = 34  # the subtitle has the name in any case
_MERGED = "Some causes are merged: telling them apart needs day-ahead limits and the auction's constraints."
_FLOWS = {
    "crr_flow_mw": Series("crr_flow_mw"),
    "flow_mw": Series("flow_mw"),
    "limit_mw": Series("limit_mw", colour="red"),
    "auction_limit_mw": Series("auction_limit_mw", colour="orange"),
}


def _row(context: Context) -> pd.Series:
    return constraint_rows(context).iloc[0]


def _about(context: Context) -> str:
    return f"{_row(context)['constraint']}{context.whose}, {context.period}"


def has_money(context: Context) -> bool:
    return bool(pd.notna(_row(context).get("notional_usd")))


def has_rent(context: Context) -> bool:
    return bool(pd.notna(_row(context.market_wide).get("rent_usd")))


def has_flows(context: Context) -> bool:
    return bool(binding_hours(context).filter(list(_FLOWS)).notna().any(axis=None))


@view
def headline(context: Context) -> Figures:
    row = _row(context)
    value = value_against_rent(row) if has_money(context) else ""
    columns = ["rent_usd", value, "revenue_adequacy_usd", "deficit_usd", "payment_usd"]
    known = figures(context.total, columns, most=4) if has_money(context) else []
    hours = Figure("hours_binding", row["hours_binding"])
    prices = [Figure(name, row[name]) for name in ("shadow_sum_usd_per_mw", "peak_usd_per_mwh")]
    whose = f"The amounts are{context.whose} only." if context.narrowed else ""
    return Figures(
        title=adequacy_in_words(row.get("revenue_adequacy_usd"))
        or f"It bound in {plural(int(row['hours_binding']), 'hour')}",
        subtitle=_about(context),
        figures=[*known, hours, *prices][:5],
        note=sentences(whose, _doubts(context) if Mark.ESTIMATED in context.marks else "") if known else "",
    )


def _doubts(context: Context) -> str:
    """Why this constraint's estimated shift factors deserve less trust than the others'."""
    flags = metrics.estimate_flags(context.case, context.selection)
    flags = flags[(flags[CONSTRAINT] == _row(context)[CONSTRAINT]).all(axis=1)]
    reasons = {
        "too_rare": "bound too rarely for a sound estimate",
        "inseparable": "cannot be told apart from others",
    }
    return " ".join(
        f"It {reason} in {listed([value_label(month) for month in flags.loc[flags[flag], 'month']])}."
        for flag, reason in reasons.items()
        if flags[flag].any()
    )


@view
def drivers(context: Context) -> Waterfall:
    """From nothing to the shortage of rent, and on to the part of it that holders bore."""
    total, rows = context.total, context.metric(metrics.deficit_drivers)
    found = rows[rows["kind"] == "driver"]
    causes = pd.Series(
        {_cause(row.driver, row.label, row.amount_usd): row.amount_usd for row in found.itertuples()}
    )
    shortage, deficit = -total["revenue_adequacy_usd"], total["deficit_usd"]
    subtotal = "Shortage of rent" if shortage > 0 else "Net: rent to spare"
    if context.selection.times_of_use:
        rest = "Load's part, and netting"
    else:
        rest = "Covered by load" if deficit < shortage else "Surplus passed to load"
    amounts = {
        **causes.to_dict(),
        "Credit to existing rights": total["existing_rights_usd"],
        "Clawback": -total["clawback_usd"],
        subtotal: shortage,
        "Deficit borne by holders": deficit,
    }
    name = _row(context)["constraint_label"]
    name = name if len(name) <= _LONGEST_IN_TITLE else "The constraint"
    if is_some(shortage) and shortage > 0 and causes.max() > 0:
        cause = f"{lower_first(causes.idxmax())} ({money(causes.max())})"
        title = f"{name} fell {money(shortage)} short. The largest cause: {cause}"
        if len(causes) == 1 and rows["merged"].any():
            title = f"{name} fell {money(shortage)} short. The data cannot tell the causes apart"
    elif is_some(shortage) and shortage < 0 and causes.min() < 0:
        title = f"{name} had {money(-shortage)} to spare. The largest cause: {lower_first(causes.idxmin())}"
    else:
        title = adequacy_in_words(-shortage)
    return waterfall(
        amounts,
        [subtotal, "Deficit borne by holders"],
        rest,
        title=title,
        subtitle=f"From the causes to the deficit: {_about(context)}",
        note=_MERGED if rows["merged"].any() else "",
        rising=LOSS,
    )


def _cause(driver: str, label: str, usd: float) -> str:
    return "Higher limit day-ahead" if driver == "derate" and usd < 0 else _SHORT_LABELS.get(driver, label)


@view
def bearers(context: Context) -> Bars:
    """Who bore the deficit. Where none was withheld, who was paid."""
    rows, total = context.summary("holder", "participant_type"), context.total
    column = "deficit_usd" if is_some(total["deficit_usd"]) else "payment_usd"
    rows = rows[rows[column].abs().round(2) > 0]
    if rows.empty:
        raise NothingToShow("None of the selected CRRs had any flow on this constraint.")
    top = rows.loc[rows[column].abs().idxmax()]
    share, of_load = part_of_total(top[column], rows[column], context.whose), -total["revenue_adequacy_usd"]
    if column == "deficit_usd":
        title = by_sign(
            top[column],
            f"{top['holder']} bore the largest deficit: {{}}{share}",
            f"{top['holder']} was spared most: {{}}",
            "",
        )
    else:
        title = top["holder"] + by_sign(
            top[column], " was paid the most: {}", " was charged the most: {}", ""
        )
        if is_some(of_load) and of_load > 0:
            title = f"Load bore all of the {money(of_load)} shortage. {title}"
    return Bars(
        title=title,
        subtitle=f"{'Deficit' if column == 'deficit_usd' else 'Payments'} by holder: {_about(context)}",
        data=picked(rows, "holder", "participant_type", "notional_usd", "deficit_usd", "payment_usd"),
        category="holder",
        series=[column],
        colour_by="participant_type" if context.case.has("participants") else "",
        top=7,
        key="holder",
    )


@view
def hour_map(context: Context) -> HeatMap:
    hours = binding_hours(context)
    with_gap = "gap_usd" in hours and hours["gap_usd"].notna().all()
    value = Series("gap_usd", colour=LOSS) if with_gap else Series("shadow_price_usd_per_mwh", colour="price")
    what = "Notional value less rent (red is short)" if with_gap else "Shadow price"
    chart = HeatMap(
        title="",
        subtitle=f"{what} by hour and day: {_about(context)}",
        data=hours[["date", "hour_ending", value.column]],
        x="date",
        y="hour_ending",
        value=value,
        key="date",
        height=320,
    )
    hour, peak = chart.peak("hour_ending")
    if not with_gap:
        price = number(peak, Unit.USD_PER_MWH)
        title = f"While it bound, the shadow price averaged most in the hour ending {hour}: {price}"
    elif short := int((hours["gap_usd"].round(2) > 0).sum()):
        title = f"Value exceeded rent in {out_of(short, len(hours), 'binding hour')}"
        title += f", most of all in the hour ending {hour}" if peak > 0 else ""
    else:
        title = "Rent covered the CRRs in every hour"
    return replace(chart, title=title)


def binding_days(context: Context) -> list[str]:
    return sorted(binding_hours(context)["date"].drop_duplicates().dt.strftime("%Y-%m-%d"))


@view
def flows(context: Context, day: str | None = None) -> Trend:
    """Means over the binding hours of each month, or of each day of one month, or one day's hours."""
    hours = binding_hours(context)
    hours = hours[hours["date"] == day] if day else hours
    names = [name for name in _FLOWS if name in hours and hours[name].notna().any()]
    means = rolled_up(hours.reindex(columns=list(_FLOWS)), means=_FLOWS).iloc[0]
    crr, day_ahead = (number(means[name], Unit.MW) for name in ("crr_flow_mw", "flow_mw"))
    if means[["crr_flow_mw", "flow_mw"]].notna().all():
        whose = "CRRs" if context.case.settings.whole_market else "The case's CRRs"
        title = f"{whose} put {crr} on the constraint on average, against {day_ahead} that paid rent"
    elif names:
        title = f"{value_label(names[0])} averaged {number(means[names[0]], Unit.MW)} while it bound"
    else:
        raise NothingToShow("No flow or limit is known for these hours. Fill `flow_mw` in `constraints`.")
    x = next((name for name in ("month", "date") if hours[name].nunique() > 1), "hour_ending")
    rows = rolled_up(hours, x, means=names).set_index(x)[names]
    first, last = rows.index.min(), rows.index.max()
    every = {"month": context.months, "hour_ending": range(1, 26)}.get(x) or pd.date_range(first, last)
    rows = rows.reindex(pd.Index([one for one in every if first <= one <= last], name=x)).reset_index()
    when = {"month": "monthly means", "date": "daily means"}.get(x) or value_label(hours["date"].iloc[0])
    return Trend(
        title=title,
        subtitle=f"Flows and limits in binding hours, {when}: {_about(context)}",
        data=rows,
        x=x,
        columns=[_FLOWS[name] for name in names if "flow" in name],
        lines=[_FLOWS[name] for name in names if "limit" in name],
        height=320,
    )


@view
def months(context: Context) -> Trend:
    rows = context.summary("month").set_index("month")
    words = {"revenue_adequacy_usd": "shortages", "deficit_usd": "deficits", "notional_usd": "positive value"}
    column = next((name for name in words if rows[name].abs().max() > 0), "notional_usd")
    values, what = rows[column].dropna() * (-1 if column == "revenue_adequacy_usd" else 1), words[column]
    title = (
        f"The constraint had no {what} in any month{' with a figure' if rows[column].isna().any() else ''}"
    )
    if values.round(2).max() > 0:
        share = percent(values.max() / values.clip(lower=0).sum())
        title = f"{value_label(values.idxmax())} had {share} of the {what}: {money(values.max())}"
    series = Series(column, colour=LOSS if column == "deficit_usd" else GAIN)
    rows = rows.reindex(context.settled_months).rename_axis("month").reset_index()
    blank = rows.loc[rows[column].isna(), "month"]
    bound = blank.isin(binding_hours(context)["month"]).any()
    why = "A month without a bar has no figure." if bound else "It did not bind in the months without a bar."
    return Trend(
        title=title,
        subtitle=f"{value_label(column)} by month: {_about(context)}",
        note=why if len(blank) else "",
        data=picked(rows, "month", "rent_usd", "notional_usd", "revenue_adequacy_usd", "deficit_usd"),
        x="month",
        columns=[series],
        key="month",
        height=240,
    )
