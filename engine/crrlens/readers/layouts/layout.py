"""How a file layout is declared."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from crrlens.tables import SCHEMA
from crrlens.tables.columns import Column, ValueType

Headers = tuple[str, ...]


def _text(name: str, meaning: str) -> Column:
    return Column(name, ValueType.TEXT, meaning, required=False)


def _number(name: str, unit: str, meaning: str, minimum: float | None = None) -> Column:
    return Column(name, ValueType.NUMBER, meaning, unit, required=False, minimum=minimum)


_STAND_INS = (
    Column("interval_start_utc", ValueType.STAMP, "Start of the hour in UTC, in place of `interval_start`"),
    Column("interval_end", ValueType.STAMP, "End of the hour, in place of `interval_start`"),
    Column("interval_end_utc", ValueType.STAMP, "End of the hour in UTC, in place of `interval_start`"),
    Column("date", ValueType.DATE, "Trade date, with an hour, in place of `interval_start`"),
    Column("hour_ending", ValueType.TEXT, "1 to 24, and 25 for the repeated autumn hour; with `date`"),
    Column("hour_beginning", ValueType.TEXT, "0 to 23; with `date`"),
    _text("repeated_hour", "Tells apart the two hours that share a time when the clocks go back"),
    _number("on_mw", "MW", "In place of `mw` and `time_of_use`", 0.0),
    _number("off_mw", "MW", "In place of `mw` and `time_of_use`", 0.0),
    _number("all_mw", "MW", "For all hours, in place of `mw` and `time_of_use`", 0.0),
    _number("on_price", "$/MW", "The on-peak price, in place of `price_usd_per_mw`"),
    _number("off_price", "$/MW", "The off-peak price, in place of `price_usd_per_mw`"),
    Column("path", ValueType.TEXT, "Such as `A -> B`, in place of `source` and `sink`"),
    Column("period", ValueType.TEXT, "A month, quarter or year, in place of `start_date` and `end_date`"),
    _text("year", "The year of a `period` that has none"),
    Column("day", ValueType.DATE, "One trade date, in place of `start_date` and `end_date`"),
    _number("price_usd_per_mwh", "$/MWh", "In place of `price_usd_per_mw`"),
    _number("price_usd_per_mw_month", "$/MW-month", "In place of `price_usd_per_mw`"),
    _number("cost_usd", "$", "For all the row's MW and its whole term, in place of `price_usd_per_mw`"),
    _text("direction", "The direction in which an intertie binds"),
    Column("inventory_date", ValueType.DATE, "The day on which the holding was listed"),
    _text("market", "The allocation or auction that released the holding"),
    _text("rated_id", "The constraint that an intertie's rating belongs to"),
    _text("notes", "What an outage is"),
    _text("record", "The entry of an outage in OASIS's log"),
    _text("change", "Whether the entry was inserted, updated or deleted"),
    Column("changed_at", ValueType.STAMP, "When the entry was changed", required=False),
)
QUANTITIES = ("on_mw", "off_mw", "all_mw")
STAND_INS = {column.name: column for column in _STAND_INS}
"""Fields that a file may have and a table does not. They are turned into the table's own columns."""


class LayoutEvidence(StrEnum):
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
    """One form in which files give a table.

    Attributes:
        name: What the data check calls it.
        table: The table that it fills.
        headers: Each field's possible headers, likeliest first.
        evidence: What the layout was checked against.
        signature: A file must have one header of each entry.
        against: A file with any of these headers is something else.
        report: The OASIS report. A file that names it needs no signature.
        needs: The fields that a file must give, if they are not the table's required columns.
        ways: Of those that give the same column, the first to fit is used.
        filters: Which rows count.
        constants: Values for columns that the files lack.
        defaults: The same, for a file that happens to lack them.
        values: Other words for a field's values.
        node_columns: Each header that matches holds prices, and the pattern's group is the node.
        end_is_instant: An end date is the instant at which the term stops.
        everyday: People keep or edit such files, so their other columns are looked into.
        literal: Only the headers count, not what the cells hold, as in a user's mapping.
    """

    name: str
    table: str
    headers: Mapping[str, Headers]
    evidence: LayoutEvidence = LayoutEvidence.OWN
    signature: tuple[Headers, ...] = ()
    against: Headers = ()
    report: str = ""
    needs: tuple[str, ...] = ()
    ways: tuple[Way, ...] = ()
    filters: tuple[RowFilter, ...] = ()
    constants: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    node_columns: str | None = None
    end_is_instant: bool = False
    everyday: bool = False
    literal: bool = False

    @property
    def required(self) -> tuple[str, ...]:
        return self.needs or tuple(column.name for column in SCHEMA[self.table].columns if column.required)
