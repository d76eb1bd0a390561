"""From paths and uploads to plain files on disk. Archives are known by their content and unpacked."""

import glob
import gzip
import hashlib
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from io import BufferedIOBase
from itertools import accumulate, pairwise
from pathlib import Path, PurePosixPath
from typing import IO

from crrlens.errors import Problem
from crrlens.readers.limits import RATIO_FREE_BYTES, Limits
from crrlens.readers.sheets.encodings import LENIENT, narrow_encoding, wide_encoding
from crrlens.readers.store import is_saved_case
from crrlens.tables.diagnostics import Diagnostics

HEAD_BYTES = 1 << 20
_LONGEST_TEXT_BYTES = 50_000_000
_SAME_TIME_S = 2
_SPLIT_IT = "Give fewer files at a time, and gather them with `crrlens import`."
_BROKEN_ARCHIVE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, ValueError)


@dataclass(frozen=True)
class Upload:
    """A file that is in memory.

    Attributes:
        name: What messages call it.
        data: Its content.
    """

    name: str
    data: bytes = field(repr=False)


@dataclass(frozen=True)
class File:
    """`name` is what the user knows the file by."""

    name: str
    path: Path

    @property
    def base_name(self) -> str:
        return PurePosixPath(self.name.lower().removesuffix(".gz")).name

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.base_name).suffix

    @cached_property
    def sha256(self) -> str:
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    def head(self, size: int = HEAD_BYTES) -> bytes:
        with self.path.open("rb") as stream:
            return stream.read(size)

    def text(self) -> str:
        """A file that is not a table, such as settings or a MATPOWER case."""
        data = self.head(_LONGEST_TEXT_BYTES)
        text = data.decode(wide_encoding(data) or narrow_encoding(self.path), LENIENT).removeprefix("\ufeff")
        return text.replace("\r\n", "\n").replace("\r", "\n")


