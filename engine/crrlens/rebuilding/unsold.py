"""What can be said of sales when the inventory lists none: the CRRs held, at the monthly auction's prices."""

import numpy as np
import pandas as pd

from crrlens.metrics.dimensions import types_of
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.settlement import Settlement
from crrlens.settlement.trade_prices import trade_prices


def at_monthly_prices(result: Settlement, origin: str, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """By holder, what the CRRs held would have fetched in the monthly auctions, had prices not moved.

    Args:
        result: A settlement of a case with `auction_prices`.
        origin: `allocation`, or `auction` for the CRRs bought in the annual auction.
        selection: Only its period, holders, participant types, times of use and terms apply.

    Returns:
        `holder`, `monthly_value_usd` and `payment_usd`. For `auction`, also `auction_revenue_usd` and
        `resale_gain_usd`; for `allocation`, `holding_gain_usd`. A CRR-month that lacks a price is left out.
    """
    lots = result.lots
    kept = (lots["role"] == "held") & (lots["origin"] == origin) & (lots["hours_missing"] == 0)
    kept &= lots["month"].isin(selection.months_among(result.months["month"]))
    if origin == "auction":
        kept &= (lots["term"] == "annual") & lots["trade_revenue_usd"].notna()
    lots = lots[kept].rename(columns={"trade_revenue_usd": "auction_revenue_usd"})
    for values, chosen in (
        (lots["holder"], selection.holders),
        (types_of(result.case, lots["holder"]).set_axis(lots.index), selection.participant_types),
        (lots["time_of_use"], selection.times_of_use),
        (lots["term"], selection.terms),
    ):
        lots = lots[values[lots.index].isin(chosen)] if chosen else lots
    offered = lots.assign(side="sell", term="monthly", price_usd_per_mw=np.nan)
    lots = lots.assign(monthly_value_usd=trade_prices(result.case, offered) * lots["mw"])
    dollars = ["monthly_value_usd", "payment_usd"]
    by_holder = lots.dropna(subset=dollars).groupby("holder", as_index=False)
    if origin == "auction":
        table = by_holder[["auction_revenue_usd", *dollars]].sum()
        return table.assign(resale_gain_usd=table["monthly_value_usd"] - table["auction_revenue_usd"])
    table = by_holder[dollars].sum()
    return table.assign(holding_gain_usd=table["payment_usd"] - table["monthly_value_usd"])
