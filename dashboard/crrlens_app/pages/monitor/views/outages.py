"""Which outages were reported late, the deficits that came with them, and what lateness cost."""

import numpy as np
import pandas as pd

from crrlens.errors import Level
from crrlens.marks import marks_in
from crrlens.metrics import Selection
from crrlens.monitoring import (
    OUTAGE_STATUSES,
    LatenessCost,
    OutageDeficits,
    lateness_cost,
    outage_deficits,
    outage_list,
    outage_reporting,
)
from crrlens.monitoring.hourly_deficits import market_marks
from crrlens.monitoring.lateness import COUNTERFACTUAL
from crrlens.monitoring.outage_deficits import COINCIDENCE, NO_OUTAGE
from crrlens.monitoring.outage_reports import STATUS_IN_WORDS, rule_in_words
from crrlens_app.charts import (
    LOSS,
    Bars,
    Chart,
    Figure,
    Figures,
    Series,
    Table,
    Trend,
    Unit,
    define_values,
    percent,
    period_label,
    plural,
)
from crrlens_app.pages.monitor.views.leads import in_plain_words, market_of
from crrlens_app.views.context import Context, NothingToShow, remembered
from crrlens_app.views.wording import by_sign, sentences

define_values(OUTAGE_STATUSES | {NO_OUTAGE: "No outage on the constraint"})

CUTS = {"owner": "By owner", "month": "By month", "duration": "By duration"}
_USD = "coincident_deficit_usd"
_COUNTS = {"late": "bad", "timely": "good", "no_submission_time": "sand", "unclassified": "grey"}


def in_plural(status: str) -> str:
    return STATUS_IN_WORDS[status].replace("was ", "were ")


def _counts(context: Context, by: str) -> pd.DataFrame:
    rows = outage_reporting(context.case, by, context.selection)
    if rows.empty:
        raise NothingToShow("No outage starts in the period.")
    return rows


def _period(context: Context) -> str:
    """Outages have dates of their own, with or without day-ahead data."""
    months = outage_list(context.case)["month"]
    chosen, spanned = context.selection, [months.min(), months.max()]
    first = max(chosen.first_month or spanned[0], min([spanned[0], *context.case.months[:1]]))
    return period_label([first, max(first, chosen.last_month or spanned[1])])


def _of_the_judged(total: pd.Series) -> str:
    judged = total["late"] + total["timely"]
    return f"of {judged:,.0f} with a submission time" if judged < total["subject"] else ""


@remembered
def headline(context: Context) -> Figures:
    rows = _counts(context, "total")
    total = rows.astype(float).iloc[0]
    figures = [
        Figure("outages", total["outages"], detail="that start in the period"),
        Figure("subject", total["subject"]),
        Figure("late", total["late"]),
        Figure("late_share", total["late_share"], detail=_of_the_judged(total)),
        *(Figure(name, total[name]) for name in ("no_submission_time", "unclassified") if total[name]),
    ]
    return Figures(
        name="outage_headline",
        title="Outage reporting",
        figures=figures,
        note=rule_in_words(context.case.settings.outage_rule),
        marks=marks_in(rows, market_marks(context.case)),
        period=_period(context),
    )


@remembered
def reporting(context: Context, by: str) -> Chart:
    rows, total = _counts(context, by), _counts(context, "total").astype(float).iloc[0]
    if pd.isna(total["late"]):
        title = f"None of the {plural(int(total['outages']), 'outage')} can be called late or in time"
    elif pd.isna(total["late_share"]):
        title = "No outage was subject to the reporting rule"
    else:
        judged = plural(int(total["late"] + total["timely"]), "subject outage")
        judged += " with a submission time" if total["no_submission_time"] else ""
        title = (
            f"{total['late']:,.0f} of {judged} came too late for the auction: {percent(total['late_share'])}"
        )
    series = [
        Series(name, colour=colour) for name, colour in _COUNTS.items() if total[name] > 0 or name == "late"
    ]
    common = {
        "name": "outage_reporting",
        "title": title,
        "subtitle": f"Outages subject to the reporting rule, {CUTS[by].lower()}, {_period(context)}",
        "data": rows.astype(dict.fromkeys(("outages", "subject", *_COUNTS), float)),
        "note": rule_in_words(context.case.settings.outage_rule),
        "marks": marks_in(rows, market_marks(context.case)),
        "period": _period(context),
    }
    if by == "month":
        data = common.pop("data").set_index("month")
        months = pd.period_range(data.index.min(), data.index.max(), freq="M").astype("str").rename("month")
        return Trend(
            x="month", columns=series, stacked=True, data=data.reindex(months).reset_index(), **common
        )
    if by == "owner":
        shares = rows["late_share"].map(lambda share: "" if pd.isna(share) else f": {percent(share)} late")
        data = common.pop("data").assign(name=rows["owner"] + shares)
        return Bars(category="name", series=series, stacked=True, data=data, **common)
    return Bars(category=by, series=series, stacked=True, sort=False, **common)


