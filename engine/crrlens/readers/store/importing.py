"""Adding files to a saved case."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from crrlens.errors import CrrLensError, InputError
from crrlens.jobs import Progress
from crrlens.readers.loading import read
from crrlens.readers.store.folder import open_case, update_case
from crrlens.readers.store.manifest import MANIFEST
from crrlens.tables import Case, Source


@dataclass(frozen=True, eq=False)
class Imported:
    """What an import did.

    Attributes:
        case: The saved case as it is afterwards.
        added: The files that were new to it.
        changed: Whether anything was saved.
        changes: With `newer_wins`, each value that was replaced, as in `Reading.changes`.
    """

    case: Case
    added: tuple[Source, ...]
    changed: bool
    changes: pd.DataFrame | None = None


def import_files(
    sources: Sequence[Any],
    folder: Path,
    *,
    replace: bool = False,
    mappings: Iterable[Any] = (),
    partial_market: bool = False,
    newer_wins: bool = False,
    progress: Progress | None = None,
) -> Imported:
    """Add to the saved case in a folder, or create it. Files that it already holds change nothing.

    Args:
        sources: What `load` takes.
        folder: Where the case is saved.
        replace: Drop what the case holds.
        mappings: Column mappings, or the names or files of saved ones.
        partial_market: Record that the CRRs are only part of the market.
        newer_wins: Let a newer file's value replace an older one's, or the case's.
        progress: Told how far the saving has come.

    Returns:
        The case, and what was new to it.

    Raises:
        InputError: With all the problems of bad input. The case stays as it was.
        CrrLensError: There are no sources, or the folder cannot hold a case.
    """
    if not sources:
        raise CrrLensError("Name the files to import.")
    before: list[Case] = []
    changes = None

    def merged() -> Case:
        nonlocal changes
        if not replace and (folder / MANIFEST).is_file():
            before.append(open_case(folder))
        reading = read(*before, *sources, mappings=mappings, newer_wins=newer_wins)
        if reading.case is None:
            raise InputError(reading.problems)
        case, changes = reading.case, reading.changes
        case = case.with_settings(
            name=case.settings.name or folder.resolve().name,
            whole_market=case.settings.whole_market and not partial_market,
        )
        return before[0] if before and _same(before[0], case) else case

    saved = update_case(folder, merged, progress=progress)
    if not before:
        return Imported(saved, saved.sources, changed=True, changes=changes)
    added = tuple(source for source in saved.sources if source not in before[0].sources)
    return Imported(saved, added, changed=not _same(before[0], saved), changes=changes)


def _same(one: Case, other: Case) -> bool:
    return (one.content_hash, one.settings, one.sources) == (
        other.content_hash,
        other.settings,
        other.sources,
    )
