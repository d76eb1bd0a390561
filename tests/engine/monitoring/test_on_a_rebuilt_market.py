"""A rebuilt market's clawback is blank, which must not turn the sums that it is part of into 0."""

import pandas as pd
import pytest

from crrlens import metrics, monitoring, rebuild, settle
from crrlens.studies import midday_deficits
from tests.engine.rebuilding.three_nodes import public


@pytest.fixture(scope="module")
def result():
    return settle(rebuild(public()), "portfolio_netting")


def published_usd(result):
    offsets = result.case.table("published_offsets")
    assert offsets["offset_usd"].sum() < -1
    return pytest.approx(offsets["offset_usd"].sum(), rel=0.005)


def test_the_deficits_during_outages_add_up_to_the_published_offsets(result):
    rows = result.case.table("published_offsets")
    outage = {
        "constraint_id": rows["constraint_id"].iloc[0],
        "outage_start": rows["interval_start"].min(),
        "outage_end": rows["interval_start"].max(),
    }
    with_outage = settle(result.case.with_tables(outages=pd.DataFrame([outage])), result.policy)
    statuses = monitoring.outage_deficits(with_outage).statuses
    assert -statuses["coincident_deficit_usd"].sum() == published_usd(result)


def test_so_do_the_computed_offsets(result):
    rows = metrics.offset_reconciliation(result, "month")
    assert rows["computed_offset_usd"].sum() == published_usd(result)


def test_the_parts_of_the_on_peak_block_add_up_to_its_published_offsets(result):
    rows = result.case.table("published_offsets")
    hours = result.case.calendar.hours(*result.case.covered_dates)
    on_peak = rows[rows["interval_start"].isin(hours.query("time_of_use == 'ON'")["interval_start"])]
    parts = midday_deficits(result).filter(like="adequacy").sum(axis=1).item()
    assert parts == pytest.approx(on_peak["offset_usd"].sum(), rel=0.005) and parts < -1
