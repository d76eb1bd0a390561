"""From the rows of `crrs` to lots: constant MW, over a run of dates, in one class of trade."""

from collections import defaultdict

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, IntArray
from crrlens.errors import InputError, Problem
from crrlens.settlement.trade_prices import trade_prices
from crrlens.tables import Case
from crrlens.tables.calendar import day_numbers
from crrlens.tables.frames import DATE_DTYPE
from crrlens.tables.sales import Match, Piece, in_process_order, match_sales, process_rank, take, whole_pieces
from crrlens.tables.table import Span

ROLES = ("held", "resold", "sale")
_HELD, _RESOLD, _SALE = range(3)
_NONE = -1
_TRADE_CLASSES = (
    "sell_auctioned",
    "sell_allocated",
    "allocated",
    "buy_counterflow",
    "buy_prevailing",
    "buy_unpriced",
)
_OF_THE_ROW = ["crr_id", "holder", "source", "sink", "time_of_use", "hedge_type", "origin", "term", "funding"]
_OF_THE_TERM = ["price_usd_per_mw", "term_start", "term_end", "term_hours"]


def positions(case: Case) -> pd.DataFrame:
    """Every lot over its whole dates, sorted so that each unit of settlement is one run of rows."""
    return lots_of(priced_crrs(case))


def priced_crrs(case: Case) -> pd.DataFrame:
    """`crrs` with each row's price and the dates and hours of its term."""
    crrs = case.table("crrs")
    return crrs.assign(
        price_usd_per_mw=trade_prices(case, crrs),
        origin=crrs["origin"].mask(crrs["side"] == "sell", "auction"),
        term_start=crrs["start_date"],
        term_end=crrs["end_date"],
        term_hours=case.calendar.count_hours(crrs["time_of_use"], crrs["start_date"], crrs["end_date"]),
    )


def lots_of(crrs: pd.DataFrame, dates: Span | None = None) -> pd.DataFrame:
    """The lots of `priced_crrs`. Sales are matched day by day, so those of some dates need no others."""
    if dates:
        crrs = lots_between(crrs, dates)
    pieces = _pieces(crrs)
    pieces = pieces.iloc[np.argsort(_unit_order(crrs)[pieces["row"]], kind="stable")].reset_index(drop=True)
    lots = crrs[_OF_THE_ROW + _OF_THE_TERM].take(pieces["row"]).reset_index(drop=True)
    is_sale = (pieces["sold"] != _NONE).to_numpy()
    sold = crrs[["crr_id", "term", *_OF_THE_TERM]].take(pieces["sold"][is_sale])
    sold = sold.set_axis(lots.index[is_sale]).reindex(lots.index).fillna({"crr_id": "", "term": ""})
    auctioned = (crrs["origin"] == "auction").to_numpy()
    price = lots["price_usd_per_mw"].to_numpy()
    classes = [is_sale & auctioned[pieces["sold"]], is_sale, ~auctioned[pieces["row"]], price < 0, price >= 0]
    return lots.assign(
        start_date=pieces["first_day"].to_numpy().astype("datetime64[D]").astype(DATE_DTYPE),
        end_date=pieces["last_day"].to_numpy().astype("datetime64[D]").astype(DATE_DTYPE),
        mw=pieces["mw"],
        role=_named(pieces["role"].to_numpy(), ROLES),
        trade_class=_named(np.select(classes, range(len(classes)), len(classes)), _TRADE_CLASSES),
        **sold.add_prefix("sold_"),
    )


def live_between(lots: pd.DataFrame, dates: Span) -> BoolArray:
    first, last = (date.to_datetime64() for date in dates)
    live: BoolArray = (lots["start_date"].to_numpy() <= last) & (lots["end_date"].to_numpy() >= first)
    return live


