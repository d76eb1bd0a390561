"""Times what a user of the dashboard waits for, in Chromium: `python -m benchmarks.dashboard [CASE]`.

The start runs from the command until the first chart is drawn, in a browser that is open but has an empty cache. A
click runs until the script has finished and every chart is drawn. The clicks begin when the server has gone quiet,
as it does while the first page is read. Each page and filter is timed the first time that it is asked for.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from benchmarks.processes import best_of, run_command
from benchmarks.table import Verdict, report, row
from crrlens.readers import load
from crrlens.tables import Case
from crrlens_app.charts import value_label
from crrlens_app.cli.serve import streamlit_flags
from crrlens_app.frame.warm_up import FIRST_VISIT_S, SWITCH_VARIABLE
from crrlens_app.pages import PAGES

START_S, CLICK_S, LARGE_CLICK_S, BRIEFING_S, SILENT_S = 4.0, 0.5, 1.5, 4.0, 2.0
PATIENCE_S = 3600
_FIRST_CHART = "document.querySelector('.js-plotly-plot .main-svg')"
_WATCH_PROGRESS = """() => setInterval(() => {
    const words = getComputedStyle(document.querySelector('[data-testid=stApp]'), '::after');
    window.sawProgress ||= !!document.querySelector('[data-testid=stProgress], [data-testid=stSpinner]')
        || words.content !== 'none' && words.visibility === 'visible';
}, 200)"""


@dataclass(frozen=True)
class Wait:
    """Processor times tell what limits a wait, also on a busy machine. `is_silent`: no progress was shown."""

    name: str
    seconds: float
    server_cpu_s: float
    browser_cpu_s: float
    is_silent: bool

    def __str__(self) -> str:
        return (
            f"      {self.name:38}{self.seconds:6.2f} s  CPU: server {self.server_cpu_s:5.2f}, browser "
            f"{self.browser_cpu_s:5.2f}{'  no sign of progress' if self.is_silent else ''}"
        )


def cpu_seconds(processes: Iterable[psutil.Process]) -> float:
    total = 0.0
    for process in processes:
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])  # its own, and that of children that have ended
    return total


def family_cpu_seconds() -> tuple[float, float]:
    """Of the servers with their workers, and of the browser."""
    family = psutil.Process().children(recursive=True)
    names = {}
    for process in family:
        with suppress(psutil.Error):
            names[process] = process.name().lower()
    servers = cpu_seconds(one for one, name in names.items() if "python" in name)
    return servers, cpu_seconds(one for one, name in names.items() if "chrom" in name)


def timed(name: str, action: Callable[[], object], page: Any = None) -> Wait:
    if page:
        page.evaluate("window.sawProgress = false")
    before, start = family_cpu_seconds(), time.perf_counter()
    action()
    seconds, after = time.perf_counter() - start, family_cpu_seconds()
    is_silent = bool(page) and seconds > SILENT_S and not page.evaluate("window.sawProgress")
    wait = Wait(name, seconds, after[0] - before[0], after[1] - before[1], is_silent)
    print(wait, flush=True)
    return wait


def clicks(app: Any, case: Case) -> Iterator[tuple[str, Callable[[], None]]]:
    """Every page in turn; then two filters; then every page again under those; then a third filter."""
    tour = [page.title for page in (*PAGES[1:], PAGES[0])]
    yield from ((f"Page: {title}", app.prepare_go(title)) for title in tour)
    if len(case.months) > 1:
        yield "Filter: period", app.prepare_pick("From", value_label(case.months[len(case.months) // 2]))
    yield "Filter: time of use", app.prepare_pick("Time of use", value_label(case.calendar.names[0]))
    app.close_list()
    yield from ((f"Filtered page: {title}", app.prepare_go(title)) for title in tour)
    yield "Filter: holder", app.prepare_pick("Holder", case.table("crrs")["holder"].mode()[0])


def start(stack: ExitStack, app: Any) -> None:
    stack.enter_context(app.server)
    app.page.goto(app.server.url, wait_until="commit")
    app.page.wait_for_function(_FIRST_CHART, polling=25, timeout=1000 * PATIENCE_S)


def bare_server(harness: Any, folder: Path) -> Any:
    """What Streamlit and Plotly alone take on this machine: a page of one small chart."""
    script = folder / "bare.py"
    script.write_text('import streamlit\nstreamlit.plotly_chart({"data": [{"type": "bar", "y": [1]}]})\n')
    own = {"server.port": "{port}", "server.headless": True, "logger.hideWelcomeMessage": True}
    return harness.Server(command=[sys.executable, "-m", "streamlit", "run", script, *streamlit_flags(own)])


def wait_until_quiet() -> None:
    time.sleep(FIRST_VISIT_S)
    used = 0.0
    while (now := family_cpu_seconds()[0]) - used > 0.05:
        used = now
        time.sleep(2)


def click_rows(waits: list[Wait], case_name: str, most_s: float) -> Iterator[Verdict]:
    times = [one.seconds for one in waits]
    within = sum(seconds <= most_s for seconds in times)
    measured = f"median {median(times):.2f} s, slowest {max(times):.2f} s; {within} of {len(times)} in time"
    yield row(within == len(times), f"A click on {case_name}", measured, f"{most_s:g} s")
    slow, silent = sum(seconds > SILENT_S for seconds in times), sum(one.is_silent for one in waits)
    work = f"Clicks on {case_name} that take over {SILENT_S:g} s and show no progress"
    yield row(not silent, work, f"{silent} of {slow}", "none")


def start_rows(bare: Wait, first: Wait, again: Wait) -> Iterator[Verdict]:
    work, target = "`crrlens` to the sample's first charts", f"{START_S:g} s"
    measured = f"{again.seconds:.1f} s; a bare Streamlit chart takes {bare.seconds:.1f} s"
    yield row(again.seconds <= START_S, work, measured, target)
    yield row(first.seconds <= START_S, f"{work}, with no month kept", f"{first.seconds:.1f} s", target)


def briefing_rows(folder: Path) -> Iterator[Verdict]:
    """The whole command that writes the sample's deck."""
    write = partial(run_command, "report", "--output", folder / "market.pptx")
    runs = {
        "The standard briefing": best_of(partial(write, environment={"CRRLENS_HOME": str(folder / "home")})),
        "The standard briefing, with no month kept": write(),
    }
    for work, run in runs.items():
        yield row(run.seconds <= BRIEFING_S, work, str(run), f"{BRIEFING_S:g} s")


