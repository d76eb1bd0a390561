"""Gathers the problems and notes of a load, so that the user gets them all at once but not by the million."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from crrlens.arrays import BoolArray
from crrlens.errors import Level, Note, Problem

SHOWN_OF_A_KIND = 10
SHOWN_OF_A_FILE = 100
_LONGEST_VALUE = 80


@dataclass
class Diagnostics:
    notes: list[Note] = field(default_factory=list)
    _problems: list[Problem] = field(default_factory=list)
    _seen: Counter[tuple[str, str]] = field(default_factory=Counter)
    _left_out: Counter[str | None] = field(default_factory=Counter)

    def warn(self, text: str) -> None:
        self._note(Note(text))

    def inform(self, text: str) -> None:
        self._note(Note(text, Level.INFO))

    def add(self, *problems: Problem) -> None:
        self._problems += problems

    def add_rows(self, file: str, kind: str, faulty: BoolArray, describe: Callable[[int], Problem]) -> None:
        """Rows with one kind of fault. The first few are described, by position, and the rest counted."""
        positions = np.flatnonzero(faulty)
        shown = positions[: max(SHOWN_OF_A_KIND - self._seen[file, kind], 0)]
        self._seen[file, kind] += len(positions)
        self._left_out[file] += len(positions) - len(shown)
        self._problems += map(describe, shown.tolist())

    @property
    def problems(self) -> tuple[Problem, ...]:
        """By file and row."""
        by_file: dict[str | None, list[Problem]] = {}
        for problem in dict.fromkeys(self._problems):
            by_file.setdefault(problem.file, []).append(problem)
        listed = []
        for file, problems in by_file.items():
            listed += sorted(problems, key=lambda problem: problem.row or 0)[:SHOWN_OF_A_FILE]
            if more := self._left_out[file] + len(problems[SHOWN_OF_A_FILE:]):
                message = f"{counted(more, 'more problem')} of the same kinds."
                listed.append(Problem(message, "Mend those above to see any that remain.", file))
        return tuple(listed)

    def _note(self, note: Note) -> None:
        if note not in self.notes:
            self.notes.append(note)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(names: Iterable[str], shown: int = 8) -> str:
    names = list(names)
    rest = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(map(shortened, names[:shown])) + rest


def shortened(value: str) -> str:
    return value if len(value) <= _LONGEST_VALUE else value[:_LONGEST_VALUE] + "..."
