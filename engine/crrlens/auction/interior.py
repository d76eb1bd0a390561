"""An interior point method for large auctions, which works on the few limits that matter.

A general solver factorises the whole network at each step, and bids between all pairs of nodes fill that factor
in. Here each step solves one dense system with a row for each limit in play: those that the awards so far break
or nearly fill. Limits join and leave as the steps go. The steps are Mehrotra's predictor and corrector.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from crrlens.arrays import FloatArray
from crrlens.auction.optimality import ClearingProblem, ClearingSolution

MOST_LIMITS = 4000
_MOST_STEPS = 150
_LIMITS_A_STEP = 250
_NEARLY_FULL, _IDLE_ROOM, _IDLE_PRICE = 0.1, 0.3, 0.05
_FINAL_GAP, _OVERLOAD_MW = 1e-11, 1e-5
_GIVE_MW = (
    1e-9  # by which a limit yields for each unit of its shadow price, so that a full one leaves an interior
)
_TO_BOUNDARY = 0.995


@dataclass(frozen=True, eq=False)
class _Point:
    """Each pair's product is driven to zero: `taken` and `empty`, `left` and `full`, `slack` and `price`."""

    taken: FloatArray
    left: FloatArray
    slack: FloatArray
    empty: FloatArray
    full: FloatArray
    price: FloatArray

    @property
    def parts(self) -> tuple[FloatArray, ...]:
        return self.taken, self.left, self.slack, self.empty, self.full, self.price

    @property
    def gap(self) -> float:
        total = self.taken @ self.empty + self.left @ self.full + self.slack @ self.price
        return float(total) / (2 * len(self.taken) + len(self.slack))

    def moved(self, step: "_Point", length: float) -> "_Point":
        return _Point(*(own + length * change for own, change in zip(self.parts, step.parts, strict=True)))

    def reach(self, step: "_Point") -> float:
        """How far a step can go before any part reaches zero."""
        pairs = zip(self.parts, step.parts, strict=True)
        return 1 / max(1e-9, *(-float((change / own).min(initial=0.0)) for own, change in pairs))


