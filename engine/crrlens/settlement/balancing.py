"""The CRR balancing account and what reaches measured demand (tariff 11.2.4.3 to 11.2.4.5)."""

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError
from crrlens.settlement.completeness import lacks_sales
from crrlens.settlement.result import Settlement
from crrlens.settlement.shares import share_of
from crrlens.tables.calendar import day_numbers, month_dates

_OF_TRADES = [
    *("month", "time_of_use", "start_date", "end_date", "term_start", "term_end", "term_hours"),
    *("role", "mw", "price_usd_per_mw"),
]
_OF_LOAD = ["rent_usd", "existing_rights_usd", "payment_usd", "net_auction_revenue_usd"]


def load_account(result: Settlement) -> pd.DataFrame:
    """What load gets, by `month` and `time_of_use`. Every figure of that kind comes from here.

        demand_usd        = rent_usd - existing_rights_usd - payment_usd
        demand_credit_usd = demand_usd + net_auction_revenue_usd

    Only the days whose rent is known count, on every side; a month that lacks some is `incomplete`, and one that
    has none is left out. A season's auction revenue is credited in equal thirds (tariff 11.2.4.3).

    Args:
        result: The settlement.

    Returns:
        A row for each month and time of use.

    Raises:
        CrrLensError: The rent is known in no month.

    Examples:
        >>> import crrlens
        >>> result = crrlens.settle(crrlens.load("sample_data/examples/filing-3"))
        >>> list(load_account(result)["time_of_use"])
        ['OFF', 'ON']
    """
    key, lots = ["month", "time_of_use"], result.lots
    table = _credited_hours(result).groupby(key)[["net_auction_revenue_usd"]].sum(skipna=False)
    rent = result.hours.groupby(key)[["rent_usd", "existing_rights_usd"]].sum()
    paid = (lots["payment_usd"] - lots["uncovered_notional_usd"]).groupby([lots[name] for name in key]).sum()
    table = table.join(rent.reindex(table.index, fill_value=0.0))
    table = table.assign(payment_usd=paid.reindex(table.index, fill_value=0.0))[_OF_LOAD].reset_index()
    left = table["rent_usd"] - table["existing_rights_usd"] - table["payment_usd"]
    return _marked(
        result, table.assign(demand_usd=left, demand_credit_usd=left + table["net_auction_revenue_usd"])
    )


def balancing_account(result: Settlement) -> pd.DataFrame:
    """By `month` and `date`: `net_auction_revenue_usd` + `unassigned_usd` - `existing_rights_usd` = `balance_usd`.

    Every trade counts, sales of allocated CRRs too. Days whose rent is unknown are left out, and the other days
    of their month are `incomplete`.

    Args:
        result: The settlement.

    Returns:
        A row for each day.

    Raises:
        CrrLensError: The rent is known in no month.
    """
    hours = _credited_hours(result)
    days = hours.groupby(["month", "date"], as_index=False)["net_auction_revenue_usd"].sum(skipna=False)
    funds = result.hours.groupby("date")[["unassigned_usd", "existing_rights_usd"]].sum()
    days = days.join(funds.reindex(days["date"], fill_value=0.0), on="date")
    balance = days["net_auction_revenue_usd"] + days["unassigned_usd"] - days["existing_rights_usd"]
    return _marked(result, days.assign(balance_usd=balance))


def _marked(result: Settlement, table: pd.DataFrame) -> pd.DataFrame:
    marks = result.month_marks
    return table.assign(incomplete=table["month"].map(marks["incomplete"] | marks["hours_missing"]))


def _credited_hours(result: Settlement) -> pd.DataFrame:
    """The hours of the days whose rent is known, with each one's part of the auction revenue."""
    result.case.require("The balancing account", "constraints", "shift_factors")
    days = result.days[result.days["rent_known"]]
    if days.empty:
        raise CrrLensError(
            "The balancing account needs the rent: every CRR in the market, and flows or `schedules`."
        )
    traded = result.lots.loc[result.lots["trade_class"] != "allocated", _OF_TRADES]
    rows = traded.groupby("month").indices
    months = (
        _auction_revenue(result, month, traded.iloc[rows.get(month, [])]) for month in days["month"].unique()
    )
    hours = pd.concat(months, ignore_index=True)
    if lacks_sales(result.case):
        hours["net_auction_revenue_usd"] = np.nan
    return hours[hours["date"].isin(days["date"])]


