"""What one row of a person's own sheet stands for: several CRRs, a sale, or a price in another unit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from crrlens.arrays import BoolArray
from crrlens.readers.cells.parsed import Distinct, Fault, Parsed
from crrlens.readers.cells.words import ALL_HOURS, vocabulary
from crrlens.readers.header_words import price_unit
from crrlens.readers.sheets.sheet import plain_word
from crrlens.readers.short_names import full_name
from crrlens.tables import SCHEMA, Calendar
from crrlens.tables.diagnostics import Diagnostics, some_of
from crrlens.tables.validation import ROW, SOUND

COST_ROW = "_cost_row"
"""The row at which a total cost begins, for one that is merged over several."""
_PRICE, _COST = "price_usd_per_mw", "cost_usd"
_PER_HOUR, _PER_MONTH = "price_usd_per_mwh", "price_usd_per_mw_month"
_UNITS = {
    _COST: "the cost of each whole row, and divided by its MW",
    _PER_MONTH: "per MW-month, and multiplied by the months of each term",
    _PER_HOUR: "per MWh, and multiplied by the hours of each term",
}
"""The least rounded first."""
_WORDS = {column.name: vocabulary(column.choices) for column in SCHEMA["crrs"].columns}


def quantity_fault(parsed: Mapping[str, Parsed], name: str, zero_is_none: bool) -> Fault:
    """A quantity below 0 is a sale if its row says so, or if no row does and the sheet holds its path."""
    mw = parsed[name].values
    is_sale = mw < 0
    if is_sale.any() and "side" in parsed:
        is_sale &= np.asarray(parsed["side"].values == "sell")
    elif is_sale.any():
        names = [each for each in ("holder", "source", "sink", "path") if each in parsed]
        paths = pd.DataFrame({name: parsed[name].values.astype(object) for name in names}).fillna("")
        paths = paths.map(lambda text: "\n".join(map(full_name, text.split("\n"))).casefold())
        is_sale &= pd.Series(mw > 0).groupby([paths[name] for name in names]).transform("any").to_numpy()
    faulty: BoolArray = (mw < 0) & ~is_sale if zero_is_none else (mw <= 0) & ~is_sale
    remedy = "For a sale, put `sell` in the column `side`. To reverse a path, swap source and sink."
    return Fault(faulty, "The quantity must be above 0.", remedy)


def with_origins_and_sides(cells: dict[str, pa.Array]) -> dict[str, pa.Array]:
    """One column may tell both, as with Bought, Sold and Allocated. A market's name may tell an allocation."""
    for name, other in (("side", "origin"), ("origin", "side")):
        if name in cells and other not in cells:
            own, theirs, column = _WORDS[name], _WORDS[other], Distinct.of(cells[name])
            moves = [plain_word(text) in theirs and plain_word(text) not in own for text in column.texts]
            if any(moves):
                default = "auction" if name == "origin" else "buy"
                pairs = [
                    (default, text) if move else (text, "")
                    for text, move in zip(column.texts, moves, strict=True)
                ]
                kept, moved = (pa.array(each).take(column.codes) for each in zip(*pairs, strict=True))
                cells = cells | {name: kept, other: moved}
    if "period" in cells and "origin" not in cells:
        allocated = Distinct.of(cells["period"]).where(lambda text: "alloc" in text.lower())
        if allocated.any():
            cells = cells | {"origin": pa.array(np.where(allocated, "allocation", ""))}
    return cells


