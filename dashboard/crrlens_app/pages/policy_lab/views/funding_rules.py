"""The same CRRs under other funding rules. The context's own rule is the one to measure against."""

from dataclasses import replace

import pandas as pd

from crrlens.errors import CrrLensError
from crrlens.settlement import RULE_LABELS, Netting, Policy, settle
from crrlens.studies.rules import RuleComparison, RuleOutcome, compare_outcomes, rule_outcome
from crrlens.tables import Threshold
from crrlens_app.charts import (
    GAIN,
    Bars,
    Figure,
    Figures,
    Findings,
    Series,
    Table,
    money,
    percent,
)
from crrlens_app.pages.policy_lab.views import gains_and_losses
from crrlens_app.pages.policy_lab.views.gains_and_losses import BIDS_FIXED, TOP_ROW_PX, market
from crrlens_app.views import needs
from crrlens_app.views.context import Context, NothingToShow, remembered, view
from crrlens_app.views.headlines import figures
from crrlens_app.views.scope import where_rent_is_known
from crrlens_app.views.wording import by_sign, is_some, lower_first

Rules = tuple[str, ...]
"""Policies as text."""

DEFAULT_RULES = ("full_funding", "symmetric", "as_filed", "pro_rata")
_MEANINGS = {
    "in_force": "full funding before 2019, and portfolio netting since",
    "full_funding": "every CRR is paid its notional value, and load makes up what the rent lacks",
    "symmetric": "on a constraint that is short, prevailing and counterflow CRRs are scaled down alike",
    "as_filed": "each CRR bears a constraint's deficit by its share of the prevailing flow",
    "portfolio_netting": "a holder's CRRs are netted on each constraint before the deficit is shared",
    "pro_rata": "one funding ratio applies to all, whichever constraints were short",
    "ex_ante_derate": "CRRs are cut before each day to fit that day's network, and the rest is paid in full",
    "ex_ante_derate_in_order": "the same derate, with the latest CRRs cut first",
}
_VARIATIONS = (
    *({"netting": window} for window in Netting),
    {"floor": 0.0},
    {"floor": 0.5},
    {"cap": True},
    {"share_surplus": True},
    {"pool_contingencies": True},
    {"allocated_first": True},
    {"threshold": Threshold(0.002)},
)


def alternatives(context: Context) -> dict[str, str]:
    """Every other rule, and each variation of the context's own, with a label."""
    base = context.policy
    policies = [*map(Policy, RULE_LABELS), *(replace(base, **change) for change in _VARIATIONS)]  # type: ignore[arg-type]
    return {str(policy): _label(policy, base) for policy in policies if policy != base}


def _label(policy: Policy, base: Policy) -> str:
    if policy.rule != base.rule or not policy.variations:
        return policy.label
    changes = policy.label.removeprefix(f"{RULE_LABELS[policy.rule]}, ")
    return changes[:1].upper() + changes[1:]


def default_rules(context: Context) -> Rules:
    return tuple(rule for rule in DEFAULT_RULES if Policy.parse(rule) != context.policy)


def require_rent(context: Context) -> None:
    needs.require_rent(context, "Comparing funding rules")


def _years(context: Context) -> tuple[str, ...]:
    """The months to settle again. Whole years, so that no window of netting is cut."""
    years = {month[:4] for month in context.months}
    return tuple(month for month in context.real_case.months if month[:4] in years)


def is_ready(context: Context, rules: Rules) -> bool:
    """Whether the comparison needs no more settling."""
    return all(context.has(("rule outcome", Policy.parse(rule), _years(context))) for rule in rules)


def _outcome(context: Context, policy: Policy) -> RuleOutcome:
    def compute() -> RuleOutcome:
        if policy == context.policy:
            return rule_outcome(context.settlement)
        return rule_outcome(settle(context.case, policy, months=months, executor=context.executor))

    months = _years(context)
    return context.keep(("rule outcome", policy, months), compute)


def settle_all(context: Context, rules: Rules) -> dict[str, str]:
    """Settle under each rule that is not yet known. Gives the reason for each that the data cannot support."""
    refused = {}
    for done, rule in enumerate(rules):
        policy = Policy.parse(rule)
        if context.progress and not is_ready(context, (rule,)):
            context.progress(done, len(rules), f"Settling under: {policy.label}")
        try:
            _outcome(context, policy)
        except CrrLensError as error:
            refused[rule] = f"{policy.label} is left out. {error}"
    return refused


@remembered
def comparison(context: Context, rules: Rules) -> RuleComparison:
    require_rent(context)
    refused = settle_all(context, rules)
    policies = dict.fromkeys([context.policy, *(Policy.parse(rule) for rule in rules if rule not in refused)])
    if len(policies) < 2:
        raise NothingToShow(" ".join(refused.values()) or "Choose a rule to compare with.")
    return compare_outcomes(context.case, [_outcome(context, policy) for policy in policies], context.months)


def _rules(context: Context, rules: Rules) -> pd.DataFrame:
    rows = comparison(market(context), rules).rules
    return rows.assign(
        name=[
            _label(Policy.parse(rule), context.policy) if n else context.policy.label
            for n, rule in enumerate(rows["rule"])
        ]
    )


