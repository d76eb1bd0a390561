"""Long work on a page: its button, its progress and its Cancel."""

import secrets
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar, cast

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crrlens.worker import OutOfMemory, OutOfTime, Stopped
from crrlens_app.frame import background
from crrlens_app.frame.run_state import this_run
from crrlens_app.frame.text import escape, say
from crrlens_app.frame.visitor import workspace
from crrlens_app.views.context import Context

Result = TypeVar("Result")

_TAB = "frame.tab"
_STOPPED = "frame.stopped"
_REDRAW_S = 0.25
_ELSEWHERE = "Choose fewer months, or run it from the command line, which has no such limit."


def study(
    work: Callable[..., Result],
    context: Context,
    *args: Hashable,
    label: str = "Running the study",
    button: str = "",
    place: DeltaGenerator | None = None,
    ready: bool = False,
) -> Result | None:
    """`work(context, *args)`, done in a process of its own while the page shows progress and a Cancel button.

    The result is remembered for the case, rule, selection and arguments, and then comes at once. So is all
    that the work keeps with `context.keep` under a key that begins with text. It goes on if the page is left.

    Args:
        work: A function at the top of a module. It reports to `context.progress`, and its result must pickle.
        context: Pass `context.unfiltered` if the filters make no difference.
        args: Hashable, and they must pickle.
        label: What is being done, such as "Comparing the rules".
        button: The label of a button that starts it. Without one it starts at once.
        place: Where the button goes. Default: here.
        ready: Whether the caller knows that it will take no time, so that it is simply called.

    Returns:
        The result, or `None` if it has not been started, was cancelled or reached a limit.

    Raises:
        CrrLensError: The work refused.
    """
    key = study_key(work, context, *args)
    job = partial(call_with, work, args)
    if ready or context.has(key):
        return cast(Result, context.keep(key, partial(job, context)))
    stopped: dict[Hashable, str] = st.session_state.setdefault(_STOPPED, {})
    own = (context.real_case.content_hash, key)
    if not background.is_running(context, key, _tab()) and (button or own in stopped):
        spot = (place or st).empty()
        name, icon = this_run().unique("run-study"), ":material/play_arrow:"
        if not spot.button(escape(button or "Start again"), key=name, type="primary", icon=icon):
            if own in stopped:
                say(stopped[own])
            return None
        spot.empty()
        stopped.pop(own, None)

    def cancel() -> None:
        background.withdraw(_tab())
        stopped[own] = "Cancelled. Nothing was changed."

    running = background.start(context, key, job, _tab(), visitor=workspace().key)
    with waiting(label, cancel) as show:
        while not running.finished.wait(_REDRAW_S):
            show(*running.step, since=running.started)
    if isinstance(error := running.error, Stopped):
        stopped[own] = f"{error} {_ELSEWHERE}" if isinstance(error, OutOfMemory | OutOfTime) else str(error)
        st.rerun()
    if running.error is not None:
        raise running.error
    return cast(Result, context.keep(key, partial(job, context)))


def forget_study(work: Callable[..., Any], context: Context, *args: Hashable) -> None:
    """Drop a result that has been used and will not be asked for again, or the word that it was stopped."""
    key = study_key(work, context, *args)
    context.memo.forget(lambda kept: kept[-1] == key)
    st.session_state.get(_STOPPED, {}).pop((context.real_case.content_hash, key), None)


def study_key(work: Callable[..., Any], context: Context, *args: Hashable) -> Hashable:
    return "study", work, context.policy, context.selection, context.widened, args


def call_with(work: Callable[..., Any], args: tuple[Hashable, ...], context: Context) -> Any:
    return work(context, *args)


@contextmanager
def waiting(label: str, cancel: Callable[[], None] | None = None) -> Iterator[Callable[..., None]]:
    """A bar and a Cancel button, and a function to call often.

    Streamlit leaves a run at the first call after a click, so the click on Cancel raises in that function.
    """
    spot, begun, drawn = st.empty(), time.monotonic(), 0.0
    with spot.container(horizontal=True, vertical_alignment="center"):
        bar = st.progress(0.0, escape(label))
        st.button("Cancel", key=this_run().unique("cancel-work"), on_click=cancel, icon=":material/stop:")

    def show(done: int = 0, total: int = 0, text: str = "", since: float = begun) -> None:
        nonlocal drawn
        if (now := time.monotonic()) - drawn >= _REDRAW_S:
            drawn, count = now, f" ({done:,} of {total:,})" if total > 1 else ""
            words = f"{text or label}{count} \N{MIDDLE DOT} {now - since:.0f} s"
            bar.progress(min(1.0, done / total) if total else 0.0, escape(words))

    try:
        yield show
    finally:
        spot.empty()


def _tab() -> str:
    tab: str = st.session_state.setdefault(_TAB, secrets.token_hex())
    return tab
