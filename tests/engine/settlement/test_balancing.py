import pytest

from crrlens.errors import CrrLensError, MissingTableError
from crrlens.settlement import balancing_account, demand_account, demand_credits, settle
from tests.engine.settlement.markets import as_case, binding, crr, factors


def demand(date, **by_holder):
    return [
        {"date": f"2025-{date}", "holder": holder, "demand_mwh": mwh} for holder, mwh in by_holder.items()
    ]


MARKET = {
    "crrs": [crr("Q", "T", "AB", 100, end_date="2025-03-31", price_usd_per_mw=78)],
    "constraints": [
        binding("01-06 12", "L1", 10, 130, existing_rights_mw=20),
        binding("01-07 12", "UNHEDGED", 5, 40),
    ],
    "shift_factors": factors("L1", A=1) + factors("UNHEDGED", C=1),
    "measured_demand": demand("01-06", X=30, Y=10) + demand("01-07", X=10, Y=50),
}


def test_the_daily_account():
    # A third of the season's 7,800 is January's, and each of its 26 on-peak days gets 100.
    days = balancing_account(settle(as_case(MARKET)))
    assert days.drop(columns=["month", "date", "incomplete"]).to_dict("list") == {
        "net_auction_revenue_usd": pytest.approx([100, 100]),
        "unassigned_usd": [0, 200],
        "existing_rights_usd": [200, 0],
        "balance_usd": pytest.approx([-100, 300]),
    }


def test_demand_gets_each_day_by_that_days_share_and_the_surplus_by_the_months():
    result = settle(as_case(MARKET))
    # Rent 1,500 + auction 200 - payment 1,000 - existing rights 200.
    assert demand_account(result)["demand_credit_usd"].sum() == pytest.approx(500)
    # X: 3/4 of -100, 1/6 of 300, and 40% of the 300 left on L1.
    assert list(demand_credits(result)["demand_credit_usd"]) == pytest.approx(
        [-75 + 50 + 120, -25 + 250 + 180]
    )


def test_an_unknown_auction_price_leaves_the_balance_blank():
    market = MARKET | {"crrs": [crr("Q", "T", "AB", 100)]}
    assert demand_credits(settle(as_case(market)))["demand_credit_usd"].isna().all()


def test_missing_demand_is_refused():
    with pytest.raises(MissingTableError, match="measured_demand"):
        demand_credits(settle(as_case(MARKET | {"measured_demand": []})))
    with pytest.raises(CrrLensError, match="2025-01-07"):
        demand_credits(settle(as_case(MARKET | {"measured_demand": demand("01-06", X=1)})))
