"""A path in one cell, in place of a source and a sink."""

import re

from crrlens.readers.cells.parsed import CellError

_BACKWARDS = re.compile(r"<[-=]+|\u2190")
_MARKS = tuple(
    re.compile(mark, re.IGNORECASE)
    for mark in (
        r"[-=\u2013\u2014]*>+|[\u2192\u21d2\u2794\u279c\u27f6]",
        r" to ",
        r" -+ |[\u2013\u2014]|--",
        r"[|/:;,\\]",
        r"-to-|_to_",
        r"(?<=-APND)[-_ ]",
        r"(?<![NSZ]P)-(?!APND)|(?<=[NSZ]P)-(?!\d\d|APND)",
    )
)
"""Surest first. A bare hyphen comes last, and not the one in `NP-15` or `TH_NP15_GEN-APND`."""


def has_arrow(text: str) -> bool:
    return any(len(mark.split(text[:600])) == 2 for mark in (_BACKWARDS, _MARKS[0]))


def split_path(text: str) -> tuple[str, str]:
    """The source and the sink of `A -> B`, `A to B`, `A / B` and the like."""
    text = re.sub(r"^from\s", "", text[:600].replace("\u00a0", " "), flags=re.IGNORECASE)
    for mark in (_BACKWARDS, *_MARKS):
        ends = [end.strip() for end in mark.split(text)]
        if len(ends) == 2 and all(ends):
            return (ends[1], ends[0]) if mark is _BACKWARDS else (ends[0], ends[1])
        if len(ends) > 1:
            break
    raise CellError("This is not a path from one node to another.", "Write it like SOURCE -> SINK.")
