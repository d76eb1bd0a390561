"""Which part of a settlement a metric is about."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

from crrlens.errors import CrrLensError

# The field that filters each label of a lot.
FILTERS = {
    "holders": "holder",
    "participant_types": "participant_type",
    "times_of_use": "time_of_use",
    "terms": "term",
    "origins": "origin",
    "trade_classes": "trade_class",
    "hedge_types": "hedge_type",
    "price_bands": "price_band",
    "sources": "source",
    "sinks": "sink",
    "source_types": "source_type",
    "sink_types": "sink_type",
    "deliveries": "delivery",
    "crr_ids": "crr_id",
}
_PERIOD = ("first_month", "last_month")
_OF_THE_MARKET = (*_PERIOD, "times_of_use", "constraints")


@dataclass(frozen=True)
class Selection:
    """A filter. It is immutable and hashable, and a field left empty lets everything through.

    Months are written `2025-01` and are inclusive. The other fields take one name or several, in any case. A
    path is a pair `(source, sink)`. A constraint is a pair `(constraint_id, contingency)`, or an id alone for
    all its contingencies.

    Numbers are read as the names that they spell, so `crr_ids=[123]` selects the CRR `123`. The metrics refuse a
    name that the case has nowhere, and suggest the nearest.

    Attributes:
        first_month: The first month, or None for no limit.
        last_month: The last month, or None for no limit.
        holders: Holders' names.
        participant_types: `lse`, `generator`, `marketer`, `financial` or `unknown`.
        times_of_use: `ON` or `OFF`, or the case's own periods.
        terms: `long_term`, `annual` or `monthly`. A sale has the term of its own auction.
        origins: `auction`, `allocation`, `load_migration` or `merchant`.
        trade_classes: Such as `allocated`, `buy_prevailing` or `sell_allocated`.
        hedge_types: `obligation` or `option`.
        price_bands: Such as `zero` or `within_1`.
        sources: Nodes of injection.
        sinks: Nodes of withdrawal.
        source_types: Kinds of node, such as `generator`.
        sink_types: Kinds of node, such as `dlap`.
        deliveries: `delivery`, `non_delivery` or `unknown`.
        crr_ids: Ids of rows of `crrs`.
        paths: Pairs of source and sink.
        constraints: Constraints' ids, or pairs of id and contingency.

    Examples:
        >>> Selection(holders="Acme").where(first_month="2025-01").holders
        ('Acme',)
    """

    first_month: str | None = None
    last_month: str | None = None
    holders: tuple[str, ...] = ()
    participant_types: tuple[str, ...] = ()
    times_of_use: tuple[str, ...] = ()
    terms: tuple[str, ...] = ()
    origins: tuple[str, ...] = ()
    trade_classes: tuple[str, ...] = ()
    hedge_types: tuple[str, ...] = ()
    price_bands: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    sinks: tuple[str, ...] = ()
    source_types: tuple[str, ...] = ()
    sink_types: tuple[str, ...] = ()
    deliveries: tuple[str, ...] = ()
    crr_ids: tuple[str, ...] = ()
    paths: tuple[tuple[str, str], ...] = ()
    constraints: tuple[str | tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        for month in (self.first_month, self.last_month):
            if month is not None:
                check_month(month)
        if self.first_month and self.last_month and self.first_month > self.last_month:
            raise CrrLensError(
                f"The period starts in {self.first_month}, after its end in {self.last_month}."
            )
        for name in (*FILTERS, "paths", "constraints"):
            object.__setattr__(self, name, _as_tuple(getattr(self, name)))
        if any(isinstance(path, str) or len(path) != 2 for path in self.paths):
            raise CrrLensError("Give `paths` as pairs of source and sink, as in paths=[('A', 'B')].")

    def where(self, **changes: Any) -> "Selection":
        """A copy with some fields replaced.

        Args:
            **changes: New values, by field. `month=` sets both ends of the period.

        Returns:
            The new selection.
        """
        if "month" in changes:
            changes |= dict.fromkeys(_PERIOD, changes.pop("month"))
        return replace(self, **changes)

    @property
    def market_wide(self) -> "Selection":
        """Only the period, times of use and constraints: the filters under which rent exists."""
        return Selection(**{name: getattr(self, name) for name in _OF_THE_MARKET})

    @property
    def filters(self) -> dict[str, Any]:
        """The fields that are set."""
        return {field.name: value for field in fields(self) if (value := getattr(self, field.name))}

    def months_among(self, months: Iterable[str]) -> list[str]:
        """Those of some months that are in the period.

        Args:
            months: Written `2025-01`.

        Returns:
            The months, in the order given.
        """
        return [
            month for month in months if (self.first_month or month) <= month <= (self.last_month or month)
        ]


def check_month(month: str) -> None:
    if not re.fullmatch(r"[12]\d{3}-(0[1-9]|1[0-2])", str(month)):
        raise CrrLensError(f"{month!r} is not a month. Write it as 2025-01.")


def _as_tuple(values: Any) -> tuple[Any, ...]:
    if values is None or (isinstance(values, str) and not values):
        return ()
    return tuple(dict.fromkeys(map(_as_name, values if _is_several(values) else [values])))


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _as_name(value: Any) -> Any:
    """Ids come out of a spreadsheet as whole numbers, or as floats if the column had a blank."""
    if _is_several(value):
        return tuple(map(_as_name, value))
    if value is None or value != value:
        raise CrrLensError("A filter has a blank among its names. Leave it out.")
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


EVERYTHING = Selection()
