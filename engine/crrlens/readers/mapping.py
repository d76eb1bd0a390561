"""Column mappings, for files whose headers no layout knows."""

import json
import os
import re
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from crrlens.errors import CrrLensError, Problem
from crrlens.readers.cells.words import choices_of, vocabulary
from crrlens.readers.extraction import Extraction
from crrlens.readers.files import File
from crrlens.readers.layouts.layout import STAND_INS, Layout, Way
from crrlens.readers.layouts.own import OWN_LAYOUTS
from crrlens.readers.recognition import HeaderMatch, Unrecognised, likeness, match_header
from crrlens.readers.sheets.sheet import Row, Sheet, batches_of, plain_word
from crrlens.readers.staged_rows import join
from crrlens.readers.store.home import home
from crrlens.tables import SCHEMA, Calendar
from crrlens.tables.columns import Column, Domain, ValueType
from crrlens.tables.diagnostics import Diagnostics
from crrlens.tables.frames import conform, empty_table
from crrlens.tables.validation import SOUND

_NAME = re.compile(r"\w[\w ()+-]{0,79}")
_LEAST_LIKENESS = 0.55
_HINTS = {
    "holder": ("desk", "book", "counterparty", "account", "trader", "portfolio", "client"),
    "source": ("inj", "inject", "injection", "POR", "receipt"),
    "sink": ("wdl", "withdraw", "withdrawal", "POD", "delivery"),
    "mw": ("size", "amount", "position"),
    "time_of_use": ("block", "period", "class"),
    "start_date": ("first", "begin"),
    "end_date": ("last", "until", "through"),
    "node": ("bus", "point"),
}
"""Headers too loose to read a file by, but good enough for a suggestion."""
_NODE_NAME = r"(TH|[DSC]LAP|POD)_.*|.*(-APND|_[NB]\d+)"
_PARTS = ("columns", "constants", "values")


@dataclass(frozen=True)
class Mapping:
    """Reads as `table` any file that has all the headers in `columns`.

    Attributes:
        table: The table that such a file holds.
        columns: The file's header for each of the table's columns.
        constants: One value for each column that the file lacks.
        values: A column's own words, such as `{"time_of_use": {"P": "ON"}}`.
        name: What the mapping was saved as.
    """

    table: str
    columns: dict[str, str]
    constants: dict[str, str] = field(default_factory=dict)
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    name: str = ""


def mappable_columns(table: str) -> list[Column]:
    """A table's columns, and then the fields that may stand in for some of them."""
    if table not in SCHEMA:
        raise CrrLensError(f"There is no table called {table!r}. The tables are {', '.join(SCHEMA)}.")
    stand_ins = dict.fromkeys(
        name for way in OWN_LAYOUTS[table].ways for name in way.headers if name in STAND_INS
    )
    own = SCHEMA[table]
    return [*own.columns, *(STAND_INS[name].optional() for name in stand_ins if name not in own.names)]


def layout_of(mapping: Mapping) -> Layout:
    """Raises if the mapping names a column that its table lacks, or leaves out one that it needs."""
    title = f"mapping {mapping.name}".strip()
    known = [column.name for column in mappable_columns(mapping.table)]
    if unknown := [name for part in _PARTS for name in getattr(mapping, part) if name not in known]:
        raise CrrLensError(f"The {title} names {unknown[0]}, but `{mapping.table}` has {', '.join(known)}.")
    if not mapping.columns or len(set(mapping.columns.values())) < len(mapping.columns):
        raise CrrLensError(
            f"The {title} must use at least one of the file's headers, and none of them twice."
        )
    layout = _layout(mapping, title)
    match = match_header(layout, Row(0, list(mapping.columns.values())))
    if match.missing:
        raise CrrLensError(
            f"The {title} lacks {', '.join(match.missing)}. Choose a column or a constant for each."
        )
    if spare := [name for name in mapping.columns if name not in match.fields]:
        raise CrrLensError(
            f"The {title} has no use for {', '.join(spare)}, given its other columns. Remove it."
        )
    return layout


