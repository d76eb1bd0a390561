"""Folders, saved cases, large tables, mappings and templates."""

import gc
import io
import pickle
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from crrlens.errors import CrrLensError
from crrlens.readers import Mapping, load, manual, read, staged_rows
from crrlens.readers.mapping import (
    load_mapping,
    preview_mapping,
    save_mapping,
    saved_mappings,
    suggest_mapping,
)
from crrlens.readers.sheets import sheet
from crrlens.readers.store import save_case
from crrlens.readers.templates import template_csv, templates_zip
from crrlens.sample import sample_data_path
from crrlens.tables import SCHEMA
from tests.engine.readers.samples import (
    HOLDINGS,
    PRICES,
    notes_of,
    places,
    problems_of,
    upload,
    workbook,
    zipped,
)

DESK = """\
Deal Ref,Counterparty Name,Src Point,Sink Point,Size (MW),Block,Start Dt,End Dt
D1,Acme,A,B,10,Peak,1/1/2025,1/31/2025
D2,Acme,A,C,x,Off-Peak,1/1/2025,1/31/2025
"""
DESK_COLUMNS = {
    "holder": "Counterparty Name",
    "source": "Src Point",
    "sink": "Sink Point",
    "mw": "Size (MW)",
    "time_of_use": "Block",
    "start_date": "Start Dt",
    "end_date": "End Dt",
}


