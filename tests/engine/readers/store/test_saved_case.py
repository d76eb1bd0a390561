import json
import pickle
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from crrlens.errors import CrrLensError
from crrlens.readers.store import is_saved_case, open_case, save_case
from crrlens.readers.store.folder import update_case
from crrlens.readers.store.home import case_names, named_case
from crrlens.readers.store.manifest import MANIFEST, checksum
from crrlens.readers.store.parquet_table import write_table
from crrlens.tables import SCHEMA, Calendar, Case
from crrlens.tables.columns import Column, ValueType
from tests.engine.readers.store.cases import FIRST_OF_FEBRUARY, folder_bytes, small_case

FORMAT_1 = Path(__file__).with_name("format-1")


@pytest.fixture
def folder(tmp_path):
    save_case(small_case(), tmp_path / "case")
    return tmp_path / "case"


def assert_same(found, expected):
    assert (found.settings, found.sources, found.notes) == (
        expected.settings,
        expected.sources,
        expected.notes,
    )
    assert found.content_hash == expected.content_hash
    for name in expected.tables:
        assert found.tables[name].span == expected.tables[name].span
        for month in (None, "2024-12", "2025-01", "2025-02"):
            one, other = (
                case.table(name, month).sort_values(list(SCHEMA[name].key), ignore_index=True)
                for case in (found, expected)
            )
            pd.testing.assert_frame_equal(one, other, check_categorical=False)


def rewrite_manifest(folder, change):
    data = json.loads((folder / MANIFEST).read_text())
    change(data)
    (folder / MANIFEST).write_text(json.dumps(data | {"checksum": checksum(data)}))


@pytest.mark.parametrize("compact", [False, True])
def test_a_case_comes_back_the_same(tmp_path, compact):
    save_case(small_case(), tmp_path, compact=compact)
    assert_same(open_case(tmp_path), small_case())
    assert_same(pickle.loads(pickle.dumps(open_case(tmp_path))), small_case())


def test_a_case_saved_in_format_1_opens():
    """If this fails, mend the reader. The fixture is never written again."""
    assert_same(open_case(FORMAT_1), small_case())


def test_a_case_from_before_a_column_was_declared_opens(monkeypatch):
    added = Column("market", ValueType.TEXT, "", required=False, default="DAM")
    monkeypatch.setitem(
        SCHEMA, "prices", replace(SCHEMA["prices"], columns=(*SCHEMA["prices"].columns, added))
    )
    assert list(open_case(FORMAT_1).table("prices")["market"]) == ["DAM"] * 4
    assert open_case(FORMAT_1).content_hash == small_case().content_hash


def test_files_go_by_pacific_month_and_nothing_else_is_left(folder):
    assert sorted(name.split(".")[0] for name in map(Path.as_posix, map(Path, folder_bytes(folder)))) == [
        "constraints/2025-01",
        "constraints/2025-02",
        "crrlens-manifest",
        "crrs/all",
        "outages/all",
        "prices/2025-01",
        "prices/2025-02",
        "shift_factors/2025-02",
        "shift_factors/undated",
    ]


def test_holdings_keep_their_order(folder):
    assert list(open_case(folder).table("crrs")["crr_id"]) == ["Z", "007"]


def test_the_same_content_gives_the_same_bytes_whatever_was_there(folder, tmp_path):
    case = small_case()
    prices = case.table("prices").iloc[::-1]
    prices = prices.assign(node=prices["node"].cat.set_categories(["UNUSED", "B", "A"]))
    save_case(small_case(price=9.0), tmp_path / "other")
    save_case(case.with_tables(prices=prices), tmp_path / "other")
    assert folder_bytes(tmp_path / "other") == folder_bytes(folder)


def test_opening_reads_the_manifest_and_a_month_reads_one_file(folder):
    next(folder.glob("prices/2025-01*")).unlink()
    case = open_case(folder)
    assert (case.months, case.content_hash) == (["2025-01", "2025-02"], small_case().content_hash)
    assert list(case.table("prices", "2025-02")["mcc_usd_per_mwh"]) == [-5.0, 5.0]


def test_months_follow_the_time_zone_of_the_case_that_reads(folder):
    in_utc = open_case(folder).with_settings(calendar=Calendar("UTC"))
    assert (len(in_utc.table("prices", "2025-01")), len(in_utc.table("prices", "2025-02"))) == (0, 4)


def test_a_table_can_be_written_in_any_pieces(tmp_path):
    case = small_case()
    factors = case.table("shift_factors")
    table = write_table("shift_factors", (factors.iloc[[row]] for row in range(4)), tmp_path, case.calendar)
    assert_same(replace(case, tables={**case.tables, "shift_factors": table}), case)


def test_every_number_is_kept_to_the_last_bit(tmp_path):
    hours = pd.date_range(FIRST_OF_FEBRUARY, periods=600, freq="h")
    values = np.random.default_rng(1).normal(size=600) * 10.0 ** np.linspace(-300, 300, 600)
    prices = pd.DataFrame({"interval_start": hours, "node": "A", "mcc_usd_per_mwh": values})
    saved = save_case(Case.from_frames({"prices": prices}), tmp_path)
    assert saved.table("prices")["mcc_usd_per_mwh"].to_numpy().tobytes() == values.tobytes()


