"""The checks that look beyond one cell: at a row, at rows with one key, and across tables.

Frames come with three more columns: `FILE` and `ROW` say where a row came from, and `SOUND` is false where
one of its cells has been reported already.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, IntArray
from crrlens.errors import Problem
from crrlens.tables.calendar import Calendar
from crrlens.tables.columns import TableSchema
from crrlens.tables.corrections import SAME_NUMBER, Corrections
from crrlens.tables.diagnostics import Diagnostics, counted, some_of
from crrlens.tables.sales import match_sales
from crrlens.tables.schema import SCHEMA

FILE, ROW, SOUND = "_file", "_row", "_sound"
_ID_TABLES = ("crrs", "nominations", "branches")
_DAYS_IN_A_YEAR = 366
_KEEP_ONE = (
    "Keep the right row, or leave out the older file. For corrections, use `crrlens import --newer-wins`."
)
_SHOWN = 5
_LARGEST_SHIFT_FACTOR = 2  # A nomogram's can pass 1 a little.

WITHOUT_IDS = ("crrs", "nominations")
"""The tables whose rows may come without ids."""
_MADE_UP_ID = r"(CRR|NOM)_*-\d{6,}"
_NOT_COMPARED = ("price_usd_per_mw", "sold_crr_id", "funding")

# A column, and the columns of other tables that its names must be among if the case has the first of them.
_LIMITS_OF_THE_NETWORK = (
    ("branches", "branch_id"),
    ("interfaces", "interface_id"),
    ("nodal_groups", "group_id"),
)
_REFERENCES = {
    ("clawbacks", "crr_id"): (("crrs", "crr_id"),),
    ("contingencies", "outaged_branch_id"): _LIMITS_OF_THE_NETWORK[:1],
    ("contingencies", "monitored_id"): _LIMITS_OF_THE_NETWORK,
    ("interfaces", "branch_id"): _LIMITS_OF_THE_NETWORK[:1],
    ("outages", "constraint_id"): _LIMITS_OF_THE_NETWORK,
}


@dataclass(frozen=True)
class Validator:
    """`files` gives the name for each number in `FILE`. `saved` has the table and file of each earlier import."""

    files: Sequence[str]
    calendar: Calendar
    diagnostics: Diagnostics
    saved: Collection[tuple[str, str]] = ()
    corrections: Corrections | None = None
    _outsized: dict[int, str] = field(default_factory=dict)

    def check_rows(self, frame: pd.DataFrame, longest_term_years: int) -> None:
        if "end_date" in frame:
            days = (frame["end_date"] - frame["start_date"]).dt.days
            self._flag(
                frame, days < 0, "end_date", "The end date is before the start date.", "Correct one of them."
            )
            too_long = days > longest_term_years * _DAYS_IN_A_YEAR
            self._flag(
                frame,
                too_long,
                "end_date",
                f"The term is over {longest_term_years} years.",
                "Correct the year.",
            )
            frame[SOUND] &= ~(days < 0) & ~too_long
        if "outage_end" in frame:
            backwards = frame["outage_end"] <= frame["outage_start"]
            self._flag(
                frame,
                backwards,
                "outage_end",
                "The outage does not end after it starts.",
                "Correct its times.",
            )
        for name, most in (("latitude", 90), ("longitude", 180)):
            if name in frame:
                message = f"A {name} lies between -{most} and {most}."
                self._flag(
                    frame, frame[name].abs() > most, name, message, "Check that the two are not swapped."
                )
        if "sink" in frame and (same := frame["source"] == frame["sink"]).any():
            rows = some_of(self._place(frame, at) for at in np.flatnonzero(same).tolist())
            self.diagnostics.warn(f"A path from a node to itself is worth nothing: {rows}.")
        if "shift_factor" in frame:
            factors = frame["shift_factor"].to_numpy()
            positions = np.flatnonzero((factors > _LARGEST_SHIFT_FACTOR) | (factors < -_LARGEST_SHIFT_FACTOR))
            for first, number in frame[FILE].iloc[positions].reset_index(drop=True).drop_duplicates().items():
                at = positions[first]
                self._outsized.setdefault(number, f"{self._place(frame, at)} has {factors[at]:g}")

    def report(self) -> None:
        """The warnings that are for all months together: of corrections, and of outsized shift factors."""
        if self.corrections is not None:
            self.corrections.report(self.calendar.time_zone, self.diagnostics, self._text)
        if self._outsized:
            self.diagnostics.warn(
                f"Some shift factors are over {_LARGEST_SHIFT_FACTOR} in size, and were read as they stand: "
                f"{_listed(list(self._outsized.values()))}. If they are percentages, write 60 as 0.6 or 60%, "
                "throughout the file."
            )

    def check_copies(self, table: str, frame: pd.DataFrame, given_ids: pd.Series | None) -> None:
        """Rows without ids are never merged, so say where they may be copies of another file's."""
        if frame[FILE].nunique() < 2:
            return
        key = SCHEMA[table].key[0]
        is_saved = frame[ROW] == 0
        unnamed = given_ids.isna() if given_ids is not None else pd.Series(True, frame.index)
        unnamed |= is_saved & frame[key].str.fullmatch(_MADE_UP_ID)
        compared = [name for name in SCHEMA[table].names if name not in (key, *_NOT_COMPARED)]
        rows = frame[[FILE, ROW]].assign(like=key_numbers(frame, compared), unnamed=unnamed)
        rows = rows[frame[SOUND] & ~frame[key].duplicated()]
        rows = rows.assign(at=rows.index, origin=rows[FILE].mask(is_saved, -1)).sort_values(["origin", ROW])
        first = rows.groupby("like")[["origin", "at"]].transform("first")
        copies = (rows["origin"] != first["origin"]) & rows.groupby("like")["unnamed"].transform("any")
        remedy = "import the right files again with --replace" if is_saved.any() else "leave out one of each"
        if copies.any():
            pairs = zip(rows.loc[copies, "at"], first.loc[copies, "at"], strict=True)
            shown = [
                f"{self._place(frame, a)} is like {self._place(frame, b)}" for a, b in islice(pairs, _SHOWN)
            ]
            self.diagnostics.warn(
                f"`{table}`: {counted(int(copies.sum()), 'row')} may be counted twice, having no id to tell "
                f"a copy by: {_listed(shown, int(copies.sum()))}. If they are copies, {remedy}. If they are "
                f"separate, give each its own {key}."
            )
        if (unnamed & is_saved).any():
            for number in sorted(set(rows.loc[rows["origin"] >= 0, FILE]) - set(rows.loc[copies, FILE])):
                if (table, self.files[number]) in self.saved:
                    self.diagnostics.warn(
                        f"The case already has rows from another {self.files[number]}, and rows without ids "
                        f"are never replaced: both versions count. If this is an edited copy, {remedy}."
                    )

    def without_repeats(self, schema: TableSchema, frame: pd.DataFrame) -> pd.DataFrame:
        """One row for each key. A row that repeats a key may fill blanks, but not differ."""
        key = list(schema.key or schema.names)
        usable = frame[SOUND].to_numpy()
        if schema.name in _ID_TABLES:
            usable = frame[key[0]].notna().to_numpy()
        numbers = key_numbers(frame, key)
        if not usable.all():
            numbers = np.where(usable, numbers, -1 - np.arange(len(frame)))
        if not _has_repeats(numbers):
            return frame
        positions = np.flatnonzero(pd.Series(numbers).duplicated(keep=False))
        rows = frame.iloc[positions].reset_index(drop=True)
        groups = pd.factorize(numbers[positions])[0]
        is_first = ~pd.Series(groups).duplicated().to_numpy()
        reported = np.zeros(len(rows), bool)
        if self.corrections is not None:
            ages = np.where(rows[ROW] == 0, -1, rows[FILE])
            rows = self.corrections.corrected(
                schema, rows, groups, ages, np.array(self.files, object)[rows[FILE]]
            )
        if schema.name in _ID_TABLES:
            reported = self._flag_repeated_ids(rows, groups, key[0])
        for name in (name for name in schema.names if name not in key):
            filled = self._flag_conflicts(schema, rows, groups, name, reported)
            if rows[name].hasnans or self.corrections is not None:
                frame[name] = frame[name].copy()
                frame.iloc[positions, frame.columns.get_loc(name)] = rows[name].iloc[filled].array
        files = some_of(self.files[number] for number in np.unique(rows[FILE]))
        self.diagnostics.inform(
            f"`{schema.name}`: {counted(int((~is_first).sum()), 'repeated row')} counted once ({files})."
        )
        keep = np.ones(len(frame), bool)
        keep[positions[~is_first]] = False
        return frame[keep].reset_index(drop=True)

    def check_sales(self, crrs: pd.DataFrame) -> None:
        """A sale is not blamed if a row that could not be read might be what it sells."""
        sound, unsound = crrs[crrs[SOUND]].reset_index(drop=True), crrs[~crrs[SOUND]]
        faults = {fault.row: fault for fault in match_sales(sound).faults}
        for name in ("holder", "source", "sink"):
            unsound = unsound.assign(**{name: unsound[name].fillna("")})
        doubtful = set(unsound[["holder", "source", "sink"]].itertuples(index=False, name=None))
        faulty = np.zeros(len(sound), bool)
        for at, holder, source, sink in sound.loc[list(faults), ["holder", "source", "sink"]].itertuples():
            faulty[at] = not any(
                (a, b, c) in doubtful for a in (holder, "") for b in (source, "") for c in (sink, "")
            )
        self._add(sound, faulty, "sale", lambda at: faults[at][1:])

    def check_references(self, frames: Mapping[str, pd.DataFrame]) -> None:
        for (table, column), targets in _REFERENCES.items():
            if table in frames and targets[0][0] in frames:
                known = pd.concat([frames[name][key] for name, key in targets if name in frames])
                names = frames[table][column]
                where = " or ".join(f"`{name}`" for name, _ in targets)
                remedy = "Correct the name, add what it names, or remove the row."
                unknown = names.notna() & ~names.isin(known)
                if table == "outages" and (reported := unknown & frames[table]["outage_id"].notna()).any():
                    self.diagnostics.warn(
                        f"Some outages are of constraints that are not in {where}, and so cannot be modelled: "
                        f"{some_of(sorted(names[reported].unique()))}."
                    )
                    unknown &= ~reported
                self._flag(frames[table], unknown, column, f"This is not in {where}.", remedy)

    def _flag_repeated_ids(self, rows: pd.DataFrame, groups: IntArray, column: str) -> BoolArray:
        """Within a file an id comes once. Only overlapping files may repeat a row."""
        first = pd.Series(np.arange(len(rows))).groupby([groups, rows[FILE]]).transform("first").to_numpy()
        repeated: BoolArray = first != np.arange(len(rows))
        remedy = f"Give each row its own {column}, or remove the row if it is a copy."
        self._add(
            rows,
            repeated,
            "id",
            lambda at: (column, f"This is a duplicate of the id in row {rows[ROW].iloc[first[at]]}.", remedy),
        )
        return repeated

    def _flag_conflicts(
        self, schema: TableSchema, rows: pd.DataFrame, groups: IntArray, name: str, reported: BoolArray
    ) -> IntArray:
        """Returns, for each row, the position of the first row with its key that has a value."""
        values, own = rows[name], np.arange(len(rows))
        has_value = pd.Series(np.where(values.notna(), own, np.nan))
        first: IntArray = (
            has_value.groupby(groups).transform("first").fillna(pd.Series(own)).to_numpy(np.int64)
        )
        others = values.iloc[first].reset_index(drop=True)
        same = np.isclose(values, others, SAME_NUMBER, 0) if values.dtype == float else values == others
        differs = np.asarray(~same & values.notna() & rows[SOUND] & ~reported, bool)
        reported |= differs

        def describe(at: int) -> tuple[str, str, str]:
            key = ", ".join(filter(None, (self._text(rows[column].iloc[at]) for column in schema.key)))
            message = (
                f"There are two values for {key}: {self._text(values.iloc[at])} here and "
                f"{self._text(others.iloc[at])} in {self._place(rows, first[at])}."
            )
            if schema.name in _ID_TABLES:
                return (
                    name,
                    f"This is a duplicate id. {message}",
                    "Give each its own id, or keep the right row.",
                )
            if schema.hourly and self._is_repeated_hour(rows["interval_start"].iloc[at]):
                remedy = "The clocks go back and this hour comes twice: call the second one hour ending 25."
                return name, message, f"{remedy} Otherwise keep the right row."
            return name, message, _KEEP_ONE

        self._add(rows, differs, f"two values of {name}", describe)
        return first

    def _is_repeated_hour(self, stamp: pd.Timestamp) -> bool:
        if pd.isna(stamp):
            return False
        now, later = (
            each.tz_convert(self.calendar.time_zone) for each in (stamp, stamp + pd.Timedelta(hours=1))
        )
        return bool(now.hour == later.hour)

    def _flag(self, frame: pd.DataFrame, faulty: pd.Series, column: str, message: str, remedy: str) -> None:
        self._add(frame, faulty.to_numpy(), message, lambda _: (column, message, remedy))

    def _add(
        self,
        frame: pd.DataFrame,
        faulty: BoolArray,
        kind: str,
        describe: Callable[[int], tuple[str, str, str]],
    ) -> None:
        """`describe` gives the column, message and remedy for a position."""

        def problem(at: int) -> Problem:
            column, message, remedy = describe(at)
            file, row = self.files[frame[FILE].iloc[at]], int(frame[ROW].iloc[at])
            return Problem(message, remedy, file, row or None, column, self._text(frame[column].iloc[at]))

        files = frame[FILE].to_numpy()
        for number in np.unique(files[faulty]):
            self.diagnostics.add_rows(self.files[number], kind, faulty & (files == number), problem)

    def _place(self, frame: pd.DataFrame, at: int) -> str:
        file, row = self.files[frame[FILE].iloc[at]], frame[ROW].iloc[at]
        return f"{file} row {row}" if row else file

    def _text(self, value: object) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, pd.Timestamp):
            local = value.tz_convert(self.calendar.time_zone) if value.tz else None
            return str(local.isoformat(" ", "minutes") if local else value.date())
        return f"{value:.15g}" if isinstance(value, float) else str(value)


