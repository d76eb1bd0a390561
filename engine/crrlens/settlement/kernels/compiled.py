"""The kernels as compiled loops. `interface.py` says what each one gives.

Rows and columns are unsigned, which spares the check for negative indices and lets the loops be vectorised.
"""

from collections.abc import Callable
from contextlib import suppress
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
import numpy as np

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.settlement.kernels.interface import (
    FLOW_TOLERANCE_MW,
    HOUR_US,
    PRICE_TOLERANCE,
    UNDATED,
    Codes,
    Places,
    Units,
)

Function = TypeVar("Function", bound=Callable[..., Any])

_HASH_SIZE = 16_384
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "nsz", "contract"}}


def _compiled(function: Function) -> Function:
    """The machine code is kept on disk. Where that cannot be written or read, each process compiles for itself."""
    unkept = numba.njit(**_OPTIONS)(function)
    try:
        kernel = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Function, unkept)

    def run(*arguments: Any) -> Any:
        nonlocal kernel
        tried = kernel
        try:
            return tried(*arguments)
        except (EOFError, UnpicklingError):
            with suppress(OSError):
                tried.recompile()  # This drops the damaged files, for the next process.
        except OSError:
            pass
        kernel = unkept
        return unkept(*arguments)

    return cast(Function, run)


class _UnitFlows:
    def __init__(self, units: Units) -> None:
        factors, places, mw, starts, tier, clawback_row, clawback_mw = self._units = units
        self._merged_mw, self._leader = merge_alike(places, mw, starts, tier, clawback_row)
        row_of, nets, self._grosses = joint_flows(factors, places, mw, starts, clawback_row, clawback_mw)
        self._arguments = (factors, places, self._merged_mw, starts, tier, row_of, nets)

    def prevailing_mw(self) -> FloatArray:
        return prevailing_flow(*self._arguments)

    def net_offsets(self, rate: FloatArray, day: Places) -> tuple[FloatArray, FloatArray]:
        results = net_offsets(*self._arguments, self._grosses, rate, day)
        share_out(*results, self._units.mw, self._merged_mw, self._leader, self._units.starts)
        return results


unit_flows = _UnitFlows


@_compiled
def place_factors(
    stamps_us: IntArray,
    names: tuple[Codes, Codes, Codes],
    values: FloatArray,
    block_of: IntArray,
    node_of: IntArray,
    column_of: IntArray,
    start_us: int,
    nodes: int,
) -> tuple[FloatArray, IntArray, Places, FloatArray, BoolArray]:
    constraint, contingency, node = names
    blocks, hours = column_of.shape
    row_of = np.zeros((blocks, nodes), np.uint32)
    undated = np.zeros((blocks, nodes))
    dated = np.zeros((blocks, hours), np.bool_)
    width = (column_of >= 0).sum(axis=1)
    height, starts = np.zeros(blocks, np.int64), np.zeros(blocks + 1, np.int64)
    for i in range(len(values)):
        block = block_of[constraint[i], contingency[i]]
        if block >= 0:
            row_of[block, node_of[node[i]]] = 1
    for block in range(blocks):
        rows = 0
        for n in range(nodes):
            if row_of[block, n]:
                rows += 1
                row_of[block, n] = rows
        height[block] = rows + 1
        starts[block + 1] = starts[block] + height[block] * width[block]
    # Rows come an hour at a time. So each matrix is filled as hour x node, in order, and then turned.
    cells = np.zeros(starts[-1])
    i = 0
    while i < len(values):
        stamp, element, outage, end = stamps_us[i], constraint[i], contingency[i], i + 1
        while end < len(values) and (stamps_us[end], constraint[end], contingency[end]) == (
            stamp,
            element,
            outage,
        ):
            end += 1
        block, hour = block_of[element, outage], (stamp - start_us) // HOUR_US
        if block >= 0 and stamp == UNDATED:
            for k in range(i, end):
                undated[block, node_of[node[k]]] = values[k]
        elif block >= 0 and 0 <= hour < hours and column_of[block, hour] >= 0:
            first = starts[block] + column_of[block, hour] * height[block]
            dated[block, column_of[block, hour]] = True
            for k in range(i, end):
                cells[np.uint64(first + row_of[block, node_of[node[k]]])] = values[k]
        i = end
    for block in range(blocks):
        matrix = cells[starts[block] : starts[block + 1]]
        by_hour = matrix.copy().reshape(width[block], height[block])
        by_node = matrix.reshape(height[block], width[block])
        for row in range(height[block]):
            for column in range(width[block]):
                by_node[row, column] = by_hour[column, row]
    return cells, starts, row_of, undated, dated


