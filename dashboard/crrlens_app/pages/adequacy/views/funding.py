"""Did rent cover the CRRs? Views of rent are of the whole market: give them `context.market_wide`."""

from collections.abc import Callable

import pandas as pd

from crrlens import metrics
from crrlens.metrics.rollup import rolled_up
from crrlens.settlement import UNATTRIBUTED, Settlement, demand_account, demand_credits
from crrlens.settlement.columns import CONSTRAINT
from crrlens_app.charts import (
    GAIN,
    LOSS,
    Bars,
    Figures,
    Series,
    Table,
    Trend,
    Waterfall,
    label,
    money,
    percent,
    plural,
    value_label,
)
from crrlens_app.views.context import Context, NothingToShow, view
from crrlens_app.views.headlines import figures
from crrlens_app.views.needs import Lacking, require
from crrlens_app.views.scope import value_against_rent
from crrlens_app.views.wording import (
    NOT_ITEMISED,
    adequacy_in_words,
    by_sign,
    chosen_name,
    complete,
    has_any,
    is_some,
    out_of,
    part_of,
    picked,
    waterfall,
    with_constraint_names,
)

_RENT = ["rent_usd", "existing_rights_usd", "clawback_usd", "available_rent_usd"]


def filter_in_words(context: Context) -> str:
    """To stand above the market's figures, where the filters leave some holders or CRRs out."""
    usd = context.summary()["deficit_usd"].sum(min_count=1)
    own = "not known" if pd.isna(usd) else money(usd)
    return (
        f"The deficit{context.whose} is {own}. Rent belongs to the whole market, so the figures and cards "
        "that are marked as the market's are for all holders and terms."
    )


@view
def headline(context: Context) -> Figures:
    total = context.total
    columns = ["rent_usd", value_against_rent(total), "revenue_adequacy_usd", "deficit_usd", "surplus_usd"]
    return Figures(
        title=adequacy_in_words(total["revenue_adequacy_usd"]),
        subtitle=f"Revenue adequacy, {context.period}",
        figures=figures(total, columns),
    )


@view
def by_month(context: Context) -> Trend:
    return _rent_against_value(context.summary("month"), "month")


@view
def by_day(context: Context) -> Trend:
    return _rent_against_value(context.metric(metrics.daily_adequacy), "date")


def periods_in_words(rows: pd.DataFrame, x: str) -> str:
    """How often rent fell short, and when most. `x` is `month` or `date`."""
    at, noun = ("in", "month") if x == "month" else ("on", "day")
    known = rows.dropna(subset="revenue_adequacy_usd")
    if known.empty:
        raise NothingToShow(f"The rent is not known for any {noun} of the period.")
    counted, noun = complete(known, noun)
    gaps = counted["revenue_adequacy_usd"]
    short = int((gaps.round(2) < 0).sum())
    if len(gaps) == 1:
        return f"{adequacy_in_words(gaps.iloc[0])} {at} {value_label(counted[x].iloc[0])}"
    if not short:
        which = " with known rent" if len(known) < len(rows) else ""
        return f"Rent covered the CRRs {at} every {noun}{which}, with {money(gaps.sum())} to spare in all"
    worst = f"{value_label(rows.loc[gaps.idxmin(), x])}, by {money(-gaps.min())}"
    joint = f", most of all {at}" if short > 1 else ":"
    return f"Rent fell short {at} {out_of(short, len(gaps), noun)}{joint} {worst}"


def _rent_against_value(rows: pd.DataFrame, x: str) -> Trend:
    rent, value = Series("available_rent_usd", colour="rent"), value_against_rent(rows)
    return Trend(
        title=periods_in_words(rows, x),
        subtitle=f"Rent available against the CRRs' notional value, by {'month' if x == 'month' else 'day'}",
        data=picked(rows, x, *_RENT, value, "revenue_adequacy_usd"),
        x=x,
        columns=[rent] if len(rows) > 1 else [rent, value],
        lines=[value] if len(rows) > 1 else [],
        key=x,
    )


