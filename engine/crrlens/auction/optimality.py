"""The conditions that an auction's outcome must meet, and the step from a solver's answer to an exact one.

An interior point solver stops just short of every bound. Where several prices would do, as on a limit that
earlier awards have filled, it gives an arbitrary one. Prices here are in units of a typical bid.
"""

from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from crrlens.arrays import BoolArray, FloatArray
from crrlens.auction.limits import AuctionBounds
from crrlens.auction.orders import Segments

FEASIBLE_MW = 1e-4
_CURVE_MW, _CURVE_PRICE, _REVENUE = 1e-3, 1e-4, 1e-5
_NEAR_MW, _AT_MW, _NOISE = 1e-2, 1e-7, 1e-9
_MOST_LIMITS_POLISHED = 3000
_ROWS_A_ROUND = 500


@dataclass(frozen=True, eq=False)
class ClearingProblem:
    """`legs` has a row for each segment. `trifle` is what the solver adds to each segment's value."""

    segments: Segments
    legs: sparse.csr_array
    limits: AuctionBounds
    trifle: FloatArray

    def overload_mw(self, mw: FloatArray) -> FloatArray:
        return self.limits.flows_mw(self.legs.T @ mw) - self.limits.room_mw

    def prices(self, shadow_price: FloatArray) -> FloatArray:
        prices: FloatArray = self.legs @ self.limits.prices(shadow_price)
        return prices


@dataclass(frozen=True, eq=False)
class ClearingSolution:
    """MW by segment and shadow prices by limit."""

    mw: FloatArray
    shadow_price: FloatArray


def broken_condition(problem: ClearingProblem, outcome: ClearingSolution) -> str | None:
    """What is wrong with an outcome. One that passes is optimal, whichever way it was found."""
    if (overload := problem.overload_mw(outcome.mw).max(initial=0.0)) > FEASIBLE_MW:
        return f"a limit is exceeded by {overload:.4g} MW"
    price = problem.prices(outcome.shadow_price)
    margin = _CURVE_PRICE * (1 + np.abs(price) / 100)
    least, most = problem.segments.wanted_mw(price + margin), problem.segments.wanted_mw(price - margin)
    if (off := np.maximum(least - outcome.mw, outcome.mw - most).max()) > _CURVE_MW:
        return f"an award is {off:.4g} MW off its curve"
    binding = outcome.shadow_price > 0
    capacity_value = outcome.shadow_price[binding] @ problem.limits.room_mw[binding]
    if abs(price @ outcome.mw - capacity_value) > _REVENUE * (1 + np.abs(price) @ outcome.mw):
        return "revenue differs from the value of the capacity sold"
    return None


