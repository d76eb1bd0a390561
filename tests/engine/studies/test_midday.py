"""The midday study. One test reads caiso_lmp_da_hr_zones_2025.csv of ../shared/public-data."""

import pandas as pd
import pytest

from crrlens import CrrLensError, load, settle
from crrlens.metrics import Selection, summary
from crrlens.studies import midday_deficits, split_on_peak
from crrlens.tables import Calendar, Case
from tests.engine.monitoring.markets import add, at, carry, quiet_tables, settled

PARTS = ["morning_usd", "midday_usd", "evening_usd", "on_peak_usd", "cancelled_usd"]


def solar_case(*crrs, last="2025-01-31"):
    """From A to B pays -$3/MWh in hours 10 to 16 and $1 in all others. January has 26 on-peak days."""
    hours = Calendar().hours(pd.Timestamp("2025-01-01"), pd.Timestamp(last))
    spread = hours["hour_ending"].between(10, 16).map({True: -3.0, False: 1.0})
    prices = pd.concat(
        [hours.assign(node="A", mcc_usd_per_mwh=0.0), hours.assign(node="B", mcc_usd_per_mwh=spread)]
    )
    usual = {
        "source": "A",
        "sink": "B",
        "mw": 2,
        "time_of_use": "ON",
        "start_date": "2025-01-01",
        "end_date": "2025-01-31",
    }
    return Case.from_frames({"prices": prices, "crrs": pd.DataFrame([usual | crr for crr in crrs])})


def test_each_holder_has_three_parts_and_the_smaller_side_cancels():
    case = solar_case(
        {"holder": "Month"},
        {"holder": "Option", "hedge_type": "option"},
        {"holder": "Day", "start_date": "2025-01-06", "end_date": "2025-01-06"},
        {"holder": "Night", "time_of_use": "OFF"},
    )
    rows = split_on_peak(case).by("holder").set_index("holder")
    day = [2 * 3, 2 * 7 * -3, 2 * 6, 2 * (9 - 21), 2 * 9]
    assert rows[PARTS].T.to_dict("list") == {
        "Day": day,
        "Month": [26 * usd for usd in day],
        "Option": [26 * 6, 0, 26 * 12, 26 * 18, 0],
    }
    assert rows.at["Month", "cancelled_share"] == pytest.approx(9 / 21)


def test_the_user_picks_the_hours_and_prices_alone_will_do():
    row = split_on_peak(solar_case(), (7, 12), paths=[("a", "b")]).by().iloc[0]
    assert [row[f"{name}_per_mw"] for name in PARTS[:3]] == [0, 26 * (3 - 9), 26 * (-12 + 6)]


def test_missing_hours_are_marked_and_a_path_without_prices_is_blank():
    case = solar_case({"holder": "Priced"}, {"holder": "Unpriced", "sink": "Z"}, last="2025-01-30")
    rows = split_on_peak(case).by("holder").set_index("holder")
    assert list(rows["hours_missing"]) == [16, 416] and rows["incomplete"].all()
    assert rows.loc["Unpriced", PARTS].isna().all()


@pytest.mark.parametrize("hours", [(16, 10), (5, 12), (7, 22), (10,)])
def test_hours_that_do_not_split_the_block_are_refused(hours):
    with pytest.raises(CrrLensError, match="from 7 to 22"):
        split_on_peak(solar_case(), hours)


def test_results_that_reach_may_2026_say_what_is_not_modelled():
    prices = solar_case().table("prices")
    for days, expected in ((430, False), (460, True)):
        later = Case.from_frames(
            {"prices": prices.assign(interval_start=prices["interval_start"] + pd.Timedelta(days=days))}
        )
        assert any("EDAM" in note.text for note in split_on_peak(later).notes) == expected


def test_a_part_funded_apart_loses_the_other_parts_surplus():
    """The first line lacks 2 MW x $500 in two midday hours, and has 3 MW to spare in one evening hour."""
    carry(tables := quiet_tables(), 8)
    evening = {"interval_start": at("2025-03-07 19:00"), "constraint_id": "L1", "flow_mw": 13}
    add(tables, "constraints", evening | {"shadow_price_usd_per_mwh": 500})
    assert midday_deficits(settled(tables)).filter(like="_usd").iloc[0].to_dict() == pytest.approx(
        {
            "deficit_usd": 2000 - 1500,
            "midday_deficit_usd": 2000,
            "rest_deficit_usd": 0,
            "midday_adequacy_usd": -2000,
            "rest_adequacy_usd": 1500,
        }
    )


def test_the_samples_parts_add_up_to_its_settlement(sample_case):
    march = Selection("2019-03", "2019-03", times_of_use="ON")
    result = settle(sample_case.for_months(["2019-03"]))
    expected = summary(result, "holder", march).set_index("holder")["notional_usd"]
    parts = (
        split_on_peak(sample_case, selection=march).by("holder").set_index("holder")[PARTS[:3]].sum(axis=1)
    )
    assert parts.to_dict() == pytest.approx(expected[parts.index].to_dict(), abs=0.01)
    assert parts.sum() == pytest.approx(expected.sum())


def test_the_parts_of_real_hub_prices_add_up_to_the_reference_payouts(public_data):
    rows = split_on_peak(load(public_data / "caiso_lmp_da_hr_zones_2025.csv")).by("month")
    rows = rows.query("source == 'TH_SP15_GEN-APND' and sink == 'TH_NP15_GEN-APND'").set_index("month")
    parts = rows[[f"{name}_per_mw" for name in PARTS[:3]]].sum(axis=1)
    assert list(parts[["2025-01", "2025-02"]]) == pytest.approx([3259.46, 6358.10], abs=0.005)
    assert list(rows.index[rows["incomplete"]]) == ["2025-06"]
