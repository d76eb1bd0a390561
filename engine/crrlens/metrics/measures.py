"""The definitions: from the sums of each kind of lot to the columns of `crrlens metrics`."""

from collections.abc import Mapping
from enum import IntFlag, auto

import numpy as np
from numpy.typing import ArrayLike

from crrlens.arrays import BoolArray, FloatArray, IntArray


class LotTraits(IntFlag):
    """What decides the metrics in which a lot counts."""

    VALUED = auto()  # it has a value in at least one hour
    PRICED = auto()  # both sides of the trade are known: what was paid for it, and what it pays
    AUCTIONED = auto()  # any trade but a sale of an allocated CRR
    SALE_OF_ALLOCATED = auto()
    RESALE = auto()  # bought in the annual auction and sold in the monthly one
    RESALE_PRICED = auto()  # both of those prices are known
    BEFORE_OFFSETS = auto()
    NOT_LSE = auto()
    TYPE_UNKNOWN = auto()


Columns = dict[str, FloatArray]

_STAGES = ["hourly_deficit_usd", "daily_make_whole_usd", "monthly_make_whole_usd", "adjustment_usd"]
_SETTLED = ["notional_usd", "clawback_usd", "deficit_usd", "payment_usd", *_STAGES, "option_floor_usd"]
HEADLINE = [
    "auction_revenue_usd",
    "auction_payment_usd",
    "auction_shortfall_usd",
    "auction_efficiency",
    "original_shortfall_usd",
    "original_efficiency",
    "arbitrage_usd",
    "undervaluation_usd",
    "undervaluation_resettled_usd",
    "revenue_adequacy_usd",
    "ratepayer_loss_usd",
]
# Each ratio, with its numerator and denominator.
RATIOS = {
    "auction_efficiency": ("auction_revenue_usd", "auction_payment_usd"),
    "auction_efficiency_before_deficits": ("auction_revenue_usd", "auction_payment_before_deficits_usd"),
    "original_efficiency": ("original_revenue_usd", "original_payment_usd"),
    "arbitrage_ratio": ("arbitrage_cost_usd", "arbitrage_proceeds_usd"),
    "sale_ratio": ("sale_proceeds_usd", "sold_notional_usd"),
    "sold_share": ("sold_mw", "allocated_mw"),
    "funding_ratio": ("payment_usd", "notional_usd"),
    "hedge_ratio": ("hedged_usd", "congestion_cost_usd"),
    "revenue_adequacy_ratio": ("available_rent_usd", "notional_usd"),
}
HALF_CENT = 0.005


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> FloatArray:
    """Blank where the denominator is not positive. Up to half a cent, it is what rounding left of a zero."""
    top, bottom = np.asarray(numerator, np.float64), np.asarray(denominator, np.float64)
    ratios = np.full(np.broadcast_shapes(top.shape, bottom.shape), np.nan)
    np.divide(top, bottom, out=ratios, where=bottom > HALF_CENT)
    return ratios


def add_up(group: IntArray, values: FloatArray, groups: int = 0) -> FloatArray:
    """Each group's sum. Any blank part blanks it."""
    return np.bincount(group, values, groups).astype(np.float64, copy=False)


class Sums:
    """Amounts by row of the output and kind of lot."""

    def __init__(self, row: IntArray, kind: IntArray, amounts: Mapping[str, FloatArray], rows: int) -> None:
        self.row, self.kind, self.rows = row, kind, rows
        self._amounts = amounts

    def __getitem__(self, name: str) -> FloatArray:
        """An amount that was not summed for this cut is unknown."""
        return self._amounts[name] if name in self._amounts else np.full(len(self.row), np.nan)

    def has(self, flags: LotTraits) -> BoolArray:
        found: BoolArray = self.kind & flags.value == flags.value
        return found

    def any(self, lots: BoolArray) -> BoolArray:
        return np.bincount(self.row[lots], minlength=self.rows) > 0

    def over(self, lots: BoolArray, known: BoolArray, **amounts: FloatArray) -> Columns:
        """Sum over the lots that are known. A row that has such lots, but none known, is blank."""
        counted = lots & known
        blank = np.where(self.any(lots) & ~self.any(counted), np.nan, 0.0)
        row = self.row[counted]
        return {name: add_up(row, each[counted], self.rows) + blank for name, each in amounts.items()}


