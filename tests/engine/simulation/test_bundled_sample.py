"""The committed sample market, measured with the product's own settlement and metrics."""

import numpy as np
import pandas as pd
import pytest

from crrlens.desk import reconcile
from crrlens.metrics import summary
from crrlens.sample import sample_path
from crrlens.settlement import UNATTRIBUTED
from crrlens.simulation import Recipe
from crrlens.simulation.desk_tables import desk_tables
from crrlens.tables import SCHEMA
from tests.engine.simulation.market_checks import assert_prices_and_flows_follow_from_factors

# Longitude and latitude, clockwise from the north-west corner, a little out to sea along the coast.
CALIFORNIA = [
    (-124.3, 42.0), (-120.0, 42.0), (-120.0, 39.0), (-114.63, 35.0), (-114.13, 34.3), (-114.53, 33.6),
    (-114.52, 32.75), (-114.72, 32.72), (-117.12, 32.53), (-117.33, 33.1), (-118.05, 33.68), (-118.42, 33.74),
    (-118.53, 34.03), (-119.2, 34.13), (-119.6, 34.41), (-120.5, 34.45), (-120.65, 35.14), (-121.9, 36.3),
    (-121.8, 36.85), (-122.4, 37.2), (-122.52, 37.8), (-123.72, 38.95), (-123.82, 39.7), (-124.4, 40.4),
    (-124.1, 41.0),
]  # fmt: skip


@pytest.fixture(scope="module")
def years(sample_settlement):
    return summary(sample_settlement, "year").astype({"year": int}).set_index("year")


def inside(outline, x, y):
    """A ray to the east crosses the outline an odd number of times."""
    sides = zip(outline, [*outline[1:], outline[0]], strict=True)
    return (
        sum(
            (y1 > y) != (y2 > y) and x < x1 + (y - y1) * (x2 - x1) / (y2 - y1) for (x1, y1), (x2, y2) in sides
        )
        % 2
    )


def test_it_is_small_synthetic_and_complete(sample_case):
    assert sum(file.stat().st_size for file in sample_path().rglob("*") if file.is_file()) < 15e6
    assert sample_case.marks == ("synthetic",)
    assert sample_case.settings.threshold.default == 0.02
    assert (sample_case.months[0], sample_case.months[-1]) == ("2018-01", "2019-12")
    of_other_cases = {"clawbacks", "node_aliases", "constraint_names", "rebuild_fit", "rebuild_errors"}
    assert {name for name in SCHEMA if not sample_case.has(name)} == of_other_cases


def test_it_loads_and_settles_without_a_warning(sample_case, sample_settlement):
    assert [note for note in (*sample_case.notes, *sample_settlement.notes) if note.level == "warning"] == []
    constraints = sample_settlement.constraints
    assert constraints.loc[constraints["constraint_id"] == UNATTRIBUTED, "notional_usd"].abs().sum() < 1


def test_the_grid_lies_in_california(sample_case):
    nodes, branches = sample_case.table("nodes").set_index("node"), sample_case.table("branches")
    assert len({*branches["from_node"], *branches["to_node"]}) >= 150
    assert {"generator", "dlap", "trading_hub", "intertie"} <= set(nodes["node_type"])
    assert not inside(CALIFORNIA, -115.1, 36.2), "Las Vegas"
    assert [
        node.Index for node in nodes.itertuples() if not inside(CALIFORNIA, node.longitude, node.latitude)
    ] == []


def test_forty_participants_of_four_types_hold_crrs(sample_case):
    participants = sample_case.table("participants")
    assert (len(participants), participants["participant_type"].nunique()) == (40, 4)
    assert set(sample_case.table("crrs")["holder"]) == set(participants["holder"])


def test_auction_efficiency_rises_with_the_new_rules(years):
    assert 0.43 < years.at[2018, "auction_efficiency"] < 0.57
    assert 0.65 < years.at[2019, "auction_efficiency"] < 0.90


def test_deficits_take_a_fifth_to_three_tenths_of_notional_value(years):
    assert years.at[2018, "deficit_usd"] == 0
    assert 0.20 < years.at[2019, "deficit_usd"] / years.at[2019, "notional_usd"] < 0.30


