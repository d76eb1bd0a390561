"""Work in a process of its own. The functions are here, so the children import this module: keep it light."""

import contextlib
import os
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest

from crrlens.errors import CrrLensError
from crrlens.worker import Cancelled, Caps, OutOfMemory, OutOfTime, Stopped, run_apart


def doubled(things, ask):
    print("noise on standard output", flush=True)
    return os.getpid(), 2 * ask("a number"), things


def hoard(ask):
    ask(os.getpid())
    return [b"x" * 1_000_000 + bytes([n % 256]) for n in range(2_000)]


def idle(ask):
    ask(os.getpid())
    time.sleep(60)


def fail(error, _):
    raise error


def vanish(_):
    os._exit(9)


def test_work_is_done_elsewhere_and_shared_objects_come_back_as_themselves():
    things = ["a case"]
    pid, number, back = run_apart(
        partial(doubled, things), Caps(), answer={"a number": 21}.get, shared=[things]
    )
    assert pid != os.getpid()
    assert number == 42
    assert back is things


def test_a_process_that_passes_its_memory_is_ended():
    pids = []
    with pytest.raises(OutOfMemory, match="300 MB"):
        run_apart(hoard, Caps(memory_mb=300), answer=pids.append)
    assert not psutil.pid_exists(pids[0])


def test_work_can_be_cancelled_or_run_out_of_time():
    pids = []
    with pytest.raises(Cancelled):
        run_apart(idle, Caps(), answer=pids.append, cancelled=lambda: bool(pids))
    assert not psutil.pid_exists(pids[0])
    with pytest.raises(OutOfTime, match=r"after 0\.05 s"):
        run_apart(idle, Caps(seconds=0.05))


@pytest.mark.parametrize(
    ("work", "kind", "words"),
    [
        (partial(fail, CrrLensError("Add bids.")), CrrLensError, "^Add bids.$"),
        (partial(fail, KeyError("slip")), RuntimeError, "KeyError: 'slip'"),
        (vanish, Stopped, "code 9"),
    ],
)
def test_a_failure_comes_back(work, kind, words):
    with pytest.raises(kind, match=words):
        run_apart(work, Caps())


def test_a_worker_does_not_outlive_a_parent_that_is_killed():
    code = (
        f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import *;"
        "run_apart(idle, Caps(), answer=lambda pid: print(pid, flush=True))"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    deadline = time.monotonic() + 30
    with contextlib.suppress(psutil.NoSuchProcess):
        while worker.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.02)
