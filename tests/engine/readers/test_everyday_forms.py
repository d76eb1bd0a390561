"""A file as people save it gives the same table as a clean one, for holdings and for prices."""

import csv
import datetime as dt
import gzip
import io
import re

import pandas as pd
import pytest

from crrlens.readers import load
from tests.engine.readers.samples import (
    CRR_HEADER,
    HOLDINGS,
    PRICES,
    notes_of,
    places,
    problems_of,
    table_of,
    upload,
    utc,
    workbook,
    zipped,
)

CLEAN = {"crrs": HOLDINGS, "prices": PRICES}
PRICE_HEADER = "interval_start,node,mcc_usd_per_mwh\n"


def assert_right(name, frame):
    if name == "crrs":
        day = pd.Timestamp
        assert frame[[*CRR_HEADER.split(","), "hedge_type", "price_usd_per_mw"]].to_numpy().tolist() == [
            [
                "007",
                "Peña Power",
                "NA",
                "B",
                1250.5,
                "ON",
                day(2025, 1, 2),
                day(2025, 1, 31),
                "obligation",
                1234.5,
            ],
            ["8", "Zenith", "B", "C", 10, "OFF", day(2025, 2, 1), day(2025, 2, 28), "option", -500],
        ]
    else:
        assert frame["interval_start"].tolist() == utc(
            "2025-01-02 08:00", "2025-01-02 21:00", "2025-08-01 06:00"
        )
        assert frame["node"].tolist() == ["Peña", "007", "NA"]
        assert frame["mcc_usd_per_mwh"].tolist() == [1234.5, -500, 0.25]


def rewritten(text, cell=str, header=str, **options):
    first, *rows = csv.reader(io.StringIO(text))
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n", **options).writerows(
        [map(header, first), *(map(cell, r) for r in rows)]
    )
    return stream.getvalue()


def replaced(pairs):
    return lambda text: rewritten(text, lambda c: pairs.get(c, c), lambda c: pairs.get(c, c))


def dated(date_format, clock_format=" %H:%M"):
    def cell(text):
        if not text.startswith("2025"):
            return text
        return dt.datetime.fromisoformat(text).strftime(date_format + clock_format * ("T" in text))

    return lambda text: rewritten(text, cell)


def as_serial(text):
    if not text.startswith("2025"):
        return text
    days = (dt.datetime.fromisoformat(text[:19]) - dt.datetime(1899, 12, 30)) / dt.timedelta(1)
    return f"{days:.10g}"


def typed_rows(text):
    def cell(value):
        if value.startswith("2025"):
            return dt.datetime.fromisoformat(value[:19])
        return float(value) if re.fullmatch(r"-?(?!00)[\d.]+", value) else value

    return [[cell(value) for value in row] for row in csv.reader(io.StringIO(text))]


def as_parquet(text):
    frame = pd.read_csv(io.StringIO(text), keep_default_na=False, dtype={"crr_id": str, "node": str})
    for name in frame.filter(regex="_date|interval"):
        frame[name] = pd.to_datetime(frame[name], utc=name == "interval_start")
    return frame.to_parquet()


