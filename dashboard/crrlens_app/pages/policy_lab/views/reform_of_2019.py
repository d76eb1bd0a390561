"""The changes of 2019: the annual release against infeasibility, and what each of the three changes did."""

import pandas as pd

from crrlens.metrics.rollup import rolled_up
from crrlens.settlement.policy import FIRST_MONTH_OF_OFFSETS
from crrlens.studies import ReformSplit, ReleaseStudy, split_reform, study_release
from crrlens.studies.demand import MEASURED_DEMAND
from crrlens.studies.reform import LATE_BIDS
from crrlens.tables.constraint_labels import constraint_labels
from crrlens_app.charts import (
    GAIN,
    LOSS,
    Bars,
    Findings,
    HeatMap,
    Series,
    Table,
    Trend,
    Unit,
    Waterfall,
    money,
    number,
    percent,
    period_label,
    plural,
    value_label,
)
from crrlens_app.pages.policy_lab.views.auction_designs import require_bids
from crrlens_app.pages.policy_lab.views.gains_and_losses import (
    BIDS_FIXED,
    LOAD,
    Months,
    load_together_in_words,
    market,
)
from crrlens_app.views import breakdowns
from crrlens_app.views.context import Context, NothingToShow, view
from crrlens_app.views.needs import Lacking
from crrlens_app.views.wording import by_sign

MEASURES = {
    "auction_shortfall_usd": "Auction shortfall",
    "ratepayer_loss_usd": "Ratepayer loss",
    "revenue_adequacy_usd": "Revenue adequacy",
    "demand_usd": "Left for load",
}
RELEASE_EXPLAINED = Findings(
    name="explained",
    title="What this study does",
    sentences=[
        "Annual CRRs are released before most outages are known. When a monthly model adds them, the awards "
        "already made may no longer fit.",
        "The study runs the annual allocation and auction at several release shares, and tests the awards on "
        "each month's model.",
        "A lower release leaves less infeasible, but also gives load fewer annual CRRs.",
    ],
    note=BIDS_FIXED,
)
REFORM_EXPLAINED = Findings(
    name="explained",
    title="What this study does",
    sentences=[
        "Three things changed in 2019: the annual release fell from 75% to 65%, purchases were limited to delivery "
        "paths, and CRRs became partly funded.",
        "The study clears and settles the same bids under all eight combinations.",
        "Each change gets its Shapley share: its effect averaged over every order of making the three. The shares "
        "add up to the whole.",
    ],
    note=BIDS_FIXED,
)
_BEFORE, _AFTER = "2018 rules", "All three changes"


def release_is_ready(context: Context, months: Months) -> bool:
    return context.has(("annual release", months))


def release_study(context: Context, months: Months) -> ReleaseStudy:
    require_bids(context, "Trying another annual release")
    return context.keep(
        ("annual release", months),
        lambda: study_release(
            context.case, months=months, executor=context.executor, progress=context.progress
        ),
    )


@view
def annual_awards(context: Context) -> Trend:
    """What was in fact released."""
    return breakdowns.volume_by_month(market(context).where(terms="annual"), "held_mw", "held in annual CRRs")


def _shares(context: Context, months: Months) -> pd.DataFrame:
    rows = release_study(context, months).shares
    return rows.assign(name=rows["annual_release"].map(percent))


@view
def infeasibility(context: Context, months: Months) -> Trend:
    rows = _shares(context, months)
    low, high = rows.iloc[0], rows.iloc[-1]
    if not rows["infeasibility_mw"].max() > 0:
        raise NothingToShow(
            f"In {period_label(list(months))} the annual awards fit every monthly model, up to a release of "
            f"{high['name']}. Try months with outages."
        )
    ends = [f"{number(end['infeasibility_mw'], Unit.MW)} at {end['name']}" for end in (low, high)]
    return Trend(
        title=f"Summed infeasibility goes from {ends[0]} to {ends[1]}",
        subtitle=f"Earlier awards above the monthly models' limits, by annual release, {period_label(list(months))}",
        note=f"MW are summed over limits, months and times of use, so they are not MW at one time. {BIDS_FIXED}",
        data=rows[["name", "infeasibility_mw", "infeasible_limits"]],
        x="name",
        columns=[Series("infeasibility_mw", colour="bad")],
        labels={"name": "Annual release"},
    )


@view
def awards_by_release(context: Context, months: Months) -> Trend:
    rows = _shares(context, months)
    low, high = rows.iloc[0], rows.iloc[-1]
    sizes = [number(end["allocated_mwh"], Unit.MWH) for end in (low, high)]
    return Trend(
        title=f"Allocations go from {sizes[0]} at {low['name']} to {sizes[1]} at {high['name']}",
        subtitle=f"What the annual process awards, by annual release, {period_label(list(months))}",
        note=BIDS_FIXED,
        data=rows[["name", "allocated_mwh", "auctioned_mwh"]],
        x="name",
        columns=[Series("allocated_mwh", colour="lse"), Series("auctioned_mwh", colour="auction_revenue")],
        labels={"name": "Annual release"},
    )


@view
def broken_limits(context: Context, months: Months) -> Table:
    study = release_study(context, months)
    if study.limits.empty:
        raise NothingToShow("No limit of a monthly model is broken at any of these releases.")
    shares = list(study.shares["annual_release"])
    rows = rolled_up(study.limits, ["constraint_id", "annual_release"])
    wide = rows.set_index(["constraint_id", "annual_release"])["infeasibility_mw"].unstack(fill_value=0.0)
    wide = wide.reindex(columns=shares, fill_value=0.0).sort_values(shares[::-1], ascending=False)
    wide.index = pd.Index(constraint_labels(wide.index.to_series(), context.case))
    names = [f"At {percent(share)}" for share in shares]
    return Table(
        title=f"At {percent(shares[-1])}, {wide.index[0]} is exceeded the most, of {plural(len(wide), 'limit')} broken",
        subtitle=f"Infeasibility by constraint and annual release, {period_label(list(months))}",
        note=f"{breakdowns.VOLUME_NOTE} {BIDS_FIXED}",
        data=wide.set_axis(names, axis="columns").reset_index(),
        units=dict.fromkeys(names, Unit.MW),
    )


