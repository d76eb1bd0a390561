"""One visitor's work on the server's disk: their cases, their briefing and their slide template.

visitors/KEY/work.json        the cases, latest first, and which is open. Its time is the last visit's.
visitors/KEY/cases/TAG/       a saved case
visitors/KEY/briefing.json    a saved briefing
visitors/KEY/template.pptx
"""

import json
import logging
import re
import shutil
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from weakref import WeakValueDictionary

from crrlens.errors import CrrLensError
from crrlens.kept_results import forget_deleted_cases
from crrlens.readers.store import open_case, save_case
from crrlens.readers.store.home import home
from crrlens.readers.store.parquet_table import write_whole
from crrlens.tables import Case
from crrlens_app.exports.briefing import Briefing, Pin
from crrlens_app.frame.allowances import MB, allowances

DEFAULT_TITLE = "CRR briefing"
MOST_CASES = 5
DAY_S = 86_400
_FORMAT = 1
_TAG_LENGTH = 12
_KEY = re.compile(r"[0-9a-f]{64}")
_INDEX, _BRIEFING, _TEMPLATE = "work.json", "briefing.json", "template.pptx"

logger = logging.getLogger("crrlens")
_in_use: WeakValueDictionary[Path, "Workspace"] = WeakValueDictionary()
_lock = threading.Lock()


def tag_of(case: Case) -> str:
    """What a link calls a case."""
    return case.content_hash[:_TAG_LENGTH]


@dataclass(frozen=True)
class KeptCase:
    """`elsewhere` is the folder of a case that was saved already, and so is not copied."""

    tag: str
    elsewhere: str = ""

    def replaces(self, other: "KeptCase") -> bool:
        return self.tag == other.tag or (bool(self.elsewhere) and self.elsewhere == other.elsewhere)


