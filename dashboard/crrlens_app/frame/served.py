"""What all visitors share: the case that the server was started on, and the cache of results."""

from functools import cache

from crrlens.cache import Memo, share
from crrlens.readers import load
from crrlens.tables import Case
from crrlens_app.frame.allowances import allowances

_served: list[Case] = []


@cache
def memo() -> Memo:
    """The engine charges its own tables to it too, so that one budget bounds both."""
    return share(Memo(allowances().cache_mb))


def serve_case(case: Case) -> None:
    """Make this the case that every visitor starts on.

    Args:
        case: Any case.
    """
    _served[:] = [case]


def served_case() -> Case:
    if not _served:
        serve_case(load())
    return _served[0]
