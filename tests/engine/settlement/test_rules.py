"""Each feature of the rules on a market small enough to work out by hand."""

from dataclasses import replace

import pytest

from crrlens.errors import CrrLensError, Mark, MissingTableError
from crrlens.settlement import Policy, explain, settle
from crrlens.settlement.month_tables import ConservationError
from crrlens.settlement.rules import RULES
from crrlens.settlement.rules.full_funding import pay_in_full
from crrlens.settlement.rules.rule import Rule
from crrlens.tables import Threshold
from tests.engine.settlement.markets import as_case, at, binding, crr, factors, stamp


def paid(market, rule="as_filed", **variations):
    table = settle(as_case(market), rule, **variations).by("crr")
    return pytest.approx(dict(zip(table["crr_id"], table["payment_usd"], strict=True)))


def short_then_spare(when, constraint_id="L1"):
    """100 MW at $10 in two hours: 2,000 notional. The first hour is 400 short, the second has 300 to spare."""
    return {
        "crrs": [crr("Q", "H", "AB", 100)],
        "constraints": [binding("01-06 12", "L1", 10, 60), binding(when, constraint_id, 10, 130)],
        "shift_factors": factors("L1", A=1) + factors("L2", A=1),
    }


@pytest.mark.parametrize(
    ("when", "constraint_id", "by_window"),
    [
        ("01-06 13", "L1", {"hour": 1600, "day": 1900, "month": 1900, "season": 1900}),
        ("01-07 13", "L1", {"hour": 1600, "day": 1600, "month": 1900, "season": 1900}),
        ("01-06 13", "L2", {"hour": 1600, "day": 1600, "month": 1600, "season": 1600}),
        ("02-06 13", "L1", {"hour": 1600, "day": 1600, "month": 1600, "season": 1900}),
    ],
    ids=["same day", "another day", "another constraint", "another month"],
)
@pytest.mark.slow
def test_a_surplus_cures_a_deficit_only_within_the_window_and_constraint(when, constraint_id, by_window):
    for window, payment in by_window.items():
        assert paid(short_then_spare(when, constraint_id), netting=window) == {"Q": payment}


def test_the_three_stages_are_reported():
    market = short_then_spare("01-07 13")
    market["constraints"].append(binding("01-06 14", "L1", 10, 105))  # 50 to spare on the short day
    total = settle(as_case(market), "as_filed").by("total").iloc[0]
    stages = ["hourly_deficit_usd", "daily_make_whole_usd", "monthly_make_whole_usd", "deficit_usd"]
    assert list(total[stages]) == pytest.approx([400, 50, 300, 50])

    rows = explain(settle(as_case(market), "as_filed"), "q")
    assert list(rows["step"]) == ["hour", "hour", "daily make-whole", "hour", "monthly make-whole"]
    assert list(rows["payment_usd"]) == pytest.approx([600, 1000, 50, 1000, 300])
    first = rows.iloc[0][["flow_mw", "share", "fund_usd", "offset_usd"]]
    assert list(first) == pytest.approx([100, 1, 600, -400])


def test_the_same_crr_is_paid_differently_in_two_portfolios():
    market = {
        "crrs": [crr("HEDGED", "H1", "AB", 100), crr("BACK", "H1", "BA", 50), crr("ALONE", "H2", "AB", 100)],
        "constraints": [binding("01-06 12", "L1", 10, 90)],
        "shift_factors": factors("L1", A=1),
    }
    # Net flow is 150 MW against 90, so 600 is short. H1 nets to 50 MW and bears a third of it.
    assert paid(market, "portfolio_netting") == {"HEDGED": 800, "BACK": -500, "ALONE": 600}
    assert paid(market, "as_filed") == {"HEDGED": 700, "BACK": -500, "ALONE": 700}


REVERSAL = {
    "crrs": [crr("Q", "H", "AB", 100), crr("R", "H2", "BC", 100)],
    "constraints": [binding("01-06 12", "L1", 10, 20), binding("01-06 12", "L2", 6, 0)],
    "shift_factors": factors("L1", A=1) + factors("L2", B=1),
}


