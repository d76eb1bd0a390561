"""What injections and withdrawals pay in congestion over one month, by hour and by constraint."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray
from crrlens.metrics.estimation import can_estimate, with_estimated_shift_factors
from crrlens.settlement import UNATTRIBUTED
from crrlens.settlement.blocks import Block, build_blocks, nodal_matrix, pooled, truncated
from crrlens.settlement.clock import Clock
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.month_market import threshold_by_node
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates


def with_factors(case: Case, nodes: set[str]) -> Case:
    """The case with shift factors for some nodes: its own, or else estimates."""
    case.require("A split by constraint", "constraints")
    if not case.has("shift_factors"):
        case.require("A split by constraint", "prices")
        return with_estimated_shift_factors(case, nodes)
    bare = case.with_tables(shift_factors=None) if case.settings.estimated and not case.is_rebuilt else case
    return with_estimated_shift_factors(case, nodes) if can_estimate(bare) else case


@dataclass(frozen=True, eq=False)
class MonthCongestion:
    """One month at some nodes. Arrays are node x slot, in the order of `clock`."""

    case: Case
    month: str
    nodes: pd.Index
    pool_contingencies: bool = False

    @cached_property
    def clock(self) -> Clock:
        return Clock.of(self.case.calendar, month_dates(self.month))

    @cached_property
    def prices(self) -> FloatArray:
        """Where a price is missing, true shift factors stand in for it, as they do in settlement."""
        case = self.case
        prices = nodal_matrix(
            case.table("prices", self.month), "mcc_usd_per_mwh", self.clock, self.nodes, np.nan
        )
        dates, blank = case.dates("constraints"), np.isnan(prices)
        if not (blank.any() and dates and case.has("shift_factors")) or case.settings.estimated:
            return prices
        explained = np.zeros(prices.shape)
        for block in self._blocks:
            explained[:, block.slots] -= self._factors(block) * block.shadow_price
        named = self.nodes.isin(case.table("shift_factors", self.month)["node"].cat.categories)
        modelled = self.clock.hours["date"].between(*dates).to_numpy() & (named[:, None] | blank.all(axis=0))
        return np.where(blank & modelled, explained, prices)

    def scheduled_mw(self, schedule: pd.DataFrame) -> FloatArray:
        """Rows of `holder_schedules` as injections. An hour without any row is NaN."""
        injections = nodal_matrix(schedule, "net_injection_mw", self.clock, self.nodes, 0.0)
        injections[:, ~np.isin(np.arange(len(self.clock)), self.clock.slots(schedule["interval_start"]))] = (
            np.nan
        )
        return injections

    def shipped_mw(self, lots: pd.DataFrame) -> FloatArray:
        """The injections that lots within the month stand for. An option counts in the hours in which it pays."""
        injections = np.zeros((len(self.nodes), len(self.clock)))
        ends = (self.nodes.get_indexer(lots[end]) for end in ("source", "sink"))
        described = (*ends, *self.clock.ranges(lots), lots["mw"], lots["hedge_type"] == "option")
        for source, sink, first, end, mw, is_option in zip(*described, strict=True):
            hours = slice(first, end)
            flow = (
                np.where(self.prices[sink, hours] > self.prices[source, hours], mw, 0.0) if is_option else mw
            )
            injections[source, hours] += flow
            injections[sink, hours] -= flow
        return injections

    def cost_usd(self, injections_mw: FloatArray) -> FloatArray:
        """By slot; NaN where a node with MW has no price."""
        usd: FloatArray = 0.0 - np.where(injections_mw == 0, 0.0, injections_mw * self.prices).sum(axis=0)
        return usd

    def cost_by_constraint(self, injections_mw: FloatArray) -> pd.Series:
        """Over the hours with a cost. What no constraint explains stands under `UNATTRIBUTED`."""
        hourly = self.cost_usd(injections_mw)
        known = np.where(np.isnan(hourly), 0.0, injections_mw)
        usd = {
            block.key: (known[:, block.slots] * self._factors(block)).sum(axis=0) @ block.shadow_price
            for block in self._blocks
        }
        usd[UNATTRIBUTED, ""] = np.nansum(hourly) - sum(usd.values())
        return pd.Series(usd).rename_axis(CONSTRAINT)

    def _factors(self, block: Block) -> FloatArray:
        return block.factors[block.row_of_node[: len(self.nodes)]]

    @cached_property
    def _blocks(self) -> list[Block]:
        case, factors = self.case, self.case.table("shift_factors", self.month)
        nodes = self.nodes.append(factors["node"].cat.categories.difference(self.nodes))
        blocks = build_blocks(case.table("constraints", self.month), factors, self.clock, nodes)
        if case.settings.threshold:
            smallest = threshold_by_node(case, case.settings.threshold, nodes)
            blocks = [truncated(block, smallest) for block in blocks]
        return pooled(blocks) if self.pool_contingencies else blocks


def nodes_of(rows: pd.DataFrame) -> pd.Index:
    """Those of a schedule, or of some paths."""
    return pd.Index(
        sorted({node for end in ("node", "source", "sink") if end in rows for node in rows[end].unique()})
    )
