"""The simultaneous feasibility test of one allocation or auction."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.auction.grid import INTACT, Grid
from crrlens.auction.network import Network, State, modelled_state, positions
from crrlens.auction.order_book import Process
from crrlens.auction.rules import Release
from crrlens.tables import Case

INFEASIBLE_MW = 0.01


@dataclass(frozen=True, eq=False)
class Model:
    """The network as one process sees it."""

    grid: Grid
    released_mw: FloatArray
    enforced: BoolArray

    def room_mw(self, held_flow_mw: FloatArray) -> FloatArray:
        """What is left. A limit that earlier awards already break is relaxed to their flow."""
        return np.where(self.enforced, np.maximum(self.released_mw - held_flow_mw, 0.0), np.inf)

    def broken(self, held_flow_mw: FloatArray) -> IntArray:
        """The limits that earlier awards exceed by more than their rounding."""
        return np.flatnonzero(self.enforced & (held_flow_mw - self.released_mw > INFEASIBLE_MW))


@dataclass(eq=False)
class Models:
    """Builds each process's model, and each distinct grid once."""

    case: Case
    network: Network
    release: Release
    _grids: dict[State, Grid] = field(default_factory=dict)
    _models: dict[tuple[str, pd.Timestamp, pd.Timestamp], Model] = field(default_factory=dict)

    def grid(self, state: State = INTACT) -> Grid:
        if state not in self._grids:
            self._grids[state] = Grid.of(self.network, state)
        return self._grids[state]

    def of(self, process: Process) -> Model:
        key = term, first, last = process.term, process.start_date, process.end_date
        if key not in self._models:
            grid = self.grid(modelled_state(self.case, first, last) if term == "monthly" else INTACT)
            released_mw = grid.limit_mw * self.release.share(term, first)
            self._models[key] = Model(grid, released_mw, self._enforced(grid, first, last))
        return self._models[key]

    def _enforced(self, grid: Grid, first: pd.Timestamp, last: pd.Timestamp) -> BoolArray:
        """A limit is left out of a process only if it is unenforced for the whole term."""
        enforced = np.ones(len(grid.limit_mw), bool)
        for element, contingency, start, end in self._unenforced:
            if not (start > first or end < last):
                enforced &= (grid.element != element) | (
                    (contingency >= 0) & (grid.contingency != contingency)
                )
        return enforced

    @cached_property
    def _unenforced(self) -> list[tuple[int, int, pd.Timestamp, pd.Timestamp]]:
        """Element, contingency (-1 for all) and dates."""
        table, names = "unenforced_constraints", self.grid().contingency_names
        rows = self.case.table(table)
        element = positions(self.network.elements, rows["unenforced_id"], table, "branch, interface or group")
        positions(names, rows["contingency"].dropna(), table, "contingency")
        contingency = names.get_indexer(rows["contingency"])
        return list(zip(element, contingency, rows["start_date"], rows["end_date"], strict=True))
