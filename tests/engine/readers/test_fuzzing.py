"""Damaged input ends in a result or a clear error, and never in a crash.

`CRRLENS_FUZZ_ROUNDS=2000 pytest -s tests/engine/readers/test_fuzzing.py` runs it at length and prints the counts.
"""

import json
import os
import random
import re
from collections import Counter
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest

from crrlens.errors import CrrLensError, InputError
from crrlens.readers import load
from crrlens.readers.cells.numbers import decimal_mark, parse_numbers
from crrlens.readers.cells.parsed import CellError
from crrlens.readers.cells.paths import split_path
from crrlens.readers.cells.periods import read_period
from crrlens.readers.cells.times import TimeReader, hour_ending
from crrlens.readers.store import open_case, save_case
from crrlens.readers.store.manifest import MANIFEST, checksum
from crrlens.tables.columns import Column, ValueType
from tests.engine.readers.samples import HOLDINGS, PRICES, oasis_xml, upload
from tests.engine.readers.test_oasis_reports import HOLDING, HOUR, NOON, as_csv

ROUNDS = int(os.environ.get("CRRLENS_FUZZ_ROUNDS", "15"))
WORDS = (
    "0 -1 25 1e999 nan inf 0.0 9999 99999999999999999999 24:00 2025-03-09 2024-11-03 0001-01-01 "
    "-25:00 Z pm true [] {} ... %{ &amp; <![CDATA[ 7x24 sell Total Q1 Jan"
)
PIECES = (*"\n\r\t\0 ,;|\"'=<>[]{}()%#&$-+./:*\\\ufeff\u0663\u00b2\u00e9", *WORDS.split(), "", "9" * 5000)
SHEETS = (
    HOLDINGS,
    PRICES,
    "Path,MW,TOU,Month,Type,Total cost ($)\nA -> B,10,7x24,Q1 2025,LSE,500\nA -> B,4,ON,Jan-25,Sold,(20)\n",
    "Book 2025\nSource,Sink,Jan,,Feb,\n,,On,Off,On,Off\nSP15,NP15,1,2,-,4\n",
    "Path;On MW;Off MW;Start;End;On price ($/MWh)\nA>B;1,5;2;01.01.2025;01.02.2025 00:00;3,25\n",
    "Date,Node,Component,HE1,HE2,HE3,HE25\n03/09/2025,A,MCC,1,,3,\n03/09/2025,A,LMP,31,,33,\n",
    "Date,HE,Node,LMP,Energy,MCC,Loss,DST\n2024-11-03,02:00,A,28,30,2,0,N\n2024-11-03,02:00,A,27,30,3,0,Y\n",
    as_csv(HOLDING | {"ON_MW": 10, "OFF_MW": 5}, HOLDING | {"ON_MW": 1, "OFF_MW": 0}).data.decode(),
    f"START_DATE_TIME,TRANS_CNSTR_ID,DATA_ITEM,VALUE\n{HOUR},L,TOTAL_NOTIONAL_VALUE,5\n{HOUR},L,TOTAL_OFFSET_VALUE,1\n",
    "TI_ID,TI_DIRECTION,OUTAGE_NOTES,AUDIT_TYPE,CURTAILED_OTC_MW,INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT\n"
    f"N_ITC,E,OMS 1: line,UPDATE,90,{HOUR},2025-01-07T07:59:00Z\n",
    f"INTERVALSTARTTIME_GMT,TI_ID,TI_DIRECTION,CONSTRAINT_CAUSE,MW\n{HOUR},N_ITC,I,Base Case,-10\n",
)
REPORTS = (
    oasis_xml(
        "PRC_LMP", *({**NOON, "DATA_ITEM": "LMP_CONG_PRC", "RESOURCE_NAME": n, "VALUE": 2} for n in "AB")
    ),
    oasis_xml("CRR_INVENTORY", {**HOLDING, "DATA_ITEM": "ON_MW", "VALUE": 2}),
)
MATPOWER = """function mpc = grid
mpc.baseMVA = 100;
%{
mpc.bus = [];
%}
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 50 0 0 0 1 1 0 230 1 1.1 0.9; 3 4 0 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 80 0];
mpc.branch = [1 2 0 0.1 0 100 0 0 ...
  0 0 1 -360 360; 2 3 0 0.2 0 50 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 3 0 14 0];
mpc.branch(1, 6) = 90;
"""
SETTINGS = """name = "Ours"
whole_market = false
time_zone = "America/Los_Angeles"
[threshold]
default = 0.02
[calendar]
rest = "OFF"
holidays = [2025-01-01]
[[calendar.periods]]
name = "ON"
hours_ending = [7, 8]
weekdays = ["mon"]
months = [1]
"""


