"""The offset method (tariff 11.2.4.4), with each CRR or each holder's portfolio as the unit."""

import numpy as np

from crrlens.arrays import FloatArray
from crrlens.settlement import kernels
from crrlens.settlement.accounts import Funding
from crrlens.settlement.flows import Flows, Totals
from crrlens.settlement.month_market import MonthMarket
from crrlens.settlement.policy import Netting
from crrlens.settlement.rules.rule import Rule
from crrlens.settlement.shares import borne_by_tier, share_of

_LAST_STAGE = {Netting.HOUR: 0, Netting.DAY: 1, Netting.MONTH: 2, Netting.SEASON: 2}
_TAKES = ("netting", "floor", "share_surplus", "pool_contingencies", "allocated_first")


def offset_per_mw(room_mw: FloatArray, prevailing_mw: FloatArray) -> FloatArray:
    """Each MW of prevailing flow takes an equal part of a surplus; a shortage falls on the tiers in turn."""
    shortage = share_of(borne_by_tier(-room_mw, prevailing_mw), prevailing_mw)
    return np.where(room_mw < 0, -shortage, share_of(room_mw, prevailing_mw.sum(axis=0)))


def offset_prevailing_flows(market: MonthMarket, flows: Flows, totals: Totals) -> Funding:
    block = flows.block
    room_mw = block.flow_mw - totals.net_mw
    prevailing_mw = totals.prevailing_mw * (totals.prevailing_mw > kernels.FLOW_TOLERANCE_MW)
    rate = block.shadow_price * offset_per_mw(room_mw, prevailing_mw)
    unassigned_usd = block.shadow_price * room_mw * ~prevailing_mw.any(axis=0)
    day = market.clock.day[block.slots].astype(np.uint32)
    stages, net_offset_usd = flows.net_offsets(rate, day)
    hourly, daily, final = (stages[min(stage, _LAST_STAGE[market.policy.netting])] for stage in range(3))
    return Funding(
        (hourly, daily, final),
        surplus_usd=float(net_offset_usd.sum() + final.sum() + unassigned_usd.sum()),
        rate=rate,
        unit_surplus_usd=np.maximum(net_offset_usd, 0.0) if market.policy.netting is Netting.SEASON else None,
        unassigned_usd=unassigned_usd,
    )


AS_FILED = Rule(offset_prevailing_flows, takes=_TAKES)
PORTFOLIO_NETTING = Rule(offset_prevailing_flows, by_portfolio=True, takes=_TAKES)
