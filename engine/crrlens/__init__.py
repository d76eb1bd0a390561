"""Settle and analyse the California ISO's congestion revenue rights.

`load` reads files into a `Case`, `settle` turns it into a `Settlement`, and the functions of `crrlens.metrics`
turn that into DataFrames.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from crrlens.errors import CrrLensError, InputError, Mark, MissingTableError

if TYPE_CHECKING:
    from crrlens import auction, metrics, monitoring, studies
    from crrlens.readers import load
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
    "explain",
    "load",
    "metrics",
    "monitoring",
    "settle",
    "studies",
]

# Imported on first use, so that a command loads only the libraries that it needs.
_HOMES = {
    "Case": "tables",
    "load": "readers",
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
