"""With part of a market taken away, every figure is the true one, a blank, or marked."""

import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from crrlens import metrics
from crrlens.check import coverage_calendar
from crrlens.errors import Mark
from crrlens.marks import flag_columns
from crrlens.metrics import Selection, summary
from crrlens.settlement import demand_account, explain, load_account, settle
from crrlens.studies import compare_rules
from crrlens.tables import Calendar, Case
from crrlens.tables.coverage import coverage_notes
from tests.engine.settlement import markets

JULY, WEEK = ("2019-07-01", "2019-07-31"), ("2019-07-08", "2019-07-14")
HOURLY = ["prices", "constraints", "shift_factors", "virtual_awards", "real_time_constraints"]
LARGEST = "Ridge Path"


def on(table, first, last=None):
    return Calendar().trade_dates(table["interval_start"]).between(first, last or first)


def assert_true_blank_or_marked(found, truth, keys):
    """Returns how many rows were unmarked."""
    assert "incomplete" in found
    plain = found[~found[flag_columns(found)].any(axis="columns")].assign(total="")
    both = plain.merge(truth.assign(total=""), on=[*keys, "total"], how="left", suffixes=("", "_true"))
    for name in found.select_dtypes("number").columns.difference(keys):
        given = both.dropna(subset=name)
        np.testing.assert_allclose(
            given[name].astype(float),
            given[f"{name}_true"].astype(float),
            atol=0.01,
            err_msg=f"{keys} {name}",
        )
    return len(plain)


@pytest.fixture(scope="module")
def summer(sample_case):
    case = sample_case.for_months(
        ["2019-06", "2019-08"], [*HOURLY, "auction_prices", "participants", "nodes"]
    )
    crrs = sample_case.table("crrs")
    return case.with_tables(
        crrs=crrs[(crrs["end_date"] >= "2019-06-01") & (crrs["start_date"] <= "2019-08-31")]
    )


@pytest.fixture(scope="module")
def truth(summer):
    return summary(settle(summer), "month").set_index("month")


def without(case, what):
    constraints, prices, factors = (case.table(name) for name in ("constraints", "prices", "shift_factors"))
    if what == "its factors":
        # The sample's factors hold for every hour. June and August get their own copies.
        own = factors["constraint_id"] == LARGEST
        hours = constraints[(constraints["constraint_id"] == LARGEST) & ~on(constraints, *JULY)]
        key = ["constraint_id", "contingency"]
        dated = factors[own].drop(columns="interval_start").merge(hours[["interval_start", *key]], on=key)
        return case.with_tables(shift_factors=pd.concat([factors[~own], dated]))
    real_time = case.table("real_time_constraints")
    changes = {
        "real time": {"real_time_constraints": real_time[~on(real_time, *JULY)]},
        "after the 10th": {"constraints": constraints[~on(constraints, "2019-07-11", JULY[1])]},
        "a week": {"constraints": constraints[~on(constraints, *WEEK)]},
        "july": {"constraints": constraints[~on(constraints, *JULY)]},
        "the largest": {
            "constraints": constraints[~(on(constraints, *JULY) & (constraints["constraint_id"] == LARGEST))]
        },
        "prices": {"prices": prices[~on(prices, *WEEK)]},
        "flows": {
            "constraints": constraints.assign(flow_mw=constraints["flow_mw"].mask(on(constraints, *WEEK)))
        },
    }
    return case.with_tables(**changes[what])


@pytest.fixture(scope="module")
def lacking(summer):
    settled = {}
    return lambda what: settled.get(what) or settled.setdefault(what, settle(without(summer, what)))


def test_the_whole_summer_is_unmarked(truth):
    assert truth.loc["2019-07", "revenue_adequacy_usd"] == pytest.approx(-8.3e6, abs=5e4)
    assert truth.loc["2019-07", "deficit_usd"] == pytest.approx(13.5e6, abs=5e4)
    assert not truth[["incomplete", "before_offsets", "unexplained_usd"]].any(axis=None)