def as_holdings(
    frame: pd.DataFrame, titles: Mapping[str, str], file: str, calendar: Calendar, diagnostics: Diagnostics
) -> pd.DataFrame:
    """A row for each CRR, with MW above 0 and a price per MW for its term. `titles` are those of its fields."""
    frame = _with_own_ids_for_sales(_with_sales(frame, file, diagnostics), file, diagnostics)
    if ALL_HOURS not in calendar.names and (frame["time_of_use"] == ALL_HOURS).any():
        frame = _in_each_time_of_use(frame, calendar)
        diagnostics.inform(
            f"{file}: A row for all hours was read as a CRR in each of {' and '.join(calendar.names)}."
        )
    for name, period in (("on_price", "ON"), ("off_price", "OFF")):
        if name in frame:
            unit, prices = (
                price_unit(titles[name]) or _PRICE,
                frame[name].where(frame["time_of_use"] == period),
            )
            frame = frame.assign(**{unit: prices.fillna(frame.get(unit, np.nan))}).drop(columns=name)
    units = [name for name in _UNITS if name in frame]
    if not units:
        return frame
    hours, price = _hours(frame, calendar), frame.get(_PRICE, pd.Series(np.nan, frame.index))
    first = titles.get(_PRICE, "")
    for unit in units:
        other = _per_mw(frame, unit, hours, file, diagnostics)
        rounding = 0.01 * other.abs() + (0.005 * hours if unit == _PER_HOUR else 0.01)
        differs = ((price - other).abs() > rounding) & frame[SOUND]
        title, is_clearer = titles.get(unit, unit), _PRICE in titles and "mw" not in plain_word(first)
        if differs.any():
            rows = some_of(f"row {number}" for number in frame.loc[differs, ROW].unique())
            diagnostics.warn(
                f"{file}: The columns {first!r} and {title!r} give different prices, and "
                f"{title if is_clearer else first!r} was taken: {rows}."
            )
        taken = (price.isna() | (differs & is_clearer)) & other.notna()
        if taken.any():
            diagnostics.inform(f"{file}: Its prices were read as {_UNITS[unit]}.")
        price, first = price.mask(taken, other), first or title
    return frame.drop(columns=[*units, COST_ROW], errors="ignore").assign(**{_PRICE: price})


def _per_mw(
    frame: pd.DataFrame, unit: str, hours: pd.Series, file: str, diagnostics: Diagnostics
) -> pd.Series:
    if unit == _PER_HOUR:
        return frame[unit] * hours
    if unit == _PER_MONTH:
        return frame[unit] * _months(frame["start_date"], frame["end_date"])
    energy = (frame["mw"] * hours).groupby(frame[COST_ROW]).transform("sum")
    return _cost(frame, file, diagnostics) * hours / energy.where(energy > 0)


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


def _with_own_ids_for_sales(frame: pd.DataFrame, file: str, diagnostics: Diagnostics) -> pd.DataFrame:
    """A sale under the id of a holding sells that holding."""
    if not {"crr_id", "side"} <= set(frame) or "sold_crr_id" in frame:
        return frame
    ids, is_sale = frame["crr_id"].astype("str"), frame["side"] == "sell"
    sales = is_sale & ids.notna() & ids.isin(ids[~is_sale])
    if not sales.any():
        return frame
    diagnostics.inform(f"{file}: A sale with the id of a holding was read as a sale of that holding.")
    periods = frame["time_of_use"].astype("str")
    is_part = ids.isin(ids[~is_sale & (periods == ALL_HOURS)]) & (periods != ALL_HOURS)
    numbers = sales.groupby(ids.fillna("")).cumsum().astype("str")
    return frame.assign(
        sold_crr_id=ids.mask(is_part, ids + "-" + periods).where(sales).astype("category"),
        crr_id=ids.mask(sales, ids + "-sale" + numbers).astype("category"),
    )


def _in_each_time_of_use(frame: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """A price per MW is for all the hours, so each time of use bears its hours' share."""
    frame = frame.reset_index(drop=True).astype({"time_of_use": "str"})
    is_whole = frame["time_of_use"] == ALL_HOURS
    parts = pd.concat([frame[is_whole].assign(time_of_use=name) for name in calendar.names])
    hours = _hours(parts, calendar)
    for name in (name for name in (_PRICE, _PER_MONTH) if name in parts):
        parts[name] = (
            parts[name].to_numpy() * hours.to_numpy() / hours.groupby(level=0).transform("sum").to_numpy()
        )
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