@view
def by_constraint(context: Context) -> Bars:
    rows = with_constraint_names(context.summary("constraint"), context.case)
    bound = rows["hours_binding"].fillna(0) > 0
    rows = rows[bound | has_any(rows, "notional_usd")]
    usd = rows["revenue_adequacy_usd"]
    short = usd[(usd.round(2) < 0) & (rows["constraint_id"] != UNATTRIBUTED)]
    amounts = ["revenue_adequacy_usd", *_RENT, value_against_rent(rows), "deficit_usd", "surplus_usd"]
    title = "No constraint was short of rent"
    if len(short) > 1:
        title = f"{len(short):,} of {bound.sum():,} constraints fell short, by {money(-short.sum())} in all"
    elif len(short):
        title = f"{chosen_name(rows, short.index[0])} fell {money(-short.sum())} short"
    return Bars(
        title=title,
        subtitle="Revenue adequacy by constraint: the largest shortages and surpluses of rent",
        data=picked(rows, "constraint", *CONSTRAINT, *amounts),
        category="constraint",
        series=[Series("revenue_adequacy_usd", colour=GAIN)],
        top=7,
        key="constraint",
    )


@view
def arithmetic(context: Context) -> Waterfall:
    total = context.total
    with_auction = total["revenue_adequacy_with_auction_usd"]
    amounts = {
        "Congestion rent": total["rent_usd"],
        "Credit to existing rights": -total["existing_rights_usd"],
        "Clawback": total["clawback_usd"],
        "Notional value of CRRs": -total[value_against_rent(total)],
        "Revenue adequacy": total["revenue_adequacy_usd"],
    }
    title = adequacy_in_words(total["revenue_adequacy_usd"])
    if is_some(total["net_auction_revenue_usd"]):
        amounts |= {
            "Net auction revenue": total["net_auction_revenue_usd"],
            "With auction revenue": with_auction,
        }
        title = by_sign(
            with_auction,
            "With auction revenue, there was {} more than the CRRs were worth",
            "With auction revenue counted, the money was {} short of the CRRs' value",
            "With auction revenue, the money just covered the CRRs' value",
        )
    totals = ["Congestion rent", "Revenue adequacy", "With auction revenue"]
    rest = NOT_ITEMISED if value_against_rent(total) == "notional_usd" else "Less that of the missing days"
    subtitle = "From rent to revenue adequacy, before any deficit is withheld"
    return waterfall(amounts, totals, rest, title=title, subtitle=subtitle)


@view
def make_whole(context: Context) -> Waterfall:
    total = context.total
    hourly, deficit = total["hourly_deficit_usd"], total["deficit_usd"]
    if pd.isna(deficit):
        raise NothingToShow(f"The deficits of {context.period} are not known. Choose another period.")
    if not (is_some(hourly) or is_some(deficit)):
        full = all(context.policy.rule_in(month) == "full_funding" for month in context.settled_months)
        why = "Under full funding, load covers any gap" if full else "No hour was short for these CRRs"
        raise NothingToShow(f"{why}, so there were no deficits, make-whole payments or reversals.")
    repaid = hourly - deficit
    title = (
        f"{money(repaid)} was paid back{part_of(repaid, hourly, 'the hourly deficits')}"
        if is_some(repaid) and repaid > 0
        else by_sign(deficit, "None of the {} withheld was paid back", "Scaling lowered charges by {}", "")
    )
    amounts = {
        "Withheld hour by hour": hourly,
        "Daily make-whole": -total["daily_make_whole_usd"],
        "Monthly make-whole": -total["monthly_make_whole_usd"],
        "Variations of the rule": -total["adjustment_usd"],
        "Final deficit": deficit,
    }
    subtitle = (
        f"The deficit{context.whose} at each stage: surplus hours repay short ones on the same constraint"
    )
    return waterfall(
        amounts, ["Withheld hour by hour", "Final deficit"], title=title, subtitle=subtitle, rising=LOSS
    )


