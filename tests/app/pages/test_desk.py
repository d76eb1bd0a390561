"""The LSE desk: its steps on a small market, its briefing, and a browser's way from a sheet to an offer file."""

import json
from pathlib import Path

import pandas as pd
import pytest

from crrlens.readers import load
from crrlens_app.exports import export, saved, standard
from crrlens_app.pages import PAGES
from crrlens_app.pages.desk.views import cover
from crrlens_app.pages.desk.views.proposal import Proposal
from crrlens_app.views.context import Context
from tests.app.exports import reading
from tests.app.headless import open_page
from tests.app.pages.test_every_page import check
from tests.app.pages.uploads import NP15, SP15, holdings, market_files, upload
from tests.engine.desk.markets import HOLDINGS, auction, prices, schedule, town
from tests.engine.settlement.markets import crr

PAGE = next(page for page in PAGES if page.name == "desk")


@pytest.fixture(scope="module")
def case():
    statement = {
        "holder": "Town",
        "start_date": "2025-01-01",
        "end_date": "2025-01-31",
        "statement_usd": 24_000,
    }
    return town(
        prices=prices("2024-08"),
        holder_schedules=schedule(),
        auction_prices=auction("2025-01", 1000),
        statements=pd.DataFrame([statement]),
    )


@pytest.mark.parametrize(
    ("step", "figures"),
    [
        ("offers", {"Held": "30 MW", "Offered": "15 MW", "Sells at recent prices": "15 MW"}),
        ("record", {"Always hold": "$25.0k", "Always sell": "$30.0k", "Following the advice": "$30.0k"}),
        ("hedge", {"Congestion bill": "$59.5k", "Unhedged": "$34.6k"}),
        ("value", {"Expected in Mar 2025": "$25.0k", "Bad month": "$23.0k"}),  # September has 384 hours
        ("briefing", {}),
        ("statement", {"Difference": "-$960"}),
    ],
)
def test_each_step(case, step, figures):
    screen = open_page("desk", case, step=step)
    check(screen, PAGE)
    assert {label: screen.figures.get(label) for label in figures} == figures


def test_a_bill_that_is_only_the_crrs_own_payment_is_not_shown():
    screen = open_page("desk", town(HOLDINGS[:1], prices=prices("2025-01")), step="hedge")
    check(screen, PAGE)
    assert not screen.figures and "holder_schedules" in screen.notices[0]
    assert (
        "on an assumed bill, the sale takes what is unhedged from $0 to $20.8k" in screen.titles[0]
    )  # 25 x 832


def test_value_is_compared_on_the_paths_with_both_figures():
    march = {"start_date": "2025-03-01", "end_date": "2025-03-31"}
    crrs = [crr(ends, "Town", ends, 10, origin="allocation", **march) for ends in ("AB", "AC")]
    nodal = auction("2025-01", 800)
    nodal = pd.concat([nodal, nodal.tail(1).assign(node="C")])
    context = Context(town(crrs, prices=prices("2025-01"), auction_prices=nodal))
    title = cover.open_value(context, Proposal("Town", "2025-03")).title
    assert "should pay $8.3k; like for like, auction prices are $320 lower" in title  # 10 x (832 - 800)


def test_a_link_to_a_sellers_offer_price_leads_to_the_path(case):
    screen = open_page("lse-sales", case, by="offer", path="A \N{RIGHTWARDS ARROW} B", lse="Town")
    assert screen.figures["Break-even offer"] == "$832/MW"


def test_edits_that_do_not_fit_are_dropped_and_said(case):
    screen = open_page("desk", case, edit=json.dumps(["A", "B", "ON", "obligation", "0@5; 99@6"]))
    assert screen.figures["Offered"] == "15 MW" and "do not fit" in screen.notices[0]


@pytest.mark.parametrize("masked", [False, True])
def test_the_risk_committees_briefing(case, masked):
    context = Context(case, masked=masked)
    briefing = standard.risk_committee(context, standard.desk_holder(context))
    text = reading.all_text(export(briefing, ".pptx"))
    assert "we propose to offer 15 MW of the 30 MW held" in text
    assert "from $34.6k to $47.0k" in text  # 59,520 less 30 and 15 MW at 832
    assert ("Town" in text) != masked
    assert saved.refresh(briefing, Context(case)).stale == 0


@pytest.mark.browser
def test_from_an_uploaded_sheet_to_an_offer_file_that_loads_as_bids(visit, sample_server, tmp_path):
    app = visit(sample_server, "data")
    upload(app, {"holdings.csv": holdings(("Alder", 10, "ON", "2025-01-01", "2025-06-30"))} | market_files())
    app.go("LSE desk")
    assert (app.figures()["Held"], app.figures()["Offered"]) == ("10 MW", "5 MW")

    def type_mw(text):
        grid = app.card("offers").get_by_test_id("stDataFrame")
        grid.locator("td").first.wait_for(state="attached")
        grid.click(position={"x": 30, "y": 50}, delay=50)
        for key in ["ArrowRight"] * 6 + ["Enter"]:
            app.page.keyboard.press(key, delay=50)
        app.page.locator("#portal input").fill(text)
        with app.rerun():
            app.page.keyboard.press("Enter")

    type_mw("11")
    assert "only 10 MW are held" in app.text
    type_mw("7.5")
    assert app.figures()["Offered"] == "7.5 MW" and "has not been seen to accept" in app.text
    with app.page.expect_download() as waiting:
        app.page.get_by_role("button", name="Download offer file").click()
    file = tmp_path / waiting.value.suggested_filename
    file.write_bytes(Path(waiting.value.path()).read_bytes())
    bids = load(file).table("bids")
    price = 5 * 416 * 1.1  # January's $5/MWh for March's hours, and the margin
    assert bids[["mw", "price_usd_per_mw"]].to_numpy().ravel() == pytest.approx([0, price, 7.5, price])
    described = bids.iloc[0][["holder", "source", "sink", "side", "start_date"]].tolist()
    assert described == ["Alder", SP15, NP15, "sell", pd.Timestamp("2025-03-01")]
