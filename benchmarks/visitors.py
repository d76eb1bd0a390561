"""Ten visitors at once on the sample, each in a browser profile of their own: `python -m benchmarks.visitors`.

One runs a query that would take 20 GB, one a study, three upload a book of their own, and five tour the pages.
Memory is the sum over the server and its workers, read every 20 ms. The browser runs on the same machine, so
the times include its share of the processor.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from itertools import count
from statistics import median
from typing import Any

import psutil

from crrlens.sql import LIBRARIES_MB
from crrlens_app.pages import PAGES

SETTINGS_MB = {"CRRLENS_CACHE_MB": 500, "CRRLENS_QUERY_MB": 500, "CRRLENS_STUDY_MB": 1_000}
SERVER_MB = 800  # Python, the libraries, and the working memory of the pages being drawn
BOUND_MB = SERVER_MB + sum(SETTINGS_MB.values()) + LIBRARIES_MB
HEAVY_QUERY = "SELECT repeat('x', 200_000) || range FROM range(100_000)"
BOOKS = {"Uniqua": 10, "Solitaire": 20, "Onlyone": 30}  # each uploader's own holder, and its MW
COMMON = "Everyman"  # a holder of 1 MW in every book
TOURISTS, ROUNDS = 5, 5
_PAYMENT_USD_PER_MW = 416 * 5  # January's on-peak hours, at $5/MWh
_HAS_FINISHED = """runs => window.finishedRuns > runs
    && !document.querySelector('[class*=st-key-cancel-work]')
    && !!document.querySelector('[data-testid=stApp][data-test-script-state=notRunning]')"""


@dataclass
class Tally:
    peak_mb: float = 0.0
    server_peak_mb: float = 0.0
    page_seconds: list[float] = field(default_factory=list)
    pages_during_study: int = 0
    refusals: int = 0
    faults: list[str] = field(default_factory=list)


@contextmanager
def watching_memory(pid: int, found: Tally) -> Iterator[None]:
    server, stop = psutil.Process(pid), threading.Event()

    def watch() -> None:
        workers: list[psutil.Process] = []
        for tick in count():
            if stop.wait(0.02):
                return
            with suppress(psutil.Error):
                if tick % 5 == 0 or not all(worker.is_running() for worker in workers):
                    workers = server.children()
                own, *others = (one.memory_info().rss / 1e6 for one in (server, *workers))
                found.server_peak_mb = max(found.server_peak_mb, own)
                found.peak_mb = max(found.peak_mb, own + sum(others))

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def begin(visitor: Any, click: Callable[[], object]) -> tuple[Any, int, float]:
    runs, started = visitor.page.evaluate("window.finishedRuns"), time.perf_counter()
    click()
    return visitor, runs, started


def finish(begun: list[tuple[Any, int, float]]) -> list[float]:
    """How long each page took. All are watched together, so that one's time does not include another's."""
    seconds, waiting, deadline = [], list(begun), time.perf_counter() + 600
    while waiting and time.perf_counter() < deadline:
        for visitor, runs, started in list(waiting):
            if visitor.page.evaluate(_HAS_FINISHED, runs):
                seconds.append(time.perf_counter() - started)
                waiting.remove((visitor, runs, started))
        time.sleep(0.05)
    for visitor, runs, _ in begun:
        visitor.wait(runs)  # which fails on any fault that the page shows
    return seconds


def next_link(visitor: Any, step: int) -> Any:
    """One of the open group's other pages, or now and then another group."""
    row = "groups" if step % 3 == 0 else "group-pages"
    links = visitor.page.locator(f'.st-key-{row} [class*="st-key-shut-"] a').filter(has_not_text="Policy")
    return links.nth(step % links.count())


def drive(open_visitor: Callable[..., Any], found: Tally) -> None:
    files = import_module("tests.app.pages.uploads")
    querier = open_visitor("data", part="sql")
    student = open_visitor("policy-lab", study="designs")
    owners = {holder: open_visitor("data") for holder in BOOKS}
    tourists = [open_visitor(PAGES[n].name) for n in range(TOURISTS)]
    querier.page.get_by_label("Query").fill(HEAVY_QUERY)
    for holder, owner in owners.items():
        book = files.holdings((holder, BOOKS[holder], "ON"), (COMMON, 1, "ON"))
        files.choose_files(owner, {"book.csv": book} | files.market_files())

    study = begin(student, student.page.locator(".st-key-run-study button").first.click)
    for owner in owners.values():
        owner.page.get_by_role("button", name="Load files").click()
    for owner in owners.values():
        files.wait_for(owner, "Read 3 files.")
    for turn in range(ROUNDS):
        query = begin(querier, querier.page.get_by_role("button", name="Run", exact=True).click)
        touring = enumerate([*tourists, *owners.values()], turn)
        seconds = finish([begin(one, next_link(one, step).click) for step, one in touring])
        found.page_seconds += seconds
        if not student.page.evaluate(_HAS_FINISHED, study[1]):
            found.pages_during_study += len(seconds)
        finish([query])
        found.refusals += "the query was stopped at its limit" in querier.text
        for visitor in (querier, student, *tourists, *owners.values()):
            content = visitor.page.content()
            seen = [holder for holder in BOOKS if holder in content and owners[holder] is not visitor]
            found.faults += [f"{visitor.page.url} shows {holder}" for holder in seen]
    finish([study])
    if student.page.locator(".st-key-run-study").count():
        found.faults.append("The study did not finish.")
    for holder, owner in owners.items():
        owner.open("participants", case=owner.choices["case"])
        paid = {row["Holder"]: float(row["Payment ($)"]) for row in owner.download("holders")}
        if paid != {holder: BOOKS[holder] * _PAYMENT_USD_PER_MW, COMMON: _PAYMENT_USD_PER_MW}:
            found.faults.append(f"{holder}'s owner sees {paid}")


def main() -> int:
    harness, found = import_module("tests.app.browser"), Tally()  # untyped, like all the tests
    with (
        harness.Server("--allow", "sql", env=SETTINGS_MB) as server,
        watching_memory(server.process.pid, found),
        harness.open_browser() as browser,
    ):
        drive(lambda page, **choices: harness.Visitor(browser, server).open(page, **choices), found)
        if "Traceback" in server.log:
            found.faults.append(server.log)
    seconds = found.page_seconds
    checks = {
        f"Peak memory {found.peak_mb:,.0f} MB, the server's own {found.server_peak_mb:,.0f} MB "
        f"(at most {BOUND_MB:,})": found.peak_mb <= BOUND_MB,
        f"Heavy queries refused: {found.refusals} of {ROUNDS}": found.refusals == ROUNDS,
        f"Pages drawn while the study ran: {found.pages_during_study}": found.pages_during_study > 0,
        f"Faults, or another's data: {len(found.faults)}": not found.faults,
    }
    print(
        f"{len(seconds)} pages, eight at a time: median {median(seconds):.1f} s, slowest {max(seconds):.1f} s"
    )
    for words, passed in checks.items():
        print(f"{words:72}{'pass' if passed else 'FAIL'}")
    for fault in found.faults:
        print(fault)
    return int(not all(checks.values()))


if __name__ == "__main__":
    sys.exit(main())