def lots_between(lots: pd.DataFrame, dates: Span) -> pd.DataFrame:
    """The lots that are live on some dates, cut to those dates."""
    first, last = (date.to_datetime64() for date in dates)
    lots = lots[live_between(lots, dates)].reset_index(drop=True)
    lots["start_date"] = np.maximum(lots["start_date"].to_numpy(), first)
    lots["end_date"] = np.minimum(lots["end_date"].to_numpy(), last)
    return lots


def _named(codes: IntArray, names: tuple[str, ...]) -> pd.api.extensions.ExtensionArray:
    return pd.array(names, dtype="str").take(codes)


def _unit_order(crrs: pd.DataFrame) -> IntArray:
    """Each row's place when sorted by holder, hedge type, auctioned or not, and id."""
    keys = [
        crrs["crr_id"].rank(method="first"),
        crrs["origin"] == "auction",
        crrs["hedge_type"] == "option",
        pd.factorize(crrs["holder"], sort=True)[0],
    ]
    return np.argsort(np.lexsort(keys))


def _pieces(crrs: pd.DataFrame) -> pd.DataFrame:
    """Each lot as its row, its role, the row that it sells (if any), its days and its MW."""
    sales = match_sales(crrs)
    if sales.faults:
        ids = crrs["crr_id"]
        raise InputError(
            Problem(f"Sale {ids.iloc[bad.row]}: {bad.message}", bad.remedy) for bad in sales.faults
        )
    reverse, left = _reverse_purchases(crrs, sales.left)
    records = [
        *((row, _HELD, _NONE, *piece) for row, pieces in left.items() for piece in pieces),
        *((match.sale, _HELD, match.holding, *match.piece) for match in reverse),
        *((match.holding, _RESOLD, _NONE, *match.piece) for match in sales.matches),
        *((match.sale, _SALE, match.holding, *match.piece) for match in sales.matches),
    ]
    whole = (crrs["side"] == "buy").to_numpy(copy=True)
    whole[list(left)] = False
    untouched = pd.DataFrame(
        {
            "row": np.arange(len(crrs)),
            "role": _HELD,
            "sold": _NONE,
            "first_day": day_numbers(crrs["start_date"]),
            "last_day": day_numbers(crrs["end_date"]),
            "mw": crrs["mw"],
        }
    )[whole]
    return pd.concat([untouched, pd.DataFrame(records, columns=untouched.columns).astype(untouched.dtypes)])


def _reverse_purchases(
    crrs: pd.DataFrame, after_sales: dict[int, list[Piece]]
) -> tuple[list[Match], dict[int, list[Piece]]]:
    """Find purchases of B to A that undo the holder's A to B from an earlier process (2020 report, 7.1).

    Returns them, and the pieces of each row that are not such a sale.
    """
    nodes = pd.factorize(pd.concat([crrs["source"], crrs["sink"]]))[0].reshape(2, -1)
    account = crrs.groupby(["holder", "time_of_use"], sort=False).ngroup().to_numpy()
    size = nodes.max(initial=0) + 1
    path, back = ((account * size + a) * size + b for a, b in (nodes, nodes[::-1]))
    eligible = ((crrs["side"] == "buy") & (crrs["hedge_type"] == "obligation")).to_numpy() & (path != back)
    rank = process_rank(crrs)
    rows = in_process_order(crrs, np.flatnonzero(eligible & pd.Index(path).isin(back[eligible])), rank)
    plain = whole_pieces(crrs, rows) | after_sales
    unsold = dict(plain)
    auctioned = (crrs["origin"] == "auction").to_numpy()
    matches: list[Match] = []
    holdings: dict[int, list[int]] = defaultdict(list)
    for row in rows.tolist():
        for holding in holdings[back[row]] if auctioned[row] else ():
            if rank[holding] < rank[row] and plain[row]:
                taken, unsold[holding], plain[row] = take(unsold[holding], plain[row])
                matches += [Match(row, holding, piece) for piece in taken]
        unsold[row] = plain[row]
        holdings[path[row]].append(row)
    return matches, plain
