"""What a month's coverage adds to the tables of a `Settlement`."""

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray, IntArray
from crrlens.settlement.columns import UNATTRIBUTED
from crrlens.settlement.coverage import days_of, unmodelled_part
from crrlens.settlement.month_market import DUST_USD, MonthMarket
from crrlens.settlement.shares import share_of

_OF_DAYS = ("lacks_prices", "lacks_constraints", "lacks_shift_factors", "lacks_flows", "disagrees")
_OF_RENT = ["rent_usd", "existing_rights_usd", "unassigned_usd"]


def month_facts(market: MonthMarket) -> dict[str, object]:
    return {"prices_compared": _compared(market), "bare_nodes": ", ".join(market.days.bare_nodes)}


def day_table(market: MonthMarket) -> pd.DataFrame:
    clock, valuation = market.clock, market.valuation
    modelled = days_of(clock, valuation.modelled)
    compared = modelled & ~market.days.lacks_prices & _compared(market)
    unexplained = _without_dust(np.bincount(clock.day, valuation.unexplained_by_slot_usd))
    return pd.DataFrame(
        {
            "month": market.month,
            "date": np.unique(clock.hours["date"].to_numpy()),
            "rent_known": modelled & market.rent_known,
            "unexplained_usd": np.where(compared, unexplained, np.nan),
            **{name: getattr(market.days, name) for name in _OF_DAYS},
        }
    )


def lot_coverage(market: MonthMarket, money: dict[str, FloatArray], hours: IntArray) -> dict[str, FloatArray]:
    """The parts of each lot's money on days without rent, and the value that the constraints do not explain."""
    book, valuation = market.book, market.valuation
    notional, revenue = money["notional_usd"], money["trade_revenue_usd"]
    unexplained = np.full(len(book), np.nan)
    if valuation.modelled.any():
        by_prices, hours_by_prices = unmodelled_part(book, valuation)
        if _compared(market):
            unexplained = _without_dust((valuation.unexplained_usd - by_prices) * book.held)
        if market.rent_known:
            notional, revenue = by_prices * book.held + 0.0, revenue * share_of(hours_by_prices, hours) + 0.0
    return {
        "uncovered_notional_usd": notional,
        "uncovered_revenue_usd": revenue,
        "unexplained_usd": unexplained,
    }


def with_known_rent(
    market: MonthMarket, lots: pd.DataFrame, constraints: pd.DataFrame, hours: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The month's `constraints` and `hours`, with no rent on the days that lack it, and no charge to load for them."""
    modelled = market.valuation.modelled
    if modelled.all() or not market.rent_known:
        return constraints, hours
    hours.loc[hours["date"].isin(market.clock.hours["date"][~modelled]), _OF_RENT] = np.nan
    rest = constraints["constraint_id"] == UNATTRIBUTED
    surplus = constraints["surplus_usd"] + rest * lots["uncovered_notional_usd"].sum()
    return constraints.assign(surplus_usd=surplus.mask(rest, _without_dust(surplus.to_numpy()))), hours


def _compared(market: MonthMarket) -> bool:
    valuation = market.valuation
    return bool((~np.isnan(np.fmax.reduce(valuation.prices, axis=0)) & valuation.modelled).any())


def _without_dust(usd: np.ndarray) -> FloatArray:
    return np.where(np.abs(usd) > DUST_USD, usd, 0.0)
