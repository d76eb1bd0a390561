"""A saved case's settled months are kept. Whatever becomes of them, the answer is that of settling afresh."""

import json
import shutil

import pandas as pd
import pytest

from crrlens import CrrLensError
from crrlens.kept_results import forget_deleted_cases
from crrlens.readers.store import open_case, save_case
from crrlens.readers.store.folder import delete_case
from crrlens.readers.store.importing import import_files
from crrlens.readers.store.manifest import MANIFEST, checksum
from crrlens.settlement import joining, periods, settle
from crrlens.settlement.known_nodes import nodes_named
from crrlens.tables import Threshold
from tests.engine.readers.store.cases import folder_bytes
from tests.engine.settlement.markets import as_case, at, binding, crr, factors, random_market

JANUARY, FEBRUARY = "2025-01", "2025-02"


class Watch:
    """An executor that notes the months that it is given."""

    def __init__(self):
        self.months = []

    def map(self, work, jobs):
        for job in jobs:
            self.months += [given.month for given in job.months]
            yield work(job)


@pytest.fixture(autouse=True)
def results(tmp_path, monkeypatch):
    monkeypatch.setenv("CRRLENS_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("CRRLENS_RESULTS_GB", raising=False)
    return tmp_path / "home" / "results"


@pytest.fixture
def saved(tmp_path):
    return save_case(as_case(market()), tmp_path / "case")


def market(**more):
    """10 MW flow on L1, which carries 8 MW: the CRR is paid 8 x $5 in January and 8 x $7 in February."""
    tables = {
        "crrs": [crr("Q", "H", "AB", 10.0)],
        "constraints": [binding("01-06 12", "L1", 5.0, 8.0), binding("02-03 12", "L1", 7.0, 8.0)],
        "shift_factors": factors("L1", A=0.5, B=-0.5),
    }
    return {name: tables.get(name, []) + more.get(name, []) for name in tables | more}


def paid(case, rule="as_filed"):
    """The payments by month, and the months that had to be settled."""
    watch = Watch()
    return settle(case, rule, executor=watch).by("month")["payment_usd"].tolist(), watch.months


def assert_same(one, other):
    for name, table in vars(one).items():
        if isinstance(table, pd.DataFrame):
            pd.testing.assert_frame_equal(table, getattr(other, name), check_exact=True, obj=name)
    assert one.notes == other.notes


@pytest.mark.parametrize("rule", ["in_force", "as_filed+netting=season+floor=0.5"])
def test_kept_tables_come_back_exactly(tmp_path, rule):
    case, watch = save_case(as_case(random_market(5)), tmp_path / "case"), Watch()
    first = settle(case, rule)
    assert_same(settle(open_case(tmp_path / "case"), rule, executor=watch), first)
    assert watch.months == []


def test_a_saved_case_knows_the_nodes_of_each_month(tmp_path):
    prices = at("01-06 12", "mcc_usd_per_mwh", A=1.0, B=2.0) + at("02-03 12", "mcc_usd_per_mwh", C=1.0)
    case = as_case(market(prices=prices))
    for each in (case, save_case(case, tmp_path / "case")):
        assert [nodes_named(each, "prices", month) for month in case.months] == [{"A", "B"}, {"C"}]
        assert nodes_named(each, "shift_factors", FEBRUARY) == {"A", "B"}


@pytest.mark.parametrize(
    ("more", "payments", "settled"),
    [
        ({"constraints": [binding("02-04 12", "L1", 3.0, 8.0)]}, [40, 56 + 24], [FEBRUARY]),
        ({"constraints": [binding("01-07 12", "L1", 3.0, 8.0)]}, [40 + 24, 56], [JANUARY]),
        # Counterflow of 4 MW makes room for the whole 10 MW, and pays 4 x $7.
        ({"crrs": [crr("R", "G", "BA", 4.0, start_date="2025-02-01")]}, [40, 70 - 28], [FEBRUARY]),
        ({"participants": [{"holder": "H", "participant_type": "financial"}]}, [40, 56], []),
        ({"shift_factors": factors("L1", C=0.1)}, [40, 56], [JANUARY, FEBRUARY]),
    ],
)
@pytest.mark.slow
def test_only_the_months_that_changed_are_settled_again(tmp_path, saved, results, more, payments, settled):
    assert paid(saved) == ([40, 56], [JANUARY, FEBRUARY])
    assert paid(save_case(as_case(market(**more)), tmp_path / "case")) == (payments, settled)
    assert len(list(results.glob("*/*.result"))) == 2


def test_another_rule_setting_table_or_version_is_settled_afresh(saved, monkeypatch):
    paid(saved)
    both = [JANUARY, FEBRUARY]
    assert paid(saved, "full_funding") == ([50, 70], both)
    assert paid(saved.with_settings(threshold=Threshold(0.6))) == ([0, 0], both)
    assert paid(saved.with_tables(crrs=saved.table("crrs").assign(mw=2.0))) == ([10, 14], both)
    assert paid(saved) == ([40, 56], [])
    monkeypatch.setattr("crrlens.kept_results._version", lambda: "later")
    assert paid(saved) == ([40, 56], both)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data, other: b"",
        lambda data, other: data[: len(data) // 2],
        lambda data, other: data[:-200] + bytes([data[-200] ^ 1]) + data[-199:],
        lambda data, other: other,
    ],
    ids=["emptied", "cut short", "one bit", "another month's"],
)
@pytest.mark.slow
def test_a_damaged_result_is_settled_again_and_replaced(saved, results, spoil):
    paid(saved)
    one, other = results.glob("*/*.result")
    one.write_bytes(spoil(one.read_bytes(), other.read_bytes()))
    payments, settled = paid(saved)
    assert (payments, len(settled)) == ([40, 56], 1)
    assert paid(saved) == ([40, 56], [])


