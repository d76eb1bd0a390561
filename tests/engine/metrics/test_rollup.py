"""Rows add up as the catalogue says."""

import numpy as np
import pandas as pd

from crrlens.metrics.rollup import rolled_up

ROWS = pd.DataFrame(
    {
        "holder": ["A", "A", "B", "B"],
        "bid_mw": [10.0, 30.0, 5.0, 5.0],
        "cleared_mw": [10.0, 0.0, 1.0, np.nan],
        "cleared_share": [1.0, 0.0, 0.2, np.nan],
        "flow_mw": [100.0, 300.0, np.nan, 50.0],
        "incomplete": [False, False, True, False],
    }
)


def test_sums_ratios_means_and_marks():
    first = rolled_up(ROWS, "holder", means=["flow_mw"]).iloc[0].to_dict()
    assert first == {
        "holder": "A",
        "bid_mw": 40,
        "cleared_mw": 10,
        "cleared_share": 10 / 40,  # not the mean of the shares
        "flow_mw": 200,
        "incomplete": False,
    }


def test_an_unknown_part_blanks_a_sum_and_a_flow_is_never_summed():
    [total] = rolled_up(ROWS).to_dict("records")
    assert np.isnan([total["cleared_mw"], total["cleared_share"]]).all()
    assert (total["bid_mw"], total["incomplete"]) == (50, True)
    assert "flow_mw" not in total
