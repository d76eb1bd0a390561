"""One run of the dashboard: the row of pages, the sidebar, the header and the open page."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import streamlit as st

from crrlens_app.frame import address, header
from crrlens_app.frame.access import logged_in
from crrlens_app.frame.cases import plain_context
from crrlens_app.frame.guards import guard, progress
from crrlens_app.frame.run_state import start_run, this_run
from crrlens_app.frame.sidebar import sidebar
from crrlens_app.frame.text import escape, say, tag
from crrlens_app.menu import Page

_HERE = Path(__file__).parent
_RUNS = "frame.runs"


def run(pages: Sequence[Page]) -> None:
    st.set_page_config(
        page_icon=_HERE / "icon.svg",
        layout="wide",
        initial_sidebar_state=250,
        menu_items={"About": "CRR Lens"},
    )
    st.html(_HERE / "style.css")
    targets = {page.name: st.Page(_nothing, title=page.title, url_path=page.name) for page in pages}
    title = st.navigation(list(targets.values()), position="hidden").title
    page = next(page for page in pages if page.title == title)
    st.set_page_config(page_title=f"{page.title} \N{MIDDLE DOT} CRR Lens")
    if logged_in():
        start_run(targets)
        _follow_click()
        _draw(pages, page)
    with st.container(key="unseen"):
        st.button("Redraw", key="redraw")
        st.html((_HERE / "theme.html").read_text(encoding="utf-8"), unsafe_allow_javascript=True)
        # Tells a browser test that the page in sight is from the run that its click began.
        st.session_state[_RUNS] = st.session_state.get(_RUNS, 0) + 1
        st.html(tag("span", "run", str(st.session_state[_RUNS])))


def _draw(pages: Sequence[Page], page: Page) -> None:
    menu, top, told, work = (st.container(key=name) for name in ("menu", "top", "told", "work"))
    context = None
    with work, guard():
        context = sidebar(plain_context())
    with menu:  # also if the case cannot be read, so that there is a way on
        _menu(pages, page)
    if context is None:
        return
    with top:
        line = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    with line:
        st.html(tag("h1", "question", page.question), width="content")
        header.chips(context)
        st.space("stretch")
    with work, progress() as report, guard():
        context = replace(context, progress=report)
        with st.container(key=f"page-{page.name}"), guard():
            if page.settled:
                context.require_crrs()
            import_module(page.module).render(context)
        _follow_click()
        with line:
            header.marks_and_notes(context)
    address.remember(page.name)
    with told:
        for sentence in address.take_sentences():
            say(sentence)


def link(label: str, page: str, **choices: address.Value) -> None:
    """A link to another page that keeps the sidebar's choices."""
    query = address.query_for(page, **choices)
    icon = ":material/arrow_forward:"
    st.page_link(
        this_run().pages[page], label=escape(label), icon=icon, icon_position="right", query_params=query
    )


def _menu(pages: Sequence[Page], open_page: Page) -> None:
    with st.container(horizontal=True, gap=None, wrap=False):
        for page in pages:
            with st.container(key=f"{'open' if page is open_page else 'shut'}-{page.name}", width="content"):
                # The open page's own entry leads back to its beginning.
                query = address.shared() if page is open_page else address.query_for(page.name)
                st.page_link(this_run().pages[page.name], query_params=query)


def _follow_click() -> None:
    if destination := address.take_destination():
        st.switch_page(this_run().pages[destination[0]], query_params=destination[1])


def _nothing() -> None:
    """Streamlit only tells which page is open. The frame draws it."""
