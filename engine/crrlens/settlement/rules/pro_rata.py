"""One cut for the whole market (filing, Attachment G 3.2.2)."""

import numpy as np

from crrlens.arrays import FloatArray
from crrlens.settlement.accounts import Account, by_crr, by_lot, spread
from crrlens.settlement.month_market import MonthMarket
from crrlens.settlement.rules.full_funding import pay_in_full
from crrlens.settlement.rules.rule import Rule
from crrlens.settlement.shares import borne_by_tier, share_of


def _claim_usd(account: Account) -> FloatArray:
    return account.value_usd - account.clawback_usd


def share_the_gap(market: MonthMarket, accounts: list[Account]) -> list[Account]:
    """Share the month's gap between claims and rent over the CRRs, by their positive monthly claims."""
    book = market.book
    claims = by_crr(book, by_lot(book, accounts, _claim_usd))
    gap_usd = max(0.0, claims.sum() - sum(account.block.rent_usd.sum() for account in accounts))
    claims = np.maximum(claims, 0.0)
    tier = book.tier[np.flatnonzero(np.diff(book.crr, prepend=-1))]
    by_tier = np.bincount(tier, claims, minlength=2).astype(np.float64)
    cut = share_of(borne_by_tier(gap_usd, by_tier), by_tier)
    deficits = spread(book, accounts, claims * cut[tier], _claim_usd)
    return [account.charged(usd) for account, usd in zip(accounts, deficits, strict=True)]


PRO_RATA = Rule(pay_in_full, close=share_the_gap, takes=("floor", "allocated_first"))
