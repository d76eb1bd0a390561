import pytest

from crrlens.errors import CrrLensError, MissingTableError
from crrlens.metrics import summary
from crrlens.settlement import settle
from crrlens.studies.rules import compare_rules
from tests.engine.settlement.markets import as_case, binding, crr, factors, random_market, stamp

# The filing's sixth example: 100 MW of flow at $10 against 400 MW of net CRR flow.
MARKET = {
    "crrs": [
        crr("1", "H1", "AB", 100),
        crr("2", "H1", "BA", 100),
        crr("3", "H2", "AB", 200),
        crr("4", "H3", "AB", 200),
    ],
    "constraints": [binding("01-06 12", "AB", 10, 100)],
    "shift_factors": factors("AB", A=1, B=0),
    "participants": [
        {"holder": "H1", "participant_type": "financial"},
        {"holder": "H2", "participant_type": "lse"},
    ],
    "measured_demand": [
        {"date": "2025-01-06", "holder": "H2", "demand_mwh": 75},
        {"date": "2025-01-06", "holder": "TOWN", "demand_mwh": 25},
    ],
}


def test_changes_for_holders_types_and_demand():
    found = compare_rules(as_case(MARKET), ["full_funding", "as_filed", "portfolio_netting"])

    # Full funding pays 4,000 from a rent of 1,000. The offset rules pay 1,000.
    assert list(found.rules["change_usd"]) == pytest.approx([0, -3000, -3000])
    assert list(found.rules["demand_usd"]) == pytest.approx([-3000, 0, 0])
    # Of 5,000 in positive notional value, as_filed pays 400 + 800 + 800 and netting 1,000 + 500 + 500.
    assert list(found.rules["hedge_ratio"]) == pytest.approx([1, 0.4, 0.4])

    types = found.participant_types.set_index(["rule", "participant_type"])["change_usd"]
    assert dict(types["as_filed"]) == pytest.approx(
        {"financial": -600, "lse": -1200, "unknown": -1200, "measured_demand": 3000}
    )
    holders = found.holders.set_index(["rule", "holder"])["net_change_usd"]
    # H2 loses 1,500 on its CRR and gets three quarters of 3,000 as load.
    assert dict(holders["portfolio_netting"]) == pytest.approx({"H1": 0, "H2": 750, "H3": -1500, "TOWN": 750})


def test_reversals_are_counted():
    market = MARKET | {"constraints": [binding("01-06 12", "AB", 10, -150)]}
    # The fund is -1,500 of rent and 1,000 from counterflow, so all three prevailing CRRs are charged.
    found = compare_rules(as_case(market), ["as_filed", "as_filed+floor=0"])
    assert list(found.rules["reversals"]) == [3, 0]


def test_a_charge_that_a_clawback_alone_causes_is_no_reversal():
    place = {"interval_start": stamp("01-06 12"), "constraint_id": "AB"}
    market = MARKET | {"clawbacks": [{**place, "crr_id": "3", "clawback_usd": 2500}]}  # of a value of 2,000
    assert compare_rules(as_case(market), ["full_funding", "as_filed"]).rules["reversals"][0] == 0


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow
def test_reversals_and_the_hedge_ratio_are_those_of_the_metrics(seed):
    case, rules = as_case(random_market(seed)), ["as_filed", "portfolio_netting"]
    found = compare_rules(case, rules).rules.set_index("rule")
    for rule in rules:
        total = summary(settle(case, rule)).iloc[0]
        for name in ("reversals", "hedge_ratio"):
            assert found.loc[rule, name] == pytest.approx(total[name])


def test_without_measured_demand_a_holders_share_is_blank():
    found = compare_rules(as_case(MARKET | {"measured_demand": []}), ["full_funding", "pro_rata"])
    assert found.holders["net_change_usd"].isna().all()


def test_refusals():
    with pytest.raises(CrrLensError, match="two different rules"):
        compare_rules(as_case(MARKET), ["as_filed", "as_filed"])
    with pytest.raises(MissingTableError, match="shift_factors"):
        compare_rules(as_case(MARKET | {"shift_factors": []}))
