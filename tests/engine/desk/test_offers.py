"""Offers, their edits, the offer file and the auction cleared again."""

import numpy as np
import pandas as pd
import pytest

from crrlens import desk
from crrlens.errors import CrrLensError, InputError, Mark
from crrlens.readers import load
from crrlens.settlement import settle
from tests.engine.desk.markets import HOLDINGS, YEAR, auction, prices, short_line, town, without_day
from tests.engine.settlement.markets import crr

MARCH = {"start_date": "2025-03-01", "end_date": "2025-03-31"}
PATH = {"source": "A", "sink": "B", "time_of_use": "ON"}


def march(data, **plan):
    return desk.offers(data, "town", "2025-03", desk.OfferPlan(**plan))


@pytest.fixture(scope="module")
def sale():
    return march(town())


def test_the_break_even_is_the_mean_spread_for_the_months_hours(sale):
    (row,) = sale.table.to_dict("records")
    assert [row[name] for name in ("held_mw", "hours", "months", "offer_mw", "kept_mw")] == [
        30,
        416,
        12,
        15,
        15,
    ]
    assert [row[f"{name}_usd_per_mw"] for name in ("break_even", "low", "high")] == pytest.approx(
        [2 * 416] * 3
    )
    assert row["offer_curve"] == "0@915.20; 15@915.20"  # 832 and 10%
    assert sale.marks == (Mark.BEFORE_OFFSETS,)


def test_nothing_from_the_month_before_or_later_is_used():
    known = {"prices": prices(m2024_06=7), "auction_prices": auction("2025-01", 800)}
    later = town(
        [
            *HOLDINGS,
            crr("103", "Town", "AB", 9, side="sell", price_usd_per_mw=900, **MARCH),
            crr("104", "Town", "BA", 4, **MARCH),
            crr("105", "Town", "AB", 5, origin="allocation", start_date="2025-04-01", end_date="2025-04-30"),
        ],
        prices=prices(last="2025-04", m2024_06=7, m2025_02=500, m2025_03=-90),
        auction_prices=pd.concat([known["auction_prices"], auction("2025-02", 5), auction("2025-03", 900)]),
    )
    answers = []
    for data in (settle(town(**known)), settle(later)):
        sale = march(data)
        tables = [desk.advice_record(data, sale, by) for by in ("month", "method")]
        answers.append([sale, *tables, desk.worst_months(data, sale), desk.offer_file(sale)])
    for first, second in zip(*answers, strict=True):
        pd.testing.assert_frame_equal(first.table, second.table)
    assert answers[0][0].table["recent_price_usd_per_mw"].item() == pytest.approx(800)
    assert "9.0 MW sold and 4.0 MW bought" in answers[1][0].notes[0].text


def test_deficits_lower_the_break_even_but_not_those_of_later_months():
    # 26 on-peak days of 16 hours: 25 are 20 MW short of 100, and one has 10 MW over.
    funded = 2 * (416 - 25 * 16 * 0.2 + 16 * 0.1)
    february_dry = short_line("2025-02", lambda hours: np.where(hours["month"] == "2025-01", 80.0, 1.0))
    assert march(settle(short_line())).table["break_even_usd_per_mw"].item() == pytest.approx(funded)
    assert march(settle(february_dry)).table["break_even_usd_per_mw"].item() == pytest.approx(2 * 0.8 * 416)
    assert march(settle(short_line())).marks == ()


@pytest.mark.parametrize(
    ("more", "held_mw"),
    [
        (crr("S", "Town", "AB", 5, side="sell", **MARCH), 25),  # no price, so not that auction's outcome
        (crr("R", "Town", "BA", 6, **YEAR), 24),  # a purchase that undoes part of it
        (crr("M", "Town", "AB", 8, origin="allocation", **MARCH), 38),
        (crr("H", "Town", "AB", 8, origin="load_migration", **MARCH | {"start_date": "2025-03-15"}), 30),
    ],
)
def test_what_can_be_sold(more, held_mw):
    assert march(town([*HOLDINGS, more])).table["held_mw"].tolist() == [held_mw]


def test_an_option_is_never_charged_and_a_costly_path_gets_a_negative_price():
    crrs = [
        crr(kind, "Town", "BA", 10, origin="merchant", hedge_type=kind, **YEAR)
        for kind in ("option", "obligation")
    ]
    table = march(town(crrs), margin=0.25).table.set_index("hedge_type")
    assert table["break_even_usd_per_mw"].to_dict() == pytest.approx({"option": 0, "obligation": -832})
    assert table.loc["obligation", "first_price_usd_per_mw"] == -832 + 208


def test_too_little_history_is_blank_with_the_reason():
    crrs = [*HOLDINGS, crr("X", "Town", "AC", 5, origin="allocation", **YEAR)]
    sale = march(town(crrs, prices=without_day(prices("2024-11"), "2025-01-06")))
    short, none = sale.table.to_dict("records")
    assert short["break_even_usd_per_mw"] == pytest.approx(832) and np.isnan(short["low_usd_per_mw"])
    assert short["incomplete"] and "the path has 3 months" in short["reason"]
    assert np.isnan(none["break_even_usd_per_mw"]) and (none["offer_mw"], none["offer_curve"]) == (0, "")
    assert "No month" in none["reason"] and "1 of 2 paths" in sale.notes[0].text
    assert march(town(prices=prices("2025-02", "2025-02"))).table["break_even_usd_per_mw"].isna().all()


