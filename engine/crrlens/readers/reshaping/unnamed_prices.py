"""A sheet with a node a row and a column an hour, whose header does not say what its numbers are."""

import re
from dataclasses import replace

import pandas as pd

from crrlens.errors import InputError, Problem
from crrlens.readers.layouts.own import CONGESTION_ONLY, OWN_LAYOUTS
from crrlens.readers.recognition import HeaderMatch, recognise
from crrlens.readers.reshaping.across import hours_across
from crrlens.readers.sheets.sheet import Row, Sheet
from crrlens.tables import Calendar
from crrlens.tables.diagnostics import Diagnostics

_CONGESTION = re.compile("congestion|(?<![a-z])mcc(?![a-z])", re.IGNORECASE)
_WHOLE = re.compile("(?<![a-z])lmps?(?![a-z])", re.IGNORECASE)
_OTHER = re.compile(
    "(?<![a-z])(mw|load|schedules?|demand|generation|loss(es)?|energy)(?![a-z])", re.IGNORECASE
)
_LIKE_AN_LMP_USD_PER_MWH = 15


def as_congestion(
    sheet: Sheet, calendar: Calendar, diagnostics: Diagnostics
) -> tuple[Sheet, HeaderMatch] | None:
    """Its titles and name may say. If they do not, prices that are all high are whole LMPs."""
    by_hour = next(hours_across(sheet), None)
    if by_hour is None:
        return None
    place = next(at for at, row in enumerate(by_hour.head) if row is not sheet.head[at])
    header = by_hour.head[place]
    head = [
        *by_hour.head[:place],
        Row(header.number, [*header.cells[:-1], "MCC"]),
        *by_hour.head[place + 1 :],
    ]
    match = recognise(replace(by_hour, head=head), [OWN_LAYOUTS["prices"]], calendar)
    name = re.split(r"[/\[]", sheet.name)[-1]
    said = " ".join([name, *(cell for row in sheet.head[:place] for cell in row.cells)])
    if match is None or match.missing or (_OTHER.search(said) and not _CONGESTION.search(said)):
        return None
    if not _CONGESTION.search(said):
        prices = pd.to_numeric(
            pd.Series([row.cells[-1] for row in head[place + 1 :]], dtype=object), "coerce"
        )
        prices = prices.dropna()
        if _WHOLE.search(said) or (len(prices) and prices.quantile(0.25) > _LIKE_AN_LMP_USD_PER_MWH):
            remedy = "If they are congestion prices, add a column LMP_TYPE that holds MCC."
            message = CONGESTION_ONLY.refusal.replace("These are", "These look like")
            raise InputError([Problem(message, remedy, sheet.name)])
        diagnostics.warn(
            f"{sheet.name}: Nothing says what its hourly numbers are. They were read as congestion prices, "
            "which is wrong if they are whole LMPs or MW. A column LMP_TYPE that holds MCC says so."
        )
    return replace(by_hour, head=head), match