@_compiled
def find_legs(
    among: IntArray,
    source: IntArray,
    sink: IntArray,
    first_slot: IntArray,
    end_slot: IntArray,
    clawed: BoolArray,
    row_of: Places,
    column_at: IntArray,
) -> tuple[IntArray, Places]:
    lots = np.empty(len(among), np.int64)
    places = np.empty((len(among), 4), np.uint32)
    count = 0
    for number in among:
        lot = np.uint64(number)
        a, b = row_of[np.uint64(source[lot])], row_of[np.uint64(sink[lot])]
        lo, hi = column_at[np.uint64(first_slot[lot])], column_at[np.uint64(end_slot[lot])]
        lots[count] = lot
        places[count, 0], places[count, 1], places[count, 2], places[count, 3] = a, b, lo, hi
        count += ((a != b) | clawed[lot]) & (lo < hi)
    return lots[:count].copy(), places[:count]


@_compiled
def leg_values(factors: FloatArray, places: Places, mw: FloatArray, weights: FloatArray) -> FloatArray:
    rows, hours = factors.shape
    before = np.zeros((rows, hours + 1))
    for row in range(rows):
        total = 0.0
        for t in range(hours):
            total += factors[row, t] * weights[t]
            before[row, t + 1] = total
    values = np.empty(len(mw))
    for q in range(len(mw)):
        a, b, lo, hi = places[q, 0], places[q, 1], places[q, 2], places[q, 3]
        values[q] = mw[q] * ((before[a, hi] - before[a, lo]) - (before[b, hi] - before[b, lo]))
    return values


@_compiled
def total_flow(factors: FloatArray, places: Places, mw: FloatArray) -> FloatArray:
    rows, hours = factors.shape
    steps = np.zeros((rows, hours + 1))
    for q in range(len(mw)):
        a, b, lo, hi = places[q, 0], places[q, 1], places[q, 2], places[q, 3]
        steps[a, lo] += mw[q]
        steps[a, hi] -= mw[q]
        steps[b, lo] -= mw[q]
        steps[b, hi] += mw[q]
    flow = np.zeros(hours)
    for row in range(rows):
        injection = 0.0
        for t in range(hours):
            injection += steps[row, t]
            flow[t] += injection * factors[row, t]
    return flow


@_compiled
def merge_alike(
    places: Places, mw: FloatArray, starts: IntArray, tier: IntArray, clawback_row: IntArray
) -> tuple[FloatArray, IntArray]:
    """Move the MW of one-leg units onto an earlier one with the same places. Returns the MW, and where each went.

    Their offsets are in proportion to their MW, so one sum over the hours serves them all. Legs that are
    alike but collide in the hash table stay apart, which only costs time.
    """
    merged, leader = mw.copy(), np.arange(len(mw))
    last_unit = np.full(_HASH_SIZE, -1, np.int32)
    for unit in range(len(tier)):
        q = starts[unit]
        if starts[unit + 1] > q + 1 or clawback_row[unit]:
            continue
        a, b, lo, hi = places[q, 0], places[q, 1], places[q, 2], places[q, 3]
        bucket = (np.int64(a) * 7919 + np.int64(b) * 104_729 + np.int64(lo) * 499 + np.int64(hi)) % _HASH_SIZE
        other = last_unit[bucket]
        p = starts[max(other, 0)]
        same = places[p, 0] == a and places[p, 1] == b and places[p, 2] == lo and places[p, 3] == hi
        if other >= 0 and same and tier[other] == tier[unit]:
            merged[p] += mw[q]
            merged[q], leader[q] = 0.0, p
        else:
            last_unit[bucket] = unit
    return merged, leader


