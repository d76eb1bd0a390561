"""From the pieces of every file to whole, checked tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from crrlens.errors import InputError, Problem
from crrlens.readers.names import HAND_KEPT, Names, name_columns
from crrlens.readers.reports.inventory import holdings_of
from crrlens.readers.reports.node_atlas import node_types_of
from crrlens.readers.reports.outage_log import outages_of
from crrlens.readers.reports.ratings import with_limits
from crrlens.readers.reports.signs import OffsetSigns
from crrlens.readers.short_names import full_name
from crrlens.readers.staged_rows import Pieces, TemporaryTable, join
from crrlens.readers.store.parquet_table import ParquetTable, by_month
from crrlens.readers.store.revised_table import RevisedTable, split_by_months
from crrlens.tables import SCHEMA, Case
from crrlens.tables.columns import Domain, ValueType
from crrlens.tables.corrections import Corrections
from crrlens.tables.diagnostics import Diagnostics, some_of
from crrlens.tables.frames import DATE_DTYPE, STAMP_DTYPE, conform
from crrlens.tables.sales import with_sold_holdings_named
from crrlens.tables.table import MemoryTable, StoredTable, earliest_and_latest
from crrlens.tables.validation import FILE, ROW, SOUND, WITHOUT_IDS, Validator

RATINGS = "TRNS_USAGE"
_INVENTORY, _OUTAGE_LOG, _ATLAS = "CRR_INVENTORY", "TRNS_OUTAGE", "ATL_FNM_MAPPING"
_GIVES = {_INVENTORY: "crrs", _OUTAGE_LOG: "outages", _ATLAS: "nodes", RATINGS: "constraints"}
"""The reports whose rows wait, under their own name, until all files are read."""
_ALIASES = "node_aliases"
_NAMES_NO_AUCTION = "_names_no_auction"


class _Hour(NamedTuple):
    stamp: pd.Timestamp
    file: str
    row: int


@dataclass
class Assembly:
    """With `corrections`, a later file's value replaces an earlier one's, and the change is kept there."""

    pieces: Pieces
    diagnostics: Diagnostics
    corrections: Corrections | None = None
    _names: Names = field(default_factory=Names)
    _files: list[str] = field(default_factory=list)
    _ends: list[_Hour] = field(default_factory=list)
    _reversed: dict[str, list[int]] = field(default_factory=dict)
    _offsets: dict[int, OffsetSigns] = field(default_factory=dict)
    _untouched: dict[str, ParquetTable] = field(default_factory=dict)

    def begin_file(self, name: str) -> None:
        self._files.append(name)

    def add(self, table: str, frame: pd.DataFrame, settled: bool = False, report: str = "") -> None:
        """Rows of the file that was begun last."""
        if (SCHEMA[table].hourly or SCHEMA[table].large) and not frame[SOUND].all():
            frame = frame[frame[SOUND]]
        if frame.empty:
            return
        self._names.learn(table, frame, settled)
        self._check_span(frame)
        frame = frame.assign(**{FILE: np.int32(len(self._files) - 1)})
        if report == "CRR_AGG_REV_ADJ":
            self._offsets.setdefault(len(self._files) - 1, OffsetSigns()).add(frame)
        waits = report in _GIVES and (report != _INVENTORY or "inventory_date" in frame)
        self.pieces.add(report if waits else table, frame, self._files[-1], settled)

    def reverse(self, column: str) -> None:
        """Negate a column in the rows of the file that was begun last."""
        self._reversed.setdefault(column, []).append(len(self._files) - 1)

    def tables(self, cases: Sequence[Case]) -> dict[str, StoredTable]:
        """Everything that was added, joined with the tables of some cases that are open already."""
        for number, signs in self._offsets.items():
            for column in signs.reversed_columns(
                self._files[number], self._offsets.values(), self.diagnostics
            ):
                self._reversed.setdefault(column, []).append(number)
        tables = self._add_cases(cases)
        self._add_reports(cases)
        ratings = self._take_report(RATINGS)
        saved = {(source.table, source.file) for case in cases for source in case.sources}
        validator = Validator(self._files, self.pieces.calendar, self.diagnostics, saved, self.corrections)
        located = {}
        for name in sorted(self.pieces.tables, key=lambda name: name != _ALIASES):
            if name in HAND_KEPT:
                self._match_short_names()
            if SCHEMA[name].large:
                tables[name] = self._large_table(name, validator)
                continue
            ((_, frames),) = self.pieces.take(name)
            frame = self._checked(name, frames, validator)
            if name == "constraints" and ratings is not None:
                frame = with_limits(frame, ratings, self.diagnostics)
            located[name] = frame
            tables[name] = MemoryTable(frame[SCHEMA[name].names])
            if name == _ALIASES:
                self.diagnostics.add(
                    *self._names.add_aliases(frame[frame[SOUND]], self._files[frame[FILE].iloc[0]])
                )
        validator.report()
        if "crrs" in located:
            validator.check_sales(located["crrs"])
        for case in cases:
            self.begin_file(_title(case))
            for name in (name for name in case.tables if name not in located and not SCHEMA[name].large):
                if case.has(name):
                    located[name] = case.table(name).assign(**{FILE: len(self._files) - 1, ROW: 0})
        validator.check_references(located)
        return {name: tables[name] for name in SCHEMA if name in tables}

    def _take_report(self, report: str) -> pd.DataFrame | None:
        if report not in self.pieces.tables:
            return None
        ((_, frames),) = self.pieces.take(report)
        return join(frames, partial(self._names.rename, _GIVES[report]))

    def _add_reports(self, cases: Sequence[Case]) -> None:
        made = {}
        if (listings := self._take_report(_INVENTORY)) is not None:
            made[_INVENTORY] = holdings_of(listings, self.diagnostics)
            if any(_INVENTORY in source.layout for case in cases for source in case.sources):
                self.diagnostics.warn(
                    f"The case already has days of {_INVENTORY}. A holding that has changed since then now "
                    "counts in both its forms: to follow changes, give all the days at once."
                )
        if (log := self._take_report(_OUTAGE_LOG)) is not None:
            made[_OUTAGE_LOG] = outages_of(log, self.diagnostics)
        if (atlas := self._take_report(_ATLAS)) is not None:
            declared = [name for frame in self.pieces.frames("nodes") for name in frame["node"].dropna()]
            made[_ATLAS] = node_types_of(atlas, declared)
        for report, frame in made.items():
            self._names.learn(_GIVES[report], frame)
            self.pieces.add(_GIVES[report], frame, report)

    def _match_short_names(self) -> None:
        if longer := self._names.match_short_names():
            pairs = some_of(f"{short} as {name}" for short, name in longer.items())
            self.diagnostics.inform(f"Some nodes were read by their other names: {pairs}.")

    def _add_cases(self, cases: Sequence[Case]) -> dict[str, StoredTable]:
        """Returns the tables that nothing new can change, to be kept as they are."""
        new = {_GIVES.get(name, name) for name in self.pieces.tables}
        families = {family for name in new for family in name_columns(name).values()}
        kept: dict[str, StoredTable] = {}
        for case in cases:
            self.begin_file(_title(case))
            for name, table in case.tables.items():
                rework = name in new or name == _ALIASES or _ALIASES in new or len(cases) > 1
                rework |= (
                    Domain.NODE in families and name in ("crrs", "bids") and _has_short_names(table.read())
                )
                if not rework:
                    kept[name] = table
                    self._take_note(name, table, families)
                    continue
                is_alone = len(cases) == 1 and case.calendar == self.pieces.calendar
                if is_alone and _ALIASES not in new and name not in HAND_KEPT:
                    untouched, table = split_by_months(table, self.pieces.months(name))
                    if untouched:
                        self._untouched[name] = untouched
                        self._take_note(name, untouched, families)
                for _, frame in by_month(name, table, case.calendar):
                    self.add(name, _as_piece(name, frame), settled=True)
        return kept

    def _take_note(self, name: str, table: StoredTable, families: set[str]) -> None:
        """Of rows that stay as they are: their span, and their spelling of the kinds of names that new rows have."""
        self._check_span(pd.DataFrame({"interval_start": _naive(table.span), ROW: 0}))
        columns = [column for column, family in name_columns(name).items() if family in families]
        if not columns:
            return
        if isinstance(table, ParquetTable) and SCHEMA[name].large and table.has_current_columns:
            frames: Iterable[pd.DataFrame] = table.names_in_use(columns[0] if len(columns) == 1 else None)
        else:
            frames = (frame[columns] for _, frame in by_month(name, table, self.pieces.calendar))
        for frame in frames:
            self._names.learn(name, frame, settled=True)

    def _large_table(self, name: str, validator: Validator) -> StoredTable:
        on_disk = TemporaryTable(name, self.pieces.calendar) if self.pieces.is_on_disk(name) else None
        months = []
        for month, frames in self.pieces.take(name):
            frame = self._checked(name, frames, validator)[SCHEMA[name].names]
            if on_disk:
                on_disk.add(month, frame)
            else:
                months.append(frame)
            del frame
        table = on_disk or MemoryTable(months[0] if len(months) == 1 else join(months))
        untouched = self._untouched.get(name)
        return RevisedTable(untouched, table, self.pieces.calendar) if untouched else table

    def _checked(self, name: str, frames: list[pd.DataFrame], validator: Validator) -> pd.DataFrame:
        joined = join(frames, partial(self._names.rename, name))
        frames.clear()
        for reversed_column, files in self._reversed.items():
            if reversed_column in joined:
                values = joined[reversed_column]
                joined[reversed_column] = values.mask(joined[FILE].isin(files), 0.0 - values)
        for column in SCHEMA[name].columns:
            if column.kind is ValueType.INTEGER:  # Missing only in rows that have been reported.
                joined[column.name] = joined[column.name].where(joined[SOUND], 0)
            elif column.kind is ValueType.STAMP and column.name in joined:
                joined[column.name] = _in_utc(joined[column.name])
        frame = conform(name, joined).assign(**{column: joined[column] for column in (FILE, ROW, SOUND)})
        if name in WITHOUT_IDS:
            validator.check_copies(name, frame, joined.get(SCHEMA[name].key[0]))
        if name == "crrs":
            frame[_NAMES_NO_AUCTION] = joined["term"].isna() if "term" in joined else True
        del joined
        validator.check_rows(frame, self.pieces.limits.term_years)
        frame = validator.without_repeats(SCHEMA[name], frame)
        if name == "crrs":
            loose = frame.pop(_NAMES_NO_AUCTION).to_numpy()
            frame = with_sold_holdings_named(frame, frame[SOUND].to_numpy(), loose, self.pieces.calendar)
        return frame

    def _check_span(self, frame: pd.DataFrame) -> None:
        """One mistyped year would stretch the case over hundreds of empty months."""
        stamps = frame.get("interval_start")
        if stamps is None or not (ends := earliest_and_latest(stamps)):
            return
        own = [_Hour(stamps.iloc[at], self._files[-1], int(frame[ROW].iloc[at])) for at in ends]
        first, last = min(*own, *self._ends), max(*own, *self._ends)
        years = self.pieces.limits.span_years
        if last.stamp > first.stamp + pd.DateOffset(years=years):
            message = (
                f"The data runs from {first.stamp:%Y-%m-%d} ({first.file} row {first.row}) to "
                f"{last.stamp:%Y-%m-%d} here, past the limit of {years} years."
            )
            raise InputError(
                [Problem(message, "Correct the year that is mistyped.", last.file, last.row or None)]
            )
        self._ends = [first, last]


def _has_short_names(paths: pd.DataFrame) -> bool:
    return any(full_name(name) != name for name in {*paths["source"].unique(), *paths["sink"].unique()})


def _title(case: Case) -> str:
    return f"the case {case.settings.name!r}" if case.settings.name else "the saved case"


def _naive(span: tuple[pd.Timestamp, ...] | None) -> list[pd.Timestamp]:
    return [stamp.tz_convert(None) for stamp in span or ()]


def _in_utc(stamps: pd.Series) -> pd.Series:
    """As `tz_localize`, without its copy."""
    numbers = stamps.astype(DATE_DTYPE).array.asi8
    return pd.Series(numbers, stamps.index, dtype=STAMP_DTYPE, copy=False)


def _as_piece(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    columns = {}
    for column in SCHEMA[name].columns:
        values = frame[column.name]
        if column.kind is ValueType.STAMP:
            columns[column.name] = values.dt.tz_convert(None)
        elif column.kind is ValueType.DATE:
            columns[column.name] = values
        else:
            columns[column.name] = values.astype("category" if column.kind is ValueType.TEXT else float)
    return pd.DataFrame(columns | {ROW: np.int32(0), SOUND: True})
