"""From a settled month's accounts to the `MONEY` columns, for lots or for groups of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.settlement.accounts import Account
from crrlens.settlement.columns import CONSTRAINT, UNATTRIBUTED
from crrlens.settlement.netting_period import SettledMonth

Columns = dict[str, FloatArray]

_OF_OFFSETS = [
    "deficit_usd",
    "option_floor_usd",
    "hourly_deficit_usd",
    "daily_make_whole_usd",
    "monthly_make_whole_usd",
    "adjustment_usd",
]
_OF_RENT = ["rent_usd", "surplus_usd", "unassigned_usd", "existing_rights_usd"]
_AMOUNTS = 7
_KINDS = 6


@dataclass(frozen=True, eq=False)
class GroupMoney:
    """A row for each constraint and group that meet. `account` numbers the rows of `constraint_names`."""

    account: IntArray
    group: IntArray
    money: Columns


def constraint_names(settled: SettledMonth) -> pd.DataFrame:
    """A row for each account, and a last one for the value that no constraint explains."""
    keys = [*(account.block.key for account in settled.accounts), (UNATTRIBUTED, "")]
    return pd.DataFrame(keys, columns=CONSTRAINT, dtype="str")


def known_only(settled: SettledMonth, columns: Columns) -> Columns:
    """Blank the columns that the month's data cannot give."""
    market = settled.market
    unknown = [
        *(_OF_OFFSETS if settled.before_offsets else []),
        *([] if market.rent_known else _OF_RENT),
        *([] if market.by_constraint and not market.case.settings.estimated else ["clawback_usd"]),
    ]
    return {
        name: np.full(len(values), np.nan) if name in unknown else values for name, values in columns.items()
    }


def money_by_lot(settled: SettledMonth) -> Columns:
    market, book = settled.market, settled.market.book
    sums = np.zeros((len(book), _AMOUNTS + 1))
    for lots, amounts in _parts(settled):
        book.kernels.add_rows_to(sums, lots, amounts)
    return _money(np.ascontiguousarray(sums.T[:-1]), market.book.held, book.sold_sign)


def money_by_group(settled: SettledMonth, group: IntArray) -> GroupMoney:
    """Sum the valued lots' money on each constraint. Lots of group -1 are left out."""
    market, book = settled.market, settled.market.book
    # Lots whose value counts differently (held or not; a sale, a reverse purchase or neither) are summed
    # apart, in *cells*, and joined at the end.
    kind = 2 * (book.sold_sign.astype(np.int64) + 1) + book.held
    counted = (group >= 0) & market.valued
    cells, cell_of_lot = np.unique(np.where(counted, _KINDS * group + kind, -1), return_inverse=True)
    found, sums = [], []
    for lots, amounts in _parts(settled):
        totals = np.zeros((len(cells), _AMOUNTS + 1))
        book.kernels.add_rows_to(totals, cell_of_lot.take(lots), amounts)
        used = np.flatnonzero((totals[:, -1] > 0) & (cells >= 0))
        found.append(cells[used])
        sums.append(totals[used, :-1].T)
    account = np.repeat(np.arange(len(found)), list(map(len, found)))
    group, kind = np.divmod(np.concatenate(found), _KINDS)
    money = _money(np.concatenate(sums, axis=1), kind % 2 == 1, (kind // 2 - 1).astype(np.float64))
    first = np.flatnonzero(np.diff(account, prepend=-1) | np.diff(group, prepend=-1))
    return GroupMoney(
        account[first], group[first], {name: np.add.reduceat(usd, first) for name, usd in money.items()}
    )


def _parts(settled: SettledMonth) -> list[tuple[IntArray, tuple[FloatArray, ...]]]:
    """The lots and amounts of each row of `constraint_names`."""
    loose = np.flatnonzero(settled.market.unattributed)
    nothing = (settled.market.book.zeros(len(loose)),) * (_AMOUNTS - 1)
    return [
        *((account.lots, _amounts(account)) for account in settled.accounts),
        (loose, (settled.market.valuation.unexplained_usd[loose], *nothing)),
    ]


def _amounts(account: Account) -> tuple[FloatArray, ...]:
    stages = account.funding.deficits_usd
    return (account.value_usd, account.clawback_usd, *stages, account.deficit_usd, account.option_floor_usd)


def _money(sums: FloatArray, held: BoolArray, sold_sign: FloatArray) -> Columns:
    value, clawback, hourly, daily, monthly, deficit, option_floor = sums
    notional = np.where(held, value, 0.0)
    return {
        "notional_usd": notional,
        "clawback_usd": clawback,
        "deficit_usd": deficit,
        "payment_usd": notional - clawback - deficit + option_floor,
        "option_floor_usd": option_floor,
        "hourly_deficit_usd": hourly,
        "daily_make_whole_usd": hourly - daily,
        "monthly_make_whole_usd": daily - monthly,
        "adjustment_usd": monthly - deficit,
        "sold_notional_usd": value * sold_sign + 0.0,
    }
