"""A sign of life on a terminal, for the steps of a command that have no progress bar of their own."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

PATIENCE_S, BEAT_S = 1.0, 0.25


class Heartbeat:
    """One line that shows while nothing else is written. It ends for good when the answer begins."""

    def __init__(self, terminal: TextIO, clock: Callable[[], float] = time.monotonic) -> None:
        self._terminal, self._clock = terminal, clock
        self._started = self._written = clock()
        self._width = 0
        self._lock = threading.RLock()
        self.ended = threading.Event()

    def beat(self) -> None:
        with self._lock:
            if not self.ended.is_set() and self._clock() - self._written >= PATIENCE_S:
                text = f"Working, {self._clock() - self._started:.0f} s"
                self._width = len(text)
                print("\r" + text, end="", file=self._terminal, flush=True)

    def make_way(self) -> None:
        with self._lock:
            if self._width:
                print("\r" + " " * self._width + "\r", end="", file=self._terminal, flush=True)
            self._width, self._written = 0, self._clock()

    def end(self) -> None:
        self.ended.set()
        self.make_way()


class _Watched:
    """A stream that tells when it is about to be written to."""

    def __init__(self, stream: TextIO, tell: Callable[[], None]) -> None:
        self._stream, self._tell = stream, tell

    def __getattr__(self, name: str) -> Any:
        if name in ("write", "writelines", "buffer"):
            self._tell()
        return getattr(self._stream, name)


@contextmanager
def heartbeat() -> Iterator[None]:
    """Does nothing unless standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    heart = Heartbeat(sys.stderr)

    def keep_beating() -> None:
        while not heart.ended.wait(BEAT_S):
            heart.beat()

    threading.Thread(target=keep_beating, daemon=True).start()
    out, err = _Watched(sys.stdout, heart.end), _Watched(sys.stderr, heart.make_way)
    try:
        with redirect_stdout(cast(TextIO, out)), redirect_stderr(cast(TextIO, err)):
            yield
    finally:
        heart.end()
