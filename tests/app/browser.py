"""The dashboard in a real browser. Its fixtures reach every test under tests/app through conftest.py.

    @pytest.mark.browser
    def test_something(visit, sample_server):
        app = visit(sample_server, "constraints", period="2019-03")
        app.click_point("ranking", 0)
        assert app.figures()["Deficit"] == money(expected)

`serve(*arguments, env=...)` starts another server. Each `visit` is a new tab, and with `stranger=True`
another browser. Exhibits are found by their `name`. `python -m tests.app.browser FOLDER PAGE...` takes screenshots.
"""

import csv
import io
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import sync_playwright

CHROMIUM_VARIABLE = "CRRLENS_CHROMIUM"
PATIENCE_S = 120
_NAMES = (
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "chrome",
)
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--font-render-hinting=none",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# A test's page lives for seconds, too short to repay optimising its scripts or collecting their garbage.
_SHORT_LIVED = "--js-flags=--no-turbofan --no-maglev --min-semi-space-size=64 --max-semi-space-size=64"

# The frame numbers the runs that finish, so a wait cannot mistake the page before a click for the page after it.
_COUNT_RUNS = """Object.defineProperty(window, "finishedRuns", {
    get: () => Number([...document.querySelectorAll(".lens-run")].at(-1)?.textContent ?? 0)
})"""
_IDLE = """runs => document.querySelector('[data-testid=stException]') || window.finishedRuns > runs
    && document.querySelector('[data-testid=stApp][data-test-script-state=notRunning]')
    && !document.querySelector('[data-stale=true], [data-testid=stSkeleton]')
    && [...document.querySelectorAll('[data-testid=stPlotlyChart]')].every(
        chart => chart.querySelector('.js-plotly-plot')?._fullLayout && chart.querySelector('.main-svg'))
"""
_STATE = """() => ({
    finishedRuns: window.finishedRuns,
    script: document.querySelector('[data-testid=stApp]')?.dataset.testScriptState,
    stale: document.querySelectorAll('[data-stale=true], [data-testid=stSkeleton]').length,
})"""
_PLACE_OF_POINT = """(plot, [row, trace]) => {
    const traces = plot._fullData.filter(one => one.customdata?.some(item => item?.[0] === row));
    const data = traces[trace], n = data.customdata.findIndex(item => item?.[0] === row);
    const {xaxis, yaxis} = plot._fullLayout, bar = plot.calcdata[data.index][n];
    const [x, y] = data.type !== "bar" ? [xaxis.d2p(data.x[n]), yaxis.d2p(data.y[n])]
        : data.orientation === "h" ? [xaxis.c2p((bar.s0 + bar.s1) / 2), yaxis.c2p((bar.p0 + bar.p1) / 2)]
        : [xaxis.c2p((bar.p0 + bar.p1) / 2), yaxis.c2p((bar.s0 + bar.s1) / 2)];
    const box = plot.getBoundingClientRect();
    return [box.left + xaxis._offset + x, box.top + yaxis._offset + y];
}"""


class NoChromium(Exception):
    pass


@contextmanager
def open_browser(*flags):
    """Chromium from the setting, from PATH, or Playwright's own."""
    with sync_playwright() as playwright:
        places = [os.environ.get(CHROMIUM_VARIABLE), *_NAMES, playwright.chromium.executable_path]
        path = next(filter(None, (shutil.which(place) for place in places if place)), None)
        if path is None:
            raise NoChromium(f"no Chromium: install it, or set {CHROMIUM_VARIABLE} to its path")
        browser = playwright.chromium.launch(executable_path=path, args=[*_FLAGS, *flags])
        try:
            yield browser
        finally:
            browser.close()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    """`crrlens serve` on a free port of 127.0.0.1, in a folder of its own. Use it in a `with`.

    `command` replaces `crrlens serve ...`, with `{port}` for the port. A variable set to `None` is removed.
    """

    def __init__(self, *arguments, env=None, cwd=None, command=None, patience_s=PATIENCE_S):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        serve = [
            sys.executable,
            "-m",
            "crrlens_app",
            "serve",
            "--no-browser",
            "--port",
            self.port,
            *arguments,
        ]
        self._command = [str(part).replace("{port}", str(self.port)) for part in command or serve]
        self._env, self._cwd, self._patience_s = env or {}, cwd, patience_s

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory(prefix="crrlens-server-")
        self.home, self._log = Path(self._folder.name) / "home", Path(self._folder.name) / "log"
        own = {"CRRLENS_HOME": self.home, "CRRLENS_OASIS_URL": "off", "CRRLENS_ALLOW": None}
        own["CRRLENS_WARM_UP"] = "off"
        env = {
            name: str(value)
            for name, value in {**os.environ, **own, **self._env}.items()
            if value is not None
        }
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                self._command,
                cwd=self._cwd or self._folder.name,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            self._wait_until_up()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._folder.cleanup()

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def _wait_until_up(self):
        deadline = time.monotonic() + self._patience_s
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.02)
        raise AssertionError(f"The server did not start:\n{self.log}")


