"""Every screen on every month of a year at full market size, once it is settled."""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.large_market import YEAR, Size, participants, write_months
from benchmarks.processes import run_command
from benchmarks.settlement import Verdict, report
from crrlens import load, settle
from crrlens.metrics import Selection
from crrlens.monitoring import run_screens
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates

TARGET_S = 10
# This market's money is spread so evenly that at the usual floor no month would be looked at hour by hour.
LEAST_USD = 25_000
OUTAGES, VIRTUAL_TRADERS, AWARDS_AN_HOUR = 1_000, 20, 100


def monitored_tables(case: Case, size: Size) -> dict[str, pd.DataFrame]:
    """What the screens need beyond a settlement: outages, the auctions' limits and virtual awards."""
    rng, hours = np.random.default_rng(0), case.calendar.hours(*case.covered_dates or ())["interval_start"]
    lines = case.table("constraints")["constraint_id"].unique()
    start = hours.sample(OUTAGES, random_state=rng).reset_index(drop=True)
    outages = {
        "constraint_id": rng.choice(lines, OUTAGES),
        "outage_start": start,
        "outage_end": start + pd.to_timedelta(rng.integers(4, 500, OUTAGES), unit="h"),
        "submitted_at": start - pd.to_timedelta(rng.integers(0, 120, OUTAGES), unit="D"),
        "planned": True,
        "voltage_kv": 230,
    }
    limits = [
        (line, "monthly", period, *month_dates(month), float(rng.random() < 0.3))
        for month in YEAR
        for period in ("ON", "OFF")
        for line in lines
    ]
    columns = ["constraint_id", "term", "time_of_use", "start_date", "end_date", "shadow_price_usd_per_mw"]
    count = len(hours) * AWARDS_AN_HOUR
    awards = {
        "interval_start": hours.array.repeat(AWARDS_AN_HOUR),
        "holder": participants(size)["holder"].array[size.lses + rng.integers(VIRTUAL_TRADERS, size=count)],
        "node": pd.Index(case.table("crrs")["source"].unique())[rng.integers(size.nodes, size=count)],
        "virtual_supply_mw": rng.normal(0, 30, count),
    }
    return {
        "outages": pd.DataFrame(outages),
        "auction_constraints": pd.DataFrame(limits, columns=columns),
        "virtual_awards": pd.DataFrame(awards).drop_duplicates(["interval_start", "holder", "node"]),
    }


def screens(folder: Path) -> Iterator[Verdict]:
    size = Size()
    if not (folder / "case").exists():
        write_months(folder / "files", YEAR, size)
        run_command("import", folder / "files", "--into", folder / "case")
    case = load(folder / "case")
    result = settle(case.with_tables(**monitored_tables(case, size)))
    for name, selection in (("all twelve months", Selection()), ("one month again", Selection(YEAR[-1]))):
        start = time.perf_counter()
        found = run_screens(result, selection, least_usd=LEAST_USD)
        wall = time.perf_counter() - start
        ran = found.screens["leads"].count()
        yield (
            wall < TARGET_S and ran == len(found.screens),
            f"Screens on a large year once settled, {name}: {wall:.1f} s for {ran} screens and "
            f"{len(found.leads):,} leads (target {TARGET_S} s)",
        )


def main() -> int:
    """A folder may be given, to keep the generated year in."""
    with tempfile.TemporaryDirectory(prefix="crrlens-bench-") as scratch:
        return min(1, report(screens(Path(sys.argv[1] if sys.argv[1:] else scratch))))


if __name__ == "__main__":
    sys.exit(main())
