"""The hourly arithmetic of the one CRR that the selection names."""

import pandas as pd

from crrlens.settlement import explain
from crrlens.settlement.blocks import POOLED
from crrlens.settlement.rules import RULES
from crrlens_app.charts import (
    Findings,
    Table,
    Unit,
    number,
    percent,
    plural,
    value_label,
)
from crrlens_app.pages.participants.views.statement import about
from crrlens_app.views.context import Context, NothingToShow, remembered, view
from crrlens_app.views.wording import (
    by_sign,
    is_some,
    with_constraint_names,
)

_HOURLY = [
    *("mw", "source_usd_per_mwh", "sink_usd_per_mwh", "explained_usd_per_mwh"),
    *("shadow_price_usd_per_mwh", "own_flow_mw", "notional_usd", "clawback_usd", "hourly_deficit_usd"),
    *("make_whole_usd", "adjustment_usd", "payment_usd", "crr_flow_mw", "day_ahead_flow_mw", "unit_flow_mw"),
    *("prevailing_flow_mw", "unit_share", "offset_usd"),
]


def _crr(context: Context) -> pd.Series:
    crrs = context.case.table("crrs")
    return crrs[crrs["crr_id"] == context.selection.crr_ids[0]].iloc[0]


def crr_in_words(context: Context) -> str:
    crr = _crr(context)
    kinds = ", ".join(
        value_label(crr[name]).lower() for name in ("time_of_use", "term", "hedge_type", "origin")
    )
    dates = f"{value_label(crr['start_date'])} to {value_label(crr['end_date'])}"
    return (
        f"{number(crr['mw'], Unit.MW, exact=True)} from {crr['source']} to {crr['sink']}, {dates}: {kinds}."
    )


@remembered
def hour_rows(context: Context) -> pd.DataFrame:
    selection = context.selection
    if selection.constraints:
        rows, key = hour_rows(context.where(constraints=())), selection.constraints[0]
        return rows[
            (rows["constraint_id"] == key[0]) & ((rows["contingency"] == key[1]) | (key[1] == POOLED))
        ]
    rows = explain(context.settlement, selection.crr_ids[0], months=context.months)
    rows = with_constraint_names(
        rows.rename(columns={"flow_mw": "own_flow_mw", "share": "unit_share"}), context.case
    )
    return rows.sort_values(["month", "date", "interval_start"], kind="stable", ignore_index=True)


@view
def hours(context: Context) -> Table:
    rows = hour_rows(context)
    count, paid = int((rows["step"] == "hour").sum()), rows["payment_usd"].sum()
    later = len(rows) - count
    columns = [name for name in _HOURLY if name == "payment_usd" or rows[name].abs().max() > 0]
    where = ["constraint"] if rows["constraint"].nunique() > 1 else []
    parts = plural(count, "hourly row") + (f" and {plural(later, 'later step')}" if later else "")
    outcome = by_sign(paid, "a payment of {}", "a charge of {}", "nothing")
    return Table(
        title=f"{parts} {'comes' if len(rows) == 1 else 'come'} to {outcome}",
        subtitle=f"The arithmetic, hour by hour: {about(context)}",
        note="Payment is notional value less clawback and hourly deficit, plus make-whole and adjustment. "
        "The columns to its right show how the deficit arose."
        if "hourly_deficit_usd" in columns
        else "",
        data=rows.assign(step=rows["step"].str.capitalize(), hour_ending=rows["hour_ending"].astype(float)),
        columns=["date", "hour_ending", *where, *(["step"] if later else []), *columns],
        units={"hour_ending": Unit.COUNT},
        labels={"hour_ending": "Hour", "crr_flow_mw": "All CRRs' flow"},
    )


def _nets_portfolio(context: Context, month: str) -> bool:
    crr = _crr(context)
    return RULES[context.policy.rule_in(month)].by_portfolio and crr["hedge_type"] == "obligation"


def _from_prices(row: pd.Series) -> str:
    value = number(row["notional_usd"], Unit.USD, exact=True)
    prices = row[["sink_usd_per_mwh", "source_usd_per_mwh", "explained_usd_per_mwh"]]
    if prices.iloc[:2].isna().any():
        return f"Its nodes lack a price, so {value} undoes what the constraints' rows give it."
    sink, source, explained = (number(price, Unit.USD_PER_MWH) for price in prices)
    rest = f", less {explained} that constraints explain" if is_some(prices.iloc[2]) else ""
    return (
        f"Congestion was {sink} at the sink and {source} at the source. The difference{rest}, on "
        f"{number(row['mw'], Unit.MW, exact=True)}, was worth {value}."
    )


@view
def worked_hour(context: Context) -> Findings:
    """The hour with the largest deficit, or else the largest value, worked out in sentences."""
    rows = hour_rows(context).query("step == 'hour'")
    if rows.empty:
        raise NothingToShow("This CRR had no flow on a binding constraint in the period.")
    short = rows["hourly_deficit_usd"].round(2).max() > 0
    row = rows.loc[rows["hourly_deficit_usd"].idxmax() if short else rows["notional_usd"].abs().idxmax()]

    def mw(name: str) -> str:
        return number(row[name], Unit.MW, exact=True)

    def usd(amount: float) -> str:
        return number(amount, Unit.USD, exact=True)

    price = number(row["shadow_price_usd_per_mwh"], Unit.USD_PER_MWH)
    sentences = [
        f"The CRR put {mw('own_flow_mw')} on {row['constraint']}. At a shadow price of {price}, that was worth "
        f"{usd(row['notional_usd'])}."
        if pd.notna(row["own_flow_mw"])
        else _from_prices(row)
    ]
    if is_some(row["clawback_usd"]):
        sentences.append(f"A clawback took {usd(row['clawback_usd'])} of that.")
    if short:
        gap = (row["crr_flow_mw"] - row["day_ahead_flow_mw"]) * row["shadow_price_usd_per_mwh"]
        share = f"{mw('unit_flow_mw')} of the {mw('prevailing_flow_mw')} sharing that, or {percent(row['unit_share'])}"
        sentences += [
            f"All CRRs put {mw('crr_flow_mw')} on it, and {mw('day_ahead_flow_mw')} paid rent: "
            f"{usd(abs(gap))} {'short' if gap > 0 else 'to spare'}.",
            f"Netted together, the holder's CRRs had {share}, and bore {usd(-row['offset_usd'])}. "
            f"This CRR's part was {usd(row['hourly_deficit_usd'])}."
            if _nets_portfolio(context, row["month"])
            else f"It had {share}, and so bore {usd(row['hourly_deficit_usd'])}.",
        ]
    verb = "paid" if row["payment_usd"] >= 0 else "charged"
    sentences.append(
        f"For the hour it was {verb} {usd(abs(row['payment_usd']))}{', before any make-whole' if short else ''}."
    )
    return Findings(
        title=f"Its {'worst' if short else 'largest'} hour, worked out: {value_label(row['date'])}, "
        f"hour ending {row['hour_ending']}",
        subtitle=about(context),
        sentences=sentences,
    )
