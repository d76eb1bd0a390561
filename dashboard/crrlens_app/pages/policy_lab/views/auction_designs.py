"""The same bids under other auction designs, against today's auction."""

from dataclasses import dataclass

import pandas as pd

from crrlens.auction import AuctionRules, Design
from crrlens.studies import Scenario, ScenarioComparison, compare_scenarios
from crrlens.studies.demand import MEASURED_DEMAND
from crrlens_app.charts import (
    LOSS,
    Bars,
    Findings,
    Series,
    Table,
    money,
    percent,
    period_label,
    pivot,
    value_label,
)
from crrlens_app.pages.policy_lab.views import gains_and_losses
from crrlens_app.pages.policy_lab.views.gains_and_losses import BIDS_FIXED, TOP_ROW_PX, Months
from crrlens_app.views.context import Context, view
from crrlens_app.views.needs import require
from crrlens_app.views.wording import PROFIT_NOTE, by_sign

TODAY = "Today's auction"
# By its name in a link, each design's label, meaning and rules.
DESIGNS = {
    "willing_seller": (
        "Willing seller",
        "a CRR clears only against another bidder who takes its other side, so load backs none of them",
        AuctionRules(Design.FINANCIAL),
    ),
    "zero_capacity": (
        "Zero capacity",
        "the auction adds no net flow to any constraint that it enforces",
        AuctionRules(Design.ZERO_CAPACITY),
    ),
    "delivery_paths": (
        "Delivery paths only",
        "only paths from supply towards load can be bought",
        AuctionRules(delivery_paths_only=True),
    ),
    "minimum_price": (
        "Minimum price",
        "no CRR is sold for less than $0.10/MWh",
        AuctionRules(minimum_price_usd_per_mwh=0.1),
    ),
    "fee": ("Fee", "buyers pay $0.10/MWh on top of the clearing price", AuctionRules(fee_usd_per_mwh=0.1)),
    "reserve": (
        "Reserve prices",
        "no path is sold for less than half of its past congestion",
        AuctionRules(reserve_share=0.5),
    ),
}
# Beside bids, `cleared_share` means the share of them that cleared.
_VOLUME = {"cleared_share": "volume_share"}
DEFAULT_DESIGNS = ("willing_seller", "zero_capacity")


@dataclass(frozen=True)
class Trial:
    """Which designs are tried, on the bids of which months."""

    months: Months
    designs: tuple[str, ...] = DEFAULT_DESIGNS
    shade_bids: bool = False


def require_bids(context: Context, what: str = "Trying another auction") -> None:
    require(context, what, "bids", "branches")


def _key(context: Context, trial: Trial) -> tuple[object, ...]:
    return "auction designs", context.policy, trial


def is_ready(context: Context, trial: Trial) -> bool:
    return context.has(_key(context, trial))


def comparison(context: Context, trial: Trial) -> ScenarioComparison:
    require_bids(context)
    rules = {TODAY: AuctionRules(), **{DESIGNS[name][0]: DESIGNS[name][2] for name in trial.designs}}
    scenarios = [Scenario(name, own, context.policy, trial.shade_bids) for name, own in rules.items()]
    return context.keep(
        _key(context, trial),
        lambda: compare_scenarios(
            context.case, scenarios, months=trial.months, executor=context.executor, progress=context.progress
        ),
    )


def meanings(context: Context, designs: tuple[str, ...]) -> Findings:
    today = f"{TODAY}: the market operator sells the grid's spare capacity, and load backs the payments."
    return Findings(
        name="meanings",
        title="How the designs differ",
        sentences=[today, *("{}: {}.".format(*DESIGNS[name]) for name in designs)],
        note=BIDS_FIXED,
    )


def _scope(trial: Trial) -> str:
    return period_label(list(trial.months)) + (
        ", bids shaded by expected funding" if trial.shade_bids else ""
    )


def _against(trial: Trial) -> str:
    return f"against {TODAY.lower()}, {_scope(trial)}"


def _totals(context: Context, trial: Trial) -> pd.DataFrame:
    return comparison(context, trial).scenarios.rename(columns={"scenario": "name", **_VOLUME})


@view
def loss_by_design(context: Context, trial: Trial, design: str = "willing_seller") -> Bars:
    """The shortfall on all trades, LSEs' sales too: only so is it zero when every CRR has a willing seller."""
    column = "original_shortfall_usd"
    rows = _totals(context, trial)[["name", column, "ratepayer_loss_usd"]]
    name, usd = DESIGNS[design][0], rows.set_index("name")[column]
    # Less than a dollar is the rounding of awards.
    now, then = (
        by_sign(round(usd[one], 0), "a loss of {}", "a gain of {}", "breaking even", "unknown")
        for one in (TODAY, name)
    )
    return Bars(
        title=f"{name}: counting LSEs' sales (2017 metric), the auction goes from {now} to {then}",
        subtitle=f"Shortfall by the 2017 metric: payouts less revenue on all trades, {_scope(trial)}",
        note=f"The balancing account's change differs, as the deficits of other CRRs change too. {BIDS_FIXED}",
        data=rows,
        category="name",
        series=[Series(column, colour=LOSS)],
        labels={"name": "Design"},
        sort=False,
        height=TOP_ROW_PX,
    )


