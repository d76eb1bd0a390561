"""A path's history, and the advice to sell or hold."""

import numpy as np
import pandas as pd
import pytest

from crrlens import metrics
from crrlens.errors import CrrLensError, Mark
from crrlens.settlement import settle
from crrlens.tables import Calendar, Case
from crrlens.tables.calendar import month_dates
from tests.engine.settlement.markets import crr, factors

ON_HOURS = {"01": 416, "02": 384, "03": 416, "04": 416, "05": 416, "06": 400}


def market(payouts=(2, 4, 1, 8, 3), prices=(3, 1, 2, 5, 4), flows=(80, 50, 100, 100, 100)):
    """From January 2025, A to B's payout and auction price in $/MWh, and the flow that funds 100 MW of CRRs."""
    hours = Calendar().hours(pd.Timestamp("2025-01-01"), month_dates(f"2025-{len(payouts):02}")[1])
    month, stamps = hours["date"].dt.month - 1, hours[["interval_start"]]
    payout = np.array(payouts, float)[month]
    year = {"end_date": "2025-12-31", "origin": "allocation"}
    auctions = [
        dict(zip(("start_date", "end_date"), month_dates(f"2025-{number}"), strict=True))
        | {
            "term": "monthly",
            "time_of_use": "ON",
            "node": node,
            "price_usd_per_mw": usd * count * (node == "A"),
        }
        for (number, count), usd in zip(ON_HOURS.items(), prices, strict=False)
        for node in "AB"
    ]
    return Case.from_frames(
        {
            "prices": pd.concat(
                [stamps.assign(node="A", mcc_usd_per_mwh=-payout), stamps.assign(node="B", mcc_usd_per_mwh=0)]
            ),
            "auction_prices": pd.DataFrame(auctions),
            "constraints": stamps.assign(
                constraint_id="L", shadow_price_usd_per_mwh=payout, flow_mw=np.array(flows)[month]
            ),
            "shift_factors": pd.DataFrame(factors("L", A=1.0)),
            "crrs": pd.DataFrame([crr("1", "LSE", "AB", 60, **year), crr("2", "Other", "AB", 40, **year)]),
        }
    )


@pytest.fixture(scope="module")
def result():
    return settle(market())


@pytest.mark.parametrize(("holder", "basis"), [("lse", "own"), (None, "constraints")])
def test_the_break_even_price_is_the_mean_funded_payout(result, holder, basis):
    advice = metrics.sell_or_hold(result, "A", "B", "ON", "2025-05", holder=holder)
    assert advice.history["funded_usd_per_mwh"].tolist() == pytest.approx([2 * 0.8, 4 * 0.5, 1])
    assert set(advice.history["basis"]) == {basis}
    assert (advice.months, advice.last_month, advice.marks) == (3, "2025-03", ())
    assert advice.break_even_usd_per_mw == pytest.approx((1.6 * 416 + 2 * 384 + 416) / 1216 * 416)
    assert advice.spread_usd_per_mw["lowest"] == pytest.approx(416)
    assert advice.spread_usd_per_mw["highest"] == pytest.approx(832)
    assert "only 3 months" in advice.notes[0].text


def test_what_each_reserve_would_have_earned(result):
    reserves = metrics.sell_or_hold(result, "A", "B", "ON", "2025-05").reserves
    january, february, march = (3 - 1.6) * 416, (1 - 2) * 384, (2 - 1) * 416
    assert reserves["strategy"].tolist() == ["always_sell", "break_even", "reserve", "reserve", "never_sell"]
    assert reserves["months_sold"].tolist() == [3, 2, 2, 1, 0]
    gains = [january + february + march, january + march, january + march, january, 0]
    assert reserves["gain_usd_per_mw"].tolist() == pytest.approx(gains)


def test_public_prices_alone_give_marked_advice_for_the_next_month():
    case = market().with_tables(crrs=None, constraints=None, shift_factors=None)
    advice = metrics.sell_or_hold(case, "A", "B")
    assert (advice.month, advice.months, advice.marks) == ("2025-06", 4, (Mark.BEFORE_OFFSETS,))
    assert advice.break_even_usd_per_mw == pytest.approx((2 * 416 + 4 * 384 + 416 + 8 * 416) / 1632 * 400)
    early = metrics.sell_or_hold(case, "A", "B", month="2025-02")
    assert np.isnan(early.break_even_usd_per_mw)
    assert early.reserves.empty
    assert "no advice" in early.notes[0].text


