"""What both sets of kernels provide.

A *leg* is one lot on one constraint: `mw * (factors[source] - factors[sink])` over columns `lo` to `hi`.
`Places` holds those four numbers for each leg. A *unit* is a run of legs that bears its offsets as one.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from crrlens.arrays import BoolArray, FloatArray, IntArray

Places = NDArray[np.uint32]
Codes = NDArray[np.signedinteger[Any]]

# Less than these is rounding. Without them a portfolio that nets to nothing could bear a whole deficit.
FLOW_TOLERANCE_MW = 1e-8
PRICE_TOLERANCE = 1e-9

UNDATED = np.iinfo(np.int64).min
HOUR_US = 3_600_000_000


class Units(NamedTuple):
    """The legs on one constraint, by unit.

    `starts` has each unit's first leg and then the number of legs. `clawback_row` is each unit's row in
    `clawback_mw`, the MW clawed back by hour. Row 0 is for the units that have none.
    """

    factors: FloatArray
    places: Places
    mw: FloatArray
    starts: IntArray
    tier: IntArray
    clawback_row: IntArray
    clawback_mw: FloatArray


class UnitFlows(Protocol):
    def prevailing_mw(self) -> FloatArray:
        """For each of the two tiers and each hour, the sum over units of max(0, net flow)."""

    def net_offsets(self, rate: FloatArray, day: Places) -> tuple[FloatArray, FloatArray]:
        """Each leg's deficit when its unit's offsets net by hour, day and month, and each unit's net offset.

        `rate` is the offset in dollars per MW of prevailing flow, by tier and hour.
        """


class Kernels(Protocol):
    def place_factors(
        self,
        stamps_us: IntArray,
        names: tuple[Codes, Codes, Codes],
        values: FloatArray,
        block_of: IntArray,
        node_of: IntArray,
        column_of: IntArray,
        start_us: int,
        nodes: int,
    ) -> tuple[FloatArray, IntArray, Places, FloatArray, BoolArray]:
        """Lay the rows of `shift_factors` out as one dense node x hour matrix a constraint, end to end.

        Returns the matrices, where each starts, each node's row in each (0 is a row of zeros), the undated
        factors, and which columns had dated rows.
        """

    def find_legs(
        self,
        among: IntArray,
        source: IntArray,
        sink: IntArray,
        first_slot: IntArray,
        end_slot: IntArray,
        clawed: BoolArray,
        row_of: Places,
        column_at: IntArray,
    ) -> tuple[IntArray, Places]:
        """The lots with a flow or a clawback on a block, and their places."""

    def leg_values(
        self, factors: FloatArray, places: Places, mw: FloatArray, weights: FloatArray
    ) -> FloatArray:
        """Each leg's sum over hours of flow x weight."""

    def total_flow(self, factors: FloatArray, places: Places, mw: FloatArray) -> FloatArray:
        """The legs' flow in each hour, from their injections at each node."""

    def unit_flows(self, units: Units) -> UnitFlows:
        """The units' net flows, ready for the offset method."""

    def unexplained_values(
        self,
        prices: FloatArray,
        explained: FloatArray,
        modelled: BoolArray,
        places: Places,
        mw: FloatArray,
        is_option: BoolArray,
        counts: BoolArray,
    ) -> tuple[FloatArray, IntArray, FloatArray]:
        """Each lot's value beyond what constraints explain, its hours without a value, and the hourly total."""

    def add_to(self, totals: FloatArray, places: IntArray, values: FloatArray) -> None:
        """Add each value to the total at its place."""

    def add_rows_to(self, totals: FloatArray, places: IntArray, amounts: tuple[FloatArray, ...]) -> None:
        """`add_to` for several amounts, each with a column of `totals`. One more column counts them."""
