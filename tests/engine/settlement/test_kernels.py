"""Large months take the compiled kernels. The other tests hold the NumPy ones to the literal settlement."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import crrlens
import crrlens_app
from crrlens.sample import sample_data_path
from crrlens.settlement import kernels, resettle_sales, settle
from tests.engine.settlement.markets import as_case, random_market


@pytest.mark.parametrize(
    ("seed", "rule"),
    [
        (0, "as_filed"),
        (1, "portfolio_netting"),
        (2, "as_filed+allocated_first+netting=day"),
        (3, "portfolio_netting+allocated_first+threshold=0.2"),
        (5, "portfolio_netting+netting=season+pool_contingencies"),
        (6, "symmetric+floor=0.5"),
        (7, "pro_rata"),
    ],
)
@pytest.mark.slow
def test_the_compiled_kernels_give_the_same_tables(seed, rule, monkeypatch):
    def tables():
        result = settle(as_case(random_market(seed)), rule)
        resettled = resettle_sales(result).query("abs(resettled_usd) > 1e-9").reset_index(drop=True)
        return result.lots, result.segments, result.constraints, result.hours, resettled

    monkeypatch.setattr(kernels.arrays, "_ROWS_AT_ONCE", 100)
    monkeypatch.setattr(kernels.arrays, "_LOTS_AT_ONCE", 3)
    expected = tables()
    monkeypatch.setattr(kernels, "LOTS_WORTH_COMPILING", 0)
    assert kernels.kernels_for(1) is not kernels.arrays
    for found, wanted in zip(tables(), expected, strict=True):
        pd.testing.assert_frame_equal(found, wanted, rtol=0, atol=1e-7)


_WITHOUT_A_CACHE = """
import sys
from contextlib import suppress
import numpy as np
from crrlens.settlement import kernels
from crrlens_app.cli.main import main

for case in sys.argv[1:]:
    with suppress(SystemExit):
        main(["settle", case, "--by", "total", "--format", "csv"])
print("numba" in sys.modules)
totals = np.zeros(2)
kernels.kernels_for(10**6).add_to(totals, np.array([1, 1]), np.array([2.0, 3.0]))
print(totals.tolist(), kernels.__file__.startswith(sys.path[1]))
"""


@pytest.mark.slow
def test_settling_needs_no_folder_that_can_be_written(tmp_path, cli):
    """Files stand where the folders would go, which stops root too."""
    package = tmp_path / "install" / "crrlens"
    shutil.copytree(Path(crrlens.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    blocked = package / "settlement" / "kernels" / "__pycache__"
    blocked.touch()
    names = ("HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME", "CRRLENS_HOME", "NUMBA_CACHE_DIR")
    path = os.pathsep.join(map(str, (package.parent, Path(crrlens_app.__file__).parents[1])))
    cases = (
        Path(__file__).parents[1] / "readers" / "store" / "format-1",
        sample_data_path() / "examples" / "pge",
    )
    run = subprocess.run(
        [sys.executable, "-c", _WITHOUT_A_CACHE, *cases],
        env=os.environ | dict.fromkeys(names, str(blocked)) | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    usual = "".join(cli("settle", case, "--by", "total", "--format", "csv").out for case in cases)
    assert usual.count("payment_usd") == 2
    assert run.stdout == usual + "False\n[0.0, 5.0] True\n", run.stderr


def doubled(number):
    return 2 * number


@pytest.mark.parametrize(("suffix", "content"), [("nbi", b""), ("nbc", b"\0" * 100)])
def test_damaged_machine_code_is_compiled_again_and_replaced(tmp_path, monkeypatch, suffix, content):
    from crrlens.settlement.kernels.compiled import _compiled

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert _compiled(doubled)(2) == 4
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(content)
    assert _compiled(doubled)(3) == _compiled(doubled)(3) == 6
    assert file.read_bytes() != content


def test_machine_code_that_cannot_be_saved_still_runs(tmp_path, monkeypatch):
    from crrlens.settlement.kernels.compiled import _compiled

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    kernel = _compiled(doubled)
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert kernel(3) == 6
