"""The manifest of a saved case, which says all there is to know about it short of its rows.

Every later release must open what this module writes. Add keys that a reader may pass over; for anything
else, raise `FORMAT` and keep reading the formats before it.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from crrlens.errors import CrrLensError, InputError, Level, Note
from crrlens.readers.settings_file import settings_from_data, settings_to_data
from crrlens.readers.store.parquet_table import PART_NAME, ParquetTable, Part, damaged
from crrlens.tables import SCHEMA, Case, Source

FORMAT = 1
MANIFEST = "crrlens-manifest.json"
_SOURCE_KEYS = ("file", "table", "layout", "rows", "sha256")


class NewerFormatError(CrrLensError):
    """A later release saved the case, in a way that this one cannot read in full."""

    def __init__(self, folder: Path, what: str) -> None:
        super().__init__(folder, what)

    def __str__(self) -> str:
        folder, what = self.args
        return f"{folder} was saved by a newer CRR Lens ({what}). Upgrade CRR Lens to use it."


def manifest_bytes(case: Case, tables: Mapping[str, ParquetTable]) -> bytes:
    data = {
        "format": FORMAT,
        "settings": settings_to_data(case.settings),
        "notes": [{"level": str(note.level), "text": note.text} for note in case.notes],
        "sources": [
            {key: getattr(source, key) for key in _SOURCE_KEYS} | {"rows": int(source.rows)}
            for source in case.sources
        ],
        "tables": {
            name: {"columns": list(table.columns), "parts": [_part_data(part) for part in table.parts]}
            for name, table in sorted(tables.items())
        },
    }
    return (json.dumps(data | {"checksum": checksum(data)}, indent=1) + "\n").encode()


def checksum(data: Mapping[str, Any]) -> str:
    """A hash of the manifest's values that line ends and indentation do not change."""
    values = {key: value for key, value in data.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(values, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def read_manifest(folder: Path) -> Case:
    path = folder / MANIFEST
    try:
        data = json.loads(path.read_bytes())
        if data["format"] > FORMAT:
            raise NewerFormatError(folder, f"format {data['format']}; this release reads up to {FORMAT}")
        if data["checksum"] != checksum(data):
            raise damaged(path, "it has been changed since it was saved")
        return _case(data, folder)
    except OSError as error:
        raise CrrLensError(f"{path} cannot be read: {error.strerror}.") from None
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise damaged(path, "it is not a whole manifest") from None


def _case(data: Mapping[str, Any], folder: Path) -> Case:
    try:
        settings = settings_from_data(data["settings"], MANIFEST)
    except InputError as error:
        raise NewerFormatError(folder, error.problems[0].message.rstrip(".")) from None
    return Case(
        tables={name: _table(name, table, folder) for name, table in data["tables"].items()},
        settings=settings,
        sources=tuple(Source(*(source[key] for key in _SOURCE_KEYS)) for source in data["sources"]),
        notes=tuple(Note(note["text"], Level(note["level"])) for note in data["notes"]),
    )


def _table(name: str, data: Mapping[str, Any], folder: Path) -> ParquetTable:
    if name not in SCHEMA:
        raise NewerFormatError(folder, f"it has the table `{name}`")
    if unknown := [column for column in data["columns"] if column not in SCHEMA[name].names]:
        raise NewerFormatError(folder, f"`{name}` has the column `{unknown[0]}`")
    return ParquetTable(name, folder, tuple(map(_part, data["parts"])), tuple(data["columns"]))


def _part_data(part: Part) -> dict[str, Any]:
    return {
        "file": part.file,
        "sha256": part.sha256,
        "rows": part.rows,
        "row_hash_sum": f"{part.row_hash_sum:016x}",
        "span": part.span and [stamp.isoformat() for stamp in part.span],
    }


def _part(data: Mapping[str, Any]) -> Part:
    if not PART_NAME.fullmatch(data["file"]):
        raise ValueError("A part lies in its table's folder and nowhere else.")
    span = None
    if data["span"] is not None:
        first, last = (pd.Timestamp(stamp).tz_convert("UTC").as_unit("us") for stamp in data["span"])
        span = first, last
    return Part(data["file"], data["sha256"], int(data["rows"]), int(data["row_hash_sum"], 16), span)
