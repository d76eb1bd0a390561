"""The OASIS reports that hold nothing of use here, so that each can be named and set aside."""

import re
from collections.abc import Collection
from typing import NamedTuple

from crrlens.errors import Problem
from crrlens.readers.layouts.own import headers
from crrlens.readers.layouts.published import PUBLISHED_LAYOUTS
from crrlens.readers.sheets.sheet import plain_word


class UnusedReport(NamedTuple):
    """`marks` are headers or data items, all of which its files have. Without any, only its name tells."""

    holds: str
    marks: str = ""


_MITIGATION = "results of the market power mitigation run"
LOOK_ALIKES = {
    "PRC_MPM_LMP": UnusedReport(_MITIGATION, "LMP_COMP_CONG_PRC"),
    "PRC_MPM_CNSTR": UnusedReport(_MITIGATION),
    "PRC_MPM_NOMOGRAM": UnusedReport(_MITIGATION),
    "PRC_SPTIE_LMP": UnusedReport("prices for each scheduling point and tie", "LMP_TYPE, TIE"),
    "TRNS_CURR_USAGE": UnusedReport("today's use of interties"),
}
"""These have the headers of reports that are read, so a file's name counts against its header."""
UNUSED_REPORTS = LOOK_ALIKES | {
    "TRNS_ATC": UnusedReport("available transfer capability", "TI_ID, ATC_MW"),
    "AS_REQ": UnusedReport("ancillary service requirements"),
    "AS_RESULTS": UnusedReport("ancillary service awards", "ANC_REGION, RESULT_TYPE"),
    "PRC_AS": UnusedReport("ancillary service prices", "ANC_REGION, SP_CLR_PRC"),
    "PRC_FUEL": UnusedReport("fuel prices", "FUEL_REGION_ID"),
    "SLD_REN_FCST": UnusedReport("wind and solar forecasts", "RENEWABLE_TYPE"),
    "ENE_SLRS": UnusedReport("system load and supply", "SLRS_TYPE"),
    "SLD_FCST": UnusedReport("demand forecasts", "TAC_AREA_NAME"),
    "ATL_APNODE": UnusedReport("a list of aggregated nodes", "APNODE_ID, APNODE_TYPE"),
    "ATL_PNODE": UnusedReport("a list of pricing nodes", "PNODE_ID, PNODE_TYPE"),
    "PUB_BID": UnusedReport("energy bids", "RESOURCEBID_SEQ"),
    "CRR_MRKT_NAMES": UnusedReport("the names of CRR markets"),
}
REAL_TIME_PRICES = ("PRC_INTVL_LMP", "PRC_RTPD_LMP", "PRC_HASP_LMP")
_USED = tuple(dict.fromkeys(layout.report for layout in PUBLISHED_LAYOUTS if layout.report))
_DOWNLOAD_NAME = re.compile(r"\d{8}_\d{8}_((?:[A-Z]+_)*?[A-Z]+)_(?:DAM|RTM|RUC|HASP|RTPD|ACTUAL|N|\d{8})[_.]")
_FAMILIES = re.compile(r"(PRC|TRNS|CRR|ATL|AS|ENE|SLD|CMMT|PUB|CB)_\w+")


def is_report_name(text: str) -> bool:
    return _FAMILIES.fullmatch(text) is not None


def used_report(name: str) -> str | None:
    """The report that is read, for a name that may go on, as `PUB_CRR_BID_MONTHLY_GRP` does."""
    return next((report for report in _USED if name == report or name.startswith(f"{report}_")), None)


def unused_report(file: str, words: Collection[str], reports: Collection[str] = UNUSED_REPORTS) -> str | None:
    """Which of some reports a file is, by its headers and data items as plain words, or else by its name."""
    for report in reports:
        marks = UNUSED_REPORTS[report].marks
        if marks and all(plain_word(mark) in words for mark in headers(marks)):
            return report
    base = file.rpartition("/")[2].upper()
    return next((report for report in reports if re.search(rf"(?<![A-Z]){report}(?![A-Z])", base)), None)


def downloaded_report(file: str) -> str | None:
    """The report in a file name that OASIS gave."""
    found = _DOWNLOAD_NAME.search(file.rpartition("/")[2][:200])
    return found[1] if found else None


def not_used(file: str, report: str | None, items: str = "") -> Problem:
    if report in UNUSED_REPORTS:
        what = f"the OASIS report {report}, with {UNUSED_REPORTS[report].holds}"
    else:
        what = f"the OASIS report {report}" if report else f"an OASIS report with the data items {items}"
    return Problem(
        f"This is {what}, which is not used.", f"The reports that are read are {', '.join(_USED)}.", file
    )
