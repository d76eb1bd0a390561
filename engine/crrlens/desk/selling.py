"""What to offer in a month's auction, and at what price, for a whole portfolio."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from crrlens.desk import offer_curves
from crrlens.desk.edits import with_edits
from crrlens.desk.holdings import before_auction, default_month, sellable
from crrlens.desk.result import DeskTable
from crrlens.errors import CrrLensError, Note
from crrlens.marks import marks_in
from crrlens.metrics.forecast import (
    FEW_MONTHS,
    HISTORY_MONTHS,
    check_history,
    last_known_month,
    shifted,
    walk_forward,
)
from crrlens.metrics.holding import PATH, PathMonths, case_of, holder_named, hours_of, path_months
from crrlens.metrics.memo import remembered
from crrlens.metrics.selection import check_month
from crrlens.settlement import Settlement
from crrlens.tables import Case
from crrlens.tables.diagnostics import counted, some_of

_PART_OF_MONTH = "It is not held on every day of the month, so it cannot be sold in the monthly auction."


@dataclass(frozen=True)
class OfferPlan:
    """The choices behind the suggested curves.

    Attributes:
        keep: The share of each path's MW that is not offered, and so stays as a hedge.
        margin: How much more than break-even to ask, as a share of its size.
        history_months: How many months the break-even price is the mean of.
    """

    keep: float = 0.5
    margin: float = 0.1
    history_months: int = HISTORY_MONTHS

    def __post_init__(self) -> None:
        if not 0 <= self.keep <= 1:
            raise CrrLensError(f"A share to keep of {self.keep:g} is out of range. Write 50% as 0.5.")
        if not 0 <= self.margin < math.inf:
            raise CrrLensError(f"A margin of {self.margin:g} is out of range. Give 0 or more; 10% is 0.1.")
        check_history(self.history_months)


@dataclass(frozen=True, eq=False)
class Offers(DeskTable):
    """One holder's offers for one monthly auction.

    Attributes:
        table: By `source`, `sink`, `time_of_use` and `hedge_type`: `held_mw`, `break_even_usd_per_mw`, the 80%
            range from `low_usd_per_mw` to `high_usd_per_mw`, and the offer: `offer_mw`, `kept_mw`,
            `first_price_usd_per_mw`, `last_price_usd_per_mw` and `offer_curve`, as `MW@price` points. Then
            `recent_price_usd_per_mw` (the latest monthly auction of the history, for this month's `hours`), the
            `months` of history, whether the row was `edited`, and the `reason` for any blank.
        marks: The labels that the case or any row has.
        notes: What was left out or assumed.
        holder: The seller.
        month: The month that is auctioned.
        last_month: The last month of data that was used.
        plan: The choices behind the suggestions.
        crrs: The CRRs behind the rows, each with its `crr_id`, `origin` and `held_mw`.
        past: The monthly history of each row's path, up to `last_month`.
    """

    holder: str
    month: str
    last_month: str
    plan: OfferPlan
    crrs: pd.DataFrame = field(repr=False)
    past: PathMonths = field(repr=False)

    def with_edits(self, edits: pd.DataFrame, name: str = "edits", first_row: int = 1) -> "Offers":
        """The offers with some rows changed.

        Args:
            edits: `source`, `sink`, `time_of_use`, perhaps `hedge_type`, and any of `offer_mw`,
                `first_price_usd_per_mw`, `last_price_usd_per_mw` and `offer_curve`. A blank cell changes nothing.
            name: What to call the edits in messages, such as their file.
            first_row: The number of their first row in messages.

        Returns:
            New offers, with `edited` set on the rows that differ from the suggestion.

        Raises:
            InputError: A row names a path that is not held, offers more than is held, or has a bad curve.
        """
        table = with_edits(self.table, edits, name, first_row)
        return replace(self, table=table.assign(kept_mw=(table["held_mw"] - table["offer_mw"]).round(6)))

    @property
    def totals(self) -> pd.Series:
        """The sums of the table.

        They are `paths`, `paths_offered`, `held_mw`, `offer_mw` and `kept_mw`; `forgone_usd`, what the offered MW
        should pay if held; `asked_usd`, the least that selling them all brings; and `likely_sold_mw` and
        `likely_proceeds_usd`, what would sell at the recent auction prices, on the paths that have one.
        """
        rows = self.table[self.table["offer_mw"] > 0]
        priced = rows.dropna(subset="recent_price_usd_per_mw")
        price = priced["recent_price_usd_per_mw"]
        sold = pd.Series(map(offer_curves.sold_mw, priced["offer_curve"], price), priced.index, float)
        return pd.Series(
            {"paths": len(self.table), "paths_offered": len(rows)}
            | self.table[["held_mw", "offer_mw", "kept_mw"]].sum().to_dict()
            | {
                "forgone_usd": rows["offer_mw"] @ rows["break_even_usd_per_mw"],
                "asked_usd": rows["offer_mw"] @ rows["last_price_usd_per_mw"],
                "likely_sold_mw": sold.sum(min_count=1),
                "likely_proceeds_usd": (sold * price).sum(min_count=1),
            },
            dtype=float,
        )


def offers(
    data: Settlement | Case, holder: str, month: str | None = None, plan: OfferPlan | None = None
) -> Offers:
    """A break-even price, its range and a suggested curve for each path held before a month's auction.

    The auction runs in the month before, so nothing from that month or later is used. A curve starts at
    break-even plus the margin and rises to the top of the range: each further MW gives up more of the hedge.

    Args:
        data: A settlement; or a case with `crrs` and `prices`, for payments before deficit offsets.
        holder: The seller.
        month: The month that is auctioned, written `2025-03`. Default: `default_month`.
        plan: How much to keep, and the margin. Default: half, and 10%.

    Returns:
        The offers, the path expected to pay most first.

    Raises:
        CrrLensError: The case lacks `crrs` or `prices`, or the holder has nothing to offer in that month.

    Examples:
        >>> import crrlens
        >>> case = crrlens.load("sample_data/lse-desk")
        >>> sale = offers(case, "Alder Power", "2025-03", OfferPlan(keep=0.8))
        >>> sale.table[["time_of_use", "held_mw", "offer_mw", "offer_curve"]]
          time_of_use  held_mw  offer_mw          offer_curve
        0          ON     30.0       6.0  0@918.18; 6@1877.96
        1         OFF     30.0       6.0  0@709.52; 6@1465.41
    """
    case, plan = case_of(data), plan or OfferPlan()
    case.require("Offers", "crrs", "prices")
    holder = holder_named(holder, case.table("crrs")["holder"])
    month = month or default_month(case, holder)
    check_month(month)
    last = last_known_month(data, month)
    crrs, paths, past = _held(data, holder, month)
    forecast = walk_forward(data, past, [month], plan.history_months).at(0)
    hours = hours_of(case.calendar, [month], paths["time_of_use"])[0]
    table = paths[[*PATH[:3], "held_mw"]].assign(**forecast.columns(hours))
    is_option = paths["hedge_type"] == "option"
    recent = pd.DataFrame(past.price_usd_per_mwh[past.between(shifted(last, 1 - plan.history_months), last)])
    table = table.assign(
        **_suggestion(table, plan),
        recent_price_usd_per_mw=recent.ffill().iloc[-1].to_numpy() * hours if len(recent) else np.nan,
        hedge_type=paths["hedge_type"],
        hours=hours,
        months=forecast.months,
        edited=False,
        reason=pd.Series(forecast.reasons(), dtype="str").mask(paths["held_mw"] == 0, _PART_OF_MONTH),
        before_offsets=forecast.before_offsets,
        incomplete=forecast.incomplete,
    )
    # An option is never charged, so its range stops at 0.
    table["low_usd_per_mw"] = table["low_usd_per_mw"].mask(is_option & (table["low_usd_per_mw"] < 0), 0.0)
    order = np.argsort(-(table["held_mw"] * table["break_even_usd_per_mw"]).to_numpy(), kind="stable")
    table = table.take(order).reset_index(drop=True)
    notes = (*before_auction(case, holder, month)[1], *_notes(data, table, past, month, last, plan))
    return Offers(table, marks_in(table, case.marks), notes, holder, month, last, plan, crrs, past.of(order))


@remembered(4)
def _held(data: Settlement | Case, holder: str, month: str) -> tuple[pd.DataFrame, pd.DataFrame, PathMonths]:
    """The CRRs, their sums by path, and those paths' history: all that does not depend on the plan."""
    crrs = sellable(before_auction(case_of(data), holder, month)[0], month).drop(columns="most_mw")
    paths = crrs.groupby(PATH, as_index=False)["held_mw"].sum().round(6)
    return crrs, paths, path_months(data, paths, holder, last_known_month(data, month))


def _suggestion(table: pd.DataFrame, plan: OfferPlan) -> dict[str, object]:
    break_even, high = (table[f"{name}_usd_per_mw"].to_numpy() for name in ("break_even", "high"))
    first = offer_curves.whole_cents(break_even + plan.margin * np.abs(break_even))
    last = np.fmax(first, offer_curves.whole_cents(high))
    mw = offer_curves.whole_steps_mw(table["held_mw"].to_numpy() * (1 - plan.keep))
    mw = np.where(np.isnan(break_even), 0.0, mw)
    curves = map(offer_curves.straight, mw.tolist(), first.tolist(), last.tolist())
    return {
        "offer_mw": mw,
        "kept_mw": (table["held_mw"] - mw).round(6),
        "first_price_usd_per_mw": first,
        "last_price_usd_per_mw": last,
        "offer_curve": pd.Series(map(offer_curves.as_text, curves), dtype="str"),
    }


def _notes(
    data: Settlement | Case, table: pd.DataFrame, past: PathMonths, month: str, last: str, plan: OfferPlan
) -> list[Note]:
    first, notes = shifted(last, 1 - plan.history_months), []
    if len(blank := table[table["months"] == 0]):
        paths = some_of((blank["source"] + " to " + blank["sink"]).unique(), 3)
        notes.append(
            f"No price is suggested for {len(blank):,} of {counted(len(table), 'path')} ({paths}): that takes "
            f"`prices` at both nodes for most of a month between {first} and {last}."
        )
    if few := int(table["months"].between(1, FEW_MONTHS - 1).sum()):
        notes.append(
            f"Fewer than {FEW_MONTHS} months of history stand behind the price of {counted(few, 'path')}."
        )
    if table["before_offsets"].any():
        notes.append(
            "Some past payments are before deficit offsets, so holding may pay less than break-even says."
        )
    in_full = (past.basis[past.between(first, last)] == "full_funding").any(axis=1).sum()
    if in_full and isinstance(data, Settlement) and data.policy.rule_in(month) != "full_funding":
        notes.append(
            f"In {counted(in_full, 'month')} of the history CRRs were paid in full. In {month} they may not be."
        )
    if (table["first_price_usd_per_mw"][table["offer_mw"] > 0] < 0).any():
        notes.append("A negative price offers to pay the buyer: holding that path is expected to cost money.")
    return list(map(Note, notes))
