"""The monitor's briefing: why the rent was short, what to look at, outages, midday and the published record."""

from crrlens_app.exports.briefing import Briefing, Pin
from crrlens_app.exports.standard.market import add_leads, add_outages
from crrlens_app.exports.standard.outline import Outline
from crrlens_app.pages.monitor.views import outages
from crrlens_app.pages.monitor.views.why_short import why_short
from crrlens_app.pages.paths.views.path_history import default_path
from crrlens_app.pages.policy_lab.views import midday
from crrlens_app.pages.record.views import history
from crrlens_app.views.context import Context, remembered
from crrlens_app.views.scope import has_rent, where_rent_is_known

# Over a longer period, clearing and settling again would keep the reader waiting.
MOST_MONTHS_STUDIED = 3


@remembered
def monitor_briefing(context: Context) -> Briefing:
    """A market monitor's briefing on the whole market.

    Args:
        context: Of its selection only the period applies. With three months or fewer, the auctions are
            cleared again for the cost of late outages, and midday is settled apart.
    """
    period = context.selection
    context, outline = (
        context.unfiltered.where(first_month=period.first_month, last_month=period.last_month),
        Outline(),
    )
    with_rent = has_rent(context)
    studied = with_rent and len(context.months) <= MOST_MONTHS_STUDIED
    if with_rent:
        outline.add(why_short, where_rent_is_known(context))
    add_leads(outline, context)
    add_outages(outline, context)
    if context.case.has("outages"):
        outline.add(outages.outage_table, context, with_rent)
    if outages.can_clear_again(context):
        if studied:
            outline.add(outages.cost_of_lateness, context)
        else:
            outline.notes.append(
                f"The cost of late outages is given for periods of up to {MOST_MONTHS_STUDIED} months."
            )
    _add_midday(outline, context, studied)
    outline.add(history.against_ours, context.unfiltered)
    for exhibit in (history.shortfall_by_year(), history.cents_on_the_dollar()):
        outline.pins.append(Pin.of(exhibit, history.documents()))
    outline.notes.append(f'The charts headed "{history.REAL}" come from public documents, not from the case.')
    return outline.briefing("CRR market monitoring", context)


def _add_midday(outline: Outline, context: Context, with_deficits: bool) -> None:
    if not context.case.has("prices"):
        return
    split = midday.Split()
    if context.case.has("crrs"):
        outline.add(midday.midday_table, context, split, "path")
        if with_deficits and context.total["deficit_usd"] >= 1:
            outline.add(midday.midday_deficit_by_holder, context, split)
    else:
        outline.add(
            lambda case: midday.midday_by_month(case, split._replace(path=default_path(case))), context
        )
