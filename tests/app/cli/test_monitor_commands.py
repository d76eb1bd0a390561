"""The monitor's commands, on files as a user would write them."""

import pandas as pd
import pytest

from tests.engine.monitoring.markets import MONTHS, at, planted_tables

# March's deadline is January 30 and April's March 2. December's is November 1, before the clocks go back.
EDGES = """\
outage_id,constraint_id,owner,voltage_kv,planned,outage_start,outage_end,submitted_at
200 kV,L1,North,200,true,2025-03-05 00:00,2025-03-08 00:00,2025-02-20 09:41
30 days,L2,North,201,true,2025-03-05 08:30,2025-03-06 08:30,2025-01-30 00:00
daily,L3,North,230,true,2025-04-01 08:00,2025-04-01 20:00,2025-03-10 00:00
daily,L3,North,230,true,2025-04-02 08:00,2025-04-02 20:00,2025-03-10 00:00
daily,L4,North,230,true,2025-04-02 08:00,2025-04-02 20:00,2025-03-10 00:00
a minute short,L5,South,230,true,2025-03-05 08:00,2025-03-06 07:59,2025-02-20 00:00
a minute late,L6,South,500,true,2025-03-15 00:00,2025-03-25 00:00,2025-01-30 00:01
spring,L7,South,500,true,2025-03-09 00:00,2025-03-10 00:00,2025-02-20 00:00
autumn,L8,South,500,true,2025-11-02 00:00,2025-11-02 23:00,2025-10-02 00:00
December,L9,South,500,true,2025-12-02 00:00,2025-12-04 00:00,2025-11-01 00:30
no time,L10,West,500,true,2025-03-05 00:00,2025-03-08 00:00,
no voltage,L11,West,,true,2025-03-05 00:00,2025-03-08 00:00,2025-02-20 00:00
no flag,L12,West,500,,2025-03-05 00:00,2025-03-08 00:00,2025-02-20 00:00
daily,L13,West,500,false,2025-03-05 00:00,2025-03-08 00:00,2025-03-05 00:00
"""


@pytest.fixture
def counts(cli, tmp_path):
    (file := tmp_path / "outages.csv").write_text(EDGES)

    def count(by, *flags):
        rows = cli("outages", file, "--by", by, "--format", "csv", *flags).rows
        return {row[by]: "/".join(row[name] for name in ("outages", "subject", "late")) for row in rows}

    return count


def test_each_outage_at_an_edge_of_the_rule(cli, tmp_path):
    (file := tmp_path / "outages.csv").write_text(EDGES)
    rows = cli("outages", file, "--by", "outage", "--format", "csv").rows
    assert sorted((row["outage_id"], row["outage_status"]) for row in rows) == [
        ("200 kV", "low_voltage"),
        ("30 days", "timely"),
        ("December", "late"),
        ("a minute late", "late"),
        ("a minute short", "too_short"),
        ("autumn", "timely"),
        ("daily", "forced"),  # another owner's outage of that number
        ("daily", "late"),
        ("no flag", "unclassified"),
        ("no time", "no_submission_time"),
        ("no voltage", "unclassified"),
        ("spring", "too_short"),
    ]


def test_the_cuts_count_outages_subject_and_late(counts):
    assert counts("owner") == {"North": "3/2/1", "South": "5/3/2", "West": "4/1/"}
    assert counts("month") == {"2025-03": "9/3/1", "2025-04": "1/1/1", "2025-11": "1/1/0", "2025-12": "1/1/1"}
    assert counts("duration") == {
        "under 24 hours": "2/0/0",
        "24 hours to under 10 days": "9/5/2",
        "10 days or more": "1/1/1",
    }
    assert counts("owner", "--above-kv", 199)["North"] == "3/3/2"
    assert counts("owner", "--assume-subject")["West"] == "4/3/2"


def write(folder, tables):
    for name, rows in tables.items():
        rows.drop(columns="month", errors="ignore").to_csv(folder / f"{name}.csv", index=False)
    return folder


def test_masked_leads_name_no_holder_even_in_their_links(cli, tmp_path):
    plain, masked = (
        cli("screens", write(tmp_path, planted_tables()), "--format", "csv", *flags)
        for flags in ([], ["--mask"])
    )
    assert "participant=Trader" in plain.out and "not a finding" in plain.err
    assert [row["amount_usd"] for row in masked.rows] == [row["amount_usd"] for row in plain.rows]
    assert "Trader" not in masked.out + masked.err and "Hedger" not in masked.out + masked.err
    assert all(row["evidence"].endswith("&mask=1") for row in masked.rows)


def test_holdings_without_prices_are_screened_on_the_published_offsets(cli, tmp_path):
    rows = [(at(f"{month}-07 12:00"), "L1", 5000, -700) for month in MONTHS]
    offsets = pd.DataFrame(rows, columns=["interval_start", "constraint_id", "notional_usd", "offset_usd"])
    write(tmp_path, {"published_offsets": offsets, "crrs": planted_tables()["crrs"]})
    assert [row["screen"] for row in cli("screens", tmp_path, "--format", "csv").rows] == [
        "repeated_shortfall"
    ]
