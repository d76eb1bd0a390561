"""Everything about one month that a funding rule works on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.settlement import coverage
from crrlens.settlement.blocks import Block, build_blocks, nodal_matrix, pooled, truncated
from crrlens.settlement.clawback import with_computed_clawbacks, with_given_clawbacks
from crrlens.settlement.clock import Clock
from crrlens.settlement.flows import Flows
from crrlens.settlement.lot_arrays import LotArrays
from crrlens.settlement.policy import Policy
from crrlens.settlement.valuation import Valuation, value_paths
from crrlens.tables import Case, Threshold
from crrlens.tables.node_types import node_types
from crrlens.tables.table import Span

DUST_USD = 1e-6


@dataclass(frozen=True, eq=False)
class MonthInput:
    """A month's covered dates, its lots and the dates on which constraints are known, if there are any."""

    month: str
    dates: Span
    lots: pd.DataFrame
    constraint_dates: Span | None


@dataclass(frozen=True, eq=False)
class MonthMarket:
    """`plain_blocks` are the constraints before clawbacks, which depend on the book, and before pooling."""

    case: Case
    policy: Policy
    month: str
    clock: Clock
    nodes: pd.Index
    book: LotArrays
    plain_blocks: list[Block]
    valuation: Valuation
    by_constraint: bool
    rent_known: bool
    days: coverage.DayCoverage

    @cached_property
    def blocks(self) -> list[Block]:
        case, blocks = self.case, self._with_given_clawbacks
        if case.has("virtual_awards") and "real_time_constraints" in case.tables:
            awards, real_time = (
                case.table(name, self.month) for name in ("virtual_awards", "real_time_constraints")
            )
            in_the_money = self.valuation.in_the_money
            blocks = with_computed_clawbacks(
                blocks, awards, real_time, self.book, self.clock, self.nodes, in_the_money
            )
        return pooled(blocks) if self.policy.pool_contingencies else blocks

    @cached_property
    def _with_given_clawbacks(self) -> list[Block]:
        if not self.case.has("clawbacks"):
            return self.plain_blocks
        return with_given_clawbacks(
            self.plain_blocks, self.case.table("clawbacks", self.month), self.book, self.clock
        )

    @property
    def unapplied_clawback_usd(self) -> float:
        if not self.case.has("clawbacks"):
            return 0.0
        applied = sum(block.clawbacks.usd.sum() for block in self._with_given_clawbacks)
        return float(self.case.table("clawbacks", self.month)["clawback_usd"].sum() - applied)

    @cached_property
    def valued(self) -> BoolArray:
        """False for the lots that have hours, but a value in none of them."""
        missing = self.valuation.hours_missing
        valued: BoolArray = (missing == 0) | (missing < self.book.end_slot - self.book.first_slot)
        return valued

    @cached_property
    def unattributed(self) -> BoolArray:
        """The lots with value that no constraint explains."""
        return (np.abs(self.valuation.unexplained_usd) > DUST_USD) | (not self.by_constraint)

    def flows(self, block: Block, among: IntArray | None = None, *, untruncated: bool = False) -> Flows:
        among = np.arange(len(self.book)) if among is None else among
        return Flows.on(block, self.book, self.valuation.in_the_money, among, untruncated=untruncated)


