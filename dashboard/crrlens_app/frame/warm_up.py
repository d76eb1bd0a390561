"""Work done beside the running server, so that visitors need not wait for it, and its housekeeping."""

import gc
import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from types import ModuleType

from crrlens.errors import CrrLensError
from crrlens_app.charts import Chart
from crrlens_app.frame import background, run_state
from crrlens_app.frame.guards import logger, progress
from crrlens_app.frame.served import memo, served_case
from crrlens_app.frame.workspace import delete_expired
from crrlens_app.menu import Page
from crrlens_app.views.context import Context

SWITCH_VARIABLE = "CRRLENS_WARM_UP"
FIRST_VISIT_S = 5.0  # a browser that has just been opened needs the processor more
_HOUR_S = 3_600
_TAB = "warm-up"

_settling: list[background.Study] = []


def begin(pages: Sequence[Page]) -> None:
    """Settle the case and draw the first page at once. The other pages follow whenever no visitor is waiting.

    A page lists what it opens on in `FIRST_VIEWS`, and long work in `FIRST_STUDIES`: functions of a context.
    """
    _settling[:] = [background.Study({_TAB})]
    threading.Thread(target=_prepare, args=(pages, _settling[0]), daemon=True).start()


def keep_house() -> None:
    """Delete expired work, now and every hour."""

    def sweep() -> None:
        while True:
            delete_expired()
            time.sleep(_HOUR_S)

    threading.Thread(target=sweep, daemon=True).start()


def wait_for_settlement() -> None:
    """Show a visitor who comes early how far the server has got."""
    if _settling and not _settling[0].finished.wait(0.3):
        with progress("Settling the case") as report:
            while not _settling[0].finished.wait(0.1):
                done, total, text = _settling[0].step
                report(min(done, max(total - 1, 0)), max(total, 1), text or "Settling the case")


def _prepare(pages: Sequence[Page], settling: background.Study) -> None:
    context = Context(served_case(), memo=memo(), progress=settling.report)
    try:
        with suppress(CrrLensError):
            context.require_crrs()
    finally:
        settling.finished.set()
    first, *others = pages
    _draw(first, context, politely=False)
    gc.freeze()  # all of this stays, so the collector need not look at it again
    if os.environ.get(SWITCH_VARIABLE) == "off":
        return
    time.sleep(FIRST_VISIT_S)
    modules = [_draw(page, context, politely=True) for page in others]
    for work in (work for module in modules for work in getattr(module, "FIRST_STUDIES", ())):
        study = background.start(context, (_TAB, work), work, _TAB, _TAB)
        study.finished.wait()
        if study.error:
            logger.warning("A study could not be prepared: %s", study.error)


def _draw(page: Page, context: Context, politely: bool) -> ModuleType | None:
    from crrlens_app.frame.exhibits import figure_of

    try:
        module = import_module(page.module)
        for view in getattr(module, "FIRST_VIEWS", ()):
            while politely and run_state.anyone_waiting():
                time.sleep(0.1)
            with suppress(CrrLensError):
                if isinstance(exhibit := view(context), Chart):
                    figure_of(exhibit, dark=False).to_json()
    except Exception:
        logger.exception("The page %s could not be prepared", page.title)
        return None
    return module
