"""`crrlens metrics` and `crrlens paths`, on the worked examples and on files as they are downloaded."""

import json

import pandas as pd
import pytest

from crrlens.sample import sample_data_path

EXAMPLES = sample_data_path() / "examples"
EXPECTED = {
    path.parent.name: json.loads(path.read_text()) for path in sorted(EXAMPLES.glob("*/expected.json"))
}
SP15, NP15 = "TH_SP15_GEN-APND", "TH_NP15_GEN-APND"
PATH = ["--source", SP15, "--sink", NP15]
CSV = ["--format", "csv"]
SHEET = f"""holder,source,sink,mw,time_of_use,start_date,end_date
Alder,{SP15},{NP15},10,ON,2025-01-01,2025-01-31
Birch,{NP15},{SP15},2,OFF,2025-01-01,2025-01-31
"""
NEED_MORE_TABLES = ["deficit_usd", "clawback_usd", "rent_usd", "revenue_adequacy_usd", "ratepayer_loss_usd"]


def numbers(row, *names):
    return [float(row[name]) for name in names]


@pytest.mark.parametrize("name", [name for name, expected in EXPECTED.items() if "metrics" in expected])
def test_published_examples(cli, name):
    (row,) = cli("metrics", EXAMPLES / name, *CSV).rows
    for column, expected in EXPECTED[name]["metrics"].items():
        assert float(row[column]) == pytest.approx(expected, abs=0.0005), column


def test_a_reverse_purchase_gives_the_cuts_of_the_sale_that_it_stands_for(cli):
    arguments = [
        "--by",
        "holder",
        "--by",
        "path,trade_class",
        "--column",
        "profit_usd",
        "--column",
        "arbitrage_usd",
    ]
    sales, reverse = (
        {tuple(row.values())[:4]: numbers(row, "profit_usd", "arbitrage_usd") for row in run.rows}
        for run in (
            cli("metrics", EXAMPLES / f"efficiency-{way}", *arguments, *CSV)
            for way in ("sales", "counterflow")
        )
    )
    assert sales.keys() == reverse.keys()
    assert sales["LSE", "A", "B", "sell_allocated"] == reverse["LSE", "A", "B", "sell_allocated"] == [-7, 0]
    assert (
        sales["TRADER", "E", "F", "sell_auctioned"][1]
        == reverse["TRADER", "E", "F", "sell_auctioned"][1]
        == 4
    )


def test_filters_and_the_table_for_a_terminal(cli):
    case = EXAMPLES / "efficiency-sales"
    (row,) = cli("metrics", case, "--holder", "sc1", "--from", "2025-01", "--time-of-use", "on", *CSV).rows
    assert numbers(row, "auction_revenue_usd", "auction_payment_usd") == [60, 110]
    lines = cli("metrics", case, "--by", "holder").out.splitlines()
    assert [line.split()[0] for line in lines] == ["holder", "LSE", "SC1", "TRADER"]
    assert json.loads(cli("metrics", case, "--format", "json").out)[0]["reversals"] is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--holder", "TRADR"], "nearest known names are TRADER"),
        (["--by", "owner"], "cannot be cut by 'owner'"),
        (["--from", "2026-01"], "They run from 2025-01 to 2025-01"),
        (["--to", "January"], "Write it as 2025-01"),
        (["--constraint", "L9"], "no constraint 'L9'"),
        (["--column", "shortfall"], "auction_shortfall_usd"),
    ],
)
def test_bad_options_exit_2(cli, arguments, words):
    run = cli("metrics", EXAMPLES / "efficiency-sales", *arguments)
    assert (run.code, run.out) == (2, "")
    assert words in run.err


def check_holdings(run, price, payout):
    """`price` and `payout` are SP15 to NP15's, on-peak and off-peak."""
    alder, birch = run.rows
    columns = ("auction_revenue_usd", "auction_payment_usd", "auction_shortfall_usd")
    for row, mw, cost, paid in ((alder, 10, price[0], payout[0]), (birch, -2, price[1], payout[1])):
        assert numbers(row, *columns) == pytest.approx([mw * cost, mw * paid, mw * (paid - cost)], abs=0.1)
        assert "before deficit offsets" in row["marks"]
        assert [row[name] for name in NEED_MORE_TABLES] == [""] * len(NEED_MORE_TABLES)


def test_a_holdings_sheet_with_public_files(cli, public_data, tmp_path):
    (tmp_path / "holdings.csv").write_text(SHEET)
    files = [public_data / "crr_clearing_2025-01.csv", public_data / "caiso_lmp_da_hr_zones_2025.csv"]
    run = cli("metrics", tmp_path / "holdings.csv", *files, "--by", "holder", *CSV)
    check_holdings(run, (3511.21, 614.52), (3259.46, 735.65))


def test_the_reference_values_of_the_public_files(cli, public_data):
    rows = cli("paths", public_data, *PATH, "--from", "2025-01", "--to", "2025-02", *CSV).rows
    assert list(rows[0])[:6] == [
        "month",
        "time_of_use",
        "hours",
        "hours_missing",
        "price_usd_per_mw",
        "payout_usd_per_mw",
    ]
    found = [
        number for row in rows for number in numbers(row, "hours", "price_usd_per_mw", "payout_usd_per_mw")
    ]
    january, february = (
        [416, 3511.21, 3259.46, 328, 614.52, 735.65],
        [384, 3133.48, 6358.10, 288, 718.20, 1050.00],
    )
    assert found == pytest.approx(january + february, abs=0.005)


