"""A month's lots as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.settlement.clock import Clock, codes_in
from crrlens.settlement.kernels import Kernels, kernels_for


@dataclass(frozen=True, eq=False)
class LotArrays:
    """`crr` and `unit` number runs of lots. A unit bears its offsets as one.

    Lots of `tier` 1 are paid before those of tier 0. `held` lots are paid; of those, the `from_rent` ones
    come under the funding rule. A lot's value times its `sold_sign` is the value of the CRR that it sold.
    """

    lots: pd.DataFrame
    source: IntArray
    sink: IntArray
    first_slot: IntArray
    end_slot: IntArray
    mw: FloatArray
    is_option: BoolArray
    held: BoolArray
    from_rent: BoolArray
    sold_sign: FloatArray
    crr: IntArray
    unit: IntArray
    tier: IntArray

    @classmethod
    def of(
        cls, lots: pd.DataFrame, clock: Clock, nodes: pd.Index, *, by_portfolio: bool, allocated_first: bool
    ) -> "LotArrays":
        is_option = (lots["hedge_type"] == "option").to_numpy(copy=True)
        tier = ((lots["origin"] != "auction").to_numpy() & allocated_first).astype(np.int64)
        crr, holder = _runs(lots["crr_id"].array), _runs(lots["holder"].array)
        portfolio = _runs(np.where(is_option, -1 - crr, 2 * holder + tier))
        first_slot, end_slot = clock.ranges(lots)
        return cls(
            lots=lots,
            source=codes_in(nodes, lots["source"]),
            sink=codes_in(nodes, lots["sink"]),
            first_slot=first_slot,
            end_slot=end_slot,
            mw=lots["mw"].to_numpy(copy=True),
            is_option=is_option,
            held=(lots["role"] == "held").to_numpy(copy=True),
            from_rent=(lots["funding"] == "rent").to_numpy(),
            sold_sign=np.select([lots["role"] == "sale", lots["sold_crr_id"] != ""], [1.0, -1.0], 0.0),
            crr=crr,
            unit=portfolio if by_portfolio else crr,
            tier=tier,
        )

    def __len__(self) -> int:
        return len(self.mw)

    def zeros(self, legs: int) -> FloatArray:
        """An amount of 0 for some legs. All constraints share the memory, so it must not be written to."""
        return self._zeros[:legs]

    @cached_property
    def _zeros(self) -> FloatArray:
        return np.zeros(len(self))

    @property
    def kernels(self) -> Kernels:
        return kernels_for(len(self))

    @cached_property
    def funded(self) -> BoolArray:
        return self.held & self.from_rent

    @cached_property
    def funded_mw(self) -> FloatArray:
        return self.mw * self.funded

    @cached_property
    def option_row(self) -> IntArray:
        """For an option, its place among the month's options."""
        return np.cumsum(self.is_option) - 1


def _runs(values: np.ndarray) -> IntArray:
    return np.append(0, np.cumsum(values[1:] != values[:-1]))[: len(values)]
