"""The worked examples show the filing's answers, and follow the controls."""

import json

import pytest

from crrlens.sample import sample_data_path
from crrlens_app.pages.five_minutes.views import payments
from crrlens_app.pages.five_minutes.views.lessons import LESSONS, published_case
from crrlens_app.views.context import Context
from tests.app.headless import open_page


def paid(screen):
    (table,) = screen.tables
    return table.set_index(table.columns[0])


@pytest.mark.parametrize("example", "123456")
def test_each_example_pays_what_the_filing_says(example):
    answers = json.loads(
        (sample_data_path() / "examples" / f"filing-{example}" / "expected.json").read_text()
    )
    drawn = payments.by_crr(Context(published_case(LESSONS[example])).under("as_filed")).data
    assert list(drawn["payment_usd"]) == pytest.approx(list(answers["payment_usd"]["as_filed"].values()))


def test_a_larger_crr_takes_from_its_neighbour():
    # $1,000 of rent, shared by 300 MW and 100 MW.
    screen = open_page("five-minutes", example="2", state={"example-2-CRR1": 300})
    assert list(paid(screen).loc["Netting (since 2019)"]) == [750, 250, 0]
    assert list(paid(screen).loc["Full funding (until 2019)"]) == [3000, 1000, -3000]
