"""Rebuilding from public files: the time and memory of a real-size month, and the errors on hard markets."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.hard_markets import REAL_SIZE, HardMarket, Trouble, grid_market, random_market, shaken_sample
from benchmarks.table import report, row
from crrlens.metrics import estimated_deficits, with_estimated_shift_factors
from crrlens.rebuilding import against_truth, public_case, rebuild, write_public_reports
from crrlens.settlement import settle

RULES = ("portfolio_netting", "as_filed")
# The ranges' constants were fitted, and the method mended, on seeds below 500.
SEEDS = range(500, 506)
MOST_ERROR, MOST_SECONDS, MOST_GB = 0.03, 60, 4


def _sample(trouble: Trouble) -> Callable[[int], HardMarket]:
    return lambda seed: shaken_sample(seed, trouble, f"2019-{seed * 5 % 12 + 1:02}")


# In each of these, one large constraint is missing from the shadow prices.
MARKETS: dict[str, Callable[[int], HardMarket]] = {
    "sample, drift": _sample(Trouble(drift=0.3, noise=0.1)),
    "random, drift": lambda seed: random_market(seed, Trouble(drift=0.3, noise=0.2, threshold=0.0)),
    "grid, drift and outages": lambda seed: grid_market(seed, Trouble(twins=0)),
    "grid, noise and cents": lambda seed: grid_market(
        seed, Trouble(twins=0, drift=0.4, noise=0.2, threshold=0.0, decimals=2)
    ),
    "grid, twins": lambda seed: grid_market(seed, Trouble()),
}
# No public report tells these markets' truth. They test the ranges, and that the other constraints are unharmed.
UNKNOWABLE: dict[str, Callable[[int], HardMarket]] = {
    "grid, unrelated twins": lambda seed: grid_market(seed, Trouble(unrelated_twins=True)),
    "sample, in no report": _sample(Trouble(drift=0.3, noise=0.1, unpublished="both")),
    "grid, in no report": lambda seed: grid_market(seed, Trouble(twins=0, unpublished="both")),
}


def score(market: HardMarket) -> list[dict[str, object]]:
    """From OASIS's layouts alone. `named_error` leaves out the deficit of a constraint that no report names."""
    public = public_case(market.public)
    rebuilt, rows = rebuild(public), []
    is_named = market.unpublished in set(
        rebuilt.table("rebuild_fit").set_index(["constraint_id", "contingency"]).index
    )
    for rule in RULES:
        truth = settle(market.truth, rule)
        table = against_truth(settle(rebuilt, rule), truth).set_index("holder")
        true, segments = table["true_deficit_usd"], truth.segments
        hidden = (segments[["constraint_id", "contingency"]] == list(market.unpublished)).all(axis=1) & (
            not is_named
        )
        named = segments[~hidden].groupby("holder")["deficit_usd"].sum()
        plain = np.nan
        if rule == "portfolio_netting":
            simple = estimated_deficits(settle(with_estimated_shift_factors(public))).set_index("holder")
            plain = (simple["estimated_deficit_usd"] - true).abs().sum() / true.sum()
        rows.append(
            {
                "rule": rule,
                "error": table["deficit_error_usd"].abs().sum() / true.sum(),
                "named_error": (table["deficit_usd"] - named).abs().sum() / named.sum(),
                "plain_error": plain,
                "in_range": table.loc[table["deficit_high_usd"] + true >= 1, "in_range"].mean(),
                "width": (table["deficit_high_usd"] - table["deficit_low_usd"]).sum() / true.sum(),
            }
        )
    return rows


def accuracy() -> pd.DataFrame:
    """Errors are the sum of the holders' absolute errors, over the true total deficit."""
    rows = []
    for name, make in (MARKETS | UNKNOWABLE).items():
        for seed in SEEDS:
            rows += [row | {"market": name} for row in score(make(seed))]
            print(f"{name}, seed {seed}: {rows[-2]['error']:.2%} and {rows[-1]['error']:.2%}", flush=True)
    return (
        pd.DataFrame(rows)
        .groupby(["market", "rule"], sort=False)
        .agg(
            median_error=("error", "median"),
            worst_error=("error", "max"),
            within_3=("error", lambda errors: (errors <= 0.03).mean()),
            worst_named=("named_error", "max"),
            median_plain=("plain_error", "median"),
            in_range=("in_range", "mean"),
            median_width=("width", "median"),
        )
    )


def write_real_size(folder: str) -> None:
    market = grid_market(100, Trouble(twins=0, threshold=0.0), REAL_SIZE)
    write_public_reports(market.public, Path(folder, "public"))
    settle(market.truth, "portfolio_netting").by("holder").to_parquet(Path(folder, "truth.parquet"))
    print(
        f"{market.truth.tables['constraints'].rows:,} binding constraint-hours, all with a factor at every node"
    )


def real_size() -> bool:
    """`crrlens rebuild` from CSV files to a saved case and the holders' ranges. True if it meets the targets.

    The files are written by another process, since a child's peak memory counts that of its parent.
    """
    with tempfile.TemporaryDirectory(prefix="crrlens-") as folder:
        write = f"from benchmarks.rebuild import write_real_size; write_real_size({folder!r})"
        subprocess.run([sys.executable, "-c", write], check=True)
        command = [
            sys.executable,
            "-m",
            "crrlens_app",
            "rebuild",
            "public",
            "--into",
            "case",
            "--format",
            "csv",
        ]
        start = time.perf_counter()
        with Path(folder, "holders.csv").open("w") as output:
            process = subprocess.Popen(command, cwd=folder, stdout=output)
            _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if process.returncode:
            raise SystemExit("crrlens rebuild failed.")
        ours = pd.read_csv(Path(folder, "holders.csv"), index_col="holder")
        true = pd.read_parquet(Path(folder, "truth.parquet")).set_index("holder")["deficit_usd"][ours.index]
        size_mb = sum(file.stat().st_size for file in Path(folder, "case").rglob("*.parquet")) / 1e6
    print(
        f"{size_mb:.0f} MB saved; error {(ours['deficit_usd'] - true).abs().sum() / true.sum():.2%}; "
        f"{true.between(ours['deficit_low_usd'], ours['deficit_high_usd']).mean():.0%} in range"
    )
    size = f"{REAL_SIZE.nodes:,} nodes, {REAL_SIZE.constraints} constraints and {REAL_SIZE.crrs:,} CRRs"
    gigabytes = usage.ru_maxrss / 1e6
    verdict = row(
        seconds < MOST_SECONDS and gigabytes < MOST_GB,
        f"`rebuild` of a month of {size}",
        f"{seconds:.0f} s, {gigabytes:.1f} GB",
        f"{MOST_SECONDS} s, {MOST_GB} GB",
    )
    return not report([verdict])


def main() -> None:
    """`size` or `accuracy` on the command line runs only that part."""
    parts = {"size", "accuracy"} & set(sys.argv[1:]) or {"size", "accuracy"}
    met = real_size() if "size" in parts else True
    if "accuracy" in parts:
        table = accuracy()
        print(table.to_string(float_format="{:.2%}".format, na_rep=""))
        met &= bool((table.loc[list(MARKETS), "median_error"] <= MOST_ERROR).all())
    if not met:
        sys.exit("A target was missed.")


if __name__ == "__main__":
    main()
