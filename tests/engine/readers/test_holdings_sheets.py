"""Holdings as people keep them. January 2025 has 416 on-peak and 328 off-peak hours, February 384 and 288."""

import datetime as dt

import pytest

from crrlens.readers import load
from crrlens.readers.cells.parsed import CellError
from crrlens.readers.cells.paths import split_path
from crrlens.readers.cells.periods import read_period
from crrlens.readers.oasis.reports import nodes_held
from crrlens.settlement import settle
from tests.engine.readers.samples import lines, notes_of, places, problems_of, upload, warnings_of, workbook

HEAD, ROW = "Source,Sink,MW,TOU", "A,B,10,ON"
JAN, FEB, Q1 = "2025-01-01 2025-01-31", "2025-02-01 2025-02-28", "2025-01-01 2025-03-31"
JANUARY, FEBRUARY = dt.datetime(2025, 1, 1), dt.datetime(2025, 2, 1)


def held(case):
    return [
        f"{row.source}>{row.sink} {row.mw:g} {row.time_of_use} {row.start_date:%F} {row.end_date:%F}"
        for row in case.table("crrs").itertuples()
    ]


def column(case, name):
    return case.table("crrs")[name].tolist()


@pytest.mark.parametrize(
    ("texts", "dates"),
    [
        ("Jan-25;January 2025;2025_M01;2025-01;202501;1/2025;Jan'25;2025-01-01;AUC_MN_2025_M01_TC", JAN),
        ("2025_S01;Q1 2025;Q1-25;2025Q1;1Q25;Season 1 2025;Jan-Mar 2025;2025 Annual Q1", Q1),
        ("2025;Cal 25;CY2025;1/1/2025 - 12/31/2025", "2025-01-01 2025-12-31"),
        ("H2 2025", "2025-07-01 2025-12-31"),
        ("2024_M02", "2024-02-01 2024-02-29"),
    ],
)
def test_periods(texts, dates):
    for text in texts.split(";"):
        assert "{:%F} {:%F}".format(*read_period(text)) == dates, text


@pytest.mark.parametrize("text", ["2025_S05", "2025_M13", "Jan", "2025-01-25", "Mar-Jan 2025", "1850"])
def test_what_is_no_period_is_refused(text):
    with pytest.raises(CellError):
        read_period(text)


def test_paths():
    hubs = "TH_SP15_GEN-APND", "DLAP_SCE-APND"
    for mark in (" -> ", ">", " to ", "/", " - ", "-", "_", " \u2192 "):
        assert split_path(mark.join(hubs)) == hubs
    assert split_path("B <- A") == ("A", "B") and split_path("SP-15-NP-15") == ("SP-15", "NP-15")
    for text in ("A_B", "A -> B -> C", "A ->"):
        with pytest.raises(CellError):
            split_path(text)


@pytest.mark.parametrize(
    ("header", "row", "dates"),
    [
        ("Path,MW,TOU,Month", "A -> B,10,On Peak,Jan-25", JAN),
        ("Route taken,MW,Block,Term", "A -> B,10,Peak (6x16),Q1 2025", Q1),
        (f"{HEAD},Year,Quarter", f"{ROW},2025,1", Q1),
        (f"{HEAD},Year,Term,Quarter", f"{ROW},2025,Annual,Q1", Q1),
        (f"{HEAD},Year,When", f"{ROW},2025.0,Jan", JAN),
        (f"{HEAD},Year,Market", f"{ROW},2025,AUC_MN_2025_M01_TC", JAN),
        (f"{HEAD},Year,Auction", f"{ROW},2025,Nov 2024", "2025-01-01 2025-12-31"),
        (f"{HEAD},Auction,Quarter", f"{ROW},Dec 2024,Q1 2025", Q1),
        (f"{HEAD},Start,End", f"{ROW},Jan 2025,Mar 2025", Q1),
        (f"{HEAD},Start,End", f"{ROW},2025-01-01,2025-02-01 00:00", JAN),
        (f"{HEAD},Start,End", f"{ROW},2025-01-01T08:00Z,2025-02-01T08:00Z", JAN),
        (f"{HEAD},Start,End", f"{ROW},2025-01-01 00:00,2025-01-31 24:00", JAN),
        (f"{HEAD},Start,End", f"{ROW},2025-01-01 00:00:00,2025-01-31 00:00:00", JAN),
        (f"{HEAD},Month,Hedge %", f"{ROW},1/25,50", JAN),
    ],
)
def test_one_holding_in_many_forms(header, row, dates):
    case = load(lines(header, row))
    assert held(case) == [f"A>B 10 ON {dates}"] and column(case, "holder") == ["(own portfolio)"]


