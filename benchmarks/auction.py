"""Clears 30,000 three-segment bids on 3,000 buses, and gives the same program to Clarabel.

Each figure comes from a process of its own, so that peak memory is that run's alone. Our time is the whole of
`run_market`, from tables to checked awards; Clarabel's is only its set-up and solve.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from crrlens.arrays import FloatArray
from crrlens.auction import AuctionRules, Design, Release, run_market
from crrlens.auction.clearing import Room, first_program
from crrlens.auction.curves import bid_curves
from crrlens.auction.grid import Grid
from crrlens.auction.network import Network
from crrlens.auction.order_book import OrderBook
from crrlens.tables import Case

BIDS, SEGMENTS, BID_NODES, BUSES, BRANCHES = 30_000, 3, 1_200, 3_000, 4_000
LEAST_SPEED_UP, MOST_GB = 2.0, 2.0


class Run(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_gb: float
    value_usd: float
    remark: str


def large_auction(seed: int = 1) -> Case:
    """A planar grid, and bids between random nodes around a smooth surface of expected prices."""
    rng = np.random.default_rng(seed)
    place, names = rng.random((BUSES, 2)), np.char.add("BUS", np.arange(BUSES).astype(str))
    triangles = Delaunay(place).simplices
    edges = np.unique(np.sort(np.column_stack([triangles.ravel(), np.roll(triangles, 1, 1).ravel()])), axis=0)
    length = np.linalg.norm(place[edges[:, 0]] - place[edges[:, 1]], axis=1)
    tree = minimum_spanning_tree(sparse.coo_array((length, edges.T), shape=(BUSES, BUSES)))
    in_tree = np.isin(length, tree.data)
    chosen = np.argsort(np.where(in_tree, -1.0, rng.random(len(edges))))[:BRANCHES]
    branches = pd.DataFrame(
        {
            "branch_id": np.char.add("LINE", np.arange(BRANCHES).astype(str)),
            "from_node": names[edges[chosen, 0]],
            "to_node": names[edges[chosen, 1]],
            "reactance_pu": 0.005 + length[chosen],
            "limit_mw": rng.uniform(100, 1500, BRANCHES).round(),
        }
    )
    nodes = rng.choice(BUSES, BID_NODES, replace=False)
    start = rng.integers(BID_NODES, size=BIDS)
    source, sink = nodes[start], nodes[(start + rng.integers(1, BID_NODES, BIDS)) % BID_NODES]
    expected = 800 * np.sin(4 * place[:, 0]) + 1500 * place[:, 1]
    first = expected[sink] - expected[source] + rng.normal(100, 300, BIDS)
    steps = [np.pad(rng.uniform(1, top, (BIDS, SEGMENTS)), [(0, 0), (1, 0)]).cumsum(1) for top in (15, 200)]
    bid = np.repeat(np.arange(BIDS), SEGMENTS + 1)
    bids = pd.DataFrame(
        {
            "bid_id": np.char.add("BID", bid.astype(str)),
            "holder": np.char.add("HOLDER", (bid % 100).astype(str)),
            "source": names[source[bid]],
            "sink": names[sink[bid]],
            "time_of_use": "ON",
            "start_date": pd.Timestamp("2025-01-01"),
            "end_date": pd.Timestamp("2025-01-31"),
            "mw": steps[0].ravel().round(1),
            "price_usd_per_mw": (first[:, None] - steps[1]).ravel().round(2),
        }
    )
    return Case.from_frames({"branches": branches, "bids": bids})


def with_crrlens(design: Design) -> Run:
    case, started = large_auction(), _clocks()
    awards = run_market(case, AuctionRules(design)).awards
    wall_s, cpu_s = _clocks() - started
    curves = bid_curves(case.table("bids"))[1]
    taken = curves.capped(curves.order, awards["cleared_mw"].to_numpy())
    value = float(taken.mw @ (taken.first + taken.last) / 2)
    return Run(wall_s, cpu_s, _peak_gb(), value, f"{awards['cleared_mw'].sum():,.0f} MW cleared, checked")


def with_clarabel(design: Design) -> Run:
    import clarabel

    case = large_auction()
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


def main() -> int:
    print(f"Auction: {BIDS:,} bids of {SEGMENTS} segments, {BUSES:,} buses, {BRANCHES:,} branches")
    runs = {}
    for design in (Design.PHYSICAL, Design.FINANCIAL):
        for name, work in (("CRR Lens", with_crrlens), ("Clarabel", with_clarabel)):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                run = runs[design, name] = pool.submit(work, design).result()
            print(
                f"  {design:10} {name}: {run.wall_s:5.1f} s ({run.cpu_s:.1f} s of CPU), {run.peak_gb:.2f} GB, "
                f"bid value ${run.value_usd:,.0f}, {run.remark}",
                flush=True,
            )
    ours, theirs = runs[Design.PHYSICAL, "CRR Lens"], runs[Design.PHYSICAL, "Clarabel"]
    speed_up, gap = theirs.wall_s / ours.wall_s, abs(ours.value_usd / theirs.value_usd - 1)
    targets = {
        f"{speed_up:.1f} times as fast as Clarabel (target {LEAST_SPEED_UP:g})": speed_up >= LEAST_SPEED_UP,
        f"peak memory {ours.peak_gb:.2f} GB (target under {MOST_GB:g})": ours.peak_gb < MOST_GB,
        f"bid values differ by {gap:.0e} of the total (target under 1e-04)": gap < 1e-4,
    }
    for text, met in targets.items():
        print(f"{'PASS' if met else 'FAIL'}  physical: {text}")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