def test_a_payment_can_be_reversed_into_a_charge_and_a_floor_forbids_it():
    # Q is worth 1,000 on L1, which funds only 200, and owes 600 on L2: notional 400, paid -400.
    assert paid(REVERSAL) == {"Q": -400, "R": 600}
    assert paid(REVERSAL, floor=0) == {"Q": 0, "R": 600}
    assert paid(REVERSAL, floor=0.5) == {"Q": 200, "R": 600}


def test_the_cap_stops_symmetric_scaling_from_paying_above_notional():
    market = {
        "crrs": [crr("1", "H1", "BC", 300), crr("2", "H2", "CA", 100)],
        "constraints": [binding("01-06 12", "BA", 30, 100), binding("01-06 12", "BC", 10, 110)],
        "shift_factors": factors("BA", A=-1) + factors("BC", C=-1),
    }
    assert paid(market, "symmetric") == {"1": 1650, "2": 2450}  # PG&E's appendix
    assert paid(market, "symmetric", cap=True) == {"1": 1650, "2": 2000}


THRESHOLD = {
    "crrs": [crr("Q", "H", "AB", 200)],
    "constraints": [binding("01-06 12", "L1", 10, None)],
    "shift_factors": factors("L1", A=0.5, DLAP_X=-0.015),
    "schedules": at("01-06 12", "net_injection_mw", A=140, DLAP_X=-2000, B=1860),
}


def test_a_threshold_creates_a_deficit():
    # The flow is 0.5 x 140 + 0.015 x 2,000 = 100 MW, just what the CRR has. At 2% the load's 30 MW drops out.
    assert paid(THRESHOLD) == {"Q": 1000}
    assert paid(THRESHOLD, threshold=0.02) == {"Q": 700}
    assert paid(THRESHOLD, "as_filed+threshold=0.02,dlap:0.002") == {"Q": 1000}


def test_the_markets_own_threshold_keeps_given_flows_and_shows_the_untruncated_crr_flow():
    market = THRESHOLD | {
        "crrs": [crr("Q", "H", ("A", "DLAP_X"), 200)],
        "constraints": [binding("01-06 12", "L1", 10, 80)],
    }
    hour = settle(as_case(market).with_settings(threshold=Threshold(0.02))).hours.iloc[0]
    assert list(hour[["flow_mw", "crr_flow_mw", "untruncated_crr_flow_mw"]]) == pytest.approx([80, 100, 103])


TWO_KINDS = {
    "crrs": [crr("GIVEN", "LSE", "AB", 100, origin="allocation"), crr("BOUGHT", "T", "AB", 50)],
    "constraints": [binding("01-06 12", "L1", 10, 90)],
    "shift_factors": factors("L1", A=1),
}


@pytest.mark.parametrize("rule", ["as_filed", "pro_rata"])
def test_allocated_crrs_can_be_paid_first(rule):
    # 600 is short: a cut of 40% each, or all 500 of the auctioned CRR and then 100.
    assert paid(TWO_KINDS, rule) == {"GIVEN": 600, "BOUGHT": 300}
    assert paid(TWO_KINDS, rule, allocated_first=True) == {"GIVEN": 900, "BOUGHT": 0}


def test_surplus_crosses_constraints_only_when_shared_pooled_or_pro_rata():
    market = short_then_spare("01-06 13", "L2")
    assert paid(market, share_surplus=True) == {"Q": 1900}
    assert paid(market, "pro_rata") == {"Q": 1900}
    assert paid(market, pool_contingencies=True) == {"Q": 1600}

    market["constraints"][1] |= {"constraint_id": "L1", "contingency": "Loss of L9"}
    market["shift_factors"] += factors("L1", "Loss of L9", A=1)
    assert paid(market) == {"Q": 1600}
    assert paid(market, pool_contingencies=True) == {"Q": 1900}


def test_a_negative_shadow_price_flips_flow_and_factors():
    market = TWO_KINDS | {
        "constraints": [binding("01-06 12", "L1", -10, -90)],
        "shift_factors": factors("L1", A=-1),
    }
    assert paid(market) == {"GIVEN": 600, "BOUGHT": 300}


