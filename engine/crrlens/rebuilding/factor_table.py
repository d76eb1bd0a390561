"""A rebuilt case's `shift_factors`, kept as matrices and spelt out as rows only when they are read."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from crrlens.arrays import FloatArray, IntArray
from crrlens.settlement.columns import CONSTRAINT
from crrlens.tables.frames import conform, empty_table
from crrlens.tables.table import MemoryTable, Span, row_hash_sum, table_digest

UNIT = 1e5


@dataclass(frozen=True, eq=False)
class MonthFactors:
    """`units` is constraint-hour x node, in hundred-thousandths, with a row for each of `keys`.

    In each row the node `exact_node` has `exact_factor` in its place, which makes up for the others' rounding.
    """

    keys: pd.DataFrame
    nodes: pd.Index
    units: NDArray[np.int32]
    exact_node: IntArray
    exact_factor: FloatArray

    def rows(self) -> pd.DataFrame:
        """In the order of the table's key."""
        order = self.keys.sort_values(["interval_start", *CONSTRAINT]).index.to_numpy()
        factors = self.units[order] / UNIT
        factors[np.arange(len(order)), self.exact_node[order]] = self.exact_factor[order]
        kept = factors != 0
        counts, keys = kept.sum(axis=1), self.keys.take(order).astype(dict.fromkeys(CONSTRAINT, "category"))
        node = np.broadcast_to(np.arange(len(self.nodes), dtype=np.int32), kept.shape)[kept]
        columns = {name: keys[name].array.repeat(counts) for name in keys}
        return pd.DataFrame(
            columns | {"node": pd.Categorical.from_codes(node, self.nodes), "shift_factor": factors[kept]},
            copy=False,
        )


def rounded(factors: FloatArray, injection_mw: FloatArray) -> tuple[NDArray[np.int32], IntArray, FloatArray]:
    """The last three fields of `MonthFactors` for hour x node factors. The injections' flow stays as it was."""
    units = np.rint(np.clip(factors, -1e4, 1e4) * UNIT).astype(np.int32)
    hour, node = np.arange(len(units)), np.argmax(np.abs(injection_mw) * (units != 0), axis=1)
    lost_mw, mw = np.einsum("hn,hn->h", factors - units / UNIT, injection_mw), injection_mw[hour, node]
    own = units[hour, node] / UNIT
    exact = own + np.divide(lost_mw, mw, out=np.zeros(len(mw)), where=(np.abs(mw) >= 1) & (own != 0))
    return units, node, exact


@dataclass(frozen=True, eq=False)
class RebuiltFactors:
    """A `StoredTable` of some months."""

    months: tuple[MonthFactors, ...]

    @cached_property
    def rows(self) -> int:
        return sum(int(np.count_nonzero(month.units)) for month in self.months)

    @cached_property
    def span(self) -> Span | None:
        stamps = pd.concat([month.keys["interval_start"] for month in self.months])
        return stamps.min(), stamps.max()

    @cached_property
    def digest(self) -> str:
        """That of the rows, so that a case is the same before and after it is saved."""
        frames = (conform("shift_factors", month.rows()) for month in self.months)
        return table_digest(self.rows, sum(map(row_hash_sum, frames)))

    @property
    def sha256(self) -> str:
        """Of the matrices, which is much quicker."""
        digest = hashlib.sha256()
        for month in self.months:
            digest.update(repr((row_hash_sum(month.keys), list(month.nodes))).encode())
            digest.update(month.units.tobytes() + month.exact_factor.tobytes())
        return digest.hexdigest()

    def read(self, window: Span | None = None) -> pd.DataFrame:
        parts = [
            month.rows()
            for month in self.months
            if window is None or month.keys["interval_start"].between(*window, inclusive="left").any()
        ]
        if not parts:
            return empty_table("shift_factors")
        for name in (*CONSTRAINT, "node") if len(parts) > 1 else ():
            names = sorted({each for part in parts for each in part[name].cat.categories})
            parts = [part.assign(**{name: part[name].cat.set_categories(names)}) for part in parts]
        rows = parts[0] if len(parts) == 1 else pd.concat(parts, ignore_index=True)
        return MemoryTable(conform("shift_factors", rows)).read(window)
