"""What each public report adds, and which one a case should get next."""

from dataclasses import dataclass

import pandas as pd

from crrlens.settlement.positions import live_between
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates, month_of, months_between


@dataclass(frozen=True)
class NextDownload:
    """The one download that would unlock the most.

    Attributes:
        report: What it is, with OASIS's name for it.
        fetch: Its name for `crrlens fetch`.
        unlocks: What it would give, to follow "for".
    """

    report: str
    fetch: str
    unlocks: str

    def __str__(self) -> str:
        return f"Add {self.report} for {self.unlocks}."


_OFFSETS = "the published offsets (CRR_AGG_REV_ADJ)"
_PRICES = "the day-ahead prices of the CRRs' nodes (PRC_LMP)"
_INVENTORY = "the inventory of all CRRs (CRR_INVENTORY)"
_EVERY_RULE = "every holder's deficit, under each funding rule"


def has_true_factors(case: Case) -> bool:
    return case.has("shift_factors") and not case.settings.estimated


def months_of(case: Case, table: str) -> list[str]:
    dates = case.dates(table)
    return months_between(*dates) if dates else []


def can_rebuild(case: Case) -> bool:
    """Whether a rebuild would add to a case: it has no true shift factors, and a month that is not yet rebuilt.

    Args:
        case: Any case. A month can be rebuilt if it has prices, with shadow prices or published offsets.

    Returns:
        False for a case that lacks those, has true shift factors, or is rebuilt already.
    """
    if has_true_factors(case):
        return False
    priced, published = (set(months_of(case, name)) for name in ("prices", "published_offsets"))
    months = priced & {*published, *months_of(case, "constraints")}
    if not case.is_rebuilt:
        return bool(months)
    fit = case.table("rebuild_fit")
    used = fit.groupby(month_of(fit["start_date"]))[["published_notional_usd", "uncovered_usd"]].count() > 0
    return any(_has_more(case, month, used) for month in months)


def _has_more(case: Case, month: str, used: pd.DataFrame) -> bool:
    """Whether a month's prices, offsets or CRRs came after the rebuild. `used` says which it had of the last two."""
    has_offsets = case.table("published_offsets", month)["notional_usd"].any()
    if month not in used.index:
        binds = has_offsets or case.table("constraints", month)["shadow_price_usd_per_mwh"].any()
        return bool(binds and case.table("prices", month)["mcc_usd_per_mwh"].any())
    had_offsets, had_crrs = used.loc[month]
    has_crrs = live_between(case.table("crrs"), month_dates(month)).any()
    return bool((has_offsets and not had_offsets) or (has_crrs and not had_crrs))


def next_download(case: Case) -> NextDownload | None:
    """The public report that would unlock the most for a case.

    Args:
        case: Any case.

    Returns:
        None if the case has true shift factors, or all that is public.

    >>> from crrlens import Case
    >>> print(next_download(Case.from_frames({})))
    Add the published offsets (CRR_AGG_REV_ADJ) for revenue adequacy by constraint, exactly as published.
    """
    if has_true_factors(case):
        return None
    if not case.has("published_offsets"):
        if case.has("crrs", "prices"):
            return NextDownload(_OFFSETS, "offsets", "revenue adequacy, and each holder's estimated deficit")
        return NextDownload(_OFFSETS, "offsets", "revenue adequacy by constraint, exactly as published")
    if not case.has("crrs"):
        unlocks = (
            _EVERY_RULE if case.has("prices") else "who holds what; with prices too, each holder's deficit"
        )
        return NextDownload(_INVENTORY, "inventory", unlocks)
    if not case.has("prices"):
        return NextDownload(_PRICES, "prices", "each holder's estimated deficit")
    if not case.settings.whole_market:
        return NextDownload(_INVENTORY, "inventory", _EVERY_RULE)
    fit = case.table("rebuild_fit")
    if not case.has("constraints") or (len(fit) and (fit["hours_inferred"] == fit["hours_binding"]).all()):
        return NextDownload("the shadow prices (PRC_NOMOGRAM, PRC_CNSTR)", "nomograms", "flows in true MW")
    return None
