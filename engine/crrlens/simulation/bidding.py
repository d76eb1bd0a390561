"""Auction bids. Each asks for a margin on what its bidder expects the path to pay.

Before 2019 any two nodes make a path, and a holder sells by buying the reverse one. Since 2019 bids keep to
delivery paths, sales are explicit, and bidders allow for deficit offsets.
"""

from dataclasses import asdict

import numpy as np
import pandas as pd
from numpy.random import Generator

from crrlens.arrays import FloatArray
from crrlens.auction.rules import REFORM_DATE
from crrlens.auction.switches import is_delivery_path
from crrlens.simulation.geography import INTERTIES
from crrlens.simulation.layout import GridLayout
from crrlens.simulation.outlook import Outlook, Product
from crrlens.simulation.participants import LOAD_SERVERS

BIDS_AN_AUCTION = {"lse": 25, "generator": 70, "marketer": 130, "financial": 420}
MEDIAN_BID_MW = {"lse": 25, "generator": 35, "marketer": 45, "financial": 60}
# The margin that a buyer asks on its first and its last MW, as a share of the path's exposure.
# Hedgers pay a premium for their first MW.
BUYERS_MARGIN = {
    "lse": (-0.1, 0.3),
    "generator": (-0.1, 0.35),
    "marketer": (-0.1, 0.25),
    "financial": (0.0, 0.3),
}
PROMINENT_TIE_MW = 500
SPECULATORS_LEAN_TO_LOAD = 6.0
COUNTERFLOW_MARGIN_SHARE = 0.5
# The share of prevailing flow that bidders count on being paid for since 2019.
EXPECTED_FUNDING = 0.65
PRICE_NOISE_USD_PER_MWH = 0.02
# Load-serving entities prefer sure money: they offer a part of their allocation at a discount.
SHARE_OFFERED = {"annual": 0.18, "monthly": 0.21}
SELLERS_DISCOUNT = (0.47, 0.12)
# Traders offer some of their annual purchases again in each monthly auction.
SHARE_RESOLD = 0.3
RESELLERS_DISCOUNT = (0.3, 0.05)
CURVE_POINTS = np.array([0.0, 0.5, 1.0])
LEAST_MW = 0.5

_LOAD_SINKS = ("dlap", "slap", "trading_hub")
_PATH = ["holder", "source", "sink"]


def candidate_paths(
    layout: GridLayout, participants: pd.DataFrame, rng: Generator
) -> dict[str, pd.DataFrame]:
    """The paths that each firm follows, with its lasting `interest` in each."""
    nodes = layout.nodes.loc[layout.priced_nodes].reset_index()
    paths = nodes.merge(nodes, how="cross", suffixes=("", "_sink")).query("node != node_sink")
    paths = paths.rename(columns={"node": "source", "node_sink": "sink"})
    paths["delivers"] = is_delivery_path(paths["node_type"], paths["node_type_sink"])
    nearness = np.exp(-(paths["latitude"] - paths["latitude_sink"]).abs() / 2)
    to_load = paths["delivers"] & paths["node_type_sink"].isin(_LOAD_SINKS)
    # The large interties draw many more bids than a plant does.
    tie_mw = paths["source"].map({tie.name: tie.limit_mw for tie in INTERTIES}).fillna(0.0)
    prominence = nearness * (1 + to_load * tie_mw / PROMINENT_TIE_MW)
    plants = rng.permutation(nodes.loc[nodes["node_type"] == "generator", "node"])
    owners = participants.loc[participants["participant_type"] == "generator", "holder"]
    owned = dict(zip(owners, np.array_split(plants, len(owners)), strict=True))
    candidates = {}
    for holder, participant_type, _ in participants.itertuples(index=False):
        if participant_type == "lse":
            interest = to_load * (paths["sink"] == LOAD_SERVERS[holder][0])
        elif participant_type == "generator":
            interest = to_load * paths["source"].isin(owned[holder])
        elif participant_type == "marketer":
            interest = paths["delivers"] * np.where(paths["node_type"] == "generator", 0.1, 1.0)
        else:
            interest = np.where(to_load, SPECULATORS_LEAN_TO_LOAD, 1.0)
        interest = interest * prominence * rng.lognormal(0, 1.5, len(paths))
        candidates[holder] = paths[["source", "sink", "delivers"]].assign(interest=interest)[interest > 0]
    return candidates