def damaged(text, rng):
    """With one to three of its words or marks replaced, added to, dropped or repeated, or cut short."""
    parts = re.findall(r"\w+|\W", text)
    for _ in range(rng.choice((1, 1, 2, 3))):
        at, piece = rng.randrange(len(parts)), rng.choice((rng.choice(PIECES), rng.choice(parts)))
        parts[at] = rng.choice((piece, piece, parts[at] + piece, "", "".join(parts[at : at + 20])))
    text = "".join(parts)
    return text[: rng.randrange(len(text) + 1)] if rng.random() < 0.05 else text


def fuzz(name, rounds, make, parse):
    outcomes = Counter()
    for seed in range(rounds):
        given = make(random.Random(f"{name} {seed}"))
        try:
            parse(given)
            outcomes["results"] += 1
        except InputError as error:
            assert error.problems and all(problem.message for problem in error.problems)
            outcomes["errors"] += 1
        except (CrrLensError, CellError) as error:
            assert str(error)
            outcomes["errors"] += 1
        except Exception as error:
            error.add_note(f"Round {seed} of {name}: {given!r:.3000}")
            raise
    print(f"\n{name}: {dict(outcomes)}")
    assert outcomes["errors"] and (outcomes["results"] or rounds < 100)


def read_whole(case):
    for name in case.tables:
        case.table(name)


@pytest.mark.parametrize(
    ("name", "texts", "beside"),
    [
        ("sheet.csv", SHEETS, ()),
        ("report.xml", [report.data.decode() for report in REPORTS], ()),
        ("grid.m", [MATPOWER], ()),
        ("case.toml", [SETTINGS], [upload("holder,participant_type\nH,lse")]),
    ],
)
@pytest.mark.slow
def test_files(name, texts, beside):
    def make(rng):
        return damaged(rng.choice(texts), rng).encode(
            rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace"
        )

    rounds = ROUNDS * (3 if name == "sheet.csv" else 1)
    fuzz(name, rounds, make, lambda data: read_whole(load(upload(data, name), *beside)))


def test_numbers():
    def parse(text):
        cells = pa.array([text])
        parsed = parse_numbers(cells, Column("mw", ValueType.NUMBER, "", "MW"), decimal_mark([cells], ";"))
        for fault in (fault for fault in parsed.faults if fault.rows.any()):
            raise CellError(fault.message)
        assert parsed.blank[0] or np.isfinite(parsed.values[0])

    texts = ("$1,234.50", "(500)", "1 234,5", "-1e-3", "10 MW", "12")
    fuzz("numbers", 10 * ROUNDS, lambda rng: damaged(rng.choice(texts), rng), parse)


def test_times():
    times = TimeReader(ZoneInfo("America/Los_Angeles"), day_first=False)
    texts = (HOUR, "11/3/2024 1:00 AM PST", "31-Jan-25 24:00", "45658.5", "1736193600", "Jan 31, 2025")
    pairs = [(read, text) for read in (times.date, times.stamp, times.instant) for text in texts]
    pairs += [(read_period, text) for text in ("2025_S01", "Jan-Mar 2025", "1/1/2025 to 3/31/2025", "Cal 25")]
    pairs += [(hour_ending, "HE 02:00*"), (hour_ending, "00:00-01:00"), (split_path, "A-APND -> B")]

    def make(rng):
        read, text = rng.choice(pairs)
        return read, damaged(text, rng)

    fuzz("times", 50 * ROUNDS, make, lambda pair: pair[0](pair[1]))


def test_the_manifest(tmp_path):
    """Half the time the checksum is made to fit, so that the damage gets past it."""
    save_case(load(upload(HOLDINGS), upload(PRICES, "prices.csv")), tmp_path / "case")
    path = tmp_path / "case" / MANIFEST
    sound = json.dumps(json.loads(path.read_text()), separators=(",", ":"))

    def make(rng):
        if rng.random() < 0.5:
            return damaged(sound, rng)
        data = json.loads(sound)
        parent, key = data, rng.choice(list(data))
        while isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.85:
            parent = parent[key]
            key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        parent[key] = rng.choice(
            (None, True, -1, 0, 1e308, float("inf"), 10**30, [], {}, [[]], *PIECES[-30::4])
        )
        return json.dumps(data | {"checksum": checksum(data)})

    def parse(text):
        path.write_text(text, encoding="utf-8")
        read_whole(open_case(path.parent))

    fuzz("the manifest", 3 * ROUNDS, make, parse)


def test_a_manifest_with_endless_rows_is_damaged(tmp_path):
    save_case(load(upload(HOLDINGS)), tmp_path / "case")
    data = json.loads((path := tmp_path / "case" / MANIFEST).read_text())
    data["tables"]["crrs"]["parts"][0]["rows"] = float("inf")
    path.write_text(json.dumps(data | {"checksum": checksum(data)}))
    with pytest.raises(CrrLensError, match="not a whole manifest"):
        open_case(path.parent)
