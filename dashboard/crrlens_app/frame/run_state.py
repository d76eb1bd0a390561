"""What the frame knows about the run of the script that is under way."""

import threading
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakSet

import streamlit as st

from crrlens.errors import Mark
from crrlens_app.frame import visitor

_KEY = "frame.run"
_threads: WeakSet[threading.Thread] = WeakSet()
_lock = threading.Lock()


@dataclass
class Run:
    pages: Mapping[str, Any]
    said: set[str] = field(default_factory=set)
    marks: set[Mark] = field(default_factory=set)
    names: Counter[str] = field(default_factory=Counter)

    def unique(self, name: str) -> str:
        """A key for a widget, also when one view is shown twice."""
        self.names[name] += 1
        return name if self.names[name] == 1 else f"{name}-{self.names[name]}"


def start_run(pages: Mapping[str, Any]) -> None:
    """The handler of a click has run by now, so what it did to the pins is stored."""
    st.session_state[_KEY] = Run(pages)
    visitor.save_briefing()
    with _lock:
        _threads.add(threading.current_thread())


def anyone_waiting() -> bool:
    """Whether some visitor's page is being drawn. Streamlit gives each run a thread."""
    with _lock:
        return any(thread.is_alive() for thread in _threads)


def this_run() -> Run:
    run: Run = st.session_state[_KEY]
    return run
