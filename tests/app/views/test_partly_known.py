"""What is not known must not read as zero, and a period must be that of the data."""

import numpy as np
import pandas as pd
import pytest

from crrlens_app.pages.adequacy.views import funding
from crrlens_app.pages.constraints.views import all_constraints, one_constraint
from crrlens_app.pages.efficiency.views import auction_limits, shortfall
from crrlens_app.pages.overview.views import key_figures, money_flows
from crrlens_app.pages.participants.views import statement
from crrlens_app.pages.policy_lab.views import funding_rules, gains_and_losses
from crrlens_app.views.context import Context, NothingToShow
from tests.engine.settlement.markets import as_case, binding, crr, factors

# 100 MW are paid $10 in each month. January's rent is $600, and February's is not known.
MARKET = {
    "crrs": [crr("1", "H", "AB", 100, price_usd_per_mw=4)],
    "constraints": [binding("01-06 12", "L", 10, 60), binding("02-03 12", "M", 10, None)],
    "shift_factors": factors("L", A=1, B=0) + factors("M", A=1, B=0),
}


def test_views_of_rent_name_only_the_months_that_have_it():
    context = Context(as_case(MARKET))
    assert context.period == "Jan 6 to Feb 3, 2025"
    assert money_flows.money_flow(context).subtitle.endswith(", Jan 6 to 31, 2025")
    assert funding_rules.hedge_value(context, ("full_funding",)).subtitle.endswith(", Jan 6 to 31, 2025")
    today = funding_rules.today(context)
    assert "deficits came to $400" in today.title
    assert today.subtitle.endswith(", Jan 6 to 31, 2025")


def test_unknown_rent_is_not_rent_that_just_sufficed():
    with pytest.raises(NothingToShow, match="not known for any day"):
        funding.by_day(Context(as_case(MARKET)).where(month="2025-02"))


def test_constraints_are_not_ranked_by_what_only_some_of_them_have():
    context = Context(as_case(MARKET))
    assert list(all_constraints.measures(context)) == ["value", "price"]
    assert "shortage" in all_constraints.measures(context.where(month="2025-01"))


def test_a_month_without_a_figure_is_not_one_without_congestion():
    twice = [binding("01-06 12", "L", 10, 60), binding("02-03 12", "L", 10, None)]
    on_l = {"constraints": (("L", "Base Case"),)}
    assert (
        "no figure"
        in one_constraint.months(Context(as_case(MARKET | {"constraints": twice})).where(**on_l)).note
    )
    assert "did not bind" in one_constraint.months(Context(as_case(MARKET)).where(**on_l)).note


def test_a_split_says_when_constraints_cover_only_part_of_its_period():
    prices = [
        {"interval_start": row["interval_start"], "node": node, "mcc_usd_per_mwh": usd}
        for row in MARKET["constraints"]
        for node, usd in (("A", -10), ("B", 0))
    ]
    context = Context(as_case(MARKET | {"constraints": MARKET["constraints"][:1], "prices": prices}))
    for chart in (
        auction_limits.shortfall_by_constraint(context),
        statement.by_constraint(context.where(holders="H")),
    ):
        assert "given only for Jan 2025" in chart.note
    own = key_figures.findings(context.where(holders="H"))
    assert "For Jan 6 to 31, 2025, the most value came from L: $1.0k." in own.sentences


def test_a_shortfall_that_cannot_be_split_is_not_counted_as_none():
    table = shortfall.shortfall_table(Context(as_case(MARKET)), "constraint")
    assert table.title.startswith("Auction shortfall is not known by constraint")


def test_a_gain_of_holders_without_a_type_is_not_denied():
    # The LSE pays far more than it gets; H, whose type is not given, gains.
    market = MARKET | {
        "crrs": [*MARKET["crrs"], crr("2", "Town", "AB", 1, price_usd_per_mw=100)],
        "participants": [{"holder": "Town", "participant_type": "lse"}],
    }
    title = shortfall.shortfall_by(Context(as_case(market)), "participant_type").title
    assert title.startswith("Auctioned CRRs paid out")


def test_unknown_changes_are_not_told_as_no_change():
    rows = pd.DataFrame(
        {"holder": ["A", "B"], "participant_type": ["lse", "financial"], "change_usd": [0.0, np.nan]}
    ).assign(net_change_usd=np.nan)
    assert "not known" in gains_and_losses.gains_by_type(rows, "Fee", "").title
    by_holder = gains_and_losses.gains_by_holder(Context(as_case(MARKET)), rows, "Fee", "")
    assert by_holder.title.endswith("and for 1 it is not known")
