"""The congestion bill against the CRRs' payment, and the portfolio's value and risk."""

import numpy as np
import pandas as pd
import pytest

from crrlens import desk
from crrlens.errors import CrrLensError, Mark, MissingTableError
from crrlens.settlement import settle
from tests.engine.desk.markets import HOLDINGS, auction, prices, schedule, short_line, town, without_day
from tests.engine.settlement.markets import crr

MONEY = ["congestion_bill_usd", "payment_usd", "unhedged_usd"]
# 25 on-peak days are 20 MW short and one has 10 MW over; Town has 30% of the flow.
FUNDED_USD = 30 * 2 * (416 - 25 * 16 * 0.2 + 16 * 0.1)


def test_januarys_bill():
    answer = desk.hedge(settle(town(holder_schedules=schedule())), "Town")
    assert answer.table[["month", *MONEY]].to_numpy().tolist() == [["2025-01", 59_520, 24_960, 34_560]]
    assert answer.marks == (Mark.BEFORE_OFFSETS,)


@pytest.mark.parametrize("with_prices", [True, False])
def test_every_cut_adds_up_after_deficits(with_prices):
    case = short_line(holder_schedules=schedule())
    result = settle(case if with_prices else case.with_tables(prices=None))
    cuts = {by: desk.hedge(result, "Town", by).table for by in ("month", "hour", "constraint", "total")}
    for table in cuts.values():
        assert table[MONEY].sum().tolist() == pytest.approx([59_520, FUNDED_USD, 59_520 - FUNDED_USD])
    assert cuts["constraint"]["constraint_id"].tolist() == ["L"]
    hours = cuts["hour"].set_index("hour_ending")
    assert hours.loc[3, MONEY].tolist() == pytest.approx([80 * 31, 0, 80 * 31])
    assert hours.loc[12, "payment_usd"] == pytest.approx(FUNDED_USD / 16)


def test_by_constraint_from_public_shadow_prices_is_estimated():
    public = short_line(holder_schedules=schedule()).with_tables(shift_factors=None)
    answer = desk.hedge(settle(public), "Town", "constraint")
    assert answer.table.set_index("constraint_id").loc["L", MONEY].tolist() == pytest.approx(
        [59_520, 24_960, 34_560], rel=1e-3
    )
    assert Mark.ESTIMATED in answer.marks
    with pytest.raises(MissingTableError, match="constraints"):
        desk.hedge(settle(town()), "Town", "constraint")


@pytest.mark.parametrize("table", ["holder_schedules", "prices"])
def test_a_missing_day_is_left_out_of_both_sides(table):
    tables = {"holder_schedules": schedule(), "prices": prices()}
    row = desk.hedge(
        settle(town(**tables | {table: without_day(tables[table], "2025-01-06")})), "Town"
    ).table.iloc[0]
    assert row[MONEY[:2]].tolist() == pytest.approx([80 * 720, 60 * 400])
    assert row["incomplete"] and f"`{table}` lacks 24 hours" in row["reason"]


def test_a_month_without_a_bill_is_blank_and_not_in_the_total():
    result = settle(town(holder_schedules=schedule(), prices=prices(last="2025-02")))
    february = desk.hedge(result, "Town").table.iloc[1]
    assert february[MONEY].tolist() == pytest.approx([np.nan, 60 * 384, np.nan], nan_ok=True)
    total = desk.hedge(result, "Town", "total")
    assert total.table["unhedged_usd"].item() == 34_560 and "2025-02" in total.notes[0].text
    misspelt = settle(town(holder_schedules=schedule().replace({"node": {"B": "Bee"}})))
    with pytest.raises(CrrLensError, match="lacks 744 hours at Bee"):
        desk.hedge(misspelt, "Town", "total")


def test_a_month_with_a_schedule_but_no_crr_says_so():
    result = settle(town(holder_schedules=schedule("2024-12")))
    december = desk.hedge(result, "Town").table.iloc[0]
    assert december[MONEY].tolist() == [59_520, 0, 59_520] and "no CRR" in december["reason"]
    assert "no CRR in 2024-12" in desk.hedge(result, "Town", "total").notes[0].text


def test_without_a_schedule_the_crrs_before_any_sale_stand_in():
    answer = desk.hedge(settle(town()), "Town")
    assert answer.table[MONEY].iloc[0].tolist() == [50 * 832, 30 * 832, 20 * 832]
    assert Mark.ESTIMATED in answer.marks and "holder_schedules" in answer.notes[0].text


def test_the_worst_month_with_and_without_the_sale():
    case = town(prices=prices(m2024_10=10), holder_schedules=schedule("2024-07"))
    answer = desk.worst_months(case, desk.offers(case, "Town", "2025-03"))
    worst = answer.table.iloc[0]
    bill = 40 * 10 * 744
    assert (worst["month"], len(answer.table)) == ("2024-10", 7)
    assert worst[["unhedged_usd", "unhedged_after_sale_usd"]].tolist() == pytest.approx(
        [bill - 30 * 4320, bill - 15 * 4320]
    )
    assert "2024-01" in answer.notes[0].text


QUARTER = [each | {"end_date": "2025-04-30"} if each["crr_id"] == "101" else each for each in HOLDINGS]


def test_value_at_the_latest_prices_beside_the_expected_payment():
    # March has its share of the quarter, 3 $/MWh. April has no auction, so January's 1 $/MWh stands in.
    case = town(
        QUARTER, auction_prices=pd.concat([auction("2025-01", 3 * 1216, "2025-03"), auction("2025-01", 416)])
    )
    months = desk.portfolio(case, "Town", by="month").table
    assert months["market_value_usd"].tolist() == pytest.approx([30 * 416 * 3, 50 * 416 * 1])
    assert months["expected_payment_usd"].tolist() == pytest.approx([30 * 832, 50 * 832])
    assert months["estimated"].tolist() == [False, True]
    unpriced = desk.portfolio(town(QUARTER), "Town").table.iloc[0]
    assert np.isnan(unpriced["market_value_usd"]) and "no auction price" in unpriced["reason"]


def test_the_bad_month_uses_nothing_from_after_the_auction():
    known = auction("2025-03", 900)
    later = town(
        [
            *QUARTER,
            crr("9", "Town", "AB", 7, origin="allocation", start_date="2025-04-01", end_date="2025-04-30"),
        ],
        prices=prices(last="2025-04", m2024_10=-3, m2025_02=-500),
        auction_prices=pd.concat([known, auction("2025-04", 1)]),
    )
    first, second = (
        desk.portfolio(case, "Town", "2025-03").table
        for case in (town(QUARTER, prices=prices(m2024_10=-3), auction_prices=known), later)
    )
    pd.testing.assert_frame_equal(first, second)
    assert first[["bad_month", "bad_month_usd", "months"]].iloc[0].tolist() == [
        "2024-10",
        pytest.approx(-3 * 432 * 30),
        13,
    ]
    short = desk.portfolio(town(prices=prices("2024-12")), "Town").table.iloc[0]
    assert np.isnan(short["bad_month_usd"]) and "there are 2" in short["reason"]


def test_the_constraints_that_the_portfolio_depends_on():
    table = desk.portfolio(short_line(), "Town", by="constraint").table
    assert table[["constraint_id", "notional_usd", "dependence_share"]].to_numpy().tolist() == [
        ["L", 30 * 832, 1]
    ]
