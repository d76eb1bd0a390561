"""The whole market from public data: shift factors, flows and deficits, and how far to trust them."""

from crrlens.rebuilding.public_view import public_case, public_reports, write_public_reports
from crrlens.rebuilding.steps import NextDownload, can_rebuild, next_download
from crrlens.rebuilding.trust import against_truth, constraint_trust, deficit_ranges
from crrlens.rebuilding.unsold import at_monthly_prices
from crrlens.rebuilding.whole_case import rebuild

__all__ = [
    "NextDownload",
    "against_truth",
    "at_monthly_prices",
    "can_rebuild",
    "constraint_trust",
    "deficit_ranges",
    "next_download",
    "public_case",
    "public_reports",
    "rebuild",
    "write_public_reports",
]
