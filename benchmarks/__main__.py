"""Runs the parts named, each in a process of its own, and prints one table. Exits 1 if a target is missed."""

import argparse
import subprocess
import sys
import time
from pathlib import Path

from benchmarks import settlement
from benchmarks.large_files import DEFAULT_FOLDER, LargeFiles
from benchmarks.table import HEADER, rows_in, with_rows

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
USUAL = (*settlement.USUAL, "importing", "auction", "dashboard", "large-dashboard")
# Every other module here that can be run is a part too.
_MODULES = sorted(Path(__file__).parent.glob("[a-z]*.py"))
_RUNNABLE = [path.stem for path in _MODULES if '__name__ == "__main__"' in path.read_text()]
OTHERS = tuple(name for name in (*settlement.ROWS, *_RUNNABLE) if name not in (*USUAL, "settlement"))
GROUPS = {"settlement": settlement.USUAL, "all": (*USUAL, *OTHERS)}


def arguments_of(part: str, data: Path) -> list[str]:
    if part in settlement.ROWS:
        return ["benchmarks.settlement", part, "--data", str(data)]
    if part == "large-dashboard":
        return ["benchmarks.dashboard", str(LargeFiles(data).year_and_last_day()[0])]
    return [f"benchmarks.{part}"]


def run(part: str, data: Path) -> tuple[bool, dict[str, str]]:
    """Whether the part ended well, and its rows."""
    print(f"\n== {part}", flush=True)
    start, lines = time.perf_counter(), []
    command = [sys.executable, "-u", "-m", *arguments_of(part, data)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout or ():
            print(line, end="", flush=True)
            lines.append(line)
    print(f"      ({time.perf_counter() - start:.0f} s)")
    return process.returncode == 0, rows_in(lines)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    choices = f"By default {', '.join(USUAL)}. Also {', '.join((*OTHERS, *GROUPS))}."
    parser.add_argument("parts", nargs="*", metavar="PART", help=choices)
    parser.add_argument(
        "--data",
        type=Path,
        default=DEFAULT_FOLDER,
        metavar="FOLDER",
        help="Where the generated data is kept.",
    )
    parser.add_argument("--write", action="store_true", help="Put the rows into docs/performance.md.")
    given = parser.parse_args()
    parts = dict.fromkeys(part for name in given.parts or USUAL for part in GROUPS.get(name, [name]))
    if unknown := set(parts) - set(GROUPS["all"]):
        parser.error(f"There is no part {unknown.pop()!r}. {choices}")
    rows: dict[str, str] = {}
    missed = []
    for part in parts:
        ended_well, own = run(part, given.data)
        rows |= own
        if not ended_well:
            missed.append(part)
        if given.write:
            PAGE.write_text(with_rows(PAGE.read_text(), own))
    print("\n" + HEADER + "".join(rows.values()))
    if missed:
        print(f"A target was missed, or the part did not finish: {', '.join(missed)}.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