def _layout(mapping: Mapping, title: str) -> Layout:
    own = OWN_LAYOUTS[mapping.table]
    headers = {name: (header,) for name, header in mapping.columns.items()}
    return replace(
        own,
        name=title,
        headers={name: each for name, each in headers.items() if name in own.headers},
        signature=tuple(headers.values()),
        ways=tuple(
            Way(way.gives, {name: headers[name] for name in way.headers})
            for way in own.ways
            if all(name in headers for name in way.headers)
        ),
        constants={name: str(value) for name, value in mapping.constants.items() if name not in headers},
        values=mapping.values,
        against=(),
        defaults={},
        everyday=False,
        literal=True,
    )


def suggest_mapping(found: Unrecognised, table: str | None = None) -> Mapping:
    """A guess from the headers' likeness to known ones and from what the cells can be read as."""
    cells = {title: _Cells.of(found.sample[title]) for title in found.header[:60]}
    guesses = [_guess(found, cells, name) for name in ([table] if table else SCHEMA)]
    return max(guesses, key=lambda guess: guess[0])[1]


def preview_mapping(
    found: Unrecognised, mapping: Mapping, calendar: Calendar | None = None
) -> tuple[pd.DataFrame, tuple[Problem, ...]]:
    """The file's first rows as the mapping reads them, and the problems in them or in the mapping."""
    try:
        match = match_header(layout_of(mapping), Row(0, found.header))
    except CrrLensError as error:
        return pd.DataFrame(), (Problem(str(error), "", found.file),)
    if absent := [header for header in mapping.columns.values() if header not in found.header]:
        problem = Problem("The file has no such column.", "Choose another.", found.file, column=absent[0])
        return pd.DataFrame(), (problem,)
    diagnostics = Diagnostics()
    rows = _sample_rows(found, match, calendar or Calendar(), diagnostics)
    return conform(mapping.table, rows[rows[SOUND]]) if len(rows) else empty_table(
        mapping.table
    ), diagnostics.problems


def _sample_rows(
    found: Unrecognised, match: HeaderMatch, calendar: Calendar, diagnostics: Diagnostics
) -> pd.DataFrame:
    numbers = found.row_numbers or range(1, len(found.sample) + 1)
    rows = list(map(Row, numbers, found.sample.to_numpy().tolist()))
    sheet = Sheet(found.file, [], lambda _, columns: batches_of(rows, columns), found.delimiter)
    return join(list(Extraction(sheet, match, calendar, diagnostics).frames()))


@dataclass(frozen=True)
class _Cells:
    """What a column's first cells look like."""

    shape: ValueType
    words: list[str]
    are_nodes: bool

    @classmethod
    def of(cls, cells: pd.Series) -> "_Cells":
        return cls(_shape(cells), list(map(plain_word, cells)), cells.str.fullmatch(_NODE_NAME).mean() >= 0.5)


def _guess(found: Unrecognised, cells: dict[str, _Cells], table: str) -> tuple[float, Mapping]:
    own = OWN_LAYOUTS[table]
    fields = {column.name: column for column in mappable_columns(table)}
    headers = dict(own.headers)
    for name, each in (pair for way in own.ways for pair in way.headers.items()):
        headers[name] = headers.get(name, ()) + each
    headers = {name: (*each, *_HINTS.get(name, ())) for name, each in headers.items()}
    scored = [
        (likeness(headers[name], title) + _fit(column, cells[title]), name, title)
        for name, column in fields.items()
        for title in cells
    ]
    chosen: dict[str, str] = {}
    scores = {}
    for score, name, title in sorted(scored, key=lambda each: -each[0] - 0.1 * fields[each[1]].required):
        least = _LEAST_LIKENESS if fields[name].required else _LEAST_LIKENESS + 0.3
        if score >= least and name not in chosen and title not in chosen.values():
            chosen[name], scores[name] = title, score
    match = match_header(_layout(Mapping(table, chosen), ""), Row(0, found.header))
    columns = {name: chosen[name] for name in fields if name in match.fields}
    return sum(scores[name] for name in columns) - 0.5 * len(match.missing), Mapping(table, columns)


