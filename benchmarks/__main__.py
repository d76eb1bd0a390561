"""Runs the benchmarks named, or all of them, each in a process of its own. Exits 1 if a target is missed."""

import subprocess
import sys
import tempfile
from pathlib import Path

# Every other module here that can be run is a benchmark.
_MODULES = sorted(Path(__file__).parent.glob("[a-z]*.py"))
NAMES = (*(path.stem for path in _MODULES if '__name__ == "__main__"' in path.read_text()), "large-dashboard")


def run(name: str) -> int:
    print(f"\n== {name}", flush=True)
    if name != "large-dashboard":
        return subprocess.call([sys.executable, "-m", f"benchmarks.{name}"])

    from benchmarks.large_files import LargeFiles

    with tempfile.TemporaryDirectory(prefix="crrlens-bench-") as scratch:
        case, _ = LargeFiles(Path(scratch)).year_and_last_day()
        return subprocess.call([sys.executable, "-m", "benchmarks.dashboard", str(case)])


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(NAMES)}.")
    sys.exit(max(abs(run(name)) for name in sys.argv[1:] or NAMES))
