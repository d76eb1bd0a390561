"""Every input table, declared once. Validation, templates and the manual are made from this."""

from dataclasses import replace

from crrlens.tables.columns import Column, Domain, TableSchema, ValueType
from crrlens.tables.rebuilt_schema import REBUILT_TABLES

BASE_CASE = "Base Case"
TERMS = ("long_term", "annual", "monthly")
ORIGINS = ("auction", "allocation", "load_migration", "merchant")
PARTICIPANT_TYPES = ("lse", "generator", "marketer", "financial")
NODE_TYPES = ("generator", "dlap", "clap", "slap", "trading_hub", "intertie", "pnode")


def _number(name: str, unit: str, meaning: str) -> Column:
    return Column(name, ValueType.NUMBER, meaning, unit)


def _name(name: str, domain: Domain, meaning: str) -> Column:
    return Column(name, ValueType.TEXT, meaning, domain=domain)


def _choice(name: str, choices: tuple[str, ...], meaning: str) -> Column:
    """An optional column whose first choice is its default."""
    return Column(name, ValueType.TEXT, meaning, required=False, default=choices[0], choices=choices)


_HOUR = Column("interval_start", ValueType.STAMP, "Start of the hour; Pacific time unless it has an offset")
_NODE = _name("node", Domain.NODE, "Pricing node")
_HOLDER = _name("holder", Domain.HOLDER, "Market participant")
_SOURCE = _name("source", Domain.NODE, "Node of injection")
_SINK = _name("sink", Domain.NODE, "Node of withdrawal")
_CRR = _name("crr_id", Domain.CRR, "The CRR")
_CONSTRAINT = _name("constraint_id", Domain.CONSTRAINT, "Monitored element")
_CONTINGENCY = replace(
    _name("contingency", Domain.CONTINGENCY, "Outage that the limit guards against").optional(),
    default=BASE_CASE,
)
_BRANCH = _name("branch_id", Domain.CONSTRAINT, "Line or transformer")
_MW = replace(_number("mw", "MW", "Quantity"), positive=True)
_LIMIT = _number("limit_mw", "MW", "Limit on the flow")
_TIME_OF_USE = Column("time_of_use", ValueType.TEXT, "`ON` or `OFF`, or a period of the case's own calendar")
_START = Column("start_date", ValueType.DATE, "First trade date")
_END = Column("end_date", ValueType.DATE, "Last trade date, inclusive")
_TERM = Column("term", ValueType.TEXT, "The process that released it", choices=TERMS)
_TERM_BY_DATES = _TERM.optional("Default: monthly within one month, annual within one year, else long_term")
_HEDGE_TYPE = _choice("hedge_type", ("obligation", "option"), "An option is never charged")
_SIDE = _choice("side", ("buy", "sell"), "A sale lowers an earlier holding")
_SHIFT_FACTOR = _number("shift_factor", "MW/MW", "Flow in the congested direction per MW injected")
_WEIGHT = _number("weight", "", "The node's weight")

_CONSTRAINT_HOUR = (_HOUR, _CONSTRAINT, _CONTINGENCY)
_CONSTRAINT_HOUR_KEY = ("interval_start", "constraint_id", "contingency")
_AUCTION_KEY = ("term", "time_of_use", "start_date", "end_date")

