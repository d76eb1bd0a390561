"""The tables in which a rebuilt case says how far it can be trusted. `crrlens rebuild` writes them."""

from collections.abc import Sequence

from crrlens.tables.columns import Column, Domain, TableSchema, ValueType

REBUILD_LAYOUT = "estimated by crrlens rebuild"
"""A rebuild lists itself among a case's sources under this layout."""

_FIRST = Column("start_date", ValueType.DATE, "First date of the month")
_LAST = Column("end_date", ValueType.DATE, "Last date of the month")


def added_since_rebuild(sources: Sequence[tuple[str, str]]) -> list[str]:
    """The tables that a rebuild rests on and that have had files added since. `sources` are table and layout."""
    last = max((n for n, (_, layout) in enumerate(sources) if layout == REBUILD_LAYOUT), default=len(sources))
    return sorted(
        {table for table, _ in sources[last:]} & {"crrs", "prices", "constraints", "published_offsets"}
    )


def _known(name: str, unit: str, meaning: str) -> Column:
    """A number that is blank where it cannot be known."""
    return Column(name, ValueType.NUMBER, meaning, unit, required=False)


REBUILT_TABLES = (
    TableSchema(
        "rebuild_fit",
        "How well each constraint's estimated shift factors fit a month; written by `crrlens rebuild`",
        ("start_date", "constraint_id", "contingency"),
        (
            _FIRST,
            _LAST,
            Column("constraint_id", ValueType.TEXT, "Monitored element", domain=Domain.CONSTRAINT),
            Column("contingency", ValueType.TEXT, "As in `constraints`", domain=Domain.CONTINGENCY),
            _known("hours_binding", "hours", "Hours in which it binds"),
            _known("hours_inferred", "hours", "Of those, hours whose shadow price is inferred from offsets"),
            _known("r2_held_out", "", "Fit to nodal prices in its hours, each predicted from the others"),
            _known("unexplained_share", "", "Congestion in its hours that no constraint explains"),
            _known("factor_error_share", "", "Standard error of its shift factors over their size"),
            _known("fitted_notional_usd", "$", "The CRRs' value from the fit, before scaling"),
            _known("published_notional_usd", "$", "The CRRs' value as published, in the same hours"),
            _known("notional_error_share", "", "Hourly gaps between those two, over the published value"),
            _known("uncovered_usd", "$", "The CRRs' value in hours without a published offset"),
            _known("group_number", "", "Shared by constraints that the data cannot separate"),
        ),
    ),
    TableSchema(
        "rebuild_errors",
        "How far each holder's deficit may be off in a month; written by `crrlens rebuild`",
        ("start_date", "holder", "unit"),
        (
            _FIRST,
            _LAST,
            Column("holder", ValueType.TEXT, "Market participant", domain=Domain.HOLDER),
            Column("unit", ValueType.TEXT, "What bears its offsets as one", choices=("portfolio", "crr")),
            _known("error_below_usd", "$", "The true deficit may be lower by this much"),
            _known("error_above_usd", "$", "It may be higher by this much, on the published constraints"),
            _known("unpublished_usd", "$", "And by this much more, on value without a published offset"),
        ),
    ),
)
