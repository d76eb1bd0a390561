"""What a figure leaves out for want of a price, and which price that is."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Concatenate

import pandas as pd

from crrlens_app.charts import period_label, plural, value_label
from crrlens_app.views.context import Arguments, Context, Shown, remembered, view
from crrlens_app.views.wording import by_sign, listed

_MOST_LISTED = 3
_UNPRICED, _UNVALUED = "unpriced_crr_months", "unvalued_crr_months"


def _lacking(context: Context, column: str) -> pd.DataFrame:
    """Each month of each CRR that one of the counts of gaps takes in."""
    if not context.summary()[column].sum() > 0:
        return pd.DataFrame(columns=["crr_id", "month", "term", "source", "sink", "payment_usd", _UNVALUED])
    rows = context.summary("crr", "month", "term", "path")
    return rows[rows[column] > 0]


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_LISTED
    return listed([*names[:_MOST_LISTED], f"{more:,} more"] if more > 0 else names)


def _crrs(rows: pd.DataFrame) -> str:
    return f"{plural(rows['crr_id'].nunique(), 'CRR')} of {period_label(list(rows['month']))}"


def unpriced_in_words(context: Context) -> str:
    """`2 CRRs of May to Jun 2025 without an auction price (paid $31.7k)`, or nothing."""
    rows = _lacking(context, _UNPRICED)
    rows = rows[rows[_UNVALUED] == 0]
    paid = by_sign(rows["payment_usd"].sum(), " (paid {})", " (charged {})", "")
    return f"{_crrs(rows)} without an auction price{paid}" if len(rows) else ""


def unvalued_in_words(context: Context) -> str:
    rows = _lacking(context, _UNVALUED)
    return f"{_crrs(rows)} without day-ahead prices" if len(rows) else ""


@remembered
def left_out_note(context: Context) -> str:
    trades = context.where(origins="auction")
    parts = list(filter(None, [unpriced_in_words(trades), unvalued_in_words(trades)]))
    return f"Auction results leave out {listed(parts)}." if parts else ""


def auction_view(
    describe: Callable[Concatenate[Context, Arguments], Shown],
) -> Callable[Concatenate[Context, Arguments], Shown]:
    """A view of auction results, whose note says which trades are not in them."""

    @wraps(describe)
    def noted(context: Context, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Shown:
        exhibit = describe(context, *args, **kwargs)
        return replace(exhibit, note=f"{exhibit.note} {left_out_note(context)}".strip())

    return view(noted)


def missing_values(context: Context) -> str:
    """Which day-ahead prices the selected CRRs lack, and the remedy; or nothing."""
    rows = _lacking(context, _UNVALUED)
    if rows.empty:
        return ""
    nodes: set[str] = set()
    for month, own in rows.groupby("month"):
        prices = context.case.table("prices", str(month)).dropna(subset="mcc_usd_per_mwh")
        nodes |= {*own["source"], *own["sink"]} - set(prices["node"].unique())
    where = f"at {_some(sorted(nodes))}" if nodes else "for the CRRs' hours"
    spelling = ", or correct the name in the holdings" if nodes else ""
    return (
        f"there is no day-ahead price {where} in {period_label(list(rows['month']))}. "
        f"Add it to `prices` on the Data page{spelling}."
    )


def missing_auction_prices(context: Context) -> str:
    """Which auctions' prices the selected trades lack, and the remedy; or nothing."""
    rows = _lacking(context, _UNPRICED)
    if rows.empty:
        return ""
    auctions = [
        f"the {value_label(term).lower()}{' (seasonal)' if term == 'annual' else ''} auction for "
        f"{period_label(list(own['month']))}"
        for term, own in rows.groupby("term")
    ]
    return auction_remedy(listed(auctions))


def auction_remedy(auction: str) -> str:
    return (
        f"their nodes have no price in {auction}. Add it to `auction_prices` (the OASIS report CRR_CLEARING), "
        "or a price column to the holdings, on the Data page."
    )


def why_unknown(context: Context) -> str:
    """What the selected trades lack, to follow a colon; or nothing."""
    return " Also, ".join(filter(None, [missing_auction_prices(context), missing_values(context)]))
