"""The bytes of Parquet files as a frame. A large table's text stays dictionary codes all the way."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from crrlens.tables import SCHEMA
from crrlens.tables.columns import ValueType
from crrlens.tables.frames import STAMP_DTYPE, conform, empty_table

_ROWS_AT_ONCE = 1 << 17
_PLAIN = {ValueType.STAMP: pa.timestamp("us", "UTC"), ValueType.NUMBER: pa.float64()}


def decode(name: str, files: list[bytes]) -> pd.DataFrame:
    """The rows of some files. A column that was declared after they were written gets its default."""
    schema = SCHEMA[name]
    texts = [column.name for column in schema.columns if schema.large and column.kind is ValueType.TEXT]
    opened = []
    for data in files:
        metadata = pq.read_metadata(pa.BufferReader(data))
        present = [column for column in texts if column in metadata.schema.names]
        opened.append(pq.ParquetFile(pa.BufferReader(data), metadata=metadata, read_dictionary=present))
    if all(file.schema_arrow == _plain_schema(name) for file in opened):
        frame = _from_batches(opened)
    else:
        table = pa.concat_tables(file.read() for file in opened)
        frame = table.to_pandas(split_blocks=True, ignore_metadata=True)
        for column in frame.select_dtypes("category"):
            frame[column] = frame[column].cat.reorder_categories(frame[column].cat.categories.sort_values())
    return frame if _is_conformed(name, frame) else conform(name, frame)


def decode_names(name: str, data: bytes, only: str | None) -> list[pd.DataFrame]:
    """The distinct names of each column of text, from the dictionaries and without a frame of the rows."""
    texts = [only] if only else [each.name for each in SCHEMA[name].columns if each.kind is ValueType.TEXT]
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts)
    found: dict[str, list[pa.Array]] = {column: [pa.array([], pa.string())] for column in texts}
    for batch in file.iter_batches(_ROWS_AT_ONCE, columns=texts, use_threads=False):
        for column, dictionaries in found.items():
            dictionaries.append(batch[column].dictionary)
    return [pa.table({column: pa.chunked_array(found[column]).unique()}).to_pandas() for column in texts]


def _plain_schema(name: str) -> pa.Schema:
    """What the files of a large table of stamps, names and numbers hold. No file matches any other table's."""
    schema = SCHEMA[name]
    types = _PLAIN | {ValueType.TEXT: pa.dictionary(pa.int32(), pa.string())} if schema.large else {}
    return pa.schema((column.name, types.get(column.kind, pa.null())) for column in schema.columns)


def _is_conformed(name: str, frame: pd.DataFrame) -> bool:
    """Whether the columns have their types, and no text that could have a default is blank."""
    if list(frame) != SCHEMA[name].names:
        return False
    if list(map(str, frame.dtypes)) != list(map(str, empty_table(name).dtypes)):
        return False
    return not any(
        _has_blanks(frame[column.name])
        for column in SCHEMA[name].columns
        if column.default is not None or (column.kind is ValueType.TEXT and not column.required)
    )


def _has_blanks(values: pd.Series) -> bool:
    return bool(values.array.codes.min(initial=0) < 0 if values.dtype == "category" else values.hasnans)


def _from_batches(files: list[pq.ParquetFile]) -> pd.DataFrame:
    """Decoded a little at a time into the final arrays, so that no column is held twice."""
    schema, rows = files[0].schema_arrow, sum(file.metadata.num_rows for file in files)
    names = {field.name: _Names(rows) for field in schema if pa.types.is_dictionary(field.type)}
    plain = {
        field.name: np.empty(rows, "float64" if field.type == pa.float64() else "datetime64[us]")
        for field in schema
        if field.name not in names
    }
    at = 0
    for file in files:
        for batch in file.iter_batches(_ROWS_AT_ONCE, use_threads=False):
            for name, column in names.items():
                column.add(at, batch[name])
            for name, values in plain.items():
                values[at : at + len(batch)] = batch[name].to_numpy(zero_copy_only=False)
            at += len(batch)
    if at != rows:
        raise ValueError("The files hold another number of rows than they state.")
    columns = {name: column.finished() for name, column in names.items()}
    for name, values in plain.items():
        is_stamp = values.dtype.kind == "M"
        columns[name] = (
            pd.Series(values.view(np.int64), dtype=STAMP_DTYPE, copy=False) if is_stamp else values
        )
    return pd.DataFrame({name: columns[name] for name in schema.names}, copy=False)


class _Names:
    """A column of text, gathered from batches that each come with a dictionary. Mostly it is the same one."""

    def __init__(self, rows: int) -> None:
        self._codes: np.ndarray = np.empty(rows, np.int8)
        self._known: dict[str, int] = {}
        self._dictionary = pa.array([], pa.string())
        self._code_of: np.ndarray | None = None

    def add(self, at: int, cells: pa.DictionaryArray) -> None:
        if not cells.dictionary.equals(self._dictionary):
            self._dictionary = cells.dictionary
            own = [self._known.setdefault(name, len(self._known)) for name in cells.dictionary.to_pylist()]
            self._code_of = None if own == list(range(len(own))) else np.array([*own, -1])
            if len(self._known) >= np.iinfo(self._codes.dtype).max:
                wider = np.empty(len(self._codes), np.int16 if len(self._known) < 2**15 - 1 else np.int32)
                wider[:at] = self._codes[:at]
                self._codes = wider
        codes = (cells.indices.fill_null(-1) if cells.null_count else cells.indices).to_numpy()
        if len(codes) and codes.max() >= len(self._dictionary):
            raise ValueError("A code is not in its dictionary.")
        self._codes[at : at + len(codes)] = codes if self._code_of is None else self._code_of[codes]

    def finished(self) -> pd.Categorical:
        names, codes = pd.Index(list(self._known), dtype="str"), self._codes
        if not names.is_monotonic_increasing:
            order = names.argsort()
            names, codes = names[order], np.append(np.argsort(order), -1).astype(codes.dtype)[codes]
        return pd.Categorical.from_codes(codes, names, validate=False)
