"""What a row is about."""

from crrlens.catalogue.declaration import Unit, heading

MEASURES = (
    heading("month", "Month", "The calendar month, Pacific time."),
    heading("quarter", "Quarter", "The calendar quarter, which is also the annual auction's season."),
    heading("year", "Year", "The calendar year."),
    heading("date", "Trade date", "The operating day, Pacific time."),
    heading("interval_start", "Hour starting", "The moment at which the hour begins."),
    heading("hour_ending", "Hour ending", "Hour 1 runs from midnight to 1:00, Pacific time."),
    heading("holder", "Holder", "The market participant that holds the CRR.", unit=Unit.NAME),
    heading(
        "participant_type",
        "Participant type",
        "Whether the holder serves load, generates, markets power or only trades.",
    ),
    heading("name", "Name", "The holder or group that the row is about.", unit=Unit.NAME),
    heading("crr_id", "CRR", "The CRR's id in the holdings.", unit=Unit.NAME),
    heading("sold_crr_id", "CRR sold", "The CRR that a sale came out of.", unit=Unit.NAME),
    heading("bid_id", "Bid", "The bid's id in the auction.", unit=Unit.NAME),
    heading("source", "Source", "The node at which the CRR injects.", unit=Unit.NAME),
    heading("sink", "Sink", "The node at which the CRR withdraws.", unit=Unit.NAME),
    heading("source_type", "Source", "The kind of node at which the CRR injects."),
    heading("sink_type", "Sink", "The kind of node at which the CRR withdraws."),
    heading(
        "delivery",
        "Delivery",
        "Whether the path runs from supply to load, as auction bids must since 2019.",
        "2020 report, 7.1",
    ),
    heading(
        "constraint_id", "Constraint", "The line, transformer or interface whose limit binds.", unit=Unit.NAME
    ),
    heading("constraint_label", "Constraint", "The constraint's id put into words.", unit=Unit.NAME),
    heading("contingency", "Contingency", "The outage that the limit guards against.", unit=Unit.NAME),
    heading("time_of_use", "Time of use", "On-peak or off-peak hours."),
    heading("term", "Term", "The process that released the CRR: long-term, annual or monthly."),
    heading("origin", "Origin", "Whether the CRR was allocated or bought at auction."),
    heading(
        "hedge_type",
        "Hedge type",
        "An obligation is charged when congestion reverses; an option is not.",
        "Tariff 36.2.1 and 36.2.2",
    ),
    heading(
        "trade_class",
        "Kind of trade",
        "A purchase with or against the expected flow, or a sale.",
        "2020 report, 7.1",
    ),
    heading("price_band", "Price band", "The size of the auction price, in $/MWh."),
    heading("rule", "Funding rule", "How a constraint's shortage of rent is shared among CRRs."),
    heading(
        "driver",
        "Driver",
        "The link between two flows that this part of the deficit comes from.",
        "2020 report, 8.3",
    ),
    heading("label", "Label", "The row's code put into words."),
    heading("kind", "Kind", "What sort of row this is: for a deficit, a driver or a step of the bridge."),
    heading("merged", "Merged", "Whether missing data made one link of several."),
    heading("step", "Step", "One link of the chain from the first amount to the last."),
    heading("counted", "What is counted", "The trades that this version of the metric takes in."),
    heading("from_account", "From", "The account that the money leaves."),
    heading("to_account", "To", "The account that the money reaches."),
    heading(
        "constraint_kind", "Kind of constraint", "A line, transformer, nomogram or intertie, as its id shows."
    ),
    heading(
        "outage_number", "Outage", "The number of the outage that the constraint's id names.", unit=Unit.NAME
    ),
)
