"""Sales, classes of trade, auction prices and missing prices."""

import pandas as pd
import pytest

from crrlens.errors import CrrLensError, InputError, Mark
from crrlens.settlement import explain, settle
from crrlens.settlement.positions import positions
from tests.engine.settlement.markets import as_case, at, crr

JANUARY = {"end_date": "2025-01-31"}
SALE = JANUARY | {"side": "sell", "price_usd_per_mw": 5}


def lots_of(*crrs, **tables):
    return positions(as_case({"crrs": list(crrs), **tables}))


def test_a_sale_takes_from_the_earliest_process_and_then_by_id():
    lots = lots_of(
        crr("A", "H", "AB", 10, origin="auction"),
        crr("C", "H", "AB", 10, origin="allocation"),
        crr("B", "H", "AB", 10, origin="allocation"),
        crr("S", "H", "AB", 24, **SALE),
    )
    sale = lots[lots["role"] == "sale"]
    assert list(zip(sale["sold_crr_id"], sale["mw"], sale["trade_class"], strict=True)) == [
        ("B", 10, "sell_allocated"),
        ("C", 10, "sell_allocated"),
        ("A", 4, "sell_auctioned"),
    ]
    held = lots[(lots["role"] == "held") & (lots["crr_id"] == "A")]
    assert list(zip(held["end_date"].astype(str), held["mw"], strict=True)) == [
        ("2025-01-31", 6),
        ("2025-02-28", 10),
    ]


def test_a_named_sale_takes_only_from_the_crr_that_it_names():
    held = [crr("A", "H", "AB", 10), crr("B", "H", "AB", 10)]
    lots = lots_of(*held, crr("S", "H", "AB", 4, sold_crr_id="B", **SALE))
    assert list(lots.loc[lots["role"] == "sale", "sold_crr_id"]) == ["B"]
    with pytest.raises(InputError, match=r"sells 14 MW .* holds only 10 MW"):
        lots_of(*held, crr("S", "H", "AB", 14, sold_crr_id="B", **SALE))
    with pytest.raises(InputError, match="has no CRR Z"):
        lots_of(*held, crr("S", "H", "AB", 4, sold_crr_id="Z", **SALE))


def test_a_reverse_purchase_is_a_sale_up_to_the_mw_held():
    lots = lots_of(
        crr("A", "H", "AB", 10, origin="allocation"),
        crr("R", "H", "BA", 13, price_usd_per_mw=-2, **JANUARY),
        crr("X", "OTHER", "BA", 1, price_usd_per_mw=0, **JANUARY),
    )
    assert set(lots["role"]) == {"held"}
    assert sorted(zip(lots["crr_id"], lots["trade_class"], lots["mw"], strict=True)) == [
        ("A", "allocated", 10),
        ("R", "buy_counterflow", 3),
        ("R", "sell_allocated", 10),
        ("X", "buy_prevailing", 1),
    ]


def cleared(first, last, **by_node):
    auction = {"term": "monthly", "time_of_use": "ON", "start_date": first, "end_date": last}
    return [auction | {"node": node, "price_usd_per_mw": price} for node, price in by_node.items()]


AUCTIONS = cleared("2025-01-01", "2025-01-31", A=500, B=84) + cleared("2025-02-01", "2025-02-28", A=100, B=0)


def test_a_blank_price_is_source_minus_sink():
    lots = lots_of(
        crr("1 whole month", "H", "AB", 1, **JANUARY),
        crr("2 given", "H", "AB", 1, price_usd_per_mw=7, **JANUARY),
        crr("3 two days", "H", "AB", 1, start_date="2025-01-06", end_date="2025-01-07"),
        crr("4 two auctions", "H", "AB", 1, term="monthly"),
        crr("5 a season", "H", "AB", 1),
        crr("6 unknown node", "H", "AZ", 1, **JANUARY),
        auction_prices=AUCTIONS,
    )
    # January has 416 on-peak hours, so its $416 is a dollar an hour.
    assert list(lots["price_usd_per_mw"]) == pytest.approx(
        [416, 7, 32, 516, float("nan"), float("nan")], nan_ok=True
    )
    assert list(lots["trade_class"])[-2:] == ["buy_unpriced"] * 2


def priced_market():
    prices = at("01-06 12", "mcc_usd_per_mwh", A=-1, B=2) + at(
        "01-06 13", "mcc_usd_per_mwh", A=-4, HUB_EAST=0
    )
    crrs = [
        crr("Q", "H", "AB", 10, **JANUARY),
        crr("TYPO", "H", ("A", "HUB_EST"), 10, price_usd_per_mw=1, **JANUARY),
    ]
    return {"crrs": crrs, "prices": prices, "auction_prices": AUCTIONS}


def test_a_missing_price_is_never_zero():
    result = settle(as_case(priced_market()))
    lots = result.lots.set_index("crr_id")
    # One of the day's 16 on-peak hours has both prices: 10 MW x $3, at a cost of 10 MW x $1.
    assert list(
        lots.loc["Q", ["hours", "hours_missing", "payment_usd", "trade_revenue_usd"]]
    ) == pytest.approx([1, 15, 30, 10])
    assert lots.loc["Q", ["deficit_usd", "clawback_usd"]].isna().all()
    assert lots.loc["TYPO", ["notional_usd", "payment_usd", "trade_revenue_usd"]].isna().all()
    assert result.marks == (Mark.BEFORE_OFFSETS, Mark.INCOMPLETE)
    assert list(result.by("holder").iloc[0][["payment_usd", "hours_missing"]]) == [30, 15 + 16]
    assert pd.isna(result.by("month").iloc[0]["rent_usd"])
    text = " ".join(note.text for note in result.notes)
    assert "Node HUB_EST has no price at all. The nearest known names are HUB_EAST." in text
    assert "Not valued in 2025-01" in text
    assert explain(result, "Q")["payment_usd"].sum() == 30
    with pytest.raises(CrrLensError, match="could not be valued"):
        explain(result, "TYPO")


def test_crrs_outside_the_data_are_reported():
    market = priced_market()
    later = crr("LATER", "H", "AB", 1, start_date="2025-02-01")
    notes = settle(as_case(market | {"crrs": [*market["crrs"], later]})).notes
    assert any(note.text.startswith("Not settled") and "LATER" in note.text for note in notes)
    with pytest.raises(CrrLensError, match="none is live"):
        settle(as_case(market | {"crrs": [later]}))
