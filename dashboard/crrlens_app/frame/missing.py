"""What a page says in place of a result for which the case lacks a table."""

from collections.abc import Iterator
from contextlib import contextmanager

from crrlens.errors import MissingTableError
from crrlens_app.frame.cases import current_case
from crrlens_app.frame.controls import link
from crrlens_app.frame.guards import guard
from crrlens_app.frame.run_state import this_run
from crrlens_app.frame.text import say
from crrlens_app.views.needs import Lacking


@contextmanager
def explained() -> Iterator[None]:
    """As `guard`. Where a table is missing, it also links to the one download that would help most."""
    with guard():
        try:
            yield
        except MissingTableError as error:
            _explain(Lacking(error.purpose, error.tables, error.detail))
        except Lacking as lacking:
            _explain(lacking)


def _explain(lacking: Lacking) -> None:
    if str(lacking) in this_run().said:
        return
    this_run().said.add(str(lacking))
    if lacking.tables == ("shift_factors",) and _can_rebuild():
        say(f"{lacking.needs} Press \u201cRebuild the market\u201d, above, to estimate them.")
        return
    say(str(lacking))
    if lacking.report:
        link("Download it from OASIS", "data", part="oasis", report=lacking.report)
    else:
        link("Add files", "data", part="files")


def _can_rebuild() -> bool:
    from crrlens.rebuilding import can_rebuild  # slow to import, and seldom needed

    return can_rebuild(current_case())
