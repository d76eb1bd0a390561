"""Saying which of a file's columns is which, when no layout knows its header."""

from contextlib import suppress

import pandas as pd
import streamlit as st

from crrlens.errors import CrrLensError
from crrlens.readers import Mapping, Unrecognised
from crrlens.readers import mapping as mappings
from crrlens.readers.cells.words import choices_of, vocabulary
from crrlens.readers.sheets.sheet import plain_word
from crrlens.tables import SCHEMA
from crrlens.tables.columns import Column
from crrlens_app import frame
from crrlens_app.charts import Table, label, value_label
from crrlens_app.frame import Feature
from crrlens_app.frame.tables import grid
from crrlens_app.pages.data import loading
from crrlens_app.pages.data.upload import MAPPING_SUFFIX

CONSTANT = "(the same in every row)"
_STAND_INS = {
    "on_mw": "On-peak quantity",
    "off_mw": "Off-peak quantity",
    "interval_start_utc": "Start of the hour, UTC",
    "interval_end_utc": "End of the hour, UTC",
    "interval_end": "End of the hour",
}
_ACROSS = 4
_PREVIEW_ROWS = 4
_MOST_OWN_WORDS = 6


def render() -> None:
    attempt = loading.last_attempt()
    if attempt is None or not attempt.reading.unrecognised:
        return
    files = attempt.reading.unrecognised
    found = files[0]
    with st.container(border=True, key="mapping"):
        frame.heading("Say which column is which" + (f" in {found.file}" if len(files) == 1 else ""))
        if len(files) > 1:
            chosen = st.selectbox("File", range(len(files)), format_func=lambda number: files[number].file)
            found = files[chosen]
        st.dataframe(found.sample.head(_PREVIEW_ROWS), hide_index=True, row_height=32)
        mapping = _editor(found, attempt)
        sound = _preview(found, mapping)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            pressed = st.button("Load with this mapping", type="primary", disabled=not sound)
            _keeping(mapping, sound)
    if pressed:
        earlier = [one for one in attempt.mappings if not _fits(one, found)]
        loading.load(attempt.sources, [*earlier, mapping])


def _fits(mapping: Mapping, found: Unrecognised) -> bool:
    return set(mapping.columns.values()) <= set(found.header)


def _saved_for(found: Unrecognised) -> Mapping | None:
    for name in mappings.saved_mappings() if frame.allowed(Feature.MAPPINGS) else ():
        with suppress(CrrLensError):
            if _fits(saved := mappings.load_mapping(name), found):
                return saved
    return None


def _editor(found: Unrecognised, attempt: loading.Attempt) -> Mapping:
    known = next((one for one in attempt.mappings if _fits(one, found)), None) or _saved_for(found)
    start = known or attempt.suggestion(found)
    key = f"data-map-{hash((found.file, found.header))}"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = list(SCHEMA)
        table = st.selectbox(
            "The file holds", names, names.index(start.table), format_func=value_label, key=key, width=240
        )
        origin = f"the saved mapping {start.name}" if start.name else "a guess from the headers and the cells"
        frame.caption(f"The choices start from {origin}. Check them. A column marked * is needed.")
    if table != start.table:
        start = attempt.suggestion(found, table)
    result = Mapping(table, {}, {}, {})
    columns = sorted(mappings.mappable_columns(table), key=lambda one: not one.required)
    usual = [one for one in columns if one.required or one.name in (*start.columns, *start.constants)]
    _grid(usual, found, start, result, f"{key}-{table}")
    if rest := [one for one in columns if one not in usual]:
        with st.expander("Optional columns"):
            _grid(rest, found, start, result, f"{key}-{table}")
    return result


def _grid(columns: list[Column], found: Unrecognised, start: Mapping, result: Mapping, key: str) -> None:
    for first in range(0, len(columns), _ACROSS):
        for place, column in zip(st.columns(_ACROSS), columns[first : first + _ACROSS], strict=False):
            with place:
                _choose(column, found, start, result, f"{key}-{column.name}")


def _choose(column: Column, found: Unrecognised, start: Mapping, result: Mapping, key: str) -> None:
    """Put the visitor's choice for one column into `result`."""
    name, options = column.name, [*found.header, CONSTANT]
    first = CONSTANT if name in start.constants else start.columns.get(name)
    st.session_state.setdefault(key, first)
    title = frame.escape(f"{_title(column)} *" if column.required else _title(column))
    header = st.selectbox(
        title, options, index=None, placeholder="Not in the file", help=frame.escape(column.meaning), key=key
    )
    if header == CONSTANT:
        text = st.text_input(
            frame.escape(f"{label(name)} of every row"), start.constants.get(name, ""), key=f"{key}="
        )
        if text.strip():
            result.constants[name] = text.strip()
    elif header is not None:
        result.columns[name] = header
        if words := _own_words(column, found.sample[header], start.values.get(name, {}), key):
            result.values[name] = words


def _title(column: Column) -> str:
    words = _STAND_INS.get(column.name) or label(column.name)
    return f"{words} ({column.unit})" if column.unit else words


def _own_words(column: Column, cells: pd.Series, known: dict[str, str], key: str) -> dict[str, str]:
    """Ask what the file's own codes mean, such as P for on-peak."""
    choices = list(choices_of(column, frame.current_case().calendar))
    understood = vocabulary(tuple(choices))
    strange = [word for word in cells.str.strip().unique() if word and plain_word(word) not in understood]
    if not choices or len(strange) > _MOST_OWN_WORDS:
        return known
    meanings = {
        word: st.selectbox(
            frame.escape(f"\u201c{word}\u201d means"),
            choices,
            choices.index(known[word]) if known.get(word) in choices else None,
            format_func=value_label,
            key=f"{key}:{word}",
        )
        for word in strange
    }
    return known | {word: meaning for word, meaning in meanings.items() if meaning}


def _preview(found: Unrecognised, mapping: Mapping) -> bool:
    rows, problems = mappings.preview_mapping(found, mapping, frame.current_case().calendar)
    for problem in problems[:2]:
        frame.say(str(problem))
    if not problems:
        frame.caption("The first rows, as they will be read")
        given = {*mapping.columns, *mapping.constants}
        shown = [one.name for one in SCHEMA[mapping.table].columns if one.required or one.name in given]
        grid(Table(title="", data=rows.head(_PREVIEW_ROWS), columns=shown))
    return not problems


def _keeping(mapping: Mapping, sound: bool) -> None:
    st.download_button(
        "Download the mapping",
        mappings.mapping_toml(mapping),
        file_name=mapping.table + MAPPING_SUFFIX,
        help=frame.escape(
            "Upload it with such files next time, or give it to --mapping on the command line."
        ),
        disabled=not sound,
        on_click="ignore",
    )
    if not frame.allowed(Feature.MAPPINGS):
        return
    name = st.text_input(
        "Name of the mapping", placeholder="Name, to use it again", label_visibility="collapsed", width=220
    ).strip()
    if st.button("Save the mapping", disabled=not sound):
        with frame.guard():
            # Here a name never stands for a path, as it may on the command line.
            if name.lower().endswith(".toml"):
                raise CrrLensError("Name the mapping with letters, digits and spaces.")
            mappings.save_mapping(mapping, name)
            frame.caption(f"Saved as {name}.")
