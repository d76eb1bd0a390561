import datetime as dt
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from crrlens.errors import CrrLensError
from crrlens.readers import load
from crrlens.readers.oasis import REPORTS, download, oasis_url, plan_requests
from crrlens.readers.store import open_case
from tests.engine.readers.oasis.server import refusal, running_oasis, zipped

JANUARY = ("--start", "2025-01-01", "--end", "2025-01-31", "--pause", "0")


@pytest.fixture(autouse=True)
def oasis(tmp_path, monkeypatch):
    """Every test has its own cache, and the only address within reach is the local server's."""
    with running_oasis() as server:
        monkeypatch.setenv("CRRLENS_HOME", str(tmp_path / "home"))
        monkeypatch.setenv("CRRLENS_OASIS_URL", server.url)
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        yield server


def plan(report="clearing", first="2025-01-01", last="2025-01-31", **choices):
    return plan_requests([report], dt.date.fromisoformat(first), dt.date.fromisoformat(last), **choices)


def windows(requests):
    return [(each.parameters["startdatetime"], each.parameters.get("enddatetime")) for each in requests]


def test_dates_split_at_pacific_month_ends_across_a_clock_change():
    assert windows(plan(first="2025-02-20", last="2025-04-02")) == [
        ("20250220T08:00-0000", "20250301T08:00-0000"),
        ("20250301T08:00-0000", "20250401T07:00-0000"),
        ("20250401T07:00-0000", "20250403T07:00-0000"),
    ]


def test_all_nodes_come_a_trade_date_at_a_time():
    assert windows(plan("prices", "2024-11-03", "2024-11-04", nodes=None)) == [
        ("20241103T07:00-0000", "20241104T08:00-0000"),
        ("20241104T08:00-0000", "20241105T08:00-0000"),
    ]


def test_bids_are_asked_for_by_the_start_of_their_auction():
    assert windows(plan("seasonal-bids", "2025-02-10", "2025-04-02")) == [
        ("20250101T08:00-0000", None),
        ("20250401T07:00-0000", None),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"report": "weather"}, "The reports are clearing, prices"),
        ({"first": "2025-02-01"}, "before the first"),
        ({"last": "2205-01-31"}, "Check the year"),
        ({"report": "inventory"}, "needs the name of a market"),
        ({"report": "prices", "nodes": [" "]}, "needs the name of a node"),
    ],
)
def test_a_plan_that_cannot_work_is_refused(arguments, message):
    with pytest.raises(CrrLensError, match=message):
        plan(**arguments)


@pytest.mark.parametrize("report", REPORTS)
def test_the_server_accepts_every_report(oasis, report):
    result = download(plan(report, markets=["AUC_MN_2025_M01_TC"]), oasis.url, pause_s=0)
    assert (len(result.files), result.notes, len(oasis.seen)) == (1, (), 1)


def test_a_long_range_of_many_nodes_arrives_whole(oasis):
    nodes = [f"NODE {number}&x" for number in range(11)]
    told = []
    requests = plan("prices", "2024-10-01", "2024-11-04", nodes=nodes)
    result = download(requests, oasis.url, pause_s=0, progress=lambda *step: told.append(step[:2]))
    prices = load(*result.files).table("prices")
    assert prices.groupby("node").size().to_dict() == dict.fromkeys(nodes, 35 * 24 + 1)
    assert set(prices["mcc_usd_per_mwh"]) == {0.5}
    assert told == [(done, 4) for done in range(5)]


def test_requests_keep_their_distance_even_from_two_threads(oasis):
    oasis.pause_s = 0.1
    plans = [plan(last="2025-02-28"), plan("offsets", last="2025-02-28")]
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda requests: download(requests, oasis.url, pause_s=0.11), plans))
    assert oasis.statuses == [200] * 4


@pytest.mark.parametrize(
    "fault",
    [
        (429, b""),
        (503, b"busy"),
        "drop",
        (200, zipped(a_dot_csv="A\n1\n")[:-9]),
        (200, b"<html>Down for maintenance</html>"),
        refusal(1003, "Timed out"),
        refusal(1008, "Server fault"),
        refusal(1012, "Busy"),
        refusal(1013, "Busy"),
        refusal(1015, "Being prepared", member="looks_like_data_dot_csv"),
    ],
    ids=lambda fault: str(fault)[:12],
)
def test_a_passing_fault_is_retried(oasis, fault):
    oasis.script = [fault, fault]
    (file,) = download(plan(), oasis.url, pause_s=0).files
    assert len(oasis.seen) == 3
    assert load(file).tables["auction_prices"].rows == 6