def new_profile(browser, *, dark=False):
    """Cookies, storage and cache of its own."""
    profile = browser.new_context(
        viewport={"width": 1366, "height": 768}, color_scheme="dark" if dark else "light"
    )
    profile.set_default_timeout(PATIENCE_S * 1000)
    profile.add_init_script(_COUNT_RUNS)
    return profile


class Visitor:
    """One person's browser. Each action waits until the page is drawn, and fails if it shows a fault.

    `page` is Playwright's. `outside` lists the requests beyond 127.0.0.1, none of which can leave.
    """

    def __init__(self, browser, server, *, dark=False, profile=None):
        """With a `profile`, this is a new tab of a browser that has been here before, which loads faster."""
        self.server, self.outside = server, []
        self.context = profile or new_profile(browser, dark=dark)
        self.page = self.context.new_page()
        self.page.on("request", self._note_request)
        self.close = (self.page if profile else self.context).close

    def open(self, page="", **choices):
        """A page by its name, or a whole URL."""
        query = f"?{urlencode(choices, doseq=True)}" if choices else ""
        self.page.goto(page if "://" in page else f"{self.server.url}/{page}{query}", wait_until="commit")
        return self.wait()

    def wait(self, runs=0):
        try:
            self.page.wait_for_function(_IDLE, arg=runs, polling=25)
        except PlaywrightTimeout:
            state = self.page.evaluate(_STATE)
            raise AssertionError(f"{self.page.url} was not drawn after run {runs}: {state}") from None
        assert not self.page.get_by_text("Page not found").count()
        faults = self.page.locator(".lens-fault, [data-testid=stException]")
        assert not faults.count(), f"The page shows a fault:\n{self.server.log[-5000:]}"
        return self

    @contextmanager
    def rerun(self):
        """Around any action of your own that makes the script run."""
        runs = self.page.evaluate("window.finishedRuns")
        yield
        self.wait(runs)

    def go(self, title):
        """Click a page in the menu."""
        link = self.menu_link(title)
        with self.rerun():
            link.click()

    def prepare_go(self, title):
        """Find the link, and return the click on it, so that the click alone can be timed."""
        return self._click_on(self.menu_link(title))

    def menu_link(self, title):
        """Its group is opened first, unless the group's own link leads to it."""
        from crrlens_app.pages import PAGES

        group = next(page.group for page in PAGES if page.title == title)
        link = self.page.locator(".st-key-group-pages").get_by_role("link", name=title, exact=True)
        if link.count():
            return link
        to_group = self.page.locator(".st-key-groups").get_by_role("link", name=group.value, exact=True)
        if next(page.title for page in PAGES if page.group is group) == title:
            return to_group
        with self.rerun():
            to_group.click()
        return link

    def _click_on(self, target):
        target.hover()
        runs = self.page.evaluate("window.finishedRuns")

        def click():
            self.page.mouse.down()
            self.page.mouse.up()
            self.wait(runs)

        return click

    def press(self, label):
        """Click a button, tab, switch or link by its text."""
        things = "button, a, [data-testid=stCheckbox] label, [data-testid=stToggle] label"
        things = self.page.locator(things).filter(has=self.page.get_by_text(label, exact=True), visible=True)
        with self.rerun():
            things.last.click()

    def pick(self, label, option):
        """Choose an option of a select box or a multiple choice."""
        target = self._option(label, option)
        with self.rerun():
            target.click()
        self.close_list()

    def prepare_pick(self, label, option):
        """As `prepare_go`, for an option. Call `close_list` afterwards."""
        return self._click_on(self._option(label, option))

    def close_list(self):
        """A multiple choice stays open. On a closed select box, Escape would clear it."""
        if self.page.get_by_role("option").first.is_visible():
            self.page.keyboard.press("Escape")

    def _option(self, label, option):
        boxes = self.page.locator("[data-testid=stSelectbox], [data-testid=stMultiSelect]")
        named = self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True)
        field = boxes.filter(has=named).last.locator("input")
        field.click()
        field.fill(option)
        return self.page.get_by_role("option", name=option, exact=True)

    def card(self, name):
        return self.page.locator(f".st-key-card-{name}")

    def title(self, name):
        return self.card(name).locator(".lens-title").inner_text()

    def click_point(self, name, row, trace=0):
        """Click the bar or point of a row of the exhibit's data, as `download` lists them."""
        plot = self.card(name).locator(".js-plotly-plot")
        plot.evaluate("plot => plot.scrollIntoView({block: 'center'})")
        x, y = plot.evaluate(_PLACE_OF_POINT, [int(row), trace])
        self.page.mouse.move(x, y)
        plot.locator(".hovertext").first.wait_for(state="attached")
        with self.rerun():
            self.page.mouse.click(x, y)

    def click_row(self, name, row):
        """Click one of the rows in sight of a table."""
        grid = self.card(name).get_by_test_id("stDataFrame")
        grid.locator("td").first.wait_for(state="attached")
        grid.evaluate("grid => grid.scrollIntoView({block: 'center'})")
        place = {"x": 30, "y": 33 + 32 * row + 16}
        grid.hover(position=place)
        with self.rerun():
            grid.click(position=place, delay=50)

    def figures(self):
        """The headline figures as they read, by label."""
        return {
            _plain(one.get_by_test_id("stMetricLabel").inner_text()): _plain(
                one.get_by_test_id("stMetricValue").inner_text()
            )
            for one in self.page.get_by_test_id("stMetric").all()
        }

    def plotted(self, name):
        """What a chart draws: the values of each series, by its label."""
        script = """plot => Object.fromEntries(
            plot._fullData.map(one => [one.name, [...one[one.orientation === "h" ? "x" : "y"]]]))"""
        return self.card(name).locator(".js-plotly-plot").evaluate(script)

    def download(self, name):
        """An exhibit's CSV, as dictionaries of text."""
        with self.page.expect_download() as waiting:
            self.page.locator(f".st-key-download-{name} button").filter(visible=True).click()
        text = Path(waiting.value.path()).read_text(encoding="utf-8-sig")
        return list(csv.DictReader(io.StringIO(text)))

    @property
    def text(self):
        return _plain(self.page.locator("body").inner_text())

    @property
    def name(self):
        """The name of the open page."""
        return urlsplit(self.page.url).path.strip("/") or "overview"

    @property
    def choices(self):
        return parse_qs(urlsplit(self.page.url).query)

    def screenshot(self, path, *, full=False):
        size = self.page.viewport_size
        if full:
            height = self.page.get_by_test_id("stMain").evaluate("main => main.scrollHeight")
            self.page.set_viewport_size({**size, "height": height})
        self.page.mouse.move(0, 0)
        self.page.wait_for_timeout(700)
        self.page.screenshot(path=path)
        self.page.set_viewport_size(size)

    def _note_request(self, request):
        url = urlsplit(request.url)
        if url.scheme not in ("data", "blob") and url.hostname != "127.0.0.1":
            self.outside.append(request.url)


