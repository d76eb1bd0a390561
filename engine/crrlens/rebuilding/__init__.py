"""The whole market from public data: shift factors, flows and deficits, and how far to trust them."""

from crrlens.rebuilding.public_view import public_reports, write_public_reports

__all__ = ["public_reports", "write_public_reports"]
