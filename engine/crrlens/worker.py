"""Work done in a process of its own, where its memory and time are capped and it can be stopped at once.

The two processes exchange pickles over the child's standard input and output. The child is started afresh,
not forked, since a server has threads, and it ends when its parent does.
"""

import io
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar

from crrlens.errors import CrrLensError

Result = TypeVar("Result")
Ask = Callable[[Any], Any]
"""Sends a question to the parent, and gives its answer."""

MB = 10**6
_LOOK_EVERY_S = 0.01
_NICENESS = 10
_OUT_OF_MEMORY = 71  # the child's exit code
_START = "import sys; sys.path[:] = sys.argv[1:]; from crrlens.worker import _serve; _serve()"


@dataclass(frozen=True)
class Caps:
    """What one piece of work may take. `None` is no limit.

    Attributes:
        memory_mb: The resident memory of the whole process, Python and its libraries included.
        seconds: The time from its start.
    """

    memory_mb: int | None = None
    seconds: float | None = None


class Stopped(CrrLensError):
    """The work did not finish. Unlike a refusal, this says nothing about another attempt."""


class Cancelled(Stopped):
    """Whoever asked for the work no longer wants it."""


class OutOfMemory(Stopped):
    """The work reached its cap on memory."""


class OutOfTime(Stopped):
    """The work reached its cap on time."""


def run_apart(
    work: Callable[[Ask], Result],
    caps: Caps,
    *,
    answer: Ask = lambda question: None,
    cancelled: Callable[[], bool] = lambda: False,
    shared: Sequence[object] = (),
) -> Result:
    """Call `work(ask)` in a new process of low priority, and give its result.

    Args:
        work: A function of a module, or a `partial` of one. It and its result must pickle.
        caps: The memory and time that it may take.
        answer: Called here with whatever the work passes to `ask`.
        cancelled: Polled here. If it gives true or raises, the process is ended.
        shared: Objects, such as a case, that are sent once, and come back as themselves in any result.

    Returns:
        What the work returned.

    Raises:
        Stopped: It was cancelled, reached a cap, or its process died.
        CrrLensError: The work raised it. Any other error becomes a `RuntimeError` with the traceback.
    """
    command = [sys.executable, "-c", _START, *sys.path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdin and child.stdout
        line = _Line(child.stdout, child.stdin)
        ends: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        talk = threading.Thread(target=lambda: ends.put(_talk(line, work, shared, answer)), daemon=True)
        talk.start()
        try:
            kind, value = _watch(child, ends, caps, cancelled)
            if kind == "died":
                with suppress(subprocess.TimeoutExpired):
                    child.wait(1)
        finally:
            child.kill()
            talk.join()
            with suppress(OSError):
                child.stdin.close()
    if kind == "result":
        result: Result = value
        return result
    if kind == "error":
        raise value
    if child.returncode == _OUT_OF_MEMORY:
        raise OutOfMemory("The work was stopped because the machine has no more memory for it.")
    raise Stopped(
        f"The work's process ended unexpectedly (code {child.returncode}). Memory may have run out."
    )


def _watch(
    child: "subprocess.Popen[bytes]",
    ends: "queue.SimpleQueue[tuple[str, Any]]",
    caps: Caps,
    cancelled: Callable[[], bool],
) -> tuple[str, Any]:
    import psutil

    started, process = time.monotonic(), psutil.Process(child.pid)
    while True:
        with suppress(queue.Empty):
            return ends.get(timeout=_LOOK_EVERY_S)
        if cancelled():
            raise Cancelled("The work was cancelled.")
        if caps.seconds is not None and time.monotonic() - started > caps.seconds:
            raise OutOfTime(f"The work was stopped after {caps.seconds:,g} s.")
        with suppress(psutil.Error):
            # On Windows a virtual environment's python.exe only starts the real one.
            family = [process, *(process.children() if os.name == "nt" else ())]
            if caps.memory_mb and sum(one.memory_info().rss for one in family) > caps.memory_mb * MB:
                raise OutOfMemory(f"The work was stopped at its limit of {caps.memory_mb:,} MB of memory.")


def _talk(line: "_Line", work: object, shared: Sequence[object], answer: Ask) -> tuple[str, Any]:
    """The parent's side, in a thread of its own, so that no wait for the child keeps it from being watched."""
    try:
        line.send(list(shared))
        line.shared = list(shared)
        line.send(work)
        while (message := line.receive())[0] == "question":
            line.send(answer(message[1]))
        return message[0], message[1]
    except (EOFError, OSError):
        return "died", None
    except Exception as error:
        return "error", error


class _Line:
    """Pickles, each after its length. A `shared` object travels as its place in that list."""

    def __init__(self, source: IO[bytes], target: IO[bytes]) -> None:
        self._source, self._target = source, target
        self.shared: list[object] = []

    def send(self, message: object) -> None:
        places = {id(one): place for place, one in enumerate(self.shared)}

        class Pickler(pickle.Pickler):
            def persistent_id(self, one: object) -> int | None:
                return places.get(id(one))

        Pickler(data := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(message)
        self._target.write(data.tell().to_bytes(8))
        self._target.write(data.getbuffer())
        self._target.flush()

    def receive(self) -> Any:
        return self.decode(self.read())

    def read(self) -> bytes:
        size = int.from_bytes(self._source.read(8))
        data = self._source.read(size)
        if not size or len(data) < size:
            raise EOFError
        return data

    def decode(self, data: bytes) -> Any:
        shared = self.shared

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, place: int) -> object:
                return shared[place]

        return Unpickler(io.BytesIO(data)).load()


def _serve() -> None:
    """The child's side."""
    line = _Line(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # what a solver prints must not get into the line
    _give_way()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    turn = threading.Lock()

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                inbox.put(line.read())
        os._exit(1)  # the parent is gone

    def ask(question: object) -> Any:
        with turn:
            line.send(("question", question))
            return line.decode(inbox.get())

    threading.Thread(target=listen, daemon=True).start()
    try:
        line.shared = line.decode(inbox.get())
        line.send(("result", line.decode(inbox.get())(ask)))
    except MemoryError:
        os._exit(_OUT_OF_MEMORY)
    except KeyboardInterrupt:
        os._exit(1)
    except CrrLensError as error:
        line.send(("error", error))
    except Exception:
        line.send(("error", RuntimeError(f"In the work's own process:\n{traceback.format_exc()}")))
    os._exit(0)


def _give_way() -> None:
    """Take the processor last, and be the first that Linux ends if the whole machine is short of memory."""
    if sys.platform != "win32":
        os.nice(_NICENESS)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
