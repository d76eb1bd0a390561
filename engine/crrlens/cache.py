"""One budget of memory for every result that is kept for reuse, the engine's and the dashboard's."""

import os
import threading
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Mapping
from copy import copy
from dataclasses import dataclass, is_dataclass
from typing import Any, TypeVar, cast
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError
from crrlens.tables import Case

Result = TypeVar("Result")

BUDGET_VARIABLE = "CRRLENS_CACHE_MB"
DEFAULT_BUDGET_MB = 3000
_FEW_ROWS, _CELL_BYTES = 2_000, 16
_LEAST_BYTES = 50_000  # what any entry is charged, for its key and for the figure drawn from it


@dataclass(frozen=True)
class _Entry:
    """A result, or with `release` only the charge for one that is held elsewhere."""

    value: Any
    size: int
    release: Callable[[], object] | None = None


class Memo:
    """Drops what was used longest ago. Threads that ask for the same thing at once compute it once.

    A refusal (`CrrLensError`) is kept like a result. Results are shared, so nobody may change one.

    Args:
        budget_mb: The memory that results may take. By default, `CRRLENS_CACHE_MB`.
    """

    def __init__(self, budget_mb: float | None = None) -> None:
        self._budget = int((_configured_mb() if budget_mb is None else budget_mb) * 1e6)
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._turns: WeakValueDictionary[Hashable, threading.RLock] = WeakValueDictionary()
        self._lock = threading.RLock()
        self._refunds: deque[Hashable] = deque()
        self._size = 0

    @property
    def size(self) -> int:
        """The bytes that are charged."""
        with self._lock:
            self._settle_refunds()
            return self._size

    def get(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        with self._lock:
            turn = self._turns.setdefault(key, threading.RLock())
        with turn:
            entry = self._find(key) or self._keep(key, _outcome(compute))
        if isinstance(entry.value, CrrLensError):
            raise copy(entry.value)
        return cast(Result, entry.value)

    def forget(self, chosen: Callable[[Any], bool]) -> None:
        """Drop the results whose keys are chosen."""
        with self._lock:
            for key in [key for key, entry in self._entries.items() if not entry.release and chosen(key)]:
                self._size -= self._entries.pop(key).size

    def charge(self, key: Hashable, value: Any, release: Callable[[], object]) -> None:
        """Count a value that is held elsewhere. `release` must let go of it, and is called when its turn comes."""
        # Charged in full, the tables made from a very large settlement would push it out.
        self._add(key, _Entry(None, min(_LEAST_BYTES + size_of(value), self._budget // 4), release))

    def touch(self, key: Hashable) -> None:
        """Note that a charged value was used."""
        self._find(key)

    def refund(self, key: Hashable) -> None:
        """A charged value has gone. This takes no lock, so the garbage collector may call it."""
        self._refunds.append(key)

    def __contains__(self, key: Hashable) -> bool:
        return key in self._entries

    def __len__(self) -> int:
        return len(self._entries)

    def _find(self, key: Hashable) -> _Entry | None:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
            return self._entries.get(key)

    def _keep(self, key: Hashable, value: Any) -> _Entry:
        # Charged in full, a settlement larger than the budget would be pushed out by its own first chart.
        entry = _Entry(value, min(_LEAST_BYTES + size_of(value), self._budget // 2))
        self._add(key, entry)
        return entry

    def _add(self, key: Hashable, entry: _Entry) -> None:
        with self._lock:
            self._settle_refunds()
            self._entries[key] = entry
            self._size += entry.size
            while self._size > self._budget:
                self._drop_oldest()
                self._settle_refunds()

    def _drop_oldest(self) -> None:
        oldest = self._entries.popitem(last=False)[1]
        self._size -= oldest.size
        if oldest.release:
            oldest.release()

    def _settle_refunds(self) -> None:
        while self._refunds:
            if entry := self._entries.pop(self._refunds.popleft(), None):
                self._size -= entry.size


_shared: Memo | None = None


def shared() -> Memo:
    """The process's one memo, which the engine charges its own tables to."""
    global _shared
    if _shared is None:
        _shared = Memo()
    return _shared


def share(memo: Memo) -> Memo:
    """Make a memo the process's one, from now on."""
    global _shared
    _shared = memo
    return memo


def size_of(value: Any, *, within: bool = False) -> int:
    """Bytes in the frames and arrays that a result holds. The case that it refers to is not its own."""
    if isinstance(value, pd.DataFrame):
        if len(value) < _FEW_ROWS:  # measuring takes a millisecond, however short the frame
            return int(value.size * _CELL_BYTES)
        return int(value.memory_usage().sum())
    if isinstance(value, np.ndarray | pd.Index | pd.Series):
        return int(value.nbytes)
    if isinstance(value, bytes | str):
        return len(value)
    if isinstance(value, Case) and within:
        return 0
    if is_dataclass(value):
        value = getattr(value, "__dict__", {})
    parts = value.values() if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else ()
    return sum(size_of(part, within=True) for part in list(parts))


def _configured_mb() -> int:
    setting = os.environ.get(BUDGET_VARIABLE, "").strip()
    if not setting:
        return DEFAULT_BUDGET_MB
    if not (setting.isascii() and setting.isdecimal()) or int(setting) < 1:
        raise CrrLensError(f"{BUDGET_VARIABLE} is {setting!r}. Set it to a whole number, at least 1.")
    return int(setting)


def _outcome(compute: Callable[[], Any]) -> Any:
    try:
        return compute()
    except CrrLensError as error:
        return copy(error)  # without the traceback, which holds on to every frame's data
