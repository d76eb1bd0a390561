"""One month of public data as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.positions import lots_between
from crrlens.tables import Case
from crrlens.tables.calendar import day_numbers, month_dates

# Beyond this many priced nodes, only those that a CRR names are estimated.
_MOST_NODES = 2_000


@dataclass(frozen=True, eq=False)
class Holdings:
    """The held lots whose two nodes have prices. `source` and `sink` number the month's nodes.

    `schedule` numbers the rows of `live`, which is schedule x hour. `unpriced_mw_share` is of the lots left out.
    """

    holder: pd.Categorical
    source: IntArray
    sink: IntArray
    mw: FloatArray
    is_option: BoolArray
    schedule: IntArray
    live: BoolArray
    unpriced_mw_share: float

    def injections(self, group: IntArray, groups: int, mw: FloatArray, nodes: int) -> sparse.csr_array:
        """Group x node: some MW of each lot, put in at its source and taken out at its sink."""
        cells = (np.tile(group, 2), np.append(self.source, self.sink))
        return sparse.csr_array((np.append(mw, -mw), cells), (groups, nodes))


@dataclass(frozen=True, eq=False)
class PublicMonth:
    """`prices` is hour x node. `shadow_price`, `notional_usd` and `offset_usd` are hour x constraint, by `keys`.

    A shadow price is 0 where none is given; the other three are NaN.
    """

    month: str
    hours: pd.DataFrame
    nodes: pd.Index
    prices: FloatArray
    keys: pd.DataFrame
    shadow_price: FloatArray
    notional_usd: FloatArray
    offset_usd: FloatArray
    holdings: Holdings

    @cached_property
    def period(self) -> IntArray:
        """Each hour's time of use, as a number."""
        return np.asarray(pd.factorize(self.hours["time_of_use"])[0], np.int64)

    @cached_property
    def published(self) -> BoolArray:
        return ~np.isnan(self.notional_usd)

    @cached_property
    def on_published_day(self) -> BoolArray:
        """By hour, whether any offset is published on its date."""
        dates = self.hours["date"]
        return np.asarray(dates.isin(dates[self.published.any(axis=1)]))

    @cached_property
    def active(self) -> sparse.csr_array:
        """Option x hour: 1 where an option is live and worth something."""
        lots, options = self.holdings, self.holdings.is_option
        worth = (self.prices[:, lots.sink[options]] > self.prices[:, lots.source[options]]).T
        return sparse.csr_array(worth & lots.live[lots.schedule[options]], dtype=np.float64)

    @cached_property
    def injection_mw(self) -> FloatArray:
        """Hour x node, of all the CRRs together."""
        lots, nodes, options = self.holdings, len(self.nodes), self.holdings.is_option
        obligations = lots.injections(lots.schedule, len(lots.live), lots.mw * ~options, nodes)
        each = lots.injections(np.arange(len(lots.mw)), len(lots.mw), lots.mw, nodes)[options]
        total: FloatArray = lots.live.T @ obligations.toarray() + (self.active.T @ each).toarray()
        return total


def public_month(case: Case, month: str, lots: pd.DataFrame | None) -> PublicMonth:
    """`lots` are the case's positions, if it has CRRs."""
    hours = case.calendar.hours(*month_dates(month))
    stamps = pd.Index(hours["interval_start"])
    if lots is None:
        lots = pd.DataFrame(columns=["holder", "source", "sink", "mw", "hedge_type", "time_of_use"])
    else:
        lots = lots_between(lots[(lots["role"] == "held") & (lots["funding"] == "rent")], month_dates(month))

    rows = case.table("prices", month)
    node = rows["node"].cat.remove_unused_categories()
    nodes = node.cat.categories.sort_values()
    named = nodes.isin(lots["source"]) | nodes.isin(lots["sink"])
    if len(nodes) > _MOST_NODES and named.any():
        nodes = nodes[named]
    # The spare last column takes the nodes that are not wanted.
    prices = np.full((len(stamps), len(nodes) + 1), np.nan)
    columns = nodes.get_indexer(node.cat.categories)[node.cat.codes]
    prices[stamps.get_indexer(rows["interval_start"]), columns] = rows["mcc_usd_per_mwh"]

    binding, published = case.table("constraints", month), case.table("published_offsets", month)
    binding = binding[binding["shadow_price_usd_per_mwh"] != 0]
    keys = pd.concat([binding[CONSTRAINT], published[CONSTRAINT]]).drop_duplicates()
    keys = keys.sort_values(CONSTRAINT, ignore_index=True)

    def wide(table: pd.DataFrame, column: str, blank: float) -> FloatArray:
        matrix = np.full((len(stamps), len(keys)), blank)
        number = pd.MultiIndex.from_frame(keys).get_indexer(pd.MultiIndex.from_frame(table[CONSTRAINT]))
        matrix[stamps.get_indexer(table["interval_start"]), number] = table[column]
        return matrix

    shadow_price = wide(binding, "shadow_price_usd_per_mwh", 0.0)
    notional, offset = (wide(published, name, np.nan) for name in ("notional_usd", "offset_usd"))
    idle = (shadow_price == 0) & (notional == 0) & (offset == 0)
    notional[idle] = offset[idle] = np.nan
    # Of a day with neither prices nor offsets, its shadow prices alone say nothing.
    told = ~(np.isnan(prices[:, :-1]).all(axis=1) & np.isnan(notional).all(axis=1))
    shadow_price[~hours["date"].isin(hours["date"][told])] = 0.0
    return PublicMonth(
        month=month,
        hours=hours,
        nodes=nodes,
        prices=prices[:, :-1],
        keys=keys,
        shadow_price=shadow_price,
        notional_usd=notional,
        offset_usd=offset,
        holdings=_holdings(lots, hours, nodes),
    )


def _holdings(lots: pd.DataFrame, hours: pd.DataFrame, nodes: pd.Index) -> Holdings:
    priced = lots["source"].isin(nodes) & lots["sink"].isin(nodes)
    unpriced = float(lots.loc[~priced, "mw"].sum() / lots["mw"].sum()) if len(lots) else 0.0
    lots = lots[priced]
    schedule, live = np.zeros(0, np.int64), np.zeros((0, len(hours)), bool)
    if len(lots):
        terms = lots[["time_of_use", "start_date", "end_date"]]
        schedule = terms.groupby(list(terms), sort=False).ngroup().to_numpy()
        terms, day = terms.drop_duplicates(), day_numbers(hours["date"])
        live = terms["time_of_use"].to_numpy(str)[:, None] == hours["time_of_use"].to_numpy(str)
        live &= day_numbers(terms["start_date"])[:, None] <= day
        live &= day <= day_numbers(terms["end_date"])[:, None]
    return Holdings(
        holder=pd.Categorical(lots["holder"]),
        source=nodes.get_indexer(lots["source"]),
        sink=nodes.get_indexer(lots["sink"]),
        mw=lots["mw"].to_numpy(np.float64),
        is_option=(lots["hedge_type"] == "option").to_numpy(bool),
        schedule=schedule,
        live=live,
        unpriced_mw_share=unpriced,
    )
