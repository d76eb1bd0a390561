"""Phrases that the views share, so that a sign is always said in words and one thing has one name."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from crrlens.marks import flag_columns
from crrlens.metrics.constraint_keys import full_name
from crrlens.metrics.measures import HALF_CENT
from crrlens.settlement import UNATTRIBUTED
from crrlens.tables import Case
from crrlens.tables.constraint_labels import constraint_labels
from crrlens_app.charts import (
    Unit,
    Waterfall,
    money,
    number,
    percent,
    plural,
    value_label,
)
from crrlens_app.charts.text import CONTINGENCY_MARK

SHORTFALL_SIGNS = (
    "Auctioned CRRs paid out {} more than they sold for",
    "Auctioned CRRs sold for {} more than they paid out",
    "Auctioned CRRs paid out just what they sold for",
)
PROFIT_NOTE = "Profit counts sales of allocated CRRs too, as what they fetched less their notional value."
# The auction's figures as the buyer sees them.
BUYERS_WORDS = {
    "auction_revenue_usd": "Paid at auction",
    "auction_payment_usd": "Received",
    "auction_shortfall_usd": "Gain at auction",
    "auction_efficiency": "Cost over payout",
}
NOT_ITEMISED = "Not itemised"
_MOST_PER_DOLLAR = 5
_UNSEEN_SHARE = 1e-7  # of the largest step: what a solver's tolerance leaves


def by_sign(usd: float, above: str, below: str, zero: str, unknown: str = "") -> str:
    """The sentence for an amount's sign, with its size in place of `{}`.

    Examples:
        >>> by_sign(-1.2e6, "Rent exceeded it by {}", "Rent fell {} short", "Rent matched it")
        'Rent fell $1.2M short'
    """
    if pd.isna(usd):
        return unknown
    sentence = zero if abs(usd) < HALF_CENT else above if usd > 0 else below
    head, slot, tail = sentence.rpartition("{}")
    return f"{head}{money(abs(usd))}{tail}" if slot else sentence


def is_some(usd: float) -> bool:
    """Whether an amount is known, and would not be shown as 0."""
    return bool(pd.notna(usd) and abs(usd) >= HALF_CENT)


def has_any(rows: pd.DataFrame, *columns: str) -> pd.Series:
    """For each row, whether any of these amounts would not be shown as 0."""
    return (rows[list(columns)].abs() >= HALF_CENT).any(axis="columns")


def picked(rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Some columns, and with them the rows' marks."""
    return rows[list(dict.fromkeys([*columns, *flag_columns(rows)]))]


def complete(rows: pd.DataFrame, noun: str) -> tuple[pd.DataFrame, str]:
    """The periods that a title may count and rank, and what to call them: the complete ones, if two or more are."""
    whole = rows[~rows["incomplete"].astype(bool)] if "incomplete" in rows else rows
    return (whole, f"complete {noun}") if 1 < len(whole) < len(rows) else (rows, noun)


def part_of(part: float, whole: float, what: str) -> str:
    """`, 35% of the total`; nothing unless both have one sign and the part is the smaller."""
    return f", {percent(part / whole)} of {what}" if is_some(whole) and 0 < part / whole < 1 - 1e-9 else ""


def part_of_total(part: float, parts: pd.Series, whose: str = "") -> str:
    """As `part_of`. Where some parts offset others the shares can pass 100% together, so the total is *net*."""
    whole = parts.sum(skipna=False)
    offset = parts.abs().sum() > 1.02 * abs(whole)
    return part_of(part, whole, ("the net total" if offset else "the total") + whose)


def share_withheld(total: pd.Series, what: str = "value") -> str:
    """`12% of value`, or nothing. The value is that of the days whose deficits are known."""
    return part_of(total["deficit_usd"], total["funded_notional_usd"], what).removeprefix(", ")


def quotable(*ratios: float) -> bool:
    """Whether ratios can stand in a title. One below 0, or of a small base, says less than the dollars do."""
    return bool(ratios) and all(0 <= ratio <= _MOST_PER_DOLLAR for ratio in ratios)


def out_of(count: int, total: int, noun: str) -> str:
    """`3 of 12 months`, `all 12 months`, `both months` or `the one month`."""
    if count < total:
        return f"{count:,} of {plural(total, noun)}"
    return {1: f"the one {noun}", 2: f"both {noun}s"}.get(total, f"all {plural(total, noun)}")


