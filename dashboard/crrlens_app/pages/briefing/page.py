"""What do I show tomorrow?"""

from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crrlens.errors import CrrLensError
from crrlens_app import frame
from crrlens_app.charts import Chart, Exhibit, Figures, Findings, plural
from crrlens_app.exports import MEDIA_TYPES, Briefing, Pin, check_template, export, standard
from crrlens_app.pages.policy_lab.views import auction_designs, funding_rules
from crrlens_app.views.context import Context, NothingToShow

FIRST_VIEWS = (standard.market_performance,)

_FORMATS = {
    ".pptx": ("PowerPoint", "Slides with charts that can be edited"),
    ".html": ("HTML", "One file that opens without a network"),
    ".xlsx": ("Excel", "A sheet for each chart, with all of its numbers"),
}
_TEMPLATE = "briefing.template"
_TITLE = "briefing.title"
_PREVIEW = "briefing.preview"
_DEFAULT_TITLE = "CRR briefing"
_LIST_HEIGHT_PX = 470


def render(context: Context) -> None:
    makers = {
        "market": ("Market performance", _market),
        "sales": ("One LSE's sales", _sales),
        "policy": ("Policy comparison", _policy),
        "own": ("My briefing", _own),
    }
    line = st.container(horizontal=True, vertical_alignment="bottom")
    with line:
        kind = frame.tabs("deck", {name: label for name, (label, _) in makers.items()})
    briefing = makers[kind][1](context, line)
    _downloads(briefing, kind)
    left, right = st.columns([5, 6])
    shown = min(st.session_state.get(_PREVIEW, {}).get(kind, _first_chart(briefing)), len(briefing.pins) - 1)
    with left, st.container(height=_LIST_HEIGHT_PX, gap="xsmall"):
        if kind == "own":
            for n, pin in enumerate(briefing.pins):
                _own_row(n, pin, n == shown)
        else:
            _outline(briefing, kind, shown)
    with right:
        frame.show(_narrow(briefing.pins[shown].exhibit), context, pinnable=False)
        frame.caption(briefing.pins[shown].provenance.source_line)


def _market(context: Context, _: DeltaGenerator) -> Briefing:
    return standard.market_performance(context)


def _sales(context: Context, line: DeltaGenerator) -> Briefing:
    sellers = standard.sellers(context)
    default = next((one for one in sellers if one in context.selection.holders), sellers[0])
    with line, st.container(width=260):
        holder = frame.select(
            "Company", "lse", sorted(sellers, key=str.casefold), default=default, labelled=False
        )
    with frame.progress() as report:
        return standard.sales_review(replace(context, progress=report), holder or default)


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
        button = st.empty()
    if not standard.comparison_is_ready(context, rules, designs):
        if not button.button("Build the briefing", key="build", type="primary", icon=":material/play_arrow:"):
            raise NothingToShow(
                "This briefing settles the case again under each alternative. Build it when ready."
            )
        button.empty()
    with frame.progress() as report:
        return standard.policy_comparison(replace(context, progress=report), rules, designs)


def _own(context: Context, line: DeltaGenerator) -> Briefing:
    if not frame.pins():
        raise NothingToShow(
            "Nothing is pinned yet. Press the bookmark at the top right of a chart on any page, or open a "
            "standard briefing and press Edit a copy. Pins last until this tab is closed or reloaded."
        )
    periods = dict.fromkeys(pin.provenance.period for pin in frame.pins())
    subtitle = next(iter(periods)) if len(periods) == 1 else ""
    briefing = Briefing(st.session_state.get(_TITLE, _DEFAULT_TITLE), frame.pins(), subtitle)
    briefing = briefing.masked() if context.masked else briefing

    def rename() -> None:
        st.session_state[_TITLE] = st.session_state["own-title"].strip() or _DEFAULT_TITLE

    st.session_state["own-title"] = briefing.title
    line.text_input("Title of the briefing", key="own-title", on_change=rename, label_visibility="collapsed")
    return briefing


def _downloads(briefing: Briefing, kind: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        buttons = st.container(horizontal=True, width="content")
        template = _template()
        for suffix, (name, about) in _FORMATS.items():
            buttons.download_button(
                name,
                partial(export, briefing, suffix, template),
                file_name=f"crr-{kind}-briefing{suffix}",
                mime=MEDIA_TYPES[suffix],
                key=f"export-{suffix[1:]}",
                help=about,
                icon=":material/download:",
                type="primary" if suffix == ".pptx" else "secondary",
                on_click="ignore",
            )
        if kind == "own":
            st.button("Remove all", key="remove-all", type="tertiary", on_click=frame.pins().clear)
        else:
            about = "Add these to My briefing, to reorder, retitle or drop them"
            st.button(
                "Edit a copy",
                key="copy",
                help=about,
                icon=":material/edit:",
                on_click=_copy,
                args=(briefing,),
            )
        names = "masked" if briefing.facts["Holder names"] == "Masked" else "shown"
        frame.caption(f"{plural(len(briefing.pins), 'exhibit')}. Holder names are {names}.")


def _template() -> bytes | None:
    """It is kept in the session, since an uploader forgets its file when the page is left."""
    with st.popover("Template", icon=":material/palette:"):
        about = "The slides take its master, fonts and title position. Its own slides are left out."
        upload = st.file_uploader("Your PowerPoint file", type="pptx", key="template-file", help=about)
        if upload is not None:
            try:
                check_template(upload.getvalue())
                st.session_state[_TEMPLATE] = upload.getvalue()
            except CrrLensError as error:
                st.session_state.pop(_TEMPLATE, None)
                frame.say(f"{error} The built-in design is used.")
        elif _TEMPLATE in st.session_state and st.button("Go back to the built-in design", key="no-template"):
            del st.session_state[_TEMPLATE]
        if _TEMPLATE in st.session_state:
            frame.caption("Your template is in use.")
    template: bytes | None = st.session_state.get(_TEMPLATE)
    return template


def _copy(briefing: Briefing) -> None:
    if not frame.pins():
        st.session_state[_TITLE] = briefing.title
    frame.pins().extend([pin for pin in briefing.pins if pin not in frame.pins()])
    frame.choose(deck="own")


def _preview(kind: str, position: int) -> None:
    st.session_state.setdefault(_PREVIEW, {})[kind] = position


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
        on_change=lambda: _preview(kind, st.session_state["outline"]),
        label_visibility="collapsed",
    )


def _own_row(position: int, pin: Pin, is_shown: bool) -> None:
    """`pin` is as it is shown, perhaps masked. Changes go to the one that is kept."""
    pins, kind, key = frame.pins(), "own", f"pin-title-{position}"

    def retitle() -> None:
        if title := st.session_state[key].strip():
            pins[position] = pins[position].retitled(title)
        _preview(kind, position)

    def move(step: int) -> None:
        pins.insert(position + step, pins.pop(position))
        _preview(kind, position + step)

    actions = (
        ("Preview", "visibility", partial(_preview, kind, position), is_shown),
        ("Move up", "arrow_upward", partial(move, -1), position == 0),
        ("Move down", "arrow_downward", partial(move, 1), position == len(pins) - 1),
        ("Remove", "close", partial(pins.__delitem__, position), False),
    )
    st.session_state[key] = pin.exhibit.title
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
        st.text_input(f"Title {position + 1}", key=key, on_change=retitle, label_visibility="collapsed")
        for name, icon, act, disabled in actions:
            st.button(
                "",
                key=f"{name.lower().replace(' ', '-')}-{position}",
                help=name,
                icon=f":material/{icon}:",
                type="tertiary",
                on_click=act,
                disabled=disabled,
            )
