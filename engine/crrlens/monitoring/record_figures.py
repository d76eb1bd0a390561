"""The figures of the real market that CAISO and its monitors have published, with where each stands.

The 2018 working-group slides and PG&E's comments of 2018 give only worked examples, so none is theirs.
"""

from typing import NamedTuple

FILING, REPORT, PAPER = "2018 filing", "2020 report", "2024 paper"
_MILLION = 1e6


class Place(NamedTuple):
    """`page` is the range within which the available text places a figure, and blank if it has no page numbers."""

    document: str
    section: str
    page: str | None = None


class PublishedFigure(NamedTuple):
    """`printed` is the number as it stands: millions of dollars, or percent."""

    first_month: str
    last_month: str
    measure: str
    printed: float
    place: Place
    holders: str = "all"
    a_year: bool = False
    remark: str | None = None

    @property
    def value(self) -> float:
        return round(self.printed * _MILLION) if self.measure.endswith("_usd") else self.printed / 100


_PROPOSAL = Place(FILING, "Attachment D, 5.3", "16-17")
_PROPOSAL_SUMMARY = Place(FILING, "Attachment D, 1", "3")
_RENT = Place(FILING, "Attachment C, 5, at Figure 38", "43")
_NET_PAYMENTS = Place(FILING, "Attachment C, 5, at Figure 45", "49-50")
_OUTAGES = Place(FILING, "Attachment C, 6, at Figure 90", "83")
_OPINION = Place(FILING, "Attachment G, 1.1", "1")
_OPINION_ADEQUACY = Place(FILING, "Attachment G, 2.2")
_MONITORS_COMMENTS = Place(FILING, "Attachment H, Background")
_SUMMARY_START = Place(REPORT, "Executive summary", "4-5")
_SUMMARY = Place(REPORT, "Executive summary", "5-7")
_EFFICIENCY = Place(REPORT, "7.7, at Figure 28", "after 39")
_FUNDING = Place(REPORT, "8, at Figures 29 and 30", "after 39")
_LOSSES = Place(PAPER, "1, at Figures 1-1 and 1-2")
_OFFSETS = Place(PAPER, "1, at Figure 1-3")
_PROFITS = Place(PAPER, "3, at Figure 3-2")
_PAYMENTS = Place(PAPER, "3, at Figure 3-3")
_SALES = Place(PAPER, "4, at Table 4-1")

_SINCE_2009, _FILED = ("2009-04", "2017-12"), ("2014-01", "2017-11")
_BEFORE, _Q1, _AFTER = ("2017-01", "2018-12"), ("2020-01", "2020-03"), ("2019-01", "2020-03")
_OLD_RULES, _NEW_RULES = ("2012-01", "2018-12"), ("2019-01", "2023-12")
_REPORTED, _RECENT = ("2015-03", "2017-06"), ("2022-01", "2023-12")
_UNDATED = "An estimate. The period is that of the table which it accompanies."


def _year(year: int) -> tuple[str, str]:
    return f"{year}-01", f"{year}-12"


def _owner(owner: str, percent: float, figure: int, page: str) -> PublishedFigure:
    place = Place(FILING, f"Attachment C, 6, at Figure {figure}", page)
    return PublishedFigure(*_REPORTED, "late_share", percent, place, owner)


