"""Any bytes give a case or a clear error, and input past a limit is refused within little memory."""

import csv
import gzip
import io
import subprocess
import sys
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crrlens.readers import Limits, read
from crrlens.readers.layouts import LAYOUTS
from crrlens.tables import SCHEMA
from tests.engine.readers.samples import HOLDINGS, PRICES, problems_of, upload, workbook, zipped

SOUND_FILES = [
    HOLDINGS.encode(),
    PRICES.encode("utf-16"),
    zipped({"a.csv": PRICES, "case.toml": 'name = "x"'}, zipfile.ZIP_STORED),
    gzip.compress(HOLDINGS.encode(), mtime=0),
    pd.read_csv(io.StringIO(HOLDINGS), parse_dates=["end_date"]).to_parquet(compression=None),
    workbook({"S": list(csv.reader(io.StringIO(HOLDINGS)))}),
]
CELLS = [
    "",
    "1",
    "0",
    "-2.5",
    "1,234",
    "25",
    "A",
    "a",
    "ON",
    "sell",
    "annual",
    "lse",
    "true",
    "MCC",
    "1e400",
    "nan",
]
CELLS += [
    "2025-01-01",
    "1/2/25",
    "2025-11-02 01:00",
    "2025-01-01T05:00Z",
    "0001-01-01T00:00+23:59",
    "Total",
    '"',
    "²",
]
NAMES = ["a.csv", "a.xlsx", "a.m", "a.zip", "case.toml", "crrlens-manifest.json", ""]
MEMORY_CAP_BYTES = 1_000_000_000


def assert_case_or_problems(*sources):
    reading = read(*sources)
    assert (reading.case is None) == bool(reading.problems)
    assert all(problem.message and problem.remedy for problem in reading.problems)
    if reading.case:
        for name in reading.case.tables:
            required = [column.name for column in SCHEMA[name].columns if column.required]
            assert reading.case.table(name)[required].notna().all(axis=None)


@st.composite
def damaged_files(draw):
    data = bytearray(draw(st.sampled_from(SOUND_FILES)))
    for _ in range(draw(st.integers(1, 3))):
        start, size = draw(st.integers(0, len(data))), draw(st.integers(0, 3))
        data[start : start + size] = draw(st.binary(min_size=size, max_size=size) | st.binary(max_size=3))
    return bytes(data)


@st.composite
def odd_tables(draw):
    layout = draw(st.sampled_from(LAYOUTS))
    way = draw(st.sampled_from(layout.ways)).headers if layout.ways else {}
    header = list(
        dict.fromkeys(each[0] for each in (*layout.signature, *layout.headers.values(), *way.values()))
    )
    row = st.lists(st.sampled_from(CELLS) | st.text(max_size=3), min_size=len(header), max_size=len(header))
    stream = io.StringIO()
    csv.writer(stream, delimiter=draw(st.sampled_from(",;\t"))).writerows(
        [header, *draw(st.lists(row, max_size=3))]
    )
    return stream.getvalue()


@settings(max_examples=60)
@given(st.binary(max_size=200), st.sampled_from(NAMES))
def test_any_bytes(data, name):
    assert_case_or_problems(upload(data, name))


@settings(max_examples=80)
@given(damaged_files())
@pytest.mark.slow
def test_any_damage_to_a_sound_file(data):
    assert_case_or_problems(upload(data))


@settings(max_examples=60)
@given(odd_tables())
@pytest.mark.slow
def test_any_cells_under_a_known_header(text):
    assert_case_or_problems(upload(text))


@pytest.mark.parametrize(
    "cells",
    [
        pa.nulls(1),
        pa.array([True]),
        pa.array([b"\xff"]),
        pa.array([float("inf")]),
        pa.array([2**62], pa.timestamp("us", "UTC")),
        pa.array([2**30], pa.date32()),
        pa.array([1], pa.duration("s")),
        pa.array([1], pa.time32("s")),
        pa.array([1], pa.decimal128(5, 2)),
        pa.array([1.5], pa.float16()),
        pa.array([b"0" * 16], pa.uuid()),
        pa.array([[1]]),
    ],
    ids=lambda cells: str(cells.type),
)
def test_any_parquet_type_in_every_column(cells):
    stream = io.BytesIO()
    pq.write_table(pa.table(dict.fromkeys(SCHEMA["prices"].names, cells)), stream)
    assert_case_or_problems(upload(stream.getvalue()))


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ({"file_bytes": 100}, PRICES),
        ({"unpacked_bytes": 100}, gzip.compress(PRICES.encode())),
        ({"unpacked_bytes": 100}, zipped({"a.csv": PRICES})),
        ({"files": 3}, zipped(dict.fromkeys("abcd", PRICES))),
        ({"nesting": 1}, zipped({"a.zip": zipped({"a.csv": PRICES})})),
        ({"columns": 2}, PRICES),
        ({"rows": 2}, PRICES),
        ({"rows_at_once": 1}, HOLDINGS),
        ({"span_years": 1}, PRICES.replace("2025-07", "2027-07")),
        ({"workbook_cells": 20}, SOUND_FILES[-1]),
    ],
    ids=lambda each: str(each) if isinstance(each, dict) else "",
)
def test_each_limit_refuses_what_is_otherwise_sound(limit, data):
    assert read(upload(data)).case
    assert f"limit of {next(iter(limit.values()))} " in str(problems_of(data, limits=Limits(**limit))[0])


def far_off_cell():
    with zipfile.ZipFile(io.BytesIO(workbook({"S": [[1], [2]]}))) as book:
        return zipped(
            {name: book.read(name).replace(b'<c r="A2"', b'<c r="XFD1048576"') for name in book.namelist()}
        )


def many_rows():
    stream, cells = io.BytesIO(), pa.repeat("A", 1_000_000).dictionary_encode()
    pq.write_table(pa.concat_tables([pa.table({"alias": cells, "node": cells})] * 31), stream)
    return stream.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's limit on a process's data")
@pytest.mark.slow
def test_huge_input_is_refused_under_a_memory_cap(tmp_path):
    files = {
        "year.csv": (PRICES.replace("2025-07", "2205-07").encode(), "year is outside"),
        "span.csv": (PRICES.replace("2025-07", "2052-07").encode(), "15 years"),
        "term.csv": (HOLDINGS.replace("2025-02-28", "2062-02-28").encode(), "31 years"),
        "zeros.gz": (gzip.compress(bytes(10**7)) * 300, "per packed byte"),
        "far.xlsx": (far_off_cell(), "cells in one worksheet"),
        "line.csv": (PRICES.encode() + b"x" * 10**7, "far too long"),
        "rows.parquet": (many_rows(), "rows in one table"),
    }
    for name, (data, _) in files.items():
        (tmp_path / name).write_bytes(data)
    script = f"""
import resource, sys
from crrlens.readers import read
used = int(open("/proc/self/statm").read().split()[5]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_DATA, (used + {MEMORY_CAP_BYTES},) * 2)
for name in sys.argv[1:]:
    print(read(name).problems[0])
"""
    run = subprocess.run([sys.executable, "-c", script, *files], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    for line, (_, words) in zip(run.stdout.splitlines(), files.values(), strict=True):
        assert words in line
