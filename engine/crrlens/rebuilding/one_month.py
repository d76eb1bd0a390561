"""Rebuilding one month: its shadow prices, flows and shift factors, and the tables of how well they fit."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray
from crrlens.rebuilding.estimate import MonthFit, fit_month, matched
from crrlens.rebuilding.factor_table import MonthFactors, rounded
from crrlens.rebuilding.fit_table import fit_table
from crrlens.rebuilding.groups import group_numbers, pooled_factors
from crrlens.rebuilding.holder_errors import holder_errors
from crrlens.rebuilding.public_month import PublicMonth
from crrlens.rebuilding.unpublished import value_gap_usd, with_names_matched
from crrlens.settlement.columns import CONSTRAINT
from crrlens.tables.calendar import month_dates

# The CRRs count as the market's if their value on the typical constraint is this near the published one.
MOST_INVENTORY_GAP = 0.1
# Where their total at the prices points to a constraint that no report names, the fit may be this far off.
_MOST_FITTING_GAP = 0.3
_CLOSING_SHARE = 0.002
_MOST_VALUE_WITHOUT_PRICES = 0.5


class MonthOutcome(StrEnum):
    """Whether a month has flows, and so rent and deficits; or else why not."""

    FUNDED = "funded"
    NO_OFFSETS = "no offsets"
    NO_CRRS = "no CRRs"
    OTHER_CRRS = "not the market's CRRs"
    FEW_PRICES = "days without prices"


@dataclass(frozen=True, eq=False)
class RebuiltMonth:
    """`renamed` has a row for each published offset that belongs to a constraint of another name.

    `value_ratio` is the CRRs' value on the typical constraint over the published one. Their total at the prices
    exceeds the published total by `value_gap_share`, which suggests missing CRRs; or by `unnamed_usd`, which
    suggests constraints that no report names.
    """

    month: str
    outcome: MonthOutcome
    constraints: pd.DataFrame
    factors: MonthFactors
    fit: pd.DataFrame
    errors: pd.DataFrame
    renamed: pd.DataFrame
    value_ratio: float
    value_gap_share: float
    days_without_offsets: int
    unnamed_usd: float
    unpriced_mw_share: float


def rebuild_month(given: PublicMonth, *, whole_market: bool | None) -> RebuiltMonth:
    """Unless `whole_market` says whether the CRRs are all of the market's, the published values decide."""
    month, moves = with_names_matched(given)
    fit = fit_month(month)
    ratio, gap = _against_published(fit)
    net_gap, gross_gap = _gap_shares(month)
    every_crr = gross_gap < _CLOSING_SHARE or (fit.has_unnamed and gap < _MOST_FITTING_GAP)
    looks_whole = every_crr or gap <= MOST_INVENTORY_GAP
    outcome = _outcome(fit, looks_whole if whole_market is None else whole_market)
    funded = outcome is MonthOutcome.FUNDED

    rows, units, by_period = [], [], []
    explained, pooled = np.zeros(month.prices.shape), pooled_factors(fit)
    for number, key in enumerate(fit.binding):
        hours, factors = fit.hours(number), pooled[number] if number in pooled else fit.factors(number)
        price = fit.shadow_price[hours, number]
        explained[hours] += price[:, None] * factors
        if funded:
            factors = matched(fit, number, factors, every_crr=every_crr)
            by_period.append(_by_period(fit, number, factors))
        if fit.inferred[hours, number].all():
            # Only the product of the two is known. An intertie's own factor is 1, so that sets the unit.
            unit = np.sign(price) * np.maximum(np.abs(factors).max(axis=1), 1e-9)
            price, factors = price * unit, factors / unit[:, None]
        injection = month.injection_mw[hours]
        flow = np.einsum("hn,hn->h", factors, injection) + np.nan_to_num(month.offset_usd[hours, key]) / price
        rows.append(
            (
                hours,
                np.full(len(hours), key),
                price,
                np.where(funded & month.on_published_day[hours], flow, np.nan),
            )
        )
        units.append(rounded(factors, injection))

    hour, key, price, flow = (np.concatenate(each) for each in zip(*rows, strict=True))
    keys = _named(month, hour, key)
    dates = dict(zip(("start_date", "end_date"), month_dates(month.month), strict=True))
    fits = fit_table(fit, explained, compare=outcome not in (MonthOutcome.NO_CRRS, MonthOutcome.OTHER_CRRS))
    unexplained = fits["unexplained_share"].fillna(0.0).clip(upper=1.0).to_numpy()
    errors = holder_errors(fit, by_period, unexplained, every_crr=every_crr) if funded else pd.DataFrame()
    return RebuiltMonth(
        month=month.month,
        outcome=outcome,
        constraints=keys.assign(shadow_price_usd_per_mwh=price, flow_mw=flow),
        factors=MonthFactors(keys, month.nodes, *(np.concatenate(each) for each in zip(*units, strict=True))),
        fit=fits.assign(**dates),
        errors=errors.assign(**dates),
        renamed=_named(month, moves["hour"].to_numpy(), moves["old"].to_numpy()).join(
            _named(month, moves["hour"].to_numpy(), moves["new"].to_numpy())[CONSTRAINT].add_prefix("new_")
        ),
        value_ratio=ratio,
        value_gap_share=0.0 if every_crr else net_gap,
        days_without_offsets=month.hours["date"][hour[~month.on_published_day[hour]]].nunique(),
        unnamed_usd=float(fit.fitted_notional_usd[month.on_published_day, -1].sum())
        if fit.has_unnamed
        else 0.0,
        unpriced_mw_share=month.holdings.unpriced_mw_share,
    )


