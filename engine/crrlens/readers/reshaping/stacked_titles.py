"""A header in two rows, as when `Jan 2025` is merged over `On` and `Off`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, zip_longest

from crrlens.readers.cells.periods import is_period, lacks_year
from crrlens.readers.cells.words import TIMES_OF_USE
from crrlens.readers.sheets.sheet import Row, Sheet, plain_word

_ALONE = re.compile(r"source|sink|from|to|(start|end)(date)?")
_AMOUNT = re.compile(r"mws?|qty|quantity|volume|(price|premium)?(usdpermwh?)?")
_NUMBER = re.compile(r"[-+($ ]*[\d.,]+\)?")
_ROWS_SEARCHED = 15


def with_titles_joined(sheet: Sheet) -> Iterator[Sheet]:
    """The sheet with two such rows as one, at the number of the lower."""
    for at, (upper, lower) in enumerate(pairwise(sheet.head[:_ROWS_SEARCHED])):
        if lower.number != upper.number + 1 or any(
            _NUMBER.fullmatch(cell.strip()[:40]) for cell in lower.cells
        ):
            continue
        pairs = [(a.strip(), b.strip()) for a, b in zip_longest(upper.cells, lower.cells, fillvalue="")]
        below = {title for above, title in pairs[:400] if above != title and _is_subtitle(title)}
        spans = any(title in below and above in ("", left) for (left, _), (above, title) in pairwise(pairs))
        if len(below) >= 2 and spans and sum(bool(above) for above, _ in pairs) >= 2:
            yield replace(
                sheet, head=[*sheet.head[:at], Row(lower.number, _joined(pairs)), *sheet.head[at + 2 :]]
            )
            return


def _is_subtitle(title: str) -> bool:
    word = plain_word(title)
    known = _ALONE.fullmatch(word) or _AMOUNT.fullmatch(word) or word in TIMES_OF_USE
    return bool(word and (known or lacks_year(word) or is_period(title)))


def _joined(pairs: list[tuple[str, str]]) -> list[str]:
    titles, group = [], ""
    for above, title in pairs:
        group, word = above or group, plain_word(title)
        is_amount = (
            word and _AMOUNT.fullmatch(word) and (plain_word(group) in TIMES_OF_USE or is_period(group))
        )
        if above == title or not title:
            titles.append(above)
        elif word in TIMES_OF_USE or is_amount:
            titles.append(f"{group} {title}".strip())
        elif lacks_year(word) and (year := re.search(r"(?<!\d)20\d\d(?!\d)", group)):
            titles.append(f"{title} {year[0]}")
        else:
            titles.append(title)
    return titles
