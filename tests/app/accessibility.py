"""axe-core and the Tab key on a page.

`python -m tests.app.accessibility [PAGE...]` checks each page of the menu with its tabs, and in the dark theme.
"""

import sys

from axe_playwright_python.sync_playwright import Axe

from crrlens_app.pages import PAGES
from tests.app.browser import Server, Visitor, open_browser

_STANDARDS = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"]
_TABS_AT_ONCE = 20

_CONTROLS = """() => [...document.querySelectorAll('a[href], button, input, textarea, [tabindex="0"]')].filter(
    one => !one.disabled && one.checkVisibility() && !one.closest('.st-key-unseen, [data-testid=stElementToolbar]'))"""
_WATCH_FOCUS = """() => {
    window.focused = new Set();
    document.addEventListener("focusin", event => window.focused.add(event.target));
    document.activeElement.blur();
}"""
# Tab stops once in a group of choices or in a widget, and the arrow keys do the rest.
_UNREACHED = f"""() => ({_CONTROLS})().filter(one => {{
    const group = one.closest(
        '[role=radiogroup], [role=toolbar], [data-testid=stButtonGroup], [data-testid=stSelectbox], ' +
        '[data-testid=stMultiSelect], [data-testid=stDataFrame], [data-testid=stNumberInput], ' +
        '[data-testid=stFileUploader], [data-testid=stDateInput]') ?? one;
    return ![...window.focused].some(reached => group.contains(reached));
}}).map(one => one.outerHTML.slice(0, 200))"""


def violations(visitor):
    """What fails WCAG 2.1 AA, which includes contrast and labels."""
    found = Axe().run(visitor.page, options={"runOnly": _STANDARDS, "resultTypes": ["violations"]})
    return [
        f"{rule['id']}: {node['html'][:200]} {node['failureSummary'].splitlines()[1].strip()}"
        for rule in found.response["violations"]
        for node in rule["nodes"]
    ]


def out_of_reach(visitor):
    """The controls that the Tab key does not come to. A trap would leave all that follow it."""
    page = visitor.page
    page.evaluate(_WATCH_FOCUS)
    reached = -1
    while (left := page.evaluate(_UNREACHED)) and reached < (reached := page.evaluate("window.focused.size")):
        for _ in range(_TABS_AT_ONCE):
            page.keyboard.press("Tab")
    return [f"keyboard: {one}" for one in left]


def tour(visitor, pages=PAGES):
    """Opens each page from the menu by keyboard, and gives it. The first, which is open already, comes last."""
    for page in (*pages[1:], pages[0]):
        link = visitor.menu_link(page.title)
        with visitor.rerun():
            link.press("Enter")
        assert visitor.name == page.name
        yield page


def _tabs(visitor):
    """Opens each tab of the page's first row of them, and gives its label."""
    tabs = visitor.page.locator(".st-key-work [data-testid=stButtonGroup]").first.locator("button")
    yield ""
    for place in range(1, tabs.count()):
        label = tabs.nth(place).inner_text()
        with visitor.rerun():
            tabs.nth(place).press("Space")
        yield f" > {label}"


def _check(pages):
    count = 0
    with open_browser() as chromium, Server() as server:
        for dark in (False, True):
            visitor = Visitor(chromium, server, dark=dark).open(pages[0].name, period="2019-02..2019-03")
            for page in tour(visitor, pages):
                for tab in [""] if dark else _tabs(visitor):
                    faults = violations(visitor) + ([] if dark else out_of_reach(visitor))
                    count += len(faults)
                    theme = "dark" if dark else "light"
                    print(f"{page.title}{tab}, {theme}: {len(faults)}", *faults, sep="\n  ", flush=True)
            visitor.close()
    return int(count > 0)


if __name__ == "__main__":
    sys.exit(_check([page for page in PAGES if page.name in (sys.argv[1:] or [page.name])]))
