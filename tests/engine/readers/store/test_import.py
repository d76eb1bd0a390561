import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from crrlens.readers import load
from crrlens.readers.store import open_case
from tests.engine.readers.store.cases import folder_bytes

HOLDINGS = "holder,source,sink,mw,time_of_use,start_date,end_date\n"
AWARD = "Acme,A,B,{mw},ON,2025-01-01,2025-01-31\n"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def write_prices(path, first, hours, nodes="AB"):
    stamps = pd.date_range(first, periods=hours, freq="h", tz="America/Los_Angeles")
    prices = pd.MultiIndex.from_product([stamps, list(nodes)], names=["interval_start", "node"]).to_frame()
    prices.assign(mcc_usd_per_mwh=np.random.default_rng(0).normal(size=len(prices))).to_csv(path, index=False)
    return path


@pytest.fixture
def holdings(tmp_path):
    path = tmp_path / "holdings.csv"
    path.write_text(HOLDINGS + AWARD.format(mw=10) * 2)
    return path


@pytest.fixture
def folder(cli, tmp_path, holdings):
    january = write_prices(tmp_path / "january.csv", "2025-01-01", 744)
    run = cli("import", holdings, january, "--into", tmp_path / "case", "--format", "csv")
    assert sorted((row["table"], row["rows"]) for row in run.rows) == [("crrs", "2"), ("prices", "1488")]
    return tmp_path / "case"


@pytest.fixture
def spring(tmp_path):
    """Prices from the first of February into April, about 90 kB a month once saved."""
    return write_prices(tmp_path / "spring.csv", "2025-02-01", 1500, "ABCDEFGHIJKLMNOP")


def test_a_saved_case_is_the_case_of_its_files(folder, holdings, tmp_path):
    assert load(folder).content_hash == load(holdings, tmp_path / "january.csv").content_hash
    assert load(folder).settings.name == "case"


def test_importing_a_file_twice_changes_nothing_under_any_name(cli, folder, holdings, tmp_path):
    before = folder_bytes(folder)
    renamed = tmp_path / "holdings (1).csv"
    renamed.write_bytes(holdings.read_bytes())
    for paths in ([holdings], [renamed, tmp_path / "january.csv"], [tmp_path]):
        run = cli("import", *paths, "--into", folder)
        assert (run.code, run.out) == (0, ""), run.err
        assert "Nothing new" in run.err
        assert folder_bytes(folder) == before


def test_new_holdings_are_added_and_old_ones_keep_their_ids(cli, folder, holdings):
    old = open_case(folder).table("crrs")
    holdings.write_text(HOLDINGS + AWARD.format(mw=7))
    assert cli("import", holdings, "--into", folder).code == 0
    crrs = open_case(folder).table("crrs").set_index("crr_id")
    assert (sorted(crrs["mw"]), crrs.index.is_unique) == ([7, 10, 10], True)
    assert list(crrs.loc[old["crr_id"], "mw"]) == [10, 10]


def test_new_months_are_added_and_old_files_stay(cli, folder, spring):
    before = set(folder_bytes(folder))
    assert cli("import", spring, "--into", folder).code == 0
    assert open_case(folder).months == ["2025-01", "2025-02", "2025-03", "2025-04"]
    assert before < set(folder_bytes(folder))


def test_replace_drops_the_old_content(cli, folder, holdings):
    assert cli("import", holdings, "--into", folder, "--replace").code == 0
    assert not open_case(folder).has("prices")


def test_settings_are_kept_until_they_are_stated_again(cli, folder, spring, tmp_path):
    assert cli("import", spring, "--into", folder, "--partial-market").code == 0
    (tmp_path / "case.toml").write_text("threshold = 0.02\nname = 'Ours'")
    assert cli("import", tmp_path / "case.toml", "--into", folder).code == 0
    settings = open_case(folder).settings
    assert (settings.whole_market, settings.threshold.default, settings.name) == (False, 0.02, "Ours")


