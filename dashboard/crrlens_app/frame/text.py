"""Text that stays text. Streamlit reads labels as Markdown, and what lies between two `$` as mathematics."""

import html
import re
from collections.abc import Iterable

import streamlit as st

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, emoji, icons and arrows are found after escapes are undone. A word joiner breaks them up unseen.
_LATE_MARKUP = re.compile(r"(?<=:)(?=\S)|(?<=@)|(?<=www)(?=\.)|(?<=[-<>~])(?=[->=])", re.IGNORECASE)
_TABLE_NAME = re.compile(r"`([^`]+)`")
JOINER = "\N{WORD JOINER}"


def escape(text: str) -> str:
    """For any label, tooltip or message that Streamlit reads as Markdown.

    Args:
        text: Plain text.
    """
    return _PUNCTUATION.sub(r"\\\g<0>", _LATE_MARKUP.sub(JOINER, text))


def tag(name: str, kind: str, text: str) -> str:
    """An HTML element of the frame's style sheet around plain text; nothing if there is no text."""
    return f'<{name} class="lens-{kind}">{html.escape(text)}</{name}>' if text else ""


def with_tip(content: str, lines: Iterable[str]) -> str:
    """HTML that shows some plain lines while it is pointed at or has the focus."""
    tip = "".join(tag("span", "tip-line", line) for line in lines)
    return (
        f'<span class="lens-tip" tabindex="0">{content}<span role="tooltip">{tip}</span></span>'
        if tip
        else ""
    )


def prose(text: str) -> str:
    """HTML for a message of the engine, which puts the names of tables and columns in backticks."""
    return _TABLE_NAME.sub(r"<code>\1</code>", html.escape(text)).replace("\n", "<br>")


def heading(text: str) -> None:
    """The name of a part of the page.

    Args:
        text: Plain text.
    """
    st.html(tag("h2", "heading", text))


def say(text: str) -> None:
    """A sentence in a quiet box: what is missing, or what to do next.

    Args:
        text: Plain text.
    """
    st.html(f'<p class="lens-notice" role="status">{prose(text)}</p>')


def caption(text: str) -> None:
    """A line of small print.

    Args:
        text: Plain text.
    """
    st.html(f'<p class="lens-note">{prose(text)}</p>')
