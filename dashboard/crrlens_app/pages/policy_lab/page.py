"""What if the rules were different?"""

from collections.abc import Iterable

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crrlens.errors import Level, Note
from crrlens.settlement.policy import FIRST_MONTH_OF_OFFSETS
from crrlens_app import frame
from crrlens_app.charts import period_label
from crrlens_app.frame import card
from crrlens_app.frame.sidebar import period_text
from crrlens_app.pages.efficiency.views import shortfall
from crrlens_app.pages.policy_lab import midday
from crrlens_app.pages.policy_lab.views import auction_designs as auctions
from crrlens_app.pages.policy_lab.views import funding_rules as rules
from crrlens_app.pages.policy_lab.views import reform_of_2019 as reform
from crrlens_app.pages.policy_lab.views.gains_and_losses import Months, market, spans
from crrlens_app.views.context import Context

_SHADE_HELP = "Bidders foresee the share of value that will be paid, and scale their prices by it."
_SPAN_HELP = (
    "A quarter runs fastest, but one season can be unlike the year. Run a year before you quote a figure."
)


def _first_comparison(context: Context) -> None:
    rules.require_rent(context)
    rules.settle_all(context.during(_usual(spans(context.rent_months))), rules.default_rules(context))


FIRST_STUDIES = (_first_comparison,)


def render(context: Context) -> None:
    studies = {
        "rules": ("Funding rules", _rules),
        "designs": ("Auction designs", _designs),
        "release": ("Annual release", _release),
        "reform": ("The 2019 changes", _reform),
    }
    labels = {name: label for name, (label, _) in studies.items()}
    study = frame.tabs("study", labels | {"midday": "Midday product"})
    if study == "midday":
        midday.render(context)
        return
    if context.case.has("crrs"):
        context.require_crrs()
    studies[study][1](context, st.container(horizontal=True, vertical_alignment="bottom"))
    if context.selection != market(context).selection:
        frame.caption(
            "A study is of the whole market. The filters on holders and types narrow only the lists of participants, "
            "and those on time of use and term do not apply."
        )


def _usual(choices: list[Months], before: str = "9999") -> Months:
    """The latest year, before a month if there is one. Two years could mix two funding rules."""
    years = [months for months in choices if months[0][:4] == months[-1][:4]]
    return next((months for months in years if months[-1] < before), years[0])


def _months(among: list[str], before: str = "9999") -> Months:
    choices = {period_text(list(months)): months for months in spans(among)}
    default = period_text(list(_usual(spans(among), before)))
    names = {code: period_label(list(months)) for code, months in choices.items()}
    with st.container(width=165):
        return choices[frame.select("Months", "months", names, default=default, help=_SPAN_HELP) or default]


def _focus(options: dict[str, str], line: DeltaGenerator) -> str:
    """Which alternative's winners and losers are shown."""
    if frame.chosen("focus") not in options:  # as when it is taken out of the comparison
        frame.choose(focus=None)
    if len(options) == 1:
        return next(iter(options))
    with line, st.container(width=210):
        return frame.select("Winners and losers under", "focus", options) or next(iter(options))


def _notes(notes: Iterable[Note]) -> None:
    for note in notes:
        if note.level is Level.WARNING:
            frame.caption(note.text)


