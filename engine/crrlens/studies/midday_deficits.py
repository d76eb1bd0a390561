"""The deficits of the midday hours and of the rest of the on-peak block, were each funded apart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError
from crrlens.metrics.drivers import require_rent
from crrlens.metrics.memo import remembered
from crrlens.metrics.paths import period_named
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.settlement import Settlement, settle
from crrlens.studies.midday import MIDDAY_HOURS, checked_hours, cut_columns, on_peak_lots
from crrlens.tables.calendar import month_dates

_KEY = ["month", "holder", "source", "sink"]
_OF_THE_MARKET = {"month", "year"}


def midday_deficits(
    result: Settlement,
    hours_ending: Sequence[int] = MIDDAY_HOURS,
    selection: Selection = EVERYTHING,
    *,
    by: Sequence[str] = (),
) -> pd.DataFrame:
    """The on-peak CRRs' deficit today, beside what each part would bear as a product of its own.

    Each part is settled again on its own hours, so that its deficits are no longer netted against the
    surplus of other hours. The same MW are held in both parts.

    Args:
        result: A settlement of the whole market.
        hours_ending: The first and last hour of the midday part.
        selection: Its period, holders and participant types apply.
        by: Any of `MIDDAY_CUTS`.

    Returns:
        The columns of `by`, then `deficit_usd` as settled, `midday_deficit_usd` and `rest_deficit_usd`. For
        the whole market, by period, also `midday_adequacy_usd` and `rest_adequacy_usd`, which add up to the
        on-peak revenue adequacy. A row with a month whose rent is not known is blank, and one with
        days missing is `incomplete`.

    Raises:
        MissingTableError: The rent is known in no month of the period.
    """
    first, last = checked_hours(result.case, hours_ending)
    keys = cut_columns(by)
    require_rent(result, selection, "The deficit of each part")
    if not (months := tuple(selection.months_among(result.months["month"]))):
        raise CrrLensError("No settled month is in the period.")
    known = result.months.loc[result.months["rent_known"], "month"]
    markets = {"deficit_usd": result.lots} | _settled_apart(result, months, first, last)
    rows = pd.DataFrame(
        {
            name: on_peak_lots(result.case, lots, selection).groupby(_KEY)["deficit_usd"].sum(min_count=1)
            for name, lots in markets.items()
        }
    ).reset_index()
    if set(keys) <= _OF_THE_MARKET and not (selection.holders or selection.participant_types):
        rows = rows.drop(columns=_KEY[1:]).groupby("month").sum().join(_adequacy(result, first, last))
        rows = rows.reset_index()
    rows = rows[rows["month"].isin(months)]
    amounts = [name for name in rows if name.endswith("_usd")]
    rows[amounts] = rows[amounts].fillna(0.0).where(rows["month"].isin(known), axis="index")
    rows["incomplete"] = rows["month"].map(result.month_marks["split_incomplete"]).astype(bool)
    groups = rows.assign(total="", year=rows["month"].str[:4]).groupby(keys or "total")
    table = groups[amounts].sum(skipna=False).assign(incomplete=groups["incomplete"].any())
    return table.reset_index(drop=not keys)


def _parts(result: Settlement, rows: pd.DataFrame, first: int, last: int) -> dict[str, pd.Series]:
    on_peak = rows["time_of_use"] == period_named(result.case, "ON")
    midday = rows["hour_ending"].between(first, last)
    return {"midday": on_peak & midday, "rest": on_peak & ~midday}


def _adequacy(result: Settlement, first: int, last: int) -> pd.DataFrame:
    hours = result.hours
    clawback = hours["clawback_usd"].fillna(0.0)  # a rebuilt market's rent already has it
    usd = hours["rent_usd"] - hours["existing_rights_usd"] + clawback - hours["notional_usd"]
    parts = {
        f"{name}_adequacy_usd": usd.where(own) for name, own in _parts(result, hours, first, last).items()
    }
    return pd.DataFrame(parts).groupby(hours["month"]).sum()


@remembered(4)
def _settled_apart(
    result: Settlement, months: tuple[str, ...], first: int, last: int
) -> dict[str, pd.DataFrame]:
    """The lots of a market in which constraints bind in only one part's hours."""
    case = result.case
    constraints = pd.concat([case.table("constraints", month) for month in months], ignore_index=True)
    hours = case.calendar.hours(month_dates(months[0])[0], month_dates(months[-1])[1])
    hours = hours[hours["date"].isin(result.days.loc[result.days["rent_known"], "date"])]
    lots = {}
    for name, own in _parts(result, hours, first, last).items():
        binds = constraints["interval_start"].isin(hours.loc[own, "interval_start"])
        price = np.where(binds, constraints["shadow_price_usd_per_mwh"], 0.0)
        alone = case.with_tables(constraints=constraints.assign(shadow_price_usd_per_mwh=price))
        kept = [*_KEY, "role", "time_of_use", "deficit_usd"]
        lots[f"{name}_deficit_usd"] = settle(alone, result.policy, months=months).lots[kept]
    return lots
