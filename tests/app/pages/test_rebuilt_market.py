"""From the stand-in for OASIS to deficits, by command and by click; and every page on a rebuilt month."""

import pytest

from crrlens import rebuild
from crrlens.rebuilding import public_case, public_reports, write_public_reports
from crrlens_app.frame.cases import OWN_CASE
from crrlens_app.pages import PAGES
from tests.app.headless import open_page
from tests.app.pages.test_data import press, widget
from tests.app.pages.test_every_page import check
from tests.engine.readers.oasis.server import refusal, running_oasis
from tests.engine.readers.oasis.test_market_month import serving
from tests.engine.rebuilding.three_nodes import DEFICITS, frames, public

MONTH = "2025-01"


@pytest.fixture
def oasis(monkeypatch, tmp_path):
    monkeypatch.setenv("CRRLENS_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("CRRLENS_ALLOW", "all")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr("crrlens.readers.oasis.client.PAUSE_S", 0)
    with running_oasis() as server:
        monkeypatch.setenv("CRRLENS_OASIS_URL", server.url)
        server.market = serving(public_reports(public(), daily=True))
        server.script = [None, None, None, refusal(1020, "Wrong version")]
        yield server


@pytest.fixture(scope="module")
def rebuilt_month(sample_case):
    return rebuild(public_case(sample_case, ["2019-07"]))


def sent_twice(oasis):
    return len(oasis.seen) - len({str(query) for query in oasis.seen})


def test_two_commands_go_from_oasis_to_deficits(cli, oasis, tmp_path):
    fetch = ("fetch", "market", "--month", MONTH, "--pause", 0, "--output", tmp_path / "files")
    assert "will not be sent again" in cli(*fetch).err
    assert " left)" in cli(*fetch).err and sent_twice(oasis) == 1

    rows = cli("rebuild", tmp_path / "files", "--into", tmp_path / "case", "--format", "csv").rows
    found = {row["holder"]: float(row["deficit_usd"]) for row in rows}
    assert found == pytest.approx(DEFICITS["portfolio_netting"], rel=0.005)
    for command in (
        ("rebuild", "--by", "constraint"),
        ("settle", "--by", "holder"),
        ("metrics", "--by", "constraint"),
        ("explain", "--holder", "Birch"),
        ("paths", "--source", "A", "--sink", "C", "--by", "constraint"),
        ("compare", "--rule", "as_filed", "--rule", "symmetric"),
        ("sql", "SELECT sum(deficit_usd) AS deficit_usd FROM settlement_lots"),
    ):
        run = cli(*command, tmp_path / "case", "--format", "csv")
        assert run.rows and all("estimated" in row["marks"] for row in run.rows), command


def test_offsets_alone_print_the_published_funding(cli, tmp_path):
    write_public_reports(public(), tmp_path)
    run = cli("rebuild", tmp_path / "CRR_AGG_REV_ADJ.csv", "--format", "csv")
    found = [(row["constraint_id"], float(row["deficit_usd"])) for row in run.rows]
    assert found == [("NORTH", 1000), ("BRIEF", 460), ("SOUTH", 300)]
    assert not any("estimated" in row["marks"] for row in run.rows) and "crrlens fetch market" in run.err


def test_two_clicks_go_from_a_holdings_sheet_to_the_market(oasis, monkeypatch):
    monkeypatch.setattr("crrlens_app.pages.data.oasis.MONTHS_KEPT", 600)
    sheet = public("crrs", crrs=frames()["crrs"].head(1))
    screen = open_page("data", sheet, part="oasis", report="market")
    widget(screen, "selectbox", "Month").set_value(MONTH)
    assert "will not be sent again" in press(screen.run(), "Download and load").text
    press(screen, "Download and load")
    assert sent_twice(oasis) == 1 and len(screen.app.session_state[OWN_CASE].case.table("crrs")) == 3

    case = press(screen, "Rebuild the market").app.session_state[OWN_CASE].case
    assert case.is_rebuilt and "has been deleted" not in screen.text
    trust = open_page("adequacy", case, show="trust")
    assert "Estimated" in trust.marks
    assert any(title.startswith("Alder bore an estimated $1.2k") for title in trust.titles), trust.titles


@pytest.mark.parametrize(
    ("tables", "offer"),
    [
        (["published_offsets"], "Add a month of the whole market"),
        (["crrs", "prices"], "Add the published offsets"),
        ([], "Rebuild the market"),
    ],
)
def test_a_page_says_what_would_unlock_more(tables, offer):
    assert offer in open_page("adequacy", public(*tables)).text


@pytest.mark.parametrize("page", [page for page in PAGES if page.of_the_case], ids=lambda page: page.name)
def test_no_page_is_blank_and_each_is_marked(page, rebuilt_month):
    screen = open_page(page.name, rebuilt_month)
    check(screen, page)
    assert all(screen.titles)
    assert ("Estimated" in screen.marks) == (page.name != "arbitrage")  # which rests on auction prices alone
    assert screen.charts or screen.tables or page.name == "briefing"
    if page.name in ("overview", "adequacy", "constraints", "participants", "policy-lab"):
        assert not screen.notices


def test_the_sample_is_set_beside_what_the_public_would_find():
    screen = press(open_page("adequacy", show="trust", period="2019-07"), "Rebuild from public data")
    assert screen.figures["True deficit"] == screen.figures["Rebuilt deficit"]
    assert any(title.startswith("From public data alone") for title in screen.titles)
