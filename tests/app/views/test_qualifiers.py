"""What any exhibit says of itself is true: its filters, its marks, its rule and its title."""

from importlib import import_module

import pytest

from crrlens.errors import Mark
from crrlens.metrics import with_estimated_shift_factors
from crrlens_app.charts import labels
from crrlens_app.exports.briefing import Pin
from crrlens_app.exports.stand_ins import stand_in
from crrlens_app.pages import PAGES
from crrlens_app.pages.adequacy.views import funding
from crrlens_app.pages.constraints.views import all_constraints, one_constraint
from crrlens_app.pages.efficiency.views import shortfall
from crrlens_app.pages.overview.views import key_figures
from crrlens_app.pages.participants.views import profits, statement
from crrlens_app.pages.paths.views import path_history
from crrlens_app.pages.policy_lab.views import funding_rules
from crrlens_app.views import needs
from crrlens_app.views.context import Context
from crrlens_app.views.wording import steps
from tests.app.cases import LEVELS
from tests.engine.settlement.markets import as_case, at, binding, crr, factors


def hour(stamp, usd, flow_mw):
    return {
        "interval_start": stamp,
        "constraint_id": "L",
        "shadow_price_usd_per_mwh": usd,
        "flow_mw": flow_mw,
    }


@pytest.fixture(scope="module")
def two_holders():
    """Each holder has CRRs of both terms and times of use, so every filter that is applied changes a figure."""
    crrs = [
        crr(f"{holder} {use} {term}", holder, "AB", 10, time_of_use=use, term=term, price_usd_per_mw=4)
        for holder in "HJ"
        for use in ("ON", "OFF")
        for term in ("annual", "monthly")
    ]
    hours = [binding("01-06 12", "L", 10, 20), binding("01-06 02", "L", 6, 30)]
    prices = at("01-06 12", "mcc_usd_per_mwh", A=-10, B=0) + at("01-06 02", "mcc_usd_per_mwh", A=-6, B=0)
    tables = {"crrs": crrs, "constraints": hours, "prices": prices, "shift_factors": factors("L", A=1, B=0)}
    return Context(as_case(tables))


@pytest.mark.parametrize(
    ("view", "args"),
    [
        (funding_rules.rule_gains_by_holder, ()),
        (funding_rules.rule_holders, ()),
        (funding_rules.payments_by_rule, (("full_funding",),)),
        (all_constraints.ranking, ("price",)),
        (all_constraints.ranking, ("deficit",)),
        (path_history.price_and_payout, (("A", "B"),)),
        (shortfall.revenue_and_payments, ()),
        (profits.holders, ()),
    ],
)
@pytest.mark.parametrize("chosen", [{"holders": "H"}, {"times_of_use": "ON"}, {"terms": "annual"}])
def test_a_slide_names_a_filter_exactly_if_it_was_applied(two_holders, view, args, chosen):
    context = two_holders.where(**chosen)
    exhibit, unfiltered = view(context, *args), view(two_holders, *args)
    applied = not exhibit.readable().equals(unfiltered.readable())
    assert bool(Pin.of(exhibit, context.applied_to(exhibit)).provenance.filters) == applied


def test_the_hour_in_a_title_is_the_one_that_the_slide_draws_highest():
    # Hour 13 binds three times at $10, and hour 19 once at $20: the largest sum is not the largest mean.
    stamps = {"01-06 12": 10, "01-07 12": 10, "01-08 12": 10, "01-06 18": 20}
    prices = [row for stamp, usd in stamps.items() for row in at(stamp, "mcc_usd_per_mwh", A=-usd, B=0)]
    hours = [binding(stamp, "L", usd, 50) for stamp, usd in stamps.items()]
    public = Context(as_case({"constraints": hours, "prices": prices}))
    whole = Context(
        as_case(
            {"constraints": hours, "crrs": [crr("1", "H", "AB", 60)], "shift_factors": factors("L", A=1, B=0)}
        )
    )
    on_l = {"constraints": (("L", "Base Case"),)}
    for chart, expected in (
        (one_constraint.hour_map(public.where(**on_l)), 19),
        (path_history.hourly_payout(public, ("A", "B")), 19),
        (one_constraint.hour_map(whole.where(**on_l)), 13),  # dollars add up
    ):
        drawn = stand_in(chart).data.set_index("hour_ending")[chart.measures[0].column]
        assert drawn.idxmax() == expected
        assert f"hour ending {expected}" in chart.title


def assert_closes(chart):
    for (_, level, _), (_, total, role) in zip(chart.spans, chart.spans[1:], strict=False):
        if role == "total":
            assert level == pytest.approx(total)


def test_a_waterfall_names_what_its_steps_leave_over():
    rows = steps({"Value": 100, "Clawback": -10, "Deficit": float("nan"), "Paid": 60}, ["Value", "Paid"])
    assert rows.to_numpy().tolist() == [
        ["Value", 100],
        ["Clawback", -10],
        ["Not itemised", -30],
        ["Paid", 60],
    ]


