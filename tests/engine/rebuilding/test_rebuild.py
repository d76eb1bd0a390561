"""The rebuild of a market whose answers are worked out in three_nodes.py."""

from dataclasses import replace

import pandas as pd
import pytest

from crrlens import CrrLensError, Mark, load, metrics, rebuild, settle
from crrlens.readers.store import open_case, save_case
from crrlens.rebuilding import at_monthly_prices, can_rebuild, constraint_trust, deficit_ranges, next_download
from tests.engine.rebuilding.three_nodes import DAY, DEFICITS, HOURS, LINES, Line, frames, public, without

NETTED = DEFICITS["portfolio_netting"]


def near(expected):
    return pytest.approx(expected, rel=0.005, abs=0.01)


def deficits(case, rule="portfolio_netting"):
    return settle(case, rule).by("holder").set_index("holder")["deficit_usd"].to_dict()


def ranges(case):
    return deficit_ranges(settle(case, "portfolio_netting")).set_index("holder")


def said(case):
    return " ".join(note.text for note in case.notes)


@pytest.fixture(scope="module")
def rebuilt():
    return rebuild(public())


@pytest.mark.parametrize("rule", DEFICITS)
def test_each_rule_gives_the_deficits_on_paper(rebuilt, rule):
    assert deficits(rebuilt, rule) == near(DEFICITS[rule])
    assert Mark.ESTIMATED in settle(rebuilt, rule).marks


def test_factors_and_flows_are_found_even_for_one_binding_hour(rebuilt):
    factors = rebuilt.table("shift_factors").groupby(["constraint_id", "node"])["shift_factor"].mean()
    flows = rebuilt.table("constraints").groupby("constraint_id")["flow_mw"].mean()
    for name, line in LINES.items():
        found = [factors.get((name, node), 0) - factors.get((name, "C"), 0) for node in "AB"]
        assert found == pytest.approx([line.a, line.b], abs=0.002)
        assert flows[name] == pytest.approx(line.flow_mw)


def test_every_constraint_hour_has_the_published_totals(rebuilt):
    hours = settle(rebuilt, "as_filed").hours.merge(
        rebuilt.table("published_offsets"),
        on=["interval_start", "constraint_id"],
        suffixes=("", "_published"),
    )
    assert len(hours) == 14
    assert list(hours["notional_usd"]) == pytest.approx(list(hours["notional_usd_published"]))
    assert list(hours["rent_usd"] - hours["notional_usd"]) == pytest.approx(list(hours["offset_usd"]))


def test_daily_adequacy_is_the_sum_of_the_offsets(rebuilt):
    days = metrics.daily_adequacy(settle(rebuilt))
    assert days["revenue_adequacy_usd"].item() == near(-1000 - 300 - 460)


def test_holdings_are_valued_at_the_monthly_auction():
    """A to C clears at $30. Alder's 100 MW paid 50 MW x $100 + 10 MW x $40 before deficits."""
    dates = {"term": "monthly", "time_of_use": "ON", "start_date": DAY, "end_date": DAY}
    prices = pd.DataFrame({"node": ["A", "C"], "price_usd_per_mw": [30, 0], **dates})
    alder = frames()["crrs"].head(1)
    bought = alder.assign(holder="Fund", origin="auction", term="annual", price_usd_per_mw=22)
    result = settle(
        public("crrs", "prices", "auction_prices", crrs=pd.concat([alder, bought]), auction_prices=prices)
    )
    assert at_monthly_prices(result, "allocation")["holding_gain_usd"].item() == near(5400 - 3000)
    assert at_monthly_prices(result, "auction")["resale_gain_usd"].item() == near(3000 - 2200)


def test_one_binding_hour_has_no_held_out_fit(rebuilt):
    fit = constraint_trust(rebuilt).set_index("constraint_id")
    assert fit["published_deficit_usd"].to_dict() == near({"NORTH": 1000, "BRIEF": 460, "SOUTH": 300})
    assert fit["r2_held_out"].isna().to_dict() == {"NORTH": False, "BRIEF": True, "SOUTH": False}
    assert set(fit["group"]) == {""} and fit.loc["NORTH", "trust"] == "good"


def test_a_step_in_the_factors_is_followed():
    """From noon A's factor is 0.3: the CRRs flow 30 + 10 - 6 = 34 MW against 17, and Alder has 30 of the 34."""
    before = Line(0.5, 0.2, 40, {6: 10, 7: 30, 8: 20, 9: 25, 10: 5, 11: 10})
    after = Line(0.3, 0.2, 17, {12: 20, 13: 10, 14: 30, 15: 15, 16: 25})
    tables = frames({"NORTH": before, "LATER": after})
    case = rebuild({name: rows.replace("LATER", "NORTH") for name, rows in tables.items()})
    assert deficits(case) == near({"Alder": 1000 + 1700 * 30 / 34, "Birch": 1700 * 4 / 34})


