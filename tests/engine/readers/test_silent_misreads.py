"""Input that could give a wrong figure is read rightly, or draws a warning."""

import io

import openpyxl
import pytest

from crrlens.readers import Mapping, load
from tests.engine.readers.samples import PRICES, notes_of, problems_of, upload, warnings_of, workbook
from tests.engine.readers.samples import lines as sheet

HEADER = "holder,source,sink,mw,time_of_use,start_date,end_date"
JANUARY = "H,A,B,10,ON,2025-01-01,2025-01-31"
FEBRUARY = "H,A,B,10,ON,2025-02-01,2025-02-28"
QUARTER = "H,A,B,10,ON,2025-01-01,2025-03-31"
FACTORS = "constraint_id,node,shift_factor"


def holdings(title, *values):
    rows = zip([QUARTER, *[JANUARY] * len(values)], values, strict=False)
    return sheet(f"{HEADER},{title}", *(f"{row},{value}" for row, value in rows))


@pytest.mark.parametrize(
    ("title", "values", "name", "read"),
    [
        ("Direction", ["Buy", "Sell"], "side", ["buy", "sell"]),
        ("Allocation/Auction", ["Allocation"], "origin", ["allocation"]),
        ("Source of CRR", ["Allocated", "Auction"], "origin", ["allocation", "auction"]),
        ("Instrument", ["OPT", ""], "hedge_type", ["option", "obligation"]),
        ("Tenor", ["Long term", "Seasonal"], "term", ["long_term", "annual"]),
    ],
)
def test_a_column_is_known_by_its_values(title, values, name, read):
    case = load(holdings(title, *values))
    assert case.table("crrs")[name].tolist() == read
    assert f"{title!r} was read as {name}" in notes_of(case) and not warnings_of(case)


@pytest.mark.parametrize(
    ("title", "values", "name", "default"),
    [
        ("Ours,Theirs", ["Buy,Sell"], "side", "buy"),
        ("Direction", ["Sell", "Transfer", "Swap"], "side", "buy"),
        ("Direction", [""] * 70 + ["Sell"], "side", "buy"),
        ("Sector", ["LSE"], "origin", "auction"),
        ("Source of CRR", ["2025 allocation"], "origin", "auction"),
        ("Billed", ["Monthly"], "term", "annual"),
    ],
)
def test_a_doubtful_column_draws_a_warning(title, values, name, default):
    case = load(holdings(title, *values))
    assert case.table("crrs")[name].iloc[0] == default
    assert [f"If it is {name}, rename it" in text for text in warnings_of(case)] == [True] * len(
        title.split(",")
    )


def test_a_header_or_a_mapping_outranks_values():
    case = load(holdings("side,Theirs,Desk", "Buy,Sell,West"))
    assert case.table("crrs")["side"].tolist() == ["buy"] and not warnings_of(case)
    mapping = Mapping("crrs", {name: name for name in HEADER.split(",")})
    case = load(holdings("Direction", "Sell"), mappings=[mapping])
    assert case.table("crrs")["side"].tolist() == ["buy"] and "If it is side, map it" in notes_of(case)


@pytest.mark.parametrize("title", ["Price ($/MWh)", "Price (MWh)", "$/MWh", "Cost per MWh"])
def test_a_price_per_mwh_is_multiplied_by_the_hours(title):
    case = load(holdings(title, "8.44"))
    assert case.table("crrs")["price_usd_per_mw"].tolist() == pytest.approx([8.44 * (416 + 384 + 416)])
    assert "read as per MWh" in notes_of(case)


def test_a_quantity_in_mwh_is_not_one_in_mw():
    (problem,) = problems_of(sheet(HEADER.replace("mw", "Quantity (MWh)"), JANUARY))
    assert "in MW, not MWh" in problem.remedy


def test_equal_holdings_in_two_files_both_count_with_a_warning():
    january = sheet(HEADER, JANUARY, name="jan.csv")
    case = load(january, sheet(HEADER, FEBRUARY, JANUARY, name="both.csv"))
    (warning,) = warnings_of(case)
    assert case.table("crrs")["mw"].sum() == 10 + 10 + 10
    assert "both.csv row 3 is like jan.csv row 2" in warning and "leave out" in warning
    assert not warnings_of(load(january, sheet(HEADER, FEBRUARY, FEBRUARY)))
    assert not warnings_of(load(*(sheet(f"id,{HEADER}", f"{n},{JANUARY}") for n in (1, 2))))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([HEADER, JANUARY, FEBRUARY], "file.csv row 2 is like the saved case"),
        ([f"id,{HEADER}", f"1,{JANUARY}"], "file.csv row 2 is like the saved case"),
        ([HEADER, JANUARY.replace(",10,", ",12,")], "both versions count"),
    ],
)
def test_an_edited_sheet_added_to_its_case_draws_a_warning(lines, words):
    (warning,) = warnings_of(load(load(sheet(HEADER, JANUARY)), sheet(*lines)))
    assert words in warning and "--replace" in warning


def test_a_hidden_worksheet_is_left_out_with_a_warning():
    rows = [HEADER.split(","), JANUARY.split(",")]
    book = openpyxl.load_workbook(io.BytesIO(workbook({"Now": rows, "Old": rows})))
    book["Old"].sheet_state = "hidden"
    book.save(stream := io.BytesIO())
    case = load(upload(stream.getvalue(), "book.xlsx"))
    assert case.table("crrs")["mw"].sum() == 10
    assert any("book.xlsx [Old] is a hidden worksheet" in warning for warning in warnings_of(case))


@pytest.mark.parametrize(
    ("lines", "marks"),
    [
        (PRICES.splitlines()[:2], ("synthetic",)),
        ([FACTORS, "AB,A,1"], ("synthetic", "estimated")),
        ([HEADER, JANUARY], ("synthetic", "part of the market")),
    ],
)
def test_a_table_brings_the_marks_that_speak_of_it(lines, marks):
    header, row = lines
    assert load(sheet(f"{header},marks", f"{row},synthetic; estimated; part of the market")).marks == marks
    assert load(sheet(f"{header},marks", f"{row},")).marks == ()


def test_a_mark_far_down_counts():
    assert load(holdings("Marks", *[""] * 70, "synthetic")).marks == ("synthetic",)


def test_shift_factors_that_look_like_percentages_draw_one_warning():
    assert not warnings_of(load(sheet(FACTORS, "AB,A,1.3", "AB,B,-40%")))
    rows = ("2025-01-01 00:00,AB,A,0.5", "2025-01-01 00:00,AB,B,-40", "2025-02-01 00:00,AB,A,60")
    (warning,) = warnings_of(load(sheet(f"interval_start,{FACTORS}", *rows)))
    assert "file.csv row 3 has -40" in warning and "60 as 0.6" in warning
