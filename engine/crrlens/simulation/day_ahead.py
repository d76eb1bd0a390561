"""The day-ahead market: an hourly dispatch, and the tables that it would publish.

The dispatch holds physical flow, loop flow included, within each limit. Prices and the flow that pays
congestion then leave out shift factors below the threshold.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray, IntArray
from crrlens.auction.dispatch import HourlyDispatch, dispatch_hours
from crrlens.auction.grid import Grid
from crrlens.auction.network import Network, hourly_states
from crrlens.jobs import Progress
from crrlens.settlement.columns import CONSTRAINT
from crrlens.simulation.conditions import Conditions
from crrlens.simulation.geography import EXISTING_RIGHTS_SHARE, LOOP_FLOW_PATH
from crrlens.simulation.layout import GridLayout
from crrlens.tables import Case

THRESHOLD = 0.02
PENALTY_USD_PER_MWH = 150.0
FACTOR_DECIMALS, SHADOW_PRICE_DECIMALS = 3, 2
# An outage that moves none of a constraint's factors by this much leaves it with its normal ones.
LEAST_FACTOR_CHANGE = 0.005


@dataclass(frozen=True, eq=False)
class DayAhead:
    """`factors` has a row for each of `constraints`, `injection_mw` for each of `hours`; columns are `nodes`.

    In `constraints`, `hour` is a position in `hours`, and `is_normal` says that no outage changed the factors.
    """

    hours: pd.DataFrame
    nodes: pd.Index
    constraints: pd.DataFrame
    factors: FloatArray
    injection_mw: FloatArray

    @cached_property
    def truncated_factors(self) -> FloatArray:
        return np.where(np.abs(self.factors) < THRESHOLD, 0.0, self.factors)

    def tables(self) -> dict[str, pd.DataFrame]:
        rows, hour = self.constraints, self.constraints["hour"].to_numpy()
        mcc = np.zeros_like(self.injection_mw)
        np.subtract.at(mcc, hour, rows[["shadow_price_usd_per_mwh"]].to_numpy() * self.truncated_factors)
        flow_mw = (self.truncated_factors * self.injection_mw[hour]).sum(axis=1).round(FACTOR_DECIMALS)
        rights_mw = (rows["constraint_id"].map(EXISTING_RIGHTS_SHARE).fillna(0.0) * flow_mw).round()
        stamps = self.hours[["interval_start"]]
        kept = ~rows["is_normal"] | ~rows.duplicated([*CONSTRAINT, "is_normal"])
        dated = rows[CONSTRAINT].assign(interval_start=rows["interval_start"].mask(rows["is_normal"]))
        dated = dated[kept].astype(dict.fromkeys(CONSTRAINT, "category"))
        factors = self._by_node(dated, "shift_factor", self.factors[kept])
        schedules = self._by_node(stamps, "net_injection_mw", self.injection_mw)
        return {
            "constraints": rows.assign(flow_mw=flow_mw, existing_rights_mw=rights_mw),
            "prices": self._by_node(
                stamps, "mcc_usd_per_mwh", mcc.round(FACTOR_DECIMALS + SHADOW_PRICE_DECIMALS)
            ),
            "schedules": schedules[schedules["node"].isin(self.nodes[self.injection_mw.any(axis=0)])],
            "shift_factors": factors[factors["shift_factor"] != 0],
        }

    def _by_node(self, keys: pd.DataFrame, column: str, values: FloatArray) -> pd.DataFrame:
        row, node = np.indices(values.shape).reshape(2, -1)
        nodes = pd.Categorical.from_codes(node, self.nodes)
        # Adding 0 turns -0.0 into 0.0.
        return keys.iloc[row].reset_index(drop=True).assign(node=nodes, **{column: values.ravel() + 0.0})


def dispatch_state(
    layout: GridLayout, conditions: Conditions, hours: IntArray, factors: pd.DataFrame, limit_mw: FloatArray
) -> HourlyDispatch:
    """Dispatch some hours on one state of the network, given as shift factors with a column a node."""
    load_mw = conditions.load_mw.iloc[hours]
    loop_factors = (factors[LOOP_FLOW_PATH[0]] - factors[LOOP_FLOW_PATH[1]]).to_numpy()
    load_flow_mw = -load_mw.to_numpy() @ factors[load_mw.columns].to_numpy().T
    return dispatch_hours(
        factors[layout.plants.index].to_numpy(),
        load_flow_mw + np.outer(conditions.loop_flow_mw[hours], loop_factors),
        limit_mw,
        load_mw.sum(axis=1).to_numpy(),
        conditions.available_mw[hours],
        conditions.offer_usd_per_mwh[hours],
        slope_usd_per_mw2h=conditions.slope_usd_per_mw2h[hours],
        penalty_usd_per_mwh=PENALTY_USD_PER_MWH,
    )


def run_day_ahead(layout: GridLayout, case: Case, conditions: Conditions, progress: Progress) -> DayAhead:
    """`case` holds the network and its outages."""
    network, nodes, hours = Network.from_case(case), layout.priced_nodes, conditions.hours
    normal = _priced_factors(layout, Grid.of(network))
    injection_mw = pd.DataFrame(0.0, hours.index, nodes)
    binding, binding_factors = [], []
    months = hours.groupby("month").indices
    for done, (month, own_hours) in enumerate(months.items()):
        progress(done, len(months), f"Dispatching {month}")
        state_of_hour, states = hourly_states(case, month)
        for number, state in enumerate(states):
            grid, chosen = Grid.of(network, state), own_hours[state_of_hour == number]
            factors = _priced_factors(layout, grid)
            usual = normal.reindex(factors.index)
            is_normal = ((factors - usual).abs() < LEAST_FACTOR_CHANGE).all(axis=1)
            factors = factors.mask(is_normal, usual, axis=0)
            result = dispatch_state(layout, conditions, chosen, factors, grid.limit_mw)
            injection_mw.loc[chosen, layout.plants.index] = result.output_mw.round()
            price = result.shadow_price_usd_per_mwh.round(SHADOW_PRICE_DECIMALS)
            hour, limit = np.nonzero(price)
            rows = grid.limits.assign(is_normal=is_normal.to_numpy()).iloc[limit]
            binding.append(rows.assign(hour=chosen[hour], shadow_price_usd_per_mwh=price[hour, limit]))
            binding_factors.append(factors.to_numpy()[limit])
    injection_mw[conditions.load_mw.columns] = -conditions.load_mw
    # Outputs are whole MW. One DLAP takes up the rounding, so that each hour balances.
    injection_mw[conditions.load_mw.columns[-1]] -= injection_mw.sum(axis=1)
    constraints = pd.concat(binding, ignore_index=True)
    constraints["interval_start"] = hours["interval_start"].array[constraints["hour"].to_numpy()]
    return DayAhead(hours, nodes, constraints, np.vstack(binding_factors), injection_mw.to_numpy())


def _priced_factors(layout: GridLayout, grid: Grid) -> pd.DataFrame:
    factors = grid.shift_factors(reference=layout.peak_load_mw).round(FACTOR_DECIMALS)
    return pd.DataFrame(factors, pd.MultiIndex.from_frame(grid.limits[CONSTRAINT]), grid.network.nodes)[
        layout.priced_nodes
    ]