FORMS = {
    "clean": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "accents as separate characters": lambda text: text.replace("ñ", "n\u0303"),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0"),
    "zero bytes after names": lambda text: text.replace("NA", "NA\0"),
    "a row of units": lambda text: text.replace("\n", "\n,,$/MWh\n", 1),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").replace("1234,", "1.234,"),
    "quoted decimal commas": lambda text: rewritten(text, lambda cell: cell.replace(".", ",")),
    "all quoted": lambda text: rewritten(text, quoting=csv.QUOTE_ALL),
    "title rows": lambda text: 'Book, as of "today"\nSource: the desk\n\n' + text,
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n  \n"),
    "empty columns": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "a delimiter after each row": lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1),
    "spaces around cells": lambda text: text.replace(",", " ,\u00a0"),
    "a total and a remark": lambda text: text + "Total,,,\nPrepared by: the desk\n",
    "header case and spacing": lambda text: rewritten(
        text, header=lambda c: f" {c.replace('_', ' ').title()}"
    ),
    "synonyms": replaced(
        {
            "holder": "Owner",
            "time_of_use": "TOU",
            "mw": "Quantity (MW)",
            "hedge_type": "Type",
            "ON": "On-Peak",
        }
        | {"OFF": "off peak", "obligation": "OBL", "option": "OPT", "price_usd_per_mw": "Price ($/MW)"}
        | {"interval_start": "Timestamp", "node": "PNode", "mcc_usd_per_mwh": "Congestion ($/MWh)"}
    ),
    "money": replaced({"1234.5": "$1,234.50", "-500": "(500)", "1250.5": "1,250.5 MW"}),
    "accounting": replaced({"1234.5": " $ 1 234.50 ", "-500": "$(500.00)", "0.25": "2.5E-01"}),
    "typographic minus": replaced({"-500": "\u2212500"}),
    "month first": dated("%m/%d/%Y"),
    "day first": dated("%d/%m/%Y"),
    "short years and AM/PM": dated("%m/%d/%y", " %I:%M:%S %p"),
    "dots": dated("%d.%m.%Y"),
    "month names": dated("%d-%b-%y"),
    "long dates": dated("%A, %B %d, %Y"),
    "compact": dated("%Y%m%d", "T%H:%M%z"),
    "Excel serial numbers": lambda text: rewritten(text, as_serial),
    "Excel": lambda text: workbook({"Notes": [["Read me"]], "Data": [["Title"], [], *typed_rows(text)]}),
    "Parquet": as_parquet,
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip": lambda text: zipped({"a/b.csv": text, "__MACOSX/a/._b.csv": "\0", "README.md": "# Hello"}),
    "gzip in a zip in a zip": lambda text: zipped({"in.zip": zipped({"a.gz": gzip.compress(text.encode())})}),
}


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_every_form_gives_the_same_table(form, name):
    assert_right(name, table_of(name, FORMS[form](CLEAN[name])))


@pytest.mark.parametrize(
    "text",
    [
        "Trade Date,HE,Node,MCC\n1/2/2025,1,Peña,1234.5\n1/2/2025,HE14,007,-500\n7/31/2025,24:00,NA,0.25",
        "date,hour_beginning,node,mcc\n2025-01-02,0,Peña,1234.5\n2025-01-02,13,007,-500\n2025-07-31,23,NA,.25",
        "interval_end,node,mcc\n2025-01-02 01:00,Peña,1234.5\n1/2/2025 13:59:59,007,-500\n7/31/25 24:00,NA,.25",
        "Time (UTC),node,mcc\n2025-01-02 08:00,Peña,1234.5\n2025-01-02 21:00,007,-500\n2025-08-01 06:00,NA,.25",
        "time,node,mcc\n2025-01-02 00:00 PST,Peña,1234.5\n1735851600,007,-500\n2025-07-31 11 PM PDT,NA,.25",
    ],
)
def test_other_ways_to_give_the_hour(text):
    assert_right("prices", table_of("prices", text))


def test_every_worksheet_is_read():
    case = load(upload(workbook({name: typed_rows(text) for name, text in CLEAN.items()}), "book.xlsx"))
    assert [source.file for source in case.sources] == ["book.xlsx [crrs]", "book.xlsx [prices]"]
    for name in CLEAN:
        assert_right(name, case.table(name))


def test_frames_are_read_like_files():
    frames = {name: pd.read_parquet(io.BytesIO(as_parquet(text))) for name, text in CLEAN.items()}
    case = load(
        frames | {"prices": frames["prices"].set_index("interval_start").astype({"node": "category"})}
    )
    assert case.content_hash == load(*map(upload, CLEAN.values())).content_hash


def test_a_name_with_brackets_is_no_pattern(tmp_path):
    (tmp_path / "prices1.csv").write_text(PRICES.replace("0.25", "9"), encoding="utf-8")
    (tmp_path / "prices[1].csv").write_text(PRICES, encoding="utf-8")
    assert_right("prices", load(tmp_path / "prices[1].csv").table("prices"))