def _plain(text):
    return text.replace("\N{WORD JOINER}", "").strip()


@pytest.fixture(scope="session")
def browser():
    with ExitStack() as stack:
        try:
            yield stack.enter_context(open_browser(_SHORT_LIVED))
        except NoChromium as reason:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(str(reason))


@pytest.fixture(scope="session")
def sample_server(browser):
    with Server() as server:
        yield server


@pytest.fixture
def serve(browser):
    with ExitStack() as stack:
        yield lambda *arguments, **settings: stack.enter_context(Server(*arguments, **settings))


@pytest.fixture(scope="session")
def profile(browser):
    return new_profile(browser)


@pytest.fixture
def visit(browser, profile):
    visitors = []
    profile.clear_cookies()

    def open_page(server, page="", *, stranger=False, **choices):
        visitors.append(Visitor(browser, server, profile=None if stranger else profile))
        return visitors[-1].open(page, **choices)

    yield open_page
    for visitor in visitors:
        visitor.close()
    assert [url for visitor in visitors for url in visitor.outside] == []


def _take_screenshots():
    import argparse

    parser = argparse.ArgumentParser(
        description="Screenshots of pages, such as 'constraints?period=2019-03'."
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("pages", nargs="+")
    parser.add_argument("--case", nargs="*", type=Path, default=[])
    parser.add_argument("--dark", action="store_true")
    parser.add_argument("--full", action="store_true", help="the whole length, not just the first screen")
    asked = parser.parse_args()
    with open_browser() as chromium, Server(*(path.resolve() for path in asked.case)) as server:
        visitor = Visitor(chromium, server, dark=asked.dark)
        for page in asked.pages:
            name, _, query = page.partition("?")
            path = asked.folder / (re.sub(r"\W+", "-", page)[:80] + ("-dark" if asked.dark else "") + ".png")
            visitor.open(name, **parse_qs(query)).screenshot(path, full=asked.full)
            print(path)


if __name__ == "__main__":
    _take_screenshots()
