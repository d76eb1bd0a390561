"""Whether the parts of an LMP add up, which is what shows a congestion price with its sign reversed."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from crrlens.arrays import FloatArray
from crrlens.readers.cells.numbers import decimal_mark, parse_numbers
from crrlens.readers.cells.parsed import Distinct
from crrlens.readers.header_words import titles
from crrlens.readers.layouts.own import CONGESTION_ONLY, LMP_PARTS
from crrlens.readers.recognition import HeaderMatch
from crrlens.readers.sheets.sheet import Batch, Sheet, plain_word
from crrlens.tables.columns import Column, ValueType
from crrlens.tables.diagnostics import Diagnostics, counted

PRICE = "mcc_usd_per_mwh"
_AMOUNT = Column("price", ValueType.NUMBER, "Part of an LMP", "$/MWh")
_PART_OF = {plain_word(word): part for part, words in LMP_PARTS.items() for word in words}
_ROUNDING_USD_PER_MWH = 0.025  # Five numbers, each rounded to a cent.
_MOST_ROWS, _NODES_FOLLOWED, _MOST_PRICES = 40_000, 8, 400_000
_MOST_NODE_COLUMNS = 50
_NEARLY_ALL, _STRAYS = 0.9, 0.01


@dataclass
class ComponentCheck:
    """Gathers a sheet's prices, or a sample of a long one's: its first rows, or all those of a few nodes."""

    sheet: Sheet
    match: HeaderMatch
    _groups: list[dict[str, int]] = field(default_factory=list)
    _samples: list[pd.DataFrame] = field(default_factory=list)
    _followed: pa.Array | None = None

    def __post_init__(self) -> None:
        words = titles(self.match.header)
        for at, node in self.match.nodes.items() or [(self.match.fields.get(PRICE, -1), "")]:
            parts = {plain_word(node) + word: part for word, part in _PART_OF.items()}
            found = {part: words[word] for word, part in reversed(parts.items()) if word in words}
            if "energy" in found and "price" in words:
                found.setdefault("lmp", words["price"])
            if "lmp" in found and at >= 0 and not self._is_long and len(self._groups) < _MOST_NODE_COLUMNS:
                self._groups.append(found | {"congestion": at})

    @property
    def positions(self) -> set[int]:
        return {at for group in self._groups for at in group.values()}

    @property
    def _is_long(self) -> bool:
        return CONGESTION_ONLY in self.match.filters and PRICE in self.match.fields

    def add(self, batch: Batch) -> None:
        """A batch as it was read, before any filter."""
        if sum(map(len, self._samples)) > _MOST_PRICES or not len(batch.rows):
            return
        keys = {name: batch.cells[at] for name, at in self.match.fields.items() if name != PRICE}
        keys |= {
            each.keep: batch.cells[at] for each, at in self.match.filters.items() if each != CONGESTION_ONLY
        }
        if self._is_long and "node" in keys:
            self._add_long(batch, keys)
        for group in self._groups:
            hour = {name: cells[:_MOST_ROWS] for name, cells in keys.items() if name != "node"}
            parts = self._numbers({part: batch.cells[at][:_MOST_ROWS] for part, at in group.items()})
            self._samples.append(pd.DataFrame(parts).assign(hour=_joined(hour, len(parts["lmp"]))))

    def is_reversed(self, diagnostics: Diagnostics) -> bool:
        """Says what is wrong, and whether the congestion prices should be negated."""
        prices = self._prices()
        if not {"lmp", "congestion"} <= set(prices):
            return False
        others = [part for part in ("energy", "loss", "ghg") if part in prices and prices[part].notna().any()]
        prices = prices.dropna(subset=["lmp", "congestion", *{*others} - {"ghg"}])
        rest, congestion = prices["lmp"] - prices[others].sum(axis=1), prices["congestion"]
        if "energy" not in others:  # It is the same at every node, so the nodes of an hour can be compared.
            rest, congestion = (
                each - each.groupby(prices["hour"]).transform("mean") for each in (rest, congestion)
            )
        added, subtracted = (rest - congestion).abs(), (rest + congestion).abs()
        fits, fits_reversed = (each <= _ROUNDING_USD_PER_MWH for each in (added, subtracted))
        against, telling = int((fits_reversed & ~fits).sum()), int((fits != fits_reversed).sum())
        name = self.sheet.name
        if against and against >= _NEARLY_ALL * max(telling, (~fits).sum()):
            diagnostics.warn(
                f"{name}: Its LMPs add up only if congestion is subtracted, so the sign of its congestion prices "
                "was reversed, to be CAISO's: LMP = energy + congestion + loss."
            )
            return True
        if (~fits).any() and subtracted.sum() < 0.5 * added.sum():
            diagnostics.warn(
                f"{name}: Its congestion prices move against its LMPs, so their sign may be reversed. They were "
                "read as they stand. CAISO's LMP is energy + congestion + loss."
            )
        elif (
            {"energy", "loss"} <= set(others)
            and (against or (~fits).mean() > _STRAYS)
            and ("ghg" in others or not _is_greenhouse_gas(rest - congestion, prices["hour"]))
        ):
            diagnostics.warn(
                f"{name}: The components do not add up to the LMP in {(~fits).sum():,} of "
                f"{counted(len(fits), 'price')} checked, by up to ${added.max():,.2f}/MWh. Congestion was read "
                "as it stands: check its sign and its column."
            )
        return False

    def _add_long(self, batch: Batch, keys: dict[str, pa.Array]) -> None:
        cells = keys | {
            PRICE: batch.cells[self.match.fields[PRICE]],
            "part": batch.cells[self.match.filters[CONGESTION_ONLY]],
        }
        nodes = keys["node"]
        if self._followed is None and len(nodes) > _MOST_ROWS:
            self._followed = _plain(nodes.take(np.linspace(0, len(nodes) - 1, _NODES_FOLLOWED).astype(int)))
        if self._followed is not None:
            rows = pc.indices_nonzero(pc.is_in(nodes, self._followed))[:_MOST_ROWS]
            cells = {name: _plain(each.take(rows)) for name, each in cells.items()}
        part, price = Distinct.of(cells.pop("part")), self._numbers({PRICE: cells.pop(PRICE)})[PRICE]
        self._samples.append(
            pd.DataFrame(
                {
                    "node": _joined({"node": cells.pop("node")}, len(price)),
                    "hour": _joined(cells, len(price)),
                    "part": np.array([_PART_OF.get(plain_word(text), "") for text in part.texts])[part.codes],
                    PRICE: price,
                }
            )
        )

    def _prices(self) -> pd.DataFrame:
        prices = pd.concat(self._samples, ignore_index=True) if self._samples else pd.DataFrame()
        if "part" not in prices:
            return prices
        prices = prices.drop_duplicates(["node", "hour", "part"], keep=False)
        return prices.pivot(index=["node", "hour"], columns="part", values=PRICE).reset_index()

    def _numbers(self, columns: dict[str, pa.Array]) -> dict[str, FloatArray]:
        mark = decimal_mark(columns.values(), self.sheet.delimiter)
        return {name: parse_numbers(cells, _AMOUNT, mark).values for name, cells in columns.items()}


def _plain(cells: pa.Array) -> pa.Array:
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


def _joined(columns: dict[str, pa.Array], size: int) -> pd.Series:
    """A number for each row that is the same, in any batch, where the cells are."""
    total = np.zeros(size, np.uint64)
    for cells in columns.values():
        distinct = Distinct.of(cells)
        total = total * np.uint64(31) + pd.util.hash_array(np.array(distinct.texts, object))[distinct.codes]
    return pd.Series(total)


def _is_greenhouse_gas(excess: pd.Series, hours: pd.Series) -> bool:
    """A file may leave out the greenhouse gas component, which is the same at all nodes that have it."""
    off = excess[excess.abs() > _ROUNDING_USD_PER_MWH].groupby(hours)
    return bool((off.max() - off.min() <= 2 * _ROUNDING_USD_PER_MWH).all() and (off.size() > 1).any())
