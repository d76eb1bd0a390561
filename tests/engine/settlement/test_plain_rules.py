"""The fast engine against the plain rules that the manual shows."""

import random
from itertools import groupby

import numpy as np
import pytest

from crrlens.settlement import RULE_LABELS, plain, settle
from crrlens.settlement.plain import ConstraintHour, Right
from tests.engine.settlement import literal
from tests.engine.settlement.markets import as_case, binding, crr, factors, random_market

HOURLY_RULES = ["full_funding", "as_filed", "portfolio_netting", "symmetric", "pro_rata"]
DERATES = ["ex_ante_derate", "ex_ante_derate_in_order"]


def test_every_rule_has_a_plain_version():
    assert {*HOURLY_RULES, *DERATES, "in_force"} == set(RULE_LABELS)


def test_the_filings_sixth_example_by_hand():
    # 400 MW of net flow on 100 MW at $10 are $3,000 short. Alone, 100 of the 500 prevailing MW bear $600.
    flows = {Right("1", "H1"): 100, Right("2", "H1"): -100, Right("3", "H2"): 200, Right("4", "H3"): 200}
    hours = [ConstraintHour("AB", "2025-01-06", 10, 100, flows)]
    assert [plain.as_filed(hours)[right] for right in flows] == [600, 0, 1200, 1200]
    assert [plain.portfolio_netting(hours)[right] for right in flows] == [0, 0, 1500, 1500]


def plain_months(market):
    crrs = {c["crr_id"]: c for c in market["crrs"]}
    rights = {q: Right(q, c["holder"], c["hedge_type"] == "option") for q, c in crrs.items()}
    hours = literal.constraint_hours(market, None)[0]
    literal.claw_back_virtual_gains(hours, crrs)
    for month, own in groupby(hours, lambda hour: literal.month_of(hour.stamp)):
        yield (
            month,
            [
                ConstraintHour(
                    str(hour.constraint),
                    str(literal.date_of(hour.stamp)),
                    hour.price,
                    hour.day_ahead_flow,
                    {rights[q]: mw for q, mw in hour.flow.items()},
                    {rights[q]: usd for q, usd in hour.clawback.items()},
                )
                for hour in own
            ],
        )


@pytest.mark.parametrize("rule", HOURLY_RULES)
@pytest.mark.slow
def test_the_engine_gives_the_plain_rules_deficits(rule):
    total = 0.0
    for seed in (0, 2, 4, 6):
        market = random_market(seed)
        expected = {
            (month, right.crr_id): usd
            for month, hours in plain_months(market)
            for right, usd in getattr(plain, rule)(hours).items()
        }
        found = settle(as_case(market), rule).lots.groupby(["month", "crr_id"])["deficit_usd"].sum()
        assert list(found) == pytest.approx([expected.get(key, 0.0) for key in found.index], abs=1e-6)
        total += found.abs().sum()
    assert (total > 0) == (rule != "full_funding")


# On a triangle of equal lines, two thirds of a transfer take the direct line. The reference is C.
TRIANGLE = {
    "AB": {"A": 1 / 3, "B": -1 / 3, "C": 0},
    "AC": {"A": 2 / 3, "B": 1 / 3, "C": 0},
    "BC": {"A": 1 / 3, "B": 2 / 3, "C": 0},
}


@pytest.mark.parametrize("rule", DERATES)
@pytest.mark.parametrize("seed", range(3))
def test_the_engine_gives_the_plain_derates_deficits(rule, seed):
    rng = random.Random(seed)
    crrs = [
        crr(f"Q{n}", "H", rng.sample("ABC", 2), rng.uniform(20, 90), price_usd_per_mw=rng.uniform(50, 900))
        | {"term": ("annual", "monthly")[n % 2]}
        for n in range(10)
    ]
    market = {
        "crrs": crrs,
        "branches": [
            {"branch_id": line, "from_node": line[0], "to_node": line[1], "reactance_pu": 0.1, "limit_mw": 15}
            for line in TRIANGLE
        ],
        "constraints": [binding("01-06 12", "AC", 10, 15)],
        "shift_factors": factors("AC", **TRIANGLE["AC"]),
    }
    rights = {Right(c["crr_id"], "H"): c for c in crrs}
    flows = {
        line: {right: c["mw"] * (shift[c["source"]] - shift[c["sink"]]) for right, c in rights.items()}
        for line, shift in TRIANGLE.items()
    }
    limits = [
        (15, {right: sign * mw for right, mw in on.items()}) for on in flows.values() for sign in (1, -1)
    ]
    groups = [["annual"], ["monthly"]] if rule.endswith("in_order") else [["annual", "monthly"]]
    releases = [
        {right: c["mw"] * c["price_usd_per_mw"] for right, c in rights.items() if c["term"] in terms}
        for terms in groups
    ]
    hour = ConstraintHour("AC", "2025-01-06", 10, 15, flows["AC"])
    expected = plain.ex_ante_derate([hour], [plain.kept_shares(releases, limits)])
    found = settle(as_case(market), rule).by("crr").set_index("crr_id")["deficit_usd"]
    assert np.abs(found).max() > 1
    assert found.to_dict() == pytest.approx({right.crr_id: usd for right, usd in expected.items()}, abs=0.01)