def test_hours_ending_on_both_clock_changes():
    rows = [("2025-03-09", 2), ("2025-03-09", 4), *(("2025-11-02", hour) for hour in (1, 2, 25, 3))]
    prices = table_of("prices", "date,hour_ending,node,mcc\n" + "".join(f"{d},{h},A,1\n" for d, h in rows))
    assert prices["interval_start"].tolist() == utc(
        "2025-03-09 09:00", "2025-03-09 10:00", *(f"2025-11-02 {hour}:00" for hour in (7, 8, 9, 10))
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PRICE_HEADER + "2025-11-02 01:00,A,1", "autumn clock change repeats this hour"),
        (PRICE_HEADER + "2025-03-09 02:00,A,1", "clocks go forward"),
        (PRICE_HEADER + "2025-03-01 02:15,A,1", "not on the hour"),
        ("date,HE,node,mcc\n2025-03-09,3,A,1", "clocks skip this hour"),
        ("date,HE,node,mcc\n2025-03-10,25,A,1", "No hour is repeated"),
        ("date,HE,node,mcc\n2025-11-02,2,A,1\n2025-11-02,2,A,5", "hour ending 25"),
        ("date,hour,node,mcc\n2025-03-10,0,A,1", "hour_beginning"),
        ("date,node,mcc\n2025-03-10,A,1", "no hour"),
        ("time;node;mcc\n2025-03-01 02:00;A;1.234", "decimal mark or separates thousands"),
        ("time\tnode\tmcc\n2025-03-01 02:00\tA\t1,234", "decimal mark or separates thousands"),
        (PRICE_HEADER + '1/1/25 2:00,A,1.5\n1/1/25 2:00,B,"1,5"', "not a number"),
        (PRICE_HEADER + "1/1/25 2:00,A,1,234.5", "more cells than the header"),
        (f"{CRR_HEADER}\n1,H,A,B,1,ON,13/01/2025,01/14/2025", "read month first"),
    ],
)
def test_what_is_ambiguous_names_its_cause(text, cause):
    (problem,) = problems_of(text)
    assert cause in str(problem)


@pytest.mark.parametrize(
    "cell", ["1 2", "--5", "(5", "-(5)", "1e999", "inf", "5%", "0x10", "1_000", "-", "1,23.4"]
)
def test_what_is_nearly_a_number_is_not_one(cell):
    assert places(problems_of(f'{PRICE_HEADER}2025-01-01 00:00,A,"{cell}"')) == [(2, "mcc_usd_per_mwh")]


@pytest.mark.parametrize(
    ("end", "start", "note"),
    [
        ("12/12/2025", "2025-01-02", "month first, which none of them proves"),
        ("12/13/2025", "2025-01-02", "month first, as 12/13/2025 shows"),
        ("13/12/2025", "2025-02-01", "day first, as 13/12/2025 shows"),
    ],
)
def test_slash_dates_are_month_first_unless_proven_otherwise(end, start, note):
    case = load(upload(f"{CRR_HEADER}\n1,H,A,B,1,ON,01/02/2025,{end}"))
    assert case.table("crrs")["start_date"].tolist() == [pd.Timestamp(start)]
    assert note in notes_of(case)


def test_a_stray_byte_does_not_garble_the_rest():
    data = HOLDINGS.encode().replace(b"Zenith", "Zénith".encode("cp1252"))
    assert table_of("crrs", data)["holder"].tolist() == ["Peña Power", "Zénith"]


def test_an_end_at_the_last_second_stays_in_its_day_as_a_serial_number():
    crrs = table_of("crrs", f"{CRR_HEADER}\n1,H,A,B,1,ON,45658,45688.99999")
    assert crrs["end_date"].tolist() == [pd.Timestamp("2025-01-31")]


def test_an_error_cell_in_a_workbook_is_not_taken_for_a_blank_in_silence():
    book = workbook({"S": typed_rows(HOLDINGS.replace("-500", "#REF!"))})
    assert "were read as blank: J3" in notes_of(load(upload(book)))


def test_quantities_by_time_of_use():
    text = "id,holder,source,sink,On-Peak MW,Off-Peak MW,start,end\n"
    text += "1,H,A,B,5,3,1/1/25,1/31/25\n2,H,A,C,0,4,1/1/25,1/31/25"
    rows = table_of("crrs", text)[["crr_id", "time_of_use", "mw"]].to_numpy().tolist()
    assert rows == [["1-ON", "ON", 5], ["1-OFF", "OFF", 3], ["2", "OFF", 4]]


def test_a_mistyped_optional_column_draws_a_warning():
    case = load(upload(HOLDINGS.replace("hedge_type", "hedge_tpye").replace("price_usd", "pirce_usd")))
    assert "warning: file.csv: The column 'pirce_usd_per_mw' was not read. If it is price_" in notes_of(case)
    assert "info: file.csv: The column 'hedge_tpye' was read as hedge_type" in notes_of(case)