@pytest.mark.parametrize(
    "rows",
    [
        ["Source,Sink,TOU,Jan 2025,Feb 2025,Mar 2025,Total", "A,B,ON,10,5,0,15"],
        ["Source,Sink,TOU,1/31/2025,2/28/2025", "A,B,ON,10,5"],
        ["Source,Sink,TOU,Year,Jan,Feb,Mar", "A,B,ON,2025,10,5,-"],
        ["Path,TOU,Start,End,Jan-25,Feb-25", "A>B,ON,2025-01-01,2025-02-28,10,5"],
        ["Our book for 2025", "Path,TOU,Jan,Feb", "A>B,ON,10,5", "Total,,10,5"],
        ["Path,Jan-25 On,Jan-25 Off,Feb-25 On,Feb-25 Off", "A>B,10,,5,"],
        [f"{HEAD},Month", "January,,,,", f"{ROW},Jan-25", "January total,,10,,", "A,B,5,ON,Feb-25"],
    ],
)
def test_two_months_in_many_forms(rows):
    assert held(load(lines(*rows))) == [f"A>B 10 ON {JAN}", f"A>B 5 ON {FEB}"]


def test_dates_that_could_be_the_firsts_of_months_are_questioned():
    case = load(lines(f"{HEAD},Start,End", f"{ROW},01/02/2025,01/03/2025 00:00"))
    assert "all in January" in warnings_of(case)[0]


def test_months_whose_year_is_in_doubt_are_refused_and_overlapping_ones_questioned():
    assert problems_of(lines("Book 2025", "Path,TOU,Dec,Jan", "A>B,ON,1,2"))[0].column == "Dec"
    case = load(lines("Path,TOU,Jan 2025,Q1 2025", "A>B,ON,1,2"))
    assert "overlap" in warnings_of(case)[0]
    assert places(problems_of(lines("Path,TOU,Jan 2025,Feb 2025", "A>B,ON,1,x"))) == [(2, "Feb 2025")]


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        (
            [["Source", "Sink", "TOU", "MW", "Month"], ["A", "B", "ON", 10, JANUARY], [None, None, "OFF", 5]],
            "A2:A3 B2:B3 E2:E3",
        ),
        (
            [["Source", "Sink", JANUARY, None], [None, None, "On", "Off"], ["A", "B", 10, 5]],
            "A1:A2 B1:B2 C1:D1",
        ),
        (
            [
                ["Path", None, "Month", "On-Peak", None, "Off-Peak", None],
                ["Source", "Sink", None, "MW", "Price", "MW", "Price"],
                ["A", "B", JANUARY, 10, 1, 5, 2],
            ],
            "A1:B1 C1:C2 D1:E1 F1:G1",
        ),
    ],
)
def test_merged_cells(rows, merged):
    case = load(upload(workbook({"Book": rows}, merged.split()), "book.xlsx"))
    assert held(case) == [f"A>B 10 ON {JAN}", f"A>B 5 OFF {JAN}"]


def test_a_merged_heading_and_months_beside_a_quantity_are_passed_over_with_a_warning():
    rows = [[*HEAD.split(","), "Month", "Feb"], ["Our CRRs"], ["A", "B", 10, "ON", JANUARY, 3]]
    case = load(upload(workbook({"Book": rows}, ["A2:F2"]), "book.xlsx"))
    heading, months = warnings_of(case)
    assert held(case) == [f"A>B 10 ON {JAN}"] and "row 2" in heading and "Feb were not read" in months


def test_a_year_over_its_months_and_a_worksheet_a_month():
    stacked = [["Path", "TOU", 2025, None], [None, None, "Jan", "Feb"], ["A>B", "ON", 10, 5]]
    tabs = {
        name: [HEAD.split(","), ["A", "B", mw, "ON"], [None]]
        for name, mw in (("Jan 2025", 10), ("Feb-25", 5))
    }
    for book in (workbook({"Book": stacked}, ["A1:A2", "B1:B2", "C1:D1"]), workbook(tabs)):
        assert held(load(upload(book, "book.xlsx"))) == [f"A>B 10 ON {JAN}", f"A>B 5 ON {FEB}"]


