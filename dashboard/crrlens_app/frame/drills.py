"""Where a click on a bar or a row leads, by what it names."""

from collections.abc import Callable
from typing import Any

from crrlens.settlement import UNATTRIBUTED
from crrlens_app.charts import Exhibit
from crrlens_app.frame.address import choose, go_to

Row = dict[str, Any]


def _open_constraint(row: Row) -> None:
    if row["constraint_id"] != UNATTRIBUTED:
        go_to("constraints", constraint=row["constraint_id"], contingency=row.get("contingency"))


_DRILLS: dict[str, tuple[str, Callable[[Row], None]]] = {
    "month": ("Click a month to keep only it.", lambda row: choose(period=row["month"])),
    "term": ("Click a term to keep only it.", lambda row: choose(term=row["term"])),
    "participant_type": (
        "Click a type to see its participants.",
        lambda row: choose(type=row["participant_type"], by="holder"),
    ),
    "holder": (
        "Click a participant for their statement.",
        lambda row: go_to("participants", participant=row["holder"]),
    ),
    "constraint": ("Click a constraint to open it.", _open_constraint),
    "path": (
        "Click a path for its history.",
        lambda row: go_to("paths", source=row["source"], sink=row["sink"]),
    ),
}
_READS = {"constraint": ["constraint_id"], "path": ["source", "sink"]}


def drill(dimension: str) -> dict[str, Any]:
    """The `hint` and `on_click` of `frame.show`; nothing for a dimension that leads nowhere."""
    return dict(zip(("hint", "on_click"), _DRILLS.get(dimension, ()), strict=False))


def usual_click(exhibit: Exhibit) -> tuple[str, Callable[[Row], None] | None]:
    """The hint and the click that go with an exhibit's `key`."""
    if all(column in exhibit.data for column in _READS.get(exhibit.key, [exhibit.key])):
        return _DRILLS.get(exhibit.key, ("", None))
    return "", None
