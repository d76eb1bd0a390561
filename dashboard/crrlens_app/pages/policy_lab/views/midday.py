"""What a midday product would pay, and what cancels inside today's on-peak block."""

from typing import NamedTuple

import pandas as pd

from crrlens.marks import marks_in
from crrlens.metrics import path_hours
from crrlens.metrics.paths import period_named
from crrlens.studies import MiddaySplit, midday_deficits, split_on_peak
from crrlens.studies.midday import MIDDAY_HOURS, PARTS
from crrlens_app.charts import (
    Bars,
    Figure,
    Figures,
    Series,
    Table,
    Trend,
    number,
    percent,
    unit_of,
    value_label,
)
from crrlens_app.views.context import Context, case_view, remembered, view
from crrlens_app.views.wording import by_sign, is_some, part_of

_COLOURS = {"morning": "sky", "midday": "orange", "evening": "navy"}
_CANCELS = "A month's midday value cancels where the morning and evening together paid the other way."


class Split(NamedTuple):
    """The midday hours, and a path to value for 1 MW in place of the case's CRRs."""

    hours_ending: tuple[int, int] = MIDDAY_HOURS
    path: tuple[str, str] | None = None

    @property
    def hours(self) -> str:
        return "hours ending {} to {}".format(*self.hours_ending)

    @property
    def whose(self) -> str:
        return "1 MW from {} to {}".format(*self.path) if self.path else "on-peak CRRs"


@remembered
def parts(context: Context, split: Split) -> MiddaySplit:
    return split_on_peak(
        context.case, split.hours_ending, context.selection, paths=filter(None, [split.path])
    )


def _period(context: Context, split: Split) -> str:
    """The CRRs may be live in only some of the months with prices."""
    return context.period_of(sorted(parts(context, split).rows["month"].unique()))


def _series(found: MiddaySplit) -> list[Series]:
    return [Series(name + found.suffix, colour=_COLOURS[name]) for name in PARTS]


@case_view
def midday_headline(context: Context, split: Split) -> Figures:
    found = parts(context, split)
    rows = found.by("total")
    names = [*(name + found.suffix for name in (*PARTS, "on_peak", "cancelled"))]
    figures = [Figure(name, rows[name].item()) for name in names]
    if pd.notna(share := rows["cancelled_share"].item()):
        figures[-1] = Figure(names[-1], figures[-1].value, detail=f"{percent(share)} of the larger part")
    return Figures(
        title=f"The on-peak block, split at {split.hours}",
        figures=figures,
        marks=marks_in(rows, found.marks),
        period=_period(context, split),
    )


@case_view
def midday_by_month(context: Context, split: Split) -> Trend:
    found = parts(context, split)
    rows, column = found.by("month"), f"cancelled{found.suffix}"
    total = found.by("total").iloc[0]
    cancelled, midday = total[column], total[f"midday{found.suffix}"]
    share = part_of(midday, total[f"on_peak{found.suffix}"], "the block")
    title = f"Midday paid {number(midday, unit_of(column))}{share}, and cancelled nothing in any month"
    if is_some(cancelled):
        title = f"{number(cancelled, unit_of(column))} cancels between midday and the rest of today's on-peak block"
    return Trend(
        title=title,
        subtitle=f"Value of {split.whose}; midday is {split.hours}",
        data=rows,
        x="month",
        columns=_series(found),
        lines=[Series(f"on_peak{found.suffix}", colour="grey")],
        stacked=True,
        note=_CANCELS if split.path else f"{_CANCELS} It is counted for each CRR.",
        period=_period(context, split),
        marks=marks_in(rows, found.marks),
    )


