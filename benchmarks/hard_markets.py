"""Invented months that are hard to rebuild, with their truth. They share no code with the estimator.

`grid_market` takes its shift factors from a DC network. `shaken_sample` disturbs a month of the sample.
`random_market` has no structure for an estimator to lean on.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay

import crrlens
from crrlens.arrays import FloatArray, IntArray
from crrlens.settlement import UNATTRIBUTED, settle
from crrlens.tables import Calendar, Case, Settings
from crrlens.tables.calendar import month_dates

KEY = ["constraint_id", "contingency"]
HOURLY_KEY = ["interval_start", *KEY]


@dataclass(frozen=True)
class Trouble:
    """What makes a market hard.

    `drift` is how far each factor moves over the month, and `noise` from hour to hour, as shares of its size.
    `twins` pairs of busy constraints bind together, with shadow prices in a fixed ratio: one line under two
    contingencies or, if `unrelated_twins`, any two lines. One of the eight largest constraints is `unpublished`
    in some reports. Prices are rounded to `decimals`, and factors below `threshold` are 0.
    """

    drift: float = 0.2
    noise: float = 0.0
    outages: int = 6
    twins: int = 1
    unrelated_twins: bool = False
    unpublished: Literal["nothing", "shadow price", "offset", "both"] = "shadow price"
    decimals: int = 5
    threshold: float = 0.02


@dataclass(frozen=True)
class GridSize:
    nodes: int = 150
    constraints: int = 40
    crrs: int = 3_000
    holders: int = 30
    days: int = 31


REAL_SIZE = GridSize(nodes=1_500, constraints=300, crrs=60_000, holders=100)


@dataclass(frozen=True, eq=False)
class HardMarket:
    """`truth` has shift factors and flows. `public` has only what OASIS would publish."""

    truth: Case
    public: Case
    unpublished: tuple[str, str]


def grid_market(
    seed: int, trouble: Trouble, size: GridSize | None = None, month: str = "2025-01"
) -> HardMarket:
    """As in CAISO's April 2025, a few constraints bind on most days and a fifth bind for an hour or two."""
    rng, size = np.random.default_rng(seed), size or GridSize()
    first = month_dates(month)[0]
    hours = Calendar().hours(first, min(first + pd.Timedelta(days=size.days - 1), month_dates(month)[1]))
    shadow, twins = _shadow_prices(rng, len(hours), size.constraints, trouble.twins)
    hour, number = np.nonzero(shadow.T)[::-1]
    place, kin = rng.random((size.nodes - 3, 2)), twins[:0] if trouble.unrelated_twins else twins
    factors = _grid_factors(rng, place, hour, number, trouble.outages, kin)
    nodes = pd.Index([*(f"NODE_{each:04}" for each in range(len(place))), "DLAP_N", "DLAP_C", "DLAP_S"])
    crrs = _crrs(rng, nodes, place, hours, size)
    # Most constraints are congested in the direction of the CRRs' flow.
    direction = np.sign(np.bincount(number, factors @ _injections_mw(crrs, nodes))) * rng.choice(
        [1, -1], size.constraints, p=[0.9, 0.1]
    )
    direction[kin[:, 1]] = direction[kin[:, 0]]
    factors *= direction[number, None]
    rows = _binding(hours, hour, number, shadow[hour, number])
    return _market(rng, crrs, hours, nodes, rows, _disturbed(rng, factors, hour, number, trouble), trouble)


def shaken_sample(seed: int, trouble: Trouble, month: str) -> HardMarket:
    """The sample's CRRs, shadow prices, flows and outages, with drift, noise and a constraint left out."""
    rng, sample = np.random.default_rng(seed), crrlens.load()
    hours, rows = Calendar().hours(*month_dates(month)), sample.table("constraints", month)
    given = sample.table("shift_factors", month).astype(dict.fromkeys([*KEY, "node"], "str"))
    nodes = pd.Index(sorted(sample.table("prices", month)["node"].unique()))
    dated, usual = (
        given[given["interval_start"].isna() == blank]
        .pivot(index=key, columns="node", values="shift_factor")
        .reindex(columns=nodes)
        .fillna(0.0)
        .reindex(pd.MultiIndex.from_frame(rows[key]))
        .to_numpy()
        for blank, key in ((False, HOURLY_KEY), (True, KEY))
    )
    factors = np.nan_to_num(np.where(np.isnan(dated), usual, dated))
    hour = pd.Index(hours["interval_start"]).get_indexer(rows["interval_start"])
    factors = _disturbed(rng, factors, hour, rows.groupby(KEY).ngroup().to_numpy(), trouble)
    return _market(rng, sample.table("crrs"), hours, nodes, rows, factors, trouble)


