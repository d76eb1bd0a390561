"""`crrlens settle` and `crrlens explain`."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from crrlens.sample import sample_data_path

EXAMPLES = sample_data_path() / "examples"
PUBLISHED = [
    pytest.param(path.parent, rule, payments, id=f"{path.parent.name}-{rule}")
    for path in sorted(EXAMPLES.glob("*/expected.json"))
    for rule, payments in json.loads(path.read_text()).get("payment_usd", {}).items()
]
MONEY = ["notional_usd", "clawback_usd", "deficit_usd", "payment_usd"]


@pytest.mark.parametrize(("folder", "rule", "payments"), PUBLISHED)
def test_published_payments(cli, folder, rule, payments):
    rows = cli("settle", folder, "--rule", rule, "--format", "csv").rows
    assert {row["crr_id"]: float(row["payment_usd"]) for row in rows} == pytest.approx(payments)
    for crr_id, payment in payments.items():
        steps = cli("explain", folder, "--rule", rule, "--crr", crr_id, "--format", "csv").rows
        assert sum(float(step["payment_usd"]) for step in steps) == pytest.approx(payment)


def test_by_constraint_as_json(cli):
    rows = json.loads(cli("settle", EXAMPLES / "filing-4", "--by", "constraint", "--format", "json").out)
    # 50 MW on each line at $10, against flows of 70 and 30.
    assert [[row[name] for name in ("constraint_id", *MONEY, "rent_usd", "surplus_usd")] for row in rows] == [
        ["BD", 500, 0, 0, 500, 700, 200],
        ["CD", 500, 0, 200, 300, 300, 0],
    ]


def test_prices_alone_give_blanks_and_a_mark(cli):
    run = cli("settle", EXAMPLES / "efficiency-sales", "--by", "month", "--format", "csv")
    [row] = run.rows
    assert float(row["payment_usd"]) == pytest.approx(185 + 110)
    assert [row[name] for name in ("deficit_usd", "rent_usd", "surplus_usd")] == ["", "", ""]
    assert row["marks"] == "before deficit offsets"
    assert "before deficit offsets" in run.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["settle", "--variation", "threshold=0.02"], "needs the table `schedules`"),
        (["settle", "--rule", "fair"], "There is no rule 'fair'"),
        (["explain", "--crr", "CRR9"], "The nearest names are CRR1"),
        (["explain"], "Name either one CRR or one holder"),
    ],
)
def test_refusals_exit_2(cli, arguments, message):
    run = cli(*arguments, EXAMPLES / "filing-1")
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_piped_output_is_utf8_whatever_the_locale(tmp_path):
    folder = shutil.copytree(sample_data_path() / "first-analysis", tmp_path / "case")
    holdings = folder / "holdings.csv"
    holdings.write_text(holdings.read_text().replace("Fund A", "Фонд"), encoding="utf-8")
    command = [sys.executable, "-m", "crrlens_app", "settle", folder, "--by", "holder", "--format", "csv"]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True, check=True
    )
    assert "Фонд,59638.8" in done.stdout.decode("utf-8")