def test_results_can_be_deleted_switched_off_or_unwritable(saved, results, monkeypatch):
    afresh = ([40, 56], [JANUARY, FEBRUARY])
    paid(saved)
    shutil.rmtree(results)
    results.write_text("A file stands where the folder should be.")
    assert paid(saved) == paid(saved) == afresh
    results.unlink()
    monkeypatch.setenv("CRRLENS_RESULTS_GB", "0")
    assert paid(saved) == afresh
    assert not results.exists()
    monkeypatch.setenv("CRRLENS_RESULTS_GB", "lots")
    with pytest.raises(CrrLensError, match="CRRLENS_RESULTS_GB is 'lots'"):
        paid(saved)


def test_the_oldest_results_go_when_the_limit_is_reached(saved, results, monkeypatch):
    paid(saved)
    limit = 1.2 * sum(path.stat().st_size for path in results.glob("*/*.result"))
    monkeypatch.setenv("CRRLENS_RESULTS_GB", str(limit / 1e9))
    paid(saved, "full_funding")
    assert sum(path.stat().st_size for path in results.glob("*/*.result")) <= limit
    assert paid(saved, "full_funding") == ([50, 70], [])


def test_results_stay_out_of_the_case_and_go_with_it(tmp_path, saved, results):
    before = folder_bytes(tmp_path / "case")
    paid(saved)
    assert folder_bytes(tmp_path / "case") == before
    shutil.copytree(tmp_path / "case", tmp_path / "sent")
    assert paid(open_case(tmp_path / "sent"))[1] == [JANUARY, FEBRUARY]
    delete_case(tmp_path / "case")
    assert len(list(results.iterdir())) == 1
    shutil.rmtree(tmp_path / "sent")
    forget_deleted_cases()
    assert not list(results.iterdir())


def test_a_kept_result_does_not_hide_a_changed_file(tmp_path, saved):
    paid(saved)
    next((tmp_path / "case" / "constraints").glob("2025-02*")).write_bytes(b"PAR1")
    with pytest.raises(CrrLensError, match="is damaged"):
        paid(open_case(tmp_path / "case"))


def test_a_manifest_that_claims_the_old_rows_does_not_get_the_old_result(tmp_path, saved):
    paid(saved)
    path = tmp_path / "case" / MANIFEST
    old = json.loads(path.read_text())["tables"]["constraints"]["parts"]
    dearer = saved.table("constraints").assign(shadow_price_usd_per_mwh=10.0)
    save_case(saved.with_tables(constraints=dearer), tmp_path / "case")
    data = json.loads(path.read_text())
    for part, was in zip(data["tables"]["constraints"]["parts"], old, strict=True):
        part["row_hash_sum"] = was["row_hash_sum"]
    path.write_text(json.dumps(data | {"checksum": checksum(data)}))
    assert paid(open_case(tmp_path / "case"))[0] == [80, 80]


@pytest.mark.parametrize("seed", [2, 3])
def test_a_month_alone_has_the_rows_that_it_has_among_all(seed, monkeypatch):
    case = as_case(random_market(seed))
    whole = settle(case, "as_filed")
    last = case.months[-1]
    alone = settle(case, "as_filed", months=[last])
    expected = whole.lots[whole.lots["month"] == last].reset_index(drop=True)
    pd.testing.assert_frame_equal(alone.lots, expected, check_exact=True)
    monkeypatch.setattr(periods, "_CRRS_AT_ONCE", 0)
    monkeypatch.setattr(joining, "_MANY_ROWS", 0)
    assert_same(settle(case, "as_filed"), whole)


def test_a_season_is_settled_whole_and_a_month_outside_the_case_is_refused(saved):
    result = settle(saved, "as_filed+netting=season", months=[FEBRUARY])
    assert result.months["month"].tolist() == [JANUARY, FEBRUARY]
    with pytest.raises(CrrLensError, match="Choose among 2025-01 to 2025-02"):
        settle(saved, months=["2025-03"])


def test_a_kept_month_can_be_edited_like_any_other(saved):
    for _ in ("afresh", "kept"):
        result = settle(saved, months=[JANUARY])
        for table in (result.lots, result.segments, result.hours):
            for column in range(table.shape[1]):
                table.iloc[0, column] = table.iloc[-1, column]
        result.lots.loc[0, "payment_usd"] = 1.0
        assert result.by("total")["payment_usd"].tolist() == [1.0]
    assert paid(saved, "in_force")[0] == [40, 56]


def test_importing_a_day_settles_only_its_month_again(tmp_path, saved):
    paid(saved)
    day = {"constraints": pd.DataFrame([binding("02-04 12", "L1", 3.0, 8.0)])}
    assert paid(import_files([day], tmp_path / "case").case) == ([40, 56 + 24], [FEBRUARY])