@remembered
def deficits(context: Context) -> OutageDeficits:
    """Up to the last month in which there is data or an outage starts, so that running past it is no gap."""
    last = max([outage_list(context.case)["month"].max(), *context.case.months[-1:]])
    return outage_deficits(
        market_of(context), context.selection.where(last_month=context.selection.last_month or last)
    )


@remembered
def deficit_by_status(context: Context) -> Bars:
    found = deficits(context)
    usd = found.statuses.set_index("outage_status")[_USD]
    if usd.drop(NO_OUTAGE).isna().all():
        raise NothingToShow("No outage on a known constraint falls in the hours whose rent is known.")
    status = usd.drop(NO_OUTAGE).idxmax()
    finding = by_sign(usd[status], "Rent fell {} short", "Rent ran a surplus of {}", "Rent matched the CRRs")
    return Bars(
        name="deficit_by_outage",
        title=f"{finding} during outages that {in_plural(status)}",
        subtitle="A coincidence in time: the deficit on each outage's constraints while it lasted",
        data=found.statuses,
        category="outage_status",
        series=[Series(_USD, colour=LOSS)],
        sort=False,
        note=f"Negative is a surplus. The bars add up to the period's shortage of rent. {COINCIDENCE.text}",
        marks=marks_in(found.statuses, found.marks),
    )


@remembered
def outage_table(context: Context, with_deficits: bool, brief: bool = False) -> Table:
    """A `brief` one has the columns that fit on a slide."""
    rows = deficits(context).outages if with_deficits else outage_list(context.case, context.selection)
    if rows.empty:
        raise NothingToShow("No outage starts in the period.")
    first = [_USD] if with_deficits else []
    rows = rows.sort_values([*first, "days_late"], ascending=False, kind="stable")
    rest = ["owner", "outage_start", "outage_hours", "submitted_at", "days_late"]
    if not brief:  # `in_auction` is false where it is not stated
        rest += ["voltage_kv", *(["in_auction"] if rows["in_auction"].any() else []), "outage_id"]
    dates = {
        name: rows[name].dt.tz_convert(context.case.calendar.time_zone).dt.tz_localize(None).dt.normalize()
        for name in ("outage_start", "submitted_at")
    }
    # Whole hours and days, and never so rounded that they contradict the verdict.
    rows = rows.assign(
        **dates,
        outage_hours=np.floor(rows["outage_hours"]),
        days_late=np.floor(rows["days_late"]).clip(lower=1),
    )
    return Table(
        name="outages",
        title=f"{plural(len(rows), 'outage')} in {_period(context)}",
        subtitle="With those that began earlier; the largest deficit first"
        if first
        else "The most overdue first",
        data=rows,
        columns=[
            "constraint_label",
            "outage_status",
            *first,
            *(name for name in rest if rows[name].notna().any()),
        ],
        labels={"constraint_label": "Element"},
        units=dict.fromkeys(("outage_hours", "days_late", "voltage_kv"), Unit.COUNT),
        marks=marks_in(rows, deficits(context).marks if with_deficits else market_marks(context.case)),
        period=_period(context),
    )


def can_clear_again(context: Context) -> bool:
    return context.case.has("outages", "bids", "branches", "constraints", "shift_factors")


def cost(context: Context) -> LatenessCost:
    period = Selection(context.selection.first_month, context.selection.last_month)
    return context.keep(
        ("lateness cost", context.policy, period),
        lambda: lateness_cost(context.case, period, rule=context.policy, progress=context.progress),
    )


def _left_out(found: LatenessCost) -> list[str]:
    return [in_plain_words(note.text) for note in found.notes if note.level is Level.WARNING]


@remembered
def cost_of_lateness(context: Context) -> Chart:
    found = cost(context)
    total = found.total
    title = by_sign(
        total["lateness_cost_usd"],
        "Reports in time would have raised revenue adequacy by {}",
        "Reports in time would have lowered revenue adequacy by {}",
        "Reports in time would not have changed revenue adequacy",
        "The cost of lateness is not known for every month",
    )
    effects = [
        by_sign(
            total["avoidable_deficit_usd"],
            "Holders would have borne {} less in offsets.",
            "Holders would have borne {} more in offsets.",
            "",
        ),
        by_sign(
            total["auction_revenue_change_usd"],
            "The auctions would have raised {} more.",
            "The auctions would have raised {} less.",
            "",
        ),
    ]
    common = {
        "name": "cost_of_lateness",
        "title": title,
        "subtitle": "A counterfactual: revenue adequacy with the late outages in the monthly auctions' model",
        "data": found.months,
        "note": sentences(*effects, *_left_out(found), COUNTERFACTUAL.text),
        "marks": marks_in(found.months, found.marks),
    }
    series = [
        Series("revenue_adequacy_usd", "As cleared", "bad"),
        Series("on_time_adequacy_usd", "If reported in time", "navy"),
    ]
    if len(found.months) == 1:
        return Bars(category="month", series=series, **common)
    return Trend(x="month", columns=series, **common)
