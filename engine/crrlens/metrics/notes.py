"""What must be said beside a metric: its marks, and what it leaves out."""

import numpy as np

from crrlens.errors import CrrLensError, Level, Mark, Note
from crrlens.metrics.auction_values import untraced
from crrlens.metrics.constraint_keys import constraint_keys
from crrlens.metrics.dimensions import UNKNOWN, chosen_rows, nearest_names
from crrlens.metrics.filter_checks import check_constraints, check_names
from crrlens.metrics.ledger import ledger_of
from crrlens.metrics.measures import LotTraits
from crrlens.metrics.selection import EVERYTHING, FILTERS, Selection
from crrlens.settlement import Settlement
from crrlens.settlement.completeness import lacks_sales


def marks_of(
    result: Settlement, selection: Selection = EVERYTHING, *, by_constraint: bool | None = None
) -> tuple[Mark, ...]:
    """The labels of the selection's total. A table's own flags decide its rows: see `crrlens.marks`.

    Args:
        result: The settlement.
        selection: The filters.
        by_constraint: Whether the figures are split by constraint. With False, figures that come from prices alone
            are not marked as estimated, whatever the shift factors are. With True, days that only the split
            lacks mark it as incomplete.

    Returns:
        The marks, with `incomplete` last.
    """
    months = result.month_marks.loc[selection.months_among(result.months["month"])]
    marks = [mark for mark in result.marks_for(months.index) if mark is not Mark.INCOMPLETE]
    split = bool(by_constraint or selection.constraints)
    if by_constraint is False and not split and is_exact_from_prices(result):
        marks = [mark for mark in marks if mark is not Mark.ESTIMATED]
    incomplete = months["split_incomplete" if split else "incomplete"].any()
    if not incomplete and months["hours_missing"].any():
        incomplete = result.lots["hours_missing"][chosen_rows(ledger_of(result).labels, selection)].any()
    return (*marks, Mark.INCOMPLETE) if incomplete else tuple(marks)


def is_exact_from_prices(result: Settlement) -> bool:
    """Whether estimated shift factors do no more than split what prices give, and so leave totals exact."""
    return not result.case.is_rebuilt


def check_filters(result: Settlement, selection: Selection) -> None:
    """Refuse a name that the case has nowhere."""
    check_names(result.case, selection, ledger_of(result).labels)
    if selection.constraints:
        keys = constraint_keys(result)
        check_constraints(result.case, keys.unmatched(selection), keys.table["constraint_id"])


def metric_notes(
    result: Settlement, selection: Selection = EVERYTHING, *, by_constraint: bool = False
) -> tuple[Note, ...]:
    """Sentences on what the selection's metrics leave out or leave blank, and what would mend it.

    Args:
        result: The settlement. Its own `notes` say which table lacks which days.
        selection: The filters.
        by_constraint: Whether the figures are split by constraint.

    Returns:
        A note for each thing left out; none if the figures are whole.
    """
    ledger = ledger_of(result)
    chosen, labels = chosen_rows(ledger.labels, selection), ledger.labels
    valued = ledger.has(LotTraits.VALUED)

    def crrs(lots: np.ndarray) -> str:
        count = len(np.unique(labels["crr_id"].codes[lots]))
        return f"{count:,} CRR{'' if count == 1 else 's'}"

    notes = []
    if (unvalued := chosen & ~valued).any():
        notes.append(
            Note(f"The metrics leave out {crrs(unvalued)} in months without a day-ahead price for them.")
        )
    if (unpriced := chosen & valued & ~ledger.has(LotTraits.PRICED)).any():
        paid = ledger.entries.amounts["payment_usd"][unpriced].sum()
        sold = result.lots["sold_notional_usd"][unpriced & ledger.has(LotTraits.SALE_OF_ALLOCATED)].sum()
        amounts = []
        if paid or not sold:
            amounts.append(f"{'payments' if paid >= 0 else 'charges'} of ${abs(paid):,.0f}")
        if sold:
            amounts.append(f"sales with a notional value of {'-' if sold < 0 else ''}${abs(sold):,.0f}")
        notes.append(
            Note(
                f"The auction metrics leave out {crrs(unpriced)} for want of an auction price, and with them "
                f"{' and '.join(amounts)}, so that revenue and payments are of the same trades."
            )
        )
    if lacks_sales(result.case):
        notes.append(
            Note(
                "CAISO's inventory lists what is held after sales, and not the sales. So undervaluation, arbitrage "
                "and net auction revenue are blank, and the other auction metrics are of the CRRs still held, at "
                "their clearing prices. For all trades, give `crrs` with the CRRs as awarded, and a `sell` row "
                "for each sale."
            )
        )
    traders = chosen & ledger.has(LotTraits.AUCTIONED)
    if not result.case.has("participants"):
        notes.append(Note("Ratepayer loss needs the table `participants`, to tell LSEs apart.", Level.INFO))
    elif (untyped := traders & labels["participant_type"].among([UNKNOWN])).any():
        names = labels["holder"].names[np.unique(labels["holder"].codes[untyped])]
        more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
        notes.append(
            Note(f"Ratepayer loss is blank until `participants` lists {', '.join(names[:5])}{more}.")
        )
    if by_constraint or selection.constraints:
        if not result.months["by_constraint"].any():
            notes.append(Note("Payments cannot be split by constraint without `constraints`."))
        lacking = untraced(result)["trade_revenue_usd"] & ledger.has(LotTraits.PRICED) & chosen & valued
        if lacking.any():
            notes.append(
                Note(
                    f"By constraint, only payments are given for {crrs(lacking)}. Splitting what they cost needs "
                    "`auction_constraints` and `auction_shift_factors` for their auctions."
                )
            )
    return tuple(notes)


def check_selection(result: Settlement, selection: Selection) -> None:
    """Refuse a name or period that the settlement does not have, as a mistyped filter would give."""
    labels, months = ledger_of(result).labels, result.months["month"]
    if not selection.months_among(months):
        raise CrrLensError(
            f"No settled month is in the period. They run from {months.min()} to {months.max()}."
        )
    asked = [(label, getattr(selection, field)) for field, label in FILTERS.items()]
    for label, names in [*asked, ("source", [node for path in selection.paths for node in path])]:
        for name, place in zip(names, labels[label].places(names), strict=True):
            if place < 0:
                noun = "node" if label in ("source", "sink") else label.replace("_", " ")
                raise CrrLensError(
                    f"No CRR has the {noun} {name!r}. {nearest_names(name, labels[label].names)}"
                )
    keys = constraint_keys(result)
    for wanted in keys.unmatched(selection):
        name = wanted if isinstance(wanted, str) else wanted[0]
        near = nearest_names(name, keys.table["constraint_id"])
        raise CrrLensError(f"There is no constraint {wanted!r} in the settled months. {near}")
