"""A policy comparison: other funding rules, then other auction designs, with who gains and loses."""

from crrlens.errors import CrrLensError, Level
from crrlens.settlement import Policy
from crrlens_app.exports.briefing import Briefing
from crrlens_app.exports.standard.outline import Outline
from crrlens_app.pages.policy_lab.views import auction_designs as auctions
from crrlens_app.pages.policy_lab.views import funding_rules as rules_views
from crrlens_app.pages.policy_lab.views.funding_rules import default_rules as default_rules
from crrlens_app.pages.policy_lab.views.gains_and_losses import BIDS_FIXED, market
from crrlens_app.views.context import Context, remembered

_DEFAULT_MONTHS = 12


def default_designs(context: Context) -> tuple[str, ...]:
    return ("willing_seller",) if context.case.has("bids", "branches") else ()


def comparison_is_ready(context: Context, rules: tuple[str, ...], designs: tuple[str, ...]) -> bool:
    """Whether `policy_comparison` needs no more settling or clearing."""
    cleared = not designs or auctions.is_ready(context, _trial(context, designs))
    return cleared and rules_views.is_ready(_studied(context), rules)


@remembered
def policy_comparison(context: Context, rules: tuple[str, ...], designs: tuple[str, ...]) -> Briefing:
    """Against the context's own policy. Winners and losers are shown for the first rule and the first design."""
    context.case.require("A policy comparison", "crrs")
    if unknown := [design for design in designs if design not in auctions.DESIGNS]:
        raise CrrLensError(f"There is no design {unknown[0]!r}. Use one of {', '.join(auctions.DESIGNS)}.")
    context = _studied(context)
    outline, whole = Outline(), market(context)
    rules = tuple(
        dict.fromkeys(str(policy) for policy in map(Policy.parse, rules) if policy != context.policy)
    )
    if outline.add(rules_views.today, whole) and rules:
        _add_rules(outline, context, rules)
    elif rules:
        outline.notes += outline.refusals
    if designs:
        _add_designs(outline, context, _trial(context, designs))
    outline.summarise(BIDS_FIXED)
    return outline.briefing("What if the CRR rules were different?", whole)


def _studied(context: Context) -> Context:
    """Unless a period is chosen, the last year: clearing auctions again is slow."""
    if context.selection.first_month or context.selection.last_month or not context.months:
        return context
    return context.where(first_month=context.months[-_DEFAULT_MONTHS:][0])


def _trial(context: Context, designs: tuple[str, ...]) -> auctions.Trial:
    return auctions.Trial(tuple(_studied(context).months), designs)


def _add_rules(outline: Outline, context: Context, rules: tuple[str, ...]) -> None:
    whole, refused = market(context), rules_views.settle_all(context, rules)
    outline.notes += refused.values()
    if not (rules := tuple(rule for rule in rules if rule not in refused)):
        raise CrrLensError(" ".join(refused.values()))
    outline.add(rules_views.rules_side_by_side, whole, rules)
    outline.add(rules_views.meanings, whole, rules)
    outline.add(rules_views.payments_by_rule, whole, rules)
    outline.add(rules_views.hedge_value, whole, rules)
    outline.add(rules_views.rule_gains_by_type, whole, rules[0])
    outline.add(rules_views.rule_gains_by_holder, context, rules[0], aside=True)


def _add_designs(outline: Outline, context: Context, trial: auctions.Trial) -> None:
    notes = auctions.comparison(context, trial).notes
    outline.notes += [note.text for n, note in enumerate(notes) if n == 0 or note.level is Level.WARNING]
    whole, first = market(context), trial.designs[0]
    outline.add(auctions.designs_side_by_side, whole, trial)
    outline.add(auctions.meanings, whole, trial.designs)
    for view in (auctions.loss_by_design, auctions.design_gains_by_type, auctions.volume_by_type):
        outline.add(view, whole, trial, first)
    outline.add(auctions.design_gains_by_holder, context, trial, first, aside=True)
