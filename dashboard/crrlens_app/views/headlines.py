"""Headline figures from a row of `metrics.summary`, each with its sign or share in words."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import pandas as pd

from crrlens_app.charts import Figure, money, percent
from crrlens_app.views.scope import value_against_rent
from crrlens_app.views.wording import BUYERS_WORDS, by_sign, is_some, share_withheld


def figures(
    total: pd.Series, columns: Iterable[str], most: int = 5, labels: Mapping[str, str] | None = None
) -> list[Figure]:
    """The first of the columns that are known."""
    known = [column for column in columns if pd.notna(total[column])]
    return [figure(total, column, (labels or {}).get(column, "")) for column in known[:most]]


def figure(total: pd.Series, column: str, label: str = "") -> Figure:
    return Figure(column, total[column], label, _DETAILS[column](total) if column in _DETAILS else "")


def as_buyer(one: Figure) -> Figure:
    """In the words of somebody looking at their own CRRs."""
    details = {
        "auction_revenue_usd": ("What the CRRs cost", "Received, on balance", "No net purchases"),
        "auction_shortfall_usd": ("Payout above cost", "Payout below cost", "Payout equal to cost"),
    }
    detail = by_sign(one.value or 0, *details[one.column]) if one.column in details else one.detail
    return replace(one, label=BUYERS_WORDS.get(one.column, one.label), detail=detail)


def _adequacy(total: pd.Series) -> str:
    share = total["revenue_adequacy_ratio"]
    covered = f"Covered {percent(share)} of {money(total[value_against_rent(total)])} owed"
    return by_sign(
        total["revenue_adequacy_usd"],
        "Rent was more than enough",
        covered if share >= 0 else "Rent fell short",
        "Rent just sufficed",
    )


def _deficit(total: pd.Series) -> str:
    withheld = f"{share_withheld(total)} withheld".strip().capitalize()
    return by_sign(
        total["deficit_usd"], withheld, "Holders' charges were scaled down", "Nothing was withheld"
    )


def _payment(total: pd.Series) -> str:
    if total["before_offsets"]:
        return "Before deficit offsets"
    share = total["funding_ratio"]
    paid = f"{percent(share)} of notional value" if pd.notna(share) else "Paid to the holder"
    return by_sign(total["payment_usd"], paid, "A net charge", "")


def _efficiency(total: pd.Series) -> str:
    share = total["auction_efficiency"]
    return by_sign(share, f"{money(share)} paid per $1 of payout", "Buyers were paid to take them", "")


def _rent(total: pd.Series) -> str:
    """Where other claims show in the rounded figures, rent less value would not give the revenue adequacy."""
    rent, available = money(total["rent_usd"]), money(total["available_rent_usd"])
    if rent != available:
        return f"{available} available to CRRs"
    return f"Against {money(total[value_against_rent(total)])} of CRR value"


def _surplus(total: pd.Series) -> str:
    if is_some(credit := total["existing_rights_usd"]):
        return by_sign(credit, "Before {} to existing rights", "Before {} from existing rights", "")
    return by_sign(
        total["surplus_usd"], "Left over for load", "Load's gap, before auctions", "No rent was left over"
    )


def _signed(column: str, above: str, below: str, zero: str) -> Callable[[pd.Series], str]:
    return lambda total: by_sign(total[column], above, below, zero)


_SIGNS = {
    "auction_shortfall_usd": (
        "Buyers got more than they paid",
        "Buyers paid more than they got",
        "Buyers broke even",
    ),
    "auction_revenue_usd": ("Paid by buyers", "Paid to buyers, on balance", "No net purchases"),
    "auction_payment_usd": ("Paid to buyers", "Charged to buyers, on balance", ""),
    "notional_usd": ("Owed at day-ahead prices", "A net charge at day-ahead prices", ""),
    "covered_notional_usd": ("On the days with known rent", "On the days with known rent", ""),
    "ratepayer_loss_usd": ("Gained by non-LSEs", "Ratepayers gained", ""),
    "net_income_usd": ("Payment less net cost", "Payment less net cost", "Broke even"),
    "net_auction_revenue_usd": ("Paid in the auctions", "Received in the auctions", ""),
    "revenue_adequacy_with_auction_usd": (
        "Together they were enough",
        "Together they fell short",
        "They broke even",
    ),
}
_DETAILS: dict[str, Callable[[pd.Series], str]] = {
    "rent_usd": _rent,
    "revenue_adequacy_usd": _adequacy,
    "deficit_usd": _deficit,
    "surplus_usd": _surplus,
    "payment_usd": _payment,
    "auction_efficiency": _efficiency,
    **{column: _signed(column, *words) for column, words in _SIGNS.items()},
}
