"""The monitor's findings are true for either sign, and every drill-down opens at every level of data."""

import pytest

from crrlens.errors import Mark
from crrlens.metrics import with_estimated_shift_factors
from crrlens.settlement import Policy
from crrlens.tables import Case
from crrlens_app.pages import PAGES
from crrlens_app.pages.adequacy.views import funding
from crrlens_app.pages.constraints.views import all_constraints, one_constraint
from crrlens_app.pages.overview.views import key_figures, money_flows
from crrlens_app.pages.participants.views import crr_hours, profits, statement
from crrlens_app.views import published
from crrlens_app.views.context import Context, NothingToShow
from tests.app.cases import LEVELS, example, line_market
from tests.app.headless import open_page
from tests.app.pages.test_every_page import check
from tests.engine.settlement.markets import as_case, at, crr

HOLDINGS = {"Alder": 150, "Birch": 50}  # worth 200 MW x $10 = $2,000
ON_AB = {"constraints": (("AB", "Base Case"),)}
TABS = {
    **{label: name for name, label in all_constraints.MEASURES.items()},
    "Balancing account": "balancing",
    "Reversals": "reversals",
    "By month": "months",
    "Against published offsets": "published",
    "As the public sees it": "trust",
    "By type": "types",
    "Concentration": "concentration",
    "Funding of the same path": "spread",
}


def amounts(exhibit):
    return dict(zip(exhibit.data["step"], exhibit.data["amount_usd"], strict=True))


@pytest.mark.parametrize(
    ("flow_mw", "adequacy_words", "ranking_words"),
    [
        (120, "Rent fell $800 short", "AB was furthest short: $800"),
        (200, "Rent exactly covered", "AB gave the most value: $2.0k"),
        (230, "Rent exceeded the CRRs' value by $300", "No constraint was short"),
    ],
)
def test_adequacy_is_told_with_its_sign(flow_mw, adequacy_words, ranking_words):
    context = Context(line_market(flow_mw, HOLDINGS))
    for view in (
        key_figures.headline,
        key_figures.trend,
        funding.headline,
        funding.by_day,
        funding.arithmetic,
    ):
        assert view(context).title.startswith(adequacy_words)
    assert all_constraints.ranking(context).title == ranking_words


def test_the_headline_figures_explain_their_own_arithmetic():
    """Rent of 120 MW x $10, less existing rights of 20 MW x $10, leaves $1,000 against $2,000 owed."""
    case = line_market(120, HOLDINGS)
    tables = {name: case.table(name) for name in case.tables}
    case = Case.from_frames(tables | {"constraints": tables["constraints"].assign(existing_rights_mw=20.0)})
    shown = [(one.text, one.detail) for one in key_figures.headline(Context(case)).figures[:2]]
    assert shown == [("$1.2k", "$1.0k available to CRRs"), ("-$1.0k", "Covered 50% of $2.0k owed")]


@pytest.mark.parametrize(
    ("price", "words", "buyers", "leader"),
    [
        (
            6,
            "paid out $800 more than they sold for",
            "Both buyers",
            "Alder gained the most: $600, 75% of all gains",
        ),
        (10, "paid out just what they sold for", "0 of 2 buyers", "Everyone broke even"),
        (13, "sold for $600 more than they paid out", "0 of 2 buyers", "Alder lost the most: $450"),
    ],
)
def test_the_auction_is_told_with_its_sign(price, words, buyers, leader):
    context = Context(line_market(200, HOLDINGS, price))
    assert key_figures.auction_trend(context).title == f"Auctioned CRRs {words}"
    assert profits.paid_and_received(context).title.startswith(buyers)
    assert profits.gains(context).title == leader


@pytest.mark.parametrize(
    ("rule", "price", "words", "nodes"),
    [
        # Rent is $1,200. Offsets pay just that, and full funding pays $2,000.
        (
            "in_force",
            3,
            "$600 of rent and auction revenue was left",
            {"Congestion rent": 1200, "Load (ratepayers)": 600},
        ),
        (
            "full_funding",
            3,
            "load made up $200",
            {"Congestion rent": 1200, "CRR holders": 2000, "Load (ratepayers)": 200},
        ),
    ],
)
def test_the_flow_of_money_labels_each_account_with_its_own_amount(rule, price, words, nodes):
    flow = money_flows.money_flow(Context(line_market(120, HOLDINGS, price), Policy(rule)))
    assert words in flow.title
    for node, usd in (nodes | {"Auction revenue": 600}).items():
        sums = [
            flow.data.loc[flow.data[end] == node, "amount_usd"].sum()
            for end in ("from_account", "to_account")
        ]
        assert max(sums) == pytest.approx(usd)


