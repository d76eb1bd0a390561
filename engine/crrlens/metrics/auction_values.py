"""What each trade paid for each constraint: the auction's shadow price times the trade's flow."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.metrics.constraint_keys import constraint_keys
from crrlens.metrics.dimensions import AUCTION
from crrlens.metrics.ledger import Entries, ledger_of
from crrlens.metrics.measures import LotTraits
from crrlens.metrics.memo import remembered
from crrlens.settlement import Settlement
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.month_market import DUST_USD
from crrlens.settlement.shares import share_of
from crrlens.tables import Case


@dataclass(frozen=True, eq=False)
class Auction:
    """`usd_per_mwh` is node x binding constraint: the shadow price per hour times the shift factor."""

    constraints: IntArray
    usd_per_mwh: FloatArray


@dataclass(frozen=True, eq=False)
class Auctions:
    """By lot, the auction of its own trade and that of the CRR that it sold: a place in `each`, or -1."""

    each: list[Auction]
    of_trade: IntArray
    of_sold: IntArray


def auction_table(case: Case) -> pd.DataFrame:
    """The auctions of `auction_constraints`, the shorter first."""
    auctions = case.table("auction_constraints")[AUCTION].drop_duplicates()
    order = np.argsort((auctions["end_date"] - auctions["start_date"]).to_numpy(), kind="stable")
    return auctions.iloc[order].reset_index(drop=True)


def auction_of(auctions: pd.DataFrame, rows: pd.DataFrame) -> IntArray:
    """For rows with the columns `AUCTION`, the first auction of that term and time of use over their dates."""
    number = rows.groupby(AUCTION, sort=False).ngroup().to_numpy()
    distinct = rows[AUCTION].take(np.unique(number, return_index=True)[1]).reset_index(drop=True)
    pairs = distinct.reset_index(names="row").merge(
        auctions.reset_index(names="auction"), on=AUCTION[:2], suffixes=("_own", "")
    )
    pairs = pairs[
        (pairs["start_date"] <= pairs["start_date_own"]) & (pairs["end_date_own"] <= pairs["end_date"])
    ]
    found: IntArray = pairs.groupby("row")["auction"].min().reindex(distinct.index, fill_value=-1).to_numpy()
    of_row: IntArray = found[number]
    return of_row


@remembered()
def auctions_of(result: Settlement) -> Auctions:
    case, lots = result.case, result.lots
    if not case.has("auction_constraints"):
        return Auctions([], *np.full((2, len(lots)), -1))
    table = auction_table(case)
    each = list(_auctions(result, table))
    usable = np.array([auction is not None for auction in each] + [False])
    trade, sold = (auction_of(table, lots[AUCTION].assign(term=lots[term])) for term in ("term", "sold_term"))
    trade = np.where(usable[trade] & (lots["funding"] == "rent"), trade, -1)
    nothing = Auction(np.zeros(0, np.int64), np.zeros((0, 0)))
    return Auctions([auction or nothing for auction in each], trade, np.where(usable[sold], sold, -1))


def _auctions(result: Settlement, table: pd.DataFrame) -> Iterator[Auction | None]:
    """`None` for an auction with binding constraints but no shift factors for any of them."""
    case, keys, nodes = result.case, constraint_keys(result), ledger_of(result).labels["source"].names
    limits = case.table("auction_constraints")
    binding = limits[limits["shadow_price_usd_per_mw"] != 0].reset_index(drop=True)
    factors = case.table("auction_shift_factors")
    node = np.append(nodes.get_indexer(factors["node"].cat.categories), -1)[factors["node"].cat.codes]
    values = factors["shift_factor"].to_numpy()
    rows_of = {
        tuple(None if pd.isna(part) else part for part in key): rows
        for key, rows in factors.groupby([*AUCTION, *CONSTRAINT], dropna=False).indices.items()
    }
    limits_of, codes = binding.groupby(AUCTION).indices, keys.codes(binding)
    names = list(zip(binding["constraint_id"], binding["contingency"], strict=True))
    prices = binding["shadow_price_usd_per_mw"].to_numpy()
    hours = case.calendar.count_hours(table["time_of_use"], table["start_date"], table["end_date"])
    for auction, count in zip(table.itertuples(index=False, name=None), hours, strict=True):
        own = limits_of.get(auction, np.zeros(0, np.int64))
        # The spare last row takes the nodes at which no CRR starts or ends.
        matrix, found = np.zeros((len(nodes) + 1, len(own))), not len(own)
        for column, limit in enumerate(own):
            for key in (auction, (auction[0], None, *auction[2:])):
                if (rows := rows_of.get((*key, *names[limit]))) is not None:
                    matrix[node[rows], column], found = values[rows], True
                    break
        yield Auction(codes[own], matrix[:-1] * share_of(prices[own], count)) if found else None


def untraced(result: Settlement) -> dict[str, BoolArray]:
    """For each amount, the lots for which it cannot be split, for want of their auction's constraints."""
    ledger, auctions = ledger_of(result), auctions_of(result)
    traded = ledger.has(LotTraits.AUCTIONED) | ledger.has(LotTraits.SALE_OF_ALLOCATED)
    unpriced = np.isnan(ledger.entries.amounts["trade_revenue_usd"])
    return {
        "trade_revenue_usd": traded & ((auctions.of_trade < 0) | unpriced),
        "sold_cost_usd": (ledger.has(LotTraits.RESALE)) & (auctions.of_sold < 0),
    }


