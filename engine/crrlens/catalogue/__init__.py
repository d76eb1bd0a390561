"""Every column of every result, declared once: its label, unit, meaning, source and needs.

A topic is a module of this package with a tuple `MEASURES`. It is found without being registered.

Examples:
    >>> measure("revenue_adequacy_usd").label
    'Revenue adequacy'
"""

import difflib
import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from types import MappingProxyType

from crrlens.catalogue.declaration import OURS, AddsUp, Filters, Measure, Unit, heading, unit_in_name
from crrlens.errors import CrrLensError

__all__ = [
    "OURS",
    "AddsUp",
    "Filters",
    "Measure",
    "Unit",
    "heading",
    "measure",
    "measures",
    "topics",
    "unit_in_name",
]


@cache
def topics() -> Mapping[str, tuple[Measure, ...]]:
    """The measures of each topic, by the name of the module that declares them.

    Returns:
        A mapping that cannot be changed, with the topics in alphabetical order.
    """
    names = [each.name for each in pkgutil.iter_modules(__path__) if not each.name.startswith("_")]
    modules = {name: import_module(f"{__name__}.{name}") for name in names}
    return MappingProxyType(
        {name: tuple(module.MEASURES) for name, module in modules.items() if hasattr(module, "MEASURES")}
    )


@cache
def measures() -> Mapping[str, Measure]:
    """Every measure by its name.

    Returns:
        A mapping that cannot be changed, in the order of the topics.

    Raises:
        ValueError: A name is declared twice.
    """
    return MappingProxyType(_by_name(topics()))


def measure(name: str) -> Measure:
    """One measure.

    Args:
        name: Its column name, with or without the unit, or its label, in any case.

    Returns:
        Its declaration.

    Raises:
        CrrLensError: No measure has that name. The text suggests the nearest.
    """
    known = measures()
    code = name.strip().lower().replace(" ", "_").replace("-", "_")
    for spelling in (name, code, f"{code}_usd"):
        if spelling in known:
            return known[spelling]
    labelled = [each for each in known.values() if each.label.lower() == name.strip().lower()]
    if len(labelled) == 1:
        return labelled[0]
    near = [each.name for each in labelled] or [each for each in known if code and code in each][:8]
    near = near or difflib.get_close_matches(code, known)
    advice = f"Did you mean {', '.join(near)}?" if near else "`crrlens define` lists them all."
    raise CrrLensError(f"There is no measure called {name!r}. {advice}")


def _by_name(by_topic: Mapping[str, tuple[Measure, ...]]) -> dict[str, Measure]:
    homes: dict[str, str] = {}
    for topic, declared in by_topic.items():
        for each in declared:
            if each.name in homes:
                raise ValueError(
                    f"The measure {each.name!r} is declared in {homes[each.name]} and in {topic}."
                )
            homes[each.name] = topic
    return {each.name: each for declared in by_topic.values() for each in declared}
