"""For an LSE's risk committee: what we hold, what we propose to offer and why, and what stays unhedged."""

from dataclasses import replace

from crrlens import desk
from crrlens.metrics.forecast import HISTORY_MONTHS, shifted
from crrlens_app.charts import Findings, value_label
from crrlens_app.exports.briefing import Briefing
from crrlens_app.exports.standard.outline import Outline
from crrlens_app.pages.desk.views import cover, selling
from crrlens_app.pages.desk.views.proposal import Proposal, offers
from crrlens_app.views.context import Context, remembered

_IN_SUMMARY = ("open_value", "replay", "against_recent_prices", "record_of_advice", "worst_with_sale")


def risk_committee(context: Context, holder: str, month: str | None = None) -> Briefing:
    """The briefing on the suggested offers.

    Args:
        context: The case and the rule. Its period, if it has one, is that of the past hedge.
        holder: The load-serving entity.
        month: The month that is auctioned. Default: the next that the prices reach.
    """
    return risk_briefing(context, Proposal(holder, month or desk.default_month(context.case, holder)))


@remembered
def risk_briefing(context: Context, proposal: Proposal) -> Briefing:
    """The briefing on a plan of one's own.

    Args:
        context: The case and the rule. Without a period, the past hedge is that of the last 12 known months.
        proposal: The holder, the month, how much to keep, the margin and any edits.
    """
    own, outline = context.unfiltered.where(holders=proposal.holder), Outline()
    last = offers(own, proposal).last_month
    past = own.where(first_month=shifted(last, 1 - HISTORY_MONTHS), last_month=last)
    if context.selection.first_month or context.selection.last_month:
        past = own.where(first_month=context.selection.first_month, last_month=context.selection.last_month)
    holdings = (cover.open_value, cover.value_by_path, cover.replay, cover.dependence)
    reasons = (selling.each_offer, selling.against_recent_prices, selling.record_of_advice)
    for view in (selling.proposed_sale, *holdings, *reasons):
        outline.add(view, own, proposal)
    for hedge in (cover.hedge_by_month, cover.hedge_by_constraint):
        outline.add(hedge, past, proposal.holder)
    outline.add(cover.worst_with_sale, own, proposal)
    found = [pin.exhibit for pin in outline.pins if pin.exhibit.name in _IN_SUMMARY]
    summary = Findings(
        name="findings",
        title="What the committee should know",
        sentences=[f"{exhibit.title}." for exhibit in found],
        marks=tuple(dict.fromkeys(mark for exhibit in found for mark in exhibit.marks)),
    )
    outline.pins.insert(1, replace(outline.pins[0], exhibit=summary, recipe=None))
    outline.notes += [f"Left out: {refusal}" for refusal in dict.fromkeys(outline.refusals)]
    title = f"{proposal.holder}: CRR offers and risk for {value_label(proposal.month)}"
    # The past hedge's period is that of two exhibits only, so the cover gives the last month of prices.
    about = ["For the risk committee", f"Day-ahead prices to {value_label(last)}"]
    if not context.masked and (name := context.real_case.settings.name):
        about.append(name)
    return replace(outline.briefing(title, past), subtitle=" \N{MIDDLE DOT} ".join(about))
