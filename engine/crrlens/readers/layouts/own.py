"""The project's own tables, under their declared headers and everyday synonyms."""

from crrlens.readers.layouts.layout import Headers, Layout, RowFilter, Way
from crrlens.readers.sheets.sheet import plain_word
from crrlens.tables import SCHEMA
from crrlens.tables.columns import TableSchema

SYNONYMS = {
    "crr_id": "CRR, CRR number, CRR no, CRR name, ID",
    "holder": "owner, CRR holder, CRR owner, holder name, owner name, CRR owner name, participant, "
    "market participant, company, entity, asset owner",
    "source": "source node, source name, source ID, source APnode, source APnode ID, source pnode, "
    "source location, src, from, from node",
    "sink": "sink node, sink name, sink ID, sink APnode, sink APnode ID, sink pnode, sink location, snk, to, to node",
    "mw": "quantity, quantity MW, MW quantity, volume, volume MW, qty, MWs, megawatts, CRR MW, awarded MW, "
    "cleared MW, MW awarded, MW held",
    "time_of_use": "TOU, TOU period, peak type, on/off peak, peak/off-peak, time of use period",
    "start_date": "start, begin date, effective date, effective start date, term start, from date, from, "
    "start month, first month, start time, START_DATE_TIME",
    "end_date": "end, stop date, expiry date, expiration date, effective end date, term end, to date, to, thru, "
    "end month, last month, end time, stop time, END_DATE_TIME",
    "hedge_type": "hedge, option, CRR option, obligation/option, OBL/OPT",
    "term": "market term, CRR term",
    "side": "buy/sell, B/S, transaction type, bid type",
    "price_usd_per_mw": "clearing price, clearing price $/MW, auction price, auction price $/MW, price, $/MW",
    "node": "node ID, node name, pnode, pnode ID, pnode name, APnode, APnode ID, location, settlement point",
    "mcc_usd_per_mwh": "MCC, MCC $/MWh, congestion, congestion $/MWh, congestion price, "
    "congestion price $/MWh, congestion component, marginal congestion cost, "
    "marginal cost of congestion, LMP_CONG_PRC, DA MCC, DA congestion, DAM MCC, DAM congestion",
    "constraint_id": "constraint, constraint name, nomogram ID, monitored element",
    "contingency": "contingency name, contingency ID, constraint cause, constraint case",
    "shadow_price_usd_per_mwh": "shadow price, shadow price $/MWh",
    "flow_mw": "flow",
    "limit_mw": "limit, rating, rating MW",
    "shift_factor": "PTDF, SF, GSF",
    "net_injection_mw": "net injection, net MW, net schedule, net schedule MW, scheduled MW",
    "clawback_usd": "clawback",
    "demand_mwh": "demand, measured demand, measured demand MWh",
    "notional_usd": "notional, notional value",
    "offset_usd": "offset, offset value",
    "participant_type": "holder type, entity type",
    "latitude": "lat",
    "longitude": "lon, long, lng",
    "date": "trade date, trading date, operating date, delivery date, OPR_DT, OPR_DATE, local date, day",
    "reactance_pu": "reactance",
    "constraint_label": "label, display name, short name, plain name, friendly name, common name, constraint name, "
    "name",
    "statement_usd": "statement, statement amount, statement $, settlement amount, settled amount, amount",
    "outage_id": "outage, outage number, outage no, OMS, OMS ID, OMS number, OMS no, ticket",
    "outage_start": "outage start date, outage start time, planned start, start, start date, start time",
    "outage_end": "outage end date, outage end time, planned end, end, end date, end time",
    "owner": "transmission owner, PTO, participating transmission owner",
    "voltage_kv": "voltage, kV, voltage level, voltage class",
    "submitted_at": "submitted, submitted on, submitted date, submission date, submission time, submit date, "
    "submit time, date submitted, reported, reported at",
    "planned": "planned/forced, is planned, planned outage, outage type",
    "path": "CRR path, path name, source/sink, source to sink, from/to, route",
    "repeated_hour": "repeated hour flag, repeat hour, DST flag, DST, DST indicator, is DST, daylight, "
    "daylight saving, daylight saving time, duplicate hour, extra hour, fold, time zone, TZ",
}
OWN_HOLDER = "(own portfolio)"
"""Who holds the CRRs of a sheet that names nobody."""

PERIOD, COMPONENT, OASIS_COMPONENT = "delivery period", "price component", "LMP_TYPE"
"""What a column is also called when its cells hold months, quarters or years, or the parts of an LMP."""

VAGUE_HEADERS = (
    "type",
    "CRR type",
    "kind",
    "class",
    "category",
    "product",
    "period",
    "trade type",
    "action",
    "status type",
    "award type",
)
"""These stand for whichever choice, such as `hedge_type` or `origin`, their values are words for."""


def headers(text: str) -> Headers:
    return tuple(text.split(", "))


def known_as(column: str) -> Headers:
    return (column, *headers(SYNONYMS[column])) if column in SYNONYMS else (column,)


def _hour(**fields: str) -> Way:
    return Way(("interval_start",), {name: headers(text) for name, text in fields.items()})


