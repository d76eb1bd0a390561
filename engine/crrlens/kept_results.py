"""Tables worked out from a saved case, kept on disk so that they need not be worked out again.

This is only a cache: a file that is stale, damaged, missing or cannot be written changes no answer. The files lie
in the user's own folder and never in the case, so a case from someone else cannot bring results with it. They
are Arrow tables, which hold no code.
"""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
import pyarrow as pa

from crrlens.errors import CrrLensError
from crrlens.home import home
from crrlens.tables import Case
from crrlens.tables.table import Span

DEFAULT_LIMIT_GB = 2.0
_ORIGIN = "case"
_BYTES_WORTH_COMPRESSING = 250_000
_SEAL_BYTES = hashlib.sha256().digest_size


@runtime_checkable
class SavedTable(Protocol):
    @property
    def folder(self) -> Path:
        """The folder of the saved case."""

    def fingerprint(self, window: Span | None = None) -> str:
        """Text that changes whenever the rows that `read` gives for the window do."""

    def names_in_use(self, column: str | None = None, window: Span | None = None) -> Iterator[pd.DataFrame]:
        """Frames of the distinct names in a large table's files, which is much quicker than reading the rows."""


@dataclass(frozen=True)
class KeptResults:
    """One saved case's results. A `name` says what was worked out, and a `key` from what.

    Each name has one file, so a result replaces its stale forerunner.
    """

    case_folder: Path
    folder: Path
    limit_bytes: float

    @classmethod
    def of(cls, case: Case) -> "KeptResults | None":
        """None unless all of the case's tables are those of one saved case, and keeping is switched on."""
        folders = {table.folder if isinstance(table, SavedTable) else None for table in case.tables.values()}
        case_folder = folders.pop() if len(folders) == 1 else None
        root = _root()
        if case_folder is None or root is None or not (limit_bytes := _limit_gb() * 1e9):
            return None
        return cls(case_folder, _folder_for(root, case_folder), limit_bytes)

    def has(self, name: str) -> bool:
        """Whether anything is kept under a name, sound or not."""
        return os.path.isfile(self._path(name))  # noqa: PTH113 (Path's raises if the folder is forbidden)

    def read(self, name: str, key: str) -> dict[str, pd.DataFrame] | None:
        """The tables that were kept under this name and key by this version, or None."""
        path = self._path(name)
        try:
            with pa.OSFile(str(path)) as file:
                data = file.read_buffer()
        except OSError:
            return None
        if len(data) < _SEAL_BYTES or data[:_SEAL_BYTES].to_pybytes() != _seal(name, key, data[_SEAL_BYTES:]):
            return None
        with suppress(OSError):
            os.utime(path)
        source, tables = pa.BufferReader(data[_SEAL_BYTES:]), {}
        while source.tell() < source.size():
            table = pa.ipc.open_stream(source).read_all()
            tables[table.schema.metadata[b"name"].decode()] = table.to_pandas(split_blocks=True)
        return tables

    def write(self, name: str, key: str, tables: Mapping[str, pd.DataFrame]) -> None:
        """Keep some tables, without their indexes, and then drop the results that were used longest ago."""
        sink = pa.BufferOutputStream()
        for title, frame in tables.items():
            table = as_arrow(frame).replace_schema_metadata({b"name": title.encode()})
            _stream(table, sink, "lz4" if table.nbytes >= _BYTES_WORTH_COMPRESSING else None)
        data = sink.getvalue()
        unfinished = self.folder / f"{uuid.uuid4().hex}.unfinished"
        try:
            self.folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.folder.mkdir(exist_ok=True)
            if _case_folder_of(self.folder) != self.case_folder:
                (self.folder / _ORIGIN).write_bytes(os.fsencode(self.case_folder))
            with unfinished.open("wb") as file:
                file.write(_seal(name, key, data))
                file.write(data)
            unfinished.replace(self._path(name))
        except OSError:
            with suppress(OSError):
                unfinished.unlink()
        forget_deleted_cases()
        _trim(self.folder.parent, self.limit_bytes)

    def _path(self, name: str) -> Path:
        return self.folder / f"{hashlib.sha256(name.encode()).hexdigest()[:32]}.result"


def as_arrow(frame: pd.DataFrame) -> pa.Table:
    """A frame of numbers, flags, times and text, without its index. NaN stays NaN, which spares a copy."""
    return pa.table(
        {name: pa.array(values, from_pandas=values.dtype != "float64") for name, values in frame.items()}
    )


def table_fingerprint(table: pa.Table) -> str:
    """A hash of a table's columns, values and order."""
    sink = pa.BufferOutputStream()
    _stream(table.combine_chunks(), sink, None)
    return hashlib.sha256(sink.getvalue()).hexdigest()


def forget_deleted_cases() -> None:
    """Remove the results of every saved case whose folder is gone."""
    root = _root()
    with suppress(OSError):
        for folder in list(root.iterdir()) if root else ():
            case_folder = _case_folder_of(folder)
            if case_folder and not os.path.isdir(case_folder):  # noqa: PTH112 (Path's can raise)
                shutil.rmtree(folder, ignore_errors=True)


def forget_results(case_folder: Path) -> None:
    """Remove the results of one saved case."""
    if root := _root():
        shutil.rmtree(_folder_for(root, case_folder.resolve()), ignore_errors=True)


def _folder_for(root: Path, case_folder: Path) -> Path:
    return root / hashlib.sha256(os.fsencode(case_folder)).hexdigest()[:16]


def _root() -> Path | None:
    try:
        return home() / "results"
    except (OSError, RuntimeError):  # The user has no home.
        return None


def _limit_gb() -> float:
    text = os.environ.get("CRRLENS_RESULTS_GB") or str(DEFAULT_LIMIT_GB)
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise CrrLensError(
        f"CRRLENS_RESULTS_GB is {text!r}. Give a number of gigabytes, or 0 to keep no results."
    )


def _case_folder_of(folder: Path) -> Path | None:
    try:
        name = (folder / _ORIGIN).read_bytes()
        return Path(os.fsdecode(name)) if name else None
    except (OSError, ValueError):
        return None


def _trim(root: Path, limit_bytes: float) -> None:
    files = []
    for path in (*root.glob("*/*.result"), *root.glob("*/*.unfinished")):
        with suppress(OSError):
            facts = path.stat()
            files.append((facts.st_mtime_ns, facts.st_size, path))
    total = 0
    for _, size, path in sorted(files, reverse=True):
        total += size
        if total > limit_bytes:
            with suppress(OSError):
                path.unlink()


def _stream(table: pa.Table, sink: pa.BufferOutputStream, compression: str | None) -> None:
    options = pa.ipc.IpcWriteOptions(compression=compression, use_threads=False)
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)


def _seal(name: str, key: str, data: pa.Buffer) -> bytes:
    """One hash over the version, the inputs and the content: it fails for a stale file as for a damaged one."""
    seal = hashlib.sha256(repr((_version(), name, key)).encode())
    seal.update(data)
    return seal.digest()


@cache
def _version() -> str:
    """The engine's own source, since a version number can outlive a correction, and its libraries' versions."""
    from crrlens import __version__

    version = hashlib.sha256(repr((__version__, np.__version__, pd.__version__, pa.__version__)).encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        version.update(path.read_bytes())
    return version.hexdigest()
