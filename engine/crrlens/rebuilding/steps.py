"""What each public report adds, and which one a case should get next."""

from dataclasses import dataclass

from crrlens.tables import Case
from crrlens.tables.calendar import months_between
from crrlens.tables.rebuilt_schema import added_since_rebuild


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
_MARKET = NextDownload(
    "a month of the whole market (CRR_INVENTORY, with its nodes' prices)",
    "market",
    "every holder's deficit, under each funding rule",
)


def has_true_factors(case: Case) -> bool:
    return case.has("shift_factors") and not case.settings.estimated


def months_of(case: Case, table: str) -> list[str]:
    dates = case.dates(table)
    return months_between(*dates) if dates else []


def can_rebuild(case: Case) -> bool:
    """Whether a rebuild would add to a case.

    Args:
        case: Any case.

    Returns:
        True if it has no true shift factors, and has prices for a month with shadow prices or published
        offsets. For a rebuilt case, true only if such files or CRRs have been added since.
    """
    if case.is_rebuilt:
        return bool(added_since_rebuild([(source.table, source.layout) for source in case.sources]))
    binding = {*months_of(case, "constraints"), *months_of(case, "published_offsets")}
    return not has_true_factors(case) and bool(binding.intersection(months_of(case, "prices")))


def next_download(case: Case) -> NextDownload | None:
    """The public report that would unlock the most for a case.

    Args:
        case: Any case.

    Returns:
        None if the case has true shift factors, or all that is public.

    Examples:
        >>> from crrlens import Case
        >>> print(next_download(Case.from_frames({})))
        Add the published offsets (CRR_AGG_REV_ADJ) for revenue adequacy by constraint, exactly as published.
    """
    if has_true_factors(case):
        return None
    if case.has("crrs") and not (case.has("prices") or case.has("published_offsets")):
        return NextDownload(_PRICES, "prices", "what the CRRs paid")
    if not case.has("published_offsets"):
        if case.has("crrs", "prices"):
            return NextDownload(_OFFSETS, "offsets", "revenue adequacy, and each holder's estimated deficit")
        return NextDownload(_OFFSETS, "offsets", "revenue adequacy by constraint, exactly as published")
    if not case.has("crrs"):
        return _MARKET
    if not set(months_of(case, "prices")) & set(months_of(case, "published_offsets")):
        return NextDownload(f"{_PRICES} in the offsets' months", "prices", "each holder's estimated deficit")
    if not case.settings.whole_market:
        return _MARKET
    fit = case.table("rebuild_fit")
    if not case.has("constraints") or (len(fit) and (fit["hours_inferred"] == fit["hours_binding"]).all()):
        return NextDownload("the shadow prices (PRC_NOMOGRAM, PRC_CNSTR)", "nomograms", "flows in true MW")
    return None
