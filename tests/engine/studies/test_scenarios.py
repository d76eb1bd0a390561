"""Studies on one line and one hour, so that every figure can be worked out by hand.

The line has 100 MW, but only 50 flow in the hour, at $10: the rent is $500. The LSE holds 40 MW and offers 10
of them at $2; a fund bids $4 for all it can get. Prices are a term's, and a day covers 16 of January's 416
on-peak hours, so they are entered 26 times as large.
"""

import pickle

import pandas as pd
import pytest

from crrlens.errors import CrrLensError
from crrlens.studies import Scenario, compare_designs, compare_scenarios, split_reform, study_release
from tests.engine.auction.markets import WINTER, bid, case_of, lines, row

HOUR = "2025-01-02 20:00Z"
MARKET = {
    "branches": lines(("A", "B", 100)),
    "constraints": [
        {"interval_start": HOUR, "constraint_id": "AB", "shadow_price_usd_per_mwh": 10, "flow_mw": 50}
    ],
    "shift_factors": [{"constraint_id": "AB", "node": "A", "shift_factor": 1}],
    "participants": {"holder": ["lse", "fund"], "participant_type": ["lse", "financial"]},
    "nodes": {"node": ["A", "B"], "node_type": ["generator", "dlap"]},
    "measured_demand": {"date": "2025-01-02", "holder": ["lse", "town"], "demand_mwh": [3, 1]},
}


@pytest.fixture(scope="module")
def case():
    bids = [bid("fund", "AB", (500, 4 * 26)), bid("lse", "AB", (10, 2 * 26), side="sell")]
    return case_of(bids, nominations=[row("lse", "AB", 40, tier=1, **WINTER)], **MARKET)


@pytest.fixture(scope="module")
def designs(case):
    return compare_designs(case, funding="full_funding")


def column(table, name, scenario, key="participant_type"):
    return table[table["scenario"] == scenario].set_index(key)[name].dropna().to_dict()


def test_the_willing_seller_comparison(designs):
    # Today the fund gets 42.5 + 10 MW and gains $6 on each. With willing sellers only, it gets the 10.
    today, willing = designs.scenarios.itertuples()
    assert (today.ratepayer_loss_usd, today.original_shortfall_usd) == pytest.approx((315, 255))
    assert (willing.ratepayer_loss_usd, willing.original_shortfall_usd) == pytest.approx((60, 0))
    assert willing.cleared_share == pytest.approx(20 / 62.5)
    for each in (today, willing):
        assert (each.negative_price_revenue_usd, each.negative_price_payment_usd) == pytest.approx(
            (-40, -100)
        )
    assert (today.demand_usd, willing.demand_usd) == pytest.approx((500 - 825 + 170, 500 - 400))
    types = designs.participant_types
    assert column(types, "profit_usd", "Willing seller") == pytest.approx({"financial": 60, "lse": -60})
    expected = {"financial": -255, "lse": 0, "measured_demand": 255}
    assert column(types, "change_usd", "Willing seller") == pytest.approx(expected)
    expected = {"fund": -255, "lse": 255 * 0.75, "town": 255 * 0.25}
    assert column(designs.holders, "net_change_usd", "Willing seller", "holder") == pytest.approx(expected)
    assert "held fixed" in designs.notes[0].text


def test_shaded_bids_fall_with_the_share_that_is_funded(case):
    result = compare_scenarios(case, ["rule=as_filed", "rule=as_filed shade_bids"])
    # 82.5 MW share $500, so the fund bids 50 / 82.5 of its $4 for the same 52.5 MW.
    assert result.scenarios["auction_revenue_usd"].tolist() == pytest.approx([210, 210 * 50 / 82.5])
    assert "shading" in result.notes[0].text


def test_jobs_survive_being_sent_elsewhere_and_report_progress(case, designs):
    class Elsewhere:
        def map(self, work, jobs):
            return (pickle.loads(pickle.dumps(work))(pickle.loads(pickle.dumps(job))) for job in jobs)

    steps = []
    result = compare_designs(
        case, funding="full_funding", executor=Elsewhere(), progress=lambda *s: steps.append(s)
    )
    pd.testing.assert_frame_equal(result.holders, designs.holders)
    assert [done / total for done, total, _ in steps] == [0.5, 1]


@pytest.mark.slow
def test_the_shapley_split_halves_what_two_changes_do_together():
    # One annual bid of nearly nothing takes 75 or 65 MW, which are paid $750 or $650, or else the $500 of rent.
    case = case_of([bid("fund", "AB", (500, 0), **WINTER)], **MARKET)
    split = split_reform(case)
    assert split.combinations.scenarios["auction_shortfall_usd"].tolist() == pytest.approx(
        [750, 500, 750, 500, 650, 500, 650, 500]
    )
    assert dict(split.changes[["change", "auction_shortfall_usd"]].to_numpy()) == pytest.approx(
        {"annual_release": (-100 + 0) / 2, "delivery_paths": 0, "partial_funding": (-250 - 150) / 2}
    )
    of_demand = split.participant_types.query("participant_type == 'measured_demand'")
    assert of_demand["change_usd"].tolist() == pytest.approx([50, 0, 200])


def test_infeasibility_grows_with_the_annual_release():
    # February's model has the line at 80 MW, of which 82.5% is 66.
    times = {"outage_start": "2025-02-10 08:00Z", "outage_end": "2025-02-12 08:00Z"}
    outages = [{"constraint_id": "AB", "limit_mw": 80, "in_auction": True, **times}]
    case = case_of([bid("fund", "AB", (500, 3), **WINTER)], branches=MARKET["branches"], outages=outages)
    study = study_release(case, [0.65, 0.75, 0.85])
    assert study.shares["infeasibility_mw"].tolist() == pytest.approx([0, 9, 2.5 + 19 + 2.5])
    assert study.shares["auctioned_mwh"].tolist() == pytest.approx(
        [mw * (416 + 384 + 416) for mw in (65, 75, 85)]
    )
    assert study.limits["month"].tolist() == ["2025-02", "2025-01", "2025-02", "2025-03"]
    assert "held fixed" in study.notes[0].text


@pytest.mark.parametrize("text", ["design=dutch", "fee=much", "annual=65", "rule=none", "quickly"])
def test_a_scenario_that_cannot_be_read_is_refused(text):
    with pytest.raises(CrrLensError):
        Scenario.parse(text)


@pytest.mark.slow
def test_clearing_the_sample_again_gives_its_own_results(sample_case, sample_settlement):
    month = sample_case.months[-2]
    result = compare_designs(sample_case, months=[month])
    today, willing = result.scenarios.itertuples()
    lots = sample_settlement.lots
    assert today.payment_usd == pytest.approx(lots["payment_usd"][lots["month"] == month].sum(), rel=1e-3)
    assert willing.original_shortfall_usd == pytest.approx(0, abs=0.01)
    assert result.participant_types["change_usd"].sum() == pytest.approx(0, abs=0.01)
    assert result.marks == sample_case.marks
