"""Sends requests one at a time and keeps each answer, so that a stopped download can go on."""

import datetime as dt
import hashlib
import os
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlencode, urlsplit

from filelock import FileLock

from crrlens import __version__
from crrlens.errors import CrrLensError, Note
from crrlens.jobs import Progress
from crrlens.readers.oasis.answers import Answer, AnswerOutcome, understand
from crrlens.readers.oasis.reports import Request
from crrlens.readers.store.home import home
from crrlens.readers.store.parquet_table import write_whole

if TYPE_CHECKING:
    import httpx

OASIS_URL = "https://oasis.caiso.com/oasisapi"
URL_VARIABLE = "CRRLENS_OASIS_URL"
PAUSE_S = 5.0
ATTEMPTS = 5
PROVISIONAL_S = 6 * 3600
MOST_BYTES = 1 << 30
MOST_REDIRECTS = 5
_BAD_PARAMETER = "1001"
_TIMEOUT_S, _CONNECT_S = 300.0, 20.0


@dataclass(frozen=True)
class Download:
    """`files` are zips as OASIS sent them, `cached` of them earlier. `notes` name requests without data."""

    files: tuple[Path, ...]
    cached: int
    notes: tuple[Note, ...]

    def __add__(self, other: "Download") -> "Download":
        return Download(self.files + other.files, self.cached + other.cached, self.notes + other.notes)


def oasis_url(given: str | None = None) -> str:
    """The given address, or else that in `CRRLENS_OASIS_URL`, or else CAISO's. The value `off` is refused."""
    url = os.environ.get(URL_VARIABLE, OASIS_URL) if given is None else given
    if url == "off":
        raise CrrLensError(f"OASIS downloads are turned off by {URL_VARIABLE}.")
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not parts.query
    except ValueError:
        sound = False
    if not sound:
        raise CrrLensError(f"{url!r} is not an address for OASIS. Write it like {OASIS_URL}")
    return url.rstrip("/")


def download(
    requests: Sequence[Request],
    base_url: str,
    *,
    pause_s: float = PAUSE_S,
    refresh: bool = False,
    progress: Progress | None = None,
) -> Download:
    """Fetch what is not in the cache. After an error, the same call goes on from the request that failed."""
    base_url = oasis_url(base_url)
    cache = home() / "oasis"
    entries = [_Entry.of(request, base_url, cache) for request in requests]
    files, notes, cached = [], [], 0
    import httpx

    timeout = httpx.Timeout(_TIMEOUT_S, connect=_CONNECT_S)
    with httpx.Client(timeout=timeout, headers={"User-Agent": f"crrlens/{__version__}"}) as client:
        asker = _Asker(client, base_url, cache, pause_s)
        try:
            stale = [refresh or not entry.is_fresh() for entry in entries]
            for done, entry in enumerate(entries):
                left = time_in_words(asker.seconds_for(sum(stale[done:])))

                def tell(text: str, done: int = done, left: str = left) -> None:
                    if progress:
                        progress(done, len(requests), f"{requests[done]} ({left} left){text}")

                tell("")
                if stale[done]:
                    entry.keep(asker.ask(entry.request, tell))
                if entry.file.exists():
                    files.append(entry.file)
                    cached += not stale[done]
                else:
                    notes.append(Note(f"{entry.request}: {entry.no_data.read_text('utf-8')}"))
        except _FailedError as failure:
            kept = f" {done} of {len(requests)} requests are done and will not be sent again." if done else ""
            raise CrrLensError(f"{requests[done]}: {failure}{kept}") from None
        except OSError as error:
            raise CrrLensError(f"The download cannot be kept in {cache}: {error.strerror}.") from None
    if progress:
        progress(len(requests), len(requests), "Downloaded")
    return Download(tuple(files), cached, tuple(notes))


def time_in_words(seconds: float) -> str:
    minutes = round(seconds / 60)
    return f"about {minutes} minutes" if minutes > 1 else "about a minute" if minutes else "seconds"


def _address(request: Request, base_url: str) -> str:
    return f"{base_url}/{request.endpoint}?{urlencode(request.parameters, safe=':,')}"


class _FailedError(Exception):
    pass


