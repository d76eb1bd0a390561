"""Turns the fields that stand in for a table's columns, such as a date with an hour, into those columns."""

import numpy as np
import pandas as pd

from crrlens.readers.cells.parsed import Distinct, Parsed, as_times
from crrlens.readers.cells.times import REPEATED_HOUR, TimeReader
from crrlens.readers.layouts.published import EXPORT
from crrlens.tables.diagnostics import Diagnostics, some_of
from crrlens.tables.validation import ROW, SOUND

_STAMPS = ("interval_start", "interval_start_utc", "interval_end", "interval_end_utc")
_HOURS = ("hour_ending", "hour_beginning")
_QUANTITIES = {"on_mw": "ON", "off_mw": "OFF"}


def hours_from_parts(parsed: dict[str, Parsed], times: TimeReader) -> None:
    """Puts stamps in place of the dates that come with an hour. An hour that its date lacks is a fault."""
    name = next((name for name in _HOURS if name in parsed), None)
    if name is None:
        return
    dates, hours = parsed["date"], parsed[name]
    known = ~np.isnat(dates.values) & ~np.isnan(hours.values)
    days = dates.values.astype("datetime64[D]").astype(np.int64)
    codes, pairs = pd.factorize(np.where(known, days * 100 + np.nan_to_num(hours.values).astype(np.int64), 0))

    def read(pair: str) -> object:
        day, hour = divmod(int(pair), 100)
        repeated = hour == REPEATED_HOUR
        return times.hour_of(pd.Timestamp(day, unit="D").to_pydatetime(), 2 if repeated else hour, repeated)

    stamps = Distinct(codes, [str(pair or "") for pair in pairs]).parse(read, as_times)
    hours.faults.extend(stamps.faults)
    parsed["date"] = Parsed(stamps.values, dates.blank, dates.faults)


def with_own_columns(frame: pd.DataFrame, file: str, diagnostics: Diagnostics) -> pd.DataFrame:
    if hours := [name for name in _HOURS if name in frame]:
        frame = frame.drop(columns=hours).rename(columns={"date": "interval_start"})
    frame = frame.rename(columns=dict.fromkeys(_STAMPS, "interval_start"))
    if "direction" in frame:
        ids = frame["constraint_id"].astype("str")
        exports = frame["direction"].astype("str").str.upper().str.startswith("E")
        frame = frame.drop(columns="direction").assign(
            constraint_id=ids.mask(exports, ids + EXPORT).astype("category")
        )
    if quantities := [name for name in _QUANTITIES if name in frame]:
        frame = _by_time_of_use(frame, quantities, file, diagnostics)
    return frame


def _by_time_of_use(
    frame: pd.DataFrame, quantities: list[str], file: str, diagnostics: Diagnostics
) -> pd.DataFrame:
    held = frame[quantities] > 0
    if len(empty := frame.loc[~held.any(axis=1) & frame[SOUND], ROW]):
        diagnostics.warn(
            f"{file}: Passed over, having no MW: {some_of(f'row {number}' for number in empty)}."
        )
    parts = [frame.assign(mw=frame[name], time_of_use=_QUANTITIES[name])[held[name]] for name in quantities]
    rows = pd.concat(parts).drop(columns=quantities)
    if "crr_id" in rows:
        ids, both = rows["crr_id"].astype("str"), rows.index.duplicated(keep=False)
        rows["crr_id"] = ids.mask(both, ids + "-" + rows["time_of_use"]).astype("category")
    return rows.astype({"time_of_use": "category"}).sort_index(kind="stable")
