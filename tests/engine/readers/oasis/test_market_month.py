"""`fetch market` against the stand-in, which serves a month of the sample in OASIS's layouts."""

import pandas as pd
import pytest

from crrlens.readers.store import open_case
from crrlens.rebuilding import public_reports
from crrlens.settlement import settle
from tests.engine.readers.oasis.server import refusal, running_oasis

MONTH = "2019-07"


def serving(reports):
    def answer(name, query, start, end):
        if name == "CRR_MRKT_NAMES":
            return reports["CRR_INVENTORY"][["MARKET_NAME"]].drop_duplicates()
        rows = reports.get(name, pd.DataFrame())
        if name == "CRR_INVENTORY":
            return rows[rows["MARKET_NAME"] == query["market_name"]]
        return rows[rows["NODE_ID"].isin(query["node"].split(","))] if name == "PRC_LMP" else rows

    return answer


@pytest.mark.slow
def test_a_month_of_the_market_arrives_whole_after_a_stop(cli, sample_case, tmp_path, monkeypatch):
    monkeypatch.setenv("CRRLENS_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    reports = public_reports(sample_case, [MONTH])
    with running_oasis() as oasis:
        oasis.market, oasis.script = serving(reports), [*[None] * 12, refusal(1020, "Wrong version")]
        command = (
            "fetch",
            "market",
            "--month",
            MONTH,
            "--pause",
            0,
            "--base-url",
            oasis.url,
            "--into",
            tmp_path / "a",
        )
        assert "will not be sent again" in cli(*command).err
        run = cli(*command)
    assert run.code == 0 and "crrlens rebuild" in run.err, run.err
    assert (
        len(oasis.seen) == len({str(query) for query in oasis.seen}) + 1
    )  # only the refused one is sent twice

    case = open_case(tmp_path / "a")
    assert case.has("crrs", "prices", "constraints", "published_offsets", "auction_prices")
    held = {*case.table("crrs")["source"], *case.table("crrs")["sink"]}
    assert sorted(
        node
        for query in oasis.seen[:12] + oasis.seen[13:]
        for node in query.get("node", "").split(",")
        if node
    ) == sorted(held)
    published = sample_case.table("published_offsets", MONTH)["notional_usd"].sum()
    assert settle(case).by("total")["notional_usd"].item() == pytest.approx(published, rel=1e-4)
