"""Whether the rent covered the CRRs: by constraint, by day, and as a flow of money."""

import numpy as np
import pandas as pd

from crrlens.errors import Mark
from crrlens.metrics.dimensions import chosen_rows
from crrlens.metrics.drivers import constraint_hours, incomplete_days, require_rent
from crrlens.metrics.ledger import coarse_entries, is_reversed, ledger_of
from crrlens.metrics.measures import HALF_CENT, LotTraits, ratio
from crrlens.metrics.notes import check_filters, marks_of
from crrlens.metrics.paths import in_period, month_hours
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.metrics.summaries import summary
from crrlens.settlement import Settlement, load_account
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.completeness import cut_short
from crrlens.tables.calendar import month_of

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
    "other_months": "Other months of the season",
}
_FLOW = ["from_account", "to_account", "participant_type", "amount_usd"]


def constraint_summary(result: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """`summary` by constraint, the largest deficit first, and the largest notional value among equals.

    Args:
        result: The settlement.
        selection: The filters.

    Returns:
        The columns of `summary`. Added are `deficit_share`, its running sum `cumulative_deficit_share`, and
        `months_reversed`, in which the deficit turned the constraint's positive value into a charge. A share is
        of all constraints' deficit, whichever are picked. `hours_binding` is given under any filter.

    Raises:
        CrrLensError: The selection has a name that the case does not.
    """
    table = summary(result, "constraint", selection).set_index(CONSTRAINT)
    monthly = summary(result, ["constraint", "month"], selection)
    turned = is_reversed(
        *(monthly[name].to_numpy() for name in ("notional_usd", "deficit_usd", "payment_usd"))
    )
    months = monthly[CONSTRAINT].assign(turned=np.where(monthly["deficit_usd"].isna(), np.nan, turned))
    market = summary(result, "constraint", selection.market_wide).set_index(CONSTRAINT)
    table = table.assign(
        months_reversed=months.groupby(CONSTRAINT)["turned"].sum(min_count=1).astype("Int64"),
        hours_binding=market["hours_binding"],
    ).loc[table.index]
    table["months_reversed"] = table["months_reversed"].mask(table["deficit_usd"].isna())
    table = table.sort_values(["deficit_usd", "notional_usd"], ascending=False, kind="stable").reset_index()
    every = summary(result, "constraint", selection.where(constraints=())) if selection.constraints else table
    share = ratio(table["deficit_usd"], every["deficit_usd"].sum())
    return table.assign(deficit_share=share, cumulative_deficit_share=pd.Series(share).cumsum())


def daily_adequacy(result: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """By `month` and `date`: rent, existing rights, clawback, notional value and revenue adequacy.

    Args:
        result: The settlement.
        selection: The filters.

    Returns:
        A row for each day. Also `available_rent_usd`, `revenue_adequacy_ratio` and the running sum
        `cumulative_adequacy_usd`. The figures are the whole market's: only the selection's period, times of use and
        constraints apply. A day without rent has only its notional value. A day that lacks anything, or on which
        prices and constraints disagree, is `incomplete`, and the running sum, which passes over blanks, is
        `cumulative_incomplete` from then on.

    Raises:
        CrrLensError: The selection has a name that the case does not.
    """
    names = ["rent_usd", "existing_rights_usd", "clawback_usd", "notional_usd"]
    sums = constraint_hours(result, selection).groupby("date")[names].sum(skipna=False)
    days = in_period(month_hours(result.case, list(result.months["month"])), selection)["date"]
    days = result.days[result.days["date"].isin(days)].reset_index(drop=True)
    table = days[["month", "date"]].join(sums, on="date")
    table.loc[days["rent_known"] & ~days["lacks_constraints"] & ~days["date"].isin(sums.index), names] = 0.0
    # A rebuilt market's clawback is inside the published offsets that gave its rent.
    clawback = 0.0 if result.case.is_rebuilt else table["clawback_usd"]
    available = table["rent_usd"] - table["existing_rights_usd"] + clawback
    adequacy = available - table["notional_usd"]
    incomplete = incomplete_days(result).reindex(days["date"]).to_numpy()
    uncovered = cut_short(result.case)
    starts_late = bool(selection.months_among(month_of(uncovered[uncovered < days["date"].min()])))
    return table.assign(
        revenue_adequacy_usd=adequacy,
        revenue_adequacy_ratio=ratio(available, table["notional_usd"]),
        cumulative_adequacy_usd=adequacy.cumsum(),
        available_rent_usd=available,
        cumulative_incomplete=np.logical_or.accumulate(incomplete) | starts_late,
        incomplete=incomplete,
    )


def money_flows(result: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """The links of a flow chart: `from_account`, `to_account`, `participant_type` and a positive `amount_usd`.

    The figures are the whole market's, for the selection's period and times of use. Days without rent are left
    out, and the links are then `incomplete`. Load gets the `demand_credit_usd` of `load_account`. That credits a
    season's auction revenue in equal thirds, while the trades are given by hours, so a period that cuts a
    season has a link to or from `other_months`. If a trade has no price, the auctions and load are left out: the
    chart ends at the balancing account.

    Args:
        result: The settlement.
        selection: The filters.

    Returns:
        A row for each link. Accounts are the keys of `ACCOUNTS`. `participant_type` says whose `holders`, `buyers`
        or `sellers` a link means, and is empty otherwise. A negative amount is given as a link the other way. Into
        `fund`, `auctions` and `balancing_account` flows exactly what flows out.

    Raises:
        MissingTableError: The rent is known in no month of the period.
    """
    selection = selection.market_wide.where(constraints=())
    check_filters(result, selection)
    require_rent(result, selection, "The flow of money")
    if not selection.months_among(result.months["month"]):
        return pd.DataFrame(columns=_FLOW).assign(incomplete=False)
    account = in_period(load_account(result), selection).sum(numeric_only=True, skipna=False)
    types = _by_type(result, selection)
    links = [
        ("rent", "fund", "", account["rent_usd"]),
        ("fund", "existing_rights", "", account["existing_rights_usd"]),
        *(("fund", "holders", kind, usd) for kind, usd in types["paid"].items()),
        ("fund", "balancing_account", "", account["demand_usd"]),
    ]
    if types.notna().all(axis=None) and pd.notna(credited := account["net_auction_revenue_usd"]):
        links += [
            *(("buyers", "auctions", kind, usd) for kind, usd in types["bought"].items()),
            *(("auctions", "sellers", kind, usd) for kind, usd in types["sold"].items()),
            ("auctions", "other_months", "", types["bought"].sum() - types["sold"].sum() - credited),
            ("auctions", "balancing_account", "", credited),
            ("balancing_account", "load", "", account["demand_credit_usd"]),
        ]
    forward = [(a, b, kind, usd) if usd > 0 else (b, a, kind, -usd) for a, b, kind, usd in links]
    table = pd.DataFrame([link for link in forward if link[-1] > HALF_CENT / 100], columns=_FLOW)
    return table.assign(incomplete=Mark.INCOMPLETE in marks_of(result, selection))


def _by_type(result: Settlement, selection: Selection) -> pd.DataFrame:
    """What each participant type was `paid`, and `bought` and `sold` for, on the days whose rent is known."""
    ledger, entries = ledger_of(result), coarse_entries(result)
    amounts = entries.amounts
    kept = (chosen_rows(ledger.labels, selection) & ledger.has(LotTraits.VALUED | LotTraits.RENT_KNOWN))[
        entries.lots
    ]
    revenue = amounts["trade_revenue_usd"] - amounts["uncovered_revenue_usd"]
    sale = ledger.has(LotTraits.SALE_OF_ALLOCATED)[entries.lots]
    table = pd.DataFrame(
        {
            "paid": amounts["payment_usd"] - amounts["uncovered_notional_usd"],
            "bought": np.where(sale, 0.0, revenue),
            "sold": np.where(sale, -revenue, 0.0),
        }
    )
    types = ledger.labels["participant_type"]
    sums = table[kept].groupby(types.codes[entries.lots][kept]).sum(skipna=False)
    return sums.set_axis(types.names.take(sums.index))
