"""In a real browser: every route of a release opens, and a click on the grid opens its constraint."""

import json
from pathlib import Path

import pytest

from crrlens_app.pages import PAGES
from tests.app.browser import Server

pytestmark = pytest.mark.browser

LINE = "11111_ALDER   _500_22222_BIRCH   _500_BR_1 _1"
CONSTRAINTS = f"""interval_start,constraint_id,contingency,shadow_price_usd_per_mwh
2025-01-06T12:00:00-08:00,{LINE},LOSS OF X,20
2025-01-06T12:00:00-08:00,22222_BIRCH   _230_33333_CEDAR   _230_BR_1 _1,Base Case,4
"""


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    path = tmp_path_factory.mktemp("case") / "constraints.csv"
    path.write_text(CONSTRAINTS)
    with Server(path) as server:
        yield server


def test_every_route_of_a_release_opens_its_page_without_a_dialog(visit, server):
    interface = json.loads((Path(__file__).parents[2] / "public_interface.json").read_text())
    questions = {page.name: page.question for page in PAGES}
    app = visit(server)
    for route in interface["routes"]:
        app.open(route)
        assert app.page.locator(".lens-question").inner_text() == questions[route]
        assert not app.page.get_by_role("dialog").count()


def test_a_click_on_the_grid_opens_the_constraint(visit, server):
    app = visit(server, "constraints")
    app.click_point("places", 0)
    assert app.choices == {"constraint": [LINE], "contingency": ["LOSS OF X"]}
    assert "Alder-Birch 500 kV line 1" in app.card("hour_map").inner_text()
