"""The standard briefings, made of the views that the pages show."""

from crrlens_app.exports.standard.market import market_performance
from crrlens_app.exports.standard.monitor import monitor_briefing
from crrlens_app.exports.standard.policy import (
    comparison_is_ready,
    default_designs,
    default_rules,
    policy_comparison,
)
from crrlens_app.exports.standard.risk import risk_briefing, risk_committee
from crrlens_app.exports.standard.sales import sales_review, sellers
from crrlens_app.pages.desk.views.proposal import desk_holder

__all__ = [
    "comparison_is_ready", "default_designs", "default_rules", "desk_holder", "market_performance",
    "monitor_briefing", "policy_comparison", "risk_briefing", "risk_committee", "sales_review", "sellers",
]  # fmt: skip
