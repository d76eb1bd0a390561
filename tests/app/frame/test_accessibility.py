"""Contrast, labels and the keyboard, on every page that the menu has."""

import pytest

from tests.app.accessibility import out_of_reach, tour, violations

pytestmark = pytest.mark.browser

FAULTY = """document.querySelector(".st-key-work").insertAdjacentHTML("afterbegin",
    '<p style="color: #ccc">Faint</p><input id="nameless"><button id="skipped" tabindex="-1">Go</button>')"""


def test_every_page_is_opened_by_keyboard_and_passes_the_check(visit, sample_server):
    app = visit(sample_server, period="2019-03")
    found = {page.name: violations(app) + out_of_reach(app) for page in tour(app)}
    assert {name: faults for name, faults in found.items() if faults} == {}

    app.page.evaluate(FAULTY)
    assert {fault.partition(":")[0] for fault in violations(app)} == {"color-contrast", "label"}
    assert ['id="skipped"' in fault for fault in out_of_reach(app)] == [True]
