"""Every cut adds up to the total, and the total is what the settlement's own tables give."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest

from crrlens import catalogue
from crrlens.errors import CrrLensError
from crrlens.metrics import DIMENSIONS, Selection, summary
from crrlens.metrics.dimensions import OF_CONSTRAINTS
from crrlens.metrics.measures import RATIOS
from crrlens.settlement import settle
from tests.engine.metrics.markets import auctioned_market

RULES = ["portfolio_netting", "as_filed+pool_contingencies", "symmetric", "in_force"]
OF_THE_MARKET = ["rent_usd", "existing_rights_usd", "available_rent_usd", "hours_binding", "surplus_usd"]
OF_THE_MARKET += ["revenue_adequacy_usd", "revenue_adequacy_with_auction_usd", "covered_notional_usd"]
CUTS = [[name] for name in DIMENSIONS] + [
    ["month", "constraint", "time_of_use"],
    ["constraint", "holder"],
    ["path", "constraint"],
    ["constraint", "price_band", "month"],
    ["participant_type", "term", "node_types"],
]


@pytest.fixture(scope="module", params=range(len(RULES)))
def result(request):
    return settle(auctioned_market(request.param), RULES[request.param])


@pytest.mark.slow
def test_every_cut_adds_up(result):
    total = summary(result, resettle=True).iloc[0]
    total = total.drop([*RATIOS, "before_offsets", "incomplete", "all_allocated_mw", "unexplained_usd"])
    assert total.notna().all()
    for by in CUTS:
        table = summary(result, by, resettle=True)
        for name in total.index:
            blank = name in OF_THE_MARKET and not set(by) <= {
                "month",
                "quarter",
                "year",
                *OF_CONSTRAINTS,
                "time_of_use",
            }
            blank |= name == "surplus_usd" and "time_of_use" in by
            blank |= bool(set(by) & set(OF_CONSTRAINTS)) and (
                name in ("reversal_usd", "congestion_cost_usd", "hedged_usd")
                or not (name.endswith("_usd") or name == "hours_binding")
            )
            if blank:
                assert table[name].isna().all(), (by, name)
            else:
                assert table[name].sum(skipna=False) == pytest.approx(total[name], abs=1e-4), (by, name)


def test_money_is_the_settlements(result):
    for level in ("holder", "month", "crr"):
        expected = result.by(level)
        found = expected.merge(summary(result, level), on=list(DIMENSIONS[level]), suffixes=("", "_found"))
        assert len(found) == len(expected)
        for name in expected.columns.difference(DIMENSIONS[level]):
            np.testing.assert_allclose(
                found[f"{name}_found"].astype(float), found[name].astype(float), atol=1e-6
            )


def test_every_column_is_in_the_catalogue(result):
    columns = [*summary(result, resettle=True), *(name for names in DIMENSIONS.values() for name in names)]
    assert [name for name in columns if name not in catalogue.measures()] == []


def test_a_filter_gives_the_row_of_the_cut(result):
    by = ["month", "holder", "path", "constraint"]
    for _, row in summary(result, by, resettle=True).sample(2, random_state=0).iterrows():
        selection = Selection(
            holders=row["holder"].lower(),
            paths=[(row["source"], row["sink"])],
            constraints=[(row["constraint_id"], row["contingency"])],
        ).where(month=row["month"])
        found = summary(result, (), selection, resettle=True).iloc[0]
        np.testing.assert_allclose(
            found.fillna(np.nan).astype(float), row[found.index].fillna(np.nan).astype(float), atol=1e-6
        )


def test_rent_does_not_exist_under_a_filter_on_crrs(result):
    assert summary(result, "month", Selection(holders="H1"))[OF_THE_MARKET].isna().all().all()


def test_rows_are_in_the_order_of_the_dimensions(result):
    table = summary(result, ["constraint", "holder"]).query("constraint_id != '(unattributed)'")
    keys = table[["constraint_id", "contingency", "holder"]].to_numpy().tolist()
    assert keys == sorted(keys)


@pytest.mark.parametrize("result", [0], indirect=True)
@pytest.mark.parametrize("by", [(), "holder", "constraint", ["path", "constraint"]])
@pytest.mark.parametrize("nothing", [{"deliveries": "unknown"}, {"first_month": "2030-01"}])
def test_a_filter_that_matches_nothing_gives_no_rows(result, by, nothing):
    table = summary(result, by, Selection(**nothing))
    assert table.empty
    pd.testing.assert_index_equal(table.columns, summary(result, by).columns)


def test_changing_an_answer_does_not_change_the_next(result):
    table = summary(result, "holder")
    expected = table["payment_usd"].tolist()
    table.loc[:, "payment_usd"] = 0.0
    assert summary(result, "holder")["payment_usd"].tolist() == expected


def test_what_is_remembered_goes_with_the_settlement():
    result = settle(auctioned_market(0))
    summary(result, ["path", "constraint"], resettle=True)
    summary(result, "constraint")
    gone = weakref.ref(result)
    del result
    gc.collect()
    assert gone() is None


def test_bad_names_are_refused(result):
    with pytest.raises(CrrLensError, match="cannot be cut by 'owner'"):
        summary(result, "owner")
    with pytest.raises(CrrLensError, match="not a month"):
        Selection(first_month="Jan 2025")
    with pytest.raises(CrrLensError, match="after its end"):
        Selection("2025-02", "2025-01")
    with pytest.raises(CrrLensError, match="pairs"):
        Selection(paths=("A", "B"))
