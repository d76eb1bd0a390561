"""A month's constraints, each as a dense node x hour block that points in the congested direction."""

from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.settlement import kernels
from crrlens.settlement.clock import Clock, codes_in, microseconds
from crrlens.settlement.columns import CONSTRAINT

POOLED = "(pooled)"


@dataclass(frozen=True, eq=False)
class Clawbacks:
    """Amounts taken back on one constraint, by lot and slot."""

    lot: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))
    slot: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))
    usd: FloatArray = field(default_factory=lambda: np.zeros(0, np.float64))

    @classmethod
    def joined(cls, parts: list["Clawbacks"]) -> "Clawbacks":
        return cls(
            *(np.concatenate([getattr(p, name) for p in [cls(), *parts]]) for name in ("lot", "slot", "usd"))
        )


@dataclass(frozen=True, eq=False)
class Block:
    """One column for each hour in which the constraint binds. Row 0 of `factors` is for nodes without any."""

    key: tuple[str, str]
    slots: IntArray
    shadow_price: FloatArray
    flow_mw: FloatArray
    limit_mw: FloatArray
    existing_rights_mw: FloatArray
    flipped: BoolArray
    row_of_node: kernels.Places
    factors: FloatArray
    untruncated_factors: FloatArray
    clawbacks: Clawbacks = field(default_factory=Clawbacks)

    @property
    def rent_usd(self) -> FloatArray:
        return self.shadow_price * self.flow_mw

    @property
    def nodes(self) -> IntArray:
        """The node of each row from the second on."""
        return np.flatnonzero(self.row_of_node)

    @property
    def has_factors(self) -> BoolArray:
        """For each hour, whether any node has a shift factor. The first few rows nearly always settle it."""
        found: BoolArray = np.asarray(self.untruncated_factors[:8].any(axis=0))
        found[~found] = self.untruncated_factors[:, ~found].any(axis=0)
        return found

    def flow_of(self, injections_mw: FloatArray) -> FloatArray:
        """The flow that node x slot injections cause."""
        flow: FloatArray = (injections_mw[np.ix_(self.nodes, self.slots)] * self.factors[1:]).sum(axis=0)
        return flow


def build_blocks(
    constraints: pd.DataFrame, factors: pd.DataFrame, clock: Clock, nodes: pd.Index, lots: int = 0
) -> list[Block]:
    """The blocks of a month's `constraints` and `shift_factors`, in order of name. `lots` picks the kernels."""
    binding = constraints.assign(slot=clock.slots(constraints["interval_start"]))
    binding = binding[(binding["shadow_price_usd_per_mwh"] != 0) & (binding["slot"] >= 0)]
    if binding.empty:
        return []
    binding = binding.sort_values([*CONSTRAINT, "slot"])
    groups = binding.groupby(CONSTRAINT, sort=False)
    keys = binding[CONSTRAINT].drop_duplicates()
    slots = binding["slot"].to_numpy()
    column_of_slot = np.full((len(keys), len(clock)), -1)
    column_of_slot[groups.ngroup(), slots] = groups.cumcount()
    names = [factors[name].array for name in (*CONSTRAINT, "node")]
    # The spare last row and column take the constraints that have no shift factors.
    block_of = np.full((len(names[0].categories) + 1, len(names[1].categories) + 1), -1)
    places = (
        name.categories.get_indexer(keys[column]) for name, column in zip(names, CONSTRAINT, strict=False)
    )
    block_of[tuple(places)] = np.arange(len(keys))
    # One width for all three, and nearly always the same, so that the kernel is compiled once.
    width = np.result_type(np.int16, *(name.codes.dtype for name in names))
    constraint, contingency, node = (read_only(name.codes.astype(width, copy=False)) for name in names)
    cells, starts, row_of, undated, dated = kernels.kernels_for(lots).place_factors(
        read_only(microseconds(factors["interval_start"])),
        (constraint, contingency, node),
        read_only(factors["shift_factor"].to_numpy()),
        block_of,
        nodes.get_indexer(names[2].categories),
        np.ascontiguousarray(column_of_slot[:, clock.slot_of_hour]),
        clock.start_us,
        len(nodes),
    )

    price, flow, limit, rights = (
        binding[name].to_numpy()
        for name in ("shadow_price_usd_per_mwh", "flow_mw", "limit_mw", "existing_rights_mw")
    )
    edges = np.append(0, groups.size().cumsum())
    blocks = []
    for i, key in enumerate(keys.itertuples(index=False, name=None)):
        rows = slice(edges[i], edges[i + 1])
        sign = np.sign(price[rows])
        matrix = cells[starts[i] : starts[i + 1]].reshape(-1, len(sign))
        if not dated[i, : len(sign)].all():
            matrix[1:, ~dated[i, : len(sign)]] = undated[i, row_of[i] > 0, None]
        if (sign != 1).any():
            matrix *= sign
        blocks.append(
            Block(
                key=key,
                slots=slots[rows],
                shadow_price=sign * price[rows],
                flow_mw=sign * flow[rows],
                limit_mw=np.where(sign < 0, np.abs(limit[rows]), limit[rows]),
                existing_rights_mw=sign * np.nan_to_num(rights[rows]),
                flipped=sign < 0,
                row_of_node=row_of[i],
                factors=matrix,
                untruncated_factors=matrix,
            )
        )
    return blocks


