"""One run of the dashboard: the menu, the sidebar, the header and the open page."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from itertools import count, groupby
from pathlib import Path

import streamlit as st

from crrlens_app.frame import address, header
from crrlens_app.frame.access import logged_in
from crrlens_app.frame.cases import plain_context
from crrlens_app.frame.guards import guard, progress
from crrlens_app.frame.missing import explained
from crrlens_app.frame.rebuild_offer import offer_rebuild
from crrlens_app.frame.run_state import start_run, this_run
from crrlens_app.frame.sidebar import sidebar
from crrlens_app.frame.text import say, tag
from crrlens_app.menu import Page
from crrlens_app.views.context import Context

_HERE = Path(__file__).parent
_RUNS = "frame.runs"


def run(pages: Sequence[Page]) -> None:
    """Draw the dashboard once.

    Args:
        pages: Every page, in the order of the menu. The first is also at the bare address.
    """
    st.set_page_config(
        page_icon=_HERE / "icon.svg",
        layout="wide",
        initial_sidebar_state=250,
        menu_items={"About": "CRR Lens"},
    )
    st.html(_HERE / "style.css")
    targets = {page.name: st.Page(_nothing, title=page.title, url_path=page.name) for page in pages}
    # Streamlit takes the default page's route away, so the first page is given twice.
    home = st.Page(_nothing, title=pages[0].title, url_path="home", default=True)
    title = st.navigation([home, *targets.values()], position="hidden").title
    page = next(page for page in pages if page.title == title)
    st.set_page_config(page_title=f"{page.title} \N{MIDDLE DOT} CRR Lens")
    context = None
    if logged_in():
        start_run(targets)
        _follow_click()
        menu = st.container(key="menu", gap=None)
        with st.container(key="trouble"), guard():
            context = sidebar(plain_context())
        with menu:  # also if the case cannot be read, so that there is a way on
            _menu(pages, page)
    st.fragment(_below_menu)(page, context, address.shared(), count())


def _below_menu(page: Page, context: Context | None, shared: address.Choices, runs: Iterator[int]) -> None:
    """A click here runs only this again, unless it changes one of the sidebar's `shared` choices."""
    if context is not None:
        if next(runs):
            start_run(this_run().pages)
            _follow_click()
            if address.shared() != shared:
                st.rerun()
        _draw(page, context)
    with st.container(key="unseen"):
        st.button("Redraw", key="redraw")
        st.html((_HERE / "theme.html").read_text(encoding="utf-8"), unsafe_allow_javascript=True)
        # Tells a browser test that the page in sight is from the run that its click began.
        st.session_state[_RUNS] = st.session_state.get(_RUNS, 0) + 1
        st.html(tag("span", "run", str(st.session_state[_RUNS])))


def _draw(page: Page, context: Context) -> None:
    top, told, work = (st.container(key=name) for name in ("top", "told", "work"))
    line = top.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    with line:
        st.html(tag("h1", "question", page.question_for(context.real_case)), width="content")
        if page.of_the_case:
            header.chips(context)
        st.space("stretch")
    with work, progress() as report, guard():
        context = replace(context, progress=report)
        if page.of_the_case:
            with guard():
                offer_rebuild(context)
        with st.container(key=f"page-{page.name}"), explained():
            if page.settled:
                context.require_crrs()
            import_module(page.module).render(context)
        _follow_click()
        if page.of_the_case:
            with line:
                header.marks_and_notes(context)
    address.remember(page.name)
    with told:
        for sentence in address.take_sentences():
            say(sentence)


def _menu(pages: Sequence[Page], open_page: Page) -> None:
    """A row of groups, each leading to its first page, and a row of the open group's pages."""

    def entry(key: str, label: str, page: Page, is_open: bool) -> None:
        with st.container(key=f"{'open' if is_open else 'shut'}-{key}", width="content"):
            # The open page's own entry leads back to its beginning.
            query = address.shared() if page is open_page else address.query_for(page.name)
            st.page_link(this_run().pages[page.name], label=label, query_params=query)

    groups = {group: list(own) for group, own in groupby(pages, lambda page: page.group)}
    with st.container(key="groups", horizontal=True, gap=None, wrap=False):
        for group, own in groups.items():
            entry(f"group-{group.name.lower()}", group.value, own[0], group is open_page.group)
    with st.container(key="group-pages", horizontal=True, gap="xxsmall"):
        for page in groups[open_page.group]:
            entry(page.name, page.title, page, page is open_page)


def _follow_click() -> None:
    if destination := address.take_destination():
        st.switch_page(this_run().pages[destination[0]], query_params=destination[1])


def _nothing() -> None:
    """Streamlit only tells which page is open. The frame draws it."""
