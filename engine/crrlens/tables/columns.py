"""How a table and its columns are declared."""

from dataclasses import dataclass, replace
from enum import StrEnum


class ValueType(StrEnum):
    TEXT = "text"
    NUMBER = "number"
    INTEGER = "integer"
    FLAG = "flag"
    DATE = "date"
    STAMP = "stamp"


class Domain(StrEnum):
    """A family of identifiers. Within one, spellings that differ in case or outer spaces are one name."""

    NODE = "node"
    HOLDER = "holder"
    CRR = "crr"
    CONSTRAINT = "constraint"
    CONTINGENCY = "contingency"


@dataclass(frozen=True)
class Column:
    name: str
    kind: ValueType
    meaning: str
    unit: str = ""
    required: bool = True
    default: str | float | bool | None = None
    choices: tuple[str, ...] = ()
    domain: Domain | None = None
    minimum: float | None = None
    positive: bool = False

    def optional(self, meaning: str = "") -> "Column":
        return replace(self, required=False, meaning=meaning or self.meaning)


@dataclass(frozen=True)
class TableSchema:
    """`key` names the columns that identify a row. A `large` table keeps its text as categories."""

    name: str
    meaning: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    large: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def hourly(self) -> bool:
        """Whether the table is keyed by hour, and so can be read a month at a time."""
        return "interval_start" in self.key
