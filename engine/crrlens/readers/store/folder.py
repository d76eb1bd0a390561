"""Saving and opening. New files go beside the old ones, then one rename of the manifest commits them."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeGuard

from crrlens.errors import CrrLensError
from crrlens.jobs import Progress
from crrlens.kept_results import forget_results
from crrlens.readers.store.manifest import MANIFEST, NewerFormatError, manifest_bytes, read_manifest
from crrlens.readers.store.parquet_table import PART_NAME, UNFINISHED, ParquetTable, write_parts, write_whole
from crrlens.readers.store.revised_table import RevisedTable
from crrlens.tables import SCHEMA, Case
from crrlens.tables.table import StoredTable

LOCK = ".crrlens-lock"
LOCK_TIMEOUT_S = 600.0
_HARMLESS = {LOCK, MANIFEST + UNFINISHED, ".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}


def is_saved_case(folder: str | os.PathLike[str]) -> bool:
    """Whether a folder holds a saved case.

    Also true for what an unfinished first save leaves, so that it is never read as loose Parquet files.

    Args:
        folder: any path; it need not exist.
    """
    folder = Path(folder)
    try:
        return (folder / MANIFEST).is_file() or (folder.is_dir() and bool(_part_files(folder)))
    except OSError:
        return False


def open_case(folder: str | os.PathLike[str]) -> Case:
    """Open a saved case. Its rows are read, and checked against their hashes, when they are asked for.

    Args:
        folder: the case's folder.

    Returns:
        The case, with the notes and sources that it was saved with.

    Raises:
        CrrLensError: the folder holds no case, a damaged one, or one from a newer release.

    Examples:
        >>> from crrlens.sample import sample_path
        >>> open_case(sample_path()).months[0]
        '2018-01'
    """
    folder = Path(folder).resolve()
    if not is_saved_case(folder):
        raise CrrLensError(f"{folder} is not a saved case. Make one with `crrlens import`.")
    if not (folder / MANIFEST).is_file():
        raise CrrLensError(
            f"{folder} has no {MANIFEST}: its first save has not finished, or the file was removed. "
            "Import the files again."
        )
    return read_manifest(folder)


def save_case(
    case: Case, folder: str | os.PathLike[str], *, compact: bool = False, progress: Progress | None = None
) -> Case:
    """Save a case. Whatever goes wrong, the folder holds the old case or the new one.

    Args:
        case: what to save.
        folder: a new or empty folder, or a saved case to replace.
        compact: take many times as long, for smaller files.
        progress: told of each table and month that is saved.

    Returns:
        The case as it now opens.

    Raises:
        CrrLensError: the folder holds other things, or cannot be written.
    """
    return update_case(folder, lambda: case, compact=compact, progress=progress)


def update_case(
    folder: str | os.PathLike[str],
    make: Callable[[], Case],
    *,
    compact: bool = False,
    progress: Progress | None = None,
) -> Case:
    """Save what `make` returns. No other writer gets in between its reading the folder and the save."""
    folder = Path(folder).resolve()
    try:
        with _writing(folder):
            if progress:
                progress(0, 1, "Reading and checking")
            case = make()
            tables = {}
            for done, name in enumerate(case.tables):
                saving = partial(_tell, progress, done, len(case.tables))
                tables[name] = _saved_table(case, name, folder, compact, saving)
            write_whole(folder / MANIFEST, manifest_bytes(case, tables))
            return read_manifest(folder)
    except OSError as error:
        raise CrrLensError(
            f"The case could not be saved in {folder}: {error.strerror or error}. Any case that was there is "
            "still whole. Free some space or choose another folder."
        ) from None


def delete_case(folder: Path) -> None:
    """Remove a saved case's own files and kept results, and its folder if nothing else is in it."""
    try:
        with _writing(folder):
            (folder / MANIFEST).unlink(missing_ok=True)
    except OSError as error:
        raise CrrLensError(f"The case in {folder} could not be deleted: {error.strerror}.") from None
    forget_results(folder)
    with suppress(OSError):
        folder.rmdir()


def _tell(progress: Progress | None, done: int, total: int, what: str) -> None:
    if progress:
        progress(done, total, f"Saving {what}")


def _saved_table(
    case: Case, name: str, folder: Path, compact: bool, saving: Callable[[str], None]
) -> ParquetTable:
    """Files that already lie in the folder are checked, and not written again."""

    def is_here(table: StoredTable) -> TypeGuard[ParquetTable]:
        is_saved = isinstance(table, ParquetTable) and table.folder == folder and table.has_current_columns
        return is_saved and not compact

    table, parts = case.tables[name], []
    kept, new = (table.untouched, table.revised) if isinstance(table, RevisedTable) else (table, None)
    saving(name)
    if is_here(kept):
        for part in kept.parts:
            kept.checked_bytes(part)
        if new is None:
            return kept
        table, parts = new, list(kept.parts)
    for part in write_parts(name, table, folder, case.calendar, compact):
        parts.append(part)
        if part.span:
            saving(f"{name}, {part.label}")
    parts.sort(key=lambda part: (part.span is not None, part.label))
    return ParquetTable(name, folder, tuple(parts), tuple(SCHEMA[name].names))


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    """Be the folder's only writer, and leave in it only the files that its manifest names."""
    from filelock import FileLock, Timeout

    _refuse_other_things(folder)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / LOCK, timeout=LOCK_TIMEOUT_S):
            try:
                _refuse_newer(folder)
                yield
            finally:
                _remove_unlisted(folder)
                # filelock takes no lock on an unlinked file, so this cannot let two writers in.
                with suppress(OSError):
                    (folder / LOCK).unlink()
    except Timeout:
        raise CrrLensError(f"Another process is still saving to {folder}. Try again when it ends.") from None
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _refuse_other_things(folder: Path) -> None:
    if not folder.exists() or (folder / MANIFEST).is_file():
        return
    if not folder.is_dir():
        raise CrrLensError(f"{folder} is a file. A saved case is a folder: name a new or empty one.")
    for entry in sorted(folder.iterdir()):
        is_ours = entry.name in SCHEMA and entry.is_dir() and all(map(_is_part, entry.iterdir()))
        if not is_ours and entry.name not in _HARMLESS:
            raise CrrLensError(
                f"{folder} holds {entry.name} and is not a saved case. Name a new or empty folder."
            )


def _refuse_newer(folder: Path) -> None:
    try:
        read_manifest(folder)
    except NewerFormatError:
        raise
    except CrrLensError:
        pass  # A case that is absent or damaged may be replaced.


def _is_part(path: Path) -> bool:
    return PART_NAME.fullmatch(path.name.removesuffix(UNFINISHED)) is not None


def _part_files(folder: Path) -> list[Path]:
    return [path for name in SCHEMA for path in (folder / name).glob("*.parquet*") if _is_part(path)]


def _remove_unlisted(folder: Path) -> None:
    """Remove the files of earlier versions and of failed saves. Under a manifest in doubt, all stay."""
    try:
        tables = read_manifest(folder).tables if (folder / MANIFEST).exists() else {}
    except CrrLensError:
        return
    listed = {
        folder / table.name / part.file
        for table in tables.values()
        if isinstance(table, ParquetTable)
        for part in table.parts
    }
    for path in [*_part_files(folder), folder / (MANIFEST + UNFINISHED)]:
        if path not in listed:
            with suppress(OSError):
                path.unlink()
    for name in SCHEMA:
        with suppress(OSError):
            (folder / name).rmdir()
