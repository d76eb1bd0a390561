"""Which OASIS report a sheet says that it is, and what is said of one that is not used."""

from crrlens.errors import Problem
from crrlens.readers.header_words import titles
from crrlens.readers.layouts.unused import (
    LOOK_ALIKES,
    REAL_TIME_PRICES,
    downloaded_report,
    is_report_name,
    not_used,
    unused_report,
    used_report,
)
from crrlens.readers.recognition import HeaderMatch
from crrlens.readers.reshaping.data_items import data_items
from crrlens.readers.sheets.sheet import Sheet, plain_word
from crrlens.tables.diagnostics import some_of

_USAGE_ITEMS = {"eneimportmw", "asimportmw", "useagemw"}
_OASIS_HEADERS = {"xmldataitem", "dataitem", "intervalstarttimegmt", "marketrunid", "trtype"}


def is_xml_wanted(report: str) -> bool:
    return not report or report in REAL_TIME_PRICES or used_report(report) is not None


def named_report(sheet: Sheet) -> str:
    """From the XML's header, or from a column `REPORT` in a table made of one.

    Real-time prices count as PRC_LMP, whose reading says why they will not do.
    """
    report = sheet.report
    if not report and sheet.head and (at := titles(sheet.head[0]).get("report")) is not None:
        names = {text.upper() for text in sheet.first_texts(sheet.head[0], at)}
        report = names.pop() if len(names) == 1 and is_report_name(min(names)) else ""
    return "PRC_LMP" if report in REAL_TIME_PRICES else used_report(report) or report


def set_aside_by_name(sheet: Sheet) -> Problem | None:
    """For a report that says it is an unused one, or that has the header of a used one but is not."""
    if sheet.report:
        return None if used_report(sheet.report) else not_used(sheet.name, sheet.report)
    words = _words(sheet)
    report = None if words.isdisjoint(_OASIS_HEADERS) else unused_report(sheet.name, words, LOOK_ALIKES)
    return not_used(sheet.name, report) if report else None


def unused_problem(sheet: Sheet, nearest: HeaderMatch | None) -> Problem | None:
    """For a sheet that has no whole layout. One that nearly has a report's lacks a column, which is said instead."""
    items, named = data_items(sheet), sheet.report or downloaded_report(sheet.name)
    report = unused_report(sheet.name, _words(sheet))
    if report == "TRNS_ATC" and len(items) > 1:
        report = None
    if report and (
        nearest is None or not nearest.layout.everyday or not _words(sheet).isdisjoint(_OASIS_HEADERS)
    ):
        return not_used(sheet.name, report)
    if named and not used_report(named) and named not in REAL_TIME_PRICES:
        return not_used(sheet.name, named)
    if (
        not _USAGE_ITEMS.isdisjoint(_words(sheet))
        and "tiid" in _words(sheet)
        and "otcmw" not in _words(sheet)
    ):
        message = "This is the OASIS report TRNS_USAGE without its ratings, which are all that is used of it."
        return Problem(message, "Download it with the data item OTC_MW.", sheet.name)
    if items and not named and (nearest is None or not nearest.layout.report):
        return not_used(sheet.name, None, some_of(items, 4))
    return None


def _words(sheet: Sheet) -> set[str]:
    """Those of the header, wherever it is among the first rows, and of the data items."""
    cells = [cell for row in sheet.head[:10] for cell in row.cells[:100]]
    return set(map(plain_word, (*cells, *data_items(sheet))))