def _auction_revenue(result: Settlement, month: str, lots: pd.DataFrame) -> pd.DataFrame:
    """A term of whole months gives each an equal part, which the month's days share by their hours."""
    calendar = result.case.calendar
    start, end = lots["term_start"], lots["term_end"]
    months_in_term = (end.dt.year - start.dt.year) * 12 + end.dt.month - start.dt.month + 1
    hours = calendar.hours(*month_dates(month))
    hours_in_month = lots["time_of_use"].map(hours["time_of_use"].value_counts()).astype(float)
    whole_months = start.dt.is_month_start & end.dt.is_month_end
    divisor = (months_in_term * hours_in_month).where(whole_months, lots["term_hours"])
    revenue = lots["mw"] * lots["price_usd_per_mw"] * np.where(lots["role"] == "sale", -1, 1)
    runs = lots.assign(usd_per_hour=share_of(revenue, divisor)).groupby(
        ["time_of_use", "start_date", "end_date"]
    )
    day = day_numbers(hours["date"])
    usd = np.zeros(len(hours))
    for (period, first, last), usd_per_hour in runs["usd_per_hour"].sum(skipna=False).items():
        live = (hours["time_of_use"] == period) & (day >= day_numbers(first)) & (day <= day_numbers(last))
        usd[live] += usd_per_hour
    return hours.assign(net_auction_revenue_usd=usd)


def demand_account(result: Settlement) -> pd.DataFrame:
    """`load_account` by `month`, in its two payments: `balance_usd` + `monthly_surplus_usd` = `demand_credit_usd`.

    The monthly surplus is what the constraints have left, less the options' floor and less the unassigned
    funds, which are already in the daily balance.

    Args:
        result: The settlement.

    Returns:
        A row for each month.

    Raises:
        CrrLensError: The rent is known in no month.
    """
    names = ["net_auction_revenue_usd", "existing_rights_usd", "demand_usd", "demand_credit_usd"]
    sums = load_account(result).groupby("month")[names].sum(skipna=False)
    unassigned = result.hours.groupby("month")["unassigned_usd"].sum().reindex(sums.index, fill_value=0.0)
    daily = unassigned - sums["existing_rights_usd"]
    table = pd.DataFrame(
        {
            "balance_usd": sums["net_auction_revenue_usd"] + daily,
            "monthly_surplus_usd": sums["demand_usd"] - daily,
            "demand_credit_usd": sums["demand_credit_usd"],
        }
    )
    return _marked(result, table.reset_index())


def demand_credits(result: Settlement) -> pd.DataFrame:
    """`demand_account` by `month` and `holder`: each day's balance by that day's demand, the rest by the month's.

    Args:
        result: The settlement.

    Returns:
        A row for each month and holder that has demand.

    Raises:
        CrrLensError: `measured_demand` lacks a day whose rent is known.
    """
    result.case.require("Sharing the balancing account", "measured_demand")
    days = balancing_account(result)
    demand = days.merge(result.case.table("measured_demand"), on="date")
    by_day = demand.groupby("date")["demand_mwh"].sum().reindex(days["date"], fill_value=0.0)
    if len(lacking := by_day.index[by_day <= 0]):
        raise CrrLensError(
            f"`measured_demand` has no demand on {len(lacking)} of the settled dates, the first being "
            f"{lacking[0]:%Y-%m-%d}. Add those dates to share the balancing account."
        )
    demand["balance_usd"] *= demand["demand_mwh"] / demand["date"].map(by_day)
    table = demand.groupby(["month", "holder"], as_index=False)[["demand_mwh", "balance_usd"]].sum(
        skipna=False
    )
    surplus = table["month"].map(demand_account(result).set_index("month")["monthly_surplus_usd"])
    table["monthly_surplus_usd"] = (
        surplus * table["demand_mwh"] / table.groupby("month")["demand_mwh"].transform("sum")
    )
    return _marked(
        result, table.assign(demand_credit_usd=table["balance_usd"] + table["monthly_surplus_usd"])
    )
