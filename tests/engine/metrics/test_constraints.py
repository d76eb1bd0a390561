"""Revenue adequacy, auction revenue by constraint, deficit drivers and the flow of money."""

import numpy as np
import pytest

from crrlens import metrics
from crrlens.errors import MissingTableError
from crrlens.metrics import Selection, summary
from crrlens.settlement import demand_account, settle
from crrlens.tables import Threshold
from tests.engine.metrics.markets import auctioned_market, settled
from tests.engine.settlement.markets import as_case, at, binding, crr, factors

DAY = {"start_date": "2025-01-06", "end_date": "2025-01-06"}


def auction(constraint_id, price, limit=None, flow=None, term="monthly", **more):
    key = {"term": term, "time_of_use": "ON", **DAY, "constraint_id": constraint_id}
    return key | {"shadow_price_usd_per_mw": price, "limit_mw": limit, "flow_mw": flow, **more}


def auction_factors(constraint_id, term="monthly", **by_node):
    return [row | {"term": term, **DAY} for row in factors(constraint_id, **by_node)]


def by_name(table, name, column):
    return dict(zip(table[name], table[column], strict=True))


def test_august_2016():
    """Attachment C, Table 4. One hour at $1/MWh, so that each MW stands for a dollar."""
    august = {"start_date": "2016-08-01", "end_date": "2016-08-01"}
    hour = {"interval_start": "2016-08-01T19:00Z", "constraint_id": "ALL"}
    result = settled(
        crrs=[
            crr("allocated", "L", "AB", 7_833_133, origin="allocation", **august),
            crr(
                "annual",
                "T",
                "AB",
                2_755_756,
                term="annual",
                price_usd_per_mw=4_758_563 / 2_755_756,
                **august,
            ),
            crr("monthly", "T", "AB", 3_227_669, price_usd_per_mw=4_189_193 / 3_227_669, **august),
        ],
        constraints=[
            hour | {"shadow_price_usd_per_mwh": 1, "flow_mw": 10_432_605, "existing_rights_mw": 562_954}
        ],
        shift_factors=factors("ALL", A=1.0),
        clawbacks=[hour | {"crr_id": "allocated", "clawback_usd": 130_037}],
    )
    total = summary(result).iloc[0]
    assert total["revenue_adequacy_usd"] == pytest.approx(-3_816_871, abs=2)
    assert total["revenue_adequacy_with_auction_usd"] == pytest.approx(5_130_885, abs=2)
    assert total["revenue_adequacy_ratio"] == pytest.approx((10_432_605 - 562_954 + 130_037) / 13_816_558)
    flows = metrics.money_flows(result).set_index(["from_account", "to_account"])["amount_usd"].sort_index()
    assert flows["balancing_account", "fund"].item() == pytest.approx(3_816_871, abs=2)
    assert flows["balancing_account", "load"].item() == pytest.approx(5_130_885, abs=2)


def chain(limit=250, auctions=None):
    """Flow 230, limit 250, auction limit 300, auction flow 310, CRR flow 340 untruncated and 400 settled."""
    case = as_case(
        {
            "crrs": [crr("1", "H", "AB", 1000, **DAY), crr("2", "H", "BC", 4000, **DAY)],
            "constraints": [binding("01-06 12", "L", 10, 230, limit_mw=limit)],
            "shift_factors": factors("L", A=0.4, C=0.015),
            "auction_constraints": [auction("L", 5, 300, 310)] if auctions is None else auctions,
        }
    )
    return settle(case.with_settings(threshold=Threshold(0.02)))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {"loop_flow": 200, "derate": 500, "infeasible_awards": 100, "topology": 300}),
        (
            {"auctions": [auction("L", 0, 300, 280)]},
            {"loop_flow": 200, "derate": 500, "unsold_capacity": -200, "topology": 600},
        ),
        ({"limit": None}, {"loop_flow+derate": 700, "infeasible_awards": 100, "topology": 300}),
        ({"auctions": [auction("L", 5, 300)]}, {"loop_flow": 200, "derate": 500, "awards+topology": 400}),
        ({"auctions": []}, {"loop_flow": 200, "derate+awards+topology": 900}),
        ({"auctions": [], "limit": None}, {"loop_flow+derate+awards+topology": 1100}),
        (
            {"auctions": [auction("L", 0, None, 310, enforced=False)]},
            {"loop_flow": 200, "not_enforced": 600, "topology": 300},
        ),
        ({"auctions": [auction("other", 0, 50, 10)]}, {"loop_flow": 200, "not_enforced": 900}),
        # A list of binding constraints alone does not show what was enforced.
        ({"auctions": [auction("other", 7, 50, 50)]}, {"loop_flow": 200, "derate+awards+topology": 900}),
        # The annual auction's flow leaves out these monthly CRRs.
        (
            {"auctions": [auction("L", 5, 200, 0, "annual")]},
            {"loop_flow": 200, "derate+awards+topology": 900},
        ),
    ],
)
@pytest.mark.slow
def test_drivers_add_up_to_the_deficit(changes, expected):
    result = chain(**changes)
    steps = metrics.deficit_drivers(result)
    assert by_name(steps, "driver", "amount_usd") == pytest.approx(expected | {"threshold": 600})
    assert steps["merged"].tolist() == ["+" in name for name in steps["driver"]]
    assert result.by("total")["deficit_usd"].item() == pytest.approx(10 * (400 - 230))


