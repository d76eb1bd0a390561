"""Runs allocations and auctions one at a time, writing their awards into the book."""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.auction.clearing import Cleared, Room, award, clear
from crrlens.auction.feasibility import Model, Models
from crrlens.auction.network import Network
from crrlens.auction.order_book import OrderBook, Process
from crrlens.auction.orders import Paths, Segments
from crrlens.auction.rounding import rounded, rounded_in_balance
from crrlens.auction.rules import AuctionRules, Design
from crrlens.auction.switches import PastCongestion, history_months, on_delivery_paths
from crrlens.tables import Case

NOT_DELIVERY = "not a delivery path"
BEYOND_HOLDING = "more than the MW held"
BELOW_FLOOR = "below the minimum or reserve price"
CUT_OFF = "islanded by a modelled outage"
NO_OPTION_SELLER = "an option has no counterparty"
PRICE_DECIMALS = 6
_SAME_MW = 1e-9


class Operator:
    """Holds what the processes have produced so far.

    By row of the book: `price` paid, `eligible_mw` that the rules let into the auction, and the `restriction`
    that kept the rest out. `published` holds pieces of tables by name.
    """

    def __init__(self, case: Case, rules: AuctionRules) -> None:
        self.case, self.rules = case, rules
        financial = rules.design is Design.FINANCIAL
        network = Network.from_case(case) if case.has("nominations") or not financial else None
        self.book = book = OrderBook(case, network, counterparties=financial)
        self.models = None if network is None else Models(case, network, rules.release)
        if self.models is not None:
            book.check_connected(self.models.grid())
        self.price = np.full(len(book.rows), np.nan)
        self.eligible_mw: FloatArray = book.rows["mw"].to_numpy(copy=True)
        self.restriction = np.full(len(book.rows), "", object)
        self.published: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self.without_history: list[Process] = []
        self._past = PastCongestion(case, book.nodes)
        self._day_ahead = case.table("constraints")[["constraint_id", "contingency"]].drop_duplicates()
        self._off_path = np.zeros(len(book.rows), bool)
        if rules.delivery_paths_only:
            purchases = (book.rows["table"] == "bids").to_numpy() & ~book.draws
            self._off_path = purchases & ~on_delivery_paths(case, book.rows)
            # Before 2019 a holder sold by buying the reverse path. The rule lets that through as a sale.
            book.treat_as_sales(np.flatnonzero(self._off_path & ~book.paths.option))

    def run(self, process: Process) -> None:
        if process.kind == "allocation":
            self._allocate(process)
        elif self.rules.design is Design.FINANCIAL:
            self._match(process)
        else:
            self._auction(process)

    def _allocate(self, process: Process) -> None:
        """Least squares, tier by tier. `(n - a)**2 / n` falls like a bid from 2 at no MW to 0 at `n`."""
        book = self.book
        model, flows = self.open(process)
        tiers = book.rows["tier"].to_numpy()[process.rows]
        for number, tier in enumerate(np.unique(tiers)):
            rows = process.rows[tiers == tier]
            paths, count = book.paths[rows], len(rows)
            asked = Segments(np.arange(count), self.eligible_mw[rows], np.full(count, 2.0), np.zeros(count))
            asked = self._barred(rows, asked, ~model.grid.connects(paths.source, paths.sink), CUT_OFF)
            flows = book.flows_mw(model.grid, process) if number else flows
            mw = award(paths, asked, Room(model.grid, model.room_mw(flows)))
            book.mw[rows] = rounded(paths, mw, self.rules.mw_decimals)

    def _auction(self, process: Process) -> None:
        book, rows = self.book, process.rows
        model, flows = self.open(process)
        grid, paths, broken = model.grid, book.paths[rows], model.broken(flows)
        if self.rules.design is Design.ZERO_CAPACITY:
            model = Model(grid, flows, model.enforced)
        apart = ~grid.connects(paths.source, paths.sink)
        segments, floor, fee = self._eligible(process, apart, CUT_OFF)
        cleared = clear(paths, segments, Room(grid, model.room_mw(flows)), len(book.nodes))
        book.mw[rows] = rounded(paths, cleared.mw, self.rules.mw_decimals)
        self.price[rows] = np.where(apart, np.nan, np.maximum(cleared.price, floor) + fee)
        self._publish_prices(process, cleared.node_price, grid.island)
        self._publish_limits(process, model, cleared, broken)

    def _match(self, process: Process) -> None:
        """The willing-seller design."""
        book, rows = self.book, process.rows
        paths = book.paths[rows]
        segments, floor, fee = self._eligible(process, paths.option, NO_OPTION_SELLER)
        cleared = clear(paths, segments, None, len(book.nodes))
        book.mw[rows] = rounded_in_balance(paths, cleared.mw, self.eligible_mw[rows], self.rules.mw_decimals)
        group = _joined_by(paths[segments.order], len(book.nodes))
        # Node prices are rounded first, so that revenue sums to exactly zero.
        node_price = np.round(cleared.node_price, PRICE_DECIMALS)
        priced = (group[paths.source] == group[paths.sink]) & ~paths.option
        price = np.where(priced, node_price[paths.source] - node_price[paths.sink], np.nan)
        self.price[rows] = np.maximum(price, floor) + fee
        self._publish_prices(process, node_price, np.where(np.isnan(node_price), -1, group))

    def open(self, process: Process) -> tuple[Model, FloatArray]:
        """A process's model and the flow of earlier awards. Any infeasibility is reported."""
        assert self.models is not None
        model = self.models.of(process)
        flows = self.book.flows_mw(model.grid, process)
        if len(broken := model.broken(flows)):
            limits = model.grid.describe(broken).assign(limit_mw=model.released_mw[broken])
            self.published["infeasibility"].append(
                limits.assign(
                    process=process.kind,
                    **process.product,
                    flow_mw=flows[broken],
                    infeasibility_mw=(flows - model.released_mw)[broken],
                )
            )
        return model, flows

    def _eligible(
        self, process: Process, barred: BoolArray, reason: str
    ) -> tuple[Segments, FloatArray, FloatArray]:
        """The curves that enter an auction, net of the fee; and each bid's lowest price and fee, in $/MW."""
        book, rows, rules = self.book, process.rows, self.rules
        segments = self._barred(rows, book.segments(rows), barred, reason)
        segments = self._barred(rows, segments, self._off_path[rows] & ~book.draws[rows], NOT_DELIVERY)
        stocks, stock = np.unique(np.where(book.draws[rows], book.stock[rows], -1), return_inverse=True)
        held = np.where(stocks >= 0, book.held_mw(process, stocks), np.inf)
        reasons = np.where(self._off_path[rows], NOT_DELIVERY, BEYOND_HOLDING)
        segments = self._restricted(rows, segments.capped(stock[segments.order], held), reasons)

        hours = self.case.calendar.count_hours(
            [process.time_of_use], *np.array([[process.start_date], [process.end_date]])
        )[0]
        buys = ~book.draws[rows]
        floor = np.full(len(rows), -np.inf)
        if rules.minimum_price_usd_per_mwh:
            floor[segments.order[segments.first >= 0]] = rules.minimum_price_usd_per_mwh * hours
        if rules.reserve_share:
            reserve = rules.reserve_share * hours * self._past_congestion(process)
            floor = np.where(reserve > 0, np.maximum(floor, reserve), floor)
        floor, fee = np.where(buys, floor, -np.inf), buys * rules.fee_usd_per_mwh * hours
        charge = fee[segments.order]
        segments = Segments(segments.order, segments.mw, segments.first - charge, segments.last - charge)
        above_floor = segments.cut_to(segments.wanted_mw(floor[segments.order]))
        return self._restricted(rows, above_floor, BELOW_FLOOR), floor, fee

    def _past_congestion(self, process: Process) -> FloatArray:
        paths, months = self.book.paths[process.rows], history_months(process.term, process.start_date)
        past = self._past.usd_per_mwh(months, process.time_of_use, paths.source, paths.sink)
        if np.isnan(past).all():
            self.without_history.append(process)
        return past

    def _barred(self, rows: IntArray, segments: Segments, barred: BoolArray, reason: str) -> Segments:
        return self._restricted(rows, segments[~barred[segments.order]], reason)

    def _restricted(self, rows: IntArray, left: Segments, reason: str | np.ndarray) -> Segments:
        """Record why less is left of some bids than before."""
        mw = np.bincount(left.order, left.mw, len(rows))
        cut = mw < self.eligible_mw[rows] - _SAME_MW
        self.restriction[rows] = np.where(cut, reason, self.restriction[rows])
        self.eligible_mw[rows[cut]] = mw[cut]
        return left

    def _publish_prices(self, process: Process, node_price: FloatArray, group: IntArray) -> None:
        """Only for the largest group of connected nodes: a difference between groups is not a price."""
        if (group >= 0).any():
            nodes = np.flatnonzero(group == np.bincount(group[group >= 0]).argmax())
            price = np.round(node_price[nodes], PRICE_DECIMALS) + 0.0
            self.published["auction_prices"].append(
                pd.DataFrame({**process.product, "node": self.book.nodes[nodes], "price_usd_per_mw": price})
            )

    def _publish_limits(self, process: Process, model: Model, cleared: Cleared, broken: IntArray) -> None:
        """Limits that bind, are broken, or ever bind day-ahead; and the shift factors of those that bind."""
        grid, binding = model.grid, np.flatnonzero(cleared.shadow_price)
        rows = np.unique(np.concatenate([binding, broken, grid.find(self._day_ahead)]))
        self.published["auction_constraints"].append(
            grid.describe(rows).assign(
                **process.product,
                shadow_price_usd_per_mw=cleared.shadow_price[rows],
                limit_mw=np.where(model.enforced, model.released_mw, np.nan)[rows],
                flow_mw=self.book.flows_mw(grid, process)[rows],
                enforced=model.enforced[rows],
            )
        )
        factors = grid.shift_factors(binding)
        limit, node = np.nonzero(factors)
        self.published["auction_shift_factors"].append(
            grid.describe(binding)
            .take(limit)
            .assign(**process.product, node=self.book.nodes[node], shift_factor=factors[limit, node])
        )


def _joined_by(paths: Paths, nodes: int) -> IntArray:
    """A number for each group of nodes that paths connect."""
    links = sparse.coo_array((np.ones(len(paths)), (paths.source, paths.sink)), shape=(nodes, nodes))
    group: IntArray = connected_components(links, directed=False)[1]
    return group