_F = PublishedFigure
FIGURES = (
    _F(*_SINCE_2009, "original_revenue_usd", 740, _OPINION, remark="Just over this."),
    _F(*_SINCE_2009, "original_payment_usd", 1400, _OPINION, remark="More than this."),
    _F(*_year(2014), "original_revenue_usd", 104, _PROPOSAL),
    _F(*_year(2014), "original_payment_usd", 292, _PROPOSAL),
    _F(*_year(2015), "original_payment_usd", 169, _PROPOSAL),
    _F(*_year(2016), "original_payment_usd", 138, _PROPOSAL),
    _F("2017-01", "2017-11", "original_payment_usd", 140, _PROPOSAL),
    _F(*_year(2014), "original_shortfall_usd", 187, _PROPOSAL),
    _F(*_year(2015), "original_shortfall_usd", 60, _PROPOSAL),
    _F(*_year(2016), "original_shortfall_usd", 51, _PROPOSAL),
    _F("2017-01", "2017-11", "original_shortfall_usd", 73, _PROPOSAL),
    _F("2017-01", "2017-05", "original_shortfall_usd", 21, _NET_PAYMENTS),
    _F(*_year(2017), "ratepayer_loss_usd", 100, _MONITORS_COMMENTS, remark="More than this."),
    _F(
        *_FILED,
        "original_shortfall_usd",
        99.5,
        _PROPOSAL_SUMMARY,
        a_year=True,
        remark="The filing's own yearly figures average $95 million.",
    ),
    _F(
        *_FILED,
        "original_efficiency",
        63,
        _PROPOSAL_SUMMARY,
        remark="The filing's own yearly figures give 50 cents on the dollar.",
    ),
    _F(*_year(2014), "net_rent_usd", 430, _RENT),
    _F(*_year(2015), "net_rent_usd", 213, _RENT),
    _F(*_year(2016), "net_rent_usd", 235, _RENT),
    _F("2017-01", "2017-05", "net_rent_usd", 108, _RENT),
    _F(
        "2014-01",
        "2017-12",
        "revenue_adequacy_usd",
        -141,
        _OPINION_ADEQUACY,
        a_year=True,
        remark="A little less short than this.",
    ),
    _F(
        "2014-01",
        "2017-12",
        "revenue_adequacy_ratio",
        69,
        _OPINION_ADEQUACY,
        remark="Slightly less than this.",
    ),
    _F(*_REPORTED, "late_share", 57, _OUTAGES, remark="Of 2,200 outages subject to the rule."),
    _owner("PG&E", 50, 94, "84-85"),
    _owner("SCE", 65, 96, "85-86"),
    _owner("SDG&E", 70, 98, "86-87"),
    _F(*_BEFORE, "net_auction_revenue_usd", 83, _SUMMARY_START, a_year=True),
    _F(*_year(2019), "net_auction_revenue_usd", 63, _SUMMARY_START),
    _F(*_BEFORE, "sale_proceeds_usd", 31, _SUMMARY_START, a_year=True),
    _F(*_year(2019), "sale_proceeds_usd", 51, _SUMMARY_START),
    _F(*_BEFORE, "auction_efficiency", 47, _SUMMARY),
    _F(*_year(2019), "auction_efficiency", 87, _SUMMARY),
    _F(*_Q1, "auction_efficiency", 80, _SUMMARY),
    _F(*_year(2017), "auction_shortfall_usd", 114, _SUMMARY),
    _F(*_year(2018), "auction_shortfall_usd", 139, _SUMMARY),
    _F(*_year(2019), "auction_shortfall_usd", 14.2, _SUMMARY),
    _F(*_Q1, "auction_shortfall_usd", 6.7, _SUMMARY),
    _F(*_year(2017), "undervaluation_usd", 13.8, _SUMMARY),
    _F(*_year(2018), "undervaluation_usd", 17, _SUMMARY),
    _F(*_BEFORE, "arbitrage_usd", 17.1, _SUMMARY),
    _F(*_AFTER, "arbitrage_usd", 7.8, _SUMMARY),
    _F(*_BEFORE, "arbitrage_ratio", 29, _SUMMARY),
    _F(*_AFTER, "arbitrage_ratio", 27, _SUMMARY),
    _F(*_year(2019), "auction_deficit_usd", 44.2, _SUMMARY),
    _F(*_Q1, "auction_deficit_usd", 26, _SUMMARY),
    _F(*_year(2019), "auction_efficiency_before_deficits", 66, _EFFICIENCY),
    _F(*_Q1, "auction_efficiency_before_deficits", 45, _EFFICIENCY),
    _F(*_AFTER, "auction_efficiency_before_deficits", 61, _EFFICIENCY, remark="2020 is misprinted as 2010."),
    _F(*_AFTER, "deficit_usd", 146.1, _SUMMARY, remark="Section 8 also gives $145.2 million."),
    _F(*_AFTER, "withheld_share", 29, _SUMMARY),
    _F(*_AFTER, "notional_usd", 496, _FUNDING),
    _F(*_AFTER, "surplus_usd", 80, _FUNDING),
    _F(*_OLD_RULES, "ratepayer_loss_usd", 114, _LOSSES, a_year=True),
    _F(*_NEW_RULES, "ratepayer_loss_usd", 62, _LOSSES, a_year=True),
    _F("2024-01", "2024-06", "ratepayer_loss_usd", 67, _LOSSES),
    _F(*_OLD_RULES, "auction_efficiency", 48, _LOSSES, "non_lse"),
    _F(*_NEW_RULES, "auction_efficiency", 67, _LOSSES, "non_lse"),
    _F(*_year(2023), "profit_usd", 43, _LOSSES, "financial"),
    _F(*_year(2023), "profit_usd", 11, _LOSSES, "marketer"),
    _F(*_year(2023), "profit_usd", 2, _LOSSES, "generator"),
    _F(*_NEW_RULES, "auction_deficit_usd", 84, _OFFSETS, a_year=True, remark="An estimate."),
    _F(*_BEFORE, "profit_usd", 163, _PROFITS, "financial"),
    _F(*_BEFORE, "profit_usd", 37, _PROFITS, "marketer"),
    _F(*_BEFORE, "profit_usd", 27, _PROFITS, "generator"),
    _F(*_BEFORE, "profit_usd", -17, _PROFITS, "lse"),
    _F(*_BEFORE, "original_revenue_usd", 164, _PAYMENTS),
    _F(*_BEFORE, "original_payment_usd", 378, _PAYMENTS),
    _F(*_BEFORE, "original_shortfall_usd", 214, _PAYMENTS),
    _F(*_BEFORE, "rent_usd", 986, _SALES),
    _F(*_RECENT, "rent_usd", 1932, _SALES, remark="Printed as 1.932 million; its shares fit 1,932."),
    _F(*_RECENT, "withheld_share", 25, _SALES, "lse", remark=_UNDATED),
    _F(*_RECENT, "withheld_share", 30, _SALES, "non_lse", remark=_UNDATED),
)