def test_an_option_has_no_flow_when_worthless_and_is_never_charged():
    option = [crr("Q", "H", "AB", 100, hedge_type="option"), crr("R", "H2", "BC", 100)]
    market = REVERSAL | {"crrs": option}
    result = settle(as_case(market), "as_filed").by("crr").set_index("crr_id")
    assert list(result.loc["Q", ["deficit_usd", "option_floor_usd", "payment_usd"]]) == pytest.approx(
        [800, 400, 0]
    )

    # At $12 on L2 it is worth -200, so it drops out, and takes with it the counterflow that funded R.
    market["constraints"] = [binding("01-06 12", "L1", 10, 20), binding("01-06 12", "L2", 12, 30)]
    assert paid(market) == {"Q": 0, "R": 360}


def test_prices_set_the_notional_value_and_the_rest_is_unattributed():
    market = TWO_KINDS | {"prices": at("01-06 12", "mcc_usd_per_mwh", A=-10, B=2)}
    result = settle(as_case(market), "as_filed")
    assert paid(market) == {"GIVEN": 600 + 200, "BOUGHT": 300 + 100}
    rest = result.by("constraint").set_index("constraint_id").loc["(unattributed)"]
    assert list(rest[["notional_usd", "deficit_usd", "surplus_usd"]]) == pytest.approx([300, 0, -300])
    assert any("$300 more" in note.text for note in result.notes)


def test_willing_seller_crrs_settle_in_full_outside_the_rent():
    pair = [crr("X", "T", "AB", 40, funding="counterparty"), crr("Y", "U", "BA", 40, funding="counterparty")]
    market = TWO_KINDS | {"crrs": TWO_KINDS["crrs"] + pair}
    for rule in ("as_filed", "portfolio_netting", "symmetric", "pro_rata"):
        assert paid(market, rule) == {"GIVEN": 600, "BOUGHT": 300, "X": 400, "Y": -400}


def test_a_clawback_goes_into_the_fund():
    row = {
        "interval_start": stamp("01-06 12"),
        "constraint_id": "L1",
        "crr_id": "BOUGHT",
        "clawback_usd": 300,
    }
    market = TWO_KINDS | {"clawbacks": [row, row | {"interval_start": stamp("01-06 13"), "clawback_usd": 7}]}
    # Net flows are 100 and 20 MW against 90, so 300 is short: 250 and 50.
    assert paid(market) == {"GIVEN": 750, "BOUGHT": 150}
    assert any("$7.00 were not applied" in note.text for note in settle(as_case(market)).notes)


@pytest.mark.parametrize(
    ("supply_mw", "real_time", "clawback"),
    [
        ((30, 30), (4, 4), 2 * 50 * 6),  # 30 MW passes 10% of the 200 MW limit in both hours
        ((30, 20), (4, 4), 50 * 6),  # exactly 10% does not
        ((30, -30), (4, 4), 50 * 6),  # nor does a flow that lowers the CRR's value
        ((30, 30), (4, 14), 50 * (6 - 4)),  # the hours of one peak period net
        ((30, 30), (12, 14), 0),  # congestion that stays in real time is not taken back
        ((30, 30), (4, None), 50 * (6 + 10)),  # no row: not binding in real time
    ],
)
def test_clawback_from_virtual_awards(supply_mw, real_time, clawback):
    hours = ["01-06 12", "01-06 13"]
    market = TWO_KINDS | {
        "constraints": [binding(when, "L1", 10, 200, limit_mw=200) for when in hours],
        "virtual_awards": [
            at(when, "virtual_supply_mw", A=mw)[0] | {"holder": "T"}
            for when, mw in zip(hours, supply_mw, strict=True)
        ],
        "real_time_constraints": [
            {
                "interval_start": stamp(when),
                "constraint_id": "L1",
                "real_time_shadow_price_usd_per_mwh": price,
            }
            for when, price in zip(hours, real_time, strict=True)
            if price
        ],
    }
    assert paid(market) == {"GIVEN": 2000, "BOUGHT": 1000 - clawback}


