"""Numbers with currency signs, thousands marks, brackets and decimal commas."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa

from crrlens.readers.cells.parsed import CellError, Distinct, Fault, Parsed, as_floats
from crrlens.tables.columns import Column, ValueType

LARGEST = 1e13
UNDECIDED = ""
_BLANKS = {"na", "n/a", "#n/a", "nan", "null", "none"}
_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
_DRESSED = re.compile(
    r"(?P<before>[-+($ ]{0,6})(?P<digits>[\d.,][\d.,' ]{0,60}?(?:e[-+]?\d{1,3})?)(?P<after>[-)$% ]{0,6})",
    re.ASCII,
)
_DIGITS = {
    mark: re.compile(rf"(?=\D?\d)([1-9]\d{{0,2}}([{group}' ]\d{{3}})+|\d*)([{mark}]\d*)?(e[-+]?\d+)?")
    for mark, group in ((".", ","), (",", "."))
}


def decimal_mark(columns: Iterable[pa.Array], delimiter: str | None) -> str:
    """The mark that a sheet's numbers prove, else the one that its delimiter implies, else `UNDECIDED`."""
    texts = [cells for cells in columns if not _is_typed(cells)]
    if delimiter != ";" and all(_cast(cells) is not None for cells in texts):
        return "."
    point = comma = dotted = dollars = 0
    for text in (text for cells in texts for text in Distinct.of(cells).texts):
        if found := _DRESSED.fullmatch(_undressed(text)):
            as_point, as_comma = (bool(_DIGITS[mark].fullmatch(found["digits"])) for mark in ".,")
            point += as_point and not as_comma
            comma += as_comma and not as_point
            dotted += as_point and "." in text
            dollars += text.lstrip("-( ").startswith("$")
    if comma > (point if delimiter in (";", "\t") else dotted):
        return ","
    is_open = delimiter == ";" or (delimiter == "\t" and not dotted)
    return UNDECIDED if is_open and not point and not dollars else "."


def parse_numbers(cells: pa.Array, column: Column, mark: str) -> Parsed:
    numbers = _cast(cells) if _is_typed(cells) or mark == "." else None
    if numbers is None:
        parsed = Distinct.of(cells).parse(lambda text: _number(text, column, mark), as_floats)
    else:
        values = numbers.to_numpy(zero_copy_only=False)
        parsed = Parsed(values, np.isnan(values), [])
    return Parsed(parsed.values, parsed.blank, [*parsed.faults, *_out_of_range(parsed, column)])


def _is_typed(cells: pa.Array) -> bool:
    kind = cells.type
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind))


def _cast(cells: pa.Array) -> pa.Array | None:
    if _is_typed(cells) or cells.type in (pa.string(), pa.large_string()):
        with suppress(pa.ArrowInvalid):
            return cells.cast(pa.float64(), safe=False)
    return None


def _undressed(text: str) -> str:
    return text.translate(_SIGNS).lower().removeprefix("'").replace("usd", "$").replace("us$", "$")


def _number(text: str, column: Column, mark: str) -> float | None:
    text = _undressed(text)
    if text in _BLANKS:
        return None
    if text.replace(" ", "") == "$-":  # Zero, in Excel's accounting format.
        return 0.0
    found = _DRESSED.fullmatch(text.removesuffix(column.unit.lower()).strip() if column.unit else text)
    dress = (
        "".join(sorted(found["before"] + found["after"])).replace(" ", "").replace("$", "", 1)
        if found
        else ""
    )
    percent = "%" in dress and column.unit in ("MW/MW", "")
    sign = {"": 1, "+": 1, "-": -1, "()": -1}.get(dress.replace("%", "", 1) if percent else dress)
    readings = {
        float(re.sub(rf"[^-+\de{each}]", "", found["digits"]).replace(",", "."))
        for each in mark or ".,"
        if found and _DIGITS[each].fullmatch(found["digits"])
    }
    if sign is None or not readings:
        example = "1234,5, with a decimal comma like the file's other numbers" if mark == "," else "1234.5"
        raise CellError("This is not a number.", f"Write it like {example}.")
    if len(readings) > 1:
        raise CellError(
            "Nothing in the file shows whether this mark is a decimal mark or separates thousands.",
            "Leave out a thousands mark, or add a 0 after the decimals.",
        )
    return sign * readings.pop() / (100 if percent else 1)


def _out_of_range(parsed: Parsed, column: Column) -> Iterable[Fault]:
    values = parsed.values
    yield Fault(np.abs(values) > LARGEST, "The number is impossibly large.", "Correct it.")
    if column.positive:
        remedy = "For a sale, put `sell` in the column `side`. To reverse a path, swap source and sink."
        yield Fault(values <= 0, "The quantity must be above 0.", remedy)
    if column.minimum is not None:
        yield Fault(
            values < column.minimum, f"The number must be at least {column.minimum:g}.", "Correct it."
        )
    if column.kind is ValueType.INTEGER:
        yield Fault(np.floor(values) < values, "This is not a whole number.", "Correct it.")
