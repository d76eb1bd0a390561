"""Rows that join a saved case rework only their own months, and give the case that all the files give at once."""

import pandas as pd
import pytest

from crrlens import InputError, load
from crrlens.readers.store import parquet_table, save_case
from crrlens.readers.store.importing import import_files

JANUARY, FEBRUARY, MARCH = "2025-01-06T20:00Z", "2025-02-03T20:00Z", "2025-03-03T20:00Z"
OLD = [(None, "L1", "A", 0.1), (JANUARY, "L1", "Node_j", 0.2), (FEBRUARY, "L1", "A", 0.3)]


def factors(rows):
    return {
        "shift_factors": pd.DataFrame(
            rows, columns=["interval_start", "constraint_id", "node", "shift_factor"]
        )
    }


@pytest.fixture
def folder(tmp_path):
    save_case(load(factors(OLD)), tmp_path / "case")
    return tmp_path / "case"


@pytest.mark.parametrize(
    ("row", "written"),
    [
        ((FEBRUARY, "L1", "B", 0.4), [1, 2]),
        ((FEBRUARY, "L1", "A", 0.3), [1, 1]),
        ((MARCH, "L2", "A", 0.4), [1, 1]),
        ((None, "L2", "A", 0.4), [2]),
    ],
    ids=["an old month", "a repeated row", "a new month", "no date"],
)
def test_only_the_undated_rows_and_the_new_rows_month_are_written(folder, monkeypatch, row, written):
    encode, sizes = parquet_table.encode, []
    monkeypatch.setattr(
        parquet_table, "encode", lambda name, frame, compact: sizes.append(len(frame)) or encode(name, frame)
    )
    unsaved, at_once = load(folder, factors([row])), load(factors([*OLD, row]))
    saved = import_files([factors([row])], folder).case
    assert sizes == written
    assert saved.content_hash == unsaved.content_hash == at_once.content_hash
    for month in (None, "2025-01", "2025-02", "2025-03"):
        found, wanted = (case.table("shift_factors", month).astype("str") for case in (unsaved, at_once))
        assert sorted(found.fillna("").to_numpy().tolist()) == sorted(wanted.fillna("").to_numpy().tolist())


def test_a_name_keeps_the_spelling_of_a_month_that_is_not_reworked(folder):
    case = load(folder, factors([(MARCH, "l1", "NODE_J", 0.4)]))
    march = case.table("shift_factors", "2025-03").dropna()
    assert march[["constraint_id", "node"]].to_numpy().tolist() == [["L1", "Node_j"]]


def test_another_value_for_a_saved_row_is_refused_or_wins_if_asked(folder):
    other = factors([(FEBRUARY, "L1", "A", 0.9)])
    with pytest.raises(InputError, match="two values"):
        load(folder, other)
    case = save_case(load(folder, other, newer_wins=True), folder)
    assert sorted(case.table("shift_factors")["shift_factor"]) == [0.1, 0.2, 0.9]


def test_a_mistyped_year_is_measured_against_the_months_that_are_not_reworked(folder):
    with pytest.raises(InputError, match="The data runs from 2025-01-06"):
        load(folder, factors([("2065-03-03T20:00Z", "L1", "A", 0.4)]))
