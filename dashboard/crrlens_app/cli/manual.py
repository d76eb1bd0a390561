"""Writes the manual's page of commands: `python -m crrlens_app.cli.manual`."""

import html
from pathlib import Path
from typing import Any

import typer
import typer.main

from crrlens_app.cli.main import build_app

PAGE = Path("docs", "commands.md")
_INTRODUCTION = """# Commands

Every command and flag, as `crrlens COMMAND --help` prints them. [Command line and Python](command-line.md) describes
the output. This page is made by `make docs`.
"""


def page() -> str:
    """The whole page, as Markdown. Flags that several commands share are described once."""
    group: Any = typer.main.get_command(build_app())
    flags = {name: _flags(command) for name, command in group.commands.items()}
    every = [row for rows in flags.values() for row in rows]
    shared = list(dict.fromkeys(row for row in every if every.count(row) > 3))
    index = [(f"[`{name}`](#{name})", _text(one.help.split(". ")[0])) for name, one in group.commands.items()]
    parts = [_INTRODUCTION, _grid("Command", index), "## Shared flags\n", _grid("Flag", shared)]
    for name, command in group.commands.items():
        parts.append(f"## {name}\n\n{_text(command.help)}\n")
        if own := [row for row in flags[name] if row not in shared]:
            parts.append(_grid("Flag", own))
        if common := [flag for flag, meaning in flags[name] if (flag, meaning) in shared]:
            parts.append(f"It takes the [shared flags](#shared-flags) {', '.join(common)}.\n")
    return "\n".join(parts)


def _flags(command: Any) -> list[tuple[str, str]]:
    context = typer.Context(command)
    records = filter(None, (parameter.get_help_record(context) for parameter in command.params))
    return [(f"`{flag.split(' <')[0]}`".replace("|", ","), _text(meaning)) for flag, meaning in records]


def _text(text: str) -> str:
    plain = html.escape(" ".join(text.split()), quote=False)
    return plain.replace("|", "/").replace("[", "(").replace("]", ")")


def _grid(heading: str, rows: list[tuple[str, str]]) -> str:
    return "".join(f"| {name} | {text} |\n" for name, text in [(heading, "Meaning"), ("---", "---"), *rows])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
