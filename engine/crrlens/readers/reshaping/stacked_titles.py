"""A header in two rows, as when `Jan 2025` is merged over `On` and `Off`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, zip_longest

from crrlens.readers.cells.words import WORDS
from crrlens.readers.sheets.sheet import Row, Sheet, plain_word

_TIMES_OF_USE = {plain_word(word) for name in ("ON", "OFF") for word in (name, *WORDS[name].split(", "))}
_OWN_TITLES = {"source", "sink", "start", "end", "from", "to", "startdate", "enddate"}
_ROWS_SEARCHED = 15


def with_titles_joined(sheet: Sheet) -> Iterator[Sheet]:
    """The sheet with two such rows as one, at the number of the lower."""
    for at, (upper, lower) in enumerate(pairwise(sheet.head[:_ROWS_SEARCHED])):
        pairs = [(a.strip(), b.strip()) for a, b in zip_longest(upper.cells, lower.cells, fillvalue="")]
        below = sum(
            plain_word(title) in _TIMES_OF_USE | _OWN_TITLES for above, title in pairs if above != title
        )
        if lower.number == upper.number + 1 and below >= 2 and sum(bool(above) for above, _ in pairs) >= 2:
            yield replace(
                sheet, head=[*sheet.head[:at], Row(lower.number, _joined(pairs)), *sheet.head[at + 2 :]]
            )
            return


def _joined(pairs: list[tuple[str, str]]) -> list[str]:
    titles, group = [], ""
    for above, title in pairs:
        group = above or group
        if plain_word(title) in _TIMES_OF_USE:
            titles.append(f"{group} {title}".strip())
        else:
            titles.append(title or above)
    return titles
