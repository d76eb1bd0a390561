"""Statements against our payments."""

import numpy as np
import pandas as pd
import pytest

from crrlens import desk
from crrlens.errors import CrrLensError
from crrlens.metrics import Selection
from crrlens.settlement import settle
from tests.engine.desk.markets import HOLDINGS, YEAR, prices, schedule, short_line, town, without_day
from tests.engine.settlement.markets import crr

JANUARY, DAY = 30 * 832, 30 * 2 * 16
TWO_CRRS = [*HOLDINGS, crr("103", "Town", "AB", 7, origin="allocation", **YEAR)]


def line(usd, first="2025-01-01", last="2025-01-31", **more):
    return {"holder": "Town", "start_date": first, "end_date": last, "statement_usd": usd, **more}


def check(case, lines, by="holder"):
    return desk.reconcile(settle(case.with_tables(statements=pd.DataFrame(lines))), by).table


@pytest.mark.parametrize(
    ("usd", "cause"),
    [
        (JANUARY + 0.4, "agrees"),
        (-JANUARY, "flipped sign"),
        (JANUARY - DAY, "missing day"),
        (JANUARY + DAY, "day counted twice"),
        (50 * 832, "sale not taken off"),
        (JANUARY - 1234, "offsets not in our data"),
        (JANUARY + 1234, "unexplained"),
    ],
)
def test_causes_from_prices_alone(usd, cause):
    row = check(town(prices=prices("2025-01")), [line(usd)]).iloc[0]
    assert (row["difference_usd"], row["cause"]) == (pytest.approx(usd - JANUARY), cause)
    assert row["explanation"] == "crrlens explain --holder Town --month 2025-01 --by day"


def test_causes_with_deficits_largest_first():
    # Each short day costs the market 640 and the day over gives 320 back; Town has 30% and City 70%.
    lines = [line(0.3 * (83_200 - 25 * 640)), line(70 * 832, holder="City")]
    table = check(short_line(), lines)
    assert table[["holder", "cause"]].to_numpy().tolist() == [
        ["City", "offsets not on the statement"],
        ["Town", "make-whole not on the statement"],
    ]
    assert table["difference_usd"].tolist() == pytest.approx([0.7 * (25 * 640 - 320), -0.3 * 320])


def test_a_day_that_our_prices_lack():
    row = check(town(prices=without_day(prices("2025-01"), "2025-01-06")), [line(JANUARY)]).iloc[0]
    assert (row["difference_usd"], row["cause"], row["incomplete"]) == (DAY, "missing day", True)
    assert "2025-01-06" in row["reason"]


def test_by_day_with_a_skipped_day_and_a_day_without_prices():
    days = {"01-06": DAY, "01-08": -DAY, "02-03": DAY}
    lines = [line(usd, f"2025-{day}", f"2025-{day}") for day, usd in days.items()]
    table = check(town(prices=prices("2025-01")), lines, "day")
    assert table["start_date"].dt.day.tolist() == [8, 7, 3, 6]
    assert table["cause"].tolist() == ["flipped sign", "missing day", "no prices", "agrees"]
    np.testing.assert_allclose(table["difference_usd"], [-2 * DAY, np.nan, np.nan, 0])
    total = check(town(prices=prices("2025-01")), lines).iloc[0]
    assert total[["statement_usd", "payment_usd", "unstated_usd", "unchecked_usd"]].tolist() == [
        0,
        2 * DAY,
        DAY,
        DAY,
    ]


def test_totals_and_amounts_by_crr_are_never_counted_twice():
    case = town(TWO_CRRS, prices=prices("2025-01"))
    lines = [line(JANUARY), line(JANUARY, crr_id="101"), line(50.0, crr_id="999")]
    total = check(case, lines).iloc[0]
    assert total[["statement_usd", "difference_usd", "cause"]].tolist() == [JANUARY, -7 * 832, "missing CRR"]
    causes = check(case, lines, "crr").set_index("crr_id")["cause"].to_dict()
    assert causes == {"999": "not in our holdings", "103": "no statement", "101": "agrees"}


def test_months_that_were_not_settled_are_not_taken_as_unpaid():
    lines = pd.DataFrame([line(JANUARY), line(30 * 2 * 384, "2025-02-01", "2025-02-28")])
    case = town(
        prices=prices("2025-01", "2025-02"), statements=lines, holder_schedules=schedule(last="2025-02")
    )
    result = settle(case, months=["2025-01"])
    assert desk.reconcile(result).table[["statement_usd", "cause"]].to_numpy().tolist() == [
        [JANUARY, "agrees"]
    ]
    assert desk.hedge(result, "Town").table["month"].tolist() == ["2025-01"]


def test_bad_statements_are_refused():
    with pytest.raises(CrrLensError, match="Town, all CRRs, 2025-01-06 to 2025-01-06 overlaps"):
        check(town(), [line(JANUARY), line(DAY, "2025-01-06", "2025-01-06")])
    with pytest.raises(CrrLensError, match="needs the table `statements`"):
        desk.reconcile(settle(town()))
    with pytest.raises(CrrLensError, match="No statement has the holder"):
        desk.reconcile(
            settle(town(statements=pd.DataFrame([line(1.0)]))), selection=Selection(holders="City")
        )
