"""Every allocation and auction of a case, run in order."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from crrlens.auction.clearing import ClearingError
from crrlens.auction.curves import PRODUCT
from crrlens.auction.order_book import Process
from crrlens.auction.processes import PRICE_DECIMALS, Operator
from crrlens.auction.rules import AuctionRules, Design
from crrlens.errors import CrrLensError, Level, MissingTableError, Note
from crrlens.jobs import Progress
from crrlens.tables import SCHEMA, Case
from crrlens.tables.calendar import month_dates
from crrlens.tables.frames import conform
from crrlens.tables.sales import match_sales

_PUBLISHED = ("auction_prices", "auction_constraints", "auction_shift_factors")
_ANNUAL_AUCTION = 2  # Its place in the order of processes.
_WHO = ["holder", "source", "sink"]
_INFEASIBILITY = [
    "process",
    *PRODUCT,
    "constraint_id",
    "contingency",
    "limit_mw",
    "flow_mw",
    "infeasibility_mw",
]


@dataclass(frozen=True, eq=False)
class Market:
    """What the processes gave.

    Attributes:
        case: With the new `crrs`, `auction_prices`, `auction_constraints` and `auction_shift_factors`.
        rules: Those that it was run under.
        awards: A row for each bid: `bid_id`, `cleared_mw`, `price_usd_per_mw` of its path (with any fee or
            floor), the bid's description, `bid_mw`, the `eligible_mw` that the rules let in, the `restriction`
            that kept the rest out, `term_hours`, and the `crr_id` of any award.
        allocations: A row for each nomination, with `awarded_mw` and `nominated_mw`.
        infeasibility: A row for each `process` and limit that earlier awards had already broken.
        notes: What was left out or relaxed.
    """

    case: Case = field(repr=False)
    rules: AuctionRules
    awards: pd.DataFrame = field(repr=False)
    allocations: pd.DataFrame = field(repr=False)
    infeasibility: pd.DataFrame = field(repr=False)
    notes: tuple[Note, ...] = ()


def run_market(case: Case, rules: AuctionRules | None = None, *, progress: Progress | None = None) -> Market:
    """Run the case's `nominations` and `bids`: long-term, then annual, then monthly; allocation first.

    A process that is run replaces the `crrs` that it had released. All other CRRs stay, as fixed flows.

    Args:
        case: With `bids` or `nominations`, and `branches` unless the design is `financial`.
        rules: Default: today's physical auction.
        progress: Told of each process as it starts.

    Returns:
        The awards, and the case with them as its CRRs, ready to settle.

    Raises:
        MissingTableError: The case lacks a table that the rules need.
        InputError: A bid's curve runs the wrong way, or the network lacks one of its nodes.
        CrrLensError: No answer passed the checks of optimality.

    Examples:
        A line of 100 MW, of which 82.5% is released, and a bid that falls from $300 to $0 over 165 MW:

        >>> import crrlens
        >>> term = {"time_of_use": "ON", "start_date": "2025-01-01", "end_date": "2025-01-31"}
        >>> bid = {"bid_id": "1", "holder": "Fund", "source": "A", "sink": "B", **term}
        >>> line = {"branch_id": "AB", "from_node": "A", "to_node": "B", "reactance_pu": 0.1, "limit_mw": 100}
        >>> bids = pd.DataFrame({**bid, "mw": [0, 165], "price_usd_per_mw": [300, 0]})
        >>> market = run_market(crrlens.load({"bids": bids, "branches": pd.DataFrame([line])}))
        >>> market.awards.loc[0, ["cleared_mw", "price_usd_per_mw"]].tolist()
        [82.5, 150.0]
    """
    operator = _operator(case, rules or AuctionRules())
    _run(operator, operator.book.processes(), progress)
    return _market(operator)


def before_monthly_processes(
    case: Case, rules: AuctionRules, months: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The annual awards, and the infeasibility that all earlier awards leave in some months' models.

    The awards have `origin`, `side`, `mw`, `time_of_use`, `start_date` and `end_date`.
    """
    case.require("Infeasibility", "branches")
    operator = _operator(case, rules)
    book = operator.book
    _run(operator, [process for process in book.processes() if process.term != "monthly"], None)
    operator.published.clear()
    for month, period in product(months, case.calendar.names):
        operator.open(
            Process(
                "nominations", "monthly", period, *month_dates(month), _ANNUAL_AUCTION, np.zeros(0, np.int64)
            )
        )
    annual = book.rows.assign(mw=book.mw)[book.rows["term"] == "annual"]
    return annual[["origin", "side", "mw", *PRODUCT[1:]]], _infeasibility(operator)


