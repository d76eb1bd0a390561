"""Each figure says whose it is, which dates it covers and what it leaves out."""

import pandas as pd
import pytest

from crrlens_app.charts import period_label
from crrlens_app.exports.briefing import Pin
from crrlens_app.pages.adequacy.views import funding
from crrlens_app.pages.constraints.views import one_constraint
from crrlens_app.pages.efficiency.views import auction_limits, shortfall
from crrlens_app.pages.lse_sales.views import sales
from crrlens_app.pages.overview.views import key_figures
from crrlens_app.pages.participants.views import profits, statement
from crrlens_app.views import headlines
from crrlens_app.views.context import Context, NothingToShow
from tests.app.cases import line_market
from tests.engine.settlement.markets import as_case, at, binding, crr, factors

JANUARY, FEBRUARY = {"end_date": "2025-01-31"}, {"start_date": "2025-02-01"}
# A to B pays $10 per MW in January and $30 in February.
PRICES = at("01-01 00", "mcc_usd_per_mwh", A=0, B=0) + at("02-28 12", "mcc_usd_per_mwh", A=0, B=30)
PRICES += at("01-06 12", "mcc_usd_per_mwh", A=0, B=10)


def holdings(*crrs, **tables):
    return Context(as_case({"crrs": list(crrs), "prices": PRICES, **tables}))


def values(exhibit):
    return {figure.label: figure.value for figure in exhibit.figures}


def test_the_market_is_labelled_beside_a_filter():
    # 200 MW are owed $2,000 and 120 MW paid rent: $800 is withheld, a quarter of it from C.
    whole = Context(line_market(120, {"A": 90, "B": 60, "C": 50}))
    own = whole.where(holders="C")
    assert values(funding.headline(whole))["Deficit"] == pytest.approx(800)
    market = Pin.of(funding.headline(own.market_wide), own.market_wide).exhibit
    assert values(market)["Deficit (market)"] == pytest.approx(800)
    assert market.subtitle.startswith("Whole market")
    assert funding.filter_in_words(own).startswith("The deficit for C is $200.")
    two = whole.where(holders=("B", "C"), constraints=(("AB", "Base Case"),))
    assert one_constraint.bearers(two).title.endswith("$240, 55% of the total for B, C")  # 240 / 440


def test_the_surplus_is_before_existing_rights():
    total = pd.Series({"surplus_usd": 0.0, "existing_rights_usd": 500.0})
    assert headlines.figure(total, "surplus_usd").detail == "Before $500 to existing rights"


def test_a_statement_headlines_what_its_waterfall_ends_in():
    own = Context(line_market(100, {"A": 100}, 3)).where(holders="A")
    assert values(statement.headline(own))["Net income"] == pytest.approx(1000 - 300)
    assert statement.account(own).data["amount_usd"].iloc[-1] == pytest.approx(700)


def test_trades_without_prices_are_counted_and_named():
    context = holdings(
        crr("1", "H", "AB", 1, price_usd_per_mw=4, **JANUARY),
        crr("2", "H", "AB", 2, **FEBRUARY),
        crr("3", "J", "AZ", 1, price_usd_per_mw=4, **JANUARY),
    )
    assert profits.headline(context).figures[0].detail == "2 bought at auction"
    assert key_figures.auction_trend(context).note.startswith(
        "Auction results leave out 1 CRR of Feb 2025 without an auction price (paid $60) "
        "and 1 CRR of Jan 2025 without day-ahead prices."
    )
    assert "Cost and net income are not known" in statement.headline(context.where(holders="H")).note
    with pytest.raises(NothingToShow, match="J cannot be valued: there is no day-ahead price at Z in Jan"):
        statement.require_value(context.where(holders="J"))


def test_a_sale_names_the_auction_whose_price_it_lacks():
    context = holdings(
        crr("1", "H", "AB", 2, origin="allocation", term="long_term"),
        crr("2", "H", "AB", 1, origin="auction", term="annual", side="sell"),
    )
    with pytest.raises(NothingToShow, match=r"annual \(seasonal\) auction for Jan to Feb 2025") as refusal:
        sales.require_sales(context)
    assert "`prices`" not in str(refusal.value)


def test_a_split_by_constraint_is_of_the_months_with_constraints():
    context = holdings(
        crr("1", "H", "AB", 1, price_usd_per_mw=4),
        constraints=[binding("01-06 12", "L", 4, None)],
        shift_factors=factors("L", A=1, B=0),
    )
    # L explains $4 of January's $10. February's $30 is not part of the total.
    for chart in (
        auction_limits.shortfall_by_constraint(context),
        statement.by_constraint(context.where(holders="H")),
    ):
        assert chart.title.startswith("L ")
        assert chart.title.endswith("$4, 40% of the total (incomplete data)")
        assert Pin.of(chart, context).provenance.period == "Jan 2025"


def test_a_negative_cost_of_a_dollar_is_no_title():
    context = Context(line_market(100, {"A": 100}, -50))  # paid $5,000 to take what pays $1,000
    for exhibit in (
        shortfall.cost_by(context, "term"),
        shortfall.cost_over_time(context),
        shortfall.ways_of_counting(context),
    ):
        assert exhibit.title == "Auctioned CRRs paid out $6.0k more than they sold for"


def test_the_period_is_that_of_the_settled_months():
    context = holdings(crr("1", "H", "AB", 1, **FEBRUARY))
    assert (context.period, context.data_period) == ("Feb 2025", "Jan to Feb 2025")


@pytest.mark.parametrize(
    ("months", "words"),
    [
        (["2025-01", "2025-06"], "Jan to Jun 24, 2025"),
        (["2025-06"], "Jun 1 to 24, 2025"),
        (["2025-01", "2025-05"], "Jan to May 2025"),
        (["2024-12", "2025-01"], "Dec 9, 2024 to Jan 2025"),
    ],
)
def test_a_period_gives_the_day_on_which_the_data_starts_or_ends(months, words):
    assert period_label(months, (pd.Timestamp("2024-12-09"), pd.Timestamp("2025-06-24"))) == words
