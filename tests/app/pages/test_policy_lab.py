"""The studies that the browser journey leaves out, each started from its button."""

import pytest

from crrlens_app.pages import PAGES
from tests.app.cases import LEVELS
from tests.app.headless import open_page
from tests.app.pages.test_every_page import check

PAGE = next(page for page in PAGES if page.name == "policy-lab")


def run_study(study):
    screen = open_page(PAGE.name, study=study, period="2018-07")
    assert screen.charts
    assert "Bids are held fixed" in screen.text
    screen.app.button(key="run-study").click()
    check(screen.run(), PAGE)
    assert "Bids are held fixed" in screen.text
    assert "run-study" not in [button.key for button in screen.run().app.button]
    return screen


def test_a_higher_annual_release_allocates_more():
    allocated = run_study("release").charts[-1]["data"][0]["y"]
    assert allocated == sorted(allocated)
    assert allocated[0] < allocated[-1]


def test_the_shapley_shares_lead_from_the_old_rules_to_the_new():
    screen = run_study("reform")
    before, *shares, after = screen.charts[0]["data"][0]["x"]
    assert len(shares) == 3
    assert before + sum(shares) == pytest.approx(after)
    assert list(screen.tables[0]["Auction shortfall ($)"].iloc[[0, -1]]) == [round(before), round(after)]


@pytest.mark.parametrize("study", ["designs", "release", "reform"])
def test_without_bids_a_study_says_what_to_add(study):
    screen = open_page(PAGE.name, LEVELS["one hour"](), study=study)
    assert all(word in screen.notices[0] for word in ("`bids`", "`branches`", "PUB_CRR_BID"))


def test_it_opens_on_a_finished_comparison():
    screen = open_page(PAGE.name, LEVELS["one hour"]())
    assert screen.titles[0].startswith(
        "Full funding would pay holders $3.0k more"
    )  # the filing's sixth example
    assert "run-study" not in [button.key for button in screen.app.button]
