"""Months run on a local Dask cluster give what they give here."""

import os
import signal
import socket

import pandas as pd
import pytest
from distributed import Client, LocalCluster

from crrlens import jobs
from crrlens.auction import AuctionRules
from crrlens.errors import CrrLensError
from crrlens.readers.store import save_case
from crrlens.settlement import resettle_sales, settle
from crrlens.studies import Scenario, compare_scenarios
from tests.engine.settlement.markets import as_case, binding, crr, factors, random_market

# Dask leaves sockets of a killed worker to the garbage collector.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": tmp_path_factory.mktemp("dask"),
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster:
        yield cluster


class LosingAWorker:
    """Runs jobs on the cluster. The first worker to take one dies in the middle of it."""

    def __init__(self, executor, marker):
        self.executor, self.marker = executor, marker

    def map(self, work, jobs):
        marker = self.marker

        def die_once(job):
            try:
                marker.touch(exist_ok=False)
            except FileExistsError:
                return work(job)
            return os.kill(os.getpid(), signal.SIGKILL)

        return self.executor.map(die_once, jobs)


@pytest.mark.slow
def test_results_are_equal_also_after_a_worker_is_lost(cluster, tmp_path):
    case = as_case(random_market(5))
    local = settle(case)
    with jobs.open_executor(cluster.scheduler_address) as executor:
        results = [
            settle(case, executor=executor),
            settle(case, executor=LosingAWorker(executor, tmp_path / "died")),
        ]
        pd.testing.assert_frame_equal(resettle_sales(local, executor=executor), resettle_sales(local))
    assert (tmp_path / "died").exists()
    for result in results:
        for table in ("lots", "segments", "constraints", "hours", "months"):
            pd.testing.assert_frame_equal(getattr(result, table), getattr(local, table))


def test_the_scheduler_flag_sends_the_work_to_the_cluster(cluster, cli, tmp_path):
    save_case(as_case(random_market(5)), tmp_path)
    arguments = ["settle", tmp_path, "--by", "month", "--format", "csv"]
    with Client(cluster, set_as_default=False) as client:
        client.get_task_stream()
        remote = cli(*arguments, "--scheduler", cluster.scheduler_address).rows
        assert len(client.get_task_stream()) >= len(remote) == 2
    assert remote == cli(*arguments).rows


@pytest.mark.slow
def test_scenarios_run_on_the_cluster(cluster):
    hour = {"constraints": [binding("01-06 12", "AB", 10, 100)], "shift_factors": factors("AB", A=1, B=0)}
    line = {"branch_id": "AB", "from_node": "A", "to_node": "B", "reactance_pu": 0.1, "limit_mw": 100}
    bid = crr("1", "T", "AB", 0, end_date="2025-01-31", bid_id="1", price_usd_per_mw=300)
    case = as_case(hour | {"bids": [bid, bid | {"mw": 165, "price_usd_per_mw": 0}], "branches": [line]})
    scenarios = [Scenario("Today"), Scenario("Fee", AuctionRules(fee_usd_per_mwh=0.5))]
    with jobs.open_executor(cluster.scheduler_address) as executor:
        remote = compare_scenarios(case, scenarios, executor=executor).scenarios
    pd.testing.assert_frame_equal(remote, compare_scenarios(case, scenarios).scenarios)
    assert remote["auction_payment_usd"].iloc[0] == pytest.approx(82.5 * 10)


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(jobs, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with (
            pytest.raises(CrrLensError, match="No Dask scheduler answers"),
            jobs.open_executor(f"tcp://127.0.0.1:{silent.getsockname()[1]}"),
        ):
            pass
