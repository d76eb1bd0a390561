"""Symmetric scaling (April 2018 slides; PG&E's appendix)."""

import numpy as np

from crrlens.settlement.accounts import Funding
from crrlens.settlement.flows import Flows, Totals
from crrlens.settlement.kernels import FLOW_TOLERANCE_MW
from crrlens.settlement.month_market import MonthMarket
from crrlens.settlement.rules.rule import Rule
from crrlens.settlement.shares import share_of


def scale_all_flows(market: MonthMarket, flows: Flows, totals: Totals) -> Funding:
    """In an hour when CRR flow exceeds the day-ahead flow, scale every flow to fit, counterflow too."""
    price, room_mw = flows.block.shadow_price, flows.block.flow_mw - totals.net_mw
    over = totals.net_mw > np.maximum(flows.block.flow_mw, FLOW_TOLERANCE_MW)
    cut = share_of(-room_mw, totals.net_mw) * over
    leg, column, clawback_usd = flows.clawbacks
    deficit = flows.value(flows.funded_mw, price * cut)
    np.subtract.at(deficit, leg, clawback_usd * cut[column])
    return Funding(
        (deficit, deficit, deficit),
        surplus_usd=float(price @ (room_mw * ~over)),
        rate=np.tile(-price * cut, (2, 1)),
        prevailing_only=False,
    )


SYMMETRIC = Rule(scale_all_flows, takes=("floor", "cap", "share_surplus", "pool_contingencies"))
