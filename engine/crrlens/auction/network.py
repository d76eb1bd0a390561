"""A DC network as the tables describe it, and the states that outages put it in."""

import difflib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from crrlens.arrays import FloatArray, IntArray
from crrlens.errors import InputError, Problem
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates

NETWORK_TABLES = ("branches", "aggregate_nodes", "contingencies", "interfaces", "nodal_groups")
_NAMES_SHOWN = 10


class Contingency(NamedTuple):
    """Branches lost together, and the elements watched while they are out, all by position."""

    name: str
    outaged: IntArray
    monitored: IntArray


@dataclass(frozen=True)
class State:
    """What outages have done: elements out of service, and elements with a lower limit in MW."""

    out: tuple[str, ...] = ()
    derates: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of(cls, outages: pd.DataFrame) -> "State":
        """The state with these rows of `outages` all in effect. The lowest limit of an element holds."""
        out, derates = set(), dict[str, float]()
        for element, limit_mw in zip(outages["constraint_id"], outages["limit_mw"], strict=True):
            if np.isnan(limit_mw):
                out.add(element)
            else:
                derates[element] = min(limit_mw, derates.get(element, np.inf))
        return cls(tuple(sorted(out)), tuple(sorted(item for item in derates.items() if item[0] not in out)))


@dataclass(frozen=True, eq=False)
class Network:
    """`nodes` lists the buses and then the aggregate nodes; `elements` the branches, interfaces and groups.

    An element's flow is `on_branches @ branch flows + on_buses @ bus injections`. A branch's limit holds in
    both directions, that of an interface or nodal group only in the direction of its weights.
    """

    buses: pd.Index
    nodes: pd.Index
    bus_weights: sparse.csc_array
    incidence: sparse.csr_array
    susceptance_pu: FloatArray
    elements: pd.Index
    on_branches: sparse.csr_array
    on_buses: sparse.csr_array
    limit_mw: FloatArray
    contingencies: tuple[Contingency, ...]

    @classmethod
    def from_case(cls, case: Case) -> "Network":
        case.require("A network", "branches")
        branches = case.table("branches").sort_values("branch_id", ignore_index=True)
        _check_branches(branches)
        buses = pd.Index(sorted({*branches["from_node"], *branches["to_node"]}), dtype="str")
        nodes, bus_weights = _aggregate(buses, case.table("aggregate_nodes"))
        branch_ids, count = pd.Index(branches["branch_id"]), len(branches)
        ends = np.concatenate([buses.get_indexer(branches[end]) for end in ("from_node", "to_node")])
        incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends)), shape=(count, len(buses))
        )
        interface_mw, interfaces = _sums(case, "interfaces", "interface_id", "branch_id", branch_ids)
        group_mw, groups = _sums(case, "nodal_groups", "group_id", "node", nodes)
        limits = pd.concat(
            [branches.set_index("branch_id")["limit_mw"].replace(0.0, np.inf), interface_mw, group_mw]
        )
        _check_distinct(limits.index)
        watchable = limits.index[: count + len(interface_mw)]
        return cls(
            buses=buses,
            nodes=nodes,
            bus_weights=bus_weights,
            incidence=incidence,
            susceptance_pu=1 / branches["reactance_pu"].to_numpy(),
            elements=limits.index,
            on_branches=sparse.vstack(
                [sparse.eye_array(count), interfaces, sparse.csr_array((len(group_mw), count))], format="csr"
            ),
            on_buses=sparse.vstack(
                [sparse.csr_array((len(watchable), len(buses))), groups @ (bus_weights.T != 0)], format="csr"
            ),
            limit_mw=limits.to_numpy(),
            contingencies=_contingencies(case.table("contingencies"), branch_ids, watchable),
        )

    def locate(self, names: pd.Series, table: str) -> IntArray:
        """The positions in `nodes` of a column of some table."""
        return positions(self.nodes, names, table, "node")


def hourly_states(case: Case, month: str) -> tuple[IntArray, list[State]]:
    """The distinct states of the day-ahead network in a month, and the number of each hour's state."""
    stamps = case.calendar.hours(*month_dates(month))["interval_start"]
    outages = case.table("outages").dropna(subset="constraint_id")
    outages = outages[(outages["outage_start"] <= stamps.iloc[-1]) & (outages["outage_end"] > stamps.iloc[0])]
    if outages.empty:
        return np.zeros(len(stamps), np.int64), [State()]
    hour = np.arange(len(stamps))[:, None]
    first, after = (stamps.searchsorted(outages[column]) for column in ("outage_start", "outage_end"))
    patterns, pattern_of_hour = np.unique((first <= hour) & (hour < after), axis=0, return_inverse=True)
    numbers: dict[State, int] = {}
    number = [numbers.setdefault(State.of(outages[pattern]), len(numbers)) for pattern in patterns]
    return np.array(number, np.int64)[pattern_of_hour.ravel()], list(numbers)


