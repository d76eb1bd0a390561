"""Prices as people keep them, and as CAISO corrects them."""

import os

import pytest

from crrlens.readers import lmp_components, load, read
from crrlens.readers.cells.times import hour_ending
from crrlens.readers.sheets import sheet
from crrlens.readers.store import open_case
from tests.engine.readers.samples import lines, notes_of, places, problems_of, upload, utc, warnings_of

HOURS = range(1, 25)
LONG = "Date,Hour Ending,Node,MCC"


def prices(case):
    """In the order of the hours, which must follow one another."""
    table = case.table("prices").sort_values(["interval_start", "node"])
    assert table["interval_start"].diff().dt.total_seconds().dropna().isin([0, 3600]).all()
    return table["mcc_usd_per_mwh"].tolist()


def across(titles, values, date="2025-01-05"):
    return lines(f"Date,Node,Component,{','.join(titles)}", f"{date},A,MCC,{','.join(map(str, values))}")


def test_hours_in_many_spellings():
    for texts, hour in (("1;HE01;HE-1;01:00;0100;1 AM;00:00-01:00", 1), ("24:00;2400;12 AM;23:00-00:00", 24)):
        assert set(map(hour_ending, texts.split(";"))) == {hour}
    assert set(map(hour_ending, ["25", "2*", "02X", "2B", "02:00 (2)", "2 DST"])) == {25}


@pytest.mark.parametrize(
    "titles",
    [
        [f"HE{hour:02}" for hour in HOURS],
        [str(hour) for hour in HOURS],
        [f"{hour % 24}:00" for hour in HOURS],
        [f"{hour - 1}:00" for hour in HOURS],
        [f"MCC HE{hour}" for hour in HOURS],
    ],
)
def test_a_column_an_hour(titles):
    case = load(across([*titles, "Average"], [*HOURS, 12.5]))
    assert prices(case) == list(HOURS)
    assert [case.table("prices")["interval_start"].min()] == utc("2025-01-05 08:00")


@pytest.mark.parametrize(
    ("date", "values", "expected"),
    [
        ("2024-11-03", [*HOURS, 25], [1, 2, 25, *range(3, 25)]),
        ("2025-03-09", [1, 2, "", *range(3, 24), ""], range(1, 24)),
        ("2025-03-09", [1, 2, 0, *range(3, 24), 0], range(1, 24)),
        ("2025-03-09", [1, "", *range(2, 24), ""], range(1, 24)),
        ("2025-03-09", [*range(1, 24), "", ""], range(1, 24)),
    ],
)
def test_the_days_on_which_the_clocks_change(date, values, expected):
    case = load(across([f"HE{hour}" for hour in range(1, 26)], values, date))
    assert prices(case) == list(expected) and not warnings_of(case)


def test_24_prices_for_the_spring_day_are_refused():
    assert places(problems_of(across([f"HE{hour}" for hour in HOURS], HOURS, "2025-03-09"))) == [(2, "HE3")]


def test_an_empty_row_for_the_skipped_hour_is_passed_over_and_any_other_is_not():
    rows = [LONG, "2025-03-09,02:00,A,1", "2025-03-09,03:00,A,", "2025-03-09,04:00,A,2"]
    assert prices(load(lines(*rows))) == [1, 2]
    assert places(problems_of(lines(*(row.replace("-09", "-10") for row in rows)))) == [(3, "MCC")]


@pytest.mark.parametrize(
    ("title", "flags"),
    [("DSTFlag", "N,N,Y,N"), ("Repeated", ",,*,"), ("TZ", "PDT,PDT,PST,PST"), ("DST", "Y,Y,N,N")],
)
def test_a_flag_tells_the_repeated_hour(title, flags):
    hours = zip((1, 2, 2, 3), (10, 20, 30, 40), flags.split(","), strict=True)
    case = load(
        lines(f"{LONG},{title}", *(f"11/03/2024,0{he}:00,A,{price},{flag}" for he, price, flag in hours))
    )
    assert prices(case) == [10, 20, 30, 40]


@pytest.mark.parametrize(("title", "mark"), [("Date,Time", ","), ("Timestamp", " ")])
def test_times_that_run_to_24_00_end_their_hours(title, mark):
    case = load(lines(f"{title},Node,MCC", f"2025-01-05{mark}23:00,A,1", f"2025-01-05{mark}24:00,A,2"))
    assert case.table("prices")["interval_start"].tolist() == utc("2025-01-06 06:00", "2025-01-06 07:00")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "rows",
    [
        ["LMP,Energy,Congestion,Loss", "A,30,30,0,0", "B,32.5,30,{},0.5"],
        ["Price,Energy ($/MWh),Congestion Component ($/MWh),Losses", "A,30,30,0,0", "B,32.5,30,{},0.5"],
        ["LMP,Congestion,Loss", "A,30,0,0", "B,32.5,{},0.5"],
        ["LMP_TYPE,MW", "A,MCC,0", "B,LMP,32.5", "B,MCE,30", "B,MCC,{}", "B,MCL,0.5"],
    ],
)
def test_the_components_show_the_sign_of_congestion(rows, sign):
    case = load(
        lines(f"Date,HE,Node,{rows[0]}", *(f"2025-01-05,1,{row.format(2 * sign)}" for row in rows[1:]))
    )
    assert prices(case) == [0, 2] and ("sign" in "".join(warnings_of(case))) == (sign < 0)


