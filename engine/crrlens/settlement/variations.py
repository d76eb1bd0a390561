"""Variations that act on what a rule has decided. Each gives deficits back out of the constraints' surplus."""

from collections import defaultdict

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray, IntArray
from crrlens.settlement.accounts import Account, by_crr, by_lot, spread
from crrlens.settlement.lot_arrays import LotArrays
from crrlens.settlement.month_market import MonthMarket
from crrlens.settlement.shares import share_of


def _deficit_usd(account: Account) -> FloatArray:
    return account.deficit_usd


def _give_back(
    book: LotArrays, accounts: list[Account], usd_by_crr: FloatArray, sign: int = 1
) -> list[Account]:
    """Shrink each CRR's positive deficits (or, with a sign of -1, its negative ones) by an amount."""
    amounts = spread(book, accounts, usd_by_crr, lambda account: sign * account.deficit_usd)
    return [account.given_back(sign * usd) for account, usd in zip(accounts, amounts, strict=True)]


def monthly_sums(market: MonthMarket, accounts: list[Account]) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each CRR's notional value, clawback and deficit."""
    book = market.book
    return (
        by_crr(
            book, by_lot(book, accounts, lambda account: account.value_usd) + market.valuation.unexplained_usd
        ),
        by_crr(book, by_lot(book, accounts, lambda account: account.clawback_usd)),
        by_crr(book, by_lot(book, accounts, _deficit_usd)),
    )


def share_surplus(market: MonthMarket, accounts: list[Account]) -> list[Account]:
    """Share what is left on all constraints over the CRRs, in proportion to their deficits."""
    deficits = np.maximum(by_crr(market.book, by_lot(market.book, accounts, _deficit_usd)), 0.0)
    pool_usd = np.clip(sum(account.surplus_usd for account in accounts), 0.0, deficits.sum())
    return _give_back(market.book, accounts, deficits * share_of(pool_usd, deficits.sum()))


def floor(market: MonthMarket, accounts: list[Account], share: float) -> list[Account]:
    """Deficits leave a CRR of positive notional value at least a share of that value. Clawbacks stand."""
    notional, clawback, deficit = monthly_sums(market, accounts)
    lacking = np.minimum(share * notional - (notional - clawback - deficit), deficit)
    return _give_back(market.book, accounts, np.maximum(lacking, 0.0) * (notional > 0))


def cap(market: MonthMarket, accounts: list[Account]) -> list[Account]:
    """No CRR of positive notional value gains from the rule."""
    notional, _, deficit = monthly_sums(market, accounts)
    return _give_back(market.book, accounts, np.maximum(-deficit, 0.0) * (notional > 0), sign=-1)


def net_over_season(
    months: list[tuple[MonthMarket, list[Account]]], by_portfolio: bool
) -> list[list[Account]]:
    """A unit's surplus on a constraint in one month cures its deficits there in the season's other months."""
    names = [_unit_names(market.book, by_portfolio) for market, _ in months]
    known = pd.Index(pd.concat(names).unique())
    units = [known.get_indexer(of_month) for of_month in names]
    short: dict[tuple[str, str], FloatArray] = defaultdict(lambda: np.zeros(len(known)))
    spare: dict[tuple[str, str], FloatArray] = defaultdict(lambda: np.zeros(len(known)))
    for (market, accounts), unit_of_lot in zip(months, units, strict=True):
        for account in accounts:
            key = _season_key(market, account)
            np.add.at(short[key], unit_of_lot[account.lots], account.deficit_usd)
            if account.funding.unit_surplus_usd is not None:
                first_legs = np.diff(market.book.unit[account.lots], prepend=-1) != 0
                np.add.at(spare[key], unit_of_lot[account.lots[first_legs]], account.funding.unit_surplus_usd)

    def cured(market: MonthMarket, account: Account, unit_of_lot: IntArray) -> Account:
        key, unit = _season_key(market, account), unit_of_lot[account.lots]
        share = np.minimum(share_of(spare[key][unit], short[key][unit]), 1.0)
        return account.given_back(account.deficit_usd * share)

    return [
        [cured(market, account, unit_of_lot) for account in accounts]
        for (market, accounts), unit_of_lot in zip(months, units, strict=True)
    ]


def _season_key(market: MonthMarket, account: Account) -> tuple[str, str]:
    element, contingency = account.block.key
    return element, "" if market.policy.pool_contingencies else contingency


def _unit_names(book: LotArrays, by_portfolio: bool) -> pd.Series:
    """Names that stay the same from month to month."""
    portfolio = pd.Series(book.tier).astype("str") + book.lots["holder"]
    return ("#" + book.lots["crr_id"]).where(book.is_option | (not by_portfolio), portfolio)
