"""The screens' leads, and where each one's evidence lies."""

from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import urlencode

import pandas as pd

from crrlens.marks import marks_in
from crrlens.monitoring import SCREENS, Screening, run_screens
from crrlens.monitoring.hourly_deficits import Market
from crrlens.monitoring.screens import ONLY_LEADS, screenable_months
from crrlens_app.charts import Findings, Table, define_values, period_label, plural, value_label
from crrlens_app.views.context import Context, NothingToShow, remembered, view

define_values({name: screen.label for name, screen in SCREENS.items()})

ON_A_SLIDE = 7


class Destination(NamedTuple):
    """A page, the words of a link to it, and the lead's column behind each of its choices."""

    page: str
    label: str
    columns: Mapping[str, str]
    tab: str = ""


_CONSTRAINT = {"constraint": "constraint_id", "contingency": "contingency"}
_DESTINATIONS = {
    "outage_shortfall": Destination("monitor", "The month's outages", {}, "outages"),
    "reversed_payments": Destination("adequacy", "The reversed CRRs", {"holder": "holder"}, "reversals"),
    "cheap_path": Destination("paths", "The path", {"source": "source", "sink": "sink"}),
    "single_constraint": Destination("participants", "The holder's statement", {"participant": "holder"}),
}
_OF_A_CONSTRAINT = Destination("constraints", "The constraint", _CONSTRAINT | {"holder": "holder"})


def evidence_of(lead: Mapping[str, Any]) -> tuple[Destination, dict[str, str]]:
    """Where to follow a lead up, and the choices that open that page on it."""
    place = _DESTINATIONS.get(lead["screen"], _OF_A_CONSTRAINT)
    choices = {name: lead[column] for name, column in place.columns.items() if pd.notna(lead[column])}
    return place, {"period": lead["month"], **choices, **({"show": place.tab} if place.tab else {})}


def evidence_links(leads: pd.DataFrame, masked: bool) -> list[str]:
    """Each lead's address within the dashboard."""
    places = map(evidence_of, leads.to_dict("records"))
    mask = {"mask": "1"} if masked else {}
    return [f"/{place.page}?{urlencode(choices | mask)}" for place, choices in places]


def market_of(context: Context) -> Market:
    """The settlement; or the case, if it has no CRRs."""
    return context.settlement if context.case.has("crrs") else context.case


def months(context: Context) -> list[str]:
    if not (context.case.has("crrs") or context.case.has("published_offsets")):
        raise NothingToShow(
            "The screens need `crrs` with prices, or CAISO's revenue adjustment report as `published_offsets`."
        )
    if not (found := context.selection.months_among(screenable_months(market_of(context)))):
        raise NothingToShow("No month of the period can be screened. Choose another.")
    return found


def in_month(context: Context, month: str = "") -> Context:
    """The whole market in one month: by default the period's last."""
    return context.everyone.where(month=month or months(context)[-1])


@remembered
def screening(context: Context) -> Screening:
    return run_screens(market_of(context), context.selection)


def finding(found: Screening) -> str:
    when = period_label(found.months)
    if found.screens["leads"].isna().all():
        return f"The data allows no screen in {when}"
    if found.leads.empty:
        return f"No screen found a lead in {when}"
    return f"What to look at in {when}: {plural(len(found.leads), 'lead')}"


def _not_run(found: Screening) -> str:
    names = [
        SCREENS[name].label.lower() for name in found.screens.loc[found.screens["leads"].isna(), "screen"]
    ]
    return f" Not screened, for want of data: {'; '.join(names)}." if names else ""


@view
def largest_leads(context: Context) -> Findings:
    found = screening(context)
    if found.screens["leads"].isna().all():
        raise NothingToShow(f"{finding(found)}.")
    # One screen must not crowd the others off the slide.
    shown = found.leads.groupby("screen").head(2).head(ON_A_SLIDE)
    sentences = [f"{SCREENS[lead.screen].label}: {lead.reason}" for lead in shown.itertuples()]
    return Findings(
        title=finding(found),
        subtitle="The largest leads, at most two from each screen",
        sentences=sentences or ["No screen that could run found anything large enough to list."],
        note=ONLY_LEADS.text + _not_run(found),
        marks=marks_in(found.leads, found.marks),
    )


@view
def all_leads(context: Context) -> Table:
    found = screening(context)
    return Table(
        title=f"Every lead of {period_label(found.months)}",
        subtitle="The largest first",
        data=found.leads,
        columns=["rank", "screen", "name", "amount_usd", "reason"],
        labels={"name": "About", "reason": "Why it is listed"},
        note=ONLY_LEADS.text + _not_run(found),
        marks=marks_in(found.leads, found.marks),
    )


@view
def screens_run(context: Context) -> Findings:
    found, sentences = screening(context), []
    for row in found.screens.itertuples():
        screen = SCREENS[row.screen]
        if pd.isna(row.leads):
            sentences.append(f"{screen.label}: not run. {row.reason.replace('`', '')}")
        else:
            amount = screen.dollars[0].lower() + screen.dollars[1:]
            sentences.append(
                f"{screen.label}: {plural(row.leads, 'lead')}. {screen.test} The amount is {amount}."
            )
    return Findings(
        title=f"{found.screens['leads'].count()} of {plural(len(found.screens), 'screen')} ran",
        subtitle=f"What each looks for, {value_label(found.months[-1])}",
        sentences=sentences,
        note="A lead is listed if it amounts to 0.2% of what the month's paying CRRs were worth.",
        marks=found.marks,
    )
