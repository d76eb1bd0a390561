"""What a new user meets with a short sheet of holdings and prices with gaps."""

import pandas as pd
import pytest

from crrlens import load
from crrlens.desk import portfolio
from crrlens.errors import Note
from crrlens.metrics.dimensions import nearest_names
from crrlens.tables.coverage import not_yet_told
from crrlens_app.pages.overview.views import key_figures
from crrlens_app.views.context import Context
from tests.engine.desk.markets import prices


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """SP15 to NP15 pays $2/MWh. The prices lack 13 to 19 January, and end on 24 February."""
    folder = tmp_path_factory.mktemp("sheet")
    (folder / "held.csv").write_text("Source,Sink,MW,TOU,Period\nSP15,NP15,10,On Peak,Q1 2025\n")
    rows = prices("2024-12", "2025-02").replace({"node": {"A": "TH_SP15_GEN-APND", "B": "TH_NP15_GEN-APND"}})
    day = rows["interval_start"].dt.tz_convert("America/Los_Angeles").dt.strftime("%Y-%m-%d")
    rows[~day.between("2025-01-13", "2025-01-19") & (day <= "2025-02-24")].to_csv(
        folder / "p.csv", index=False
    )
    return folder


@pytest.mark.parametrize("command", ["settle", "check"])
def test_missing_days_are_named_once(cli, folder, command):
    ran = cli(command, folder)
    said = (ran.out.partition("Notes")[2] + ran.err).splitlines()
    for days in ("2025-01-13 to 2025-01-19", "2025-02-25 to 2025-02-28"):
        assert sum(days in line for line in said) == 1


def test_a_gap_is_still_told_if_loading_did_not_name_all_of_it():
    told = [Note("`prices` has no rows for 2 days: 2025-01-01 to 2025-01-02. They are missing.")]
    notes = [
        Note("`prices` lacks 1 day: 2025-01-02. So."),
        Note("`prices` lacks 2 days: 2025-01-02 to 2025-01-03. So."),
        Note("`constraints` lacks 1 day: 2025-01-02. So."),
    ]
    assert not_yet_told(notes, told) == tuple(notes[1:])


def test_a_path_takes_the_short_names_of_the_sheet(cli, folder):
    rows = cli("paths", folder, "--source", "SP15", "--sink", "np-15", "--format", "csv").rows
    assert (rows[0]["month"], float(rows[0]["payout_usd_per_mw"])) == ("2024-12", 2 * 25 * 16)


def test_an_offer_file_without_an_owner_says_so(cli, folder, tmp_path):
    ran = cli("offers", folder, "--month", "2025-03", "--output", tmp_path / "offers.csv")
    assert "`assetOwner` is (own portfolio). Add a `holder` column" in ran.err


def test_a_mistyped_first_word_finds_the_holder():
    names = ["Norvalia Electric", "Solvarra Light & Power"]
    assert nearest_names("Solvara", names) == "The nearest known names are Solvarra Light & Power."


def test_a_market_value_names_its_last_auction():
    case = load("sample_data/lse-desk")
    for before, month in ((False, "2025-01"), (True, "2024-12")):
        notes = portfolio(case, "Alder Power", "2025-01", before_auction=before).notes
        assert f"auctions up to that for {month}." in " ".join(note.text for note in notes)


def test_a_change_of_the_clocks_does_not_shorten_the_days_late(cli, tmp_path):
    """April's deadline is 2 March, and the clocks go forward on the 9th."""
    outage = {"constraint_id": "L", "planned": True, "voltage_kv": 500, "submitted_at": "2025-03-20"}
    outage |= {"outage_start": "2025-04-07 07:00", "outage_end": "2025-04-18 17:00"}
    pd.DataFrame([outage]).to_csv(tmp_path / "outages.csv", index=False)
    assert float(cli("outages", tmp_path, "--by", "outage", "--format", "csv").rows[0]["days_late"]) == 18
    assert "They start from 2025-04 to 2025-04" in cli("outages", tmp_path, "--from", "2026-01").err


def test_a_count_of_missing_days_stands_beside_its_own_months(folder):
    note = key_figures.headline(Context(load(folder))).note
    assert "Jan 2025 lacks 7 days of day-ahead prices; data is missing in Feb 2025." in note


def test_a_missing_week_is_one_warning(cli, folder):
    warnings = [line for line in cli("settle", folder).err.splitlines() if line.startswith("Warning")]
    assert sum("missing" in line or "lacks" in line for line in warnings) == 1


def test_a_missing_table_comes_with_the_way_to_get_it(cli, folder):
    assert "`crrlens fetch prices --nodes-of" in cli("offers", folder / "held.csv").err
    assert "docs/tables.md" in cli("reconcile", folder).err
