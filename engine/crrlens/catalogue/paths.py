"""The price and payout of 1 MW on one path, and whether to sell it."""

from crrlens.catalogue.declaration import AddsUp, Filters, Measure, Unit, heading
from crrlens.catalogue.sources import AUCTION_PRICES, FUNDING

MEASURES = (
    Measure(
        "price_usd_per_mw",
        "Auction price",
        "The clearing price of one MW, for the whole term.",
        "Tariff 11.2.4.3",
        sign="Negative when the buyer is paid to take it.",
        adds_up=AddsUp.OVER_TIME,
        needs=AUCTION_PRICES,
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "price_usd_per_mwh",
        "Auction price",
        "The clearing price of 1 MW, per hour of its term.",
        needs=AUCTION_PRICES,
        filters=Filters.ONE_PATH,
    ),
    *(
        Measure(
            f"{name}_price_usd_per_mw",
            label,
            f"The price of 1 MW for the whole month, {origin}.",
            adds_up=AddsUp.OVER_TIME,
            needs=AUCTION_PRICES,
            filters=Filters.ONE_PATH,
        )
        for name, label, origin in (
            ("full", "Whole month's price", "not prorated to the hours that have a payout"),
            ("annual", "Annual auction price", "as its part by hours of the season's price"),
            ("monthly", "Monthly auction price", "in the monthly auction"),
        )
    ),
    heading("price_term", "Price from", "The monthly auction, or else the month's part of a longer term."),
    Measure(
        "payout_usd_per_mw",
        "Payout",
        "Day-ahead congestion value of one MW, before deficits.",
        "Tariff Appendix A, Notional CRR Value",
        adds_up=AddsUp.OVER_TIME,
        needs=("prices",),
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "payout_usd_per_mwh",
        "Payout",
        "The congestion price at the sink less that at the source.",
        "Tariff Appendix A, Notional CRR Value",
        needs=("prices",),
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "profit_usd_per_mw",
        "Buyer's profit",
        "The payout of 1 MW less its auction price, for the same hours.",
        adds_up=AddsUp.OVER_TIME,
        needs=("prices", *AUCTION_PRICES),
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "months_profitable",
        "Months in profit",
        "Months in which the payout was above the auction price.",
        unit=Unit.COUNT,
        adds_up=AddsUp.OVER_TIME,
        needs=("prices", *AUCTION_PRICES),
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "break_even_usd_per_mw",
        "Break-even offer",
        "What holding 1 MW paid per hour in the earlier months, after deficits, times this month's hours.",
        needs=("prices",),
        filters=Filters.ONE_PATH,
    ),
    *(
        Measure(
            f"{point.replace(' ', '_')}_usd_per_mw",
            point.capitalize(),
            f"The {point} of what holding 1 MW paid per hour in the earlier months, times this month's hours.",
            needs=("prices",),
            filters=Filters.ONE_PATH,
        )
        for point in ("lowest", "lower quartile", "median", "upper quartile", "highest")
    ),
    heading("sold", "Sold", "Whether the auction's price reached the offer."),
    Measure(
        "funded_usd_per_mw",
        "Holding paid",
        "The payout of 1 MW, less its deficit.",
        adds_up=AddsUp.OVER_TIME,
        needs=("prices",),
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "funded_usd_per_mwh",
        "Holding paid",
        "The payout of 1 MW less its deficit, per hour.",
        needs=("prices",),
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "deficit_usd_per_mw",
        "Deficit",
        "What was withheld from the payout of 1 MW.",
        adds_up=AddsUp.OVER_TIME,
        needs=FUNDING,
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "earned_usd_per_mw",
        "Earned",
        "The auction price in the months sold, and what holding paid in the others.",
        adds_up=AddsUp.OVER_TIME,
        needs=("prices", *AUCTION_PRICES),
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "gain_usd_per_mw",
        "Gain over holding",
        "What 1 MW would have earned, less what holding it throughout paid.",
        adds_up=AddsUp.OVER_TIME,
        needs=("prices", *AUCTION_PRICES),
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "reserve_usd_per_mwh",
        "Reserve per hour",
        "The lowest price at which the CRR is sold, per hour of its term.",
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "reserve_usd_per_mw",
        "Reserve price",
        "The lowest price at which the CRR is sold, for this month's hours.",
        filters=Filters.ONE_PATH,
    ),
    heading(
        "basis",
        "Deficit taken from",
        "Whose deficit is taken off the payout: the holder's own, or the mean on the path's constraints.",
    ),
)
