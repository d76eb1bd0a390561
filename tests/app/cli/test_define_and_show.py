"""`crrlens define`, and the tables of `crrlens metrics --show`."""

from pathlib import Path

import pytest

from crrlens.catalogue import measures
from crrlens.metrics import DIMENSIONS
from crrlens_app.cli.metrics import MetricsTable

# One CRR of 200 MW on a line that carries 100 MW at $5: it is worth $1,000, and the rent is $500.
LINE = "30515_WARNERVL_230_30800_WILSON_230_BR_1_1"
HOUR = "2025-01-06T12:00:00-08:00"
PRICES = f"interval_start,node,mcc_usd_per_mwh\n{HOUR},A,-5\n{HOUR},B,0"
FILES = {
    "crrs": "crr_id,holder,source,sink,mw,time_of_use,start_date,end_date,price_usd_per_mw\n"
    "1,H,A,B,200,ON,2025-01-06,2025-01-06,1",
    "constraints": f"interval_start,constraint_id,shadow_price_usd_per_mwh,flow_mw,limit_mw\n{HOUR},{LINE},5,100,120",
    "shift_factors": f"constraint_id,node,shift_factor\n{LINE},A,1\n{LINE},B,0",
    "published_offsets": f"interval_start,constraint_id,notional_usd,offset_usd\n{HOUR},{LINE},1000,-480",
}


@pytest.fixture
def market(tmp_path):
    for name, text in FILES.items():
        Path(tmp_path, f"{name}.csv").write_text(text)
    return tmp_path


def test_define_has_a_row_for_every_column_that_metrics_prints(cli, market):
    rows = cli("define", "--format", "csv").rows
    assert list(rows[0])[:3] == ["measure", "definition", "source"]
    shown = [["--show", name] for name in MetricsTable]
    cuts = [["--by", ",".join(names)] for names in (list(DIMENSIONS)[::2], list(DIMENSIONS)[1::2])]
    for options in [*cuts, *shown]:
        run = cli("metrics", market, *options, "--format", "csv")
        assert run.code == 0, run.err
        columns = run.out.splitlines()[0].split(",")
        assert set(columns) - {row["measure"] for row in rows} == set()


def test_the_columns_of_the_other_commands_are_defined_too(cli, market):
    (market / "prices.csv").write_text(PRICES)
    for command, levels in [
        (["settle"], ["crr", "constraint", "balancing", "load"]),
        (["explain", "--crr", "1"], ["hour", "day"]),
        (["paths", "--source", "A", "--sink", "B"], ["month", "constraint", "advice"]),
        (["compare", "--rule", "full_funding"], ["total", "holder"]),
    ]:
        for level in levels:
            run = cli(*command, market, "--by", level, "--format", "csv")
            assert run.code == 0, run.err
            assert set(run.out.splitlines()[0].split(",")) - set(measures()) == set()


def test_define_gives_one_measure_or_the_nearest_names(cli):
    assert "Tariff 11.2.4.4" in cli("define", "deficit").out
    wrong = cli("define", "adequacy")
    assert (wrong.code, "revenue_adequacy_usd" in wrong.err) == (2, True)


def test_each_table_can_be_shown(cli, market):
    def shown(name, key, value):
        return {
            row[key]: float(row[value])
            for row in cli("metrics", market, "--show", name, "--format", "csv").rows
        }

    # 20 MW of the limit paid no rent, and the CRR is 80 MW beyond the limit.
    assert shown("drivers", "driver", "amount_usd") == {"loop_flow": 100, "derate+awards+topology": 400}
    assert shown("reconciliation", "constraint_id", "offset_difference_usd") == {LINE: -20}
    assert shown("concentration", "measure", "hhi")["deficit_usd"] == 10_000
    assert shown("flows", "to_account", "amount_usd")["load"] == 200
    assert shown("daily", "date", "revenue_adequacy_usd") == {"2025-01-06": -500}


def test_published_offsets_alone_give_the_published_funding(cli, market):
    offsets = market / "published_offsets.csv"
    (row,) = cli("metrics", offsets, "--by", "constraint", "--format", "csv").rows
    assert [float(row[name]) for name in ("notional_usd", "deficit_usd", "rent_usd")] == [1000, 480, 520]
    assert row["marks"] == "incomplete"
    for wrong in (["--holder", "H"], ["--rule", "pro_rata"], ["--constraint", "WARNERVL"]):
        assert cli("metrics", offsets, *wrong).code == 2


@pytest.mark.parametrize(
    "options", [["drivers", "--holder", "H"], ["flows", "--by", "month"], ["flows", "--constraint", LINE]]
)
def test_an_option_that_does_not_apply_is_refused(cli, market, options):
    assert cli("metrics", market, "--show", *options).code == 2


def test_a_label_goes_with_every_constraint_id(cli, market):
    for command in (["settle"], ["metrics"], ["explain", "--crr", "1"]):
        row = cli(*command, market, "--by", "constraint", "--format", "csv").rows[0]
        assert list(row)[:2] + list(row)[-2:] == ["constraint_id", "contingency", "constraint_label", "marks"]
        assert row["constraint_label"].startswith("Warnervl-Wilson 230 kV")
    (market / "prices.csv").write_text(PRICES)
    (row,) = cli(
        "paths", market, "--source", "A", "--sink", "B", "--by", "constraint", "--format", "csv"
    ).rows
    assert row["constraint_label"].startswith("Warnervl-Wilson 230 kV")
    (market / "constraint_names.csv").write_text(f"constraint_id,constraint_label\n{LINE},Our line")
    assert "Our line" in cli("settle", market, "--by", "constraint").out
