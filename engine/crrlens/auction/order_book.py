"""Everything that is held or asked for, as one table that fills with awards as the processes run."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.auction.curves import PRODUCT, bid_curves
from crrlens.auction.grid import Grid
from crrlens.auction.limits import held_flows_mw
from crrlens.auction.network import Network
from crrlens.auction.orders import Paths, Segments
from crrlens.errors import InputError, Problem
from crrlens.tables import Case
from crrlens.tables.calendar import ONE_DAY, day_numbers
from crrlens.tables.sales import process_rank

_PROBLEMS_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Process:
    """One allocation or auction: a term, a time of use and dates. `rows` are its rows of the book."""

    table: str
    term: str
    time_of_use: str
    start_date: pd.Timestamp
    end_date: pd.Timestamp
    rank: int
    rows: IntArray

    @property
    def kind(self) -> str:
        return "auction" if self.table == "bids" else "allocation"

    @property
    def product(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in PRODUCT}

    def __str__(self) -> str:
        dates = f"{self.start_date:%Y-%m-%d} to {self.end_date:%Y-%m-%d}"
        return f"{self.term.replace('_', '-')} {self.kind} of {self.time_of_use}, {dates}"


class OrderBook:
    """`rows` holds the `crrs` that no process replaces, the nominations and the bids; `table` says which.

    `mw` is what each row holds so far. A row's MW count towards its holder's stock of one path, numbered in
    `stock`. They come out of it where `draws` is set.
    """

    def __init__(self, case: Case, network: Network | None, counterparties: bool) -> None:
        bids, curves = bid_curves(case.table("bids"))
        bids = bids.assign(
            table="bids", origin="auction", funding="counterparty" if counterparties else "rent"
        )
        nominations = case.table("nominations").sort_values("nomination_id", ignore_index=True)
        nominations = nominations.assign(
            table="nominations", origin="allocation", side="buy", hedge_type="obligation", funding="rent"
        )
        kept = _not_replaced(case.table("crrs"), nominations, bids).assign(table="crrs")
        self.rows = rows = pd.concat([bids, nominations, kept], ignore_index=True)
        self.curves = curves
        self.mw: FloatArray = np.where(rows["table"] == "crrs", rows["mw"], 0.0)
        self.rank = process_rank(rows)
        self.first_day, self.last_day = day_numbers(rows["start_date"]), day_numbers(rows["end_date"])
        self._in_period = {name: (rows["time_of_use"] == name).to_numpy() for name in case.calendar.names}
        self.from_rent: BoolArray = (rows["funding"] == "rent").to_numpy()
        self.draws: BoolArray = (rows["side"] == "sell").to_numpy(copy=True)
        self.nodes = pd.Index(sorted({*rows["source"].unique(), *rows["sink"].unique()}), dtype="str")
        if network is not None:
            for table, own in rows[self.from_rent].groupby("table"):
                network.locate(pd.concat([own["source"], own["sink"]]).rename("source or sink"), table)
            self.nodes = network.nodes.append(self.nodes.difference(network.nodes))
        source, sink = (self.nodes.get_indexer(rows[end]) for end in ("source", "sink"))
        option = (rows["hedge_type"] == "option").to_numpy()
        self.paths = Paths(source, sink, option, np.where(self.draws, -1.0, 1.0))
        owner = rows.groupby(["holder", "time_of_use", "hedge_type"]).ngroup().to_numpy()
        count = len(self.nodes)
        keys = [(owner * count + start) * count + end for start, end in ((source, sink), (sink, source))]
        self.stock, self._reverse_stock = np.unique(keys, return_inverse=True)[1].reshape(2, -1)

    def processes(self) -> list[Process]:
        """In the order in which they run."""
        asked = self.rows.assign(rank=self.rank, auction=self.rows["table"] == "bids")
        asked = asked[asked["table"] != "crrs"]
        groups = asked.groupby(["rank", "auction", "start_date", "end_date", "time_of_use", "term", "table"])
        return [
            Process(table, term, time_of_use, start, end, int(rank), group.index.to_numpy())
            for (rank, _, start, end, time_of_use, term, table), group in groups
        ]

    def segments(self, rows: IntArray) -> Segments:
        """The curves of some bids, numbered by their place among `rows`, which ascend."""
        own = self.curves[np.isin(self.curves.order, rows)]
        return Segments(np.searchsorted(rows, own.order), own.mw, own.first, own.last)

    def treat_as_sales(self, purchases: IntArray) -> None:
        """Let purchases draw on their holders' stock of the opposite path."""
        self.stock[purchases], self.draws[purchases] = self._reverse_stock[purchases], True

    def flows_mw(self, grid: Grid, process: Process) -> FloatArray:
        """On each limit, the highest flow during a process's term of the rent-funded CRRs held so far."""
        runs = self._runs_of_days(process, self.from_rent & (self.rank <= process.rank))
        flows: FloatArray = np.max([held_flows_mw(grid, self.paths[on], self.mw[on]) for on in runs], axis=0)
        return flows

    def held_mw(self, process: Process, stocks: IntArray) -> FloatArray:
        """The MW of some stocks that earlier processes leave on every day of a process's term."""
        signed = np.where(self.draws, -self.mw, self.mw)
        runs = self._runs_of_days(process, self.rank < process.rank + self.draws)
        held = [np.bincount(self.stock[on], signed[on], 2 * len(signed))[stocks] for on in runs]
        least: FloatArray = np.maximum(np.min(held, axis=0), 0.0)
        return least

    def check_connected(self, grid: Grid) -> None:
        rows = np.flatnonzero(self.from_rent)
        apart = rows[~grid.connects(self.paths.source[rows], self.paths.sink[rows])]
        paths = self.rows.iloc[apart][["table", "source", "sink"]].drop_duplicates().head(_PROBLEMS_SHOWN)
        if len(paths):
            raise InputError(
                Problem(
                    f"No branches connect {source} with {sink}: one of them is islanded.",
                    "Add the missing branch, or leave the path out.",
                    table,
                )
                for table, source, sink in paths.itertuples(index=False)
            )

    def _runs_of_days(self, process: Process, counted: BoolArray) -> list[IntArray]:
        """The counted rows in force, for each run of days of the term in which they do not change."""
        first, after = day_numbers(np.array([process.start_date, process.end_date + ONE_DAY]))
        overlaps = self._in_period[process.time_of_use] & (self.first_day < after)
        rows = np.flatnonzero(counted & overlaps & (self.last_day >= first) & (self.mw > 0))
        starts, stops = self.first_day[rows], self.last_day[rows] + 1
        edges = np.unique(np.clip(np.concatenate([[first, after], starts, stops]), first, after))
        return [rows[(starts <= day) & (day < stops)] for day, _ in pairwise(edges)]


def _not_replaced(crrs: pd.DataFrame, nominations: pd.DataFrame, bids: pd.DataFrame) -> pd.DataFrame:
    def product_of(asked: pd.DataFrame) -> BoolArray:
        products = pd.MultiIndex.from_frame(asked[PRODUCT].drop_duplicates())
        among: BoolArray = pd.MultiIndex.from_frame(crrs[PRODUCT]).isin(products)
        return among

    auctioned = (crrs["origin"] == "auction") | (crrs["side"] == "sell")
    allocated = (crrs["origin"] == "allocation") & ~auctioned
    return crrs[~((auctioned & product_of(bids)) | (allocated & product_of(nominations)))]
