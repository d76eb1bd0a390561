import pandas as pd
import pytest

from crrlens.auction import run_market
from crrlens.errors import CrrLensError
from crrlens.readers import load
from crrlens.settlement import settle
from crrlens.simulation import Recipe, simulate
from crrlens.simulation.layout import lay_out
from tests.engine.simulation.market_checks import assert_prices_and_flows_follow_from_factors

SMALL = Recipe(seed=7, first_month="2019-02", last_month="2019-02")


@pytest.fixture(scope="module")
def small():
    return simulate(SMALL)


@pytest.mark.slow
def test_the_command_makes_the_same_market_from_the_same_seed(small, cli, tmp_path):
    run = cli("sample", tmp_path, "--seed", 7, "--first-month", "2019-02", "--last-month", "2019-02")
    assert run.code == 0, run.err
    assert load(tmp_path).content_hash == small.content_hash


def test_another_seed_lays_out_another_grid():
    one, other = (lay_out(Recipe(seed).stream("layout")).branches for seed in (7, 8))
    assert set(one["branch_id"]) != set(other["branch_id"])


def test_its_tables_pass_validation_and_settle_without_a_warning(small):
    checked = load({name: small.table(name) for name in small.tables})
    assert {name: table.rows for name, table in checked.tables.items()} == {
        name: table.rows for name, table in small.tables.items()
    }
    assert [note for note in (*checked.notes, *settle(small).notes) if note.level == "warning"] == []


def test_prices_and_flows_follow_from_truncated_factors(small):
    assert_prices_and_flows_follow_from_factors(small, "2019-02")


def test_the_bundled_bids_and_nominations_clear_to_the_bundled_crrs(sample_case):
    """One season after the rules changed, with the long-term allocation under it."""

    def in_season(rows):
        return rows[(rows["start_date"] <= "2019-03-31") & (rows["end_date"] >= "2019-01-01")]

    crrs, bids, nominations = (in_season(sample_case.table(name)) for name in ("crrs", "bids", "nominations"))
    inputs = sample_case.with_tables(
        crrs=crrs[crrs["origin"] == "merchant"], bids=bids, nominations=nominations
    )
    columns = ["mw", "price_usd_per_mw"]
    cleared, bundled = (
        rows.set_index("crr_id")[columns] for rows in (run_market(inputs).case.table("crrs"), crrs)
    )
    cleared, bundled = (rows[rows["mw"] > 0.01].sort_index() for rows in (cleared, bundled))
    pd.testing.assert_frame_equal(cleared, bundled, rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seed": -1}, "Give 0 or more"),
        ({"first_month": "2019-13"}, "Write it as 2019-01"),
        ({"last_month": "2205-01"}, "Write it as 2019-01"),
        ({"last_month": "2017-12"}, "earlier month first"),
        ({"last_month": "2099-12"}, "at most 120 months"),
    ],
)
def test_a_bad_recipe_is_refused(arguments, message):
    with pytest.raises(CrrLensError, match=message):
        Recipe(**arguments)
