"""How is the market doing?"""

from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from crrlens.check import analyses_table, coverage_table
from crrlens.metrics.dimensions import AUCTION
from crrlens.settlement import UNATTRIBUTED
from crrlens.settlement.columns import CONSTRAINT
from crrlens_app.charts import (
    GAIN,
    Bars,
    Field,
    Figure,
    Figures,
    Findings,
    Series,
    Table,
    Trend,
    Unit,
    define,
    money,
    percent,
    value_label,
)
from crrlens_app.views import published
from crrlens_app.views.context import Context, NothingToShow, view
from crrlens_app.views.headlines import figures
from crrlens_app.views.omissions import auction_view
from crrlens_app.views.scope import has_rent, has_trades
from crrlens_app.views.wording import (
    adequacy_in_words,
    buyers_in_words,
    by_sign,
    constraint_name,
    is_some,
    listed,
    lower_first,
    out_of,
    part_of,
    quotable,
    shortfall_in_words,
)

define(
    days_missing=Field("Days missing", "Days without rows between the first and the last."),
    needs=Field("What to add", unit=Unit.TEXT),
)


@auction_view
def headline(context: Context) -> Figures:
    total = context.total
    trades = ["auction_shortfall_usd", "auction_efficiency"] * has_trades(context)
    if pd.notna(total["rent_usd"]):
        columns = ["rent_usd", "revenue_adequacy_usd", "deficit_usd", *trades, "payment_usd", "surplus_usd"]
    else:
        columns = [
            "payment_usd",
            "deficit_usd",
            *["auction_revenue_usd"] * bool(trades),
            *trades,
            *["notional_usd"] * (not trades or is_some(total["notional_usd"] - total["payment_usd"])),
        ]
    title = adequacy_in_words(total["revenue_adequacy_usd"]) or _payments_in_words(total)
    return Figures(
        title=title, subtitle=f"Headline figures, {context.period}", figures=figures(total, columns)
    )


@view
def trend(context: Context) -> Trend:
    """Revenue adequacy by month, or payments where there is no rent."""
    months = context.summary("month")
    if not has_rent(context):
        return Trend(
            title=_payments_in_words(context.total),
            subtitle="Payments to the CRRs by month",
            data=months[["month", "payment_usd", "notional_usd", "deficit_usd"]],
            x="month",
            columns=["payment_usd"],
            lines=["notional_usd"] if months["deficit_usd"].abs().max() > 0 else [],
            key="month",
        )
    known = months.dropna(subset="revenue_adequacy_usd")
    short = known[known["revenue_adequacy_usd"].round(2) < 0]
    if len(known) == 1:
        title = f"{adequacy_in_words(known['revenue_adequacy_usd'].iloc[0])} in {value_label(known['month'].iloc[0])}"
    elif short.empty:
        title = f"Rent covered the CRRs in {out_of(len(known), len(known), 'month')}"
    else:
        worst = short.loc[short["revenue_adequacy_usd"].idxmin()]
        title = (
            f"Rent fell short in {out_of(len(short), len(known), 'month')}, "
            f"most of all in {value_label(worst['month'])}, by {money(-worst['revenue_adequacy_usd'])}"
        )
    return Trend(
        title=title,
        subtitle="Revenue adequacy: the rent available less the CRRs' notional value",
        data=months[["month", "revenue_adequacy_usd", "rent_usd", "notional_usd"]],
        x="month",
        columns=[Series("revenue_adequacy_usd", colour=GAIN)],
        key="month",
    )


@auction_view
def auction_trend(context: Context) -> Trend:
    if not has_trades(context):
        raise NothingToShow("Auction results need CRRs bought at a known price. Add `auction_prices`.")
    return Trend(
        title=shortfall_in_words(context.total["auction_shortfall_usd"]),
        subtitle="What buyers paid in the auctions, and what their CRRs paid out",
        data=context.summary("month")[
            ["month", "auction_revenue_usd", "auction_payment_usd", "auction_shortfall_usd"]
        ],
        x="month",
        columns=["auction_revenue_usd", "auction_payment_usd"],
        key="month",
    )


@auction_view
def cost_and_payout(context: Context) -> Bars:
    """By holder: all that a case of holdings and prices can say."""
    rows = context.summary("holder")
    buyers = int((rows["bought_mw"] > 0).sum())
    rows = rows[["holder", "auction_revenue_usd", "auction_payment_usd", "auction_shortfall_usd"]]
    rows = rows[rows.iloc[:, 1:3].abs().sum(axis=1) > 0]
    return Bars(
        title=buyers_in_words(rows["auction_shortfall_usd"], buyers),
        subtitle="Cost and payout of auctioned CRRs, by holder",
        data=rows,
        category="holder",
        series=[Series("auction_revenue_usd", "Cost"), Series("auction_payment_usd", "Payout")],
        top=7,
        key="holder",
    )


@view
def findings(context: Context) -> Findings:
    sentences = [*_funding_findings(context), *_auction_findings(context)]
    if pd.isna(context.total["rent_usd"]):
        sentences += _holding_findings(context)
    return Findings(title="What stands out", sentences=[f"{one}." for one in sentences if one])