def reform_is_ready(context: Context, months: Months, shade_bids: bool) -> bool:
    return context.has(("2019 changes", months, shade_bids))


def reform(context: Context, months: Months, shade_bids: bool) -> ReformSplit:
    require_bids(context, "Telling the 2019 changes apart")
    return context.keep(
        ("2019 changes", months, shade_bids),
        lambda: split_reform(
            context.case,
            shade_bids=shade_bids,
            months=months,
            executor=context.executor,
            progress=context.progress,
        ),
    )


@view
def before_and_after(context: Context) -> Bars:
    """What happened, by year. It mixes the changes of rule with those of weather, outages and bids."""
    rows = context.unfiltered.summary("year")
    rows = rows[["year", "auction_revenue_usd", "auction_payment_usd", "auction_shortfall_usd"]].dropna()
    if rows.empty:
        raise Lacking("The result of the auctions", ["auction_prices"])
    ends = dict.fromkeys(
        f"{money(row.auction_shortfall_usd)} in {row.year}" for row in rows.iloc[[0, -1]].itertuples()
    )
    return Bars(
        title=f"The auction shortfall was {' and '.join(ends)}",
        subtitle="What in fact happened: auction revenue and payments by year",
        note="Years differ in weather, outages and bids as well as in rules.",
        data=rows,
        category="year",
        series=["auction_revenue_usd", "auction_payment_usd"],
        sort=False,
    )


def _scope(months: Months, shade_bids: bool) -> str:
    return f"on the bids of {period_label(list(months))}" + (
        ", shaded by expected funding" if shade_bids else ""
    )


def _caveat(months: Months) -> str:
    return f"{BIDS_FIXED} {LATE_BIDS}" if months[-1] >= FIRST_MONTH_OF_OFFSETS else BIDS_FIXED


def _capitalised(labels: pd.Series) -> pd.Series:
    return labels.str[:1].str.upper() + labels.str[1:]


@view
def shapley_split(
    context: Context, months: Months, shade_bids: bool = False, measure: str = "auction_shortfall_usd"
) -> Waterfall:
    split = reform(context, months, shade_bids)
    runs, parts = (
        split.combinations.scenarios[measure],
        split.changes.set_index(_capitalised(split.changes["label"]))[measure],
    )
    if parts.isna().any():
        raise NothingToShow(f"{MEASURES[measure]} is not known for this case. Choose another measure.")
    largest, what = parts.abs().idxmax(), MEASURES[measure].lower().replace("left for", "what is left for")
    steps = {_BEFORE: runs.iloc[0], **parts, _AFTER: runs.iloc[-1]}
    return Waterfall(
        title=by_sign(
            parts[largest],
            f"{largest} did the most: it raised {what} by {{}}",
            f"{largest} did the most: it lowered {what} by {{}}",
            f"None of the three changes moved {what}",
        ),
        subtitle=f"{MEASURES[measure]}: each change's Shapley share, {_scope(months, shade_bids)}",
        note=_caveat(months),
        data=pd.DataFrame(steps.items(), columns=["step", measure]),
        step="step",
        value=measure,
        totals=[_BEFORE, _AFTER],
        rising=LOSS if measure in ("auction_shortfall_usd", "ratepayer_loss_usd") else GAIN,
    )


@view
def reform_gains(context: Context, months: Months, shade_bids: bool = False) -> HeatMap:
    rows = reform(context, months, shade_bids).participant_types
    names = rows["participant_type"].replace({MEASURED_DEMAND: LOAD}).map(value_label)
    rows = pd.DataFrame(
        {"participant_type": names, "change": _capitalised(rows["label"]), "change_usd": rows["change_usd"]}
    )
    sums = rolled_up(rows, "participant_type").set_index("participant_type")["change_usd"]
    if sums.isna().any():
        raise Lacking("Each group's gain or loss", ["auction_prices"], "Every trade must have a price.")
    far = sums.abs().idxmax()
    together = load_together_in_words(sums)
    return HeatMap(
        title=f"Under all three changes, {together}"
        if together
        else by_sign(
            sums[far],
            f"The three changes gave {{}} to {far.lower()}",
            f"The three changes took {{}} from {far.lower()}",
            "The three changes moved no money between groups",
        ),
        subtitle=f"Each change's share of each group's gain or loss, {_scope(months, shade_bids)}",
        note=f"The balancing account is shared among those who serve load. {_caveat(months)}",
        data=rows,
        x="change",
        y="participant_type",
        value=Series("change_usd", colour=GAIN),
        labels={"change": "Change of 2019", "participant_type": "Group"},
    )


@view
def combinations(context: Context, months: Months, shade_bids: bool = False) -> Table:
    rows = reform(context, months, shade_bids).combinations.scenarios
    first, last = (money(usd) for usd in rows["auction_shortfall_usd"].iloc[[0, -1]])
    return Table(
        title=f"Together the changes take the auction shortfall from {first} to {last}",
        subtitle=f"All eight combinations, {_scope(months, shade_bids)}",
        note=f"A Shapley share is a change's effect, averaged over every order of making the three. {BIDS_FIXED}",
        data=rows,
        columns=[
            "scenario",
            "auction_shortfall_usd",
            "auction_efficiency",
            "revenue_adequacy_usd",
            "deficit_usd",
        ],
    )
