"""What bounds an auction: the room left on a network's limits, or a balance at every node.

Both work on `net_mw`, the MW in each column of the orders' `Legs`, and both number their limits.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.auction.grid import Grid
from crrlens.auction.orders import Legs, Paths

_DENSE_ENTRIES = 20_000
_FEW_CONTINGENCIES = 2


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of a program over `net_mw` and any further free variables.

    The last rows stand for the limits in `upper`; where `lower` is not -1, a row's lower bound is that limit.
    """

    matrix: sparse.csr_array
    lowest: FloatArray
    highest: FloatArray
    upper: IntArray
    lower: IntArray


class AuctionBounds(Protocol):
    @property
    def room_mw(self) -> FloatArray:
        """The flow that may be added on each limit; infinite where it is not enforced."""

    @property
    def opposite(self) -> IntArray:
        """The limit whose flow is the negative of each one's, or -1."""

    def first_guess(self) -> BoolArray:
        """The limits to put in the program before any is seen to be broken."""

    def rows(self, chosen: BoolArray) -> Rows: ...

    def flows_mw(self, net_mw: FloatArray) -> FloatArray: ...

    def factors(self, limits: IntArray) -> FloatArray:
        """Limits x columns: the flow per MW."""

    def prices(self, shadow_price: FloatArray) -> FloatArray:
        """The price of each column."""


@dataclass(frozen=True, eq=False)
class NetworkLimits:
    """Bus angles are variables, which keeps the program sparse where shift factors would fill it."""

    grid: Grid
    room_mw: FloatArray
    legs: Legs

    @cached_property
    def opposite(self) -> IntArray:
        return np.full(len(self.room_mw), -1) if len(self.legs.options) else self.grid.opposite

    @cached_property
    def _option_factors(self) -> FloatArray:
        """Limits x options. An option counts only where it adds flow."""
        count = len(self.legs.options)
        if not count:
            return np.zeros((len(self.room_mw), 0))
        injection = np.zeros((len(self.grid.network.nodes), count))
        injection[self.legs.options[:, 0], np.arange(count)] += 1.0
        injection[self.legs.options[:, 1], np.arange(count)] -= 1.0
        flows = self.grid.flows_mw(injection)
        return np.where(flows > 1e-9, flows, 0.0)

    def first_guess(self) -> BoolArray:
        """Every limit if the contingencies add few, else the base case. Many options make rows too dense."""
        guess: BoolArray = np.isfinite(self.room_mw)
        base_case = guess & (self.grid.contingency == 0)
        guess = guess if guess.sum() <= _FEW_CONTINGENCIES * base_case.sum() else base_case
        return guess if guess.sum() * len(self.legs.options) <= _DENSE_ENTRIES else np.zeros_like(guess)

    def rows(self, chosen: BoolArray) -> Rows:
        grid, flow = self.grid, self.grid.power_flow
        upper, lower = _paired(chosen, self.opposite)
        bus_weights = grid.bus_weights[:, self.legs.nodes]
        no_options = sparse.csr_array((len(flow.free), len(self.legs.options)))
        matrix = sparse.block_array(
            [
                [bus_weights.tocsr()[flow.free], no_options, -flow.injection],
                [
                    grid.on_buses[upper] @ bus_weights,
                    sparse.csr_array(self._option_factors[upper]),
                    grid.on_branches[upper] @ flow.branch_flow,
                ],
            ],
            format="csr",
        )
        balanced = np.zeros(len(flow.free))
        lowest = np.where(lower >= 0, -self.room_mw[lower], -np.inf)
        return Rows(
            matrix, np.append(balanced, lowest), np.append(balanced, self.room_mw[upper]), upper, lower
        )

    def flows_mw(self, net_mw: FloatArray) -> FloatArray:
        nodes = self.legs.nodes
        injection = np.zeros(len(self.grid.network.nodes))
        injection[nodes] = net_mw[: len(nodes)]
        return self.grid.flows_mw(injection) + self._option_factors @ net_mw[len(nodes) :]

    def factors(self, limits: IntArray) -> FloatArray:
        return np.hstack([self.grid.shift_factors(limits)[:, self.legs.nodes], self._option_factors[limits]])

    def prices(self, shadow_price: FloatArray) -> FloatArray:
        by_node = self.grid.weighted_shift_factors(shadow_price)
        return np.append(by_node[self.legs.nodes], shadow_price @ self._option_factors)


@dataclass(frozen=True, eq=False)
class NodeBalance:
    """No net injection at any node. Of `2 * columns` limits, the first half forbid more and the rest less."""

    columns: int

    @property
    def room_mw(self) -> FloatArray:
        return np.zeros(2 * self.columns)

    @property
    def opposite(self) -> IntArray:
        return np.roll(np.arange(2 * self.columns), self.columns)

    def first_guess(self) -> BoolArray:
        return np.ones(2 * self.columns, bool)

    def rows(self, chosen: BoolArray) -> Rows:
        upper, lower = _paired(self.first_guess(), self.opposite)
        zero = np.zeros(self.columns)
        return Rows(sparse.eye_array(self.columns, format="csr"), zero, zero, upper, lower)

    def flows_mw(self, net_mw: FloatArray) -> FloatArray:
        return np.append(net_mw, -net_mw)

    def factors(self, limits: IntArray) -> FloatArray:
        unit = np.eye(self.columns)
        factors: FloatArray = np.vstack([unit, -unit])[limits]
        return factors

    def prices(self, shadow_price: FloatArray) -> FloatArray:
        return shadow_price[: self.columns] - shadow_price[self.columns :]


def held_flows_mw(grid: Grid, paths: Paths, mw: FloatArray) -> FloatArray:
    """The flow of some CRRs on every limit. A path that an outage has cut has none."""
    connected = grid.connects(paths.source, paths.sink)
    legs = Legs.of(paths[connected])
    return NetworkLimits(grid, grid.limit_mw, legs).flows_mw(legs.matrix.T @ mw[connected])


def _paired(chosen: BoolArray, opposite: IntArray) -> tuple[IntArray, IntArray]:
    """The chosen limits, with the two directions of one element joined as upper and lower bound."""
    limits = np.flatnonzero(chosen)
    partner = np.where(chosen[opposite[limits]], opposite[limits], -1)
    leads = (partner < 0) | (limits < partner)
    return limits[leads], partner[leads]
