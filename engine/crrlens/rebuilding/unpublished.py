"""Constraints that one report has and another lacks, and congestion that no report names."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray
from crrlens.readers.layouts.published import EXPORT
from crrlens.rebuilding.public_month import PublicMonth

# A typical flow. It only sets the unit of a shadow price that is inferred from dollars.
_NOMINAL_MW = 500.0
_NEGLIGIBLE_SHARE = 0.001
_LARGEST_CONSTRAINTS = 30


def with_names_matched(month: PublicMonth) -> tuple[PublicMonth, pd.DataFrame]:
    """Move offsets without a shadow price to the constraint that binds in their hours without an offset.

    The two reports may spell a constraint differently, and the offsets do not give an intertie's direction.
    Returns the month, and a row for each move: `hour`, and the constraints' numbers `old` and `new`.
    """
    orphans, bare = month.published & (month.shadow_price == 0), ~month.published & (month.shadow_price != 0)
    element = (
        month.keys["constraint_id"].str.removesuffix(EXPORT).str.replace(r"\W", "", regex=True).str.upper()
    )
    notional, offset = month.notional_usd.copy(), month.offset_usd.copy()
    moves = [pd.DataFrame({"hour": [], "old": [], "new": []}, dtype=np.int64)]
    shared = orphans.T.astype(np.float64) @ bare
    for old, new in sorted(np.argwhere(shared > 0).tolist(), key=lambda pair: -shared[pair[0], pair[1]]):
        hours = np.flatnonzero(orphans[:, old] & bare[:, new])
        if element[old] == element[new]:
            same = len(hours) > 0
        else:
            same = len(hours) >= max(3, 0.9 * (orphans[:, old] | bare[:, new]).sum())
            same = same and _steady(notional[hours, old] / month.shadow_price[hours, new], month, hours)
        if same:
            for matrix in (notional, offset):
                matrix[hours, new], matrix[hours, old] = matrix[hours, old], np.nan
            orphans[hours, old] = bare[hours, new] = False
            moves.append(pd.DataFrame({"hour": hours, "old": old, "new": new}))
    return replace(month, notional_usd=notional, offset_usd=offset), pd.concat(moves, ignore_index=True)


def _steady(flow_mw: FloatArray, month: PublicMonth, hours: np.ndarray) -> bool:
    """Whether a flow stays near its median in each time of use, as the CRRs' flow on one constraint does."""
    usual = pd.Series(flow_mw).groupby(month.period[hours]).transform("median").to_numpy()
    return bool(np.median(np.abs(flow_mw - usual)) <= 0.1 * np.median(np.abs(usual)))


def completed_shadow_prices(month: PublicMonth, *, by_rent: bool) -> tuple[FloatArray, BoolArray]:
    """Hour x constraint shadow prices, with one for every published offset; and where they were inferred.

    The CRRs' flow hardly moves within a time of use, so their notional value is in proportion to the shadow
    price. Where their flow is slight or changes direction, the rent serves. `by_rent` always takes the
    rent, which is right where factors drift but the constraint's own flow stays at its limit.
    """
    prices, inferred = month.shadow_price.copy(), month.published & (month.shadow_price == 0)
    for number in np.flatnonzero(inferred.any(axis=0)):
        notional = month.notional_usd[:, number]
        rent = notional + month.offset_usd[:, number]
        one_way = np.abs(np.bincount(month.period, np.nan_to_num(notional))).sum()
        steady = one_way > max(0.9 * np.nansum(np.abs(notional)), 0.05 * np.nansum(np.abs(rent)))
        usd = notional if steady and not by_rent else rent
        usd = np.where(usd == 0, np.abs(notional) + np.abs(rent), usd)
        flow = pd.Series(usd / np.where(prices[:, number] == 0, np.nan, prices[:, number]))
        usual = flow.groupby(month.period).transform("median").fillna(flow.dropna().median())
        usual = usual.where(usual.abs() > 1e-3, _NOMINAL_MW).to_numpy()
        prices[:, number] = np.where(inferred[:, number], usd / usual, prices[:, number])
    return prices, inferred


def value_gap_usd(month: PublicMonth) -> FloatArray:
    """By hour, the CRRs' value at the prices less all published notional value. NaN where it cannot be told."""
    held = month.injection_mw != 0
    value = -np.where(held, month.prices * month.injection_mw, 0.0).sum(axis=1)
    comparable = month.published.any(axis=1) & ~((month.shadow_price != 0) & ~month.published).any(axis=1)
    quiet = ~month.published.any(axis=1) & ~month.shadow_price.any(axis=1) & month.published.any()
    return np.where(comparable | quiet, value - np.nansum(month.notional_usd, axis=1), np.nan)


def unnamed_shadow_price(month: PublicMonth) -> FloatArray:
    """By hour, a stand-in for the shadow price of constraints that no report names; 0 if there is no sign of any.

    With every CRR in hand, the value that the published constraints leave over is theirs. Missing CRRs leave a
    gap too, but one that rises and falls with the published values.
    """
    gap, gross = value_gap_usd(month), np.nansum(np.abs(month.notional_usd), axis=1)
    told = ~np.isnan(gap) & (gross > 0)
    # Rounding a price to the cent moves the value by about this much.
    rounding = 0.01 * np.linalg.norm(month.injection_mw, axis=1) * _in_cents(month.prices)
    gap = np.where(np.abs(gap) > _NEGLIGIBLE_SHARE * gross + rounding + 1, gap, 0.0)
    if not told.any() or np.abs(gap).sum() < _NEGLIGIBLE_SHARE * gross.sum():
        return np.zeros(len(gap))
    notional = np.nan_to_num(month.notional_usd[told])
    largest = notional[:, np.argsort(-np.abs(notional).sum(axis=0))[:_LARGEST_CONSTRAINTS]]
    terms = np.hstack([largest * (month.period[told, None] == each) for each in np.unique(month.period)])
    left = gap[told] - terms @ np.linalg.lstsq(terms, gap[told])[0]
    if left @ left < 0.1 * gap[told] @ gap[told] or gap.sum() < -0.5 * gross.sum():
        return np.zeros(len(gap))
    return gap / _NOMINAL_MW


def _in_cents(prices: FloatArray) -> bool:
    return bool(np.nanmax(np.abs(prices - prices.round(2))) < 1e-9)
