"""Putting a view on the page: its finding, its chart or table, its download and its pin."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd
import streamlit as st

from crrlens.errors import Mark
from crrlens.marks import row_marks
from crrlens_app.charts import PLOTLY_CONFIG, Chart, Exhibit, Figures, Findings, Table, to_plotly
from crrlens_app.csv_text import to_csv
from crrlens_app.exports.briefing import Pin, on_one_line
from crrlens_app.frame.drills import usual_click
from crrlens_app.frame.missing import explained
from crrlens_app.frame.picture import picture_button
from crrlens_app.frame.run_state import this_run
from crrlens_app.frame.tables import MOST_ROWS, grid
from crrlens_app.frame.text import escape, tag, with_tip
from crrlens_app.frame.visitor import pins
from crrlens_app.views.context import Context, NothingToShow

OnClick = Callable[[dict[str, Any]], None]
"""Given the row of the exhibit's data that was clicked. It calls `choose` or `go_to`."""
Card = Callable[[], object]

_CLICKS = "frame.clicks"
_figures: WeakKeyDictionary[Chart, dict[bool, Any]] = WeakKeyDictionary()


def show(
    view: Callable[..., Exhibit] | Exhibit,
    context: Context,
    *args: Any,
    on_click: OnClick | None = None,
    hint: str = "",
    pinnable: bool = True,
    pinned_as: Pin | None = None,
    **kwargs: Any,
) -> Exhibit | None:
    """Draw an exhibit, or a sentence on why not.

    Args:
        view: An exhibit, or a function that gives one from `context`, `args` and `kwargs`.
        context: The case, rule and selection.
        on_click: Given the row that is clicked. By default a click opens what the exhibit's `key` names.
        hint: Says what `on_click` does.
        pinnable: False for a preview, which has no pin and no click of its own.
        pinned_as: For a preview of a pin, that pin, whose source goes with its download and its image.

    Returns:
        The exhibit, or `None` if there was nothing to draw.
    """
    with explained():
        exhibit = view if isinstance(view, Exhibit) else view(context, *args, **kwargs)
        if exhibit.empty:
            what = exhibit.subtitle or exhibit.title
            raise NothingToShow(f"Nothing to show for this case, period and filters: {what.rstrip('.')}.")
        this_run().marks.update(exhibit.marks)
        name = this_run().unique(exhibit.name or "exhibit")
        pin = Pin.of(exhibit, context.applied_to(exhibit), view, args, kwargs) if pinnable else None
        if pinnable and on_click is None:
            hint, on_click = usual_click(exhibit)
        if isinstance(exhibit, Figures):
            _figures_row(exhibit, pin, name)
        else:
            _card(exhibit, pin, pinned_as or pin, name, on_click, hint)
        return exhibit
    return None


def card(view: Callable[..., Exhibit] | Exhibit, context: Context, *args: Any, **kwargs: Any) -> Card:
    """`show` with the same arguments, put off until `row` has made a place for it."""
    return partial(show, view, context, *args, **kwargs)


def row(*cards: Card | None, widths: Sequence[float] = ()) -> None:
    """Draw cards side by side.

    Args:
        cards: From `card`. A `None` takes no room.
        widths: Their relative widths; by default all the same.
    """
    kept = [(draw, width) for draw, width in zip(cards, widths or [1] * len(cards), strict=True) if draw]
    for column, (draw, _) in zip(st.columns([width for _, width in kept] or 1), kept, strict=False):
        with column:
            draw()


def download(exhibit: Exhibit, pin: Pin | None = None) -> str:
    """An exhibit's data as CSV. Its marks and source go in last columns, so that they travel with the numbers."""
    rows = exhibit.readable()
    if exhibit.marks:
        rows["Marks"] = row_marks(exhibit.data, exhibit.marks)
    if pin:
        rows["Made from"] = pd.Series([on_one_line(pin.facts)]).reindex(rows.index, fill_value="")
    return to_csv(rows)


def _figures_row(exhibit: Figures, pin: Pin | None, name: str) -> None:
    with st.container(key=f"figures-{name}", horizontal=True, wrap=False):
        for figure in exhibit.figures:
            with st.container(gap=None):
                st.metric(escape(figure.label), escape(figure.text), help=escape(figure.definition) or None)
                if figure.detail:
                    st.html(tag("p", "detail", figure.detail))
        with st.container(key=f"tools-{name}", width="content"):
            _pin_button(pin, name)
    # Marks of the whole case stand just above, at the top of the page.
    _footer(exhibit.footnote, [mark for mark in exhibit.marks if mark in (Mark.ESTIMATED, Mark.INCOMPLETE)])


