"""Which encoding a text file has."""

import codecs
import re
from pathlib import Path

WINDOWS_WESTERN = "cp1252"
MOSTLY_UTF8 = "utf-8"
LENIENT = "crrlens-lenient"
"""Decoding errors: in UTF-8 a stray byte is read as Western, as when text was pasted in from another file."""
_CHUNK_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _stray_as_western(error: UnicodeError) -> tuple[str, int]:
    if isinstance(error, UnicodeDecodeError) and error.encoding == "utf-8":
        return error.object[error.start : error.end].decode(WINDOWS_WESTERN, "replace"), error.end
    return codecs.replace_errors(error)  # type: ignore[return-value]


codecs.register_error(LENIENT, _stray_as_western)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zero bytes between the letters."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:2000:2], head[1:2000:2]
    for letters, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.05 * len(letters):
            return encoding
    return None


def narrow_encoding(path: Path) -> str:
    """UTF-8 if the whole file is, and otherwise a code page."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            if chunk.isascii() and not decoder.getstate()[0]:
                continue
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError as error:
                return _code_page(chunk[max(error.start - 1000, 0) :][:50_000])
    return "utf-8-sig"


def _code_page(sample: bytes) -> str:
    """Western accents come singly, too few for statistics. Other scripts come in runs."""
    valid_bytes = len(re.findall(rb"[\x80-\xff]", sample.decode("utf-8", "ignore").encode()))
    if 3 * valid_bytes >= 2 * len(re.findall(rb"[\x80-\xff]", sample)):
        return MOSTLY_UTF8
    if not re.search(rb"[\x80-\xff]{4}", sample):
        return WINDOWS_WESTERN
    from charset_normalizer import from_bytes

    windows = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp932", "cp949", "cp950", "gb18030"]
    best = from_bytes(sample, cp_isolation=windows).best()
    return best.encoding if best else WINDOWS_WESTERN
