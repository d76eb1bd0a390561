"""A monitor, an LSE analyst and a policy analyst in a real browser, with the page's numbers held against the engine."""

import io

import openpyxl
import pytest

from crrlens import metrics
from crrlens.metrics import Selection
from crrlens.settlement import settle
from crrlens.studies import compare_designs
from crrlens_app.charts import Unit, money, number, value_label

pytestmark = pytest.mark.browser

LOAD = "Load (balancing account)"


def amounts(rows, name, heading):
    return {row[name]: float(row[heading]) for row in rows if row[heading]}


def cents(usd):
    return pytest.approx(usd, abs=0.01)


def by_constraint(table, column):
    """The amounts that are not zero, by constraint and contingency."""
    usd = table.set_index(["constraint_id", "contingency"])[column]
    return usd[usd.abs() > 0.01].to_dict()


def downloaded_by_constraint(app, name, heading):
    """The download's last column `Constraint`, with a space, is the id."""
    rows = [row for row in app.download(name) if row[heading] and abs(float(row[heading])) > 0.01]
    return {(row["Constraint "], row["Contingency"]): float(row[heading]) for row in rows}


def test_a_monitor_traces_shortfall_arbitrage_and_undervaluation(visit, sample_server, sample_settlement):
    lots = sample_settlement.lots
    auctioned = lots[~lots["trade_class"].isin(["allocated", "sell_allocated"])]
    gain = auctioned["payment_usd"] - auctioned["trade_revenue_usd"]
    constraints, holders = (metrics.summary(sample_settlement, by) for by in ("constraint", "holder"))
    holders = holders.set_index("holder")

    app = visit(sample_server, "efficiency", by="constraint")
    assert app.figures()["Auction shortfall"] == money(gain.sum())
    shown = downloaded_by_constraint(app, "shortfall_by_constraint", "Auction shortfall ($)")
    assert shown == cents(by_constraint(constraints, "auction_shortfall_usd"))
    assert sum(sum(filter(None, part)) for part in app.plotted("shortfall_by_constraint").values()) == cents(
        gain.sum()
    )
    statuses = metrics.auction_status(sample_settlement)
    unenforced = by_constraint(
        statuses[statuses["auction_status"] == "not_enforced"], "auction_shortfall_usd"
    )
    assert downloaded_by_constraint(app, "not_enforced", "Auction shortfall ($)") == cents(unenforced)
    assert money(sum(unenforced.values())) in app.title("not_enforced")

    app.press("Participants")
    types = auctioned["holder"].map(
        sample_settlement.case.table("participants").set_index("holder")["participant_type"]
    )
    expected = gain.groupby(types.map(value_label)).sum()
    rows = app.download("auction_shortfall_by_participant_type")
    assert amounts(rows, "Participant type", "Auction shortfall ($)") == cents(expected.to_dict())
    assert app.title("auction_shortfall_by_participant_type").startswith(expected.idxmax())

    for page, name, heading in (
        ("Arbitrage", "arbitrage", "Arbitrage"),
        ("LSE sales", "undervaluation", "Undervaluation"),
    ):
        app.go(page)
        usd = holders[f"{name}_usd"]
        assert app.figures()[heading] == money(usd.sum())
        shown = amounts(app.download(f"{name}_by_holder"), "Holder", f"{heading} ($)")
        assert shown == cents(usd[list(shown)].to_dict())
        assert sum(shown.values()) == cents(usd.sum())
        app.press("Constraints")
        expected = by_constraint(constraints, f"{name}_usd")
        assert downloaded_by_constraint(app, f"{name}_by_constraint", f"{heading} ($)") == cents(expected)

    app.click_point("undervaluation_by_constraint", 0)
    worst = max(expected, key=expected.get)
    assert (app.name, app.choices["constraint"], app.choices["contingency"]) == (
        "constraints",
        [worst[0]],
        [worst[1]],
    )


