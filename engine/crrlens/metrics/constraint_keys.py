"""The constraints of a settlement and of its auctions, under one numbering."""

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, IntArray
from crrlens.metrics.dimensions import Coded
from crrlens.metrics.memo import remembered
from crrlens.metrics.selection import Selection
from crrlens.settlement import UNATTRIBUTED, Settlement
from crrlens.settlement.blocks import POOLED
from crrlens.settlement.columns import CONSTRAINT
from crrlens.tables import BASE_CASE


def full_name(constraint_id: str, contingency: str) -> str:
    """An element and its contingency as one name."""
    return constraint_id if contingency in (BASE_CASE, "") else f"{constraint_id} / {contingency}"


class ConstraintKeys:
    """`table` has a row for each constraint in order of name, and `UNATTRIBUTED` last.

    An element whose contingencies were pooled in any month is one constraint throughout.
    """

    def __init__(self, *tables: pd.DataFrame) -> None:
        keys = pd.concat([table[CONSTRAINT].drop_duplicates().astype("str") for table in tables])
        pooled = keys.loc[keys["contingency"] == POOLED, "constraint_id"]
        keys = keys[~keys["constraint_id"].isin([UNATTRIBUTED, *pooled]) | (keys["contingency"] == POOLED)]
        last = pd.DataFrame([(UNATTRIBUTED, "")], columns=CONSTRAINT)
        self.table = pd.concat([keys.drop_duplicates().sort_values(CONSTRAINT), last], ignore_index=True)
        self.unattributed = len(self.table) - 1
        self._element, self._contingency = element, contingency = [
            Coded.of(self.table[name]) for name in CONSTRAINT
        ]
        # The spare last row and column take the names that are not known.
        self._code = np.full((len(element.names) + 1, len(contingency.names) + 1), -1, np.int32)
        self._code[element.codes, contingency.codes] = np.arange(len(self.table))
        whole = np.flatnonzero(self.table["contingency"] == POOLED)
        self._code[element.codes[whole]] = whole[:, None]

    def __len__(self) -> int:
        return len(self.table)

    def codes(self, rows: pd.DataFrame) -> IntArray:
        """The number of each row's constraint, or -1."""
        places = []
        for name, coded in zip(CONSTRAINT, (self._element, self._contingency), strict=True):
            codes, found = pd.factorize(rows[name])
            places.append(coded.names.get_indexer(found.astype("str"))[codes])
        numbers: IntArray = self._code[tuple(places)]
        return numbers

    def named(self, codes: np.ndarray) -> pd.DataFrame:
        return self.table.take(codes).reset_index(drop=True)

    def chosen(self, selection: Selection) -> BoolArray:
        """By number, whether the selection has the constraint."""
        chosen = np.full(len(self), not selection.constraints)
        for wanted in selection.constraints:
            element, *contingency = (wanted,) if isinstance(wanted, str) else wanted
            chosen |= self._element.among([element]) & (
                self._contingency.among([*contingency, POOLED]) if contingency else True
            )
        return chosen

    def unmatched(self, selection: Selection) -> list[str | tuple[str, str]]:
        """The selection's constraints that are not among these."""
        return [
            each for each in selection.constraints if not self.chosen(Selection(constraints=(each,))).any()
        ]


@remembered()
def constraint_keys(result: Settlement) -> ConstraintKeys:
    return ConstraintKeys(result.constraints, result.case.table("auction_constraints"))
