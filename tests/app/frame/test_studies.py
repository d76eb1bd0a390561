"""Long work: apart from the server, shared, queued and cancelled."""

import os
import sys
import time
from functools import partial

import psutil
import pytest
from streamlit.testing.v1 import AppTest

from crrlens.errors import CrrLensError
from crrlens.worker import Cancelled, OutOfTime
from crrlens_app.frame import background
from crrlens_app.frame.allowances import Allowances, allowances
from crrlens_app.views.context import Context
from tests.app.cases import example
from tests.app.frame import studies


@pytest.fixture
def context():
    yield Context(example("filing-6"))
    background.cancel_all("")


@pytest.fixture
def in_threads(monkeypatch):
    monkeypatch.setenv("CRRLENS_WORKERS", "0")


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_worker_uses_the_servers_results_and_adds_to_them(context, monkeypatch):
    monkeypatch.setenv("CRRLENS_WORKERS", "1")
    context.keep("from the server", lambda: "kept")
    study = background.start(context, "key", partial(studies.paid, rule="symmetric"), "tab", "visitor")
    assert study.finished.wait(120) and study.error is None
    pid, seen, case = context.keep("key", pytest.fail)
    assert (pid != os.getpid(), seen, study.step) == (True, "kept", (1, 2, "Half way"))
    assert case is context.real_case is context.keep(("named", "symmetric"), pytest.fail)


def test_a_shared_study_ends_when_its_last_tab_withdraws(context, monkeypatch):
    monkeypatch.setenv("CRRLENS_WORKERS", "1")
    study = background.start(context, "key", studies.endless, "one", "first")
    assert background.start(context, "key", studies.endless, "two", "second") is study
    until(lambda: study.step[0])
    study.cancel("one")
    assert not study.finished.wait(0.1)
    study.cancel("two")
    assert study.finished.wait(60) and isinstance(study.error, Cancelled)
    assert not psutil.pid_exists(int(study.step[2]))
    assert not context.has("key")


def test_a_study_that_reached_a_limit_is_not_remembered(context, monkeypatch):
    monkeypatch.setenv("CRRLENS_WORKERS", "1")
    monkeypatch.setenv("CRRLENS_STUDY_SECONDS", "1")
    study = background.start(context, "key", studies.endless, "tab", "visitor")
    assert study.finished.wait(60) and isinstance(study.error, OutOfTime)
    assert not context.has("key")


def test_one_visitor_runs_one_study_at_a_time(context, in_threads):
    first = background.start(context, "a", studies.endless, "one tab", "visitor")
    until(lambda: first.step[0])
    second = background.start(context, "b", studies.quick, "another tab", "visitor")
    assert not second.finished.wait(0.2) and second.step[2] == background.WAITING
    first.cancel("one tab")
    assert second.finished.wait(60) and context.keep("b", pytest.fail) == "done"


def test_a_refusal_is_remembered(context, in_threads):
    assert background.start(context, "key", studies.refusing, "tab", "visitor").finished.wait(60)
    with pytest.raises(CrrLensError, match="Add `bids`"):
        context.keep("key", pytest.fail)


def page(context):
    import streamlit as st

    from crrlens_app.frame.long_work import study
    from crrlens_app.frame.run_state import start_run
    from tests.app.frame import studies

    start_run({})
    st.text(study(studies.quick, context, button="Go"))


def test_a_study_waits_for_its_button_and_then_shows_at_once_to_all(context, in_threads, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # Streamlit replaces it
    app = AppTest.from_function(page, args=[context], default_timeout=60).run()
    assert app.text[0].value == "None"
    assert app.button(key="run-study").click().run().text[0].value == "done"
    other = AppTest.from_function(page, args=[context], default_timeout=60).run()
    assert (other.text[0].value, len(other.button)) == ("done", 0)


@pytest.mark.parametrize("memory_mb", [4_000, 8_000, 16_000, 64_000])
def test_the_default_caps_fit_the_machine(memory_mb):
    one = Allowances.for_memory(memory_mb)
    assert 600 + one.cache_mb + one.workers * (one.study_mb + one.query_mb + 250) < 0.8 * memory_mb


@pytest.mark.parametrize("setting", ["2GB", "-1", "0", "1.5"])
def test_a_bad_setting_is_named(monkeypatch, setting):
    monkeypatch.setenv("CRRLENS_QUERY_MB", setting)
    with pytest.raises(CrrLensError, match="CRRLENS_QUERY_MB"):
        allowances()


@pytest.mark.browser
def test_a_study_and_a_query_are_cancelled_from_the_page_which_answers_meanwhile(visit, sample_server):
    server = psutil.Process(sample_server.process.pid)

    def cancel(visitor, words):
        until(server.children)
        visitor.page.get_by_role("button", name="Cancel").click()
        visitor.page.get_by_text(words).wait_for()
        until(lambda: not server.children())
        visitor.wait()

    app = visit(sample_server, "policy-lab", study="reform", shade="1")
    app.page.locator(".st-key-run-study button").first.click()
    app.page.get_by_role("button", name="Cancel").wait_for()
    app.page.get_by_text("Annual release", exact=True).click()
    app.page.get_by_role("button", name="Cancel").wait_for(state="detached")
    app.wait().page.get_by_text("The 2019 changes", exact=True).click()
    cancel(app, "It was cancelled.")

    app.open("data", part="sql").page.get_by_label("Query").fill(
        "SELECT max(hash(range)) FROM range(1e13::BIGINT)"
    )
    app.page.get_by_role("button", name="Run", exact=True).click()
    cancel(app, "The query was cancelled.")
    assert "Traceback" not in sample_server.log
