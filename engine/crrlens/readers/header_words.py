"""What each column of a header is called: by its title, by the unit in its title, and by what its cells hold."""

import re

from crrlens.readers.cells.parsed import Distinct
from crrlens.readers.cells.periods import is_period, unit_in
from crrlens.readers.layouts.own import COMPONENT, LMP_PARTS, OASIS_COMPONENT, PERIOD, headers
from crrlens.readers.layouts.published import ITEM_HEADERS
from crrlens.readers.sheets.sheet import Row, Sheet, plain_word

Words = dict[str, int]
"""The position of each column, under every plain word for it."""

_UNIT_IN_BRACKETS = re.compile(r"(.{1,80}?)[(\[](mw|mwh|kv|\$|usd|pt|ppt|pacific|local)[)\]]")
_PERIOD_TITLE = re.compile(
    r"(crr|delivery|contract|flow|trade|auction|settlement|billing|statement|market)?"
    r"(month|quarter|qtr|season|period|term|strip|tenor|year)+(name)?|product|contract|delivery|auction|marketname"
)
_COMPONENT_TITLES = headers(
    "component, LMP component, price component, price type, type, item, category, measure"
)
_COMPONENT_WORDS = {plain_word(word) for words in LMP_PARTS.values() for word in words}
_PAID = "price|cost|premium|paid"
_NOT_PAID = re.compile(
    "value|revenue|pay(out|ment)|congestion|mcc|lmp|profit|expect|forecast|mark(?!et)|mtm|bid|offer|shadow|fee"
)
_PRICE_UNITS = {
    "price_usd_per_mwh": re.compile(rf"usdpermwh|.*({_PAID}).*(mwh|mwperh(ou)?r).*"),
    "price_usd_per_mw_month": re.compile(rf"(usdper|.*({_PAID}).*)mw(per)?mo(nth)?"),
    "price_usd_per_mw": re.compile(rf".*({_PAID})(usd)?(per)?mw(usd|period|term)?"),
    "cost_usd": re.compile(
        rf"total(auction|purchase|crr)?({_PAID}|amountpaid)(usd)?|(auction|purchase)?(cost|premium)(total|usd)+"
        r"|(auction|purchase)cost|amountpaid(usd)?|paidusd"
    ),
}
_LONGEST_HEADER = 400


def titles(header: Row) -> Words:
    """Each cell as a plain word, and also without a unit that changes nothing, as in `Quantity (MW)`."""
    words = {plain_word(cell): at for at, cell in reversed(list(enumerate(header.cells)))}
    for at, cell in enumerate(header.cells):
        if found := _UNIT_IN_BRACKETS.fullmatch(cell.strip().lower()):
            words.setdefault(plain_word(found[1]), at)
    words.pop("", None)
    return words


def header_words(sheet: Sheet, header: Row) -> Words:
    """As `titles`, with the names that the layouts have for columns that only their cells or units explain."""
    words = titles(header)
    if len(words) > _LONGEST_HEADER:
        return words
    _name_period(words, sheet, header)
    _name_component(words, sheet, header)
    _name_clock(words, sheet, header)
    for word, at in list(words.items()):
        if word == plain_word(header.cells[at]) and not _NOT_PAID.search(word):
            unit = next((name for name, pattern in _PRICE_UNITS.items() if pattern.fullmatch(word)), None)
            if unit == "price_usd_per_mw":
                words.setdefault("usdpermw", at)
            elif unit:
                words.setdefault(plain_word(unit), at)
    return words


def _name_period(words: Words, sheet: Sheet, header: Row) -> None:
    """`Term` may hold `Q1 2025` or `Monthly`, and `Period` may hold `2025_M01` or `ON`."""
    year = "2000" if any(word.endswith("year") for word in words) else ""
    candidates = [(word, at) for word, at in words.items() if _PERIOD_TITLE.fullmatch(word)]
    finest_first = sorted(
        candidates, key=lambda each: ("month", "", "quarter", "year").index(unit_in(each[0]))
    )
    for word, at in finest_first:
        texts = sheet.first_texts(header, at)
        periods = sum(is_period(text, unit_in(word), year) for text in texts)
        if (
            2 * periods >= max(len(texts), 1)
            or word in ("month", "quarter")
            or (word == "period" and not texts)
        ):
            words[plain_word(PERIOD)] = at
            words.pop(word if word in ("term", "crrterm", "marketterm") else "", None)
            return
    words.pop(plain_word(PERIOD), None)


def _name_component(words: Words, sheet: Sheet, header: Row) -> None:
    if plain_word(OASIS_COMPONENT) in words or any(
        plain_word(each) in words for each in LMP_PARTS["congestion"]
    ):
        return
    places = {title: words.get(plain_word(title)) for title in (*ITEM_HEADERS, *_COMPONENT_TITLES)}
    words.pop(plain_word(COMPONENT), None)
    for title, at in places.items():
        if at is not None:
            texts = set(map(plain_word, sheet.first_texts(header, at)))
            if texts and 2 * len(texts & _COMPONENT_WORDS) > len(texts):
                words[plain_word(OASIS_COMPONENT if title in ITEM_HEADERS else COMPONENT)] = at
                return


def _name_clock(words: Words, sheet: Sheet, header: Row) -> None:
    """A column `Time` that runs from 01:00 to 24:00 holds hours ending."""
    at = words.get("time")
    if at is None or "hourending" in words:
        return
    first = sheet.first_texts(header, at)
    if first and all(re.fullmatch(r"(?!0?0:)\d\d?:00(:00)?|1 day, 0:00:00", text) for text in first):
        texts = {text for batch in sheet.read(header, [at]) for text in Distinct.of(batch.cells[at]).texts}
        if any(re.match("24:|1 day", text) for text in texts) and not any(re.match("0?0:", t) for t in texts):
            words["hourending"] = at
