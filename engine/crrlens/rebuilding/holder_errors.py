"""The table `rebuild_errors` of one month: how far each holder's deficit may be from the truth.

Shift factors are drawn from the fit's own uncertainty, held to the published notional values, and the
published offsets are shared out again under each draw. One set of factors stands for each time of use.
The spread is widened where the fit to prices misses the published values by more than it expects.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from crrlens.arrays import FloatArray
from crrlens.rebuilding.estimate import MonthFit
from crrlens.rebuilding.public_month import PublicMonth

DRAWS = 48
# A 90% range reaches this many of the draws' standard deviations, and in quadrature this many more for each
# time that the published values are missed by more than the fit expects. A normal error would need 1.64 and 0.
# These, and the reach for a constraint's own gap, were fitted on benchmarks/hard_markets.py, seeds below 400.
_REACH = {"portfolio": (2.7, 1.0), "crr": (2.9, 2.0)}
_REACH_OF_GAP = 0.6
_MOST_SURPRISE = 30.0
_REACH_OF_INVENTORY = 1.2
# Who would bear an unpublished deficit is itself uncertain.
_REACH_OF_UNPUBLISHED = 1.25
# Constraints that between them hold this little of the uncertainty are not drawn.
_NEGLIGIBLE = 0.02


@dataclass(frozen=True, eq=False)
class _Units:
    """What bears offsets as one. `injections` is unit x node for each time of use, `owner` holder x unit."""

    injections: list[sparse.csr_array]
    owner: sparse.csr_array

    def deficits(self, factors: FloatArray, errors: FloatArray, offset_usd: FloatArray) -> FloatArray:
        """Holder x draw, from time of use x node factors, node x draw errors and the offset by time of use."""
        net = np.zeros((self.owner.shape[1], errors.shape[1]), np.float32)
        for injections, own, usd in zip(self.injections, factors, offset_usd, strict=True):
            if usd:
                flow = np.maximum(injections @ (own[:, None] + errors).astype(np.float32), 0)
                flow *= (-usd / np.maximum(flow.sum(axis=0), 1e-6)).astype(np.float32)
                net += flow
        by_holder: FloatArray = (self.owner @ np.maximum(net, 0)).astype(np.float64)
        return by_holder


def _units(month: PublicMonth, unit: str) -> _Units:
    lots = month.holdings
    holder = lots.holder.codes.astype(np.int64)
    alone = lots.is_option | (unit == "crr")
    number = pd.factorize(np.where(alone, -1 - np.arange(len(holder)), holder))[0]
    count = number.max() + 1
    injections = []
    for period in range(month.period.max() + 1):
        mw = lots.mw * lots.live[:, month.period == period].mean(axis=1)[lots.schedule]
        injections.append(lots.injections(number, count, mw, len(month.nodes)).astype(np.float32))
        injections[-1].eliminate_zeros()
    owner = holder[np.unique(number, return_index=True)[1]]
    return _Units(injections, sparse.csr_array((np.ones(count, np.float32), (owner, np.arange(count)))))


def holder_errors(
    fit: MonthFit, factors: Sequence[FloatArray], unexplained_share: FloatArray, *, every_crr: bool
) -> pd.DataFrame:
    """`factors` are each constraint's by time of use and node. Congestion left unexplained may have bent them.

    Without `every_crr`, a gap to a constraint's published value may be that of CRRs that would bear a part.
    """
    month = fit.month
    in_period = 1.0 * (month.period == np.arange(month.period.max() + 1)[:, None])
    offset_usd = in_period @ np.nan_to_num(month.offset_usd[:, fit.binding])
    short_usd = np.maximum(-offset_usd, 0).sum(axis=0)
    doubt = short_usd * fit.error_share[: len(factors)]
    order = np.argsort(doubt)
    drawn = order[np.cumsum(doubt[order]) > _NEGLIGIBLE * doubt.sum()]
    errors = _draws(fit, drawn)
    none = np.zeros((len(month.nodes), 1))
    gap_share, surprises = np.array([_miss(fit, number) for number in range(len(factors))]).T
    too_much = np.sign(
        np.nansum(fit.fitted_notional_usd[:, : len(factors)] - month.notional_usd[:, fit.binding], axis=0)
    )
    of_inventory = _REACH_OF_INVENTORY * gap_share * too_much * (not every_crr)
    surprise = np.average(surprises**2, weights=doubt) if doubt.any() else 1.0

    tables = []
    for unit, (plain, per_surprise) in _REACH.items():
        units = _units(month, unit)
        deficits = np.zeros((units.owner.shape[0], len(factors)))
        moves = np.zeros((len(deficits), DRAWS))
        for number in np.flatnonzero(short_usd).tolist():
            own = units.deficits(factors[number], none, offset_usd[:, number])
            deficits[:, number] = own[:, 0]
            if number in errors:
                moves += units.deficits(factors[number], errors[number], offset_usd[:, number]) - own
        variance = (plain**2 + per_surprise**2 * surprise) * (moves**2).mean(axis=1)
        variance += _REACH_OF_GAP**2 * deficits**2 @ (gap_share**2 + unexplained_share**2)
        sides = {
            name: np.sqrt(variance + (deficits @ np.maximum(sign * of_inventory, 0)) ** 2)
            for name, sign in (("error_below_usd", -1), ("error_above_usd", 1))
        }
        unpublished = _unpublished_usd(fit, units, factors, in_period, offset_usd)
        tables.append(
            pd.DataFrame(
                {
                    "holder": month.holdings.holder.categories,
                    "unit": unit,
                    **sides,
                    "unpublished_usd": unpublished,
                }
            )
        )
    return pd.concat(tables, ignore_index=True)


def _miss(fit: MonthFit, number: int) -> tuple[float, float]:
    """By how much the fit to prices misses the CRRs' published flow: as a share of it, and in standard errors."""
    month, hours, average = fit.month, fit.hours(number), fit.averages[number]
    price, published = fit.shadow_price[hours, number], month.notional_usd[hours, fit.binding[number]]
    miss_mw, flow_mw = (
        average @ np.abs(np.nan_to_num(usd / price))
        for usd in (fit.fitted_notional_usd[hours, number] - published, published)
    )
    injection = average @ month.injection_mw[hours]
    error_mw = np.sqrt(
        fit.error_covariance[number, number] * injection @ fit.error_shape(number).times(injection)
    )
    return min(miss_mw / (flow_mw + 1e-9), 1.0), float(
        np.clip(miss_mw / (error_mw + 1e-12), 1, _MOST_SURPRISE)
    )