def test_a_folder_passes_over_what_is_no_table(tmp_path):
    files = {
        "in/crrs.txt": HOLDINGS,
        "README.md": HOLDINGS,
        "weather.csv": "date,location,temp\n1,2,3",
        ".x.csv": "?",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    reading = read(tmp_path)
    assert [source.file for source in reading.sources] == [f"{tmp_path.name}/in/crrs.txt"]
    assert [(note.level, "README" in note.text) for note in reading.notes] == [
        ("info", True),
        ("warning", False),
    ]
    assert reading.unrecognised[0].header == ("date", "location", "temp")


def test_what_cannot_be_loaded_is_named(tmp_path):
    assert "no such file" in str(problems_of(tmp_path / "absent.csv")[0])
    assert "No table" in str(problems_of(tmp_path)[0])
    assert "crrs" in problems_of({"holdings": pd.DataFrame()})[0].remedy
    assert (None, "node") in places(problems_of({"prices": pd.DataFrame({"x": [1]})}))


def test_files_join_a_saved_case_and_adding_them_again_changes_nothing(tmp_path):
    unnamed = HOLDINGS.replace("007,", ",").replace("\n8,", "\n,")
    saved = save_case(load(upload(unnamed), upload(PRICES)).with_settings(synthetic=True), tmp_path / "case")
    more = upload(unnamed.replace("Zenith", "ZENITH").replace(",10,", ",11,"), "more.csv")
    case = load(saved, more)
    assert case.tables["prices"] is saved.tables["prices"]
    assert case.settings.synthetic
    assert case.table("crrs")["holder"].tolist() == ["Peña Power", "Zenith"] * 2
    assert case.table("crrs")["mw"].tolist() == [1250.5, 10, 1250.5, 11]
    assert case.table("crrs")["crr_id"].is_unique
    assert load(tmp_path / "case", more).content_hash == case.content_hash
    again = load(case, more)
    assert (again.content_hash, again.sources, again.notes) == (case.content_hash, case.sources, case.notes)
    assert "in the saved case" in str(problems_of(saved, PRICES.replace("0.25", "9"))[0])


def test_a_zipped_saved_case_keeps_its_settings_and_must_be_whole(tmp_path):
    saved = save_case(load(upload(HOLDINGS), upload(PRICES)).with_settings(synthetic=True), tmp_path)
    members = {str(path.relative_to(tmp_path)): path.read_bytes() for path in tmp_path.rglob("*.*")}
    stray = {"crrs/all.0123456789abcdef.parquet": pd.read_csv(io.StringIO(HOLDINGS)).to_parquet()}
    assert load(upload(zipped(members | stray), "case.zip")).content_hash == saved.content_hash
    del members[max(members)]
    assert "missing or damaged" in str(problems_of(zipped(members))[0])


def test_large_tables_on_disk_equal_those_in_memory_and_leave_nothing(tmp_path, monkeypatch):
    hours = pd.date_range("2025-01-30", "2025-03-02", freq="7h", tz="UTC").insert(0, pd.NaT)
    factors = pd.MultiIndex.from_product([hours, ["L", "M"], ["A", "b"]]).to_frame(
        False, ["time", "constraint", "node"]
    )
    factors["shift_factor"] = np.arange(len(factors)) / 1000
    files = [upload(factors[:300].to_parquet()), upload(factors[200:].replace("b", "B").to_csv(index=False))]
    in_memory = load(*files)

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(staged_rows, "ROWS_IN_MEMORY", 50)
    monkeypatch.setattr(sheet, "_BATCH_CELLS", 500)
    on_disk = load(*files)
    assert isinstance(on_disk.tables["shift_factors"], staged_rows.TemporaryTable)
    assert on_disk.tables["shift_factors"].rows == len(factors)
    assert pickle.loads(pickle.dumps(on_disk)).content_hash == in_memory.content_hash
    for month in (None, "2025-02", "2026-01"):
        tables = (case.table("shift_factors", month) for case in (on_disk, in_memory))
        pd.testing.assert_frame_equal(*tables, check_categorical=False)
    del on_disk, tables
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_a_ragged_line_late_in_a_file_loses_and_repeats_no_row(monkeypatch):
    monkeypatch.setattr(sheet, "_BATCH_CELLS", 50_000)
    header = "holder,source,sink,mw,time_of_use,start_date,end_date,side\n"
    rows = [f"H,A,B,{number},ON,2025-01-01,2025-01-31,buy\n" for number in range(1, 20_001)]
    rows[-2] = rows[-2].replace(",buy", "")
    assert load(upload(header + "".join(rows))).table("crrs")["mw"].tolist() == list(range(1, 20_001))


def test_an_unknown_header_gets_a_suggestion_and_a_preview():
    (found,) = read(upload(DESK)).unrecognised
    mapping = suggest_mapping(found)
    assert (mapping.table, mapping.columns) == ("crrs", DESK_COLUMNS)
    frame, problems = preview_mapping(found, mapping)
    assert frame[["holder", "sink", "mw", "time_of_use"]].to_numpy().tolist() == [["Acme", "B", 10, "ON"]]
    assert places(problems) == [(3, "Size (MW)")]
    assert "lacks holder" in str(preview_mapping(found, Mapping("crrs", {"mw": "Size (MW)"}))[1][0])


def test_terse_headers_are_taken_for_holdings():
    text = "Desk,Inj,Wdl,Size,Block,From,Thru\nAlder,TH_A-APND,TH_B-APND,10,P,1/1/2025,1/31/2025"
    mapping = suggest_mapping(read(upload(text)).unrecognised[0])
    assert (mapping.table, ",".join(mapping.columns.values())) == ("crrs", text.split()[0])


def test_a_worksheet_can_be_mapped_after_the_rest_of_its_workbook_was_added():
    sheets = {"Prices": PRICES, "Desk": DESK.replace(",x,", ",5,")}
    book = upload(
        workbook({name: [line.split(",") for line in text.splitlines()] for name, text in sheets.items()})
    )
    case = load(load(book), book, mappings=[Mapping("crrs", DESK_COLUMNS)])
    assert [(source.table, source.rows) for source in case.sources] == [("prices", 3), ("crrs", 2)]


def test_prices_with_a_date_and_an_hour_get_a_suggestion():
    (found,) = read(upload("Delivery Date,Hr End,Bus Name,Cong Cost\n1/2/2025,7,A,1.5")).unrecognised
    frame, problems = preview_mapping(found, suggest_mapping(found, "prices"))
    assert not problems
    assert frame.to_numpy().tolist() == [[pd.Timestamp("2025-01-02 14:00Z"), "A", 1.5]]


def test_a_mapping_is_saved_and_used_by_name_or_file(tmp_path, monkeypatch):
    monkeypatch.setenv("CRRLENS_HOME", str(tmp_path))
    columns = {name: header for name, header in DESK_COLUMNS.items() if name != "holder"}
    mapping = Mapping("crrs", columns, {"holder": 'Our "desk"'}, {"time_of_use": {"P": "ON"}})
    path = save_mapping(mapping, "desk")
    assert (saved_mappings(), load_mapping("desk")) == (["desk"], replace(mapping, name="desk"))
    for each in ("desk", path, mapping):
        case = load(upload(DESK.replace("x,Off-Peak", "5,p")), upload(PRICES), mappings=[each])
        assert case.table("crrs")[["holder", "time_of_use"]].to_numpy().tolist() == [['Our "desk"', "ON"]] * 2
    assert "No file has all the columns of the mapping desk" in notes_of(
        load(upload(PRICES), mappings=["desk"])
    )
    assert "Saved mappings: desk" in str(problems_of(PRICES, mappings=["other"])[0])
    with pytest.raises(CrrLensError, match="cannot name"):
        save_mapping(mapping, "../desk")


def test_each_template_is_current_and_read_as_its_own_table():
    folder = sample_data_path() / "templates"
    assert {path.stem: path.read_text() for path in folder.iterdir()} == {
        name: template_csv(name) for name in SCHEMA
    }
    sources = read(upload(templates_zip(), "t.zip")).sources
    assert [(source.file, source.table) for source in sources] == [
        (f"t.zip/{name}.csv", name) for name in SCHEMA
    ]


@pytest.mark.parametrize("name", SCHEMA)
def test_the_required_columns_alone_tell_each_table_from_the_others(name):
    header = ",".join(column.name for column in SCHEMA[name].columns if column.required)
    header += ",outage_id" if name == "outages" else ""  # or a constraint_id
    assert [source.table for source in read(upload(header)).sources] == [name]


@pytest.mark.parametrize("page", manual.PAGES)
def test_the_manual_is_current(page):
    text = (Path(__file__).parents[3] / "docs" / page).read_text(encoding="utf-8")
    assert "<!-- made: " in text
    assert text == manual.renewed(text), "run: python -m crrlens.readers.manual"


def test_the_manual_shows_a_sound_case_toml():
    page = (Path(__file__).parents[3] / "docs" / "tables.md").read_text(encoding="utf-8")
    settings = upload(page.split("```toml")[1].split("```")[0], "case.toml")
    assert load(settings, upload(HOLDINGS)).calendar.names == ("MIDDAY", "ON", "OFF")
