"""Comparisons of funding rules and of auction designs."""

from crrlens.catalogue.declaration import Filters, Measure, Unit
from crrlens.catalogue.sources import FUNDING

MEASURES = (
    Measure(
        "change_usd",
        "Change",
        "What is received under this alternative, less what is received today.",
        sign="Positive is a gain.",
        needs=FUNDING,
        filters=Filters.PERIOD,
    ),
    Measure(
        "demand_usd",
        "Rent left for load",
        "Rent less existing rights and payments. Where auctions are run again, their revenue counts too.",
        sign="Negative is a charge to load.",
        needs=FUNDING,
        filters=Filters.PERIOD,
    ),
    Measure(
        "demand_change_usd",
        "Account change",
        "The change in what the balancing account pays to measured demand.",
        sign="Positive is a gain to load.",
        needs=FUNDING,
        filters=Filters.PERIOD,
    ),
    Measure(
        "net_change_usd",
        "Net change",
        "The change on CRRs, plus that in the holder's share of the balancing account.",
        sign="Positive is a gain.",
        needs=FUNDING,
        filters=Filters.PERIOD,
    ),
    Measure(
        "cleared_mwh",
        "Cleared",
        "MW bought and sold at auction, times their hours.",
        needs=("bids",),
        filters=Filters.PERIOD,
    ),
    Measure(
        "volume_share",
        "Share of today's volume",
        "MWh bought and sold, as a share of those in today's auction.",
        needs=("bids",),
        filters=Filters.PERIOD,
    ),
    Measure(
        "annual_release",
        "Annual release",
        "The share of each limit on offer in the annual process.",
        "Tariff 36.4.1.3",
        unit=Unit.SHARE,
        filters=Filters.NONE,
    ),
    Measure(
        "infeasibility_mw",
        "Infeasibility",
        "Flow of earlier awards above a monthly model's limits, summed over limits, months and times of use.",
        filters=Filters.PERIOD,
    ),
    Measure(
        "infeasible_limits",
        "Limits broken",
        "Limits that earlier awards exceed, counted once for each month and time of use.",
        unit=Unit.COUNT,
        filters=Filters.PERIOD,
    ),
    Measure("allocated_mwh", "Allocated", "MW allocated, times their hours.", filters=Filters.PERIOD),
    Measure(
        "auctioned_mwh",
        "Auctioned",
        "MW bought at auction net of sales, times their hours.",
        filters=Filters.PERIOD,
    ),
)
