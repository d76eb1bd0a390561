"""Large auctions, on invented grids or on a MATPOWER case."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from crrlens.arrays import FloatArray, IntArray
from crrlens.auction.matpower import parse_matpower
from crrlens.tables import Case

BIDS = 30_000


def usual_auction(seed: int = 1) -> Case:
    """Three-segment bids between 1,200 of 3,000 buses, around a smooth surface of expected prices."""
    rng, segments = np.random.default_rng(seed), 3
    place, branches = _planar_grid(rng, 3_000, 4_000)
    branches["limit_mw"] = rng.uniform(100, 1500, len(branches)).round()
    source, sink = _pairs(rng, len(place), 1_200, BIDS)
    expected = 800 * np.sin(4 * place[:, 0]) + 1500 * place[:, 1]
    first = expected[sink] - expected[source] + rng.normal(100, 300, BIDS)
    mw, fall = (
        np.pad(rng.uniform(1, top, (BIDS, segments)), [(0, 0), (1, 0)]).cumsum(1) for top in (15, 200)
    )
    return _case(branches, _bus_names(source), _bus_names(sink), mw, first[:, None] - fall)


def hard_auction(network: Path | None = None, bids: int = BIDS, seed: int = 1) -> Case:
    """Flat bids between 1,500 buses of a grid of California's size, most of whose lines are small.

    As on a real grid, the reactances span six orders of magnitude, which is hard on a solver.
    """
    rng = np.random.default_rng(seed)
    if network is None:
        branches = _planar_grid(rng, 9_000, 11_000)[1]
        branches["limit_mw"] = np.ceil(20 + rng.lognormal(4.2, 1.3, len(branches)))
        branches["reactance_pu"] = np.clip(rng.lognormal(-4.8, 2.2, len(branches)), 1e-6, 0.8)
    else:
        branches = parse_matpower(network.read_text(), network.name).branches
    names = np.unique(branches[["from_node", "to_node"]].to_numpy().astype(str))
    source, sink = _pairs(rng, len(names), min(1_500, len(names)), bids)
    mw, price = 0.1 + rng.lognormal(1.5, 1.0, bids), rng.lognormal(5.0, 1.0, bids)
    return _case(branches, names[source], names[sink], np.outer(mw, [0, 1]), np.outer(price, [1, 1]))


def _planar_grid(rng: np.random.Generator, buses: int, branches: int) -> tuple[FloatArray, pd.DataFrame]:
    place = rng.random((buses, 2))
    triangles = Delaunay(place).simplices
    edges = np.unique(np.sort(np.column_stack([triangles.ravel(), np.roll(triangles, 1, 1).ravel()])), axis=0)
    length = np.linalg.norm(place[edges[:, 0]] - place[edges[:, 1]], axis=1)
    tree = minimum_spanning_tree(sparse.coo_array((length, edges.T), shape=(buses, buses)))
    chosen = np.argsort(np.where(np.isin(length, tree.data), -1.0, rng.random(len(edges))))[:branches]
    return place, pd.DataFrame(
        {
            "branch_id": np.char.add("LINE", np.arange(branches).astype(str)),
            "from_node": _bus_names(edges[chosen, 0]),
            "to_node": _bus_names(edges[chosen, 1]),
            "reactance_pu": 0.005 + length[chosen],
        }
    )


def _bus_names(numbers: IntArray) -> np.ndarray:
    return np.char.add("BUS", numbers.astype(str))


def _pairs(rng: np.random.Generator, buses: int, used: int, bids: int) -> tuple[IntArray, IntArray]:
    nodes, start = rng.choice(buses, used, replace=False), rng.integers(used, size=bids)
    return nodes[start], nodes[(start + rng.integers(1, used, bids)) % used]


def _case(
    branches: pd.DataFrame, source: np.ndarray, sink: np.ndarray, mw: FloatArray, price: FloatArray
) -> Case:
    """`mw` and `price` have a row for each bid and a column for each point."""
    bid = np.repeat(np.arange(len(mw)), mw.shape[1])
    bids = pd.DataFrame(
        {
            "bid_id": np.char.add("BID", bid.astype(str)),
            "holder": np.char.add("HOLDER", (bid % 100).astype(str)),
            "source": source[bid],
            "sink": sink[bid],
            "time_of_use": "ON",
            "start_date": pd.Timestamp("2025-01-01"),
            "end_date": pd.Timestamp("2025-01-31"),
            "mw": mw.ravel().round(1),
            "price_usd_per_mw": price.ravel().round(2),
        }
    )
    return Case.from_frames({"branches": branches, "bids": bids})
