"""The allocations and auctions that OASIS lists, and everything that one month of the market needs."""

import csv
import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from crrlens.errors import CrrLensError, Note
from crrlens.jobs import Progress
from crrlens.readers.loading import load
from crrlens.readers.oasis.client import PAUSE_S, Download, download
from crrlens.readers.oasis.reports import MARKET_NAMES, Request, check_dates, nodes_held, plan_requests
from crrlens.readers.oasis_xml import is_oasis_xml
from crrlens.tables.calendar import month_dates

MONTH_REPORTS = ("clearing", "nomograms", "interties", "offsets", "outages")
LONG_TERM_YEARS = 10
_MOST_LIST_BYTES = 1 << 24
_NAME_FIELD = r"(?:CRR_)?(?:MARKET|MRKT|MKT)_NAMES?"
# Such as AUC_MN_2025_M01_TC: the process, its term, and the month or season.
_MARKET = re.compile(r"[A-Z]+_(?P<term>[A-Z]+)_(?P<year>\d{4})_(?P<unit>[MS])(?P<number>\d\d)(?:_\w+)?")


@dataclass(frozen=True)
class Fetcher:
    """Downloads in several steps, where one answer says what to ask next. Each step is cached and resumes."""

    base_url: str
    pause_s: float = PAUSE_S
    refresh: bool = False
    xml: bool = False
    progress: Progress | None = field(default=None, repr=False)

    def download(self, requests: list[Request], step: str = "") -> Download:
        def tell(done: int, total: int, text: str) -> None:
            if self.progress:
                self.progress(done, total, f"{step}{text}")

        return download(requests, self.base_url, pause_s=self.pause_s, refresh=self.refresh, progress=tell)

    def markets(self, first: dt.date, last: dt.date) -> list[str]:
        """The markets whose CRRs may be in force on some dates, and any whose name does not tell."""
        check_dates(first, last)
        return sorted({name for month in _months(first, last) for name in self._markets_of(*month)})

    def inventory_requests(self, first: dt.date, last: dt.date) -> list[Request]:
        """Each month asks only for its own markets."""
        check_dates(first, last)
        requests = []
        for start, end in _months(first, last):
            if markets := self._markets_of(start, end):
                requests += plan_requests(["inventory"], start, end, markets=markets, xml=self.xml)
        if not requests:
            raise CrrLensError(
                f"OASIS lists no allocation or auction for {first} to {last}. Check the dates, or name a market "
                "with `crrlens fetch inventory --market AUC_MN_2025_M01_TC`."
            )
        return requests

    def market_month(self, month: str) -> Download:
        """Every holding, the month's constraints, offsets and auctions, and the prices of the nodes held."""
        first, last = month_bounds(month)
        holdings = self.download(self.inventory_requests(first, last), "Step 1 of 2, holdings: ")
        if not holdings.files:
            raise CrrLensError(f"OASIS has no CRR holdings for {month}. {holdings.notes[0].text}")
        nodes = nodes_held(load(*holdings.files))
        requests = month_requests(month, self.xml)
        requests += plan_requests(["prices"], first, last, nodes=nodes, xml=self.xml)
        rest = self.download(requests, "Step 2 of 2: ")
        return holdings + rest + Download((), 0, _unfinished(last))

    def _markets_of(self, first: dt.date, last: dt.date) -> list[str]:
        listed = self.download([Request(MARKET_NAMES, first, last)], "Listing markets: ")
        return sorted({name for file in listed.files for name in _names_in(file) if _may_hold(name, first)})


def month_bounds(month: str) -> tuple[dt.date, dt.date]:
    if not re.fullmatch(r"20\d\d-(0[1-9]|1[0-2])", month):
        raise CrrLensError(f"{month!r} is not a month. Write it as 2025-01.")
    first, last = month_dates(month)
    return first.date(), last.date()


def month_requests(month: str, xml: bool = False) -> list[Request]:
    """Those that do not depend on an answer. The annual auction is asked for by its season's first month."""
    season = pd.Period(month, "Q").start_time.strftime("%Y-%m")
    requests = plan_requests(MONTH_REPORTS, *month_bounds(month), xml=xml)
    return requests + (plan_requests(["clearing"], *month_bounds(season), xml=xml) if season != month else [])


def _unfinished(last: dt.date) -> tuple[Note, ...]:
    text = "The month has not ended, so its last days are missing. Run this again later to add them."
    return (Note(text),) if last >= dt.date.today() else ()


def _months(first: dt.date, last: dt.date) -> Iterator[tuple[dt.date, dt.date]]:
    for month in pd.period_range(first, last, freq="M"):
        yield max(month.start_time.date(), first), min(month.end_time.date(), last)


def _may_hold(market: str, day: dt.date) -> bool:
    if (parts := _MARKET.fullmatch(market)) is None:
        return True
    if parts["term"] == "LT":  # whose season may be only the first of many
        return 0 <= day.year - int(parts["year"]) <= LONG_TERM_YEARS
    number = day.month if parts["unit"] == "M" else (day.month + 2) // 3
    return (int(parts["year"]), int(parts["number"])) == (day.year, number)


def _names_in(file: Path) -> Iterator[str]:
    """The layout of the list is not published, so a name is known by its heading or else by its form."""
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            with archive.open(member) as opened:
                data = opened.read(_MOST_LIST_BYTES)
            text = data.decode("utf-8-sig", "replace")
            if is_oasis_xml(data):
                named = re.findall(rf"<(?:\w+:)?{_NAME_FIELD}>([^<]+)<", text)
            else:
                rows = csv.DictReader(io.StringIO(text, newline=""))
                heads = [head for head in rows.fieldnames or () if re.fullmatch(_NAME_FIELD, head.upper())]
                named = [row[head] or "" for row in rows for head in heads]
            yield from filter(None, map(str.strip, named or [each[0] for each in _MARKET.finditer(text)]))