def polished(problem: ClearingProblem, found: ClearingSolution, least_prices: bool) -> list[ClearingSolution]:
    """Cleaner outcomes, the best first. Each has still to be checked.

    In the best, segments and limits sit exactly on the bounds that they reach, marginal bids set prices
    exactly, and with `least_prices` shadow prices are the smallest (by sum of squares) that support the awards.
    """
    segments, limits = problem.segments, problem.limits
    slack = -problem.overload_mw(found.mw)
    tight = slack < np.clip(100 * found.shadow_price, _AT_MW, _NEAR_MW)
    shadow_price = np.where(tight, found.shadow_price, 0.0)
    empty, full = _at_bounds(problem, found.mw, problem.prices(shadow_price))
    mw = np.select([empty, full], [0.0, segments.mw], found.mw)
    plain = [ClearingSolution(mw, shadow_price), ClearingSolution(found.mw, shadow_price)]

    # An element that is tight in both directions has one dual, of either sign.
    weighed = found.shadow_price > 0
    tight &= weighed | ((limits.opposite >= 0) & weighed[limits.opposite])
    two_way = tight & (limits.opposite >= 0) & tight[limits.opposite]
    rows = np.flatnonzero(tight & ~(two_way & (limits.opposite < np.arange(len(tight)))))
    if not 0 < len(rows) <= _MOST_LIMITS_POLISHED:
        return plain
    either_sign, opposite = two_way[rows], limits.opposite[rows]
    duals = shadow_price[rows] - np.where(either_sign, shadow_price[opposite], 0.0)

    marginal = ~(empty | full)
    factors, legs = limits.factors(rows), problem.legs[marginal]
    strength, directions = np.linalg.eigh(factors @ ((legs.T @ legs) @ factors.T))
    pinned = strength > 1e-12 * max(strength[-1], 1.0)

    def least_squares(right: FloatArray) -> FloatArray:
        solved: FloatArray = directions[:, pinned] @ (right @ directions[:, pinned] / strength[pinned])
        return solved

    mw = mw.copy()
    mw[marginal] -= legs @ (least_squares(problem.overload_mw(mw)[rows]) @ factors)
    mw = np.clip(mw, 0.0, segments.mw)
    value = segments.value_at(mw)
    exact = duals + least_squares(factors @ (legs.T @ (value[marginal] - legs @ (duals @ factors))))

    def outcome(values: FloatArray) -> ClearingSolution:
        signed = np.where(np.abs(values) > _NOISE, values, 0.0)
        prices = np.zeros(len(tight))
        prices[rows] = np.maximum(signed, 0.0)
        prices[opposite[either_sign]] = np.maximum(-signed[either_sign], 0.0)
        return ClearingSolution(mw, prices)

    if pinned.all() or not least_prices:
        return [outcome(exact), *plain]
    # Each segment at a bound gives an inequality: its price is at least its value if empty, at most if full.
    side = np.where(empty, 1.0, -1.0)[~marginal]
    bounds = sparse.diags_array(side) @ problem.legs[~marginal]
    smallest = _smallest(exact, directions[:, ~pinned], either_sign, factors, bounds, side * value[~marginal])
    return [outcome(smallest), outcome(exact), *plain]


def _at_bounds(problem: ClearingProblem, mw: FloatArray, price: FloatArray) -> tuple[BoolArray, BoolArray]:
    """Which segments are empty and which full: near the bound, and with a price that pushes them there."""
    segments = problem.segments

    def reached(distance_mw: FloatArray, push: FloatArray) -> BoolArray:
        pushed = np.where(segments.slope > 0, push > -1e-12, distance_mw < 100 * push)
        return (distance_mw < _AT_MW) | (pushed & (distance_mw < np.minimum(_NEAR_MW, segments.mw / 2)))

    empty = reached(mw, price - segments.first - problem.trifle)
    return empty, ~empty & reached(segments.mw - mw, segments.last + problem.trifle - price)


def _smallest(
    duals: FloatArray,
    freedom: FloatArray,
    either_sign: BoolArray,
    factors: FloatArray,
    bounds: sparse.csr_array,
    least: FloatArray,
) -> FloatArray:
    """The smallest `duals + freedom @ step` that keep their signs and `bounds @ prices >= least`."""
    moves = factors.T @ freedom
    moves[np.abs(moves) < _NOISE] = 0.0
    allowance = np.maximum(bounds @ (duals @ factors) - least, 0.0)
    step, chosen = np.zeros(freedom.shape[1]), np.zeros(len(least), bool)
    signs = np.where(np.abs(freedom[~either_sign]) < _NOISE, 0.0, freedom[~either_sign])
    while True:
        rows = np.vstack([signs, bounds[chosen] @ moves])
        lowest = -np.append(np.maximum(duals[~either_sign], 0.0), allowance[chosen])
        felt = rows.any(axis=1)
        solver = piqp.DenseSolver()
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-11
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-12
        solver.setup(
            np.eye(len(step), order="F"),
            duals @ freedom,
            G=np.asfortranarray(rows[felt]),
            h_l=lowest[felt] - _NOISE / 10,
            h_u=np.full(felt.sum(), np.inf),
        )
        if solver.solve() != piqp.PIQP_SOLVED:
            return duals
        step = np.array(solver.result.x)
        excess = np.where(chosen, 0.0, -(bounds @ (moves @ step)) - allowance)
        if not len(broken := np.flatnonzero(excess > _NOISE)):
            smallest: FloatArray = duals + freedom @ step
            return np.where(np.abs(smallest) < 1e-5, 0.0, smallest)
        chosen[broken[np.argsort(-excess[broken], kind="stable")[:_ROWS_A_ROUND]]] = True
