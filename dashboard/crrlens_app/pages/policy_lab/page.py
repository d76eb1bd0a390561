"""What if the rules were different?"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crrlens.errors import Level, Note
from crrlens.settlement.policy import FIRST_MONTH_OF_OFFSETS
from crrlens_app import frame
from crrlens_app.charts import period_label
from crrlens_app.frame.drills import drill
from crrlens_app.frame.sidebar import period_text
from crrlens_app.pages.efficiency.views import shortfall
from crrlens_app.pages.policy_lab.views import auction_designs as auctions
from crrlens_app.pages.policy_lab.views import funding_rules as rules
from crrlens_app.pages.policy_lab.views import gains_and_losses
from crrlens_app.pages.policy_lab.views import reform_of_2019 as reform
from crrlens_app.pages.policy_lab.views.gains_and_losses import Months, market
from crrlens_app.views.context import Context

FIRST_VIEWS = (rules.today, rules.who_bears_it)
_SHADE_HELP = "Bidders foresee the share of value that will be paid, and scale their prices by it."
_SPAN_HELP = (
    "A quarter runs fastest, but one season can be unlike the year. Run a year before you quote a figure."
)


def render(context: Context) -> None:
    studies = {
        "rules": ("Funding rules", _rules),
        "designs": ("Auction designs", _designs),
        "release": ("Annual release", _release),
        "reform": ("The 2019 changes", _reform),
    }
    _, draw = studies[frame.tabs("study", {name: label for name, (label, _) in studies.items()})]
    draw(context)
    if context.selection != market(context).selection:
        frame.caption(
            "A study is of the whole market. The filters on holders and types narrow only the lists of participants, "
            "and those on time of use and term do not apply."
        )


def _controls() -> DeltaGenerator:
    return st.container(horizontal=True, vertical_alignment="bottom")


def _run(
    context: Context, line: DeltaGenerator, label: str, ready: bool, work: Callable[[Context], object]
) -> bool:
    """Whether the study has run. Until it has, a button in `line` starts it."""
    if not ready:
        button = line.empty()
        if not button.button(label, key="run-study", type="primary", icon=":material/play_arrow:"):
            return False
        button.empty()
        with frame.progress("Starting the study") as report:
            work(replace(context, progress=report))
    return True


def _pair(widths: tuple[int, int] = (1, 1)) -> list[DeltaGenerator]:
    return list(st.columns(widths))


def _months(context: Context, before: str = "9999") -> Months:
    """By default the latest year, before a month if there is one."""
    spans = {period_text(list(months)): months for months in gains_and_losses.spans(context)}
    years = [code for code, months in spans.items() if months[0][:4] == months[-1][:4]]
    default = next((code for code in years if spans[code][-1] < before), years[0])
    names = {code: period_label(list(months)) for code, months in spans.items()}
    with st.container(width=165):
        return spans[frame.select("Months", "months", names, default=default, help=_SPAN_HELP) or default]


def _focus(options: dict[str, str]) -> str:
    """Which alternative's winners and losers are shown."""
    if frame.chosen("focus") not in options:  # as when it is taken out of the comparison
        frame.choose(focus=None)
    if len(options) == 1:
        return next(iter(options))
    with st.container(width=210):
        return frame.select("Winners and losers under", "focus", options) or next(iter(options))


def _notes(notes: Iterable[Note]) -> None:
    for note in notes:
        if note.level is Level.WARNING:
            frame.caption(note.text)


def _rules(context: Context) -> None:
    rules.require_rent(context)
    options, line = rules.alternatives(context), _controls()
    with line:
        default = [rule for rule in rules.DEFAULT_RULES if rule in options]
        about = "The sidebar's rule is the one to measure against, and variations are applied to it."
        chosen = tuple(frame.multiselect("Compare with", "with", options, default=default, help=about))
    if not _run(
        context, line, "Compare", rules.is_ready(context, chosen), partial(rules.settle_all, rules=chosen)
    ):
        frame.show(rules.today, market(context))
        left, right = _pair()
        with left:
            frame.show(rules.who_bears_it, market(context))
        with right:
            frame.show(rules.meanings(context, chosen), context)
        return
    refused = rules.settle_all(context, chosen)
    for reason in refused.values():
        frame.say(reason)
    if not (chosen := tuple(rule for rule in chosen if rule not in refused)):
        return
    with line:
        focus = _focus({rule: options[rule] for rule in chosen})
    whole, (left, right) = market(context), _pair()
    with left:
        frame.show(
            rules.payments_by_rule, whole, chosen, on_click=lambda row: frame.choose(focus=row["rule"])
        )
    with right:
        frame.show(rules.rule_gains_by_type, whole, focus)
    frame.show(rules.rules_side_by_side, whole, chosen)
    left, right = _pair()
    with left:
        frame.show(rules.rule_gains_by_holder, context, focus, **drill("holder"))
    with right:
        frame.show(rules.hedge_value, whole, chosen)
    frame.show(rules.rule_holders, context, focus, **drill("holder"))
    frame.show(rules.meanings(context, chosen), context)


