"""Bounded ridge regression of many nodes' prices on the same shadow prices."""

import numpy as np

from crrlens.arrays import FloatArray, IntArray

# A shift factor of 0.1 costs as much as a miss of $0.10/MWh in one hour: next to nothing where there is data.
RIDGE = 1.0
FOLDS = 5
_TOLERANCE = 1e-9


def fit(x: FloatArray, y: FloatArray) -> FloatArray:
    """The `b` within [-1, 1] that minimises `|x b - y|^2 + RIDGE |b|^2`, for each column of `y`.

    All columns are first solved together without bounds. Only those that break one are solved again.
    """
    from scipy import linalg

    count = x.shape[1]
    if not count:
        return np.zeros((0, y.shape[1]))
    upper = linalg.cholesky(x.T @ x + RIDGE * np.eye(count))
    root = linalg.solve_triangular(upper, np.eye(count))
    b: FloatArray = root @ (root.T @ (x.T @ y))
    for column in np.flatnonzero((np.abs(b) > 1 + _TOLERANCE).any(axis=0)):
        b[:, column] = _nearest_within_bounds(root, b[:, column])
    return np.clip(b, -1.0, 1.0)


def _nearest_within_bounds(root: FloatArray, free: FloatArray) -> FloatArray:
    """`free + root z` for the shortest `z` that fits, by Lawson and Hanson's least distance programming.

    Its work grows with the number of bounds that hold, which is small, and not with the number of constraints.
    """
    from scipy import optimize

    size = np.linalg.norm(root, axis=1)
    excess = np.concatenate([(free - 1) / size, (-1 - free) / size])
    scale = excess.max()
    rows = root / size[:, None]
    system = np.vstack([np.hstack([-rows.T, rows.T]), excess / scale])
    target = np.append(np.zeros(len(free)), 1.0)
    residual = system @ optimize.nnls(system, target, maxiter=30 * len(excess))[0] - target
    nearest: FloatArray = free - root @ residual[:-1] * scale / residual[-1]
    return nearest


def held_out(x: FloatArray, y: FloatArray, day: IntArray) -> FloatArray:
    """Each hour's `y` as predicted by a fit that saw nothing of its day. Blank if there is only one day."""
    fold = np.unique(day, return_inverse=True)[1] % FOLDS
    predicted = np.full(y.shape, np.nan)
    for number in np.unique(fold) if fold.any() else ():
        out = fold == number
        predicted[out] = x[out] @ fit(x[~out], y[~out])
    return predicted


def r_squared(actual: FloatArray, predicted: FloatArray) -> float:
    """Over the hours that have both. Blank if the price never moves."""
    known = ~np.isnan(actual + predicted)
    if not known.any() or np.ptp(actual[known]) <= _TOLERANCE:
        return np.nan
    return float(1 - np.mean((actual - predicted)[known] ** 2) / actual[known].var())