def _card(
    exhibit: Exhibit, pin: Pin | None, source: Pin | None, name: str, on_click: OnClick | None, hint: str
) -> None:
    with st.container(key=f"card-{name}", border=True, gap="xsmall", height="stretch"):
        meanings = [f"{label}: {text}" for label, text in exhibit.definitions.items()]
        about = with_tip('<span class="lens-about" role="img" aria-label="Definitions">?</span>', meanings)
        subtitle = tag("span", "subtitle", exhibit.subtitle)
        st.html(tag("h3", "title", exhibit.title) + (f"<div>{subtitle} {about}</div>" if subtitle else ""))
        with st.container(key=f"tools-{name}", horizontal=True, gap=None, width="content", wrap=False):
            if not isinstance(exhibit, Findings):
                _download_button(exhibit, source, name)
            if isinstance(exhibit, Chart) and source:
                picture_button(source, name)
            _pin_button(pin, name)
        notes = [hint if on_click else "", exhibit.footnote]
        if isinstance(exhibit, Findings):
            st.html(f"<ul>{''.join(tag('li', 'finding', one) for one in exhibit.sentences)}</ul>")
        elif isinstance(exhibit, Table):
            notes[0] = notes[0].replace("Click ", "Click the arrow beside ", 1)
            grid(exhibit, on_click and partial(_open_row, exhibit, on_click), key=f"grid-{name}")
            if len(exhibit.data) > MOST_ROWS:
                notes.append(f"The first {MOST_ROWS:,} of {len(exhibit.data):,} rows; the download has all.")
        elif isinstance(exhibit, Chart):
            selection = _selection(exhibit, name, on_click)
            figure = figure_of(exhibit, dark=st.context.theme.type == "dark")
            st.plotly_chart(figure, theme=None, config=PLOTLY_CONFIG, alt=exhibit.title, **selection)
        _footer(" ".join(filter(None, notes)), exhibit.marks)


def _footer(note: str, marks: Sequence[Mark]) -> None:
    words = " \N{MIDDLE DOT} ".join(mark for mark in Mark if mark in marks).capitalize()
    if footer := tag("span", "footnote", note) + tag("span", "marks", words):
        st.html(f'<p class="lens-note lens-footer">{footer}</p>')


def figure_of(chart: Chart, dark: bool) -> Any:
    drawn = _figures.setdefault(chart, {})
    if dark not in drawn:
        drawn[dark] = to_plotly(chart, dark=dark)
    return drawn[dark]


def _selection(exhibit: Exhibit, name: str, on_click: OnClick | None) -> dict[str, Any]:
    """A click is an event, not a state: the widget gets a new key after each, so nothing stays selected."""
    clicks = st.session_state.setdefault(_CLICKS, {})
    key = f"{'drill' if on_click else 'still'}-{name}-{clicks.get(name, 0)}"
    if on_click is None:
        return {"key": key}

    def clicked() -> None:
        points = st.session_state[key]["selection"]["points"]
        clicks[name] = clicks.get(name, 0) + (1 if points else 0)
        if points and (found := exhibit.clicked_row(points[0])):
            on_click(found)

    return {"key": key, "on_select": clicked, "selection_mode": "points"}


def _open_row(table: Table, on_click: OnClick, place: int) -> None:
    if found := table.clicked_row({"customdata": place}):
        on_click(found)


def _download_button(exhibit: Exhibit, pin: Pin | None, name: str) -> None:
    st.download_button(
        "Download CSV",
        lambda: download(exhibit, pin).encode("utf-8-sig"),  # Excel needs the byte-order mark
        file_name=f"{name}.csv",
        mime="text/csv",
        key=f"download-{name}",
        help="Download this data as CSV",
        icon=":material/download:",
        type="tertiary",
        on_click="ignore",
    )


def _pin_button(new: Pin | None, name: str) -> None:
    """The user may retitle a pin, so it is known again by its name, subtitle and provenance."""
    if new is None:
        return
    own = (new.exhibit.name, new.exhibit.subtitle, new.provenance)
    same = [pin for pin in pins() if (pin.exhibit.name, pin.exhibit.subtitle, pin.provenance) == own]

    def switch() -> None:
        pins()[:] = [pin for pin in pins() if pin not in same] if same else [*pins(), new]

    st.button(
        "Unpin" if same else "Pin",
        key=f"{'unpin' if same else 'pin'}-{name}",
        help="Take out of the briefing" if same else "Pin to the briefing",
        icon=":material/bookmark_added:" if same else ":material/bookmark_add:",
        type="tertiary",
        on_click=switch,
    )
