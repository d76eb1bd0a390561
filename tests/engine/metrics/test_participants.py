"""Metrics by participant and path, and what happens to trades with something missing."""

import numpy as np
import pytest

from crrlens import metrics
from crrlens.errors import CrrLensError
from crrlens.metrics import Selection, summary
from tests.engine.metrics.markets import settled
from tests.engine.settlement.markets import as_case, at, binding, crr, factors

DAY = {"start_date": "2025-01-06", "end_date": "2025-01-06"}
LINE = {"constraints": [binding("01-06 12", "L", 10, 1000)], "shift_factors": factors("L", A=1.0)}


def trade(crr_id, holder, path, mw, price, **more):
    return crr(crr_id, holder, path, mw, price_usd_per_mw=price, **DAY | more)


def types(**by_holder):
    return [{"holder": holder, "participant_type": kind} for holder, kind in by_holder.items()]


PRICED = trade("priced", "T", "AB", 1, 4)


@pytest.mark.parametrize(
    "others",
    [
        [trade("1", "U", "AB", 5, None)],
        [trade("1", "U", "AB", 5, None, term="annual"), trade("2", "U", "AB", 5, 7, side="sell")],
        [trade("1", "U", "AB", 5, 3, term="annual"), trade("2", "U", "AB", 5, None, side="sell")],
        [trade("1", "U", "AB", 5, None, origin="allocation"), trade("2", "U", "BA", 5, None)],
    ],
)
def test_a_trade_without_a_price_leaves_both_sides(others):
    result = settled(crrs=[PRICED, *others], **LINE)
    total = summary(result).iloc[0]
    columns = ["auction_revenue_usd", "auction_payment_usd", "original_shortfall_usd"]
    assert total[columns].tolist() == [4, 10, 6]
    assert total["unpriced_crr_months"] >= 1
    assert np.isnan(total["revenue_adequacy_with_auction_usd"])
    assert np.isnan(summary(result, "holder")["original_shortfall_usd"][1])
    assert summary(result, "constraint")["auction_payment_usd"].sum() == 10
    assert "for want of an auction price" in metrics.metric_notes(result)[0].text
    assert "load" not in metrics.money_flows(result)["to_account"].tolist()


def test_priced_and_unpriced_sales_of_one_holder_are_told_apart_by_constraint():
    held = trade("1", "L", "AB", 9, None, origin="allocation")
    result = settled(
        crrs=[held, trade("2", "L", "AB", 2, 6, side="sell"), trade("3", "L", "AB", 3, None, side="sell")],
        **LINE,
    )
    assert summary(result)["undervaluation_usd"].item() == 2 * (10 - 6)
    assert summary(result, "constraint")["sold_notional_usd"].item() == 2 * 10


def test_a_crr_without_a_value_is_left_out_and_counted():
    result = settled(
        crrs=[PRICED, trade("1", "U", "AZ", 5, 100)], prices=at("01-06 12", "mcc_usd_per_mwh", A=0, B=8)
    )
    total, unvalued = summary(result).iloc[0], summary(result, "holder").iloc[1]
    # One of the day's 16 on-peak hours has a price, so the cost is a sixteenth.
    assert total[["auction_revenue_usd", "payment_usd", "unvalued_crr_months"]].tolist() == [4 / 16, 8, 1]
    assert total["hours_missing"] == 15 + 16
    assert unvalued[["notional_usd", "auction_revenue_usd", "profit_usd"]].isna().all()
    assert total["before_offsets"]
    assert total[["deficit_usd", "funding_ratio", "hedge_ratio", "reversals"]].isna().all()


def test_a_ratio_is_blank_where_payments_are_not_positive():
    assert np.isnan(
        summary(settled(crrs=[trade("1", "T", "BA", 1, -4)], **LINE))["auction_efficiency"].item()
    )


def test_resettled_undervaluation_bears_the_deficit():
    """Held, the LSE's 10 MW and the buyer's 10 MW would have shared a flow of 10 MW."""
    result = settled(
        crrs=[
            trade("1", "L", "AB", 10, None, origin="allocation"),
            trade("2", "L", "AB", 10, 3, side="sell"),
            trade("3", "T", "AB", 10, 3),
        ],
        constraints=[binding("01-06 12", "L", 10, 10)],
        shift_factors=LINE["shift_factors"],
    )
    total = summary(result, resettle=True).iloc[0]
    assert total[["undervaluation_usd", "undervaluation_resettled_usd", "sold_share"]].tolist() == [70, 20, 1]
    assert "undervaluation_resettled_usd" not in summary(result)


CRRS = [trade("1", "F", "AB", 10, 4), trade("2", "G", "AB", 5, 6), trade("3", "L", "AB", 20, 9)]


def test_ratepayer_loss_and_concentration():
    result = settled(crrs=CRRS, participants=types(F="financial", G="generator", L="lse"), **LINE)
    table = metrics.participant_summary(result).set_index("holder")
    assert table["profit_usd"].to_dict() == {"F": 60, "G": 20, "L": 20}
    assert table["ratepayer_loss_share"].to_dict() == {"F": 0.75, "G": 0.25, "L": 0}
    assert metrics.participant_summary(result, Selection(holders="G"))["profit_share"].item() == 0.2
    profit = metrics.concentration(result).set_index("measure").loc["profit_usd"]
    assert profit[["holders", "top_1_share", "hhi"]].tolist() == pytest.approx([3, 0.6, 3600 + 400 + 400])