def modelled_state(case: Case, first: pd.Timestamp, last: pd.Timestamp) -> State:
    """The network of a monthly process: each outage flagged `in_auction` lasts for the whole term."""
    if not case.has("outages"):
        return State()
    start, end = case.calendar.bounds(first, last)
    outages = case.table("outages").dropna(subset="constraint_id")
    in_term = (outages["outage_start"] < end) & (outages["outage_end"] > start)
    return State.of(outages[outages["in_auction"] & in_term])


def positions(known: pd.Index, names: pd.Series, table: str, noun: str) -> IntArray:
    """Where each name stands among the network's. Unknown names are an error, with the nearest known."""
    found: IntArray = known.get_indexer(names)
    if (found >= 0).all():
        return found
    unknown = names[found < 0].unique()
    problems = []
    for name in unknown[:_NAMES_SHOWN]:
        near = difflib.get_close_matches(name, known.tolist(), n=3)
        remedy = f"Did you mean {' or '.join(near)}?" if near else "Correct it, or add it to the network."
        problems.append(
            Problem(f"The network has no such {noun}.", remedy, table, column=str(names.name), value=name)
        )
    if more := len(unknown) - len(problems):
        problems.append(Problem(f"{more:,} more names are unknown.", "Check that the network fits.", table))
    raise InputError(problems)


def _check_branches(branches: pd.DataFrame) -> None:
    faults = (
        ("reactance_pu", branches["reactance_pu"] == 0, "has zero reactance", "Give a small one: 0.0001."),
        ("to_node", branches["from_node"] == branches["to_node"], "ends where it starts", "Correct a node."),
    )
    problems = [
        Problem(f"Branch {name} {fault}.", remedy, "branches", column=column)
        for column, bad, fault, remedy in faults
        for name in branches["branch_id"][bad]
    ]
    if problems:
        raise InputError(problems)


def _check_distinct(elements: pd.Index) -> None:
    if elements.has_duplicates:
        raise InputError(
            Problem(f"{name} names more than one branch, interface or nodal group.", "Rename one of them.")
            for name in elements[elements.duplicated()]
        )


def _aggregate(buses: pd.Index, members: pd.DataFrame) -> tuple[pd.Index, sparse.csc_array]:
    """All nodes, and the buses x nodes matrix that spreads 1 MW at a node over its buses."""
    totals = members.groupby("aggregate_node")["weight"].sum()
    faults = [(name, "is also a bus", "Rename it.") for name in totals.index.intersection(buses)] + [
        (name, "has no positive total weight", "Correct its weights.") for name in totals.index[totals <= 0]
    ]
    if faults:
        raise InputError(
            Problem(f"The aggregate node {name} {fault}.", remedy, "aggregate_nodes")
            for name, fault, remedy in faults
        )
    column = totals.index.get_indexer(members["aggregate_node"])
    row = positions(buses, members["node"], "aggregate_nodes", "bus")
    shares = members["weight"].to_numpy() / totals.to_numpy()[column]
    weights = sparse.csc_array((shares, (row, column)), shape=(len(buses), len(totals)))
    return buses.append(totals.index), sparse.hstack([sparse.eye_array(len(buses)), weights], format="csc")


def _sums(
    case: Case, table: str, key: str, member: str, known: pd.Index
) -> tuple[pd.Series, sparse.csr_array]:
    """The limits of interfaces or nodal groups, and the weights that they give their members."""
    rows = case.table(table)
    limits = rows.groupby(key)["limit_mw"].agg(["min", "max"])
    if len(unclear := limits.index[limits["min"] != limits["max"]]):
        raise InputError(
            Problem(
                f"{name} has more than one limit.", "Give all its rows the same.", table, column="limit_mw"
            )
            for name in unclear
        )
    column = positions(known, rows[member], table, member.removesuffix("_id"))
    weights = sparse.csr_array(
        (rows["weight"].to_numpy(), (limits.index.get_indexer(rows[key]), column)),
        shape=(len(limits), len(known)),
    )
    return limits["min"], weights


def _contingencies(rows: pd.DataFrame, branch_ids: pd.Index, watchable: pd.Index) -> tuple[Contingency, ...]:
    outaged = positions(branch_ids, rows["outaged_branch_id"], "contingencies", "branch")
    named = rows["monitored_id"].notna().to_numpy()
    monitored = np.full(len(rows), -1)
    monitored[named] = positions(
        watchable, rows["monitored_id"][named], "contingencies", "branch or interface"
    )
    everything = np.arange(len(watchable))
    return tuple(
        Contingency(
            name, np.unique(outaged[own]), np.unique(monitored[own]) if named[own].all() else everything
        )
        for name, own in sorted(rows.groupby("contingency").indices.items())
    )
