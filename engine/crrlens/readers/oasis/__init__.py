"""Downloads from CAISO's OASIS: split to its limits, paced, retried and cached."""

from crrlens.readers.oasis.client import Download, download, oasis_url
from crrlens.readers.oasis.markets import Fetcher
from crrlens.readers.oasis.reports import REPORTS, Request, age_notes, plan_requests

__all__ = ["REPORTS", "Download", "Fetcher", "Request", "age_notes", "download", "oasis_url", "plan_requests"]
