"""What deserves a look?"""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import streamlit as st

from crrlens.errors import CrrLensError, Level, Note
from crrlens.monitoring import SCREENS, OutageRule, outage_notes
from crrlens.monitoring.screens import ONLY_LEADS
from crrlens.tables.settings import MOST_IN_OUTAGE_RULE
from crrlens_app import frame
from crrlens_app.charts import money
from crrlens_app.frame.long_work import study
from crrlens_app.frame.text import tag
from crrlens_app.pages.monitor.views import leads, outages
from crrlens_app.pages.monitor.views.why_short import why_short
from crrlens_app.views.context import Context
from crrlens_app.views.scope import has_rent

_LISTED = 6
_RULE = {
    "above_kv": "Above (kV)",
    "least_hours": "Lasting at least (hours)",
    "notice_days": "Notice (days)",
    "full_outage_days": "Modelled in full from (days)",
}


def render(context: Context) -> None:
    case, line = context.case, st.container(horizontal=True, vertical_alignment="center")
    only_outages = case.has("outages") and not (case.has("crrs") or case.has("published_offsets"))
    with line:
        part = frame.tabs(
            "show", {"leads": "Leads", "outages": "Outages"}, default="outages" if only_outages else None
        )
    if part == "leads":
        months = leads.months(context)
        with line, st.container(width=150):
            month = frame.select("Month", "month", months[::-1], labelled=False)
        _leads(leads.in_month(context, month or ""))
    else:
        if not case.has("outages"):
            frame.say(
                "Add a sheet of `outages` with `submitted_at`, `planned` and `voltage_kv`. It works on its own."
            )
            frame.link("Add data", "data")
            return
        with line:
            context = _under_chosen_rule(context)
        period = context.selection
        _outages(context.unfiltered.where(first_month=period.first_month, last_month=period.last_month))
    if context.filters:
        frame.caption(
            "This page is about the whole market. Of the sidebar's filters, only the period applies."
        )


def _leads(context: Context) -> None:
    found = leads.screening(context)
    left, right = st.columns([3, 2])
    with left, st.container(key="card-leads", border=True, gap="xsmall", height="stretch"):
        st.html(tag("h3", "title", leads.finding(found)) + tag("p", "note", ONLY_LEADS.text))
        for lead in found.leads.head(_LISTED).to_dict("records"):
            _lead(lead)
    with right:
        short = has_rent(context) and context.total["revenue_adequacy_usd"] < -1
        frame.show(why_short if short else leads.screens_run, context)
    if len(found.leads):
        frame.show(leads.all_leads, context, hint="Click a lead for its evidence.", on_click=_follow)
    if short:
        frame.show(leads.screens_run, context)


def _lead(lead: dict[str, Any]) -> None:
    place, choices = leads.evidence_of(lead)
    with st.container(gap=None):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.html(
                tag(
                    "b",
                    "lead",
                    f"{lead['rank']}. {money(lead['amount_usd'])} \N{MIDDLE DOT} {SCREENS[lead['screen']].label}",
                ),
                width="stretch",
            )
            frame.link(place.label, place.page, **choices)
        st.html(tag("p", "finding", lead["reason"]))


def _follow(lead: dict[str, Any]) -> None:
    place, choices = leads.evidence_of(lead)
    frame.go_to(place.page, **choices)


def _under_chosen_rule(context: Context) -> Context:
    case = context.real_case
    with st.popover("Reporting rule", icon=":material/tune:", type="tertiary"):
        given = asdict(case.settings.outage_rule)
        rule = OutageRule(
            **{
                name: frame.number(label, name, given[name], low=0, high=MOST_IN_OUTAGE_RULE)
                for name, label in _RULE.items()
            }
        )
    if rule == case.settings.outage_rule:
        return context
    return replace(
        context, real_case=context.keep(("case", rule), lambda: case.with_settings(outage_rule=rule))
    )


def _outages(context: Context) -> None:
    notes, with_deficits = list(outage_notes(context.case, context.selection)), False
    with suppress(CrrLensError):
        notes += outages.deficits(context).notes
        with_deficits = True
    frame.show(outages.headline, context)
    by = frame.tabs("by", outages.CUTS)
    frame.row(
        frame.card(outages.reporting, context, by),
        frame.card(outages.deficit_by_status, context) if with_deficits else None,
    )
    frame.show(outages.outage_table, context, with_deficits)
    _warn(notes)
    frame.heading("What did lateness cost?")
    if not with_deficits or not outages.can_clear_again(context):
        frame.caption(
            "With a settled market, or `published_offsets`, this page adds the deficit during each outage. With "
            "`bids` and `branches` too, it clears the auctions again with the late outages in their model."
        )
        return
    frame.caption(
        "Each monthly auction is cleared again with the late outages in its model. Allow a second or more a month."
    )
    found = study(
        outages.cost, context, label="Clearing the auctions again", button="Clear the auctions again"
    )
    if found is not None:
        frame.show(outages.cost_of_lateness, context)
        _warn(list(found.notes))


def _warn(notes: list[Note]) -> None:
    for note in notes:
        if note.level is Level.WARNING:
            frame.caption(note.text)
