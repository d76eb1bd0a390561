"""One interface for running independent jobs (months, scenarios), here or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, Protocol, TypeVar

from crrlens.errors import CrrLensError

Job = TypeVar("Job")
Result = TypeVar("Result")

Progress = Callable[[int, int, str], None]
"""Told the steps done, the steps in all, and what is being worked on."""

CONNECT_TIMEOUT_S = 10
_MOST_THREADS = 8


def threads_to_use() -> int:
    return min(os.cpu_count() or 1, _MOST_THREADS)


class Executor(Protocol):
    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        """The jobs' results, in order. Jobs are drawn as they are needed, so few are in memory at once."""


class LocalExecutor:
    """Runs one job at a time in this process."""

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        return map(work, jobs)


@dataclass(frozen=True)
class DaskExecutor:
    """Runs jobs through a `distributed.Client`.

    A job carries its own data, so workers need no shared disk, and the scheduler can run it again when its
    worker is lost.
    """

    client: Any

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        in_flight = sum(self.client.nthreads().values()) + 1
        running: deque[Any] = deque()
        for job in jobs:
            running.append(self.client.submit(work, job, pure=False))
            if len(running) >= in_flight:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def drawn_ahead(jobs: Iterable[Job]) -> Iterator[Job]:
    """The same jobs. Each is made, which mostly means read, on another thread while the one before it runs."""
    source = iter(jobs)
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(lambda: list(islice(source, 1)))
        while ready := coming.result():
            coming = thread.submit(lambda: list(islice(source, 1)))
            yield ready.pop()


@contextmanager
def open_executor(scheduler: str | None = None) -> Iterator[Executor]:
    """Somewhere to run jobs, for the length of a `with` block.

    Args:
        scheduler: The address of a Dask scheduler. Without one, jobs run in this process.

    Yields:
        The executor, to pass to `settle` or to a study.

    Raises:
        CrrLensError: Dask is not installed, or no scheduler answers.
    """
    if scheduler is None:
        yield LocalExecutor()
        return
    try:
        from distributed import Client
    except ImportError:
        raise CrrLensError('A scheduler needs Dask. Install it with: pip install ".[dask]"') from None
    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CrrLensError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address."
        ) from None
    with client:
        yield DaskExecutor(client)
