"""The matrices that a MATPOWER file defines. Its MATLAB is parsed, never run.

Plain changes to a matrix, such as `mpc.branch(3, RATE_A) = 80`, are applied. Any other is named in a note.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from crrlens.arrays import FloatArray, IntArray
from crrlens.errors import InputError, Note, Problem

REMEDY = "Save the case again in MATPOWER's format version 2."
LEAST_COLUMNS = {"bus": 3, "branch": 11, "gen": 10, "gencost": 4, "dcline": 3}

_COLUMN_NAMES = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "gencost": "MODEL STARTUP SHUTDOWN NCOST COST",
    "dcline": "F_BUS T_BUS BR_STATUS",
}
_MATRIX = "|".join(LEAST_COLUMNS)
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[iI]nf)"
_TARGET = re.compile(rf"\w+\.({_MATRIX})[\s\0]*(\(.*?\))?[\s\0]*=(?!=)[\s\0]*(.*)", re.DOTALL)
_PLACE = re.compile(r"\(\s*(\[[^\]]*\]|[^,]+?)\s*,\s*(\[[^\]]*\]|[^,]+?)\s*\)")
_SCALING = re.compile(rf"\w+\.(\w+)(\(.*\))\.?([*/])({_NUMBER})")
_CODE = re.compile(r"""(?:[^%#'".]+|'[^']*'|"[^"]*"|['"]|\.(?!\.\.))*+""")
_PUNCTUATION = re.compile(r"""[\[\](){};,\n]|'[^'\n]*'|"[^"\n]*\"""")
_OPENS_BLOCK = re.compile(r"(if|for|while|switch|try)\b")
_ENDS_BLOCK = re.compile(r"end(if|for|while|switch)?")
_CONTINUED = "\0"  # stands for a line break within a statement, so that lines can still be counted
_LONGEST_QUOTE = 60


@dataclass
class Matrices:
    file: str | None
    found: dict[str, FloatArray] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def __getitem__(self, name: str) -> FloatArray:
        """With no rows if the file has none."""
        return self.found.get(name, np.zeros((0, LEAST_COLUMNS[name])))

    def warn(self, text: str) -> None:
        self.notes.append(Note(f"{self.file or 'The MATPOWER case'}: {text}"))


def read_matrices(text: str, file: str | None) -> Matrices:
    matrices, depth = Matrices(file), 0
    for line, statement in _statements(_without_comments(text)):
        plain = " ".join(statement[:1000].replace(_CONTINUED, " ").split())
        depth = max(0, depth + bool(_OPENS_BLOCK.match(plain)) - bool(_ENDS_BLOCK.fullmatch(plain)))
        if target := _TARGET.fullmatch(statement):
            name, place, value = target.groups()
            is_literal = place is None and re.match(r"\[[^\]]*\]?\s*$", value) and f".{name}" not in value
            if is_literal and not (depth and name in matrices.found):
                first_line = line + _line_breaks(statement[: target.start(3)])
                matrices.found[name] = _literal(name, value, first_line, file)
                continue
            if not depth and place and _apply(matrices, name, place, value):
                continue
        elif not (matrices.found and re.match(r"mpc\s*=", plain)):
            continue
        quoted = plain if len(plain) <= _LONGEST_QUOTE else plain[:_LONGEST_QUOTE] + "..."
        matrices.warn(
            f"line {line} changes the case in a way that is not applied: `{quoted}`. If it matters, load the "
            "case in MATPOWER and write it out with `savecase`."
        )
    return matrices


def _without_comments(text: str) -> str:
    """Each line keeps its number."""
    kept, depth = [], 0
    for line in re.split(r"\r\n|\r|\n", text.replace(_CONTINUED, "")):
        if line.strip() in ("%{", "#{"):
            depth += 1
        code = "" if depth else next(_CODE.finditer(line))[0]
        kept.append(code + (_CONTINUED if not depth and line.startswith("...", len(code)) else "\n"))
        if depth and line.strip() in ("%}", "#}"):
            depth -= 1
    return "".join(kept)


def _statements(code: str) -> Iterator[tuple[int, str]]:
    """Each statement, with the line on which it starts."""
    depth, start, line = 0, 0, 1
    for mark in _PUNCTUATION.finditer(code):
        if mark[0] in "[({":
            depth += 1
        elif mark[0] in "])}":
            depth = max(0, depth - 1)
        elif not depth and mark[0] in ";,\n":
            yield line, code[start : mark.start()].strip()
            line += _line_breaks(code[start : mark.end()])
            start = mark.end()
    yield line, code[start:].strip()


def _line_breaks(code: str) -> int:
    return code.count("\n") + code.count(_CONTINUED)


def _literal(name: str, value: str, line: int, file: str | None) -> FloatArray:
    body, closed, _ = value[1:].partition("]")
    if not closed or "[" in body:
        raise InputError([Problem(f"The {name} matrix is cut short.", REMEDY, file)])
    rows: list[list[float]] = []
    for text in body.split("\n"):
        for cells in filter(None, (re.sub(f"[,{_CONTINUED}]", " ", row).split() for row in text.split(";"))):
            try:
                rows.append([float(cell) for cell in cells])
            except ValueError:
                problem = Problem(f"A cell of the {name} matrix is not a number.", REMEDY, file, line)
                raise InputError([problem]) from None
            if len(cells) < LEAST_COLUMNS[name] or len(cells) != len(rows[0]):
                message = f"This row of the {name} matrix has the wrong number of columns ({len(cells)})."
                raise InputError([Problem(message, REMEDY, file, line)])
        line += 1 + text.count(_CONTINUED)
    return np.array(rows) if rows else np.zeros((0, LEAST_COLUMNS[name]))


def _apply(matrices: Matrices, name: str, place: str, value: str) -> bool:
    """Set cells to a number, scale them by one, or delete rows. False for anything else."""
    matrix, indices = matrices[name], _PLACE.fullmatch(place.replace(_CONTINUED, " "))
    if indices is None:
        return False
    rows = _indices(indices[1], len(matrix), [])
    columns = _indices(indices[2], matrix.shape[1], _COLUMN_NAMES[name].split())
    if rows is None or columns is None:
        return False
    value, place = (re.sub(rf"[\s{_CONTINUED}]", "", text) for text in (value, place))
    scaling = _SCALING.fullmatch(value)
    if value == "[]" and indices[2] == ":":
        matrices.found[name] = np.delete(matrix, rows, axis=0)
    elif re.fullmatch(_NUMBER, value):
        matrix[np.ix_(rows, columns)] = float(value)
    elif scaling and (scaling[1], scaling[2]) == (name, place) and 0 < abs(float(scaling[4])) < np.inf:
        with np.errstate(all="ignore"):
            matrix[np.ix_(rows, columns)] *= float(scaling[4]) if scaling[3] == "*" else 1 / float(scaling[4])
    else:
        return False
    return True


def _indices(text: str, size: int, names: list[str]) -> IntArray | None:
    """From 0. `None` unless all are numbers, names or ranges within the matrix."""
    if text == ":":
        return np.arange(size)
    numbers = {name: place for place, name in enumerate(names, 1)} | {"end": size}
    found: list[int] = []
    for item in re.split(r"[\s,;]+", re.sub(r"\s*:\s*", ":", text.strip("[] "))):
        ends = [int(end) if re.fullmatch(r"\d{1,9}", end) else numbers.get(end, 0) for end in item.split(":")]
        if len(ends) > 2 or not all(1 <= end <= size for end in ends):
            return None
        found += range(ends[0] - 1, ends[-1])
    return np.array(found, dtype=np.int64)
