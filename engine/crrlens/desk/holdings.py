"""What one holder has, as it stood before or after a month's auction."""

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError, Level, Note
from crrlens.metrics.forecast import shifted
from crrlens.metrics.holding import PATH, holder_named
from crrlens.metrics.memo import remembered
from crrlens.settlement.positions import live_between, lots_between, positions
from crrlens.settlement.trade_prices import trade_prices
from crrlens.tables import Case
from crrlens.tables.calendar import day_numbers, month_dates, months_between
from crrlens.tables.diagnostics import counted
from crrlens.tables.sales import MW_TOLERANCE

_NOVEMBER = 11


def own_crrs(case: Case, holder: str) -> pd.DataFrame:
    case.require("The desk", "crrs")
    crrs = case.table("crrs")
    return crrs[crrs["holder"] == holder_named(holder, crrs["holder"])]


def months_held(case: Case, holder: str) -> list[str]:
    """The months in which any of a holder's CRRs runs, in order.

    Args:
        case: A case with `crrs`.
        holder: The holder's name, in any case.

    Returns:
        Months written `2025-03`.

    Raises:
        CrrLensError: No CRR has that holder.
    """
    spans = own_crrs(case, holder)[["start_date", "end_date"]].drop_duplicates()
    return sorted({month for first, last in spans.to_numpy(object) for month in months_between(first, last)})


def default_month(case: Case, holder: str) -> str:
    """The first auction that can use all the whole months of prices, or else the holder's last month.

    Args:
        case: A case with `crrs`.
        holder: The holder's name, in any case.

    Returns:
        A month written `2025-03`.

    Raises:
        CrrLensError: No CRR has that holder.
    """
    held, dates = months_held(case, holder), case.dates("prices")
    if dates is None:
        return held[-1]
    coming = shifted(f"{dates[1]:%Y-%m}", 2 if dates[1].is_month_end else 1)
    return next((month for month in held if month >= coming), held[-1])


def can_settle(case: Case) -> bool:
    """Whether any CRR is live on the dates of the day-ahead data. Offers and value need no more than history."""
    return case.covered_dates is not None and bool(live_between(case.table("crrs"), case.covered_dates).any())


def held_lots(case: Case, crrs: pd.DataFrame) -> pd.DataFrame:
    """The `PATH`, `crr_id`, `origin`, dates, `mw` and `gross_mw` (before any sale) of what some rows leave held.

    A purchase that undoes an earlier CRR stands as negative MW of that CRR.
    """
    lots = positions(case.with_tables(crrs=crrs)).query("role != 'sale'")
    undoes = lots["trade_class"].str.startswith("sell_")
    crr_id = lots["crr_id"].mask(undoes, lots["sold_crr_id"])
    described = crrs.set_index("crr_id").loc[crr_id, [*PATH, "origin"]].set_axis(lots.index)
    return described.assign(
        crr_id=crr_id,
        start_date=lots["start_date"],
        end_date=lots["end_date"],
        mw=lots["mw"].mask(undoes, -lots["mw"]).where(lots["role"] == "held", 0.0),
        gross_mw=lots["mw"].mask(undoes, 0.0),
    ).reset_index(drop=True)


def auction_outcome(case: Case, crrs: pd.DataFrame, month: str) -> pd.DataFrame:
    """The rows that were traded in a month's own auction: its monthly trades that have a price.

    One without a price is taken at its word, as made already. A sheet that gives no origin reads as auctioned,
    and MW that are gone must not be offered again.
    """
    traded = (crrs["origin"] == "auction") | (crrs["side"] == "sell")
    monthly = crrs[traded & (crrs["term"] == "monthly") & crrs["start_date"].between(*month_dates(month))]
    return monthly[trade_prices(case, monthly).notna()]


@remembered(8)
def before_auction(case: Case, holder: str, month: str) -> tuple[pd.DataFrame, tuple[Note, ...]]:
    """The lots of a month as they stood when its auction closed."""
    crrs, (first, last) = own_crrs(case, holder), month_dates(month)
    outcome = auction_outcome(case, crrs, month)
    earlier = without(crrs, outcome.index)
    earlier = earlier[earlier["start_date"] <= last]
    lots = lots_between(held_lots(case, earlier), (first, last)) if len(earlier) else earlier
    if lots.empty or lots["mw"].sum() <= MW_TOLERANCE:
        held = months_held(case, holder)
        remedy = f"Its CRRs run from {held[0]} to {held[-1]}; choose a month with MW left."
        if len(outcome):
            remedy = "Its monthly trades are that auction's own. If they were allocated, set their `origin`."
        raise CrrLensError(f"{holder} holds nothing to offer in the auction for {month}. {remedy}")
    notes = []
    if len(outcome):
        sold, bought = (outcome.loc[outcome["side"] == side, "mw"].sum() for side in ("sell", "buy"))
        text = (
            f"The holdings are those before the auction for {month}. The {sold:,.1f} MW sold and {bought:,.1f} MW "
            "bought in it are left out."
        )
        notes.append(Note(text, Level.INFO))
    return lots, tuple(notes)


def after_auction(case: Case, holder: str, month: str) -> tuple[pd.DataFrame, tuple[Note, ...]]:
    """The holder's rows of `crrs` that had been released once a month's auction had closed."""
    crrs = own_crrs(case, holder)
    later = crrs.index[released_after(crrs, month)]
    text = f"{counted(len(later), 'row')} of `crrs` from after the auction for {month} are left out."
    return without(crrs, later), (Note(text, Level.INFO),) if len(later) else ()


def released_after(rows: pd.DataFrame, month: str) -> pd.Series:
    """Monthly processes run in the month before their term, and the others in the November before their year."""
    now = pd.Period(month, "M") - 1
    last_year = now.year + 1 if now.month > _NOVEMBER else now.year
    monthly = rows["start_date"] > month_dates(month)[1]
    return monthly.where(rows["term"] == "monthly", rows["start_date"].dt.year > last_year)


def sellable(lots: pd.DataFrame, month: str) -> pd.DataFrame:
    """By CRR, the `held_mw` that it has on every day of a month, and its `most_mw` on any."""
    days = np.arange(*day_numbers(np.array(month_dates(month))) + np.array([0, 1]))
    live = (day_numbers(lots["start_date"])[:, None] <= days) & (
        days <= day_numbers(lots["end_date"])[:, None]
    )
    keys = [lots[name] for name in (*PATH, "crr_id", "origin")]
    daily = pd.DataFrame(live * lots[["mw"]].to_numpy(), lots.index).groupby(keys).sum()
    crrs = pd.DataFrame({"held_mw": daily.min(axis=1).round(6).clip(lower=0), "most_mw": daily.max(axis=1)})
    return crrs[crrs["most_mw"] > MW_TOLERANCE].reset_index()


def without(crrs: pd.DataFrame, rows: pd.Index) -> pd.DataFrame:
    """Less some rows, and any sale that names one of them."""
    return crrs[~crrs.index.isin(rows) & ~crrs["sold_crr_id"].isin(crrs.loc[rows, "crr_id"])]