def test_a_statement_closes_where_only_some_months_show_a_deficit():
    # January withholds $400 of $1,000. February has no flow, so its $1,000 is before offsets.
    hours = [binding("01-06 12", "L", 10, 60), binding("02-03 12", "L", 10, None)]
    case = as_case(
        {"crrs": [crr("1", "H", "AB", 100)], "constraints": hours, "shift_factors": factors("L", A=1, B=0)}
    )
    chart = statement.account(Context(case).where(holders="H"))
    assert list(chart.data["amount_usd"])[:3] == pytest.approx([2000, -400, 1600])
    assert_closes(chart)
    assert chart.title == "H was paid $1.6k, after a deficit of $400 (incomplete data)"


def test_figures_from_prices_alone_are_not_called_estimates():
    context = Context(with_estimated_shift_factors(LEVELS["holdings with published offsets"]()))
    for view in (key_figures.headline, key_figures.trend, shortfall.revenue_and_payments, profits.gains):
        assert Mark.ESTIMATED not in view(context).marks
    assert Mark.ESTIMATED in all_constraints.ranking(context, "value").marks
    assert Mark.ESTIMATED not in all_constraints.ranking(context, "price").marks


def test_shadow_prices_have_none_of_the_marks_of_the_crrs():
    tables = {"crrs": [crr("1", "H", "AB", 1)], "constraints": [binding("01-06 12", "L", 10, None)]}
    context = Context(as_case(tables | {"shift_factors": factors("L", A=1, B=0)}))
    assert Mark.BEFORE_OFFSETS in all_constraints.ranking(context, "value").marks
    assert Mark.BEFORE_OFFSETS not in all_constraints.ranking(context, "price").marks


def test_the_product_takes_every_label_from_the_catalogue():
    for page in PAGES:
        import_module(page.module)
    assert not labels._OF_SCRIPTS


def test_headlines_say_when_they_add_up_two_funding_rules():
    # Each month owes $1,000 and collects $600. Only 2019's $400 is withheld: 40% of that year's value.
    terms = {"start_date": "2018-12-31", "end_date": "2019-01-02"}
    hours = [hour(f"{day}T12:00:00-08:00", 10, 60) for day in terms.values()]
    tables = {
        "crrs": [crr("1", "H", "AB", 100, **terms)],
        "constraints": hours,
        "shift_factors": factors("L", A=1, B=0),
    }
    context = Context(as_case(tables))
    for view in (key_figures.headline, funding.headline, profits.headline):
        figures = view(context)
        assert figures.note.startswith(
            "These add up two rules: full funding in Dec 2018, and partial funding in Jan"
        )
        assert [one.detail for one in figures.figures if one.column == "deficit_usd"] == [
            "40% of value from Jan 2019"
        ]
        assert "two rules" not in view(context.where(month="2019-01")).note
        assert "two rules" not in view(context.under("as_filed")).note


def test_the_overview_of_a_holdings_sheet_speaks_of_that_portfolio():
    prices = at("01-06 12", "mcc_usd_per_mwh", A=0, B=10)
    day = {"start_date": "2025-01-06", "end_date": "2025-01-06"}
    context = Context(
        as_case({"crrs": [crr("1", "Alder", "AB", 10, price_usd_per_mw=4, **day)], "prices": prices})
    )
    assert key_figures.headline(context).title.startswith("The CRRs of Alder paid $100")
    assert "Gain at auction" in [one.label for one in key_figures.headline(context).figures]
    words = [
        *key_figures.findings(context).sentences,
        *(one.detail for one in key_figures.headline(context).figures),
    ]
    assert not [one for one in words if "market" in one or "buyers" in one.lower()]


@pytest.mark.parametrize(
    ("tables", "measure", "report"),
    [
        ({"crrs"}, "notional_usd", "prices"),
        ({"crrs", "prices"}, "auction_shortfall_usd", "clearing"),
        ({"crrs", "prices"}, "shadow_sum_usd_per_mw", "nomograms"),
        ({"crrs", "prices"}, "deficit_usd", "market"),
        ({"prices"}, "notional_usd", "inventory"),
        ({"prices"}, "annual_limit_mw", ""),
    ],
)
def test_a_measure_that_cannot_be_shown_names_the_download_that_helps(tables, measure, report):
    every = {"crrs": [crr("1", "H", "AB", 1)], "prices": at("01-06 12", "mcc_usd_per_mwh", A=0, B=10)}
    with pytest.raises(needs.Lacking) as refusal:
        needs.require(Context(as_case({name: every[name] for name in tables})), "This", measure)
    assert refusal.value.report == report
    assert not tables & set(refusal.value.tables)