_TABLES = (
    TableSchema(
        "crrs",
        "CRRs allocated, bought and sold",
        ("crr_id",),
        (
            _CRR.optional("Unique name; made up where blank"),
            _HOLDER,
            _SOURCE,
            _SINK,
            _MW,
            _TIME_OF_USE,
            _START,
            _END,
            _HEDGE_TYPE,
            _choice("origin", ORIGINS, "How the holder came by it"),
            _TERM_BY_DATES,
            _SIDE,
            _number(
                "price_usd_per_mw", "$/MW", "For the whole term; default from `auction_prices`"
            ).optional(),
            _name("sold_crr_id", Domain.CRR, "On a sale, the CRR that is sold").optional(),
            _choice("funding", ("rent", "counterparty"), "A willing seller's CRR is paid outside the rent"),
        ),
    ),
    TableSchema(
        "prices",
        "Day-ahead congestion prices",
        ("interval_start", "node"),
        (_HOUR, _NODE, _number("mcc_usd_per_mwh", "$/MWh", "Congestion component, never the whole LMP")),
        large=True,
    ),
    TableSchema(
        "constraints",
        "Constraints binding in the day-ahead market",
        _CONSTRAINT_HOUR_KEY,
        (
            *_CONSTRAINT_HOUR,
            _number("shadow_price_usd_per_mwh", "$/MWh", "If negative, it flips the flow and shift factors"),
            _number("flow_mw", "MW", "Flow that paid congestion; default from `schedules`").optional(),
            _LIMIT.optional(),
            _number("existing_rights_mw", "MW", "The part of the flow under existing rights").optional(),
        ),
    ),
    TableSchema(
        "shift_factors",
        "Day-ahead shift factors; a node without a row has 0",
        (*_CONSTRAINT_HOUR_KEY, "node"),
        (
            _HOUR.optional("If blank, the row holds for hours in which the constraint has no dated rows"),
            _CONSTRAINT,
            _CONTINGENCY,
            _NODE,
            _SHIFT_FACTOR,
        ),
        large=True,
    ),
    TableSchema(
        "schedules",
        "Day-ahead schedules",
        ("interval_start", "node"),
        (_HOUR, _NODE, _number("net_injection_mw", "MW", "Supply less demand")),
        large=True,
    ),
    TableSchema(
        "clawbacks",
        "CRR revenue taken back (tariff 11.2.4.6 and 11.2.4.7)",
        (*_CONSTRAINT_HOUR_KEY, "crr_id"),
        (*_CONSTRAINT_HOUR, _CRR, replace(_number("clawback_usd", "$", "Amount taken back"), minimum=0.0)),
    ),
    TableSchema(
        "auction_prices",
        "Auction clearing prices by node; a path's price is source minus sink",
        (*_AUCTION_KEY, "node"),
        (_TERM, _TIME_OF_USE, _START, _END, _NODE, _number("price_usd_per_mw", "$/MW", "For the whole term")),
    ),
    TableSchema(
        "participants",
        "The kind of business that each holder is",
        ("holder",),
        (_HOLDER, Column("participant_type", ValueType.TEXT, "Kind of business", choices=PARTICIPANT_TYPES)),
    ),
    TableSchema(
        "nodes",
        "Node types and places",
        ("node",),
        (
            _NODE,
            Column("node_type", ValueType.TEXT, "Kind of node", choices=NODE_TYPES),
            _number("latitude", "degrees", "For the map").optional(),
            _number("longitude", "degrees", "For the map").optional(),
        ),
    ),
    TableSchema(
        "measured_demand",
        "Demand served, which shares the balancing account",
        ("date", "holder"),
        (
            Column("date", ValueType.DATE, "Trade date"),
            _HOLDER,
            replace(_number("demand_mwh", "MWh", "Measured demand"), minimum=0.0),
        ),
    ),
    TableSchema(
        "published_offsets",
        "CAISO's published notional value and offsets for the whole market",
        _CONSTRAINT_HOUR_KEY,
        (
            *_CONSTRAINT_HOUR,
            _number("notional_usd", "$", "Notional value of all CRRs"),
            _number("offset_usd", "$", "Negative for a shortfall"),
        ),
    ),
    TableSchema(
        "bids",
        "Auction bids, a row for each point of a curve",
        (),
        (
            Column("bid_id", ValueType.TEXT, "The bid that the point belongs to"),
            _HOLDER,
            _SOURCE,
            _SINK,
            _TIME_OF_USE,
            _START,
            _END,
            _TERM_BY_DATES,
            _SIDE,
            _HEDGE_TYPE,
            replace(_number("mw", "MW", "Cumulative, from 0"), minimum=0.0),
            _number("price_usd_per_mw", "$/MW", "For the whole term"),
        ),
    ),
    TableSchema(
        "branches",
        "The DC network",
        ("branch_id",),
        (
            _BRANCH,
            _name("from_node", Domain.NODE, "Where positive flow starts"),
            _name("to_node", Domain.NODE, "Where positive flow ends"),
            _number("reactance_pu", "per unit", "Series reactance"),
            replace(_LIMIT, meaning="Limit in both directions; 0 is no limit", minimum=0.0),
        ),
    ),
    TableSchema(
        "auction_constraints",
        "Each auction's constraints, pointing the same way as in `constraints`",
        (*_AUCTION_KEY, "constraint_id", "contingency"),
        (
            _TERM,
            _TIME_OF_USE,
            _START,
            _END,
            _CONSTRAINT,
            _CONTINGENCY,
            _number("shadow_price_usd_per_mw", "$/MW", "For the whole term; 0 if not binding"),
            _LIMIT.optional("Capacity released, before any relaxation"),
            _number("flow_mw", "MW", "Flow of all CRRs held after the auction").optional(),
            Column(
                "enforced", ValueType.FLAG, "Whether the auction enforced it", required=False, default=True
            ),
        ),
    ),
    TableSchema(
        "auction_shift_factors",
        "Shift factors of each auction's network; a node without a row has 0",
        (*_AUCTION_KEY, "constraint_id", "contingency", "node"),
        (
            _TERM,
            _TIME_OF_USE.optional("If blank, the row holds for every time of use"),
            _START,
            _END,
            _CONSTRAINT,
            _CONTINGENCY,
            _NODE,
            _SHIFT_FACTOR,
        ),
        large=True,
    ),
    TableSchema(
        "nominations",
        "CRRs that load-serving entities ask to be allocated",
        ("nomination_id",),
        (
            Column("nomination_id", ValueType.TEXT, "Unique name; made up where blank", required=False),
            _HOLDER,
            _SOURCE,
            _SINK,
            _MW,
            _TIME_OF_USE,
            _START,
            _END,
            _TERM_BY_DATES,
            Column("tier", ValueType.INTEGER, "Lower tiers are awarded first", minimum=1),
        ),
    ),
    TableSchema(
        "aggregate_nodes",
        "Hubs and load aggregation points as weighted buses",
        ("aggregate_node", "node"),
        (_name("aggregate_node", Domain.NODE, "Hub or load aggregation point"), _NODE, _WEIGHT),
    ),
    TableSchema(
        "contingencies",
        "Outages that the network must withstand",
        ("contingency", "outaged_branch_id", "monitored_id"),
        (
            _name("contingency", Domain.CONTINGENCY, "Its name"),
            _name("outaged_branch_id", Domain.CONSTRAINT, "A branch that it takes out"),
            _name("monitored_id", Domain.CONSTRAINT, "Branch or interface watched; all if blank").optional(),
        ),
    ),
    TableSchema(
        "interfaces",
        "Limits on a weighted sum of branch flows",
        ("interface_id", "branch_id"),
        (
            _name("interface_id", Domain.CONSTRAINT, "Its name"),
            _BRANCH,
            replace(_WEIGHT.optional("The branch's weight; -1 counts it in reverse"), default=1.0),
            _LIMIT,
        ),
    ),
    TableSchema(
        "nodal_groups",
        "Limits on a weighted sum of injections",
        ("group_id", "node"),
        (
            _name("group_id", Domain.CONSTRAINT, "Its name"),
            _NODE,
            replace(_WEIGHT.optional(), default=1.0),
            _LIMIT,
        ),
    ),
    TableSchema(
        "outages",
        "Outages and derates of the day-ahead network",
        ("constraint_id", "outage_start", "outage_id"),
        (
            _CONSTRAINT.optional("Branch, interface or nodal group; may be blank if there is an `outage_id`"),
            Column("outage_start", ValueType.STAMP, "Start of its first hour"),
            Column("outage_end", ValueType.STAMP, "End of its last hour"),
            _LIMIT.optional("The derated limit; if blank, the branch is out"),
            Column(
                "in_auction", ValueType.FLAG, "The monthly auction modelled it", required=False, default=False
            ),
            Column("outage_id", ValueType.TEXT, "Shared by all rows of one outage", required=False),
            Column("owner", ValueType.TEXT, "The transmission owner that reported it", required=False),
            replace(_number("voltage_kv", "kV", "Of the equipment that is out").optional(), positive=True),
            Column("submitted_at", ValueType.STAMP, "When it was first reported to CAISO", required=False),
            Column("planned", ValueType.FLAG, "False for a forced outage", required=False),
        ),
    ),
    TableSchema(
        "unenforced_constraints",
        "Limits of the network that allocations and auctions leave out",
        ("unenforced_id", "contingency", "start_date", "end_date"),
        (
            _name("unenforced_id", Domain.CONSTRAINT, "Branch, interface or nodal group"),
            _name("contingency", Domain.CONTINGENCY, "If blank, under every contingency").optional(),
            _START.optional("If blank, from the beginning"),
            _END.optional("If blank, to the end"),
        ),
    ),
    TableSchema(
        "virtual_awards",
        "Virtual awards of CRR holders, for computing clawbacks",
        ("interval_start", "holder", "node"),
        (_HOUR, _HOLDER, _NODE, _number("virtual_supply_mw", "MW", "Virtual supply less virtual demand")),
    ),
    TableSchema(
        "real_time_constraints",
        "Fifteen-minute market shadow prices, averaged over the hour, for computing clawbacks",
        _CONSTRAINT_HOUR_KEY,
        (
            *_CONSTRAINT_HOUR,
            _number("real_time_shadow_price_usd_per_mwh", "$/MWh", "Signed as in `constraints`"),
        ),
    ),
    TableSchema(
        "node_aliases",
        "Other names of renamed nodes",
        ("alias",),
        (Column("alias", ValueType.TEXT, "A name that stands for the node in any table"), _NODE),
    ),
    TableSchema(
        "constraint_names",
        "Your own names for constraints, shown in place of the ones made from their ids",
        ("constraint_id",),
        (_CONSTRAINT, Column("constraint_label", ValueType.TEXT, "The name to show")),
    ),
    TableSchema(
        "holder_schedules",
        "A holder's own day-ahead supply and load, which its CRRs hedge",
        ("interval_start", "holder", "node"),
        (_HOUR, _HOLDER, _NODE, _number("net_injection_mw", "MW", "Supply less demand")),
        large=True,
    ),
    TableSchema(
        "statements",
        "What CAISO's settlement statements say was paid",
        ("holder", "start_date", "end_date", "crr_id"),
        (
            _HOLDER,
            _START,
            _END,
            _number("statement_usd", "$", "Positive when paid to the holder"),
            _CRR.optional("If blank, the amount is for all of the holder's CRRs"),
        ),
    ),
)

SCHEMA: dict[str, TableSchema] = {table.name: table for table in (*_TABLES, *REBUILT_TABLES)}