def test_a_negative_shadow_price_turns_the_auction_flow_too():
    result = settled(
        crrs=[crr("1", "H", "AB", 100, **DAY)],
        constraints=[binding("01-06 12", "L", -10, -30, limit_mw=-35)],
        shift_factors=factors("L", A=-0.5),
        auction_constraints=[auction("L", -5, -40, -42)],
    )
    expected = {"loop_flow": 50, "derate": 50, "infeasible_awards": 20, "topology": 80}
    assert by_name(metrics.deficit_drivers(result), "driver", "amount_usd") == pytest.approx(expected)


@pytest.fixture(
    scope="module",
    params=enumerate(["as_filed", "portfolio_netting+pool_contingencies", "pro_rata", "in_force"]),
)
def result(request):
    return settle(auctioned_market(request.param[0]), request.param[1])


@pytest.mark.parametrize("by", [["month"], ["constraint", "month"], ["time_of_use", "year"]])
@pytest.mark.slow
def test_drivers_agree_with_the_summary_at_every_level(result, by):
    money = summary(result, by)
    keys = [column for name in by for column in metrics.DIMENSIONS[name]]
    money, steps = money.set_index(keys), metrics.deficit_drivers(result, by)
    for kinds, expected in (
        (["driver"], money["notional_usd"] - money["rent_usd"]),
        (["driver", "bridge"], money["deficit_usd"]),
    ):
        found = steps[steps["kind"].isin(kinds)].groupby(keys)["amount_usd"].sum(skipna=False)
        np.testing.assert_allclose(found.reindex(money.index, fill_value=0), expected, atol=1e-4)


def test_days_and_statuses_add_up(result):
    total = summary(result).iloc[0]
    days = metrics.daily_adequacy(result)
    assert days["cumulative_adequacy_usd"].iloc[-1] == pytest.approx(total["revenue_adequacy_usd"])
    for table in (metrics.auction_status(result, "holder"), metrics.auction_limits(result)):
        assert table["auction_shortfall_usd"].sum(skipna=False) == pytest.approx(
            total["auction_shortfall_usd"]
        )
    ranked = metrics.constraint_summary(result)
    assert ranked["deficit_usd"].is_monotonic_decreasing
    assert ranked["rent_usd"].sum() == pytest.approx(total["rent_usd"])


def test_money_flows_balance(result):
    flows = metrics.money_flows(result)
    into, out = (flows.groupby(end)["amount_usd"].sum() for end in ("to_account", "from_account"))
    net = into.sub(out, fill_value=0)
    assert (flows["amount_usd"] > 0).all()
    assert net[["fund", "auctions", "balancing_account"]].abs().max() < 1e-6
    assert net["load"] == pytest.approx(demand_account(result)["demand_credit_usd"].sum())


def test_nothing_selected_gives_no_rows(result):
    nothing = Selection(first_month="2030-01")
    for table in (
        metrics.constraint_summary(result, nothing),
        metrics.constraint_hours(result, nothing),
        metrics.daily_adequacy(result, nothing),
        metrics.deficit_drivers(result, (), nothing),
        metrics.money_flows(result, nothing),
        metrics.auction_status(result, "constraint", nothing),
        metrics.auction_limits(result, nothing),
    ):
        assert table.empty


