"""The screens' leads, and which screens could run."""

import re

import pandas as pd

from crrlens.marks import marks_in
from crrlens.monitoring import SCREENS, Screening, run_screens
from crrlens.monitoring.hourly_deficits import Market
from crrlens.monitoring.screens import ONLY_LEADS, screenable_months
from crrlens.monitoring.screens.evidence import LEAST_SHARE
from crrlens_app.charts import Findings, Table, define_values, period_label, plural, value_label
from crrlens_app.views.context import Context, NothingToShow, remembered, view
from crrlens_app.views.needs import in_words
from crrlens_app.views.wording import lower_first, sentences

define_values({name: screen.label for name, screen in SCREENS.items()})

ON_A_SLIDE = 6


def market_of(context: Context) -> Market:
    """The settlement; or the case, if it has no CRRs or must do with CAISO's published offsets."""
    case = context.case
    unsettled = not case.has("crrs") or (case.has("published_offsets") and not context.settled)
    return case if unsettled else context.settlement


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
    ran = found.screens["leads"].count()
    some = (
        f", from the {ran} of {len(found.screens)} screens that could run" if ran < len(found.screens) else ""
    )
    if found.leads.empty:
        return f"No lead in {when}{some}"
    return f"What to look at in {when}: {plural(len(found.leads), 'lead')}{some}"


def _not_run(found: Screening) -> str:
    names = found.screens.loc[found.screens["leads"].isna(), "screen"]
    labels = "; ".join(lower_first(SCREENS[name].label) for name in names)
    return f"Not screened, for want of data: {labels}." if labels else ""


def in_plain_words(text: str) -> str:
    """An exhibit may end up on a slide, whose readers do not know the names of our tables and columns."""

    def plain(name: re.Match[str]) -> str:
        return in_words(name[1]).partition(" (")[0].strip("`").replace("_", " ")

    return re.sub(r"`(\w+)`", plain, re.sub(r"(?<=needs) the tables?| Add (it|them) to the case\.", "", text))


def _small_print(found: Screening) -> str:
    """A lead's own address can spell a holder's name in a form that masking would miss, so exports give the month's."""
    links = f"The Monitor's desk links to each lead's evidence: /monitor?period={found.months[-1]}"
    return sentences(ONLY_LEADS.text, _not_run(found), links)


@view
def largest_leads(context: Context) -> Findings:
    found = screening(context)
    if found.screens["leads"].isna().all():
        raise NothingToShow(f"{finding(found)}.")
    # One screen must not crowd the others off the slide.
    turns = found.leads.groupby("screen").cumcount().sort_values(kind="stable")
    shown = found.leads.loc[turns.index[:ON_A_SLIDE]].sort_index()
    lines = [f"{SCREENS[lead.screen].label}: {lead.reason}" for lead in shown.itertuples()]
    return Findings(
        title=finding(found),
        subtitle="Leads, not findings of wrongdoing"
        + (f". Shown are each screen's largest, {len(shown)} in all" if len(shown) < len(turns) else ""),
        sentences=lines or ["No screen that could run found anything large enough to list."],
        note=_small_print(found),
        marks=marks_in(found.leads, found.marks),
    )


@view
def all_leads(context: Context) -> Table:
    found = screening(context)
    return Table(
        title=f"Every lead of {period_label(found.months)}",
        subtitle="The largest first",
        data=found.leads.drop(columns="evidence"),
        columns=["rank", "screen", "name", "amount_usd", "reason"],
        labels={"name": "About", "reason": "Why it is listed"},
        note=sentences(ONLY_LEADS.text, _not_run(found)),
        marks=marks_in(found.leads, found.marks),
    )


@view
def screens_run(context: Context) -> Findings:
    found, lines = screening(context), []
    for row in found.screens.itertuples():
        screen = SCREENS[row.screen]
        if pd.isna(row.leads):
            lines.append(f"{screen.label}: not run. {in_plain_words(row.reason)}")
        else:
            count, amount = plural(row.leads, "lead"), lower_first(screen.dollars)
            lines.append(f"{screen.label}: {count}. {screen.test} The amount is {amount}.")
    return Findings(
        title=f"{found.screens['leads'].count()} of {plural(len(found.screens), 'screen')} ran",
        subtitle=f"What each looks for, {value_label(found.months[-1])}",
        sentences=lines,
        note=f"A lead is listed if it amounts to {LEAST_SHARE:.1%} of what the month's paying CRRs were worth.",
        marks=found.marks,
    )