def _rules(context: Context, line: DeltaGenerator) -> None:
    rules.require_rent(context)
    options, about = rules.alternatives(context), "Each is measured against the sidebar's rule."
    with line:
        default = rules.default_rules(context)
        chosen = tuple(frame.multiselect("Compare with", "with", options, default=default, help=about))
        context = context.during(_months(context.rent_months))
    whole, ready = market(context), rules.is_ready(context, chosen)
    bare = context.unfiltered.during(context.months)
    refused = frame.study(
        rules.settle_all, bare, chosen, label="Comparing the rules", place=line, ready=ready
    )
    if refused is None:
        frame.show(rules.today, whole)
    for reason in (refused or {}).values():
        frame.say(reason)
    if refused is not None and (chosen := tuple(rule for rule in chosen if rule not in refused)):
        focus = _focus({rule: options[rule] for rule in chosen}, line)
        payments = card(
            rules.payments_by_rule, whole, chosen, on_click=lambda row: frame.choose(focus=row["rule"])
        )
        frame.row(payments, card(rules.rule_gains_by_type, whole, focus))
        frame.show(rules.rules_side_by_side, whole, chosen)
        frame.row(card(rules.rule_gains_by_holder, context, focus), card(rules.hedge_value, whole, chosen))
        frame.show(rules.rule_holders, context, focus)
    frame.show(rules.meanings, whole, chosen)


def _designs(context: Context, line: DeltaGenerator) -> None:
    auctions.require_bids(context)
    names = {name: design[0] for name, design in auctions.DESIGNS.items()}
    with line:
        designs = tuple(frame.multiselect("Compare with", "designs", names, default=auctions.DEFAULT_DESIGNS))
        months = _months(context.months)
        trial = auctions.Trial(months, designs, frame.toggle("Shade bids", "shade", help=_SHADE_HELP))
    whole, own = context.everyone.during(months), context.during(months)
    ready, label = auctions.is_ready(context, trial), "Clearing the auctions again"
    study = frame.study(
        auctions.comparison, context.unfiltered, trial, label=label, button="Compare", place=line, ready=ready
    )
    if study is None:
        frame.show(shortfall.headline, whole)
    else:
        focus = trial, _focus({name: names[name] for name in designs}, line)
        frame.row(
            card(auctions.loss_by_design, whole, *focus), card(auctions.design_gains_by_type, whole, *focus)
        )
        frame.show(auctions.designs_side_by_side, whole, trial)
        frame.row(card(auctions.volume_by_type, whole, *focus), card(auctions.profit_by_type, whole, *focus))
        frame.row(
            card(auctions.design_gains_by_holder, own, *focus), card(auctions.negative_prices, whole, *focus)
        )
        frame.show(auctions.design_holders, own, *focus)
        _notes(study.notes)
    frame.show(auctions.meanings, whole, designs)


def _release(context: Context, line: DeltaGenerator) -> None:
    auctions.require_bids(context, "Trying another annual release")
    with line:
        months = _months(context.months)
    whole, ready = context.everyone.during(months), reform.release_is_ready(context, months)
    study = frame.study(
        reform.release_study, context.unfiltered, months, button="Run the study", place=line, ready=ready
    )
    if study is None:
        frame.row(
            card(reform.annual_awards, market(context)), card(reform.RELEASE_EXPLAINED, whole), widths=(3, 2)
        )
        return
    frame.row(card(reform.infeasibility, whole, months), card(reform.awards_by_release, whole, months))
    if len(study.limits):
        frame.show(reform.broken_limits, whole, months)
    _notes(study.notes)


def _reform(context: Context, line: DeltaGenerator) -> None:
    auctions.require_bids(context, "Telling the 2019 changes apart")
    with line:
        months = _months(context.months, before=FIRST_MONTH_OF_OFFSETS)
        with st.container(width=190):
            measure = frame.select("Measure", "measure", reform.MEASURES) or "auction_shortfall_usd"
        trial = months, frame.toggle("Shade bids", "shade", help=_SHADE_HELP)
    whole, ready = context.everyone.during(months), reform.reform_is_ready(context, *trial)
    study = frame.study(
        reform.reform, context.unfiltered, *trial, button="Run the study", place=line, ready=ready
    )
    if study is None:
        frame.row(
            card(reform.before_and_after, context.everyone),
            card(reform.REFORM_EXPLAINED, whole),
            widths=(3, 2),
        )
        return
    frame.row(card(reform.shapley_split, whole, *trial, measure), card(reform.reform_gains, whole, *trial))
    frame.show(reform.combinations, whole, *trial)
    _notes(study.notes)
