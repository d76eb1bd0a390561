"""`offers`, `hedge`, `portfolio` and `reconcile`, from files."""

import shlex

import pandas as pd
import pytest

from crrlens.catalogue import measures
from tests.engine.desk.markets import HOLDINGS, prices, schedule


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my town")
    statement = {
        "holder": "Town",
        "start_date": "2025-01-01",
        "end_date": "2025-01-31",
        "statement_usd": -24_960,
    }
    tables = {
        "crrs": pd.DataFrame(HOLDINGS),
        "prices": prices(last="2025-02", m2025_02=77),
        "holder_schedules": schedule(),
        "statements": pd.DataFrame([statement]),
    }
    for name, rows in tables.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    return folder


def test_offers_are_printed_edited_and_written(cli, folder, tmp_path):
    asked = ("offers", folder, "--holder", "Town", "--month", "2025-03")
    printed = cli(*asked, "--format", "csv")
    (row,) = printed.rows
    assert (float(row["held_mw"]), float(row["break_even_usd_per_mw"])) == (30, 832)
    assert set(row) <= set(measures())
    edits, file = tmp_path / "edits.csv", tmp_path / "offers.csv"
    edits.write_text(printed.out.replace(",15.0,", ",31,", 1))
    refused = cli(*asked, "--edits", edits, "--output", file)
    assert refused.code == 2 and "edits.csv, row 2, column offer_mw" in refused.err and not file.exists()
    edits.write_text(printed.out.replace(",15.0,", ",12.3456,", 1))
    assert "has not been seen to accept" in cli(*asked, "--edits", edits, "--output", file).err
    assert file.read_text().splitlines()[-1] == "Town,101,A,B,OBL,ON,2025_M03,LSE,SELL,2,12.346,915.2"


def test_an_input_is_never_overwritten(cli, folder):
    before = (folder / "crrs.csv").read_bytes()
    assert "would be lost" in cli("offers", folder, "--output", folder / "crrs.csv").err
    assert (folder / "crrs.csv").read_bytes() == before


def test_the_hedge(cli, folder):
    january = cli("hedge", folder, "--holder", "Town", "--by", "month", "--format", "csv").rows[0]
    assert (float(january["congestion_bill_usd"]), float(january["unhedged_usd"])) == (59_520, 34_560)
    (worst,) = cli(
        "hedge", folder, "--by", "worst", "--month", "2025-03", "--keep", "0", "--format", "csv"
    ).rows
    assert float(worst["unhedged_after_sale_usd"]) == 59_520
    assert {*january, *worst} <= set(measures())
    assert "--by worst" in cli("hedge", folder, "--keep", "0").err


def test_the_portfolio(cli, folder):
    (row,) = cli("portfolio", folder, "--month", "2025-03", "--format", "csv").rows
    assert (float(row["expected_month_usd"]), row["market_value_usd"]) == (30 * 832, "")
    assert set(row) <= set(measures())


def test_the_explanation_of_a_difference_can_be_run(cli, folder):
    (row,) = cli("reconcile", folder, "--format", "csv").rows
    assert (float(row["difference_usd"]), row["cause"]) == (-2 * 24_960, "flipped sign")
    assert set(row) <= set(measures())
    days = cli(*shlex.split(row["explanation"])[1:], "--format", "csv").rows
    assert sum(float(day["payment_usd"]) for day in days) == 24_960


def test_the_risk_briefing_is_of_the_edited_offers(cli, folder, tmp_path):
    edits, file = tmp_path / "edits.csv", tmp_path / "risk.html"
    edits.write_text("source,sink,time_of_use,offer_mw\nA,B,ON,12\n")
    plan = ("--month", "2025-03", "--margin", "0.25", "--edits", edits)
    assert cli("report", folder, "--briefing", "risk", *plan, "-o", file).code == 0
    text = file.read_text()
    assert "For Mar 2025 we propose to offer 12 MW of the 30 MW held" in text
    assert "$1,040" in text  # 832 and 25%
    assert "--month 2025-03 --edits edits.csv --keep 0.5 --margin 0.25" in text
    assert "--briefing risk" in cli("report", folder, *plan, "-o", file).err
