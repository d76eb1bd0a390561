"""Remembers work while the settlement or case that it came from lives, and the shared budget allows."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary, finalize, ref

from crrlens import cache

Owner = TypeVar("Owner")
Value = TypeVar("Value")
Arguments = ParamSpec("Arguments")

# Never held while the shared memo is called, which calls `_release` under its own lock.
_LOCK = threading.RLock()


class _Answer:
    """A value that is charged to the shared memo for as long as it is held."""

    def __init__(self, value: Any) -> None:
        self.value, self.memo, self.ticket = value, cache.shared(), object()
        finalize(self, self.memo.refund, self.ticket).atexit = False


Answers = OrderedDict[object, _Answer]


def remembered(
    size: int = 1,
) -> Callable[
    [Callable[Concatenate[Owner, Arguments], Value]], Callable[Concatenate[Owner, Arguments], Value]
]:
    """Keep at most the last `size` answers for each first argument. An answer must not refer to that argument."""

    def decorate(
        work: Callable[Concatenate[Owner, Arguments], Value],
    ) -> Callable[Concatenate[Owner, Arguments], Value]:
        answers: WeakKeyDictionary[Owner, Answers] = WeakKeyDictionary()

        @wraps(work)
        def recall(owner: Owner, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
            key = (args, tuple(kwargs.items()))
            with _LOCK:
                own = answers.setdefault(owner, OrderedDict())
                if answer := own.get(key):
                    own.move_to_end(key)
            if answer:
                answer.memo.touch(answer.ticket)
            else:
                answer = _Answer(work(owner, *args, **kwargs))
                with _LOCK:
                    own[key] = answer
                    if len(own) > size:
                        own.popitem(last=False)
                answer.memo.charge(answer.ticket, answer.value, partial(_release, ref(own), key))
            value: Value = answer.value
            return value

        return recall

    return decorate


def _release(answers: ref[Answers], key: object) -> None:
    with _LOCK:
        if (own := answers()) is not None:
            own.pop(key, None)
