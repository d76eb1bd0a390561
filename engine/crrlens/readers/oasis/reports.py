"""The OASIS reports that feed a case, and how a range of dates splits into requests that OASIS accepts."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pandas as pd

from crrlens.errors import CrrLensError, Note
from crrlens.readers.short_names import full_name
from crrlens.tables import Calendar, Case

NODES_PER_REQUEST = 10
TRADING_HUBS = ("TH_NP15_GEN-APND", "TH_SP15_GEN-APND", "TH_ZP26_GEN-APND")
FIRST_DATE = dt.date(2008, 1, 1)
MOST_DAYS_AHEAD = 11 * 366  # Long-term CRRs run for ten years.
MONTHS_KEPT = 39
_STAMP = "%Y%m%dT%H:%M-0000"


@dataclass(frozen=True)
class Report:
    """A `group` report is asked for by the first date of its `period`, a pandas frequency.

    A download that was made `final_after_days` after its last date is kept for good. `other_query` is
    a second spelling in the specification, which is tried if OASIS does not know the first.
    """

    name: str
    title: str
    query: str
    version: int
    parameters: str = ""
    by_node: bool = False
    by_market: bool = False
    group: bool = False
    period: str = "M"
    final_after_days: int = 14
    other_query: str = ""


_EVERY_TERM = "market_term=ALL time_of_use=ALL"
_REPORTS = (
    Report("clearing", "Auction clearing prices", "CRR_CLEARING", 1, f"market_name=ALL {_EVERY_TERM}"),
    Report("prices", "Day-ahead prices", "PRC_LMP", 12, "market_run_id=DAM", by_node=True),
    Report("nomograms", "Branch shadow prices", "PRC_NOMOGRAM", 1, "market_run_id=DAM nomogram_id=ALL"),
    Report("interties", "Intertie shadow prices", "PRC_CNSTR", 1, "market_run_id=DAM ti_id=ALL"),
    Report("inventory", "CRR holdings", "CRR_INVENTORY", 1, _EVERY_TERM, by_market=True),
    Report("offsets", "Published offsets", "CRR_AGG_REV_ADJ", 7, "trans_cnstr_id=ALL", final_after_days=90),
    Report("outages", "Intertie outages", "TRNS_OUTAGE", 1, "ti_id=ALL ti_direction=ALL"),
    Report(
        "monthly-bids",
        "Monthly auction bids",
        "PUB_CRR_BID_MONTHLY_GRP",
        2,
        group=True,
        other_query="PUB_CRR_BID_MTHLY_GRP",
    ),
    Report("seasonal-bids", "Annual auction bids", "PUB_CRR_BID_SEASONAL_GRP", 2, group=True, period="Q"),
)
REPORTS: dict[str, Report] = {report.name: report for report in _REPORTS}
MARKET_NAMES = Report("markets", "Names of allocations and auctions", "CRR_MRKT_NAMES", 1)


@dataclass(frozen=True)
class Request:
    """One call to OASIS. `first` and `last` are Pacific trade dates; `choice` picks nodes or a market."""

    report: Report
    first: dt.date
    last: dt.date
    choice: tuple[str, str] | None = None
    xml: bool = False

    @property
    def endpoint(self) -> str:
        return "GroupZip" if self.report.group else "SingleZip"

    @property
    def parameters(self) -> dict[str, str]:
        report = self.report
        start, end = Calendar().bounds(pd.Timestamp(self.first), pd.Timestamp(self.last))
        return {
            "groupid" if report.group else "queryname": report.query,
            "startdatetime": start.strftime(_STAMP),
            **({} if report.group else {"enddatetime": end.strftime(_STAMP)}),
            "version": str(report.version),
            **({} if self.xml else {"resultformat": "6"}),
            **dict(pair.split("=") for pair in report.parameters.split()),
            **dict([self.choice] if self.choice else []),
        }

    def __str__(self) -> str:
        dates = str(self.first) if self.first == self.last else f"{self.first} to {self.last}"
        first, *others = self.choice[1].split(",") if self.choice else [""]
        chosen = f"{first} and {len(others)} more" if others else first
        return ", ".join(filter(None, [self.report.query, dates, chosen]))


def plan_requests(
    reports: Iterable[str],
    first: dt.date,
    last: dt.date,
    *,
    nodes: Iterable[str] | None = TRADING_HUBS,
    markets: Iterable[str] = (),
    xml: bool = False,
) -> list[Request]:
    """The requests for some trade dates. `nodes=None` asks for all aggregated nodes, a day at a time.

    Requests break at the ends of months, so that overlapping ranges share their cached downloads.
    """
    check_dates(first, last)
    node_names = None if nodes is None else _names(nodes)
    market_names = _names(markets)
    requests = []
    for report in dict.fromkeys(map(find_report, reports)):
        period = "D" if report.by_node and node_names is None else report.period
        choices = _choices(report, node_names, market_names)
        for start, end in _windows(first, last, period, whole=report.group):
            requests += [Request(report, start, end, choice, xml) for choice in choices]
    return requests


def age_notes(first: dt.date) -> tuple[Note, ...]:
    """What to say before asking for dates that OASIS has probably dropped."""
    oldest = (pd.Timestamp(dt.date.today()) - pd.DateOffset(months=MONTHS_KEPT)).date()
    text = (
        f"OASIS keeps about {MONTHS_KEPT} months, so it probably has nothing from before {oldest:%B %Y}. "
        "Files that were downloaded earlier still load."
    )
    return (Note(text),) if first < oldest else ()


def nodes_held(case: Case) -> list[str]:
    """The nodes whose prices value a case's CRRs."""
    case.require("Choosing nodes by holdings", "crrs")
    crrs = case.table("crrs")
    return sorted(set(map(full_name, {*crrs["source"], *crrs["sink"]})))


