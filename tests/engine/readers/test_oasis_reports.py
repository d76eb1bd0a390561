"""OASIS's reports, long, wide and in XML, with invented values."""

import datetime as dt

import pytest

from crrlens.readers import load
from tests.engine.readers.samples import (
    PRICES,
    lines,
    notes_of,
    oasis_xml,
    problems_of,
    upload,
    utc,
    warnings_of,
)

NOON = {"INTERVAL_START_GMT": "2025-01-06T20:00:00-00:00", "INTERVAL_END_GMT": "2025-01-06T21:00:00-00:00"}
HOUR = NOON["INTERVAL_START_GMT"]
TERM = {"START_DATE_TIME": "2025-01-01T00:00:00", "END_DATE_TIME": "2025-02-01T00:00:00", "REASON": "Monthly"}
AUCTION = {"CRR_MARKET_NAME": "AUC_MN_2025_M01_TC", **TERM}
HOLDING = {**AUCTION, "SOURCE": "A", "SINK": "B", "RESOURCE_NAME": "UTL", "OPTION": "N", "STATUS_TYPE": "LSE"}
HOLDING |= {
    "INVENTORY_DATE_TIME": "2025-01-01T00:00:00",
    "CRR_CATEGORY": "PTP",
    "CRR_NSR": 1,
    "CRR_SEGMENT": 1,
}
SHADOW = "shadow_price_usd_per_mwh"
LAST_DAY = dt.datetime(2025, 1, 31)


def as_csv(*records, name="file.csv"):
    return lines(",".join(records[0]), *(",".join(map(str, each.values())) for each in records), name=name)


def rows(case, table, columns):
    return sorted(case.table(table)[columns.split()].to_numpy().tolist())


def interties(*prices):
    header = "INTERVALSTARTTIME_GMT,MARKET_RUN_ID,TI_ID,TI_DIRECTION,CONSTRAINT_CAUSE,MW"
    return lines(header, *(f"{HOUR},DAM,NORTH_ITC,{way},Base Case,{price}" for way, price in prices))


def nomogram(name, price):
    return lines("INTERVALSTARTTIME_GMT,NOMOGRAM_ID,CONSTRAINT_CAUSE,PRC", f"{HOUR},{name},Base Case,{price}")


def congestion(**nodes):
    return lines(
        "interval_start,node,mcc", *(f"{HOUR},{n},{price}" for n, price in nodes.items()), name="p.csv"
    )


@pytest.mark.parametrize("form", ["wide", "long", "wide XML", "long XML"])
@pytest.mark.parametrize(
    ("report", "keys", "items", "table", "columns", "expected"),
    [
        (
            "CRR_AGG_REV_ADJ",
            {"START_DATE_TIME": HOUR, "TRANS_CNSTR_ID": "L", "CNSTR_CASE": "C"},
            {"TOTAL_NOTIONAL_VALUE": 50, "TOTAL_OFFSET_VALUE": -12},
            "published_offsets",
            "constraint_id contingency notional_usd offset_usd",
            [["L", "C", 50, -12]],
        ),
        (
            "CRR_INVENTORY",
            HOLDING,
            {"ON_MW": 10, "OFF_MW": 5},
            "crrs",
            "holder source time_of_use mw origin end_date",
            [["UTL", "A", "OFF", 5, "allocation", LAST_DAY], ["UTL", "A", "ON", 10, "allocation", LAST_DAY]],
        ),
        (
            "CRR_CLEARING",
            {**AUCTION, "RESOURCE_NAME": "A"},
            {"ON_PRC": 7, "LT_OFF_PRC": 0},
            "auction_prices",
            "node time_of_use price_usd_per_mw end_date",
            [["A", "OFF", 0, LAST_DAY], ["A", "ON", 7, LAST_DAY]],
        ),
        (
            "PRC_LMP",
            {**NOON, "RESOURCE_NAME": "A"},
            {"LMP_PRC": 33, "LMP_ENE_PRC": 30, "LMP_CONG_PRC": 2, "LMP_LOSS_PRC": 1},
            "prices",
            "interval_start node mcc_usd_per_mwh",
            [[*utc("2025-01-06 20:00"), "A", 2]],
        ),
        (
            "PRC_CNSTR",
            {**NOON, "TI_ID": "N_ITC", "TI_DIRECTION": "E"},
            {"SHADOW_PRC": -4},
            "constraints",
            f"constraint_id {SHADOW}",
            [["N_ITC (export)", 4]],
        ),
    ],
)
def test_each_report_reads_the_same_in_each_form(report, keys, items, table, columns, expected, form):
    long = [{**keys, "DATA_ITEM": item, "VALUE": value} for item, value in items.items()]
    records = long if "long" in form else [keys | items]
    case = load(oasis_xml(report, *records) if "XML" in form else as_csv(*records))
    assert rows(case, table, columns) == expected and not warnings_of(case)


