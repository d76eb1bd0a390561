"""Sheets that are laid out otherwise than their table, seen as if they were not."""

from collections.abc import Callable, Iterator

from crrlens.readers.recognition import HeaderMatch
from crrlens.readers.reshaping.across import hours_across, months_across
from crrlens.readers.reshaping.data_items import items_as_columns
from crrlens.readers.reshaping.stacked_titles import with_titles_joined
from crrlens.readers.reshaping.worksheet_periods import with_period_of_name
from crrlens.readers.sheets.sheet import Sheet


def best_shape(
    sheet: Sheet, recognise: Callable[[Sheet], HeaderMatch | None]
) -> tuple[Sheet, HeaderMatch | None]:
    """The sheet in the first shape that has a whole layout, or else in the one that comes nearest."""
    nearest: tuple[Sheet, HeaderMatch | None] = sheet, None
    for shape in _shapes(sheet):
        match = recognise(shape)
        if match and not match.missing:
            return shape, match
        if match and (nearest[1] is None or match.score > nearest[1].score):
            nearest = shape, match
    return nearest


def _shapes(sheet: Sheet) -> Iterator[Sheet]:
    for joined in with_titles_joined(sheet):
        yield from months_across(joined)
        yield joined
    yield sheet
    yield from items_as_columns(sheet)
    for by_hour in hours_across(sheet):
        yield by_hour
        yield from items_as_columns(by_hour)
    yield from months_across(sheet)
    yield from with_period_of_name(sheet)
