"""Every choice lives in the URL, so that a copied link, a reload and the back button all restore it.

The sidebar's choices follow the visitor from page to page. A page's own choices are in the URL while it is
open, and are remembered until the visitor comes back to it.
"""

from collections.abc import Callable, Collection, Sequence

import streamlit as st

Choices = dict[str, list[str]]
Value = str | Sequence[str] | None

FILTERS = ("period", "holder", "type", "tou", "term")
SHARED = ("case", "rule", *FILTERS, "mask")

_REMEMBERED = "frame.remembered"
_DESTINATION = "frame.destination"
_IGNORED = "frame.ignored"
_LONGEST_ECHO = 60
_NOUNS = {
    "tou": "time of use",
    "type": "participant type",
    "crr": "CRR",
    "lse": "LSE",
    "show": "tab",
    "by": "tab",
    "part": "tab",
    "with": "rule",
}


def chosen(name: str, options: Collection[str] | None = None) -> str | None:
    """A choice's value. One that is not among the options is dropped, and the visitor is told.

    Args:
        name: Its name in the URL.
        options: The values allowed; by default any.
    """
    return next(iter(all_chosen(name, options)), None)


def all_chosen(name: str, options: Collection[str] | None = None) -> list[str]:
    """As `chosen`, for a choice with several values.

    Args:
        name: Its name in the URL.
        options: The values allowed; by default any.
    """
    values = list(dict.fromkeys(filter(None, st.query_params.get_all(name))))
    known = [value for value in values if options is None or value in options]
    if known != values:
        ignore(name, next(value for value in values if value not in known), keep=known)
    return known


def choose(**choices: Value) -> None:
    """Set choices, from a click's handler or before they are read.

    Args:
        choices: By name in the URL. `None` clears one.
    """
    for name, value in choices.items():
        if not (values := _listed(value)):
            st.query_params.pop(name, None)
        elif values != st.query_params.get_all(name):
            st.query_params[name] = values


def go_to(page: str, **choices: Value) -> None:
    """From a click's handler: open another page, with the sidebar's choices as they are.

    Args:
        page: Its route.
        choices: By name in the URL.
    """
    st.session_state[_DESTINATION] = page, query_for(page, **choices)


def shared() -> Choices:
    return {name: values for name, values in _current().items() if name in SHARED}


def query_for(page: str, **choices: Value) -> Choices:
    """The query of a link to a page. Without choices of its own, it returns to where the visitor left off."""
    own = {} if choices else st.session_state.get(_REMEMBERED, {}).get(page, {})
    query = shared() | own | {name: _listed(value) for name, value in choices.items()}
    return {name: values for name, values in query.items() if values}


def ignore(name: str, value: str, *, keep: Value = None, reason: str = "") -> None:
    """Drop a value of the URL that cannot be used. With names masked it is not repeated: it may be one."""
    choose(**{name: keep})
    noun = _NOUNS.get(name, name.replace("_", " "))
    what = f"chosen {noun}" if is_masked() else f"{noun} \u201c{value[:_LONGEST_ECHO]}\u201d"
    tell(
        f"The {what} was ignored: {reason or 'it is not among the choices for this case, period and filters.'}"
    )


def tell(sentence: str) -> None:
    """Put a sentence at the top of the page, once."""
    st.session_state.setdefault(_IGNORED, []).append(sentence)


def take_sentences() -> list[str]:
    return list(dict.fromkeys(st.session_state.pop(_IGNORED, [])))


def take_destination() -> tuple[str, Choices] | None:
    destination: tuple[str, Choices] | None = st.session_state.pop(_DESTINATION, None)
    return destination


def remember(page: str) -> None:
    own = {name: values for name, values in _current().items() if name not in SHARED}
    st.session_state.setdefault(_REMEMBERED, {})[page] = own


def forget_pages() -> None:
    st.session_state.pop(_REMEMBERED, None)


def is_masked() -> bool:
    return st.query_params.get("mask") == "1"


def translate(change: Callable[[str], str]) -> None:
    """Change every value that may hold a name, in the URL and on the pages that were left."""

    def changed(choices: Choices) -> Choices:
        return {
            name: values if name in SHARED and name != "holder" else [*map(change, values)]
            for name, values in choices.items()
        }

    choose(**changed(_current()))
    pages = st.session_state.get(_REMEMBERED, {})
    st.session_state[_REMEMBERED] = {page: changed(choices) for page, choices in pages.items()}


def _current() -> Choices:
    return {name: st.query_params.get_all(name) for name in st.query_params}


def _listed(value: Value) -> list[str]:
    return [one for one in ([value] if isinstance(value, str) else value or []) if one]
