"""Hints to the memory allocators. They change only time and peak memory, and do nothing without the GNU C library."""

import ctypes
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8
_MOST_SPARE_BYTES = 1 << 30


def reuse_freed_memory() -> None:
    """Keep one heap for NumPy, Arrow and all threads, and keep what is freed for the next month.

    The system must otherwise clear half a gigabyte of new pages for each large month. This holds for the whole
    process, so it suits a command that ends, and not a server. Call it before pyarrow is imported.
    """
    if library := _glibc():
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        library.mallopt(_M_ARENA_MAX, 1)
        library.mallopt(_M_MMAP_MAX, 0)
        library.mallopt(_M_TRIM_THRESHOLD, _MOST_SPARE_BYTES)


def return_freed_memory() -> None:
    """Arrow and the C library each hold on to what has been freed, where the other cannot use it."""
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    if library := _glibc():
        library.malloc_trim(0)


def _glibc() -> ctypes.CDLL | None:
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    return library if hasattr(library, "gnu_get_libc_version") else None
