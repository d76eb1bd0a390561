"""Files from the visitor's machine or, where the operator allows it, from the server's."""

import tempfile
from pathlib import Path

import streamlit as st

from crrlens.readers import Mapping, Upload
from crrlens.readers.mapping import load_mapping
from crrlens_app import frame
from crrlens_app.frame import Feature, gate, visitor
from crrlens_app.frame.allowances import allowances
from crrlens_app.pages.data import loading

MAPPING_SUFFIX = ".mapping.toml"
_LARGER = "For more, run `crrlens import` on the server and open the saved case."
_NEWER_HELP = "Where files differ, as when CAISO corrects prices, take the newer one and list what changed."
_PARTIAL_HELP = (
    "Rents and funding rules need every CRR in the market. With this on, no result claims to be the market's."
)


def render() -> None:
    most_mb = allowances().upload_mb
    # A form cannot be sent while a file is still on its way, so none is left out unnoticed.
    with st.form("upload"):
        left, right = st.columns([3, 2], gap="medium")
        files = left.file_uploader(
            "Holdings, prices or any other tables: CSV, Excel, Parquet or zip, unedited",
            accept_multiple_files=True,
            key=f"data-upload-{loading.loads()}",
            max_upload_size=most_mb,
        )
        with right:
            paths = _server_paths()
            frame.caption(f"Upload up to {most_mb:,} MB at a time. {_LARGER} {visitor.promise()}")
        with st.container(horizontal=True, vertical_alignment="center"):
            pressed = st.form_submit_button("Load files", type="primary")
            base = loading.choose_base()
            newer_wins = st.checkbox("Newer files win", key="data-newer", help=_NEWER_HELP)
    if not pressed:
        return
    if refusal := gate.take_refusal():
        frame.say(f"Nothing was loaded, because a file did not arrive. {refusal} {_LARGER}")
        return
    uploads = [Upload(file.name, file.getvalue()) for file in files]
    tables = [upload for upload in uploads if not upload.name.endswith(MAPPING_SUFFIX)]
    if not tables and not paths:
        frame.say("Choose the files to load first.")
        return
    with frame.guard():
        mappings = [_mapping(upload) for upload in uploads if upload.name.endswith(MAPPING_SUFFIX)]
        loading.load([*base, *tables, *paths], mappings, newer_wins=newer_wins)


def _server_paths() -> list[Path]:
    if not frame.allowed(Feature.PATHS):
        return []
    text = st.text_input(
        "Or a file, folder or saved case on this computer", key=f"data-path-{loading.loads()}"
    )
    text = text.strip().strip('"')
    if text.startswith("~/"):
        return [Path.home() / text[2:]]
    return [Path(text)] if text else []


def partial_market() -> None:
    case = frame.current_case()
    if frame.has_own_case() and case.has("crrs"):
        st.toggle(
            "These CRRs are only part of the market",
            not case.settings.whole_market,
            key=f"data-partial-{case.content_hash}",
            help=frame.escape(_PARTIAL_HELP),
            on_change=frame.set_case,
            args=[case.with_settings(whole_market=not case.settings.whole_market)],
        )


def _mapping(upload: Upload) -> Mapping:
    with tempfile.TemporaryDirectory(prefix="crrlens-") as folder:
        path = Path(folder) / "upload.toml"
        path.write_bytes(upload.data)
        return load_mapping(path)