@pytest.mark.parametrize(
    ("without", "policy", "table"),
    [
        ("schedules", "as_filed+threshold=0.02", "schedules"),
        ("schedules", "symmetric", "schedules"),
        ("shift_factors", "pro_rata", "shift_factors"),
        ("constraints", "in_force+floor=0", "constraints"),
        ("nothing", "ex_ante_derate", "branches"),
        ("crrs", "in_force", "crrs"),
    ],
)
def test_a_rule_that_the_data_cannot_support_names_the_missing_table(without, policy, table):
    market = THRESHOLD | {"prices": at("01-06 12", "mcc_usd_per_mwh", A=-5, B=0), without: []}
    with pytest.raises(MissingTableError, match=f"`{table}`"):
        settle(as_case(market), policy)


def test_part_of_the_market_is_never_settled_as_the_whole():
    case = as_case(TWO_KINDS).with_settings(whole_market=False)
    result = settle(case)
    assert result.marks[:2] == (Mark.PARTIAL_MARKET, Mark.BEFORE_OFFSETS)
    row = result.by("constraint").iloc[0]
    assert row["payment_usd"] == 1500
    assert row[["deficit_usd", "rent_usd", "surplus_usd"]].isna().all()
    with pytest.raises(CrrLensError, match="every CRR in the market"):
        settle(case, "as_filed")


def test_a_market_that_looks_partial_draws_a_warning():
    market = TWO_KINDS | {"constraints": [binding("01-06 12", "L1", 10, 1500)]}
    assert any("only 10% of the rent" in note.text for note in settle(as_case(market)).notes)


def test_the_conservation_check_fails_on_a_lost_cent(monkeypatch):
    def leaky(market, flows, totals):
        funding = pay_in_full(market, flows, totals)
        return replace(funding, surplus_usd=funding.surplus_usd - 0.01)

    monkeypatch.setitem(RULES, "full_funding", Rule(leaky))
    with pytest.raises(ConservationError, match="L1"):
        settle(as_case(TWO_KINDS), "full_funding")


def test_a_policy_survives_being_written_as_text():
    policy = Policy("as_filed", "day", floor=0.0, cap=True, threshold=Threshold(0.02, (("dlap", 0.002),)))
    assert str(policy) == "as_filed+netting=day+floor=0.0+cap+threshold=0.02,dlap:0.002"
    assert Policy.parse(str(policy)) == policy


@pytest.mark.parametrize(
    "text", ["asfiled", "as_filed+netting=week", "as_filed+floor=50", "as_filed+floor", "as_filed+x"]
)
def test_a_bad_policy_is_refused(text):
    with pytest.raises(CrrLensError, match=r"Use|Write"):
        Policy.parse(text)


def test_the_ex_ante_derate_cuts_the_least_valuable_mw_in_the_hours_of_a_derate():
    market = {
        "crrs": [
            crr("DEAR", "H1", "AB", 60, price_usd_per_mw=900),
            crr("CHEAP", "H2", "AB", 40, price_usd_per_mw=100),
        ],
        "branches": [
            {"branch_id": "L1", "from_node": "A", "to_node": "B", "reactance_pu": 0.1, "limit_mw": 100}
        ],
        "outages": [
            {
                "constraint_id": "L1",
                "outage_start": stamp("01-06 13"),
                "outage_end": stamp("01-06 14"),
                "limit_mw": 70,
            }
        ],
        "constraints": [binding("01-06 12", "L1", 10, 100), binding("01-06 13", "L1", 20, 70)],
        "shift_factors": factors("L1", A=1),
    }
    # In the second hour only 70 MW fit: CHEAP keeps 10, and loses 30 MW x $20.
    result = settle(as_case(market), "ex_ante_derate")
    assert list(result.by("crr")["payment_usd"]) == pytest.approx([400 + 200, 600 + 1200], abs=0.01)
    assert result.by("total")["surplus_usd"].item() == pytest.approx(0, abs=0.01)
    assert list(explain(result, "CHEAP")["payment_usd"]) == pytest.approx([400, 800, -600], abs=0.01)