@pytest.mark.parametrize(
    ("what", "note"),
    [
        ("after the 10th", "`constraints` lacks 21 days: 2019-07-11 to 2019-07-31."),
        ("a week", "`constraints` lacks 7 days: 2019-07-08 to 2019-07-14."),
        ("july", "`constraints` lacks 31 days: 2019-07-01 to 2019-07-31."),
        ("the largest", "Prices and constraints disagree on 26 days: 2019-07-01 to 2019-07-26."),
        ("its factors", "Ridge Path bound without any shift factor"),
        ("real time", "`real_time_constraints` has no rows in 2019-07, though"),
        ("prices", "`prices` lacks 7 days: 2019-07-08 to 2019-07-14."),
        ("flows", "`flow_mw`, and no `schedules` give it, on 7 days: 2019-07-08 to 2019-07-14."),
    ],
)
@pytest.mark.slow
def test_july_is_marked_and_its_neighbours_are_unchanged(lacking, truth, what, note):
    result = lacking(what)
    found = summary(result, "month").set_index("month")
    assert list(found["incomplete"]) == list(result.by("month")["incomplete"]) == [False, True, False]
    pd.testing.assert_frame_equal(found.drop("2019-07"), truth.drop("2019-07"))
    assert found.loc["2019-07", "notional_usd"] == pytest.approx(truth.loc["2019-07", "notional_usd"])
    assert any(note in each.text for each in (*result.notes, *coverage_notes(result.case)))
    assert metrics.marks_of(result, Selection(last_month="2019-06")) == (Mark.SYNTHETIC,)
    assert metrics.marks_of(result) == (Mark.SYNTHETIC, Mark.INCOMPLETE)


@pytest.mark.parametrize("what", ["a week", "flows"])
@pytest.mark.slow
def test_both_sides_are_of_the_same_days(summer, lacking, what):
    # Another way to the same figures: take the week out of the CRRs' terms, by taking its prices away too.
    prices = summer.table("prices")
    cut = without(summer, "a week").with_tables(prices=prices[~on(prices, *WEEK)])
    july = Selection().where(month="2019-07")
    expected, found = (summary(result, (), july).iloc[0] for result in (settle(cut), lacking(what)))
    rows = summer.table("constraints")
    rows = rows[on(rows, *JULY) & ~on(rows, *WEEK)]
    assert found["rent_usd"] == pytest.approx(rows["shadow_price_usd_per_mwh"] @ rows["flow_mw"])
    assert found["covered_notional_usd"] == pytest.approx(expected["notional_usd"])
    same = ["revenue_adequacy_usd", "revenue_adequacy_ratio", "revenue_adequacy_with_auction_usd"]
    for name in [*same, "deficit_usd", "surplus_usd", "funding_ratio"]:
        assert found[name] == pytest.approx(expected[name]), name
    pd.testing.assert_frame_equal(load_account(lacking(what)), load_account(settle(cut)))


def test_a_month_without_constraints_is_blank_and_the_total_still_closes(lacking, truth):
    result = lacking("july")
    july = summary(result, "month").set_index("month").loc["2019-07"]
    assert (
        july[["rent_usd", "revenue_adequacy_usd", "deficit_usd", "surplus_usd", "hours_binding"]].isna().all()
    )
    assert july["before_offsets"]
    others = truth.drop("2019-07")
    for total in (summary(result).iloc[0], result.by("total").iloc[0]):
        assert (total["before_offsets"], total["incomplete"]) == (False, True)
        assert total["deficit_usd"] == pytest.approx(others["deficit_usd"].sum())
        withheld = total["clawback_usd"] + total["deficit_usd"] - total["option_floor_usd"]
        assert total["notional_usd"] - withheld == pytest.approx(total["payment_usd"])
    assert summary(result)["revenue_adequacy_usd"][0] == pytest.approx(others["revenue_adequacy_usd"].sum())
    assert metrics.deficit_drivers(result)["amount_usd"].sum() == pytest.approx(others["deficit_usd"].sum())


