"""Sentences in place of tracebacks, and progress in place of a frozen page."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from crrlens.errors import CrrLensError
from crrlens.jobs import Progress
from crrlens_app.frame.run_state import this_run
from crrlens_app.frame.text import escape, say, tag

STRICT_VARIABLE = "CRRLENS_STRICT"
_QUIET_S = 0.3
_FAULT = (
    "This part could not be drawn because of a fault in CRR Lens. Your data is unchanged, and the details are "
    "in the server's log."
)

logger = logging.getLogger("crrlens")


@contextmanager
def guard() -> Iterator[None]:
    """Whatever goes wrong inside, the rest of the page is drawn. The same sentence is said only once."""
    try:
        yield
    except CrrLensError as error:
        if str(error) not in this_run().said:
            this_run().said.add(str(error))
            say(str(error))
    except Exception:
        if os.environ.get(STRICT_VARIABLE):
            raise
        logger.exception("A part of the dashboard failed")
        st.html(tag("p", "fault", _FAULT))


@contextmanager
def progress(label: str = "") -> Iterator[Progress]:
    """A bar to hand to the engine, which goes when the work is done.

    Args:
        label: With one the bar shows at once, and otherwise only if the work takes a while.
    """
    place, started = st.empty(), time.monotonic()
    if label:
        place.progress(0.0, escape(label))

    def report(done: int, total: int, text: str) -> None:
        if done >= total:
            place.empty()
        elif label or time.monotonic() - started > _QUIET_S:
            place.progress(done / total, escape(f"{text} ({done:,} of {total:,})" if total > 1 else text))

    try:
        yield report
    finally:
        place.empty()