def _shape(cells: pd.Series) -> ValueType:
    filled = cells[cells.str.strip() != ""].str.strip()
    patterns = {
        ValueType.STAMP: r".*\d[-/.].*[ T]\d\d?:\d\d.*",
        ValueType.DATE: r"\d{1,4}[-/.](\d\d?|[A-Za-z]{3})[-/.]\d{2,4}",
        ValueType.NUMBER: r"[-+($ ]*[\d.,]+(e-?\d+)?\)?",
    }
    return next(
        (kind for kind, each in patterns.items() if filled.str.fullmatch(each).mean() >= 0.5), ValueType.TEXT
    )


def _fit(column: Column, cells: _Cells) -> float:
    """What the cells add to, or take from, the likeness of a header."""
    if words := vocabulary(choices_of(column, Calendar())):
        return 0.7 if sum(word in words for word in cells.words) > 0.8 * len(cells.words) else -0.2
    if cells.are_nodes:
        return 0.6 if column.domain is Domain.NODE else -0.5
    shape, times = cells.shape, (ValueType.DATE, ValueType.STAMP)
    if column.kind in times:
        return 0.4 if shape is column.kind else 0.0 if shape in times else -0.5
    if column.kind in (ValueType.NUMBER, ValueType.INTEGER) or column.name.startswith("hour_"):
        return 0.2 if shape is ValueType.NUMBER else -0.5
    return 0.1 if shape is ValueType.TEXT else -0.5 if shape in times else -0.1


def saved_mappings() -> list[str]:
    return sorted(path.stem for path in (home() / "mappings").glob("*.toml"))


def mapping_toml(mapping: Mapping) -> str:
    def section(title: str, pairs: dict[str, str]) -> list[str]:
        lines = (f"{_quoted(key)} = {_quoted(value)}" for key, value in pairs.items())
        return ["", f"[{title}]", *lines] if pairs else []

    lines = [f"table = {_quoted(mapping.table)}", *section("columns", mapping.columns)]
    lines += section("constants", mapping.constants)
    for name, pairs in mapping.values.items():
        lines += section(f"values.{name}", pairs)
    return "\n".join(lines) + "\n"


def save_mapping(mapping: Mapping, name_or_path: str | os.PathLike[str]) -> Path:
    """Save under a name in the user's folder, or to a file that ends in `.toml`."""
    layout_of(mapping)
    path = _path(name_or_path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(mapping_toml(mapping), encoding="utf-8")
    except OSError as error:
        raise CrrLensError(f"The mapping could not be saved as {path}: {error.strerror}.") from None
    return path


def load_mapping(name_or_path: str | os.PathLike[str]) -> Mapping:
    path = _path(name_or_path)
    if not path.is_file():
        saved = ", ".join(saved_mappings()) or "none"
        raise CrrLensError(f"There is no mapping {os.fspath(name_or_path)!r}. Saved mappings: {saved}.")
    try:
        data = tomllib.loads(File(path.name, path).text())
        columns, constants = (_texts(data.pop(part, {})) for part in _PARTS[:2])
        values = {name: _texts(pairs) for name, pairs in data.pop("values", {}).items()}
        mapping = Mapping(str(data.pop("table", "")).strip().lower(), columns, constants, values, path.stem)
    except (OSError, ValueError, AttributeError, RecursionError) as error:
        remedy = 'Give it a line such as table = "crrs", and under [columns] lines such as holder = "Desk".'
        raise CrrLensError(f"{path} is not a mapping ({error}). {remedy}") from None
    if not mapping.table:
        raise CrrLensError(f'{path} does not name its table. Begin it with a line such as table = "crrs".')
    if data:
        raise CrrLensError(f"{path} has {next(iter(data))!r}. A mapping has table, {', '.join(_PARTS)}.")
    return mapping


def _texts(pairs: dict[str, object]) -> dict[str, str]:
    return {key: str(value) for key, value in pairs.items()}


def _quoted(text: str) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def _path(name_or_path: str | os.PathLike[str]) -> Path:
    if not isinstance(name_or_path, str) or name_or_path.lower().endswith(".toml"):
        return Path(name_or_path)
    if not _NAME.fullmatch(name_or_path):
        raise CrrLensError(
            f"{name_or_path!r} cannot name a mapping. Use letters, digits and spaces, or give a .toml file."
        )
    return home() / "mappings" / f"{name_or_path}.toml"
