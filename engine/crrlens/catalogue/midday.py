"""The on-peak block, split for a midday product."""

from crrlens.catalogue.declaration import AddsUp, Filters, Measure
from crrlens.catalogue.sources import FUNDING, VALUE

_FILTERS = Filters.PERIOD | Filters.HOLDER | Filters.PATH
_PARTS = {
    "morning": ("Morning", "Value in the on-peak hours before the midday ones."),
    "midday": ("Midday", "Value in the chosen midday hours of on-peak days."),
    "evening": ("Evening", "Value in the on-peak hours after the midday ones."),
    "on_peak": ("Whole on-peak block", "Morning, midday and evening together: what today's block pays."),
    "cancelled": (
        "Cancelled in the block",
        "The smaller of midday and the rest of the block, in each month when they paid in opposite directions.",
    ),
    "larger_part": ("Larger part", "The larger in size of midday and the rest of the block, in each month."),
}
_PRODUCTS = {
    "midday": ("Midday", "the midday hours"),
    "rest": ("Morning and evening", "the other on-peak hours"),
}

MEASURES = (
    *(Measure(f"{name}_usd", *words, needs=VALUE, filters=_FILTERS) for name, words in _PARTS.items()),
    *(
        Measure(f"{name}_usd_per_mw", *words, needs=("prices",), adds_up=AddsUp.OVER_TIME, filters=_FILTERS)
        for name, words in _PARTS.items()
    ),
    Measure(
        "cancelled_share",
        "Share cancelled",
        "How much of the larger part the other part took back: 0 if they agree, 100% if nothing is left.",
        ratio_of=("cancelled_usd", "larger_part_usd"),
        needs=("prices",),
        filters=_FILTERS,
    ),
    *(
        Measure(
            f"{name}_deficit_usd",
            f"{label} deficit, funded apart",
            f"The deficit offsets on the on-peak CRRs if {hours} were settled on their own.",
            needs=FUNDING,
            filters=_FILTERS,
        )
        for name, (label, hours) in _PRODUCTS.items()
    ),
    *(
        Measure(
            f"{name}_adequacy_usd",
            f"{label} revenue adequacy",
            f"Available rent less notional value in {hours}.",
            sign="Negative is a shortfall.",
            needs=FUNDING,
            filters=Filters.PERIOD,
        )
        for name, (label, hours) in _PRODUCTS.items()
    ),
)
