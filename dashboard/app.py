"""For `streamlit run dashboard/app.py`. The command `crrlens` does the same, and takes your files."""

import streamlit as st

from crrlens_app.frame.server import MIDDLEWARE, SCRIPT, lifespan

app = st.App(SCRIPT, middleware=MIDDLEWARE, lifespan=lifespan)
