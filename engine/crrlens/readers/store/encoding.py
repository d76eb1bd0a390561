"""A frame as the bytes of a Parquet file. The same rows give the same bytes."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from crrlens.tables import SCHEMA

FAST_LEVEL, COMPACT_LEVEL = 3, 19
_TRIAL_ROWS = 200_000
_DICTIONARY = "DICTIONARY"
_NUMBER_ENCODINGS = (_DICTIONARY, "PLAIN", "BYTE_STREAM_SPLIT")


def encode(name: str, frame: pd.DataFrame, compact: bool = False) -> bytes:
    """Hourly and large tables are sorted by key; the others keep their order.

    `compact` takes many times as long: it compresses harder, and also tries sorting by the hour last.
    """
    schema = SCHEMA[name]
    frame = pd.DataFrame({column: _in_use_and_sorted(frame[column]) for column in schema.names}, copy=False)
    orders = [schema.key if schema.hourly or schema.large else ()]
    if compact and schema.hourly:
        orders.append((*schema.key[1:], schema.key[0]))
    level = COMPACT_LEVEL if compact else FAST_LEVEL
    return min((_encode_sorted(_sorted(frame, order), level) for order in orders), key=len)


def _in_use_and_sorted(values: pd.Series) -> pd.Series:
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return values
    names = values.cat.categories
    used = np.zeros(len(names) + 1, bool)
    used[values.array.codes] = True
    wanted = names[used[:-1]].astype("str").sort_values()
    return values if names.dtype == "str" and names.equals(wanted) else values.cat.set_categories(wanted)


def _sorted(frame: pd.DataFrame, order: tuple[str, ...]) -> pd.DataFrame:
    """A stable sort with blanks last, on one number a row. Rows mostly come in long runs, which it merges."""
    numbers, size = np.zeros(len(frame), np.int64), 1
    for name in order:
        values = frame[name]
        codes, names = (
            (values.array.codes, values.cat.categories)
            if values.dtype == "category"
            else pd.factorize(values, sort=True)
        )
        size *= len(names) + 1
        if size >= 2**63:
            return frame.sort_values(list(order), kind="stable")
        numbers *= len(names) + 1
        numbers += codes if codes.min(initial=0) >= 0 else np.where(codes < 0, len(names), codes)
    return frame if (numbers[1:] >= numbers[:-1]).all() else frame.take(np.argsort(numbers, kind="stable"))


def _encode_sorted(frame: pd.DataFrame, level: int) -> bytes:
    table = pa.table({column: pa.array(frame[column]) for column in frame}).combine_chunks()
    encodings = {
        field.name: _best_encoding(table.select([field.name]).slice(0, _TRIAL_ROWS), level)
        for field in table.schema
        if pa.types.is_floating(field.type)
    }
    return _write(table, encodings, level)


def _best_encoding(column: pa.Table, level: int) -> str:
    name = column.column_names[0]
    return min(_NUMBER_ENCODINGS, key=lambda encoding: len(_write(column, {name: encoding}, level)))


def _write(table: pa.Table, encodings: dict[str, str], level: int) -> bytes:
    explicit = {column: encoding for column, encoding in encodings.items() if encoding != _DICTIONARY}
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression="zstd",
        compression_level=level,
        use_dictionary=[column for column in table.column_names if column not in explicit],
        column_encoding=explicit or None,
        max_rows_per_page=1 << 20,
        write_statistics=False,
        store_schema=False,
    )
    data: bytes = sink.getvalue().to_pybytes()
    return data
