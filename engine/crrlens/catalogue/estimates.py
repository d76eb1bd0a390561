"""Estimated shift factors, and CAISO's published offsets."""

from crrlens.catalogue.declaration import AddsUp, Filters, Measure, Unit, heading
from crrlens.catalogue.sources import ADEQUACY, FUNDING, RENT

MEASURES = (
    Measure(
        "r2_held_out",
        "Held-out R²",
        "How much of the hourly payout's variation the estimates predict on days that the fit did not "
        "see. 1 is all.",
        unit=Unit.NUMBER,
        needs=("prices", *RENT),
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "r2_fitted",
        "Fitted R²",
        "How much of the hourly payout's variation the estimates give on the days that the fit saw.",
        unit=Unit.NUMBER,
        needs=("prices", *RENT),
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "unexplained_usd_per_mw",
        "Unexplained",
        "The payout less the sum of the constraints' estimated parts.",
        adds_up=AddsUp.OVER_TIME,
        needs=("prices", *RENT),
        filters=Filters.ONE_PATH,
    ),
    Measure(
        "gross_unexplained_usd_per_mw",
        "Hourly misses",
        "The hourly errors of the fit, added up without their signs.",
        adds_up=AddsUp.OVER_TIME,
        needs=("prices", *RENT),
        filters=Filters.ONE_PATH,
    ),
    heading("caution", "Caution", "Why this estimate is less certain than the others."),
    Measure(
        "published_offset_usd",
        "Published offset",
        "CAISO's figure: rent less value.",
        sign="Negative for a shortfall.",
        needs=("published_offsets",),
        filters=Filters.MARKET,
    ),
    Measure(
        "published_notional_usd",
        "Published value",
        "CAISO's figure for the notional value of all CRRs.",
        needs=("published_offsets",),
        filters=Filters.MARKET,
    ),
    Measure(
        "computed_offset_usd",
        "Computed offset",
        "Rent plus clawback less notional value, from the case.",
        sign="Negative for a shortfall.",
        needs=(*FUNDING, "published_offsets"),
        filters=Filters.MARKET,
    ),
    Measure(
        "computed_notional_usd",
        "Computed value",
        "The notional value of the case's CRRs.",
        needs=(*FUNDING, "published_offsets"),
        filters=Filters.MARKET,
    ),
    Measure(
        "offset_difference_usd",
        "Difference in offset",
        "The computed offset less the published one.",
        needs=(*FUNDING, "published_offsets"),
        filters=Filters.MARKET,
    ),
    Measure(
        "notional_difference_usd",
        "Difference in value",
        "The computed notional value less the published one.",
        needs=(*FUNDING, "published_offsets"),
        filters=Filters.MARKET,
    ),
    Measure(
        "least_deficit_usd",
        "Deficit, at least",
        "What is left short once each constraint's month is netted.",
        needs=("published_offsets",),
        filters=Filters.MARKET,
    ),
    Measure(
        "most_deficit_usd",
        "Deficit, at most",
        "The short hours added up, before any make-whole payment.",
        needs=("published_offsets",),
        filters=Filters.MARKET,
    ),
    Measure(
        "best_funding_ratio",
        "Funded, at most",
        "Notional value less the least deficit, as a share of it.",
        needs=("published_offsets",),
        filters=Filters.MARKET,
    ),
    Measure(
        "estimated_deficit_usd",
        "Estimated deficit",
        "The holder's share, by value, of the published offsets.",
        needs=(*ADEQUACY, "published_offsets"),
    ),
    Measure(
        "estimated_payment_usd",
        "Estimated payment",
        "Notional value less the estimated deficit.",
        needs=(*ADEQUACY, "published_offsets"),
    ),
    Measure(
        "uncovered_usd",
        "Value without offsets",
        "Value for which no offset was published; taken as paid in full.",
        needs=(*ADEQUACY, "published_offsets"),
    ),
)
