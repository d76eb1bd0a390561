"""An OASIS report with a row for each data item, as a column for each."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from crrlens.readers.cells.parsed import Distinct
from crrlens.readers.header_words import titles
from crrlens.readers.layouts.layout import Headers
from crrlens.readers.layouts.published import ITEM_HEADERS, VALUE_HEADERS
from crrlens.readers.sheets.columnar import texts_of
from crrlens.readers.sheets.sheet import Batch, Home, Row, Sheet, plain_word

_MOST_ITEMS = 60


def items_as_columns(sheet: Sheet) -> Iterator[Sheet]:
    """The sheet with a column for each of its data items, after its own, if it has data items."""
    for place, header in enumerate(sheet.head):
        words = titles(header)
        item_at, value_at = (_first(words, each) for each in (ITEM_HEADERS, ("VALUE", *VALUE_HEADERS)))
        if item_at is None or value_at is None:
            continue
        items = _items(sheet, header, item_at)
        if not 0 < len(items) <= _MOST_ITEMS:
            return
        own = ["" if at in (item_at, value_at) else cell for at, cell in enumerate(header.cells)]
        head = [*sheet.head[:place], Row(header.number, [*own, *items.values()]), *sheet.head[place + 1 :]]
        yield replace(sheet, head=head, read=partial(_read, sheet, header, item_at, value_at, items))
        return


def data_items(sheet: Sheet) -> list[str]:
    """Those in the sheet's first rows."""
    for header in sheet.head:
        if (at := _first(titles(header), ITEM_HEADERS)) is not None:
            return sorted(sheet.first_texts(header, at))
    return []


def _first(words: Mapping[str, int], headers: Headers) -> int | None:
    return next((words[word] for word in map(plain_word, headers) if word in words), None)


def _items(sheet: Sheet, header: Row, at: int) -> dict[str, str]:
    items: dict[str, str] = {}
    for batch in sheet.read(header, [at]):
        items |= {plain_word(text): text for text in Distinct.of(batch.cells[at]).texts[: 2 * _MOST_ITEMS]}
    return {word: text for word, text in items.items() if word not in ("", plain_word(header.cells[at]))}


def _read(
    sheet: Sheet, header: Row, item_at: int, value_at: int, items: dict[str, str], _: Row, columns: list[int]
) -> Iterator[Batch]:
    """Rows that agree in the other columns asked for make one. An item's second such row begins another."""
    width = len(header.cells)
    fixed = [at for at in columns if at < width]
    wanted = {list(items)[at - width]: at for at in columns if at >= width}
    batches, places = [], []
    for batch in sheet.read(header, sorted({*fixed, item_at, value_at})):
        item = Distinct.of(batch.cells[item_at])
        place = np.array([wanted.get(plain_word(text), -1) for text in item.texts])[item.codes]
        batches.append(batch.filter(place >= 0))
        places.append(place[place >= 0])
    if not sum(map(len, places)):
        return
    rows, place = np.concatenate([batch.rows for batch in batches]), np.concatenate(places)
    cells = {at: _joined([batch.cells[at] for batch in batches]) for at in (*fixed, value_at)}
    keys = pd.DataFrame({str(at): _codes(cells[at]) for at in fixed} | {"item": place})
    keys["item"] = keys.groupby(list(keys), sort=False).cumcount()
    group = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    firsts = np.unique(group, return_index=True)[1]
    result, homes = {at: cells[at].take(firsts) for at in fixed}, {}
    for word, at in wanted.items():
        source = np.full(len(firsts), -1)
        source[group[place == at]] = np.flatnonzero(place == at)
        result[at] = cells[value_at].take(pa.array(source, mask=source < 0))
        title = np.where(source < 0, items[word], header.cells[value_at].strip())
        homes[at] = Home(np.where(source < 0, rows[firsts], rows[source]), title)
    yield Batch(rows[firsts], {at: result[at] for at in columns}, homes)


def _joined(parts: list[pa.Array]) -> pa.Array:
    if len({part.type for part in parts}) > 1:
        parts = [pa.array(texts_of(part), pa.string()) for part in parts]
    return pa.concat_arrays(parts)


def _codes(cells: pa.Array) -> np.ndarray:
    distinct = Distinct.of(cells)
    codes: np.ndarray = pd.factorize(
        pd.Index([" ".join(text.casefold().split()) for text in distinct.texts])
    )[0][distinct.codes]
    return codes
