"""Each screen finds what is planted in a quiet market, and passes over that market and a near miss."""

import pandas as pd
import pytest

from crrlens import CrrLensError
from crrlens.metrics import Selection
from crrlens.monitoring import SCREENS, run_screens
from crrlens.tables import Case
from tests.engine.monitoring.markets import (
    MARCH,
    MONTHS,
    add,
    at,
    award,
    carry,
    crr,
    outage,
    quiet_tables,
    settled,
)

IN_MARCH = Selection(MARCH, MARCH)


def short_line(tables, planted):
    carry(tables, 8, list(MONTHS) if planted else list(MONTHS)[1:])


def unpriced_line(tables, planted):
    """The near miss binds in the auction under another contingency."""
    rows = tables["auction_constraints"]
    if planted:
        rows.loc[rows["constraint_id"] == "L1", "shadow_price_usd_per_mw"] = 0
    else:
        rows["contingency"] = "Loss of L9"


def derate(tables, planted):
    carry(tables, 8)
    add(tables, "outages", outage(in_auction=not planted))


def reversal(tables, planted):
    """10 MW from D are worth 10 x (1 - 0.8) x $1,000, and bear half of what the first line lacks."""
    add(tables, "crrs", crr("Hedger", "D"))
    carry(tables, 10 if planted else 18)


def cheap_purchase(tables, planted):
    """March has 416 on-peak hours, so $0.25/MWh is $104/MW."""
    tables["crrs"].loc[4, "price_usd_per_mw"] = 104 if planted else 105


def lopsided_book(tables, planted):
    tables["crrs"].loc[5, "mw"] = 1 if planted else 6


def own_awards(tables, planted):
    """The near misses push against the CRRs, and with them by 4% of the limit."""
    later = award("Trader", 0.4) | {"interval_start": at("2025-03-08 12:00")}
    add(tables, "virtual_awards", award("Trader", 2 if planted else -2), later)


PLANTED = {
    "repeated_shortfall": (short_line, "L1", 2 * 2 * 500, "short in 3 of the last 3 months, by $6,000"),
    "unpriced_constraint": (unpriced_line, "L1", 10 * 1000, "bound for 2 hours"),
    # The outage ends before the 8th. It was due on January 30, and came on February 26.
    "outage_shortfall": (derate, "L1", 2 * 500, "reported 27 days after"),
    "reversed_payments": (reversal, "Hedger", 10 / 2 * 1000, "worth $2,000, into a charge of $3,000"),
    "cheap_path": (cheap_purchase, "A to C", 10 * (1000 - 104), "bought for $1,040 by 1 holder"),
    "single_constraint": (lopsided_book, "Trader", 11 * (1000 - 600), "L1 paid them $10,000, which is 91%"),
    "virtual_awards": (own_awards, "Trader", 10 * 500, "In 1 hour"),
}


@pytest.fixture(scope="module")
def quiet():
    return settled(quiet_tables())


def test_every_screen_runs_on_the_quiet_market_and_is_silent(quiet):
    found = run_screens(quiet, IN_MARCH)
    assert dict(zip(found.screens["screen"], found.screens["leads"], strict=True)) == dict.fromkeys(
        PLANTED, 0
    )
    assert found.leads.empty and set(PLANTED) == set(SCREENS)


@pytest.mark.parametrize("screen", PLANTED)
@pytest.mark.slow
def test_a_screen_finds_what_is_planted_and_not_a_near_miss(screen):
    plant, name, usd, words = PLANTED[screen]
    leads = {}
    for planted in (True, False):
        plant(tables := quiet_tables(), planted)
        leads[planted] = run_screens(settled(tables), IN_MARCH, screens=[screen]).leads
    assert leads[False].empty
    assert leads[True][["month", "name", "amount_usd"]].values.tolist() == [[MARCH, name, pytest.approx(usd)]]
    assert words in leads[True]["reason"].item()


def test_depending_on_the_constraint_that_pays_everyone_sets_nobody_apart():
    tables = quiet_tables()
    add(tables, "crrs", *(crr(f"Buyer {n}", "A", mw=100) for n in range(4)))
    carry(tables, 410)
    assert run_screens(settled(tables), IN_MARCH, screens=["single_constraint"]).leads.empty


def test_leads_are_ranked_across_screens_and_small_ones_can_be_left_out():
    tables = quiet_tables()
    for plant in (short_line, own_awards):
        plant(tables, True)
    result = settled(tables)
    leads = run_screens(result, IN_MARCH).leads
    assert leads[["rank", "screen"]].values.tolist() == [[1, "virtual_awards"], [2, "repeated_shortfall"]]
    assert list(run_screens(result, IN_MARCH, least_usd=2001).leads["screen"]) == ["virtual_awards"]


def test_a_screen_without_its_data_is_blank_with_the_reason_and_never_zero():
    tables = quiet_tables()
    hours = pd.date_range(at("2025-03-03"), at("2025-03-04"), freq="h", inclusive="left")
    prices = [(hour, node, price) for hour in hours for node, price in (("A", 0), ("B", 0), ("C", 5))]
    prices = pd.DataFrame(prices, columns=["interval_start", "node", "mcc_usd_per_mwh"])
    found = run_screens(settled({"crrs": tables["crrs"].assign(price_usd_per_mw=1), "prices": prices}))
    screens = found.screens.set_index("screen")
    assert screens["leads"].dropna().to_dict() == {"cheap_path": 2}
    assert "`virtual_awards`" in screens.at["virtual_awards", "reason"]
    assert found.leads["incomplete"].all(), "one day of the month"
    assert "before deficit offsets" in found.marks


def test_published_offsets_alone_show_a_constraint_that_is_short_again_and_again():
    rows = [(at(f"{month}-07 12:00"), "L1", 5000, -700) for month in MONTHS]
    offsets = pd.DataFrame(rows, columns=["interval_start", "constraint_id", "notional_usd", "offset_usd"])
    leads = run_screens(Case.from_frames({"published_offsets": offsets})).leads
    assert leads[["month", "screen", "amount_usd"]].values.tolist() == [[MARCH, "repeated_shortfall", 700]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"screens": ["gaming"]}, "no screen called"),
        ({"least_usd": -1}, "0 or more"),
        ({"selection": Selection("2030-01")}, "2025-01 to 2025-03"),
    ],
)
def test_bad_arguments_are_refused(quiet, arguments, words):
    with pytest.raises(CrrLensError, match=words):
        run_screens(quiet, **arguments)
