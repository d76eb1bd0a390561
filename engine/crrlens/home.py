"""The user's own folder, for named cases, column mappings, OASIS downloads and kept results."""

import os
from pathlib import Path

import platformdirs


def home() -> Path:
    """`CRRLENS_HOME`, or else the platform's folder for application data. It may not exist yet."""
    chosen = os.environ.get("CRRLENS_HOME")
    return Path(chosen).expanduser() if chosen else platformdirs.user_data_path("crrlens", appauthor=False)