@pytest.mark.parametrize(
    "text",
    [HOLDINGS + AWARD.format(mw="ten"), "interval_start,node,mcc_usd_per_mwh\n2025-01-01 00:00,A,999\n"],
    ids=["a bad cell", "another value for a saved key"],
)
def test_a_failed_import_leaves_the_case_as_it_was(cli, folder, tmp_path, text):
    before = folder_bytes(folder)
    (tmp_path / "bad.csv").write_text(text)
    run = cli("import", tmp_path / "bad.csv", "--into", folder)
    assert (run.code, folder_bytes(folder)) == (2, before)
    assert "bad.csv" in run.err


def test_a_failed_first_import_leaves_no_folder(cli, tmp_path):
    assert cli("import", tmp_path / "absent.csv", "--into", tmp_path / "new").code == 2
    assert list(tmp_path.iterdir()) == []


def test_a_named_case_goes_to_the_users_folder(cli, holdings, tmp_path, monkeypatch):
    monkeypatch.setenv("CRRLENS_HOME", str(tmp_path / "home"))
    assert cli("import", holdings).code == 2
    assert cli("import", holdings, "--name", "Our book").code == 0
    assert open_case(tmp_path / "home" / "cases" / "Our book").settings.name == "Our book"


def command(prelude, *arguments):
    code = f"import os, signal, sys\nfrom crrlens_app.cli.main import main\n{prelude}\nmain(sys.argv[1:])"
    return [sys.executable, "-c", code, *map(str, arguments)]


def killed_at_rename(text):
    """The process sends itself SIGKILL just before it renames a file whose path holds the text."""
    return (
        f"sys.addaudithook(lambda event, details: event == 'os.rename' and {text!r} in str(details[0])"
        " and os.kill(os.getpid(), signal.SIGKILL))"
    )


@posix_only
@pytest.mark.parametrize("moment", ["case/prices/2025-03", "case/crrlens-manifest"])
@pytest.mark.slow
def test_a_killed_import_leaves_the_old_case_and_can_be_run_again(cli, folder, spring, moment):
    before = folder_bytes(folder)
    arguments = ("import", spring, "--into", folder)
    prelude = killed_at_rename(moment)
    assert subprocess.run(command(prelude, *arguments)).returncode == -signal.SIGKILL
    assert before.items() < folder_bytes(folder).items()
    assert len(load(folder).table("prices")) == 1488
    assert cli(*arguments).code == 0
    assert len(load(folder).table("prices")) == 1488 + 1500 * 16
    assert len(folder_bytes(folder)) == len(before) + 3


@posix_only
def test_a_killed_first_import_is_not_taken_for_a_case(cli, spring, tmp_path):
    arguments = ("import", spring, "--into", tmp_path / "new")
    subprocess.run(command(killed_at_rename("new/prices/2025-03"), *arguments))
    assert "first save has not finished" in cli("sql", "FROM prices", tmp_path / "new").err
    assert cli(*arguments).code == 0


@posix_only
def test_a_write_that_the_system_refuses_leaves_the_old_case(folder, spring):
    before = folder_bytes(folder)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))"
    run = subprocess.run(command(limit, "import", spring, "--into", folder), capture_output=True, text=True)
    assert (run.returncode, folder_bytes(folder)) == (2, before), run.stderr
    assert "File too large" in run.stderr


@pytest.mark.slow
def test_a_full_disk_leaves_the_old_case(folder, spring, tmp_path):
    """The disk is a 160 kB file system that only the child process sees: room for one new month of three."""
    script = """
        mount -t tmpfs -o size=160k small disk || exit 99
        cp -r case disk/case; "$@"; code=$?; cp -r disk/case after; exit $code
    """
    (tmp_path / "disk").mkdir()
    arguments = [
        "unshare",
        "-rm",
        "sh",
        "-c",
        script,
        "sh",
        *command("", "import", spring, "--into", "disk/case"),
    ]
    try:
        run = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    except FileNotFoundError:
        pytest.skip("needs Linux mount namespaces")
    if run.returncode == 99 or run.stderr.startswith("unshare:"):
        pytest.skip("this system allows no private mounts")
    assert (run.returncode, folder_bytes(tmp_path / "after")) == (2, folder_bytes(folder)), run.stderr
    assert "No space left on device" in run.stderr