@pytest.mark.parametrize(
    ("known", "words"), [({}, "needs the table"), ({"F": "financial", "L": "lse"}, "lists G.")]
)
def test_ratepayer_loss_needs_every_buyers_type(known, words):
    result = settled(crrs=CRRS, participants=types(**known), **LINE)
    assert np.isnan(summary(result)["ratepayer_loss_usd"].item())
    assert words in metrics.metric_notes(result)[0].text
    assert "ratepayer_loss_usd" not in metrics.concentration(result)["measure"].tolist()


def test_the_hedge_ratio_takes_a_crr_by_its_whole_month():
    """Half is sold on the 10th. 10 MW earn $100 before, and the other 5 MW lose $75 after."""
    month = {"start_date": "2025-01-01", "end_date": "2025-01-31", "term": "annual"}
    later = month | {"start_date": "2025-01-10", "side": "sell", "term": "monthly"}
    result = settled(
        crrs=[trade("1", "P", "AB", 10, 1) | month, trade("2", "P", "AB", 5, 1) | later],
        constraints=[binding("01-06 12", "L", 10, 10), binding("01-13 12", "L", -15, -5)],
        shift_factors=LINE["shift_factors"],
    )
    assert summary(result)["congestion_cost_usd"].item() == pytest.approx(25)


def test_reversals_and_the_spread_of_funding():
    """The flow is -5 MW. N nets to nothing, so P alone bears the gap of 15 MW."""
    result = settled(
        crrs=[trade("1", "P", "AB", 10, 1), trade("2", "N", "AB", 10, 1), trade("3", "N", "CA", 10, 1)],
        constraints=[binding("01-06 12", "L", 10, -5)],
        shift_factors=LINE["shift_factors"],
    )
    assert summary(result).iloc[0][["reversals", "reversal_usd", "hedge_ratio"]].tolist() == [1, 50, 50 / 200]
    for level in ("crr", "holder", "constraint"):
        assert metrics.reversals(result, level)["payment_usd"].tolist() == [-50]
    assert metrics.reversals(result, "crr", Selection(constraints="L"))["crr_id"].tolist() == ["1"]
    assert metrics.constraint_summary(result)["months_reversed"].item() == 1
    assert metrics.participant_summary(result)["months_reversed"].tolist() == [0, 1]
    spread = metrics.funding_spread(result).iloc[0]
    assert spread[["holders", "lowest_funding_ratio", "highest_funding_ratio"]].tolist() == [2, -0.5, 1]


def test_price_bands_and_delivery_paths():
    crrs = [trade(str(price), "T", "AB", 1, price) for price in (0, 4, -4, 16, 16.5)]
    crrs += [trade("back", "U", "BA", 1, 0), trade("other", "U", "AZ", 1, 0)]
    nodes = [{"node": "A", "node_type": "generator"}, {"node": "B", "node_type": "dlap"}]
    result = settled(crrs=crrs, nodes=nodes, **LINE)
    bands = summary(result, "price_band").set_index("price_band")["crr_months"]
    assert bands.to_dict() == {"zero": 3, "within_0.25": 2, "within_1": 1, "beyond_1": 1}
    paths = summary(result, "delivery").set_index("delivery")["bought_mw"]
    assert paths.to_dict() == {"delivery": 5, "non_delivery": 1, "unknown": 1}


def test_path_ranking():
    february = {"start_date": "2025-02-03", "end_date": "2025-02-03"}
    result = settled(
        crrs=[
            trade("1", "T", "AB", 1, 4),
            trade("2", "T", "AB", 1, 11, **february),
            trade("3", "T", "CA", 1, -1),
        ],
        constraints=[binding(when, "L", 10, 1000) for when in ("01-06 12", "02-03 12")],
        shift_factors=LINE["shift_factors"],
    )
    columns = ["source", "auction_shortfall_usd", "months", "months_profitable"]
    assert metrics.path_ranking(result)[columns].to_numpy().tolist() == [["A", 5, 2, 1], ["C", -9, 1, 0]]
    assert metrics.path_ranking(result, Selection(constraints="L"))["months_profitable"].isna().all()


def test_bid_and_cleared_volume():
    season = {"start_date": "2025-01-01", "end_date": "2025-03-31"}
    points = [trade(None, "T", "AB", mw, 9 - mw / 10, bid_id="b", **season) for mw in (0, 25, 40)]
    awards = [trade("1", "T", "AB", 10, 8, **season), trade("no bids given", "T", "AB", 99, 8)]
    case = as_case({"bids": points, "crrs": awards})
    table = metrics.bid_volumes(case, "month")
    assert table[["bid_mw", "cleared_mw", "cleared_share"]].to_numpy().tolist() == [[40, 10, 0.25]] * 3
    assert metrics.bid_volumes(case.with_tables(crrs=None))["cleared_mw"].isna().all()
    assert metrics.bid_volumes(case, (), Selection(terms="monthly")).empty
    with pytest.raises(CrrLensError, match="only by"):
        metrics.bid_volumes(case, "constraint")


def test_nothing_selected_gives_no_rows():
    result, nobody = settled(crrs=CRRS, **LINE), Selection(origins="merchant")
    for table in (
        metrics.participant_summary,
        metrics.concentration,
        metrics.funding_spread,
        metrics.path_ranking,
    ):
        assert table(result, nobody).empty
    assert metrics.reversals(result, "crr", nobody).empty
