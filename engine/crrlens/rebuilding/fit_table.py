"""The table `rebuild_fit` of one month."""

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray
from crrlens.rebuilding.estimate import MonthFit
from crrlens.rebuilding.groups import group_numbers


def fit_table(fit: MonthFit, explained: FloatArray, *, compare: bool) -> pd.DataFrame:
    """`explained` is the hour x node congestion of the named constraints. `compare` needs the market's CRRs.

    An hour counts for a constraint by its part of the hour's congestion.
    """
    month, count = fit.month, len(fit.binding)
    size = np.abs(fit.shadow_price) * fit.levels[:count].std(axis=1) * fit.smoothed.priced[:, None]
    part = _over(size, size.sum(axis=1, keepdims=True), 0.0)
    actual, missed, left = (
        each - np.median(each, axis=1, keepdims=True)
        for each in (
            fit.smoothed.congestion,
            fit.smoothed.held_out_misses,
            fit.smoothed.congestion - explained,
        )
    )
    hours = (fit.shadow_price != 0).sum(axis=0)
    r2 = 1 - _over((missed**2).sum(axis=1) @ part, (actual**2).sum(axis=1) @ part)

    published, ours = month.notional_usd[:, fit.binding], fit.fitted_notional_usd[:, :count]
    covered = ~np.isnan(published)
    comparable = covered.any(axis=0) & compare
    gaps = _over(np.nansum(np.abs(ours - published), axis=0), np.nansum(np.abs(published), axis=0))
    return month.keys.take(fit.binding).assign(
        hours_binding=hours,
        hours_inferred=fit.inferred.sum(axis=0),
        r2_held_out=np.where(hours > 1, r2, np.nan),
        unexplained_share=_over(np.abs(left).sum(axis=1) @ part, np.abs(actual).sum(axis=1) @ part),
        factor_error_share=np.where(part.any(axis=0), fit.error_share[:count], 1.0),
        fitted_notional_usd=np.where(comparable, (ours * covered).sum(axis=0), np.nan),
        published_notional_usd=np.where(covered.any(axis=0), np.nansum(published, axis=0), np.nan),
        notional_error_share=np.where(comparable, gaps, np.nan),
        uncovered_usd=(ours * ~covered)[month.on_published_day].sum(axis=0)
        if len(month.holdings.mw)
        else np.nan,
        group_number=group_numbers(fit),
    )


def _over(top: FloatArray, bottom: FloatArray, otherwise: float = np.nan) -> FloatArray:
    ratio: FloatArray = np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom > 0)
    return ratio