def is_workbook_archive(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.NameToInfo


@dataclass
class Unpacker:
    """Gathers `files`, and the `saved_cases` met on the way. No path is made from a member's name."""

    scratch: Path
    limits: Limits
    diagnostics: Diagnostics
    files: list[File] = field(default_factory=list)
    saved_cases: list[Path] = field(default_factory=list)
    _count: int = 0
    _unpacked_bytes: int = 0
    _allowance_bytes: int = 0
    _given: int = 0
    _ages: dict[Path, tuple[int, float]] = field(default_factory=dict)

    def add(self, source: Upload | Path) -> None:
        self._given += 1
        if isinstance(source, Upload):
            self.add_upload(source)
        else:
            self.add_path(source)

    def oldest_first(self, files: Iterable[File]) -> list[File]:
        """By when they were last changed. Those saved at about one time stay in the order given."""
        by_time = sorted(files, key=lambda file: self._ages[file.path][1])
        times = [self._ages[file.path][1] for file in by_time]
        runs = accumulate((later - earlier > _SAME_TIME_S for earlier, later in pairwise(times)), initial=0)
        keys = {file.path: (run, self._ages[file.path]) for file, run in zip(by_time, runs, strict=False)}
        return sorted(by_time, key=lambda file: keys[file.path])

    def add_upload(self, upload: Upload) -> None:
        self._check_size(upload.name, len(upload.data))
        path = self._new_path(upload.name)
        path.write_bytes(upload.data)
        self._add_outermost(File(upload.name, path))

    def add_path(self, path: Path) -> None:
        if path.is_dir():
            top = path.resolve().name
            for each in self._walk(path):
                self._add_file(f"{top}/{each.relative_to(path).as_posix()}", each)
        elif path.is_file():
            taken = any(file.name == path.name for file in self.files)
            self._add_file(str(path) if taken else path.name, path)
        elif path.exists():
            self.diagnostics.add(Problem("This is not an ordinary file.", "Save it as one.", str(path)))
        elif re.search(r"[*?[]", str(path)):
            self._add_pattern(str(path))
        else:
            self.diagnostics.add(Problem("There is no such file or folder.", "Check the path.", str(path)))

    def _add_pattern(self, pattern: str) -> None:
        """Wildcards are expanded here because Windows shells leave them alone."""
        found = sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207 - it may be absolute
        paths = [path for path in found if path.exists() and not _is_clutter(path.name)]
        folders = {path for path in paths if path.is_dir()}
        for path in paths:
            if folders.isdisjoint(path.parents):
                self.add_path(path)
        if not paths:
            self.diagnostics.add(Problem("No file or folder matches this.", "Check the path.", pattern))

    def _walk(self, folder: Path) -> Iterator[Path]:
        for parent, folders, names in os.walk(folder, onerror=self._unreadable):
            if is_saved_case(parent):
                self.saved_cases.append(Path(parent))
                folders.clear()
                continue
            folders[:] = sorted(name for name in folders if not _is_clutter(name))
            paths = (Path(parent, name) for name in sorted(names) if not _is_clutter(name))
            yield from (path for path in paths if path.is_file())

    def _unreadable(self, error: OSError, name: str | None = None) -> None:
        remedy = "Check its permissions, and the free space for temporary files."
        self.diagnostics.add(
            Problem(f"It cannot be read: {error.strerror or error}.", remedy, name or error.filename)
        )

    def _add_file(self, name: str, path: Path) -> None:
        self._count_file(name)
        self._check_size(name, path.stat().st_size)
        self._add_outermost(File(name, path))

    def _add_outermost(self, file: File) -> None:
        self._allowance_bytes = max(RATIO_FREE_BYTES, file.path.stat().st_size * self.limits.packing_ratio)
        first = len(self.files)
        self._add(file, depth=0)
        modified = file.path.stat().st_mtime
        self._ages |= {each.path: (self._given, modified) for each in self.files[first:]}

    def _add(self, file: File, depth: int) -> None:
        try:
            magic = file.head(4)
            if magic in (b"PK\x03\x04", b"PK\x05\x06"):
                self._add_zip(file, depth + 1)
            elif magic.startswith(b"\x1f\x8b"):
                self._check_depth(file, depth + 1)
                with gzip.open(file.path) as stream:
                    inner = self._unpack(file.name, stream)
                self._add(inner, depth + 1)
            else:
                self.files.append(file)
        except _BROKEN_ARCHIVE:
            self.diagnostics.add(
                Problem("The archive is damaged or cut short.", "Download it again.", file.name)
            )
        except RuntimeError:
            message = "The archive has a password, or is packed in a way that cannot be read."
            self.diagnostics.add(Problem(message, "Unpack it, and give its files.", file.name))
        except OSError as error:
            self._unreadable(error, file.name)

    def _add_zip(self, file: File, depth: int) -> None:
        with zipfile.ZipFile(file.path) as archive:
            members = [each for each in archive.infolist() if each.filename and not each.is_dir()]
            is_document = {"[Content_Types].xml", "mimetype"} & set(archive.NameToInfo)
            if is_document and not is_workbook_archive(archive):
                self.files.append(file)
                return
            if self._count + len(members) > self.limits.files:
                raise self.limits.exceeded("files", file.name, _SPLIT_IT)
            self._check_room(file.name, sum(member.file_size for member in members))
            if is_workbook_archive(archive):
                self.files.append(file)
                return
            self._check_depth(file, depth)
            if not members:
                self.diagnostics.warn(f"{file.name} is an empty archive.")
            for member in members:
                if not any(map(_is_clutter, member.filename.split("/"))):
                    with archive.open(member) as stream:
                        inner = self._unpack(f"{file.name}/{member.filename}", stream)
                    self._add(inner, depth)

    def _unpack(self, name: str, stream: IO[bytes] | BufferedIOBase) -> File:
        path = self._new_path(name)
        with path.open("wb") as target:
            while chunk := stream.read(HEAD_BYTES):
                self._check_room(name, len(chunk))
                self._unpacked_bytes += len(chunk)
                self._allowance_bytes -= len(chunk)
                target.write(chunk)
        return File(name, path)

    def _new_path(self, name: str) -> Path:
        self._count_file(name)
        return self.scratch / f"file-{self._count}"

    def _count_file(self, name: str) -> None:
        self._count += 1
        if self._count > self.limits.files:
            raise self.limits.exceeded("files", name, _SPLIT_IT)

    def _check_size(self, name: str, size: int) -> None:
        if size > self.limits.file_bytes:
            raise self.limits.exceeded("file_bytes", name, "Split it by month, or save it as Parquet.")

    def _check_depth(self, file: File, depth: int) -> None:
        if depth > self.limits.nesting:
            raise self.limits.exceeded("nesting", file.name, "Unpack the outer archives.")

    def _check_room(self, name: str, size: int) -> None:
        if self._unpacked_bytes + size > self.limits.unpacked_bytes:
            raise self.limits.exceeded("unpacked_bytes", name, _SPLIT_IT)
        if size > self._allowance_bytes:
            raise self.limits.exceeded(
                "packing_ratio", name, "If you trust it, unpack it and give its files."
            )


def _is_clutter(name: str) -> bool:
    """Hidden files, Office's lock files and what macOS adds to a zip."""
    return (name.startswith((".", "~$")) and name not in (".", "..")) or name in ("__MACOSX", "Thumbs.db")
