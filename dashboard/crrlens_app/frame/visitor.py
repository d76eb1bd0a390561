"""Who is at the browser, and the work that is kept for them."""

import hashlib
import secrets

import streamlit as st

from crrlens.errors import CrrLensError
from crrlens_app.exports.briefing import Pin
from crrlens_app.frame import access, address
from crrlens_app.frame.allowances import allowances
from crrlens_app.frame.gate import COOKIE, TOKEN
from crrlens_app.frame.served import served_case
from crrlens_app.frame.workspace import Workspace

WORKSPACE = "frame.workspace"
_PINS = "frame.pins"
_UNKEPT = "frame.unkept"


def workspace() -> Workspace:
    if WORKSPACE not in st.session_state:
        if (identity := _identity()) and allowances().keep_days:
            # The folder is named by a hash, so that its name does not let anyone pass for the visitor.
            space = Workspace.of(hashlib.sha256(identity.encode()).hexdigest(), served_case)
        else:
            space = Workspace(secrets.token_hex())
        st.session_state[WORKSPACE], st.session_state[_PINS] = space, space.pins
        if space.trouble:
            address.tell(space.trouble)
            space.trouble = ""
    found: Workspace = st.session_state[WORKSPACE]
    return found


def pins() -> list[Pin]:
    """The visitor's pinned exhibits. The list may be changed in place."""
    return workspace().pins


def save_briefing() -> None:
    """Store the pins if they have changed. If that fails, the visitor is told once."""
    try:
        workspace().save_briefing()
    except CrrLensError as error:
        if not st.session_state.get(_UNKEPT):
            address.tell(f"Your pins will last only while this tab is open. {error}")
        st.session_state[_UNKEPT] = True


def promise() -> str:
    """How long the visitor's work lasts, in words."""
    if workspace().folder is None:
        return "Your files and pins are not stored: they last until this tab is closed or reloaded."
    whose = "your login" if access.has_login() else "this browser"
    days = allowances().keep_days
    span = "a day" if days == 1 else f"{days:,} days"
    return (
        f"Your files and pins are kept on the server, for {whose} alone, until {span} after your last visit."
    )


def _identity() -> str | None:
    """The login if there is one, so that two people at one browser stay apart. Otherwise the cookie."""
    if access.has_login():
        return f"login {st.user.get('iss')} {st.user['sub']}" if st.user.get("sub") else None
    token = st.context.cookies.get(COOKIE)
    return f"cookie {token}" if isinstance(token, str) and TOKEN.fullmatch(token) else None
