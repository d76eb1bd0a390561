"""Fixtures for all tests."""

import atexit
import csv
import gc
import io
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from crrlens_app.cli.main import main

PUBLIC_DATA = Path(__file__).resolve().parents[2] / "shared" / "public-data"

# Set at import, so that the servers and commands that tests start inherit them: no test can reach the real
# OASIS or touch the user's own saved cases.
_HOME = tempfile.TemporaryDirectory(prefix="crrlens-tests-")
atexit.register(_HOME.cleanup)
os.environ["CRRLENS_HOME"] = _HOME.name
os.environ["CRRLENS_OASIS_URL"] = "off"

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture go to one worker: the sample's server, or else their module's."""
    for item in items:
        group = "sample_server" if "sample_server" in item.fixturenames else item.nodeid.partition("::")[0]
        item.add_marker(pytest.mark.xdist_group(group))
    # The longest groups start first, so that the workers finish together.
    items.sort(
        key=lambda item: ("sample_server" not in item.fixturenames, not item.get_closest_marker("browser"))
    )


def pytest_collection_finish():
    """All that has been imported stays, so the garbage collector need not look at it again."""
    gc.freeze()
    gc.set_threshold(20_000)


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        """The output of `--format csv`, as dictionaries of text."""
        assert self.code == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))


@pytest.fixture
def cli(capsys):
    """Runs the `crrlens` command in this process."""

    def run(*arguments):
        code = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code or 0
        return Run(code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def public_data():
    if not PUBLIC_DATA.is_dir():
        pytest.skip("real CAISO files carry no licence, so they are not part of the project")
    return PUBLIC_DATA


@pytest.fixture(scope="session")
def sample_case():
    from crrlens.readers import load

    return load()


@pytest.fixture(scope="session")
def sample_settlement(sample_case):
    from crrlens.settlement import settle

    return settle(sample_case)
