"""Virtual awards that load a constraint in the direction in which the holder's own CRRs gain.

The clawback (tariff 11.2.4.6) starts at a tenth of the limit, and takes only the gain over real time. This
screen starts lower and needs no real-time prices, so it also shows what the clawback passes over.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd

from crrlens.metrics.measures import ratio
from crrlens.monitoring.screens.evidence import Evidence, Screen, dollars
from crrlens.settlement import Settlement
from crrlens.settlement.clock import codes_in
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.month_market import MonthMarket, open_market
from crrlens.settlement.periods import netting_period
from crrlens.tables.calendar import months_between
from crrlens.tables.diagnostics import counted

LEAST_SHARE_OF_LIMIT = 0.05
_MONTHS_AT_ONCE = 2  # reading a month's shift factors is most of the work, and each is held in memory
_KEY = ["month", "holder", *CONSTRAINT]


def _months(evidence: Evidence) -> list[str]:
    evidence.case.require("This screen", "virtual_awards")
    dates, months = evidence.case.dates("virtual_awards"), evidence.result.months["month"]
    known = months.isin(evidence.months_by_constraint()) & months.isin(
        months_between(*dates) if dates else []
    )
    hours = evidence.result.hours
    sized = hours[["limit_mw", "flow_mw"]].notna().any(axis="columns").groupby(hours["month"]).any()
    evidence.months_where(known, "virtual_awards")
    detail = "Fill its `limit_mw` or `flow_mw`, against which the awards are measured."
    return evidence.months_where(known & months.map(sized).ne(False), "constraints", detail=detail)


def _find(evidence: Evidence, months: list[str]) -> pd.DataFrame:
    result = evidence.result
    stakes = [own for _, own in _stakes(evidence, months).groupby("month")]
    with ThreadPoolExecutor(_MONTHS_AT_ONCE) as threads:
        found = list(chain.from_iterable(threads.map(partial(_of_a_month, result), stakes)))
    leads = pd.DataFrame(found, columns=[*_KEY, "hours", "peak_share", "amount_usd"])
    leads = leads.astype(dict.fromkeys(_KEY, "str") | {"amount_usd": float})
    leads = leads[evidence.is_large(leads)]
    own = result.segments.loc[result.segments["holder"].isin(leads["holder"]), [*_KEY, "clawback_usd"]]
    leads = leads.merge(own.groupby(_KEY, as_index=False).sum(skipna=False), how="left")
    leads = leads.assign(name=leads["holder"], label=evidence.labels(leads))
    computed = evidence.case.has("real_time_constraints") or evidence.case.has("clawbacks")
    reasons = [
        f"In {counted(lead.hours, 'hour')}, virtual awards of {lead.holder} moved the flow on {lead.label} the "
        f"way of its CRRs, by up to {lead.peak_share:.0%} of the limit. The CRRs earned "
        f"{dollars(lead.amount_usd)} on it in those hours{_clawback(lead.clawback_usd if computed else np.nan)}."
        for lead in leads.itertuples()
    ]
    return leads.assign(reason=reasons)


def _stakes(evidence: Evidence, months: list[str]) -> pd.DataFrame:
    """Each `month`, `holder` with awards and `constraint_id` on which its paying CRRs were worth enough for a lead.

    Only these are looked at hour by hour, which takes the month's shift factors.
    """
    traders = {
        name for month in months for name in evidence.case.table("virtual_awards", month)["holder"].unique()
    }
    key, rows = ["month", "holder", "constraint_id"], evidence.result.segments
    rows = rows.loc[(rows["notional_usd"] > 0) & rows["holder"].isin(traders), [*key, "notional_usd"]]
    rows = rows.groupby(key, as_index=False).sum()
    return rows[rows["month"].isin(months) & evidence.is_large(rows, "notional_usd")]


def _of_a_month(result: Settlement, stakes: pd.DataFrame) -> list[tuple[object, ...]]:
    month, lots = stakes["month"].iloc[0], result.lots
    own = (lots["month"] == month) & lots["holder"].isin(stakes["holder"])
    period = netting_period(result.case, result.policy, {month: lots[own].reset_index(drop=True)})
    market = open_market(period.case, period.months[0], result.policy, by_portfolio=False)
    awards = period.case.table("virtual_awards", month)
    return list(_pushes(market, awards[awards["holder"].isin(stakes["holder"])], stakes))


def _pushes(market: MonthMarket, awards: pd.DataFrame, stakes: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    """For each of `stakes`, the hours in which both the holder's awards and its CRRs load the constraint."""
    slot, node = market.clock.slots(awards["interval_start"]), codes_in(market.nodes, awards["node"])
    placed = (slot >= 0) & (node >= 0)
    holder, names = pd.factorize(awards.loc[placed, "holder"])
    slot, node, supply_mw = slot[placed], node[placed], awards["virtual_supply_mw"].to_numpy()[placed]
    holder_of_lot = np.where(market.book.held, codes_in(names, market.book.lots["holder"]), -1)
    holders_on = stakes.groupby("constraint_id")["holder"].agg(set)
    for block in market.plain_blocks:
        if block.key[0] not in holders_on:
            continue
        hours = len(block.slots)
        column_of = np.full(len(market.clock), -1)
        column_of[block.slots] = np.arange(hours)
        binds = np.flatnonzero(column_of[slot] >= 0)
        column = column_of[slot[binds]]
        pushed_mw = supply_mw[binds] * block.factors[block.row_of_node[node[binds]], column]
        impact_mw = np.bincount(holder[binds] * hours + column, pushed_mw, len(names) * hours)
        # A constraint that binds is at its limit, so the flow stands in where no limit is given.
        limit_mw = np.abs(np.where(np.isnan(block.limit_mw), block.flow_mw, block.limit_mw))
        share = ratio(impact_mw.reshape(len(names), hours), limit_mw)
        at_stake = np.array([name in holders_on[block.key[0]] for name in names], bool)
        for number in np.flatnonzero((share >= LEAST_SHARE_OF_LIMIT).any(axis=1) & at_stake):
            flows = market.flows(block, np.flatnonzero(holder_of_lot == number))
            earned_usd = flows.total_mw(flows.mw) * block.shadow_price
            if (both := (share[number] >= LEAST_SHARE_OF_LIMIT) & (earned_usd > 0)).any():
                amounts = int(both.sum()), share[number, both].max(), earned_usd[both].sum()
                yield market.month, names[number], *block.key, *amounts


def _clawback(usd: float) -> str:
    if np.isnan(usd):
        return ""
    return f"; {dollars(usd)} was clawed back" if round(usd) else "; nothing was clawed back"


SCREEN = Screen(
    "virtual_awards",
    "Virtual awards raise own CRRs",
    f"A holder's virtual awards added {LEAST_SHARE_OF_LIMIT:.0%} or more of a binding constraint's limit to "
    "its flow, in hours when the holder's CRRs gained from it.",
    "What the CRRs earned on the constraint in those hours",
    _months,
    _find,
)
