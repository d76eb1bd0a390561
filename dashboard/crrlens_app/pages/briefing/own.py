"""My briefing: the visitor's pins, to be ordered and retitled, opened from a file, and refreshed."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crrlens.errors import CrrLensError
from crrlens_app import frame
from crrlens_app.charts import plural
from crrlens_app.exports import Briefing, Pin, saved
from crrlens_app.frame import gate, visitor
from crrlens_app.frame.long_work import forget_study, is_under_way, study
from crrlens_app.frame.served import served_case
from crrlens_app.frame.workspace import DEFAULT_TITLE
from crrlens_app.views.context import Context, NothingToShow

KIND = "own"
PREVIEW = "briefing.preview"
_OPENINGS = "briefing.openings"
_REFRESHING = "briefing.refreshing"
_OUTCOME = "briefing.outcome"
_BEFORE = "briefing.before"
_PERIODS = {
    saved.Periods.FOLLOW: "Move on with the data",
    saved.Periods.KEEP: "Stay as they are",
    saved.Periods.CHOSEN: "Become the sidebar's period",
}
_PERIODS_HELP = (
    "An exhibit of all months takes all the new months. One whose period ended with the old data moves on as far "
    "as the data has: November becomes December. One of an earlier period stays."
)


def briefing(context: Context, line: DeltaGenerator) -> Briefing:
    """Draw the controls in `line`, and give the briefing as it is shown."""
    space = visitor.workspace()
    st.html(Path(__file__).with_name("style.css"))
    title = line.empty()
    with line:
        _open_button()
        if space.pins:
            _refresh_button(context)
    _refresh()
    _outcome(context)
    if not space.pins:
        raise NothingToShow(
            "Nothing is pinned yet. Press the bookmark at the top right of a chart on any page, open a standard "
            f"briefing and press Edit a copy, or open a saved briefing. {visitor.promise()}"
        )
    periods = dict.fromkeys(pin.provenance.period for pin in space.pins)
    shown = replace(space.briefing, subtitle=next(iter(periods)) if len(periods) == 1 else "")
    shown = shown.masked() if context.masked else shown

    def rename() -> None:
        space.title = st.session_state["own-title"].strip() or DEFAULT_TITLE

    st.session_state["own-title"] = shown.title
    title.text_input("Title of the briefing", key="own-title", on_change=rename, label_visibility="collapsed")
    return shown


def copy(standard: Briefing) -> None:
    space = visitor.workspace()
    if not space.pins:
        space.set_briefing(standard)
    space.pins.extend([pin for pin in standard.pins if pin not in space.pins])
    space.notes = tuple(dict.fromkeys([*space.notes, *standard.notes]))
    frame.choose(deck=KIND)


def remove_all() -> None:
    _replace(None, "Removed every exhibit.")


def preview(kind: str, position: int) -> None:
    st.session_state.setdefault(PREVIEW, {})[kind] = position


def row(position: int, pin: Pin, is_shown: bool) -> None:
    """`pin` is as it is shown, perhaps masked. Changes go to the one that is kept."""
    pins, key = frame.pins(), f"pin-title-{position}"
    kept = pins[position]

    def retitle() -> None:
        if kept in pins and (title := st.session_state[key].strip()):
            pins[pins.index(kept)] = kept.retitled(title)
        preview(KIND, position)

    def move(step: int | None) -> None:
        if kept in pins:  # another tab may have changed the list
            place = pins.index(kept)
            del pins[place]
            if step is not None:
                pins.insert(max(0, place + step), kept)
                preview(KIND, max(0, place + step))

    actions = (
        ("Preview", "visibility", partial(preview, KIND, position), is_shown),
        ("Move up", "arrow_upward", partial(move, -1), position == 0),
        ("Move down", "arrow_downward", partial(move, 1), position == len(pins) - 1),
        ("Remove", "close", partial(move, None), False),
    )
    st.session_state[key] = pin.exhibit.title
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
        st.text_input(f"Title {position + 1}", key=key, on_change=retitle, label_visibility="collapsed")
        for name, icon, act, disabled in actions:
            st.button(
                name,
                key=f"row-{name.lower().replace(' ', '-')}-{position}",
                help=name,
                icon=f":material/{icon}:",
                type="tertiary",
                on_click=act,
                disabled=disabled,
            )


def _open_button() -> None:
    count = st.session_state.get(_OPENINGS, 0)
    key = f"briefing-file-{count}"

    def opened() -> None:
        if (upload := st.session_state[key]) is None:
            return
        st.session_state[_OPENINGS] = count + 1
        cases = [served_case(), frame.current_case(), *visitor.workspace().opened_cases()]
        try:
            found = saved.open_briefing(upload.getvalue(), cases)
        except CrrLensError as error:
            st.session_state[_OUTCOME] = [str(error)]
            st.session_state.pop(_BEFORE, None)
        else:
            _replace(
                found, f"Opened {plural(len(found.pins), 'exhibit')}, with the numbers as they were saved."
            )
        gate.release_uploads()

    with st.popover("Open", icon=":material/folder_open:", key=f"open-briefing-{count}"):
        st.file_uploader("A saved briefing, to replace this one", type="json", key=key, on_change=opened)


def _refresh_button(context: Context) -> None:
    def begin() -> None:
        old, periods = visitor.workspace().briefing, st.session_state["refresh-periods"]
        unmasked = replace(context, masked=False, progress=None)
        st.session_state[_REFRESHING] = old, (_refreshed, unmasked, saved.save_briefing(old), periods)
        st.session_state[_OPENINGS] = st.session_state.get(_OPENINGS, 0) + 1  # which shuts the popover

    key = f"refresh-briefing-{st.session_state.get(_OPENINGS, 0)}"
    with st.popover("Refresh", icon=":material/refresh:", key=key):
        frame.caption(
            f"Makes every exhibit again from the open case, {context.name}, each under its own rule and filters."
        )
        st.radio(
            "Periods",
            list(_PERIODS),
            format_func=_PERIODS.__getitem__,
            key="refresh-periods",
            help=_PERIODS_HELP,
        )
        st.button("Refresh on the open case", key="refresh", type="primary", on_click=begin)


def _refresh() -> None:
    if _REFRESHING not in st.session_state:
        return
    space = visitor.workspace()
    old, call = st.session_state[_REFRESHING]
    result, place = None, st.empty()
    try:
        if old.pins != tuple(space.pins):
            frame.say("The briefing was changed meanwhile, so it has not been refreshed.")
        else:
            result = study(*call, label="Refreshing the briefing", place=place)
            if result is None and is_under_way(*call):
                return
    except CrrLensError as error:
        frame.say(str(error))
    place.empty()
    forget_study(*call)
    del st.session_state[_REFRESHING]
    if result is not None:
        # An exhibit that was not refreshed went to the worker without its case.
        cases = {pin.provenance.content_hash: pin.case for pin in old.pins}
        pins = [
            replace(pin, case=pin.case or cases.get(pin.provenance.content_hash))
            for pin in result.briefing.pins
        ]
        done = f"Refreshed {len(pins) - result.stale:,} of {plural(len(pins), 'exhibit')}."
        _replace(replace(result.briefing, pins=pins), done, *result.remarks)


def _refreshed(context: Context, content: bytes, periods: saved.Periods) -> saved.Refreshed:
    return saved.refresh(saved.open_briefing(content), context, periods)


def _replace(new: Briefing | None, *sentences: str) -> None:
    space = visitor.workspace()
    st.session_state[_BEFORE], st.session_state[_OUTCOME] = space.briefing, sentences
    st.session_state.pop(PREVIEW, None)
    space.set_briefing(new)
    visitor.save_briefing()


def _outcome(context: Context) -> None:
    """What the last opening, refresh or clearing did, and a way back."""
    first, *remarks = st.session_state.pop(_OUTCOME, None) or [""]
    before = st.session_state.pop(_BEFORE, None)
    if not first:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        frame.say(first)
        if before is not None and before.pins:
            undo = visitor.workspace().set_briefing
            st.button("Undo", key="undo", icon=":material/undo:", on_click=undo, args=[before])
    if remarks:
        text = "\n".join(remarks)
        frame.caption("Turn masking off and refresh again to see what to check." if context.masked else text)
