import numpy as np
import pandas as pd
import pytest

from crrlens.catalogue import measures
from crrlens_app.charts import (
    BLANK,
    Unit,
    definition,
    label,
    money,
    number,
    percent,
    period_label,
    unit_of,
    value_label,
)
from crrlens_app.charts.formats import nice_ticks, tick_labels


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1_234_567, "$1.2M"), (-340_400, "-$340k"), (56, "$56"), (0.25, "$0.25"), (0, "$0"), (-0.001, "$0"),
        (999.6, "$1.0k"), (999_960, "$1.0M"), (99_960, "$100k"), (2.46e9, "$2.5B"), (123.4, "$123"),
    ],
)  # fmt: skip
def test_money(value, text):
    assert money(value) == text


@pytest.mark.parametrize(("share", "text"), [(0.52, "52%"), (0.997, "99.7%"), (1, "100%"), (0.003, "0.3%")])
def test_a_share_near_all_or_nothing_keeps_a_decimal(share, text):
    assert percent(share) == text


@pytest.mark.parametrize("unit", list(Unit))
@pytest.mark.parametrize("unknown", [None, np.nan, pd.NA, np.inf])
def test_what_is_unknown_is_a_dash(unknown, unit):
    assert number(unknown, unit) == BLANK


def test_units():
    assert number(1250.4, Unit.MW) == "1,250 MW"
    assert number(-3.456, Unit.USD_PER_MWH) == "-$3.46/MWh"
    assert number(1_234_567.8, Unit.USD, exact=True) == "$1,234,568"


def test_ticks_are_round_and_on_one_scale():
    assert tick_labels(nice_ticks(-4e5, 1.3e6, Unit.USD), Unit.USD) == [
        "-$0.5M",
        "$0",
        "$0.5M",
        "$1M",
        "$1.5M",
    ]
    assert nice_ticks(0, 2, Unit.COUNT) == [0, 1, 2]


def test_a_column_that_nobody_declared_still_gets_words_and_a_unit():
    assert (label("lse_sold_mw"), unit_of("lse_sold_mw")) == ("LSE sold", Unit.MW)
    assert (label("offer_usd_per_mwh"), unit_of("offer_usd_per_mwh")) == ("Offer", Unit.USD_PER_MWH)
    assert unit_of("some_share") is Unit.SHARE


def test_every_declared_column_is_worded_by_the_catalogue():
    for name, declared in measures().items():
        assert (label(name), unit_of(name)) == (declared.label, declared.unit)
        assert definition(name).startswith(declared.meaning)


def test_codes_get_labels_but_names_stay_as_written():
    assert value_label("financial", "participant_type") == "Financial traders"
    assert value_label("financial", "holder") == "financial"
    assert value_label(pd.Timestamp("2025-11-02 09:00", tz="UTC")) == "Nov 2, 2025 01:00 PST"
    assert period_label(["2024-11", "2025-02"]) == "Nov 2024 to Feb 2025"
