"""What load-serving entities ask to be allocated, and the merchant options that predate the sample."""

from dataclasses import asdict

import numpy as np
import pandas as pd
from numpy.random import Generator

from crrlens.simulation.layout import GridLayout
from crrlens.simulation.outlook import Outlook
from crrlens.simulation.participants import GENERATORS, LOAD_SERVERS, MARKETERS

# For each tier, the share of its peak load that a company nominates.
TIER_SHARES = {"long_term": (0.10,), "annual": (0.22, 0.14, 0.08), "monthly": (0.09, 0.05)}
OFF_PEAK_LOAD_SHARE = 0.8
USUAL_NOMINATION_MW = 45
MERCHANT_OPTIONS = (
    (MARKETERS[0], "River Bend Tie", "South Hub", 60.0),
    (GENERATORS[0], "South Hub", "North Hub", 45.0),
    (MARKETERS[2], "Central Hub", "South Hub", 30.0),
)


def nominate(layout: GridLayout, outlook: Outlook, rng: Generator) -> pd.DataFrame:
    """Each company picks sources by their size and nearness, and leans to those that it expects to pay."""
    product = outlook.product
    peak_mw = layout.peak_load_mw
    scale = 1.0 if product.time_of_use == "ON" else OFF_PEAK_LOAD_SHARE
    size_mw = pd.concat([layout.plants["capacity_mw"], layout.plants.groupby("hub")["capacity_mw"].sum() / 5])
    size_mw = size_mw.drop("")
    latitude = layout.nodes["latitude"]
    rows = []
    for holder, (dlap, load_share, _) in LOAD_SERVERS.items():
        paths = pd.DataFrame({"source": size_mw.index, "sink": dlap})
        value = outlook.as_seen_by("lse", rng).value(paths)[0] / outlook.hours
        nearness = np.exp(-np.abs(latitude[size_mw.index] - latitude[dlap]) / 2.5)
        appeal = (size_mw * nearness).to_numpy() * (0.02 + np.clip(value + 0.1, 0, 2))
        for tier, share in enumerate(TIER_SHARES[product.term], start=1):
            total_mw = peak_mw[dlap] * load_share * share * scale
            count = int(np.ceil(np.sqrt(total_mw / USUAL_NOMINATION_MW) * 1.5))
            sources = rng.choice(size_mw.index, count, replace=False, p=appeal / appeal.sum())
            parts_mw = np.ceil(total_mw * rng.dirichlet(np.full(count, 4.0)))
            rows += [(holder, source, dlap, mw, tier) for source, mw in zip(sources, parts_mw, strict=True)]
    return pd.DataFrame(rows, columns=["holder", "source", "sink", "mw", "tier"]).assign(**asdict(product))


def merchant_options(first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
    """Options given to firms that paid for a line, in both times of use."""
    options = pd.DataFrame(MERCHANT_OPTIONS, columns=["holder", "source", "sink", "mw"])
    options = options.merge(pd.DataFrame({"time_of_use": ["ON", "OFF"]}), how="cross")
    return options.assign(
        crr_id=[f"MERCHANT-{number + 1}" for number in options.index],
        start_date=first,
        end_date=last,
        hedge_type="option",
        origin="merchant",
        term="long_term",
    )
