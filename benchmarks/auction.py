"""Clears large auctions, and gives the same programs to Clarabel.

Each figure comes from a process of its own, so that peak memory is that run's alone. Our time is the whole of
`run_market`, from tables to checked awards; Clarabel's is only its set-up and solve. `AUCTION_NETWORK` may name a
MATPOWER file to stand in for the hard auction's invented grid.
"""

import os
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.auction_cases import BIDS, hard_auction, usual_auction
from benchmarks.table import report, row
from crrlens.arrays import FloatArray
from crrlens.auction import AuctionRules, Design, Release, run_market
from crrlens.auction.clearing import Room, first_program
from crrlens.auction.curves import bid_curves
from crrlens.auction.grid import Grid
from crrlens.auction.network import Network
from crrlens.auction.order_book import OrderBook
from crrlens.tables import Case

LEAST_SPEED_UP, MOST_GB, MOST_HARD_S, LEAST_AGAIN = 10.0, 2.0, 19.0, 3.0

MakeCase = Callable[[], Case]


class Run(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_gb: float
    value_usd: float
    remark: str


def with_crrlens(make: MakeCase, design: Design = Design.PHYSICAL) -> Run:
    return _cleared(make(), design)


def again(make: MakeCase) -> Run:
    """After a first clearing, with every 300th bid dearer by $50."""
    case = make()
    run_market(case)
    bids = case.table("bids")
    raised = 50.0 * (bids["bid_id"].factorize()[0] % 300 == 0)
    return _cleared(case.with_tables(bids=bids.assign(price_usd_per_mw=bids["price_usd_per_mw"] + raised)))


def _cleared(case: Case, design: Design = Design.PHYSICAL) -> Run:
    started = _clocks()
    market = run_market(case, AuctionRules(design))
    wall_s, cpu_s = _clocks() - started
    curves = bid_curves(case.table("bids"))[1]
    taken = curves.capped(curves.order, market.awards["cleared_mw"].to_numpy())
    value = float(taken.mw @ (taken.first + taken.last) / 2)
    binding = (market.case.table("auction_constraints")["shadow_price_usd_per_mw"] > 0).sum()
    return Run(wall_s, cpu_s, _peak_gb(), value, f"{binding:,} limits bind")


def with_clarabel(make: MakeCase, design: Design = Design.PHYSICAL) -> Run:
    import clarabel

    case = make()
    network = Network.from_case(case)
    grid, book = Grid.of(network), OrderBook(case, network, counterparties=False)
    room = Room(grid, grid.limit_mw * Release().monthly) if design is Design.PHYSICAL else None
    program, unit_usd = first_program(book.paths, book.curves, room)
    equal, unit = program.equalities, sparse.eye_array(len(program.cost), format="csr")
    sides = [
        (program.rows[~equal], program.row_highest[~equal]),
        (-program.rows[~equal], -program.row_lowest[~equal]),
        (unit, program.highest),
        (-unit, -program.lowest),
    ]
    blocks = [(program.rows[equal], program.row_highest[equal])]
    blocks += [(rows[np.isfinite(bound)], bound[np.isfinite(bound)]) for rows, bound in sides]
    matrix = sparse.csc_matrix(sparse.vstack([rows for rows, _ in blocks]))
    bounds = np.concatenate([bound for _, bound in blocks])
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(len(bounds) - int(equal.sum()))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    curvature, started = sparse.csc_matrix(sparse.diags_array(program.curvature)), _clocks()
    solution = clarabel.DefaultSolver(curvature, program.cost, matrix, bounds, cones, settings).solve()
    wall_s, cpu_s = _clocks() - started
    return Run(wall_s, cpu_s, _peak_gb(), -solution.obj_val * unit_usd, f"status {solution.status}")


def _clocks() -> FloatArray:
    return np.array([time.perf_counter(), time.process_time()])


def _peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def _measured(name: str, work: Callable[[], Run]) -> Run:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        run = pool.submit(work).result()
    print(
        f"  {name:28}{run.wall_s:6.1f} s ({run.cpu_s:.1f} s of CPU), {run.peak_gb:.2f} GB, "
        f"bid value ${run.value_usd:,.0f}, {run.remark}",
        flush=True,
    )
    return run


def main() -> int:
    print(f"Auctions of {BIDS:,} bids")
    hard = partial(hard_auction, Path(file) if (file := os.environ.get("AUCTION_NETWORK")) else None)
    ours = _measured("physical", partial(with_crrlens, usual_auction))
    theirs = _measured("physical, Clarabel", partial(with_clarabel, usual_auction))
    _measured("financial", partial(with_crrlens, usual_auction, Design.FINANCIAL))
    _measured("financial, Clarabel", partial(with_clarabel, usual_auction, Design.FINANCIAL))
    first = _measured("hard", partial(with_crrlens, hard))
    second = _measured("hard, again after a change", partial(again, hard))
    tenfold = _measured("hard, ten times the bids", partial(with_crrlens, partial(hard, 10 * BIDS)))
    speed_up, gap = theirs.wall_s / ours.wall_s, abs(ours.value_usd / theirs.value_usd - 1)
    quicker, growth = (
        first.wall_s / second.wall_s,
        max(tenfold.wall_s / first.wall_s, tenfold.peak_gb / first.peak_gb),
    )
    rows = [
        row(
            speed_up >= LEAST_SPEED_UP and gap < 1e-4,
            f"An auction of {BIDS:,} bids, against Clarabel",
            f"{speed_up:.1f}x as fast; {ours.wall_s:.1f} s against {theirs.wall_s:.1f} s; bid values differ by "
            f"{gap:.0e} of the total",
            f"{LEAST_SPEED_UP:g}x",
        ),
        row(
            first.wall_s <= MOST_HARD_S and first.peak_gb < MOST_GB,
            "The hard auction",
            f"{first.wall_s:.1f} s, {first.peak_gb:.2f} GB",
            f"{MOST_HARD_S:g} s, {MOST_GB:g} GB",
        ),
        row(
            quicker >= LEAST_AGAIN,
            "The same after a small change",
            f"{quicker:.1f}x as fast as the first",
            f"{LEAST_AGAIN:g}x",
        ),
        row(growth <= 10, "The same with ten times the bids", f"{growth:.1f}x the time or memory", "10x"),
    ]
    return min(1, report(rows))


if __name__ == "__main__":
    sys.exit(main())
