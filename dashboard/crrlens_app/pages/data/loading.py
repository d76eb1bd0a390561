"""Reading files into the visitor's case. Unless all of them can be used, the case stays as it is."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import pandas as pd
import streamlit as st

from crrlens.errors import Note
from crrlens.readers import Mapping, Reading, Unrecognised, Upload, read
from crrlens.readers.limits import LIMITS, Limits
from crrlens.readers.mapping import suggest_mapping
from crrlens.readers.recognition import unknown_header
from crrlens.tables import Case
from crrlens_app import frame
from crrlens_app.charts import plural
from crrlens_app.csv_text import to_csv
from crrlens_app.frame.allowances import MB, allowances
from crrlens_app.frame.background import slots
from crrlens_app.frame.gate import release_uploads

_ATTEMPT = "data.attempt"
_LOADS = "data.loads"
_PROBLEMS_SHOWN = 6
_UNPACKED_PER_UPLOADED = 10
_ROWS_PER_MB = 20_000
_CELLS_PER_MB = 10_000


@dataclass(frozen=True, eq=False)
class Attempt:
    """The last reading, and the case that was open after it. `sources` are kept while a mapping may follow."""

    sources: tuple[Case | Upload | Path, ...]
    mappings: tuple[Mapping, ...]
    reading: Reading
    left_open: Case
    summary: str
    notes: tuple[Note, ...]
    suggestions: dict[tuple[str, str | None], Mapping] = field(default_factory=dict)

    def suggestion(self, found: Unrecognised, table: str | None = None) -> Mapping:
        """Guessed once, since a guess takes longer than a click should."""
        key = (found.file, table)
        if key not in self.suggestions:
            self.suggestions[key] = suggest_mapping(found, table)
        return self.suggestions[key]


def choose_base() -> list[Case]:
    """Ask whether new files join the open case, and return it if so. Real data never joins a synthetic case."""
    case = frame.current_case()
    if case.settings.synthetic:
        return []
    choices = ["Add to this case", "Start a new case"]
    answer = st.radio("New files", choices, horizontal=True, label_visibility="collapsed", key="data-base")
    return [case] if answer == choices[0] else []


def load(
    sources: Sequence[Case | Upload | Path],
    mappings: Sequence[Mapping] = (),
    notes: Sequence[Note] = (),
    *,
    newer_wins: bool = False,
) -> None:
    with st.spinner("Reading and checking the files", show_time=True), slots("reading"):
        reading = read(*sources, mappings=mappings, limits=_limits(sources), newer_wins=newer_wins)
        summary = _summary(sources, reading)
        if reading.case is not None:
            frame.set_case(reading.case)
            reading = replace(reading, case=frame.current_case())
            st.session_state[_LOADS] = loads() + 1
            release_uploads()
        kept = tuple(sources) if reading.unrecognised else ()
        st.session_state[_ATTEMPT] = Attempt(
            kept, tuple(mappings), reading, frame.current_case(), summary, tuple(notes)
        )
    st.rerun()


def _limits(sources: Sequence[Case | Upload | Path]) -> Limits:
    """A small archive can hold a large table, so the cap on uploads also bounds what they unpack to."""
    if not any(isinstance(source, Upload) for source in sources):
        return LIMITS
    most_mb = allowances().upload_mb
    return replace(
        LIMITS,
        unpacked_bytes=min(LIMITS.unpacked_bytes, _UNPACKED_PER_UPLOADED * most_mb * MB),
        rows_at_once=min(LIMITS.rows_at_once, _ROWS_PER_MB * most_mb),
        workbook_cells=min(LIMITS.workbook_cells, _CELLS_PER_MB * most_mb),
    )


def _summary(sources: Sequence[Case | Upload | Path], reading: Reading) -> str:
    base = next((source for source in sources if isinstance(source, Case)), None)
    if new := {source.file for source in reading.sources if base is None or source not in base.sources}:
        return f"Read {plural(len(new), 'file')}."
    if (
        base
        and reading.case
        and (base.content_hash, base.settings) == (reading.case.content_hash, reading.case.settings)
    ):
        return "Nothing new: the case already has these files."
    return "Loaded."


def loads() -> int:
    """How often files have been loaded. In a widget's key, it empties the widget after each time."""
    count: int = st.session_state.get(_LOADS, 0)
    return count


def last_attempt() -> Attempt | None:
    attempt: Attempt | None = st.session_state.get(_ATTEMPT)
    if attempt is not None and attempt.left_open is not frame.current_case():
        del st.session_state[_ATTEMPT]
        return None
    return attempt


def show_outcome() -> None:
    attempt = last_attempt()
    if attempt is None:
        return
    reading = attempt.reading
    if reading.case is None:
        _problems(reading)
    else:
        left_out = plural(len(reading.unrecognised), "file")
        with st.container(horizontal=True, vertical_alignment="center"):
            unknown = f" Left out {left_out} with unknown columns." if reading.unrecognised else ""
            frame.say(attempt.summary + unknown)
            if reading.changes is not None and len(reading.changes):
                _download(
                    f"Download the {plural(len(reading.changes), 'value')} replaced",
                    reading.changes,
                    "changes",
                )
            if reading.case.has("crrs"):
                frame.link("See results by holder", "participants")
            frame.link("See what a path has been worth", "paths")
    for note in attempt.notes:
        frame.caption(note.text)


def _problems(reading: Reading) -> None:
    problems = reading.problems
    if set(problems) <= set(map(unknown_header, reading.unrecognised)):
        frame.say("Nothing is loaded yet, because CRR Lens does not know these headers.")
        return
    heading = (
        f"Nothing was loaded: the files have {plural(len(problems), 'problem')}. The open case is unchanged."
    )
    st.error(frame.escape(heading), icon=":material/error:")
    for problem in problems[:_PROBLEMS_SHOWN]:
        frame.say(str(problem))
    if len(problems) > 1:
        rows = pd.DataFrame(map(asdict, problems), dtype=object)
        rows = rows[["file", "row", "column", "value", "message", "remedy"]]
        _download(f"Download all {len(problems):,} problems", rows, "problems")


def _download(label: str, rows: pd.DataFrame, name: str) -> None:
    st.download_button(
        label,
        to_csv(rows).encode("utf-8-sig"),
        file_name=f"{name}.csv",
        mime="text/csv",
        key=f"download-{name}",
        icon=":material/download:",
        on_click="ignore",
    )