def find_report(name: str) -> Report:
    for report in _REPORTS:
        if name and name.casefold() in (report.name, report.query.casefold(), report.other_query.casefold()):
            return report
    raise CrrLensError(f"There is no report called {name!r}. The reports are {', '.join(REPORTS)}.")


def check_dates(first: dt.date, last: dt.date) -> None:
    if last < first:
        raise CrrLensError(f"The last date, {last}, is before the first, {first}. Swap them.")
    for date in (first, last):
        if not FIRST_DATE <= date <= dt.date.today() + dt.timedelta(MOST_DAYS_AHEAD):
            raise CrrLensError(f"OASIS can have no data for {date}. Check the year.")


def _names(texts: Iterable[str]) -> list[str]:
    """One name in any spelling of case counts once. A text may hold several, between commas."""
    names = (name.strip() for text in texts for name in text.split(","))
    return sorted({name.casefold(): name for name in names if name}.values())


def _choices(report: Report, nodes: list[str] | None, markets: list[str]) -> list[tuple[str, str] | None]:
    if report.by_market:
        if not markets:
            raise CrrLensError(f"{report.query} needs the name of a market, such as AUC_MN_2025_M01_TC.")
        return [("market_name", market) for market in markets]
    if not report.by_node:
        return [None]
    if nodes is None:
        return [("grp_type", "ALL_APNODES")]
    if not nodes:
        raise CrrLensError(f"{report.query} needs the name of a node, such as {TRADING_HUBS[0]}.")
    starts = range(0, len(nodes), NODES_PER_REQUEST)
    return [("node", ",".join(nodes[start : start + NODES_PER_REQUEST])) for start in starts]


def _windows(first: dt.date, last: dt.date, period: str, whole: bool) -> Iterator[tuple[dt.date, dt.date]]:
    for each in pd.period_range(first, last, freq=period):
        start, end = each.start_time.date(), each.end_time.date()
        yield (start, end) if whole else (max(start, first), min(end, last))
