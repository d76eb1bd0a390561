"""What the engine's coded values are called. Columns have their words in `crrlens.catalogue`."""

# Their values are the user's own names, and are shown exactly as written.
NAME_COLUMNS = frozenset(
    {"holder", "node", "source", "sink", "path", "crr_id", "sold_crr_id", "bid_id", "file", "name"}
    | {"constraint", "constraint_id", "constraint_label", "contingency"}
)

VALUES = {
    "lse": "Load-serving entities",
    "generator": "Generators",
    "marketer": "Marketers",
    "financial": "Financial traders",
    "short": "Short of rent",
    "spare": "Rent to spare",
    "prices": "Day-ahead prices",
    "crrs": "CRRs",
    "ON": "On-peak",
    "OFF": "Off-peak",
    "long_term": "Long-term",
    "dlap": "Default load points",
    "clap": "Custom load points",
    "slap": "Sub-load points",
    "trading_hub": "Trading hubs",
    "intertie": "Interties",
    "pnode": "Other nodes",
    "buy_prevailing": "Purchases, prevailing flow",
    "buy_counterflow": "Purchases, counterflow",
    "sell_allocated": "Sales of allocated CRRs",
    "sell_auctioned": "Resales of auctioned CRRs",
    "in_force": "Rule in force",
    "symmetric": "Symmetric scaling",
    "as_filed": "As filed in 2018",
    "physical": "Today's auction",
    "zero_capacity": "Zero-capacity auction",
    "(unattributed)": "Not attributed",
    "unattributed": "Not attributed",
    "not_enforced": "Not enforced",
    "not_binding": "Not binding",
    "binding": "Binding",
    "not_listed": "Not listed",
    "zero": "At zero",
    "within_0.25": "Within $0.25/MWh",
    "within_1": "At $0.25 to $1/MWh",
    "beyond_1": "Beyond $1/MWh",
    "buy_unpriced": "Purchases, price unknown",
    "delivery": "Delivery paths",
    "non_delivery": "Non-delivery paths",
}