def random_market(
    seed: int, trouble: Trouble, size: GridSize | None = None, month: str = "2025-01"
) -> HardMarket:
    """No grid: each constraint binds in random hours, with random factors at a third of the nodes."""
    rng, size = np.random.default_rng(seed), size or GridSize()
    hours = Calendar().hours(*month_dates(month))
    number, hour = np.nonzero(
        rng.random((size.constraints, len(hours))) < rng.uniform(0.02, 0.25, (size.constraints, 1))
    )
    nodes = pd.Index([f"NODE_{each:04}" for each in range(size.nodes)])
    crrs = _crrs(rng, nodes, rng.random((size.nodes - 3, 2)), hours, size)
    usual = rng.normal(0, 0.15, (size.constraints, size.nodes)) * (
        rng.random((size.constraints, size.nodes)) < 1 / 3
    )
    usual *= np.sign(usual @ _injections_mw(crrs, nodes))[:, None]
    rows = _binding(hours, hour, number, rng.lognormal(2, 1, len(hour)).round(5))
    return _market(
        rng, crrs, hours, nodes, rows, _disturbed(rng, usual[number], hour, number, trouble), trouble
    )


def _injections_mw(crrs: pd.DataFrame, nodes: pd.Index) -> FloatArray:
    source, sink = (
        np.bincount(nodes.get_indexer(crrs[end]), crrs["mw"], len(nodes)) for end in ("source", "sink")
    )
    return np.asarray(source - sink, np.float64)


def _binding(hours: pd.DataFrame, hour: IntArray, number: IntArray, price: FloatArray) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "interval_start": hours["interval_start"].array[hour],
            "constraint_id": [f"LINE_{each:03}" for each in number],
            "contingency": "Base Case",
            "shadow_price_usd_per_mwh": price,
        }
    )


