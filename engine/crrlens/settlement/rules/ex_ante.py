"""The ex ante derate (filing, Attachment D 6.3.1): fit the MW to each hour's network, and pay those in full."""

from functools import partial

import numpy as np

from crrlens.settlement.accounts import Account
from crrlens.settlement.month_market import MonthMarket
from crrlens.settlement.rules.full_funding import pay_in_full
from crrlens.settlement.rules.rule import Rule
from crrlens.tables.calendar import month_dates


def derate(market: MonthMarket, accounts: list[Account], *, in_release_order: bool) -> list[Account]:
    """A lot's deficit is the notional value of the MW that it lost."""
    from crrlens.auction.derate import kept_shares

    book, case = market.book, market.case
    if not (accounts and book.funded.any()):
        return accounts
    state_of_hour, kept = kept_shares(
        case, market.month, book.lots[book.funded], in_release_order=in_release_order
    )
    lost = np.zeros((len(book), kept.shape[1]))
    lost[book.funded] = 1 - kept
    slots = market.clock.slots(case.calendar.hours(*month_dates(market.month))["interval_start"])
    state_of_slot = np.zeros(len(market.clock), np.int64)
    state_of_slot[slots[slots >= 0]] = state_of_hour[slots >= 0]

    def charge(account: Account) -> Account:
        flows, states = market.flows(account.block), state_of_slot[account.block.slots]
        by_state = [
            flows.value(flows.mw * lost[flows.lots, state], account.block.shadow_price * (states == state))
            for state in np.unique(states)
        ]
        return account.charged(np.sum(by_state, axis=0))

    return [charge(account) for account in accounts]


def ex_ante_rule(*, in_release_order: bool) -> Rule:
    close = partial(derate, in_release_order=in_release_order)
    return Rule(pay_in_full, close, takes=("floor", "cap", "share_surplus"), tables=("branches",))
