"""What the engine tells its user: errors that stop a run and notes that do not."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum


class CrrLensError(Exception):
    """A fault that the user can mend. Its text is written for them and needs no traceback."""


@dataclass(frozen=True)
class Problem:
    """One fault in the input. `row` is the line or sheet row as the user's editor numbers it."""

    message: str
    remedy: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        place = [
            self.file,
            None if self.row is None else f"row {self.row}",
            None if self.column is None else f"column {self.column}",
            None if self.value is None else f"value {self.value!r}",
        ]
        where = ", ".join(part for part in place if part)
        return f"{where + ': ' if where else ''}{self.message} {self.remedy}"


class InputError(CrrLensError):
    """Input that cannot be used, with all of its problems at once.

    Attributes:
        problems: Each has a `message` and a `remedy`, and where known its `file`, `row`, `column` and `value`.
    """

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class MissingTableError(CrrLensError):
    """An analysis needs tables that the case does not have.

    Attributes:
        purpose: The analysis, in words.
        tables: The names of the tables that it lacks.
        detail: What to do, if more can be said than to add them.
    """

    def __init__(self, purpose: str, tables: Iterable[str], detail: str = "") -> None:
        self.purpose, self.tables, self.detail = purpose, tuple(tables), detail
        super().__init__(purpose, self.tables, detail)

    def __str__(self) -> str:
        names = " and ".join(f"`{name}`" for name in self.tables)
        noun, them = ("table", "it") if len(self.tables) == 1 else ("tables", "them")
        return f"{self.purpose} needs the {noun} {names}. {self.detail or f'Add {them} to the case.'}"


class Level(StrEnum):
    INFO = "info"
    WARNING = "warning"


@dataclass(frozen=True)
class Note:
    """Something that the user should know about a case or a result, as a whole sentence."""

    text: str
    level: Level = Level.WARNING


class Mark(StrEnum):
    """A label that must stand wherever a result is shown.

    Attributes:
        SYNTHETIC: The data is invented.
        ESTIMATED: Shift factors or flows were fitted to prices.
        BEFORE_OFFSETS: Payments are notional values, since the data cannot give the deficits.
        PARTIAL_MARKET: The case holds only some of the market's CRRs.
        INCOMPLETE: Days, nodes or constraints are missing, and the figure leaves them out.
    """

    SYNTHETIC = "synthetic"
    ESTIMATED = "estimated"
    BEFORE_OFFSETS = "before deficit offsets"
    PARTIAL_MARKET = "part of the market"
    INCOMPLETE = "incomplete"
