"""Which of a month's days each table covers, and whether prices and constraints agree on them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.settlement.blocks import Block
from crrlens.settlement.clock import Clock
from crrlens.settlement.lot_arrays import LotArrays
from crrlens.settlement.valuation import Valuation, value_paths
from crrlens.tables import Case
from crrlens.tables.coverage import QUIET_USD_PER_MWH

_EXACT_USD_PER_MWH = 1e-7
_DECIMALS = range(2, 9)
_VALUES_SAMPLED = 2_000


@dataclass(frozen=True, eq=False)
class DayCoverage:
    """A month's days, numbered from its first covered date.

    Attributes:
        lacks_prices: The case has `prices`, but none on the day.
        lacks_constraints: The case has `constraints`, but none on the day, and no prices show that it was quiet.
        lacks_shift_factors: A constraint binds without any shift factor, and no prices show that it has no effect.
        lacks_flows: A constraint binds without a flow, given or from `schedules`.
        disagrees: Prices differ from shadow prices times shift factors by more than rounding can explain.
        bare_nodes: The CRRs' nodes that have neither a price nor a shift factor in the month.
    """

    lacks_prices: BoolArray
    lacks_constraints: BoolArray
    lacks_shift_factors: BoolArray
    lacks_flows: BoolArray
    disagrees: BoolArray
    bare_nodes: tuple[str, ...] = ()


def days_of(clock: Clock, slots: IntArray | BoolArray) -> BoolArray:
    """For each day, whether it has any of some slots."""
    return np.bincount(clock.day[slots], minlength=clock.day.max() + 1) > 0


def days_with_rows(clock: Clock, stamps: pd.Series) -> BoolArray:
    slots = clock.slots(stamps)
    return days_of(clock, slots[slots >= 0])


def constraint_days(clock: Clock, constraints: pd.DataFrame, prices: pd.DataFrame) -> BoolArray:
    """The days whose constraints are known: those with rows, and those whose prices show no congestion."""
    listed = days_with_rows(clock, constraints["interval_start"])
    if listed.all():
        return listed
    congested = prices["mcc_usd_per_mwh"].abs() >= QUIET_USD_PER_MWH
    stamps = prices["interval_start"]
    return listed | (days_with_rows(clock, stamps) & ~days_with_rows(clock, stamps[congested]))


def survey(
    case: Case,
    clock: Clock,
    blocks: list[Block],
    prices: FloatArray,
    known: BoolArray,
    disagreeing: BoolArray,
    *,
    fit_to_settle: bool,
) -> DayCoverage:
    """`known` are the `constraint_days`. A table that the case does not have at all lacks no day."""
    priced = ~np.isnan(np.fmax.reduce(prices, axis=0))
    no_effect = priced & ~disagreeing
    bare = [~block.has_factors & ~no_effect[block.slots] for block in blocks]
    return DayCoverage(
        lacks_prices=~days_of(clock, priced) & ("prices" in case.tables),
        lacks_constraints=~known & ("constraints" in case.tables and "shift_factors" in case.tables),
        lacks_shift_factors=_days_where(clock, blocks, bare) & fit_to_settle,
        lacks_flows=_days_where(clock, blocks, [np.isnan(block.flow_mw) for block in blocks]),
        disagrees=days_of(clock, disagreeing),
    )


def unusable_slots(
    case: Case, clock: Clock, blocks: list[Block], days: DayCoverage, valuation: Valuation
) -> BoolArray:
    """The hours of the days that are better valued by prices alone, so that the other days can be funded.

    Those are days without any shift factor, and days without flows, unless that leaves no day to fund.
    """
    if not (days.lacks_shift_factors.any() or days.lacks_flows.any()):
        return np.zeros(len(clock), bool)
    priced = ~days_of(clock, np.isnan(np.fmax.reduce(valuation.prices, axis=0)))
    with_factors = _days_where(clock, blocks, [block.has_factors for block in blocks])
    dropped = days.lacks_shift_factors & ~with_factors & priced
    if (
        case.settings.whole_market
        and (with_factors & ~days.lacks_flows).any()
        and priced[days.lacks_flows].all()
    ):
        dropped |= days.lacks_flows
    return dropped[clock.day]


def _days_where(clock: Clock, blocks: list[Block], hours: list[BoolArray]) -> BoolArray:
    """The days with any of some binding hours, which are given block by block."""
    slots = [block.slots[own] for block, own in zip(blocks, hours, strict=True)]
    return days_of(clock, np.concatenate([np.zeros(0, np.int64), *slots]))


def disagreeing_slots(blocks: list[Block], valuation: Valuation) -> BoolArray:
    """The modelled hours in which some path's price is not what the constraints give.

    Files are rounded, so an hour disagrees only beyond what their decimals can explain. Where most congested
    hours agree exactly, the prices were worked out from the rounded factors, and only their own rounding counts.
    """
    if not valuation.modelled.any():
        return valuation.modelled
    rest = valuation.prices - valuation.explained
    widest = np.nan_to_num(np.fmax.reduce(rest, axis=0) - np.fmin.reduce(rest, axis=0)) * valuation.modelled
    if not (widest > _EXACT_USD_PER_MWH).any():
        return np.zeros(len(widest), bool)
    shadow_sum, binding = np.zeros((2, len(widest)))
    for block in blocks:
        shadow_sum[block.slots] += block.shadow_price
        binding[block.slots] += 1
    allowed = np.full(len(widest), _last_decimal([valuation.prices]))
    compared = (binding > 0) & ~np.isnan(rest).all(axis=0)
    if compared.any() and np.median(widest[compared]) > _EXACT_USD_PER_MWH:
        allowed += shadow_sum * _last_decimal([block.factors for block in blocks])
        allowed += binding * _last_decimal([block.shadow_price for block in blocks])
    # Numbers kept to many decimals still differ in the last digits of a product.
    disagreeing: BoolArray = widest > allowed + np.maximum(shadow_sum, 1.0) * 1e-6
    return disagreeing


def _last_decimal(arrays: list[FloatArray]) -> float:
    """The step to which some numbers were rounded: 0.01 at the most."""
    values = np.concatenate([each.ravel()[:: each.size // _VALUES_SAMPLED + 1] for each in arrays])
    values = values[~np.isnan(values)]
    for decimals in _DECIMALS:
        if np.allclose(values, values.round(decimals), rtol=1e-7, atol=1e-10):
            break
    return 10.0**-decimals


def bare_nodes(
    book: LotArrays, nodes: pd.Index, prices: FloatArray, factors: pd.DataFrame
) -> tuple[str, ...]:
    """Both tables lack these, so nothing shows that their shift factors are really 0."""
    used = np.zeros(len(nodes), bool)
    used[book.source] = used[book.sink] = True
    unpriced = nodes[used & np.isnan(np.fmax.reduce(prices, axis=1))]
    if unpriced.empty:
        return ()
    names = factors["node"].array
    return tuple(
        unpriced.difference(names.categories[np.bincount(names.codes, None, len(names.categories)) > 0])
    )


def without_slots(blocks: list[Block], dropped: BoolArray) -> list[Block]:
    """The blocks as if nothing were known of some hours."""

    def cut(block: Block, kept: BoolArray) -> Block:
        hourly = ("slots", "shadow_price", "flow_mw", "limit_mw", "existing_rights_mw", "flipped")
        columns = {name: getattr(block, name)[kept] for name in hourly}
        factors = untruncated = np.ascontiguousarray(block.factors[:, kept])
        if block.untruncated_factors is not block.factors:
            untruncated = np.ascontiguousarray(block.untruncated_factors[:, kept])
        return replace(block, **columns, factors=factors, untruncated_factors=untruncated)

    return [cut(block, kept) for block in blocks if (kept := ~dropped[block.slots]).any()]


def unmodelled_part(book: LotArrays, valuation: Valuation) -> tuple[FloatArray, IntArray]:
    """Each lot's value, and its valued hours, on the days that only prices cover."""
    modelled = valuation.modelled
    if modelled.all():
        return np.zeros(len(book)), np.zeros(len(book), np.int64)
    before = np.append(0, np.cumsum(~modelled))
    hours = before[book.end_slot] - before[book.first_slot] - valuation.hours_missing
    return value_paths(book, [], np.where(modelled, 0.0, valuation.prices), modelled).unexplained_usd, hours
