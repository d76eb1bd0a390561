"""Positions, flows, funding rules, the balancing account, and the arithmetic behind each payment."""

from crrlens.settlement.balancing import balancing_account, demand_account, demand_credits, load_account
from crrlens.settlement.columns import UNATTRIBUTED
from crrlens.settlement.explanation import explain
from crrlens.settlement.policy import RULE_LABELS, Netting, Policy
from crrlens.settlement.resettle import resettle_sales
from crrlens.settlement.result import Settlement
from crrlens.settlement.run import settle, split_by_constraint

__all__ = [
    "RULE_LABELS",
    "UNATTRIBUTED",
    "Netting",
    "Policy",
    "Settlement",
    "balancing_account",
    "demand_account",
    "demand_credits",
    "explain",
    "load_account",
    "resettle_sales",
    "settle",
    "split_by_constraint",
]
