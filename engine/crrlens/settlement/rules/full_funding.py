"""Full funding, the rule before 2019: everyone is paid in full and measured demand bears the gap."""

from crrlens.settlement.accounts import Funding
from crrlens.settlement.flows import Flows, Totals
from crrlens.settlement.month_market import MonthMarket
from crrlens.settlement.rules.rule import Rule


def pay_in_full(market: MonthMarket, flows: Flows, totals: Totals) -> Funding:
    nothing = flows.book.zeros(len(flows.lots))
    gap_usd = flows.block.shadow_price @ (flows.block.flow_mw - totals.net_mw)
    return Funding((nothing, nothing, nothing), surplus_usd=float(gap_usd))


FULL_FUNDING = Rule(pay_in_full, needs_rent=False)
