"""The engine against the literal settlement, and the laws that hold whatever the data."""

import random
from functools import cache
from itertools import count

import pandas as pd
import pytest

from crrlens.settlement import explain, resettle_sales, settle, split_by_constraint
from tests.engine.settlement import literal
from tests.engine.settlement.markets import NODES, as_case, random_market

OFFSET_RULES = ["as_filed", "portfolio_netting"]
RULES = ["full_funding", "symmetric", "pro_rata", "in_force", *OFFSET_RULES]
VARIATIONS = [
    {"floor": 0.0},
    {"floor": 0.5},
    {"cap": True},
    {"share_surplus": True},
    {"pool_contingencies": True},
    {"allocated_first": True},
    {"threshold": 0.2},
]
ALL_AT_ONCE = {name: value for variation in VARIATIONS for name, value in variation.items()}
POLICIES = [
    *({"rule": rule} for rule in RULES),
    *({"rule": rule, "netting": window} for rule in OFFSET_RULES for window in ("hour", "day", "season")),
    *(
        {"rule": rule} | variation
        for rule in ("symmetric", "pro_rata", *OFFSET_RULES)
        for variation in VARIATIONS
    ),
    *({"rule": rule, "netting": "season"} | ALL_AT_ONCE for rule in RULES),
]
MONEY = ["notional_usd", "clawback_usd", "deficit_usd", "payment_usd"]

market_of = cache(random_market)


def name_of(policy):
    return "-".join(f"{name}={value}" for name, value in policy.items())


def seeds_for(policy, number):
    """Each policy meets other markets, so that together they meet many."""
    start = 2 * POLICIES.index(policy)
    return range(start, start + number)


def payments(market, rule):
    return settle(as_case(market), rule).by("crr").set_index("crr_id")[MONEY]


@pytest.mark.parametrize("policy", POLICIES, ids=name_of)
@pytest.mark.slow
def test_engine_equals_the_literal_settlement_and_conserves_money(policy):
    for seed in seeds_for(policy, 5 if len(policy) == 1 else 2):
        expected = literal.settle(market_of(seed), **policy)
        result = settle(as_case(market_of(seed)), **policy)

        by_crr = result.lots[result.lots["role"] != "sale"].groupby(["month", "crr_id"])[MONEY].sum()
        assert {key for key, usd in expected.notional.items() if usd} <= set(by_crr.index)
        for key, row in by_crr.iterrows():
            wanted = [
                expected.notional[key],
                expected.clawback[key],
                expected.deficit[key],
                expected.payment(key),
            ]
            assert list(row) == pytest.approx(wanted, abs=1e-6), (seed, key)
        for row in result.by("month").itertuples():
            rent = sum(usd for (month, _), usd in expected.rent.items() if month == row.month)
            assert (row.rent_usd, row.surplus_usd) == pytest.approx(
                (rent, expected.surplus[row.month]), abs=1e-6
            )

        table = result.constraints
        paid = table["notional_usd"] - table["clawback_usd"] - table["deficit_usd"]
        assert list(table["rent_usd"]) == pytest.approx(list(paid + table["surplus_usd"]), abs=0.005)
        assert list(table[MONEY].sum()) == pytest.approx(list(by_crr.sum()), abs=1e-6)
        assert result.hours["notional_usd"].sum() == pytest.approx(by_crr["notional_usd"].sum(), abs=1e-4)


@pytest.mark.parametrize("more", [{}, {"netting": "season", "allocated_first": True}], ids=name_of)
@pytest.mark.slow
def test_crrs_on_one_path_which_are_summed_together_each_bear_their_own_deficit(more):
    """Each CRR, sold and clawed back ones too, gets a twin before it and one of the other origin after it."""
    for seed in range(3):
        market = market_of(seed)
        held = [c for c in market["crrs"] if c["side"] == "buy"]
        other = {"auction": "allocation", "allocation": "auction"}
        twins = [c | {"crr_id": f"A{c['crr_id']}", "holder": "H0", "mw": 1.5} for c in held]
        twins += [
            c | {"crr_id": f"Z{c['crr_id']}", "holder": "H9", "origin": other[c["origin"]]} for c in held
        ]
        market = market | {"crrs": market["crrs"] + twins}
        expected = literal.settle(market, "as_filed", **more).deficit
        lots = settle(as_case(market), "as_filed", **more).lots
        deficits = lots.groupby(["month", "crr_id"])["deficit_usd"].sum()
        assert deficits.max() > 0
        assert list(deficits) == pytest.approx([expected[key] for key in deficits.index], abs=1e-6)


@pytest.mark.parametrize("rule", ["symmetric", *OFFSET_RULES])
@pytest.mark.slow
def test_deficits_by_constraint_equal_the_literal_ones(rule):
    for seed in range(3):
        expected = literal.settle(market_of(seed), rule).by_constraint
        for row in settle(as_case(market_of(seed)), rule).constraints.itertuples():
            assert row.deficit_usd == pytest.approx(
                expected[row.month, (row.constraint_id, row.contingency)], abs=1e-6
            )


