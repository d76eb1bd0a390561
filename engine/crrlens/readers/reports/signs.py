"""The signs of published shadow prices and offsets. `docs/files.md` gives the evidence."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.readers.layouts.layout import Layout
from crrlens.tables.diagnostics import Diagnostics, counted

SHADOW_PRICE = "shadow_price_usd_per_mwh"
_ELEMENT = re.compile(r".*_(BR|XF|PS)_.*|(?![67]\d{3}[-_])\d+_.*(?<!_NG)", re.IGNORECASE)
_CLEAR_SHARE = 2 / 3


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
    """CAISO does not say which sign a shortfall has. Most offset dollars are shortfalls, in any month."""

    _notional: float = 0.0
    _negative: float = 0.0
    _positive: float = 0.0
    _rows: int = 0

    def add(self, frame: pd.DataFrame) -> None:
        offsets = frame["offset_usd"].to_numpy()
        self._notional += frame["notional_usd"].sum()
        self._negative -= offsets[offsets < 0].sum()
        self._positive += offsets[offsets > 0].sum()
        self._rows += int(np.count_nonzero(np.nan_to_num(offsets)))

    def reversed_columns(self, file: str, diagnostics: Diagnostics) -> list[str]:
        columns = []
        if self._notional < 0:
            columns.append("notional_usd")
            diagnostics.warn(
                f"{file}: Its notional values add up to less than 0, as if from the ISO's side. Their sign was "
                "reversed, so that what is owed to holders is positive."
            )
        if not self._rows:
            return columns
        share = self._positive / (self._positive + self._negative)
        evidence = (
            f"{file}: CAISO does not document the sign of an offset. In {counted(self._rows, 'offset')}"
        )
        if share >= _CLEAR_SHARE:
            columns.append("offset_usd")
            diagnostics.warn(
                f"{evidence}, {share:.0%} of the dollars are positive, so a shortfall was taken to be positive "
                "there, and the sign was reversed. If they are surpluses, rename the columns as in the template."
            )
        elif 1 - share >= _CLEAR_SHARE:
            diagnostics.inform(
                f"{evidence}, {1 - share:.0%} of the dollars are negative, so a shortfall was taken to be "
                "negative, and the sign was kept."
            )
        else:
            diagnostics.warn(
                f"{evidence}, {share:.0%} of the dollars are positive, which does not settle it. A shortfall was "
                "taken to be negative, as in CAISO's monthly reports: check a few rows."
            )
        return columns