_DATE = ", ".join(known_as("date"))
HOUR_WAYS = (
    _hour(
        interval_start_utc="interval_start_utc, interval_start_gmt, INTERVALSTARTTIME_GMT, "
        "START_DATE_TIME_GMT, START_DATE_GMT, timestamp UTC, datetime UTC, time UTC, UTC, "
        "UTC Timestamp (Interval Beginning)"
    ),
    _hour(
        interval_end_utc="interval_end_utc, interval_end_gmt, INTERVALENDTIME_GMT, UTC Timestamp (Interval Ending)"
    ),
    _hour(interval_start="interval_start, interval start time, interval start local, START_DATE_TIME"),
    _hour(
        date=_DATE,
        hour_ending="hour_ending, HE, OPR_HR, hour end, trade hour, operating hour, hour, INTERVAL_NUM",
    ),
    _hour(date=_DATE, hour_beginning="hour_beginning, HB, hour start, start time, time"),
    _hour(interval_start="timestamp, datetime, start time, hour_beginning, hour start, local time, time"),
    _hour(interval_end="interval_end, interval ending, interval end time, end time, hour_ending"),
    _hour(interval_start=f"hour, {_DATE}"),
    Way(("repeated_hour",), {"repeated_hour": known_as("repeated_hour")}),
)


def by_time_of_use(column: str, **fields: str) -> tuple[Way, ...]:
    """A column for each time of use, or for only one, in place of `column` and `time_of_use`."""
    choices = (fields, *({name: text} for name, text in fields.items()))
    return tuple(
        Way((column, "time_of_use"), {name: headers(text) for name, text in each.items()}) for each in choices
    )


_QUANTITY_WAYS = by_time_of_use(
    "mw",
    on_mw="on_mw, on-peak MW, MW on, MW on-peak, peak MW, on-peak, on",
    off_mw="off_mw, off-peak MW, MW off, MW off-peak, LT_OFF_MW, off-peak, off",
)
_ALL_HOURS_WAY = Way(
    ("mw", "time_of_use"),
    {"all_mw": headers("all_mw, all hours MW, 7x24 MW, MW 7x24, 24x7 MW, ATC MW, flat MW")},
)
_DATES = ("start_date", "end_date")
_PATH_WAY = Way(("source", "sink"), {"path": known_as("path")})
_PERIOD_WAYS = (
    Way(_DATES, {"period": (PERIOD,), "year": headers("year, delivery year, CRR year")}),
    Way(_DATES, {"period": (PERIOD,)}),
)
_PRICE_WAYS = tuple(
    Way((name, "price_usd_per_mw"), {name: (name,)})
    for name in ("cost_usd", "price_usd_per_mwh", "price_usd_per_mw_month", "on_price", "off_price")
)
_WAYS = {
    "crrs": (*_QUANTITY_WAYS, _ALL_HOURS_WAY, _PATH_WAY, *_PERIOD_WAYS, *_PRICE_WAYS),
    "bids": (_PATH_WAY, *_PERIOD_WAYS),
    "nominations": (_PATH_WAY, *_PERIOD_WAYS),
    "auction_prices": _PERIOD_WAYS,
    "statements": (*_PERIOD_WAYS, Way(_DATES, {"day": known_as("date")})),
}
_ALSO = {("outages", "constraint_id"): headers("equipment, facility, element, branch, line")}
_AGAINST = {
    "crrs": headers("statement_usd, statement amount"),
    "outages": (*known_as("shadow_price_usd_per_mwh"), *known_as("shift_factor"), *known_as("offset_usd")),
    "constraint_names": (*known_as("node"), *known_as("date"), "interval_start", "start_date"),
}

DAY_AHEAD_ONLY = RowFilter(
    headers("MARKET_RUN_ID, MKT_TYPE, market, market type"),
    keep=r"(?!rt|realtime|hasp|ruc|fmm).*",
    left_out="not from the day-ahead market",
    refusal="These are real-time prices, or others not of the day-ahead market, on which CRRs settle.",
    remedy="Download the day-ahead report, with market_run_id=DAM.",
)
LMP_PARTS = {
    "lmp": headers("LMP, LMP $/MWh, lmp_usd_per_mwh, LMP_PRC, DA LMP, total LMP, total"),
    "energy": headers(
        "energy, MCE, MEC, SMEC, LMP_ENE_PRC, energy $/MWh, MCE $/MWh, energy price, energy component, "
        "marginal cost of energy, marginal energy cost"
    ),
    "congestion": (*known_as("mcc_usd_per_mwh"), "cong"),
    "loss": headers(
        "loss, losses, MCL, MLC, LMP_LOSS_PRC, loss $/MWh, losses $/MWh, MCL $/MWh, loss price, loss component, "
        "marginal cost of losses, marginal loss cost"
    ),
    "ghg": headers("GHG, MGHG, LMP_GHG_PRC, GHG $/MWh, greenhouse gas"),
}
"""The LMP and its components, as titles or as the cells of a column."""
CONGESTION_ONLY = RowFilter(
    (OASIS_COMPONENT, COMPONENT),
    keep="|".join(map(plain_word, LMP_PARTS["congestion"])),
    left_out="other parts of the LMP than congestion",
    refusal="These are whole LMPs, with no congestion component (MCC), which is all that a CRR earns.",
    remedy="Download prices with their congestion component, such as OASIS PRC_LMP with LMP_TYPE MCC.",
)
WHOLE_PRICE_HEADERS = LMP_PARTS["lmp"][:-1]
_FILTERS = {"prices": (DAY_AHEAD_ONLY, CONGESTION_ONLY), "constraints": (DAY_AHEAD_ONLY,)}


def _own_layout(table: TableSchema) -> Layout:
    return Layout(
        "CRR Lens table",
        table.name,
        {
            name: known_as(name) + _ALSO.get((table.name, name), ())
            for name in table.names
            if name != "interval_start"
        },
        against=_AGAINST.get(table.name, ()),
        ways=HOUR_WAYS if table.hourly else _WAYS.get(table.name, ()),
        filters=_FILTERS.get(table.name, ()),
        defaults={"holder": OWN_HOLDER} if table.name == "crrs" else {},
        everyday=True,
    )


OWN_LAYOUTS = {name: _own_layout(table) for name, table in SCHEMA.items()}
