"""The flows of a month's lots on one constraint."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.settlement.blocks import Block
from crrlens.settlement.kernels.interface import Places, UnitFlows, Units
from crrlens.settlement.lot_arrays import LotArrays


@dataclass(frozen=True)
class Totals:
    """The funded lots' flow less clawback in each hour, and by tier the sum of the units' prevailing flow."""

    net_mw: FloatArray
    prevailing_mw: FloatArray

    def exchanged(self, old: "Totals", new: "Totals") -> "Totals":
        """The totals with one holder's part replaced."""
        return Totals(
            self.net_mw - old.net_mw + new.net_mw, self.prevailing_mw - old.prevailing_mw + new.prevailing_mw
        )


@dataclass(frozen=True, eq=False)
class Flows:
    """The *legs* on a block: the lots that touch it, in the book's order.

    `places` holds each leg's source row and sink row in `factors`, its first column and its end column. An
    option has a row of its own, which is 0 in the hours in which the option is worth nothing.
    """

    block: Block
    book: LotArrays
    lots: IntArray
    places: Places
    factors: FloatArray

    @classmethod
    def on(
        cls,
        block: Block,
        book: LotArrays,
        in_the_money: BoolArray,
        among: IntArray,
        *,
        untruncated: bool = False,
    ) -> "Flows":
        """`in_the_money` is option x slot; `among` are the lots to look at."""
        column_at = np.searchsorted(block.slots, np.arange(in_the_money.shape[1] + 1))
        clawed = np.zeros(len(book), bool)
        clawed[block.clawbacks.lot] = True
        lots, places = book.kernels.find_legs(
            among,
            book.source,
            book.sink,
            book.first_slot,
            book.end_slot,
            clawed,
            block.row_of_node,
            column_at,
        )
        factors = block.untruncated_factors if untruncated else block.factors
        if len(in_the_money) and len(options := np.flatnonzero(book.is_option[lots])):
            live = in_the_money[np.ix_(book.option_row[lots[options]], block.slots)]
            own_rows = (factors[places[options, 0]] - factors[places[options, 1]]) * live
            places[options, 0], places[options, 1] = len(factors) + np.arange(len(options)), 0
            factors = np.concatenate([factors, own_rows])
        return cls(block, book, lots, places, factors)

    @cached_property
    def mw(self) -> FloatArray:
        return self.book.mw.take(self.lots)

    @cached_property
    def funded_mw(self) -> FloatArray:
        return self.book.funded_mw.take(self.lots)

    def value(self, mw: FloatArray, weights: FloatArray) -> FloatArray:
        """Each leg's sum over hours of flow x weight."""
        return self.book.kernels.leg_values(self.factors, self.places, mw, weights)

    def total_mw(self, mw: FloatArray) -> FloatArray:
        return self.book.kernels.total_flow(self.factors, self.places, mw)

    def dense_mw(self, legs: IntArray) -> FloatArray:
        """Leg x hour flows, for a few legs."""
        source, sink, first, end = self.places[legs].T
        columns = np.arange(len(self.block.slots))
        live = (first[:, None] <= columns) & (columns < end[:, None])
        flow: FloatArray = self.mw[legs, None] * (self.factors[source] - self.factors[sink]) * live
        return flow

    @cached_property
    def clawbacks(self) -> tuple[IntArray, IntArray, FloatArray]:
        """The leg, column and dollars of each clawback on a funded leg."""
        given = self.block.clawbacks
        if not len(given.lot):
            return given.lot, given.slot, given.usd
        applies = self.book.funded[given.lot] & np.isin(given.lot, self.lots)
        return (
            np.searchsorted(self.lots, given.lot[applies]),
            np.searchsorted(self.block.slots, given.slot[applies]),
            given.usd[applies],
        )

    def clawback_usd(self, group_of_leg: IntArray, groups: int) -> FloatArray:
        """Group x hour clawbacks. Legs of group -1 are left out."""
        leg, column, usd = self.clawbacks
        matrix = np.zeros((groups + 1, len(self.block.slots)))
        np.add.at(matrix, (group_of_leg[leg], column), usd)
        return matrix[:-1]

    @cached_property
    def hourly_clawback_usd(self) -> FloatArray:
        _, column, usd = self.clawbacks
        return np.bincount(column, usd, len(self.block.slots)).astype(np.float64)

    @cached_property
    def unit_starts(self) -> IntArray:
        """Each unit's first leg, and then the number of legs."""
        unit = self.book.unit.take(self.lots)
        return np.flatnonzero(np.concatenate([[True], unit[1:] != unit[:-1], [len(unit) > 0]]))

    @cached_property
    def _units(self) -> UnitFlows:
        starts = self.unit_starts
        leg, column, usd = self.clawbacks
        clawback_row, clawback_mw = np.zeros(len(starts) - 1, np.int64), np.zeros((1, len(self.block.slots)))
        if len(leg):
            units, row = np.unique(np.searchsorted(starts, leg, side="right") - 1, return_inverse=True)
            clawback_row[units] = np.arange(len(units)) + 1
            clawback_mw = np.zeros((len(units) + 1, len(self.block.slots)))
            np.add.at(clawback_mw, (row + 1, column), usd / self.block.shadow_price[column])
        tier = self.book.tier[self.lots[starts[:-1]]]
        return self.book.kernels.unit_flows(
            Units(self.factors, self.places, self.funded_mw, starts, tier, clawback_row, clawback_mw)
        )

    def totals(self) -> Totals:
        net = self.total_mw(self.funded_mw) - self.hourly_clawback_usd / self.block.shadow_price
        return Totals(net, self._units.prevailing_mw())

    def net_offsets(self, rate: FloatArray, day: Places) -> tuple[FloatArray, FloatArray]:
        """Stage x leg deficits and each unit's net offset, at a `rate` in dollars per MW by tier and hour."""
        return self._units.net_offsets(rate, day)
