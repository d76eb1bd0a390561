"""What a case lacks for a measure, and where to get it. The catalogue says which tables each measure needs."""

from collections.abc import Iterable

from crrlens.catalogue import measures
from crrlens.readers.oasis.reports import REPORTS
from crrlens.settlement.completeness import lacks_sales
from crrlens.tables import Case
from crrlens.tables.coverage import is_portfolio
from crrlens_app.views.context import Context, NothingToShow
from crrlens_app.views.wording import listed

WHOLE_MARKET = "market"
"""As a need: every CRR in the market. As a report: a month of all that OASIS has."""

# Each table in words, and the report that gives it. The download to suggest is the first that helps.
_TABLES = {
    WHOLE_MARKET: ("every CRR in the market", WHOLE_MARKET),
    "shift_factors": ("shift factors", WHOLE_MARKET),
    "prices": ("day-ahead prices", "prices"),
    "auction_prices": ("auction results", "clearing"),
    "constraints": ("day-ahead shadow prices", "nomograms"),
    "crrs": ("CRR holdings", "inventory"),
    "published_offsets": ("CAISO's published offsets", "offsets"),
    "bids": ("the auctions' bids", "monthly-bids"),
    "branches": ("a network, such as a MATPOWER case", ""),
    "participants": ("a list of holders by type", ""),
    "auction_constraints": ("the auctions' limits", ""),
    "auction_shift_factors": ("the auctions' shift factors", ""),
    "measured_demand": ("each LSE's demand", ""),
}


class Lacking(NothingToShow):
    """A result needs tables that the case lacks.

    Attributes:
        report: The one OASIS download that would help most; empty if OASIS has none of them.
    """

    def __init__(self, what: str, tables: Iterable[str], detail: str = "", report: str = "") -> None:
        self.what, self.tables, self.detail = what, tuple(tables), detail
        public = (own for name, (_, own) in _TABLES.items() if own and name in self.tables)
        self.report = report or next(public, "")
        super().__init__(what, self.tables, detail, report)

    @property
    def needs(self) -> str:
        return f"{self.what} needs {listed([in_words(name) for name in self.tables])}."

    def __str__(self) -> str:
        if self.report == WHOLE_MARKET:
            where = "Download a month of the whole market from OASIS: CRR Lens can rebuild the rest from it."
        elif self.report:
            report = REPORTS[self.report]
            where = (
                f"Download \u201c{report.title}\u201d (`{report.query}`) from OASIS, or add your own file."
            )
        else:
            where = "OASIS does not have that. The Data page has a template for your own file."
        return " ".join(filter(None, [self.needs, self.detail, where]))


def in_words(table: str) -> str:
    """A table as a reader knows it, followed by the name that its file takes."""
    if table not in _TABLES:
        return f"`{table}`"
    return _TABLES[table][0] if table == WHOLE_MARKET else f"{_TABLES[table][0]} (`{table}`)"


def missing(case: Case, *names: str) -> list[str]:
    """The tables that the case lacks for some measures, tables or `WHOLE_MARKET`."""
    needs = (measures()[name].needs if name in measures() else (name,) for name in names)
    return [
        table for table in dict.fromkeys(table for own in needs for table in own) if not _has(case, table)
    ]


def require(context: Context, what: str, *names: str) -> None:
    """Raise `Lacking` unless the case has what some measures need.

    Args:
        context: The case.
        what: The subject of the sentence, such as "Revenue adequacy".
        names: Measures of the catalogue, tables, or `WHOLE_MARKET`.
    """
    if tables := missing(context.case, *names):
        raise Lacking(what, tables)


def require_rent(context: Context, what: str, *, published_will_do: bool = False) -> None:
    """As `require`, for a result that sets rent against all CRRs. CAISO's published offsets may stand in for it."""
    if context.settled and context.rent_months:
        return
    tables = missing(context.case, WHOLE_MARKET, "deficit_usd")
    if tables and published_will_do:
        raise Lacking(what, tables, "CAISO's own figures by constraint take only one download.", "offsets")
    if tables:
        raise Lacking(what, tables)
    context.require_crrs()
    raise Lacking(
        what, ["constraints"], f"It must have flows (`flow_mw`) for {context.period}.", WHOLE_MARKET
    )


def require_sales_listed(context: Context, what: str) -> None:
    """Refuse where the holdings are of a kind that never lists sales, so that none must not be read as zero."""
    if lacks_sales(context.case):
        raise NothingToShow(
            f"{what} needs the sales. CAISO's inventory lists what is held, not what was sold. On the Data page, "
            "add holdings (`crrs`) that have a `term` and a `side` for each row."
        )


def _has(case: Case, table: str) -> bool:
    if table == WHOLE_MARKET:
        return not is_portfolio(case)
    if table == "prices" and case.has("constraints", "shift_factors"):
        return True
    if table == "auction_prices" and case.table("crrs")["price_usd_per_mw"].notna().any():
        return True
    return case.has(table)