def test_bad_questions_are_refused():
    with pytest.raises(CrrLensError, match="nearest known names are Town"):
        desk.offers(town(), "Twon", "2025-03")
    with pytest.raises(CrrLensError, match="run from 2025-01 to 2025-12"):
        desk.offers(town(), "Town", "2026-03")
    with pytest.raises(CrrLensError, match=r"Write 50% as 0\.5"):
        desk.OfferPlan(keep=50)
    with pytest.raises(CrrLensError, match="No MW are offered"):
        desk.offer_file(march(town(), keep=1))


@pytest.mark.parametrize(
    ("edit", "curve"),
    [
        ({"offer_mw": "22.5"}, "0@915.20; 22.5@915.20"),
        ({"first_price_usd_per_mw": 1000}, "0@1000.00; 15@1000.00"),
        ({"offer_mw": 15, "offer_curve": "0@800;10@900; 30@1200"}, "0@800.00; 10@900.00; 30@1200.00"),
        ({"offer_mw": 0, "offer_curve": "0@915.20; 15@915.20"}, ""),
    ],
)
def test_edits(sale, edit, curve):
    row = sale.with_edits(pd.DataFrame([PATH | edit])).table.iloc[0]
    assert (row["offer_curve"], row["edited"], row["offer_mw"] + row["kept_mw"]) == (curve, True, 30)
    assert not sale.with_edits(sale.table).table["edited"].any()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"offer_mw": 31}, "only 30 MW are held"),
        ({"offer_mw": -1}, "negative"),
        ({"offer_mw": "lots"}, "not a number"),
        ({"sink": "C", "offer_mw": 1}, "not held"),
        ({"last_price_usd_per_mw": 5}, "below the first"),
        ({"offer_curve": "1@5; 2@6"}, "start at 0"),
        ({"offer_curve": "0@9; 2@6"}, "price falls"),
        ({"offer_curve": "0@5; 2@nan"}, "cannot be read"),
        ({"offer_curve": ";".join(f"{mw}@5" for mw in range(21))}, "2 to 20 points"),
        ({"offer_curve": "0@5; 2@6", "offer_mw": 3}, "does not agree"),
    ],
)
def test_a_bad_edit_names_its_row(sale, edit, message):
    with pytest.raises(InputError, match=f"mine.csv, row 3, .*{message}"):
        sale.with_edits(pd.DataFrame([{}, PATH | edit]), "mine.csv", first_row=2)


def test_the_file_cuts_a_curve_among_the_crrs_and_loads_as_bids(tmp_path):
    sale = march(town([*HOLDINGS, crr("103", "Town", "AB", 10.0006, **YEAR)]))
    sale = sale.with_edits(pd.DataFrame([PATH | {"offer_curve": "0@-10; 20@90; 40@190"}]))
    file = desk.offer_file(sale)
    assert file.table[["crrId", "crrType", "mw", "price"]].to_numpy().tolist() == [
        ["101", "LSE", 0, -10],
        ["101", "LSE", 20, 90],
        ["101", "LSE", 30, 140],
        ["103", "AUC", 0, 140],
        ["103", "AUC", 10, 190],
    ]
    assert file.table.iloc[0, :7].tolist() == ["Town", "101", "A", "B", "OBL", "ON", "2025_M03"]
    assert "has not been seen to accept" in file.notes[0].text
    file.table.to_csv(tmp_path / "offers.csv", index=False)
    bids = load(tmp_path / "offers.csv").table("bids")
    assert bids[["bid_id", "mw", "price_usd_per_mw"]].to_numpy().tolist() == (
        file.table[["crrId", "mw", "price"]].to_numpy().tolist()
    )
    assert bids[["holder", "side", "term"]].drop_duplicates().to_numpy().tolist() == [
        ["Town", "sell", "monthly"]
    ]
    assert set(bids["end_date"]) == {pd.Timestamp("2025-03-31")}


@pytest.mark.parametrize(("month", "scale"), [("03", 1), ("02", 384 / 416)])
def test_clearing_again(month, scale):
    """The line releases 82.5 MW, of which Town holds 30. A buyer's price falls from $2,000 by $20 a MW."""
    first = pd.Timestamp(f"2025-{month}-01")
    bid = PATH | {
        "bid_id": "b",
        "holder": "Fund",
        "start_date": first,
        "end_date": first + pd.offsets.MonthEnd(),
    }
    case = town(
        bids=pd.DataFrame(bid | {"mw": [0, 100], "price_usd_per_mw": [2000 * scale, 0]}),
        branches=pd.DataFrame(
            [{"branch_id": "L", "from_node": "A", "to_node": "B", "reactance_pu": 0.1, "limit_mw": 100}]
        ),
    )
    row = desk.clear_offers(case, march(case, margin=0)).table.iloc[0]
    sold_mw = (2000 - 832) / 20 - 52.5
    assert row[["price_before_usd_per_mw", "price_after_usd_per_mw"]].tolist() == pytest.approx(
        [950, 832], abs=0.01
    )
    assert row[["cleared_mw", "proceeds_usd"]].tolist() == pytest.approx([sold_mw, sold_mw * 832], rel=1e-4)
    assert row["estimated"] == (month != "03")
