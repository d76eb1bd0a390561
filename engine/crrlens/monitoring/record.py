"""The published record of the real market, and a case's own figures beside it."""

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError
from crrlens.metrics import Selection, summary
from crrlens.metrics.measures import ratio
from crrlens.monitoring.hourly_deficits import Market, case_of
from crrlens.monitoring.outage_reports import outage_reporting
from crrlens.monitoring.record_figures import FIGURES, PublishedFigure
from crrlens.settlement import Policy, Settlement
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates, months_between
from crrlens.tables.coverage import is_portfolio
from crrlens.tables.diagnostics import counted
from crrlens.tables.settings import OutageRule

_TYPES = {"all": (), "non_lse": ("generator", "marketer", "financial")}
# These are known without the deficit offsets.
_BEFORE_OFFSETS = {
    "original_revenue_usd",
    "net_auction_revenue_usd",
    "sale_proceeds_usd",
    "notional_usd",
    "undervaluation_usd",
    "arbitrage_usd",
    "arbitrage_ratio",
    "auction_efficiency_before_deficits",
}


class _NotComparable(CrrLensError):
    """Why the case has no figure of its own for a published one."""


def published_record() -> pd.DataFrame:
    """What CAISO's filing of 2018, its report of 2020 and its monitor's paper of 2024 say of the real market.

    Returns:
        A row for each figure: `first_month`, `last_month`, the `measure` by its column name, whose it is
        (`covers`: `all`, `non_lse`, a participant type or a transmission owner), how it is `counted_as` (`total`,
        `yearly_average` or `share`), the `published` value in dollars or as a share, the `document`, its
        `section` and `page`, and any `remark`. The page is blank where it could not be established.

    Examples:
        >>> record = published_record()
        >>> record.query("measure == 'auction_efficiency' and first_month == '2020-01'")["published"].item()
        0.8
    """
    rows = [
        (
            each.first_month,
            each.last_month,
            each.measure,
            each.holders,
            _basis(each),
            each.value,
            *each.place,
            each.remark,
        )
        for each in FIGURES
    ]
    columns = ["first_month", "last_month", "measure", "covers", "counted_as", "published"]
    table = pd.DataFrame(rows, columns=[*columns, "document", "section", "page", "remark"])
    return table.astype({"published": float})


def compare_with_record(market: Market) -> pd.DataFrame:
    """The published record with the market's own figures beside it, where it covers the same period.

    Synthetic figures are never compared, nor those of a part of the market.

    Args:
        market: A settlement, or a case if only its outages are to be compared.

    Returns:
        `published_record` with `ours`, the `difference` (ours less the published) and, where these are
        blank, the `reason`. A row is `incomplete` if the data lacks some hours or prices of its period,
        and `estimated` if the case's shift factors are.
    """
    rows: list[tuple[float, bool, str | None]] = []
    for figure in FIGURES:
        try:
            rows.append((*_ours(market, figure), None))
        except _NotComparable as refusal:
            rows.append((np.nan, False, str(refusal)))
    ours, incomplete, reasons = zip(*rows, strict=True)
    table = published_record()
    place = table.columns.get_loc("published") + 1
    table.insert(place, "ours", np.array(ours, float))
    table.insert(place + 1, "difference", table["ours"] - table["published"])
    estimated = (
        table["ours"].notna() & (table["measure"] != "late_share") & case_of(market).settings.estimated
    )
    return table.assign(reason=pd.array(reasons, dtype="str"), incomplete=incomplete, estimated=estimated)


def whole_market_caveat(case: Case) -> str:
    """No table says that CRRs are missing, so a comparison must say what it took for the market."""
    if not case.has("crrs"):
        return "The case's outages are taken to be all of the period's."
    crrs = case.table("crrs")
    return (
        f"The case, with {counted(len(crrs), 'CRR')} of {counted(crrs['holder'].nunique(), 'holder')}, is taken "
        "to be the whole market. If it is only a part, the differences mean nothing."
    )


def _basis(figure: PublishedFigure) -> str:
    if not figure.measure.endswith("_usd"):
        return "share"
    return "yearly_average" if figure.a_year else "total"


def _ours(market: Market, figure: PublishedFigure) -> tuple[float, bool]:
    """The value, and whether it is incomplete."""
    case = case_of(market)
    if case.settings.synthetic:
        raise _NotComparable("The case is synthetic.")
    months = months_between(month_dates(figure.first_month)[0], month_dates(figure.last_month)[0])
    if figure.measure == "late_share":
        return _late_share(case, figure)
    if not isinstance(market, Settlement) or not set(months) <= set(market.months["month"]):
        raise _NotComparable("The case has no CRRs settled for every month of the period.")
    if is_portfolio(case):
        holders = counted(case.table("crrs")["holder"].nunique(), "holder")
        raise _NotComparable(f"The case holds only part of the market: the CRRs of {holders}.")
    if figure.holders != "all" and not case.has("participants"):
        raise _NotComparable("The case has no `participants`, to tell the kinds of holder apart.")
    facts = market.months[market.months["month"].isin(months)]
    if facts["before_offsets"].any() and figure.measure not in _BEFORE_OFFSETS:
        raise _NotComparable("The case's figures are before deficit offsets.")
    if market.policy != Policy():
        raise _NotComparable("The case is not settled under the rules that were in force.")
    types = _TYPES.get(figure.holders, (figure.holders,))
    total = summary(market, (), Selection(months[0], months[-1], participant_types=types)).astype(float)
    total = total.assign(
        net_rent_usd=total["rent_usd"] - total["existing_rights_usd"],
        auction_deficit_usd=total["auction_payment_before_deficits_usd"] - total["auction_payment_usd"],
        withheld_share=ratio(total["deficit_usd"], total["notional_usd"]),
    )
    if total[figure.measure].isna().all():
        raise _NotComparable("The case lacks a table that the figure needs.")
    years = len(months) / 12 if figure.a_year else 1.0
    incomplete = total["incomplete"].any() or total["unpriced_crr_months"].any()
    return total[figure.measure].item() / years, bool(incomplete)


def _late_share(case: Case, figure: PublishedFigure) -> tuple[float, bool]:
    if not case.has("outages"):
        raise _NotComparable("The case has no `outages`.")
    months = outage_reporting(case, "month")["month"]
    if months.min() > figure.first_month or months.max() < figure.last_month:
        raise _NotComparable("The case's outages do not span the period.")
    if case.settings.outage_rule != OutageRule():
        raise _NotComparable("The case's outage rule is not the tariff's.")
    period = Selection(figure.first_month, figure.last_month)
    rows = outage_reporting(case, "total" if figure.holders == "all" else "owner", period)
    if figure.holders != "all":
        letters = rows["owner"].str.upper().str.replace("&", "").str.replace("PGAE", "PGE")
        rows = rows[letters == figure.holders.replace("&", "")]
    if len(rows) != 1 or rows["late_share"].isna().all():
        raise _NotComparable("The case has no such outages with a submission time.")
    return rows["late_share"].item(), bool(rows["incomplete"].item())
