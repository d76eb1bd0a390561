"""One case under several funding rules: who gains and who loses against the first."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError, Mark, Note
from crrlens.jobs import Executor, Progress
from crrlens.metrics.dimensions import types_of
from crrlens.metrics.ledger import is_hedging, is_reversed
from crrlens.metrics.measures import ratio
from crrlens.settlement import Policy, Settlement, load_account, settle
from crrlens.studies.demand import MEASURED_DEMAND, demand_shares
from crrlens.tables import Case

DEFAULT_RULES = ("in_force", "full_funding", "symmetric", "as_filed", "portfolio_netting", "pro_rata")
_MONEY = ["notional_usd", "deficit_usd", "payment_usd"]
_OF_LOAD = ["demand_usd", "demand_credit_usd"]


@dataclass(frozen=True, eq=False)
class RuleComparison:
    """Every table has a `rule` column, the policy as text, in the order given.

    All three have `notional_usd`, `deficit_usd`, `payment_usd`, and:

    - `change_usd`: the payment less that under the first rule.
    - `reversals` and `hedge_ratio`, the hedge value left, as in `metrics.summary`.

    They are for the days whose rent is known under every rule, and are `incomplete` if that leaves any out.

    `rules` also has what load gets, from `load_account`: `demand_credit_usd`; `demand_usd`, its part that comes
    from the rent; and `demand_change_usd`. `participant_types` gives measured demand a row, so its changes add up
    to the change in rent, which is 0 unless a threshold differs. `holders` has `participant_type`, and where
    the case has `measured_demand`, `demand_change_usd` (the holder's share by each month's demand) and
    `net_change_usd`.

    Attributes:
        rules: A row for each rule.
        participant_types: A row for each rule and type.
        holders: A row for each rule and holder.
        marks: The labels that must stand beside the figures.
        notes: What the settlements have to say for themselves.
    """

    rules: pd.DataFrame
    participant_types: pd.DataFrame
    holders: pd.DataFrame
    marks: tuple[Mark, ...]
    notes: tuple[Note, ...]


def compare_rules(
    case: Case,
    policies: Sequence[str | Policy] = DEFAULT_RULES,
    *,
    months: Iterable[str] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> RuleComparison:
    """Settle under each policy, and compare them on the days whose rent is known.

    Args:
        case: A whole market, with constraints, flows and shift factors.
        policies: Two or more rules. The first is the one to measure against.
        months: Compare only these.
        executor: Where to settle the months; by default, in this process.
        progress: Told of each rule as it starts.

    Returns:
        The payments and their changes, by rule, participant type and holder.

    Raises:
        CrrLensError: There are not two different rules, or no month can be compared.

    Examples:
        >>> from crrlens import load
        >>> comparison = compare_rules(load("sample_data/examples/filing-1"), ["full_funding", "as_filed"])
        >>> comparison.rules["rule"].tolist()
        ['full_funding', 'as_filed']
    """
    parsed = list(dict.fromkeys(p if isinstance(p, Policy) else Policy.parse(p) for p in policies))
    if len(parsed) < 2:
        raise CrrLensError("A comparison needs two different rules. The first is the one to measure against.")
    case.require("Comparing funding rules", "crrs", "constraints", "shift_factors")
    if months is not None and not (months := sorted(set(months).intersection(case.months))):
        raise CrrLensError(
            f"No month can be compared. The case runs from {case.months[0]} to {case.months[-1]}."
        )
    outcomes = []
    for done, policy in enumerate(parsed):
        if progress:
            progress(done, len(parsed), f"Settling under: {policy.label}")
        outcomes.append(rule_outcome(settle(case, policy, months=months, executor=executor)))
    return compare_outcomes(case, outcomes, months)


@dataclass(frozen=True, eq=False)
class RuleOutcome:
    """The little that a comparison needs of a settlement, so that many can be kept."""

    policy: Policy
    by_holder_and_month: pd.DataFrame
    load: pd.DataFrame
    known_months: frozenset[str]
    notes: tuple[Note, ...]
    incomplete_months: frozenset[str]


def rule_outcome(result: Settlement) -> RuleOutcome:
    known = frozenset(result.months.loc[result.months["rent_known"], "month"])
    marks = result.month_marks
    incomplete = marks.index[marks["incomplete"] | marks["hours_missing"] | ~marks.index.isin(known)]
    load = pd.DataFrame(columns=_OF_LOAD, dtype=float)
    if known:
        load = load_account(result).groupby("month")[_OF_LOAD].sum(skipna=False)
    return RuleOutcome(
        result.policy, _by_holder_and_month(result), load, known, result.notes, frozenset(incomplete)
    )


def compare_outcomes(
    case: Case, outcomes: Sequence[RuleOutcome], months: Iterable[str] | None = None
) -> RuleComparison:
    """`compare_rules` for settlements already made."""
    asked = set(case.months if months is None else months)
    wanted = asked.intersection(*(one.known_months for one in outcomes))
    incomplete = any(asked & one.incomplete_months for one in outcomes)
    crrs = {str(one.policy): one.by_holder_and_month for one in outcomes}
    demand = {str(one.policy): one.load["demand_usd"] for one in outcomes}
    credit = {
        str(one.policy): one.load["demand_credit_usd"].reindex(sorted(wanted)).sum(skipna=False)
        for one in outcomes
    }
    notes = dict.fromkeys(note for one in outcomes for note in one.notes)
    if not wanted:
        raise CrrLensError(
            "No month can be compared. Rules need every CRR in the market, and flows or `schedules`."
        )

    by_month = pd.concat(crrs, names=["rule"]).reset_index()
    by_month = by_month[by_month["month"].isin(wanted)]
    by_month["participant_type"] = types_of(case, by_month["holder"]).array
    kept = pd.DataFrame(demand).reindex(sorted(wanted), fill_value=0.0)
    kept_change = kept.sub(kept.iloc[:, 0], axis="index")
    rules = _compared(by_month, [])
    rules = rules.assign(
        demand_usd=rules["rule"].map(kept.sum()),
        demand_change_usd=rules["rule"].map(kept_change.sum()),
        demand_credit_usd=rules["rule"].map(credit),
    )
    of_demand = rules[["rule"]].assign(
        participant_type=MEASURED_DEMAND,
        payment_usd=rules["demand_usd"],
        change_usd=rules["demand_change_usd"],
    )
    types = pd.concat([_compared(by_month, ["participant_type"]), of_demand], ignore_index=True)
    order = {rule: place for place, rule in enumerate(crrs)}
    types = types.sort_values("rule", key=lambda rule: rule.map(order), kind="stable", ignore_index=True)
    holders = _with_demand_share(case, _compared(by_month, ["holder", "participant_type"]), kept_change)
    marks = (*case.marks, Mark.INCOMPLETE) if incomplete else case.marks
    rules, types, holders = (table.assign(incomplete=incomplete) for table in (rules, types, holders))
    return RuleComparison(rules, types, holders, marks, tuple(notes))


def _by_holder_and_month(result: Settlement) -> pd.DataFrame:
    lots = result.lots
    covered = {name: lots[name] - lots["uncovered_notional_usd"] for name in ("notional_usd", "payment_usd")}
    crrs = lots.assign(**covered).groupby(["month", "holder", "crr_id"])[_MONEY].sum()
    hedging = is_hedging(crrs["notional_usd"].to_numpy())
    crrs = crrs.assign(
        reversals=is_reversed(*(crrs[name].to_numpy() for name in _MONEY)),
        hedge_notional=crrs["notional_usd"] * hedging,
        hedge_payment=crrs["payment_usd"] * hedging,
    )
    return crrs.groupby(["month", "holder"]).sum()


def _compared(by_month: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    rule = pd.Categorical(by_month["rule"], categories=by_month["rule"].unique())
    sums = by_month.assign(rule=rule, all=0).groupby(["rule", "all", *keys]).sum(numeric_only=True)
    first = sums["payment_usd"].groupby(["all", *keys]).transform("first")
    table = sums[_MONEY].assign(
        change_usd=sums["payment_usd"] - first,
        reversals=sums["reversals"].astype("Int64"),
        hedge_ratio=ratio(sums["hedge_payment"], sums["hedge_notional"]),
    )
    return table.reset_index().drop(columns="all").astype({"rule": "str"})


def _with_demand_share(case: Case, holders: pd.DataFrame, kept_change: pd.DataFrame) -> pd.DataFrame:
    """`kept_change` is month x rule."""
    of_month = demand_shares(case, kept_change.index)
    if of_month.empty:
        return holders.assign(demand_change_usd=np.nan, net_change_usd=np.nan)
    shares = (of_month @ kept_change).rename_axis(columns="rule").stack().rename("demand_change_usd")
    every = pd.MultiIndex.from_product(
        [kept_change.columns, sorted({*holders["holder"], *of_month.index})], names=["rule", "holder"]
    )
    table = (
        holders.set_index(["rule", "holder"]).reindex(every).reset_index().join(shares, on=["holder", "rule"])
    )
    # Whoever is missing from either table holds no CRRs, or serves no load.
    table = table.fillna(dict.fromkeys([*_MONEY, "change_usd", "reversals", "demand_change_usd"], 0))
    return table.assign(
        participant_type=types_of(case, table["holder"]).array,
        net_change_usd=table["change_usd"] + table["demand_change_usd"],
    )
