"""Read-only SQL over the open case, as it is shown: masked, if names are."""

import shlex
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd
import streamlit as st

from crrlens_app import frame
from crrlens_app.charts import BLANK, Table, Unit, plural
from crrlens_app.csv_text import to_csv
from crrlens_app.exports.briefing import REPRODUCE, Provenance, on_one_line
from crrlens_app.frame.allowances import allowances
from crrlens_app.frame.background import Study
from crrlens_app.frame.long_work import launch, watch
from crrlens_app.frame.tables import MOST_ROWS, grid, safe_to_paste
from crrlens_app.views.context import Context

if TYPE_CHECKING:
    from crrlens.sql import QueryResult

MOST_DOWNLOADED = 100_000
RESULT_MB = 50
_QUERY = "data.query"
_BY_HOLDER = """SELECT holder, sum(notional_usd) AS notional_usd, sum(payment_usd) AS payment_usd
FROM settlement_lots
GROUP BY holder
ORDER BY payment_usd DESC"""


def render(context: Context) -> None:
    from crrlens import sql

    listed, allowed = sql.list_tables(context.case), allowances()
    example = _BY_HOLDER if context.settled else f"SELECT * FROM {listed['table'][0]} LIMIT 100"
    left, right = st.columns([3, 1])
    with right:
        shown = listed[["table", "rows"]].rename(columns={"table": "name"})
        grid(Table(title="", data=shown, labels={"name": "Table"}, units={"rows": Unit.COUNT}))
        frame.caption(
            "`DESCRIBE crrs` lists a table's columns. What is unknown is `NULL`, which `sum` passes over."
        )
    with left:
        with st.form("sql", border=False):
            text = st.text_area(
                "Query", example, height=130, label_visibility="collapsed", key=f"data-sql-{context.masked}"
            )
            with st.container(horizontal=True, vertical_alignment="center"):
                pressed = st.form_submit_button("Run", type="primary")
                frame.caption(
                    "DuckDB's SQL, read-only. The sidebar's rule applies; its period and filters do not. "
                    f"A query may take {allowed.query_seconds:,} s and {allowed.query_mb:,} MB."
                )
        subject = (context.real_case.content_hash, context.masked, context.policy)
        asked_of, running = st.session_state.get(_QUERY, (None, None))
        if running is not None and (pressed or asked_of != subject):
            running.wanted_by.clear()
            running = None
            del st.session_state[_QUERY]
        if pressed:
            running = launch(partial(_run, replace(context, progress=None), text), "query")
            st.session_state[_QUERY] = subject, running
        if running is not None:
            with frame.guard():
                _follow(running, context)


def _run(context: Context, text: str, running: Study) -> tuple["QueryResult", str]:
    from crrlens import sql

    allowed = allowances()
    result = sql.query(
        context.case,
        text,
        settlement=lambda: context.settlement,
        max_rows=MOST_DOWNLOADED,
        timeout_s=allowed.query_seconds,
        memory_mb=allowed.query_mb,
        result_mb=RESULT_MB,
        cancelled=running.is_cancelled,
    )
    return result, text


def _follow(running: Study, context: Context) -> None:
    if running.is_cancelled():
        frame.say("The query was cancelled.")
    elif watch(running, "Running the query"):
        if running.error is not None:
            raise running.error
        result, text = running.result
        _show(result, text, context)


def _download(result: "QueryResult", text: str, context: Context) -> bytes:
    """`crrlens sql` does not mask, so a masked result gives only its query."""
    record = Provenance.of(context.real_case, context.policy.label, masked=context.masked)
    words = ["crrlens sql", shlex.quote(text), record.data, "--rule", shlex.quote(str(context.policy))]
    how = {REPRODUCE: " ".join([*filter(None, words), "--format csv"])}
    if context.masked:
        how = {"Query": text}
    rows = result.rows.assign(marks="; ".join(result.marks)) if result.marks else result.rows
    origin = pd.Series([on_one_line(record.facts | how)]).reindex(rows.index, fill_value="")
    return to_csv(rows.assign(made_from=origin)).encode("utf-8-sig")


def _show(result: "QueryResult", text: str, context: Context) -> None:
    rows, marks = result.rows, "; ".join(result.marks)
    dollars = [name for name in rows.select_dtypes("float") if "_usd" in name]
    cents = dict.fromkeys(dollars, st.column_config.NumberColumn(format="%,.2f"))
    shown = safe_to_paste(rows.head(MOST_ROWS))
    st.dataframe(shown, hide_index=True, column_config=cents, placeholder=BLANK, row_height=32)
    facts = [
        f"Cut off at {len(rows):,} rows; `crrlens sql` gives all."
        if result.truncated
        else f"{plural(len(rows), 'row')}.",
        f"The first {MOST_ROWS:,} are shown." if len(rows) > MOST_ROWS else "",
        f"Marked: {marks}." if marks else "",
    ]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.download_button(
            "Download CSV",
            partial(_download, result, text, context),
            file_name="query.csv",
            mime="text/csv",
            key="download-query",
            icon=":material/download:",
            on_click="ignore",
        )
        frame.caption(" ".join(filter(None, facts)))
