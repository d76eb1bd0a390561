"""How much was bid in the auctions, and how much of it cleared."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError
from crrlens.metrics.dimensions import (
    AUCTION,
    DIMENSIONS,
    Coded,
    as_text,
    chosen_rows,
    columns_of,
    dimensions_of,
    holder_labels,
    path_labels,
    period_labels,
    sums_by,
)
from crrlens.metrics.filter_checks import check_names
from crrlens.metrics.measures import Columns, ratio
from crrlens.metrics.memo import remembered
from crrlens.metrics.paths import by_month
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.tables import Case
from crrlens.tables.schema import TERMS

_ORDER = [*AUCTION, "holder", "source", "sink", "side", "hedge_type", "mw"]


def bid_volumes(case: Case, by: str | Iterable[str] = (), selection: Selection = EVERYTHING) -> pd.DataFrame:
    """By some dimensions and by `side` (`buy` or `sell`): `bid_mw`, `cleared_mw` and `cleared_share`.

    Cleared MW are those of `crrs` from the auctions that `bids` covers; they are blank without `crrs`. A
    seasonal bid counts in each of its months, and MW add up over months and times of use. A bid has no origin,
    class, price band or constraint, so those are no dimensions here, and filters on them do not apply.

    Args:
        case: A case with `bids`.
        by: Names in `DIMENSIONS`.
        selection: The filters.

    Returns:
        A row for each combination of `by` and `side`.

    Raises:
        CrrLensError: The case has no `bids`, bids have no such dimension, or a name is unknown.
    """
    case.require("Bid volume", "bids")
    labels, amounts = _orders(case)
    check_names(case, selection, labels)
    names = columns_of(dimensions_of(by))
    if not set(names) <= set(labels):
        allowed = [name for name, columns in DIMENSIONS.items() if set(columns) <= set(labels)]
        raise CrrLensError(f"Bids can be cut only by {', '.join(allowed)}.")
    table = sums_by(labels, [*names, "side"], chosen_rows(labels, selection), **amounts)
    table["cleared_share"] = ratio(table["cleared_mw"], table["bid_mw"])
    return as_text(table.sort_values([*names, "side"]))


@remembered()
def _orders(case: Case) -> tuple[dict[str, Coded], Columns]:
    """A row for each month of each bid, and of each award."""
    bids = case.table("bids").sort_values("mw").drop_duplicates(["bid_id", *_ORDER[:-1]], keep="last")
    crrs = case.table("crrs")
    awards = crrs[(crrs["origin"] == "auction") | (crrs["side"] == "sell")].merge(
        bids[AUCTION].drop_duplicates()
    )
    rows = pd.concat([bids[_ORDER].assign(bid=True), awards[_ORDER].assign(bid=False)], ignore_index=True)
    rows = by_month(case, rows)
    mw = (rows["mw"] * rows["hours"] / rows["month_hours"]).to_numpy()
    labels = {
        **period_labels(Coded.of(rows["month"])),
        **holder_labels(case, rows["holder"]),
        **path_labels(case, rows["source"], rows["sink"]),
        "time_of_use": Coded.of(rows["time_of_use"], case.calendar.names),
        "term": Coded.of(rows["term"], TERMS),
        "hedge_type": Coded.of(rows["hedge_type"]),
        "side": Coded.of(rows["side"]),
    }
    bid = rows["bid"].to_numpy()
    return labels, {"bid_mw": mw * bid, "cleared_mw": mw * ~bid if len(crrs) else np.full(len(mw), np.nan)}
