"""How much memory, time and disk the server gives its visitors. The operator can set each."""

import os
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

from crrlens.errors import CrrLensError

MB = 10**6
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_MAY_BE_ZERO = ("workers", "keep_days")


@dataclass(frozen=True)
class Allowances:
    """Each is set by the variable of its name: `CRRLENS_CACHE_MB` and so on.

    Attributes:
        cache_mb: Computed results, shared by all visitors.
        upload_mb: The files that one tab has uploaded and not yet loaded.
        query_mb: The memory of one SQL query.
        query_seconds: Its time.
        study_mb: The memory of one study.
        study_seconds: Its time.
        workers: How many studies run at once, and how many queries. With 0, studies run inside the server.
        keep_days: How long a visitor's work is kept after their last visit. With 0, nothing is stored.
        keep_mb: The disk for one visitor's cases.
    """

    cache_mb: int
    upload_mb: int
    query_mb: int
    query_seconds: int
    study_mb: int
    study_seconds: int
    workers: int
    keep_days: int
    keep_mb: int

    @classmethod
    def for_memory(cls, memory_mb: int) -> "Allowances":
        """The defaults. The cache and all workers at their caps stay under four fifths of 4 GB or more."""
        return cls(
            cache_mb=min(3_000, _rounded(memory_mb / 8)),
            upload_mb=min(500, _rounded(memory_mb / 40)),
            query_mb=min(1_000, _rounded(memory_mb / 16)),
            query_seconds=60,
            study_mb=max(1_000, _rounded(memory_mb / 6)),
            study_seconds=3_600,
            workers=2 if memory_mb > 6_000 else 1,
            keep_days=30,
            keep_mb=2_000,
        )


def allowances() -> Allowances:
    """The operator's settings, and for the rest what suits this machine."""
    values = vars(Allowances.for_memory(machine_mb()))
    for name in (one.name for one in fields(Allowances)):
        variable, least = f"CRRLENS_{name.upper()}", 0 if name in _MAY_BE_ZERO else 1
        if setting := os.environ.get(variable, "").strip():
            if not (setting.isascii() and setting.isdecimal()) or int(setting) < least:
                raise CrrLensError(f"{variable} is {setting!r}. Set it to a whole number, at least {least}.")
            values[name] = int(setting)
    return Allowances(**values)


@cache
def machine_mb() -> int:
    """The machine's memory, or the container's if that is less."""
    import psutil

    limits = [int(psutil.virtual_memory().total)]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    return min(limits) // MB


def _rounded(mb: float) -> int:
    return max(50, int(mb // 50) * 50)