@pytest.mark.parametrize(
    ("header", "row", "prices"),
    [
        ("MW,TOU,Total Cost ($)", "10,ON,5200", [520]),
        ("MW,TOU,Price,Unit", "10,ON,2,$/MWh", [2 * 416]),
        ("MW,TOU,Price ($/MW)", "10,7x24,744", [416, 328]),
        ("7x24 MW,Total cost", "10,7440", [416, 328]),
        ("MW,TOU,Price ($/MWh)", "10,All Hours,2", [2 * 416, 2 * 328]),
        ("On MW,Off MW,On Price,Off Price", "10,5,100,50", [100, 50]),
        ("On MW,Off MW,On-peak price ($/MWh),Off-peak price ($/MWh)", "10,5,2,3", [2 * 416, 3 * 328]),
        ("MW,TOU,Price,Total cost", "10,ON,520,5200", [520]),
        ("MW,TOU,Price ($/MWh),Total cost", "10,ON,2,", [2 * 416]),
    ],
)
def test_a_price_is_converted_from_the_unit_that_the_sheet_states(header, row, prices):
    case = load(lines(f"Path,Month,{header}", f"A>B,Jan-25,{row}"))
    assert column(case, "price_usd_per_mw") == pytest.approx(prices) and not warnings_of(case)


def test_prices_by_month_and_with_the_unit_below_the_title():
    case = load(lines("Path,TOU,Jan-25 MW,Jan-25 $/MWh,Feb-25 MW,Feb-25 $/MWh", "A>B,ON,10,2,5,3"))
    assert column(case, "price_usd_per_mw") == [2 * 416, 3 * 384]
    case = load(lines(f"{HEAD},Quarter,Price", ",,MW,,,$/MW-month", f"{ROW},Q1-25,100"))
    assert column(case, "price_usd_per_mw") == [3 * 100]


def test_a_total_cost_outranks_a_price_without_a_unit():
    case = load(lines(f"{HEAD},Month,Price,Total cost", f"{ROW},Jan-25,2,{2 * 416 * 10}"))
    assert column(case, "price_usd_per_mw") == [2 * 416] and "different prices" in warnings_of(case)[0]


@pytest.mark.parametrize("title", ["Cost", "Price ($/kW-month)", "Total cost ($000)", "MW Sold", "Status"])
def test_a_column_that_may_matter_is_named(title):
    case = load(lines(f"{HEAD},Month,{title},Colour", f"{ROW},Jan-25,4,red"))
    (warning,) = warnings_of(case)
    assert repr(title) in warning and case.table("crrs")["price_usd_per_mw"].isna().all()


@pytest.mark.parametrize(
    "rows",
    [
        [f"{HEAD},Month,Buy/Sell", f"{ROW},Jan-25,Buy", "A,B,4,ON,Jan-25,Sell"],
        [f"{HEAD},Month", f"{ROW},Jan-25", "a,b,(4),ON,Jan-25"],
        [f"ID,{HEAD},Month", "7,A,B,10,7x24,Q1-25", "7,A,B,-1,ON,Jan-25", "7,A,B,-3,7x24,Jan-25"],
        ["Path,Month,On MW,Off MW", "A>B,Jan-25,10,10", "A>B,Jan-25,-4,0"],
        [f"{HEAD},Month,Type", "A,B,4,ON,Jan-25,Sold", f"{ROW},Jan-25,Allocated"],
    ],
)
def test_a_sale_comes_out_of_a_holding_in_the_same_sheet(rows):
    prices = lines("date,he,node,mcc", "2025-01-06,12,A,0", "2025-01-06,12,B,2", name="prices.csv")
    lots = settle(load(lines(*rows), prices)).lots
    assert lots.loc[lots["role"] == "held", "notional_usd"].sum() == (10 - 4) * 2


@pytest.mark.parametrize(("remark", "warnings"), [("annual", 0), ("sold", 1)])
def test_remarks_are_questioned_only_where_they_could_change_what_is_held(remark, warnings):
    case = load(lines(f"{HEAD},Month,Notes", f"{ROW},Jan-25,{remark}", f"{ROW},Feb-25,ask the desk about it"))
    assert len(warnings_of(case)) == warnings


