"""Titles must be true for either sign, and advice must not look ahead."""

from dataclasses import replace

import pandas as pd
import pytest

from crrlens_app.pages.arbitrage.views import resales
from crrlens_app.pages.efficiency.views import shortfall
from crrlens_app.pages.lse_sales.views import advice, sales
from crrlens_app.pages.policy_lab.views import funding_rules, gains_and_losses
from crrlens_app.views.context import Context, NothingToShow
from crrlens_app.views.wording import part_of_total
from tests.app.cases import LEVELS, example


def repriced(prices):
    case = example("efficiency-sales")
    crrs = case.table("crrs")
    new = crrs["crr_id"].map(prices).astype(float).fillna(crrs["price_usd_per_mw"])
    return Context(case.with_tables(crrs=crrs.assign(price_usd_per_mw=new)))


def test_the_published_example_reads_as_published():
    context = repriced({})
    assert [one.text for one in shortfall.headline(context).figures] == ["$0.51", "$56", "$110", "$54"]
    assert (
        shortfall.shortfall_by(context, "holder").title
        == "SC1 gained the most from the auctions: $50, 93% of the total"
    )
    assert resales.headline(context).title == "Annual CRRs were resold for $4 more than they had cost"
    assert sales.headline(context).title == "Sales fetched $7 less than the CRRs' notional value"


def test_an_inventory_is_not_taken_for_a_market_without_resales():
    case = LEVELS["one hour"]()
    listed = replace(case, sources=tuple(replace(one, layout="OASIS CRR_INVENTORY") for one in case.sources))
    with pytest.raises(NothingToShow, match="lists what is held, not what was sold"):
        resales.headline(Context(listed))


def test_titles_turn_with_the_sign():
    # 10 MW at $20 pay $110; 2 MW bought at $5 are resold at $4; 3 MW worth $15 are sold at $6.
    context = repriced({"3": 20, "5": 4, "2": 6})
    assert (
        shortfall.revenue_and_payments(context).title == "Auctioned CRRs sold for $92 more than they paid out"
    )
    assert (
        shortfall.shortfall_by(context, "holder").title
        == "Auction revenue covered the payments for every participant"
    )
    assert resales.headline(context).title == "Annual CRRs were resold for $2 less than they had cost"
    assert sales.headline(context).title == "Sales fetched $3 more than the CRRs' notional value"
    assert sales.each_sale(context).title == "No sale brought less than its notional value"


def test_sales_are_not_resettled_without_deficits():
    with pytest.raises(NothingToShow, match="Resettling needs the deficits"):
        sales.headline(repriced({}), resettled=True)


def test_the_advice_for_a_month_does_not_change_with_later_data():
    case = LEVELS["prices alone"]()
    prices = case.table("prices")
    later = prices["interval_start"] >= pd.Timestamp("2019-03-01", tz=case.calendar.time_zone)
    changed = case.with_tables(
        prices=prices.assign(mcc_usd_per_mwh=prices["mcc_usd_per_mwh"] * (1 + 2 * later))
    )

    def sheet(of, month):
        return advice.offer_sheet(Context(of), advice.Offer("South Hub", "North Hub", "ON", month)).data

    pd.testing.assert_frame_equal(sheet(case, "2019-04"), sheet(changed, "2019-04"))
    assert not sheet(case, "2019-05").equals(sheet(changed, "2019-05"))


@pytest.mark.parametrize(
    ("changes", "title"),
    [
        ([3, -1, -2], "X: LSEs with the balancing account lose $3; financial traders gain $3"),
        ([-3, 1, 2], "X: LSEs with the balancing account gain $3; financial traders lose $3"),
        ([0, 0, 0], "X: no group gains or loses"),
    ],
)
def test_winners_and_losers_are_named_by_their_sign(changes, title):
    rows = pd.DataFrame({"participant_type": ["financial", "lse", "measured_demand"], "change_usd": changes})
    assert gains_and_losses.gains_by_type(rows, "X", "").title == title


def test_a_rule_that_the_data_cannot_support_is_left_out_with_its_reason():
    context, rules = (
        Context(example("filing-6")).under("as_filed"),
        ("full_funding", "as_filed+threshold=0.002"),
    )
    assert not funding_rules.is_ready(context, rules)
    assert "`schedules`" in funding_rules.settle_all(context, rules)[rules[1]]
    assert funding_rules.is_ready(context, rules)
    filed, full = funding_rules.rules_side_by_side(context, rules).data.itertuples()
    assert full.change_usd == pytest.approx(filed.deficit_usd)
    assert filed.deficit_usd > 0


def test_a_share_of_parts_that_offset_each_other_is_called_net():
    assert part_of_total(6, pd.Series([6, 2])) == ", 75% of the total"
    assert part_of_total(6, pd.Series([6, 5, -3])) == ", 75% of the net total"
