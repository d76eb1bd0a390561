"""The published record. One test reads the three papers of ../shared/papers that give market figures."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from crrlens.catalogue import measures
from crrlens.monitoring import compare_with_record, published_record
from crrlens.monitoring.record_figures import FIGURES
from crrlens.settlement import settle
from crrlens.tables import Calendar, Case, Settings
from tests.engine.monitoring.markets import outage

FILES = {
    "2018 filing": "2018-07-tariff-filing.txt",
    "2020 report": "2020-market-analysis-report.txt",
    "2024 paper": "2024-10-willing-seller-design.txt",
}
# For each figure in order, its line, and the number with a word or two that tell it from the line's others.
LINES = """
5225 over $740 million|5225 $1.4 billion|4598 revenues of $104 million|4598 2014 of $292 million
4598 2015 to $169 million|4598 2016 to $138 million|4598 $140 million in 2017|4598 a $187 million
4598 2015 to about $60 million|4606 2016 to about $51 million|4606 $73 million in 2017
1960 about -$21 million|5549 over $100 million in 2017|4417 $99.5 million per year
4417 63 cents|1899 $430 million in 2014|1899 $213 million in 2015|1899 $235 million in 2016|1899 $108 million in 2017
5321 $141 million a year|5321 less than 69%|2279 about 57 percent|2298 about 50 percent of PGAE
2306 about 65 percent of SCE|2314 about 70 percent of SDGE
17 average of $83 million|17 $63 million in 2019|19 average of $31 million|19 $51 million in 2019
28 47 percent in 2017|28 87 percent in 2019|28 80 percent in Q1|29 of $114 million|29 and $139 million
29 was $14.2 million|29 and $6.7 million|37 about $13.8 and|37 and $17 million|44 approximately $17.1 million
44 about $7.8 million|43 average 29 percent|44 about 27 percent
48 about $44.2 million|48 and $26 million|490 from 66 percent|490 from 45 percent
491 to 61 percent|47 $146.1 million|54 by 29 percent|510 value of $496 million|513 surplus was about $80 million
71 $114 million per year|76 $62 million from 2019|85 lost about $67 million|72 about 48 percent|77 about 67 percent
81 Financial entities received about $43 million|82 about $11 million|83 about $2 million|131 $84 million per year
263 had $163 million|264 had $37 million|265 had $27 million|266 lost about $17 million|283 totaled $164 million
283 totaled $378 million|283 of $214 million|440 rent = $986 million|444 rent = $1.932 million
432 about 25 percent of notional CRR payouts for LSEs|432 about 30 percent for non-LSEs
"""


def test_each_figure_stands_on_its_line_of_the_paper(public_data):
    papers = {
        name: (public_data.parent / "papers" / file).read_text().split("\n") for name, file in FILES.items()
    }
    for figure, place in zip(FIGURES, re.split(r"[|\n]", LINES.strip()), strict=True):
        line, words = place.split(" ", 1)
        assert words in papers[figure.place.document][int(line) - 1].replace("\\", ""), place
        number = float(
            next(filter(None, re.search(r"\$([\d.]+)|(\d+)(?: percent|%| cents)", words).groups()))
        )
        in_billions = "billion" in words or "1.932" in words
        assert abs(figure.printed) == pytest.approx(number * (1000 if in_billions else 1)), place


def test_each_figure_has_a_declared_measure_and_a_place():
    record = published_record()
    assert set(record["measure"]) <= set(measures())
    assert record[["document", "section", "published"]].notna().all(axis=None)
    assert not record.duplicated(["first_month", "last_month", "measure", "covers"]).any()


def market_of_2014(last="2014-12-31", holders=10, **settings):
    """1,000 MW, bought at $20,000/MW, pay $10/MWh in each of 2014's 4,912 on-peak hours."""
    hours = Calendar().hours(pd.Timestamp("2014-01-01"), pd.Timestamp(last))[["interval_start"]]
    prices = pd.concat(
        hours.assign(node=node, mcc_usd_per_mwh=price) for node, price in (("A", 0), ("B", 10))
    )
    crr = {
        "source": "A",
        "sink": "B",
        "mw": 1000 / holders,
        "time_of_use": "ON",
        "price_usd_per_mw": 20_000,
    }
    year = {"start_date": "2014-01-01", "end_date": "2014-12-31"}
    crrs = pd.DataFrame([crr | year | {"holder": f"H{number}"} for number in range(holders)])
    return compare_with_record(
        settle(Case.from_frames({"crrs": crrs, "prices": prices}, Settings(**settings)))
    )


def test_a_case_that_covers_a_period_stands_beside_its_figures():
    rows = market_of_2014()
    assert list(rows["ours"].isna()) == list(rows["reason"].notna())
    known = rows.dropna(subset="ours").set_index("measure")
    assert known["ours"].to_dict() == pytest.approx(
        {"original_revenue_usd": 20e6, "original_payment_usd": 49.12e6, "original_shortfall_usd": 29.12e6}
    )
    assert known.at["original_revenue_usd", "difference"] == pytest.approx(20e6 - 104e6)
    assert not known["incomplete"].any()


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"synthetic": True}, "synthetic"),
        ({"whole_market": False}, "part of"),
        ({"holders": 1}, "the CRRs of 1 holder"),
        ({"last": "2014-11-30"}, "every month"),
    ],
)
def test_what_is_not_the_real_whole_market_is_never_compared(changes, reason):
    rows = market_of_2014(**changes)
    assert rows["ours"].isna().all() and reason in rows.at[2, "reason"]


def test_a_period_with_days_missing_is_marked():
    assert market_of_2014("2014-12-20").dropna(subset="ours")["incomplete"].all()


def test_outages_alone_are_compared_by_owner():
    rows = [outage(start=f"{month}-05", end=f"{month}-09", owner="PGAE") for month in ("2015-03", "2017-06")]
    known = compare_with_record(Case.from_frames({"outages": pd.DataFrame(rows)})).dropna(subset="ours")
    assert dict(zip(known["covers"], known["difference"], strict=True)) == pytest.approx(
        {"all": 0.43, "PG&E": 0.5}
    )


def test_the_samples_own_figures_would_fill_every_measure_of_2019(sample_settlement):
    """So each measure of the record is one that a whole market can give."""
    case = sample_settlement.case.with_settings(synthetic=False)
    rows = compare_with_record(replace(sample_settlement, case=case))
    of_2019 = rows[(rows["first_month"] == "2019-01") & (rows["last_month"] == "2019-12")].set_index(
        "measure"
    )
    assert list(rows.loc[rows["ours"].notna(), "first_month"].unique()) == ["2019-01", "2018-01"]
    lots = sample_settlement.lots.query("month >= '2019'")
    assert of_2019["ours"].notna().all()
    assert of_2019.at["net_auction_revenue_usd", "ours"] == pytest.approx(lots["trade_revenue_usd"].sum())
