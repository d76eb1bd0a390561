"""A settlement's money summed by CRR, holder, constraint or month."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError
from crrlens.settlement.columns import CONSTRAINT, MONEY, UNATTRIBUTED

if TYPE_CHECKING:
    from crrlens.settlement.result import Settlement

LEVELS = {
    "crr": ["crr_id", "holder"],
    "holder": ["holder"],
    "constraint": CONSTRAINT,
    "month": ["month"],
    "total": ["total"],
}
_MAIN, _DETAIL = MONEY[:4], [name for name in MONEY[4:] if name != "sold_notional_usd"]
_RENT = ["rent_usd", "surplus_usd"]
_OF_OFFSETS = ["deficit_usd", *_DETAIL]
_FACTS = ["before_offsets", "with_offsets", "incomplete"]


def summarise(result: "Settlement", level: str) -> pd.DataFrame:
    """Each sum is of the parts that are known, and blank if none is. A row that leaves some out is `incomplete`."""
    if level not in LEVELS:
        raise CrrLensError(f"A settlement cannot be summed by {level!r}. Use one of {', '.join(LEVELS)}.")
    table = _by_constraint(result) if level == "constraint" else _by_lots(result, level)
    if result.case.settings.estimated:
        # Estimated shift factors only split what prices give, unless the whole market was rebuilt from them.
        table["estimated"] = level == "constraint" or result.case.is_rebuilt
    return table


def _by_constraint(result: "Settlement") -> pd.DataFrame:
    rows, marks = result.constraints, result.month_marks
    columns = [*_MAIN, *_RENT, *_DETAIL, "hours_binding"]
    groups = rows.join(marks[_FACTS], on="month").groupby(CONSTRAINT)
    table = groups[columns].sum(min_count=1)
    rest = table.index.get_level_values("constraint_id") == UNATTRIBUTED
    table["unexplained_usd"] = result.lots["unexplained_usd"].sum(min_count=1) * rest + 0.0
    # A month without constraints has no row for any of them, yet is missing from all.
    facts = groups[_FACTS].any().assign(incomplete=marks["split_incomplete"].any())
    return _marked(table, facts).reset_index()


def _by_lots(result: "Settlement", level: str) -> pd.DataFrame:
    keys, money = LEVELS[level], [*MONEY, "unexplained_usd"]
    lots = result.lots
    lots = lots.loc[lots["role"] != "sale", ["month", "crr_id", "holder", "mw", "hours_missing", *money]]
    # In each of its hours a CRR's lots add up to its MW, so this counts every hour once.
    lacking = lots[lots["hours_missing"] > 0]
    whole_mw = result.case.table("crrs").set_index("crr_id")["mw"]
    share = pd.Series(0.0, lots.index)
    if len(lacking):
        share[lacking.index] = lacking["mw"] / lacking["crr_id"].map(whole_mw)
    lots = lots.join(result.month_marks[_FACTS], on="month")
    lots["incomplete"] |= lots["hours_missing"] > 0
    groups = lots.assign(total="total", hours_missing=lots["hours_missing"] * share).groupby(keys)
    table = groups[money].sum(min_count=1)
    if level in ("month", "total"):
        table = table.join(result.constraints.assign(total="total").groupby(keys)[_RENT].sum(min_count=1))
    table = table[[name for name in (*_MAIN, *_RENT, *_DETAIL) if name in table]].assign(
        hours_missing=groups["hours_missing"].sum().round().astype("int64"),
        unexplained_usd=table["unexplained_usd"],
    )
    return _marked(table, groups[_FACTS].any()).reset_index(drop=level == "total")


def _marked(table: pd.DataFrame, facts: pd.DataFrame) -> pd.DataFrame:
    """The fully funded months' deficit of 0 must not pass for that of a row whose other months are unknown."""
    before = facts["before_offsets"] & ~facts["with_offsets"]
    table.loc[before, _OF_OFFSETS] = np.nan
    return table.assign(before_offsets=before, incomplete=facts["incomplete"])
