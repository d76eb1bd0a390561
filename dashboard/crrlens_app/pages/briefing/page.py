"""What do I show tomorrow?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crrlens_app import frame
from crrlens_app.charts import Chart, Exhibit, Figures, Findings, plural
from crrlens_app.exports import Briefing, standard
from crrlens_app.exports.reproducing import briefing_command
from crrlens_app.frame.long_work import study
from crrlens_app.pages.briefing import downloads, own
from crrlens_app.pages.policy_lab.views import auction_designs, funding_rules
from crrlens_app.views.context import Context, NothingToShow

FIRST_VIEWS = (standard.market_performance,)

_LIST_HEIGHT_PX = 470


def render(context: Context) -> None:
    makers = {
        "market": ("Market performance", _market),
        "monitor": ("Market monitoring", _monitor),
        "sales": ("One LSE's sales", _sales),
        "risk": ("Risk committee", _risk),
        "policy": ("Policy comparison", _policy),
        own.KIND: ("My briefing", own.briefing),
    }
    line = st.container(horizontal=True, vertical_alignment="bottom")
    with line:
        kind = frame.tabs("deck", {name: label for name, (label, _) in makers.items()})
    briefing = makers[kind][1](context, line)
    _tools(briefing, kind)
    left, right = st.columns([5, 6])
    shown = min(
        st.session_state.get(own.PREVIEW, {}).get(kind, _first_chart(briefing)), len(briefing.pins) - 1
    )
    with left, st.container(height=_LIST_HEIGHT_PX, gap="xsmall"):
        if kind == own.KIND:
            for n, pin in enumerate(briefing.pins):
                own.row(n, pin, n == shown)
        else:
            _outline(briefing, kind, shown)
    with right:
        pin = briefing.pins[shown]
        frame.show(_narrow(pin.exhibit), context, pinnable=False, pinned_as=pin)
        frame.caption(pin.provenance.source_line)


def _market(context: Context, _: DeltaGenerator) -> Briefing:
    return _with_command(standard.market_performance(context), context, "market")


def _monitor(context: Context, _: DeltaGenerator) -> Briefing:
    period = context.selection
    context = context.unfiltered.where(first_month=period.first_month, last_month=period.last_month)
    briefing = study(standard.monitor_briefing, context, label="Building the briefing")
    if briefing is None:
        raise NothingToShow("This briefing runs the screens and may clear the auctions again.")
    return _with_command(briefing, context, "monitor")


def _sales(context: Context, line: DeltaGenerator) -> Briefing:
    sellers = standard.sellers(context)
    default = next((one for one in sellers if one in context.selection.holders), sellers[0])
    holder = _company(line, sellers, default)
    with frame.progress() as report:
        briefing = standard.sales_review(replace(context, progress=report), holder)
    return _with_command(briefing, context.where(holders=holder, participant_types=()), "sales")


def _risk(context: Context, line: DeltaGenerator) -> Briefing:
    holder = _company(line, context.filter_options["holders"], standard.desk_holder(context))
    context = context.market_wide.where(holders=holder)
    briefing = study(standard.risk_committee, context, holder, label="Building the briefing")
    if briefing is None:
        raise NothingToShow("This briefing works out the next auction's offers, and replays past months.")
    frame.link("Change the plan or the offers on the LSE desk", "desk", lse=holder)
    return _with_command(briefing, context, "risk")


def _company(line: DeltaGenerator, holders: Sequence[str], default: str) -> str:
    with line, st.container(width=240):
        names = sorted(holders, key=str.casefold)
        return frame.select("Company", "lse", names, default=default, labelled=False) or default


def _with_command(
    briefing: Briefing, context: Context, kind: str, flags: Mapping[str, object] | None = None
) -> Briefing:
    return replace(briefing, command=briefing_command(context, kind, flags))


def _policy(context: Context, _: DeltaGenerator) -> Briefing:
    context.case.require("A policy comparison", "crrs")
    designs: tuple[str, ...] = ()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options, default = funding_rules.alternatives(context), standard.default_rules(context)
        about = "Each is set against the sidebar's rule. Winners and losers are shown for the first."
        rules = tuple(frame.multiselect("Funding rules", "with", options, default=default, help=about))
        if standard.default_designs(context):
            names = {name: design[0] for name, design in auction_designs.DESIGNS.items()} | {
                "none": "No other"
            }
            with st.container(width=190):
                about = (
                    "The bids are cleared again: those of the last twelve months, unless a period is chosen."
                )
                design = frame.select("Auction design", "design", names, help=about)
            designs = (design,) if design and design != "none" else ()
        else:
            funding_rules.require_rent(context)
        button = st.container(width="content")
    briefing = study(
        standard.policy_comparison,
        context,
        rules,
        designs,
        label="Building the briefing",
        button="Build the briefing",
        place=button,
        ready=standard.comparison_is_ready(context, rules, designs),
    )
    if briefing is None:
        raise NothingToShow(
            "This briefing settles the case again under each alternative, which takes a while."
        )
    return _with_command(briefing, context, "policy", {"--compare": rules, "--design": designs or "none"})


def _tools(briefing: Briefing, kind: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        downloads.render(briefing, kind)
        if kind == own.KIND:
            st.button("Remove all", key="remove-all", type="tertiary", on_click=own.remove_all)
        else:
            about = "Add these to My briefing, to reorder, retitle or drop them"
            icon = ":material/edit:"
            st.button("Edit a copy", key="copy", help=about, icon=icon, on_click=own.copy, args=(briefing,))
        names = "masked" if all(record.masked for record in briefing.records) else "shown"
        frame.caption(f"{plural(len(briefing.pins), 'exhibit')}. Holder names are {names}.")


def _first_chart(briefing: Briefing) -> int:
    return next((n for n, pin in enumerate(briefing.pins) if isinstance(pin.exhibit, Chart)), 0)


def _narrow(exhibit: Exhibit) -> Exhibit:
    """A row of figures needs the whole page, so half a page lists them."""
    if not isinstance(exhibit, Figures):
        return exhibit
    lines = [f"{one.label}: {one.text}. {one.detail}".strip() for one in exhibit.figures]
    same = {name: getattr(exhibit, name) for name in ("title", "subtitle", "note", "marks", "name")}
    return Findings(**same, sentences=lines)


def _outline(briefing: Briefing, kind: str, shown: int) -> None:
    st.session_state["outline"] = shown
    st.radio(
        "Exhibit to preview",
        range(len(briefing.pins)),
        format_func=lambda n: frame.escape(briefing.pins[n].exhibit.title),
        key="outline",
        on_change=lambda: own.preview(kind, st.session_state["outline"]),
        label_visibility="collapsed",
    )
