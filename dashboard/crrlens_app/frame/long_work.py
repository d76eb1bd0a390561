"""Long work on a page: its button, its progress and its Cancel."""

import secrets
import time
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar, cast

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crrlens.worker import OutOfMemory, OutOfTime, Stopped
from crrlens_app.frame import background
from crrlens_app.frame.allowances import allowances
from crrlens_app.frame.background import Study
from crrlens_app.frame.run_state import this_run
from crrlens_app.frame.text import escape, say
from crrlens_app.frame.visitor import workspace
from crrlens_app.views.context import Context

Result = TypeVar("Result")

_TAB = "frame.tab"
_ATTEMPTS = "frame.attempts"
_REDRAW_S = 0.5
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
        The result, or `None` if it has not been started, is under way, was cancelled or reached a limit.

    Raises:
        CrrLensError: The work refused.
    """
    key = study_key(work, context, *args)
    job = partial(call_with, work, args)
    if ready or context.has(key):
        return cast(Result, context.keep(key, partial(job, context)))
    attempts: dict[Hashable, Study] = st.session_state.setdefault(_ATTEMPTS, {})
    own, tab = _attempt_key(context, key), _tab()
    attempt = attempts.get(own)
    if attempt is None or attempt.finished.is_set() or tab not in attempt.wanted_by:
        trouble = _trouble(attempts, own)
        if button or trouble:
            spot = (place or st).empty()
            name, icon = this_run().unique("run-study"), ":material/play_arrow:"
            if not spot.button(escape(button or "Start again"), key=name, type="primary", icon=icon):
                if trouble:
                    say(trouble)
                return None
            spot.empty()
        attempt = attempts[own] = background.start(context, key, job, tab, visitor=workspace().key)
    if not watch(attempt, label):
        return None
    if not context.has(key):
        st.rerun()  # to say why
    return cast(Result, context.keep(key, partial(job, context)))


def _trouble(attempts: dict[Hashable, Study], own: Hashable) -> str:
    """Why this tab's last attempt gave nothing. A fault of ours is raised, once."""
    attempt = attempts.get(own)
    if attempt is None:
        return ""
    if _tab() not in attempt.wanted_by:
        return "It was cancelled. Nothing has changed." if _tab() in attempt.cancelled_by else ""
    if isinstance(attempt.error, OutOfMemory | OutOfTime):
        return f"{attempt.error} {_ELSEWHERE}"
    if attempt.error is not None and not isinstance(attempt.error, Stopped):
        del attempts[own]
        raise attempt.error
    return str(attempt.error or "")


def is_under_way(work: Callable[..., Any], context: Context, *args: Hashable) -> bool:
    """Whether this tab is waiting for that study."""
    attempt = st.session_state.get(_ATTEMPTS, {}).get(_attempt_key(context, study_key(work, context, *args)))
    return attempt is not None and _tab() in attempt.wanted_by and attempt.error is None


def _attempt_key(context: Context, key: Hashable) -> Hashable:
    return context.real_case.content_hash, context.masked, key


def forget_study(work: Callable[..., Any], context: Context, *args: Hashable) -> None:
    """Drop a result that has been used and will not be asked for again, or the word that it was stopped."""
    key = study_key(work, context, *args)
    context.memo.forget(lambda kept: kept[-1] == key)
    st.session_state.get(_ATTEMPTS, {}).pop(_attempt_key(context, key), None)


def study_key(work: Callable[..., Any], context: Context, *args: Hashable) -> Hashable:
    return "study", work, context.policy, context.selection, context.widened, args


def call_with(work: Callable[..., Any], args: tuple[Hashable, ...], context: Context) -> Any:
    return work(context, *args)


def watch(running: Study, label: str) -> bool:
    """Whether it has finished. If not, draw its progress and a Cancel button, and the page again when it has.

    The run does not wait, since Streamlit would hold back every click until it ended.
    """
    if not allowances().workers:
        with st.spinner(escape(label), show_time=True):
            running.finished.wait()
    if running.finished.is_set():
        return True
    name, tab = this_run().unique("cancel-work"), _tab()

    @st.fragment(run_every=_REDRAW_S)
    def bar() -> None:
        if running.finished.is_set():
            st.rerun()
        done, total, text = running.step
        count = f" ({done:,} of {total:,})" if total > 1 else ""
        words = f"{text or label}{count} \N{MIDDLE DOT} {time.monotonic() - running.started:.0f} s"
        with st.container(horizontal=True, vertical_alignment="center"):
            st.progress(min(1.0, done / total) if total else 0.0, escape(words))
            if st.button("Cancel", key=name, icon=":material/stop:"):
                running.cancel(tab)
                st.rerun()

    bar()
    return False


def launch(compute: Callable[[Study], Any], kind: str) -> Study:
    """Start this tab's own work, whose result is not shared or kept in the cache. Follow it with `watch`."""
    return background.launch(compute, kind, _tab(), workspace().key)


def _tab() -> str:
    tab: str = st.session_state.setdefault(_TAB, secrets.token_hex())
    return tab
