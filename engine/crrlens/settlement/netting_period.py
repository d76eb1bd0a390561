"""Settling one period: a month, or a season when offsets net over one. Periods are independent jobs."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from crrlens.arrays import IntArray
from crrlens.jobs import threads_to_use
from crrlens.settlement import variations
from crrlens.settlement.accounts import Account
from crrlens.settlement.blocks import Block
from crrlens.settlement.flows import Flows, Totals
from crrlens.settlement.month_market import MonthInput, MonthMarket, open_market
from crrlens.settlement.options import floor_options
from crrlens.settlement.policy import Netting, Policy
from crrlens.settlement.rules import RULES
from crrlens.settlement.rules.full_funding import FULL_FUNDING
from crrlens.settlement.rules.rule import Rule
from crrlens.tables import Case

_LOTS_WORTH_THREADS = 10_000


@dataclass(frozen=True, eq=False)
class NettingPeriod:
    case: Case
    policy: Policy
    months: list[MonthInput]


@dataclass(frozen=True, eq=False)
class SettledMonth:
    market: MonthMarket
    accounts: list[Account]

    @property
    def before_offsets(self) -> bool:
        market = self.market
        return RULES[market.policy.rule_in(market.month)].needs_rent and not market.rent_known


def rule_of(market: MonthMarket) -> Rule:
    """The rule to apply. Where the rent is unknown, nothing can be taken off the notional value."""
    return RULES[market.policy.rule_in(market.month)] if market.rent_known else FULL_FUNDING


def settle_period(period: NettingPeriod) -> list[SettledMonth]:
    policy = period.policy
    by_portfolio = RULES[policy.rule_in(period.months[0].month)].by_portfolio
    markets = [open_market(period.case, month, policy, by_portfolio=by_portfolio) for month in period.months]
    return close_period([(market, open_accounts(market)) for market in markets])


def open_accounts(market: MonthMarket) -> list[Account]:
    """Apply the rule to each constraint."""

    def of_block(block: Block) -> Account:
        flows = market.flows(block)
        return open_account(market, flows, flows.totals())

    if len(market.book) < _LOTS_WORTH_THREADS:
        return [of_block(block) for block in market.blocks]
    with ThreadPoolExecutor(threads_to_use()) as threads:
        return list(threads.map(of_block, market.blocks))


def open_account(market: MonthMarket, flows: Flows, totals: Totals) -> Account:
    """`totals` are the whole market's, even where `flows` are one holder's."""
    block, book = flows.block, market.book
    funding = rule_of(market).fund(market, flows, totals)
    nothing = book.zeros(len(flows.lots))
    leg, _, usd = flows.clawbacks
    outside_mw = np.zeros(len(block.slots))
    if not book.from_rent.all():
        outside_mw = flows.total_mw(flows.mw * book.held[flows.lots] - flows.funded_mw)
    return Account(
        block=block,
        totals=totals,
        crr_flow_mw=totals.net_mw + flows.hourly_clawback_usd / block.shadow_price + outside_mw,
        hourly_clawback_usd=flows.hourly_clawback_usd,
        lots=flows.lots,
        value_usd=flows.value(flows.mw, block.shadow_price),
        clawback_usd=np.bincount(leg, usd, len(flows.lots)).astype(np.float64) if len(leg) else nothing,
        funding=funding,
        deficit_usd=funding.deficits_usd[-1],
        surplus_usd=funding.surplus_usd - float(block.shadow_price @ outside_mw),
        option_floor_usd=nothing,
    )


def close_period(
    months: list[tuple[MonthMarket, list[Account]]], among: list[IntArray] | None = None
) -> list[SettledMonth]:
    """The steps that look across constraints. `among` limits each month to the lots that its accounts hold."""
    markets = [market for market, _ in months]
    policy = markets[0].policy
    opened = [accounts for _, accounts in months]
    if policy.netting is Netting.SEASON:
        opened = variations.net_over_season(months, RULES[policy.rule_in(markets[0].month)].by_portfolio)
    settled = []
    for i, (market, accounts) in enumerate(zip(markets, opened, strict=True)):
        lots = np.arange(len(market.book)) if among is None else among[i]
        for step in _steps(market):
            accounts = step(market, accounts)
        settled.append(SettledMonth(market, floor_options(market, accounts, lots)))
    return settled


def _steps(market: MonthMarket) -> list[Callable[[MonthMarket, list[Account]], list[Account]]]:
    rule, policy = rule_of(market), market.policy
    steps: dict[str, Callable[[MonthMarket, list[Account]], list[Account]]] = {
        "share_surplus": variations.share_surplus,
        "floor": partial(variations.floor, share=policy.floor or 0.0),
        "cap": variations.cap,
    }
    chosen = [step for name, step in steps.items() if name in policy.variations and name in rule.takes]
    return [rule.close, *chosen] if rule.close else chosen