def test_one_way_limits_are_positive_and_a_line_keeps_its_sign():
    case = load(interties(("I", -10), ("E", -3)))
    assert rows(case, "constraints", f"constraint_id {SHADOW}") == [
        ["NORTH_ITC", 10],
        ["NORTH_ITC (export)", 3],
    ]
    for name, price in (("6410_CP1_NG", 5), ("30055_A _500_30060_B _500_BR_1 _1", -5)):
        assert rows(load(nomogram(name, -5)), "constraints", SHADOW) == [[price]]


@pytest.mark.parametrize(("at_a", "price"), [(-10, 10), (10, -10)])
def test_prices_settle_the_sign_of_a_published_shadow_price(at_a, price):
    """With a shift factor of 1 at A, its congestion price is minus the shadow price."""
    factors = lines("constraint_id,node,shift_factor", "NORTH_ITC,A,1", name="factors.csv")
    case = load(interties(("I", -10)), factors, congestion(A=at_a, B=0))
    assert rows(case, "constraints", SHADOW) == [[price]] and ("move against" in notes_of(case)) == (
        price < 0
    )


@pytest.mark.parametrize("at_tie", [-10, 10])
def test_without_shift_factors_the_price_at_the_intertie_is_the_check(at_tie):
    case = load(interties(("I", -10)), congestion(NORTH_5_N101=at_tie, B=0))
    assert ("move against" in notes_of(case)) == (at_tie > 0)


def usage(*items):
    header = "INTERVALSTARTTIME_GMT,MARKET_RUN_ID,TI_ID,TI_DIRECTION,XML_DATA_ITEM,MW"
    return lines(header, *(f"{HOUR},{item}" for item in items), name="usage.csv")


def test_usage_gives_limits_to_the_hours_that_bind_and_no_prices():
    ratings = usage(
        *("DAM,NORTH_ITC,I,OTC_MW,300", "DAM,NORTH_ITC,E,OTC_MW,200", "HASP,NORTH_ITC,I,OTC_MW,100"),
        *("DAM,NORTH_ITC,I,ENE_IMPORT_MW,290", "DAM,SOUTH_ITC,I,OTC_MW,50"),
    )
    binding = interties(("I", -10), ("E", -3))
    for case in (load(ratings, binding), load(load(binding), ratings)):
        assert rows(case, "constraints", f"{SHADOW} limit_mw") == [[3, 200], [10, 300]]
    assert "PRC_CNSTR" in problems_of(ratings)[0].remedy


@pytest.mark.parametrize(
    ("file", "name"),
    [
        (usage("DAM,N_ITC,I,ENE_IMPORT_MW,5"), "TRNS_USAGE without its ratings"),
        (usage("DAM,N_ITC,I,ATC_MW,5"), "TRNS_ATC"),
        (usage("DAM,N_ITC,I,NEW_ITEM_MW,5"), "NEW_ITEM_MW"),
        (upload(nomogram("N", 5).data, "20250106_20250107_PRC_MPM_NOMOGRAM_DAM_v1.csv"), "PRC_MPM_NOMOGRAM"),
        (oasis_xml("SLD_FCST", {**NOON, "RESOURCE_NAME": "A", "VALUE": 5}), "SLD_FCST"),
    ],
)
def test_a_report_that_is_not_used_is_named_and_set_aside(file, name):
    case = load(file, upload(PRICES))
    assert list(case.tables) == ["prices"] and name in warnings_of(case)[0]


def offsets(day, *values):
    header = "START_DATE_TIME,TRANS_CNSTR_ID,TOTAL_NOTIONAL_VALUE,TOTAL_OFFSET_VALUE"
    cells = (f"2025-01-0{day}T12:00:00,L{n},5000,{value}" for n, value in enumerate(values))
    return lines(header, *cells, name=f"day{day}.csv")


@pytest.mark.parametrize("sign", [1, -1])
def test_the_sign_of_offsets_is_inferred_and_a_quiet_day_goes_with_the_rest(sign):
    case = load(offsets(6, 1200 * sign, -100 * sign), offsets(7, -30 * sign))
    assert rows(case, "published_offsets", "offset_usd") == [[-1200], [30], [100]]
    assert "does not document the sign" in notes_of(case)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_month_of_surpluses_is_known_by_its_rent(sign):
    """A surplus of 9,000 on a notional value of 5,000, taken for a shortfall, would be a rent of -4,000."""
    case = load(offsets(6, 9000 * sign, -1000 * sign), offsets(7, 500 * sign))
    assert rows(case, "published_offsets", "offset_usd") == [[-1000], [500], [9000]]
    assert "$4,000 of negative rent" in notes_of(case)


