"""Where constraints lie: between which substations, and at which coordinates if the case has any."""

import pandas as pd

from crrlens.auction.grid import REVERSE
from crrlens.tables import Case
from crrlens.tables.constraint_labels import describe_constraints

PLACE = ["latitude", "longitude"]
ENDS = [*PLACE, "to_latitude", "to_longitude"]


def branch_places(case: Case) -> pd.DataFrame:
    """The coordinates of both ends of each branch, by `branch_id`.

    Args:
        case: Its `branches` and `nodes` are read. Either may be missing.
    """
    branches = case.table("branches")
    return _between(case, branches["from_node"], branches["to_node"]).set_axis(
        branches["branch_id"].astype("str")
    )


def constraint_places(case: Case, constraint_ids: pd.Series) -> pd.DataFrame:
    """Each constraint's `from_substation` and `to_substation`, and the coordinates of its two ends.

    A branch of the case lies between its nodes, and an interface or nodal group amid its members. Any other
    constraint lies between the substations in its id, if `nodes` has them. What is not known is blank.

    Args:
        case: The source of the coordinates.
        constraint_ids: The ids. The result has their index.
    """
    ids, lines = constraint_ids.astype("str"), branch_places(case)
    middles = pd.DataFrame({name: (lines[name] + lines[f"to_{name}"]) / 2 for name in PLACE})
    parts = [lines]
    for table, group, member, known in (
        ("interfaces", "interface_id", "branch_id", middles),
        ("nodal_groups", "group_id", "node", _nodes(case)),
    ):
        rows = case.table(table)[[group, member]].astype("str")
        centres = known.reindex(rows[member]).set_axis(rows[group])
        parts.append(centres.join(centres.groupby(level=0).mean().add_prefix("to_")))
    listed = (
        pd.concat(parts).groupby(level=0).mean().reindex(ids.str.removesuffix(REVERSE)).set_axis(ids.index)
    )
    named = (
        describe_constraints(ids).set_index("constraint_id").loc[ids, ["from_substation", "to_substation"]]
    )
    by_name = _between(case, named["from_substation"], named["to_substation"]).set_axis(ids.index)
    return named.set_axis(ids.index).join(listed[ENDS].fillna(by_name))


def _nodes(case: Case) -> pd.DataFrame:
    return case.table("nodes").astype({"node": "str"}).set_index("node")[PLACE]


def _between(case: Case, starts: pd.Series, ends: pd.Series) -> pd.DataFrame:
    """Names match in any case, since ids are written in capitals."""
    nodes = _nodes(case).rename(index=str.casefold).groupby(level=0).first()
    start, end = (
        nodes.reindex(one.astype("str").str.casefold()).reset_index(drop=True) for one in (starts, ends)
    )
    return start.join(end.add_prefix("to_"))
