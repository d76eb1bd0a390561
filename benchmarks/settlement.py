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
from benchmarks.large_files import DEFAULT_FOLDER, SIZES, LargeFiles
from benchmarks.large_market import YEAR, Size, large_case
from benchmarks.processes import REPEATS, Process, best_of, longest_silence, run_command, run_python
from benchmarks.table import Verdict as Verdict
from benchmarks.table import report as report
from benchmarks.table import row
from crrlens.sample import sample_path
from crrlens.settlement import resettle_sales, settle

_HALF_CENT = 0.005


def best_time(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(REPEATS))


def start(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    command = partial(run_command, "settle", sample_path().parent / "examples" / "pge")
    for package in (crrlens, crrlens_app):
        source = Path(package.__path__[0])
        shutil.copytree(source, scratch / "new" / source.name, ignore=shutil.ignore_patterns("__pycache__"))
    compileall.compile_dir(scratch / "new", quiet=1)

    def first_run(number: int) -> Process:
        """From a new copy with nothing cached but its bytecode, as pip leaves it."""
        install = shutil.copytree(scratch / "new", scratch / f"install-{number}")
        return command(environment={"PYTHONPATH": str(install), "NUMBA_CACHE_DIR": str(install / "numba")})

    rounds = [(run_python("-c", "import duckdb, pandas"), command(), first_run(n)) for n in range(REPEATS)]
    imports, *runs = map(min, zip(*rounds, strict=True))
    works = (
        "`settle` on a tiny case, against importing DuckDB and pandas",
        "The same, first run after installing",
    )
    for work, run in zip(works, runs, strict=True):
        ratio = run.seconds / imports.seconds
        yield row(ratio <= 2, work, f"{ratio:.1f}x as long; {run} against {imports.seconds:.2f} s", "2x")


def compare(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    for rule, target in (("as_filed", 3), ("ex_ante_derate", 6)):
        run = best_of(partial(run_command, "compare", "--months", "2019-07", "--rule", rule))
        work = f"`compare --months 2019-07 --rule {rule}` on the sample"
        yield row(run.seconds <= target, work, str(run), f"{target} s")


def month(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    return _against_baseline(files, scratch, "month", "as_filed", 40)


def half(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    return _against_baseline(files, scratch, "half-month", "as_filed", 20)


def netting(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    return _against_baseline(files, scratch, "month", "portfolio_netting", 40)


def _against_baseline(
    files: LargeFiles, scratch: Path, size: str, rule: str, target: int
) -> Iterator[Verdict]:
    case, output = large_case(YEAR[0], SIZES[size]), scratch / "payments.csv"
    whole = _whole_process(files.loose(size), rule, output)
    with baseline.database_of(case) as database:
        began, began_cpu = time.perf_counter(), time.process_time()
        expected = baseline.payments(database, rule)
        query, query_cpu = time.perf_counter() - began, time.process_time() - began_cpu
    error = (pd.read_csv(output).set_index("crr_id")["payment_usd"] - expected).abs().max(skipna=False)
    ratio, what = query / whole.seconds, f"{'A' if size == 'month' else 'Half a'} large month under `{rule}`"
    yield row(
        ratio >= target and error < _HALF_CENT,
        f"{what}, against the SQL baseline",
        f"{ratio:.0f}x as fast; {whole} against {query:.0f} s ({query_cpu:.0f} s of CPU); equal to ${error:.0e}",
        f"{target}x",
    )
    if size == "month":
        memory = best_time(partial(settle, case, rule))
        measured = f"{query / memory:.0f}x as fast; {memory:.2f} s"
        yield row(query / memory >= 100, f"{what}, `settle()` alone", measured, "100x")


def _whole_process(folder: Path, rule: str, output: Path) -> Process:
    return best_of(partial(run_command, "settle", folder, "--rule", rule, "--format", "csv", output=output))


def reading(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    def read_with_duckdb() -> None:
        with duckdb.connect() as database:
            for number, path in enumerate(files.loose("month").glob("*.parquet")):
                database.read_parquet(str(path)).create(f"file_{number}")

    whole = _whole_process(files.loose("month"), "in_force", scratch / "payments.csv")
    read = best_time(read_with_duckdb)
    ratio, work = whole.seconds / read, "A large month, against DuckDB reading its files"
    yield row(ratio <= 5, work, f"{ratio:.1f}x as long; {whole} against {read:.2f} s", "5x")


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
    is_met = afresh.seconds <= 8 and afresh.peak_gb < 2
    yield row(is_met, "A large year from a saved case", str(afresh), "8 s, 2 GB")
    is_same = outputs[0].read_bytes() == outputs[1].read_bytes()
    yield row(
        (len(before), changed, is_same) == (len(YEAR), 1, True),
        "The same after one day is added",
        f"{changed} of {len(before)} months settled again, in {again}; output "
        f"{'equal to' if is_same else 'unlike'} that of settling afresh; the import took {importing.seconds:.1f} s",
        "1 month",
    )


def growth(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    command = partial(run_command, "settle", "--by", "holder")
    usual = best_of(partial(command, files.saved("month")))
    for what, size in (("CRRs", "tenfold-crrs"), ("constraints", "tenfold-constraints")):
        run = command(files.saved(size))
        slower, larger = run.seconds / usual.seconds, run.peak_gb / usual.peak_gb
        measured = f"{slower:.1f}x the time and {larger:.1f}x the memory; {run}"
        yield row(max(slower, larger) <= 10, f"A large month with ten times the {what}", measured, "10x")


def progress(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    commands = (
        ("settle", files.loose("month")),
        ("import", files.loose("month"), "--into", scratch / "imported"),
        ("metrics", files.saved("month"), "--by", "holder"),
        ("compare", "--months", "2019-07"),
    )
    seconds, name = max((longest_silence(*command), command[0]) for command in commands)
    yield row(seconds <= 2, "Longest silence of a command", f"{seconds:.1f} s, in `{name}`", "2 s")


def resettling(files: LargeFiles, scratch: Path) -> Iterator[Verdict]:
    case = large_case(YEAR[0], Size())
    result = settle(case)
    once = best_time(partial(settle, case))
    again = best_time(partial(resettle_sales, result))
    sellers = result.lots.loc[result.lots["trade_class"] == "sell_allocated", "holder"].nunique()
    work = f"Resettling a large month's sales for {sellers} LSEs, against settling it"
    yield row(again < 5 * once, work, f"{again / once:.1f}x as long; {again:.2f} s", "5x")


_USUAL = (start, compare, month, half, reading, year, growth, progress)
USUAL = tuple(each.__name__ for each in _USUAL)
ROWS = {each.__name__: each for each in (*_USUAL, netting, resettling)}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.settlement", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"Any of {', '.join(ROWS)}. Default: all.")
    parser.add_argument(
        "--data",
        type=Path,
        default=DEFAULT_FOLDER,
        metavar="FOLDER",
        help="Where the generated data is kept.",
    )
    given = parser.parse_args()
    if unknown := set(given.rows) - set(ROWS):
        parser.error(f"There is no row {unknown.pop()!r}. Choose from {', '.join(ROWS)}.")
    with tempfile.TemporaryDirectory(prefix="crrlens-bench-") as scratch:
        files = LargeFiles(given.data)
        return min(
            1, sum(report(ROWS[name](files, Path(scratch))) for name in dict.fromkeys(given.rows or ROWS))
        )


if __name__ == "__main__":
    sys.exit(main())