def _operator(case: Case, rules: AuctionRules) -> Operator:
    if not (case.has("bids") or case.has("nominations")):
        raise MissingTableError(
            "An auction", ["bids"], "Add it to the case, or `nominations` for an allocation."
        )
    if case.has("nominations"):
        case.require("An allocation", "branches")
    if rules.design is not Design.FINANCIAL and not case.has("branches"):
        detail = "Add it or a MATPOWER case, or choose the design `financial`, which needs no network."
        raise MissingTableError(f"The design `{rules.design}`", ["branches"], detail)
    if rules.reserve_share:
        case.require("A reserve price", "prices")
    return Operator(case, rules)


def _run(operator: Operator, processes: list[Process], progress: Progress | None) -> None:
    for done, process in enumerate(processes):
        if progress:
            progress(done, len(processes), f"Clearing the {process}")
        try:
            operator.run(process)
        except ClearingError as error:
            raise ClearingError(f"In the {process}: {error}") from None
    if progress:
        progress(len(processes), len(processes), "Cleared")


def _infeasibility(operator: Operator) -> pd.DataFrame:
    pieces = operator.published["infeasibility"]
    return (pd.concat(pieces, ignore_index=True) if pieces else pd.DataFrame()).reindex(
        columns=_INFEASIBILITY
    )


def _market(operator: Operator) -> Market:
    case, book = operator.case, operator.book
    kept = book.rows["table"] == "crrs"
    rows = book.rows.assign(
        crr_id=_crr_ids(book.rows),
        asked_mw=book.rows["mw"],
        mw=book.mw,
        price_usd_per_mw=book.rows["price_usd_per_mw"].where(
            kept, np.round(operator.price, PRICE_DECIMALS) + 0.0
        ),
        eligible_mw=operator.eligible_mw,
        restriction=pd.Series(operator.restriction, dtype="str"),
    )
    crrs = _crrs(rows)
    rows["crr_id"] = rows["crr_id"].where(rows["mw"] > 0)
    bids, nominations = (
        rows[rows["table"] == name].reset_index(drop=True) for name in ("bids", "nominations")
    )
    awards = bids.rename(columns={"mw": "cleared_mw", "asked_mw": "bid_mw"}).assign(
        term_hours=case.calendar.count_hours(bids["time_of_use"], bids["start_date"], bids["end_date"])
    )
    awards = awards[
        [
            *["bid_id", "cleared_mw", "price_usd_per_mw", *_WHO, "side", "hedge_type", *PRODUCT],
            *["term_hours", "bid_mw", "eligible_mw", "restriction", "crr_id"],
        ]
    ]
    allocations = nominations.rename(columns={"mw": "awarded_mw", "asked_mw": "nominated_mw"})[
        ["nomination_id", "awarded_mw", "nominated_mw", *_WHO, *PRODUCT, "tier", "crr_id"]
    ].astype({"tier": "int64"})
    infeasibility = _infeasibility(operator)
    tables = {name: _updated(case, name, bids, operator.published[name]) for name in _PUBLISHED}
    new_case = case.with_tables(crrs=crrs, clawbacks=_clawbacks(case, crrs), **tables)
    return Market(
        new_case, operator.rules, awards, allocations, infeasibility, _notes(operator, rows, infeasibility)
    )


def _crr_ids(rows: pd.DataFrame) -> pd.Series:
    """An award is named after its bid or nomination. Where a name is taken, it gets `#2` and so on."""
    ids = rows["crr_id"].fillna(rows["nomination_id"]).fillna(rows["bid_id"])
    ids = ids.iloc[np.argsort(rows["table"] != "crrs", kind="stable")]
    while (repeat := ids.groupby(ids.str.casefold()).cumcount()).any():
        ids = ids.where(repeat == 0, ids + "#" + (repeat + 1).astype("str"))
    return ids.sort_index()


