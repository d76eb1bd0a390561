"""How a file layout is declared."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from crrlens.tables.columns import Column, ValueType

Headers = tuple[str, ...]

STAND_INS = {
    column.name: column
    for column in (
        Column(
            "interval_start_utc", ValueType.STAMP, "Start of the hour in UTC, in place of `interval_start`"
        ),
        Column("interval_end", ValueType.STAMP, "End of the hour, in place of `interval_start`"),
        Column("interval_end_utc", ValueType.STAMP, "End of the hour in UTC, in place of `interval_start`"),
        Column("date", ValueType.DATE, "Trade date, with an hour, in place of `interval_start`"),
        Column("hour_ending", ValueType.TEXT, "1 to 24, and 25 for the repeated autumn hour; with `date`"),
        Column("hour_beginning", ValueType.TEXT, "0 to 23; with `date`"),
        Column(
            "on_mw", ValueType.NUMBER, "In place of `mw` and `time_of_use`", "MW", required=False, minimum=0.0
        ),
        Column(
            "off_mw",
            ValueType.NUMBER,
            "In place of `mw` and `time_of_use`",
            "MW",
            required=False,
            minimum=0.0,
        ),
        Column("direction", ValueType.TEXT, "The direction in which an intertie binds", required=False),
        Column("inventory_date", ValueType.DATE, "The day on which the holding was listed"),
        Column(
            "market", ValueType.TEXT, "The allocation or auction that released the holding", required=False
        ),
    )
}
"""Fields that a file may have and a table does not. They are turned into the table's own columns."""


class Evidence(StrEnum):
    OWN = "the project's own"
    REAL_FILE = "checked against a real file"
    SPECIFICATION = "not checked against a real file"


@dataclass(frozen=True)
class Way:
    """Fields that, if all are there, stand in for some of a table's columns."""

    gives: tuple[str, ...]
    headers: Mapping[str, Headers]


@dataclass(frozen=True)
class RowFilter:
    """Takes the rows whose cell, as a plain word, matches `keep`. If it takes none, the file is refused."""

    headers: Headers
    keep: str
    left_out: str
    refusal: str
    remedy: str


@dataclass(frozen=True)
class Layout:
    """`headers` gives each field's possible headers, likeliest first. The first of `ways` to fit is used.

    A file must have one header of each entry in `signature`. With `node_columns`, the file is wide: each
    header that matches holds prices, and the pattern's group is the node. `values` renames a field's values.
    """

    name: str
    table: str
    headers: Mapping[str, Headers]
    evidence: Evidence = Evidence.OWN
    signature: tuple[Headers, ...] = ()
    ways: tuple[Way, ...] = ()
    filters: tuple[RowFilter, ...] = ()
    constants: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    node_columns: str | None = None
    end_is_instant: bool = False
