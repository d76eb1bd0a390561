"""How one constraint's shift factors may move through a month, as a covariance between its binding hours."""

from dataclasses import dataclass

import numpy as np

from crrlens.arrays import FloatArray, IntArray

_LAG = np.arange(746.0)
SHAPES = np.array(
    [
        np.ones_like(_LAG),  # the month's level
        np.exp(-0.5 * (_LAG / 400) ** 2),  # a trend
        np.exp(-0.5 * (_LAG / 90) ** 2),  # swings of a week or so
        np.exp(-_LAG / 200),  # a random walk
        np.exp(-2 * np.sin(np.pi * _LAG / 24) ** 2),  # the shape of the day
        _LAG == 0,  # noise from hour to hour
    ]
)
"""Shape x lag in hours: the correlation of a factor with itself under each way of moving."""

_TYPICAL_VARIANCE = 0.01
_FIRST_GUESS = 1e-3
# A single step or hour gets more variance than its fellows only if it misses by this many times the expected.
_SIGNIFICANT = 2.5
_UNSEEN_STEP = 1e-6
_TINY = 1e-300


def change(observed: FloatArray | float, expected: FloatArray | float) -> FloatArray:
    """MacKay's factor for a variance: the squared evidence for it, over what the present variances predict."""
    ratio: FloatArray = np.clip(
        (np.maximum(observed, 0) + _TINY) / (np.maximum(expected, 0) + _TINY), 0.02, 10
    )
    return ratio


def singled_out(multiples: FloatArray, observed: FloatArray, expected: FloatArray) -> FloatArray:
    """Each member's multiple of a shared variance. It stays at 1 unless the evidence is significant."""
    grown: FloatArray = np.clip(multiples * change(observed, _SIGNIFICANT * expected), 1.0, 1e12)
    return grown


