"""A settled month as the tables that `Settlement` describes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray, IntArray
from crrlens.settlement.accounts import Account
from crrlens.settlement.columns import SEGMENT
from crrlens.settlement.coverage_tables import day_table, lot_coverage, month_facts, with_known_rent
from crrlens.settlement.money import (
    Columns,
    GroupMoney,
    constraint_names,
    known_only,
    money_by_group,
    money_by_lot,
)
from crrlens.settlement.month_market import DUST_USD, MonthMarket
from crrlens.settlement.netting_period import SettledMonth
from crrlens.settlement.shares import share_of

_HALF_CENT = 0.005
_HOURLY_MW = ("shadow_price_usd_per_mwh", "flow_mw", "limit_mw", "crr_flow_mw", "untruncated_crr_flow_mw")
_HOURLY_USD = ("rent_usd", "notional_usd", "clawback_usd", "existing_rights_usd", "unassigned_usd")


class ConservationError(AssertionError):
    """Money was made or lost: a fault of the engine, never of the input."""


@dataclass(frozen=True, eq=False)
class MonthTables:
    """The labels of `segments`, the largest table, stay categories until the months are joined."""

    lots: pd.DataFrame
    segments: pd.DataFrame
    constraints: pd.DataFrame
    hours: pd.DataFrame
    months: pd.DataFrame
    days: pd.DataFrame


def tabulate(settled: SettledMonth) -> MonthTables:
    market, names = settled.market, constraint_names(settled)
    segment_names = market.book.lots[SEGMENT]
    segment = segment_names.groupby(SEGMENT, sort=False).ngroup().to_numpy()
    first_lot = np.unique(segment, return_index=True)[1]
    sums = money_by_group(settled, segment)
    labels = [_coded(segment_names.take(first_lot), sums.group), _coded(names, sums.account)]
    facts = {
        "month": [market.month],
        "rule": market.policy.rule_in(market.month),
        "by_constraint": market.by_constraint,
        "rent_known": market.rent_known,
        "before_offsets": settled.before_offsets,
        "unapplied_clawback_usd": market.unapplied_clawback_usd,
    }
    lots = _lots(settled)
    constraints, hours = with_known_rent(
        market, lots, _constraints(settled, names, sums), _hours(settled, names)
    )
    return MonthTables(
        lots=lots,
        segments=month_table(settled, labels, sums.money),
        constraints=constraints,
        hours=hours,
        months=pd.DataFrame(facts | month_facts(market)),
        days=day_table(market),
    )


def month_table(
    settled: SettledMonth, labels: list[pd.DataFrame], values: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """The month, some label columns and the values side by side, with what is unknown left blank."""
    month = pd.array([settled.market.month], dtype="str").take(np.zeros(len(labels[0]), np.int64))
    columns = {name: column.array for table in labels for name, column in table.items()}
    return pd.DataFrame({"month": month} | columns | known_only(settled, dict(values)), copy=False)


def _coded(labels: pd.DataFrame, rows: IntArray) -> pd.DataFrame:
    """Some rows of a few labels, as categories."""
    columns = {}
    for name, values in labels.items():
        codes, distinct = pd.factorize(values)
        columns[name] = pd.Categorical.from_codes(codes, distinct, validate=False).take(rows)
    return pd.DataFrame(columns, copy=False)


def _check_conservation(money: Columns, names: pd.DataFrame, month: str) -> None:
    """On each constraint the rent must equal what CRRs get plus the surplus, to the cent."""
    paid = money["notional_usd"] - money["clawback_usd"] - money["deficit_usd"]
    error = np.abs(money["rent_usd"] - paid - money["surplus_usd"])
    # Past fifty billion dollars, floating point cannot hold a cent through a long sum.
    for row in np.flatnonzero(~(error <= np.maximum(_HALF_CENT, 1e-13 * np.abs(money["notional_usd"])))):
        raise ConservationError(f"{month}, {names['constraint_id'].iloc[row]}: off by ${error[row]:,.2f}")


def _lots(settled: SettledMonth) -> pd.DataFrame:
    market, book, lots = settled.market, settled.market.book, settled.market.book.lots
    missing = market.valuation.hours_missing
    hours = book.end_slot - book.first_slot - missing
    bought = lots["price_usd_per_mw"].to_numpy() * book.mw * share_of(hours, lots["term_hours"])
    sold = lots["sold_price_usd_per_mw"].to_numpy() * book.mw * share_of(hours, lots["sold_term_hours"])
    allocated, resale = ((lots["trade_class"] == name).to_numpy() for name in ("allocated", "sell_auctioned"))
    money = money_by_lot(settled) | {
        "trade_revenue_usd": np.select([allocated, book.sold_sign > 0], [0.0, -bought], bought),
        "sold_cost_usd": np.where(resale, sold, 0.0),
    }
    money |= lot_coverage(market, money, hours)
    money = {name: np.where(market.valued, usd, np.nan) for name, usd in money.items()}
    return month_table(settled, [lots], {"hours": hours, "hours_missing": missing, **money})


def _constraints(settled: SettledMonth, names: pd.DataFrame, sums: GroupMoney) -> pd.DataFrame:
    accounts = settled.accounts
    money = {
        name: np.bincount(sums.account, usd, len(names)).astype(np.float64)
        for name, usd in sums.money.items()
    }
    of_accounts = {
        "rent_usd": [*(account.block.rent_usd.sum() for account in accounts), 0.0],
        "surplus_usd": [*(account.surplus_usd for account in accounts), -money["notional_usd"][-1]],
        "unassigned_usd": [*(_unassigned_usd(account).sum() for account in accounts), 0.0],
        "existing_rights_usd": [*(_existing_rights_usd(account).sum() for account in accounts), 0.0],
        "hours_binding": [*(len(account.block.slots) for account in accounts), 0],
    }
    money |= {name: np.array(values) for name, values in of_accounts.items()}
    if settled.market.rent_known:
        _check_conservation(money, names, settled.market.month)
    table = month_table(settled, [names], money)
    return table if len(accounts) in sums.account else table.iloc[:-1]


def _unassigned_usd(account: Account) -> FloatArray:
    unassigned = account.funding.unassigned_usd
    return np.zeros(len(account.block.slots)) if unassigned is None else unassigned


def _existing_rights_usd(account: Account) -> FloatArray:
    return account.block.shadow_price * account.block.existing_rights_mw


def _hours(settled: SettledMonth, names: pd.DataFrame) -> pd.DataFrame:
    market = settled.market
    loose = np.flatnonzero(np.abs(market.valuation.unexplained_by_slot_usd) > DUST_USD)
    parts = [
        *(_hours_of(market, account) for account in settled.accounts),
        _unattributed_hours(market, loose),
    ]
    slots = [*(account.block.slots for account in settled.accounts), loose]
    slot, account = np.concatenate(slots), np.repeat(np.arange(len(slots)), list(map(len, slots)))
    order = np.argsort(np.argsort(market.clock.slot_of_hour)[slot], kind="stable")
    labels = [market.clock.hours.drop(columns="month").take(slot[order]), names.take(account[order])]
    values = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[-1]}
    return month_table(settled, labels, values)


def _unattributed_hours(market: MonthMarket, slots: IntArray) -> dict[str, np.ndarray]:
    return (
        dict.fromkeys(_HOURLY_MW, np.full(len(slots), np.nan))
        | dict.fromkeys(_HOURLY_USD, np.zeros(len(slots)))
        | {
            "notional_usd": market.valuation.unexplained_by_slot_usd[slots],
            "flipped": np.zeros(len(slots), bool),
            "lacks_factors": np.zeros(len(slots), bool),
        }
    )


def _hours_of(market: MonthMarket, account: Account) -> dict[str, np.ndarray]:
    block = account.block
    untruncated_mw = account.crr_flow_mw
    if block.untruncated_factors is not block.factors:
        flows = market.flows(block, untruncated=True)
        untruncated_mw = flows.total_mw(flows.mw * market.book.held[flows.lots])
    megawatts = (block.shadow_price, block.flow_mw, block.limit_mw, account.crr_flow_mw, untruncated_mw)
    dollars = (
        block.rent_usd,
        block.shadow_price * account.crr_flow_mw,
        account.hourly_clawback_usd,
        _existing_rights_usd(account),
        _unassigned_usd(account),
    )
    columns = (*megawatts, *dollars, block.flipped, ~block.has_factors)
    return dict(zip((*_HOURLY_MW, *_HOURLY_USD, "flipped", "lacks_factors"), columns, strict=True))