def test_a_total_is_marked_when_a_whole_month_drops_out_of_it(sample_case, lacking):
    published = sample_case.for_months(["2019-06", "2019-08"], ["published_offsets"]).table(
        "published_offsets"
    )
    result = lacking("july")
    result = replace(result, case=result.case.with_tables(published_offsets=published))
    assert metrics.offset_reconciliation(result)["incomplete"].all()
    assert metrics.offset_reconciliation(result, "month")["incomplete"].tolist() == [False, False]
    case = Case.from_frames({"published_offsets": published[~on(published, *JULY)]})
    assert metrics.published_funding(case, "quarter")["incomplete"].tolist() == [False, True]
    assert not metrics.published_funding(case, (), Selection(first_month="2019-08"))["incomplete"].any()


def test_a_paths_split_and_advice_are_marked_where_they_rest_on_the_gap(lacking):
    result, path = lacking("a week"), ("Marmot Gas", "South DLAP")
    split = metrics.path_by_constraint(result.case, *path, by_month=True)
    assert split["incomplete"].equals(split["month"] == "2019-07")
    # August's auction knows only June; those of September and October know July.
    assert metrics.advice_history(result, *path)["incomplete"].tolist() == [False, True, True]


@pytest.mark.parametrize("what", ["the largest", "its factors"])
def test_what_is_left_out_stands_as_unexplained(summer, lacking, what):
    left_out = Selection(constraints=LARGEST).where(month="2019-07")
    value = summary(settle(summer, months=["2019-07"]), (), left_out)["notional_usd"][0]
    assert list(summary(lacking(what), "month")["unexplained_usd"]) == pytest.approx([0, value, 0])


def test_the_calendar_shows_each_gap(summer):
    def gaps(what):
        days = coverage_calendar(without(summer, what)).query("status != 'complete'")
        return {
            key: (f"{own.min():%F}", f"{own.max():%F}")
            for key, own in days.groupby(["table", "status"])["date"]
        }

    assert gaps("prices") == {("prices", "missing"): WEEK}
    assert gaps("flows") == {("flows", "missing"): WEEK}
    assert gaps("a week")["constraints", "missing"] == WEEK


@pytest.mark.parametrize("by", [["constraint"], ["constraint", "holder"]])
def test_a_constraint_that_bound_only_without_known_rent_is_blank(by):
    # 100 MW are owed $10 on L in January, when its rent is $600, and on M in February, when no flow is given.
    market = {
        "crrs": [markets.crr("1", "H", "AB", 100, price_usd_per_mw=4)],
        "constraints": [markets.binding("01-06 12", "L", 10, 60), markets.binding("02-03 12", "M", 10, None)],
        "shift_factors": markets.factors("L", A=1, B=0) + markets.factors("M", A=1, B=0),
    }
    table = summary(settle(markets.as_case(market)), by).set_index("constraint_id")
    assert table.loc["L", ["notional_usd", "deficit_usd", "before_offsets"]].tolist() == [1000, 400, False]
    assert table.loc["M", ["notional_usd", "before_offsets"]].tolist() == [1000, True]
    assert table.loc["M", ["rent_usd", "revenue_adequacy_usd", "deficit_usd", "funding_ratio"]].isna().all()


DAYS = pd.date_range("2025-01-29", "2025-02-03")
NODES, LINES = list("ABCDE"), ["L1", "L2", "L3"]