def test_the_missing_days_of_may_2020(cli, public_data):
    file = public_data / "prc_lmp_2020-05.csv"
    source, sink = pd.read_csv(file)["NODE"].unique()[:2]
    run = cli("paths", file, "--source", source, "--sink", sink, *CSV)
    assert sum(int(row["hours_missing"]) for row in run.rows) == 6 * 24
    assert "2020-05-01 to 2020-05-04, 2020-05-15, 2020-05-31" in run.err
    assert [row["price_usd_per_mw"] for row in run.rows] == ["", ""]


@pytest.fixture
def downloads(tmp_path):
    """Invented January files in OASIS's layouts. NP15 is $1/MWh dearer for each $4 of the line's shadow price."""
    starts = pd.date_range("2025-01-01T08:00", periods=744, freq="h")
    local = starts - pd.Timedelta(hours=8)
    hours = pd.DataFrame(
        {
            "INTERVALSTARTTIME_GMT": starts.strftime("%Y-%m-%dT%H:%M:%S-00:00"),
            "OPR_DT": local.strftime("%Y-%m-%d"),
            "OPR_HR": local.hour + 1,
            "MARKET_RUN_ID": "DAM",
        }
    )
    shadow = 40.0 * (local.hour == 12) + 8.0 * (local.hour == 2)
    pd.concat(
        hours.assign(NODE=node, LMP_TYPE=part, MW=usd + 30 * (part == "LMP"))
        for node, usd in ((SP15, 0.0), (NP15, shadow / 4))
        for part in ("LMP", "MCC")
    ).to_csv(tmp_path / "prc_lmp.csv", index=False)
    binding = hours.assign(NOMOGRAM_ID="NORTH  _500", CONSTRAINT_CAUSE="Base Case", PRC=shadow)
    binding[shadow > 0].to_csv(tmp_path / "prc_nomogram.csv", index=False)
    auction = {"MARKET_NAME": "AUC_MN_2025_M01_TC", "MARKET_TERM": "Monthly"}
    auction |= {"START_DATE": "2025-01-01T00:00:00", "END_DATE": "2025-01-31T23:59:59"}
    prices = [("ON", SP15, 150), ("ON", NP15, -50), ("OFF", SP15, 90), ("OFF", NP15, 0)]
    clearing = pd.DataFrame(prices, columns=["TIME_OF_USE", "APNODE_ID", "APNODE_ID_PRICE"])
    clearing.assign(**auction).to_csv(tmp_path / "crr_clearing.csv", index=False)
    (tmp_path / "holdings.csv").write_text(SHEET)
    return tmp_path


# January 2025 has 26 on-peak noons, 5 off-peak ones and 31 nights.
PAYOUTS = (26 * 10, 5 * 10 + 31 * 2)


def test_a_holdings_sheet_with_invented_downloads(cli, downloads):
    check_holdings(cli("metrics", downloads, "--by", "holder", *CSV), (200, 90), PAYOUTS)
    on, off = cli("paths", downloads, *PATH, *CSV).rows
    assert numbers(on, "hours", "hours_missing", "price_usd_per_mw", "payout_usd_per_mw") == [
        416,
        0,
        200,
        260,
    ]
    assert numbers(off, "hours", "hours_missing", "price_usd_per_mw", "payout_usd_per_mw") == [
        328,
        0,
        90,
        112,
    ]


@pytest.mark.parametrize(
    ("arguments", "column", "expected"),
    [
        (["metrics"], "auction_payment_usd", 10 * PAYOUTS[0] - 2 * PAYOUTS[1]),
        (["settle"], "notional_usd", 10 * PAYOUTS[0] - 2 * PAYOUTS[1]),
        (["paths", *PATH], "payout_usd_per_mw", sum(PAYOUTS)),
    ],
)
def test_shadow_prices_alone_give_marked_estimates_by_constraint(cli, downloads, arguments, column, expected):
    line, rest = sorted(
        cli(*arguments, downloads, "--by", "constraint", *CSV).rows, key=lambda row: -float(row[column])
    )
    assert (line["constraint_id"], rest["constraint_id"]) == ("NORTH  _500", "(unattributed)")
    assert float(line[column]) == pytest.approx(expected, rel=1e-4)
    assert "estimated" in line["marks"]
    assert not line.get("rent_usd")


def test_advice_for_the_first_auction_after_the_prices(cli, downloads):
    (row,) = cli("paths", downloads, *PATH, "--by", "advice", "--time-of-use", "on", *CSV).rows
    assert (row["month"], row["months"], row["marks"]) == ("2025-03", "1", "before deficit offsets")
    assert float(row["break_even_usd_per_mw"]) == pytest.approx(PAYOUTS[0])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--source", "TH_SP15_GEN-APMD", "--sink", NP15], f"nearest known names are {SP15}"),
        ([*PATH, "--time-of-use", "peak"], "Use ON or OFF"),
        ([*PATH, "--holder", "Alder"], "only to --by advice"),
    ],
)
def test_a_bad_path_exits_2(cli, downloads, arguments, words):
    run = cli("paths", downloads, *arguments)
    assert (run.code, run.out) == (2, "")
    assert words in run.err
