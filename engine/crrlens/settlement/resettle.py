"""What each holder would have been paid had it kept the allocated CRRs that it sold (2020 report, 7.6)."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.jobs import Executor, LocalExecutor, Progress
from crrlens.settlement.accounts import Account
from crrlens.settlement.lot_arrays import LotArrays
from crrlens.settlement.money import constraint_names
from crrlens.settlement.month_market import MonthMarket
from crrlens.settlement.netting_period import (
    NettingPeriod,
    SettledMonth,
    close_period,
    open_account,
    open_accounts,
    rule_of,
    settle_period,
)
from crrlens.settlement.result import Settlement
from crrlens.settlement.run import periods_of
from crrlens.settlement.shares import share_of

_SALE = "sell_allocated"
_COLUMNS = {"lot": "int64", "constraint_id": "str", "contingency": "str", "resettled_usd": "float64"}


def resettle_sales(
    result: Settlement,
    months: Iterable[str] | None = None,
    *,
    holders: Iterable[str] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """`lot`, `CONSTRAINT` and `resettled_usd`: the rise in a holder's payments with its sales undone.

    Each holder is settled again on its own, with every other holder's CRRs as they were, the buyers' too. A
    month's rise is laid on that holder's `sell_allocated` lots: each gets its own notional value, and a share of
    the added deficit on each constraint by its positive value there. Months that are before deficit offsets
    have no rows.

    Args:
        result: the settlement with the sales in it.
        months: only these, written `2025-01`; by default, all.
        holders: only these sellers; by default, all.
        executor: where to run the months; by default, in this process.
        progress: told of each month that is done.

    Returns:
        A row for each sold lot and constraint. `lot` is a row of `result.lots`.
    """
    sales = result.lots.loc[result.lots["trade_class"] == _SALE, ["month", "holder"]]
    sellers = set(sales["holder"].unique() if holders is None else holders)
    selling = set(sales.loc[sales["holder"].isin(sellers), "month"].unique())
    known = result.months.loc[~result.months["before_offsets"], "month"]
    wanted = selling.intersection(known, selling if months is None else months)
    parts = [pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)]
    for by_month in (executor or LocalExecutor()).map(
        partial(_resettle_period, sellers), periods_of(result, wanted)
    ):
        parts += [by_month[month] for month in wanted.intersection(by_month)]
        if progress:
            progress(len(parts) - 1, len(wanted), "Settling each seller again")
    return pd.concat(parts).sort_values("lot", kind="stable", ignore_index=True)


def _resettle_period(holders: set[str], job: tuple[NettingPeriod, list[pd.Index]]) -> dict[str, pd.DataFrame]:
    period, numbers = job
    settled = settle_period(period)
    books = [month.market.book for month in settled]
    sales = [(book.lots["trade_class"] == _SALE).to_numpy() for book in books]
    kept = [_held_without_sales(book) for book in books]
    sellers = pd.concat([book.lots["holder"][sale] for book, sale in zip(books, sales, strict=True)]).unique()
    with_virtuals = set(period.case.table("virtual_awards")["holder"].unique())
    rises: list[list[tuple[IntArray, FloatArray]]] = [[] for _ in settled]
    for seller in sorted(holders.intersection(sellers)):
        own = [(book.lots["holder"] == seller).to_numpy() for book in books]
        among = [np.flatnonzero(mask) for mask in own]
        markets = [
            replace(month.market, book=replace(book, held=np.where(mask, held, book.held)))
            for month, book, held, mask in zip(settled, books, kept, own, strict=True)
        ]
        if seller in with_virtuals or period.policy.share_surplus or any(rule_of(m).close for m in markets):
            again = close_period([(market, open_accounts(market)) for market in markets])
        else:
            again = _settle_one_holder(settled, markets, among)
        for i, undone in enumerate(again):
            if len(sold := np.flatnonzero(sales[i] & own[i] & undone.market.valued)):
                rises[i].append((sold, _rise_by_sale(settled[i], undone, among[i], sold)))
    return {
        month.market.month: _rows(month, lots, found)
        for month, lots, found in zip(settled, numbers, rises, strict=True)
        if found
    }


def _held_without_sales(book: LotArrays) -> BoolArray:
    """Undoing a sale revives the MW that a `sell` row took, or drops the reverse purchase."""
    trade_class = book.lots["trade_class"]
    held: BoolArray = ((trade_class == "allocated") | (book.held & (trade_class != _SALE))).to_numpy()
    return held


def _settle_one_holder(
    settled: list[SettledMonth], markets: list[MonthMarket], among: list[IntArray]
) -> list[SettledMonth]:
    """Settle only some lots, against the totals of the rest of the market.

    This is exact unless a step looks at the whole market, or the holder's clawbacks change with its CRRs.
    """

    def reopen(before: MonthMarket, after: MonthMarket, account: Account, lots: IntArray) -> Account:
        old = before.flows(account.block, lots)
        new = replace(old, book=after.book)
        return open_account(after, new, account.totals.exchanged(old.totals(), new.totals()))

    reopened = [
        (market, [reopen(month.market, market, account, lots) for account in month.accounts])
        for month, market, lots in zip(settled, markets, among, strict=True)
    ]
    return close_period(reopened, among)


def _rise_by_sale(before: SettledMonth, after: SettledMonth, own: IntArray, sold: IntArray) -> FloatArray:
    """Constraint x sale, with what no constraint explains in the last row."""
    market, book = before.market, before.market.book
    sign = book.sold_sign[sold]
    size = book.mw[sold] * (book.end_slot - book.first_slot)[sold]
    rise = np.zeros((len(before.accounts) + 1, len(sold)))
    rise[-1] = sign * (market.valuation.unexplained_usd * market.unattributed)[sold]
    for row, old, new in zip(rise, before.accounts, after.accounts, strict=False):
        legs = np.searchsorted(old.lots, sold)
        touches = legs < np.searchsorted(old.lots, sold, side="right")
        row[touches] = sign[touches] * old.value_usd[legs[touches]]
        weights = next(w for w in (np.maximum(row, 0.0), np.abs(row), size, np.ones(len(sold))) if w.any())
        row -= (_withheld_usd(new, own) - _withheld_usd(old, own)) * share_of(weights, weights.sum())
    return rise


def _withheld_usd(account: Account, own: IntArray) -> float:
    """What a holder's lots, which are one run, get less than their notional value."""
    legs = slice(*np.searchsorted(account.lots, [own[0], own[-1] + 1]))
    return float(
        (account.clawback_usd[legs] + account.deficit_usd[legs] - account.option_floor_usd[legs]).sum()
    )


def _rows(settled: SettledMonth, numbers: pd.Index, rises: list[tuple[IntArray, FloatArray]]) -> pd.DataFrame:
    sold, rise = (np.concatenate(parts, axis=-1) for parts in zip(*rises, strict=True))
    constraint, sale = np.nonzero(rise)
    return (
        constraint_names(settled)
        .take(constraint)
        .assign(lot=numbers[sold[sale]], resettled_usd=rise[constraint, sale])
    )
