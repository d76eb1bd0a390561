"""Widgets whose values are kept in the URL under `name`. Labels and options are plain text.

A value that equals the default is left out of the URL.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from crrlens_app.charts import value_label
from crrlens_app.frame import address
from crrlens_app.frame.run_state import this_run
from crrlens_app.frame.text import escape

Options = Sequence[str] | Mapping[str, str]
"""Values, labelled as in charts, or a label for each value."""


def select(
    label: str,
    name: str,
    options: Options,
    *,
    default: str | None = None,
    blank: str = "",
    help: str = "",
    labelled: bool = True,
    clears: Sequence[str] = (),
) -> str | None:
    """One of a list.

    Args:
        label: Its label.
        name: Its name in the URL.
        options: The values, or a label for each.
        default: Otherwise the first, or none if `blank` is given.
        blank: What no choice means.
        help: Its tooltip.
        labelled: Whether the label is seen, or only read out.
        clears: The choices that depend on this one.
    """
    labels = _labels(options, name)
    default = default if default in labels else None if blank else next(iter(labels), None)
    value = address.chosen(name, labels) or default

    def as_text(new: str | None) -> str | None:
        address.choose(**dict.fromkeys(clears))
        return None if new == default else new

    st.selectbox(
        escape(label),
        list(labels),
        index=None if default is None else 0,
        format_func=labels.__getitem__,
        placeholder=blank or None,
        filter_mode="contains",
        label_visibility="visible" if labelled else "collapsed",
        **bound(name, value, as_text, help),
    )
    return value


def multiselect(
    label: str,
    name: str,
    options: Options,
    *,
    default: Sequence[str] = (),
    blank: str = "All",
    help: str = "",
) -> list[str]:
    """Any of a list.

    Args:
        label: Its label.
        name: Its name in the URL.
        options: The values, or a label for each.
        default: Those chosen at first.
        blank: What no choice means.
        help: Its tooltip.
    """
    labels = _labels(options, name)
    values = address.all_chosen(name, labels) or list(default)
    st.multiselect(
        escape(label),
        list(labels),
        format_func=labels.__getitem__,
        placeholder=blank,
        filter_mode="contains",
        **bound(name, values, lambda new: None if new == list(default) else new, help),
    )
    return values


def tabs(name: str, options: Options, *, label: str = "", default: str | None = None) -> str:
    """A row of buttons of which one is on. Unlike with `st.tabs`, only the open part need be computed.

    Args:
        name: Its name in the URL.
        options: The values, or a label for each.
        label: Shown above it, if given.
        default: Otherwise the first.
    """
    labels = _labels(options, name)
    first = default or next(iter(labels))
    value = address.chosen(name, labels) or first
    st.segmented_control(
        escape(label or "Show"),
        list(labels),
        required=True,
        format_func=lambda one: escape(labels[one]),
        label_visibility="visible" if label else "collapsed",
        **bound(name, value, lambda new: None if new == first else new),
    )
    return value


def toggle(label: str, name: str, *, default: bool = False, help: str = "") -> bool:
    """A switch.

    Args:
        label: Its label.
        name: Its name in the URL.
        default: Whether it is on at first.
        help: Its tooltip.
    """
    value = (address.chosen(name, ("0", "1")) or str(int(default))) == "1"
    st.toggle(
        escape(label), **bound(name, value, lambda new: None if new == default else str(int(new)), help)
    )
    return value


def number(
    label: str,
    name: str,
    default: float,
    *,
    low: float | None = None,
    high: float | None = None,
    step: float = 1.0,
    help: str = "",
) -> float:
    """A number.

    Args:
        label: Its label.
        name: Its name in the URL.
        default: Its value at first.
        low: The least allowed.
        high: The most allowed.
        step: What its buttons add.
        help: Its tooltip.
    """
    text = address.chosen(name)
    value = default if text is None else _parse_number(text, low, high)
    if value is None:
        address.ignore(name, text or "", reason="it is not a number in the range allowed.")
        value = default
    st.number_input(
        escape(label),
        None if low is None else float(low),
        None if high is None else float(high),
        step=float(step),
        format="%g",
        **bound(name, float(value), lambda new: None if new == default else f"{new:.12g}", help),
    )
    return value


def bound(
    name: str, value: Any, as_text: Callable[[Any], address.Value], help: str = "", *, part: str = ""
) -> dict[str, Any]:
    """The arguments that make any Streamlit widget show a value, and write what it is set to into the URL.

    Args:
        name: Its name in the URL.
        value: What it shows now.
        as_text: Turns a new value into that of the URL.
        help: Its tooltip.
        part: Tells apart several widgets of one name.
    """
    key = f"choice-{name}{'-' if part else ''}{part}"
    st.session_state[key] = value

    def store() -> None:
        # Streamlit also calls this for a widget whose value has merely dropped out of its options.
        if st.session_state[key] != value:
            address.choose(**{name: as_text(st.session_state[key])})

    return {"key": key, "on_change": store, "help": escape(help) or None}


def _labels(options: Options, name: str) -> Mapping[str, str]:
    if isinstance(options, Mapping):
        return options
    column = "name" if name in ("holder", "participant", "lse", "crr", "source", "sink") else ""
    return {one: value_label(one, column) for one in options}


def _parse_number(text: str, low: float | None, high: float | None) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    within = math.isfinite(value) and (low is None or value >= low) and (high is None or value <= high)
    return value if within else None


def link(label: str, page: str, **choices: address.Value) -> None:
    """A link to another page that keeps the sidebar's choices.

    Args:
        label: Its text.
        page: The page's route.
        choices: Values for the page's own names in the URL.
    """
    query, icon = address.query_for(page, **choices), ":material/arrow_forward:"
    target = this_run().pages[page]
    st.page_link(target, label=escape(label), icon=icon, icon_position="right", query_params=query)
