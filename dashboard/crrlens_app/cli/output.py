"""Data goes to standard output; notes, marks and progress go to standard error."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from crrlens.errors import Level, Mark, Note
from crrlens.jobs import Progress
from crrlens.marks import flag_columns, marks_in, row_marks
from crrlens.tables import Case
from crrlens.tables.constraint_labels import constraint_labels
from crrlens_app.csv_text import to_csv

_ESCAPES = str.maketrans({"\t": r"\t", "\n": r"\n", "\r": r"\r"})


def emit(
    frame: pd.DataFrame, output_format: str, marks: Iterable[Mark] = (), case: Case | None = None
) -> None:
    """Print a table. Each row's marks go in a last column, so that they travel with the numbers.

    Args:
        frame: The rows. Its flag columns (see `crrlens.marks`) decide their marks row by row.
        output_format: `table`, `csv` or `json`.
        marks: The marks of the result as a whole.
        case: Gives its own `constraint_names` to the `constraint_label` that goes with every `constraint_id`.
    """
    marks = tuple(marks)
    labels = row_marks(frame, marks)
    alike = labels.nunique() <= 1
    if found := marks_in(frame, marks):
        which = "these figures" if alike else "some or all rows"
        print(f"Note: {which} are marked: {'; '.join(found)}.", file=sys.stderr)
    frame = _with_constraint_labels(_with_text_times(frame), case, beside=output_format == "table")
    if output_format == "table":
        shown = frame.drop(columns=flag_columns(frame))
        if not alike or Mark.INCOMPLETE in found:
            shown = shown.assign(marks=labels)
        print(_readable(shown))
    elif output_format == "csv":
        sys.stdout.write(to_csv(frame.assign(marks=labels)))
    else:
        frame = frame.assign(marks=labels)
        records = frame.astype(object).where(frame.notna(), None)
        print(json.dumps(records.to_dict("records"), indent=1, default=str))


def show_notes(notes: Iterable[Note]) -> None:
    for note in notes:
        if note.level is Level.WARNING:
            print(f"Warning: {note.text}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar that shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total, label: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, SpinnerColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as RichProgress

    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
    )
    with RichProgress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total, label: bar.update(task, completed=done, total=total, description=label)


def _with_constraint_labels(frame: pd.DataFrame, case: Case | None, *, beside: bool) -> pd.DataFrame:
    """For a program the label comes after the columns that it knows; for a reader, beside an id that it improves."""
    if list(frame.columns).count("constraint_id") != 1 or "constraint_label" in frame:
        return frame
    labels = constraint_labels(frame["constraint_id"], case)
    if not beside:
        return frame.assign(constraint_label=labels)
    if not labels.equals(frame["constraint_id"].astype("str")):
        frame.insert(list(frame.columns).index("constraint_id") + 1, "constraint_label", labels)
    return frame


def _with_text_times(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    for name in frame.select_dtypes(["datetime", "datetimetz"]):
        times = frame[name]
        whole_days = times.dt.tz is None and times.dropna().eq(times.dropna().dt.normalize()).all()
        frame[name] = (
            times.dt.strftime("%Y-%m-%d")
            if whole_days
            else times.map(pd.Timestamp.isoformat, na_action="ignore")
        )
    return frame


def _readable(frame: pd.DataFrame) -> str:
    """Rounded, aligned text. A single wide row is turned on its side."""
    if frame.empty:
        return "No rows."
    cells = {str(name): [_cell(str(name), value) for value in frame[name].tolist()] for name in frame}
    if len(frame) == 1:
        return str(pd.DataFrame(cells).T.to_string(header=False))
    # As `to_string` aligns it, which takes seconds on a large month.
    columns = [_on_one_line([name, *texts]) for name, texts in cells.items()]
    widths = [max(map(len, column)) for column in columns]
    return "\n".join(" ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))


def _on_one_line(texts: list[str]) -> list[str]:
    return texts if "".join(texts).isprintable() else [text.translate(_ESCAPES) for text in texts]


def _cell(column: str, value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:z,.2f}" if "_usd" in column or "_mw" in column else f"{value:z,.3f}"
    return str(value)