def test_who_bore_a_shortage_depends_on_the_rule():
    context = Context(line_market(120, HOLDINGS)).where(**ON_AB)
    assert one_constraint.bearers(context).title == "Alder bore the largest deficit: $600, 75% of the total"
    assert amounts(one_constraint.drivers(context))["Deficit borne by holders"] == pytest.approx(800)
    funded = context.under("full_funding")
    assert one_constraint.bearers(funded).title.startswith("Load bore all of the $800 shortage")
    steps = amounts(one_constraint.drivers(funded))
    assert (steps["Shortage of rent"], steps["Covered by load"], steps["Deficit borne by holders"]) == (
        800,
        -800,
        0,
    )
    with pytest.raises(NothingToShow, match="Under full funding, load covers any gap"):
        funding.make_whole(funded)


def test_an_hour_is_worked_out_as_in_the_filing():
    context = Context(example("filing-6"), Policy("as_filed")).where(holders="H2", crr_ids="CRR3")
    assert list(crr_hours.worked_hour(context).sentences) == [
        "The CRR put 200 MW on AB. At a shadow price of $10.00/MWh, that was worth $2,000.",
        "All CRRs put 400 MW on it, and 100 MW paid rent: $3,000 short.",
        "It had 200 MW of the 500 MW sharing that, or 40%, and so bore $1,200.",
        "For the hour it was paid $800, before any make-whole.",
    ]
    assert statement.account(context.where(holders="H1", crr_ids="CRR2")).title == "CRR2 was charged $1.0k"


def test_holdings_with_prices_show_no_deficit_and_no_rent_rather_than_zero():
    figures = key_figures.headline(Context(example("efficiency-sales")))
    values = {figure.column: figure.value for figure in figures.figures}
    assert not {"deficit_usd", "rent_usd", "revenue_adequacy_usd"} & set(values)
    assert (values["auction_revenue_usd"], values["auction_shortfall_usd"]) == pytest.approx((56, 54))
    assert Mark.BEFORE_OFFSETS in figures.marks


def test_estimates_are_marked_and_published_figures_are_not():
    context = Context(with_estimated_shift_factors(LEVELS["holdings with published offsets"]()))
    assert Mark.ESTIMATED in all_constraints.ranking(context).marks
    assert Mark.ESTIMATED in published.estimated_deficits(context).marks
    assert Mark.ESTIMATED not in published.published_by_constraint(context).marks


def test_a_ranking_names_only_the_months_that_have_constraints():
    case = LEVELS["public constraints"]()
    context = Context(case.with_tables(constraints=case.table("constraints", "2019-03")))
    assert context.period == "Feb to Mar 2019"
    assert all_constraints.ranking(context).subtitle == "Shadow prices by constraint, Mar 2019"
    with pytest.raises(NothingToShow, match="only for Mar 2019"):
        all_constraints.ranking(context.where(month="2019-02"))


@pytest.mark.parametrize("level", [level for level in LEVELS if level != "prices alone"])
def test_every_drill_down_and_tab_opens(level):
    case, pages = LEVELS[level](), {page.name: page for page in PAGES}
    period = {"period": case.months[-1]}

    def walk(name, *boxes):
        screen = open_page(name, None if level == "sample" else case, **period)
        for tabs in screen.app.main.get("button_group")[:1]:
            for label in tabs.options[1:]:
                screen.app.main.get("button_group")[0].set_value(TABS[label])
                check(screen.run(), pages[name])
        for box in boxes:
            for widget in [one for one in screen.app.selectbox if one.key == f"choice-{box}"]:
                widget.select_index(0)
                check(screen.run(), pages[name])
                assert not [notice for notice in screen.notices if "ignored" in notice]

    walk("adequacy")
    walk("constraints", "constraint")
    walk("participants", "participant", "crr", "constraint")


def test_with_prices_alone_an_hour_is_worked_out_from_them():
    prices = at("01-06 12", "mcc_usd_per_mwh", A=-2.0, B=3.0)
    context = Context(as_case({"crrs": [crr("1", "H", "AB", 10)], "prices": prices})).where(
        holders="H", crr_ids="1"
    )
    assert crr_hours.worked_hour(context).sentences[0] == (
        "Congestion was $3.00/MWh at the sink and -$2.00/MWh at the source. The difference, on 10 MW, was worth $50."
    )
