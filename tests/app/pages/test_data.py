import datetime as dt

import pytest

from crrlens.readers import Upload, load
from crrlens.readers.mapping import load_mapping, mapping_toml, saved_mappings
from crrlens.readers.store import save_case
from crrlens.readers.store.home import case_names, named_case
from crrlens.sample import sample_data_path
from crrlens_app.frame.cases import OWN_CASE
from crrlens_app.pages.data.mapping import CONSTANT
from crrlens_app.pages.data.views import inputs as views
from crrlens_app.views.context import Context
from tests.app.headless import open_page
from tests.app.pages.uploads import NP15, SP15, holdings, market_files
from tests.engine.readers.oasis.server import refusal, running_oasis

ALDER = {"holdings.csv": holdings(("Alder", 10, "ON"))}
OWN_HEADERS = f"Desk,Inj,Wdl,Size,Block,From,Thru\nCedar,{SP15},{NP15},4,P,1/1/2025,1/31/2025\n".encode()


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("CRRLENS_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("CRRLENS_ALLOW", "all")


def case_of(files):
    return load(*(Upload(*file) for file in files.items()))


@pytest.fixture(scope="module")
def book():
    return case_of(ALDER | market_files())


def widget(screen, kind, label):
    return next(one for one in screen.app.get(kind) if one.label.replace("\\", "").startswith(label))


def press(screen, label):
    widget(screen, "button", label).click()
    return screen.run()


def upload(screen, files):
    screen.app.file_uploader[0].set_value([(name, data, "text/csv") for name, data in files.items()])
    return press(screen, "Load files")


def opened(screen):
    return screen.app.session_state[OWN_CASE].case


def holders(screen):
    return sorted(opened(screen).table("crrs")["holder"])


def test_the_checks_say_what_was_read_and_what_it_allows(book):
    screen = open_page("data", book)
    assert "The day-ahead data covers Jan 2025 without a gap" in screen.titles
    assert screen.tables[0].set_index("File")["Rows"].to_dict() == {
        "holdings.csv": 1,
        "clearing.csv": 6,
        "zones.csv": 2 * 744,
    }
    assert "The same by participant type: add participants." in screen.texts("finding")


def test_coverage_shows_missing_hours_and_the_terms_of_crrs(book):
    prices = book.table("prices")
    gap = prices["interval_start"].between("2025-01-10T08:00Z", "2025-01-11T13:00Z")
    crrs = book.table("crrs").assign(start_date="2025-01-05", end_date="2025-01-20")
    chart = views.coverage(Context(book.with_tables(prices=prices[~gap], crrs=crrs)))
    assert chart.title.endswith(": 2 days of day-ahead prices")
    assert list(chart.grid.loc["prices"])[8:12] == [1, 0, 0.5, 1]  # whole, missing, in part
    assert list(chart.grid.loc["crrs"].notna()) == [False] * 4 + [True] * 16 + [False] * 11


@pytest.mark.parametrize(
    "make",
    [
        lambda: load(sample_data_path() / "examples" / "filing-1"),
        lambda: case_of(ALDER),
        lambda: case_of({"types.csv": b"holder,participant_type\nAlder,lse"}),
    ],
    ids=["one hour", "holdings alone", "no dates"],
)
def test_every_part_opens_on_little_data(make):
    screen = open_page("data", make())
    assert any(title.startswith("This data allows") for title in screen.titles)
    shown = {"oasis": "turned off", "templates": "need not match", "saved": "none yet", "sql": "read-only"}
    for part, text in shown.items():
        screen.app.query_params["part"] = part
        assert text in screen.run().text


def test_files_are_added_to_the_case_once_or_replace_it(book):
    birch = {"holdings.csv": holdings(("Birch", 5, "OFF"))}
    screen = upload(open_page("data", book), birch)
    assert (holders(screen), screen.notices) == (["Alder", "Birch"], ["Read 1 file."])
    upload(screen, birch)
    assert (holders(screen), screen.notices[0][:11]) == (["Alder", "Birch"], "Nothing new")
    screen.app.radio[0].set_value("Start a new case")
    upload(screen, birch)
    assert (holders(screen), opened(screen).has("prices")) == (["Birch"], False)


def test_corrected_prices_replace_the_old_ones_only_if_asked(book):
    corrected = {"corrected.csv": market_files()["zones.csv"].replace(b"44,37,3,-2", b"44,37,9,-2", 1)}
    screen = upload(open_page("data", book), corrected)
    assert opened(screen) is book
    screen.app.checkbox(key="data-newer").check()
    upload(screen, corrected)
    assert opened(screen).table("prices")["mcc_usd_per_mwh"].max() == 9
    assert widget(screen, "download_button", "Download the").label.endswith("1 value replaced")


def test_real_files_never_join_synthetic_data(book):
    screen = upload(
        open_page("data", book.with_settings(synthetic=True)), {"b.csv": holdings(("B", 5, "ON"))}
    )
    assert (holders(screen), opened(screen).settings.synthetic) == (["B"], False)


def test_a_failed_upload_leaves_the_case_and_lists_its_problems(book):
    files = {"good.csv": holdings(("B", 5, "ON")), "bad.csv": holdings(("C", "ten", "ON"), ("C", 1, "NOON"))}
    screen = upload(open_page("data", book), files)
    assert opened(screen) is book
    assert "2 problems" in screen.app.error[0].value
    assert [notice.split(":")[0] for notice in screen.notices] == [
        "bad.csv, row 2, column mw, value 'ten'",
        "bad.csv, row 3, column time_of_use, value 'NOON'",
    ]


def test_the_case_can_be_declared_part_of_the_market(book):
    screen = open_page("data", book)
    widget(screen, "toggle", "These CRRs").set_value(True)
    assert "Part of the market" in screen.run().marks


def test_a_server_path_loads(book, tmp_path):
    (tmp_path / "more.csv").write_bytes(holdings(("Birch", 5, "OFF")))
    screen = open_page("data", book)
    widget(screen, "text_input", "Or a file").set_value(f'"{tmp_path / "more.csv"}"')
    assert holders(press(screen, "Load files")) == ["Alder", "Birch"]


def map_own_headers(screen):
    widget(screen, "selectbox", "The file holds").set_value("crrs")
    screen.run()
    headers = {"Holder *": "Desk", "Source *": "Inj", "Sink *": "Wdl", "Time of use *": "Block"}
    for label, header in (
        headers | {"Quantity (MW) *": "Size", "Start": "From", "End": "Thru", "Origin": CONSTANT}
    ).items():
        widget(screen, "selectbox", label).set_value(header)
    screen.run()
    assert widget(screen, "button", "Load with").disabled
    widget(screen, "selectbox", "\u201cP\u201d means").set_value("ON")
    widget(screen, "text_input", "Origin of every row").set_value("allocation")
    return screen.run()


def test_unknown_headers_are_mapped_previewed_saved_and_recognised_again(book):
    screen = map_own_headers(upload(open_page("data", book), {"book.csv": OWN_HEADERS}))
    assert opened(screen) is book
    assert list(screen.tables[1].iloc[0])[:5] == ["Cedar", SP15, NP15, 4, "On-peak"]
    widget(screen, "text_input", "Name of the mapping").set_value("Desk sheet")
    press(screen, "Save the mapping")
    crr = opened(press(screen, "Load with")).table("crrs").set_index("holder").loc["Cedar"]
    assert list(crr[["mw", "time_of_use", "origin"]]) == [4, "ON", "allocation"]

    later = upload(open_page("data", book), {"next.csv": OWN_HEADERS})
    assert "the saved mapping Desk sheet" in later.text
    assert holders(press(later, "Load with")) == ["Alder", "Cedar"]

    files = {"next.csv": OWN_HEADERS, "crrs.mapping.toml": mapping_toml(load_mapping("Desk sheet")).encode()}
    assert holders(upload(open_page("data", book), files)) == ["Alder", "Cedar"]


def test_a_mapping_is_saved_by_name_and_never_by_path(book, tmp_path):
    screen = map_own_headers(upload(open_page("data", book), {"book.csv": OWN_HEADERS}))
    for name in (str(tmp_path / "out.toml"), "../out"):
        widget(screen, "text_input", "Name of the mapping").set_value(name)
        assert "letters, digits and spaces" in press(screen, "Save the mapping").text
    assert (list(tmp_path.rglob("*.toml")), saved_mappings()) == ([], [])


@pytest.fixture
def oasis(monkeypatch):
    with running_oasis() as server:
        monkeypatch.setenv("CRRLENS_OASIS_URL", server.url)
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setattr("crrlens.readers.oasis.client.PAUSE_S", 0)
        yield server


def test_oasis_gives_the_prices_for_the_open_holdings(oasis, tmp_path):
    screen = open_page("data", case_of(ALDER), part="oasis")
    assert [one.value for one in screen.app.date_input] == [dt.date(2025, 1, 1), dt.date(2025, 1, 31)]
    case = opened(press(screen, "Download and load"))
    assert oasis.seen[1]["node"] == f"{NP15},{SP15}"
    assert Context(case).total["payment_usd"] == 10 * 416 * 5
    assert str(tmp_path) not in str(case.sources)


def test_a_refusal_from_oasis_is_quoted_and_leaves_the_case(oasis, book):
    oasis.script = [refusal(1020, "Wrong version")]
    screen = press(open_page("data", book, part="oasis"), "Download and load")
    assert "error 1020: Wrong version" in screen.notices[0]
    assert opened(screen) is book


def test_a_case_is_saved_opened_and_deleted(book, monkeypatch):
    monkeypatch.setattr("crrlens_app.frame.served._served", [book])
    other = save_case(case_of({"b.csv": holdings(("Birch", 5, "ON"))}), named_case("Ours"))
    screen = open_page("data", book, part="saved")
    widget(screen, "text_input", "Name").set_value("Ours")
    assert "Tick the box" in press(screen, "Save").text
    assert opened(press(screen, "Open")).content_hash == other.content_hash

    screen = open_page("data", book, part="saved")
    widget(screen, "text_input", "Name").set_value("Ours")
    screen.run().app.checkbox[0].check()
    assert press(screen, "Save").notices == ["Saved as Ours."]
    assert load(named_case("Ours")).content_hash == book.content_hash
    press(screen, "Delete Ours")
    assert (case_names(), named_case("Ours").exists(), OWN_CASE in screen.app.session_state) == (
        [],
        False,
        False,
    )


def test_sql_shows_rows_with_their_marks_or_a_message(book):
    screen = press(open_page("data", book, part="sql"), "Run")
    assert screen.app.dataframe[0].value.to_numpy().tolist() == [["Alder", 20_800, 20_800]]
    assert "Marked: before deficit offsets" in screen.text
    screen.app.text_area[0].set_value("DROP VIEW crrs")
    assert "read-only" in press(screen, "Run").notices[0]


@pytest.mark.parametrize("part", ["files", "oasis", "saved", "sql"])
def test_masking_hides_names_of_holders_files_and_cases(part):
    case = case_of({"Alder book.csv": holdings(("Alder", 10, "ON"))} | market_files())
    save_case(case, named_case("Alder 2025"))
    screen = open_page("data", case, part=part, mask="1")
    if part == "sql":
        assert press(screen, "Run").tables[0]["holder"][0].startswith("Holder ")
    assert "Alder" not in screen.text + "".join(table.to_csv() for table in screen.tables)


def test_a_visitor_whose_saved_case_was_replaced_is_told_and_can_close_it(book):
    old = save_case(book, named_case("Ours"))
    save_case(case_of({"b.csv": holdings(("Birch", 5, "ON"))}), named_case("Ours"))
    screen = open_page("data", old)
    assert "open it again" in screen.notices[0]
    assert widget(screen, "button", "Close this case")