def buy_bids(
    candidates: dict[str, pd.DataFrame], participants: pd.DataFrame, outlook: Outlook, rng: Generator
) -> pd.DataFrame:
    """A row a bid, with the prices of its first and last MW."""
    bids = []
    for holder, participant_type, activity in participants.itertuples(index=False):
        paths = candidates[holder]
        if outlook.product.start_date >= REFORM_DATE:
            paths = paths[paths["delivers"]]
        value, exposure = _expected(outlook, participant_type, paths, rng)
        appeal = paths["interest"].to_numpy() * (0.15 + np.sqrt(np.maximum(value, 0) / outlook.hours))
        count = min(rng.poisson(BIDS_AN_AUCTION[participant_type] * activity), len(paths))
        chosen = rng.choice(len(paths), count, replace=False, p=appeal / appeal.sum())
        value, exposure = (
            value[chosen],
            exposure[chosen] * np.where(value[chosen] < 0, COUNTERFLOW_MARGIN_SHARE, 1),
        )
        value += rng.normal(0, PRICE_NOISE_USD_PER_MWH * outlook.hours, count)
        first, last = BUYERS_MARGIN[participant_type]
        bids.append(
            paths.iloc[chosen][["source", "sink"]].assign(
                holder=holder,
                mw=np.ceil(rng.lognormal(np.log(MEDIAN_BID_MW[participant_type]), 0.7, count)),
                first_price=value - first * exposure,
                last_price=value - last * exposure - PRICE_NOISE_USD_PER_MWH * outlook.hours,
            )
        )
    return pd.concat(bids).assign(side="buy", **asdict(outlook.product))


def sale_bids(
    crrs: pd.DataFrame, participants: pd.DataFrame, outlook: Outlook, rng: Generator
) -> pd.DataFrame:
    """Offers of CRRs that are still held from the long-term and annual processes."""
    product = outlook.product
    types = participants.set_index("holder")["participant_type"]
    bids = []
    for holder, held in _holdings(crrs, product).groupby("holder"):
        if types[holder] == "lse":
            chance, (first, last) = SHARE_OFFERED[product.term] * LOAD_SERVERS[holder][2], SELLERS_DISCOUNT
            share = rng.uniform(0.3, 0.9, len(held))
        else:
            chance, (first, last), share = SHARE_RESOLD, RESELLERS_DISCOUNT, np.ones(len(held))
        value, exposure = _expected(outlook, types[holder], held, rng)
        offers = held.assign(
            mw=np.floor(held["mw"] * share * 10) / 10,
            first_price=value - first * exposure,
            last_price=value - last * exposure + PRICE_NOISE_USD_PER_MWH * outlook.hours,
        )
        bids.append(offers[(rng.random(len(held)) < chance) & (offers["mw"] >= LEAST_MW)])
    sales = pd.concat(bids).assign(side="sell", **asdict(product))
    if product.start_date >= REFORM_DATE:
        return sales
    return sales.assign(
        side="buy",
        source=sales["sink"],
        sink=sales["source"],
        first_price=-sales["first_price"],
        last_price=-sales["last_price"],
    )


def as_curves(bids: pd.DataFrame) -> pd.DataFrame:
    """The `bids` table: each bid numbered within its auction, and a row for each point of its curve."""
    bids = bids.reset_index(drop=True)
    auction = bids["term"].str[0].str.upper() + bids["start_date"].dt.strftime("%y%m-") + bids["time_of_use"]
    number = (bids.groupby(auction).cumcount() + 1).astype("str").str.zfill(4)
    points = bids.assign(bid_id=auction + "-" + number).merge(
        pd.Series(CURVE_POINTS, name="share"), how="cross"
    )
    # A curve is flatter over its first half than over its second.
    price = points["first_price"] + (points["last_price"] - points["first_price"]) * points["share"] ** 1.3
    return points.assign(mw=(points["mw"] * points["share"]).round(3), price_usd_per_mw=price.round(2) + 0.0)


def _expected(
    outlook: Outlook, participant_type: str, paths: pd.DataFrame, rng: Generator
) -> tuple[FloatArray, FloatArray]:
    value, exposure = outlook.as_seen_by(participant_type, rng).value(paths)
    if outlook.product.start_date < REFORM_DATE:
        return value, exposure
    # Offsets fall on prevailing flow alone: counterflow is charged in full.
    expected_offset = (1 - EXPECTED_FUNDING) * (exposure + value) / 2
    return value - expected_offset, exposure - expected_offset


def _holdings(crrs: pd.DataFrame, product: Product) -> pd.DataFrame:
    """MW by holder and path over a product's whole term, less what was sold or bought back."""
    live = crrs[
        (crrs["time_of_use"] == product.time_of_use)
        & (crrs["start_date"] <= product.start_date)
        & (crrs["end_date"] >= product.end_date)
        & (crrs["hedge_type"] == "obligation")
    ]
    forward = live.assign(mw=live["mw"].where(live["side"] == "buy", -live["mw"]))
    backward = forward.assign(source=forward["sink"], sink=forward["source"], mw=-forward["mw"].clip(lower=0))
    net = pd.concat([forward, backward]).groupby(_PATH, as_index=False)["mw"].sum()
    return net[net["mw"] >= LEAST_MW]
