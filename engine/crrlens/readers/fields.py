"""From the cells of one field to its values, by the field's type and by how the sheet spells things."""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from crrlens.readers.cells.numbers import decimal_mark, parse_numbers
from crrlens.readers.cells.parsed import Distinct, Fault, Parsed, as_floats, as_times
from crrlens.readers.cells.paths import split_path
from crrlens.readers.cells.periods import is_period, named_period, read_period, unit_in
from crrlens.readers.cells.times import TimeReader, date_order, hour_ending
from crrlens.readers.cells.words import as_names, choices_of, read_choice, read_flag, read_name, vocabulary
from crrlens.readers.clock_changes import read_clock_flag
from crrlens.readers.layouts.layout import QUANTITIES
from crrlens.readers.recognition import HeaderMatch
from crrlens.readers.sheets.sheet import Batch, Sheet, plain_word
from crrlens.tables import Calendar
from crrlens.tables.columns import Column, ValueType
from crrlens.tables.diagnostics import Diagnostics

_NUMERIC = (ValueType.NUMBER, ValueType.INTEGER)


@dataclass(frozen=True)
class FieldReader:
    """`mark` is the sheet's decimal mark."""

    match: HeaderMatch
    calendar: Calendar
    mark: str
    times: TimeReader

    @classmethod
    def of(
        cls, sheet: Sheet, match: HeaderMatch, batch: Batch, calendar: Calendar, diagnostics: Diagnostics
    ) -> "FieldReader":
        """The first batch settles how a sheet's numbers and dates are spelled."""
        kinds = {at: match.column(name).kind for name, at in match.fields.items()}
        numbers = [at for at, kind in kinds.items() if kind in _NUMERIC]
        mark = decimal_mark([batch.cells[at] for at in (*numbers, *match.nodes)], sheet.delimiter)
        dated = (
            batch.cells[at]
            for at, kind in kinds.items()
            if kind in (ValueType.DATE, ValueType.STAMP) or at == match.fields.get("period")
        )
        written = [cells for cells in dated if not pa.types.is_temporal(cells.type)]
        order = date_order(text for cells in written for text in Distinct.of(cells).texts)
        if order.could_be_months and "end_date" in match.fields:
            diagnostics.warn(
                f"{sheet.name}: {order.reason} That puts them all in January. If each is the first of a month, "
                "write them like 2025-02-01."
            )
        elif order.reason:
            diagnostics.inform(f"{sheet.name}: {order.reason}")
        if mark == ",":
            diagnostics.inform(f"{sheet.name}: Numbers were read with a decimal comma.")
        return cls(match, calendar, mark, TimeReader(ZoneInfo(calendar.time_zone), order.day_first))

    def title_word(self, name: str) -> str:
        return plain_word(self.match.title(self.match.fields[name])) if name in self.match.fields else ""

    def in_utc(self, name: str) -> bool:
        return name.endswith("_utc") or self.title_word(name).endswith(("gmt", "utc"))

    def parse(self, name: str, cells: pa.Array, years: pa.Array | None = None) -> Parsed:
        """A path comes back as its two ends with a line break between, and a period as rows of two dates."""
        column = self.match.column(name)
        if name == "mw" and self.match.layout.table == "crrs":
            column = replace(column, positive=False)  # What 0 or less means is judged with the whole row.
        if name in QUANTITIES and self.match.layout.everyday:
            column = replace(column, minimum=None)
        if column.kind in _NUMERIC:
            return parse_numbers(
                cells, column, self.mark if name in self.match.fields or self.match.nodes else "."
            )
        distinct = Distinct.of(cells)
        if name in self.match.layout.values:
            distinct = Distinct(distinct.codes, [self.renamed(name, text) for text in distinct.texts])
        if column.kind is ValueType.STAMP:
            return self._stamps(name, distinct)
        if column.kind is ValueType.DATE:
            return distinct.parse(partial(self._date, name), as_times)
        if column.kind is ValueType.FLAG:
            return distinct.parse(partial(read_flag, name=name), as_floats)
        if name.startswith("hour_"):
            return distinct.parse(partial(hour_ending, is_beginning=name == "hour_beginning"), as_floats)
        if name == "repeated_hour":
            return distinct.parse(partial(read_clock_flag, title_word=self.title_word(name)), as_floats)
        if name == "period":
            return self._periods(distinct, years)
        return distinct.parse(self._text_reader(column), as_names)

    def renamed(self, name: str, text: str) -> str:
        renames = self.match.layout.values.get(name, {})
        word = plain_word(text) or text
        return next((new for old, new in renames.items() if (plain_word(old) or old) == word), text)

    def _text_reader(self, column: Column) -> Any:
        if column.name == "path":
            return lambda text: "\n".join(read_name(end, column) for end in split_path(text))
        if column.name in ("notes", "record"):
            return lambda text: text[:200]
        words = vocabulary(choices_of(column, self.calendar, self.match.layout.table))
        return (
            partial(read_choice, column=column, words=words) if words else partial(read_name, column=column)
        )

    def _date(self, name: str, text: str) -> Any:
        is_end = name == "end_date"
        if "month" in self.title_word(name) and is_period(text, "month"):
            return read_period(text, self.times, "month")[is_end]
        if name in ("start_date", "end_date") and (period := named_period(text)):
            return period[is_end]
        return self.times.date(text, is_end and self.match.layout.end_is_instant, self.in_utc(name))

    def _stamps(self, name: str, distinct: Distinct) -> Parsed:
        """A column called `Date` will do for an hour only if it holds times too."""
        is_end = "_end" in name
        if not name.startswith("interval_"):
            is_end &= self.match.layout.report == "TRNS_OUTAGE"  # which ends an hour at its last minute
            return distinct.parse(
                partial(self.times.instant, in_utc=self.in_utc(name), is_end=is_end), as_times
            )
        parsed = distinct.parse(partial(self.times.stamp, in_utc=self.in_utc(name), is_end=is_end), as_times)
        if self.title_word(name).endswith(("date", "day", "dt")) and not any(
            re.search(r":|\d[.,]\d{3,}$", text) for text in distinct.texts
        ):
            parsed.faults.append(Fault(~parsed.blank, "The date has no hour.", "Add a column hour_ending."))
        return parsed

    def _periods(self, distinct: Distinct, years: pa.Array | None) -> Parsed:
        if years is not None:
            of_year = Distinct.of(years)
            pairs, codes = np.unique(np.c_[distinct.codes, of_year.codes], axis=0, return_inverse=True)
            texts = [
                distinct.texts[at] and f"{distinct.texts[at]}\0{of_year.texts[year]}" for at, year in pairs
            ]
            distinct = Distinct(codes.ravel(), texts)

        def read(both: str) -> Any:
            text, _, year = both.partition("\0")
            return read_period(text, self.times, unit_in(self.title_word("period")), year)

        return distinct.parse(
            read, lambda values, codes: as_times([each or (None, None) for each in values], codes)
        )
