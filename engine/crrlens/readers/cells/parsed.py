"""A column of cells is read by reading each distinct cell once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from crrlens.arrays import BoolArray
from crrlens.readers.sheets.columnar import texts_of

_PADDING = "\ufeff\u200b\x1a\0"


class CellError(Exception):
    """What is wrong with a cell, and the remedy."""


class Fault(NamedTuple):
    rows: BoolArray
    message: str
    remedy: str


@dataclass(frozen=True)
class Parsed:
    """`values` is missing where a cell is `blank` or at fault."""

    values: Any
    blank: BoolArray
    faults: list[Fault]


@dataclass(frozen=True)
class Distinct:
    """Row `i` holds `texts[codes[i]]`, with no outer spaces."""

    codes: Any
    texts: list[str]

    @classmethod
    def of(cls, cells: pa.Array) -> "Distinct":
        if not pa.types.is_dictionary(cells.type):
            awkward = cells.type in (pa.null(), pa.float16()) or isinstance(cells.type, pa.BaseExtensionType)
            cells = (pa.array(texts_of(cells), pa.string()) if awkward else cells).dictionary_encode()
        texts = [text.strip().strip(_PADDING).strip() for text in texts_of(cells.dictionary)]
        indices = cells.indices.cast(pa.int32())
        return cls(
            (indices.fill_null(len(texts)) if indices.null_count else indices).to_numpy(), [*texts, ""]
        )

    def where(self, test: Callable[[str], Any]) -> BoolArray:
        return self.spread(np.array([bool(test(text)) for text in self.texts]))

    def spread(self, flags: BoolArray) -> BoolArray:
        rows: BoolArray = flags[self.codes] if flags.any() else np.zeros(len(self.codes), bool)
        return rows

    def parse(self, read: Callable[[str], Any], build: Callable[[list[Any], Any], Any]) -> Parsed:
        """`read` gives a text's value, None for a blank, or a `CellError`. `build` lays them out by code."""
        values: list[Any] = []
        failed: dict[tuple[str, str], BoolArray] = {}
        blank = np.zeros(len(self.texts), bool)
        for at, text in enumerate(self.texts):
            value = None
            try:
                value = read(text) if text else None
                blank[at] = value is None
            except CellError as error:
                if error.args not in failed:
                    failed[error.args] = np.zeros(len(self.texts), bool)
                failed[error.args][at] = True
            values.append(value)
        faults = [Fault(self.spread(flags), *reason) for reason, flags in failed.items()]
        return Parsed(build(values, self.codes), self.spread(blank), faults)


def as_floats(values: list[Any], codes: Any) -> Any:
    return np.array(values, float)[codes]


def as_times(values: list[Any], codes: Any) -> Any:
    return np.array(values, "datetime64[us]")[codes]
