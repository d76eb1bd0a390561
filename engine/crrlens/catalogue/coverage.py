"""Marks, and what the data leaves out."""

from crrlens.catalogue.declaration import AddsUp, Filters, Measure, Unit, heading
from crrlens.catalogue.sources import ADEQUACY, FUNDING

MEASURES = (
    heading(
        "marks",
        "Marks",
        "The labels that must stand beside the row's figures, such as synthetic or incomplete.",
    ),
    heading(
        "before_offsets",
        "Before deficit offsets",
        "The row's payments are notional values: the data cannot give its deficits.",
    ),
    heading("estimated", "Estimated", "The row rests on an estimate, not on published data alone."),
    heading(
        "incomplete",
        "Incomplete",
        "A table lacks some of the row's days, or the tables disagree. Its figures are not those of the "
        "whole period.",
    ),
    heading(
        "cumulative_incomplete",
        "Running sum incomplete",
        "This day or an earlier one lacks data, so the running sum is not that of the whole period so far.",
    ),
    Measure(
        "unexplained_usd",
        "Unexplained",
        "Notional value by prices, less the value that the listed constraints and their shift factors "
        "give. Far from zero, a constraint or its factors are missing.",
        needs=FUNDING,
    ),
    Measure("hours", "Hours", "Hours with a price.", unit=Unit.COUNT, needs=("prices",)),
    Measure(
        "hours_missing",
        "Hours missing",
        "Hours without a price. They are left out, not read as zero.",
        unit=Unit.COUNT,
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "days_missing",
        "Days missing",
        "Days without rows between the first and the last.",
        unit=Unit.COUNT,
        adds_up=AddsUp.NEVER,
        filters=Filters.NONE,
    ),
    Measure(
        "unvalued_crr_months",
        "CRRs without a value",
        "CRRs with no day-ahead price in a month, counted in each such month.",
        unit=Unit.COUNT,
        needs=("crrs",),
        filters=Filters.WHOLE_CRRS,
    ),
    Measure(
        "unpriced_crr_months",
        "Trades without a price",
        "Trades with no auction price, counted in each month. The auction metrics leave them out.",
        unit=Unit.COUNT,
        needs=("crrs",),
        filters=Filters.WHOLE_CRRS,
    ),
    heading("needs", "What to add", "The tables that an analysis still lacks."),
    Measure(
        "covered_notional_usd",
        "Notional value",
        "The notional value on the days whose rent is known, which is what revenue adequacy sets against the rent.",
        needs=ADEQUACY,
        filters=Filters.MARKET,
    ),
    Measure(
        "funded_notional_usd",
        "Value on days with deficits known",
        "The notional value on the days whose deficits are known.",
        needs=FUNDING,
    ),
    Measure(
        "funded_payment_usd",
        "Payment on days with deficits known",
        "The payment for the days whose deficits are known.",
        needs=FUNDING,
    ),
)
