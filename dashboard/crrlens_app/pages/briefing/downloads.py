"""The files that a briefing can become, and the visitor's template for slides."""

from functools import partial

import streamlit as st

from crrlens.errors import CrrLensError
from crrlens_app import frame
from crrlens_app.exports import MEDIA_TYPES, Briefing, check_template, export, saved
from crrlens_app.frame import gate, visitor

_FORMATS = {
    ".pptx": ("PowerPoint", "Slides with charts that can be edited"),
    ".html": ("HTML or PDF", "One file that opens without a network, and has a button to save it as a PDF"),
    ".xlsx": ("Excel", "A sheet for each chart, with all of its numbers"),
}
_TEMPLATES = "briefing.templates"
_LARGEST_TEMPLATE_MB = 50


def render(briefing: Briefing, kind: str) -> None:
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
    buttons.download_button(
        "Save",
        partial(saved.save_briefing, briefing),
        file_name=f"crr-{kind}-briefing{saved.SUFFIX}",
        mime="application/json",
        key="export-json",
        help="A file to open here again, or to refresh on next month's data",
        icon=":material/save:",
        on_click="ignore",
    )


def _template() -> bytes | None:
    space, count = visitor.workspace(), st.session_state.get(_TEMPLATES, 0)
    with st.popover("Template", icon=":material/palette:"):
        upload = st.file_uploader(
            "Your PowerPoint file",
            type="pptx",
            key=f"template-file-{count}",
            help="The slides take its master, fonts and title position. Its own slides are left out.",
            max_upload_size=_LARGEST_TEMPLATE_MB,
        )
        if upload is not None:
            st.session_state[_TEMPLATES] = count + 1  # which empties the uploader
            gate.release_uploads()
            try:
                check_template(upload.getvalue())
                space.set_template(upload.getvalue())
            except CrrLensError as error:
                frame.say(str(error))
        if space.template is not None:
            frame.caption("Your template is in use.")
            st.button(
                "Go back to the built-in design", key="no-template", on_click=space.set_template, args=[None]
            )
    return space.template
