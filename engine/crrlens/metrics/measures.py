"""The definitions: from the sums of each kind of lot to the columns of `crrlens metrics`."""

from collections.abc import Mapping
from enum import IntFlag, auto

import numpy as np
from numpy.typing import ArrayLike

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.catalogue import adequacy, auctions, funding, volumes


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
    RENT_KNOWN = auto()  # on some days of its month
    WITH_OFFSETS = auto()  # its month's rule withholds deficits, and they are known
    CLAWBACK_KNOWN = auto()
    PRICES_COMPARED = auto()  # with the constraints, in its month


Columns = dict[str, FloatArray]

_STAGES = ["hourly_deficit_usd", "daily_make_whole_usd", "monthly_make_whole_usd", "adjustment_usd"]
_OF_OFFSETS = ["deficit_usd", *_STAGES, "option_floor_usd", "reversals", "reversal_usd"]
_SETTLED_ORDER = [
    "notional_usd",
    "clawback_usd",
    "deficit_usd",
    "payment_usd",
    *_OF_OFFSETS[1:],
    "congestion_cost_usd",
    "hedged_usd",
    "net_auction_revenue_usd",
    "net_income_usd",
]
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
# The catalogue gives each one's numerator and denominator.
_RATIO_OF = {
    each.name: each.ratio_of for topic in (adequacy, auctions, funding, volumes) for each in topic.MEASURES
}
RATIOS = {
    name: parts
    for name in (
        *("auction_efficiency", "auction_efficiency_before_deficits", "original_efficiency"),
        *(
            "arbitrage_ratio",
            "sale_ratio",
            "sold_share",
            "funding_ratio",
            "hedge_ratio",
            "revenue_adequacy_ratio",
        ),
    )
    if (parts := _RATIO_OF[name])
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


def measures(sums: Sums, given: Columns, *, resettled: bool) -> dict[str, np.ndarray]:
    """Every column. `given` has those that are not sums over the row's lots: the rent, and `all_allocated_mw`.

    Both sides of a difference or ratio are over the same days: those whose rent, or whose deficits, are known.
    """
    before_offsets = sums.any(sums.has(LotTraits.BEFORE_OFFSETS)) & ~has_offsets(sums)
    settled, rent = _settled(sums, before_offsets), dict(given)
    added = {"all_allocated_mw": rent.pop("all_allocated_mw")}
    added |= {name: settled.pop(name) for name in list(settled) if name not in _SETTLED_ORDER}
    columns = {name: settled[name] for name in _SETTLED_ORDER} | rent
    columns |= _auctions(sums) | _sales(sums, resettled, before_offsets) | _volumes(sums)
    covered = _with_rent(sums)
    available = columns["rent_usd"] - columns["existing_rights_usd"] + covered["clawback"]
    added["covered_notional_usd"] = np.where(np.isnan(available), np.nan, covered["notional"])
    left = available - covered["notional"]
    columns |= {
        "available_rent_usd": available,
        "revenue_adequacy_usd": left,
        "revenue_adequacy_with_auction_usd": left + covered["revenue"],
    }
    parts = columns | added
    columns |= {name: ratio(parts[top], parts[bottom]) for name, (top, bottom) in RATIOS.items()}
    first = {name: columns[name] for name in HEADLINE if name in columns}
    # New columns go last, for programs that count them.
    return first | columns | _gaps(sums) | {"before_offsets": before_offsets} | added


def has_offsets(sums: Sums) -> BoolArray:
    """The rows with some known deficits. A constraint has none in a month in which no CRR flowed on it."""
    return sums.any(sums.has(LotTraits.WITH_OFFSETS) & (sums["day_ahead_entries"] != 0))


def leaves_out_trades(sums: Sums) -> BoolArray:
    """The rows whose auction metrics are of some of their trades only, for want of the others' prices."""
    traded = sums.has(LotTraits.AUCTIONED) | sums.has(LotTraits.SALE_OF_ALLOCATED)
    priced, resale = sums.has(LotTraits.PRICED), sums.has(LotTraits.RESALE)
    both_prices = sums.has(LotTraits.RESALE_PRICED)
    return (sums.any(traded & priced) & sums.any(traded & ~priced)) | (
        sums.any(resale & both_prices) & sums.any(resale & ~both_prices)
    )


def _settled(sums: Sums, before_offsets: BoolArray) -> Columns:
    everything, valued = np.ones(len(sums.row), bool), sums.has(LotTraits.VALUED)
    early = sums.has(LotTraits.BEFORE_OFFSETS)
    notional, payment = sums["notional_usd"], sums["payment_usd"]
    unfunded = sums["uncovered_notional_usd"] * sums.has(LotTraits.WITH_OFFSETS)
    whole = sums.over(
        everything,
        valued,
        notional_usd=notional,
        payment_usd=payment,
        congestion_cost_usd=sums["congestion_cost_usd"],
        net_auction_revenue_usd=sums["trade_revenue_usd"],
        net_income_usd=payment - sums["trade_revenue_usd"],
    )
    funded = sums.over(
        everything,
        valued & ~early,
        **{name: sums[name] for name in (*_OF_OFFSETS, "hedged_usd", "congestion_cost_usd")},
        funded_notional_usd=notional - unfunded,
        funded_payment_usd=payment - unfunded,
    )
    # The fully funded months' deficit of 0 must not pass for that of a row whose other months are unknown.
    unknown = before_offsets & sums.any(early & valued)
    funded = {name: np.where(unknown, whole.get(name, np.nan), usd) for name, usd in funded.items()}
    return (
        whole
        | funded
        | sums.over(
            everything, valued & sums.has(LotTraits.CLAWBACK_KNOWN), clawback_usd=sums["clawback_usd"]
        )
        | sums.over(
            everything, valued & sums.has(LotTraits.PRICES_COMPARED), unexplained_usd=sums["unexplained_usd"]
        )
    )


def _with_rent(sums: Sums) -> Columns:
    """The CRRs' side of revenue adequacy, on the days whose rent is known."""
    return sums.over(
        sums.has(LotTraits.RENT_KNOWN),
        sums.has(LotTraits.VALUED),
        notional=sums["notional_usd"] - sums["uncovered_notional_usd"],
        revenue=sums["trade_revenue_usd"] - sums["uncovered_revenue_usd"],
        # A rebuilt market's clawback is inside the published offsets that gave its rent.
        clawback=np.where(sums.has(LotTraits.CLAWBACK_KNOWN), sums["clawback_usd"], 0.0),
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


def _sales(sums: Sums, resettled: bool, before_offsets: BoolArray) -> Columns:
    proceeds, sale = -sums["trade_revenue_usd"], sums.has(LotTraits.SALE_OF_ALLOCATED)
    known, early = sums.has(LotTraits.VALUED | LotTraits.PRICED), sums.has(LotTraits.BEFORE_OFFSETS)
    columns = sums.over(
        sale,
        known,
        sale_proceeds_usd=proceeds,
        sold_notional_usd=sums["sold_notional_usd"],
        undervaluation_usd=sums["sold_notional_usd"] - proceeds,
    )
    if not resettled:
        return columns
    held = sums["resettled_usd"]
    again = sums.over(
        sale, known & ~early, sold_resettled_usd=held, undervaluation_resettled_usd=held - proceeds
    )
    unknown = before_offsets & sums.any(sale & known & early)
    return columns | {name: np.where(unknown, np.nan, usd) for name, usd in again.items()}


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
