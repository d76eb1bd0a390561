"""Where a user of the command line gets a table that is missing."""

from crrlens.errors import CrrLensError, MissingTableError

_FETCH = "`crrlens fetch {} --month YYYY-MM --output FOLDER`"
_SOURCES = {
    "shift_factors": "CAISO publishes no shift factors: `crrlens rebuild` estimates them from public files.",
    "prices": f"{_FETCH.format('prices --nodes-of HOLDINGS')} downloads the prices.",
    "auction_prices": f"{_FETCH.format('clearing')} downloads the auction results.",
    "constraints": f"{_FETCH.format('nomograms interties')} downloads the shadow prices.",
    "published_offsets": f"{_FETCH.format('offsets')} downloads the offsets.",
    "bids": f"{_FETCH.format('monthly-bids')} downloads the bids.",
}
_OWN = "Name your file beside the others in the command. docs/tables.md lists its columns."


def with_remedy(error: CrrLensError) -> str:
    """The error's text, and the way to any missing tables if it gives none itself."""
    if not isinstance(error, MissingTableError) or error.detail:
        return str(error)
    return " ".join([str(error), *dict.fromkeys(_SOURCES.get(name, _OWN) for name in error.tables)])
