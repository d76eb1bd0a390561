"""What an export says of its settings, and the command that makes one of its exhibits again."""

import json
import shlex
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from crrlens.errors import CrrLensError
from crrlens.readers.settings_file import settings_to_data
from crrlens.tables import Case, Settings
from crrlens_app.exports.recipe import ViewRecipe
from crrlens_app.views.context import Context

FILES = "FILES"  # stands for the user's own paths, which an export must not give away
HASH_DIGITS = 12
_PERIOD_FLAGS = {"first_month": "--from", "last_month": "--to"}


def settings_in_words(case: Case) -> str:
    """Those that differ from the defaults, as `case.toml` names them."""
    own, usual = settings_to_data(case.settings), settings_to_data(Settings())
    changed = {name: value for name, value in own.items() if name != "name" and value != usual.get(name)}
    return "; ".join(f"{name} = {json.dumps(value, default=str)}" for name, value in changed.items())


def data_arguments(case: Case) -> str:
    """How a command is given this case. The sample needs no path."""
    if case.settings.synthetic and case.content_hash == _sample_hash():
        return ""
    return FILES if case.settings.whole_market else f"{FILES} --partial-market"


@cache
def _sample_hash() -> str:
    from crrlens.readers import load

    return load().content_hash


def view_command(recipe: ViewRecipe, data: str, content_hash: str, masked: bool) -> str:
    words = ["--view", recipe.view, "--rule", recipe.rule]
    for name, value in recipe.selection.items():
        if name in _PERIOD_FLAGS:
            words += [_PERIOD_FLAGS[name], value]
        elif value:
            words += ["--where", _assignment(name, value)]
    for name, value in recipe.arguments.items():
        words += ["--with", _assignment(name, value)]
    return report_command(data, [*words, "--mask"] if masked else words, content_hash, "exhibit.html")


def briefing_command(context: Context, kind: str, flags: Mapping[str, object] | None = None) -> str:
    """The command for a standard briefing. Empty under a filter that only single exhibits can be given.

    Args:
        context: What it was made with.
        kind: As `--briefing` takes it.
        flags: Its own choices: a value, or a list of them, for each flag. One without a value is left out.
    """
    chosen, case = context.selection, context.real_case
    if set(chosen.filters) - {"holders", *_PERIOD_FLAGS}:
        return ""
    given = {"--briefing": kind, "--rule": context.policy, "--holder": chosen.holders, **(flags or {})}
    given |= {flag: getattr(chosen, name) for name, flag in _PERIOD_FLAGS.items()}
    words = [
        word
        for flag, values in given.items()
        for value in (values if isinstance(values, list | tuple) else [values])
        if value
        for word in (flag, str(value))
    ]
    words += ["--mask"] if context.masked else []
    return report_command(data_arguments(case), words, case.content_hash, "briefing.pptx")


def report_command(data: str, words: Iterable[str], content_hash: str, output: str) -> str:
    rest = shlex.join([*words, "--expect", content_hash[:HASH_DIGITS], "-o", output])
    return " ".join(filter(None, ["crrlens report", data, rest]))


def _assignment(name: str, value: Any) -> str:
    return f"{name}={json.dumps(value, ensure_ascii=False, separators=(',', ':'))}"


def read_assignments(texts: Iterable[str]) -> dict[str, Any]:
    """`NAME=VALUE`, where the value is JSON or else plain text."""
    values = {}
    for text in texts:
        name, sign, value = text.partition("=")
        if not sign:
            raise CrrLensError(f"Write {text!r} as NAME=VALUE.")
        try:
            values[name.strip()] = json.loads(value)
        except (ValueError, RecursionError):
            values[name.strip()] = value
    return values
