"""Every tab of the pages on auctions, sales and paths, at every level of data."""

import pytest

from crrlens_app.pages import PAGES
from tests.app.cases import LEVELS, example
from tests.app.headless import open_page
from tests.app.pages.test_every_page import check

TABS = {
    "efficiency": ["constraint", "holder", "product", "path", "volume"],
    "arbitrage": ["month", "path", "constraint"],
    "lse-sales": ["path", "constraint"],
    "paths": ["constraint", "hour", "offer", "ranking"],
}
CASES = {**LEVELS, "one day of trades": lambda: example("efficiency-sales")}
PAGE = {page.name: page for page in PAGES}


@pytest.mark.parametrize("page", TABS)
@pytest.mark.parametrize("level", [level for level in CASES if level != "holdings with prices"])
def test_each_tab_shows_a_result_or_says_what_to_add(page, level):
    screen = open_page(page, None if level == "sample" else CASES[level]())
    for tab in TABS[page]:
        screen.app.query_params["by"] = tab
        check(screen.run(), PAGE[page])
        assert screen.titles or screen.notices
        assert not [notice for notice in screen.notices if notice.startswith("Nothing to show")]
        if level == "sample":
            assert screen.titles
            assert not screen.notices
