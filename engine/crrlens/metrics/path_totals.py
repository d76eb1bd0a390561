"""A path's price and payout summed so that they can be compared, and the paths between hubs ranked by them."""

from itertools import combinations

import numpy as np
import pandas as pd

from crrlens.metrics.measures import HALF_CENT, ratio
from crrlens.metrics.paths import path_history, priced_nodes
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.tables import Case
from crrlens.tables.calendar import months_between
from crrlens.tables.node_types import node_types

MOST_HUBS = 8
_MONEY = ["price_usd_per_mw", "payout_usd_per_mw", "profit_usd_per_mw"]
_HOURS = ["hours", "hours_missing"]


def path_totals(
    case: Case, source: str, sink: str, selection: Selection = EVERYTHING, *, by_month: bool = False
) -> pd.DataFrame:
    """`path_history` summed over times of use, and over months unless `by_month`. No row if it has none.

    A sum is of the rows that have both a price and a payout; failing those, of the rows with a payout; failing
    those, of the rows with a price. So a price is never set against the payout of other hours. Beside the price,
    payout, profit, `hours` and `hours_missing` stand `auction_efficiency`, and the `months` that were summed,
    from `first_month` to `last_month`, with `months_profitable` among them. It is `incomplete` if it lacks hours,
    or leaves out a time of use or a month between its first and its last.
    """
    rows = path_history(case, source, sink, selection)
    known = 2 * rows["payout_usd_per_mw"].notna() + rows["price_usd_per_mw"].notna()
    best = known.groupby(rows["month"]).transform("max") if by_month else known.max()
    months = rows[known == best].groupby("month", as_index=False)[[*_MONEY, *_HOURS]].sum(min_count=1)
    months["months_profitable"] = months["profit_usd_per_mw"] >= HALF_CENT
    groups = months.groupby(months.index if by_month else np.zeros(len(months)))
    table = groups[[*_MONEY, *_HOURS, "months_profitable"]].sum(min_count=1)
    table = table.assign(
        months_profitable=table["months_profitable"].astype("Int64").mask(table["profit_usd_per_mw"].isna()),
        months=groups.size(),
        first_month=groups["month"].min(),
        last_month=groups["month"].max(),
        auction_efficiency=ratio(table["price_usd_per_mw"], table["payout_usd_per_mw"]),
    )
    summed = rows["month"].between(months["month"].min(), months["month"].max()) if len(months) else False
    gaps = (rows["incomplete"] & (known == best)) | ((known != best) & summed)
    if by_month:
        table["incomplete"] = gaps.groupby(rows["month"]).any().to_numpy()
    elif len(months):
        span = months_between(pd.Timestamp(months["month"].min()), pd.Timestamp(months["month"].max()))
        table["incomplete"] = bool(gaps.any()) or len(span) > len(months)
    else:
        table["incomplete"] = False
    if by_month:
        table.insert(0, "month", table["first_month"])
    return table.reset_index(drop=True)


def hub_ranking(case: Case, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """`path_totals` between trading hubs and default load points, the best for a buyer first. It needs no CRRs.

    Each pair that has a price and a payout is given once, in the direction in which its price is not negative.
    """
    priced = priced_nodes(case)
    types = node_types(case, sorted({*priced["prices"]} & {*priced["auction_prices"]}))
    hubs = [node for kind in ("trading_hub", "dlap") for node in types.index[types == kind]][:MOST_HUBS]
    parts = []
    for source, sink in combinations(hubs, 2):
        total = path_totals(case, source, sink, selection).dropna(subset="profit_usd_per_mw")
        if (total["price_usd_per_mw"] < 0).any():
            source, sink = sink, source
            total = path_totals(case, source, sink, selection)
        parts += [{"source": source, "sink": sink, **row} for row in total.to_dict("records")]
    columns = ["source", "sink", *_MONEY, "auction_efficiency", "months", "months_profitable", "incomplete"]
    table = pd.DataFrame(parts, columns=columns)
    return table.sort_values("profit_usd_per_mw", ascending=False, kind="stable", ignore_index=True)