def three_lines(**changes):
    """10 MW bought at $13 in the annual auction, of which 4 MW are sold at $20 in the monthly."""
    tables = {
        "crrs": [
            crr("buy", "T", "AB", 10, term="annual", price_usd_per_mw=13, **DAY),
            crr("sell", "T", "AB", 4, side="sell", price_usd_per_mw=20, **DAY),
        ],
        "constraints": [
            binding("01-06 12", name, price, 100, limit_mw=100)
            for name, price in (("X", 30), ("Y", 20), ("Z", 50))
        ],
        "shift_factors": factors("X", A=0.5) + factors("Y", A=0.25) + factors("Z", A=0.1),
        "auction_constraints": [
            auction("X", 24, 80, 80, "annual"),
            auction("Y", 0, 70, 10, "annual"),
            auction("X", 20, 110, 110),
            auction("Y", 40, 90, 90),
        ],
        "auction_shift_factors": auction_factors("X", "annual", A=0.5)
        + auction_factors("X", A=0.5)
        + auction_factors("Y", A=0.25),
    }
    return settled(**tables | changes)


def test_auction_revenue_by_constraint():
    table = summary(three_lines(), "constraint")
    # X: 10 x 0.5 x 24 - 4 x 0.5 x 20. Y: -4 x 0.25 x 40. The annual price is $1 above what X explains.
    revenue = {"X": 80, "Y": -40, "Z": 0, "(unattributed)": 10}
    assert by_name(table, "constraint_id", "auction_revenue_usd") == pytest.approx(revenue)
    payment = {"X": 6 * 15, "Y": 6 * 5, "Z": 6 * 5, "(unattributed)": 0}
    assert by_name(table, "constraint_id", "auction_payment_usd") == pytest.approx(payment)
    arbitrage = {"X": 4 * (10 - 12), "Y": 4 * 10, "Z": 0, "(unattributed)": -4}
    assert by_name(table, "constraint_id", "arbitrage_usd") == pytest.approx(arbitrage)


def test_statuses_and_limits():
    result = three_lines()
    paid = by_name(metrics.auction_status(result, ()), "auction_status", "auction_payment_usd")
    assert paid == pytest.approx({"binding": 90, "not_binding": 30, "not_enforced": 30, "unattributed": 0})
    limits = metrics.auction_limits(result).set_index("constraint_id")
    columns = ["limit_mw", "annual_limit_mw", "monthly_limit_mw", "annual_status", "monthly_status"]
    assert limits.loc["Y", columns].tolist() == [100, 70, 90, "not_binding", "binding"]
    assert limits.loc["Z", columns[3:]].tolist() == ["not_enforced", "not_listed"]
    assert np.isnan(limits.loc["Z", "annual_limit_mw"])


@pytest.mark.parametrize("lacking", ["auction_constraints", "auction_shift_factors"])
def test_without_auction_constraints_there_are_payments_only(lacking):
    result = three_lines(**{lacking: []})
    table = summary(result, "constraint")
    assert table["auction_payment_usd"].tolist() == pytest.approx([90, 30, 30])
    assert table[["auction_revenue_usd", "auction_shortfall_usd", "arbitrage_usd"]].isna().all(axis=None)
    assert metrics.auction_limits(result)["auction_payment_usd"].sum() == pytest.approx(150)
    assert "only payments" in metrics.metric_notes(result, by_constraint=True)[-1].text


def test_prices_alone_have_no_rent():
    result = settled(crrs=[crr("1", "H", "AB", 2, **DAY)], prices=at("01-06 12", "mcc_usd_per_mwh", A=0, B=5))
    day = metrics.daily_adequacy(result).iloc[0]
    assert day["notional_usd"] == 10
    assert day[["rent_usd", "revenue_adequacy_usd", "revenue_adequacy_ratio"]].isna().all()
    assert metrics.constraint_summary(result)[["deficit_share", "months_reversed"]].isna().all(axis=None)
    for needs_rent in (metrics.deficit_drivers, metrics.money_flows):
        with pytest.raises(MissingTableError, match="`constraints` and `shift_factors`"):
            needs_rent(result)
