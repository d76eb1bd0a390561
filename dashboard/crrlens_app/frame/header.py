"""The top of every page: its question, what it is narrowed to, the marks and the notes on the data."""

import streamlit as st

from crrlens.errors import Level, Mark
from crrlens_app.charts import plural
from crrlens_app.exports.briefing import MARK_MEANINGS
from crrlens_app.frame import address
from crrlens_app.frame.run_state import this_run
from crrlens_app.frame.sidebar import FILTERS
from crrlens_app.frame.text import escape, prose, tag, with_tip
from crrlens_app.views.context import Context

_LONGEST_CHIP = 32


def chips(context: Context) -> None:
    """Whatever narrows or changes the figures, each with a click that undoes it."""
    texts = {
        "rule": context.policy.label if address.chosen("rule") else "",
        "period": context.data_period if address.chosen("period") else "",
        **{name: context.filter_in_words(field) for name, (_, field) in FILTERS.items()},
    }
    for name, text in texts.items():
        if text:
            st.button(
                escape(text if len(text) <= _LONGEST_CHIP else text[: _LONGEST_CHIP - 1] + "\u2026"),
                key=f"chip-{name}",
                help=escape(f"Clear: {text}"),
                icon=":material/close:",
                icon_position="right",
                on_click=address.choose,
                kwargs={name: None},
            )


def marks_and_notes(context: Context) -> None:
    """Those of the case, and of the exhibits drawn. Only some of a case's figures rest on its estimates."""
    of_case = set(context.real_case.marks) - {Mark.ESTIMATED}
    marks = [mark for mark in Mark if mark in {*of_case, *this_run().marks}]
    if marks:
        badges = (with_tip(tag("span", "mark", mark.capitalize()), [MARK_MEANINGS[mark]]) for mark in marks)
        st.html(f'<div class="lens-badges">{"".join(badges)}</div>', width="content")
    notes = sorted(context.notes, key=lambda note: note.level is not Level.WARNING)
    if not notes:
        return
    warnings = sum(note.level is Level.WARNING for note in notes)
    label = plural(warnings, "warning") if warnings else plural(len(notes), "note")
    icon = ":material/warning:" if warnings else ":material/info:"
    with st.popover(label, icon=icon, type="tertiary", key="warnings" if warnings else "notes"):
        items = (f'<li class="lens-{note.level}">{prose(note.text)}</li>' for note in notes)
        st.html(f'<ul class="lens-notes">{"".join(items)}</ul>')
