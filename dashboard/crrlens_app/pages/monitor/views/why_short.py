"""Why the rent fell short, in a few sentences: where, through what, and during which outages."""

from collections.abc import Iterator
from contextlib import suppress

from crrlens import metrics
from crrlens.errors import CrrLensError
from crrlens.metrics.constraint_keys import full_name
from crrlens.monitoring.outage_deficits import NO_OUTAGE
from crrlens.monitoring.outage_reports import STATUS_IN_WORDS
from crrlens.settlement import UNATTRIBUTED
from crrlens.tables.constraint_labels import constraint_labels
from crrlens_app.charts import Findings, money
from crrlens_app.pages.monitor.views import outages
from crrlens_app.views.context import Context, NothingToShow, view
from crrlens_app.views.wording import is_some, listed, lower_first

_NAMED = 3
_LEAST_SHARE = 0.01  # of the largest driver
_USD = "coincident_deficit_usd"


@view
def why_short(context: Context) -> Findings:
    adequacy = context.total["revenue_adequacy_usd"]
    if not (is_some(adequacy) and adequacy < 0):
        raise NothingToShow("The rent is not known to have fallen short in the period.")
    return Findings(
        title=f"Why rent fell {money(-adequacy)} short in {context.period}",
        subtitle="Three views of the same shortage"
        if context.case.has("outages")
        else "Two views of the same shortage",
        sentences=[_where(context), *_through_what(context), *_during_outages(context)],
        note="A part can exceed the whole, since other constraints and hours ran a surplus.",
    )


def _where(context: Context) -> str:
    rows = context.summary("constraint")
    short = rows[rows["revenue_adequacy_usd"].round(2) < 0].nsmallest(_NAMED, "revenue_adequacy_usd")
    labels = constraint_labels(short["constraint_id"], context.case)
    labels = labels.mask(short["constraint_id"] == UNATTRIBUTED, "value that no constraint explains")
    names = map(full_name, labels, short["contingency"])
    parts = [
        f"{name} ({money(-usd)})" for name, usd in zip(names, short["revenue_adequacy_usd"], strict=True)
    ]
    return (
        f"Where: the largest shortage was on {listed(parts)}."
        if len(parts) == 1
        else f"Where: the largest shortages were on {listed(parts)}."
    )


def _through_what(context: Context) -> Iterator[str]:
    steps = context.metric(metrics.deficit_drivers)
    steps = steps[steps["kind"] == "driver"].nlargest(_NAMED, "amount_usd")
    steps = steps[steps["amount_usd"] > _LEAST_SHARE * steps["amount_usd"].max()]
    if len(steps) == 1 and steps["merged"].all():
        yield (
            "Why the CRRs claimed more flow than the market carried is not known: telling the causes apart "
            "needs day-ahead limits and the auction's constraints."
        )
    elif parts := [f"{lower_first(row.label)} ({money(row.amount_usd)})" for row in steps.itertuples()]:
        yield f"Why the CRRs claimed more flow than the market carried: {'; '.join(parts)}."


def _during_outages(context: Context) -> Iterator[str]:
    if context.selection.times_of_use or context.selection.constraints:
        return
    with suppress(CrrLensError):
        found = outages.deficits(context)
        usd = found.statuses.set_index("outage_status")[_USD].drop(NO_OUTAGE).dropna()
        if not (usd > 0).any():
            return
        parts = [
            f"{money(amount)} during outages that {outages.in_plural(status)}"
            for status, amount in usd[usd > 0].sort_values(ascending=False).items()
        ]
        yield f"When, as a coincidence in time: constraints were short by {listed(parts)}."
        worst = found.outages.loc[found.outages[_USD].idxmax()]
        yield (
            f"The largest part, {money(worst[_USD])}, came during an outage of {worst['constraint_label']}, "
            f"which {STATUS_IN_WORDS[worst['outage_status']]}."
        )
