"""Names, and the everyday words for each choice."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from crrlens.readers.cells.parsed import CellError
from crrlens.readers.sheets.sheet import plain_word
from crrlens.tables import BASE_CASE, Calendar
from crrlens.tables.columns import Column, Domain

LONGEST_NAME = 250
ALL_HOURS = "all hours"
WORDS = {
    "ON": "on-peak, peak, on-pk, pk, HLH, 6x16",
    "OFF": "off-peak, off-pk, LLH, wrap",
    ALL_HOURS: "all, 7x24, 24x7, 24/7, 24 hours, 24h, 24 hr, ATC, RTC, around the clock, round the clock, flat, "
    "24, 24-hour, all day, baseload, base, both, ON+OFF, ON and OFF, on-peak + off-peak, peak + off-peak",
    "obligation": "OBL, oblig, obligations",
    "option": "OPT, options",
    "auction": "AUC, auctioned",
    "allocation": "LSE, LSE_THCNT, OBAALSE, CVR, LSE_CVR, ETC, TOR, alloc, allocated",
    "load_migration": "LSE_LMT, LMT, LMT_CNT",
    "merchant": "MT, MT_TOR, merchant transmission",
    "long_term": "LT",
    "annual": "seasonal, season, quarterly, yearly",
    "monthly": "month",
    "buy": "B, bought, purchase, purchased, bid, hold, held",
    "sell": "S, sold, sale, offer",
    "lse": "load-serving entity, load, utility",
    "generator": "gen, generation",
    "financial": "financial entity, financial trader",
    "trading_hub": "hub, TH",
    "intertie": "tie, interface",
}
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "0"), 0.0),
}
_FLAG_WORDS = {
    "planned": {"planned": 1.0, "scheduled": 1.0, "forced": 0.0, "unplanned": 0.0, "emergency": 0.0},
}
_UNREADABLE = re.compile("[\x00-\x08\x0e-\x1f\ufffd]")


def choices_of(column: Column, calendar: Calendar, table: str = "") -> tuple[str, ...]:
    """Holdings may be for all hours, which is a CRR in each time of use."""
    if column.name != "time_of_use":
        return column.choices
    return (ALL_HOURS, *calendar.names) if table == "crrs" else calendar.names


def vocabulary(choices: tuple[str, ...]) -> dict[str, str]:
    """Each choice under every plain word for it."""
    others = {
        plain_word(word): choice for choice in choices for word in WORDS.get(choice, choice).split(", ")
    }
    return others | {plain_word(choice): choice for choice in choices}


TIMES_OF_USE = vocabulary(("ON", "OFF", ALL_HOURS))


def choice_in(text: str, words: Mapping[str, str]) -> str | None:
    """A word may be glossed by another for the same choice, as in `Peak (6x16)`."""
    parts = {words.get(plain_word(part)) for part in text.split("(", 1)}
    return words.get(plain_word(text)) or (parts.pop() if len(parts) == 1 else None)


def read_choice(text: str, column: Column, words: Mapping[str, str]) -> str:
    if choice := choice_in(text, words):
        return choice
    choices = ", ".join(sorted(dict.fromkeys(words.values()), key=ALL_HOURS.__eq__))
    if column.name == "origin":
        raise CellError(
            "This is not a known CRR type or origin.",
            f"Use one of CAISO's types, such as AUC or LSE, or one of {choices}. A mapping can say which it is.",
        )
    raise CellError(f"This is not a known {column.name.replace('_', ' ')}.", f"Use one of {choices}.")


def read_name(text: str, column: Column) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u00a0", " ")
    if (
        text.startswith('="') and text.endswith('"') and text[2:-1].isdigit()
    ):  # How exports keep 007 from Excel.
        return text[2:-1]
    if len(text) > LONGEST_NAME or "\n" in text:
        raise CellError(
            f"The name has a line break or more than {LONGEST_NAME} characters.",
            "Shorten it, or look for a stray quotation mark.",
        )
    if _UNREADABLE.search(text):
        raise CellError("The name has a character that cannot be read.", "Retype it, and save as CSV UTF-8.")
    return BASE_CASE if column.domain is Domain.CONTINGENCY and plain_word(text) == "basecase" else text


def read_flag(text: str, name: str = "") -> float:
    flags = _FLAGS | _FLAG_WORDS.get(name, {})
    if text.lower() not in flags:
        raise CellError("This is neither true nor false.", "Write true or false.")
    return flags[text.lower()]


def is_planned_or_forced(texts: Collection[str]) -> bool:
    return any(text.lower() in _FLAG_WORDS["planned"] for text in texts)


def as_names(values: list[Any], codes: Any) -> pd.Categorical:
    positions, names = pd.factorize(pd.Index(values, dtype="str"))
    small = positions.astype(np.min_scalar_type(-len(names) - 2))
    return pd.Categorical.from_codes(small[codes], names, validate=False)
