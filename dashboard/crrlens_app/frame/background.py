"""Studies under way: each in a capped process, a few at a time, whatever becomes of the page that asked."""

import pickle
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, TypeVar, cast
from weakref import WeakValueDictionary

from crrlens.cache import Memo, share
from crrlens.errors import CrrLensError
from crrlens.worker import Ask, Cancelled, Caps, Stopped, run_apart
from crrlens_app.frame.allowances import allowances
from crrlens_app.views.context import Context

Result = TypeVar("Result")
Work = Callable[[Context], Any]

WAITING = "Waiting for other work to finish"
_UNSENDABLE = (pickle.PicklingError, AttributeError, TypeError)

_lock = threading.RLock()
_running: dict[Hashable, "Study"] = {}
_turns: WeakValueDictionary[tuple[str, str], threading.Semaphore] = WeakValueDictionary()


@dataclass(eq=False)
class Study:
    """Tabs that ask for the same thing share one. It is cancelled when the last of them withdraws."""

    wanted_by: set[str]
    step: tuple[int, int, str] = (0, 0, "")
    cancelled_by: set[str] = field(default_factory=set)
    result: Any = None
    error: Exception | None = None
    started: float = field(default_factory=time.monotonic)
    finished: threading.Event = field(default_factory=threading.Event)

    def report(self, done: int, total: int, text: str) -> None:
        if self.is_cancelled():
            raise Cancelled("The work was cancelled.")
        self.step = done, total, text

    def cancel(self, tab: str) -> None:
        self.cancelled_by.add(tab)
        self.wanted_by.discard(tab)

    def is_cancelled(self) -> bool:
        return not self.wanted_by


def start(context: Context, key: Hashable, work: Work, tab: str, visitor: str) -> Study:
    """Have `work(context)` kept under `key`, or join those who are waiting for it."""

    def compute(study: Study) -> None:
        _keep(partial(context.keep, key), _outcome(partial(_compute, study, context, work)))

    place = _place(context, key)
    with _lock:
        for done in [place for place, study in _running.items() if study.finished.is_set()]:
            del _running[done]
        study = _running.get(place)
        if study is None or study.is_cancelled():
            study = _running[place] = launch(compute, "study", tab, visitor)
        study.wanted_by.add(tab)
        study.cancelled_by.discard(tab)
        for other in _running.values():
            if other is not study and other.step[2] == WAITING:  # a tab has one place in the queue
                other.wanted_by.discard(tab)
    return study


def launch(compute: Callable[[Study], Any], kind: str, tab: str, visitor: str) -> Study:
    """Call `compute` in a thread when a slot is free. A visitor has one turn, so that nobody can take every slot."""
    study = Study({tab}, (0, 0, WAITING))
    with _lock:
        turn = _turns.setdefault((kind, visitor), threading.Semaphore())

    def run() -> None:
        try:
            with _holding(turn, study), _holding(slots(kind), study):
                study.step = 0, 0, ""
                study.result = compute(study)
        except Exception as error:
            study.error = error
        finally:
            study.finished.set()

    threading.Thread(target=run, daemon=True).start()
    return study


def cancel_all(owner: str) -> None:
    """Stop every study of one visitor's own cases."""
    with _lock:
        for place, study in _running.items():
            if cast(tuple[str, ...], place)[0] == owner:
                study.wanted_by.clear()


@cache
def slots(kind: str) -> threading.Semaphore:
    """The places for work of one kind, so that a query never waits for a study."""
    return threading.Semaphore(max(1, allowances().workers))


@contextmanager
def _holding(slot: threading.Semaphore, study: Study) -> Iterator[None]:
    while not slot.acquire(timeout=0.1):
        if study.is_cancelled():
            raise Cancelled("The work was cancelled.")
    try:
        yield
    finally:
        slot.release()


def _place(context: Context, key: Hashable) -> Hashable:
    return context.owner, context.real_case.content_hash, context.masked, key


def _compute(study: Study, context: Context, work: Work) -> Any:
    allowed, memo = allowances(), context.memo
    if not allowed.workers:
        return work(replace(context, progress=study.report))

    def answer(question: tuple[Any, ...]) -> Any:
        kind, *rest = question
        if kind == "progress":
            study.step = tuple(rest)
        elif kind == "keep":
            _keep(partial(memo.get, rest[0]), rest[1])
        elif rest[0] in memo:
            with suppress(CrrLensError, LookupError):
                return (memo.get(rest[0], _gone),)
        return None

    sent: dict[str, Any] = {"memo": None, "progress": None, "executor": None}
    return run_apart(
        partial(_in_worker, replace(context, **sent), work),
        Caps(allowed.study_mb, allowed.study_seconds),
        answer=answer,
        cancelled=study.is_cancelled,
        shared=[context.real_case],
    )


def _in_worker(context: Context, work: Work, ask: Ask) -> Any:
    memo = share(_ServersMemo(ask, allowances().study_mb / 4))
    return work(replace(context, memo=memo, progress=lambda *step: ask(("progress", *step))))


class _ServersMemo(Memo):
    """A worker's memo. It takes what the server already has, and hands over each named result as it is made."""

    def __init__(self, ask: Ask, budget_mb: float) -> None:
        super().__init__(budget_mb)
        self._ask = ask

    def get(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        def fetch() -> Result:
            if found := self._ask(("find", key)):
                return cast(Result, found[0])
            value = compute()
            with suppress(*_UNSENDABLE):
                self._ask(("keep", key, value))
            return value

        return super().get(key, fetch if _is_named(key) else compute)


def _is_named(key: Any) -> bool:
    """Whether the key given to `Context.keep` is text or begins with it, and can be sent."""
    own = key[-1]
    with suppress(*_UNSENDABLE):
        return isinstance(own[0] if isinstance(own, tuple) else own, str) and bool(pickle.dumps(key))
    return False


def _outcome(compute: Callable[[], Any]) -> Any:
    """A refusal is an outcome, and is kept. Work that was stopped has none."""
    try:
        return compute()
    except Stopped:
        raise
    except CrrLensError as refusal:
        return refusal


def _keep(keep: Callable[[Callable[[], Any]], Any], outcome: Any) -> None:
    with suppress(CrrLensError):
        keep(lambda: outcome)


def _gone() -> None:
    raise LookupError