def test_a_few_constraints_are_behind_most_of_the_deficit(sample_settlement):
    deficits = summary(sample_settlement, "constraint")["deficit_usd"]
    assert (deficits > 0).sum() >= 20
    assert deficits.nlargest(5).sum() > 0.5 * deficits.sum()


def test_financial_holders_make_most_of_the_profit(sample_settlement):
    profit = summary(sample_settlement, ["year", "participant_type"])
    profit = profit.pivot(index="year", columns="participant_type", values="auction_shortfall_usd")
    assert (profit["financial"] > 0.5 * profit.clip(lower=0).sum(axis=1)).all()


def test_lses_sell_some_of_their_allocation_a_little_too_cheaply(years):
    assert years["sold_share"].between(0.10, 0.20).all()
    assert years["sale_ratio"].between(0.70, 0.99).all()


def test_each_year_has_real_money_arbitrage_and_clawback(years):
    assert years["rent_usd"].between(200e6, 800e6).all()
    assert (years[["arbitrage_mw", "clawback_usd"]] > 0).all(axis=None)
    assert years.at[2019, "reversals"] >= 10


def test_sales_are_reverse_purchases_before_2019_and_explicit_since(sample_settlement):
    lots = sample_settlement.lots
    sold = lots[lots["trade_class"] == "sell_allocated"]
    assert set(sold.loc[sold["month"] < "2019", "role"]) == {"held"}
    assert set(sold.loc[sold["month"] > "2019", "role"]) == {"sale"}
    assert {"long_term", "annual", "monthly"} == set(lots["term"])
    assert set(lots.loc[lots["hedge_type"] == "option", "origin"]) == {"merchant"}


def test_auctions_treat_constraints_in_every_way(sample_case):
    limits = sample_case.table("auction_constraints")
    binding = limits["shadow_price_usd_per_mw"] > 0
    assert (~limits["enforced"]).any()
    assert (limits["enforced"] & ~binding).any()
    assert binding.any()
    assert (limits["flow_mw"] > limits["limit_mw"] + 1).any()


def test_day_ahead_tables_have_the_awkward_cases(sample_case):
    constraints, factors = sample_case.table("constraints"), sample_case.table("shift_factors")
    assert constraints.groupby("constraint_id")["contingency"].nunique().max() >= 3
    assert (constraints["existing_rights_mw"] > 0).any()
    assert ((constraints["flow_mw"] - constraints["limit_mw"]).abs() > 50).mean() > 0.1
    assert 0 < factors["interval_start"].isna().sum() < len(factors)
    assert (factors["shift_factor"].abs() < 0.02).any()


def test_prices_and_flows_follow_from_truncated_factors(sample_case):
    assert_prices_and_flows_follow_from_factors(sample_case, "2019-11")


def test_published_offsets_are_the_gap_between_rent_and_claims(sample_case, years):
    offsets, year = sample_case.table("published_offsets"), years.loc[2019]
    assert offsets["interval_start"].min() >= pd.Timestamp("2019-01-01 08:00Z")
    expected = [year["notional_usd"], year["rent_usd"] - year["notional_usd"] + year["clawback_usd"]]
    np.testing.assert_allclose(offsets[["notional_usd", "offset_usd"]].sum(), expected, atol=5)


@pytest.mark.slow
def test_the_statements_differ_only_where_faults_were_planted(sample_settlement):
    causes = reconcile(sample_settlement).table.set_index("holder")["cause"]
    assert len(causes) == 12
    assert causes[causes != "agrees"].to_dict() == {
        "Norvalia Electric": "missing day",
        "Kelpharbor Electric": "missing CRR",
        "Solvarra Light & Power": "make-whole not on the statement",
        "Marrowdale Water Agency": "flipped sign",
    }


def test_the_stored_schedules_and_statements_are_the_generators(sample_case, sample_settlement):
    made = sample_case.with_tables(**desk_tables(sample_settlement, Recipe().stream("desk")))
    for name, keys in {
        "holder_schedules": ["interval_start", "node"],
        "statements": ["start_date", "crr_id"],
    }.items():
        new, stored = (
            case.table(name)
            .astype({"holder": "str", keys[1]: "str"})
            .set_index(["holder", *keys])
            .sort_index()
            for case in (made, sample_case)
        )
        pd.testing.assert_frame_equal(new, stored)
