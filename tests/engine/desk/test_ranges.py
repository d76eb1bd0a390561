"""The 80% range, and the record of the advice. One test reads EIA's caiso_lmp_da_hr_zones_2022.csv to 2025."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from crrlens import desk, metrics
from crrlens.readers import load
from tests.engine.desk.markets import auction, prices, town

SPREADS = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9]


def market(spreads, **tables):
    months = pd.period_range("2024-01", periods=len(spreads), freq="M")
    by_month = {f"m{month.year}_{month.month:02}": usd for month, usd in zip(months, spreads, strict=True)}
    return town(prices=prices(last=str(months[-1]), **by_month), **tables)


def test_the_range_reaches_as_far_as_the_miss_of_rank_four_fifths():
    table = metrics.advice_history(market(SPREADS), "A", "B", history_months=1).set_index("month")
    # With one month of history the forecast is the spread two months before. To January 2025, the misses are
    # 0 1 1 3 3 3 3 4 5 8 and 0: of eleven, rank 9.6 lies between 4 and 5.
    march = table.loc["2025-03", ["low_usd_per_mw", "high_usd_per_mw"]]
    assert march.tolist() == pytest.approx([(9 - 4.6) * 416, (9 + 4.6) * 416])
    assert table["low_usd_per_mw"].first_valid_index() == "2025-03"
    assert table.loc["2025-02", "reason"] == "The range takes 13 months of history; the path has 12 months."


def test_the_range_does_not_change_when_later_data_changes():
    columns = ["break_even_usd_per_mw", "low_usd_per_mw", "high_usd_per_mw"]
    first, *others = (
        metrics.advice_history(market(each), "A", "B").set_index("month").loc[:"2025-03", columns]
        for each in (SPREADS, [*SPREADS[:13], 900, -900], SPREADS[:13])
    )
    for other in others:
        pd.testing.assert_frame_equal(other, first)
    advice = metrics.sell_or_hold(market(SPREADS), "A", "B", month="2025-03")
    assert [advice.low_usd_per_mw, advice.high_usd_per_mw] == first.iloc[-1, 1:].tolist()


def test_the_record_against_always_holding_and_always_selling():
    # November pays 5 and December 1, on 400 hours each. Both were forecast at 2, so the offer was $880.
    case = town(
        prices=prices("2024-09", m2024_11=5, m2024_12=1),
        auction_prices=pd.concat([auction("2024-11", 870), auction("2024-12", 890)]),
    )
    sale = desk.offers(case, "Town", "2025-03")
    total = desk.advice_record(case, sale).table.iloc[0]
    assert total[["path_months", "priced_path_months", "ranged_path_months"]].tolist() == [3, 2, 0]
    earned = total[["advice_usd", "always_hold_usd", "always_sell_usd"]].tolist()
    assert earned == pytest.approx([30 * (2000 + 890), 30 * (2000 + 400), 30 * (870 + 890)])
    assert np.isnan(total["in_range_share"])
    errors = desk.advice_record(case, sale, "method").table.set_index("method")["mean_error_usd_per_mwh"]
    january_miss = (2 * 384 + 2 * 432 + 5 * 400) / (384 + 432 + 400) - 2
    assert errors[["mean", "latest_month"]].tolist() == pytest.approx(
        [(3 + 1 + january_miss) / 3, (3 + 1 + 3) / 3]
    )


@pytest.mark.slow
def test_the_range_holds_four_in_five_of_the_real_hubs_months(public_data):
    files = sorted(public_data.parent.glob("*public-data/caiso_lmp_da_hr_zones_*.csv"))
    if len(files) < 4:
        pytest.skip("the hub prices of 2022 to 2024 are not here")
    case = load(*files)
    hubs = [f"TH_{hub}_GEN-APND" for hub in ("NP15", "SP15", "ZP26")]
    table = pd.concat(
        metrics.advice_history(case, *path, period)
        for path in combinations(hubs, 2)
        for period in ("ON", "OFF")
    )
    table = table[table["month"] >= "2023-03"].dropna(subset="funded_usd_per_mw")
    assert len(table) == 150 and table["low_usd_per_mw"].notna().all()
    assert (
        0.75
        <= table["funded_usd_per_mw"].between(table["low_usd_per_mw"], table["high_usd_per_mw"]).mean()
        <= 0.85
    )