def test_components_that_do_not_add_up_are_questioned():
    case = load(lines("Date,HE,Node,LMP,Energy,Congestion,Loss", "2025-01-05,1,A,35,30,1,0"))
    assert prices(case) == [1] and "by up to $4.00/MWh" in notes_of(case)


def saved(folder, name, *values, age_s=0):
    path = folder / name
    path.write_text("\n".join([LONG, *(f"2025-01-05,{he},A,{value}" for he, value in enumerate(values, 1))]))
    os.utime(path, (1e9 - age_s,) * 2)
    return path


def test_a_corrected_price_replaces_the_saved_one_only_when_asked(cli, tmp_path):
    case, changes = tmp_path / "case", tmp_path / "changes.csv"
    old, new = saved(tmp_path, "old.csv", 1, 2), saved(tmp_path, "new.csv", 1, 5, 7)
    assert cli("import", old, "--into", case).code == 0
    refused = cli("import", new, "--into", case)
    assert refused.code == 2 and "--newer-wins" in refused.err and prices(open_case(case)) == [1, 2]
    run = cli("import", new, "--into", case, "--newer-wins", "--changes", changes)
    assert "changed 1 value" in run.err and "from 2 to 5" in run.err and prices(open_case(case)) == [1, 5, 7]
    assert changes.read_text().splitlines()[1:] == [
        "prices,2025-01-05 01:00:00-08:00,A,mcc_usd_per_mwh,2.0,5.0,new.csv"
    ]
    assert cli("import", old, "--into", case, "--newer-wins").code == 0
    assert prices(open_case(case)) == [1, 5, 7]


def test_newer_is_by_the_time_of_saving_and_then_by_the_order_given(tmp_path):
    first, second = saved(tmp_path, "a.csv", 1), saved(tmp_path, "b.csv", 2, age_s=1)
    assert prices(load(first, second, newer_wins=True)) == [2]
    assert prices(load(tmp_path, newer_wins=True)) == [1]
    assert prices(load(first, saved(tmp_path, "c.csv", 3, age_s=60), newer_wins=True)) == [1]


def test_two_values_in_one_file_are_no_correction():
    reading = read(lines(LONG, "2025-01-05,1,A,1", "2025-01-05,1,A,2"), newer_wins=True)
    assert places(reading.problems) == [(3, "mcc_usd_per_mwh")]


def test_wildcards_are_expanded(tmp_path):
    saved(tmp_path, "a[1].csv", 1), saved(tmp_path, "b.csv", 1, 2), saved(tmp_path, "c.txt", 1, 2, 3)
    assert prices(load(tmp_path / "*.csv")) == [1, 2] and prices(load(tmp_path / "a[1].csv")) == [1]
    assert prices(load(tmp_path / "**" / "?.txt")) == [1, 2, 3]
    assert "matches" in problems_of(tmp_path / "*.zip")[0].message


@pytest.mark.parametrize("odd", ["", "\n", '2025-02-01,1, "B",0\n', "2025-02-01,1,B,0,,\n", '"a\nb",,,\n'])
def test_rows_keep_their_numbers_across_chunks_and_past_odd_lines(monkeypatch, odd):
    monkeypatch.setattr(sheet, "_BATCH_CELLS", 200)
    rows = [f'2025-01-{day:02},{hour},"A",1\r\n' for day in range(1, 11) for hour in HOURS]
    text = f"A title\n\n{LONG}\n{''.join(rows[:150])}{odd}{''.join(rows[150:])}"
    assert places(problems_of(f"{text}2025-01-11,1,A,x"))[-1] == (3 + 240 + odd.count("\n") + 1, "MCC")
    if "a" not in odd:
        assert load(upload(text)).table("prices").groupby("node").size().to_dict() == {"A": 240} | (
            {"B": 1} if "B" in odd else {}
        )


def test_the_sign_is_checked_in_a_long_file_that_gives_one_component_after_another(monkeypatch):
    monkeypatch.setattr(sheet, "_BATCH_CELLS", 7000)
    monkeypatch.setattr(lmp_components, "_MOST_ROWS", 500)
    parts = {"LMP": 28, "MCC": 2, "MCE": 30, "MCL": 0}
    rows = (
        f"2025-01-05,{he},N{n},{part},{parts[part]}" for part in parts for n in range(100) for he in HOURS
    )
    assert prices(load(lines("Date,HE,Node,LMP_TYPE,MW", *rows))) == [-2] * 2400