def read_only(values: np.ndarray) -> np.ndarray:
    """Whatever pandas handed out, as the one kind of array that a kernel is compiled for."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def nodal_matrix(table: pd.DataFrame, column: str, clock: Clock, nodes: pd.Index, blank: float) -> FloatArray:
    """A table by hour and node as a node x slot matrix."""
    # The spare last row and column take the nodes and hours that are not wanted.
    matrix = np.full((len(nodes) + 1, len(clock) + 1), blank)
    matrix[codes_in(nodes, table["node"]), clock.slots(table["interval_start"])] = table[column].to_numpy()
    return np.ascontiguousarray(matrix[:-1, :-1])


def truncated(block: Block, threshold_by_node: FloatArray) -> Block:
    """The block with each factor below its node's threshold set to 0."""
    threshold = np.append(0.0, threshold_by_node[block.nodes])[:, None]
    return replace(block, factors=np.where(np.abs(block.factors) < threshold, 0.0, block.factors))


def pooled(blocks: list[Block]) -> list[Block]:
    """Each element's contingencies as one constraint, with one fund."""
    by_element = (list(group) for _, group in groupby(blocks, key=lambda block: block.key[0]))
    return [_merged(group) if len(group) > 1 else group[0] for group in by_element]


def _merged(blocks: list[Block]) -> Block:
    """Shadow prices add up. MW and factors are averaged by shadow price, so every dollar amount is kept."""
    slots = np.unique(np.concatenate([block.slots for block in blocks]))
    used = np.any([block.row_of_node > 0 for block in blocks], axis=0)
    row_of_node = (np.cumsum(used) * used).astype(np.uint32)
    price, megawatts = np.zeros(len(slots)), np.zeros((3, len(slots)))
    factors = np.zeros((2, used.sum() + 1, len(slots)))
    for block in blocks:
        columns = np.searchsorted(slots, block.slots)
        price[columns] += block.shadow_price
        own = np.array([block.flow_mw, block.limit_mw, block.existing_rights_mw])
        megawatts[:, columns] += block.shadow_price * own
        cells = np.ix_(np.arange(2), row_of_node[block.nodes], columns)
        factors[cells] += block.shadow_price * np.array([block.factors[1:], block.untruncated_factors[1:]])
    flow, limit, rights = megawatts / price
    return Block(
        key=(blocks[0].key[0], POOLED),
        slots=slots,
        shadow_price=price,
        flow_mw=flow,
        limit_mw=limit,
        existing_rights_mw=rights,
        flipped=np.zeros(len(slots), bool),
        row_of_node=row_of_node,
        factors=factors[0] / price,
        untruncated_factors=factors[1] / price,
        clawbacks=Clawbacks.joined([block.clawbacks for block in blocks]),
    )
