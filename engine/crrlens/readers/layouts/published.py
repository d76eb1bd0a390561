"""The layouts of CAISO, EIA and gridstatus. Each is one of the project's tables with some headers changed.

A report's CSV headers and its XML tags stand side by side, and a data item counts as a header.
"""

from dataclasses import replace
from typing import Any

from crrlens.readers.layouts.layout import Layout, LayoutEvidence, RowFilter, Way
from crrlens.readers.layouts.own import (
    COMPONENT,
    DAY_AHEAD_ONLY,
    HOUR_WAYS,
    OASIS_COMPONENT,
    OWN_LAYOUTS,
    by_time_of_use,
    headers,
)

UNDISCLOSED = "(undisclosed)"
EXPORT = " (export)"
CRR_SYSTEM = "CAISO CRR system"
ITEM_HEADERS = headers("XML_DATA_ITEM, DATA_ITEM, TR_TYPE")
VALUE_HEADERS = headers("MW, VALUE, PRC, price, price $/MWh, $/MWh, APNODE_ID_PRICE, amount")


def _layout(
    name: str, table: str, evidence: LayoutEvidence, signature: list[str], fields: dict[str, str], **more: Any
) -> Layout:
    """A field's text that begins with `+` adds to the table's own headers. Any other replaces them."""
    own = OWN_LAYOUTS[table]
    changed = {
        field: own.headers[field] + headers(text[1:]) if text.startswith("+") else headers(text)
        for field, text in fields.items()
    }
    settings = {"report": name.removeprefix("OASIS ") if name.startswith("OASIS") else ""}
    return replace(
        own,
        name=name,
        evidence=evidence,
        signature=tuple(map(headers, signature)),
        headers={**own.headers, **changed},
        **{"everyday": False, "defaults": {}, **settings, **more},
    )


_VALUE = ", ".join(VALUE_HEADERS)
_INVENTORY_DATE = "INVENTORY_DATE, INVENTORY_DATE_TIME, INVENTORY_DATE_GMT, INVENTORY_DATE_TIME_GMT"
_TERM_DATES = {
    "start_date": "START_DATE, START_DATE_TIME, START_DATE_GMT, START_DATE_TIME_GMT",
    "end_date": "END_DATE, END_DATE_TIME, END_DATE_GMT, END_DATE_TIME_GMT",
}
_INVENTORY_FIELDS = {
    "holder": "+RESOURCE_NAME",
    "term": "+REASON",
    "inventory_date": _INVENTORY_DATE,
    "market": "MARKET_NAME, CRR_MARKET_NAME",
    "origin": "CRR_TYPE, STATUS_TYPE",
    **_TERM_DATES,
}
_CLEARING_PRICES = {"on_price": "ON_PRC, LT_ON_PRC", "off_price": "LT_OFF_PRC, OFF_PRC"}
_SHADOW = {
    "shadow_price_usd_per_mwh": "PRC, SHADOW_PRC, SHADOW_PRICE, price, VALUE, MW",
    "contingency": "+REASON",
}
_SHADOW_FILTERS = (
    DAY_AHEAD_ONLY,
    RowFilter(
        ITEM_HEADERS,
        keep=".*shadow.*|prc",
        left_out="other data items than shadow prices",
        refusal="None of its data items is a shadow price.",
        remedy="Download PRC_NOMOGRAM or PRC_CNSTR.",
    ),
)
_DIRECTION = "TI_DIRECTION, DIRECTION"
_INTERTIE = {"constraint_id": "TI_ID, RESOURCE_NAME", "direction": _DIRECTION}
_RATING = "OTC_MW, TRNS_RATING_OTC, MKT_XFER_CAP_MW, TRNS_RATING_MTC"
_CURTAILED = "CURTAILED_OTC_MW, TRNS_RATING_OTC_DERATE"
_OFFSET_FIELDS = {
    "constraint_id": "TRANS_CNSTR_ID, RESOURCE_NAME",
    "contingency": "CNSTR_CASE, CONSTRAINT_CAUSE, REASON",
    "notional_usd": "TOTAL_NOTIONAL_VALUE",
    "offset_usd": "TOTAL_OFFSET_VALUE",
}
_REAL, _SPECIFIED = LayoutEvidence.REAL_FILE, LayoutEvidence.SPECIFICATION

