"""Whether the rent covered the CRRs: by constraint, by day, and as a flow of money."""

import numpy as np
import pandas as pd

from crrlens.metrics.drivers import constraint_hours, require_rent
from crrlens.metrics.ledger import is_reversed
from crrlens.metrics.measures import HALF_CENT, ratio
from crrlens.metrics.paths import in_period, month_hours
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.metrics.summaries import summary
from crrlens.settlement import Settlement
from crrlens.settlement.columns import CONSTRAINT

ACCOUNTS = {
    "rent": "Congestion rent",
    "fund": "Day-ahead funds",
    "existing_rights": "Existing rights",
    "holders": "Payments to holders",
    "buyers": "Auction purchases",
    "auctions": "Auctions",
    "sellers": "Sales of allocated CRRs",
    "balancing_account": "Balancing account",
    "load": "Load",
}
_FLOW = ["from_account", "to_account", "participant_type", "amount_usd"]


def constraint_summary(result: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """`summary` by constraint, the largest deficit first, and the largest notional value among equals.

    Added are `deficit_share`, its running sum `cumulative_deficit_share`, and `months_reversed`, in which the
    deficit turned the constraint's positive value into a charge. `hours_binding` is given under any filter.
    """
    table = summary(result, "constraint", selection).set_index(CONSTRAINT)
    monthly = summary(result, ["constraint", "month"], selection)
    turned = is_reversed(
        *(monthly[name].to_numpy() for name in ("notional_usd", "deficit_usd", "payment_usd"))
    )
    months = monthly[CONSTRAINT].assign(turned=np.where(monthly["deficit_usd"].isna(), np.nan, turned))
    market = summary(result, "constraint", selection.market_wide).set_index(CONSTRAINT)
    table = table.assign(
        months_reversed=months.groupby(CONSTRAINT)["turned"].sum(skipna=False).astype("Int64"),
        hours_binding=market["hours_binding"],
    ).loc[table.index]
    table = table.sort_values(["deficit_usd", "notional_usd"], ascending=False, kind="stable").reset_index()
    share = ratio(table["deficit_usd"], table["deficit_usd"].sum(skipna=False))
    return table.assign(deficit_share=share, cumulative_deficit_share=share.cumsum())


def daily_adequacy(result: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """By `month` and `date`: rent, existing rights, clawback, notional value and revenue adequacy.

    Also `available_rent_usd`, `revenue_adequacy_ratio` and the running sum `cumulative_adequacy_usd`. The
    figures are the whole market's: only the selection's period, times of use and constraints apply.
    """
    names = ["rent_usd", "existing_rights_usd", "clawback_usd", "notional_usd"]
    days = in_period(month_hours(result.case, list(result.months["month"])), selection)
    days = days.loc[days["date"].between(*result.case.covered_dates or (None, None)), ["month", "date"]]
    days = days.drop_duplicates(ignore_index=True)
    sums = constraint_hours(result, selection).groupby("date")[names].sum(skipna=False)
    table = days.join(sums, on="date")
    # A day without rows had no congestion only if the constraints are known for it.
    known = days["month"].isin(result.months.loc[result.months["rent_known"], "month"])
    if dates := result.case.dates("constraints"):
        table.loc[known & days["date"].between(*dates) & ~days["date"].isin(sums.index), names] = 0.0
    available = table["rent_usd"] - table["existing_rights_usd"] + table["clawback_usd"]
    adequacy = available - table["notional_usd"]
    return table.assign(
        revenue_adequacy_usd=adequacy,
        revenue_adequacy_ratio=ratio(available, table["notional_usd"]),
        cumulative_adequacy_usd=adequacy.cumsum(),
        available_rent_usd=available,
    )


def money_flows(result: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """The links of a flow chart: `from_account`, `to_account`, `participant_type` and a positive `amount_usd`.

    Accounts are the keys of `ACCOUNTS`. `participant_type` says whose `holders`, `buyers` or `sellers` a link
    means, and is empty otherwise. A negative amount is given as a link the other way. Into `fund`, `auctions`
    and `balancing_account` flows exactly what flows out.

    The figures are the whole market's, for the selection's period and times of use. Months without rent are
    left out. If a trade has no price, the auctions and load are left out: the chart ends at the balancing account.
    """
    selection = selection.market_wide.where(constraints=())
    require_rent(result, selection, "The flow of money")
    known = result.months.loc[result.months["rent_known"], "month"]
    market, types = (summary(result, by, selection) for by in ("month", ["participant_type", "month"]))
    market = market[market["month"].isin(known)]
    rent, rights = market["rent_usd"].sum(), market["existing_rights_usd"].sum()
    names = ["payment_usd", "net_auction_revenue_usd", "auction_revenue_usd", "sale_proceeds_usd"]
    valued = types["month"].isin(known) & types["payment_usd"].notna()
    types = types[valued].groupby("participant_type", sort=False)[names].sum(skipna=False)
    left = rent - rights - types["payment_usd"].sum()
    links = [
        ("rent", "fund", "", rent),
        ("fund", "existing_rights", "", rights),
        *(("fund", "holders", kind, usd) for kind, usd in types["payment_usd"].items()),
        ("fund", "balancing_account", "", left),
    ]
    if types.notna().all(axis=None):
        net = types["net_auction_revenue_usd"].sum()
        links += [
            *(("buyers", "auctions", kind, usd) for kind, usd in types["auction_revenue_usd"].items()),
            *(("auctions", "sellers", kind, usd) for kind, usd in types["sale_proceeds_usd"].items()),
            ("auctions", "balancing_account", "", net),
            ("balancing_account", "load", "", left + net),
        ]
    forward = [(a, b, kind, usd) if usd > 0 else (b, a, kind, -usd) for a, b, kind, usd in links]
    return pd.DataFrame([link for link in forward if link[-1] > HALF_CENT / 1000], columns=_FLOW)