def auction_entries(result: Settlement, cell_of_lot: IntArray, lots: IntArray) -> Iterator[Entries]:
    """Revenue and the cost of resold MW, by cell and constraint. Lots of cell -1 are left out.

    What shadow prices do not explain, such as a fee or a reserve price, stands under `UNATTRIBUTED`.
    """
    ledger, auctions, rest = ledger_of(result), auctions_of(result), constraint_keys(result).unattributed
    amounts, mwh = ledger.entries.amounts, (result.lots["mw"] * result.lots["hours"]).to_numpy()
    # Paths are those of the CRRs sold, so every sale is a negative purchase.
    sign = np.where(ledger.labels["trade_class"].among(["sell_allocated", "sell_auctioned"]), -1.0, 1.0)
    traded = ledger.has(LotTraits.AUCTIONED) | ledger.has(LotTraits.SALE_OF_ALLOCATED)
    sides = {
        "trade_revenue_usd": (np.where(traded, auctions.of_trade, -1), sign * mwh),
        "sold_cost_usd": (np.where(ledger.has(LotTraits.RESALE), auctions.of_sold, -1), mwh),
    }
    for name, (auction_of_lot, weight) in sides.items():
        wanted = np.flatnonzero((cell_of_lot >= 0) & (auction_of_lot >= 0) & ~np.isnan(amounts[name]))
        parts = []
        for number, places in pd.Series(wanted).groupby(auction_of_lot[wanted]).indices.items():
            own, auction = wanted[places], auctions.each[number]
            cells, row = np.unique(cell_of_lot[own], return_inverse=True)
            usd = _by_constraint(result, auction, own, row, weight[own])
            remainder = np.bincount(row, amounts[name][own]) - usd.sum(axis=1)
            usd = np.column_stack([usd, np.where(np.abs(remainder) > DUST_USD, remainder, 0.0)])
            cell, column = np.nonzero(usd)
            parts.append((cells[cell], np.append(auction.constraints, rest)[column], usd[cell, column]))
        if parts:
            cell, constraint, usd = map(np.concatenate, zip(*parts, strict=True))
            yield Entries(lots, {name: usd}, cell, constraint)


def _by_constraint(
    result: Settlement, auction: Auction, lots: IntArray, row: IntArray, mwh: FloatArray
) -> FloatArray:
    """Row x constraint. An option pays only for the constraints to which it adds flow."""
    from scipy import sparse

    labels, prices = ledger_of(result).labels, auction.usd_per_mwh
    source, sink = labels["source"].codes[lots], labels["sink"].codes[lots]
    option = labels["hedge_type"].codes[lots] == labels["hedge_type"].names.get_loc("option")
    firm = mwh * ~option
    injections = sparse.csr_array(
        (np.append(firm, -firm), (np.tile(row, 2), np.append(source, sink))),
        shape=(row.max() + 1, len(prices)),
    )
    usd: FloatArray = injections @ prices
    np.add.at(
        usd, row[option], mwh[option, None] * np.maximum(prices[source[option]] - prices[sink[option]], 0)
    )
    return usd
