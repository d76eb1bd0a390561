"""Which nodes a month's prices or shift factors name."""

import numpy as np

from crrlens.kept_results import SavedTable
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates


def nodes_named(case: Case, name: str, month: str) -> set[str]:
    """The nodes in a month of a large hourly table, without hashing its millions of rows."""
    table = case.tables.get(name)
    if isinstance(table, SavedTable):
        frames = table.names_in_use("node", case.calendar.bounds(*month_dates(month)))
        return {node for frame in frames for node in frame["node"].tolist()}
    nodes = case.table(name, month)["node"].array
    used = np.zeros(len(nodes.categories), bool)
    used[nodes.codes] = True
    return set(nodes.categories[used].tolist())
