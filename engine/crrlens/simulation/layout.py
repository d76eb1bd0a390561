"""Lays out buses, lines and plants from the plan. Limits come later, from a planning run."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.spatial import Delaunay

from crrlens.arrays import FloatArray
from crrlens.simulation.geography import (
    AREAS,
    CORRIDORS_230_KV,
    CORRIDORS_500_KV,
    INTERFACES,
    INTERTIES,
    NODAL_GROUPS,
    SUBSTATION_NAMES,
    Area,
)

KM_PER_DEGREE = 111.0
LONGITUDE_SCALE = 0.8
REACTANCE_PU_PER_KM = {500: 0.00011, 230: 0.0006}
TRANSFORMER_REACTANCE_PU = 0.012
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
LOAD_MW_PER_TRANSFORMER = 3000
PRICED_LOAD_BUSES = 8
SLAP_LOAD_MW = 4000


@dataclass(frozen=True, eq=False)
class GridLayout:
    """`buses` and `nodes` are indexed by node; `nodes` adds the aggregates and says which are `priced`."""

    buses: pd.DataFrame
    branches: pd.DataFrame
    nodes: pd.DataFrame
    aggregate_nodes: pd.DataFrame
    interfaces: pd.DataFrame
    nodal_groups: pd.DataFrame

    @property
    def plants(self) -> pd.DataFrame:
        """The buses with a plant or an import."""
        return self.buses[self.buses["capacity_mw"] > 0]

    @property
    def priced_nodes(self) -> pd.Index:
        return self.nodes.index[self.nodes["priced"]]

    @property
    def peak_load_mw(self) -> dict[str, float]:
        """By DLAP. These weights are also the reference for shift factors."""
        return dict(self.buses[self.buses["load_mw"] > 0].groupby("dlap")["load_mw"].sum())


def lay_out(rng: Generator) -> GridLayout:
    buses = _buses(rng)
    branches = _branches(buses)
    aggregates = _aggregate_nodes(buses)
    groups = [
        (name, node, 1.0)
        for name, areas in NODAL_GROUPS.items()
        for node in buses.index[buses["area"].isin(areas) & (buses["node_type"] == "generator")]
    ]
    return GridLayout(
        buses,
        branches,
        _nodes(buses, aggregates),
        aggregates,
        _interfaces(buses, branches),
        pd.DataFrame(groups, columns=["group_id", "node", "weight"]),
    )


def _buses(rng: Generator) -> pd.DataFrame:
    inland = pd.concat([_area_buses(area, rng) for area in AREAS], ignore_index=True)
    inland["site"] = rng.permutation(SUBSTATION_NAMES)[: len(inland)]
    inland["node"] = (inland["site"] + " " + inland["technology"]).str.strip()
    inland["node_type"] = np.where(inland["capacity_mw"] > 0, "generator", "pnode")
    ties = pd.DataFrame(INTERTIES).rename(columns={"name": "node", "market": "technology"})
    ties = ties.assign(site=ties["node"], node_type="intertie", kv=500, load_mw=0.0, hub="", dlap="")
    buses = pd.concat([inland, ties.rename(columns={"limit_mw": "capacity_mw"})])
    return buses.set_index("node").round({"latitude": 3, "longitude": 3})


def _area_buses(area: Area, rng: Generator) -> pd.DataFrame:
    """A sunflower spiral keeps the buses apart. The middle is the 500 kV station, where the area has one."""
    step = np.arange(area.buses + 1)
    radius = area.radius_degrees * np.sqrt(step / area.buses) * rng.uniform(0.85, 1.0, len(step))
    angle = step * GOLDEN_ANGLE + rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.15, len(step))
    plants = [("", 0.0)] * (len(step) - len(area.plant_sizes)) + area.plant_sizes
    technology, capacity_mw = map(np.array, zip(*plants, strict=True))
    has_station = any(area.name in corridor for corridor in CORRIDORS_500_KV)
    kv = np.where((step == 0) & has_station, 500, 230)
    # Peakers stand among the load that they serve.
    weight = rng.uniform(0.5, 1.5, len(step)) * (kv == 230) * np.isin(technology, ["", "Peaker"])
    return pd.DataFrame(
        {
            "latitude": area.latitude + radius * np.sin(angle),
            "longitude": area.longitude + radius * np.cos(angle) / LONGITUDE_SCALE,
            "kv": kv,
            "technology": technology,
            "capacity_mw": capacity_mw,
            "load_mw": area.peak_load_mw * weight / weight.sum(),
            "area": area.name,
            "hub": area.hub,
            "dlap": area.dlap,
        }
    )


def _branches(buses: pd.DataFrame) -> pd.DataFrame:
    place_km = buses[["longitude", "latitude"]].to_numpy() * [LONGITUDE_SCALE, 1] * KM_PER_DEGREE
    distance_km = np.linalg.norm(place_km[:, None] - place_km, axis=2)
    inland = buses.reset_index().query("node_type != 'intertie'")
    mesh = {name: rows.index.to_numpy() for name, rows in inland[inland["kv"] == 230].groupby("area")}
    station = {area: row for row, area in inland.loc[inland["kv"] == 500, "area"].items()}

    links = [(station[a], station[b], "500 kV") for a, b in CORRIDORS_500_KV]
    for area in AREAS:
        own = mesh[area.name]
        links += [(own[a], own[b], "230 kV") for a, b in _mesh_lines(place_km[own])]
        if area.name in station:
            banks = own[: 1 + round(area.peak_load_mw / LOAD_MW_PER_TRANSFORMER)]
            links += [(station[area.name], bus, "Transformer") for bus in banks]
    free_km = distance_km.copy()
    for a, b in CORRIDORS_230_KV:
        i, j = np.unravel_index(free_km[np.ix_(mesh[a], mesh[b])].argmin(), (len(mesh[a]), len(mesh[b])))
        free_km[mesh[a][i], mesh[b][j]] = free_km[mesh[b][j], mesh[a][i]] = np.inf
        links.append((mesh[a][i], mesh[b][j], "230 kV"))
    links += [(buses.index.get_loc(tie.name), station[tie.area], "Intertie") for tie in INTERTIES]

    start, end, kind = map(np.array, zip(*links, strict=True))
    per_km = np.where(kind == "230 kV", REACTANCE_PU_PER_KM[230], REACTANCE_PU_PER_KM[500])
    reactance = np.where(kind == "Transformer", TRANSFORMER_REACTANCE_PU, per_km * distance_km[start, end])
    sites = buses["site"].to_numpy()
    return pd.DataFrame(
        {
            "branch_id": _branch_names(list(zip(sites[start], sites[end], kind, strict=True))),
            "from_node": buses.index[start],
            "to_node": buses.index[end],
            "reactance_pu": reactance.round(5),
            "kind": kind,
        }
    )


def _mesh_lines(place_km: FloatArray) -> list[tuple[int, int]]:
    """A ring through the buses, so that no single outage strands one, and the two shortest chords."""
    offset = place_km - place_km.mean(axis=0)
    order = np.argsort(np.arctan2(offset[:, 1], offset[:, 0])).tolist()
    ring = {(min(pair), max(pair)) for pair in zip(order, [*order[1:], order[0]], strict=True)}
    triangles = np.sort(Delaunay(place_km).simplices).tolist()
    chords = {side for a, b, c in triangles for side in ((a, b), (b, c), (a, c))} - ring
    by_length = sorted(chords, key=lambda pair: np.linalg.norm(place_km[pair[0]] - place_km[pair[1]]))
    return sorted([*ring, *by_length[:2]])


def _branch_names(links: list[tuple[str, str, str]]) -> list[str]:
    circuits, seen = Counter(links), Counter[tuple[str, str, str]]()
    names = []
    for link in links:
        start, end, kind = link
        seen[link] += 1
        name = {"Intertie": f"{start} Limit", "Transformer": f"{end} Transformer"}.get(kind)
        names.append(name or f"{start}-{end} {kind}" + (f" No. {seen[link]}" if circuits[link] > 1 else ""))
    return names


def _interfaces(buses: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    parts = []
    for name, areas in INTERFACES.items():
        inside = buses["area"].isin(areas).astype(float)
        weight = branches["to_node"].map(inside) - branches["from_node"].map(inside)
        parts.append(branches[["branch_id"]].assign(interface_id=name, weight=weight)[weight != 0])
    return pd.concat(parts, ignore_index=True)


def _aggregate_nodes(buses: pd.DataFrame) -> pd.DataFrame:
    """Hubs weigh plants by size; load aggregation points weigh buses by load."""
    plants, loads = buses[buses["node_type"] == "generator"], buses[buses["load_mw"] > 0]
    cities = loads[loads.groupby("area")["load_mw"].transform("sum") > SLAP_LOAD_MW]
    parts = [
        (plants["hub"], "trading_hub", plants["capacity_mw"]),
        (loads["dlap"], "dlap", loads["load_mw"]),
        (cities["area"] + " SLAP", "slap", cities["load_mw"]),
    ]
    table = pd.concat(
        pd.DataFrame({"aggregate_node": name, "node_type": kind, "weight": size})
        for name, kind, size in parts
    ).reset_index()
    table["weight"] /= table.groupby("aggregate_node")["weight"].transform("sum")
    return table


def _nodes(buses: pd.DataFrame, aggregates: pd.DataFrame) -> pd.DataFrame:
    place = ["latitude", "longitude"]
    weighted = buses.loc[aggregates["node"], place].mul(aggregates["weight"].to_numpy(), axis=0)
    keys = [aggregates["aggregate_node"].rename("node"), aggregates["node_type"]]
    centres = weighted.reset_index(drop=True).groupby(keys).sum().round(3).reset_index("node_type")
    loads = buses[buses["node_type"] == "pnode"].sort_values("load_mw", ascending=False)
    priced_loads = loads.drop_duplicates("area").index[:PRICED_LOAD_BUSES]
    priced = (buses["node_type"] != "pnode") | buses.index.isin(priced_loads)
    return pd.concat([centres.assign(priced=True), buses[["node_type", *place]].assign(priced=priced)])
