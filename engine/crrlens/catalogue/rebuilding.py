"""How far a rebuilt case can be trusted."""

from crrlens.catalogue.declaration import AddsUp, Filters, Measure, Unit, heading

_FIT = Filters.PERIOD | Filters.CONSTRAINT
_HOLDER = Filters.PERIOD | Filters.HOLDER


def _of_fit(name: str, label: str, meaning: str, unit: Unit | None = None) -> Measure:
    return Measure(name, label, meaning, unit=unit, needs=("rebuild_fit",), filters=_FIT)


def _of_range(name: str, label: str, meaning: str) -> Measure:
    return Measure(name, label, meaning, needs=("rebuild_errors",), adds_up=AddsUp.NEVER, filters=_HOLDER)


def _if_sold(name: str, label: str, meaning: str, *also: str) -> Measure:
    return Measure(name, label, meaning, needs=("crrs", "auction_prices", *also))


MEASURES = (
    _of_range(
        "deficit_low_usd",
        "Low end",
        "The low end of a range meant to hold the true deficit nine times in ten.",
    ),
    _of_range(
        "deficit_high_usd",
        "High end",
        "The high end of that range. It allows for a deficit on value that has no published offset.",
    ),
    Measure(
        "true_deficit_usd",
        "True deficit",
        "The deficit from the true shift factors and flows.",
        filters=_HOLDER,
    ),
    Measure(
        "deficit_error_usd",
        "Error",
        "The deficit rebuilt from public data less the true one.",
        sign="Positive if the rebuilt deficit is too high.",
        filters=_HOLDER,
    ),
    _if_sold(
        "monthly_value_usd",
        "At monthly prices",
        "What the CRRs held would have fetched in the monthly auction.",
    ),
    _if_sold(
        "resale_gain_usd",
        "Gain if resold",
        "What annual CRRs would have fetched in the monthly auction, less what they cost.",
    ),
    _if_sold(
        "holding_gain_usd",
        "Gain from holding",
        "What allocated CRRs paid, less what they would have fetched in the monthly auction.",
        "prices",
    ),
    heading("in_range", "In range", "Whether the true deficit lies within the holder's range."),
    _of_fit(
        "published_deficit_usd",
        "Published deficit",
        "The published offsets, netted over the constraint's month.",
    ),
    _of_fit(
        "fitted_notional_usd", "Fitted value", "The CRRs' value from the fit to prices, before it is scaled."
    ),
    _of_fit(
        "notional_error_share",
        "Gap to published",
        "The hourly gaps between fitted and published notional value, over the published value.",
    ),
    _of_fit(
        "unexplained_share",
        "Unexplained",
        "The share of congestion prices, in the constraint's hours, that no named constraint explains.",
    ),
    _of_fit("factor_error_share", "Factor error", "The standard error of its shift factors over their size."),
    _of_fit(
        "hours_inferred",
        "Hours inferred",
        "Hours with a published offset but no shadow price, which was inferred from the dollars.",
        Unit.COUNT,
    ),
    Measure(
        "trusted_share",
        "On a good fit",
        "The share of the published deficit that lies on constraints whose fit is good.",
        needs=("rebuild_fit",),
        filters=_FIT,
    ),
    heading(
        "trust",
        "Trust",
        "Good if the factor error, the gap and the unexplained share are all under 5%; fair if under 20%.",
    ),
    heading(
        "group", "Group", "The constraints that the data cannot tell apart from each other.", unit=Unit.NAME
    ),
)