def _funding_findings(context: Context) -> Iterator[str]:
    total = context.total
    if pd.isna(total["rent_usd"]):
        yield _payments_in_words(total)
    else:
        rows = context.summary("constraint")
        gaps = rows.loc[rows["constraint_id"] != UNATTRIBUTED, "revenue_adequacy_usd"]
        yield adequacy_in_words(total["revenue_adequacy_usd"])
        if len(short := gaps[gaps.round(2) < 0]):
            worst = rows.loc[short.idxmin()]
            yield (
                f"The largest gap was on {constraint_name(worst['constraint_id'], worst['contingency'])}: "
                f"{money(-short.min())}{part_of(short.min(), short.sum(), 'the gaps on all constraints')}"
            )
    if total["deficit_usd"] > 0 and is_some(total["deficit_usd"]):
        rules = context.settlement.months
        rules = rules[rules["month"].isin(context.months)]
        shared = rules.loc[rules["rule"] != "full_funding", "month"]
        value = context.where(first_month=shared.min()).total["notional_usd"]
        took = f"took {money(total['deficit_usd'])}" + part_of(total["deficit_usd"], value, "the CRRs' value")
        began = f"Deficits began in {value_label(shared.min())} and {took} from then on"
        yield began if len(shared) < len(rules) else f"Deficits {took}"


def _auction_findings(context: Context) -> Iterator[str]:
    total = context.total
    if has_trades(context):
        years = context.summary("year").dropna(subset="auction_efficiency")
        prices = [f"{money(row.auction_efficiency)} in {row.year}" for row in years.tail(3).itertuples()]
        yield shortfall_in_words(total["auction_shortfall_usd"])
        if len(prices) > 1 and quotable(*years["auction_efficiency"].tail(3)):
            yield f"A dollar of payout cost buyers {listed(prices)}"
        types = context.summary("participant_type").query("participant_type != 'unknown'")
        if len(types) > 1 and types["auction_shortfall_usd"].max() >= 1:
            best = types.loc[types["auction_shortfall_usd"].idxmax()]
            usd, kind = best["auction_shortfall_usd"], value_label(best["participant_type"])
            share = part_of(usd, total["auction_shortfall_usd"], f"the shortfall{context.whose}")
            yield f"{kind} gained the most from the auctions: {money(usd)}{share}"
    yield by_sign(
        total["undervaluation_usd"],
        "Allocated CRRs that were sold fetched {} less than their notional value",
        "Allocated CRRs that were sold fetched {} more than their notional value",
        "",
    )


def _holding_findings(context: Context) -> Iterator[str]:
    """Where there is no rent to speak of: which paths and constraints made the result."""
    if has_trades(context):
        paths = context.summary("path").sort_values("auction_shortfall_usd")
        paths = paths[paths["auction_shortfall_usd"].abs().round(2) > 0]
        for word, row in (("best", paths.iloc[-1]), ("worst", paths.iloc[0])) if len(paths) > 1 else ():
            outcome = by_sign(row["auction_shortfall_usd"], "gained {}", "lost {}", "")
            yield f"The {word} path bought was {row['source']} to {row['sink']}, which {outcome}"
    if context.settlement.months["by_constraint"].any():
        rows = context.summary("constraint").query("constraint_id != @UNATTRIBUTED and notional_usd > 0")
        for row in rows.nlargest(1, "notional_usd").itertuples():
            name = constraint_name(row.constraint_id, row.contingency)
            months = context.constraint_months
            lead = (
                "The"
                if set(context.settled_months) <= set(months)
                else f"For {context.period_of(months)}, the"
            )
            yield f"{lead} most value came from {name}: {money(row.notional_usd)}"
    if published.can_estimate_deficits(context):
        with suppress(NothingToShow):
            yield published.estimated_deficits(context).title


def _payments_in_words(total: pd.Series) -> str:
    share, early = total["funding_ratio"], " before deficit offsets" if total["before_offsets"] else ""
    of_value = (
        f", {percent(share)} of their notional value" if is_some(total["deficit_usd"]) and share > 0 else ""
    )
    return by_sign(
        total["payment_usd"],
        f"The CRRs paid {{}}{early}{of_value}",
        f"The CRRs cost their holders {{}}{early}",
        "The CRRs paid nothing on balance",
        "None of the CRRs could be valued, for want of prices at their nodes",
    )


@view
def contents(context: Context) -> Figures:
    """What a case without CRRs does hold."""
    case = context.case
    nodes = {node for month in case.months[-1:] for node in case.table("prices", month)["node"].unique()}
    auctions = case.table("auction_prices")
    counts = {
        "Months of day-ahead data": len(case.months),
        "Nodes with prices, last month": len(nodes),
        "Auctions": len(auctions[AUCTION].drop_duplicates()),
        "Nodes with auction prices": auctions["node"].nunique(),
        "Binding constraints": len(case.table("constraints")[CONSTRAINT].drop_duplicates()),
    }
    return Figures(
        title="The case has market data, but no CRRs",
        figures=[Figure("count", count, name, unit=Unit.COUNT) for name, count in counts.items() if count],
    )


@view
def tables_held(context: Context) -> Table:
    rows = coverage_table(context.case)
    return Table(
        title=f"The case holds {listed([name.replace('_', ' ') for name in rows['table']])}",
        subtitle="Tables and their dates",
        data=rows,
        columns=["table", "rows", "first_date", "last_date", "days_missing"],
        units={"rows": Unit.COUNT},
    )


@view
def analyses(context: Context) -> Findings:
    rows = analyses_table(context.case)
    ready = [f"Ready: {lower_first(one)}." for one in rows.loc[rows["possible"], "analysis"]]
    near = rows[~rows["possible"]].head(3)
    lacking = [
        f"{row.analysis}: add {listed([value_label(name, 'table') for name in row.needs.split(', ')])}."
        for row in near.itertuples()
    ]
    return Findings(title="What this data can answer, and what to add", sentences=[*ready, *lacking])
