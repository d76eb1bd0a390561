"""The named cases in the user's own folder."""

import re
from pathlib import Path

from crrlens.errors import CrrLensError
from crrlens.home import home as home
from crrlens.readers.store.folder import is_saved_case

_NAME = re.compile(r"\w([\w .()+-]{0,78}[\w)])?")


def named_case(name: str) -> Path:
    """The folder for a case of this name, whether or not it has been saved."""
    if not _NAME.fullmatch(name):
        raise CrrLensError(
            f"{name!r} cannot name a saved case. Use up to 80 letters, digits, spaces, hyphens and dots, "
            "starting and ending with a letter or digit."
        )
    return home() / "cases" / name


def case_names() -> list[str]:
    folders = (home() / "cases").glob("*")
    return sorted(each.name for each in folders if _NAME.fullmatch(each.name) and is_saved_case(each))
