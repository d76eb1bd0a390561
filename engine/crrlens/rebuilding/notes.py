"""What a user must know before quoting a rebuilt case."""

from collections.abc import Iterator, Sequence

import pandas as pd

from crrlens.errors import Level, Note
from crrlens.rebuilding.one_month import MonthOutcome, RebuiltMonth
from crrlens.rebuilding.steps import has_true_factors
from crrlens.tables import Case
from crrlens.tables.constraint_labels import constraint_labels
from crrlens.tables.diagnostics import counted, some_of

_PREFIX = "Rebuild: "
_WORTH_SAYING_SHARE = 0.002
_OFFSETS_ALONE = Note(
    "nothing was estimated, since no hour with a published offset has congestion in `prices`. The offsets give "
    "each constraint's funding, exactly. Add PRC_LMP for the same dates, and rebuild again, for more."
)
_UNFUNDED = {
    MonthOutcome.NO_OFFSETS: "no offsets are published for {}. Add CRR_AGG_REV_ADJ",
    MonthOutcome.NO_CRRS: "no CRR with prices is held in {}. Add CRR_INVENTORY",
    MonthOutcome.FEW_PRICES: "the prices lack too many hours of {}. Add PRC_LMP for every day",
}


def rebuild_notes(given: Case, months: Sequence[RebuiltMonth], *, said_partial: bool) -> tuple[Note, ...]:
    """The given case's notes, less those of an earlier rebuild, and then this one's."""
    own = [*_inputs(given), *(_estimates(months, said_partial) if months else [_OFFSETS_ALONE])]
    kept = [note for note in given.notes if not note.text.startswith(_PREFIX)]
    return (*kept, *(Note(_PREFIX + note.text, note.level) for note in own))


def made_by_rebuild(case: Case) -> bool:
    """True also if that rebuild had nothing to estimate."""
    return case.is_rebuilt or any(note.text.startswith(_PREFIX) for note in case.notes)


def _estimates(months: Sequence[RebuiltMonth], said_partial: bool) -> Iterator[Note]:
    yield Note("shift factors and flows are estimated from prices and published offsets.", Level.INFO)
    yield from _unfunded(months, said_partial)
    yield from _holdings([month for month in months if month.outcome is MonthOutcome.FUNDED])
    yield from _constraints(months)


def _listed(months: Sequence[RebuiltMonth]) -> str:
    return some_of([month.month for month in months])


def _named(ids: pd.Series) -> str:
    return some_of(constraint_labels(ids.drop_duplicates()), shown=4)


def _inputs(given: Case) -> Iterator[Note]:
    if has_true_factors(given):
        yield Note(
            "the true shift factors, flows and clawbacks were set aside. Settle the files themselves to use them."
        )


def _unfunded(months: Sequence[RebuiltMonth], said_partial: bool) -> Iterator[Note]:
    for outcome, reason in _UNFUNDED.items():
        if these := [month for month in months if month.outcome is outcome]:
            yield Note(f"{reason.format(_listed(these))}, and rebuild again, for rent and deficits.")
    if these := [month for month in months if month.outcome is MonthOutcome.OTHER_CRRS]:
        ratio = pd.Series([month.value_ratio for month in these]).median()
        if said_partial:
            finding, remedy = "are marked as part of the market", "Add CRR_INVENTORY without that mark"
        elif ratio < -0.5:
            finding = "have the published value with the opposite sign"
            remedy = "Check the sign of the prices, and that sources and sinks are not swapped"
        elif ratio > 1:
            finding, remedy = (
                f"have {ratio:.0%} of the published value",
                "Look for holdings that were loaded twice",
            )
        else:
            share = f"only {ratio:.0%}" if ratio >= 0.01 else "under 1%"
            finding = f"have {share} of the published value on the typical constraint"
            remedy = "Add CRR_INVENTORY for every market, and PRC_LMP for all its nodes; or insist with --whole-market"
        yield Note(
            f"in {_listed(these)} the CRRs {finding}, so no funding rule can be run. Their haircut is estimated "
            f"from the published offsets, and errs high. {remedy}."
        )


def _holdings(funded: Sequence[RebuiltMonth]) -> Iterator[Note]:
    if these := [month for month in funded if abs(month.value_gap_share) > _WORTH_SAYING_SHARE]:
        gap = max((month.value_gap_share for month in these), key=abs)
        yield Note(
            f"in {_listed(these)} the CRRs are worth up to {abs(gap):.1%} {'more' if gap > 0 else 'less'} "
            "at the prices than CAISO published. They were scaled to the published value, and bear all of the "
            "published deficit. Check that the inventory has every market, once."
        )
    if these := [month for month in funded if month.days_without_offsets]:
        days = counted(sum(month.days_without_offsets for month in these), "day")
        yield Note(
            f"the offsets lack {days} of {_listed(these)}, so rent and deficits are for the other days. Add "
            "CRR_AGG_REV_ADJ for every day, and rebuild again."
        )
    if these := [month for month in funded if month.unpriced_mw_share]:
        share = max(month.unpriced_mw_share for month in these)
        yield Note(
            f"in {_listed(these)} up to {share:.1%} of the MW held is at nodes without prices. Those CRRs have no "
            "value or deficit here, and the others bear their part. Add PRC_LMP for their nodes."
        )
    if these := [month for month in funded if abs(month.unnamed_usd) >= 1]:
        usd = sum(abs(month.unnamed_usd) for month in these)
        yield Note(
            f"in {_listed(these)} the prices give the CRRs about ${usd:,.0f} that no published constraint accounts "
            "for. It stands as (unattributed) and is paid in full; the holders' ranges allow for a deficit on it."
        )


def _constraints(months: Sequence[RebuiltMonth]) -> Iterator[Note]:
    fit = pd.concat([month.fit.assign(funded=month.outcome is MonthOutcome.FUNDED) for month in months])
    if len(names := fit.loc[fit["hours_inferred"] > 0, "constraint_id"]):
        yield Note(
            f"offsets are published without a shadow price for {_named(names)}. Shadow prices were inferred "
            "from them: the dollars hold, but do not quote those prices or MW. Add PRC_NOMOGRAM and PRC_CNSTR."
        )
    if len(bare := fit[fit["funded"] & (fit["uncovered_usd"].abs() >= 1)]):
        yield Note(
            f"no offset is published for some binding hours of {_named(bare['constraint_id'])}. The "
            f"${bare['uncovered_usd'].abs().sum():,.0f} of value there is taken as exactly funded; the holders' "
            "ranges allow for a deficit on it."
        )
    if len(renamed := pd.concat([month.renamed for month in months])):
        count = len(renamed.drop_duplicates(["new_constraint_id", "new_contingency"]))
        yield Note(
            f"the offsets name {counted(count, 'constraint')} otherwise than the shadow prices do "
            f"({_named(renamed['constraint_id'])}). They were matched by their hours.",
            Level.INFO,
        )
    if grouped := int(fit["group_number"].notna().sum()):
        yield Note(
            f"{counted(grouped, 'constraint-month')} cannot be told apart from others that bind with them. "
            "Quote a holder's figures on them by group.",
            Level.INFO,
        )
