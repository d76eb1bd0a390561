"""Refusing a filter whose name is mistyped, which would otherwise select nothing in silence."""

from collections.abc import Iterable

from crrlens.errors import CrrLensError
from crrlens.metrics.dimensions import Labels, nearest_names
from crrlens.metrics.selection import FILTERS, Selection
from crrlens.settlement import UNATTRIBUTED
from crrlens.settlement.blocks import POOLED
from crrlens.tables import Case

_NODES = [
    *((table, end) for table in ("crrs", "bids") for end in ("source", "sink")),
    *((table, "node") for table in ("nodes", "auction_prices", "prices")),
]
# Where a name may stand, beyond the rows that are being filtered. The smallest tables come first.
_HOMES = {
    "holder": [(table, "holder") for table in ("participants", "crrs", "measured_demand", "bids")],
    "source": _NODES,
    "sink": _NODES,
    "crr_id": [("crrs", "crr_id")],
}
_CONSTRAINT_TABLES = ("auction_constraints", "constraints", "published_offsets")
_NOUNS = {"source": "node", "sink": "node", "crr_id": "CRR"}


def check_names(case: Case, selection: Selection, labels: Labels) -> None:
    """Refuse a name that is neither among some `labels` nor anywhere else in the case.

    A real holder or node that merely has no rows among them passes, and selects nothing.
    """
    asked = [(label, getattr(selection, field)) for field, label in FILTERS.items()]
    for label, names in [*asked, ("source", [node for path in selection.paths for node in path])]:
        if not names or label not in labels:
            continue
        for name, place in zip(names, labels[label].places(names), strict=True):
            if place < 0 and not _is_in(case, _HOMES.get(label, []), name):
                noun = _NOUNS.get(label, label.replace("_", " "))
                raise CrrLensError(
                    f"The case has no {noun} {name!r}. {nearest_names(name, labels[label].names)}"
                )


def check_constraints(case: Case, unmatched: Iterable[str | tuple[str, str]], known: Iterable[str]) -> None:
    """Refuse those of some constraints, which a result lacks, that the case does not have either."""
    for wanted in unmatched:
        element, *contingency = (wanted,) if isinstance(wanted, str) else wanted
        found = _is_in(case, [(table, "constraint_id") for table in _CONSTRAINT_TABLES], element)
        if not found and element != UNATTRIBUTED:
            raise CrrLensError(f"The case has no constraint {element!r}. {nearest_names(element, known)}")
        for name in set(contingency) - {"", POOLED}:
            if not _is_in(case, [(table, "contingency") for table in _CONSTRAINT_TABLES], name):
                raise CrrLensError(
                    f"The case has no contingency {name!r}. Give the constraint's id alone for all."
                )


def _is_in(case: Case, homes: list[tuple[str, str]], name: str) -> bool:
    wanted = name.strip().upper()
    for table, column in homes:
        months: list[str | None] = [*case.months] if table == "prices" else [None]
        for month in months if case.has(table) else []:
            if wanted in {str(each).upper() for each in case.table(table, month)[column].unique()}:
                return True
    return False
