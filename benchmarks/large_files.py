"""The large market's files and saved cases, each made when it is first asked for."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from benchmarks.large_market import YEAR, Size, large_case, write_months
from benchmarks.processes import run_command
from crrlens.readers.store import save_case
from crrlens.tables.calendar import PACIFIC

DEFAULT_FOLDER = Path(__file__).parents[1] / "build" / "benchmark-data"
SIZES = {
    "month": Size(),
    "half-month": replace(Size(), hours_binding=Size().hours_binding // 2),
    "tenfold-crrs": replace(Size(), crrs=10 * Size().crrs),
    "tenfold-constraints": replace(Size(), constraints=10 * Size().constraints),
}
_LAST_DAY = pd.Timestamp(f"{YEAR[-1]}-31", tz=PACIFIC)


@dataclass(frozen=True)
class LargeFiles:
    folder: Path

    def loose(self, size: str) -> Path:
        """A month of one of the `SIZES`, as plain Parquet files."""
        return self._made(size, lambda path: write_months(path, YEAR[:1], SIZES[size]))

    def saved(self, size: str) -> Path:
        return self._made(f"{size}-saved", lambda path: save_case(large_case(YEAR[0], SIZES[size]), path))

    def year_and_last_day(self) -> tuple[Path, Path]:
        """A saved case of the year without its last day, and that day as plain Parquet files."""
        folder = self._made("year-and-day", _write_year)
        return folder / "case", folder / "day"

    def _made(self, name: str, make: Callable[[Path], object]) -> Path:
        path, unfinished = self.folder / name, self.folder / f"{name}.unfinished"
        if not path.exists():
            print(f"      (making {name})", flush=True)
            shutil.rmtree(unfinished, ignore_errors=True)
            make(unfinished)
            unfinished.rename(path)
        return path


def _write_year(folder: Path) -> None:
    write_months(folder / "files", YEAR, Size())
    (folder / "day").mkdir()
    for name in ("constraints", "shift_factors"):
        path = folder / "files" / f"{name}_{YEAR[-1]}.parquet"
        table = pd.read_parquet(path)
        is_late = table["interval_start"] >= _LAST_DAY
        table[~is_late].to_parquet(path, index=False)
        table[is_late].to_parquet(folder / "day" / f"{name}_last_day.parquet", index=False)
    run_command("import", folder / "files", "--into", folder / "case")
    shutil.rmtree(folder / "files")
