"""TRNS_OUTAGE lists each change to an outage. This keeps the spans that stand at the end of it."""

import re
from typing import Any

import pandas as pd

from crrlens.tables.diagnostics import Diagnostics, counted
from crrlens.tables.validation import FILE, ROW, SOUND

_KEY = ["constraint_id", "outage_id"]
_COLUMNS = [*_KEY, "outage_start", "outage_end", "limit_mw", FILE, ROW, SOUND]


def outages_of(log: pd.DataFrame, diagnostics: Diagnostics) -> pd.DataFrame:
    """An entry replaces earlier ones of its outage and intertie that start when it does.

    An update or a deletion also replaces those with its record number, and those whose hours it overlaps.
    """
    rows = log[log[SOUND]].reset_index(drop=True)
    notes, record, change = (
        rows[name].astype("str").fillna("") if name in rows else pd.Series("", rows.index, "str")
        for name in ("notes", "record", "change")
    )
    action = record.str.partition("|")[2] if len(rows) else record
    rows = rows.assign(
        outage_id="OMS " + notes.str.extract(r"OMS[ \u00a0_#]*(\d+)", re.IGNORECASE, expand=False),
        number=record.str.extract(r"^(\d+)\s*\|", expand=False).fillna(""),
        deletes=change.str.match("[dc]", case=False) | action.str.contains("delet|cancel", case=False),
        updates=change.str.match("[um]", case=False) | action.str.contains("updat|modif", case=False),
        changed_at=rows.get("changed_at", pd.Series(pd.NaT, rows.index)).fillna(pd.Timestamp(0)),
    )
    rows = rows.sort_values(
        ["changed_at", "deletes", "limit_mw"], ascending=[True, False, False], kind="stable"
    )
    standing: dict[tuple[str, str], list[Any]] = {}
    for entry in rows.drop(columns=[FILE, ROW, SOUND]).itertuples():
        outage = entry.outage_id if isinstance(entry.outage_id, str) else entry.number
        earlier = standing.get((entry.constraint_id, outage), [])
        kept = [other for other in earlier if not _replaces(entry, other)]
        standing[entry.constraint_id, outage] = kept if entry.deletes else [*kept, entry]
    outages = rows.loc[sorted(entry.Index for entries in standing.values() for entry in entries)]
    outages = outages[outages["outage_end"] > outages["outage_start"]]
    outages = (
        outages.sort_values("limit_mw", kind="stable").drop_duplicates([*_KEY, "outage_start"]).sort_index()
    )
    diagnostics.inform(
        f"TRNS_OUTAGE lists changes: its {counted(len(rows), 'row')} leave {counted(len(outages), 'span')} of "
        "derates. It covers interties only, and does not say who owns one, when an outage was submitted, or "
        "whether it was planned."
    )
    return outages[_COLUMNS].astype({"outage_id": "category"})


def _replaces(entry: Any, other: Any) -> bool:
    if entry.outage_start == other.outage_start:
        return True
    if entry.changed_at == other.changed_at or not (entry.updates or entry.deletes):
        return False
    if entry.number and other.number:
        return bool(entry.number == other.number)
    return bool(entry.outage_start < other.outage_end and other.outage_start < entry.outage_end)