def listed(items: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def days_in_words(days: pd.DataFrame) -> str:
    """`7 days of constraints and flows`, from rows of the coverage calendar."""
    counts = days["table"].value_counts(sort=False)
    return listed(
        [
            f"{plural(count, 'day')} of {listed([value_label(name).lower() for name in counts.index[counts == count]])}"
            for count in counts[counts > 0].unique()
        ]
    )


def sentences(*parts: str) -> str:
    """Those that are not empty, one after the other."""
    return " ".join(filter(None, parts))


def lower_first(label: str) -> str:
    """A label as it stands within a sentence."""
    return label[:1].lower() + label[1:]


def per_mw(usd: float) -> str:
    return number(usd, Unit.USD_PER_MW)


def chosen_name(rows: pd.DataFrame, place: Hashable) -> str:
    """`short_name` of the constraint in one of the rows."""
    return short_name(rows.loc[place, "constraint"], rows["constraint"])


def constraint_name(constraint_id: str, contingency: str, case: Case | None = None) -> str:
    """The label of one constraint, followed by its contingency unless that is the base case."""
    rows = pd.DataFrame({"constraint_id": [constraint_id], "contingency": [contingency]})
    return str(with_constraint_names(rows, case)["constraint"].iloc[0])


def with_constraint_names(rows: pd.DataFrame, case: Case | None = None) -> pd.DataFrame:
    """The rows with `constraint_label`, and a first column `constraint` that adds the contingency to it.

    With a `case`, the labels are those of its `constraint_names`, where it has any.
    """
    ids = rows["constraint_id"].astype("str")
    labels = constraint_labels(ids, case).mask(ids == UNATTRIBUTED, value_label(UNATTRIBUTED))
    names = pd.array(list(map(full_name, labels, rows["contingency"])), dtype="str")
    named = rows.assign(constraint=names, constraint_label=labels)
    return named[["constraint", *named.columns.drop("constraint")]]


def short_name(name: str, names: pd.Series) -> str:
    """A constraint in a title: without its contingency, unless the element is among `names` under another too."""
    element = name.partition(CONTINGENCY_MARK)[0]
    return name if sum(one.partition(CONTINGENCY_MARK)[0] == element for one in set(names)) > 1 else element


def adequacy_in_words(usd: float) -> str:
    return by_sign(
        usd,
        "Rent exceeded the CRRs' value by {}",
        "Rent fell {} short of the CRRs' value",
        "Rent exactly covered the CRRs' value",
    )


def shortfall_in_words(usd: float) -> str:
    return by_sign(usd, *SHORTFALL_SIGNS)


def buyers_in_words(gains_usd: pd.Series, buyers: int = 0) -> str:
    """From the auction shortfall of each of the `buyers` for whom it is known."""
    if len(gains_usd) <= 1:
        return shortfall_in_words(gains_usd.sum())
    gainers = out_of(int((gains_usd.round(2) > 0).sum()), len(gains_usd), "buyer")
    known = " with known prices" if buyers > len(gains_usd) else ""
    return f"{gainers.capitalize()}{known} got back more than they paid"


def steps(amounts: Mapping[str, float], totals: Collection[str], rest: str = NOT_ITEMISED) -> pd.DataFrame:
    """The `step` and `amount_usd` of a waterfall, without the steps that change nothing.

    It always closes: what the steps leave between one total and the next becomes a step named `rest`.
    """
    least = _UNSEEN_SHARE * pd.Series(amounts, dtype=float).abs().max()
    kept: list[tuple[str, float]] = []
    level = 0.0
    for step, usd in amounts.items():
        if step in totals:
            if kept and is_some(usd - level) and abs(usd - level) > least * len(amounts):
                kept.append((rest, usd - level))
            kept.append((step, usd))
            level = usd
        elif is_some(usd) and abs(usd) > least:
            kept.append((step, usd))
            level += usd
    return pd.DataFrame(kept, columns=["step", "amount_usd"])


def waterfall(
    amounts: Mapping[str, float], totals: Sequence[str], rest: str = NOT_ITEMISED, **settings: Any
) -> Waterfall:
    """The chart of `steps`. `settings` are its title and the like."""
    rows = steps(amounts, totals, rest)
    return Waterfall(data=rows, step="step", value="amount_usd", totals=totals, **settings)
