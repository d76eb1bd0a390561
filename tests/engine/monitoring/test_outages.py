"""Outage reporting, the deficits that coincide with outages, and the cost of lateness."""

import pandas as pd
import pytest

from crrlens import CrrLensError
from crrlens.metrics import Selection, summary
from crrlens.monitoring import (
    OutageRule,
    assuming_subject,
    lateness_cost,
    outage_deficits,
    outage_list,
    outage_notes,
    outage_reporting,
)
from crrlens.readers.settings_file import settings_from_toml, settings_to_toml
from crrlens.tables import Case, Settings
from tests.engine.auction.markets import bid, lines
from tests.engine.monitoring.markets import add, at, carry, outage, quiet_tables, settled

USD = "coincident_deficit_usd"


def case_of(*outages, **rule):
    return Case.from_frames({"outages": pd.DataFrame(outages)}, Settings(outage_rule=OutageRule(**rule)))


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        # 30 days before March 1 is January 30. Before April 1 it is March 2, on the other side of a clock change.
        ({"submitted_at": at("2025-01-30")}, "timely"),
        ({"submitted_at": at("2025-01-30 00:01")}, "late"),
        ({"start": "2025-04-30", "end": "2025-05-09", "submitted_at": at("2025-03-02")}, "timely"),
        ({"start": "2025-04-30", "end": "2025-05-09", "submitted_at": at("2025-03-02 00:30")}, "late"),
        # It is April in UTC by then, but the month is the market's.
        ({"start": "2025-03-31 20:00", "end": "2025-04-09", "submitted_at": at("2025-02-15")}, "late"),
        ({"end": "2025-03-06"}, "late"),
        ({"end": "2025-03-05 23:59"}, "too_short"),
        ({"voltage_kv": 200}, "low_voltage"),
        ({"planned": False, "voltage_kv": None}, "forced"),
        ({"submitted_at": None}, "no_submission_time"),
        ({"planned": None}, "unclassified"),
        ({"voltage_kv": None}, "unclassified"),
    ],
)
def test_an_outage_is_judged_by_the_tariffs_rule(changes, status):
    assert outage_list(case_of(outage(**changes)))["outage_status"].item() == status


@pytest.mark.parametrize(
    ("rule", "status"),
    [({"above_kv": 230}, "low_voltage"), ({"least_hours": 73}, "too_short"), ({"notice_days": 3}, "timely")],
)
def test_the_thresholds_are_settings(rule, status):
    assert outage_list(case_of(outage(), **rule))["outage_status"].item() == status


def test_the_rule_is_kept_in_case_toml_only_where_it_is_not_the_tariffs():
    assert "outage_rule" not in settings_to_toml(Settings())
    settings = settings_from_toml("[outage_rule]\nnotice_days = 45")
    assert settings.outage_rule == OutageRule(200, 24, 45, 10)
    assert settings_from_toml(settings_to_toml(settings)) == settings
    for text in ("[outage_rule]\nnotice_days = -1", '[outage_rule]\nabove_kv = "200"', "outage_rule = 3"):
        with pytest.raises(CrrLensError, match="outage_rule"):
            settings_from_toml(text)


def test_rows_of_one_id_are_one_outage_whose_hours_add_up_once():
    days = [
        outage("L1", f"2025-03-0{day} 08:00", f"2025-03-0{day} 16:00", outage_id="7") for day in (3, 4, 5)
    ]
    other_line = outage(
        "L2", "2025-03-03 12:00", "2025-03-03 18:00", outage_id="7", submitted_at=at("2025-01-02")
    )
    rows = outage_list(case_of(*days, other_line))
    assert rows[["outage_hours", "outage_status"]].values.tolist() == [[3 * 8 + 2, "timely"]]


def test_outages_that_cannot_be_judged_are_counted_apart():
    case = case_of(
        outage("L1", owner="North"),
        outage("L2", owner="North", submitted_at=at("2025-01-01")),
        outage("L3", owner="North", submitted_at=None),
        outage("L4", owner="North", planned=False),
        outage("L5", owner="South", submitted_at=None),
        outage("L6", owner="West", planned=False),
        outage("L7", voltage_kv=None),
    )
    rows = outage_reporting(case).set_index("owner").astype(object)
    assert rows.where(rows.notna(), None).T.to_dict("list") == {
        # outages, subject, late, timely, no submission time, unclassified, share late, incomplete
        "(not given)": [1, None, None, None, 0, 1, None, True],
        "North": [4, 3, 1, 1, 1, 0, 0.5, True],
        "South": [1, 1, None, None, 1, 0, None, True],
        "West": [1, 0, 0, 0, 0, 0, None, False],
    }
    assert "`submitted_at` is blank for 2 outages" in outage_notes(case)[1].text
    assumed = assuming_subject(case)
    assert outage_reporting(assumed, "total")["late"].item() == 2 and "upper bound" in assumed.notes[0].text


