"""A second way to the optimum, for the rare problem that defeats an interior point solver.

When limits are full and some paths barely touch them, shadow prices run to many thousand times any bid. The
simplex method does not mind. It takes only steps, so each sloped segment is cut into steps, ever finer around
the last answer.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from crrlens.arrays import BoolArray, FloatArray
from crrlens.auction.optimality import ClearingProblem, ClearingSolution

_STEPS, _ROUNDS, _NARROWING = 16, 10, 4
_OVERLOAD_MW = 1e-6


def solve_by_steps(problem: ClearingProblem) -> ClearingSolution | None:
    """The optimum, still to be checked, or None if the solver fails."""
    widths = problem.segments.mw
    centre, reach = widths / 2, widths / 2
    chosen = np.zeros(len(problem.limits.room_mw), bool)
    outcome = None
    for _ in range(_ROUNDS if problem.segments.slope.any() else 1):
        inner = np.clip(centre[:, None] + reach[:, None] * np.linspace(-1, 1, _STEPS + 1), 0, widths[:, None])
        inner[problem.segments.slope == 0] = 0.0
        edges = np.column_stack([np.zeros(len(widths)), inner, widths])
        while (outcome := _solve(problem, edges, chosen)) is not None:
            if not (broken := (problem.overload_mw(outcome.mw) > _OVERLOAD_MW) & ~chosen).any():
                break
            chosen |= broken
        if outcome is None:
            break
        centre, reach = outcome.mw, reach / _NARROWING
    return outcome


def _solve(problem: ClearingProblem, edges: FloatArray, chosen: BoolArray) -> ClearingSolution | None:
    """With each segment as steps between its row of `edges`, and only the chosen limits."""
    segments, rows, sizes = problem.segments, np.flatnonzero(chosen), np.diff(edges)
    segment, step = np.nonzero(sizes > 0)
    middle = edges[segment, step] + sizes[segment, step] / 2
    value = segments[segment].value_at(middle) + problem.trifle[segment]
    factors = sparse.csr_array(problem.legs @ problem.limits.factors(rows).T)
    answer = linprog(
        -value,
        A_ub=factors[segment].T if len(rows) else None,
        b_ub=problem.limits.room_mw[rows] if len(rows) else None,
        bounds=np.column_stack([np.zeros(len(value)), sizes[segment, step]]),
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-9},
    )
    if not answer.success:
        return None
    shadow_price = np.zeros(len(chosen))
    shadow_price[rows] = np.maximum(-answer.ineqlin.marginals, 0.0)
    return ClearingSolution(
        np.clip(np.bincount(segment, answer.x, len(edges)), 0.0, segments.mw), shadow_price
    )