def key_numbers(frame: pd.DataFrame, key: Sequence[str]) -> IntArray:
    """A number for each row, not negative, that is equal where the rows' keys are."""
    coded = [_codes(frame[name]) for name in key]
    is_small = math.prod(count + 1 for _, count in coded) < 2**31
    numbers: IntArray = np.zeros(len(frame), np.int32 if is_small else np.int64)
    size = 1
    for codes, count in coded:
        if size * (count + 1) >= 2**62:
            numbers, distinct = pd.factorize(numbers)
            size = len(distinct)
        numbers *= count + 1
        numbers += codes
        numbers += 1
        size *= count + 1
    return numbers


def _codes(values: pd.Series) -> tuple[np.ndarray, int]:
    """A number from -1 for each value, and a bound on them. Stamps mostly come in long runs."""
    if values.dtype == "category":
        return values.array.codes, len(values.cat.categories)
    if values.dtype.kind == "M" and len(values):
        numbers = values.array.asi8
        starts = np.append(0, np.flatnonzero(numbers[1:] != numbers[:-1]) + 1)
        codes, distinct = pd.factorize(numbers[starts])
        return np.repeat(codes.astype(np.int32), np.diff(starts, append=len(numbers))), len(distinct)
    codes, distinct = pd.factorize(values)
    return codes, len(distinct)


def _listed(places: Sequence[str], count: int | None = None) -> str:
    """Unlike `some_of`, this never shortens a place, which would cut off its row."""
    more = (count or len(places)) - _SHOWN
    return "; ".join(places[:_SHOWN]) + (f"; and {more:,} more" if more > 0 else "")


def _has_repeats(numbers: IntArray) -> bool:
    if (numbers[1:] > numbers[:-1]).all():
        return False
    ordered = np.sort(numbers)
    return bool((ordered[1:] == ordered[:-1]).any())
