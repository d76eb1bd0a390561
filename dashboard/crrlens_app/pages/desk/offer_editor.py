"""The table of offers that the visitor can change, and its file. Edits live in the URL, like any choice."""

import json
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st
from streamlit.elements.lib.column_types import ColumnConfig

from crrlens import desk
from crrlens.desk.edits import EDITABLE
from crrlens.desk.offer_curves import EXAMPLE
from crrlens.errors import InputError
from crrlens.metrics.holding import PATH
from crrlens_app import frame
from crrlens_app.charts import BLANK, definition, label, plural, unit_of
from crrlens_app.csv_text import to_csv
from crrlens_app.frame import address
from crrlens_app.frame.tables import safe_to_paste
from crrlens_app.pages.desk.views.proposal import Proposal, edits_of, offers, with_products
from crrlens_app.views.context import Context
from crrlens_app.views.wording import sentences

EDITS = "edit"
_CHANGES = "desk.changes"
_REFUSED = "desk.refused"
_FIXED = ["product", "held_mw", "break_even_usd_per_mw", "low_usd_per_mw", "high_usd_per_mw"]
_RECENT = "recent_price_usd_per_mw"
_HEADINGS = {
    "product": "Path",
    "break_even_usd_per_mw": "Break-even",
    "low_usd_per_mw": "Low",
    "high_usd_per_mw": "High",
    _RECENT: "Auction",
}
_ROW_PX, _ROWS_IN_SIGHT = 32, 8


def with_edits(context: Context, proposal: Proposal) -> Proposal:
    """The proposal with the URL's edits. If they do not fit these holdings, the visitor is told."""
    if not (texts := frame.all_chosen(EDITS)):
        return proposal
    try:
        edited = replace(proposal, edits=tuple(tuple(map(str, json.loads(text))) for text in texts))
        offers(context, edited)
    except (ValueError, TypeError, InputError):
        frame.choose(**{EDITS: None})
        address.tell("The edited offers were dropped: they do not fit these holdings.")
        return proposal
    return edited


def render(context: Context, proposal: Proposal) -> None:
    sale = offers(context, proposal)
    rows = with_products(sale.table)
    recent = [_RECENT] if rows[_RECENT].notna().any() else []
    remarks = [name for name in ("edited", "reason") if rows[name].astype(bool).any()]
    columns = [*_FIXED, *recent, *EDITABLE, *remarks]
    key = f"offer-editor-{st.session_state.get(_CHANGES, 0)}"
    with st.container(key="card-offers", border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            with st.container():
                frame.caption(
                    "Prices are in $/MW for the month. Holding should pay between Low and High in 4 months of 5. "
                    f"{'Auction is the latest auction price. ' if recent else ''}"
                    f"Double-click an offer to change it. A curve of 2 to 20 points is written {EXAMPLE}."
                )
            if proposal.edits:
                undo = f"Undo {plural(len(proposal.edits), 'edit')}"
                st.button(
                    undo, key="undo-edits", type="tertiary", on_click=frame.choose, kwargs={EDITS: None}
                )
            file = desk.offer_file(sale) if sale.totals["offer_mw"] and not context.masked else None
            st.download_button(
                "Download offer file",
                to_csv(file.table) if file else "",
                file_name=f"crr-offers-{sale.month}.csv",
                mime="text/csv",
                key="offer-file",
                help="It needs real names and ids: turn masking off" if context.masked else None,
                icon=":material/download:",
                type="primary",
                on_click="ignore",
                disabled=file is None,
            )
        if refused := st.session_state.pop(_REFUSED, ""):
            frame.say(refused)
        shown = safe_to_paste(rows[columns].drop(columns="offer_curve")).assign(
            offer_curve=rows["offer_curve"]
        )
        st.data_editor(
            shown[columns]
            .round({name: 2 for name in columns if name.endswith("_per_mw")})
            .rename(columns=_heading),
            column_config={_heading(name): _column(name) for name in columns},
            disabled=[_heading(name) for name in columns if name not in EDITABLE],
            hide_index=True,
            placeholder=BLANK,
            row_height=_ROW_PX,
            height="auto" if len(rows) <= _ROWS_IN_SIGHT else int(_ROW_PX * (_ROWS_IN_SIGHT + 1.5)),
            key=key,
            on_change=partial(_store, sale, key),
        )
        if file:
            frame.caption(sentences(*(note.text for note in file.notes)))


def _heading(name: str) -> str:
    heading = _HEADINGS.get(name) or label(name)
    return f"{heading} MW" if name.endswith("_mw") and not name.endswith("_per_mw") else heading


def _column(name: str) -> ColumnConfig:
    heading, unit = _heading(name), unit_of(name)
    tip = frame.escape(definition(name)) or None
    if name == "edited":
        return st.column_config.CheckboxColumn(heading, help=tip)
    if name == "product" or not unit.numeric:
        return st.column_config.TextColumn(heading, help=tip, pinned=name == "product")
    decimals = 2 if name.endswith("_per_mw") else 3
    shown = 0 if name.endswith("_per_mw") and name not in EDITABLE else decimals
    return st.column_config.NumberColumn(heading, help=tip, format=f"%,.{shown}f", step=10**-decimals)


def _store(sale: desk.Offers, key: str) -> None:
    """A cell's change becomes a whole curve. The table is then drawn afresh, so that all its cells agree."""
    st.session_state[_CHANGES] = st.session_state.get(_CHANGES, 0) + 1
    names, refusals = with_products(sale.table)["product"], []
    for place, changed in st.session_state[key]["edited_rows"].items():
        cells = {name: changed[_heading(name)] for name in EDITABLE if _heading(name) in changed}
        emptied = any(name in cells and not cells[name] for name in ("offer_mw", "offer_curve"))
        row = sale.table.loc[int(place), PATH].to_dict() | ({"offer_mw": 0} if emptied else cells)
        try:
            sale = sale.with_edits(pd.DataFrame([row]))
        except InputError as error:
            problem = error.problems[0]
            refusals.append(f"{names[int(place)]} was not changed. {problem.message} {problem.remedy}")
    st.session_state[_REFUSED] = sentences(*refusals[:3])
    frame.choose(**{EDITS: [json.dumps(edit, ensure_ascii=False) for edit in edits_of(sale)]})
