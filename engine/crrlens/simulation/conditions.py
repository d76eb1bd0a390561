"""Hourly load, weather and fuel prices, and the offers that follow from them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

from crrlens.arrays import FloatArray
from crrlens.simulation.layout import GridLayout

DAYS_PER_YEAR = 365.25
IMPORT_SUPPLY_PER_LIMIT = 1.5

# The first MW's offer and its rise to the last MW: in $/MWh, or for gas plants as heat rates in MMBtu/MWh.
OFFERS = {"Solar": (-18, 18), "Wind": (-15, 15), "Nuclear": (-40, 10), "Geothermal": (-20, 15)}
HEAT_RATES = {"Gas": (6.8, 5.0), "Peaker": (10.5, 9.0)}


@dataclass(frozen=True, eq=False)
class Conditions:
    """A row an hour. `load_mw` has a column for each DLAP, the arrays one for each of the grid's plants.

    A plant's offer rises from `offer_usd_per_mwh` by its slope for each MW. Loop flow is other regions' power
    on its way through the grid from north to south.
    """

    hours: pd.DataFrame
    load_mw: pd.DataFrame
    available_mw: FloatArray
    offer_usd_per_mwh: FloatArray
    slope_usd_per_mw2h: FloatArray
    loop_flow_mw: FloatArray


def wander(rng: Generator, steps: int, memory: float) -> FloatArray:
    """Noise with a standard deviation of 1 that forgets its past in about `memory` steps."""
    keep = np.exp(-1 / memory)
    shocks = rng.normal(0, np.sqrt(1 - keep**2), steps)
    series: FloatArray = lfilter([1.0], [1.0, -keep], shocks, zi=[keep * rng.normal()])[0]
    return series


class _Clock:
    """Shapes over the day and the year."""

    def __init__(self, hours: pd.DataFrame, rng: Generator) -> None:
        self.rng = rng
        self.day = (hours["date"] - hours["date"].iloc[0]).dt.days.to_numpy()
        self.day_of_year = hours["date"].dt.day_of_year.to_numpy()
        self.hour = hours["hour_ending"].to_numpy() - 0.5
        self.solar_hour = (hours["interval_start"].dt.hour.to_numpy() - 7.5) % 24
        self.weekend = (hours["date"].dt.day_of_week >= 5).to_numpy()

    def season(self, peak_day: float, width_days: float) -> FloatArray:
        return _bump(self.day_of_year, peak_day, width_days, DAYS_PER_YEAR)

    def time_of_day(self, peak_hour: float, width_hours: float) -> FloatArray:
        return _bump(self.hour, peak_hour, width_hours, 24)

    def daily(self, memory_days: float) -> FloatArray:
        return np.asarray(wander(self.rng, self.day[-1] + 1, memory_days)[self.day])

    def hourly(self, memory_hours: float) -> FloatArray:
        return wander(self.rng, len(self.day), memory_hours)


def _bump(values: FloatArray, peak: float, width: float, period: float) -> FloatArray:
    gap = (values - peak + period / 2) % period - period / 2
    return np.exp(-0.5 * (gap / width) ** 2)


def draw_conditions(layout: GridLayout, hours: pd.DataFrame, rng: Generator) -> Conditions:
    clock = _Clock(hours, rng)
    heat = clock.daily(4)
    peaks = layout.peak_load_mw
    load = {
        dlap: peak * _load_shape(clock, 0.8 * heat + 0.6 * clock.daily(3)) for dlap, peak in peaks.items()
    }
    gas = 3.9 * np.exp(0.25 * clock.season(5, 40) + 0.12 * clock.daily(25))
    # Pipeline limits make gas dearer in the south in heat waves and cold snaps.
    scarcity = (clock.season(210, 35) + clock.season(30, 35)) * np.maximum(heat, 0)
    southern_gas = gas * np.exp(0.05 + 0.35 * scarcity + 0.1 * clock.daily(8))
    runoff = np.clip(0.35 + 0.6 * clock.season(135, 55) + 0.08 * clock.daily(60), 0.15, 1)
    weather = _Weather(clock.daily(2), clock.hourly(20), runoff)
    plants = [
        _plant(clock, weather, plant.technology, southern_gas if plant.latitude < 35.2 else gas)
        for plant in layout.plants.itertuples()
    ]
    share, offer, rise = (np.column_stack(part) for part in zip(*plants, strict=True))
    size_mw = layout.plants["capacity_mw"] * np.where(
        layout.plants["node_type"] == "intertie", IMPORT_SUPPLY_PER_LIMIT, 1
    )
    loop_flow_mw = 220 + 160 * clock.daily(5) + 50 * clock.hourly(5)
    available_mw, slope = (share * size_mw.to_numpy()).round(), rise / size_mw.to_numpy()
    return Conditions(hours, pd.DataFrame(load).round(), available_mw, offer, slope, loop_flow_mw)


def _load_shape(clock: _Clock, heat: FloatArray) -> FloatArray:
    """Load as a share of its peak."""
    cooling = clock.season(212, 45) * np.clip(1 + 0.3 * heat, 0.2, 1.7)
    base = 0.43 + 0.09 * clock.time_of_day(9, 3) + 0.16 * clock.time_of_day(19, 3.2)
    shape = (base + cooling * (0.06 + 0.18 * clock.time_of_day(16.5, 4))) * (1 - 0.06 * clock.weekend)
    return np.asarray(shape * (1 + 0.01 * clock.hourly(6)))


@dataclass(frozen=True, eq=False)
class _Weather:
    cloud: FloatArray
    wind: FloatArray
    runoff: FloatArray


def _plant(
    clock: _Clock, weather: _Weather, technology: str, gas: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A plant's available share of its size, its first offer and the offer's rise."""
    ones = np.ones(len(gas))
    if technology in HEAT_RATES:
        first, rise = HEAT_RATES[technology]
        in_repair = (clock.daily(10) > 1.0) & (clock.season(212, 45) < 0.3) & (technology == "Gas")
        return 1 - 0.5 * in_repair, 2 + first * clock.rng.uniform(0.92, 1.1) * gas, rise * gas
    if technology in OFFERS:
        first, rise = OFFERS[technology]
        return _output_share(clock, weather, technology), first * ones, rise * ones
    if technology == "Hydro":
        return 0.3 + 0.7 * weather.runoff, 39 - 49 * weather.runoff + 2 * clock.daily(10), 43 * ones
    if technology == "northwest":
        price = 27 - 24 * weather.runoff + 5 * clock.time_of_day(17, 5) + 4 * clock.daily(6)
        return ones, price, 40 * ones
    price = 4.8 * gas + 6 * clock.season(205, 40) - 6 * clock.time_of_day(12, 3) + 3 * clock.daily(6)
    return ones, price, 40 * ones


def _output_share(clock: _Clock, weather: _Weather, technology: str) -> FloatArray:
    summer = clock.season(172, 80)
    if technology == "Solar":
        height = np.cos(np.clip((clock.solar_hour - 12) / (4.7 + 2.4 * summer), -1, 1) * np.pi / 2)
        cloud = np.maximum(0.8 * weather.cloud + 0.6 * clock.daily(1), 0) * (0.35 - 0.28 * summer)
        return np.asarray(np.minimum(1.3 * height, 1) * (0.72 + 0.25 * summer) * np.maximum(1 - cloud, 0.2))
    if technology == "Wind":
        push = -2 + 1.7 * summer + 0.8 * clock.time_of_day(22, 4) + weather.wind + 0.5 * clock.hourly(8)
        return np.asarray(0.92 / (1 + np.exp(-push)))
    refuelling = (clock.season(50, 12) > 0.5) & (technology == "Nuclear")
    return np.asarray(0.97 - 0.48 * refuelling)