def _draws(fit: MonthFit, numbers: np.ndarray) -> dict[int, FloatArray]:
    """Node x draw errors of some constraints, in the congested direction. They leave the CRRs' flow as it is."""
    month, rng = fit.month, np.random.default_rng(0)
    if not len(numbers):
        return {}
    covariance = fit.error_covariance[np.ix_(numbers, numbers)]
    spread = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    shapes = [fit.error_shape(number) for number in numbers]
    mixed = np.tensordot(spread[:, None] * root, np.array([shape.draw(rng, DRAWS) for shape in shapes]), 1)
    draws = {}
    for number, shape, errors in zip(numbers.tolist(), shapes, mixed, strict=True):
        injection = fit.averages[number] @ month.injection_mw[fit.hours(number)]
        way = shape.times(injection)
        held = errors - np.outer(errors @ injection, way) / max(float(injection @ way), 1e-150)
        draws[number] = held.T * np.sign(fit.averages[number] @ fit.smoothed.priors[number].shadow_price)
    return draws


def _unpublished_usd(
    fit: MonthFit, units: _Units, factors: Sequence[FloatArray], in_period: FloatArray, offset_usd: FloatArray
) -> FloatArray:
    """By holder, the deficit if the value without a published offset fared like the worst of the rest."""
    month, none = fit.month, np.zeros((len(fit.month.nodes), 1))
    published = month.notional_usd[:, fit.binding]
    value = np.nansum(np.abs(published), axis=0)
    large = value >= 0.01 * value.sum()
    worst = np.clip((-offset_usd.sum(axis=0)[large] / value[large]).max(initial=0), 0.3, 1.0)

    bare = np.abs(fit.fitted_notional_usd) * month.on_published_day[:, None]
    bare[:, : len(factors)] *= np.isnan(published)
    usd = np.zeros(units.owner.shape[0])
    for number in np.flatnonzero(bare.any(axis=0)).tolist():
        if number < len(factors):
            own = factors[number]
        else:
            # The unnamed constraint's price has the sign of the CRRs' value, and its factors that of their flow.
            sign = np.sign(fit.smoothed.priors[number].shadow_price.sum())
            own = np.tile(sign * fit.levels[number], (len(in_period), 1))
        usd += units.deficits(own, none, -worst * in_period @ bare[:, number])[:, 0]

    # A constraint that binds only in hours without prices has no factors, so its deficit could be anyone's.
    unshared = sum(
        max(-offset_usd[:, number].sum(), 0.0) for number, own in enumerate(factors) if not own.any()
    )
    mw = np.bincount(month.holdings.holder.codes, month.holdings.mw)
    total: FloatArray = _REACH_OF_UNPUBLISHED * usd + unshared * np.minimum(3 * mw / mw.sum(), 1.0)
    return total
