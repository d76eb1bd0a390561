"""ATL_FNM_MAPPING has a row for each resource and region of a node. This gives each node one type."""

from collections.abc import Collection

import pandas as pd

from crrlens.tables.validation import SOUND

_RANKS = {"intertie": 0, "generator": 1}


def node_types_of(atlas: pd.DataFrame, declared: Collection[str]) -> pd.DataFrame:
    """A tie outranks a generator, and that a load. Nodes that another file declares are left to it."""
    rows = atlas.assign(
        key=atlas["node"].astype("str").str.casefold(), rank=atlas["node_type"].astype("str").map(_RANKS)
    )
    rows = rows[rows[SOUND] & ~rows["key"].isin({name.casefold() for name in declared})]
    return rows.sort_values("rank", kind="stable").drop_duplicates("key").sort_index()[list(atlas)]
