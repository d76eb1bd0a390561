"""Real public files, which are not part of the project. Each test is skipped where its files are absent."""

import pandas as pd
import pytest

from crrlens.readers import load, read
from tests.engine.readers.samples import notes_of

TABLES = {
    **{f"public-data/crr_clearing_2025-0{month}.csv": "auction_prices" for month in range(1, 5)},
    "public-data/caiso_lmp_da_hr_zones_2025.csv": "prices",
    "public-data/caiso_lmp_da_hr_interfaces_2025.csv": "prices",
    "public-data/gridstatus_lmp_2024.csv": "prices",
    "public-data/prc_lmp_2019-03.csv": "prices",
    "public-data/prc_lmp_2019-11.csv": "prices",
    "public-data/prc_lmp_2020-05.csv": "prices",
    "public-data/prc_lmp_2024-04.zip": "prices",
    "public-data/prc_nomogram_2025-04.csv": "constraints",
    "public-data/pglib_opf_case5_pjm.m": "branches",
    "public-data/pglib_opf_case240_pserc.m": "branches",
    **{f"more-public-data/caiso_lmp_da_hr_zones_{year}.csv": "prices" for year in (2022, 2023, 2024)},
    "more-public-data/atl_fnm_mapping_24M3.csv": "nodes",
    "more-public-data/CaliforniaTestSystem.m": "branches",
}


@pytest.fixture(scope="module")
def real(public_data):
    def path(name):
        if not (public_data.parent / name).is_file():
            pytest.skip(f"{name} is absent")
        return public_data.parent / name

    return path


@pytest.fixture(scope="module")
def together(real):
    return load(*map(real, TABLES), real("public-data/oasis_error_1020.zip"))


@pytest.mark.parametrize(("name", "table"), TABLES.items())
@pytest.mark.slow
def test_each_loads_alone_and_keeps_its_sign(real, name, table):
    case = load(real(name))
    assert list(case.tables) == [table] and case.has(table)
    assert "reversed" not in notes_of(case) and "add up" not in notes_of(case)


@pytest.mark.slow
def test_they_load_together(together):
    assert len(together.sources) == len([table for table in TABLES.values() if table != "branches"])
    assert "1020: Version parameter is missing or is invalid" in notes_of(together)
    assert "3 MATPOWER networks" in notes_of(together)


def test_november_has_its_extra_hour(real, together):
    raw = pd.read_csv(real("public-data/prc_lmp_2019-11.csv")).query("LMP_TYPE == 'MCC'")
    november = together.table("prices", "2019-11")
    assert november["interval_start"].nunique() == 30 * 24 + 1
    assert november["mcc_usd_per_mwh"].sum() == pytest.approx(raw["MW"].sum())


def test_the_price_between_the_hubs(together):
    january = together.table("auction_prices").query("start_date.dt.month == 1 and time_of_use == 'ON'")
    prices = january.set_index("node")["price_usd_per_mw"]
    assert prices["TH_SP15_GEN-APND"] - prices["TH_NP15_GEN-APND"] == pytest.approx(3511.21)


def test_may_2020_lacks_six_days(real):
    notes = read(real("public-data/prc_lmp_2020-05.csv")).notes
    assert "6 days: 2020-05-01 to 2020-05-04, 2020-05-15, 2020-05-31" in notes[-1].text
