"""Seeded random auctions, held to the conditions of optimality by arithmetic that shares no code with them."""

import numpy as np
import pandas as pd
import pytest

from crrlens.auction import AuctionRules, Release, clearing, run_market
from crrlens.settlement import settle
from tests.engine.auction.markets import WINTER, case_of, path_flows, random_bids, random_network, row

RELEASE = Release(1, 0.8, 0.7)


def assert_on_curve(points, mw, price):
    """No MW awarded is worth less than the price, and none refused is worth more."""
    quantities, prices = ([point[name] for point in points] for name in ("mw", "price_usd_per_mw"))
    assert -1e-9 <= mw <= quantities[-1] + 1e-9
    if mw > 1e-4:
        assert np.interp(mw - 1e-4, quantities, prices) >= price - 1e-3
    if mw < quantities[-1] - 1e-4:
        assert np.interp(mw + 1e-4, quantities, prices) <= price + 1e-3


def as_if_large(monkeypatch):
    """Clear by the method for large auctions, with no other to fall back on."""
    monkeypatch.setattr(clearing, "MANY_NODES", 0)
    monkeypatch.setattr(clearing, "_ATTEMPTS", ())
    monkeypatch.setattr(clearing, "solve_by_steps", lambda _: None)


@pytest.mark.parametrize(
    ("design", "large"), [("physical", False), ("physical", True), ("zero_capacity", False)]
)
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow
def test_network_auctions_are_feasible_and_optimal(seed, design, large, monkeypatch):
    if large:
        as_if_large(monkeypatch)
    rng = np.random.default_rng(seed)
    network = random_network(rng, buses=9, contingencies=3)
    bids = random_bids(rng, network, 40, option_share=0.2 * (seed % 2))
    held = row("lse", ("N003", "N007"), 20.0 * seed + 1, origin="allocation", **WINTER)
    market = run_market(case_of(bids, crrs=[held], **network), AuctionRules(design, RELEASE))
    awards = market.awards.set_index("bid_id").loc[[curve[0]["bid_id"] for curve in bids]]

    factors = pd.DataFrame(
        {bid.Index: path_flows(network, bid.source, bid.sink) for bid in awards.itertuples()}
    )
    factors = factors.clip(lower=np.where(awards["hedge_type"] == "option", 0, -np.inf), axis=1)
    limit_mw = dict(network["branches"][["branch_id", "limit_mw"]].to_numpy()) | {"CUT": 60, "POCKET": 40}
    released = 0.7 * np.array([limit_mw[name.removesuffix(" (reverse)")] for name, _ in factors.index])
    room = (released - held["mw"] * path_flows(network, "N003", "N007")).clip(lower=0) * (
        design == "physical"
    )
    limits = market.case.table("auction_constraints").set_index(["constraint_id", "contingency"])
    shadow_price = limits["shadow_price_usd_per_mw"].reindex(factors.index, fill_value=0.0)
    mw, price = awards["cleared_mw"], awards["price_usd_per_mw"]

    assert mw.sum() > 0 and shadow_price.max() > 0 and shadow_price.min() >= 0
    assert (factors @ mw - room).max() < 1e-4
    assert price.to_numpy() == pytest.approx((shadow_price @ factors).to_numpy(), abs=1e-5)
    assert price @ mw == pytest.approx(shadow_price @ room, abs=1e-2)
    for curve, award in zip(bids, awards.itertuples(), strict=True):
        assert_on_curve(curve, award.cleared_mw, award.price_usd_per_mw)
    by_node = market.case.table("auction_prices").set_index("node")["price_usd_per_mw"]
    firm = awards[awards["hedge_type"] == "obligation"]
    spread = by_node[firm["source"]].to_numpy() - by_node[firm["sink"]].to_numpy()
    assert spread == pytest.approx(firm["price_usd_per_mw"].to_numpy(), abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_willing_seller_auctions_are_optimal_and_sum_to_zero_for_any_prices(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    bids = random_bids(rng, network, 70)
    nodes = [*network["branches"]["from_node"].unique(), "HUB"]
    prices = {"interval_start": "2025-01-02 20:00Z", "node": nodes, "mcc_usd_per_mwh": rng.normal(0, 500, 13)}
    market = run_market(case_of(bids, prices=prices), AuctionRules("financial", mw_decimals=(3, 6)[seed % 2]))
    awards = market.awards.set_index("bid_id")

    injected, withdrawn = (awards.groupby(end)["cleared_mw"].sum() for end in ("source", "sink"))
    assert injected.sub(withdrawn, fill_value=0).abs().max() < 1e-9
    assert awards["cleared_mw"] @ awards["price_usd_per_mw"] == pytest.approx(0, abs=1e-8)
    payments = settle(market.case).lots["payment_usd"]
    assert payments.abs().sum() > 1e4 and payments.sum() == pytest.approx(0, abs=1e-6)
    for curve in bids if seed % 2 else ():
        assert_on_curve(curve, *awards.loc[curve[0]["bid_id"], ["cleared_mw", "price_usd_per_mw"]])


@pytest.mark.parametrize("design", ["physical", "financial"])
def test_the_order_of_rows_changes_nothing(design):
    rng = np.random.default_rng(7)
    network = random_network(rng)
    case = case_of(random_bids(rng, network), **network)
    shuffled = case.with_tables(
        **{name: case.table(name).sample(frac=1, random_state=1) for name in case.tables}
    )
    first, second = (run_market(each, AuctionRules(design)).awards for each in (case, shuffled))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_a_large_auction_falls_back_on_the_general_solver(monkeypatch):
    rng = np.random.default_rng(3)
    network = random_network(rng)
    case = case_of(random_bids(rng, network), **network)
    expected = run_market(case).awards
    monkeypatch.setattr(clearing, "MANY_NODES", 0)
    monkeypatch.setattr("crrlens.auction.interior._MOST_STEPS", 2)
    pd.testing.assert_frame_equal(run_market(case).awards, expected, check_exact=True)