def test_a_refusal_is_not_retried_and_is_quoted(oasis):
    oasis.script = [refusal(1020, "Version &amp; such")]
    with pytest.raises(CrrLensError, match=r"CRR_CLEARING, 2025-01-01 to .* error 1020: Version & such"):
        download(plan(), oasis.url, pause_s=0)
    assert len(oasis.seen) == 1


def test_the_real_refusal_is_quoted(oasis, public_data):
    oasis.script = [(200, (public_data / "oasis_error_1020.zip").read_bytes())]
    with pytest.raises(CrrLensError, match="1020: Version parameter is missing"):
        download(plan(), oasis.url, pause_s=0)


def test_a_download_goes_on_where_it_stopped(oasis):
    requests = plan(last="2025-03-31")
    oasis.script = [None, *[refusal(1006, "Server fault")] * 5]
    with pytest.raises(CrrLensError, match=r"1006: Server fault.*after 5 tries.* 1 of 3 requests are done"):
        download(requests, oasis.url, pause_s=0)
    oasis.seen.clear()
    result = download(requests, oasis.url, pause_s=0)
    assert (len(result.files), result.cached) == (3, 1)
    assert [query["startdatetime"][:8] for query in oasis.seen] == ["20250201", "20250301"]


def test_a_month_without_data_is_noted_and_asked_for_again_later(oasis, tmp_path):
    requests = plan(last="2025-02-28")
    oasis.script = [refusal(1000, "Nothing there")]
    for _ in range(2):
        result = download(requests, oasis.url, pause_s=0)
        assert (len(result.files), len(oasis.seen)) == (1, 2)
        assert "2025-01-31: OASIS refused the request with error 1000: Nothing there" in result.notes[0].text
    backdate(tmp_path, "2025-06-01")
    result = download(requests, oasis.url, pause_s=0)
    assert (len(result.files), result.cached, result.notes) == (2, 1, ())


def backdate(tmp_path, date):
    for path in (tmp_path / "home" / "oasis").iterdir():
        os.utime(path, (dt.datetime.fromisoformat(date).timestamp(),) * 2)


@pytest.mark.parametrize(
    ("fetched_on", "refresh", "sent"),
    [("2025-01-20", False, 2), ("2025-03-01", False, 1), ("2025-03-01", True, 2)],
)
def test_only_a_download_made_after_its_dates_is_kept_for_good(oasis, tmp_path, fetched_on, refresh, sent):
    download(plan(), oasis.url, pause_s=0)
    backdate(tmp_path, fetched_on)
    download(plan(), oasis.url, pause_s=0, refresh=refresh)
    assert len(oasis.seen) == sent


def test_servers_do_not_share_a_cache(oasis):
    download(plan(), oasis.url, pause_s=0)
    with running_oasis() as other:
        assert download(plan(), other.url, pause_s=0).cached == 0


@pytest.mark.parametrize("value", ["", "off", "oasis", "file:///tmp", "http://127.0.0.1:port"])
def test_a_bad_address_never_falls_back_on_another(monkeypatch, value):
    with pytest.raises(CrrLensError):
        oasis_url(value)
    monkeypatch.setenv("CRRLENS_OASIS_URL", value)
    with pytest.raises(CrrLensError):
        oasis_url()


def test_fetch_fills_a_saved_case_and_a_folder(cli, oasis, tmp_path):
    arguments = ("fetch", "clearing", "PRC_LMP", *JANUARY, "--into", tmp_path / "case")
    run = cli(*arguments, "--output", tmp_path / "zips")
    assert run.code == 0, run.err
    assert sorted(run.out.splitlines()) == sorted(map(str, (tmp_path / "zips").iterdir()))
    case = open_case(tmp_path / "case")
    assert {name: table.rows for name, table in case.tables.items()} == {
        "auction_prices": 6,
        "prices": 3 * 744,
    }
    assert "Nothing new" in cli(*arguments).err
    assert len(oasis.seen) == 2


def test_fetch_takes_its_nodes_from_holdings_and_its_address_from_the_flag(cli, oasis, tmp_path):
    holdings = tmp_path / "holdings.csv"
    holdings.write_text(
        "holder,source,sink,mw,time_of_use,start_date,end_date\nH,B,A,1,ON,2025-01-01,2025-01-31"
    )
    with running_oasis() as other:
        assert cli("fetch", "prices", *JANUARY, "--nodes-of", holdings, "--base-url", other.url).code == 0
    assert ([query["node"] for query in other.seen], oasis.seen) == (["A,B"], [])