@pytest.mark.parametrize("ratio", [1, 0.05])
def test_constraints_that_always_bind_together_are_a_group(ratio):
    """The twin has NORTH's factors, and is short by 20 MW, all of it Alder's."""
    prices = {hour: ratio * price for hour, price in LINES["NORTH"].price_by_hour.items()}
    case = rebuild(public(lines=LINES | {"TWIN": replace(LINES["NORTH"], flow_mw=30, price_by_hour=prices)}))
    fit = constraint_trust(case).set_index("constraint_id")
    assert fit["group"].to_dict() == {
        "NORTH": "NORTH + TWIN",
        "TWIN": "NORTH + TWIN",
        "SOUTH": "",
        "BRIEF": "",
    }
    assert deficits(case) == near(NETTED | {"Alder": NETTED["Alder"] + 2000 * ratio})
    assert "cannot be told apart" in said(case)


def test_a_missing_shadow_price_is_inferred_from_the_offsets():
    case = rebuild(public(constraints=without("constraints", "SOUTH")))
    assert deficits(case) == near(NETTED)
    assert "without a shadow price for SOUTH" in said(case)
    assert deficits(rebuild(case)) == near(NETTED)


def test_offsets_and_prices_do_without_any_shadow_price():
    case = rebuild(public("crrs", "prices", "published_offsets"))
    assert deficits(case) == near(NETTED)
    assert next_download(case).fetch == "nomograms"


@pytest.mark.parametrize("tables", [["published_offsets"], ["published_offsets", "constraints"]])
def test_a_deficit_that_is_not_published_is_left_out_but_lies_in_the_range(tables):
    case = rebuild(public(**{table: without(table, "SOUTH") for table in tables}))
    birch = ranges(case).loc["Birch"]
    assert birch["deficit_low_usd"] <= NETTED["Birch"] <= birch["deficit_high_usd"]
    assert sum(deficits(case).values()) == near(1000 + 460)
    assert "ranges allow for a deficit" in said(case)


def test_another_spelling_in_the_offsets_is_matched():
    case = rebuild(public(published_offsets=frames()["published_offsets"].replace("NORTH", "N ORTH")))
    assert deficits(case) == near(NETTED)
    assert set(constraint_trust(case)["constraint_id"]) == set(LINES)


def test_a_missing_price_is_not_taken_for_zero():
    prices = frames()["prices"]
    gap = (prices["interval_start"] == HOURS[8]) & (prices["node"] == "A")
    factors = rebuild(public(prices=prices[~gap])).table("shift_factors").query("constraint_id == 'NORTH'")
    assert list(factors.query("node == 'A'")["shift_factor"]) == near([0.5] * 7)


def test_offsets_alone_give_adequacy_exactly_and_estimate_nothing(tmp_path):
    case = rebuild(public("published_offsets"), into=tmp_path)
    funding = metrics.published_funding(case).set_index("constraint_id")
    assert funding["rent_usd"].to_dict() == {"BRIEF": 460, "NORTH": 4000, "SOUTH": 900}
    assert not case.marks and "nothing was estimated" in said(case)
    assert "nothing was estimated" not in said(rebuild(case, public("crrs", "prices"), into=tmp_path))


def test_one_holder_gets_a_haircut_and_no_funding_rule():
    """Birch has none of the flow published on NORTH, all of it on SOUTH, and 13 of 23 MW on BRIEF."""
    case = rebuild(public(crrs=frames()["crrs"].query("holder == 'Birch'")))
    assert not case.settings.whole_market and next_download(case).fetch == "market"
    haircut = metrics.estimated_deficits(settle(case))
    assert haircut["estimated_deficit_usd"].item() == near(NETTED["Birch"])
    with pytest.raises(CrrLensError, match="every CRR"):
        deficit_ranges(settle(case))


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda crrs: crrs.assign(mw=2 * crrs["mw"]), "loaded twice"),
        (lambda crrs: crrs.rename(columns={"source": "sink", "sink": "source"}), "not swapped"),
    ],
)
def test_holdings_that_do_not_match_the_published_value_get_no_deficit(change, remedy):
    case = rebuild(public(crrs=change(frames()["crrs"])))
    assert remedy in said(case) and pd.isna(list(deficits(case, "in_force").values())).all()


@pytest.mark.parametrize(
    ("tables", "report"),
    [
        (["crrs"], "prices"),
        (["crrs", "prices"], "offsets"),
        (["published_offsets"], "market"),
        (["crrs", "published_offsets"], "prices"),
        ([], None),
    ],
)
def test_the_next_download(tables, report):
    download = next_download(public(*tables))
    assert (download and download.fetch) == report


def test_a_saved_rebuild_settles_alike_and_knows_when_it_is_stale(rebuilt, tmp_path):
    case = save_case(rebuilt, tmp_path)
    assert case.content_hash == rebuilt.content_hash  # the dashboard finds a case by it
    assert case.is_rebuilt and deficits(case) == near(NETTED) and not can_rebuild(case)
    assert can_rebuild(load(case, {"crrs": frames()["crrs"].head(1).assign(holder="Cedar")}))


def test_a_folder_with_another_case_is_left_alone(tmp_path):
    kept = save_case(public("crrs"), tmp_path).content_hash
    with pytest.raises(CrrLensError, match="left as it is"):
        rebuild(public(), into=tmp_path)
    assert open_case(tmp_path).content_hash == kept


@pytest.mark.parametrize(("table", "report"), [("constraints", "PRC_LMP"), ("prices", "CRR_AGG_REV_ADJ")])
def test_too_little_names_the_report_to_add(table, report):
    with pytest.raises(CrrLensError, match=report):
        rebuild(public("crrs", table))
