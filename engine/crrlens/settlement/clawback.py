"""Clawbacks: given in `clawbacks`, or computed from virtual awards (tariff 11.2.4.6)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.settlement.blocks import Block, Clawbacks
from crrlens.settlement.clock import MAX_DAYS, Clock, codes_in
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.flows import Flows
from crrlens.settlement.lot_arrays import LotArrays
from crrlens.settlement.shares import share_of

FLOW_IMPACT_SHARE_OF_LIMIT = 0.10


def with_given_clawbacks(
    blocks: list[Block], given: pd.DataFrame, book: LotArrays, clock: Clock
) -> list[Block]:
    """Spread each row of `clawbacks` over its CRR's lots that are live in that hour, by MW."""
    lots = pd.DataFrame(
        {
            "lot": np.arange(len(book)),
            "crr_id": book.lots["crr_id"],
            "first": book.first_slot,
            "end": book.end_slot,
        }
    )[book.funded]
    rows = given.assign(slot=clock.slots(given["interval_start"])).reset_index(names="row").merge(lots)
    rows = rows[(rows["first"] <= rows["slot"]) & (rows["slot"] < rows["end"])]
    rows["mw"] = book.mw[rows["lot"]]
    rows["usd"] = rows["clawback_usd"] * rows["mw"] / rows.groupby("row")["mw"].transform("sum")
    by_constraint = dict(iter(rows.groupby(CONSTRAINT)))

    def attach(block: Block) -> Block:
        own = by_constraint[block.key]
        own = own[own["slot"].isin(block.slots)]
        return replace(block, clawbacks=Clawbacks(*(own[name].to_numpy() for name in ("lot", "slot", "usd"))))

    return [attach(block) if block.key in by_constraint else block for block in blocks]


def with_computed_clawbacks(
    blocks: list[Block],
    awards: pd.DataFrame,
    real_time: pd.DataFrame,
    book: LotArrays,
    clock: Clock,
    nodes: pd.Index,
    in_the_money: BoolArray,
) -> list[Block]:
    """Add the clawbacks that virtual awards bring. A holder's given ones stand for their hour and constraint."""
    awards = awards.assign(slot=clock.slots(awards["interval_start"]), node=codes_in(nodes, awards["node"]))
    awards = awards[(awards["slot"] >= 0) & (awards["node"] >= 0)]
    holder, names = pd.factorize(awards["holder"], sort=True)
    slot, node, supply_mw = (awards[name].to_numpy() for name in ("slot", "node", "virtual_supply_mw"))
    holder_of_lot = np.where(book.funded, codes_in(names, book.lots["holder"]), -1)
    real_time_slot = clock.slots(real_time["interval_start"])
    real_time_price = real_time["real_time_shadow_price_usd_per_mwh"].to_numpy()
    real_time_rows = real_time.groupby(CONSTRAINT).indices

    def attach(block: Block) -> Block:
        column_of = np.full(len(clock), -1)
        column_of[block.slots] = np.arange(len(block.slots))
        column = column_of[slot]
        impact_mw = np.zeros((len(names) + 1, len(block.slots) + 1))
        np.add.at(impact_mw, (holder, column), supply_mw * block.factors[block.row_of_node[node], column])
        impact_mw[holder_of_lot[block.clawbacks.lot], column_of[block.clawbacks.slot]] = 0.0
        impact_mw = impact_mw[:-1, :-1]
        direction = np.sign(impact_mw) * (np.abs(impact_mw) > FLOW_IMPACT_SHARE_OF_LIMIT * block.limit_mw)
        price = np.zeros(len(clock) + 1)
        rows = real_time_rows.get(block.key, [])
        price[real_time_slot[rows]] = real_time_price[rows]
        premium = block.shadow_price - np.where(block.flipped, -1, 1) * price[block.slots]
        window = (clock.period * MAX_DAYS + clock.day)[block.slots]
        found = [
            _of_holder(
                Flows.on(block, book, in_the_money, np.flatnonzero(holder_of_lot == i)),
                direction[i],
                premium,
                window,
            )
            for i in np.flatnonzero(direction.any(axis=1))
        ]
        return replace(block, clawbacks=Clawbacks.joined([block.clawbacks, *found]))

    return [attach(block) for block in blocks]


def _of_holder(flows: Flows, direction: FloatArray, premium: FloatArray, window: IntArray) -> Clawbacks:
    """What the portfolio gained over real time, in the hours when the awards pushed the flow its way.

    The gain is netted over each day's peak or off-peak hours. It is then spread over the hours that gained,
    and over the lots that flow the portfolio's way.
    """
    flow_mw = flows.dense_mw(np.arange(len(flows.lots)))
    portfolio_mw = flow_mw.sum(axis=0)
    gain = np.where(direction * portfolio_mw > 0, portfolio_mw * premium, 0.0)
    gained = np.maximum(gain, 0.0)
    kept = share_of(np.maximum(np.bincount(window, gain), 0.0), np.bincount(window, gained))
    aligned_mw = np.maximum(flow_mw * direction, 0.0)
    usd = gained * kept[window] * share_of(aligned_mw, aligned_mw.sum(axis=0))
    leg, column = np.nonzero(usd)
    return Clawbacks(flows.lots[leg], flows.block.slots[column], usd[leg, column])
