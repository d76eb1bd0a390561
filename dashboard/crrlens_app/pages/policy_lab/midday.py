"""The study of a midday product."""

import streamlit as st

from crrlens.metrics import priced_nodes
from crrlens.studies.midday import MIDDAY_HOURS, on_peak_hours
from crrlens_app import frame
from crrlens_app.frame.long_work import study
from crrlens_app.pages.paths.views.path_history import default_path
from crrlens_app.pages.policy_lab.views import midday as views
from crrlens_app.views.context import Context
from crrlens_app.views.scope import has_rent, where_rent_is_known


def render(context: Context) -> None:
    context.case.require("The midday study", "prices")
    if context.selection.times_of_use or context.selection.terms:
        frame.caption("The study is of all on-peak CRRs: the filters on time of use and term do not apply.")
    context = context.where(times_of_use=(), terms=())
    with st.container(horizontal=True, vertical_alignment="bottom"):
        hours = _hours(context)
        cuts = {"path": "CRRs by path", "holder": "CRRs by holder"} if context.case.has("crrs") else {}
        by = frame.tabs("by", cuts | {"one": "One path"}) if cuts else "one"
        split = views.Split(hours, _path(context) if by == "one" else None)
    notes = views.parts(context, split).notes
    frame.show(views.midday_headline, context, split)
    top = None if split.path else views.ranked(context, split, "path").iloc[0]
    path = split.path if top is None else (top["source"], top["sink"])
    frame.row(
        frame.card(views.midday_by_month, context, split),
        frame.card(views.midday_by_hour, context, split, path),
    )
    if split.path is None:
        frame.show(views.midday_table, context, split, by)
        if has_rent(context.market_wide):
            _deficits(where_rent_is_known(context), split)
    for note in notes:
        frame.caption(note.text)


def _hours(context: Context) -> tuple[int, int]:
    block = [str(hour) for hour in on_peak_hours(context.case)]
    chosen = []
    for label, name, default in zip(
        ("Midday from hour ending", "To hour ending"), ("first", "last"), MIDDAY_HOURS, strict=True
    ):
        with st.container(width=170):
            chosen.append(int(frame.select(label, name, block, default=str(default)) or default))
    return chosen[0], chosen[1]


def _path(context: Context) -> tuple[str, str]:
    nodes = {node: node for node in priced_nodes(context.case)["prices"]}
    source, sink = default_path(context)
    return (
        frame.select("Source", "source", nodes, default=source) or source,
        frame.select("Sink", "sink", nodes, default=sink) or sink,
    )


def _deficits(context: Context, split: views.Split) -> None:
    if study(views.deficits, context, split, label="Settling each part", button="Show each part's deficits"):
        frame.show(views.midday_deficit_by_holder, context, split)
