"""Maximise the value of orders within limits, and prove the answer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from crrlens.arrays import FloatArray, IntArray
from crrlens.auction.grid import Grid
from crrlens.auction.interior import MOST_LIMITS, solve_on_few_limits
from crrlens.auction.limits import AuctionBounds, NetworkLimits, NodeBalance, Rows
from crrlens.auction.optimality import ClearingProblem, ClearingSolution, broken_condition, polished
from crrlens.auction.orders import Legs, Paths, Segments, merge_equals
from crrlens.auction.program import Program, solve
from crrlens.auction.simplex import solve_by_steps
from crrlens.errors import CrrLensError

MANY_NODES = 300
_LEAST_ROOM_MW = 1e-5
# A flat segment is worth a trifle more than its price, so that a bid at the clearing price trades if it can.
_TRIFLE, _LARGEST_TRIFLE_USD = 1e-5, 1e-4


class _Attempt(NamedTuple):
    """A limit's give is the MW by which it yields for each unit of its shadow price.

    Without give, limits that are already full leave the solver no interior. The polish takes it back out.
    """

    tolerance: float
    give_mw: float
    equality_give_mw: float


_ATTEMPTS = (_Attempt(1e-9, 1e-7, 0.0), _Attempt(1e-9, 1e-7, 1e-7), _Attempt(1e-10, 0.0, 0.0))


class ClearingError(CrrLensError):
    """The solver gave no answer that passes the checks."""


@dataclass(frozen=True, eq=False)
class Room:
    """The flow that may be added on each limit of a grid, infinite where it is not enforced."""

    grid: Grid
    mw: FloatArray


@dataclass(frozen=True, eq=False)
class Cleared:
    """MW and the price of buying the path, by order; shadow prices by limit; and prices by node.

    Without a network, `node_price` is NaN at nodes that no order touches.
    """

    mw: FloatArray
    price: FloatArray
    shadow_price: FloatArray
    node_price: FloatArray


def clear(paths: Paths, segments: Segments, room: Room | None, nodes: int) -> Cleared:
    """Clear within the room on a network or, with none, with no net injection at any of the nodes."""
    mw = np.zeros(len(paths))
    shadow_price = np.zeros(0 if room is None else len(room.mw))
    node_price = np.full(nodes, np.nan)
    if len(segments.mw):
        problem, legs, merged_into, unit_usd = _problem(paths, segments, room)
        outcome = _optimum(problem, least_prices=True)
        mw = _by_order(segments, (outcome.mw / problem.segments.mw)[merged_into], len(paths))
        if room is None:
            node_price[legs.nodes] = problem.limits.prices(outcome.shadow_price) * unit_usd
        else:
            shadow_price = outcome.shadow_price * unit_usd
    if room is None:
        return Cleared(mw, node_price[paths.source] - node_price[paths.sink], shadow_price, node_price)
    legs = Legs.of(paths)
    price = paths.sign * (legs.matrix @ NetworkLimits(room.grid, room.mw, legs).prices(shadow_price))
    return Cleared(mw, price, shadow_price, room.grid.weighted_shift_factors(shadow_price))


def award(paths: Paths, segments: Segments, room: Room) -> FloatArray:
    """The MW of each order, where no prices are wanted."""
    if not len(segments.mw):
        return np.zeros(len(paths))
    problem, _, merged_into, _ = _problem(paths, segments, room)
    share = _optimum(problem, least_prices=False).mw / problem.segments.mw
    return _by_order(segments, share[merged_into], len(paths))


def _by_order(segments: Segments, share: FloatArray, orders: int) -> FloatArray:
    return np.bincount(segments.order, segments.mw * share, orders).astype(float)


def first_program(paths: Paths, segments: Segments, room: Room | None) -> tuple[Program, float]:
    """The program that `clear` solves first, for other solvers, and the dollars in a unit of its objective."""
    problem, _, _, unit_usd = _problem(paths, segments, room)
    program = _program(problem, problem.limits.rows(problem.limits.first_guess()), _ATTEMPTS[0])
    return program, unit_usd * _unit_mw(problem)


def _problem(
    paths: Paths, segments: Segments, room: Room | None
) -> tuple[ClearingProblem, Legs, IntArray, float]:
    """The problem with equal segments merged and prices in units of a typical bid, and that unit."""
    paths, segments, merged_into = merge_equals(paths, segments)
    sizes = np.maximum(np.abs(segments.first), np.abs(segments.last))
    unit_usd = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
    segments = replace(segments, first=segments.first / unit_usd, last=segments.last / unit_usd)
    legs = Legs.of(paths)
    limits: AuctionBounds = NodeBalance(legs.matrix.shape[1])
    if room is not None:
        limits = NetworkLimits(room.grid, np.where(room.mw < _LEAST_ROOM_MW, 0.0, room.mw), legs)
    trifle = min(_TRIFLE, _LARGEST_TRIFLE_USD / unit_usd) * (segments.slope == 0)
    return ClearingProblem(segments, legs.matrix, limits, trifle), legs, merged_into, unit_usd


def _optimum(problem: ClearingProblem, least_prices: bool) -> ClearingSolution:
    limits = problem.limits
    at_no_price = ClearingSolution(problem.segments.wanted_mw(0.0), np.zeros(len(limits.room_mw)))
    if problem.overload_mw(at_no_price.mw).max(initial=0.0) <= _LEAST_ROOM_MW:
        return at_no_price
    for found, status in _answers(problem):  # noqa: B007
        if not (np.isfinite(found.mw).all() and np.isfinite(found.shadow_price).all()):
            fault: str | None = "the answer is not a number"
            continue
        for outcome in (*polished(problem, found, least_prices), found):
            if (fault := broken_condition(problem, outcome)) is None:
                return outcome
    raise ClearingError(
        f"The solver found no sound optimum (its status: {status}; the check: {fault}), so nothing is "
        "awarded. Look for extreme prices, MW or reactances."
    )


def _answers(problem: ClearingProblem) -> Iterator[tuple[ClearingSolution, str]]:
    """Answers with the solver's status, each worked out only if those before it fail the checks."""
    if _is_large(problem) and (outcome := solve_on_few_limits(problem)) is not None:
        yield outcome, "solved on the limits in play"
    for attempt in _ATTEMPTS:
        yield _solve_adding_limits(problem, attempt)
    if (outcome := solve_by_steps(problem)) is not None:
        yield outcome, "solved by the simplex method"