def measures(sums: Sums, market: Columns, *, resettled: bool) -> dict[str, np.ndarray]:
    """Every column. `market` has the rent and what goes with it, blank where there is none to speak of."""
    columns = _settled(sums) | market | _auctions(sums) | _sales(sums, resettled) | _volumes(sums)
    available = columns["rent_usd"] - columns["existing_rights_usd"] + columns["clawback_usd"]
    adequacy = available - columns["notional_usd"]
    columns |= {
        "available_rent_usd": available,
        "revenue_adequacy_usd": adequacy,
        "revenue_adequacy_with_auction_usd": adequacy + columns["net_auction_revenue_usd"],
    }
    columns |= {name: ratio(columns[top], columns[bottom]) for name, (top, bottom) in RATIOS.items()}
    before_offsets = sums.any(sums.has(LotTraits.BEFORE_OFFSETS))
    columns["funding_ratio"][before_offsets] = np.nan
    first = {name: columns[name] for name in HEADLINE if name in columns}
    return first | columns | _gaps(sums) | {"before_offsets": before_offsets}


def _settled(sums: Sums) -> Columns:
    everything, valued = np.ones(len(sums.row), bool), sums.has(LotTraits.VALUED)
    return sums.over(
        everything,
        valued,
        **{
            name: sums[name]
            for name in (*_SETTLED, "reversals", "reversal_usd", "congestion_cost_usd", "hedged_usd")
        },
        net_auction_revenue_usd=sums["trade_revenue_usd"],
        net_income_usd=sums["payment_usd"] - sums["trade_revenue_usd"],
    )


def _auctions(sums: Sums) -> Columns:
    auctioned, sale = sums.has(LotTraits.AUCTIONED), sums.has(LotTraits.SALE_OF_ALLOCATED)
    known = sums.has(LotTraits.VALUED | LotTraits.PRICED)
    revenue, payment = sums["trade_revenue_usd"], sums["payment_usd"]
    withheld = np.where(
        sums.has(LotTraits.BEFORE_OFFSETS), 0.0, sums["deficit_usd"] - sums["option_floor_usd"]
    )
    original = np.where(sale, -sums["sold_notional_usd"], payment)
    loss = np.where(sums.has(LotTraits.TYPE_UNKNOWN), np.nan, payment - revenue)
    return (
        sums.over(
            auctioned,
            known,
            auction_revenue_usd=revenue,
            auction_payment_usd=payment,
            auction_shortfall_usd=payment - revenue,
            auction_payment_before_deficits_usd=payment + withheld,
        )
        | sums.over(
            auctioned | sale,
            known,
            original_revenue_usd=revenue,
            original_payment_usd=original,
            original_shortfall_usd=original - revenue,
            profit_usd=original - revenue,
        )
        | sums.over(
            auctioned & (sums.has(LotTraits.NOT_LSE) | sums.has(LotTraits.TYPE_UNKNOWN)),
            known,
            ratepayer_loss_usd=loss,
        )
        | sums.over(
            sums.has(LotTraits.RESALE),
            sums.has(LotTraits.VALUED | LotTraits.RESALE_PRICED),
            arbitrage_usd=-revenue - sums["sold_cost_usd"],
            arbitrage_cost_usd=sums["sold_cost_usd"],
            arbitrage_proceeds_usd=-revenue,
            arbitrage_mw=sums["traded_mw"],
        )
    )


def _sales(sums: Sums, resettled: bool) -> Columns:
    proceeds = -sums["trade_revenue_usd"]
    amounts = {
        "sale_proceeds_usd": proceeds,
        "sold_notional_usd": sums["sold_notional_usd"],
        "undervaluation_usd": sums["sold_notional_usd"] - proceeds,
    }
    if resettled:
        held = np.where(sums.has(LotTraits.BEFORE_OFFSETS), np.nan, sums["resettled_usd"])
        amounts |= {"sold_resettled_usd": held, "undervaluation_resettled_usd": held - proceeds}
    return sums.over(
        sums.has(LotTraits.SALE_OF_ALLOCATED), sums.has(LotTraits.VALUED | LotTraits.PRICED), **amounts
    )


def _volumes(sums: Sums) -> Columns:
    everything = np.ones(len(sums.row), bool)
    return sums.over(
        everything,
        everything,
        allocated_mw=sums["allocated_mw"],
        bought_mw=sums["bought_mw"],
        sold_mw=sums["traded_mw"] * sums.has(LotTraits.SALE_OF_ALLOCATED),
        held_mw=sums["held_mw"],
        held_mwh=sums["held_mwh"],
        crr_months=sums["crr_months"],
    )


def _gaps(sums: Sums) -> Columns:
    """What the metrics had to leave out."""
    everything = np.ones(len(sums.row), bool)
    unpriced = (sums.has(LotTraits.AUCTIONED) | sums.has(LotTraits.SALE_OF_ALLOCATED)) & ~sums.has(
        LotTraits.PRICED
    )
    return sums.over(
        everything,
        everything,
        hours_missing=sums["hours_missing"],
        unvalued_crr_months=sums["first_of_state"] * ~sums.has(LotTraits.VALUED),
        unpriced_crr_months=sums["first_of_state"] * unpriced,
    )
