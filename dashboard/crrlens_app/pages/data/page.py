"""Is my data in, and right?"""

import streamlit as st

from crrlens.settlement import Policy
from crrlens_app import frame
from crrlens_app.frame import Feature
from crrlens_app.pages.data import kept_work, loading, mapping, oasis, query, saved, templates, upload
from crrlens_app.pages.data.views import inputs as views
from crrlens_app.views.context import Context

FIRST_VIEWS = (views.coverage, views.tables, views.analyses)
_MASKED = "Files and saved cases show real names. Turn off the masking of names in the sidebar to use them."


def render(context: Context) -> None:
    parts = {"files": "Files and checks", "oasis": "Download from OASIS", "templates": "Templates"}
    parts["work"] = "Your work"
    if frame.allowed(Feature.CASES):
        parts["saved"] = "Saved cases"
    if frame.allowed(Feature.SQL):
        parts["sql"] = "SQL"
    with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
        part = frame.tabs("part", parts)
        if part == "files":
            upload.partial_market()
    if part == "templates":
        templates.render()
    elif part == "sql":
        query.render(context)
    elif part == "work":
        kept_work.render(context)
    elif context.masked:
        frame.say(_MASKED)
    elif part == "saved":
        saved.render()
    else:
        (oasis if part == "oasis" else upload).render()
        loading.show_outcome()
        mapping.render()
    if part == "files":
        _checks(context)


def _checks(context: Context) -> None:
    whole = context.unfiltered
    inputs = whole.under(Policy())  # what the tables hold is the same under every rule
    frame.show(views.coverage, inputs)
    if whole.notes:
        frame.show(views.notes, whole)
    left, right = st.columns([3, 2])
    with left:
        if context.case.sources:
            frame.show(views.files, inputs)
        frame.show(views.tables, inputs)
    with right:
        frame.show(views.analyses, inputs)
