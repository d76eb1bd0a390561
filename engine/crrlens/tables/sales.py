"""Which holding each sale comes out of. Both validation and settlement rest on this."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, IntArray
from crrlens.tables.calendar import Calendar, day_numbers

MW_TOLERANCE = 1e-6
_PRODUCT = ["holder", "source", "sink", "time_of_use", "hedge_type"]


class Piece(NamedTuple):
    """A constant quantity over a run of days, both ends included."""

    first_day: int
    last_day: int
    mw: float


class Match(NamedTuple):
    """A piece that one row of `crrs` takes from another. Rows are given by position."""

    sale: int
    holding: int
    piece: Piece


class BadSale(NamedTuple):
    row: int
    column: str
    message: str
    remedy: str


@dataclass(frozen=True)
class Sales:
    """`left` holds the remaining pieces of each holding that a sale looked at."""

    matches: list[Match]
    left: dict[int, list[Piece]]
    faults: list[BadSale]


def process_rank(crrs: pd.DataFrame) -> IntArray:
    """0 long-term, 1 annual allocation, 2 annual auction, 3 monthly allocation, 4 monthly auction."""
    auctioned = ((crrs["origin"] == "auction") | (crrs["side"] == "sell")).to_numpy()
    terms = [(crrs["term"] == term).to_numpy() for term in ("annual", "monthly")]
    rank: IntArray = np.select(terms, [1 + auctioned, 3 + auctioned], 0)
    return rank


def whole_pieces(crrs: pd.DataFrame, rows: IntArray) -> dict[int, list[Piece]]:
    """Some rows of `crrs`, each as a single piece."""
    chosen = crrs.iloc[rows]
    days = (day_numbers(chosen[column]).tolist() for column in ("start_date", "end_date"))
    pieces = map(Piece, *days, chosen["mw"].tolist())
    return {row: [piece] for row, piece in zip(rows.tolist(), pieces, strict=True)}


def in_process_order(crrs: pd.DataFrame, rows: IntArray, rank: IntArray) -> IntArray:
    """Rows by process, and then by id."""
    ids = crrs["crr_id"].iloc[rows].rank(method="first").to_numpy()
    return rows[np.lexsort((ids, rank[rows]))]


def take(held: list[Piece], wanted: list[Piece]) -> tuple[list[Piece], list[Piece], list[Piece]]:
    """Take what can be had, day by day. Returns what is taken, still held and still wanted.

    The pieces of each list are in order and do not overlap.
    """
    taken: list[Piece] = []
    still_wanted: list[Piece] = []
    for first, last, want in wanted:
        still_held: list[Piece] = []
        for piece in held:
            start, end, have = piece
            if end < first or start > last:
                still_held.append(piece)
                continue
            shared_first, shared_last, mw = max(start, first), min(end, last), min(have, want)
            _extend(still_wanted, first, shared_first - 1, want)
            _extend(still_wanted, shared_first, shared_last, want - mw)
            _extend(taken, shared_first, shared_last, mw)
            _extend(still_held, start, shared_first - 1, have)
            _extend(still_held, shared_first, shared_last, have - mw)
            _extend(still_held, shared_last + 1, end, have)
            first = shared_last + 1
        _extend(still_wanted, first, last, want)
        held = still_held
    return taken, held, still_wanted


def _extend(pieces: list[Piece], first_day: int, last_day: int, mw: float) -> None:
    if first_day <= last_day and mw > MW_TOLERANCE:
        pieces.append(Piece(first_day, last_day, mw))


def match_sales(crrs: pd.DataFrame, from_any: BoolArray | None = None) -> Sales:
    """Match each `sell` row to the CRR that it names, or else to earlier processes' CRRs on its path.

    The rows in `from_any` may go on to the CRRs of any process.
    """
    is_sale = (crrs["side"] == "sell").to_numpy()
    if not is_sale.any():
        return Sales([], {}, [])
    product = crrs.groupby(_PRODUCT, sort=False).ngroup().to_numpy()
    rank = process_rank(crrs)
    rows = in_process_order(crrs, np.flatnonzero(np.isin(product, product[is_sale])), rank)
    pieces = whole_pieces(crrs, rows)
    ids, named = (
        dict(zip(rows.tolist(), crrs[column].iloc[rows].fillna("").tolist(), strict=True))
        for column in ("crr_id", "sold_crr_id")
    )
    holdings = defaultdict(list)
    for row in rows[~is_sale[rows]].tolist():
        holdings[product[row]].append(row)

    matches, faults = [], []
    free = np.zeros(len(crrs), bool) if from_any is None else from_any
    # A sale that names its CRR has no other to fall back on, so those go first.
    for sale in sorted(rows[is_sale[rows]].tolist(), key=lambda row: (not named[row], free[row])):
        candidates = [
            row
            for row in holdings[product[sale]]
            if (ids[row] == named[sale] if named[sale] else free[sale] or rank[row] < rank[sale])
        ]
        wanted = pieces.pop(sale)
        for holding in candidates:
            if wanted:
                taken, pieces[holding], wanted = take(pieces[holding], wanted)
                matches += [Match(sale, holding, piece) for piece in taken]
        if named[sale] and not candidates:
            faults.append(_unknown_holding(sale, named[sale]))
        elif wanted:
            faults.append(_beyond_holding(sale, crrs.iloc[sale], wanted[0]))
    return Sales(matches, pieces, faults)


def with_sold_holdings_named(
    crrs: pd.DataFrame, usable: BoolArray, names_no_auction: BoolArray, calendar: Calendar
) -> pd.DataFrame:
    """A sale whose row names no auction may come out of any holding on its path, and is made to name it.

    One that draws on several becomes a row for each, which shares its price by hours.
    """
    loose = (names_no_auction & (crrs["side"] == "sell") & crrs["sold_crr_id"].isna()).to_numpy()[usable]
    rows = crrs[usable].reset_index(drop=True)
    if not loose.any() or not match_sales(rows).faults:
        return crrs
    sales, rank = match_sales(rows, loose), process_rank(rows)
    late = {
        match.sale for match in sales.matches if loose[match.sale] and rank[match.holding] >= rank[match.sale]
    }
    late -= {fault.row for fault in sales.faults}
    if not late:
        return crrs
    sale, holding, pieces = zip(*(match for match in sales.matches if match.sale in late), strict=True)
    first, last, mw = map(np.array, zip(*pieces, strict=True))
    whole = rows.iloc[list(sale)].set_axis(crrs.index[usable][list(sale)])
    parts = whole.assign(
        sold_crr_id=rows["crr_id"].iloc[list(holding)].array,
        start_date=first.astype("datetime64[D]").astype(whole["start_date"].dtype),
        end_date=last.astype("datetime64[D]").astype(whole["end_date"].dtype),
        mw=mw,
    )
    own, all_hours = (
        calendar.count_hours(each["time_of_use"], each["start_date"], each["end_date"])
        for each in (parts, whole)
    )
    parts["price_usd_per_mw"] *= np.divide(own, all_hours, out=np.ones(len(own)), where=all_hours > 0)
    numbers = (parts.groupby(level=0).cumcount() + 1).astype("str").array
    parts["crr_id"] = np.where(
        parts.index.duplicated(keep=False), parts["crr_id"].array + "#" + numbers, parts["crr_id"]
    )
    parts = parts.astype(crrs.dtypes)
    return pd.concat([crrs.drop(index=parts.index), parts]).sort_index(kind="stable").reset_index(drop=True)


def _unknown_holding(row: int, sold_id: str) -> BadSale:
    return BadSale(
        row,
        "sold_crr_id",
        f"The holder has no CRR {sold_id} with this sale's path, time of use and hedge type.",
        "Correct sold_crr_id, or leave it blank to sell from the holder's earlier CRRs on the path.",
    )


def _beyond_holding(row: int, sale: pd.Series, short: Piece) -> BadSale:
    return BadSale(
        row,
        "mw",
        f"{sale['holder']} sells {sale['mw']:g} MW from {sale['source']} to {sale['sink']}, but on "
        f"{np.datetime64(short.first_day, 'D')} holds only {sale['mw'] - short.mw:g} MW of it.",
        "Lower the sale, or add the CRR that it sells, with the term and origin of an earlier process.",
    )
