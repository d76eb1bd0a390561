"""The signs of published shadow prices and offsets. `docs/files.md` gives the evidence."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from crrlens.readers.layouts.layout import Layout
from crrlens.tables.diagnostics import Diagnostics

SHADOW_PRICE = "shadow_price_usd_per_mwh"
_ELEMENT = re.compile(r".*_(BR|XF|PS)_.*|(?![67]\d{3}[-_])\d+_.*(?<!_NG)", re.IGNORECASE)
_CLEAR_SHARE, _CLEAR_RATIO, _SMALL_PART, _FEWEST_SHORTFALLS = 2 / 3, 3, 0.2, 0.05


def with_our_signs(frame: pd.DataFrame, layout: Layout, file: str, diagnostics: Diagnostics) -> pd.DataFrame:
    """An intertie or a nomogram binds in one direction only, so its price's sign says nothing of direction.

    A line or a transformer can bind either way, and keeps its sign.
    """
    if layout.report not in ("PRC_CNSTR", "PRC_NOMOGRAM") or not (frame[SHADOW_PRICE] < 0).any():
        return frame
    one_way = frame[SHADOW_PRICE] < 0
    if layout.report == "PRC_NOMOGRAM":
        elements = [name for name in frame["constraint_id"].cat.categories if _ELEMENT.fullmatch(name)]
        one_way &= ~frame["constraint_id"].isin(elements)
    if one_way.any():
        what = "an intertie" if layout.report == "PRC_CNSTR" else "a nomogram"
        diagnostics.inform(
            f"{file}: OASIS gives the shadow price of {what} as a negative number. It was read as positive, "
            "with flow and shift factors pointing the way that the limit does."
        )
    return frame.assign(**{SHADOW_PRICE: frame[SHADOW_PRICE].mask(one_way, -frame[SHADOW_PRICE])})


@dataclass
class OffsetSigns:
    """CAISO does not say which sign a shortfall has, so a file's own numbers must.

    Notional value plus offset is the congestion rent, which is not negative. Where that holds with either
    sign, most offset dollars are taken to be shortfalls.
    """

    _sums: defaultdict[Any, float] = field(default_factory=lambda: defaultdict(float))

    def add(self, frame: pd.DataFrame) -> None:
        notional, offsets = (np.nan_to_num(frame[name].to_numpy()) for name in ("notional_usd", "offset_usd"))
        self._sums["notional"] += notional.sum()
        self._sums["negative"] -= offsets[offsets < 0].sum()
        self._sums["positive"] += offsets[offsets > 0].sum()
        for signs in product((1, -1), repeat=2):  # the negative rent that each pair of signs would leave
            self._sums[signs] -= np.minimum(signs[0] * notional + signs[1] * offsets, 0).sum()

    def reversed_columns(
        self, file: str, files: Collection["OffsetSigns"], diagnostics: Diagnostics
    ) -> list[str]:
        """A quiet day proves little, so all the `files` are judged as one wherever that is clear."""
        own = self._sums
        pool = {key: sum(each._sums[key] for each in files) for key in own}
        is_minor = abs(own["notional"]) < _SMALL_PART * abs(pool["notional"])
        sums = pool if is_minor else own
        # CRRs that are net counterflow also add up to less than 0, but leave no negative rent.
        sign = -1 if sums["notional"] < 0 and sums[1, 1] > -0.5 * sums["notional"] else 1
        if sign < 0:
            diagnostics.warn(
                f"{file}: Its notional values add up to less than 0, as if from the ISO's side. Their sign was "
                "reversed, so that what is owed to holders is positive."
            )
        columns = ["notional_usd"] if sign < 0 else []
        if not own["positive"] + own["negative"]:
            return columns
        is_pooled = len(files) > 1 and abs(_positive_share(pool) - 0.5) >= 0.5 - _SMALL_PART
        reverse, why = _by_rent(own, sign) or _by_rent(pool, sign) or _by_share(pool if is_pooled else own)
        start = f"{file}: CAISO does not document the sign of an offset. {why}"
        if reverse:
            diagnostics.warn(
                f"{start}, so a shortfall was taken to be positive there, and the sign was reversed. If that is "
                "wrong, rename the columns as in the template."
            )
        elif reverse is None:
            diagnostics.warn(
                f"{start}, which does not settle it. A shortfall was taken to be negative, as in CAISO's "
                "monthly reports: check a few rows."
            )
        else:
            diagnostics.inform(f"{start}, so a shortfall was taken to be negative, and the sign was kept.")
        return [*columns, "offset_usd"] if reverse else columns


Verdict = tuple[bool | None, str]
"""Whether to reverse the offsets, if that is settled, and why."""


def _positive_share(sums: Mapping[Any, float]) -> float:
    return sums["positive"] / (sums["positive"] + sums["negative"])


def _by_rent(sums: Mapping[Any, float], notional_sign: int) -> Verdict | None:
    kept, reversed_ = sums[notional_sign, 1], sums[notional_sign, -1]
    if reversed_ > _CLEAR_RATIO * kept + 1:
        return False, f"Reversed, the offsets would leave ${reversed_:,.0f} of negative rent"
    if kept > _CLEAR_RATIO * reversed_ + 1 and _positive_share(sums) > _FEWEST_SHORTFALLS:
        return True, f"As they stand, the offsets would leave ${kept:,.0f} of negative rent"
    return None


def _by_share(sums: Mapping[Any, float]) -> Verdict:
    share = _positive_share(sums)
    is_clear = max(share, 1 - share) >= _CLEAR_SHARE
    most = (
        f"{share:.0%} of the dollars are positive"
        if share > 0.5
        else f"{1 - share:.0%} of the dollars are negative"
    )
    return bool(share > 0.5) if is_clear else None, f"Of the offsets, {most}"
