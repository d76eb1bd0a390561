"""What each column of a header is called: by its title, by the unit in its title, and by what its cells hold."""

import re

from crrlens.readers.cells.parsed import Distinct
from crrlens.readers.cells.paths import has_arrow
from crrlens.readers.cells.periods import is_period, lacks_year, read_period, unit_in
from crrlens.readers.cells.words import TIMES_OF_USE, choice_in
from crrlens.readers.layouts.own import COMPONENT, LMP_PARTS, OASIS_COMPONENT, PERIOD, headers, known_as
from crrlens.readers.layouts.published import ITEM_HEADERS
from crrlens.readers.sheets.sheet import Row, Sheet, plain_word

Words = dict[str, int]
"""The position of each column, under every plain word for it."""

_UNIT_IN_BRACKETS = re.compile(r"(.{1,80}?)[(\[](mw|mwh|kv|\$|usd|\$/mwh|usd/mwh|pt|ppt|pacific|local)[)\]]")
_PERIOD_TITLE = re.compile(
    r"(crr|delivery|contract|flow|trade|auction|settlement|billing|statement|market|effective)?"
    r"(month|mth|mo|quarter|qtr|season|period|term|strip|tenor|year)+(name)?|product|contract|delivery|auction|market(name)?"
    r"|vintage|dates|daterange|worksheetname"
)
_HELD_WHEN = ("auction", "market", "worksheet")
"""These may tell when a CRR was bought, so other columns go first, except a year that they lie in."""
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
_BY_TIME_OF_USE = re.compile(r"(on|off)(?:peak|pk)?(.+)|(.+?)(on|off)(?:peak|pk)?(usd.*)?")
_UNIT_TITLE = re.compile(r"(price)?(units?|uom|basis)")
_PRICE_UNIT = re.compile(r"(usd)?per(mwh|mw(per)?mo(nth)?)")
_PATH_TITLE = re.compile(r"(crr)?path(source|from).*|source.{0,8}sink(path|pair)?")
_PATH_WORDS = {plain_word(word) for name in ("source", "path") for word in known_as(name)}
_TIME_OF_USE_WORDS = set(map(plain_word, known_as("time_of_use")))
_START_WORDS = set(map(plain_word, known_as("start_date"))) - {"from"}
_END_WORDS = set(map(plain_word, known_as("end_date"))) - {"to"}
_DAYS = {"month": 30, "quarter": 90}
_REPEAT_TITLE = re.compile(r"flag|.*(repeat|dst|fallback|25thhour|hour25|extrahour|secondhour).*|(is)?dup.*")
_ON_THE_HOUR = re.compile(r"(\S+[ T])?\d\d?:00(:00)?|1 day, 0:00:00")
_MIDNIGHT = re.compile(r"(^|\d[ T])0?0:")
_STAMP_TITLES = ("time", "timestamp", "datetime", "localtime")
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
    _name_path(words, sheet, header)
    if not _PATH_WORDS.isdisjoint(words):
        _name_time_of_use(words, sheet, header)
        _name_prices(words, sheet, header)
    _name_period(words, sheet, header)
    _name_component(words, sheet, header)
    _name_clock(words, sheet, header)
    if (
        "tiid" in words
        and "mw" in words
        and words.keys().isdisjoint(map(plain_word, (*ITEM_HEADERS, "label")))
    ):
        words.setdefault("prc", words["mw"])  # Of the reports on interties, only shadow prices have no items.
    if "hedge" in words and "%" in header.cells[words["hedge"]]:
        del words["hedge"]
    return words


def names_a_path(header: Row) -> bool:
    words = map(plain_word, header.cells[:_LONGEST_HEADER])
    return any(word in _PATH_WORDS or _PATH_TITLE.fullmatch(word) for word in words)


def price_unit(title: str) -> str | None:
    """The field for a price or a cost whose title states its unit."""
    word = plain_word(title)
    found = (name for name, pattern in _PRICE_UNITS.items() if pattern.fullmatch(word))
    return None if _NOT_PAID.search(word) else next(found, None)


def _name_path(words: Words, sheet: Sheet, header: Row) -> None:
    if _PATH_WORDS.isdisjoint(words):
        for word, at in list(words.items()):
            texts = sheet.first_texts(header, at)
            if _PATH_TITLE.fullmatch(word) or (texts and all(map(has_arrow, texts))):
                for other in [other for other in words if words[other] == at]:
                    del words[other]
                words["path"] = at
                return


