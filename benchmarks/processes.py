"""Timing whole commands, as a user waits for them."""

import os
import pty
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

REPEATS = 3

# A child's peak memory starts from its parent's size, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
run = subprocess.run(sys.argv[2:], stdout=open(sys.argv[1], "w"), stderr=subprocess.PIPE, text=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(run.stderr if run.returncode else 0)
"""


class Process(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_gb: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s ({self.cpu_seconds:.2f} s of CPU, {self.peak_gb:.2f} GB)"


def run_python(
    *arguments: object, output: Path = Path(os.devnull), environment: Mapping[str, str] | None = None
) -> Process:
    """Unless `environment` names a `CRRLENS_HOME`, the process gets an empty one, and so finds no kept result."""
    command = [sys.executable, "-c", _MEASURE, output, sys.executable, *arguments]
    with tempfile.TemporaryDirectory(prefix="crrlens-bench-") as home:
        variables = {**os.environ, "CRRLENS_HOME": home, **(environment or {})}
        run = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, check=True, env=variables)
    seconds, cpu_seconds, peak = map(float, run.stdout.split())
    return Process(seconds, cpu_seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024))


def run_command(
    *arguments: object, output: Path = Path(os.devnull), environment: Mapping[str, str] | None = None
) -> Process:
    return run_python("-m", "crrlens_app", *arguments, output=output, environment=environment)


def best_of(run: Callable[[], Process]) -> Process:
    return min(run() for _ in range(REPEATS))


def longest_silence(*arguments: object) -> float:
    """The most seconds for which a command, with no kept result, shows nothing new on its terminal."""
    ours, theirs = pty.openpty()
    with tempfile.TemporaryDirectory(prefix="crrlens-bench-") as home:
        variables = {**os.environ, "CRRLENS_HOME": home, "TERM": "xterm"}
        command, times = [sys.executable, "-m", "crrlens_app", *map(str, arguments)], [time.perf_counter()]
        with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=variables) as process:
            os.close(theirs)
            with suppress(OSError):  # That is how Linux tells the end.
                while os.read(ours, 1 << 16):
                    times.append(time.perf_counter())
    os.close(ours)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return max(later - earlier for earlier, later in pairwise(times))
