"""One month's shift factors: fitted to the prices, and then brought to the published notional values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.rebuilding.factor_prior import FactorPrior
from crrlens.rebuilding.public_month import PublicMonth
from crrlens.rebuilding.smoother import ROUNDS, Smoothed, smooth
from crrlens.rebuilding.unpublished import completed_shadow_prices, unnamed_shadow_price

# A published notional value scales a constraint-hour's factors by no more than this, up or down.
_MOST_SCALING = 3.0
# Past this error share, the prices give a constraint's pattern across nodes but hardly its size.
_SIZE_UNKNOWN_SHARE = 0.3
_TRIAL_ROUNDS = 6
_LEAST_FACTOR, _LARGEST_ZERO = 1e-5, 0.002


@dataclass(frozen=True, eq=False)
class ErrorShape:
    """How a constraint's errors go together across nodes: `patterns' patterns + diag(alone)`, of mean 1."""

    patterns: FloatArray
    alone: FloatArray

    def times(self, injection_mw: FloatArray) -> FloatArray:
        """The covariance of each node's error with the error in some injections' flow."""
        product: FloatArray = (self.patterns @ injection_mw) @ self.patterns + self.alone * injection_mw
        return product

    def draw(self, rng: np.random.Generator, count: int) -> FloatArray:
        """Draw x node."""
        together = rng.standard_normal((count, len(self.patterns))) @ self.patterns
        drawn: FloatArray = together + rng.standard_normal((count, len(self.alone))) * np.sqrt(self.alone)
        return drawn


@dataclass(frozen=True, eq=False)
class MonthFit:
    """The fit to prices. Constraints are numbered as in `binding`, which are rows of the month's `keys`.

    `shadow_price` and `inferred` are hour x constraint. The smoother may have one constraint more, which stands
    for all that no report names.
    """

    month: PublicMonth
    binding: IntArray
    shadow_price: FloatArray
    inferred: BoolArray
    smoothed: Smoothed

    def hours(self, number: int) -> IntArray:
        return self.smoothed.priors[number].hours

    @property
    def has_unnamed(self) -> bool:
        return len(self.smoothed.priors) > len(self.binding)

    @cached_property
    def fitted_notional_usd(self) -> FloatArray:
        """Hour x constraint, the unnamed one too: the CRRs' value from the fit to prices alone."""
        usd = np.zeros((len(self.shadow_price), len(self.smoothed.priors)))
        for number, prior in enumerate(self.smoothed.priors):
            flow = np.einsum("hn,hn->h", self.smoothed.factors(number), self.month.injection_mw[prior.hours])
            usd[prior.hours, number] = prior.shadow_price * flow
        return usd

    @cached_property
    def averages(self) -> list[FloatArray]:
        """For each constraint, how much each of its hours matters: by its offset, or else its shadow price."""
        weights = [np.abs(prior.shadow_price) for prior in self.smoothed.priors]
        for number, key in enumerate(self.binding):
            if (offset := np.abs(np.nan_to_num(self.month.offset_usd[self.hours(number), key]))).any():
                weights[number] = offset
        return [each / each.sum() for each in weights]

    @cached_property
    def levels(self) -> FloatArray:
        """Constraint x node: the average factors, less their median."""
        levels = np.array(
            [
                (average @ prior.covariance() * prior.shadow_price) @ self.smoothed.weights[prior.hours]
                for prior, average in zip(self.smoothed.priors, self.averages, strict=True)
            ]
        )
        centred: FloatArray = levels - np.median(levels, axis=1, keepdims=True)
        return centred

    @cached_property
    def error_covariance(self) -> FloatArray:
        """Constraint x constraint, of the errors in `levels` at a typical node."""
        return self.smoothed.error_covariance(self.averages)

    @cached_property
    def error_share(self) -> FloatArray:
        """Each constraint's standard error over the size of its factors; near 1 if nothing is known."""
        variance = self.error_covariance.diagonal()
        share: FloatArray = np.sqrt(variance / (variance + self.levels.var(axis=1)))
        return share

    @cached_property
    def _surprises(self) -> FloatArray:
        """Hour x node: the held-out misses, in standard deviations."""
        misses = self.smoothed.held_out_misses * np.sqrt(self.smoothed.precision.diagonal())[:, None]
        centred: FloatArray = misses - np.median(misses, axis=1, keepdims=True)
        return centred

    def error_shape(self, number: int) -> ErrorShape:
        """Errors look like the misses in the constraint's hours or, if little is known, like its factors."""
        misses = _of_unit_size(self._surprises[self.hours(number)] * np.sqrt(self.averages[number])[:, None])
        level = _of_unit_size(self.levels[number : number + 1])
        unknown = np.clip(3 * self.error_share[number], 0.5, 0.9)
        patterns = np.vstack([misses * np.sqrt(1 - unknown), level * np.sqrt(unknown)])
        return ErrorShape(patterns * np.sqrt(0.5), 0.5 * (patterns**2).sum(axis=0))

    def factors(self, number: int) -> FloatArray:
        """Binding hour x node. A node whose factor cannot be told from 0 in any hour gets 0."""
        factors = self.smoothed.factors(number)
        error = np.sqrt(self.error_covariance[number, number])
        size = self.averages[number] @ np.abs(factors)
        factors[:, size < np.clip(error, _LEAST_FACTOR, _LARGEST_ZERO)] = 0.0
        return factors


def fit_month(month: PublicMonth) -> MonthFit:
    """The month must have prices, and a shadow price or an offset in an hour that has them.

    Missing shadow prices can be inferred in two ways. A short fit of each shows which the prices bear out.
    """
    (chosen, inferred), (other, _) = (completed_shadow_prices(month, by_rent=way) for way in (False, True))
    if not np.allclose(chosen, other):
        chosen = min(chosen, other, key=lambda own: _fit(month, own, inferred, _TRIAL_ROUNDS).smoothed.misfit)
    return _fit(month, chosen, inferred, ROUNDS)


def _fit(month: PublicMonth, shadow_price: FloatArray, inferred: BoolArray, rounds: int) -> MonthFit:
    binding = np.flatnonzero(shadow_price.any(axis=0))
    shadow_price, inferred = shadow_price[:, binding], inferred[:, binding]
    flow_mw = _steady_flows(month, shadow_price, np.where(inferred, np.nan, month.notional_usd[:, binding]))
    columns = list(zip(shadow_price.T, flow_mw.T, np.asarray(inferred.any(axis=0)), strict=True))
    if (unnamed := unnamed_shadow_price(month)).any():
        columns.append((unnamed, np.full(len(unnamed), np.nan), True))
    priors = []
    for price, flow, by_period in columns:
        hours = np.flatnonzero(price)
        priors.append(
            FactorPrior.first_guess(
                hours, price[hours], flow[hours], month.period[hours], by_period=by_period
            )
        )
    return MonthFit(month, binding, shadow_price, inferred, smooth(month.prices, priors, rounds))


def _steady_flows(month: PublicMonth, shadow_price: FloatArray, notional_usd: FloatArray) -> FloatArray:
    """Hour x constraint: the CRRs' published flow, less what options and part-month CRRs make it vary."""
    priced = ~np.isnan(month.prices).all(axis=1)
    known = shadow_price[priced]
    rough = np.linalg.solve(
        known.T @ known + np.eye(known.shape[1]), known.T @ -np.nan_to_num(month.prices[priced])
    )
    flow_mw: FloatArray = notional_usd / np.where(shadow_price == 0, np.nan, shadow_price)
    for each in np.unique(month.period):
        injection = month.injection_mw[month.period == each]
        flow_mw[month.period == each] -= (injection - np.median(injection, axis=0)) @ rough.T
    return flow_mw


def _of_unit_size(patterns: FloatArray) -> FloatArray:
    scaled: FloatArray = patterns / max(np.sqrt((patterns**2).sum(axis=0).mean()), 1e-150)
    return scaled


def matched(fit: MonthFit, number: int, factors: FloatArray, *, every_crr: bool) -> FloatArray:
    """The factors, changed so that the CRRs' notional value is the published one in each hour.

    With `every_crr` a gap can only be an error in the factors, and is closed where errors are likeliest. What
    is left is closed by scaling, which changes no holder's share.
    """
    month, hours = fit.month, fit.hours(number)
    injection = month.injection_mw[hours]
    wanted = month.notional_usd[hours, fit.binding[number]] / fit.shadow_price[hours, number]
    flow = np.einsum("hn,hn->h", factors, injection)
    wanted = np.where(np.isnan(wanted), flow, wanted)
    if every_crr and fit.error_share[number] > _SIZE_UNKNOWN_SHARE:
        factors = _scaled(factors, injection, wanted)
    if every_crr:
        shape, reach, factors = fit.error_shape(number), factors.any(axis=0), factors.copy()
        gap = wanted - np.einsum("hn,hn->h", factors, injection)
        for each in np.unique(month.period[hours]):
            own = month.period[hours] == each
            way = shape.times(injection[own].mean(axis=0) * reach) * reach
            effect = injection[own] @ way
            amount = np.divide(gap[own], effect, out=np.zeros(len(effect)), where=effect > 0)
            most = np.linalg.norm(factors[own], axis=1) / max(float(np.linalg.norm(way)), 1e-150)
            factors[own] += np.outer(np.clip(amount, -most, most), way)
    return _scaled(factors, injection, wanted)


def _scaled(factors: FloatArray, injection_mw: FloatArray, wanted_mw: FloatArray) -> FloatArray:
    flow = np.einsum("hn,hn->h", factors, injection_mw)
    ratio = np.divide(wanted_mw, flow, out=np.ones(len(flow)), where=flow != 0)
    return factors * np.where((ratio > 1 / _MOST_SCALING) & (ratio < _MOST_SCALING), ratio, 1.0)[:, None]