def _name_time_of_use(words: Words, sheet: Sheet, header: Row) -> None:
    """Whatever it is called, if it is the one column that holds nothing else."""
    if not _TIME_OF_USE_WORDS.isdisjoint(words):
        return
    texts = {at: sheet.first_texts(header, at) for at in set(words.values())}
    found = [
        at
        for at, own in texts.items()
        if all(choice_in(text, TIMES_OF_USE) for text in own)
        and set(map(plain_word, own)) - {"24", "base", "all"}
    ]
    if len(found) == 1:
        words["timeofuse"] = found[0]


def _name_prices(words: Words, sheet: Sheet, header: Row) -> None:
    """The unit of a price may also stand below its title, or in a column of its own."""
    units = [sheet.first_texts(header, at) for word, at in words.items() if _UNIT_TITLE.fullmatch(word)]
    below = next((row.cells for row in sheet.head if row.number == header.number + 1), ())
    places: dict[str, list[int]] = {}
    for at, title in enumerate(header.cells):
        if not re.search(rf"{_PAID}|usdpermw", plain_word(title)):
            continue
        others = (*below[at : at + 1], *(min(texts) for texts in units if len(texts) == 1))
        stated = next((text for text in others if _PRICE_UNIT.fullmatch(plain_word(text))), "")
        if stated and not price_unit(title):
            words.pop(plain_word(title), None)
            title = f"{title} {stated}"
        unit, part = price_unit(title), _BY_TIME_OF_USE.fullmatch(plain_word(title))
        if part and unit != "cost_usd" and (unit or (part[2] or part[3]) in ("price", "usdpermw")):
            places.setdefault(f"{part[1] or part[4]}price", []).append(at)
        elif unit:
            places.setdefault("usdpermw" if unit == "price_usd_per_mw" else plain_word(unit), []).append(at)
    for word, (at, *others_like_it) in places.items():
        if not others_like_it:
            words.setdefault(word, at)


def _name_period(words: Words, sheet: Sheet, header: Row) -> None:
    """Of the columns that hold periods, the one with the shortest.

    `Term` may hold `Q1 2025` or `Monthly`, and `Period` may hold `2025_M01` or `ON`.
    """
    years = [sheet.first_texts(header, at) for word, at in words.items() if word.endswith("year")]
    year = "2000" if years else ""
    found = []
    for word, at in words.items():
        is_titled = _PERIOD_TITLE.fullmatch(word)
        texts = sheet.first_texts(header, at) if is_titled or year else set()
        if not is_titled and not (texts and all(lacks_year(plain_word(text)) for text in texts)):
            continue
        unit = unit_in(word)
        periods = [read_period(text, unit=unit, year=year) for text in texts if is_period(text, unit, year)]
        is_meant = word in ("month", "quarter") or at in sheet.made_from_titles
        if word == "period" and (not texts or _START_WORDS.isdisjoint(words)):
            is_meant = all(re.search(r"\d{4}", text) for text in texts)
        if is_meant or 2 * len(periods) >= max(len(texts), 1):
            days = min(((each.last - each.first).days for each in periods), default=_DAYS.get(unit, 0))
            is_in_year = years and {str(each.first.year) for each in periods} <= {year, *years[0]}
            place = (3 - 2 * bool(is_in_year)) if word.startswith(_HELD_WHEN) else 2 * (unit == "year")
            rank = at not in sheet.made_from_titles, place, round(days / 30), not unit
            found.append((rank, at, word))
    words.pop(plain_word(PERIOD), None)
    if found:
        _, at, word = min(found)
        words[plain_word(PERIOD)] = at
        words.pop(word if word in ("term", "crrterm", "marketterm") else "", None)
        if at in sheet.made_from_titles:
            for other in (_START_WORDS | _END_WORDS).intersection(words):
                del words[other]


def gives_a_date(title: str) -> bool:
    return plain_word(title) in _START_WORDS | _END_WORDS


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
    """Times that run from 01:00 to 24:00 end their hours, whatever their title."""
    if (flag := next(filter(_REPEAT_TITLE.fullmatch, words), None)) and "repeatedhour" not in words:
        words.setdefault("fold", words[flag])
    title = next((title for title in _STAMP_TITLES if title in words), None)
    if title is None or "hourending" in words:
        return
    at = words[title]
    first = sheet.first_texts(header, at)
    if first and all(_ON_THE_HOUR.fullmatch(text) and not _MIDNIGHT.search(text) for text in first):
        texts = {text for batch in sheet.read(header, [at]) for text in Distinct.of(batch.cells[at]).texts}
        if any(re.search("(^|[ T])24:|^1 day", text) for text in texts) and not any(
            map(_MIDNIGHT.search, texts)
        ):
            words["hourending"] = words.pop(title)
