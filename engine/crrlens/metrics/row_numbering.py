"""How the rows of a summary are numbered and named."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, IntArray
from crrlens.metrics.constraint_keys import constraint_keys
from crrlens.metrics.dimensions import OF_CONSTRAINTS, UNKNOWN, Labels, columns_of
from crrlens.metrics.ledger import ledger_of
from crrlens.metrics.selection import Selection
from crrlens.settlement import UNATTRIBUTED, Settlement
from crrlens.tables.constraint_labels import describe_constraints


@dataclass(frozen=True, eq=False)
class Cut:
    """A row's number has a digit for each label of a lot, and a last one for the constraint or its group.

    Attributes:
        labels: The labels of the lots.
        names: Those of them that the rows are cut by.
        digit: The last digit of each constraint; 0 for all if the rows are not cut by constraint.
        constraints: The columns that name each last digit.
        wanted: The constraints that the selection has.
        split: Whether figures are split by constraint, to be cut or to be filtered.
    """

    labels: Labels
    names: list[str]
    digit: IntArray
    constraints: pd.DataFrame
    wanted: BoolArray
    split: bool

    @classmethod
    def of(cls, result: Settlement, by: tuple[str, ...], selection: Selection) -> "Cut":
        keys = constraint_keys(result)
        columns = columns_of(name for name in by if name in OF_CONSTRAINTS)
        names = [name for name in columns_of(by) if name not in columns]
        digit, named = _constraint_groups(keys.table, columns)
        split = bool(columns or selection.constraints)
        return cls(ledger_of(result).labels, names, digit, named, keys.chosen(selection), split)

    @property
    def shape(self) -> list[int]:
        return [*(len(self.labels[name].names) for name in self.names), len(self.constraints)]

    def rows(self, labels: Labels, among: IntArray, ignoring: Collection[str] = ()) -> IntArray:
        """With a last digit of 0, and 0 for the labels that are ignored."""
        row = np.zeros(len(among), np.int64)
        for name, size in zip(self.names, self.shape, strict=False):
            row = row * size + (0 if name in ignoring else labels[name].codes[among])
        return row * self.shape[-1]

    def groups(self, rows: IntArray, ignoring: Collection[str] = ()) -> IntArray:
        """Rows' numbers as `rows` would give them."""
        *codes, _ = np.unravel_index(rows, self.shape)
        row = np.zeros(len(rows), np.int64)
        for name, size, own in zip(self.names, self.shape, codes, strict=False):
            row = row * size + (0 if name in ignoring else own)
        return row * self.shape[-1]

    def table(self, rows: IntArray, heading: list[str]) -> tuple[dict[str, pd.Index], IntArray]:
        """The columns that name some rows, and the order that sorts the rows by them."""
        *codes, digit = np.unravel_index(rows, self.shape)
        of_name = dict(zip(self.names, codes, strict=True))
        named = {name: self.labels[name].names.take(own) for name, own in of_name.items()}
        named |= {name: column.array.take(digit) for name, column in self.constraints.items()}
        order = np.arange(len(rows))
        if heading[: len(self.names)] != self.names:
            order = np.lexsort([of_name.get(name, digit) for name in reversed(heading)])
        return {name: named[name] for name in heading}, order


def _constraint_groups(keys: pd.DataFrame, columns: list[str]) -> tuple[IntArray, pd.DataFrame]:
    """Each constraint's group, and the groups' names: the highest voltage first, and `UNATTRIBUTED` last."""
    if not columns:
        return np.zeros(len(keys), np.int64), pd.DataFrame(index=[0])
    if columns == list(keys):
        return np.arange(len(keys)), keys
    facts = keys.merge(describe_constraints(keys["constraint_id"]), how="left")
    rest = facts["constraint_id"] == UNATTRIBUTED
    voltage = facts["voltage_kv"]
    named = keys.assign(
        voltage_kv=voltage.map("{:g}".format, na_action="ignore").astype("str").fillna(UNKNOWN),
        constraint_kind=facts["constraint_kind"],
        outage_number=facts["outage_number"].fillna("none"),
    )
    named.loc[rest, ["voltage_kv", "constraint_kind", "outage_number"]] = UNATTRIBUTED
    order = named.assign(rest=rest, voltage_kv=-voltage.fillna(0.0))
    digit = order.groupby(["rest", *columns]).ngroup().to_numpy()
    return digit, named[columns].take(np.unique(digit, return_index=True)[1]).reset_index(drop=True)
