"""A briefing as a file: saved, opened again, and refreshed on other data. See docs/briefings.md."""

from crrlens_app.exports.saved.document import SUFFIX, open_briefing, save_briefing
from crrlens_app.exports.saved.refreshing import Periods, Refreshed, refresh

__all__ = ["SUFFIX", "Periods", "Refreshed", "open_briefing", "refresh", "save_briefing"]
