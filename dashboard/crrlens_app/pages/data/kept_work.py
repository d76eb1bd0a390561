"""What the server keeps for this visitor, and how to delete it."""

import streamlit as st

from crrlens_app import frame
from crrlens_app.charts import period_label, plural
from crrlens_app.frame import cases, visitor
from crrlens_app.frame.workspace import MOST_CASES, KeptCase, tag_of
from crrlens_app.views.context import Context
from crrlens_app.views.masking import masked_name

_DELETIONS = "data.deletions"
_DONE = "data.deleted"


def render(context: Context) -> None:
    space = visitor.workspace()
    if st.session_state.pop(_DONE, False):
        frame.say("Your cases, briefing and template have been deleted from the server.")
    with st.container(border=True):
        frame.heading("Your work")
        frame.caption(f"{visitor.promise()} A link that you send never carries them.")
        for entry in list(space.cases):
            _case_row(entry, context)
        things = [
            plural(len(space.cases), "case") if space.cases else "",
            plural(len(space.pins), "pinned exhibit") if space.pins else "",
            "a slide template" if space.template else "",
        ]
        if not any(things) and not frame.has_own_case() and not space.size_mb:
            frame.caption("Nothing is kept for you.")
            return
        if space.folder is not None:
            frame.caption(
                f"Kept: {', '.join(filter(None, things)) or 'nothing of yours'} ({space.size_mb:,.1f} MB). "
                f"The latest {MOST_CASES} cases stay, and any that you have pinned from."
            )
        with st.popover("Delete my work", icon=":material/delete:", key=f"delete-work-{_deletions()}"):
            if st.button("Delete all of it for good", key="delete-work", type="primary"):
                cases.delete_work()
                st.session_state[_DONE] = True
                _again()


def _case_row(entry: KeptCase, context: Context) -> None:
    case = cases.kept_case(entry.tag)
    is_open = frame.has_own_case() and tag_of(frame.current_case()) == entry.tag
    if case is None:
        words = f"Case {entry.tag[:8]} can no longer be opened."
    else:
        files = list(dict.fromkeys(source.file for source in case.sources))
        name = masked_name(case) if context.masked else case.settings.name or ", ".join(files[:3])
        period = period_label(case.months, case.covered_dates) or "no day-ahead data"
        words = " \N{MIDDLE DOT} ".join(
            filter(None, [name, plural(len(files), "file") if files else "", period])
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.text(f"{words} (open)" if is_open else words, width="stretch")
        if st.button("Open", key=f"reopen-{entry.tag}", disabled=is_open or case is None):
            frame.set_case(case)
            st.rerun()
        with st.popover("Remove", key=f"remove-case-{entry.tag}-{_deletions()}"):
            label = "Take it off this list" if entry.elsewhere else "Delete this case for good"
            if st.button(label, key=f"delete-case-{entry.tag}"):
                cases.delete_case(entry.tag)
                _again()


def _deletions() -> int:
    count: int = st.session_state.get(_DELETIONS, 0)
    return count


def _again() -> None:
    st.session_state[_DELETIONS] = _deletions() + 1  # a popover with a new key is shut
    st.rerun()
