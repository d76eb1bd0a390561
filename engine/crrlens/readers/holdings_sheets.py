"""What one row of a person's own sheet stands for: several CRRs, a sale, or a price in another unit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray
from crrlens.readers.cells.parsed import Fault, Parsed
from crrlens.readers.cells.words import ALL_HOURS
from crrlens.tables import Calendar
from crrlens.tables.diagnostics import Diagnostics, some_of
from crrlens.tables.validation import ROW, SOUND

COST_ROW = "_cost_row"
"""The row at which a total cost begins, for one that is merged over several."""
_PRICE, _COST = "price_usd_per_mw", "cost_usd"
_PER_HOUR, _PER_MONTH = "price_usd_per_mwh", "price_usd_per_mw_month"
_UNITS = {
    _PER_HOUR: "per MWh, and multiplied by the hours of each term",
    _PER_MONTH: "per MW-month, and multiplied by the months of each term",
    _COST: "the cost of each whole row, and divided by its MW",
}


def quantity_fault(parsed: Mapping[str, Parsed], zero_is_none: bool) -> Fault:
    """A quantity below 0 is a sale if its row says so, or if no row does and the sheet holds its path."""
    mw = parsed["mw"].values
    is_sale = mw < 0
    if is_sale.any() and "side" in parsed:
        is_sale &= np.asarray(parsed["side"].values == "sell")
    elif is_sale.any():
        names = [name for name in ("holder", "source", "sink", "path") if name in parsed]
        paths = pd.DataFrame({name: parsed[name].values.astype(object) for name in names}).fillna("")
        is_sale &= pd.Series(mw > 0).groupby([paths[name] for name in names]).transform("any").to_numpy()
    faulty: BoolArray = (mw < 0) & ~is_sale if zero_is_none else (mw <= 0) & ~is_sale
    remedy = "For a sale, put `sell` in the column `side`. To reverse a path, swap source and sink."
    return Fault(faulty, "The quantity must be above 0.", remedy)


def as_holdings(frame: pd.DataFrame, file: str, calendar: Calendar, diagnostics: Diagnostics) -> pd.DataFrame:
    """A row for each CRR, with MW above 0 and a price per MW for its term."""
    frame = _with_sales(frame, file, diagnostics)
    if ALL_HOURS not in calendar.names and (frame["time_of_use"] == ALL_HOURS).any():
        frame = _in_each_time_of_use(frame, calendar)
        diagnostics.inform(
            f"{file}: A row for all hours was read as a CRR in each of {' and '.join(calendar.names)}."
        )
    unit = next((name for name in _UNITS if name in frame), None)
    if unit is None:
        return frame
    if frame[unit].notna().any():
        diagnostics.inform(f"{file}: Its prices were read as {_UNITS[unit]}.")
    hours = _hours(frame, calendar)
    if unit == _PER_HOUR:
        price = frame[unit] * hours
    elif unit == _PER_MONTH:
        price = frame[unit] * _months(frame["start_date"], frame["end_date"])
    else:
        energy = (frame["mw"] * hours).groupby(frame[COST_ROW]).transform("sum")
        price = _cost(frame, file, diagnostics) * hours / energy.where(energy > 0)
    return frame.drop(columns=[unit, COST_ROW], errors="ignore").assign(**{_PRICE: price})


def with_suffixed_ids(frame: pd.DataFrame, rows: BoolArray, suffixes: pd.Series) -> pd.DataFrame:
    """Ids stay unique where one row has become several CRRs."""
    for name in ("crr_id", "sold_crr_id"):
        if name in frame:
            ids = frame[name].astype("str")
            frame = frame.assign(
                **{name: ids.mask(rows, ids + "-" + suffixes.astype("str")).astype("category")}
            )
    return frame


def _with_sales(frame: pd.DataFrame, file: str, diagnostics: Diagnostics) -> pd.DataFrame:
    negative = (frame["mw"] < 0) & frame[SOUND]
    if not negative.any():
        return frame
    if "side" not in frame:
        rows = some_of(f"row {number}" for number in frame.loc[negative, ROW].unique())
        diagnostics.warn(f"{file}: A quantity below 0 was read as a sale from a holding on its path: {rows}.")
        frame = frame.assign(side=pd.Categorical(np.where(negative, "sell", "buy")))
    return frame.assign(mw=frame["mw"].mask(negative, -frame["mw"]))


def _in_each_time_of_use(frame: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """A price per MW is for all the hours, so each time of use bears its hours' share."""
    frame = frame.reset_index(drop=True).astype({"time_of_use": "str"})
    is_whole = frame["time_of_use"] == ALL_HOURS
    parts = pd.concat([frame[is_whole].assign(time_of_use=name) for name in calendar.names])
    hours = _hours(parts, calendar)
    for name in (name for name in (_PRICE, _PER_MONTH) if name in parts):
        parts[name] = parts[name].to_numpy() * (hours / hours.groupby(level=0).transform("sum")).to_numpy()
    parts = parts[(hours != 0).to_numpy() & (parts[SOUND] | ~parts.index.duplicated()).to_numpy()]
    rows = pd.concat([frame[~is_whole], parts]).sort_index(kind="stable")
    split = is_whole.to_numpy()[rows.index]
    rows = rows.reset_index(drop=True)
    return with_suffixed_ids(rows, split, rows["time_of_use"]).astype({"time_of_use": "category"})


def _cost(frame: pd.DataFrame, file: str, diagnostics: Diagnostics) -> pd.Series:
    """Sheets write what a sale brought in with either sign."""
    if "side" not in frame or not (sold := (frame["side"] == "sell") & frame[_COST].notna()).any():
        return frame[_COST]
    diagnostics.warn(
        f"{file}: The total of a sale was read as money received, whatever its sign. If you paid to sell, "
        "give a price below 0 in a column price_usd_per_mw."
    )
    return frame[_COST].mask(sold, frame[_COST].abs())


def _hours(frame: pd.DataFrame, calendar: Calendar) -> pd.Series:
    known = (frame[SOUND] & (frame["start_date"] <= frame["end_date"])).to_numpy()
    hours = np.full(len(frame), np.nan)
    rows = frame[known]
    hours[known] = calendar.count_hours(
        rows["time_of_use"].astype("str"), rows["start_date"], rows["end_date"]
    )
    return pd.Series(hours, frame.index)


def _months(first: pd.Series, last: pd.Series) -> pd.Series:
    whole = 12 * (last.dt.year - first.dt.year) + last.dt.month - first.dt.month
    return whole + last.dt.day / last.dt.days_in_month - (first.dt.day - 1) / first.dt.days_in_month