def test_a_deficit_is_shared_by_overlapping_outages_and_adds_up():
    """The first line lacks 2 MW x $500 on the 7th and on the 8th; the second has 1 MW to spare."""
    carry(tables := quiet_tables(), 8)
    carry(tables, 11, line="L2")
    forced = outage(start="2025-03-07 12:30", end="2025-03-09", planned=False)
    add(
        tables, "outages", outage(), forced, outage("Elsewhere"), outage(start="2025-06-01", end="2025-06-09")
    )
    found = outage_deficits(settled(tables))
    assert found.statuses.set_index("outage_status")[USD].to_dict() == {
        "late": 500,
        "forced": 1500,
        "no_outage": -1000,
    }
    # No constraint names the first of these, and the others fall on days without data.
    blank = found.outages.loc[found.outages[USD].isna(), ["constraint_id", "month"]]
    assert blank.values.tolist() == [["Elsewhere", "2025-03"], ["L2", "2025-03"], ["L1", "2025-06"]]


def test_a_line_that_is_out_has_the_constraints_that_take_its_flow():
    """The first line runs beside it. The second is a spur, which takes none."""
    carry(tables := quiet_tables(), 8)
    carry(tables, 5, line="L2")
    tables["branches"] = lines(("A", "C", 10), ("A", "C", 10), ("B", "C", 10)).assign(
        branch_id=["L1", "Twin", "L2"]
    )
    tables["outages"] = pd.DataFrame([outage("Twin", limit_mw=None)])
    assert outage_deficits(settled(tables)).outages[USD].item() == pytest.approx(2 * 500)


def auction_market(*outages):
    """One line of 100 MW and a bid for all of it at $10/MW. In one hour it carries 40 MW at $50/MWh."""
    hour = {"interval_start": at("2025-01-07 12:00"), "constraint_id": "AB"}
    tables = {
        "branches": lines(("A", "B", 100)),
        "bids": bid("Buyer", "AB", (0, 10), (500, 10)),
        "constraints": [hour | {"shadow_price_usd_per_mwh": 50, "flow_mw": 40}],
        "shift_factors": [{"constraint_id": "AB", "node": "A", "shift_factor": 1}],
        "outages": list(outages),
    }
    return Case.from_frames({name: pd.DataFrame(rows) for name, rows in tables.items()})


@pytest.mark.parametrize(
    ("end", "limit_mw", "modelled_mw"),
    [
        ("2025-01-15", 40, 40),
        ("2025-01-14", 40, 100 - 60 * 9 / 31),
        ("2025-01-08", None, 100 - 100 * 3 / 31),
        ("2025-01-15", None, 0),
    ],
)
@pytest.mark.slow
def test_ten_days_are_modelled_in_full_and_fewer_pro_rata(end, limit_mw, modelled_mw):
    """The monthly auction releases 82.5% of the limit."""
    case = auction_market(outage("AB", "2025-01-05", end, limit_mw=limit_mw))
    row = lateness_cost(case).months.iloc[0]
    fewer_mw = 0.825 * (100 - modelled_mw)
    assert row["revenue_adequacy_usd"] == pytest.approx(50 * (40 - 82.5))
    assert row["lateness_cost_usd"] == pytest.approx(50 * fewer_mw)
    assert row["avoidable_deficit_usd"] == pytest.approx(50 * min(fewer_mw, 82.5 - 40))


def test_only_late_outages_on_the_network_are_cleared_again():
    january = {"start": "2025-01-05", "end": "2025-01-20"}
    case = auction_market(outage("AB", **january, planned=False), outage("Elsewhere", **january))
    with pytest.raises(CrrLensError, match=r"nothing to clear again.*no such element"):
        lateness_cost(case)


def test_the_samples_reports_agree_with_its_auctions(sample_case):
    outages = outage_list(sample_case)
    assert outages[["owner", "voltage_kv", "submitted_at", "planned"]].notna().all(axis=None)
    assert list(outages["outage_status"] == "timely") == list(outages["in_auction"])
    assert (outages["submitted_at"] <= outages["outage_start"]).all()
    assert not set(outages["owner"]) & set(sample_case.table("participants")["holder"])


def test_on_the_sample_both_figures_start_from_its_own_revenue_adequacy(sample_settlement):
    march = Selection("2019-03", "2019-03")
    adequacy = summary(sample_settlement, (), march)["revenue_adequacy_usd"].item()
    assert outage_deficits(sample_settlement, march).statuses[USD].sum() == pytest.approx(-adequacy)
    cleared = lateness_cost(sample_settlement.case, march).total
    assert cleared["revenue_adequacy_usd"] == pytest.approx(adequacy, rel=1e-3)


def test_an_outage_reported_in_time_but_not_flagged_as_modelled_is_told():
    timely = outage("AB", "2025-01-20", "2025-01-25", submitted_at=at("2024-11-01"))
    found = lateness_cost(auction_market(outage("AB", "2025-01-05", "2025-01-15"), timely))
    assert "Neither clearing models 1 outage reported in time" in found.notes[-1].text