@pytest.mark.parametrize(("given", "expected"), [("-500,800", [-500, 800]), ("-500,100", [500, -100])])
def test_negative_notional_values_are_reversed_only_if_they_leave_negative_rent(given, expected):
    header = "START_DATE_TIME,TRANS_CNSTR_ID,TOTAL_NOTIONAL_VALUE,TOTAL_OFFSET_VALUE"
    case = load(lines(header, f"{HOUR},L,{given}"))
    assert rows(case, "published_offsets", "notional_usd offset_usd") == [expected]


def test_offsets_that_settle_nothing_keep_their_sign_with_a_warning():
    case = load(offsets(6, 100, -90))
    assert rows(case, "published_offsets", "offset_usd") == [[-90], [100]]
    assert "does not settle it" in warnings_of(case)[0]


def test_an_inventory_row_with_one_end_is_left_out_with_a_warning():
    case = load(as_csv(HOLDING | {"ON_MW": 10}, HOLDING | {"SINK": "", "ON_MW": 3}))
    assert rows(case, "crrs", "mw") == [[10]] and "only a source" in warnings_of(case)[0]


def test_the_outage_log_leaves_the_last_word_on_each_outage():
    header = (
        "TI_ID,TI_DIRECTION,OUTAGE_NOTES,AUDIT_TYPE,CURTAILED_OTC_MW,UPD_DATE_GMT,"
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT"
    )
    entries = [(1, "UPDATE", 90, 2), (1, "INSERT", 100, 1), (2, "INSERT", 50, 1), (2, "DELETE", 50, 3)]
    cells = (
        f"N_ITC,I,OMS\u00a0{oms}: a line,{change},{mw},2025-01-0{day}T08:00:00Z,{HOUR},2025-01-07T07:59:00Z"
        for oms, change, mw, day in entries
    )
    assert rows(load(lines(header, *cells)), "outages", "outage_id constraint_id limit_mw outage_end") == [
        ["OMS 1", "N_ITC", 90, *utc("2025-01-07 08:00")]
    ]


def test_an_own_list_of_outages_keeps_its_minutes():
    header = "Outage ID,Equipment,Owner,Voltage (kV),Type,Start,End,Submitted"
    case = load(lines(header, "1,Line 1,North,500 kV,Forced,1/6/2025 8:00,1/7/2025 7:59,1/5/2025"))
    assert rows(case, "outages", "constraint_id voltage_kv planned outage_end") == [
        ["Line 1", 500, False, *utc("2025-01-07 15:59")]
    ]


def test_the_atlas_gives_each_node_one_type_unless_another_file_does():
    atlas = lines("AS_ID,RES_TYPE,RES_ID,PNODE_ID", "X,LOAD,1,A", "X,GEN,2,A", "X,TIE,3,B", "X,GEN,4,C")
    case = load(atlas, lines("node,node_type", "C,slap", name="nodes.csv"))
    assert rows(case, "nodes", "node node_type") == [["A", "generator"], ["B", "intertie"], ["C", "slap"]]


def test_xml_with_entities_or_cut_short_is_refused():
    text = oasis_xml("PRC_LMP", {**NOON, "DATA_ITEM": "LMP_CONG_PRC", "RESOURCE_NAME": "A", "VALUE": 2}).data
    entity = text.replace(b"?>", b'?><!DOCTYPE OASISReport [<!ENTITY a "B">]>').replace(b">A<", b">&a;<")
    assert "entities are never expanded" in problems_of(entity)[0].message
    assert "cut short" in problems_of(text[:-20])[0].message
    (problem,) = problems_of(text.replace(b">2<", b">two<"))
    assert (problem.row, problem.column, problem.value) == (3, "VALUE", "two")
    assert "real-time" in problems_of(text.replace(b"DAM", b"RTM"))[0].message
    assert rows(load(upload(text.decode().encode("utf-16"))), "prices", "mcc_usd_per_mwh") == [[2]]


def test_what_a_matpower_case_leaves_out_is_told():
    bus = "; ".join(f"{n} {kind} 0 0 0 0 1 1 0 230 1 1.1 0.9" for n, kind in ((1, 3), (2, 1), (3, 4)))
    branch = "; ".join(f"1 {n} 0 0.1 0 100 0 0 0 0 1 -360 360" for n in (2, 3))
    dcline = "mpc.dcline = [1 2 1 10 10 0 0 1 1 0 50 0 0 0 0 0 0];"
    case = load(upload(f"mpc.bus = [{bus}];\nmpc.branch = [{branch}];\n{dcline}\n", "grid.m"))
    assert rows(case, "branches", "branch_id") == [["1-2"]]
    assert "dcline" in notes_of(case)
