"""The server that `crrlens serve` runs. Streamlit finds `app` by reading this file."""

import streamlit as st

from crrlens_app.frame.server import MIDDLEWARE, SCRIPT, lifespan

app = st.App(SCRIPT, middleware=MIDDLEWARE, lifespan=lifespan)
