"""How quickly a large portfolio gets its offers."""

import sys
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.large_market import Size
from benchmarks.settlement import Verdict, report
from crrlens import desk
from crrlens.settlement import settle
from crrlens.tables import Calendar, Case

PATHS, TARGET_S = 2_000, 5.0
FIRST_DATE, LAST_DATE, MONTH = pd.Timestamp("2023-02-01"), pd.Timestamp("2025-01-31"), "2025-03"


def large_portfolio() -> Case:
    """Two years of prices at every node of the large market, and both times of use on each path."""
    rng, count = np.random.default_rng(14), Size().nodes
    nodes = pd.Index([f"NODE_{number:04}" for number in range(count)])
    stamps = Calendar().hours(FIRST_DATE, LAST_DATE)["interval_start"].array
    prices = {
        "interval_start": stamps.repeat(count),
        "node": pd.Categorical.from_codes(np.tile(np.arange(count, dtype=np.int16), len(stamps)), nodes),
        "mcc_usd_per_mwh": rng.normal(0, 5, len(stamps) * count),
    }
    source, step = np.divmod(rng.choice(count * (count - 1), PATHS, replace=False), count - 1)
    paths = pd.DataFrame({"source": nodes[source], "sink": nodes[(source + step + 1) % count]})
    held = paths.merge(pd.DataFrame({"time_of_use": ["ON", "OFF"]}), how="cross").assign(
        holder="LSE", mw=20.0, origin="allocation", start_date="2025-01-01", end_date="2025-12-31"
    )
    sold = held.iloc[::5].assign(side="sell", origin="auction", mw=5.0)
    return Case.from_frames({"prices": pd.DataFrame(prices, copy=False), "crrs": pd.concat([held, sold])})


def speed() -> Iterator[Verdict]:
    case = large_portfolio()
    start = time.perf_counter()
    sale = desk.offers(settle(case), "LSE", MONTH)
    points = desk.offer_file(sale).table
    seconds = time.perf_counter() - start
    ranged = sale.table["low_usd_per_mw"].notna().sum()
    yield (
        seconds < TARGET_S and ranged == 2 * PATHS,
        f"Offers for {PATHS:,} paths, once loaded: {seconds:.1f} s with settling and the file of {len(points):,} "
        f"points (target {TARGET_S:g} s)",
    )


if __name__ == "__main__":
    sys.exit(min(1, report(speed())))