class Workspace:
    """All of a visitor's tabs share one. Without a `folder` nothing is stored, and it lasts as long as they do."""

    cases: list[KeptCase]
    open_tag: str | None
    template: bytes | None
    _stored: tuple[object, ...]

    def __init__(self, key: str, folder: Path | None = None) -> None:
        self.key, self.folder = key, folder
        self.pins: list[Pin] = []
        self._lock = threading.RLock()
        self._clear()

    @classmethod
    def of(cls, key: str, served: Callable[[], Case]) -> "Workspace":
        """The work of the visitor with this key, which is 64 hexadecimal digits."""
        folder = home() / "visitors" / key
        with _lock:
            space = _in_use.setdefault(folder, cls(key, folder))
        with space._lock:
            if not space._restored:
                space._restore(served)
            with suppress(OSError):
                if (folder / _INDEX).exists():
                    (folder / _INDEX).touch()
        return space

    def keep_case(self, case: Case) -> Case:
        """Store a case as the open one. It comes back as it now lies on disk, so that its memory is freed."""
        with self._lock:
            if self.folder is None:
                return case
            entry = KeptCase(tag_of(case), self._saved_elsewhere(case))
            if entry.elsewhere and self._case_folder(entry.tag).exists():
                entry = KeptCase(entry.tag)  # another visitor may delete a named case
            if not entry.elsewhere:
                case = self._save(case, entry.tag)
            self.cases = [entry, *(one for one in self.cases if not entry.replaces(one))]
            self.open_tag = entry.tag
            self._trim()
            self._write_index()
            return case

    def case(self, tag: str) -> Case | None:
        """A kept case, if it is still there. One that lies elsewhere may have changed since."""
        for entry in self.cases:
            if entry.tag == tag:
                with suppress(CrrLensError):
                    return open_case(entry.elsewhere or self._case_folder(tag))
        return None

    def mark_open(self, tag: str | None) -> None:
        with self._lock:
            if tag != self.open_tag:
                self.open_tag = tag
                self._write_index()

    def delete_case(self, tag: str) -> None:
        with self._lock:
            self._drop(tag)
            self.pins[:] = [
                replace(pin, case=None) if pin.provenance.content_hash.startswith(tag) else pin
                for pin in self.pins
            ]
            self._write_index()

    def save_briefing(self) -> None:
        """Store the briefing, if it has changed."""
        with self._lock:
            state = self._briefing_state()
            if self.folder is not None and state != self._stored:
                from crrlens_app.exports.saved import save_briefing

                self._write(_BRIEFING, save_briefing(self.briefing) if self.pins else None)
                self._stored = state

    @property
    def briefing(self) -> Briefing:
        return Briefing(self.title, self.pins, "", self.notes)

    def set_briefing(self, briefing: Briefing | None) -> None:
        self.pins[:] = briefing.pins if briefing else []
        self.title, self.notes = (briefing.title, tuple(briefing.notes)) if briefing else (DEFAULT_TITLE, ())

    def set_template(self, template: bytes | None) -> None:
        with self._lock:
            if template != self.template:
                self.template = template
                self._write(_TEMPLATE, template)

    @property
    def size_mb(self) -> float:
        return _size_mb(self.folder) if self.folder else 0.0

    def delete(self) -> None:
        """Everything, from the disk and from every tab."""
        with self._lock:
            self._clear()
            self._restored = True
            if self.folder is not None and self.folder.exists():
                try:
                    shutil.rmtree(self.folder)
                except OSError as error:
                    raise CrrLensError(f"Not all could be deleted: {error.strerror}.") from None
                finally:
                    forget_deleted_cases()

    def _clear(self) -> None:
        self.cases, self.open_tag, self.template, self.trouble = [], None, None, ""
        self.set_briefing(None)
        self._stored, self._restored = self._briefing_state(), False

    def _briefing_state(self) -> tuple[object, ...]:
        return self.title, self.notes, *self.pins

    def _restore(self, served: Callable[[], Case]) -> None:
        assert self.folder is not None
        self._restored = True
        if _is_expired(self.folder):
            shutil.rmtree(self.folder, ignore_errors=True)
        try:
            with suppress(FileNotFoundError, NotADirectoryError):
                index = json.loads((self.folder / _INDEX).read_bytes())
                self.cases, self.open_tag = [KeptCase(**one) for one in index["cases"]], index["open"]
        except (OSError, ValueError, TypeError, KeyError):
            logger.exception("The list of a visitor's cases is damaged, and is made again")
            self.cases = [KeptCase(one.name) for one in self.folder.glob("cases/*")]
        with suppress(OSError):
            self.template = (self.folder / _TEMPLATE).read_bytes()
        with suppress(OSError):
            self._restore_briefing(self.folder / _BRIEFING, served)
        self._stored = self._briefing_state()

    def _restore_briefing(self, file: Path, served: Callable[[], Case]) -> None:
        content = file.read_bytes()
        from crrlens_app.exports.saved import open_briefing

        try:
            self.set_briefing(open_briefing(content, [served(), *self.opened_cases()]))
        except CrrLensError as error:
            self.trouble = f"Your briefing could not be restored. {error} The server keeps the file."
            file.replace(file.with_name(f"briefing-{time.time_ns()}.unreadable"))

    def opened_cases(self) -> Iterable[Case]:
        return filter(None, (self.case(entry.tag) for entry in self.cases))

    def _saved_elsewhere(self, case: Case) -> str:
        folders = {getattr(table, "folder", None) for table in case.tables.values()}
        folder = folders.pop() if len(folders) == 1 else None
        if folder is not None and not folder.is_relative_to((home() / "visitors").resolve()):
            with suppress(CrrLensError):
                if open_case(folder).content_hash == case.content_hash:
                    return str(folder)
        return ""

    def _save(self, case: Case, tag: str) -> Case:
        folder, most_mb = self._case_folder(tag), allowances().keep_mb
        self._write_index()
        saved = save_case(case, folder)
        if (size_mb := _size_mb(folder)) > most_mb:
            self._drop(tag)
            raise CrrLensError(f"It takes {size_mb:,.0f} MB, and each visitor has {most_mb:,} MB.")
        return replace(saved, notes=case.notes)

    def _trim(self) -> None:
        """The oldest cases go first, and those that are pinned from only if the disk allowance is spent."""
        pinned = {pin.provenance.content_hash[:_TAG_LENGTH] for pin in self.pins}
        for entry in self.cases[MOST_CASES:]:
            if entry.tag not in pinned:
                self._drop(entry.tag)
        while len(self.cases) > 1 and self.size_mb > allowances().keep_mb:
            self.delete_case(self.cases[-1].tag)

    def _drop(self, tag: str) -> None:
        if self.folder is not None:
            shutil.rmtree(self._case_folder(tag), ignore_errors=True)
            forget_deleted_cases()
        self.cases = [entry for entry in self.cases if entry.tag != tag]
        if self.open_tag == tag:
            self.open_tag = None

    def _case_folder(self, tag: str) -> Path:
        assert self.folder is not None and tag.isalnum()
        return self.folder / "cases" / tag

    def _write_index(self) -> None:
        index = {"format": _FORMAT, "open": self.open_tag, "cases": [asdict(one) for one in self.cases]}
        self._write(_INDEX, json.dumps(index).encode())

    def _write(self, name: str, content: bytes | None) -> None:
        if self.folder is None:
            return
        try:
            if content is None:
                (self.folder / name).unlink(missing_ok=True)
                return
            self.folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.folder.mkdir(mode=0o700, exist_ok=True)
            write_whole(self.folder / name, content)
            if not (self.folder / _INDEX).exists():
                self._write_index()
        except OSError as error:
            raise CrrLensError(f"The server cannot write to its folder: {error.strerror}.") from None


def delete_expired() -> None:
    """Remove the work of visitors who have stayed away too long. An open tab counts as a visit."""
    for folder in (home() / "visitors").glob("*"):
        with _lock, suppress(OSError):
            if folder in _in_use:
                if (folder / _INDEX).exists():
                    (folder / _INDEX).touch()
            elif _KEY.fullmatch(folder.name) and _is_expired(folder):
                shutil.rmtree(folder)
    forget_deleted_cases()


def _is_expired(folder: Path) -> bool:
    for witness in (folder / _INDEX, folder):
        with suppress(OSError):
            return time.time() - witness.stat().st_mtime > allowances().keep_days * DAY_S
    return False


def _size_mb(folder: Path) -> float:
    size = 0
    for file in folder.rglob("*"):
        with suppress(OSError):
            size += file.stat().st_size
    return size / MB
