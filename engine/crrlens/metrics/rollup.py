"""Any result at a coarser level, each column by the rule that the catalogue declares for it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from crrlens.catalogue import AddsUp, measures
from crrlens.marks import flag_columns
from crrlens.metrics.measures import ratio


def rolled_up(table: pd.DataFrame, by: str | Iterable[str] = (), means: Iterable[str] = ()) -> pd.DataFrame:
    """Add up the rows of a result.

    Args:
        table: Any result.
        by: The columns that name a row of the answer. With none, there is one row.
        means: Columns to average over the rows in which they are known, such as flows and prices.

    Returns:
        The `by` columns, the sum of each measure that adds up, each ratio whose two sides are among those, the
        `means`, and the marks that any of the rows has. A sum with an unknown part is blank. Other columns are
        left out.

    Examples:
        >>> bids = pd.DataFrame({"bid_mw": [10.0, 30.0], "cleared_mw": [10.0, 0.0], "cleared_share": [1, 0]})
        >>> rolled_up(bids).to_dict("records")
        [{'bid_mw': 40.0, 'cleared_mw': 10.0, 'cleared_share': 0.25}]
    """
    keys, means = [by] if isinstance(by, str) else list(by), list(means)
    known = [measures()[name] for name in table if name in measures() and name not in (*keys, *means)]
    groups = table.groupby(keys or np.zeros(len(table)), dropna=False, observed=True)
    sums = groups[[one.name for one in known if one.adds_up is AddsUp.SUM]].sum(skipna=False)
    for one in known:
        if one.ratio_of and set(one.ratio_of) <= set(sums):
            sums[one.name] = ratio(*(sums[side] for side in one.ratio_of))
    parts = [sums, groups[means].mean(), groups[flag_columns(table)].any()]
    return pd.concat(parts, axis="columns").reset_index(drop=not keys)
