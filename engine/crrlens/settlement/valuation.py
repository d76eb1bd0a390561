"""What prices add to the constraints: the unexplained value, the missing hours and when options are live."""

from dataclasses import dataclass

import numpy as np

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.settlement import kernels
from crrlens.settlement.blocks import Block
from crrlens.settlement.lot_arrays import LotArrays


@dataclass(frozen=True, eq=False)
class Valuation:
    """`unexplained_usd` and `hours_missing` are by lot, and `in_the_money` is option x slot."""

    unexplained_usd: FloatArray
    unexplained_by_slot_usd: FloatArray
    hours_missing: IntArray
    in_the_money: BoolArray
    prices: FloatArray
    explained: FloatArray
    modelled: BoolArray

    def hourly_unexplained_usd(self, book: LotArrays, lots: IntArray) -> FloatArray:
        """Lot x slot, for a few lots."""
        every = np.ones(1, bool)
        rows = [
            book.kernels.unexplained_values(
                self.prices,
                self.explained,
                self.modelled,
                _places(book, one),
                book.mw[one],
                book.is_option[one],
                every,
            )[2]
            for one in lots[:, None]
        ]
        return np.reshape(rows, (len(lots), len(self.modelled)))


def _places(book: LotArrays, lots: IntArray) -> kernels.Places:
    columns = (book.source, book.sink, book.first_slot, book.end_slot)
    return np.column_stack([column[lots] for column in columns]).astype(np.uint32)


def value_paths(book: LotArrays, blocks: list[Block], prices: FloatArray, modelled: BoolArray) -> Valuation:
    """`prices` is node x slot, NaN where missing. In `modelled` slots the constraints stand in for those."""
    explained = np.zeros(prices.shape)
    if modelled.all() and np.isnan(prices).all() and not book.is_option.any():
        nothing, no_options = np.zeros(len(book)), np.zeros((0, len(modelled)), bool)
        return Valuation(
            nothing,
            np.zeros(len(modelled)),
            nothing.astype(np.int64),
            no_options,
            prices,
            explained,
            modelled,
        )
    for block in blocks:
        explained[np.ix_(block.nodes, block.slots)] -= block.factors[1:] * block.shadow_price
    places = _places(book, np.arange(len(book)))
    values, missing, by_slot = book.kernels.unexplained_values(
        prices, explained, modelled, places, book.mw, book.is_option, book.held
    )
    source, sink = book.source[book.is_option], book.sink[book.is_option]
    spread = prices[sink] - prices[source]
    spread = np.where(np.isnan(spread) & modelled, explained[sink] - explained[source], spread)
    return Valuation(values, by_slot, missing, spread > kernels.PRICE_TOLERANCE, prices, explained, modelled)
