"""Read-only SQL over a case and its settlement, in a database that can reach no file and no network."""

import pickle
import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import duckdb
import pandas as pd
import pyarrow as pa

from crrlens.errors import CrrLensError, Mark
from crrlens.readers.store.parquet_table import ParquetTable
from crrlens.tables import SCHEMA, Case
from crrlens.worker import MB, Ask, Caps, OutOfMemory, OutOfTime, run_apart

if TYPE_CHECKING:
    from crrlens.settlement import Settlement

CALENDAR = "calendar"
RESULT_TABLES = {
    "settlement_lots": "Money by month and CRR",
    "settlement_segments": "Money by month, holder, kind of CRR and constraint",
    "settlement_constraints": "Rent, money and surplus by month and constraint",
    "settlement_hours": "Flows, rent and notional value by hour and constraint",
    "settlement_months": "The rule applied in each month, and what was known",
}
LONGEST_QUERY = 100_000  # characters
LIBRARIES_MB = 250  # what a query's own process is allowed for Python, pandas and DuckDB
_STARTING_S = 30  # and for loading them, on a busy machine
_LONGEST_ERROR = 2_000  # an error can quote a value of any length
_SEALED: dict[str, Any] = {
    "temp_directory": "",
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "allow_persistent_secrets": False,
    "python_enable_replacements": False,
}
# Other table functions read files, change settings or take raw pointers.
_TABLE_FUNCTIONS = {"generate_series", "json_each", "json_tree", "range", "repeat", "unnest"}
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\w+|.)', re.DOTALL)


@dataclass(frozen=True, eq=False)
class QueryResult:
    """What a query gave.

    Attributes:
        rows: The result.
        marks: The labels that must stand beside it.
        truncated: Whether rows beyond `max_rows` were left out.
    """

    rows: pd.DataFrame
    marks: tuple[Mark, ...]
    truncated: bool = False


def list_tables(case: Case) -> pd.DataFrame:
    """The tables worth querying: `table`, `rows` (blank until it is computed) and `meaning`.

    Args:
        case: Only the input tables that it has are listed.

    Returns:
        One row for each table.
    """
    inputs = [(name, case.tables[name].rows, SCHEMA[name].meaning) for name in SCHEMA if case.has(name)]
    made = {CALENDAR: "Each covered hour's trade date, hour ending and time of use", **RESULT_TABLES}
    rows = [*inputs, *((name, None, meaning) for name, meaning in made.items())]
    return pd.DataFrame(rows, columns=["table", "rows", "meaning"]).astype({"rows": "Int64"})


