"""Runs the command of every exhibit on every tab of every page: `python -m tests.app.exports.every_command`.

The tests do so on a small case. By itself this takes two months of the sample, with every table, and its studies.
"""

import os
import shlex
import sys
import tempfile
from contextlib import redirect_stderr
from dataclasses import replace
from io import StringIO
from pathlib import Path
from unittest.mock import patch

from crrlens.cache import Memo
from crrlens.readers import load
from crrlens_app.charts import Findings
from crrlens_app.cli.main import main
from crrlens_app.exports.briefing import PUBLISHED_COMMAND, Pin
from crrlens_app.exports.saved.values import written
from crrlens_app.pages import PAGES
from tests.app.cases import MONTHS
from tests.app.headless import open_page

_COMMANDS_MEMO = Memo()  # apart from the pages', so that each number is worked out twice, but no more often


def pins_on(page, case, every_tab):
    """Each with its context."""
    pins, made = [], Pin.of

    def pin(exhibit, context, *call):
        pins.append((made(exhibit, context, *call), context))
        return pins[-1][0]

    with patch.object(Pin, "of", pin):
        screen = open_page(page.name, case)
        if every_tab:
            _open_tabs(screen, set())
    return pins


def _open_tabs(screen, seen):
    for button in [one for one in screen.app.button if one.key == "run-study"]:
        button.click()
        screen.run()
    for key in [one.key for one in screen.app.main.get("button_group") if one.key not in seen]:
        seen.add(key)
        for option in screen.app.button_group(key=key).options[::-1]:
            group = screen.app.button_group(key=key)
            group.set_value(option)
            _open_tabs(screen.run(), seen)


def fault_of(pin, case, **cache):
    """Why the pin's command does not give its exhibit; nothing if it does. Fixed text and toy examples have none.

    With the page's own `memo` and `owner`, a command that leads to the very same call need not work it out again.
    """
    if not pin.command:
        return "" if isinstance(pin.exhibit, Findings) or pin.case is not case else "It has no command."
    if pin.command == PUBLISHED_COMMAND:
        return ""
    briefings, said = [], StringIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        patch("crrlens_app.cli.options.open_case", lambda *_: case),
        patch("crrlens_app.exports.export", lambda briefing, *_: briefings.append(briefing) or b""),
        patch("crrlens_app.cli.report._narrowed", lambda context, _: replace(context, **cache)),
        redirect_stderr(said),
    ):
        try:
            main([*shlex.split(pin.command)[1:-1], str(Path(folder, "exhibit.html"))])
        except SystemExit as stop:
            if stop.code:
                return said.getvalue()
    first, again = (_numbers(one.exhibit) for one in (pin, briefings[0].pins[0]))
    return "" if first == again else "It gives other numbers."


def _numbers(exhibit):
    return {
        name: value for name, value in written(exhibit).items() if name in ("data", "figures", "sentences")
    }


def faults(page, case, every_tab=False):
    """How many commands were run, and what was wrong."""
    found = {}
    for pin, context in pins_on(page, case, every_tab):
        if (name := pin.command or pin.exhibit.name) not in found:
            cache = {"memo": _COMMANDS_MEMO} if every_tab else {"memo": context.memo, "owner": context.owner}
            found[name] = fault_of(pin, case, **cache)
    return len(found), [f"{name}: {fault}" for name, fault in found.items() if fault]


if __name__ == "__main__":
    home = tempfile.TemporaryDirectory()
    os.environ.update(CRRLENS_HOME=home.name, CRRLENS_OASIS_URL="off")
    cut, failed = load().for_months(MONTHS), False
    for page in [page for page in PAGES if page.name in (sys.argv[1:] or [page.name])]:
        count, found = faults(page, cut, every_tab=True)
        failed |= bool(found)
        print(f"{page.name}: {count} exhibits, {len(found)} faults", *found, sep="\n  ", flush=True)
    sys.exit(failed)
