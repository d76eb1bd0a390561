"""OASIS refuses a request with HTTP 200 and an XML report that holds a code and a text."""

import html
import re
from dataclasses import dataclass

from crrlens.readers.sheets.encodings import wide_encoding

_HEAD_BYTES = 65_536
_OASIS_WORDS = ("OASIS", "caiso.com", "ERR_CODE", "REPORT_DATA", "CRRBID_ID")
_REMEDIES = {
    "1000": "OASIS has no data for that request: check its dates and names.",
    "1001": "Correct the request's parameters and download it again.",
    "1002": "Write the dates as 20250101T08:00-0000 and download it again.",
    "1004": "Ask for at most 31 days at a time.",
    "1014": "Ask for dates that OASIS still keeps.",
    "1017": "Ask for at most 10 nodes at a time.",
    "1020": "Correct the request's version and download it again.",
}


@dataclass(frozen=True)
class OasisRefusal:
    code: str
    text: str

    @property
    def remedy(self) -> str:
        return _REMEDIES.get(self.code, "Download it again later.")

    def __str__(self) -> str:
        return f"OASIS refused the request with error {self.code}: {self.text.rstrip('.')}."


def is_oasis_xml(data: bytes) -> bool:
    """Whether some bytes begin an OASIS report in XML, be it a refusal or data."""
    head = _head_text(data)
    return head.startswith("<") and any(word in head for word in _OASIS_WORDS)


def parse_refusal(data: bytes) -> OasisRefusal | None:
    """The refusal that a file holds, if it is one. No XML parser is used, so no entity is ever expanded."""
    if not is_oasis_xml(data):
        return None
    head = _head_text(data)
    code, text = (re.search(rf"<(?:\w+:)?{tag}>([^<]*)<", head) for tag in ("ERR_CODE", "ERR_DESC"))
    if code is None:
        return None
    return OasisRefusal(code[1].strip(), html.unescape(text[1].strip()) if text else "no reason given")


def _head_text(data: bytes) -> str:
    head = data[:_HEAD_BYTES]
    return head.decode(wide_encoding(head) or "utf-8", "replace").lstrip("\ufeff \t\r\n")
