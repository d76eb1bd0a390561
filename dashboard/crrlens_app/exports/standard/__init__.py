"""The standard briefings, made of the views that the pages show."""

from crrlens_app.exports.standard.market import market_performance
from crrlens_app.exports.standard.monitor import monitor_briefing
from crrlens_app.exports.standard.policy import (
    comparison_is_ready,
    default_designs,
    default_rules,
    policy_comparison,
)
from crrlens_app.exports.standard.sales import sales_review, sellers

__all__ = [
    "comparison_is_ready", "default_designs", "default_rules", "market_performance", "monitor_briefing",
    "policy_comparison", "sales_review", "sellers",
]  # fmt: skip