@pytest.mark.parametrize("rule", OFFSET_RULES)
@pytest.mark.slow
def test_the_stages_are_the_three_windows_and_never_pay_above_notional(rule):
    for seed in range(5):
        hour, day, month = (
            literal.settle(market_of(seed), rule, w).deficit for w in ("hour", "day", "month")
        )
        lots = settle(as_case(market_of(seed)), rule).lots
        for key, row in lots.groupby(["month", "crr_id"]).sum(numeric_only=True).iterrows():
            stages = row[["hourly_deficit_usd", "daily_make_whole_usd", "monthly_make_whole_usd"]]
            assert list(stages) == pytest.approx(
                [hour[key], hour[key] - day[key], day[key] - month[key]], abs=1e-6
            )
            assert row["payment_usd"] <= row["notional_usd"] + 1e-6


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.slow
def test_row_order_reference_node_and_splitting_a_crr_change_nothing(rule):
    for seed in (RULES.index(rule), RULES.index(rule) + 7):
        market, rng = market_of(seed), random.Random(seed)
        expected = payments(market, rule)

        shuffled = {name: rng.sample(rows, len(rows)) for name, rows in market.items()}
        pd.testing.assert_frame_equal(payments(shuffled, rule), expected, atol=1e-6)
        pd.testing.assert_frame_equal(payments(with_reference(market, "C"), rule), expected, atol=1e-6)

        clawed = {row["crr_id"] for row in market["clawbacks"]}
        sold = {row["crr_id"][1:] for row in market["crrs"] if row["side"] == "sell"}
        whole = next(c for c in market["crrs"] if c["crr_id"] not in clawed and c["crr_id"][1:] not in sold)
        halves = [
            whole | {"mw": whole["mw"] / 4},
            whole | {"mw": whole["mw"] * 3 / 4, "crr_id": whole["crr_id"] + "b"},
        ]
        split = payments(market | {"crrs": [c for c in market["crrs"] if c is not whole] + halves}, rule)
        pd.testing.assert_frame_equal(split.groupby(split.index.str[:3]).sum(), expected, atol=1e-6)


def with_reference(market, reference):
    """The same market with each set of shift factors, and each hour's prices, measured from one node."""
    sets = {}
    for row in market["shift_factors"]:
        key = (row["interval_start"], row["constraint_id"], row["contingency"])
        sets.setdefault(key, dict.fromkeys(NODES, 0.0))[row["node"]] = row["shift_factor"]
    names = ("interval_start", "constraint_id", "contingency", "node", "shift_factor")
    moved = [
        dict(zip(names, (*key, node, factor - by_node[reference]), strict=True))
        for key, by_node in sets.items()
        for node, factor in by_node.items()
    ]
    prices = [
        r | {"mcc_usd_per_mwh": r["mcc_usd_per_mwh"] + r["interval_start"].hour}
        for r in market.get("prices", [])
    ]
    return market | {"shift_factors": moved, "prices": prices}


@pytest.mark.parametrize("policy", POLICIES[:12] + POLICIES[-6:], ids=name_of)
@pytest.mark.slow
def test_the_rows_of_explain_add_up_to_the_payment(policy):
    result = settle(as_case(market_of(POLICIES.index(policy))), **policy)
    crrs = result.by("crr")
    for row in pd.concat(
        [crrs.nlargest(2, "deficit_usd"), crrs.nlargest(1, "option_floor_usd")]
    ).itertuples():
        assert explain(result, row.crr_id)["payment_usd"].sum() == pytest.approx(row.payment_usd, abs=1e-5)
    by_constraint = result.segments[result.segments["holder"] == "H1"].groupby(
        ["constraint_id", "contingency"]
    )
    explained = explain(result, holder="H1", by="constraint").set_index(["constraint_id", "contingency"])
    assert list(explained["payment_usd"]) == pytest.approx(list(by_constraint["payment_usd"].sum()), abs=1e-5)


@pytest.mark.parametrize("policy", POLICIES[:12] + POLICIES[-6:], ids=name_of)
@pytest.mark.slow
def test_resettling_equals_the_literal_settlement_without_the_holders_sales(policy):
    markets = map(with_whole_sales, count(POLICIES.index(policy)))
    market = next(filter(None, markets))
    result = settle(as_case(market), **policy)
    sales = result.lots[result.lots["trade_class"] == "sell_allocated"]

    rows = resettle_sales(result).join(result.lots[["month", "holder"]], on="lot")
    rise = rows.groupby(["month", "holder"])["resettled_usd"].sum()
    before = literal.settle(market, **policy)
    for (month, holder), sold in sales.groupby(["month", "holder"]):
        undone = set(sales.loc[sales["holder"] == holder, "crr_id"])
        after = literal.settle(
            market | {"crrs": [c for c in market["crrs"] if c["crr_id"] not in undone]}, **policy
        )
        own = [(month, c["crr_id"]) for c in market["crrs"] if c["holder"] == holder]
        expected = sum(map(after.payment, own)) - sum(map(before.payment, own))
        assert rise.get((month, holder), 0.0) == pytest.approx(expected, abs=1e-5), list(sold["crr_id"])


@cache
def with_whole_sales(seed):
    """The market less rows that are only partly a sale of an allocation, so that undoing is dropping rows."""
    market = market_of(seed)
    classes = settle(as_case(market)).lots.groupby("crr_id")["trade_class"].agg(set)
    sales = {q: found for q, found in classes.items() if "sell_allocated" in found}
    mixed = {q for q, found in sales.items() if len(found) > 1}
    return (
        market | {"crrs": [c for c in market["crrs"] if c["crr_id"] not in mixed]}
        if sales.keys() - mixed
        else None
    )


def test_any_grouping_by_constraint_adds_up_to_its_lots():
    result = settle(as_case(market_of(5)), "portfolio_netting", netting="season")
    lots = result.lots[result.lots["source"] != "A"]
    groups = pd.Series(pd.factorize(lots["sink"])[0], index=lots.index)
    split = split_by_constraint(result, groups).groupby("group")[[*MONEY, "sold_notional_usd"]].sum()
    pd.testing.assert_frame_equal(
        split, lots.groupby(groups)[list(split)].sum(), check_names=False, atol=1e-6
    )