def _named(month: PublicMonth, hour: np.ndarray, key: np.ndarray) -> pd.DataFrame:
    names = month.keys.take(key).reset_index(drop=True)
    names.insert(0, "interval_start", month.hours["interval_start"].array[hour])
    return names


def _against_published(fit: MonthFit) -> tuple[float, float]:
    """Our notional value over the published one, and its distance from 1: the medians, by published value."""
    published = fit.month.notional_usd[:, fit.binding]
    sign = np.where(fit.smoothed.priced[:, None], np.nan_to_num(np.sign(published)), 0.0)
    theirs, ours = (
        np.nansum(published * sign, axis=0),
        (fit.fitted_notional_usd[:, : len(fit.binding)] * sign).sum(axis=0),
    )
    # Only a group's total is known.
    group = group_numbers(fit)
    member = pd.factorize(np.where(np.isnan(group), -np.arange(len(group)), group))[0]
    theirs, ours = np.bincount(member, theirs), np.bincount(member, ours)
    if not theirs.any():
        return np.nan, np.inf
    ratio, weights = ours[theirs > 0] / theirs[theirs > 0], theirs[theirs > 0]
    middle, gap = (
        float(np.quantile(each, 0.5, weights=weights, method="inverted_cdf"))
        for each in (ratio, np.abs(ratio - 1))
    )
    return middle, gap


def _gap_shares(month: PublicMonth) -> tuple[float, float]:
    """The CRRs' value at the prices less the published total, over that: net, and hour by hour. NaN if unknown.

    No estimate enters this.
    """
    gap = value_gap_usd(month)
    told = ~np.isnan(gap)
    gross = np.nansum(np.abs(month.notional_usd[told]))
    return (gap[told].sum() / gross, np.abs(gap[told]).sum() / gross) if gross else (np.nan, np.nan)


def _outcome(fit: MonthFit, whole_market: bool) -> MonthOutcome:
    month = fit.month
    if not month.published.any():
        return MonthOutcome.NO_OFFSETS
    if not len(month.holdings.mw):
        return MonthOutcome.NO_CRRS
    published = np.nansum(np.abs(month.notional_usd), axis=1)
    if published[~fit.smoothed.priced].sum() > _MOST_VALUE_WITHOUT_PRICES * published.sum():
        return MonthOutcome.FEW_PRICES
    return MonthOutcome.FUNDED if whole_market else MonthOutcome.OTHER_CRRS


def _by_period(fit: MonthFit, number: int, factors: FloatArray) -> FloatArray:
    """Time of use x node: the average factors, in the congested direction."""
    prior, period = fit.smoothed.priors[number], fit.month.period
    weights = (period[prior.hours] == np.arange(period.max() + 1)[:, None]) * (fit.averages[number] + 1e-12)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    means: FloatArray = (weights * np.sign(prior.shadow_price)) @ factors
    return means
