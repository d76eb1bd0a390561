"""Settle and analyse the California ISO's congestion revenue rights.

`load` reads files into a `Case`, `settle` turns it into a `Settlement`, and the functions of `crrlens.metrics`
turn that into DataFrames.

Examples:
    >>> import crrlens
    >>> result = crrlens.settle(crrlens.load("sample_data/examples/filing-6"), rule="as_filed")
    >>> result.by("holder")["payment_usd"].round(2).tolist()
    [-600.0, 800.0, 800.0]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from crrlens.errors import CrrLensError, InputError, Mark, MissingTableError

if TYPE_CHECKING:
    from crrlens import auction, catalogue, desk, metrics, monitoring, rebuilding, studies
    from crrlens.readers import load
    from crrlens.rebuilding import rebuild
    from crrlens.settlement import Policy, Settlement, explain, settle
    from crrlens.tables import Case

__version__ = "0.1.0"
__all__ = [
    "Case",
    "CrrLensError",
    "InputError",
    "Mark",
    "MissingTableError",
    "Policy",
    "Settlement",
    "auction",
    "catalogue",
    "desk",
    "explain",
    "load",
    "metrics",
    "monitoring",
    "rebuild",
    "rebuilding",
    "settle",
    "studies",
]

# Imported on first use, so that a command loads only the libraries that it needs.
_HOMES = {
    "Case": "tables",
    "load": "readers",
    "rebuild": "rebuilding",
    "Policy": "settlement",
    "Settlement": "settlement",
    "explain": "settlement",
    "settle": "settlement",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"crrlens.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"crrlens.{name}")
    raise AttributeError(f"module 'crrlens' has no attribute {name!r}")