def _designs(context: Context) -> None:
    auctions.require_bids(context)
    names, line = {name: design[0] for name, design in auctions.DESIGNS.items()}, _controls()
    with line:
        designs = tuple(frame.multiselect("Compare with", "designs", names, default=auctions.DEFAULT_DESIGNS))
        months = _months(context)
        trial = auctions.Trial(months, designs, frame.toggle("Shade bids", "shade", help=_SHADE_HELP))
    whole = context.everyone.where(first_month=months[0], last_month=months[-1])
    if not _run(
        context, line, "Compare", auctions.is_ready(context, trial), partial(auctions.comparison, trial=trial)
    ):
        frame.show(shortfall.headline, whole)
        left, right = _pair()
        with left:
            by = "participant_type" if context.case.has("participants") else "holder"
            frame.show(shortfall.shortfall_by, whole, by)
        with right:
            frame.show(auctions.meanings(designs), context)
        return
    notes = auctions.comparison(context, trial).notes
    with line:
        focus = _focus({name: names[name] for name in designs})
    narrowed = context.where(first_month=months[0], last_month=months[-1])
    left, right = _pair()
    with left:
        frame.show(auctions.loss_by_design, whole, trial, focus)
    with right:
        frame.show(auctions.design_gains_by_type, whole, trial, focus)
    frame.show(auctions.designs_side_by_side, whole, trial)
    for column, view in zip(_pair(), (auctions.volume_by_type, auctions.profit_by_type), strict=True):
        with column:
            frame.show(view, whole, trial, focus)
    left, right = _pair()
    with left:
        frame.show(auctions.design_gains_by_holder, narrowed, trial, focus, **drill("holder"))
    with right:
        frame.show(auctions.negative_prices, whole, trial, focus)
    frame.show(auctions.design_holders, narrowed, trial, focus, **drill("holder"))
    frame.show(auctions.meanings(designs), context)
    _notes(notes)


def _release(context: Context) -> None:
    auctions.require_bids(context, "Trying another annual release")
    with (line := _controls()):
        months = _months(context)
    whole = context.everyone.where(first_month=months[0], last_month=months[-1])
    ready = reform.release_is_ready(context, months)
    if not _run(context, line, "Run the study", ready, partial(reform.release_study, months=months)):
        left, right = _pair((3, 2))
        with left:
            frame.show(reform.annual_awards, market(context))
        with right:
            frame.show(reform.RELEASE_EXPLAINED, context)
        return
    study = reform.release_study(context, months)
    places = (st.container(), st.container()) if study.limits.empty else _pair()
    for place, view in zip(places, (reform.infeasibility, reform.awards_by_release), strict=True):
        with place:
            frame.show(view, whole, months)
    if len(study.limits):
        frame.show(reform.broken_limits, whole, months)
    _notes(study.notes)


def _reform(context: Context) -> None:
    auctions.require_bids(context, "Telling the 2019 changes apart")
    with (line := _controls()):
        months = _months(context, before=FIRST_MONTH_OF_OFFSETS)
        with st.container(width=190):
            measure = frame.select("Measure", "measure", reform.MEASURES) or "auction_shortfall_usd"
        shade = frame.toggle("Shade bids", "shade", help=_SHADE_HELP)
    whole = context.everyone.where(first_month=months[0], last_month=months[-1])
    ready = reform.reform_is_ready(context, months, shade)
    if not _run(
        context, line, "Run the study", ready, partial(reform.reform, months=months, shade_bids=shade)
    ):
        left, right = _pair((3, 2))
        with left:
            frame.show(reform.before_and_after, context.everyone)
        with right:
            frame.show(reform.REFORM_EXPLAINED, context)
        return
    left, right = _pair()
    with left:
        frame.show(reform.shapley_split, whole, months, shade, measure)
    with right:
        frame.show(reform.reform_gains, whole, months, shade)
    frame.show(reform.combinations, whole, months, shade)
    _notes(reform.reform(context, months, shade).notes)