def query(
    case: Case,
    text: str,
    *,
    settlement: "Callable[[], Settlement] | None" = None,
    max_rows: int | None = None,
    timeout_s: float | None = None,
    memory_mb: int | None = None,
    result_mb: float | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> QueryResult:
    """Run one SELECT. The case is settled only if the query names a `settlement_` table.

    Args:
        case: Its tables can be queried by their names.
        text: The query, in DuckDB's SQL.
        settlement: Called for the settlement, if one is needed. Without it the rule in force applies.
        max_rows: Rows beyond these are left out.
        timeout_s: The query is stopped after this long.
        memory_mb: The query runs in a process of its own, which is ended if it takes more than this and
            `LIBRARIES_MB`. DuckDB's own limit leaves out long strings, lists and the result.
        result_mb: A result that takes more memory than this is refused.
        cancelled: With `memory_mb`, it is polled, and ends the query by giving true or by raising.

    Returns:
        The rows, and the marks that must stand beside them.

    Raises:
        CrrLensError: The query is wrong, does more than read, or reaches a limit.
    """
    if "\0" in text:
        raise CrrLensError("The query holds a null character. Remove it.")
    if len(text) > LONGEST_QUERY:
        raise CrrLensError(f"The query is longer than {LONGEST_QUERY:,} characters. Shorten it.")
    words = set(_words(text))
    made, marks = _made_tables(case, words, settlement)
    named = replace(case, tables={name: table for name, table in case.tables.items() if name in words})
    job = _Query(
        text, named, made, list(list_tables(case)["table"]), max_rows, timeout_s, memory_mb, result_mb
    )
    try:
        if memory_mb:
            caps = Caps(memory_mb + LIBRARIES_MB, None if timeout_s is None else timeout_s + _STARTING_S)
            rows = run_apart(partial(_rows, job), caps, cancelled=cancelled)
        else:
            rows = _rows(job)
    except OutOfTime:
        raise OutOfTime(f"The query was stopped after {timeout_s:g} s. Ask for less.") from None
    except OutOfMemory:
        limit = f"its limit of {memory_mb:,} MB" if memory_mb else "the machine's limit"
        raise OutOfMemory(
            f"Out of Memory: the query was stopped at {limit}. Ask for fewer rows or months, or sum them."
        ) from None
    return QueryResult(rows.iloc[:max_rows], marks, max_rows is not None and len(rows) > max_rows)


@dataclass(frozen=True, eq=False)
class _Query:
    """All that a query needs, to be sent to another process. `case` has only the tables that it names."""

    text: str
    case: Case
    made: Mapping[str, pd.DataFrame]
    table_names: list[str]
    max_rows: int | None
    timeout_s: float | None
    memory_mb: int | None
    result_mb: float | None


def _rows(job: _Query, _: Ask | None = None) -> pd.DataFrame:
    config = dict(_SEALED)
    if job.memory_mb:
        config["memory_limit"] = f"{job.memory_mb}MB"
    with duckdb.connect(config=config) as database:
        database.execute("SET enable_external_access = false")
        try:
            for name in _checked_words(database, job.text) & SCHEMA.keys():
                _offer(database, name, _input_rows(job.case, name))
            for name, frame in job.made.items():
                _offer(database, name, _arrow(frame))
            database.execute("SET TimeZone = ?", [job.case.calendar.time_zone])
            database.execute("SET lock_configuration = true")
            rows = _run(database, job.text, job.max_rows, job.timeout_s)
        except duckdb.InterruptException:
            raise OutOfTime from None
        except duckdb.OutOfMemoryException:
            raise OutOfMemory from None
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            raise CrrLensError(_explained(error, job.table_names)) from None
    if job.result_mb is not None and (size_mb := _size(rows) / MB) > job.result_mb:
        raise CrrLensError(
            f"The result takes {size_mb:,.0f} MB, and the limit is {job.result_mb:,g} MB. "
            "Ask for fewer rows or columns."
        )
    return rows


def _size(rows: pd.DataFrame) -> int:
    """In bytes. Pandas does not look inside lists and structs, so those columns are measured as pickles."""
    return sum(
        len(pickle.dumps(values)) if values.dtype == object else int(values.memory_usage(deep=True))
        for _, values in rows.items()
    )


def _checked_words(database: duckdb.DuckDBPyConnection, text: str) -> set[str]:
    """The names in the query, outside its strings and comments, once it is known to do nothing but read."""
    statements = database.extract_statements(text)
    if len(statements) != 1:
        raise CrrLensError("Write one query, such as: SELECT * FROM crrs LIMIT 10")
    words = _words(text)
    kind = statements[0].type.name
    is_pivot = kind == "MULTI" and words[0] in ("pivot", "select", "from", "with")
    if kind != "SELECT" and not is_pivot:
        raise CrrLensError("The case is read-only here. Write a query that starts with SELECT.")
    for word, following in zip(words, [*words[1:], ""], strict=True):
        if following == "(" and word in _barred_functions():
            raise CrrLensError(
                f"{word}() is not available: a query reads the case's tables and nothing else."
            )
    return set(words)


@cache
def _barred_functions() -> frozenset[str]:
    with duckdb.connect(config=dict(_SEALED)) as database:
        listed = database.sql("SELECT function_name FROM duckdb_functions() WHERE function_type = 'table'")
        return frozenset(name for (name,) in listed.fetchall()) - _TABLE_FUNCTIONS


def _words(text: str) -> list[str]:
    encoded = text.encode(errors="replace")
    tokens = duckdb.tokenize(text)
    ends = [*(start for start, _ in tokens[1:]), len(encoded)]
    words = []
    for (start, kind), end in zip(tokens, ends, strict=False):
        match = _WORD.match(encoded[start:end].decode(errors="replace"))
        if match and kind.name != "comment":
            words.append((match[1] or match[2] or "").lower())
    return words


def _made_tables(
    case: Case, words: set[str], settlement: "Callable[[], Settlement] | None"
) -> tuple[dict[str, pd.DataFrame], tuple[Mark, ...]]:
    """The computed tables that the query names, and the marks that its rows must carry."""
    made = {}
    if CALENDAR in words:
        if case.covered_dates is None:
            case.require("The calendar of covered hours", "prices")
        else:
            made[CALENDAR] = case.calendar.hours(*case.covered_dates)
    if not words & RESULT_TABLES.keys():
        return made, case.marks
    if settlement is None:
        from crrlens.settlement import settle

        result = settle(case)
    else:
        result = settlement()
    for name in words & RESULT_TABLES.keys():
        made[name] = getattr(result, name.removeprefix("settlement_"))
    return made, result.marks


def _input_rows(case: Case, name: str) -> Any:
    """A saved table is scanned from its files, so that it need not fit in memory."""
    table = case.tables.get(name)
    if not (isinstance(table, ParquetTable) and table.has_current_columns and table.parts):
        return _arrow(case.table(name))
    import pyarrow.dataset

    for part in table.parts:
        table.checked_bytes(part)
    return pyarrow.dataset.dataset([str(table.folder / name / part.file) for part in table.parts])


def _arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False)


def _offer(database: duckdb.DuckDBPyConnection, name: str, rows: Any) -> None:
    """Trade dates, which frames hold as midnights, become SQL dates."""
    columns = [
        f'"{field.name}"::DATE AS "{field.name}"'
        if pa.types.is_timestamp(field.type) and field.type.tz is None
        else f'"{field.name}"'
        for field in rows.schema
    ]
    database.from_arrow(rows).project(", ".join(columns)).create_view(name)


def _run(
    database: duckdb.DuckDBPyConnection, text: str, max_rows: int | None, timeout_s: float | None
) -> pd.DataFrame:
    alarm = threading.Timer(timeout_s or 0.0, database.interrupt)
    if timeout_s is not None:
        alarm.start()
    try:
        relation = database.sql(text)
        return (relation if max_rows is None else relation.limit(max_rows + 1)).df()
    finally:
        alarm.cancel()


def _explained(error: Exception, table_names: list[str]) -> str:
    if isinstance(error, duckdb.PermissionException):
        return "A query reads the case's tables and nothing else: no files and no addresses."
    if missing := re.search(r"Table with name (.+) does not exist", str(error)):
        return f"There is no table called {missing[1]}. The tables are {', '.join(table_names)}."
    return f"The query failed. {str(error)[:_LONGEST_ERROR]}"
