"""From a recognised sheet to typed rows of its table, with every bad cell reported."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from crrlens.arrays import BoolArray
from crrlens.errors import Problem
from crrlens.readers.cells.parsed import Distinct, Fault, Parsed
from crrlens.readers.cells.periods import named_period
from crrlens.readers.cells.times import MONTH_NUMBERS, REPEATED_HOUR
from crrlens.readers.cells.words import as_names
from crrlens.readers.clock_changes import SpringHours, apply_clock_flag, hours_from_parts, hours_that_are_not
from crrlens.readers.fields import FieldReader
from crrlens.readers.holdings_sheets import COST_ROW, as_holdings, quantity_fault, with_origins_and_sides
from crrlens.readers.layouts.layout import QUANTITIES, LayoutEvidence, RowFilter
from crrlens.readers.lmp_components import PRICE, ComponentCheck
from crrlens.readers.recognition import HeaderMatch
from crrlens.readers.sheets.columnar import texts_of
from crrlens.readers.sheets.sheet import Batch, Sheet, plain_word
from crrlens.readers.stand_ins import by_time_of_use, own_columns, rows_without_mw, with_months_apart
from crrlens.readers.term_ends import TermEnds
from crrlens.tables import SCHEMA, Calendar
from crrlens.tables.columns import ValueType
from crrlens.tables.diagnostics import Diagnostics, counted, shortened, some_of
from crrlens.tables.validation import ROW, SOUND

_MOST_ASIDES = 5000
_UNIT = re.compile(r"\(\D+\)|\[\D+\]|(\$|usd)?/?(mwh?)?(-mo(nth)?)?|%|-", re.IGNORECASE)
_SUBTOTAL = re.compile(r".* (sub-?)?totals?:?|(sub-?)?totals?(:| for | mw| - ).*", re.IGNORECASE)
_TOTALS = re.compile(r"(grand|sub)?totals?|sum")
_DENSE = {"prices": PRICE, "schedules": "net_injection_mw", "holder_schedules": "net_injection_mw"}
"""The tables that have a value in every hour, and its column."""
_MISSING = "The value is missing.", "Fill it in, or remove the row."


@dataclass
class Extraction:
    """The reading of one sheet. The first batch settles how its numbers and dates are spelled.

    `watched` gathers the distinct texts of some columns that are not read, by position. Once the sheet is
    read, `reversed_columns` names those whose sign is not ours.
    """

    sheet: Sheet
    match: HeaderMatch
    calendar: Calendar
    diagnostics: Diagnostics
    watched: dict[int, set[str]] = field(default_factory=dict)
    reversed_columns: list[str] = field(default_factory=list)
    _reader: FieldReader | None = None
    _taken: Counter[RowFilter] = field(default_factory=Counter)
    _left_out: Counter[RowFilter] = field(default_factory=Counter)
    _asides: list[int] = field(default_factory=list)
    _without_mw: list[int] = field(default_factory=list)
    _unpriced: int = 0
    _one_ended: int = 0
    _spring: SpringHours = field(default_factory=SpringHours)

    def frames(self) -> Iterator[pd.DataFrame]:
        """The table's columns that the sheet has, text as categories, with `ROW` and `SOUND`."""
        read = self.match.positions
        check = ComponentCheck(self.sheet, self.match)
        for whole in self.sheet.read(self.match.header, sorted({*read, *self.watched, *check.positions})):
            for at, texts in self.watched.items():
                texts |= set(Distinct.of(whole.cells[at]).texts) - {"", self.match.title(at)}
            check.add(whole)
            batch = self._filtered(replace(whole, cells={at: whole.cells[at] for at in read}))
            if len(batch.rows):
                yield from self._frames_of(batch)
        if not self.refusal and check.is_reversed(self.diagnostics):
            self.reversed_columns.append(PRICE)
        self._report()

    @property
    def refusal(self) -> Problem | None:
        """Once it is read: why the sheet holds nothing of use, if a filter took none of its rows."""
        for each, at in self.match.filters.items():
            if self._left_out[each] and not self._taken[each]:
                return Problem(each.refusal, each.remedy, self.sheet.name, column=self.match.title(at))
        return None

    @cached_property
    def _term_ends(self) -> TermEnds:
        return TermEnds(self.sheet, self.diagnostics)

    def _filtered(self, batch: Batch) -> Batch:
        kept = np.ones(len(batch.rows), bool)
        for each, at in self.match.filters.items():
            cells = Distinct.of(batch.cells[at])
            wanted = np.array([bool(re.fullmatch(each.keep, plain_word(text))) for text in cells.texts])
            filled = np.array([bool(text) for text in cells.texts])
            self._taken[each] += int(np.count_nonzero(cells.spread(wanted & filled) & kept))
            if (filled & ~wanted).any():
                others = cells.spread(filled & ~wanted) & kept
                self._left_out[each] += int(np.count_nonzero(others))
                kept &= ~others
        return batch.filter(kept)

    def _frames_of(self, batch: Batch) -> Iterator[pd.DataFrame]:
        match = self.match
        reader = self._reader or FieldReader.of(self.sheet, match, batch, self.calendar, self.diagnostics)
        self._reader = reader
        constants = {**match.layout.defaults, **match.layout.constants}
        cells = {name: pa.repeat(text, len(batch.rows)) for name, text in constants.items()}
        cells |= {name: batch.cells[at] for name, at in match.fields.items()}
        if match.layout.table == "crrs" and match.layout.everyday:
            cells = with_origins_and_sides(cells)
        prices = {at: reader.parse(PRICE, batch.cells[at]) for at in match.nodes}
        parsed = self._parsed(cells, reader)
        blanks = [parsed[name].blank for name in match.fields] + [each.blank for each in prices.values()]
        live = ~np.logical_and.reduce(blanks)
        if SCHEMA[match.layout.table].hourly:
            live &= ~self._without_a_value(parsed, prices, live, reader)
        if match.layout.table == "crrs":
            live &= ~self._note_types_and_ends(parsed, live)
        faults = [(name, fault) for name in parsed for fault in self._faults(name, parsed)]
        faulty = np.logical_or.reduce([np.zeros_like(live), *(fault.rows for _, fault in faults)])
        live &= ~self._find_asides(batch, faulty & live)
        for name, fault in faults:
            self._add(batch, match.fields.get(name), name, cells[name], fault, live)
        columns = own_columns(parsed) | {ROW: batch.rows.astype(np.int32), SOUND: ~faulty}
        frame = pd.DataFrame(columns, copy=False)
        if not prices:
            yield self._expanded(frame if live.all() else frame[live])
        for at, each in prices.items():
            for fault in each.faults:
                self._add(batch, at, PRICE, batch.cells[at], fault, live)
            self._unpriced += int((live & each.blank).sum())
            node = as_names([reader.renamed("node", match.nodes[at])], np.zeros(len(frame), np.int8))
            yield frame.assign(node=node, **{PRICE: each.values})[live & ~np.isnan(each.values)]

    def _note_types_and_ends(self, parsed: dict[str, Parsed], live: BoolArray) -> BoolArray:
        """Returns the rows of an inventory that are one end of a right with several sources or sinks."""
        at, name = self.match.fields.get("origin"), self.sheet.name
        is_inventory = self.match.layout.report == "CRR_INVENTORY"
        is_type = at is not None and "type" in plain_word(self.match.title(at))
        if is_type and not is_inventory and (live & parsed["origin"].blank).any():
            self.diagnostics.warn(f"{name}: Rows that give no CRR type count as auctioned.")
        if not is_inventory or "source" not in parsed:
            return np.zeros_like(live)
        one_end: BoolArray = live & (parsed["source"].blank != parsed["sink"].blank)
        self._one_ended += int(one_end.sum())
        return one_end

    def _parsed(self, cells: dict[str, pa.Array], reader: FieldReader) -> dict[str, Parsed]:
        name = self.sheet.name
        parsed = {field: reader.parse(field, each, cells.get("year")) for field, each in cells.items()}
        if self.match.layout.table in _DENSE:
            for said in self._spring.renumber(parsed, _DENSE[self.match.layout.table], reader.times.zone):
                self.diagnostics.inform(f"{name}: {said}")
        hours_from_parts(parsed, reader.times)
        if "hour_ending" in parsed:
            repeats = (parsed["hour_ending"].values == REPEATED_HOUR) & ~np.isnat(parsed["date"].values)
            if repeats.any():
                self.diagnostics.inform(
                    f"{name}: Hour ending 25 was read as the second hour ending 2, as in OASIS."
                )
        lenient = replace(reader, times=replace(reader.times, first_of_two=True))
        if apply_clock_flag(parsed, reader.times.zone, lambda field: lenient.parse(field, cells[field])):
            self.diagnostics.inform(f"{name}: The repeated autumn hour was told from the first by its flag.")
        if "end_date" in parsed:
            ends = parsed["end_date"].values
            starts = parsed["start_date"].values if "start_date" in parsed else np.full_like(ends, "NaT")
            last_days = self._term_ends.last_days(reader, cells["end_date"], starts, ends)
            parsed["end_date"] = replace(parsed["end_date"], values=last_days)
        return parsed

    def _without_a_value(
        self, parsed: dict[str, Parsed], prices: dict[int, Parsed], live: BoolArray, reader: FieldReader
    ) -> BoolArray:
        """The rows to pass over: empty ones for hours that do not exist, and gaps where those are usual."""
        names = [name for name in parsed if self.match.column(name).kind is ValueType.NUMBER]
        values = [each.values for each in (*map(parsed.__getitem__, names), *prices.values())]
        empty: BoolArray = np.logical_and.reduce([live, *map(np.isnan, values)])
        is_across = bool(self.sheet.made_from_titles)
        if not is_across and not empty.any():
            return empty
        skipped, unrepeated = hours_that_are_not(parsed, reader.times.zone)
        zero = np.logical_and.reduce([live, *(each == 0 for each in values)])
        passed: BoolArray = (empty & (skipped | unrepeated)) | (zero & unrepeated & is_across)
        if PRICE in parsed and (is_across or self.match.layout.evidence is LayoutEvidence.REAL_FILE):
            gaps = live & parsed[PRICE].blank & ~passed
            self._unpriced += int(gaps.sum())
            passed |= gaps
        elif is_across:  # A constraint's hours are blank where it does not bind.
            passed |= np.logical_and.reduce([live, *(parsed[name].blank for name in names)])
        return passed

    @property
    def _zero_is_none(self) -> bool:
        """Where every month or time of use is listed, those not held have 0 MW."""
        return bool(self.sheet.made_from_titles) or self.match.layout.report == "CRR_INVENTORY"

    def _faults(self, name: str, parsed: dict[str, Parsed]) -> list[Fault]:
        faults, table = list(parsed[name].faults), self.match.layout.table
        is_quantity = name == "mw" and table == "crrs"
        if is_quantity or (name in QUANTITIES and self.match.layout.everyday):
            faults.append(quantity_fault(parsed, name, self._zero_is_none or not is_quantity))
        if table == "outages" and name == ("constraint_id" if "constraint_id" in parsed else "outage_id"):
            unnamed = parsed[name].blank & parsed.get("outage_id", parsed[name]).blank
            faults.append(
                Fault(unnamed, "The outage has neither a constraint nor an id.", "Give one of them.")
            )
        elif self.match.column(name).required and not (is_quantity and self.sheet.made_from_titles):
            faults.append(Fault(parsed[name].blank, *_MISSING))
        return [fault for fault in faults if fault.rows.any()]

    def _expanded(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A row for each row of the table, where one of the sheet stands for several or for none."""
        rows = by_time_of_use(frame)
        if self.match.layout.table != "crrs":
            return rows
        if self._zero_is_none:
            rows = rows[(rows["mw"].abs() > 0) | ~rows[SOUND]]
        if self.match.layout.report != "CRR_INVENTORY" or "mw" not in frame:
            self._without_mw += rows_without_mw(frame, rows)
        if self.sheet.made_from_titles:
            rows = with_months_apart(
                rows, self.match.fields.get("time_of_use") in self.sheet.made_from_titles
            )
        if "cost_usd" in rows:
            tops = self.sheet.merged.get(self.match.fields.get("cost_usd", -1), {})
            rows = rows.assign(**{COST_ROW: [tops.get(number, number) for number in rows[ROW].tolist()]})
        titles = {name: self.match.title(at) for name, at in self.match.fields.items()}
        return as_holdings(rows, titles, self.sheet.name, self.calendar, self.diagnostics)

    def _find_asides(self, batch: Batch, faulty: BoolArray) -> BoolArray:
        """Among the rows that cannot be read, the totals, the remarks and the header again."""
        asides = np.zeros(len(faulty), bool)
        positions = np.flatnonzero(faulty)[:_MOST_ASIDES]
        if not len(positions):
            return asides
        own = {at: cells for at, cells in batch.cells.items() if at not in self.sheet.made_from_titles}
        header = [plain_word(self.match.title(at)) for at in own]
        rows = zip(*(texts_of(cells.take(positions)) for cells in own.values()), strict=True)
        for position, row in zip(positions, rows, strict=True):
            first, *others = list(filter(None, map(str.strip, row))) or [""]
            is_total: object = _TOTALS.fullmatch(plain_word(first)) and (
                len(others) + 1 < len(row) or self.match.nodes
            )
            is_total = is_total or (_SUBTOTAL.fullmatch(first) and len(others) + 2 < len(row))
            is_heading = (
                not others and len(row) > 3 and (first.lower() in MONTH_NUMBERS or named_period(first))
            )
            is_remark = (
                is_heading
                or batch.rows[position] in self.sheet.bands
                or first.startswith(("# ", "```"))
                or (not others and (": " in first or first.count(" ") > 2))
            )
            is_first = batch.rows[position] == self.match.header.number + 1
            is_units = is_first and all(_UNIT.fullmatch(cell) for cell in (first, *others))
            asides[position] = bool(is_total or is_remark or is_units or list(map(plain_word, row)) == header)
        self._asides += batch.rows[asides].tolist()
        return asides

    def _add(
        self, batch: Batch, at: int | None, name: str, cells: pa.Array, fault: Fault, live: BoolArray
    ) -> None:
        """`at` is the field's position, unless it is a constant."""
        title, home = name if at is None else self.match.title(at), batch.homes.get(-1 if at is None else at)

        def describe(place: int) -> Problem:
            value = shortened(texts_of(cells[place : place + 1])[0].strip()) or None
            row, column = (home.rows[place], home.titles[place]) if home else (batch.rows[place], title)
            return Problem(fault.message, fault.remedy, self.sheet.name, int(row), str(column), value)

        faulty = fault.rows & live
        if home is None and self.sheet.made_from_titles:
            faulty &= ~pd.Series(np.where(faulty, batch.rows, -1)).duplicated().to_numpy()
        self.diagnostics.add_rows(self.sheet.name, title + fault.message, faulty, describe)

    def _report(self) -> None:
        name = self.sheet.name
        for each, count in self._left_out.items():
            if count and self._taken[each]:
                self.diagnostics.inform(f"{name}: Left out {counted(count, 'row')}, being {each.left_out}.")
        if self._asides:
            rows = some_of(f"row {number}" for number in dict.fromkeys(self._asides))
            self.diagnostics.warn(
                f"{name}: Passed over as a total, a remark, units or a repeated header: {rows}."
            )
        if self._without_mw:
            rows = some_of(f"row {number}" for number in self._without_mw)
            self.diagnostics.warn(f"{name}: Passed over, having no MW: {rows}.")
        if self._one_ended:
            self.diagnostics.warn(
                f"{name}: Left out {counted(self._one_ended, 'row')} with only a source or only a sink, as a "
                "network service right has. The holdings are short of those rights."
            )
        if self._unpriced:
            self.diagnostics.warn(
                f"{name} has {counted(self._unpriced, 'blank price')}, read as missing and not as 0."
            )
