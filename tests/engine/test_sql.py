import io

import pandas as pd
import psutil
import pytest

from crrlens.errors import CrrLensError, Mark
from crrlens.readers.store import save_case
from crrlens.sample import sample_data_path
from crrlens.sql import list_tables, query
from tests.engine.readers.store.cases import folder_bytes, small_case


@pytest.fixture(params=["memory", "saved"])
def case(request, tmp_path):
    return small_case() if request.param == "memory" else save_case(small_case(), tmp_path / "case")


def values(case, text, **limits):
    return query(case, text, **limits).rows.to_numpy().tolist()


def test_a_table_can_be_joined_to_itself_and_to_the_calendar(case):
    text = """
        SELECT month, date::TEXT, hour_ending, b.mcc_usd_per_mwh - a.mcc_usd_per_mwh
        FROM prices a JOIN "PRICES" b USING (interval_start) JOIN calendar USING (interval_start)
        WHERE a.node = 'A' AND b.node = 'B' ORDER BY 1;
    """
    assert values(case, text) == [["2025-01", "2025-01-31", 24, 10.0], ["2025-02", "2025-02-01", 1, 10.0]]


def test_times_are_local_and_blanks_are_null(case):
    assert values(case, "SELECT min(interval_start)::DATE::TEXT FROM prices") == [["2025-01-31"]]
    assert values(case, "SELECT crr_id FROM crrs WHERE price_usd_per_mw IS NULL") == [["007"]]
    assert values(case, "SELECT count(*) FROM shift_factors WHERE interval_start IS NULL") == [[2]]
    assert values(case, "SELECT count(*) FROM bids") == [[0]]


def test_describe_and_pivot_count_as_reading(case):
    assert values(case, "DESCRIBE prices")[1][:2] == ["node", "VARCHAR"]
    assert values(case, "PIVOT (SELECT node, mcc_usd_per_mwh m FROM prices) ON node USING sum(m)") == [
        [-10, 10]
    ]


def test_results_are_there_with_their_marks(case):
    result = query(case, "SELECT 'é', holder, sum(notional_usd) FROM settlement_lots GROUP BY ALL ORDER BY 3")
    assert result.rows.to_numpy().tolist() == [["é", "NA", 2.5 * 10 * 2], ["é", "Énergie", 10 * 10 * 2]]
    assert Mark.SYNTHETIC in result.marks


def test_the_case_is_settled_only_for_a_query_that_needs_it():
    text = "SELECT 'settlement_lots' FROM crrs -- settlement_hours"
    assert len(values(small_case(), text, settlement=lambda: pytest.fail("settled"))) == 2


@pytest.mark.parametrize(
    "text",
    [
        "DROP VIEW crrs",
        "DELETE FROM crrs",
        "CREATE TABLE t AS SELECT 1",
        "CREATE TABLE t AS PIVOT prices ON node",
        "SELECT 1; SELECT 2",
        "",
        "SET enable_external_access = true",
        "COPY crrs TO '{folder}/out.csv'",
        "EXPLAIN ANALYZE COPY crrs TO '{folder}/out.csv'",
        "ATTACH '{folder}/new.db'",
        "SELECT * FROM '{folder}/secret.csv'",
        "SELECT * FROM read_text('{folder}/secret.csv')",
        "SELECT 'ééé' FROM main.\"READ_CSV\" /* */ ('{folder}/secret.csv')",
        "SELECT * FROM glob('{folder}/*')",
        "SELECT * FROM query('FROM read_' || 'text(''{folder}/secret.csv'')')",
        "SELECT * FROM enable_logging(storage = 'file', storage_path = '{folder}/log')",
    ],
)
def test_a_query_changes_nothing_and_reaches_no_file(tmp_path, text):
    (tmp_path / "secret.csv").write_text("word\nhidden\n")
    with pytest.raises(CrrLensError, match=r"read-only|one query|nothing else"):
        query(small_case(), text.format(folder=tmp_path))
    assert folder_bytes(tmp_path) == {"secret.csv": b"word\nhidden\n"}


def test_a_query_reaches_no_address():
    from tests.engine.readers.oasis.server import running_oasis

    with running_oasis() as server, pytest.raises(CrrLensError, match="nothing else"):
        query(small_case(), f"SELECT * FROM '{server.url}/prices.csv'")
    assert server.seen == []


def test_limits_hold():
    result = query(small_case(), "SELECT * FROM range(10) ORDER BY 1 DESC", max_rows=2)
    assert (list(result.rows["range"]), result.truncated) == ([9, 8], True)
    assert not query(small_case(), "FROM range(2)", max_rows=2).truncated
    with pytest.raises(CrrLensError, match=r"stopped after 0\.1 s"):
        query(small_case(), "SELECT max(hash(range)) FROM range(1e13::BIGINT)", timeout_s=0.1)
    with pytest.raises(CrrLensError, match="Out of Memory"):
        query(small_case(), "SELECT len(list(range)) FROM range(100_000_000)", memory_mb=50)


@pytest.mark.parametrize(
    ("text", "message"),
    [("FROM price", "no table called price. The tables are crrs, prices"), ("SELEC 1", "syntax error")],
)
def test_a_mistake_gets_a_message(text, message):
    with pytest.raises(CrrLensError, match=message):
        query(small_case(), text)


@pytest.mark.slow
def test_every_listed_table_can_be_read(case):
    listed = list_tables(case).set_index("table")["rows"]
    for name, rows in listed.items():
        found = len(query(case, f"FROM {name}").rows)
        assert found > 0 if pd.isna(rows) else found == rows


def test_the_command_takes_a_rule_and_standard_input(cli, monkeypatch):
    example = sample_data_path() / "examples" / "pge"
    monkeypatch.setattr("sys.stdin", io.StringIO("SELECT DISTINCT rule FROM settlement_months"))
    assert cli("sql", "-", example, "--rule", "symmetric", "--format", "csv").rows[0]["rule"] == "symmetric"
    assert cli("sql", "tables", example, "--format", "csv").rows[0]["table"] == "crrs"
    refused = cli("sql", "DROP TABLE crrs", example)
    assert (refused.code, refused.out) == (2, "")


def test_memory_that_duckdb_does_not_count_is_capped_and_is_not_this_processes():
    """Twenty thousand strings of 100 kB are 2 GB, which DuckDB's own limit lets through."""
    process = psutil.Process()
    before = process.memory_info().rss
    with pytest.raises(CrrLensError, match="stopped at its limit of 100 MB"):
        query(small_case(), "SELECT repeat('x', 100_000) || range FROM range(20_000)", memory_mb=100)
    assert process.memory_info().rss - before < 100e6


def test_a_capped_query_gives_the_same_rows():
    text = "SELECT holder, sum(notional_usd) FROM settlement_lots SEMI JOIN crrs USING (holder) GROUP BY 1 ORDER BY 2"
    assert values(small_case(), text, memory_mb=200) == [["NA", 2.5 * 10 * 2], ["Énergie", 10 * 10 * 2]]


@pytest.mark.parametrize(
    "value", ["repeat('x', 3_000_000)", "[{a: repeat('x', 3_000_000)}]", "range(400_000)"]
)
def test_a_large_result_is_refused_however_few_its_rows(value):
    with pytest.raises(CrrLensError, match="takes 3 MB, and the limit is 1 MB"):
        query(small_case(), f"SELECT {value}", result_mb=1)