def _is_large(problem: ClearingProblem) -> bool:
    """Whether the bids join so many nodes that a general solver is slow, and the limits leave some room."""
    full = int(np.count_nonzero(problem.limits.room_mw == 0))
    on_a_network = isinstance(problem.limits, NetworkLimits)
    return on_a_network and problem.legs.shape[1] >= MANY_NODES and full < MOST_LIMITS / 2


def _solve_adding_limits(problem: ClearingProblem, attempt: _Attempt) -> tuple[ClearingSolution, str]:
    """Most contingency limits never bind, so they join the program only once they are broken."""
    limits, widths = problem.limits, problem.segments.mw
    chosen = limits.first_guess()
    while True:
        rows = limits.rows(chosen)
        solution = solve(_program(problem, rows, attempt), attempt.tolerance)
        mw = np.clip(solution.x[: len(widths)] * _unit_mw(problem), 0.0, widths)
        overload = problem.overload_mw(mw)
        if not (overload[~chosen] > _LEAST_ROOM_MW).any():
            break
        # Limits that are nearly full come too: the next solution would often break them.
        margin_mw = 0.1 * np.where(np.isfinite(limits.room_mw), limits.room_mw, 0.0)
        chosen = chosen | (overload + margin_mw > _LEAST_ROOM_MW)
    duals = solution.duals[len(solution.duals) - len(rows.upper) :]
    shadow_price = np.zeros(len(chosen))
    shadow_price[rows.upper] = np.maximum(duals, 0.0)
    shadow_price[rows.lower[rows.lower >= 0]] = np.maximum(-duals[rows.lower >= 0], 0.0)
    return ClearingSolution(mw, shadow_price), solution.status


def _unit_mw(problem: ClearingProblem) -> float:
    """A unit that keeps flows and angles near 1. In plain MW the solver takes three times the iterations."""
    return 10 * float(problem.segments.mw.mean())


def _program(problem: ClearingProblem, rows: Rows, attempt: _Attempt) -> Program:
    """The variables are the segments' MW, the net MW of each column of the legs, any angles, and the give."""
    segments, legs, own = problem.segments, problem.legs.tocoo(), rows.matrix.tocoo()
    (count, columns), free = legs.shape, own.shape[1]
    unit_mw = _unit_mw(problem)
    give_mw = np.where(rows.lowest == rows.highest, attempt.equality_give_mw, attempt.give_mw)
    give_mw[: len(give_mw) - len(rows.upper)] = 0.0
    giving = np.flatnonzero(give_mw)
    height, width, each = columns + own.shape[0], count + free + len(giving), np.arange(columns)
    blocks = (
        (legs.data, legs.col, legs.row),
        (-np.ones(columns), each, count + each),
        (own.data, columns + own.row, count + own.col),
        (-np.sqrt(give_mw[giving] / unit_mw), columns + giving, count + free + np.arange(len(giving))),
    )
    values, row, column = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    return Program(
        curvature=np.concatenate([segments.slope * unit_mw, np.zeros(free), np.ones(len(giving))]),
        cost=np.append(-segments.first - problem.trifle, np.zeros(width - count)),
        lowest=np.append(np.zeros(count), np.full(width - count, -np.inf)),
        highest=np.append(segments.mw / unit_mw, np.full(width - count, np.inf)),
        rows=sparse.csr_array((values, (row, column)), shape=(height, width)),
        row_lowest=np.append(np.zeros(columns), rows.lowest / unit_mw),
        row_highest=np.append(np.zeros(columns), rows.highest / unit_mw),
    )
