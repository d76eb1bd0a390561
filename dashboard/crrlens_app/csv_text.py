"""CSV that is safe to open in a spreadsheet."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
_PLAIN_TYPES = {"float64", "int64", "bool", "str"}
# Between these sizes Arrow and Python write a number with the same digits and no exponent.
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-4, 1e9


def to_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers are left alone."""
    safe = frame.copy(deep=False)
    for name in frame.select_dtypes(["object", "str", "category"]):
        safe[name] = _as_text(frame[name])
    is_plain = frame.shape[1] > 1 and _PLAIN_TYPES.issuperset(map(str, safe.dtypes))
    text: str = (safe.iloc[:0] if is_plain else safe).to_csv(
        index=False, header=list(_as_text(frame.columns.to_series())), lineterminator="\n"
    )
    return text + _rows(safe) if is_plain else text


def _as_text(values: pd.Series) -> pd.Series:
    if values.dtype == "str":
        if not pc.any(pc.match_substring_regex(pa.array(values), "^[^0-9A-Za-z]")).as_py():
            return values
        return values.str.replace(_FORMULA_START, r"'\1", regex=True)
    values = values.astype(object)
    is_text = values.map(lambda value: isinstance(value, str)).astype(bool)
    return values.mask(is_text, values[is_text].astype("str").str.replace(_FORMULA_START, r"'\1", regex=True))


def _rows(frame: pd.DataFrame) -> str:
    """What pandas would write, several times as fast."""
    cells = [_cells(values).fill_null("") for _, values in frame.items()]
    return "\n".join([*pc.binary_join_element_wise(*cells, ",").to_pylist(), ""])


def _cells(values: pd.Series) -> pa.Array:
    if values.dtype == "bool":
        return pc.if_else(values.to_numpy(), "True", "False")
    cells = pa.array(values, from_pandas=True).cast(pa.string())
    if values.dtype == "str":
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
        return pc.if_else(pc.match_substring_regex(cells, '[,"\r\n]'), quoted, cells)
    if values.dtype == "int64":
        return cells
    numbers = values.to_numpy()
    cells = pc.if_else(numbers == np.trunc(numbers), pc.binary_join_element_wise(cells, ".0", ""), cells)
    size = np.abs(numbers)
    unusual = ((size < _SMALLEST_PLAIN) & (size > 0)) | (size >= _LARGEST_PLAIN)
    return pc.replace_with_mask(cells, unusual, pa.array(map(repr, numbers[unusual].tolist()), pa.string()))
