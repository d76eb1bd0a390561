"""Visitors' data stays apart, a shared server offers nothing of its own, and names stay text."""

import csv
import io
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import pytest

from crrlens.readers import Mapping, Upload, load
from crrlens.readers.mapping import save_mapping
from crrlens.readers.store import save_case
from crrlens.readers.store.home import named_case
from crrlens.sample import sample_data_path
from crrlens_app.pages import PAGES
from tests.app.browser import Server, Visitor
from tests.app.headless import open_page
from tests.app.identity_provider import CLIENT_ID, running_provider
from tests.app.pages.uploads import cells, choose_files, holdings, market_files, upload, wait_for

NAMES = [
    "=1+1",
    "<b>x</b>",
    "'); DROP TABLE crrs; --",
    "<img src=x onerror=window.ran=1>",
    "**$a$** [link](x) :red[r]",
]
MARKUP = "[data-testid=stApp] :is(img[src=x], a[href=x], .katex, b:text-is('x'), strong:has-text('a$'))"


def offered(screen):
    fields = [one.label for one in screen.app.text_input]
    parts = screen.app.get("button_group")[0].options
    found = {
        "paths": any("on this computer" in label for label in fields),
        "cases": "Saved cases" in parts,
        "mappings": "Name of the mapping" in fields or "saved mapping" in screen.text,
        "sql": "SQL" in parts,
    }
    return {feature for feature, is_there in found.items() if is_there}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A case and a mapping in the server's own folder."""
    monkeypatch.setenv("CRRLENS_HOME", str(tmp_path))
    monkeypatch.delenv("CRRLENS_ALLOW", raising=False)
    save_mapping(Mapping("participants", {"holder": "Qx", "participant_type": "Zy"}), "Secret")
    return save_case(load(Upload("h.csv", holdings(("Secret", 1, "ON")))), named_case("Secret"))


@pytest.mark.parametrize(
    ("address", "allow", "expected"),
    [
        ("127.0.0.1", None, {"paths", "cases", "mappings", "sql"}),
        ("0.0.0.0", None, set()),
        (None, None, set()),
        ("0.0.0.0", "sql,mappings", {"sql", "mappings"}),
        ("0.0.0.0", "paths,cases", {"paths", "cases"}),
        ("127.0.0.1", "none", set()),
    ],
)
def test_the_data_page_offers_only_what_the_operator_allows(stored, monkeypatch, address, allow, expected):
    """The address is only a setting here: nothing listens."""
    if allow:
        monkeypatch.setenv("CRRLENS_ALLOW", allow)
    with patch("streamlit.get_option", {"server.address": address}.get):
        screen = open_page("data", load(sample_data_path() / "examples" / "pge"))
        screen.app.file_uploader[0].set_value([("odd.csv", b"Qx,Zy,Ww\nA,lse,1\nB,lse,2\n", "text/csv")])
        next(one for one in screen.app.button if one.label == "Load files").click()
        assert "Say which column is which" in screen.run().text
    assert offered(screen) == expected


@pytest.mark.parametrize("part", ["saved", "sql"])
def test_a_link_opens_nothing_that_is_turned_off(stored, monkeypatch, part):
    monkeypatch.setenv("CRRLENS_ALLOW", "none")
    monkeypatch.setattr("crrlens_app.frame.served._served", [load(sample_data_path() / "examples" / "pge")])
    screen = open_page("data", part=part)
    assert not screen.app.text_area
    screen.app.query_params["case"] = stored.content_hash[:12]
    assert "This link was made on another case" in screen.run().text
    assert "Secret" not in screen.text + "".join(table.to_csv() for table in screen.tables)


@pytest.mark.browser
def test_a_visitor_who_comes_through_a_proxy_is_not_local(browser, sample_server):
    with closing(Visitor(browser, sample_server)) as visitor:
        visitor.context.set_extra_http_headers({"X-Forwarded-For": "192.0.2.1"})
        text = visitor.open("data").text
    assert "Templates" in text
    assert not [word for word in ("Saved cases", "SQL", "on this computer") if word in text]


