"""The dialog that gives a chart as an image to paste."""

import streamlit as st

from crrlens_app.exports.briefing import Pin
from crrlens_app.exports.picture import picture_of, picture_script, script_data


def picture_button(pin: Pin, name: str) -> None:
    label = "Copy or save as an image"
    if st.button("Image", key=f"picture-{name}", help=label, icon=":material/image:", type="tertiary"):
        _dialog(pin)


@st.dialog("Image to paste", width="large")
def _dialog(pin: Pin) -> None:
    show = f'crrPicture.show(document.getElementById("lens-picture"), {script_data(picture_of(pin))});'
    st.html(
        f'<div id="lens-picture"></div><script>{picture_script()}{show}</script>',
        unsafe_allow_javascript=True,
    )