def whole_market(rng):
    """Six days over a month's end. The prices are the shadow prices times the shift factors."""
    stamps = Calendar().hours(DAYS[0], DAYS[-1])["interval_start"]
    factors = rng.uniform(0.05, 0.6, (len(LINES), len(NODES))).round(3) * rng.choice([-1, 1], len(NODES))
    shadow = rng.uniform(5, 80, (len(stamps), len(LINES))).round(2) * (
        rng.random((len(stamps), len(LINES))) < 0.3
    )
    hour, line = np.nonzero(shadow)
    ends = np.array([rng.choice(NODES, 2, replace=False) for _ in range(10)])
    crrs = {
        "crr_id": list(map(str, range(10))),
        "holder": rng.choice(["H1", "H2", "H3"], 10),
        "source": ends[:, 0],
        "sink": ends[:, 1],
        "mw": rng.integers(5, 90, 10),
        "time_of_use": ["ON", "OFF"] * 5,
        "start_date": DAYS[0],
        "end_date": DAYS[-1],
        "price_usd_per_mw": rng.uniform(-50, 200, 10),
    }
    constraints = {
        "interval_start": stamps.array[hour],
        "constraint_id": np.take(LINES, line),
        "shadow_price_usd_per_mwh": shadow[hour, line],
        "flow_mw": rng.uniform(0, 30, len(hour)),
    }
    prices = pd.DataFrame(-shadow @ factors, pd.Index(stamps), pd.Index(NODES, name="node"))
    by_node = pd.DataFrame(factors, pd.Index(LINES, name="constraint_id"), prices.columns)
    return {
        "crrs": pd.DataFrame(crrs),
        "constraints": pd.DataFrame(constraints),
        "prices": prices.stack().rename("mcc_usd_per_mwh").reset_index(),
        "shift_factors": by_node.stack().rename("shift_factor").reset_index(),
    }


def damaged(tables, rng):
    """One to three losses, most of them within one month, so that the other month has something to prove."""
    tables, month = dict(tables), rng.choice([DAYS[:3], DAYS[3:]])
    for _ in range(rng.randint(1, 3)):
        constraints, prices, factors = (tables[name] for name in ("constraints", "prices", "shift_factors"))
        first, last = sorted(rng.choices(list(month), k=2))
        bound, priced = on(constraints, first, last), on(prices, first, last)
        node, line = rng.choice(NODES), rng.choice(LINES)
        tables |= rng.choices(
            [
                {"constraints": constraints[~bound]},
                {"prices": prices[~priced]},
                {"constraints": constraints[~bound], "prices": prices[~priced]},
                {"constraints": constraints.assign(flow_mw=constraints["flow_mw"].mask(bound))},
                {"constraints": constraints[~(bound & (constraints["constraint_id"] == line))]},
                {"constraints": constraints.drop(rng.choice(list(constraints.index)))},
                {"prices": prices[~(priced & (prices["node"] == node))]},
                {"prices": prices[prices["node"] != node]},
                {"shift_factors": factors[factors["node"] != node]},
                {"shift_factors": factors[factors["constraint_id"] != line]},
                {"prices": prices[prices["node"] != node], "shift_factors": factors[factors["node"] != node]},
            ],
            weights=[3] * 7 + [1] * 4,
        )[0]
    return tables


def daily(result):
    days = metrics.daily_adequacy(result)
    return days.assign(
        cumulative_adequacy_usd=days["cumulative_adequacy_usd"].mask(days["cumulative_incomplete"])
    )


TABLES = [
    (lambda result: summary(result), []),
    (lambda result: summary(result, "month"), ["month"]),
    (lambda result: summary(result, ["month", "holder"]), ["month", "holder"]),
    (lambda result: summary(result, ["month", "constraint"]), ["month", "constraint_id", "contingency"]),
    (lambda result: result.by("crr"), ["crr_id"]),
    (lambda result: result.by("constraint"), ["constraint_id", "contingency"]),
    (daily, ["date"]),
    (metrics.path_ranking, ["source", "sink"]),
]