@case_view
def midday_by_hour(context: Context, split: Split, path: tuple[str, str]) -> Trend:
    selection = context.selection.where(times_of_use=period_named(context.case, "ON"))
    mean = path_hours(context.case, *path, selection).groupby("hour_ending")["payout_usd_per_mwh"].mean()
    midday = mean.index.to_series().between(*split.hours_ending)
    unit = unit_of("payout_usd_per_mwh")
    title = "The path has no on-peak prices"
    if mean.notna().any():
        title = (
            f"The path paid most in hour {mean.idxmax()} ({number(mean.max(), unit)}) and least in "
            f"hour {mean.idxmin()} ({number(mean.min(), unit)})"
        )
    return Trend(
        title=title,
        subtitle=f"Mean on-peak payout from {path[0]} to {path[1]}, by hour ending",
        data=pd.DataFrame({"midday": mean.where(midday), "rest": mean.mask(midday)}).reset_index(),
        x="hour_ending",
        columns=[
            Series("midday", "Midday", "orange", unit),
            Series("rest", "Morning and evening", "navy", unit),
        ],
        stacked=True,
        marks=parts(context, split).marks,
    )


@remembered
def ranked(context: Context, split: Split, by: str) -> pd.DataFrame:
    """The CRRs by `path` or `holder`, with the most that cancels first."""
    rows = parts(context, split).by(by).sort_values(["cancelled_usd", "larger_part_usd"], ascending=False)
    return rows.assign(name=rows["holder"] if by == "holder" else rows["source"] + " to " + rows["sink"])


@case_view
def midday_table(context: Context, split: Split, by: str) -> Table:
    rows = ranked(context, split, by)
    top = rows.iloc[0]
    title = f"Midday and the rest of the on-peak block cancel for no {by}"
    if is_some(top["cancelled_usd"]):
        title = (
            f"Midday and the rest of the block cancel most {'for' if by == 'holder' else 'on'} {top['name']}: "
            f"{number(top['cancelled_usd'], unit_of('cancelled_usd'))}"
        )
    return Table(
        title=title,
        subtitle=f"What each part of the on-peak block paid, by {by}; midday is {split.hours}",
        data=rows,
        columns=["name", *(f"{name}_usd" for name in (*PARTS, "on_peak", "cancelled")), "cancelled_share"],
        labels={"name": value_label(by)},
        key=by,
        period=_period(context, split),
        note=f"{_CANCELS} In all, {number(rows['cancelled_usd'].sum(), unit_of('cancelled_usd'))} cancels.",
        marks=marks_in(rows, parts(context, split).marks),
    )


def deficits(context: Context, split: Split) -> dict[str, pd.DataFrame]:
    """The total, and by holder."""

    def settle_apart() -> dict[str, pd.DataFrame]:
        given = context.settlement, split.hours_ending, context.selection
        return {by: midday_deficits(*given, by=[by]) for by in ("total", "holder")}

    return context.keep(
        ("midday deficits", context.policy, context.selection, split.hours_ending), settle_apart
    )


@view
def midday_deficit_by_holder(context: Context, split: Split) -> Bars:
    found = deficits(context, split)
    total, names = found["total"].iloc[0], ["midday_deficit_usd", "rest_deficit_usd"]
    midday, rest = (number(total[name], unit_of(name)) for name in names)
    change = by_sign(total[names].sum() - total["deficit_usd"], "{} more than", "{} less than", "the same as")
    note = f"Together that is {change} today's on-peak CRRs bore. Each part is netted only against its own hours."
    if "midday_adequacy_usd" in total:
        adequacy = (number(total[f"{name}_adequacy_usd"], unit_of(names[0])) for name in ("midday", "rest"))
        note += " Revenue adequacy was {} at midday and {} in the other on-peak hours.".format(*adequacy)
    return Bars(
        title=f"Funded apart, midday would bear {midday} of offsets, and the morning and evening {rest}",
        subtitle=f"Deficit offsets on the on-peak CRRs, by holder; midday is {split.hours}",
        data=found["holder"],
        category="holder",
        series=[Series(names[0], "Midday", "orange"), Series(names[1], "Morning and evening", "navy")],
        stacked=True,
        key="holder",
        note=note,
    )
