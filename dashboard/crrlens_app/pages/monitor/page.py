"""What deserves a look?"""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import streamlit as st

from crrlens.errors import CrrLensError, Level, Note
from crrlens.monitoring import SCREENS, OutageRule, assuming_subject, outage_list, outage_notes
from crrlens.monitoring.screens import ONLY_LEADS
from crrlens.tables import Case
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
            known, context = len(case.notes), _under_chosen_rule(context)
        _warn(list(context.case.notes[known:]))
        period = context.selection
        _outages(context.unfiltered.where(first_month=period.first_month, last_month=period.last_month))
    if context.filters:
        frame.caption(
            "This page is about the whole market. Of the sidebar's filters, only the period applies."
        )


def _leads(context: Context) -> None:
    found = leads.screening(context)
    short = has_rent(context) and context.total["revenue_adequacy_usd"] < -1
    left, *right = st.columns([3, 2] if short else 1)
    with left, st.container(key="card-leads", border=True, gap="xsmall", height="stretch"):
        st.html(tag("h3", "title", leads.finding(found)) + tag("p", "note", ONLY_LEADS.text))
        for lead in found.leads.head(_LISTED).to_dict("records"):
            _lead(lead)
        if len(found.leads) > _LISTED:
            st.html(tag("p", "note", f"The table below has the other {len(found.leads) - _LISTED}."))
    if short:
        with right[0]:
            frame.show(why_short, context)
    if len(found.leads):
        frame.show(leads.all_leads, context, hint="Click a lead for its evidence.", on_click=_follow)
    frame.show(leads.screens_run, context)


def _lead(lead: dict[str, Any]) -> None:
    place = SCREENS[lead["screen"]].destination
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
            frame.link(place.label, place.page, **place.choices(lead))
        st.html(tag("p", "finding", lead["reason"]))


def _follow(lead: dict[str, Any]) -> None:
    place = SCREENS[lead["screen"]].destination
    frame.go_to(place.page, **place.choices(lead))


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
        unstated = outage_list(case)[["planned", "voltage_kv"]].isna().any(axis=None)
        assume = bool(unstated) and frame.toggle(
            "Assume that blanks are subject",
            "assume",
            help="Where the sheet does not say, take an outage to be planned and above the voltage.",
        )
    if rule == case.settings.outage_rule and not assume:
        return context

    def judged() -> Case:
        changed = case.with_settings(outage_rule=rule)
        return assuming_subject(changed) if assume else changed

    return replace(context, real_case=context.keep(("case", rule, assume), judged))


def _outages(context: Context) -> None:
    notes, with_deficits = list(outage_notes(context.case, context.selection)), False
    with suppress(CrrLensError):
        notes += outages.deficits(context).notes
        with_deficits = True
    frame.show(outages.headline, context)
    _warn(notes)
    by = frame.tabs("by", outages.CUTS)
    frame.row(
        frame.card(outages.reporting, context, by),
        frame.card(outages.deficit_by_status, context) if with_deficits else None,
    )
    frame.show(outages.outage_table, context, with_deficits)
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


def _warn(notes: list[Note]) -> None:
    for note in notes:
        if note.level is Level.WARNING:
            frame.caption(note.text)
