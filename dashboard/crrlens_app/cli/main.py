"""The `crrlens` command: finds the subcommand and turns the engine's errors into exit code 2."""

import atexit
import gc
import io
import os
import sys
from contextlib import nullcontext
from importlib import import_module
from typing import Annotated

import typer

from crrlens import __version__
from crrlens.errors import CrrLensError
from crrlens.memory import reuse_freed_memory
from crrlens_app.cli.heartbeat import heartbeat
from crrlens_app.cli.remedies import with_remedy

BAD_INPUT = 2
_MONTH_BY_MONTH = {"settle", "compare", "metrics", "import"}

# Each module has a function `command`. Only the one that is asked for is imported, to start quickly.
COMMANDS = {
    "serve": "serve",
    "check": "check",
    "settle": "settle",
    "metrics": "metrics",
    "define": "define",
    "paths": "paths",
    "explain": "explain",
    "offers": "offers",
    "hedge": "hedge",
    "portfolio": "portfolio",
    "reconcile": "reconcile",
    "screens": "screens",
    "outages": "outages",
    "record": "record",
    "midday": "midday",
    "auction": "auction",
    "compare": "compare",
    "report": "report",
    "import": "import_case",
    "fetch": "fetch",
    "rebuild": "rebuild",
    "sql": "sql",
    "sample": "sample",
}


def _root(
    version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False,
) -> None:
    """Settle and analyse CAISO congestion revenue rights. With no command, open the dashboard."""
    if version:
        print(f"crrlens {__version__}")
        raise typer.Exit


def build_app(only: str | None = None) -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(_root)
    for name in [only] if only in COMMANDS else COMMANDS:
        app.command(name)(import_module(f"crrlens_app.cli.{COMMANDS[name]}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    if arguments is None and _MONTH_BY_MONTH.intersection(sys.argv[1:2]):
        reuse_freed_memory()
    arguments = (sys.argv[1:] if arguments is None else arguments) or ["serve"]
    # Nearly all objects come from imports and live to the end, so looking for garbage among them is wasted.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # A name must not stop the output: files and pipes get UTF-8, and a terminal escapes what it cannot show.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    try:
        with nullcontext() if arguments[0] == "serve" else heartbeat():
            build_app(arguments[0])(arguments, prog_name="crrlens")
    except CrrLensError as error:
        print(f"Error: {with_remedy(error)}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Keep Python from flushing into the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
