"""Markets that share no code with the estimator, through OASIS's layouts; and CAISO's own files."""

import pytest

from benchmarks.hard_markets import GridSize, Trouble, grid_market, shaken_sample
from crrlens import rebuild, settle
from crrlens.rebuilding import against_truth, constraint_trust, public_case

SMALL = GridSize(nodes=60, constraints=16, crrs=400, holders=20, days=10)


def test_drift_outages_and_a_missing_shadow_price_cost_under_three_percent():
    market = grid_market(300, Trouble(drift=0.3, outages=3, twins=0), SMALL)
    public = public_case(market.public)
    assert not public.has("shift_factors") and public.table("constraints")["flow_mw"].isna().all()
    case = rebuild(public)
    for rule in ("portfolio_netting", "as_filed"):
        table = against_truth(settle(case, rule), settle(market.truth, rule))
        total = table["true_deficit_usd"].sum()
        assert table["deficit_error_usd"].abs().sum() < 0.03 * total
        assert table["in_range"].mean() >= 0.8
        assert (table["deficit_high_usd"] - table["deficit_low_usd"]).sum() < 0.2 * total


@pytest.mark.slow
def test_a_missing_shadow_price_is_taken_from_the_rent_where_factors_drift():
    """Taken from its notional value, this one spoils the month's largest constraint, which binds with it."""
    market = shaken_sample(402, Trouble(drift=0.3, noise=0.1), "2019-07")
    table = against_truth(settle(rebuild(market.public)), settle(market.truth))
    assert table["deficit_error_usd"].abs().sum() < 0.03 * table["true_deficit_usd"].sum()


@pytest.mark.slow
def test_real_april_puts_north_and_south_on_their_sides_of_path_15(public_data):
    """Gates-Midway binds from south to north: power put in at SP15 loads it, and at NP15 relieves it."""
    case = rebuild(public_data / "prc_nomogram_2025-04.csv", public_data / "caiso_lmp_da_hr_zones_2025.csv")
    factors = case.table("shift_factors", "2025-04")
    own = factors[factors["constraint_id"] == "30055_GATES1  _500_30060_MIDWAY  _500_BR_1 _1"]
    mean = own.groupby("node")["shift_factor"].mean()
    assert 0.3 < mean["TH_SP15_GEN-APND"] - mean["TH_NP15_GEN-APND"] < 1
    fit = constraint_trust(case)
    assert fit["published_deficit_usd"].isna().all() and (fit["group"] != "").any()
    assert any("Add CRR_AGG_REV_ADJ" in note.text for note in case.notes)
