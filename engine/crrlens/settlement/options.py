"""An option is never charged (tariff 36.2.2)."""

from dataclasses import replace

import numpy as np

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.settlement.accounts import Account, spread
from crrlens.settlement.clock import MAX_DAYS
from crrlens.settlement.month_market import MonthMarket
from crrlens.settlement.policy import Netting
from crrlens.settlement.variations import monthly_sums


def floor_options(market: MonthMarket, accounts: list[Account], among: IntArray) -> list[Account]:
    """Floor each day's value at zero, but pay no more over the month than notional value less clawback."""
    book = market.book
    lots = among[(book.is_option & book.funded)[among]]
    if not (len(lots) and any(_withholds(account, book.is_option) for account in accounts)):
        return accounts
    options, row_of_lot = np.unique(book.crr[lots], return_inverse=True)
    daily_usd = np.zeros((len(options), MAX_DAYS))
    np.add.at(
        daily_usd, row_of_lot, _by_day(market.valuation.hourly_unexplained_usd(book, lots), market.clock.day)
    )
    for account in accounts:
        daily_usd += _daily_values(market, account, lots, options)

    notional, clawback, deficit = monthly_sums(market, accounts)
    paid = notional - clawback - deficit
    room = (np.maximum(notional - clawback, 0.0) - paid)[options]
    forgiven = np.maximum(np.maximum(-daily_usd, 0.0).sum(axis=1), -paid[options])
    floor_usd = np.zeros(len(paid))
    floor_usd[options] = np.maximum(np.minimum(forgiven, room), 0.0)
    amounts = spread(book, accounts, floor_usd, lambda account: account.deficit_usd + account.clawback_usd)
    return [replace(account, option_floor_usd=usd) for account, usd in zip(accounts, amounts, strict=True)]


def _withholds(account: Account, from_lots: BoolArray) -> bool:
    withheld = account.clawback_usd + account.funding.deficits_usd[0]
    return bool(withheld.any() and withheld[from_lots[account.lots]].any())


def _daily_values(market: MonthMarket, account: Account, lots: IntArray, options: IntArray) -> FloatArray:
    """Option x day: notional value less clawback, and less the deficit left after the daily make-whole."""
    flows, price = market.flows(account.block, lots), account.block.shadow_price
    row = np.searchsorted(options, market.book.crr[flows.lots])
    net_mw = -flows.clawback_usd(row, len(options)) / price
    np.add.at(net_mw, row, flows.dense_mw(np.arange(len(row))))
    tier = market.book.tier[np.searchsorted(market.book.crr, options)]
    offsets = account.funding.offsets_usd(net_mw, tier)
    day = market.clock.day[account.block.slots]
    if account.funding.prevailing_only:
        by_hour = market.policy.netting is Netting.HOUR
        cut = np.minimum(_by_day(np.minimum(offsets, 0.0) if by_hour else offsets, day), 0.0)
    else:
        cut = _by_day(offsets, day)
    return _by_day(net_mw * price, day) + cut


def _by_day(hourly: FloatArray, day: IntArray) -> FloatArray:
    daily: FloatArray = hourly @ (day[:, None] == np.arange(MAX_DAYS))
    return daily