_ACCOUNT = ("balance_usd", "monthly_surplus_usd", "demand_credit_usd")
_ACCOUNT_NOTE = "For all hours and holders. A season's auction revenue falls in equal thirds on its months."


def _whole_months(context: Context, account: Callable[[Settlement], pd.DataFrame]) -> pd.DataFrame:
    rows = context.keep((account, context.policy), lambda: account(context.settlement))
    return rows[rows["month"].isin(context.months)]


@view
def balancing(context: Context) -> Trend | Waterfall:
    rows = _whole_months(context, demand_account)
    title = by_sign(
        rolled_up(rows)["demand_credit_usd"].sum(min_count=1),
        "The balancing account returned {} to load",
        "The balancing account charged load {}",
        "The balancing account came to nothing",
        "The daily balance is unknown where a trade has no price",
    )
    if len(rows) == 1:
        amounts = {label(name): rows[name].iloc[0] for name in _ACCOUNT}
        subtitle = f"What reached measured demand, {context.period}"
        return waterfall(
            amounts, [label("demand_credit_usd")], title=title, subtitle=subtitle, note=_ACCOUNT_NOTE
        )
    return Trend(
        title=title,
        subtitle="What reached measured demand, by month",
        note=_ACCOUNT_NOTE,
        data=rows,
        x="month",
        columns=[
            Series("balance_usd", colour="auction_revenue"),
            Series("monthly_surplus_usd", colour="surplus"),
        ],
        lines=[Series("demand_credit_usd", colour="navy")],
        stacked=True,
    )


@view
def load_shares(context: Context) -> Bars:
    require(context, "Sharing the balancing account", "measured_demand")
    rows = _whole_months(context, demand_credits)
    rows = rolled_up(rows, "holder").dropna(subset="demand_credit_usd")
    if rows.empty:
        raise Lacking("Sharing the balancing account", ["auction_prices"], "Every trade must have a price.")
    top = rows.loc[rows["demand_credit_usd"].abs().idxmax()]
    share = percent(top["demand_mwh"] / rows["demand_mwh"].sum())
    return Bars(
        title=f"{top['holder']}, with {share} of demand, "
        + by_sign(top["demand_credit_usd"], "was credited {}", "was charged {}", "got nothing"),
        subtitle="The balancing account, shared by measured demand",
        note=_ACCOUNT_NOTE,
        data=rows,
        category="holder",
        series=[Series("demand_credit_usd", colour=GAIN)],
        top=9,
    )


@view
def reversals(context: Context) -> Table:
    total = context.total
    if not total["reversals"] > 0:
        raise NothingToShow("No deficit turned a CRR's positive value into a charge.")
    count = int(total["reversals"])
    return Table(
        title=f"Deficits turned {plural(count, 'monthly payment')} into {'a charge' if count == 1 else 'charges'}"
        f" of {money(total['reversal_usd'])}",
        subtitle=f"Reversals{context.whose}: CRRs whose deficit in a month was larger than their value",
        data=context.metric(metrics.reversals),
        columns=["month", "holder", "crr_id", "source", "sink", "notional_usd", "deficit_usd", "payment_usd"],
    )


@view
def monthly_table(context: Context) -> Table:
    rows = context.summary("month").merge(context.settlement.months[["month", "rule"]])
    ratio = context.total["revenue_adequacy_ratio"]
    return Table(
        title=f"The rent available came to {percent(ratio)} of the CRRs' value"
        if ratio >= 0
        else "Revenue adequacy by month",
        subtitle="The figures for each month",
        key="month",
        data=rows,
        columns=[
            *("month", "rule", "rent_usd", "existing_rights_usd", "clawback_usd", value_against_rent(rows)),
            *("revenue_adequacy_usd", "revenue_adequacy_ratio", "deficit_usd", "surplus_usd"),
        ],
    )
