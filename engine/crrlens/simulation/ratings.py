"""Limits and contingencies, set from a planning run in which only the interties are limited.

Most lines are built for the worst single outage, with room to spare. A few are left weak, so they congest.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from crrlens.arrays import FloatArray
from crrlens.auction.grid import Grid
from crrlens.auction.network import Network
from crrlens.simulation.conditions import Conditions
from crrlens.simulation.day_ahead import dispatch_state
from crrlens.simulation.geography import INTERTIES
from crrlens.simulation.layout import GridLayout
from crrlens.tables import Case

PLANNING_HOURS = 400
SPARE_CAPACITY = 1.4
LEAST_LIMIT_MW = {"230 kV": 450, "500 kV": 2000, "Transformer": 1000}
WEAK_BRANCHES = 18
WEAK_BRANCHES_AN_AREA = 2
LEAST_WEAK_FLOW_MW = 200
# The share of planning hours in which a weak element is within its limit.
WEAK_QUANTILE = (0.9, 0.99)
INTERFACE_QUANTILE, GROUP_QUANTILE = 0.82, 0.96
OVERLOAD_MARGIN = 1.15
CONTINGENCIES_A_BRANCH = 3
LEAST_OUTAGE_FACTOR = 0.1
RATING_STEP_MW = 5


@dataclass(frozen=True, eq=False)
class Ratings:
    """`case` holds the network's tables. `weak` lists the elements that are meant to congest."""

    case: Case
    weak: list[str]


def rate_network(layout: GridLayout, conditions: Conditions, rng: Generator) -> Ratings:
    branches = layout.branches.set_index("branch_id")
    interfaces, groups = layout.interfaces["interface_id"].unique(), layout.nodal_groups["group_id"].unique()
    tie_mw = {tie.branch_id: tie.limit_mw for tie in INTERTIES}
    unlimited = dict.fromkeys([*branches.index, *interfaces, *groups], sum(layout.peak_load_mw.values()))
    flow_mw, factors = _planning_run(layout, conditions, _network_case(layout, unlimited | tie_mw))
    flow_mw, factors = flow_mw.droplevel("contingency", axis=1), factors.droplevel("contingency")
    branch_mw, outage_factors = flow_mw[branches.index].to_numpy(), _outage_factors(branches, factors)
    # Hours x watched branch x lost branch.
    after_mw = np.abs(branch_mw[:, :, None] + outage_factors * branch_mw[:, None, :])
    worst_mw = pd.DataFrame(after_mw.max(axis=2), columns=branches.index)
    threat_mw = np.quantile(after_mw, 0.95, axis=0) * (np.abs(outage_factors) > LEAST_OUTAGE_FACTOR)

    weak = _weak_branches(layout, worst_mw, factors, rng)
    limit_mw = {
        **np.maximum(worst_mw.max() * SPARE_CAPACITY, branches["kind"].map(LEAST_LIMIT_MW)),
        **{name: worst_mw[name].quantile(rng.uniform(*WEAK_QUANTILE)) for name in weak},
        **flow_mw[interfaces].quantile(INTERFACE_QUANTILE),
        **flow_mw[groups].quantile(GROUP_QUANTILE),
        **tie_mw,
    }
    contingencies = _contingencies(pd.DataFrame(threat_mw, branches.index, branches.index).loc[weak])
    trial = _network_case(layout, limit_mw).with_tables(contingencies=contingencies)
    limit_mw |= _raised_limits(layout, conditions, trial)
    case = _network_case(layout, limit_mw).with_tables(contingencies=contingencies)
    return Ratings(case, [*weak, *interfaces, *groups])


def _network_case(layout: GridLayout, limit_mw: dict[str, float]) -> Case:
    rated_mw = np.ceil(pd.Series(limit_mw) / RATING_STEP_MW) * RATING_STEP_MW
    tables = {
        "branches": (layout.branches, "branch_id"),
        "interfaces": (layout.interfaces, "interface_id"),
        "nodal_groups": (layout.nodal_groups, "group_id"),
    }
    limited = {name: rows.assign(limit_mw=rows[key].map(rated_mw)) for name, (rows, key) in tables.items()}
    return Case.from_frames({**limited, "aggregate_nodes": layout.aggregate_nodes})


def _planning_run(
    layout: GridLayout, conditions: Conditions, case: Case
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Flows by hour and limit, for a spread of hours, and shift factors by limit and node."""
    grid = Grid.of(Network.from_case(case))
    limits = pd.MultiIndex.from_frame(grid.limits[["constraint_id", "contingency"]])
    factors = pd.DataFrame(grid.shift_factors(reference=layout.peak_load_mw), limits, grid.network.nodes)
    hours = np.unique(np.linspace(0, len(conditions.hours) - 1, PLANNING_HOURS).astype(np.int64))
    flow_mw = dispatch_state(layout, conditions, hours, factors, grid.limit_mw).flow_mw
    return pd.DataFrame(flow_mw, columns=limits), factors


def _outage_factors(branches: pd.DataFrame, factors: pd.DataFrame) -> FloatArray:
    """Watched x lost branch: the share of the lost one's flow that moves to the watched one."""
    start, end = (factors.loc[branches.index, branches[side]].to_numpy() for side in ("from_node", "to_node"))
    transfer = start - end
    bypass = 1 - np.diag(transfer)
    shares: FloatArray = np.divide(transfer, bypass, out=np.zeros_like(transfer), where=bypass > 1e-6)
    np.fill_diagonal(shares, 0.0)
    return shares


def _contingencies(threat_mw: pd.DataFrame) -> pd.DataFrame:
    """Watch each row's branch under the outages that load it most."""
    rows = [
        (f"Loss of {lost}", lost, watched)
        for watched, threats in threat_mw.iterrows()
        for lost in threats[threats > 0].nlargest(CONTINGENCIES_A_BRANCH).index
    ]
    return pd.DataFrame(rows, columns=["contingency", "outaged_branch_id", "monitored_id"])


def _raised_limits(layout: GridLayout, conditions: Conditions, trial: Case) -> dict[str, float]:
    """Higher limits for the elements that no dispatch keeps within their first ones."""
    peak_mw = _planning_run(layout, conditions, trial)[0].max().to_numpy()
    limits = Grid.of(Network.from_case(trial)).limits.assign(peak_mw=peak_mw)
    overloaded = limits[limits["peak_mw"] > limits["limit_mw"] + 1]
    return dict(overloaded.groupby("element_id")["peak_mw"].max() * OVERLOAD_MARGIN)


def _weak_branches(
    layout: GridLayout, worst_mw: pd.DataFrame, factors: pd.DataFrame, rng: Generator
) -> list[str]:
    """Branches whose flow the plants can move, spread over the areas: others could only be overloaded."""
    branches = layout.branches.set_index("branch_id")
    plants = layout.plants[~layout.plants["technology"].isin(["Nuclear", "Geothermal"])]
    leverage_mw = (factors.loc[branches.index, plants.index].abs() * plants["capacity_mw"]).max(axis=1)
    high_mw = worst_mw.quantile(0.9)
    candidates = branches.assign(
        score=(leverage_mw / high_mw).clip(upper=0.6) * rng.lognormal(0, 0.2, len(branches)),
        area=branches["to_node"].map(layout.buses["area"]),
    )[(branches["kind"] != "Intertie") & (high_mw > LEAST_WEAK_FLOW_MW)]
    best = (
        candidates.sort_values("score", ascending=False)
        .drop_duplicates("from_node")
        .drop_duplicates("to_node")
    )
    return list(best.groupby("area").head(WEAK_BRANCHES_AN_AREA).index[:WEAK_BRANCHES])
