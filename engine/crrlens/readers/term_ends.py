"""An end at midnight is the end of the day before, unless the midnight is only how a date was written."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from crrlens.arrays import BoolArray
from crrlens.readers.cells.parsed import Distinct
from crrlens.readers.fields import FieldReader
from crrlens.readers.sheets.sheet import Sheet
from crrlens.tables.diagnostics import Diagnostics

_DAY = np.timedelta64(1, "D")


@dataclass
class TermEnds:
    """Spreadsheets and databases write the date 31 January as `2025-01-31 00:00:00`.

    A sheet's midnights are taken for such dates if more of them fall on a month's last day than on its first,
    or if a row ends at the midnight at which it starts. Its first batch with a midnight settles that.
    """

    sheet: Sheet
    diagnostics: Diagnostics
    _are_dates: bool | None = None

    def last_days(self, reader: FieldReader, cells: pa.Array, starts: Any, ends: Any) -> Any:
        """`ends` are the dates that the cells name."""
        instant, in_utc = reader.match.layout.end_is_instant, reader.in_utc("end_date")
        midnight = Distinct.of(cells).where(lambda text: reader.times.is_midnight(text, instant, in_utc))
        typed = pa.types.is_timestamp(cells.type) and cells.type.tz in (None, "UTC")
        if typed:  # Every date is a midnight there, unless it is Pacific midnight in UTC.
            midnight &= Distinct.of(cells).where(lambda text: " 00:00:00" not in text)
        earlier = midnight & self._are_instants(midnight, starts, ends)
        whole_months = _is_first(starts) & _is_first(ends) & (ends > starts) & ~midnight
        if instant:
            earlier |= whole_months
        elif whole_months.any() and (whole_months | np.isnat(ends)).all():
            if typed or self.sheet.hides_midnight:
                earlier |= whole_months
            else:
                self.diagnostics.warn(
                    f"{self.sheet.name}: Every term ends on the first of a month, and that day counts. "
                    "If it should not, give the last day of the month before."
                )
        if earlier.any():
            example = ends[earlier][0].astype("datetime64[D]")
            self.diagnostics.inform(
                f"{self.sheet.name}: An end at midnight is the end of the day before: {example} 00:00 was read "
                f"as {example - _DAY}."
            )
        return np.where(earlier, ends - _DAY, ends)

    def _are_instants(self, midnight: BoolArray, starts: Any, ends: Any) -> bool:
        if self._are_dates is None and midnight.any():
            own = ends[midnight]
            self._are_dates = bool(
                (own == starts[midnight]).any() or _is_first(own + _DAY).sum() > _is_first(own).sum()
            )
            if self._are_dates:
                self.diagnostics.inform(
                    f"{self.sheet.name}: Its end dates are written with 00:00, but are the last days of their "
                    "terms, so each counts in full."
                )
        return not self._are_dates


def _is_first(dates: Any) -> BoolArray:
    first: BoolArray = dates == dates.astype("datetime64[M]")
    return first
