"""What has this path been worth?"""

import streamlit as st

from crrlens.metrics.path_constraints import is_estimated
from crrlens_app import frame
from crrlens_app.frame import card
from crrlens_app.pages.lse_sales import sell_or_hold
from crrlens_app.pages.paths.views import path_history as views
from crrlens_app.pages.paths.views import path_ranking, path_split
from crrlens_app.pages.paths.views.path_history import Path
from crrlens_app.views.context import Context

_TABS = {
    "summary": "Summary",
    "constraint": "Constraints",
    "hour": "Hours",
    "offer": "Sell or hold",
    "ranking": "All paths",
}


def _first_screen(context: Context) -> None:
    path = views.default_path(context)
    views.price_and_payout(context, path)
    if path_split.is_quick(context):
        path_split.by_constraint(context, path)


FIRST_VIEWS = (_first_screen,)


def render(context: Context) -> None:
    if len(views.nodes(context)) < 2 and context.settled:
        with frame.explained():
            views.default_path(context)
        _ranking(context)
        return
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        path = _choose_path(context)
        by = frame.tabs("by", _TABS)
    if by == "ranking":
        _ranking(context)
    elif path[0] == path[1]:
        frame.say("The source and the sink are the same node. Choose two different ones.")
    elif by == "offer":
        sell_or_hold.render(context, st.container(horizontal=True, vertical_alignment="bottom"), path)
    else:
        views.total(context, path)
        frame.show(path_split.headline_with_fit, context, path)
        {"summary": _summary, "constraint": _constraints, "hour": _hours}[by](context, path)
        if context.narrowed:
            frame.caption(
                "A path is valued for 1 MW, so the filters on holders, types and terms do not apply."
            )


def _choose_path(context: Context) -> Path:
    nodes, (first, second) = views.nodes(context), views.default_path(context)
    source = frame.select("Source", "source", nodes, default=first) or first
    swap = st.container(width="content")
    sink = frame.select("Sink", "sink", nodes, default=second) or second
    swap.button(
        "Swap",
        key="swap",
        help="Swap source and sink",
        icon=":material/swap_horiz:",
        type="tertiary",
        on_click=frame.choose,
        kwargs={"source": sink, "sink": source},
    )
    return source, sink


def _summary(context: Context, path: Path) -> None:
    split = card(path_split.by_constraint, context, path) if path_split.is_quick(context) else None
    frame.row(card(views.price_and_payout, context, path), split, widths=(4, 5))
    frame.show(views.history, context, path)


def _constraints(context: Context, path: Path) -> None:
    if not path_split.is_quick(context):
        with frame.progress("Splitting the payout by constraint"):
            frame.show(path_split.by_constraint, context, path)
    if frame.show(path_split.constraint_table, context, path) and is_estimated(context.case):
        frame.show(path_split.fit_by_month, context, path)


def _hours(context: Context, path: Path) -> None:
    frame.show(views.hourly_payout, context, path)
    for note in views.notes(context, path):
        frame.say(note)


def _ranking(context: Context) -> None:
    frame.row(card(path_ranking.best_paths, context), card(path_ranking.worst_paths, context))
    frame.show(path_ranking.persistent_paths, context)
