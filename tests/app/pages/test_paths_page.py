"""The Paths page on CAISO's public files, whose reference values are known."""

import pytest

from crrlens.readers import load
from tests.app.headless import open_page

APRIL = ["caiso_lmp_da_hr_zones_2025.csv", "crr_clearing_2025-04.csv", "prc_nomogram_2025-04.csv"]
R2 = "Held-out R\N{SUPERSCRIPT TWO}"


def test_april_2025_opens_on_sp15_to_np15_split_by_constraint(public_data):
    screen = open_page("paths", load(*(public_data / name for name in APRIL)))
    assert [box.value for box in screen.app.main.selectbox] == ["TH_SP15_GEN-APND", "TH_NP15_GEN-APND"]
    assert float(screen.figures[R2]) > 0.95
    assert {"Estimated", "Before deficit offsets"} <= set(screen.marks)
    first, second = [note["text"] for note in screen.charts[1]["layout"]["annotations"]][:2]
    assert "Midway" in first and "Vincent" in first
    assert "Mossld" in second and "Lasaguil" in second
    payout = float(screen.figures["Payout"].strip("$/MW").replace(",", ""))
    assert sum(screen.charts[1]["data"][0]["x"]) == pytest.approx(payout, abs=0.5)


def test_files_of_different_dates_are_never_set_against_each_other(public_data):
    case = load(*(path for path in public_data.iterdir() if path.suffix == ".csv"))
    screen = open_page("paths", case, period="2025-01..2025-02")
    # 3511.21 + 614.52 + 3133.48 + 718.20, and 3259.46 + 735.65 + 6358.10 + 1050.00
    assert (screen.figures["Auction price"], screen.figures["Payout"]) == ("$7,977/MW", "$11,403/MW")
    assert R2 not in screen.figures
    assert "the months of the shadow prices: Apr 2025" in screen.notices[-1]

    screen = open_page("paths", case)
    assert screen.titles[0].endswith("in Jan to Apr 2025, the complete months with both")
    assert screen.texts("subtitle")[1].endswith(", Apr 2025")
    assert screen.figures["Hours missing"] == "144"  # the file ends on 24 June

    screen = open_page("paths", case, source="TH_SP15_GEN-APND", sink="DLAP_SDGE-APND")
    assert screen.figures["Payout"] == "\N{EN DASH}"
    assert screen.titles[0].count("its payout is not known") == 1
