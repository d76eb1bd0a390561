"""The box in which one constraint is chosen. Its element and its contingency are two values of the URL."""

import pandas as pd
import streamlit as st

from crrlens_app import frame


def choose_constraint(rows: pd.DataFrame, blank: str) -> tuple[str, str] | None:
    """`rows` have `constraint`, `constraint_id` and `contingency`. An element alone means its first row."""
    keys = dict(
        zip(rows["constraint"], zip(rows["constraint_id"], rows["contingency"], strict=True), strict=True)
    )
    element = frame.chosen("constraint", {key[0] for key in keys.values()})
    own = {key[1]: name for name, key in keys.items() if key[0] == element}
    if not own:
        frame.choose(contingency=None)
    contingency = frame.chosen("contingency", own)
    name = own[contingency] if contingency else next(iter(own.values()), None)

    def as_text(new: str | None) -> str | None:
        frame.choose(contingency=keys[new][1] if new else None)
        return keys[new][0] if new else None

    st.selectbox(
        "Constraint",
        list(keys),
        index=None,
        placeholder=blank,
        filter_mode="contains",
        label_visibility="collapsed",
        **frame.bound("constraint", name, as_text),
    )
    return keys[name] if name else None