@pytest.mark.slow
def test_random_losses_leave_no_unmarked_wrong_figure():
    whole = whole_market(np.random.default_rng(0))
    true = settle(Case.from_frames(whole))
    truths = [table(true) for table, _ in TABLES]
    assert not true.marks
    unmarked = 0
    for seed in range(10):
        result = settle(Case.from_frames(damaged(whole, random.Random(seed))))
        if result.case.months != true.case.months:
            continue  # With nothing left of its first or last month, it is a whole market of a shorter period.
        for (table, keys), expected in zip(TABLES, truths, strict=True):
            unmarked += assert_true_blank_or_marked(table(result), expected, keys)
    assert unmarked > 50


@pytest.fixture(scope="module")
def small():
    return whole_market(np.random.default_rng(1))


def test_a_quiet_day_is_not_a_missing_one(small):
    constraints, prices = small["constraints"], small["prices"]
    calm = prices.assign(mcc_usd_per_mwh=prices["mcc_usd_per_mwh"].mask(on(prices, DAYS[-1]), 0.0))
    case = Case.from_frames(small | {"constraints": constraints[~on(constraints, DAYS[-1])], "prices": calm})
    assert settle(case).marks == ()
    assert metrics.daily_adequacy(settle(case))["rent_usd"].iloc[-1] == 0
    assert coverage_calendar(case).set_index(["table", "date"])["status"]["constraints", DAYS[-1]] == "quiet"


def test_rounding_is_no_disagreement_but_a_lost_constraint_still_is(small):
    rounded = small | {
        "shift_factors": small["shift_factors"].round(2),
        "prices": small["prices"].round({"mcc_usd_per_mwh": 2}),
    }
    total = summary(settle(Case.from_frames(rounded))).iloc[0]
    assert not total["incomplete"]
    assert total["unexplained_usd"] != 0
    rounded["constraints"] = small["constraints"].query("constraint_id != 'L1'")
    assert settle(Case.from_frames(rounded)).marks == (Mark.INCOMPLETE,)


def test_every_other_result_carries_the_mark(small):
    constraints = small["constraints"]
    case = Case.from_frames(small | {"constraints": constraints[~on(constraints, "2025-01-30")]})
    result, february = settle(case), Selection(first_month="2025-02")
    for table in (
        metrics.constraint_summary,
        metrics.participant_summary,
        metrics.concentration,
        metrics.money_flows,
        lambda result, selection: metrics.deficit_drivers(result, (), selection),
        lambda result, selection: metrics.auction_status(result, (), selection),
    ):
        assert table(result, Selection())["incomplete"].all()
        assert not table(result, february)["incomplete"].any()
    assert list(demand_account(result)["incomplete"]) == [True, False]

    days = explain(result, holder="H1", by="day")
    assert set(days.loc[days["before_offsets"], "date"]) == {pd.Timestamp("2025-01-30")}
    assert days["incomplete"].equals(days["month"] == "2025-01")

    rules = compare_rules(case, ["in_force", "full_funding"]).rules
    total = summary(result).iloc[0]
    assert rules["incomplete"].all()
    assert list(rules["notional_usd"]) == pytest.approx([total["covered_notional_usd"]] * 2)
    assert rules["demand_usd"][1] == pytest.approx(total["revenue_adequacy_usd"])


def test_commands_print_each_rows_own_marks(small, cli, tmp_path):
    constraints = small["constraints"]
    for name, table in (small | {"constraints": constraints[on(constraints, DAYS[0], DAYS[2])]}).items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    for command in ("metrics", "settle"):
        months = cli(command, tmp_path, "--by", "month", "--format", "csv")
        assert [row["marks"] for row in months.rows] == ["", "before deficit offsets; incomplete"]
        assert [row["rent_usd"] == "" for row in months.rows] == [False, True]
        assert months.err.count("3 days: 2025-02-01 to 2025-02-03") == 1
        assert cli(command, tmp_path, "--by", "total", "--format", "csv").rows[0]["marks"] == "incomplete"
    text = cli("metrics", tmp_path, "--by", "month", "--column", "rent_usd").out.splitlines()
    assert [line.endswith("incomplete") for line in text] == [False, False, True]