PUBLISHED_LAYOUTS = (
    _layout(
        "OASIS CRR_CLEARING",
        "auction_prices",
        _REAL,
        ["APNODE_ID, CRR_MARKET_NAME", "MARKET_TERM, REASON"],
        {"price_usd_per_mw": "APNODE_ID_PRICE, VALUE", "node": "+RESOURCE_NAME", "term": "+REASON"},
        against=headers("SOURCE, SINK"),
        ways=by_time_of_use("price_usd_per_mw", **_CLEARING_PRICES),
        end_is_instant=True,
    ),
    _layout(
        "OASIS PRC_LMP",
        "prices",
        _REAL,
        [f"{OASIS_COMPONENT}, LMP_CONG_PRC"],
        {"mcc_usd_per_mwh": f"LMP_CONG_PRC, {_VALUE}", "node": "+RESOURCE_NAME"},
    ),
    _layout(
        "OASIS PRC_NOMOGRAM",
        "constraints",
        _REAL,
        ["NOMOGRAM_ID, SHADOW_PRC"],
        {"constraint_id": "NOMOGRAM_ID, RESOURCE_NAME", **_SHADOW},
        against=headers(f"TI_ID, {_DIRECTION}"),
        filters=_SHADOW_FILTERS,
    ),
    _layout(
        "OASIS PRC_CNSTR",
        "constraints",
        _REAL,
        [f"TI_ID, {_DIRECTION}", "CONSTRAINT_CAUSE, TI_ID_XML, PRC, SHADOW_PRC, SHADOW_PRICE, price"],
        {**_INTERTIE, **_SHADOW},
        filters=_SHADOW_FILTERS,
    ),
    _layout(
        "OASIS TRNS_USAGE",
        "constraints",
        _REAL,
        ["TI_ID, RESOURCE_NAME", _RATING],
        {**_INTERTIE, "rated_id": "TI_CONSTRAINT_ID", "limit_mw": _RATING},
        needs=("interval_start", "constraint_id", "limit_mw"),
    ),
    _layout(
        "OASIS TRNS_OUTAGE",
        "outages",
        _SPECIFIED,
        [_CURTAILED],
        {
            **_INTERTIE,
            "outage_start": "INTERVALSTARTTIME_GMT, INTERVAL_START_GMT, START_DATE_TIME_GMT, START_DATE_TIME",
            "outage_end": "INTERVALENDTIME_GMT, INTERVAL_END_GMT, END_DATE_TIME_GMT, END_DATE_TIME",
            "limit_mw": _CURTAILED,
            "notes": "OUTAGE_NOTES, NOTES",
            "record": "EQUIPMENT_OUTAGE, OUTAGE_LINE",
            "change": "AUDIT_TYPE",
            "changed_at": "UPD_DATE_GMT, UPD_DATE",
        },
    ),
    _layout(
        "OASIS CRR_INVENTORY",
        "crrs",
        _SPECIFIED,
        [f"{_INVENTORY_DATE}, CRR_NSR, CRR_MARKET_NAME"],
        _INVENTORY_FIELDS,
        values={"hedge_type": {"Y": "OPT", "Yes": "OPT", "N": "OBL", "No": "OBL"}},
        end_is_instant=True,
    ),
    _layout(
        "OASIS CRR_AGG_REV_ADJ",
        "published_offsets",
        _SPECIFIED,
        ["TRANS_CNSTR_ID, TOTAL_OFFSET_VALUE"],
        _OFFSET_FIELDS,
        ways=(*HOUR_WAYS, Way(("interval_start",), {"interval_start": ("START_DATE",)})),
    ),
    _layout(
        "OASIS PUB_CRR_BID",
        "bids",
        _SPECIFIED,
        ["CRRBID_ID"],
        {
            "bid_id": "CRRBID_ID",
            "start_date": "STARTTIME, START_DATE, STARTTIME_GMT",
            "end_date": "STOPTIME, END_DATE, STOPTIME_GMT",
            "price_usd_per_mw": "CRR_PRICE",
        },
        constants={"holder": UNDISCLOSED},
        end_is_instant=True,
    ),
    _layout(
        "OASIS ATL_FNM_MAPPING",
        "nodes",
        _REAL,
        ["PNODE_ID", "RES_TYPE"],
        {"node": "PNODE_ID", "node_type": "RES_TYPE"},
        values={"node_type": {"LOAD": "pnode"}},
    ),
    _layout(
        CRR_SYSTEM,
        "crrs",
        _SPECIFIED,
        ["assetOwner", "crrType"],
        {"holder": "assetOwner", "origin": "crrType"},
        against=("point",),
        everyday=True,
    ),
    _layout(
        "CRR offer file", "bids", _SPECIFIED, ["assetOwner", "crrId", "point"], {"bid_id": "bid_id, crrId"}
    ),
    _layout(
        "EIA day-ahead prices",
        "prices",
        _REAL,
        ["UTC Timestamp (Interval Ending)"],
        {},
        node_columns=r"(.+?)[\s_]*\(congestion\)",
        values={
            "node": {"NP-15": "TH_NP15_GEN-APND", "SP-15": "TH_SP15_GEN-APND", "ZP-26": "TH_ZP26_GEN-APND"}
        },
    ),
    _layout("gridstatus prices", "prices", _REAL, ["Market", "Location", "Congestion"], {}),
    _layout(
        "gridstatus shadow prices",
        "constraints",
        _SPECIFIED,
        ["Location", "Constraint Cause"],
        {"constraint_id": "Location", "shadow_price_usd_per_mwh": "Price, Shadow Price"},
        report="PRC_NOMOGRAM",
    ),
)
PRICES_BY_COMPONENT = _layout(
    "Prices by component", "prices", LayoutEvidence.OWN, [COMPONENT], {"mcc_usd_per_mwh": _VALUE}
)
"""Anyone's sheet with a row for each part of the LMP."""
