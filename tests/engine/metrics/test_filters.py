"""A filter narrows what it is about, and a name that is wrong is refused."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from crrlens import metrics
from crrlens.errors import CrrLensError, Mark
from crrlens.marks import marks_in
from crrlens.metrics import Selection, summary
from crrlens.settlement import demand_account, explain, settle
from crrlens.studies import compare_rules
from crrlens.tables import Source
from tests.engine.settlement.markets import as_case, at, binding, crr, factors

DAY = {"start_date": "2025-01-06", "end_date": "2025-01-06"}
ALLOCATED = {"origin": "allocation", **DAY}
LINE = "30515_WARNERVL_230_30800_WILSON_230_BR_1_1"
MARKET = {
    "crrs": [
        crr("123", "LSE", "AB", 92, term="annual", **ALLOCATED),
        crr("124", "LSE", "AB", 8, term="monthly", **ALLOCATED),
        crr("125", "LSE", "AB", 10, term="monthly", side="sell", price_usd_per_mw=3, **DAY),
    ],
    "participants": [{"holder": name, "participant_type": "lse"} for name in ("LSE", "Idle")],
    "constraints": [binding("01-06 12", LINE, 10, 60), binding("01-06 13", "OMS_1234567_TL50001_NG", 1, 100)],
    "shift_factors": factors(LINE, A=1, B=0) + factors("OMS_1234567_TL50001_NG", A=1, B=0),
}


@pytest.fixture(scope="module")
def result():
    return settle(as_case(MARKET))


@pytest.mark.parametrize(
    "narrowed",
    [
        {},
        {"terms": "monthly"},
        {"origins": "auction"},
        {"trade_classes": "sell_allocated"},
        {"price_bands": "within_0.25"},
    ],
)
def test_the_share_sold_is_of_the_whole_allocation(result, narrowed):
    # 10 of 100 MW, and not of the 8 that were allocated monthly.
    assert summary(result, (), Selection(**narrowed))["sold_share"][0] == pytest.approx(0.1)


@pytest.mark.parametrize("by", ["term", "origin", "trade_class", "price_band"])
def test_shares_sold_by_kind_of_trade_add_up_to_the_share_sold(result, by):
    assert summary(result, by)["sold_share"].sum() == pytest.approx(0.1)


def test_a_constraints_share_of_the_deficit_is_of_all_constraints():
    # 100 MW against flows of 70 and 90 MW, at $10: deficits of $300 and $100.
    market = {
        "crrs": [crr("1", "H", "AB", 100, **DAY)],
        "constraints": [binding("01-06 12", "L", 10, 70), binding("01-06 13", "M", 10, 90)],
        "shift_factors": factors("L", A=1, B=0) + factors("M", A=1, B=0),
    }
    picked = metrics.constraint_summary(settle(as_case(market)), Selection(constraints="M"))
    assert picked["deficit_share"].tolist() == pytest.approx([0.25])


@pytest.mark.parametrize(
    ("wrong", "advice"),
    [
        ({"holders": "LES"}, "no holder 'LES'. The nearest known names are LSE"),
        ({"holders": ["LSE", "Ilde"]}, "no holder 'Ilde'"),
        ({"terms": "montly"}, "nearest known names are monthly"),
        ({"times_of_use": "peak"}, "no time of use 'peak'"),
        ({"paths": [("A", "Z")]}, "no node 'Z'"),
        ({"crr_ids": [126]}, "no CRR '126'"),
        ({"constraints": "WARNERVL"}, f"nearest known names are {LINE}"),
        ({"constraints": [(LINE, "Base")]}, "no contingency 'Base'"),
    ],
)
def test_a_mistyped_name_is_refused(result, wrong, advice):
    with pytest.raises(CrrLensError, match=advice):
        summary(result, (), Selection(**wrong))
    for table in (
        metrics.path_ranking,
        metrics.funding_spread,
        metrics.daily_adequacy,
        metrics.concentration,
    ):
        with pytest.raises(CrrLensError, match=advice):
            table(result, Selection(**wrong))


def test_a_real_holder_without_crrs_selects_nothing(result):
    assert summary(result, (), Selection(holders="idle")).empty


@pytest.mark.parametrize("ids", [123, [123], np.array([123]), pd.Series([123.0]), "123"])
def test_ids_may_be_numbers(result, ids):
    assert list(summary(result, "crr", Selection(crr_ids=ids))["crr_id"]) == ["123"]


def test_a_number_names_a_crr_to_explain(result):
    assert explain(result, 124).equals(explain(result, "124"))


def test_constraints_are_grouped_by_what_their_ids_say(result):
    # 90 MW are held, against $10 on the line and $1 on the outage's nomogram.
    for by, column, names in [
        ("voltage", "voltage_kv", ["230", "unknown"]),
        ("constraint_kind", "constraint_kind", ["line", "nomogram"]),
        ("outage", "outage_number", ["none", "1234567"]),
    ]:
        table = summary(result, by).set_index(column)
        assert table.loc[names, ["notional_usd", "rent_usd"]].to_numpy().tolist() == [[900, 600], [90, 100]]


def test_load_gets_one_figure_everywhere():
    # A third of the season's $7,800 is January's, and $100 of that the day's. By hours it would be 7,800 / 76.
    season = crr("Q", "T", "AB", 100, end_date="2025-03-31", price_usd_per_mw=78)
    case = as_case(
        {
            "crrs": [season],
            "constraints": [binding("01-06 12", "L", 10, 130)],
            "shift_factors": factors("L", A=1, B=0),
        }
    )
    result, credit = settle(case), 1300 - 1000 + 100
    flows = metrics.money_flows(result).set_index("to_account")["amount_usd"]
    assert flows["load"] == pytest.approx(credit)
    assert flows["other_months"] == pytest.approx(7800 / 76 - 100)
    assert demand_account(result)["demand_credit_usd"][0] == pytest.approx(credit)
    assert compare_rules(case, ["in_force", "full_funding"]).rules["demand_credit_usd"][0] == pytest.approx(
        credit
    )


def test_an_inventory_says_nothing_of_sales(result):
    inventory = (Source("inventory.csv", "crrs", "OASIS CRR_INVENTORY", 2, ""),)
    held = settle(replace(as_case(MARKET | {"crrs": MARKET["crrs"][:2]}), sources=inventory))
    of_sales = ["undervaluation_usd", "arbitrage_usd", "sold_mw", "sold_share", "net_auction_revenue_usd"]
    assert summary(held)[of_sales].isna().all(axis=None)
    assert summary(held)["notional_usd"][0] == 100 * 11
    assert demand_account(held)["demand_credit_usd"].isna().all()
    assert any("after sales" in note.text for note in metrics.metric_notes(held))
    assert summary(settle(replace(result.case, sources=inventory)))["sale_proceeds_usd"][0] == 30


def test_only_what_rests_on_estimated_factors_is_marked_as_estimated():
    hours = [f"01-06 {hour:02}" for hour in range(24)]
    prices = [row for hour in hours for row in at(hour, "mcc_usd_per_mwh", A=-5, B=0)]
    case = as_case(
        {
            "crrs": MARKET["crrs"],
            "prices": prices,
            "constraints": [binding(hour, "L", 10, None) for hour in hours],
        }
    )
    result = settle(metrics.with_estimated_shift_factors(case))
    assert summary(result)["notional_usd"][0] == pytest.approx(90 * 5 * 16)
    exact = (Mark.PARTIAL_MARKET, Mark.BEFORE_OFFSETS)
    assert marks_in(summary(result, "holder"), result.marks) == exact
    assert marks_in(result.by("holder"), result.marks) == exact
    assert metrics.marks_of(result, by_constraint=False) == exact
    assert Mark.ESTIMATED in marks_in(summary(result, "constraint"))
    assert Mark.ESTIMATED in marks_in(summary(result, (), Selection(constraints="L")))
