"""The monitor's briefing: why the rent was short, what to look at, outages, midday and the published record."""

from contextlib import suppress

import pandas as pd

from crrlens.errors import CrrLensError
from crrlens_app.exports.briefing import Briefing, Pin
from crrlens_app.exports.standard.market import add_leads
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
# An owner has too few outages in a month to be judged by them.
_LEAST_MONTHS_OF_REPORTS = 12


@remembered
def monitor_briefing(context: Context) -> Briefing:
    """A market monitor's briefing on the whole market.

    Args:
        context: Of its selection only the period applies. With three months or fewer, the auctions are
            cleared again for the cost of late outages, and midday is settled apart.

    Returns:
        Why the rent was short, the leads of the last month, outages, midday and the published record: whichever
        of them the case can fill.

    Raises:
        NothingToShow: It can fill none.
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
    if context.case.has("outages"):
        with_deficits = outline.add(outages.deficit_by_status, context)
        outline.add(outages.outage_table, context, with_deficits, True)
    if outages.can_clear_again(context):
        if studied:
            outline.add(outages.cost_of_lateness, context)
        else:
            outline.notes.append(
                f"The cost of late outages is given for periods of up to {MOST_MONTHS_STUDIED} months."
            )
    if context.case.has("outages"):
        outline.add(outages.reporting, _with_earlier_months(context), "owner")
    _add_midday(outline, context, studied)
    outline.add(history.against_ours, context.unfiltered)
    for exhibit in (history.shortfall_by_year(), history.cents_on_the_dollar()):
        outline.pins.append(Pin.of(exhibit, history.documents()))
    outline.notes.append(f'The charts headed "{history.REAL}" come from public documents, not from the case.')
    return outline.briefing("CRR market monitoring", context)


def _with_earlier_months(context: Context) -> Context:
    first, last = context.selection.first_month, context.selection.last_month
    if not (first and last):
        return context
    earliest = min(first, str(pd.Period(last, "M") - (_LEAST_MONTHS_OF_REPORTS - 1)))
    return context.where(first_month=earliest)


def _add_midday(outline: Outline, context: Context, with_deficits: bool) -> None:
    if not context.case.has("prices"):
        return
    split = midday.Split()
    if context.case.has("crrs"):
        outline.add(midday.midday_table, context, split, "path")
        if with_deficits and context.total["deficit_usd"] >= 1:
            outline.add(midday.midday_deficit_by_holder, context, split)
    else:
        with suppress(CrrLensError):
            outline.add(midday.midday_by_month, context, split._replace(path=default_path(context)))
