"""A case: a set of tables with their settings."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from crrlens.errors import CrrLensError, Mark, MissingTableError, Note
from crrlens.tables.calendar import Calendar, month_dates, months_between
from crrlens.tables.frames import conform, empty_table
from crrlens.tables.schema import SCHEMA
from crrlens.tables.settings import Settings
from crrlens.tables.table import MemoryTable, Span, StoredTable


@dataclass(frozen=True)
class Source:
    """A file, sheet or archive member, and what it was read as.

    Attributes:
        file: Its name, with the sheet or member.
        table: The table that it went into.
        layout: The layout that it was recognised as.
        rows: How many rows it gave.
        sha256: The hash of its content.
    """

    file: str
    table: str
    layout: str
    rows: int
    sha256: str


@dataclass(frozen=True, eq=False)
class Case:
    """Input tables with their settings, as `crrlens.load` gives them.

    A case is never changed in place: the `with_` methods return a new one that shares the other tables.

    Attributes:
        tables: By name. Read one with `table`.
        settings: The calendar, the threshold and the rest of `case.toml`.
        sources: The files that were read.
        notes: What the user should know about the data.

    Examples:
        >>> import crrlens
        >>> case = crrlens.load("sample_data/examples/filing-6")
        >>> case.has("crrs", "shift_factors"), len(case.table("crrs"))
        (True, 4)
    """

    tables: Mapping[str, StoredTable]
    settings: Settings = field(default_factory=Settings)
    sources: tuple[Source, ...] = ()
    notes: tuple[Note, ...] = ()

    @classmethod
    def from_frames(cls, frames: Mapping[str, pd.DataFrame], settings: Settings | None = None) -> "Case":
        """A case from frames known to be sound. `crrlens.load` takes frames too, and checks them.

        Args:
            frames: By table name.
            settings: The defaults, if none are given.

        Returns:
            The case.

        Raises:
            CrrLensError: A name is not that of a table.
        """
        return cls({}, settings or Settings()).with_tables(**frames)

    def with_tables(self, **frames: pd.DataFrame | None) -> "Case":
        """Replace tables with frames known to be sound.

        Args:
            frames: By table name. `None` removes a table.

        Returns:
            A new case.

        Raises:
            CrrLensError: A name is not that of a table.
        """
        tables = {name: table for name, table in self.tables.items() if name not in frames}
        for name, frame in frames.items():
            _check_name(name)
            if frame is not None:
                tables[name] = MemoryTable(conform(name, frame))
        return replace(self, tables=tables)

    def with_settings(self, **changes: Any) -> "Case":
        """Change some settings.

        Args:
            changes: Fields of `Settings`, such as `whole_market=False`.

        Returns:
            A new case.
        """
        return replace(self, settings=replace(self.settings, **changes))

    def for_months(self, months: list[str], names: Iterable[str] | None = None) -> "Case":
        """The case, or some of its tables, in memory and cut to the hours of a run of months.

        Args:
            months: Written `2025-01`. The first and the last count.
            names: The tables to keep. The default is all.

        Returns:
            A new case.
        """
        window = self._window(months[0], months[-1])
        kept = self.tables if names is None else [name for name in names if name in self.tables]
        return replace(self, tables={name: MemoryTable(self.tables[name].read(window)) for name in kept})

    def has(self, *names: str) -> bool:
        """Look for tables.

        Args:
            names: Their names.

        Returns:
            Whether each of them has rows.
        """
        return all(name in self.tables and self.tables[name].rows > 0 for name in names)

    def require(self, purpose: str, *names: str) -> None:
        """Refuse to go on without some tables.

        Args:
            purpose: What needs them, to begin the error's sentence.
            names: Their names.

        Raises:
            MissingTableError: One has no rows.
        """
        if missing := [name for name in names if not self.has(name)]:
            raise MissingTableError(purpose, missing)

    def table(self, name: str, month: str | None = None) -> pd.DataFrame:
        """Read a table. Read large hourly tables by month: a year may not fit in memory.

        Args:
            name: Such as `crrs` or `prices`.
            month: Written `2025-01`. It cuts hourly tables only.

        Returns:
            Its rows, which are none if the case lacks it.

        Raises:
            CrrLensError: The name is not that of a table.
        """
        _check_name(name)
        if name not in self.tables:
            return empty_table(name)
        return self.tables[name].read(None if month is None else self._window(month, month))

    @property
    def calendar(self) -> Calendar:
        return self.settings.calendar

    def dates(self, *names: str) -> Span | None:
        """Find what some hourly tables span.

        Args:
            names: Their names.

        Returns:
            The first and last trade date in any of them, or None if they have no rows.
        """
        stamps = [stamp for name in names if name in self.tables for stamp in self.tables[name].span or ()]
        if not stamps:
            return None
        first, last = self.calendar.trade_dates(pd.Series([min(stamps), max(stamps)]))
        return first, last

    @cached_property
    def covered_dates(self) -> Span | None:
        """The first and last trade date of day-ahead data."""
        return self.dates("prices", "constraints")

    @cached_property
    def months(self) -> list[str]:
        """The covered months, written `2025-01`."""
        return months_between(*self.covered_dates) if self.covered_dates else []

    @cached_property
    def content_hash(self) -> str:
        """Equal for equal tables and settings, whatever files they came from."""
        parts = [f"{name}={self.tables[name].digest}" for name in sorted(self.tables) if self.has(name)]
        return hashlib.sha256("\n".join([*parts, repr(replace(self.settings, name=""))]).encode()).hexdigest()

    @property
    def is_rebuilt(self) -> bool:
        """Whether `crrlens.rebuild` made the case: its shift factors and flows are estimates, fit to settle on."""
        return self.settings.estimated and self.has("rebuild_fit", "shift_factors")

    @property
    def marks(self) -> tuple[Mark, ...]:
        applies = {
            Mark.SYNTHETIC: self.settings.synthetic,
            Mark.ESTIMATED: self.settings.estimated,
            Mark.PARTIAL_MARKET: not self.settings.whole_market,
        }
        return tuple(mark for mark, on in applies.items() if on)

    def _repr_html_(self) -> str:
        from crrlens.display import case_html

        return case_html(self)

    def _window(self, first_month: str, last_month: str) -> Span:
        return self.calendar.bounds(month_dates(first_month)[0], month_dates(last_month)[1])


def _check_name(name: str) -> None:
    if name not in SCHEMA:
        raise CrrLensError(f"There is no table called {name!r}. The tables are {', '.join(SCHEMA)}.")
