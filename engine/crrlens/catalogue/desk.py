"""A load-serving entity's offers, hedge, portfolio and statements."""

from dataclasses import dataclass
from typing import Any

from crrlens.catalogue.declaration import AddsUp, Filters, Measure, Unit, heading
from crrlens.catalogue.sources import TRADES, VALUE


@dataclass(frozen=True)
class _Topic:
    """Measures that need the same tables and take the same filters."""

    needs: tuple[str, ...]
    filters: Filters = Filters.HOLDER

    def __call__(self, name: str, label: str, meaning: str, **more: Any) -> Measure:
        return Measure(name, label, meaning, needs=self.needs, filters=self.filters, **more)


_range = _Topic(("prices",), Filters.ONE_PATH)
_held = _Topic(VALUE)
_traded = _Topic(TRADES)
_cleared = _Topic((*VALUE, "bids", "branches"))
_billed = _Topic((*VALUE, "holder_schedules"), Filters.HOLDER | Filters.PERIOD)
_split = _Topic((*VALUE, "constraints"))
_stated = _Topic((*VALUE, "statements"), Filters.HOLDER | Filters.PERIOD)

MEASURES = (
    Measure(
        "months",
        "Months",
        "How many months stand behind the figure.",
        unit=Unit.COUNT,
        adds_up=AddsUp.NEVER,
    ),
    heading("reason", "Why", "Why a figure is blank or differs."),
    _range(
        "low_usd_per_mw",
        "Range, low",
        "The bottom of the range that should hold what 1 MW pays in 80% of months.",
    ),
    _range(
        "high_usd_per_mw",
        "Range, high",
        "The top of the range that should hold what 1 MW pays in 80% of months.",
    ),
    _held("offer_mw", "Offered", "The MW offered for sale in the monthly auction."),
    _held("kept_mw", "Kept", "The MW held less those offered: the hedge that stays whatever the price."),
    _held(
        "first_price_usd_per_mw",
        "First price",
        "The lowest price at which any MW is sold. Suggested: break-even plus the margin.",
        sign="Negative pays the buyer.",
    ),
    _held(
        "last_price_usd_per_mw",
        "Last price",
        "The price at which all offered MW are sold. Suggested: the range's top.",
    ),
    heading("offer_curve", "Offer curve", "2 to 20 points written MW@price, from 0 MW.", unit=Unit.NAME),
    heading("edited", "Edited", "The offer is the user's own, not the suggestion."),
    _traded(
        "recent_price_usd_per_mw",
        "Recent auction price",
        "The path's price in the latest monthly auction of the history, scaled to this month's hours.",
    ),
    _held("paths_offered", "Paths offered", "Paths and times of use with MW on offer.", unit=Unit.COUNT),
    _held(
        "asked_usd",
        "Proceeds if all sells",
        "The offered MW at their last prices: the least that selling all brings.",
    ),
    _traded(
        "likely_sold_mw",
        "Would sell at recent prices",
        "The MW that the curves sell at each path's recent auction price.",
    ),
    _traded("likely_proceeds_usd", "Proceeds at recent prices", "What those MW would fetch at those prices."),
    _held("forgone_usd", "Worth if held", "What the offered MW are expected to pay if they are held."),
    _cleared("proceeds_usd", "Proceeds", "The MW that clear, at the auction's price."),
    _cleared(
        "price_before_usd_per_mw",
        "Price without us",
        "The path's auction price had the holder offered nothing.",
    ),
    _cleared(
        "price_after_usd_per_mw", "Price with our offers", "The path's auction price with these offers in it."
    ),
    _cleared(
        "price_move_usd_per_mw", "Price move", "The price with the offers, less the price without them."
    ),
    _held(
        "path_months",
        "Path-months",
        "Months of a path and time of use with advice and an outcome.",
        unit=Unit.COUNT,
    ),
    _held("ranged_path_months", "With a range", "Path-months whose advice had a range.", unit=Unit.COUNT),
    _held(
        "in_range_path_months",
        "In the range",
        "Path-months in which holding paid within the range.",
        unit=Unit.COUNT,
    ),
    _held(
        "in_range_share",
        "In the range",
        "How often holding paid within the range given before the auction. It should be near 80%.",
        ratio_of=("in_range_path_months", "ranged_path_months"),
    ),
    _traded(
        "priced_path_months", "With a price", "Path-months with a monthly auction price.", unit=Unit.COUNT
    ),
    _traded(
        "advice_usd",
        "Following the advice",
        "What today's MW would have earned, sold when the price reached break-even plus the margin, and else held.",
    ),
    _traded(
        "always_hold_usd", "Always hold", "What today's MW would have been paid in the same path-months."
    ),
    _traded("always_sell_usd", "Always sell", "What today's MW would have fetched in the same path-months."),
    heading("method", "Method", "How the figure is worked out."),
    _held(
        "mean_error_usd_per_mwh", "Mean error", "How far the forecast was from what holding paid, on average."
    ),
    _held(
        "closer_share",
        "Beat the mean",
        "How often it was closer than the mean that is used, where they differed.",
    ),
    _billed(
        "congestion_bill_usd",
        "Congestion bill",
        "The holder's withdrawals less its injections, at each node's day-ahead congestion price.",
        sign="Positive when the holder pays.",
    ),
    _billed(
        "unhedged_usd",
        "Unhedged",
        "The congestion bill less the CRRs' payment.",
        sign="Negative when they paid more.",
    ),
    _billed(
        "hedged_share",
        "Hedged",
        "The CRRs' payment as a share of the congestion bill.",
        ratio_of=("payment_usd", "congestion_bill_usd"),
    ),
    _billed(
        "unhedged_after_sale_usd",
        "Unhedged after the sale",
        "Unhedged if all offered MW sell, before the proceeds.",
    ),
    _traded("market_value_usd", "Market value", "The open CRRs at the latest auction prices."),
    _held(
        "expected_payment_usd",
        "Expected payment",
        "The open CRRs at each path's mean payment over 12 known months.",
    ),
    _traded(
        "value_gap_usd",
        "Market less expected",
        "Market value less expected payment, on the CRRs that have both.",
        sign="Positive when the auction prices them above what they should pay.",
    ),
    _held(
        "expected_month_usd", "Expected in the month", "The expected payment of the first open month alone."
    ),
    _held(
        "bad_month_usd",
        "Bad month",
        "The least that the first open month's CRRs would have been paid in any of the last 24 known months.",
        adds_up=AddsUp.NEVER,
    ),
    heading("bad_month", "As in", "The past month that gives the bad-month figure."),
    _split(
        "dependence_share",
        "Dependence",
        "The size of a constraint's mean value, as a share of all their sizes.",
    ),
    _split(
        "least_month_usd",
        "Least month",
        "The constraint's lowest value in any month replayed.",
        adds_up=AddsUp.NEVER,
    ),
    _stated(
        "statement_usd",
        "Statement",
        "What CAISO's statement says was paid.",
        sign="Positive when paid to the holder.",
    ),
    _stated(
        "difference_usd",
        "Difference",
        "The statement less our payment, for the same dates and CRRs.",
        sign="Negative when the statement pays less.",
    ),
    _stated(
        "unstated_usd", "Not on a statement", "Our payment for the days or CRRs that the statements skip."
    ),
    _stated("unchecked_usd", "Not checked", "The statements for dates or CRRs that we have no prices for."),
    _stated("lines", "Lines", "The amounts compared.", unit=Unit.COUNT),
    _stated(
        "lines_differing",
        "Lines that differ",
        "Those that differ by $1 or more, or lack a side.",
        unit=Unit.COUNT,
    ),
    heading("cause", "Likely cause", "What the arithmetic suggests for the largest difference."),
    heading("explanation", "Explanation", "The command that traces our payment.", unit=Unit.NAME),
)