@view
def designs_side_by_side(context: Context, trial: Trial) -> Table:
    rows = _totals(context, trial)
    best = rows.loc[rows["demand_change_usd"].fillna(0.0).idxmax()]
    return Table(
        title=by_sign(
            best["demand_change_usd"],
            f"{best['name']} leaves the most in the balancing account: {{}} more than today",
            "",
            "No alternative leaves more in the balancing account than today's auction",
            "What is left in the balancing account is not known",
        ),
        subtitle=f"The designs side by side, {_scope(trial)}",
        note="Shortfall is payments less revenue. The 2017 metric counts LSEs' sales too, and so is the shortfall less "
        "undervaluation. Ratepayer loss is the gain of holders without load. Under willing seller it comes "
        f"only from LSEs that chose to trade. {BIDS_FIXED}",
        data=rows,
        columns=[
            *("name", "volume_share", "auction_revenue_usd", "auction_payment_usd", "auction_shortfall_usd"),
            *(
                "undervaluation_usd",
                "original_shortfall_usd",
                "ratepayer_loss_usd",
                "deficit_usd",
                "demand_change_usd",
            ),
        ],
        labels={
            "name": "Design",
            "volume_share": "Volume",
            "auction_revenue_usd": "Revenue",
            "auction_payment_usd": "Payments",
            "auction_shortfall_usd": "Shortfall",
            "original_shortfall_usd": "2017 metric",
        },
    )


def _types(context: Context, trial: Trial) -> pd.DataFrame:
    rows = comparison(context, trial).participant_types.rename(columns=_VOLUME)
    return rows[rows["participant_type"] != MEASURED_DEMAND]


@view
def volume_by_type(context: Context, trial: Trial, design: str = "willing_seller") -> Bars:
    name, rows = DESIGNS[design][0], _types(context, trial)
    share = _totals(context, trial).set_index("name").loc[name, "volume_share"]
    return Bars(
        title=f"{name}: {percent(share)} of today's volume clears"
        if pd.notna(share)
        else "Nothing clears in today's auction, so there is no volume to compare with",
        subtitle=f"MWh bought and sold, as a share of today's, {_scope(trial)}",
        note=BIDS_FIXED,
        data=rows.loc[rows["scenario"] == name, ["participant_type", "volume_share", "cleared_mwh"]],
        category="participant_type",
        series=[Series("volume_share")],
        colour_by="participant_type",
        height=230,
    )


@view
def profit_by_type(context: Context, trial: Trial, design: str = "willing_seller") -> Bars:
    name, rows = DESIGNS[design][0], _types(context, trial)
    wide, _ = pivot(rows[rows["scenario"].isin([TODAY, name])], "participant_type", "scenario", "profit_usd")
    first = wide.loc[wide[TODAY].fillna(0.0).idxmax()]
    who = "Holders" if len(wide) == 1 else value_label(first["participant_type"])
    return Bars(
        title=f"{who} go from {money(first[TODAY])} of profit to {money(first[name])}",
        subtitle=f"Profit on auction trades, today and under {name.lower()}, {_scope(trial)}",
        note=f"{PROFIT_NOTE} {BIDS_FIXED}",
        data=wide.set_axis(["participant_type", "today_usd", "alternative_usd"], axis="columns"),
        category="participant_type",
        series=[Series("today_usd", TODAY, "neutral"), Series("alternative_usd", name, "payment")],
    )


@view
def negative_prices(context: Context, trial: Trial, design: str = "willing_seller") -> Bars:
    """The trades that their holders were paid to make: under willing seller, the other side of every CRR."""
    columns = ["negative_price_revenue_usd", "negative_price_payment_usd"]
    rows = _totals(context, trial)[["name", *columns]]
    rows[columns] = -rows[columns]
    other = rows[rows["name"] == DESIGNS[design][0]].iloc[0]
    return Bars(
        title=f"{other['name']}: counterparties receive {money(other[columns[0]])} at auction, and their side "
        f"then costs {money(other[columns[1]])}",
        subtitle=f"Sales, and purchases at negative prices, {_scope(trial)}",
        note=BIDS_FIXED,
        data=rows.set_axis(["name", "received_usd", "cost_usd"], axis="columns"),
        category="name",
        series=[
            Series("received_usd", "Received at auction", "price"),
            Series("cost_usd", "Day-ahead cost", "payout"),
        ],
        height=300,
        labels={"name": "Design"},
        sort=False,
    )


def _of_design(rows: pd.DataFrame, design: str) -> tuple[pd.DataFrame, str]:
    name = DESIGNS[design][0]
    return rows[rows["scenario"] == name], name


@view
def design_gains_by_type(context: Context, trial: Trial, design: str = "willing_seller") -> Bars:
    rows, name = _of_design(comparison(context, trial).participant_types, design)
    return gains_and_losses.gains_by_type(rows, name, f"Change in net income, {_against(trial)}")


@view
def design_gains_by_holder(context: Context, trial: Trial, design: str = "willing_seller") -> Bars:
    return gains_and_losses.gains_by_holder(
        context, *_of_design(comparison(context, trial).holders, design), _against(trial)
    )


@view
def design_holders(context: Context, trial: Trial, design: str = "willing_seller") -> Table:
    rows, name = _of_design(comparison(context, trial).holders, design)
    return gains_and_losses.holder_table(context, rows, name, _against(trial), ["profit_usd"])
