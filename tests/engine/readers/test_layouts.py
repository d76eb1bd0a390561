"""The published layouts: with invented values, and on the real files where they are at hand."""

import pytest

from crrlens.readers import load
from tests.engine.readers.samples import (
    HOLDINGS,
    PRICES,
    notes_of,
    oasis_refusal,
    problems_of,
    table_of,
    upload,
    utc,
    zipped,
)

LMP_HEADER = (
    "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE_ID,NODE,MARKET_RUN_ID,LMP_TYPE,MW,GROUP\n"
)
EIA = """\
CAISO Hourly Day-Ahead Locational Marginal Prices ($/megawatt) for Zones
Source: invented
UTC Timestamp (Interval Ending),Local Date,Hour Number,NP-15 LMP,NP-15 (Congestion),X_ASR-APND (Congestion)
2025-01-01 09:00:00,2025-01-01,1,40,1.5,-2
2025-01-01 10:00:00,2025-01-01,2,41,,-3
"""
GRIDSTATUS = """\
Time,Interval Start,Interval End,Market,Location,Location Type,LMP,Energy,Congestion,Loss
2024-11-03 01:00:00-08:00,2024-11-03 01:00:00-08:00,2024-11-03 02:00:00-08:00,DAY_AHEAD_HOURLY,N,Node,9,5,3,1
"""
INVENTORY = "MARKET_NAME,SOURCE,SINK,OWNER_NAME,CRR_OPTION,INVENTORY_DATE,"
INVENTORY += "START_DATE,END_DATE,MARKET_TERM,CRR_TYPE,ON_MW,OFF_MW\n"
MATPOWER = "mpc.bus = [\n1 3 0;\n2 1 5;\n];\nmpc.branch = [\n1 2 0 0.25 0 {} 0 0 0 0 1;\n];\n"


def lmp(*rows):
    return LMP_HEADER + "".join(
        f"2019-11-03T{hour:02}:00:00-00:00,x,2019-11-03,25,N,N,{market},{kind},{value},1\n"
        for hour, market, kind, value in rows
    )


def listed(day, on_mw, off_mw=0):
    return f"M1,A,B,H,OBL,2025-01-{day:02},2025-01-01T00:00:00,2025-01-31T23:59:59,Seasonal,LSE,{on_mw},{off_mw}\n"


def rows_of(frame, columns):
    return frame[columns.split()].astype("str").to_numpy().tolist()


def test_prc_lmp_takes_the_congestion_component_by_its_gmt_stamp():
    prices = table_of(
        "prices",
        lmp((9, "DAM", "LMP", 40), (9, "DAM", "MCC", -2.5), (8, "DAM", "MCC", 7), (8, "RTM", "MCC", 1)),
    )
    assert prices["interval_start"].tolist() == utc("2019-11-03 09:00", "2019-11-03 08:00")
    assert prices["mcc_usd_per_mwh"].tolist() == [-2.5, 7]


def test_crr_clearing():
    text = (
        "MARKET_NAME,MARKET_TERM,TIME_OF_USE,START_DATE,END_DATE,START_DATE_GMT,END_DATE_GMT,APNODE_ID,APNODE_ID_PRICE\n"
        "AUC,Seasonal,ON,2025-01-01T00:00:00,2025-03-31T23:59:59,2025-01-01T08:00:00-00:00,x,POD_A  1-APND,12.5"
    )
    assert table_of("auction_prices", text).astype("str").to_numpy().tolist() == [
        ["annual", "ON", "2025-01-01", "2025-03-31", "POD_A  1-APND", "12.5"]
    ]


def test_eia_stamps_end_the_hour_and_a_blank_is_missing():
    case = load(upload(EIA))
    assert rows_of(case.table("prices"), "interval_start node mcc_usd_per_mwh") == [
        ["2025-01-01 08:00:00+00:00", "TH_NP15_GEN-APND", "1.5"],
        ["2025-01-01 08:00:00+00:00", "X_ASR-APND", "-2.0"],
        ["2025-01-01 09:00:00+00:00", "X_ASR-APND", "-3.0"],
    ]
    assert "warning: file.csv has 1 blank price" in notes_of(case)


def test_gridstatus():
    assert table_of("prices", GRIDSTATUS).to_numpy().tolist() == [[*utc("2024-11-03 09:00"), "N", 3]]


def test_shadow_prices_of_nomograms_interties_and_gridstatus():
    hour = "2025-04-01T09:00:00-00:00"
    constraints = table_of(
        "constraints",
        f"INTERVALSTARTTIME_GMT,MARKET_RUN_ID,NOMOGRAM_ID,CONSTRAINT_CAUSE,PRC\n{hour},DAM,1_A   _2,Loss of X,-4",
        "INTERVALSTARTTIME_GMT,MARKET_RUN_ID,TI_ID,TI_DIRECTION,CONSTRAINT_CAUSE,PRC\n"
        f"{hour},DAM,T_ITC,I,BASE CASE,5\n{hour},DAM,T_ITC,E,,6",
        f"Interval Start,Location,Price,Constraint Cause\n{hour},L,7,Base Case",
    )
    assert rows_of(constraints, "constraint_id contingency shadow_price_usd_per_mwh") == [
        ["1_A   _2", "Loss of X", "-4.0"],
        ["T_ITC", "Base Case", "5.0"],
        ["T_ITC (export)", "Base Case", "6.0"],
        ["L", "Base Case", "7.0"],
    ]
    assert constraints["flow_mw"].isna().all()