def test_a_sale_of_more_than_is_held_is_refused():
    (problem,) = problems_of(lines(f"{HEAD},Month", f"{ROW},Jan-25", "A,B,-11,ON,Jan-25"))
    assert problem.row == 3 and "sells 11 MW" in problem.message


def test_short_names_become_the_markets_and_are_fetched_in_full():
    nodes = ["TH_SP15_GEN-APND", "DLAP_PGAE-APND", "SLAP_PGCC-APND"]
    prices = lines("date,he,node,mcc", *(f"2025-01-06,12,{node},1" for node in nodes), name="prices.csv")
    sheet = lines(f"{HEAD},Month", "SP-15 Hub,PG&E DLAP,1,ON,Jan-25", "SP15,PGCC,1,ON,Jan-25")
    for case in (load(sheet, prices), load(load(prices), sheet), load(load(sheet), prices)):
        assert column(case, "source") == [nodes[0]] * 2 and column(case, "sink") == nodes[1:]
    assert nodes_held(load(sheet)) == ["DLAP_PGAE-APND", "PGCC", "TH_SP15_GEN-APND"]
    own = lines("date,he,node,mcc", "2025-01-06,12,SP15,1", f"2025-01-06,12,{nodes[0]},2", name="prices.csv")
    assert column(load(sheet, own), "source")[1] == "SP15"


def test_only_auc_came_from_an_auction():
    origins = {"AUC": "auction", "MT": "merchant", "LSE_LMT": "load_migration", "LMT_CNT": "load_migration"}
    origins |= dict.fromkeys(("LSE", "LSE_THCNT", "OBAALSE", "CVR", "ETC", "TOR"), "allocation")
    case = load(lines(f"{HEAD},Month,CRR Type", *(f"{ROW},Jan-25,{kind}" for kind in origins)))
    assert column(case, "origin") == list(origins.values())
    assert column(load(lines(f"{HEAD},Market", f"{ROW},ALLOC_MN_2025_M01_TC")), "origin") == ["allocation"]


def test_an_unknown_or_missing_type_is_named():
    (problem,) = problems_of(lines(f"{HEAD},Month,crrType", f"{ROW},Jan-25,XYZ"))
    assert (problem.column, problem.value) == ("crrType", "XYZ")
    assert "XYZ" in warnings_of(load(lines(f"{HEAD},Month,Type", f"{ROW},Jan-25,XYZ")))[0]
    assert "no CRR type" in notes_of(
        load(lines(f"{HEAD},Month,crrType", f"{ROW},Jan-25,LSE", f"{ROW},Jan-25,"))
    )


def test_the_crr_systems_own_fields():
    header = "crrId,assetOwner,source,sink,hedgeType,tou,period,crrType,mw"
    case = load(lines(header, "1,UTL,A,B,OPT,OFF,2025_S01,LSE,4", "2,UTL,A,B,OBL,ON,2025_M02,AUC,3"))
    assert held(case) == [f"A>B 4 OFF {Q1}", f"A>B 3 ON {FEB}"]
    assert case.table("crrs")[["crr_id", "holder", "hedge_type", "origin", "term"]].to_numpy().tolist() == [
        ["1", "UTL", "option", "allocation", "annual"],
        ["2", "UTL", "obligation", "auction", "monthly"],
    ]
    assert places(problems_of(lines(header, "1,UTL,A,B,OBL,ON,2025_S05,AUC,4"))) == [(2, "period")]


@pytest.mark.parametrize(
    ("table", "header", "row"),
    [
        ("auction_prices", "node,term,tou,price,start", "A,monthly,ON,3,2025-01-01"),
        ("statements", "holder,statement_usd,start", "U,5,2025-01-01"),
        ("nominations", f"holder,tier,{HEAD},start", f"U,1,{ROW},2025-01-01"),
        ("unenforced_constraints", "unenforced_id", "L"),
    ],
)
def test_an_end_at_midnight_is_the_end_of_the_day_before_in_every_table(table, header, row):
    case = load(lines(f"{header},end_date", f"{row},2025-02-01T00:00:00"))
    assert case.table(table)["end_date"].tolist() == [dt.datetime(2025, 1, 31)]