class _Search:
    """MW are in units of the mean segment, and `rows` are the limits in play."""

    def __init__(self, problem: ClearingProblem) -> None:
        self.problem, segments = problem, problem.segments
        self.unit_mw = float(segments.mw.mean())
        self.width, self.curvature = segments.mw / self.unit_mw, segments.slope * self.unit_mw
        self.value = segments.first + problem.trifle
        self.room = problem.limits.room_mw / self.unit_mw
        self.legs, self.by_column = problem.legs, sparse.csr_array(problem.legs.T)
        self.links, self.link_weights = _links(problem.legs)
        self.enforced = np.flatnonzero(np.isfinite(self.room))
        self.rows = np.zeros(0, np.int64)
        self.factors = np.zeros((0, problem.legs.shape[1]))

    def overload(self, point: _Point) -> FloatArray:
        return self.problem.limits.flows_mw(self.by_column @ point.taken) - self.room

    def start(self) -> _Point:
        """Half of every segment, with no limit in play."""
        half, nothing = self.width / 2, np.zeros(0)
        margin = self.value - self.curvature * half
        empty, full = np.maximum(-margin, 0) + 1 / half, np.maximum(margin, 0) + 1 / half
        return _Point(half, half, nothing, empty, full, nothing)

    def with_limits(self, point: _Point, overload: FloatArray) -> _Point:
        """Add the limits that are most broken or nearly full, and drop those that have become slack."""
        outside = np.setdiff1d(self.enforced, self.rows, assume_unique=True)
        urgency = overload[outside] / (self.room[outside] + _NEARLY_FULL)
        near = np.flatnonzero(urgency > -_NEARLY_FULL)
        new = outside[near[np.argsort(-urgency[near], kind="stable")[:_LIMITS_A_STEP]]]
        roomy = -overload[self.rows] > _IDLE_ROOM * (self.room[self.rows] + _NEARLY_FULL)
        kept = np.flatnonzero(~(roomy & (point.price < _IDLE_PRICE * np.minimum(point.slack, 1.0))))
        if not len(new) and len(kept) == len(self.rows):
            return point
        self.rows = np.append(self.rows[kept], new)
        self.factors = np.vstack([self.factors[kept], self.problem.limits.factors(new)])
        slack = np.maximum(np.abs(overload[new]), np.sqrt(point.gap))
        return replace(
            point,
            slack=np.append(point.slack[kept], slack),
            price=np.append(point.price[kept], point.gap / slack),
        )

    def step(self, point: _Point, overload: FloatArray) -> _Point:
        taken, left, slack, empty, full, price = point.parts
        factors, gap = self.factors, point.gap
        give = _GIVE_MW / self.unit_mw
        unpaid = self.curvature * taken - self.value + self.legs @ (price @ factors) - empty + full
        excess = overload[self.rows] + slack - give * price
        push_empty, push_full = empty / taken, full / left
        ease = 1 / (self.curvature + push_empty + push_full)
        self.links.data = self.link_weights @ ease
        system = factors @ (self.links @ factors.T)
        system[np.diag_indices_from(system)] = system.diagonal() * (1 + 1e-13) + slack / price + give
        factorised = cho_factor(system.T, overwrite_a=True, check_finite=False) if len(price) else None

        def direction(to_empty: FloatArray, to_full: FloatArray, to_slack: FloatArray) -> _Point:
            free = (to_empty - to_full - unpaid) * ease
            right = excess + to_slack + factors @ (self.by_column @ free)
            d_price = cho_solve(factorised, right, check_finite=False) if factorised else right
            d_taken = free - ease * (self.legs @ (d_price @ factors))
            return _Point(
                d_taken,
                -d_taken,
                to_slack - slack * d_price / price,
                to_empty - push_empty * d_taken,
                to_full + push_full * d_taken,
                d_price,
            )

        guess = direction(-empty, -full, -slack)
        length = min(1.0, point.reach(guess))
        target = gap * max(1 - length, 0.01) ** 2
        step = direction(
            (target - length * guess.taken * guess.empty) / taken - empty,
            (target - length * guess.left * guess.full) / left - full,
            (target - length * guess.slack * guess.price) / price - slack,
        )
        return point.moved(step, min(1.0, _TO_BOUNDARY * point.reach(step)))


def _links(legs: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The pattern of `legs.T @ diag(weights) @ legs`, and the matrix that turns the weights into its values."""
    first, last = legs.indptr[:-1], legs.indptr[1:] - 1
    segment = np.flatnonzero(last >= first)
    first, last, columns = first[segment], last[segment], legs.shape[1]
    two = last > first
    one = np.concatenate([first, last[two], first[two], last[two]])
    other = np.concatenate([first, last[two], last[two], first[two]])
    cells, cell = np.unique(
        legs.indices[one].astype(np.int64) * columns + legs.indices[other], return_inverse=True
    )
    segments = np.concatenate([segment, *[segment[two]] * 3])
    weights = sparse.csr_array(
        (legs.data[one] * legs.data[other], (cell, segments)), (len(cells), legs.shape[0])
    )
    return sparse.csr_array((np.ones(len(cells)), np.divmod(cells, columns)), (columns, columns)), weights


def solve_on_few_limits(problem: ClearingProblem) -> ClearingSolution | None:
    """The optimum, still to be checked, or None if the method fails."""
    search = _Search(problem)
    point = search.start()
    for _ in range(_MOST_STEPS):
        overload = search.overload(point)
        if point.gap < _FINAL_GAP and overload.max() * search.unit_mw < _OVERLOAD_MW:
            shadow_price = np.zeros(len(search.room))
            shadow_price[search.rows] = point.price
            return ClearingSolution(
                np.clip(point.taken * search.unit_mw, 0, problem.segments.mw), shadow_price
            )
        point = search.with_limits(point, overload)
        if len(search.rows) > MOST_LIMITS or not point.gap > _FINAL_GAP**2:
            return None
        try:
            point = search.step(point, overload)
        except LinAlgError:
            return None
    return None