def test_inventory_days_repeat_holdings_but_equal_rows_of_a_day_are_two():
    day = {number: listed(number, 5, 2) + listed(number, 7) * 2 for number in (3, 4, 5)}
    crrs = table_of("crrs", INVENTORY + day[3] + day[4], INVENTORY + day[4] + day[5])
    assert sorted(rows_of(crrs, "time_of_use mw")) == [
        ["OFF", "2.0"],
        ["ON", "5.0"],
        ["ON", "7.0"],
        ["ON", "7.0"],
    ]
    assert rows_of(crrs.drop_duplicates("holder"), "origin term start_date end_date") == [
        ["allocation", "annual", "2025-01-01", "2025-01-31"]
    ]
    first = load(upload(INVENTORY + day[3]))
    assert load(first, upload(INVENTORY + day[5])).content_hash == first.content_hash


def test_an_inventory_holding_that_changes_is_not_counted_twice():
    crrs = table_of("crrs", INVENTORY + listed(2, 10) + listed(3, 10) + listed(11, 7) + listed(20, 10))
    assert sorted(rows_of(crrs, "start_date end_date mw")) == [
        ["2025-01-01", "2025-01-10", "10.0"],
        ["2025-01-11", "2025-01-19", "7.0"],
        ["2025-01-20", "2025-01-31", "10.0"],
    ]


def test_published_offsets():
    text = (
        "START_DATE_TIME,END_DATE_TIME,TRANS_CNSTR_ID,CNSTR_CASE,TOTAL_NOTIONAL_VALUE,TOTAL_OFFSET_VALUE\n"
        "2025-04-01T07:00:00-00:00,2025-04-01T08:00:00-00:00,L,Base Case,100,-30"
    )
    assert table_of("published_offsets", text).to_numpy().tolist() == [
        [*utc("2025-04-01 07:00"), "L", "Base Case", 100, -30]
    ]


@pytest.mark.parametrize("stop", ["2025-02-01T08:00:00-00:00", "2025-02-01T07:59:59-00:00", "2025-01-31"])
def test_public_bids(stop):
    text = (
        "STARTTIME,STOPTIME,MARKETTERM,MARKETNAME,SOURCEID,SINKID,TIMEOFUSE,MWQUANTITY,CRR_PRICE,CRRBID_ID,"
        f"CRRBIDSEG_ID,TRANSACTION_TYPE,HEDGE_TYPE\n2025-01-01T08:00:00-00:00,{stop},Monthly,M,A,B,ON,0,9,41,1,SELL,OBL"
    )
    assert table_of("bids", text).astype("str").to_numpy().tolist() == [
        [
            "41",
            "(undisclosed)",
            "A",
            "B",
            "ON",
            "2025-01-01",
            "2025-01-31",
            "monthly",
            "sell",
            "obligation",
            "0.0",
            "9.0",
        ]
    ]


def test_one_matpower_case_is_the_network_and_two_stop_nothing():
    one, other = (upload(MATPOWER.format(limit), f"case{limit}.m") for limit in (80, 90))
    assert load(one).table("branches").to_numpy().tolist() == [["1-2", "1", "2", 0.25, 80]]
    case = load(one, other, upload(PRICES))
    assert not case.has("branches")
    assert "warning: There are 2 MATPOWER networks" in notes_of(case)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lmp((9, "RTM", "MCC", 1)), "market_run_id=DAM"),
        (GRIDSTATUS.replace("DAY_AHEAD_HOURLY", "REAL_TIME_15_MIN"), "real-time"),
        (EIA.replace("Day-Ahead", "Real-Time"), "real-time"),
        (lmp((9, "DAM", "LMP", 1)), "whole LMPs"),
        (GRIDSTATUS.replace("Congestion", "GHG"), "whole LMPs"),
        (EIA.replace("Congestion", "Loss"), "whole LMPs"),
        ("interval_start,node,lmp\n2025-01-01 00:00,A,40", "whole LMPs"),
    ],
)
def test_refusals_give_the_remedy_even_beside_holdings(text, words):
    (problem,) = problems_of(text, upload(HOLDINGS, "holdings.csv"))
    assert problem.file == "file.csv"
    assert words in str(problem)


def test_an_oasis_refusal_is_an_error_alone_and_a_warning_among_data():
    refusal = upload(zipped({"prices.csv": oasis_refusal(1004, "Over 31 days &amp; more")}), "day.zip")
    assert "error 1004: Over 31 days & more." in str(problems_of(refusal)[0])
    case = load(refusal, upload(PRICES))
    assert "warning: Passed over day.zip/prices.csv: OASIS refused" in notes_of(case)
    assert load(case, refusal, upload(PRICES)).content_hash == case.content_hash
