"""Public reports from OASIS. The operator sets the address; a visitor cannot."""

import datetime as dt
from collections.abc import Callable, Sequence

import pandas as pd
import streamlit as st

from crrlens.errors import CrrLensError
from crrlens.readers.oasis import (
    REPORTS,
    Download,
    Fetcher,
    Request,
    age_notes,
    client,
    oasis_url,
    plan_requests,
)
from crrlens.readers.oasis.markets import month_bounds
from crrlens.readers.oasis.reports import FIRST_DATE, MONTHS_KEPT, TRADING_HUBS, nodes_held
from crrlens_app import frame
from crrlens_app.charts import period_label, plural
from crrlens_app.menu import is_portfolio
from crrlens_app.pages.data import loading

MOST_REQUESTS = 200
_REQUESTS_A_MONTH = 200  # ten at a time for the 1,500 nodes of an auction, and the other reports
_REPORTS, _MARKET = "Chosen reports", "A month of the whole market"
_HUBS, _HELD, _NAMED = "The three trading hubs", "The nodes of this case's CRRs", "Nodes that I name"
_CAUTION = (
    "Downloads are kept, so one that stops goes on where it was. This follows CAISO's specification and has not "
    "been run against the live service; files from the OASIS web site load as well."
)


Job = Callable[[Fetcher], Download]


def render() -> None:
    with st.container(border=True), frame.guard():
        url = oasis_url()
        asked = frame.chosen("report", [*REPORTS, "market"])
        choice = st.radio("What to download", [_REPORTS, _MARKET], int(asked == "market"), horizontal=True)
        job, first, effort = _market() if choice == _MARKET else _reports(asked)
        for note in age_notes(first):
            frame.say(note.text)
        with st.container(horizontal=True, vertical_alignment="center"):
            pressed = st.button("Download and load", type="primary")
            # The inventory lists the visitor's own CRRs too, which would then count twice.
            anew = choice == _MARKET and is_portfolio(frame.current_case())
            base = [] if anew else loading.choose_base()
            frame.caption(
                f"{effort} It opens as a new case, since it lists your CRRs too." if anew else effort
            )
        frame.caption(_CAUTION)
        if pressed:
            with frame.progress("Asking OASIS") as progress:
                result = job(Fetcher(url, client.PAUSE_S, progress=progress))
            if not result.files:
                raise CrrLensError(
                    "\n".join(["OASIS had no data.", *(note.text for note in result.notes[:3])])
                )
            loading.load([*base, *result.files], notes=result.notes)


def _market() -> tuple[Job, dt.date, str]:
    last_month = pd.Period(dt.date.today(), "M") - 1
    months = [str(last_month - back) for back in range(MONTHS_KEPT - 1)]
    month = st.selectbox("Month", months, format_func=lambda each: period_label([each]), width=240)
    frame.caption(
        "Every holding, the day-ahead prices of their nodes, shadow prices, CAISO's published offsets and the "
        "auction results: all that is needed to estimate deficits by holder and constraint."
    )
    wait = client.time_in_words(_REQUESTS_A_MONTH * client.PAUSE_S)
    effort = f"Some {_REQUESTS_A_MONTH} requests, {wait} at OASIS's pace."
    return lambda fetcher: fetcher.market_month(month), month_bounds(month)[0], effort


def _reports(asked: str | None) -> tuple[Job, dt.date, str]:
    left, middle, right = st.columns([2, 1, 1])
    reports = left.multiselect(
        "Reports",
        list(REPORTS),
        [asked] if asked in REPORTS else ["clearing", "prices"],
        format_func=lambda name: REPORTS[name].title,
    )
    first, last = _usual_dates()
    bounds = (FIRST_DATE, dt.date.today() + dt.timedelta(2 * 366))
    first = middle.date_input("First trade date", first, *bounds, format="YYYY-MM-DD")
    last = right.date_input("Last trade date", last, *bounds, format="YYYY-MM-DD")
    nodes = _nodes() if "prices" in reports else ()
    if not (reports and first and last):
        raise CrrLensError("Choose a report and two dates.")
    requests = plan_requests([name for name in reports if name != "inventory"], first, last, nodes=nodes)
    _check_count(requests)

    def job(fetcher: Fetcher) -> Download:
        holdings = fetcher.inventory_requests(first, last) if "inventory" in reports else []
        _check_count(requests + holdings)
        return fetcher.download(requests + holdings)

    effort, seconds = plural(len(requests), "request"), (len(requests) - 1) * client.PAUSE_S
    if seconds > 30:
        effort += f", {client.time_in_words(seconds)} at OASIS's pace"
    if "inventory" in reports:
        effort += ", and one for each allocation and auction of each month"
    return job, first, f"{effort}."


def _check_count(requests: list[Request]) -> None:
    if len(requests) > MOST_REQUESTS:
        raise CrrLensError(
            f"That takes {len(requests):,} requests, and this page sends up to {MOST_REQUESTS}. Ask for fewer "
            "dates or nodes, or use `crrlens fetch`."
        )


def _usual_dates() -> tuple[dt.date, dt.date]:
    """The past dates of the visitor's holdings, up to a year of them, or else last month."""
    last = dt.date.today().replace(day=1) - dt.timedelta(1)
    if frame.has_own_case() and frame.current_case().has("crrs"):
        crrs = frame.current_case().table("crrs")
        end = min(crrs["end_date"].max().date(), last)
        start = max(crrs["start_date"].min().date(), end - dt.timedelta(365), FIRST_DATE)
        if start <= end:
            return start, end
    return last.replace(day=1), last


def _nodes() -> Sequence[str]:
    case = frame.current_case()
    held = [_HELD] if case.has("crrs") and not case.settings.synthetic else []
    choice = st.radio("Day-ahead prices for", [*held, _HUBS, _NAMED], horizontal=True)
    if choice == _NAMED:
        return [st.text_input("Nodes, between commas", placeholder=", ".join(TRADING_HUBS[:2]))]
    return nodes_held(case) if choice == _HELD else TRADING_HUBS
