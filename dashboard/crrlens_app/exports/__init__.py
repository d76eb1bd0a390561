"""Briefings as PowerPoint, HTML, Excel and PDF files or images, made from the same exhibits as the pages."""

from crrlens.errors import CrrLensError
from crrlens_app.exports.briefing import Briefing, Pin, Provenance

MEDIA_TYPES = {
    ".pptx": "application/vnd.openxmlformats-officedocument.presentationml.presentation",
    ".html": "text/html",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

SAVED_SUFFIX = ".json"
PRINTED_SUFFIXES = (".pdf", ".zip")  # these need a browser on the machine


def export(briefing: Briefing, suffix: str, template: bytes | None = None) -> bytes:
    """The file's content. Only PowerPoint uses the `template`."""
    check_suffix(suffix)
    if not briefing.pins:
        raise CrrLensError("There is nothing to put in the briefing. Widen the period or the filters.")
    if suffix == SAVED_SUFFIX:
        from crrlens_app.exports.saved import save_briefing

        return save_briefing(briefing)
    if suffix == ".pptx":
        from crrlens_app.exports.slides import to_pptx

        return to_pptx(briefing, template)
    if suffix == ".html":
        from crrlens_app.exports.web_page import to_html

        return to_html(briefing)
    if suffix in PRINTED_SUFFIXES:
        from crrlens_app.exports.printing import to_images, to_pdf

        return to_pdf(briefing) if suffix == ".pdf" else to_images(briefing)
    from crrlens_app.exports.workbook import to_xlsx

    return to_xlsx(briefing)


def check_suffix(suffix: str) -> None:
    if suffix in PRINTED_SUFFIXES:
        from crrlens_app.exports.printing import find_browser

        find_browser()
    elif suffix not in (*MEDIA_TYPES, SAVED_SUFFIX):
        endings = ", ".join([*MEDIA_TYPES, *PRINTED_SUFFIXES, SAVED_SUFFIX])
        raise CrrLensError(f"The name of a briefing must end in one of {endings}.")


def check_template(template: bytes) -> None:
    """Refuse a file that cannot serve as a template, before any work is done."""
    from crrlens_app.exports.slides.template import open_template

    open_template(template)


__all__ = ["MEDIA_TYPES", "Briefing", "Pin", "Provenance", "check_suffix", "check_template", "export"]
