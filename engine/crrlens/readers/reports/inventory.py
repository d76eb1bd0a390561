"""CRR_INVENTORY lists every holding on every day. This makes one row of each holding."""

import hashlib

import numpy as np
import pandas as pd

from crrlens.tables.calendar import ONE_DAY
from crrlens.tables.diagnostics import Diagnostics, counted
from crrlens.tables.validation import FILE, ROW, SOUND

_DAY = "inventory_date"


def holdings_of(listings: pd.DataFrame, diagnostics: Diagnostics) -> pd.DataFrame:
    """Each day's listing of a market holds until its next. The first also holds before, and the last after.

    Equal rows in one day of one file are separate awards. Ids are made from a row's content, so that the
    holding keeps its id when a later day is added to a saved case.
    """
    rows = _with_origins(listings[listings[SOUND]].reset_index(drop=True), diagnostics)
    content = sorted(set(rows) - {_DAY, FILE, ROW, SOUND})
    rows["holding"] = rows.groupby(content, dropna=False, observed=True).ngroup()
    rows["copy"] = rows.groupby(["holding", _DAY, FILE]).cumcount()
    rows = rows.drop_duplicates(["holding", "copy", _DAY])

    market = [name for name in ("market", "time_of_use") if name in rows]
    rows["listing"] = rows.groupby(market, dropna=False, observed=True).ngroup()
    days = rows[["listing", _DAY]].drop_duplicates().sort_values(["listing", _DAY])
    days = days.assign(
        before=days.groupby("listing")[_DAY].shift(), after=days.groupby("listing")[_DAY].shift(-1)
    )
    rows = rows.merge(days).sort_values(["holding", "copy", _DAY], ignore_index=True)

    goes_on = (rows[["holding", "copy"]].diff() == 0).all(axis=1) & (rows[_DAY].shift() == rows["before"])
    runs = rows[~goes_on].assign(after=rows.loc[~goes_on.shift(-1, fill_value=False), "after"].to_numpy())
    came_late, left_early = runs["before"] >= runs["start_date"], runs["after"] <= runs["end_date"]
    runs["start_date"] = runs["start_date"].mask(came_late, runs[_DAY])
    runs["end_date"] = runs["end_date"].mask(left_early, runs["after"] - ONE_DAY)
    if changed := int((came_late | left_early).sum()):
        diagnostics.warn(
            f"CRR_INVENTORY lists {counted(changed, 'holding')} on only some of its days. "
            "Each counts for the days on which it is listed."
        )
    runs = runs[~(came_late | left_early) | (runs["start_date"] <= runs["end_date"])]
    runs["crr_id"] = _ids(runs, content).astype("category")
    return runs[[name for name in dict.fromkeys([*content, "crr_id", FILE, ROW, SOUND]) if name != "market"]]


def _with_origins(rows: pd.DataFrame, diagnostics: Diagnostics) -> pd.DataFrame:
    """Where the CRR type is not given, the market's name says whether it was an allocation."""
    blank = pd.Series(index=rows.index, dtype="str")
    origins, markets = (rows.get(name, blank).astype("str") for name in ("origin", "market"))
    allocated = origins.isna() & markets.str.upper().str.startswith("ALLOC")
    if unknown := int((origins.isna() & ~allocated & ~markets.str.upper().str.startswith("AUC")).sum()):
        diagnostics.warn(
            f"CRR_INVENTORY gives no CRR type in {counted(unknown, 'row')}, which count as auctioned."
        )
    return (
        rows.assign(origin=origins.mask(allocated, "allocation").astype("category"))
        if allocated.any()
        else rows
    )


def _ids(runs: pd.DataFrame, content: list[str]) -> pd.Series:
    rows = runs[content].astype("str").fillna("").itertuples(index=False)
    hashes = [f"INV-{hashlib.sha256('|'.join(row).casefold().encode()).hexdigest()[:12]}" for row in rows]
    ids = pd.Series(hashes, index=runs.index, dtype="str")
    if "crr_id" in runs:
        ids = runs["crr_id"].astype("str").fillna(ids)
    repeat = ids.groupby(ids).cumcount()
    return ids + np.where(repeat > 0, "#" + (repeat + 1).astype("str"), "")