@pytest.mark.browser
def test_two_visitors_upload_different_files_under_one_name(visit, sample_server):
    one, other = visit(sample_server, "data"), visit(sample_server, "data", stranger=True)
    choose_files(one, {"holdings.csv": holdings(("Uniqua", 10, "ON"), ("Both", 1, "ON"))} | market_files())
    choose_files(other, {"holdings.csv": holdings(("Solo", 20, "ON"), ("Both", 2, "ON"))} | market_files())
    for visitor in (one, other):
        visitor.page.get_by_role("button", name="Load files").click()
    for visitor, megawatts in ((one, {"Uniqua": 10, "Both": 1}), (other, {"Solo": 20, "Both": 2})):
        wait_for(visitor, "Read 3 files.")
        visitor.go("Participants")
        paid = {row["Holder"]: float(row["Payment ($)"]) for row in visitor.download("holders")}
        assert paid == {holder: mw * 416 * 5 for holder, mw in megawatts.items()}
    assert ("Solo" in one.page.content(), "Uniqua" in other.page.content()) == (False, False)

    other.open(one.page.url)
    assert "This link was made on another case" in other.text
    assert "Uniqua" not in other.page.content()


@pytest.mark.browser
def test_names_stay_text_in_pages_charts_sql_and_downloads(visit, sample_server):
    app = visit(sample_server, "data")
    upload(app, {"<b>x<b>.csv": holdings(("A", NAMES[3], "ON"), ("A", NAMES[4], "ON"))}, "Nothing was loaded")
    assert all(text in app.text for text in ("<b>x<b>.csv, row 2", NAMES[3], NAMES[4]))
    assert not app.page.locator(MARKUP).count()

    # Every holder has such a name, so that the titles quote them.
    awards = [(name, 10 + number, "ON") for number, name in enumerate(NAMES)]
    app.open("data")
    upload(app, {"<b>x<b>.csv": holdings(*awards)} | market_files())
    for page in PAGES:
        app.go(page.title)
        assert not app.page.locator(MARKUP).count(), page.title

    app.go("Participants")
    assert {row["Holder"] for row in cells(app, "holders")} == {"\N{WORD JOINER}=1+1", *NAMES[1:]}
    assert {row["Holder"] for row in app.download("holders")} == {"'=1+1", *NAMES[1:]}
    drawn = app.page.locator(".js-plotly-plot svg text").all_text_contents()
    assert set(NAMES[:2]) <= {text.strip() for text in drawn}

    app.go("Data")
    app.press("SQL")
    app.page.get_by_label("Query").fill(
        "SELECT holder AS \"=A1\", -mw AS mw FROM crrs WHERE holder <> '''); DROP'"
    )
    app.press("Run")
    with app.page.expect_download() as waiting:
        app.page.get_by_role("button", name="Download CSV").click()
    rows = list(csv.reader(io.StringIO(Path(waiting.value.path()).read_text("utf-8-sig"))))
    expected = [["'=A1", "mw"], ["'=1+1", "-10.0"], *([name, f"-{mw}.0"] for name, mw, _ in awards[1:])]
    assert [row[:2] for row in rows] == expected
    assert rows[0][-1] == "made_from" and "To reproduce: crrlens sql 'SELECT holder" in rows[1][-1]
    assert app.page.evaluate("window.ran") is None


@pytest.mark.browser
def test_with_a_login_nothing_is_shown_before_it(visit, tmp_path):
    (tmp_path / "holdings.csv").write_bytes(holdings(("Secret", 1, "ON")))
    (tmp_path / "case.toml").write_text('name = "Secret book"')
    server = Server("holdings.csv", "case.toml", cwd=tmp_path, env={"NO_PROXY": "127.0.0.1"})
    (tmp_path / ".streamlit").mkdir()
    with running_provider() as metadata_url:
        (tmp_path / ".streamlit" / "secrets.toml").write_text(
            f"""
            [auth]
            redirect_uri = "{server.url}/oauth2callback"
            cookie_secret = "only for this test, and long enough for a key"
            client_id = "{CLIENT_ID}"
            client_secret = "only for this test"
            server_metadata_url = "{metadata_url}"
            """
        )
        with server:
            app = visit(server, "data", stranger=True, part="sql")
            assert app.text.split("\n")[-1] == "Log in"
            assert "Secret" not in app.page.content()
            app.page.get_by_role("button", name="Log in").click()
            app.page.get_by_text("Secret book").wait_for()
            app.wait().go("Data")
            upload(app, market_files())
            app.page.get_by_role("button", name="Log out").click()
            app.page.get_by_role("button", name="Log in").wait_for()
            assert "Secret" not in app.open("data").page.content()