def test_a_reader_of_the_old_version_gets_old_rows_or_an_error(folder):
    old = open_case(folder)
    save_case(small_case(price=9.0), folder)
    assert len(old.table("crrs")) == 2
    with pytest.raises(CrrLensError, match="saved again since it was opened, open it again"):
        old.table("prices")


def test_readers_never_see_a_mixture_while_two_writers_take_turns(folder):
    stop, seen = threading.Event(), set()

    def read():
        while not stop.is_set():
            case = open_case(folder)
            try:
                months = [case.table("prices", month)["mcc_usd_per_mwh"].max() for month in case.months]
            except CrrLensError as error:
                assert "open it again" in str(error)
            else:
                seen.add(tuple(months))

    def raise_the_price():
        return small_case(open_case(folder).table("prices")["mcc_usd_per_mwh"].max() + 1)

    with ThreadPoolExecutor(3) as pool:
        reader = pool.submit(read)
        try:
            list(pool.map(lambda _: update_case(folder, raise_the_price), range(6)))
        finally:
            stop.set()
        reader.result()
    assert seen
    assert all(january == february for january, february in seen)
    assert open_case(folder).table("prices")["mcc_usd_per_mwh"].max() == 5 + 6


@pytest.mark.parametrize("harm", [lambda data: data[:-1], lambda data: data[:40] + b"\xff" + data[41:]])
def test_a_damaged_file_is_named(folder, harm):
    path = next(folder.glob("prices/2025-01*"))
    path.write_bytes(harm(path.read_bytes()))
    with pytest.raises(CrrLensError, match=f"{path.name} is damaged"):
        open_case(folder).table("prices")
    save_case(small_case(), folder)
    assert_same(open_case(folder), small_case())


@pytest.mark.parametrize(
    "harm", [lambda text: text[:300], lambda text: "[]", lambda text: text.replace("0.002", "0.003")]
)
def test_a_damaged_manifest_is_named(folder, harm):
    (folder / MANIFEST).write_text(harm((folder / MANIFEST).read_text()))
    with pytest.raises(CrrLensError, match=f"{MANIFEST} is damaged"):
        open_case(folder)


def test_a_manifest_cannot_point_outside_its_folder(folder):
    rewrite_manifest(folder, lambda data: data["tables"]["crrs"]["parts"][0].update(file="../../x.parquet"))
    with pytest.raises(CrrLensError, match="is damaged"):
        open_case(folder)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.update(format=2),
        lambda data: data["tables"].update(weather=data["tables"]["prices"]),
        lambda data: data["tables"]["prices"]["columns"].append("loss_usd_per_mwh"),
        lambda data: data["settings"].update(currency="EUR"),
    ],
)
def test_a_case_from_a_newer_release_is_neither_opened_nor_replaced(folder, change):
    rewrite_manifest(folder, change)
    before = folder_bytes(folder)
    for attempt in (lambda: open_case(folder), lambda: save_case(small_case(price=9.0), folder)):
        with pytest.raises(CrrLensError, match=r"saved by a newer CRR Lens .* Upgrade"):
            attempt()
    assert folder_bytes(folder) == before


@pytest.mark.parametrize("other", ["thesis.txt", "prices/mine.parquet"])
def test_a_folder_of_other_things_is_left_alone(tmp_path, other):
    (tmp_path / other).parent.mkdir(exist_ok=True)
    (tmp_path / other).write_text("mine")
    assert not is_saved_case(tmp_path)
    with pytest.raises(CrrLensError, match="is not a saved case"):
        save_case(small_case(), tmp_path)
    with pytest.raises(CrrLensError, match="is a file"):
        save_case(small_case(), tmp_path / other)
    assert list(folder_bytes(tmp_path).values()) == [b"mine"]


def test_files_put_beside_a_saved_case_survive_a_save(folder):
    (folder / "prices" / "mine.parquet").write_text("mine")
    save_case(small_case(price=9.0), folder)
    assert (folder / "prices" / "mine.parquet").read_text() == "mine"


def test_a_case_can_be_moved_and_saved_over_itself(folder, tmp_path):
    moved = shutil.move(folder, tmp_path / "moved")
    save_case(open_case(moved).with_tables(outages=None), moved)
    assert_same(open_case(moved), small_case().with_tables(outages=None))
    assert not (moved / "outages").exists()


def test_named_cases_live_in_the_users_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CRRLENS_HOME", str(tmp_path))
    assert case_names() == []
    save_case(small_case(), named_case("Q1 2025 (final)"))
    assert case_names() == ["Q1 2025 (final)"]
    assert is_saved_case(tmp_path / "cases" / "Q1 2025 (final)")
    for name in ("", "..", "../x", "a/b", "a\\b", "C:x", "x" * 81):
        with pytest.raises(CrrLensError, match="cannot name a saved case"):
            named_case(name)
