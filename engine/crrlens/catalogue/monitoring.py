"""Outage reporting, screens and the published record."""

from crrlens.catalogue.declaration import AddsUp, Filters, Measure, Unit, heading
from crrlens.catalogue.sources import FUNDING

_RULE = "Tariff 36.4.3"
_ANALYSIS = "2018 filing, Attachment C, 6"


def _count(name: str, label: str, meaning: str, source: str = _ANALYSIS) -> Measure:
    return Measure(name, label, meaning, source, unit=Unit.COUNT, needs=("outages",), filters=Filters.PERIOD)


def _of_an_outage(name: str, label: str, meaning: str) -> Measure:
    return Measure(name, label, meaning, unit=Unit.NUMBER, needs=("outages",), filters=Filters.PERIOD)


def _counterfactual(name: str, label: str, meaning: str, sign: str) -> Measure:
    needs = (*FUNDING, "outages", "bids", "branches")
    return Measure(
        name, label, f"A counterfactual. {meaning}", sign=sign, needs=needs, filters=Filters.PERIOD
    )


def _of_the_record(name: str, label: str, meaning: str) -> Measure:
    return Measure(name, label, meaning, unit=Unit.NUMBER, filters=Filters.NONE)


_OUTAGES = (
    heading("outage_id", "Outage", "The outage's id, which all its rows share.", unit=Unit.NAME),
    heading("owner", "Transmission owner", "The company that reported the outage.", unit=Unit.NAME),
    heading("planned", "Planned", "Whether the outage was planned, and not forced."),
    heading("outage_start", "Start", "When the outage begins."),
    heading("outage_end", "End", "When the outage ends."),
    heading("submitted_at", "Submitted", "When the outage was first reported to CAISO."),
    heading("due_at", "Due", "The last moment at which a report was in time for the monthly auction.", _RULE),
    heading(
        "duration", "Duration", "Whether the auction leaves it out, derates for it or models it in full."
    ),
    heading("outage_status", "Reporting", "Whether the outage was reported in time, or why it need not be."),
    heading("in_auction", "In the auction", "Whether the monthly auction modelled the outage."),
    _of_an_outage("voltage_kv", "Voltage (kV)", "The rated voltage of the equipment."),
    _of_an_outage("outage_hours", "Hours out", "The hours in which any row of the outage holds."),
    _of_an_outage("days_late", "Days late", "How long after the deadline the outage was submitted."),
    _count("outages", "Outages", "Outages and derates. Rows with one id count once."),
    _count(
        "subject",
        "Subject to the rule",
        "Planned outages of enough voltage and length to need notice.",
        _RULE,
    ),
    _count("late", "Late", "Subject outages that were submitted after the monthly auction's deadline."),
    _count("timely", "In time", "Subject outages that were submitted by the monthly auction's deadline."),
    _count(
        "no_submission_time", "No submission time", "Subject outages that cannot be called late or in time."
    ),
    _count("unclassified", "Not known if subject", "Outages not known to be planned, or without a voltage."),
    Measure(
        "late_share",
        "Share late",
        "Late outages, as a share of the subject outages that have a submission time.",
        _ANALYSIS,
        needs=("outages",),
        filters=Filters.PERIOD,
    ),
    Measure(
        "coincident_deficit_usd",
        "Deficit while it lasted",
        "Notional value less available rent on an outage's constraints, in its hours. It is a coincidence in "
        "time, not a cause.",
        sign="Negative is a surplus.",
        needs=(*FUNDING, "outages"),
        filters=Filters.PERIOD,
    ),
    _counterfactual(
        "on_time_adequacy_usd",
        "Adequacy if reported in time",
        "Revenue adequacy with the late outages in the monthly auctions' model.",
        "Negative is a shortfall.",
    ),
    _counterfactual(
        "lateness_cost_usd",
        "Cost of lateness",
        "How much higher revenue adequacy would have been with the late outages modelled.",
        "Negative: it would have been lower.",
    ),
    _counterfactual(
        "avoidable_deficit_usd",
        "Avoidable deficit",
        "The deficit offsets that holders would have been spared with the late outages modelled.",
        "Negative: they would have borne more.",
    ),
    _counterfactual(
        "avoidable_shortfall_usd",
        "Avoidable auction shortfall",
        "How much smaller the auction shortfall would have been with the late outages modelled.",
        "Negative: it would have been larger.",
    ),
    _counterfactual(
        "auction_revenue_change_usd",
        "Change in auction revenue",
        "The change in net auction revenue with the late outages modelled.",
        "Negative: the auctions would have raised less.",
    ),
)

_SCREENS = (
    heading("screen", "Screen", "The pattern that was looked for. A match is a lead, not a finding."),
    heading("screen_test", "What it looks for", "What it takes for a screen to list something."),
    heading("evidence", "Evidence", "The dashboard's page on which to follow the lead up.", unit=Unit.NAME),
    Measure("rank", "Rank", "The lead's place by dollars.", unit=Unit.COUNT, adds_up=AddsUp.NEVER),
    Measure(
        "leads", "Leads", "Matches that are large enough to list.", unit=Unit.COUNT, filters=Filters.PERIOD
    ),
    Measure(
        "months_screened",
        "Months screened",
        "The months for which the screen had the data that it needs.",
        unit=Unit.COUNT,
        adds_up=AddsUp.NEVER,
        filters=Filters.PERIOD,
    ),
)

_RECORD = (
    heading("first_month", "From", "The first month that the figure covers."),
    heading("last_month", "To", "The last month that the figure covers."),
    heading("measure", "Measure", "What the figure measures, by its name in CRR Lens."),
    heading("covers", "Of whom", "The holders, or the transmission owner, that the figure is about."),
    heading("counted_as", "Counted as", "A total of the period, a yearly average or a share."),
    heading("document", "Document", "The public document that gives the figure.", unit=Unit.NAME),
    heading("section", "Section", "Where in the document the figure stands.", unit=Unit.NAME),
    heading("page", "Page", "The document's own page number, where it is known.", unit=Unit.NAME),
    heading("remark", "Remark", "How the document qualifies the figure, or where it disagrees with itself."),
    _of_the_record(
        "published", "Published", "The document's figure for the real market, in dollars or as a share."
    ),
    _of_the_record("ours", "Ours", "The same measure for the same period, computed from your case."),
    _of_the_record("difference", "Difference", "Our figure less the published one."),
    Measure(
        "net_rent_usd",
        "Rent after existing rights",
        "Congestion rent less what goes back to the holders of existing transmission rights.",
        "2018 filing, Attachment C, Figure 38",
        needs=FUNDING,
        filters=Filters.MARKET,
    ),
    Measure(
        "auction_deficit_usd",
        "Offsets on auctioned CRRs",
        "What deficit offsets took off the payments to auctioned CRRs.",
        "2020 report, 7.7",
        needs=FUNDING,
    ),
    Measure(
        "withheld_share",
        "Share withheld by offsets",
        "Deficit offsets as a share of notional value.",
        "2020 report, 8",
        needs=FUNDING,
        ratio_of=("deficit_usd", "notional_usd"),
    ),
)

MEASURES = (*_OUTAGES, *_SCREENS, *_RECORD)