def _crrs(rows: pd.DataFrame) -> pd.DataFrame:
    """Under the willing-seller design a sale is a purchase of the reverse path.

    So the seller keeps its CRR, with whatever deficit that bears, and owes the buyer the full value.
    """
    rows = rows[rows["mw"] > 0]
    reverse = (rows["table"] == "bids") & (rows["side"] == "sell") & (rows["funding"] == "counterparty")
    crrs = rows.assign(
        source=rows["source"].mask(reverse, rows["sink"]),
        sink=rows["sink"].mask(reverse, rows["source"]),
        side=rows["side"].mask(reverse, "buy"),
        price_usd_per_mw=rows["price_usd_per_mw"].mask(reverse, 0.0 - rows["price_usd_per_mw"]),
    ).sort_values(["start_date", "crr_id"])
    old_sales = ((crrs["table"] == "crrs") & (crrs["side"] == "sell")).any()
    crrs = conform("crrs", crrs)
    if old_sales and (faults := match_sales(crrs).faults):
        raise CrrLensError(
            f"The sale {crrs['crr_id'].iloc[faults[0].row]} is from an auction without bids, and no longer "
            f"fits the awards before it. {faults[0].message} Add that auction's bids, or leave the sale out."
        )
    return crrs


def _updated(case: Case, name: str, bids: pd.DataFrame, pieces: list[pd.DataFrame]) -> pd.DataFrame | None:
    """A table with the rows of the auctions that were run replaced."""
    old, run = case.table(name), bids[PRODUCT].drop_duplicates()
    if len(old):
        old = old.astype({"term": "str", "time_of_use": "str"})
        if (every := old["time_of_use"].isna()).any():
            spelled_out = (old[every].assign(time_of_use=each) for each in case.calendar.names)
            old = pd.concat([old[~every], *spelled_out])
        old = old[~pd.MultiIndex.from_frame(old[PRODUCT]).isin(pd.MultiIndex.from_frame(run))]
    frames = [frame[SCHEMA[name].names] for frame in (old, *pieces) if len(frame)]
    return pd.concat(frames, ignore_index=True) if frames else None


def _clawbacks(case: Case, crrs: pd.DataFrame) -> pd.DataFrame | None:
    """A given clawback follows its CRR, in proportion to the MW now awarded."""
    if not case.has("clawbacks"):
        return None
    before, after = (table.set_index("crr_id")["mw"] for table in (case.table("crrs"), crrs))
    clawbacks = case.table("clawbacks")
    scale = clawbacks["crr_id"].map(after / before)
    return clawbacks.assign(clawback_usd=clawbacks["clawback_usd"] * scale)[scale.notna()]


def _notes(operator: Operator, rows: pd.DataFrame, infeasibility: pd.DataFrame) -> tuple[Note, ...]:
    restricted = rows[rows["restriction"] != ""]
    notes = [
        Note(
            f"{(cut['asked_mw'] - cut['eligible_mw']).sum():,.1f} MW in {len(cut):,} of the {table} were left "
            f"out: {reason}."
        )
        for (table, reason), cut in restricted.groupby(["table", "restriction"])
    ]
    if len(infeasibility):
        worst = infeasibility.loc[infeasibility["infeasibility_mw"].idxmax()]
        notes.append(
            Note(
                "Earlier awards exceeded some limits, which were relaxed to their flow. The largest "
                f"infeasibility is {worst['infeasibility_mw']:,.1f} MW on {worst['constraint_id']}, in the "
                f"{worst['term'].replace('_', '-')} {worst['process']} from {worst['start_date']:%Y-%m-%d}."
            )
        )
    if count := len(operator.without_history):
        notes.append(
            Note(f"In {count:,} of the auctions no earlier prices were known, so no reserve applied.")
        )
    if operator.case.has("clawbacks"):
        notes.append(Note("Given clawbacks were scaled to the MW now awarded on the same CRR.", Level.INFO))
    return tuple(notes)
