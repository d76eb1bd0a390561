"""From a recognised sheet to typed rows of its table, with every bad cell reported."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from crrlens.arrays import BoolArray
from crrlens.errors import Problem
from crrlens.readers.cells.numbers import decimal_mark, parse_numbers
from crrlens.readers.cells.parsed import Distinct, Fault, Parsed, as_floats, as_times
from crrlens.readers.cells.times import REPEATED_HOUR, TimeReader, date_order, hour_ending
from crrlens.readers.cells.words import as_names, choices_of, read_choice, read_flag, read_name, vocabulary
from crrlens.readers.layouts.layout import Evidence, RowFilter
from crrlens.readers.recognition import Match
from crrlens.readers.sheets.columnar import texts_of
from crrlens.readers.sheets.sheet import Batch, Sheet, plain_word
from crrlens.readers.stand_ins import hours_from_parts, with_own_columns
from crrlens.tables import Calendar
from crrlens.tables.columns import Column, ValueType
from crrlens.tables.diagnostics import Diagnostics, counted, shortened, some_of
from crrlens.tables.validation import ROW, SOUND

_PRICE = "mcc_usd_per_mwh"
_NUMERIC = (ValueType.NUMBER, ValueType.INTEGER)
_MOST_ASIDES = 5000
_UNIT = re.compile(r"\(\D+\)|\[\D+\]|(\$|usd)?/?(mwh?)?|%|-", re.IGNORECASE)
_TOTALS = re.compile(r"(grand|sub)?totals?|sum")


@dataclass
class Extraction:
    """The reading of one sheet. The first batch settles how its numbers and dates are spelled.

    `watched` gathers the distinct texts of some columns that are not read, by position.
    """

    sheet: Sheet
    match: Match
    calendar: Calendar
    diagnostics: Diagnostics
    watched: dict[int, set[str]] = field(default_factory=dict)
    _mark: str = "."
    _times: TimeReader | None = None
    _taken: Counter[RowFilter] = field(default_factory=Counter)
    _left_out: Counter[RowFilter] = field(default_factory=Counter)
    _asides: list[int] = field(default_factory=list)
    _unpriced: int = 0

    def frames(self) -> Iterator[pd.DataFrame]:
        """The table's columns that the sheet has, text as categories, with `ROW` and `SOUND`."""
        for whole in self.sheet.read(self.match.header, sorted({*self.match.positions, *self.watched})):
            for at, texts in self.watched.items():
                texts |= set(Distinct.of(whole.cells.pop(at)).texts) - {"", self.match.title(at)}
            batch = self._filtered(whole)
            if len(batch.rows):
                yield from self._frames_of(batch)
        self._report()

    @property
    def refusal(self) -> Problem | None:
        """Once it is read: why the sheet holds nothing of use, if a filter took none of its rows."""
        for each, at in self.match.filters.items():
            if self._left_out[each] and not self._taken[each]:
                return Problem(each.refusal, each.remedy, self.sheet.name, column=self.match.title(at))
        return None

    def _filtered(self, batch: Batch) -> Batch:
        for each, at in self.match.filters.items():
            cells = Distinct.of(batch.cells[at])
            keep = cells.spread(
                np.array([bool(re.fullmatch(each.keep, plain_word(text))) for text in cells.texts])
            )
            filled = cells.where(bool)
            self._taken[each] += int((keep & filled).sum())
            self._left_out[each] += int((~keep & filled).sum())
            batch = batch.filter(keep | ~filled)
        return batch

    def _frames_of(self, batch: Batch) -> Iterator[pd.DataFrame]:
        times = self._times = self._times or self._settle_spelling(batch)
        constants = {
            name: pa.repeat(text, len(batch.rows)) for name, text in self.match.layout.constants.items()
        }
        cells = constants | {name: batch.cells[at] for name, at in self.match.fields.items()}
        parsed = {name: self._parse(name, each, times) for name, each in cells.items()}
        hours_from_parts(parsed, times)
        if "hour_ending" in parsed and (parsed["hour_ending"].values == REPEATED_HOUR).any():
            self.diagnostics.inform(
                f"{self.sheet.name}: Hour ending 25 was read as the second hour ending 2, as in OASIS."
            )
        prices = {at: self._parse(_PRICE, batch.cells[at], times) for at in self.match.nodes}
        blanks = [parsed[name].blank for name in self.match.fields] + [each.blank for each in prices.values()]
        live = ~np.logical_and.reduce(blanks)
        if self.match.layout.evidence is Evidence.REAL_FILE and _PRICE in parsed:
            self._unpriced += int((live & parsed[_PRICE].blank).sum())
            live &= ~parsed[_PRICE].blank
        faults = [(name, fault) for name, each in parsed.items() for fault in self._faults(name, each)]
        faulty = np.logical_or.reduce([np.zeros_like(live), *(fault.rows for _, fault in faults)])
        live &= ~self._find_asides(batch, faulty & live)
        for name, fault in faults:
            title = self.match.title(self.match.fields[name]) if name in self.match.fields else name
            self._add(batch, title, cells[name], fault, live)
        columns = {name: each.values for name, each in parsed.items()} | {ROW: batch.rows.astype(np.int32)}
        frame = pd.DataFrame(columns | {SOUND: ~faulty}, copy=False)
        if not prices:
            yield with_own_columns(frame if live.all() else frame[live], self.sheet.name, self.diagnostics)
        for at, each in prices.items():
            for fault in each.faults:
                self._add(batch, self.match.title(at), batch.cells[at], fault, live)
            self._unpriced += int((live & each.blank).sum())
            node = as_names([self._renamed("node", self.match.nodes[at])], np.zeros(len(frame), np.int8))
            priced = frame.assign(node=node, **{_PRICE: each.values})[live & ~np.isnan(each.values)]
            yield with_own_columns(priced, self.sheet.name, self.diagnostics)

    def _settle_spelling(self, batch: Batch) -> TimeReader:
        def of_kind(*kinds: ValueType) -> list[pa.Array]:
            return [
                batch.cells[at]
                for name, at in self.match.fields.items()
                if self.match.column(name).kind in kinds
            ]

        self._mark = decimal_mark(
            of_kind(*_NUMERIC) + [batch.cells[at] for at in self.match.nodes], self.sheet.delimiter
        )
        written = [
            cells
            for cells in of_kind(ValueType.DATE, ValueType.STAMP)
            if not pa.types.is_temporal(cells.type)
        ]
        order = date_order(text for cells in written for text in Distinct.of(cells).texts)
        for remark in (order.reason, "Numbers were read with a decimal comma." * (self._mark == ",")):
            if remark:
                self.diagnostics.inform(f"{self.sheet.name}: {remark}")
        return TimeReader(ZoneInfo(self.calendar.time_zone), order.day_first)

    def _parse(self, name: str, cells: pa.Array, times: TimeReader) -> Parsed:
        column = self.match.column(name)
        if column.kind in _NUMERIC:
            return parse_numbers(
                cells, column, self._mark if name not in self.match.layout.constants else "."
            )
        distinct = Distinct.of(cells)
        if name in self.match.layout.values:
            distinct = Distinct(distinct.codes, [self._renamed(name, text) for text in distinct.texts])
        if column.kind is ValueType.STAMP:
            read = partial(times.stamp, in_utc=name.endswith("_utc"), is_end=name.startswith("interval_end"))
            return self._with_hours(name, distinct, distinct.parse(read, as_times))
        if column.kind is ValueType.DATE:
            instant = name == "end_date" and self.match.layout.end_is_instant
            return distinct.parse(partial(times.date, is_end_instant=instant), as_times)
        if column.kind is ValueType.FLAG:
            return distinct.parse(read_flag, as_floats)
        if name.startswith("hour_"):
            return distinct.parse(partial(hour_ending, is_beginning=name == "hour_beginning"), as_floats)
        return self._parse_text(column, distinct)

    def _parse_text(self, column: Column, distinct: Distinct) -> Parsed:
        words = vocabulary(choices_of(column, self.calendar))
        read = (
            partial(read_choice, column=column, words=words) if words else partial(read_name, column=column)
        )
        return distinct.parse(read, as_names)

    def _with_hours(self, name: str, distinct: Distinct, parsed: Parsed) -> Parsed:
        """A column called `Date` will do for a stamp only if it holds times too."""
        title = plain_word(self.match.title(self.match.fields[name])) if name in self.match.fields else ""
        if title.endswith(("date", "day", "dt")) and not any(
            re.search(r":|\d[.,]\d{3,}$", text) for text in distinct.texts
        ):
            parsed.faults.append(Fault(~parsed.blank, "The date has no hour.", "Add a column hour_ending."))
        return parsed

    def _renamed(self, name: str, text: str) -> str:
        renames = self.match.layout.values.get(name, {})
        word = plain_word(text) or text
        return next((new for old, new in renames.items() if (plain_word(old) or old) == word), text)

    def _faults(self, name: str, parsed: Parsed) -> list[Fault]:
        faults = list(parsed.faults)
        if self.match.column(name).required:
            faults.append(Fault(parsed.blank, "The value is missing.", "Fill it in, or remove the row."))
        return [fault for fault in faults if fault.rows.any()]

    def _find_asides(self, batch: Batch, faulty: BoolArray) -> BoolArray:
        """Among the rows that cannot be read, the totals, the remarks and the header again."""
        asides = np.zeros(len(faulty), bool)
        positions = np.flatnonzero(faulty)[:_MOST_ASIDES]
        if not len(positions):
            return asides
        header = [plain_word(self.match.title(at)) for at in batch.cells]
        rows = zip(*(texts_of(cells.take(positions)) for cells in batch.cells.values()), strict=True)
        for position, row in zip(positions, rows, strict=True):
            first, *others = list(filter(None, map(str.strip, row))) or [""]
            is_total = _TOTALS.fullmatch(plain_word(first)) and (
                len(others) + 1 < len(row) or self.match.nodes
            )
            is_remark = first.startswith(("# ", "```")) or (
                not others and (": " in first or first.count(" ") > 2)
            )
            is_first = batch.rows[position] == self.match.header.number + 1
            is_units = is_first and all(_UNIT.fullmatch(cell) for cell in (first, *others))
            asides[position] = bool(is_total or is_remark or is_units or list(map(plain_word, row)) == header)
        self._asides += batch.rows[asides].tolist()
        return asides

    def _add(self, batch: Batch, title: str, cells: pa.Array, fault: Fault, live: BoolArray) -> None:
        def describe(at: int) -> Problem:
            value = shortened(texts_of(cells[at : at + 1])[0].strip()) or None
            return Problem(fault.message, fault.remedy, self.sheet.name, int(batch.rows[at]), title, value)

        self.diagnostics.add_rows(self.sheet.name, title + fault.message, fault.rows & live, describe)

    def _report(self) -> None:
        name = self.sheet.name
        for each, count in self._left_out.items():
            if count and self._taken[each]:
                self.diagnostics.inform(f"{name}: Left out {counted(count, 'row')}, being {each.left_out}.")
        if self._asides:
            rows = some_of(f"row {number}" for number in self._asides)
            self.diagnostics.warn(
                f"{name}: Passed over as a total, a remark, units or a repeated header: {rows}."
            )
        if self._unpriced:
            self.diagnostics.warn(
                f"{name} has {counted(self._unpriced, 'blank price')}, read as missing and not as 0."
            )