@_compiled
def share_out(
    deficits: FloatArray,
    net_offset: FloatArray,
    mw: FloatArray,
    merged: FloatArray,
    leader: IntArray,
    starts: IntArray,
) -> None:
    """Undo `merge_alike` in the results of `net_offsets`. Backwards, so that a leader is scaled last."""
    unit_of = np.empty(len(mw), np.int64)
    for unit in range(len(net_offset)):
        unit_of[starts[unit]] = unit
    for unit in range(len(net_offset) - 1, -1, -1):
        q = starts[unit]
        p = leader[q]
        if merged[p] > 0.0:
            share = mw[q] / merged[p]
            net_offset[unit] = share * net_offset[unit_of[p]]
            for stage in range(3):
                deficits[stage, q] = share * deficits[stage, p]


@_compiled
def joint_flows(
    factors: FloatArray,
    places: Places,
    mw: FloatArray,
    starts: IntArray,
    clawback_row: IntArray,
    clawback_mw: FloatArray,
) -> tuple[IntArray, FloatArray, FloatArray]:
    """For the units of several legs or with a clawback: each unit's row (or -1), net flow and legs' prevailing flow."""
    row_of, rows = np.full(len(clawback_row), -1), 0
    for unit in range(len(row_of)):
        if starts[unit + 1] > starts[unit] + 1 or clawback_row[unit]:
            row_of[unit] = rows
            rows += 1
    hours = factors.shape[1]
    nets, grosses = np.empty((rows, hours)), np.zeros((rows, hours))
    for unit in range(len(row_of)):
        if row_of[unit] < 0:
            continue
        net, gross = nets[row_of[unit]], grosses[row_of[unit]]
        for t in range(hours):
            net[t] = -clawback_mw[clawback_row[unit], t]
        for q in range(starts[unit], starts[unit + 1]):
            a, b, quantity = places[q, 0], places[q, 1], mw[q]
            for t in range(places[q, 2], places[q, 3]):
                flow = quantity * (factors[a, t] - factors[b, t])
                net[t] += flow
                gross[t] += flow if flow > 0.0 else 0.0
    return row_of, nets, grosses


@_compiled
def prevailing_flow(
    factors: FloatArray,
    places: Places,
    mw: FloatArray,
    starts: IntArray,
    tier: IntArray,
    row_of: IntArray,
    nets: FloatArray,
) -> FloatArray:
    total = np.zeros((2, factors.shape[1]))
    for unit in range(len(tier)):
        q, k, row = starts[unit], np.uint32(tier[unit]), row_of[unit]
        if row >= 0:
            for t in range(factors.shape[1]):
                total[k, t] += nets[row, t] if nets[row, t] > FLOW_TOLERANCE_MW else 0.0
        elif mw[q] != 0.0:
            a, b, quantity = places[q, 0], places[q, 1], mw[q]
            for t in range(places[q, 2], places[q, 3]):
                flow = quantity * (factors[a, t] - factors[b, t])
                total[k, t] += flow if flow > FLOW_TOLERANCE_MW else 0.0
    return total


