"""Work done when the server starts, so that the first visitor need not wait for it."""

from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from crrlens.errors import CrrLensError
from crrlens.jobs import Progress
from crrlens_app.charts import Chart
from crrlens_app.frame import cases
from crrlens_app.frame.exhibits import figure_of
from crrlens_app.frame.guards import logger
from crrlens_app.menu import Page
from crrlens_app.views.context import Context


def prepare(pages: Sequence[Page], progress: Progress) -> None:
    """Import the pages, settle the case, and compute the views that each page lists in `FIRST_VIEWS`."""
    context = Context(cases.served_case(), memo=cases.memo(), progress=progress)
    with suppress(CrrLensError):
        context.require_crrs()
    for done, page in enumerate(pages):
        progress(done, len(pages), f"Preparing {page.title}")
        try:
            for view in getattr(import_module(page.module), "FIRST_VIEWS", ()):
                with suppress(CrrLensError):
                    if isinstance(exhibit := view(context), Chart):
                        figure_of(exhibit, dark=False).to_json()
        except Exception:
            logger.exception("The page %s could not be prepared", page.title)