def open_market(case: Case, given: MonthInput, policy: Policy, *, by_portfolio: bool) -> MonthMarket:
    month, lots = given.month, given.lots
    clock = Clock.of(case.calendar, given.dates)
    factors = case.table("shift_factors", month)
    nodes = factors["node"].cat.categories.append(
        [pd.Index(lots[end].unique()) for end in ("source", "sink")]
    )
    nodes = nodes.unique().sort_values()
    book = LotArrays.of(lots, clock, nodes, by_portfolio=by_portfolio, allocated_first=policy.allocated_first)

    constraints, price_rows = (case.table(name, month) for name in ("constraints", "prices"))
    prices = nodal_matrix(price_rows, "mcc_usd_per_mwh", clock, nodes, np.nan)
    known = coverage.constraint_days(clock, constraints, price_rows)
    # Quiet days alone would give a month a rent of 0.
    by_constraint = given.constraint_dates is not None and bool(len(constraints) or known.all())
    fit_to_settle = not case.settings.estimated or case.is_rebuilt
    # Without any prices, nothing tells a missing day from a quiet one. It is settled as quiet, and marked.
    modelled = (known[clock.day] | ("prices" not in case.tables)) & (by_constraint and fit_to_settle)

    plain = build_blocks(constraints, factors, clock, nodes, len(book)) if by_constraint else []
    blocks = _truncated(plain, case, case.settings.threshold, nodes)
    if case.is_rebuilt:
        book, valuation = _valued_where_priced(book, blocks, prices, modelled)
    else:
        valuation = value_paths(book, blocks, prices, modelled)
    # Estimated factors never give the prices exactly, and their own mark says so.
    disagreeing = np.zeros(len(clock), bool)
    if not case.settings.estimated:
        disagreeing = coverage.disagreeing_slots(blocks, valuation)
    if policy.threshold:
        blocks = _truncated(plain, case, policy.threshold, nodes)
        valuation = value_paths(book, blocks, np.full(prices.shape, np.nan), modelled)
    blocks = _with_scheduled_flows(
        blocks, case, month, clock, nodes, replace_all=policy.threshold is not None
    )

    days = coverage.survey(case, clock, blocks, prices, known, disagreeing, fit_to_settle=fit_to_settle)
    if modelled.any() and "prices" in case.tables and not case.is_rebuilt:
        days = replace(days, bare_nodes=coverage.bare_nodes(book, nodes, prices, factors))
    if modelled.any() and (dropped := coverage.unusable_slots(case, clock, blocks, days, valuation)).any():
        blocks = coverage.without_slots(blocks, dropped)
        by_constraint = bool(blocks)
        modelled = modelled & ~dropped & by_constraint
        again = value_paths(book, blocks, valuation.prices, modelled)
        valuation = replace(again, hours_missing=np.maximum(again.hours_missing, valuation.hours_missing))

    flows_known = not any(np.isnan(block.flow_mw).any() for block in blocks)
    rent_known = bool(modelled.any()) and flows_known and case.settings.whole_market
    return MonthMarket(
        case, policy, month, clock, nodes, book, blocks, valuation, by_constraint, rent_known, days
    )


def _truncated(blocks: list[Block], case: Case, threshold: Threshold | None, nodes: pd.Index) -> list[Block]:
    if not threshold:
        return blocks
    by_node = threshold_by_node(case, threshold, nodes)
    return [truncated(block, by_node) for block in blocks]


def _valued_where_priced(
    book: LotArrays, blocks: list[Block], prices: FloatArray, modelled: BoolArray
) -> tuple[LotArrays, Valuation]:
    """Fitted factors are unknown, not 0, at a node without any price. Its lots get no flow and no value."""
    unpriced = np.asarray(np.isnan(prices).all(axis=1))
    lost = unpriced[book.source] | unpriced[book.sink]
    book = replace(book, mw=np.where(lost, 0.0, book.mw))
    valuation = value_paths(book, blocks, prices, modelled)
    hours_missing = np.where(lost, book.end_slot - book.first_slot, valuation.hours_missing)
    return book, replace(valuation, hours_missing=hours_missing)


def threshold_by_node(case: Case, threshold: Threshold, nodes: pd.Index) -> FloatArray:
    if not threshold.by_node_type:
        return np.full(len(nodes), threshold.default)
    by_type = node_types(case, nodes).map(dict(threshold.by_node_type))
    values: FloatArray = by_type.astype(float).fillna(threshold.default).to_numpy()
    return values


def _with_scheduled_flows(
    blocks: list[Block], case: Case, month: str, clock: Clock, nodes: pd.Index, *, replace_all: bool
) -> list[Block]:
    """Fill blank flows from `schedules`. An hour without any schedule stays unknown."""
    if not (replace_all or any(np.isnan(block.flow_mw).any() for block in blocks)):
        return blocks
    schedules = case.table("schedules", month)
    injections = nodal_matrix(schedules, "net_injection_mw", clock, nodes, 0.0)
    scheduled = np.isin(np.arange(len(clock)), clock.slots(schedules["interval_start"]))

    def fill(block: Block) -> Block:
        flow = np.where(scheduled[block.slots], block.flow_of(injections), np.nan)
        return replace(block, flow_mw=np.where(replace_all | np.isnan(block.flow_mw), flow, block.flow_mw))

    return [fill(block) for block in blocks]