@_compiled
def net_offsets(
    factors: FloatArray,
    places: Places,
    mw: FloatArray,
    starts: IntArray,
    tier: IntArray,
    row_of: IntArray,
    nets: FloatArray,
    grosses: FloatArray,
    rate: FloatArray,
    day: Places,
) -> tuple[FloatArray, FloatArray]:
    hours = factors.shape[1]
    deficits = np.zeros((3, len(mw)))
    net_offset = np.zeros(len(tier))
    net, offset = np.empty(hours), np.empty(hours)
    by_day = np.empty(day.max() + 1)
    for unit in range(len(tier)):
        first, end, k = starts[unit], starts[unit + 1], np.uint32(tier[unit])
        row = row_of[unit]
        alone = row < 0
        if alone:
            a, b, lo, hi = places[first, 0], places[first, 1], places[first, 2], places[first, 3]
            quantity = mw[first]
            if quantity == 0.0:
                continue
            for t in range(lo, hi):
                net[t] = quantity * (factors[a, t] - factors[b, t])
        else:
            lo, hi = np.uint32(0), np.uint32(hours)
            for t in range(lo, hi):
                net[t] = nets[row, t]
        short, spare = 0.0, 0.0
        for t in range(lo, hi):
            value = net[t] * rate[k, t] if net[t] > FLOW_TOLERANCE_MW else 0.0
            offset[t] = value
            short -= value if value < 0.0 else 0.0
            spare += value if value > 0.0 else 0.0
        net_offset[unit] = spare - short
        if short == 0.0:
            continue
        daily = short
        if spare > 0.0:
            for d in range(len(by_day)):
                by_day[d] = 0.0
            for t in range(lo, hi):
                by_day[day[t]] += offset[t]
            daily = 0.0
            for d in range(len(by_day)):
                daily -= by_day[d] if by_day[d] < 0.0 else 0.0
        monthly = max(short - spare, 0.0)
        if alone:
            deficits[0, first], deficits[1, first], deficits[2, first] = short, daily, monthly
            continue
        for t in range(lo, hi):
            offset[t] = -offset[t] / grosses[row, t] if offset[t] < 0.0 else 0.0
        for q in range(first, end):
            a, b, weight = places[q, 0], places[q, 1], 0.0
            for t in range(places[q, 2], places[q, 3]):
                spread = factors[a, t] - factors[b, t]
                weight += offset[t] * (spread if spread > 0.0 else 0.0)
            share = mw[q] * weight / short
            deficits[0, q], deficits[1, q], deficits[2, q] = share * short, share * daily, share * monthly
    return deficits, net_offset


@_compiled
def unexplained_values(
    prices: FloatArray,
    explained: FloatArray,
    modelled: BoolArray,
    places: Places,
    mw: FloatArray,
    is_option: BoolArray,
    counts: BoolArray,
) -> tuple[FloatArray, IntArray, FloatArray]:
    values, missing = np.zeros(len(mw)), np.zeros(len(mw), np.int64)
    by_hour = np.zeros(prices.shape[1])
    for q in range(len(mw)):
        a, b, option = places[q, 0], places[q, 1], is_option[q]
        counted = mw[q] if counts[q] else 0.0
        total, unpriced = 0.0, 0
        for t in range(places[q, 2], places[q, 3]):
            spread, known = prices[b, t] - prices[a, t], explained[b, t] - explained[a, t]
            if np.isnan(spread):
                unpriced += not modelled[t]
                rest = 0.0 if modelled[t] or option else -known
            else:
                rest = 0.0 if option and spread <= PRICE_TOLERANCE else spread - known
            total += rest
            by_hour[t] += counted * rest
        values[q], missing[q] = mw[q] * total, unpriced
    return values, missing, by_hour


@_compiled
def add_to(totals: FloatArray, places: IntArray, values: FloatArray) -> None:
    for i in range(len(places)):
        totals[places[i]] += values[i]


@_compiled
def add_rows_to(totals: FloatArray, places: IntArray, amounts: tuple[FloatArray, ...]) -> None:
    for i in range(len(places)):
        row = np.uint64(places[i])
        for k in range(len(amounts)):
            totals[row, k] += amounts[k][i]
        totals[row, len(amounts)] += 1.0