def _against(context: Context) -> str:
    return f"against {_in_sentence(context.policy.label)}, {context.period_of(context.rent_months)}"


def _in_sentence(label: str) -> str:
    return f"the {lower_first(label)}" if label.startswith("Rule") else lower_first(label)


@view
def today(context: Context) -> Figures:
    """What is at stake, from the settlement that there is."""
    require_rent(context)
    context = where_rent_is_known(market(context))
    total = context.total
    kept = Figure("hedge_ratio", total["hedge_ratio"], detail="Of the CRRs' positive value")
    turned = Figure("reversals", total["reversals"], detail="Monthly payments turned into charges")
    return Figures(
        title=f"Under {_in_sentence(context.policy.label)}, deficits came to {money(total['deficit_usd'])}",
        subtitle=f"{context.policy.label}, {context.period}",
        figures=[*figures(total, ["payment_usd", "deficit_usd"]), kept, turned],
    )


def meanings(context: Context, rules: Rules) -> Findings:
    names = dict.fromkeys(policy.rule for policy in (context.policy, *map(Policy.parse, rules)))
    return Findings(
        name="meanings",
        title="How the rules differ",
        sentences=[f"{RULE_LABELS[name]}: {_MEANINGS[name]}." for name in names],
        note=BIDS_FIXED,
    )


@view
def payments_by_rule(context: Context, rules: Rules = DEFAULT_RULES) -> Bars:
    rows = _rules(context, rules).iloc[1:]
    mixed = context.policy.rule_in(context.months[0]) != context.policy.rule_in(context.months[-1])
    far = rows.loc[rows["change_usd"].abs().idxmax()]
    return Bars(
        title=by_sign(
            far["change_usd"],
            f"{far['name']} would pay holders {{}} more, and the balancing account that much less",
            f"{far['name']} would pay holders {{}} less, and the balancing account that much more",
            "No alternative changes what holders are paid in all",
        )
        if not is_some(far["change_usd"] + far["demand_change_usd"])
        else f"{far['name']} would change payments to holders by {money(far['change_usd'])}",
        subtitle=f"Change in payments to all holders, {_against(context)}",
        note=f"Before 2019 the rule in force is full funding. {BIDS_FIXED}" if mixed else BIDS_FIXED,
        data=rows[["name", "rule", "change_usd", "demand_change_usd", "payment_usd"]],
        category="name",
        series=[Series("change_usd", colour=GAIN)],
        labels={"name": "Rule", "rule": "Code"},
        top=len(rows),
        key="rule",
        height=max(min(60 + 70 * len(rows), TOP_ROW_PX), 28 * len(rows) + 48),
    )


@view
def hedge_value(context: Context, rules: Rules = DEFAULT_RULES) -> Bars:
    rows = _rules(context, rules)[["name", "hedge_ratio", "reversals"]].dropna()
    if rows.empty:
        raise NothingToShow("No CRR had a positive value, so there is no hedge value to compare.")
    low, high = (percent(share) for share in rows["hedge_ratio"].agg(["min", "max"]))
    return Bars(
        title=f"The CRRs keep {low if low == high else f'from {low} to {high}'} of their value as a hedge",
        subtitle=f"Hedge value left under each rule, {context.period_of(context.rent_months)}",
        note=BIDS_FIXED,
        data=rows,
        category="name",
        series=[Series("hedge_ratio", colour="payment")],
        height=60 + 55 * len(rows),
        labels={"name": "Rule"},
        top=len(rows),
        sort=False,
    )


@view
def rules_side_by_side(context: Context, rules: Rules = DEFAULT_RULES) -> Table:
    rows = _rules(context, rules)
    most = rows.loc[rows["reversals"].idxmax()]
    load = "demand_credit_usd" if rows["demand_credit_usd"].notna().all() else "demand_usd"
    return Table(
        title=f"{most['name']} turns the most payments into charges: {most['reversals']:,}"
        if most["reversals"]
        else "No rule turns a payment into a charge",
        subtitle=f"The rules side by side, {_against(context)}",
        note=BIDS_FIXED,
        data=rows,
        columns=["name", "payment_usd", "change_usd", "deficit_usd", load, "reversals", "hedge_ratio"],
        labels={"name": "Rule"},
    )


def _of_rule(context: Context, rule: str, table: str) -> tuple[pd.DataFrame, str]:
    rows, policy = getattr(comparison(market(context), (rule,)), table), Policy.parse(rule)
    return rows[rows["rule"] == str(policy)], _label(policy, context.policy)


@view
def rule_gains_by_type(context: Context, rule: str = "full_funding") -> Bars:
    rows, name = _of_rule(context, rule, "participant_types")
    return gains_and_losses.gains_by_type(rows, name, f"Change in payments, {_against(context)}")


@view
def rule_gains_by_holder(context: Context, rule: str = "full_funding") -> Bars:
    return gains_and_losses.gains_by_holder(context, *_of_rule(context, rule, "holders"), _against(context))


@view
def rule_holders(context: Context, rule: str = "full_funding") -> Table:
    columns = ["reversals", "hedge_ratio"]
    return gains_and_losses.holder_table(
        context, *_of_rule(context, rule, "holders"), _against(context), columns
    )