def main(paths: list[Path]) -> int:
    harness, case = import_module("tests.app.browser"), load(*paths)  # untyped, like all the tests
    with tempfile.TemporaryDirectory(prefix="crrlens-bench-") as scratch:
        settings = {"CRRLENS_HOME": Path(scratch, "home"), SWITCH_VARIABLE: None}
        own = harness.Server(*paths, env=settings, patience_s=PATIENCE_S)
        servers = {"Start, with no month kept": own}
        if not paths:
            servers = {
                "Start of bare Streamlit": bare_server(harness, Path(scratch)),
                **servers,
                "Start": own,
            }
        starts = []
        with harness.open_browser() as browser, ExitStack() as stack:
            for name, server in servers.items():
                stack.close()
                app = harness.Visitor(browser, server)
                stack.callback(app.close)
                starts.append(timed(name, partial(start, stack, app)))
            app.wait().page.evaluate(_WATCH_PROGRESS)
            wait_until_quiet()
            waits = [timed(name, click, app.page) for name, click in clicks(app, case)]
        if paths:
            return report(click_rows(waits, "a large year", LARGE_CLICK_S))
        rows = [*start_rows(*starts), *click_rows(waits, "the sample", CLICK_S)]
        return report(rows) + report(briefing_rows(Path(scratch)))


if __name__ == "__main__":
    sys.exit(min(1, main([Path(path).resolve() for path in sys.argv[1:]])))
