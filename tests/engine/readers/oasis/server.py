"""A stand-in for OASIS on 127.0.0.1, with its limits and its way of refusing. All values are invented."""

import datetime as dt
import io
import threading
import time
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

PACIFIC = ZoneInfo("America/Los_Angeles")
HOUR = dt.timedelta(hours=1)
GMT = "%Y-%m-%dT%H:%M:%S-00:00"
NEEDS = {
    "CRR_CLEARING": ("1", {"market_name", "market_term", "time_of_use"}),
    "PRC_LMP": ("12", {"market_run_id"}),
    "PRC_NOMOGRAM": ("1", {"market_run_id", "nomogram_id"}),
    "PRC_CNSTR": ("1", {"market_run_id", "ti_id"}),
    "CRR_INVENTORY": ("1", {"market_name", "market_term", "time_of_use"}),
    "CRR_AGG_REV_ADJ": ("7", {"trans_cnstr_id"}),
    "CRR_MRKT_NAMES": ("1", set()),
    "TRNS_OUTAGE": ("1", {"ti_id", "ti_direction"}),
    "PUB_CRR_BID_MTHLY_GRP": ("2", set()),
    "PUB_CRR_BID_MONTHLY_GRP": ("2", set()),
    "PUB_CRR_BID_SEASONAL_GRP": ("2", set()),
}
MARKETS = [
    "ALLOC_AN_2025_S01_TR", "ALLOC_AN_2025_S02_TR", "ALLOC_LT_2019_S01_TR", "ALLOC_LT_2013_S01_TR",
    "AUC_AN_2024_S01_TC", "AUC_MN_2025_M01_TC", "AUC_MN_2025_M02_TC", "Load migration",
]  # fmt: skip
HUB_MCC = {"TH_NP15_GEN-APND": 3.0, "TH_SP15_GEN-APND": -2.0, "TH_ZP26_GEN-APND": 1.0}
HUB_CLEARING = {"TH_NP15_GEN-APND": -600.0, "TH_SP15_GEN-APND": 400.0, "TH_ZP26_GEN-APND": 0.0}


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_dot_", "."), text)
    return buffer.getvalue()


def refusal(code, text, member="INVALID_REQUEST_dot_xml"):
    xml = (
        '<?xml version="1.0"?><m:OASISReport xmlns:m="urn:test"><m:ERROR>'
        f"<m:ERR_CODE>{code}</m:ERR_CODE><m:ERR_DESC>{text}</m:ERR_DESC></m:ERROR></m:OASISReport>"
    )
    return 200, zipped(**{member: xml})


def price_csv(start, end, nodes, component="MCC"):
    lines = [
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,MW"
    ]
    item = {"MCC": "LMP_CONG_PRC", "LMP": "LMP_PRC"}[component]
    for hour in (start + number * HOUR for number in range((end - start) // HOUR)):
        local = hour.astimezone(PACIFIC)
        stamps = f"{hour:{GMT}},{hour + HOUR:{GMT}},{local:%Y-%m-%d},{local.hour + 1}"
        energy = 40 * (component == "LMP")
        lines += [
            f"{stamps},{node},DAM,{component},{item},{HUB_MCC.get(node, 0.5) + energy}" for node in nodes
        ]
    return "\n".join(lines) + "\n"


def clearing_csv(start, end):
    first, last = start.astimezone(PACIFIC), (end - dt.timedelta(seconds=1)).astimezone(PACIFIC)
    head = (
        "MARKET_NAME,MARKET_TERM,TIME_OF_USE,START_DATE,END_DATE,START_DATE_GMT,END_DATE_GMT,APNODE_ID,"
        "APNODE_ID_PRICE,XML_DATA_ITEM\n"
    )
    dates = (
        f"{first:%Y-%m-%dT%H:%M:%S},{last:%Y-%m-%dT%H:%M:%S},{start:{GMT}},{last.astimezone(dt.UTC):{GMT}}"
    )
    return head + "".join(
        f"AUC_MN_{first:%Y_M%m}_TC,Monthly,{use},{dates},{node},{price},{item}\n"
        for use, item in (("ON", "ON_PRC"), ("OFF", "LT_OFF_PRC"))
        for node, price in HUB_CLEARING.items()
    )


class Oasis:
    """`script` holds answers to give first: (status, body), "drop" to hang up, or None for the usual one.

    The body of a redirect is its address. `market`, if set, answers in place of the few invented rows.
    """

    def __init__(self):
        self.url = ""
        self.seen, self.statuses, self.script = [], [], []
        self.pause_s, self.market = 0.0, None
        self._last = float("-inf")

    def answer(self, path):
        endpoint, query = urlsplit(path).path.rpartition("/")[2], dict(parse_qsl(urlsplit(path).query))
        self.seen.append(query)
        too_soon, self._last = time.monotonic() - self._last < self.pause_s, time.monotonic()
        if too_soon:
            return 429, b""
        return (self.script and self.script.pop(0)) or _usual_answer(endpoint, query, self.market)


def _usual_answer(endpoint, query, market):
    name = query.get({"SingleZip": "queryname", "GroupZip": "groupid"}.get(endpoint))
    if name not in NEEDS or not NEEDS[name][1] <= set(query) or query.get("resultformat") != "6":
        return refusal(1001, "Invalid parameters")
    if query.get("version") != NEEDS[name][0]:
        return refusal(1020, "Wrong version")
    start, end = (
        dt.datetime.strptime(query.get(key, query["startdatetime"]), "%Y%m%dT%H:%M%z")
        for key in ("startdatetime", "enddatetime")
    )
    if end - start > (25 * HOUR if "grp_type" in query else 31 * 24 * HOUR):
        return refusal(1004, "Too many days")
    if len(query.get("node", "").split(",")) > 10:
        return refusal(1017, "Too many nodes")
    if market is not None:
        rows = market(name, query, start, end)
        return (
            (200, zipped(report_dot_csv=rows.to_csv(index=False))) if len(rows) else refusal(1000, "No data")
        )
    if name == "CRR_MRKT_NAMES":
        return 200, zipped(names_dot_csv="\n".join(["MARKET_NAME", *MARKETS]))
    if name == "CRR_CLEARING":
        return 200, zipped(clearing_dot_csv=clearing_csv(start, end))
    if name != "PRC_LMP":
        return 200, zipped(report_dot_csv=f"REPORT,START\n{name},{start}\n")
    nodes = query["node"].split(",") if "node" in query else list(HUB_MCC)
    return 200, zipped(
        lmp_dot_csv=price_csv(start, end, nodes, "LMP"), mcc_dot_csv=price_csv(start, end, nodes)
    )


@contextmanager
def running_oasis():
    oasis = Oasis()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = oasis.answer(self.path)
            if answer == "drop":
                return
            status, body = answer
            oasis.statuses.append(status)
            self.send_response(status)
            if status in (301, 302, 307):
                self.send_header("Location", body.replace("{path}", self.path))
                body = b""
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        oasis.url = f"http://127.0.0.1:{server.server_port}/oasisapi"
        thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01})
        thread.start()
        try:
            yield oasis
        finally:
            server.shutdown()
            thread.join()