def test_an_analyst_judges_past_sales_and_takes_an_offer_price(visit, sample_server, sample_settlement):
    lots = sample_settlement.lots
    sales = lots[(lots["trade_class"] == "sell_allocated") & (lots["month"] == "2019-03")]
    company = sales["holder"].mode()[0]
    sales, own = sales[sales["holder"] == company], Selection("2019-03", "2019-03", holders=company)

    app = visit(sample_server, "lse-sales", period="2019-03")
    app.pick("Company", company)
    assert app.figures()["Proceeds of sales"] == money(-sales["trade_revenue_usd"].sum())
    assert app.figures()["Notional value sold"] == money(sales["sold_notional_usd"].sum())
    app.press("After deficits (resettled)")
    held = metrics.summary(sample_settlement, "crr", own.where(trade_classes="sell_allocated"), resettle=True)
    assert app.figures()["Holding would have paid"] == money(held["sold_resettled_usd"].sum())
    rows = app.download("each_sale")
    assert amounts(rows, "Sale", "Proceeds ($)") == cents(
        (-sales.groupby("crr_id")["trade_revenue_usd"].sum()).to_dict()
    )
    assert amounts(rows, "Sale", "Holding would have paid ($)") == cents(
        held.set_index("crr_id")["sold_resettled_usd"].to_dict()
    )

    app.click_row("each_sale", 0)
    sale = sales[sales["crr_id"] == rows[0]["Sale"]].iloc[0]
    app.pick("Month to sell", "Oct 2019")
    advice = metrics.sell_or_hold(
        sample_settlement, *sale[["source", "sink", "time_of_use"]], "2019-10", holder=company
    )
    assert app.figures() == {
        "Break-even offer": number(advice.break_even_usd_per_mw, Unit.USD_PER_MW),
        "Range, low": number(advice.low_usd_per_mw, Unit.USD_PER_MW),
        "Range, high": number(advice.high_usd_per_mw, Unit.USD_PER_MW),
        "Months of history": "12",
    }
    assert app.plotted("past_months")["Holding paid"] == pytest.approx(
        list(advice.history["funded_usd_per_mwh"])
    )
    assert app.plotted("reserves")["Gain over holding"] == pytest.approx(
        list(advice.reserves["gain_usd_per_mw"])
    )
    with app.page.expect_download() as waiting:
        app.page.locator(".st-key-advice-workbook button").filter(visible=True).click()
    book = openpyxl.load_workbook(io.BytesIO(waiting.value.path().read_bytes()))
    cells = [cell for sheet in book for row in sheet.values for cell in row]
    assert cents(advice.break_even_usd_per_mw) in [cell for cell in cells if isinstance(cell, float)]

    figures = app.figures()
    assert app.open(app.page.url).figures() == figures


def run_study(app):
    """Press the button, and see progress before the result."""
    with app.rerun():
        app.page.locator(".st-key-run-study button").filter(visible=True).click()
        app.page.get_by_test_id("stProgress").first.wait_for()


def test_two_funding_rules_and_then_the_willing_seller_design(
    visit, sample_server, sample_case, sample_settlement
):
    month = "2019-03"
    lots = sample_settlement.lots[sample_settlement.lots["month"] == month]
    other = settle(sample_case.for_months([month]), "as_filed").lots
    types = sample_case.table("participants").set_index("holder")["participant_type"].map(value_label)
    change = other.groupby("holder")["payment_usd"].sum() - lots.groupby("holder")["payment_usd"].sum()

    app = visit(sample_server, "policy-lab", period=month, **{"with": "as_filed"})
    expected = change.groupby(types).sum().to_dict() | {LOAD: -change.sum()}
    assert amounts(app.download("rule_gains_by_type"), "Participant type", "Change ($)") == cents(expected)
    shown = amounts(app.download("rule_holders"), "Holder", "Change on CRRs ($)")
    assert shown == cents(change.reindex(list(shown), fill_value=0.0).to_dict())
    assert "Bids are held fixed" in app.card("rule_gains_by_type").inner_text()

    app.open("policy-lab", period=month, study="designs", designs="willing_seller")
    run_study(app)
    study = compare_designs(sample_case, months=[month])
    today, willing = study.scenarios["original_shortfall_usd"]
    assert app.plotted("loss_by_design")["Shortfall, 2017 metric"] == pytest.approx([today, 0.0], abs=1.0)
    assert willing == pytest.approx(0.0, abs=1.0)
    gains = study.participant_types.query("scenario == 'Willing seller'").set_index("participant_type")[
        "change_usd"
    ]
    expected = gains.rename({"measured_demand": LOAD}).rename(value_label).to_dict()
    assert amounts(app.download("design_gains_by_type"), "Participant type", "Change ($)") == cents(expected)
    assert "Bids are held fixed" in app.card("design_gains_by_type").inner_text()

    app.press("Funding rules")
    app.press("Auction designs")
    assert not app.page.locator(".st-key-run-study").count()
