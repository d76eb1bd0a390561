"""Constraints that the data cannot tell apart, and the shift factors that such constraints share."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from crrlens.arrays import FloatArray
from crrlens.rebuilding.estimate import MonthFit

# Two constraints are a group if both are this uncertain, and an error in one is offset in the other.
_GROUP_ERROR_SHARE, _GROUP_CORRELATION = 0.15, 0.35
# So are two whose shadow prices keep one ratio, however small the part of one of them.
_IN_PROPORTION = 1 - 1e-6
# And two that bind in the very same hours, if next to nothing is known of one.
_UNKNOWN_ERROR_SHARE = 0.3


def group_numbers(fit: MonthFit) -> FloatArray:
    """From 1, for the constraints that share a group; NaN for those that stand alone."""
    count = len(fit.binding)
    covariance = fit.error_covariance[:count, :count]
    spread, doubtful = np.sqrt(covariance.diagonal()), fit.error_share[:count] > _GROUP_ERROR_SHARE
    linked = np.abs(covariance) > _GROUP_CORRELATION * np.outer(spread, spread)
    linked &= np.outer(doubtful, doubtful)
    direction = fit.shadow_price / np.linalg.norm(fit.shadow_price, axis=0)
    linked |= np.abs(direction.T @ direction) > _IN_PROPORTION
    spell = pd.factorize(np.array([fit.hours(number).tobytes() for number in range(count)], object))[0]
    linked |= (spell[:, None] == spell) & (fit.error_share[:count] > _UNKNOWN_ERROR_SHARE)
    group = connected_components(linked, directed=False)[1]
    shared = np.bincount(group)[group] > 1
    numbers = np.full(count, np.nan)
    numbers[shared] = pd.factorize(group[shared])[0] + 1
    return numbers


def pooled_factors(fit: MonthFit) -> dict[int, FloatArray]:
    """Binding hour x node factors, for the members of a group that bind in the very same hours.

    Prices give only their joint congestion, and whatever split the fit makes of it follows noise. Each member
    gets the joint pattern, in proportion to its published value or else to its shadow price. That is right for
    one line under two contingencies. Members that the CRRs load in opposite directions are left as fitted.
    """
    pooled: dict[int, FloatArray] = {}
    for members in _twins(fit):
        hours = fit.hours(members[0])
        price = fit.shadow_price[hours][:, members]
        notional = fit.month.notional_usd[hours][:, fit.binding[members]]
        if np.ptp(np.sign(np.nansum(notional, axis=0))) == 2:
            continue
        part = np.abs(np.where((np.abs(notional) > 0).all(axis=1, keepdims=True), notional, price))
        per_dollar = part / part.sum(axis=1, keepdims=True) / price
        joint = np.sum([price[:, [n]] * fit.factors(number) for n, number in enumerate(members)], axis=0)
        pooled |= {number: joint * per_dollar[:, [n]] for n, number in enumerate(members)}
    return pooled


def _twins(fit: MonthFit) -> Iterator[list[int]]:
    alike: dict[tuple[float, bytes], list[int]] = {}
    for number, group in enumerate(group_numbers(fit).tolist()):
        if not np.isnan(group):
            alike.setdefault((group, fit.hours(number).tobytes()), []).append(number)
    return (members for members in alike.values() if len(members) > 1)
