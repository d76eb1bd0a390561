"""What stands in front of Streamlit: a cookie that tells visitors apart, and a cap on their uploads."""

import re
import secrets
from collections import Counter, deque
from contextlib import suppress

from starlette.datastructures import MutableHeaders
from starlette.middleware import Middleware
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from crrlens_app.frame.allowances import allowances

COOKIE = "crrlens_visitor"
TOKEN = re.compile(r"[\w-]{43}", re.ASCII)
FULL_UPLOADS = 2  # all visitors together may have this many times one tab's allowance waiting
MIB = 2**20  # Streamlit's MB
_COOKIE_AGE_S = 400 * 86_400  # the most that browsers allow. The server decides how long work is kept.
_UPLOAD = re.compile(r"/_stcore/upload_file/([^/]+)/[^/]+$")
_FORM_BYTES = 10_000  # what a request carries besides its file

_refusals: deque[tuple[str, str]] = deque(maxlen=1_000)


class VisitorCookie:
    """Gives each browser a random token with the page. Scripts cannot read it, and no address holds it."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start" and _is_page(request):
                headers = MutableHeaders(scope=message)
                headers.append("set-cookie", _cookie(request))
                headers["cache-control"] = "private, no-cache"  # no proxy may hand the cookie to another
            await send(message)

        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = HTTPConnection(scope)
        return await self._app(scope, receive, with_cookie)


def _is_page(request: HTTPConnection) -> bool:
    """A frame or a form on another site gets no cookie: it comes without the old one, which it would replace."""
    is_asked_for = request.scope["method"] == "GET" and "text/html" in request.headers.get("accept", "")
    return is_asked_for and request.headers.get("sec-fetch-dest", "document") == "document"


def _cookie(request: HTTPConnection) -> str:
    token = request.cookies.get(COOKIE, "")
    if not TOKEN.fullmatch(token):
        token = secrets.token_urlsafe(32)
    is_secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    flags = ["Path=/", f"Max-Age={_COOKIE_AGE_S}", "HttpOnly", "SameSite=Lax", "Secure" if is_secure else ""]
    return "; ".join(filter(None, [f"{COOKIE}={token}", *flags]))


class UploadCap:
    """Streamlit holds uploads in memory, and limits each file but not their number."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._arriving: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        upload = scope["type"] == "http" and scope["method"] == "PUT" and _UPLOAD.search(scope["path"])
        if not upload:
            return await self._app(scope, receive, send)
        most_mb, tab = allowances().upload_mb, upload[1]
        length = HTTPConnection(scope).headers.get("content-length", "")
        size = int(length) if length.isdecimal() else most_mb * MIB
        held = self._arriving + _held()
        if held[tab] + size > most_mb * MIB + _FORM_BYTES:
            reason = f"Together the files are over the limit of {most_mb:,} MB."
        elif held.total() + size > FULL_UPLOADS * most_mb * MIB:
            reason = "The server is busy with other uploads. Try again in a few minutes."
        else:
            self._arriving += Counter({tab: size})
            try:
                return await self._app(scope, receive, send)
            finally:
                self._arriving -= Counter({tab: size})
        _refusals.append((tab, reason))
        return await PlainTextResponse(reason, 413)(scope, receive, send)


MIDDLEWARE = [Middleware(VisitorCookie), Middleware(UploadCap)]


def take_refusal() -> str | None:
    """Why a file from this tab was turned away, if one was since the last call."""
    run = get_script_run_ctx()
    own = [one for one in list(_refusals) if run and one[0] == run.session_id]
    for one in own:
        with suppress(ValueError):
            _refusals.remove(one)
    return own[-1][1] if own else None


def release_uploads() -> None:
    """Streamlit would hold this tab's files until it is closed, long after they have been read."""
    if run := get_script_run_ctx():
        run.uploaded_file_mgr.remove_session_files(run.session_id)


def _held() -> Counter[str]:
    storage = getattr(runtime.get_instance().uploaded_file_mgr, "file_storage", {})
    return Counter(
        {tab: sum(len(one.data) for one in list(files.values())) for tab, files in list(storage.items())}
    )
