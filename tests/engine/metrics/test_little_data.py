"""With little data, each function gives a table or names the table that it lacks."""

import pandas as pd
import pytest

from crrlens import metrics
from crrlens.errors import MissingTableError
from crrlens.readers import load
from crrlens.sample import sample_data_path
from crrlens.settlement import settle

OF_RENT = {"deficit_drivers", "money_flows"}
OF_OFFSETS = {"estimated_deficits", "offset_reconciliation"}
FUNCTIONS = [
    *["auction_limits", "auction_status", "concentration", "constraint_hours", "constraint_summary"],
    *["daily_adequacy", "funding_spread", "participant_summary", "path_ranking", "reversals"],
    *OF_RENT,
    *OF_OFFSETS,
]


@pytest.mark.parametrize(
    ("example", "changes", "refused"),
    [
        ("filing-1", {}, OF_OFFSETS),
        ("filing-1", {"origin": "allocation"}, OF_OFFSETS),
        ("efficiency-sales", {}, OF_RENT | OF_OFFSETS),
        ("efficiency-sales", {"sink": "nowhere"}, OF_RENT | OF_OFFSETS),
    ],
)
@pytest.mark.slow
def test_little_data(example, changes, refused):
    case = load(sample_data_path() / "examples" / example)
    result = settle(case.with_tables(crrs=case.table("crrs").assign(**changes)))
    for name in FUNCTIONS:
        if name in refused:
            with pytest.raises(MissingTableError):
                getattr(metrics, name)(result)
        else:
            assert isinstance(getattr(metrics, name)(result), pd.DataFrame)
    expected = result.by("total")["payment_usd"].tolist()
    assert metrics.summary(result, resettle=True)["payment_usd"].tolist() == pytest.approx(
        expected, nan_ok=True
    )
