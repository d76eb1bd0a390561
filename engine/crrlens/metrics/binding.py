"""What shadow prices alone say about constraints, and constraints added up by what their ids say."""

import pandas as pd

from crrlens.catalogue import AddsUp, measures
from crrlens.errors import CrrLensError
from crrlens.marks import flag_columns
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.settlement.columns import CONSTRAINT
from crrlens.tables import Case
from crrlens.tables.constraint_labels import describe_constraints

GROUPINGS = ("constraint_label", "voltage_kv", "constraint_kind", "outage_number")
_PRICE = "shadow_price_usd_per_mwh"


def binding_hours(case: Case, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """The rows of `constraints` that bound, with `month`, `date`, `hour_ending` and `time_of_use`.

    A negative shadow price is a limit in the other direction, so its price and flow are turned round.

    Args:
        case: A case with `constraints`. It needs no CRRs.
        selection: Only its period, times of use and constraints apply.
    """
    case.require("Ranking the constraints", "constraints")
    rows = case.table("constraints").astype(dict.fromkeys(CONSTRAINT, "str"))
    rows = rows.merge(case.calendar.hours(*case.dates("constraints") or ()), on="interval_start")
    chosen = rows["month"].isin(selection.months_among(case.months)) & (rows[_PRICE] != 0)
    if selection.times_of_use:
        chosen &= rows["time_of_use"].isin(selection.times_of_use)
    if selection.constraints:
        pairs = [one for one in selection.constraints if not isinstance(one, str)]
        chosen &= rows["constraint_id"].isin(selection.constraints) | pd.MultiIndex.from_frame(
            rows[CONSTRAINT]
        ).isin(pairs)
    flow_mw = rows["flow_mw"].mask(rows[_PRICE] < 0, -rows["flow_mw"])
    sizes = {name: rows[name].abs() for name in (_PRICE, "limit_mw")}
    return rows.assign(flow_mw=flow_mw, **sizes)[chosen].sort_values("interval_start", ignore_index=True)


def constraint_totals(hours: pd.DataFrame, money: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each constraint that bound: `hours_binding`, `shadow_sum_usd_per_mw` and `peak_usd_per_mwh`.

    Args:
        hours: From `binding_hours` or `constraint_hours`.
        money: `summary` by constraint. Its columns are added, and `shortage_usd`.
    """
    prices = hours.groupby(CONSTRAINT)[_PRICE]
    rows = prices.agg(hours_binding="count", shadow_sum_usd_per_mw="sum", peak_usd_per_mwh="max")
    if money is not None:
        money = money.drop(columns="hours_binding").set_index(CONSTRAINT)
        rows = rows.join(money.assign(shortage_usd=-money["revenue_adequacy_usd"]))
    return rows.reset_index()


def group_constraints(table: pd.DataFrame, by: str, case: Case | None = None) -> pd.DataFrame:
    """A table by constraint, added up by element, voltage, kind or outage.

    Args:
        table: Any result with a `constraint_id`.
        by: One of `GROUPINGS`. Constraints whose id does not give it make one group, with a blank.
        case: If given, its `constraint_names` label the elements.

    Returns:
        `constraint_count`, the row marks, and the sum of every measure that adds up. Shadow prices are summed
        too, as a measure of how hard the group bound. A sum with an unknown part is blank.

    Examples:
        >>> rows = pd.DataFrame({"constraint_id": ["A-B 230 kV", "B-C 230 kV"], "deficit_usd": [1.0, 2.0]})
        >>> group_constraints(rows, "voltage_kv").to_dict("records")
        [{'voltage_kv': 230.0, 'constraint_count': 2, 'deficit_usd': 3.0}]
    """
    if by not in GROUPINGS:
        raise CrrLensError(f"Constraints cannot be grouped by {by!r}. Use one of {', '.join(GROUPINGS)}.")
    ids = table["constraint_id"].astype("str")
    keys = ids.map(describe_constraints(ids, case).set_index("constraint_id")[by]).rename(by)
    summed = [
        name
        for name in table
        if name == "shadow_sum_usd_per_mw" or (name in measures() and measures()[name].adds_up is AddsUp.SUM)
    ]
    groups = table.groupby(keys, dropna=False)
    parts = [
        groups.size().rename("constraint_count"),
        groups[summed].sum(skipna=False),
        groups[flag_columns(table)].any(),
    ]
    return pd.concat(parts, axis="columns").reset_index()
