"""Metrics as DataFrames. Most take a `Settlement` and a `Selection`; those of one path take a `Case`."""

from crrlens.metrics.adequacy import ACCOUNTS, constraint_summary, daily_adequacy, money_flows
from crrlens.metrics.advice import Advice, advice_history, sell_or_hold
from crrlens.metrics.auction_models import AUCTION_STATUSES, auction_limits, auction_status
from crrlens.metrics.bids import bid_volumes
from crrlens.metrics.dimensions import DIMENSIONS
from crrlens.metrics.drivers import DRIVERS, constraint_hours, deficit_drivers
from crrlens.metrics.estimation import (
    can_estimate,
    estimate_flags,
    path_fit,
    shift_factor_fit,
    with_estimated_shift_factors,
)
from crrlens.metrics.notes import marks_of, metric_notes
from crrlens.metrics.offsets import estimated_deficits, offset_reconciliation, published_funding
from crrlens.metrics.participants import (
    concentration,
    funding_spread,
    participant_summary,
    path_ranking,
    reversals,
)
from crrlens.metrics.path_constraints import path_by_constraint
from crrlens.metrics.paths import path_history, path_hours, path_notes, priced_nodes
from crrlens.metrics.selection import Selection
from crrlens.metrics.summaries import summary

__all__ = [
    "ACCOUNTS",
    "AUCTION_STATUSES",
    "DIMENSIONS",
    "DRIVERS",
    "Advice",
    "Selection",
    "advice_history",
    "auction_limits",
    "auction_status",
    "bid_volumes",
    "can_estimate",
    "concentration",
    "constraint_hours",
    "constraint_summary",
    "daily_adequacy",
    "deficit_drivers",
    "estimate_flags",
    "estimated_deficits",
    "funding_spread",
    "marks_of",
    "metric_notes",
    "money_flows",
    "offset_reconciliation",
    "participant_summary",
    "path_by_constraint",
    "path_fit",
    "path_history",
    "path_hours",
    "path_notes",
    "path_ranking",
    "priced_nodes",
    "published_funding",
    "reversals",
    "sell_or_hold",
    "shift_factor_fit",
    "summary",
    "with_estimated_shift_factors",
]
