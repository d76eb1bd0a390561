"""Hourly shift factors from prices: a regression on shadow prices whose coefficients move in time.

Each node's series is `-price = sum over constraints of shadow price x factor + noise`, and each factor is a
Gaussian process (`FactorPrior`). All nodes share one hour x hour covariance, so one factorisation solves them
all, and together they show how much each constraint drifts and when it steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg

from crrlens.arrays import BoolArray, FloatArray
from crrlens.rebuilding.factor_prior import FactorPrior, change, singled_out

ROUNDS = 20
_SKETCH = 96
_NO_PRICES = 1e12
# Noise is never taken as less than this share of the hour's shadow prices, which keeps the solution stable.
_LEAST_NOISE = 1e-4


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The fit of one month.

    `precision` is the inverse of the hour x hour covariance. `congestion` is hour x node, the negative of the
    prices with their gaps filled, and `weights` is the precision times that. `priced` marks the hours with prices.
    """

    priors: list[FactorPrior]
    precision: FloatArray
    congestion: FloatArray
    weights: FloatArray
    priced: BoolArray

    def factors(self, number: int) -> FloatArray:
        """A constraint's expected factors, binding hour x node."""
        prior = self.priors[number]
        factors: FloatArray = (prior.covariance() * prior.shadow_price) @ self.weights[prior.hours]
        return factors

    @property
    def held_out_misses(self) -> FloatArray:
        """Hour x node: the price less what all the other hours predict of it."""
        misses: FloatArray = self.weights / self.precision.diagonal()[:, None]
        return misses

    @property
    def misfit(self) -> float:
        """Twice the negative log likelihood of a typical node's prices, less a constant."""
        weights, congestion = (
            each - each.mean(axis=1, keepdims=True) for each in (self.weights, self.congestion)
        )
        return float((weights * congestion).sum(axis=0).mean() - np.linalg.slogdet(self.precision)[1])

    def error_covariance(self, averages: Sequence[FloatArray]) -> FloatArray:
        """Constraint x constraint, of the errors at one node in a weighted average of each one's hours."""
        own, cross = np.zeros(len(self.priors)), np.zeros((len(self.precision), len(self.priors)))
        for number, (prior, average) in enumerate(zip(self.priors, averages, strict=True)):
            with_each_hour = prior.covariance() @ average
            own[number], cross[prior.hours, number] = (
                average @ with_each_hour,
                prior.shadow_price * with_each_hour,
            )
        values, vectors = np.linalg.eigh(np.diag(own) - cross.T @ self.precision @ cross)
        covariance: FloatArray = (vectors * np.maximum(values, 1e-14)) @ vectors.T
        return covariance


def smooth(prices: FloatArray, priors: Sequence[FactorPrior], rounds: int = ROUNDS) -> Smoothed:
    """Learn the priors' variances from hour x node prices, NaN where missing, and solve for every node."""
    priced = np.asarray(~np.isnan(prices).all(axis=1))
    congestion = np.where(priced[:, None], -prices, 0.0)
    whole = np.asarray(~np.isnan(congestion).any(axis=0))
    # What all nodes share cancels in every path, and may be no more than a moving reference.
    shared = (
        congestion[:, whole].mean(axis=1, keepdims=True) if whole.sum() > 1 else np.zeros((len(prices), 1))
    )
    sample = _sample_of(congestion - shared, whole)

    size = np.zeros(len(prices))
    for prior in priors:
        size[prior.hours] += prior.shadow_price**2
    floor = np.where(priced, _LEAST_NOISE**2 * (size + 1), _NO_PRICES)
    learnt, noise, multiples = list(priors), 1e-3, np.ones(len(prices))
    for _ in range(rounds):
        precision = _inverse(_covariance(learnt, floor + noise * multiples))
        weights = precision @ _filled(sample, precision)
        usual = _usual_shapes(learnt)
        learnt = [prior.learnt(precision, weights, usual) for prior in learnt]
        seen, due = (weights**2).sum(axis=1), precision.diagonal()
        ordinary, before = priced & (multiples == 1), noise
        noise = max(noise * float(change(seen[ordinary].sum(), due[ordinary].sum())), 1e-10)
        multiples = singled_out(np.where(ordinary, 1.0, multiples * before / noise), seen, due)

    covariance = _covariance(learnt, floor + noise * multiples)
    precision = _inverse(covariance)
    if shared[:, 0] @ precision @ shared[:, 0] > 10 * priced.sum():
        congestion = congestion - shared
    congestion = _filled(congestion, precision)
    weights = linalg.cho_solve(linalg.cho_factor(covariance), congestion)
    return Smoothed(learnt, precision, congestion, weights, priced)


def _sample_of(congestion: FloatArray, whole: BoolArray) -> FloatArray:
    """A few columns whose sum of squares is about the nodes' mean square: random blends, if there are many."""
    if whole.mean() >= 0.5:
        columns = congestion[:, whole]
        if columns.shape[1] > _SKETCH:
            signs = np.random.default_rng(0).choice([-1.0, 1.0], (columns.shape[1], _SKETCH))
            columns = columns @ signs / np.sqrt(columns.shape[1])
    else:
        columns = congestion[:, :: -(-congestion.shape[1] // _SKETCH)]
    sample: FloatArray = columns / np.sqrt(columns.shape[1])
    return sample


def _usual_shapes(priors: Sequence[FactorPrior]) -> FloatArray:
    logs = np.log([prior.shape_variances / prior.shape_variances[0] for prior in priors])
    usual: FloatArray = np.exp(np.average(logs, axis=0, weights=[len(prior.hours) for prior in priors]))
    return usual


def _covariance(priors: Sequence[FactorPrior], noise: FloatArray) -> FloatArray:
    matrix = np.diag(noise)
    for prior in priors:
        own = prior.covariance()
        own *= np.outer(prior.shadow_price, prior.shadow_price)
        matrix[np.ix_(prior.hours, prior.hours)] += own
    matrix[np.diag_indices_from(matrix)] *= 1 + 1e-11
    return matrix


def _inverse(covariance: FloatArray) -> FloatArray:
    """Hours in which nothing binds are tied to no others, and are inverted one by one."""
    inverse: FloatArray = np.diag(1 / covariance.diagonal())
    if len(tied := np.flatnonzero(np.count_nonzero(covariance, axis=1) > 1)):
        block = np.ix_(tied, tied)
        root = linalg.cholesky(covariance[block], lower=True, check_finite=False)
        lower = linalg.lapack.dpotri(root, lower=True)[0]
        inverse[block] = lower + np.tril(lower, -1).T
    return inverse


def _filled(series: FloatArray, precision: FloatArray) -> FloatArray:
    """Each gap as its node's other hours predict it. The fit is then the same as without those hours."""
    gaps = np.isnan(series)
    if not gaps.any():
        return series
    filled, lacking = np.where(gaps, 0.0, series), np.flatnonzero(gaps.any(axis=0))
    pattern = pd.Series([gaps[:, node].tobytes() for node in lacking], dtype=object)
    for alike in pattern.groupby(pattern).indices.values():
        nodes = lacking[alike]
        hours = np.flatnonzero(gaps[:, nodes[0]])
        pull = precision[hours] @ filled[:, nodes]
        filled[np.ix_(hours, nodes)] = -np.linalg.solve(precision[np.ix_(hours, hours)], pull)
    return filled
