"""The cache of results."""

import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from crrlens import cache
from crrlens.cache import Memo
from crrlens.errors import CrrLensError, MissingTableError
from crrlens.metrics.memo import remembered


def megabytes(count):
    return pd.DataFrame({"x": np.zeros(count * 125_000)})


def test_what_was_used_longest_ago_goes_first():
    memo, computed = Memo(budget_mb=10), []
    for key in "abcadab":  # three fit, so d pushes out b, which a had overtaken
        memo.get(key, lambda key=key: computed.append(key) or megabytes(3))
        assert memo.size <= 10e6
    assert computed == list("abcdb")


def test_a_result_above_the_budget_survives_the_small_ones_made_from_it():
    memo = Memo(budget_mb=2)
    large = memo.get("settlement", lambda: megabytes(5))
    memo.get("chart", lambda: "small")
    assert memo.get("settlement", lambda: None) is large


def test_a_refusal_is_kept_and_a_fault_is_not():
    memo, calls = Memo(), []

    def fail(error):
        calls.append(type(error))
        raise error

    for _ in range(2):
        with pytest.raises(MissingTableError, match="Settlement needs the table `crrs`"):
            memo.get("refused", lambda: fail(MissingTableError("Settlement", ["crrs"])))
        with pytest.raises(KeyError):
            memo.get("faulty", lambda: fail(KeyError()))
    assert calls == [MissingTableError, KeyError, KeyError]


def test_threads_that_ask_at_once_compute_once():
    memo, together, calls = Memo(), threading.Barrier(4), []

    def slow():
        calls.append(threading.Event().wait(0.05))
        return object()

    def ask(_):
        together.wait()
        return memo.get("key", slow)

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(ask, range(4)))) == 1
    assert len(calls) == 1


class Owner:
    pass


@pytest.fixture
def ten_megabytes(monkeypatch):
    monkeypatch.setenv("CRRLENS_CACHE_MB", "10")
    monkeypatch.setattr(cache, "_shared", None)
    return cache.shared()


@remembered(100)
def table(owner, number):
    return megabytes(2)


def test_the_engines_tables_stay_within_the_budget(ten_megabytes):
    owner = Owner()
    kept = [weakref.ref(table(owner, number)) for number in range(20)]
    assert [each() is not None for each in kept] == [False] * 16 + [True] * 4
    assert table(owner, 16) is kept[16]()
    table(owner, 20)
    assert (kept[16]() is not None, kept[17]() is not None) == (True, False)


def test_the_engine_and_the_dashboard_make_room_for_each_other(ten_megabytes):
    owner = Owner()
    first = weakref.ref(table(owner, 0))
    for chart in "ab":
        ten_megabytes.get(chart, lambda: megabytes(4))
    assert first() is None
    table(owner, 1)
    assert ("a" in ten_megabytes, "b" in ten_megabytes) == (False, True)


def test_a_table_and_its_charge_go_with_their_owner(ten_megabytes):
    owner = Owner()
    kept = weakref.ref(table(owner, 0))
    ten_megabytes.forget(lambda key: key[0] == "a visitor")
    assert ten_megabytes.size > 2e6
    del owner
    assert (kept(), ten_megabytes.size) == (None, 0)


def test_a_budget_that_is_no_number_is_refused(monkeypatch):
    monkeypatch.setenv("CRRLENS_CACHE_MB", "3 GB")
    with pytest.raises(CrrLensError, match="CRRLENS_CACHE_MB is '3 GB'"):
        Memo()