@dataclass(frozen=True, eq=False)
class FactorPrior:
    """The covariance is a sum of `SHAPES`, of `patterns` (hour x pattern) and of steps before each hour.

    `hours` number the month's hours. A step's variance is `step_variance * step_hints * step_multiples`.
    """

    hours: IntArray
    shadow_price: FloatArray
    lag: IntArray
    patterns: FloatArray
    step_hints: FloatArray
    shape_variances: FloatArray
    pattern_variances: FloatArray
    step_variance: float
    step_multiples: FloatArray

    @classmethod
    def first_guess(
        cls,
        hours: IntArray,
        shadow_price: FloatArray,
        crr_flow_mw: FloatArray,
        period: IntArray,
        *,
        by_period: bool,
    ) -> "FactorPrior":
        """`crr_flow_mw` is the published flow of a fixed set of CRRs in each time of use, or NaN.

        It moves only when the factors do, so it tells when they step, and along what curve they drift.
        With `by_period` the shadow price is in another unit in each time of use.
        """
        known = ~np.isnan(crr_flow_mw)
        scale = max(float(np.abs(crr_flow_mw[known]).max(initial=0)), 1.0)
        # Notional values are published to the cent, and shadow prices to five decimals.
        blur = (0.01 / scale + 1e-5) / np.abs(shadow_price)
        patterns, hints = [], np.full(len(hours), np.inf)
        for each in np.unique(period):
            if len(own := np.flatnonzero((period == each) & known)) > 1:
                flow, pattern = crr_flow_mw[own] / scale, np.zeros(len(hours))
                pattern[own] = _beyond(flow - np.median(flow), blur[own])
                patterns.append(pattern)
                jumps = _beyond(np.diff(flow), blur[own][1:] + blur[own][:-1]) ** 2
                between = slice(own[0] + 1, own[-1] + 1)
                hints[between] = np.minimum(hints[between], np.repeat(jumps, np.diff(own)))
        patterns += [np.sum(patterns, axis=0)] if len(patterns) > 1 else []
        variances = [_TYPICAL_VARIANCE] * len(patterns)
        splits = [1.0 * (period == each) for each in np.unique(period)]
        splits += [np.sign(shadow_price)] if np.ptp(np.sign(shadow_price)) else []
        variances += [_TYPICAL_VARIANCE * (1.0 if by_period else _FIRST_GUESS**2)] * len(splits)
        hints = np.where(np.isinf(hints), 0.0, hints) + _UNSEEN_STEP * np.diff(hours, prepend=hours[0]) / 24
        shapes = np.append(1.0, np.full(len(SHAPES) - 1, _FIRST_GUESS))
        return cls(
            hours=hours,
            shadow_price=shadow_price,
            lag=np.abs(hours[:, None] - hours).astype(np.int16),
            patterns=np.column_stack([*patterns, *splits]),
            step_hints=hints,
            shape_variances=_TYPICAL_VARIANCE * shapes,
            pattern_variances=np.array(variances),
            step_variance=_TYPICAL_VARIANCE,
            step_multiples=np.ones(len(hours)),
        )

    def covariance(self) -> FloatArray:
        """Binding hour x binding hour."""
        so_far = np.cumsum(self.step_variance * self.step_hints * self.step_multiples)
        matrix: FloatArray = (self.shape_variances @ SHAPES)[self.lag]
        matrix += np.minimum.outer(so_far, so_far)
        matrix += (self.patterns * self.pattern_variances) @ self.patterns.T
        return matrix

    def learnt(self, precision: FloatArray, weights: FloatArray, usual: FloatArray) -> "FactorPrior":
        """With variances nearer to those under which the prices are likeliest.

        `precision` is the inverse covariance of an hourly price series, and `weights` that times the prices,
        scaled so that a sum of squares over nodes is a mean. A constraint with few hours leans on the `usual`
        variance of each shape, given as a multiple of the level's.
        """
        price = self.shadow_price
        expected = precision[np.ix_(self.hours, self.hours)] * np.outer(price, price)
        own = weights[self.hours] * price[:, None]
        lag = self.lag.ravel()
        seen, due = (SHAPES @ np.bincount(lag, each.ravel(), len(_LAG)) for each in (own @ own.T, expected))

        trust = np.full(len(SHAPES), len(price) / (len(price) + 6))
        trust[0] = np.clip(self.shape_variances[0] * due[0], 0, 1) / 1.05
        toward = np.append(_TYPICAL_VARIANCE, usual[1:] * self.shape_variances[0])
        shapes = self.shape_variances * change(seen, due) ** trust
        shapes *= (toward / self.shape_variances) ** ((1 - trust) / 2)

        patterns = self.pattern_variances * change(
            ((self.patterns.T @ own) ** 2).sum(axis=1),
            (self.patterns * (expected @ self.patterns)).sum(axis=0),
        )
        step_seen = (np.cumsum(own[::-1], axis=0)[::-1] ** 2).sum(axis=1)
        step_due = np.cumsum((2 * np.triu(expected).sum(axis=1) - expected.diagonal())[::-1])[::-1]
        ordinary = np.where(self.step_multiples > 1, 0.0, self.step_hints)
        shared = float(change(step_seen @ ordinary, step_due @ ordinary))
        step_variance = float(np.clip(self.step_variance * shared, 1e-9, 10))
        multiples = singled_out(self.step_multiples, step_seen, step_due)
        multiples = np.where(
            self.step_multiples > 1, multiples * self.step_variance / step_variance, multiples
        )
        return FactorPrior(
            self.hours,
            price,
            self.lag,
            self.patterns,
            self.step_hints,
            np.clip(shapes, 1e-14, 10),
            np.clip(patterns, 1e-14, 10),
            step_variance,
            np.clip(multiples, 1.0, np.maximum(1.0, 1 / (step_variance * self.step_hints + _TINY))),
        )


def _beyond(values: FloatArray, blur: FloatArray) -> FloatArray:
    return np.where(np.abs(values) > blur, values, 0.0)