def test_a_dry_run_sends_nothing(cli, oasis):
    rows = cli("fetch", "prices", *JANUARY, "--all-nodes", "--dry-run", "--format", "csv").rows
    assert (len(rows), rows[-1]["start_date"], oasis.seen) == (31, "2025-01-31", [])


def test_fetch_fails_when_nothing_came(cli, oasis):
    oasis.script = [refusal(1014, "Out of range")]
    run = cli("fetch", "clearing", *JANUARY)
    assert (run.code, run.out) == (2, "")
    assert "1014: Out of range" in run.err


def test_a_redirect_is_followed_on_the_same_host_only(oasis):
    oasis.script = [(302, "/moved{path}"), (301, oasis.url.removesuffix("/oasisapi") + "{path}")]
    assert len(download(plan(), oasis.url, pause_s=0).files) == 1
    assert oasis.statuses == [302, 301, 200]
    with running_oasis() as other:
        oasis.script = [(302, other.url + "/SingleZip")]
        with pytest.raises(CrrLensError, match="redirects to another server"):
            download(plan("offsets"), oasis.url, pause_s=0)
    assert other.seen == []
    oasis.script = [(307, "{path}")] * 6
    with pytest.raises(CrrLensError, match="more than 5 times"):
        download(plan("offsets"), oasis.url, pause_s=0)


def test_monthly_bids_go_by_either_spelling(oasis):
    oasis.script = [refusal(1001, "Invalid parameters")]
    assert len(download(plan("PUB_CRR_BID_MTHLY_GRP"), oasis.url, pause_s=0).files) == 1
    assert [query["groupid"] for query in oasis.seen] == ["PUB_CRR_BID_MONTHLY_GRP", "PUB_CRR_BID_MTHLY_GRP"]


IN_JANUARY = ["ALLOC_AN_2025_S01_TR", "ALLOC_LT_2019_S01_TR", "AUC_MN_2025_M01_TC", "Load migration"]


def test_nobody_types_a_market_name(cli, oasis):
    assert [row["market"] for row in cli("fetch", "markets", *JANUARY, "--format", "csv").rows] == IN_JANUARY
    assert cli("fetch", "inventory", "--month", "2025-01", "--pause", "0").code == 0
    assert [query.get("market_name") for query in oasis.seen] == [None, *IN_JANUARY]


@pytest.mark.parametrize(
    "listing",
    [
        '<OASISReport xmlns:m="x"><m:CRR_MARKET_NAME>AUC_MN_2025_M01_TC</m:CRR_MARKET_NAME></OASISReport>',
        "UNKNOWN_HEADING,TERM\nAUC_MN_2025_M01_TC,Monthly\n",
    ],
)
def test_the_list_of_markets_is_read_in_any_layout(cli, oasis, listing):
    oasis.script = [(200, zipped(names=listing))]
    assert cli("fetch", "markets", *JANUARY, "--format", "csv").rows[0]["market"] == "AUC_MN_2025_M01_TC"


def test_old_dates_are_warned_of_before_anything_is_sent(cli):
    recent = f"{dt.date.today() - dt.timedelta(37 * 30):%Y-%m}"
    assert "about 39 months" in cli("fetch", "clearing", "--month", "2019-07", "--dry-run").err
    assert "39 months" not in cli("fetch", "clearing", "--month", recent, "--dry-run").err


def test_the_time_left_counts_only_what_must_be_sent(oasis, monkeypatch):
    requests, told = plan(last="2025-04-30"), []
    download(requests[1:2], oasis.url, pause_s=0)
    monkeypatch.setattr("crrlens.readers.oasis.client.time.sleep", lambda _: None)
    download(requests, oasis.url, pause_s=120, progress=lambda *step: told.append(step[2]))
    assert [text.rpartition("(")[2] for text in told[:4]] == [
        f"about {n} minutes left)" for n in (6, 4, 4, 2)
    ]


def test_xml_is_asked_for_by_leaving_out_the_format():
    assert "resultformat" not in plan(xml=True)[0].parameters


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("market", *JANUARY), "--month 2025-04"),
        (("market", "prices", "--month", "2025-01"), "dates alone"),
        (("prices", "--month", "January"), "not a month"),
        (("prices", "--start", "2025-01-01"), "both --start and --end"),
    ],
)
def test_fetch_names_what_is_wrong_with_its_arguments(cli, oasis, arguments, message):
    run = cli("fetch", *arguments)
    assert (run.code, message in run.err, oasis.seen) == (2, True, [])
