"""An offer curve: points of MW and price, in CAISO's steps of 0.001 MW and $0.01."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

MOST_POINTS = 20
MW_DECIMALS, PRICE_DECIMALS = 3, 2
EXAMPLE = "0@832; 10@900; 15@1200"
_FLOAT_DUST = 1e-6


class CurvePoint(NamedTuple):
    mw: float
    usd_per_mw: float


Curve = list[CurvePoint]


def whole_steps_mw(mw: np.ndarray) -> np.ndarray:
    """Rounded down, so that no more is offered than is held."""
    steps: np.ndarray = np.floor(mw * 10**MW_DECIMALS + _FLOAT_DUST) / 10**MW_DECIMALS
    return steps


def whole_cents(usd: np.ndarray) -> np.ndarray:
    """Rounded up, so that no price falls below break-even."""
    cents: np.ndarray = np.ceil(usd * 10**PRICE_DECIMALS - _FLOAT_DUST) / 10**PRICE_DECIMALS + 0.0
    return cents


def straight(mw: float, first_usd_per_mw: float, last_usd_per_mw: float) -> Curve:
    return [CurvePoint(0.0, first_usd_per_mw), CurvePoint(mw, last_usd_per_mw)] if mw > 0 else []


def as_text(curve: Curve) -> str:
    return "; ".join(
        f"{point.mw:.3f}".rstrip("0").rstrip(".") + f"@{point.usd_per_mw:z.2f}" for point in curve
    )


def parse(text: str) -> Curve:
    """Raises `ValueError`, with a sentence for the user, unless the text is empty or a sound curve."""
    try:
        pairs = [tuple(map(float, part.split("@"))) for part in text.split(";") if part.strip()]
        curve = [CurvePoint(round(mw, MW_DECIMALS), round(usd, PRICE_DECIMALS)) for mw, usd in pairs]
    except ValueError:
        raise ValueError("The curve cannot be read.") from None
    if not curve:
        return curve
    if not all(math.isfinite(value) for point in curve for value in point):
        raise ValueError("The curve cannot be read.")
    if not 2 <= len(curve) <= MOST_POINTS:
        raise ValueError(f"A curve has 2 to {MOST_POINTS} points, and this one has {len(curve)}.")
    if curve[0].mw != 0:
        raise ValueError("The curve does not start at 0 MW.")
    if any(after.mw < before.mw for before, after in pairwise(curve)) or curve[-1].mw == 0:
        raise ValueError("The MW of the curve do not rise.")
    if any(after.usd_per_mw < before.usd_per_mw for before, after in pairwise(curve)):
        raise ValueError("The price falls along the curve, and a seller's must not.")
    return curve


def sold_mw(text: str, usd_per_mw: float) -> float:
    """How much of a curve clears at a price."""
    mw, prices = zip(*parse(text), strict=True)
    return float(np.interp(usd_per_mw, prices, mw, left=0.0))


def stretch(curve: Curve, from_mw: float, to_mw: float) -> Curve:
    """The part of a curve between two quantities, starting again from 0 MW."""
    points: Curve = []
    for before, after in pairwise(curve):
        start, end = max(before.mw, from_mw), min(after.mw, to_mw)
        if end - start > _FLOAT_DUST:
            prices = np.interp([start, end], [before.mw, after.mw], [before.usd_per_mw, after.usd_per_mw])
            points += [
                CurvePoint(round(mw - from_mw, MW_DECIMALS), round(usd, PRICE_DECIMALS))
                for mw, usd in zip((start, end), prices.tolist(), strict=True)
            ]
    return list(dict.fromkeys(points))
