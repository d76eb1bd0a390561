"""Settlement as a user waits for it: from a tiny case to a year at full market size."""

import argparse
import compileall
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import duckdb
import pandas as pd

import crrlens
import crrlens_app
from benchmarks import baseline
from benchmarks.large_files import SIZES, LargeFiles
from benchmarks.large_market import YEAR, Size, large_case
from benchmarks.processes import REPEATS, Process, best_of, run_command, run_python
from crrlens.sample import sample_path
from crrlens.settlement import resettle_sales, settle

_HALF_CENT = 0.005

Verdict = tuple[bool, str]


def best_time(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(REPEATS))


def start(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    command = partial(run_command, "settle", sample_path().parent / "examples" / "pge")

    def first_run() -> Process:
        """From a new copy with nothing cached but its bytecode, as pip leaves it."""
        install = Path(tempfile.mkdtemp(dir=scratch))
        for package in (crrlens, crrlens_app):
            source = Path(package.__path__[0])
            shutil.copytree(source, install / source.name, ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(install, quiet=1)
        return command(environment={"PYTHONPATH": str(install)})

    rounds = [(run_python("-c", "import duckdb, pandas"), command(), first_run()) for _ in range(REPEATS)]
    imports, *runs = map(min, zip(*rounds, strict=True))
    for what, run in zip(("a tiny case", "the same, first run after installing"), runs, strict=True):
        ratio = run.seconds / imports.seconds
        yield (
            ratio <= 2,
            f"{what}: {run}, {ratio:.1f}x the {imports.seconds:.2f} s of the imports (target 2x)",
        )


def compare(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    for rule, target in (("as_filed", 3), ("ex_ante_derate", 6)):
        run = best_of(partial(run_command, "compare", "--months", "2019-07", "--rule", rule))
        yield (
            run.seconds <= target,
            f"in_force against {rule}, a month of the sample: {run} (target {target} s)",
        )


def month(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    return _against_baseline(files, scratch, "month", "portfolio_netting", 40)


def as_filed(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    return _against_baseline(files, scratch, "month", "as_filed", 40)


def half(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    return _against_baseline(files, scratch, "half-month", "as_filed", 20)


def _against_baseline(
    files: LargeFiles, scratch: Path, size: str, rule: str, target: int
) -> Iterator[Verdict]:
    case, output, what = large_case(YEAR[0], SIZES[size]), scratch / "payments.csv", f"{size}, {rule}"
    whole = _whole_process(files.loose(size), rule, output)
    memory = best_time(partial(settle, case, rule))
    with baseline.database_of(case) as database:
        began = time.perf_counter()
        expected = baseline.payments(database, rule)
        query = time.perf_counter() - began
    error = (pd.read_csv(output).set_index("crr_id")["payment_usd"] - expected).abs().max(skipna=False)
    yield error < _HALF_CENT, f"{what}: largest difference from the baseline ${error:.1e}"
    ratio = query / whole.seconds
    yield ratio >= target, f"{what}: {whole}, {ratio:.0f}x the baseline's {query:.0f} s (target {target}x)"
    if size == "month":
        yield query / memory >= 100, f"{what}, in memory: {memory:.2f} s, {query / memory:.0f}x (target 100x)"


def _whole_process(folder: Path, rule: str, output: Path) -> Process:
    return best_of(partial(run_command, "settle", folder, "--rule", rule, "--format", "csv", output=output))


def reading(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    def read_with_duckdb() -> None:
        with duckdb.connect() as database:
            for number, path in enumerate(files.loose("month").glob("*.parquet")):
                database.read_parquet(str(path)).create(f"file_{number}")

    whole = _whole_process(files.loose("month"), "in_force", scratch / "payments.csv")
    read = best_time(read_with_duckdb)
    ratio = whole.seconds / read
    yield ratio <= 5, f"month: {whole}, {ratio:.1f}x DuckDB's {read:.2f} s to read the files (target 5x)"


def year(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    saved, day = files.year_and_last_day()
    case, home = shutil.copytree(saved, scratch / "year"), scratch / "home"
    outputs = scratch / "kept.csv", scratch / "afresh.csv"
    command = partial(run_command, "settle", case, "--by", "holder", "--format", "csv")
    at_home = partial(command, output=outputs[0], environment={"CRRLENS_HOME": str(home)})

    def kept() -> set[int]:
        return {path.stat().st_ino for path in home.glob("results/*/*.result")}

    first, before = at_home(), kept()
    importing = run_command("import", day, "--into", case)
    again, changed = at_home(), len(kept() - before)
    afresh = min(first, *(command(output=outputs[1]) for _ in range(REPEATS - 1)))
    yield afresh.seconds <= 8 and afresh.peak_gb < 2, f"a year from a saved case: {afresh} (target 8 s, 2 GB)"
    is_same = outputs[0].read_bytes() == outputs[1].read_bytes()
    yield (
        (len(before), changed, is_same) == (len(YEAR), 1, True),
        f"after importing a day in {importing}: {again}, {changed} of {len(before)} months settled again "
        f"(target 1), output {'equal to' if is_same else 'unlike'} that of settling afresh",
    )


def growth(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    command = partial(run_command, "settle", "--by", "holder")
    usual = best_of(partial(command, files.saved("month")))
    for size in ("tenfold-crrs", "tenfold-constraints"):
        run = command(files.saved(size))
        slower, larger = run.seconds / usual.seconds, run.peak_gb / usual.peak_gb
        yield (
            max(slower, larger) <= 10,
            f"{size}: {run}, {slower:.1f}x the time and {larger:.1f}x the memory of {usual} (target 10x)",
        )


def resettling(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    case = large_case(YEAR[0], Size())
    result = settle(case)
    once = best_time(partial(settle, case))
    again = best_time(partial(resettle_sales, result))
    sellers = result.lots.loc[result.lots["trade_class"] == "sell_allocated", "holder"].nunique()
    yield (
        again < 5 * once,
        f"resettling {sellers} LSEs: {again:.2f} s, {again / once:.1f} settlements of {once:.2f} s (target 5)",
    )


ROWS = {
    row.__name__: row for row in (start, compare, reading, year, growth, resettling, half, month, as_filed)
}


def report(verdicts: Iterator[Verdict]) -> int:
    failures = 0
    for met, text in verdicts:
        print(f"{'PASS' if met else 'FAIL'}  {text}", flush=True)
        failures += not met
    return failures


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.settlement", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"Any of {', '.join(ROWS)}. Default: all.")
    parser.add_argument(
        "--data", type=Path, metavar="FOLDER", help="Keep the generated data here, and reuse it."
    )
    given = parser.parse_args()
    if unknown := set(given.rows) - set(ROWS):
        parser.error(f"There is no row {unknown.pop()!r}. Choose from {', '.join(ROWS)}.")
    print(f"Settlement: {Size()}", flush=True)
    with tempfile.TemporaryDirectory(prefix="crrlens-bench-") as scratch:
        files = LargeFiles(given.data or Path(scratch) / "data")
        return min(
            1, sum(report(ROWS[name](files, Path(scratch))) for name in dict.fromkeys(given.rows or ROWS))
        )


if __name__ == "__main__":
    sys.exit(main())
