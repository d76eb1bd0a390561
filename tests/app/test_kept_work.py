"""A visitor's work outlasts their connection and the server, and stays theirs."""

import os
import shutil
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest
from playwright.sync_api import TimeoutError as PlaywrightTimeout

from crrlens.errors import CrrLensError
from crrlens.readers.store import save_case
from crrlens.sample import sample_data_path
from crrlens_app.frame.gate import COOKIE
from crrlens_app.frame.workspace import DAY_S, MOST_CASES, Workspace, delete_expired, tag_of
from crrlens_app.views.context import Context
from tests.app.browser import Server, Visitor
from tests.app.exports.test_reproducing import run_again, tables
from tests.app.exports.test_saved_briefings import book, payments, pinned
from tests.app.headless import open_page
from tests.app.pages.uploads import choose_files, holdings, market_files, upload, wait_for

KEY = "a" * 64
_PASTE = """async () => {
    for (let n = 0; n < 500 && !await navigator.clipboard.readText(); n++) await new Promise(r => setTimeout(r, 20));
    return navigator.clipboard.readText();
}"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("CRRLENS_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="module")
def case():
    return book(2)


def come_back(key=KEY):
    """As after a restart, once nothing refers to the earlier workspace."""
    return Workspace.of(key, lambda: book(1))


def leave_work(case, key=KEY):
    space = come_back(key)
    space.pins.append(pinned(Context(space.keep_case(case))).retitled("Ours"))
    space.save_briefing()
    space.set_template(b"slides")
    return space.folder


def test_cases_pins_and_the_template_come_back_for_their_visitor_alone(case):
    folder = leave_work(case)
    space = come_back()
    [pin] = space.pins
    assert (space.open_tag, space.template, pin.exhibit.title) == (tag_of(case), b"slides", "Ours")
    assert payments(pin) == {"Alder Power": 30, "Birch Energy": 60}
    assert "Alder Power" not in payments(pin.masked)
    other = come_back("b" * 64)
    assert (other.pins, other.case(tag_of(case)), other.folder.exists()) == ([], None, False)
    assert os.name != "posix" or folder.stat().st_mode & 0o077 == 0


def test_work_expires_thirty_days_after_the_last_visit(case):
    folders = {days: leave_work(case, key * 64) for days, key in ((29, "a"), (31, "b"))}
    for days, folder in folders.items():
        os.utime(folder / "work.json", (time.time() - days * DAY_S,) * 2)
    delete_expired()
    assert {days: folder.exists() for days, folder in folders.items()} == {29: True, 31: False}
    come_back()
    assert time.time() - (folders[29] / "work.json").stat().st_mtime < 60


def test_deleting_leaves_no_file_and_no_computed_result(case, home):
    leave_work(case)
    come_back().delete()
    assert [path for path in home.rglob("*") if path.is_file()] == []


def test_old_cases_make_way_unless_they_are_pinned_from(case):
    leave_work(case)
    space = come_back()
    later = [space.keep_case(book(1, [f"Holder {n}"])) for n in range(MOST_CASES + 1)]
    kept = [tag_of(one) for one in (*later[:0:-1], case)]
    assert [entry.tag for entry in space.cases] == kept
    assert {folder.name for folder in (space.folder / "cases").iterdir()} == set(kept)


def test_a_case_that_is_saved_already_is_neither_copied_nor_deleted(case, tmp_path):
    space = come_back()
    space.keep_case(save_case(case, tmp_path / "book"))
    assert not (space.folder / "cases").exists()
    space.delete()
    assert list((tmp_path / "book").rglob("*.parquet"))


def test_a_damaged_briefing_is_set_aside_and_a_damaged_list_is_made_again(case):
    folder = leave_work(case)
    for name in ("briefing.json", "work.json"):
        (folder / name).write_bytes(b'{"cut')
    space = come_back()
    assert "could not be restored" in space.trouble
    assert [file.read_bytes() for file in folder.glob("*.unreadable")] == [b'{"cut']
    assert space.case(tag_of(case)).content_hash == case.content_hash


def test_where_nothing_can_be_written_the_case_still_opens(home):
    home.write_text("a file, where a folder should be")
    with pytest.raises(CrrLensError, match="cannot write"):
        come_back().keep_case(book(1))
    screen = open_page("data", book(1), state={"frame.workspace": come_back()})
    screen.app.file_uploader[0].set_value([("h.csv", holdings(("Cedar", 1, "ON")), "text/csv")])
    screen.app.radio(key="data-base").set_value("Start a new case")
    next(one for one in screen.app.button if one.label == "Load files").click()
    assert "will last only while this tab is open" in screen.run().text
    assert list(screen.app.session_state["frame.case"].case.table("crrs")["holder"]) == ["Cedar"]


def test_the_page_opens_and_refreshes_a_saved_briefing_and_can_undo_it(case):
    from crrlens_app.exports import Briefing
    from crrlens_app.exports.saved import save_briefing

    content = save_briefing(Briefing("Monthly", [pinned(Context(case))]))
    screen = open_page("briefing", book(3), deck="own")
    screen.app.file_uploader[0].set_value(("b.json", content, "application/json"))
    pins = screen.run().app.session_state["frame.pins"]
    assert payments(pins[0])["Alder Power"] == 10 + 20
    screen.app.button(key="refresh").click()
    assert screen.run().notices == ["Refreshed 1 of 1 exhibit."]
    assert payments(pins[0])["Alder Power"] == 10 + 20 + 30
    screen.app.button(key="undo").click()
    screen.run()
    assert payments(pins[0])["Alder Power"] == 10 + 20


@pytest.mark.browser
def test_work_outlasts_a_restart_for_its_own_browser_only(browser, home, cli, tmp_path):
    files = {"h.csv": holdings(("Uniqua", 10, "ON"), ("=1+1", 1, "ON"))} | market_files()
    example = sample_data_path() / "examples" / "filing-5"
    server = Server(example, env={"CRRLENS_HOME": home, "CRRLENS_UPLOAD_MB": 1})
    with closing(Visitor(browser, server)) as own, closing(Visitor(browser, server)) as other:
        with server:
            own.open("data")
            choose_files(own, {f"{n}.csv": b"x" * 600_000 for n in range(2)})
            own.page.get_by_text("413").wait_for(state="attached")
            own.press("Load files")
            assert "Together the files are over the limit of 1 MB" in own.text
            own.open("data")
            upload(own, files)
            own.go("Participants")
            with own.rerun():
                own.page.locator(".st-key-pin-holders button").filter(visible=True).click()
            title, link = own.title("holders"), own.page.url
            own.page.goto("about:blank")
        with server:
            own.open()
            own.go("Participants")
            rows = own.download("holders")
            paid = {row["Holder"]: float(row["Payment ($)"]) for row in rows}
            assert paid["Uniqua"] == 10 * 416 * 5
            assert "\t\N{WORD JOINER}=1+1\t2080\t" in copied(own, "holders")
            assert own.open("briefing", deck="own").page.get_by_label("Title 1").input_value() == title

            [token] = [one["value"] for one in own.context.cookies() if one["name"] == COOKIE]
            assert token not in link + own.page.evaluate("document.cookie") + str([*home.rglob("*")])
            assert "This link was made on another case" in other.open(link).text
            assert "Uniqua" not in other.page.content()
            assert "Nothing is pinned yet" in other.open("briefing", deck="own").text

            own.open("data", part="work").page.get_by_role("button", name="Delete my work").click()
            own.press("Delete all of it for good")
            wait_for(own, "have been deleted")
            assert not list(Path(home, "visitors").iterdir())

    # The download's command accepts the server's files with the uploads, and gives the same payments.
    folder = shutil.copytree(example, tmp_path / "files")
    for name, content in files.items():
        (folder / name).write_bytes(content)
    run = run_again(cli, rows[0]["Made from"].partition("To reproduce: ")[2], tmp_path / "a.xlsx", folder)
    assert run.code == 0, run.err
    [table] = tables(tmp_path / "a.xlsx").values()
    assert table["Payment ($)"] == list(paid.values())


def copied(visitor, name):
    """Click a table's first name, then press Ctrl+A and Ctrl+C."""
    visitor.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page, grid = visitor.page, visitor.card(name).get_by_test_id("stDataFrame")
    grid.evaluate("grid => grid.scrollIntoView({block: 'center'})")
    grid.locator("td").first.wait_for(state="attached")
    selected = grid.locator("td[aria-selected=true]")
    for _ in range(20):  # the grid ignores a click until it has noticed the mouse
        grid.click(position={"x": 100, "y": 50}, delay=50)
        with suppress(PlaywrightTimeout):
            selected.first.wait_for(state="attached", timeout=1_000)
            break
    page.keyboard.press("ControlOrMeta+a")
    selected.nth(1).wait_for(state="attached")
    page.keyboard.press("ControlOrMeta+c")
    return page.evaluate(_PASTE)
