"""A frame as the bytes of a Parquet file, and back. The same rows give the same bytes."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from crrlens.tables import SCHEMA
from crrlens.tables.columns import ValueType
from crrlens.tables.frames import conform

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


def decode(name: str, files: list[bytes]) -> pd.DataFrame:
    """The rows of some files. A column that was declared after they were written gets its default."""
    schema = SCHEMA[name]
    categories = [column.name for column in schema.columns if schema.large and column.kind is ValueType.TEXT]
    tables = []
    for data in files:
        metadata = pq.read_metadata(pa.BufferReader(data))
        present = [column for column in categories if column in metadata.schema.names]
        tables.append(
            pq.ParquetFile(pa.BufferReader(data), metadata=metadata, read_dictionary=present).read()
        )
    frame = pa.concat_tables(tables).to_pandas(split_blocks=True, ignore_metadata=True)
    for column in frame.select_dtypes("category"):
        frame[column] = _with_sorted_categories(frame[column])
    return conform(name, frame)


def _with_sorted_categories(values: pd.Series) -> pd.Series:
    names = values.cat.categories
    return values if names.is_monotonic_increasing else values.cat.reorder_categories(names.sort_values())


def _in_use_and_sorted(values: pd.Series) -> pd.Series:
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return values
    names = values.cat.categories
    used = np.zeros(len(names) + 1, bool)
    used[values.cat.codes.to_numpy()] = True
    return values.cat.set_categories(names[used[:-1]].astype("str").sort_values())


def _sorted(frame: pd.DataFrame, order: tuple[str, ...]) -> pd.DataFrame:
    return frame.sort_values(list(order), kind="stable") if order else frame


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
