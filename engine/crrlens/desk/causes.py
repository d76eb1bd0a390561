"""Why a statement differs from our payment, where the arithmetic shows it."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from crrlens.tables.coverage import date_runs

AGREES_USD = 1.0
_CENTS_USD = 0.02
_MATCH_SHARE = 0.001
_TIMES_MISSING_SHARE = 4


class Cause(StrEnum):
    AGREES = "agrees"
    FLIPPED_SIGN = "flipped sign"
    MISSING_DAY = "missing day"
    REPEATED_DAY = "day counted twice"
    MISSING_CRR = "missing CRR"
    SALE = "sale not taken off"
    OFFSETS_LEFT_OUT = "offsets not on the statement"
    MAKE_WHOLE = "make-whole not on the statement"
    CLAWBACK = "clawback not on the statement"
    OFFSETS_UNKNOWN = "offsets not in our data"
    NO_PRICES = "no prices"
    NOT_HELD = "not in our holdings"
    NO_STATEMENT = "no statement"
    UNEXPLAINED = "unexplained"


@dataclass(frozen=True, eq=False)
class Line:
    """One amount of a statement, with what we know of its dates.

    Attributes:
        statement_usd: What the statement says.
        payment_usd: What we work out.
        lots: The settled lots behind it, if the line is for whole months; otherwise none.
        daily_usd: Our payment by date.
        unpriced_days: The dates on which our prices lack hours.
        before_offsets: Whether our payment lacks the offsets of some or all days.
    """

    statement_usd: float
    payment_usd: float
    lots: pd.DataFrame
    daily_usd: pd.Series
    unpriced_days: pd.Series
    before_offsets: bool


def likely_cause(line: Line) -> tuple[Cause, str]:
    """The first amount that equals the difference, to a tenth of a percent and within $1; or else a known gap."""
    difference = line.statement_usd - line.payment_usd
    near = np.clip(_MATCH_SHARE * abs(difference), _CENTS_USD, AGREES_USD)
    for usd, cause, text in _candidates(line):
        if abs(usd - difference) <= near:
            return cause, text
    if count := len(line.unpriced_days):
        priced = line.daily_usd.drop(line.unpriced_days, errors="ignore")
        if priced.empty or abs(difference) <= _TIMES_MISSING_SHARE * count * priced.abs().max():
            return (
                Cause.MISSING_DAY,
                f"Our prices lack {date_runs(line.unpriced_days, 3)}, so our payment does too.",
            )
    if line.before_offsets and difference < 0:
        text = "Our payment lacks deficit offsets, which only lower it. The difference may be the holder's deficit."
        return Cause.OFFSETS_UNKNOWN, text
    return Cause.UNEXPLAINED, "No day, CRR or step of the settlement equals the difference."


def _candidates(line: Line) -> Iterator[tuple[float, Cause, str]]:
    yield -2 * line.payment_usd, Cause.FLIPPED_SIGN, "It has the opposite sign."
    held = line.lots[line.lots["role"] == "held"]
    steps = {
        Cause.OFFSETS_LEFT_OUT: (held["deficit_usd"].sum(), "It is our payment before deficit offsets."),
        Cause.MAKE_WHOLE: (-held["monthly_make_whole_usd"].sum(), "It lacks the monthly make-whole payment."),
        Cause.CLAWBACK: (held["clawback_usd"].sum(), "It is our payment before clawbacks."),
    }
    yield from ((usd, cause, text) for cause, (usd, text) in steps.items())
    days = line.daily_usd if len(line.daily_usd) > 1 else line.daily_usd.iloc[:0]
    for date, usd in days.items():
        which = f"{date:%Y-%m-%d}"
        if np.isclose(days, usd, rtol=0, atol=_CENTS_USD).sum() > 1:
            which = f"one day, such as {which}"
        yield -usd, Cause.MISSING_DAY, f"It lacks the payment for {which}."
        if line.unpriced_days.empty:
            yield usd, Cause.REPEATED_DAY, f"It repeats the payment for {which}."
    for count in range(2, len(days)):
        for end, run in (("first", days.iloc[:count]), ("last", days.iloc[-count:])):
            yield (
                -run.sum(),
                Cause.MISSING_DAY,
                f"It lacks as much as the {end} {count} days.",
            )
    for crr_id, usd in held.groupby("crr_id")["payment_usd"].sum().items():
        yield -usd, Cause.MISSING_CRR, f"It lacks the payment for {crr_id}."
        yield -2 * usd, Cause.FLIPPED_SIGN, f"It fits {crr_id} with its sign or path reversed."
    for crr_id, usd in (
        line.lots[line.lots["role"] == "sale"].groupby("crr_id")["sold_notional_usd"].sum().items()
    ):
        yield usd, Cause.SALE, f"It pays for the MW that {crr_id} sold."
