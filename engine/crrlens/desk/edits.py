"""The user's own quantities and prices, laid over the suggested offers."""

import math
from typing import Any

import numpy as np
import pandas as pd

from crrlens.desk import offer_curves
from crrlens.desk.offer_curves import EXAMPLE, MW_DECIMALS, PRICE_DECIMALS, Curve
from crrlens.errors import InputError, Problem
from crrlens.metrics.holding import PATH
from crrlens.tables.diagnostics import SHOWN_OF_A_FILE
from crrlens.tables.sales import MW_TOLERANCE

NUMBERS = ["offer_mw", "first_price_usd_per_mw", "last_price_usd_per_mw"]
EDITABLE = [*NUMBERS, "offer_curve"]
_NEEDED = PATH[:3]
_HOURS = {"ONPEAK": "ON", "ON-PEAK": "ON", "OFFPEAK": "OFF", "OFF-PEAK": "OFF"}


class _BadEdit(Exception):
    def __init__(self, column: str, message: str, remedy: str) -> None:
        self.column, self.message, self.remedy = column, message, remedy


def with_edits(table: pd.DataFrame, edits: pd.DataFrame, name: str, first_row: int) -> pd.DataFrame:
    """A blank cell keeps the suggestion. Problems name the row, counting the first of `edits` as `first_row`."""
    edits = edits.rename(columns=lambda column: str(column).strip().lower())
    if set(_NEEDED) - set(edits) or not set(EDITABLE) & set(edits) or edits.columns.has_duplicates:
        remedy = f"Give {', '.join(_NEEDED)} and any of {', '.join(EDITABLE)}, each once."
        raise InputError([Problem("The edits do not have the right columns.", remedy, name)])
    suggested = table.to_dict("records")
    places = {_key(row): place for place, row in enumerate(suggested)}
    curves: dict[int, Curve] = {}
    problems = []
    for number, row in enumerate(edits.to_dict("records"), first_row):
        cells = {
            column: str(cell).strip() for column, cell in row.items() if pd.notna(cell) and str(cell).strip()
        }
        if not cells:
            continue
        try:
            if (place := places.get(_key(cells))) is None:
                remedy = "Copy source, sink and time_of_use from the table of offers; for an option, hedge_type too."
                raise _BadEdit("source", "This path and time of use is not held in the month.", remedy)
            if place in curves:
                raise _BadEdit("source", "An earlier row edits the same path.", "Keep one of the two.")
            curves[place] = _edited(suggested[place], cells)
        except _BadEdit as bad:
            problems.append(Problem(bad.message, bad.remedy, name, number, bad.column, cells.get(bad.column)))
    if problems:
        raise InputError(problems[:SHOWN_OF_A_FILE])
    for place, curve in curves.items():
        if (text := offer_curves.as_text(curve)) != suggested[place]["offer_curve"]:
            suggested[place] |= _numbers(curve) | {"offer_curve": text, "edited": True}
    return pd.DataFrame(suggested).astype(table.dtypes)


def _key(row: dict[str, Any]) -> tuple[str, ...]:
    source, sink, hours, kind = (str(row.get(name, "obligation")).upper() for name in PATH)
    return source, sink, _HOURS.get(hours, hours), kind[:3]


def _numbers(curve: Curve) -> dict[str, float]:
    values = (curve[-1].mw, curve[0].usd_per_mw, curve[-1].usd_per_mw) if curve else (0.0, np.nan, np.nan)
    return dict(zip(NUMBERS, values, strict=True))


def _edited(row: dict[str, Any], cells: dict[str, str]) -> Curve:
    """Only a cell that differs from the suggestion is an edit, so that the printed table can be sent back."""
    given = {name: _number(name, cells[name]) for name in NUMBERS if name in cells}
    changed = {name: value for name, value in given.items() if value != row[name]}
    try:
        curve = offer_curves.parse(cells.get("offer_curve", row["offer_curve"]))
    except ValueError as error:
        raise _BadEdit(
            "offer_curve", str(error), f"Write MW@price, rising from 0 MW, as in {EXAMPLE}."
        ) from None
    own_curve = offer_curves.as_text(curve) != row["offer_curve"]
    if not own_curve:
        curve = _straight(row, changed)
    elif clash := [name for name, value in changed.items() if value != _numbers(curve)[name]]:
        raise _BadEdit(clash[0], "This does not agree with the row's curve.", "Clear one of the two.")
    if curve and curve[-1].mw > row["held_mw"] + MW_TOLERANCE:
        raise _BadEdit(
            "offer_curve" if own_curve else "offer_mw",
            f"{curve[-1].mw:g} MW are offered, but only {row['held_mw']:g} MW are held.",
            "Offer no more than is held.",
        )
    return curve


def _straight(row: dict[str, Any], changed: dict[str, float]) -> Curve:
    mw, first, last = (changed.get(name, row[name]) for name in NUMBERS)
    if mw < 0:
        raise _BadEdit("offer_mw", "The quantity is negative.", "Give 0 to offer nothing.")
    if mw == 0 and changed and "offer_mw" not in changed:
        raise _BadEdit("offer_mw", "The row has a price, but offers no MW.", "Give the MW to offer first.")
    if mw > 0 and math.isnan(first):
        raise _BadEdit(
            NUMBERS[1], "The path has no history to suggest a price from.", "Give a price too, or a curve."
        )
    if NUMBERS[2] not in changed:
        last = np.fmax(first, last)
    if last < first:
        raise _BadEdit(
            NUMBERS[2], f"The last price is below the first, {first:,.2f}.", "Raise it, or lower the first."
        )
    return offer_curves.straight(mw, first, last)


def _number(column: str, text: str) -> float:
    value = float(pd.to_numeric(text.replace("$", ""), errors="coerce"))
    if not math.isfinite(value):
        raise _BadEdit(column, "This is not a number.", "Write it as 1234.5, with no commas.")
    return round(value, MW_DECIMALS if column == "offer_mw" else PRICE_DECIMALS)