@dataclass(frozen=True)
class _Entry:
    """A request's place in the cache. Its name depends on the whole address, the server's included."""

    request: Request
    file: Path

    @classmethod
    def of(cls, request: Request, base_url: str, cache: Path) -> "_Entry":
        key = hashlib.sha256(_address(request, base_url).encode()).hexdigest()[:12]
        return cls(request, cache / f"{request.report.query}_{request.first}_{request.last}_{key}.zip")

    @property
    def no_data(self) -> Path:
        return self.file.with_suffix(".none")

    def is_fresh(self) -> bool:
        """Data for recent dates may yet grow or be corrected, and missing data may yet be published."""
        path = self.file if self.file.exists() else self.no_data
        if not path.exists():
            return False
        fetched_s = path.stat().st_mtime
        age_days = (dt.date.fromtimestamp(fetched_s) - self.request.last).days
        is_final = path == self.file and age_days >= self.request.report.final_after_days
        return is_final or time.time() - fetched_s < PROVISIONAL_S

    def keep(self, answer: Answer) -> None:
        """Data that was downloaded once is kept, even when OASIS no longer has it."""
        has_data = answer.outcome is AnswerOutcome.DATA
        path = self.file if has_data else self.no_data
        write_whole(path, answer.body if has_data else answer.text.encode())
        path.touch()


@dataclass
class _Asker:
    """Sends requests until they are answered, and keeps count of the time that they take."""

    client: "httpx.Client"
    base_url: str
    cache: Path
    pause_s: float
    answered: int = 0
    spent_s: float = 0.0

    def seconds_for(self, requests: int) -> float:
        return requests * max(self.pause_s, self.spent_s / max(self.answered, 1))

    def ask(self, request: Request, tell: Callable[[str], None]) -> Answer:
        started = time.monotonic()
        answer = self._with_retries(request, tell)
        if answer.code == _BAD_PARAMETER and (spelling := request.report.other_query):
            answer = self._with_retries(
                replace(request, report=replace(request.report, query=spelling)), tell
            )
        if answer.outcome is AnswerOutcome.REFUSED:
            raise _FailedError(answer.text)
        self.answered += 1
        self.spent_s += time.monotonic() - started
        return answer

    def _with_retries(self, request: Request, tell: Callable[[str], None]) -> Answer:
        url = _address(request, self.base_url)
        for attempt in range(ATTEMPTS):
            answer = _paced_get(self.client, url, self.cache, self.pause_s * 2**attempt)
            if answer.outcome is not AnswerOutcome.TRY_AGAIN:
                return answer
            if attempt + 1 < ATTEMPTS:
                tell(f": {answer.text} Trying again")
        raise _FailedError(f"{answer.text} Gave up after {ATTEMPTS} tries: run it again later.")


def _paced_get(client: "httpx.Client", url: str, cache: Path, pause_s: float) -> Answer:
    """OASIS counts requests by client, so all threads and processes that share the cache take turns."""
    cache.mkdir(parents=True, exist_ok=True)
    last_answer = cache / ".last-answer"
    with FileLock(cache / ".lock"):
        if last_answer.exists():
            time.sleep(min(pause_s, max(0.0, last_answer.stat().st_mtime + pause_s - time.time())))
        try:
            return _get(client, url)
        finally:
            last_answer.touch()
            os.utime(last_answer, (time.time(), time.time()))


def _get(client: "httpx.Client", url: str) -> Answer:
    import httpx

    try:
        request = client.build_request("GET", url)
        for _ in range(MOST_REDIRECTS + 1):
            with closing(client.send(request, stream=True)) as response:
                if response.next_request is None:
                    return _read(response)
            if not _same_host(request.url, response.next_request.url):
                target = response.next_request.url.copy_with(query=None)
                return Answer(
                    AnswerOutcome.REFUSED,
                    f"OASIS redirects to another server, {target}, which was not asked.",
                )
            request = response.next_request
    except httpx.InvalidURL as error:
        return Answer(AnswerOutcome.REFUSED, f"The address is not valid: {error}.")
    except httpx.HTTPError as error:
        return Answer(
            AnswerOutcome.TRY_AGAIN, f"OASIS did not answer ({str(error) or type(error).__name__})."
        )
    return Answer(
        AnswerOutcome.REFUSED, f"OASIS redirects more than {MOST_REDIRECTS} times. Check its address."
    )


def _same_host(old: "httpx.URL", new: "httpx.URL") -> bool:
    """The scheme may change only from http to https. A scheme's usual port counts as no port."""
    return (new.host, new.port) == (old.host, old.port) and new.scheme in (old.scheme, "https")


def _read(response: "httpx.Response") -> Answer:
    body = bytearray()
    for chunk in response.iter_bytes():
        body += chunk
        if len(body) > MOST_BYTES:
            return Answer(AnswerOutcome.REFUSED, "The answer is too large. Ask for fewer days.")
    return understand(response.status_code, bytes(body))