@pytest.mark.parametrize(
    ("rule", "month", "same", "months"),
    [("in_force", "2025-04", 2, 2), ("as_filed+netting=season", "2025-06", 3, 3)],
)
@pytest.mark.slow
def test_advice_does_not_change_when_later_data_changes(rule, month, same, months):
    given = {"payouts": (2, 4, 1, 8, 3), "prices": (3, 1, 2, 5, 4), "flows": (80, 50, 100, 40, 100)}
    later = {name: values[:same] + (500,) * (5 - same) for name, values in given.items()}
    ended = {name: values[:same] for name, values in given.items()}
    first, *others = (
        metrics.sell_or_hold(settle(market(**each), rule), "A", "B", "ON", month, holder="LSE")
        for each in (given, later, ended)
    )
    assert first.months == months
    for other in others:
        assert other.break_even_usd_per_mw == first.break_even_usd_per_mw
        assert other.spread_usd_per_mw == first.spread_usd_per_mw
        pd.testing.assert_frame_equal(other.history, first.history)
        pd.testing.assert_frame_equal(other.reserves, first.reserves)


def test_following_the_advice(result):
    table = metrics.advice_history(result, "A", "B").set_index("month")
    assert table["months"].to_dict() == {"2025-03": 1, "2025-04": 2, "2025-05": 3, "2025-06": 4, "2025-07": 5}
    assert table.loc["2025-03", "break_even_usd_per_mw"] == pytest.approx(1.6 * 416)
    april = table.loc["2025-04", ["sold", "earned_usd_per_mw", "funded_usd_per_mw"]]
    assert april.tolist() == pytest.approx([True, 5 * 416, 8 * 416])
    assert table.loc["2025-06", ["sold", "earned_usd_per_mw"]].isna().all()
    assert metrics.advice_history(result, "A", "B", "OFF")["earned_usd_per_mw"].isna().all()


def test_bad_questions_are_refused(result):
    with pytest.raises(CrrLensError, match="nearest known names are LSE"):
        metrics.sell_or_hold(result, "A", "B", holder="LSF")
    with pytest.raises(CrrLensError, match="Use ON or OFF"):
        metrics.sell_or_hold(result, "A", "B", "peak")
    with pytest.raises(CrrLensError, match="two different nodes"):
        metrics.path_history(result.case, "A", "a")


def test_a_monthly_price_is_preferred_and_a_seasons_is_shared_by_hours():
    case = market(prices=(3,))
    season = case.table("auction_prices").assign(
        term="annual", end_date="2025-03-31", price_usd_per_mw=[1216, 0]
    )
    season["end_date"] = pd.to_datetime(season["end_date"])
    case = case.with_tables(auction_prices=pd.concat([case.table("auction_prices"), season]))
    on = metrics.path_history(case, "A", "B", metrics.Selection(times_of_use="on"))
    np.testing.assert_allclose(on["price_usd_per_mw"], [3 * 416, 384, 416, np.nan, np.nan])
    assert on["price_term"][:3].tolist() == ["monthly", "annual", "annual"]


def test_missing_hours_are_counted_and_the_price_is_for_the_same_hours():
    case = market()
    prices = case.table("prices")
    dates = case.calendar.trade_dates(prices["interval_start"])
    lost = (prices["node"] == "A") & ((dates == "2025-01-06") | (dates.dt.month == 2))
    case = case.with_tables(prices=prices[~lost])
    table = metrics.path_history(case, "A", "B").set_index(["month", "time_of_use"])
    columns = ["hours", "hours_missing", "price_usd_per_mw", "payout_usd_per_mw"]
    assert table.loc[("2025-01", "ON"), columns].tolist() == pytest.approx([400, 16, 3 * 400, 2 * 400])
    assert table.loc[("2025-02", "ON"), columns].tolist() == pytest.approx([0, 384, 384, np.nan], nan_ok=True)
    notes = " ".join(note.text for note in metrics.path_notes(case, "A", "B"))
    assert "24 of 744 hours, on 2025-01-06." in notes
    assert "no payout, in 2025-02" in notes


@pytest.mark.parametrize(("lacking", "blank"), [("prices", "payout"), ("auction_prices", "price")])
def test_either_table_is_enough(lacking, blank):
    case = market().with_tables(**{lacking: None})
    table = metrics.path_history(case, "A", "B", metrics.Selection(times_of_use="ON"))
    assert table[["payout_usd_per_mw", "price_usd_per_mw"]].isna().sum().to_dict() == {
        f"{name}_usd_per_mw": 5 * (name == blank) for name in ("payout", "price")
    }
    assert f"no `{lacking}`" in metrics.path_notes(case, "A", "B")[0].text
