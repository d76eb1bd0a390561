"""How many MW were bid, awarded, held and sold."""

from crrlens.catalogue.declaration import AddsUp, Filters, Measure, Unit
from crrlens.catalogue.sources import TRADES, VALUE

MEASURES = (
    Measure("mw", "Quantity", "The size of the CRR.", needs=("crrs",), filters=Filters.WHOLE_CRRS),
    Measure(
        "allocated_mw",
        "Allocated",
        "MW that were allocated, summed over months and times of use.",
        needs=("crrs",),
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "bought_mw",
        "Bought",
        "MW bought at auction, summed over months and times of use.",
        needs=("crrs",),
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "sold_mw",
        "Sold",
        "MW of allocated CRRs that were sold.",
        "2020 report, 7.6",
        needs=("crrs",),
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "sold_share",
        "Share sold",
        "The share of the allocated MW that were sold. A filter or cut on the kind of trade narrows the "
        "sales, never the allocation.",
        ratio_of=("sold_mw", "all_allocated_mw"),
        needs=("crrs",),
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "arbitrage_mw",
        "Resold",
        "MW bought in the annual auction and sold in the monthly one.",
        "2020 report, 7.5",
        needs=TRADES,
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "held_mw",
        "Held",
        "MW held net of sales, summed over months and times of use.",
        needs=("crrs",),
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "held_mwh",
        "Held",
        "MW held net of sales, times the hours that have a value.",
        needs=VALUE,
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "crr_months",
        "CRR-months",
        "Rows of the holdings, counted in each month of their term.",
        unit=Unit.COUNT,
        needs=("crrs",),
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "bid_mw",
        "Bid",
        "The MW at the end of each bid's curve.",
        "2020 report, 6.2",
        needs=("bids",),
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "cleared_mw",
        "Cleared",
        "The MW that were awarded.",
        "2020 report, 6.2",
        needs=("bids", "crrs"),
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "cleared_share",
        "Share cleared",
        "Cleared MW as a share of the MW bid.",
        ratio_of=("cleared_mw", "bid_mw"),
        needs=("bids", "crrs"),
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "all_allocated_mw",
        "Allocated, all terms",
        "The allocated MW that the row's sales came out of, whatever the term or kind of trade.",
        needs=("crrs",),
        adds_up=AddsUp.NEVER,
        filters=Filters.PERIOD | Filters.TIME_OF_USE | Filters.HOLDER | Filters.PATH,
    ),
)
