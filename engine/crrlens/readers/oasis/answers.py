"""What an answer from OASIS means: data, no data, try again, or give up."""

import io
import zipfile
import zlib
from dataclasses import dataclass
from enum import Enum, auto
from http import HTTPStatus

from crrlens.readers.oasis_xml import OasisRefusal, is_oasis_xml, parse_refusal

_NO_DATA_CODES = {"1000", "1014"}
_PASSING_CODES = {"1003", "1006", "1007", "1008", "1009", "1010", "1012", "1013", "1015"}
_PASSING_STATUSES = {HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS}
_HEAD_BYTES = 65_536


class AnswerOutcome(Enum):
    """From best to worst."""

    DATA = auto()
    NO_DATA = auto()
    TRY_AGAIN = auto()
    REFUSED = auto()


@dataclass(frozen=True)
class Answer:
    outcome: AnswerOutcome
    text: str = ""
    body: bytes = b""
    code: str = ""


def understand(status: int, body: bytes) -> Answer:
    if status in _PASSING_STATUSES or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        return Answer(AnswerOutcome.TRY_AGAIN, f"OASIS answered with HTTP {status}.")
    if refusal := parse_refusal(body):
        return _refused(refusal)
    if status != HTTPStatus.OK:
        return Answer(AnswerOutcome.REFUSED, f"OASIS answered with HTTP {status}. Check its address.")
    try:
        heads = _member_heads(body)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        return Answer(AnswerOutcome.TRY_AGAIN, "The answer was not a whole zip file.")
    if refusals := [refusal for head in heads if (refusal := parse_refusal(head))]:
        return max(map(_refused, refusals), key=lambda answer: answer.outcome.value)
    if not any(is_oasis_xml(head) or b"\n" in head.strip() for head in heads):
        return Answer(AnswerOutcome.NO_DATA, "OASIS sent no rows.")
    return Answer(AnswerOutcome.DATA, body=body)


def _refused(refusal: OasisRefusal) -> Answer:
    if refusal.code in _NO_DATA_CODES:
        return Answer(AnswerOutcome.NO_DATA, str(refusal))
    outcome = AnswerOutcome.TRY_AGAIN if refusal.code in _PASSING_CODES else AnswerOutcome.REFUSED
    return Answer(outcome, str(refusal), code=refusal.code)


def _member_heads(body: bytes) -> list[bytes]:
    """The start of each member. The rest is read too, for its checksum, so that no damaged zip is cached."""
    with zipfile.ZipFile(io.BytesIO(body)) as archive:
        if archive.testzip() is not None:
            raise zipfile.BadZipFile
        heads = []
        for member in archive.infolist():
            with archive.open(member) as file:
                heads.append(file.read(_HEAD_BYTES))
        return heads
