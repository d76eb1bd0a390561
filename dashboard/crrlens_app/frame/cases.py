"""Whose case is open: the one that the server was started on, or a visitor's own."""

import weakref
from dataclasses import dataclass, replace

import streamlit as st

from crrlens.errors import CrrLensError
from crrlens.tables import Case
from crrlens_app.frame import address, background, visitor, warm_up
from crrlens_app.frame.access import Feature, allowed
from crrlens_app.frame.served import memo, serve_case, served_case
from crrlens_app.frame.workspace import Workspace, tag_of
from crrlens_app.views.context import Context

__all__ = [
    "OWN_CASE", "OwnCase", "current_case", "delete_case", "delete_work", "has_own_case", "kept_case", "memo",
    "plain_context", "serve_case", "served_case", "set_case",
]  # fmt: skip

OWN_CASE = "frame.case"
_ARRIVED = "frame.arrived"
_OWNER = "frame.owner"


@dataclass(frozen=True, eq=False)
class OwnCase:
    """A visitor's case in one tab.

    Attributes:
        case: With its real names.
        kept: Whether it lies in the visitor's workspace, and so closes when it is deleted there.
    """

    case: Case
    kept: bool = False


# Finalisers run at any moment, also in the middle of the memo's own work, so they only leave word here.
_abandoned: list[str] = []


def has_own_case() -> bool:
    """Whether this tab has another case open than the server's."""
    return OWN_CASE in st.session_state


def current_case() -> Case:
    """The visitor's case, with its real names."""
    case: Case = st.session_state[OWN_CASE].case if has_own_case() else served_case()
    return case


def set_case(case: Case | None) -> None:
    """Open a case for this visitor alone, and keep it for their next visit. Call `st.rerun()` unless in a handler.

    The rule, the filters and the other pages' choices belonged to the old case, and are cleared.

    Args:
        case: `None` goes back to the server's.
    """
    space = visitor.workspace()
    if st.session_state.pop(OWN_CASE, None) and space.folder is None:
        _forget(space.key)
    try:
        if case is None:
            space.mark_open(None)
        else:
            st.session_state[OWN_CASE] = OwnCase(case)
            st.session_state[OWN_CASE] = OwnCase(space.keep_case(case), kept=space.folder is not None)
    except CrrLensError as error:
        address.tell(f"The case will last only while this tab is open. {error}")
    _clear_choices()


def delete_case(tag: str) -> None:
    """Remove one of the visitor's cases, and the results computed for them. What was pinned from it stays."""
    space = visitor.workspace()
    if tag == _tag():
        set_case(None)
    _forget(space.key)
    space.delete_case(tag)


def delete_work() -> None:
    """Remove all that is kept for this visitor, and every result computed from it."""
    space = visitor.workspace()
    st.session_state.pop(OWN_CASE, None)
    _clear_choices()
    _forget(space.key)
    space.delete()


def plain_context() -> Context:
    """The visitor's case under the default rule, unfiltered."""
    while _abandoned:
        _forget(_abandoned.pop())
    space = visitor.workspace()
    _close_if_deleted(space)
    _follow_link(space)
    context = Context(current_case(), masked=address.is_masked(), memo=memo())
    if not has_own_case():
        warm_up.wait_for_settlement()
        return context
    if space.folder is None and not st.session_state.get(_OWNER):
        st.session_state[_OWNER] = weakref.finalize(space, _abandoned.append, space.key)
    return replace(context, owner=space.key)


def _forget(owner: str) -> None:
    background.cancel_all(owner)
    memo().forget(lambda key: key[0] == owner)


def _clear_choices() -> None:
    address.forget_pages()
    address.choose(case=_tag(), **dict.fromkeys(("rule", *address.FILTERS)))


def _tag() -> str | None:
    return tag_of(current_case()) if has_own_case() else None


def _close_if_deleted(space: Workspace) -> None:
    if has_own_case() and st.session_state[OWN_CASE].kept and _tag() not in {one.tag for one in space.cases}:
        del st.session_state[OWN_CASE]
        _clear_choices()
        address.tell("The case that was open here has been deleted.")


def _follow_link(space: Workspace) -> None:
    """A link names its case by content, which opens it only for someone who has that case.

    A visitor who comes by an address without choices finds the case that they left open.
    """
    is_bare = not st.session_state.get(_ARRIVED) and not st.query_params
    st.session_state[_ARRIVED] = True
    wanted = space.open_tag if is_bare else address.chosen("case")
    if wanted and not has_own_case() and wanted != tag_of(served_case()):
        if kept := kept_case(wanted):
            is_same = tag_of(kept) == wanted
            st.session_state[OWN_CASE] = OwnCase(kept, kept=is_same)
            if not is_same:
                address.tell("This saved case has changed since you opened it. It is shown as it is now.")
        elif saved := _saved_case(wanted):
            st.session_state[OWN_CASE] = OwnCase(saved)
        elif is_bare:
            address.tell("The case that you left open has been changed or removed. Load it on the Data page.")
        else:
            address.tell(
                "This link was made on another case, so the figures here are not the ones that it showed. "
                "Load that case on the Data page."
            )
    address.choose(case=_tag())


def kept_case(tag: str) -> Case | None:
    """One of the visitor's. One from the server's own folders opens only while the operator allows those."""
    space = visitor.workspace()
    is_elsewhere = any(entry.tag == tag and entry.elsewhere for entry in space.cases)
    if is_elsewhere and not (allowed(Feature.PATHS) or allowed(Feature.CASES)):
        return None
    return space.case(tag)


def _saved_case(tag: str) -> Case | None:
    from crrlens.readers.store import home, open_case

    for name in home.case_names() if allowed(Feature.CASES) else ():
        try:
            case = open_case(home.named_case(name))
        except CrrLensError:
            continue
        if tag_of(case) == tag:
            return case
    return None