def _shadow_prices(rng: Generator, hours: int, constraints: int, twins: int) -> tuple[FloatArray, IntArray]:
    """Hour x constraint, and the pairs of twins. Each binds at its own time of day, in its own part of the month."""
    time = np.arange(hours)[:, None]
    count = np.clip(np.exp(rng.normal(np.log(hours / 45), 1.7, constraints)).round(), 1, 0.85 * hours)
    count[:3], count[3 : 3 + constraints // 8] = rng.uniform(0.3, 0.8, 3) * hours, rng.integers(1, 3)
    stress = np.cos(2 * np.pi * (time - rng.choice([12, 13, 19, 3], constraints)) / 24)
    stress += np.cos(2 * np.pi * (time / hours - rng.random(constraints))) * rng.uniform(0, 1.5, constraints)
    stress += np.repeat(rng.normal(0, 0.5, (hours // 24 + 1, constraints)), 24, axis=0)[:hours]
    stress += rng.normal(0, 0.2, stress.shape)
    level = -np.sort(-stress, axis=0)[count.astype(int), np.arange(constraints)]
    price = (np.maximum(stress - level, 0) ** 0.6) * rng.lognormal(3, 0.8, constraints)
    price *= rng.lognormal(0, 0.3, price.shape)
    busy = rng.permutation(np.argsort(-count)[: max(10, 2 * twins)])
    pairs = busy[: 2 * twins].reshape(-1, 2)
    for leader, follower in pairs:
        price[:, follower] = price[:, leader] * rng.uniform(0.2, 0.8)
    price[0, ~(price >= 1e-5).any(axis=0)] = 1.0
    return price.round(5), pairs


def _grid_factors(
    rng: Generator, place: FloatArray, hour: IntArray, number: IntArray, outages: int, kin: IntArray
) -> FloatArray:
    """Constraint-hour x node, against load. Outages take out a neighbour of a watched line for some days."""
    triangles = Delaunay(place).simplices
    ends = np.unique(np.sort(np.vstack([triangles[:, pair] for pair in ([0, 1], [1, 2], [0, 2])])), axis=0)
    length = np.linalg.norm(place[ends[:, 0]] - place[ends[:, 1]], axis=1)
    susceptance = rng.lognormal(0, 1.3, len(ends)) / (length + length.mean())
    count, span = number.max() + 1, hour.max() + 1
    watched = rng.choice(len(ends), count, replace=False, p=susceptance / susceptance.sum())
    out = np.zeros((span, len(ends)), bool)
    for line in watched[rng.choice(number, outages)]:
        near = np.flatnonzero(np.isin(ends, ends[line]).any(axis=1) & ~np.isin(np.arange(len(ends)), watched))
        start = rng.integers(span)
        out[start : start + rng.integers(8, 240), near[np.argsort(-susceptance[near])[:1]]] = True
    incidence = sparse.csr_array(
        (np.tile([1.0, -1.0], len(ends)), (np.repeat(np.arange(len(ends)), 2), ends.ravel()))
    )[:, 1:]
    states, state_of_hour = np.unique(out, axis=0, return_inverse=True)
    factors = np.zeros((len(hour), len(place)))
    for index, state in enumerate(states):
        flow = sparse.diags_array(np.where(state, 1e-6, 1.0) * susceptance) @ incidence
        network = splu((incidence.T @ flow).tocsc())
        solved = network.solve(flow[watched].toarray().T).T
        # Under its contingency, a twin's line also carries a third of a neighbour's flow.
        for leader, follower in kin:
            near = np.flatnonzero(np.isin(ends, ends[watched[leader]]).sum(axis=1) == 1)[:1]
            solved[follower] = solved[leader] + network.solve(flow[near].toarray()[0]) / 3
        rows = state_of_hour[hour] == index
        factors[rows, 1:] = solved[number[rows]]

    # Load moves between buses through the day, and with it the reference and each DLAP's factors.
    zone = np.minimum(place[:, 1] * 3, 2).astype(int)
    swing = 1 + 0.2 * np.sin(2 * np.pi * (np.arange(24)[:, None] / 24 + rng.random(len(place))))
    load = (rng.exponential(1, len(place)) * swing)[hour % 24]
    means = [
        np.average(factors[:, own], axis=1, weights=load[:, own]) for own in zone == np.arange(3)[:, None]
    ]
    reference = np.average(factors, axis=1, weights=load)
    return np.asarray(np.column_stack([factors, *means]) - reference[:, None], np.float64)


def _disturbed(
    rng: Generator, factors: FloatArray, hour: IntArray, number: IntArray, trouble: Trouble
) -> FloatArray:
    """A constraint's factors drift together, or each on its own line, wave or random walk."""
    nodes, time = factors.shape[1], np.arange(hour.max() + 1)[:, None] / (hour.max() + 1)
    for each in np.unique(number):
        paths = [
            np.sin(2 * np.pi * (time * rng.uniform(0.5, 2) + rng.random())),
            (2 * time - 1) * rng.normal(0, 1, nodes),
            np.sin(2 * np.pi * (time * rng.uniform(0.5, 2) + rng.random(nodes))),
            np.cumsum(rng.normal(0, 1, (len(time), nodes)), axis=0) / np.sqrt(len(time)),
        ]
        rows = np.flatnonzero(number == each)
        noise = trouble.noise * rng.uniform(-1, 1, (len(rows), nodes))
        factors[rows] *= 1 + trouble.drift * paths[rng.integers(len(paths))][hour[rows]] + noise
    return np.where(np.abs(factors) < trouble.threshold, 0.0, factors)


def _crrs(
    rng: Generator, nodes: pd.Index, place: FloatArray, hours: pd.DataFrame, size: GridSize
) -> pd.DataFrame:
    """A third of the holders serve load and sink at a DLAP. Each holder has a part of the grid that it favours."""
    appetite = rng.lognormal(0, 1, size.holders)
    holder = rng.choice(size.holders, size.crrs, p=appetite / appetite.sum())
    home = rng.random((size.holders, 2))
    nearest = np.argsort(np.linalg.norm(home[:, None] - place, axis=2), axis=1)
    source = nearest[holder, (len(place) * rng.random(size.crrs) ** 3).astype(int)]
    serves_load = holder % 3 == 0
    elsewhere = (source + rng.integers(1, len(nodes), size.crrs)) % len(nodes)
    first, last = hours["date"].iloc[[0, -1]]
    days = (last - first).days + 1
    return pd.DataFrame(
        {
            "holder": [f"HOLDER_{each:03}" for each in holder],
            "source": nodes[source],
            "sink": nodes[np.where(serves_load, len(place) + holder // 3 % 3, elsewhere)],
            "mw": (0.1 + rng.exponential(np.where(serves_load, 12, 5))).round(3),
            "time_of_use": rng.choice(["ON", "OFF"], size.crrs),
            "start_date": first
            + pd.to_timedelta(rng.integers(days, size=size.crrs) * (rng.random(size.crrs) < 0.01), "D"),
            "end_date": last,
            "hedge_type": np.where(rng.random(size.crrs) < 0.003, "option", "obligation"),
            "origin": np.where(serves_load, "allocation", "auction"),
            "term": "monthly",
        }
    )


def _market(
    rng: Generator,
    crrs: pd.DataFrame,
    hours: pd.DataFrame,
    nodes: pd.Index,
    rows: pd.DataFrame,
    factors: FloatArray,
    trouble: Trouble,
) -> HardMarket:
    """`rows` are the binding constraint-hours. Without flows, they get some that scatter around the CRRs' own."""
    stamps, price = hours["interval_start"].array, rows["shadow_price_usd_per_mwh"].to_numpy()
    hour = pd.Index(stamps).get_indexer(rows["interval_start"])
    mcc = -(sparse.csr_array((price, (hour, np.arange(len(rows)))), (len(stamps), len(rows))) @ factors)
    row, node = np.nonzero(factors)
    names = rows[HOURLY_KEY].astype(dict.fromkeys(KEY, "category")).take(row)
    prices = pd.DataFrame(
        {
            "interval_start": stamps.repeat(len(nodes)),
            "node": pd.Categorical.from_codes(np.tile(np.arange(len(nodes)), len(stamps)), nodes),
            "mcc_usd_per_mwh": mcc.ravel(),
        }
    )
    tables = {
        "crrs": crrs,
        "prices": prices,
        "constraints": rows,
        "shift_factors": names.assign(
            node=pd.Categorical.from_codes(node, nodes), shift_factor=factors[row, node]
        ),
    }
    truth = Case.from_frames(tables, Settings(name="Hard market", synthetic=True))
    settled = settle(truth, "full_funding").hours
    settled = settled.loc[
        settled["constraint_id"] != UNATTRIBUTED, [*HOURLY_KEY, "crr_flow_mw", "notional_usd"]
    ]
    rows = truth.table("constraints").merge(settled)
    number = rows.groupby(KEY).ngroup().to_numpy()
    room = rng.uniform(0.45, 1.25, number.max() + 1)[number] * rng.uniform(0.75, 1.25, len(rows))
    rows["flow_mw"] = rows["flow_mw"].fillna(rows["crr_flow_mw"].abs() * room)
    offset = rows["shadow_price_usd_per_mwh"] * rows["flow_mw"] - rows["notional_usd"]
    published = rows.assign(notional_usd=rows["notional_usd"].round(2), offset_usd=offset.round(2))

    by_value = rows.groupby(KEY)["notional_usd"].sum().abs().sort_values(ascending=False)
    hidden = by_value.index[min(rng.integers(2, 8), len(by_value) - 1)]
    shown = (rows[KEY] != list(hidden)).any(axis=1)
    public = truth.with_tables(
        shift_factors=None,
        prices=prices.round({"mcc_usd_per_mwh": trouble.decimals}),
        constraints=rows.loc[
            shown | (trouble.unpublished not in ("shadow price", "both")),
            [*HOURLY_KEY, "shadow_price_usd_per_mwh"],
        ],
        published_offsets=published[shown | (trouble.unpublished not in ("offset", "both"))],
    )
    return HardMarket(truth.with_tables(constraints=rows), public, hidden)
