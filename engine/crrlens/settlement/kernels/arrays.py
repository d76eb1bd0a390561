"""The kernels in NumPy. `interface.py` says what each one gives."""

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

_LOTS_AT_ONCE = 256
_ROWS_AT_ONCE = 65_536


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
    blocks, hours = column_of.shape
    runs = [slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(values), _ROWS_AT_ONCE)]
    # The spare last row takes the constraints that do not bind.
    reached = np.zeros((blocks + 1, nodes), bool)
    for run in runs:
        reached[block_of[names[0][run], names[1][run]], node_of[names[2][run]]] = True
    row_of = (np.cumsum(reached[:-1], axis=1) * reached[:-1]).astype(np.uint32)
    width = (column_of >= 0).sum(axis=1)
    starts = np.append(0, np.cumsum((reached[:-1].sum(axis=1) + 1) * width))

    cells, undated, dated = np.zeros(starts[-1]), np.zeros((blocks, nodes)), np.zeros((blocks, hours), bool)
    for run in runs:
        block, node, stamps = block_of[names[0][run], names[1][run]], node_of[names[2][run]], stamps_us[run]
        rows = np.flatnonzero((stamps == UNDATED) & (block >= 0))
        undated[block[rows], node[rows]] = values[run][rows]
        rows = np.flatnonzero((stamps >= start_us) & (stamps < start_us + hours * HOUR_US) & (block >= 0))
        column = column_of[block[rows], (stamps[rows] - start_us) // HOUR_US]
        rows, column = rows[column >= 0], column[column >= 0]
        block, node = block[rows], node[rows]
        cells[starts[block] + row_of[block, node] * width[block] + column] = values[run][rows]
        dated[block, column] = True
    return cells, starts, row_of, undated, dated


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
    a, b = row_of[source[among]], row_of[sink[among]]
    lo, hi = column_at[first_slot[among]], column_at[end_slot[among]]
    found = np.flatnonzero(((a != b) | clawed[among]) & (lo < hi))
    return among[found], np.array([a[found], b[found], lo[found], hi[found]], np.uint32).T


def leg_values(factors: FloatArray, places: Places, mw: FloatArray, weights: FloatArray) -> FloatArray:
    values: FloatArray = mw * _between(factors * weights, places)
    return values


def _between(by_node: FloatArray, places: Places) -> FloatArray:
    """Each leg's sum over its hours of source less sink, from running totals."""
    width = by_node.shape[1] + 1
    before = np.zeros((len(by_node), width))
    np.cumsum(by_node, axis=1, out=before[:, 1:])
    a, b, lo, hi = places.T.astype(np.int64)
    a, b, at = a * width, b * width, before.take
    sums: FloatArray = (at(a + hi) - at(a + lo)) - (at(b + hi) - at(b + lo))
    return sums


def total_flow(factors: FloatArray, places: Places, mw: FloatArray) -> FloatArray:
    """The legs' flow in each hour.

    Args:
        factors: row x hour shift factors.
        places: each leg's source row, sink row, first column and end column.
        mw: each leg's MW.
    """
    rows, width = len(factors), factors.shape[1] + 1
    a, b, lo, hi = places.T.astype(np.int64)
    a, b = a * width, b * width
    cells = np.concatenate([a + lo, a + hi, b + lo, b + hi])
    steps = np.bincount(cells, np.concatenate([mw, -mw, -mw, mw]), rows * width).reshape(rows, width)
    flow: FloatArray = np.einsum("nt,nt->t", np.cumsum(steps[:, :-1], axis=1), factors)
    return flow


class _UnitFlows:
    """`_net` has a row for each unit of several legs or with a clawback, and then one for each *shape*.

    The other units' offsets are in proportion to their MW, so those with the same places and tier are one shape.
    """

    def __init__(self, units: Units) -> None:
        factors, places, mw, starts, tier, clawback_row, clawback_mw = self._units = units
        sizes = np.diff(starts)
        is_joint = (sizes > 1) | (clawback_row > 0)
        self._joint, self._alone = np.flatnonzero(is_joint), np.flatnonzero(~is_joint)

        self._legs = np.flatnonzero(np.repeat(is_joint, sizes) & (mw != 0))
        self._unit_of_leg = np.repeat(np.cumsum(is_joint) - 1, sizes)[self._legs]
        flow = _spreads(factors, places[self._legs])
        flow *= mw[self._legs, None]
        joint_mw = self._by_unit(flow) - clawback_mw[clawback_row[self._joint]]
        self._prevailing = np.maximum(flow, 0.0, out=flow)

        legs = starts[self._alone]
        a, b, lo, hi = places[legs].T.astype(np.int64)
        rows, width = len(factors), factors.shape[1] + 1
        key = (((a * rows + b) * width + lo) * width + hi) * 2 + tier[self._alone]
        _, first, self._shape = np.unique(key, return_index=True, return_inverse=True)
        self._shape_mw = np.bincount(self._shape, mw[legs], len(first)).astype(np.float64)
        net = np.concatenate([joint_mw, _spreads(factors, places[legs[first]]) * self._shape_mw[:, None]])
        self._net = net * (net > FLOW_TOLERANCE_MW)
        self._tier = tier[np.concatenate([self._joint, self._alone[first]])]

    def _by_unit(self, by_leg: FloatArray) -> FloatArray:
        sums = np.zeros((len(self._joint), by_leg.shape[1]))
        first = np.flatnonzero(np.diff(self._unit_of_leg, prepend=-1))
        sums[self._unit_of_leg[first]] = np.add.reduceat(by_leg, first)
        return sums

    def prevailing_mw(self) -> FloatArray:
        return np.array([self._net[self._tier == tier].sum(axis=0) for tier in (0, 1)])

    def net_offsets(self, rate: FloatArray, day: Places) -> tuple[FloatArray, FloatArray]:
        mw, starts, joint = self._units.mw, self._units.starts, len(self._joint)
        offset = self._net * rate[self._tier]
        lacking = np.maximum(-offset, 0.0)
        short, spare = lacking.sum(axis=1), np.maximum(offset, 0.0).sum(axis=1)
        by_day = offset @ (day[:, None] == np.unique(day))
        daily = np.where(spare > 0, np.maximum(-by_day, 0.0).sum(axis=1), short)
        stages = np.array([short, daily, np.maximum(short - spare, 0.0)])
        deficits, net_offset = np.zeros((3, len(mw))), np.zeros(len(starts) - 1)

        # A unit's deficit falls on its legs by their prevailing flow in the hours that were short.
        per_mw = _ratio(lacking[:joint], self._by_unit(self._prevailing))
        weight = np.einsum("qt,qt->q", self._prevailing, per_mw[self._unit_of_leg])
        deficits[:, self._legs] = _ratio(weight, short[self._unit_of_leg]) * stages[:, self._unit_of_leg]
        net_offset[self._joint] = (spare - short)[:joint]

        legs, row = starts[self._alone], joint + self._shape
        share = _ratio(mw[legs], self._shape_mw[self._shape])
        deficits[:, legs] = share * stages[:, row]
        net_offset[self._alone] = share * (spare - short)[row]
        return deficits, net_offset


unit_flows = _UnitFlows


def _ratio(part: FloatArray, whole: FloatArray) -> FloatArray:
    ratio: FloatArray = np.divide(part, whole, out=np.zeros(part.shape), where=whole > 0)
    return ratio


def _live(places: Places, hours: int) -> BoolArray:
    """Leg x hour: whether the leg is live."""
    hour = np.arange(hours, dtype=np.int16)
    lo, hi = places[:, 2:].T.astype(np.int16)
    live: BoolArray = (lo[:, None] <= hour) & (hour < hi[:, None])
    return live


def _spreads(factors: FloatArray, places: Places) -> FloatArray:
    """Leg x hour flow for each MW."""
    spread = factors.take(places[:, 0], axis=0)
    spread -= factors.take(places[:, 1], axis=0)
    spread *= _live(places, factors.shape[1])
    return spread


def unexplained_values(
    prices: FloatArray,
    explained: FloatArray,
    modelled: BoolArray,
    places: Places,
    mw: FloatArray,
    is_option: BoolArray,
    counts: BoolArray,
) -> tuple[FloatArray, IntArray, FloatArray]:
    """An obligation between nodes that are always priced is linear. Only the others go hour by hour."""
    has_gaps = np.asarray(np.isnan(prices).any(axis=1))
    by_hour_only = is_option | has_gaps[places[:, 0]] | has_gaps[places[:, 1]]
    rest = np.where(has_gaps[:, None], 0.0, explained - prices)
    values, missing = _between(rest, places), np.zeros(len(mw), np.int64)
    by_hour = total_flow(rest, places, mw * (counts & ~by_hour_only))

    others = np.flatnonzero(by_hour_only)
    for start in range(0, len(others), _LOTS_AT_ONCE):
        lots = others[start : start + _LOTS_AT_ONCE]
        source, sink, option = places[lots, 0], places[lots, 1], is_option[lots, None]
        spread, known = prices[sink] - prices[source], explained[sink] - explained[source]
        live, unpriced = _live(places[lots], len(modelled)), np.isnan(spread)
        counts_nothing = np.where(unpriced, modelled | option, option & (spread <= PRICE_TOLERANCE))
        usd = np.where(live & ~counts_nothing, np.where(unpriced, 0.0, spread) - known, 0.0)
        values[lots], missing[lots] = usd.sum(axis=1), (live & unpriced & ~modelled).sum(axis=1)
        by_hour += (mw[lots] * counts[lots]) @ usd
    return mw * values, missing, by_hour


def add_to(totals: FloatArray, places: IntArray, values: FloatArray) -> None:
    totals += np.bincount(places, values, len(totals))


def add_rows_to(totals: FloatArray, places: IntArray, amounts: tuple[FloatArray, ...]) -> None:
    for column, values in enumerate((*amounts, None)):
        totals[:, column] += np.bincount(places, values, len(totals))
