"""Settling a case, a period at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError, MissingTableError
from crrlens.jobs import Executor, LocalExecutor, Progress
from crrlens.settlement.columns import CONSTRAINT, MONEY
from crrlens.settlement.joining import Columns, joined, taken_apart
from crrlens.settlement.money import constraint_names, money_by_group
from crrlens.settlement.month_tables import month_table
from crrlens.settlement.netting_period import NettingPeriod, SettledMonth, settle_period
from crrlens.settlement.notes import settlement_notes
from crrlens.settlement.periods import Plan, netting_period, periods_among
from crrlens.settlement.policy import IN_FORCE, Policy
from crrlens.settlement.result import Settlement
from crrlens.settlement.rules import RULES
from crrlens.tables import Case

Result = TypeVar("Result")


def settle(
    case: Case,
    rule: str | Policy = IN_FORCE,
    *,
    months: Iterable[str] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **variations: Any,
) -> Settlement:
    """Settle the CRRs in every covered month. A saved case's months are kept, and settled again when they change.

    Args:
        case: the CRRs, with `prices` or with `constraints` and `shift_factors`.
        rule: a rule's name, a `Policy` or its text.
        months: settle only these, written `2025-01`. Netting by season adds the rest of their seasons.
        executor: where to run the months; by default, in this process.
        progress: told of each month that is done.
        **variations: the policy's other fields, such as `netting="day"` or `floor=0`.

    Returns:
        The money by lot, constraint, hour and month, with notes on what to know before quoting it.

    Raises:
        CrrLensError: the case lacks what the rule needs, or no CRR is live in the months.

    Examples:
        >>> from crrlens import load
        >>> settle(load(), "as_filed", months=["2019-07"], netting="day").months["rule"].tolist()
        ['as_filed']
    """
    policy = replace(rule if isinstance(rule, Policy) else Policy.parse(rule), **variations)
    _check_tables(case, policy)
    plan = Plan(case, policy)
    live = plan.months()
    chosen = None if months is None else tuple(sorted({months} if isinstance(months, str) else set(months)))
    periods = periods_among(policy, live, live if chosen is None else chosen)
    if not (wanted := [month for period in periods for month in period]):
        raise CrrLensError(
            f"None of the months asked for can be settled. Choose among {live[0]} to {live[-1]}."
        )
    progress = progress or (lambda done, total, label: None)
    progress(0, len(wanted), f"Settling {wanted[0]}")
    done: dict[str, dict[str, Columns]] = {}
    for period, tables in plan.settle(periods, executor or LocalExecutor()):
        done |= dict(zip(period, map(taken_apart, tables), strict=True))
        progress(len(done), len(wanted), f"Settled {period[-1]}")
    del plan, tables
    whole = {name: joined([done[month][name] for month in wanted]) for name in done[wanted[0]]}
    result = Settlement(case, policy, **whole, chosen_months=chosen)
    _check_funded(result)
    return replace(result, notes=tuple(settlement_notes(result)))


def periods_of(result: Settlement, months: Iterable[str]) -> Iterator[tuple[NettingPeriod, list[pd.Index]]]:
    """The periods that hold some months, to be settled again for detail, with each month's lot numbers."""
    rows = result.lots.groupby("month").indices
    own = slice("crr_id", "sold_term_hours")
    for period in periods_among(result.policy, result.months["month"], months):
        lots = {month: result.lots.iloc[rows.get(month, [])].loc[:, own] for month in period}
        renumbered = {month: table.reset_index(drop=True) for month, table in lots.items()}
        yield netting_period(result.case, result.policy, renumbered), [table.index for table in lots.values()]


def for_each_month(
    result: Settlement, months: Iterable[str], work: Callable[[SettledMonth, pd.Index], Result]
) -> list[Result]:
    """Settle some months again, and hand each to `work` with its lot numbers."""
    months = set(months)
    return [
        work(settled, numbers)
        for period, lots in periods_of(result, months)
        for settled, numbers in zip(settle_period(period), lots, strict=True)
        if settled.market.month in months
    ]


def split_by_constraint(result: Settlement, groups: pd.Series) -> pd.DataFrame:
    """`month`, `group`, `CONSTRAINT` and `MONEY` for any grouping of some lots.

    Their months are settled again, because the table of every lot on every constraint is too large to keep.

    Args:
        result: the settlement that the lots are in.
        groups: each lot's group, a whole number from 0, indexed as `result.lots` is.

    Returns:
        A row for each month, group and constraint that meet.
    """

    def of_month(settled: SettledMonth, lots: pd.Index) -> pd.DataFrame:
        sums = money_by_group(settled, groups.reindex(lots, fill_value=-1).to_numpy(np.int64))
        return month_table(settled, [constraint_names(settled).take(sums.account)], sums.money).assign(
            group=sums.group
        )

    parts = for_each_month(result, result.lots["month"].loc[groups.index].unique(), of_month)
    empty = result.segments.iloc[:0].assign(group=np.zeros(0, np.int64))
    return pd.concat(parts or [empty], ignore_index=True)[["month", "group", *CONSTRAINT, *MONEY]]


def _check_tables(case: Case, policy: Policy) -> None:
    case.require("Settlement", "crrs")
    if not (case.has("prices") or case.has("constraints", "shift_factors")):
        missing = ["shift_factors"] if case.has("constraints") else ["prices"]
        raise MissingTableError("Settlement", missing, "Add `prices`, or `constraints` with `shift_factors`.")
    if policy.threshold:
        case.require("A shift factor threshold", "constraints", "shift_factors", "schedules")
    if _insists_on_funding(policy):
        tables = RULES[policy.rule_in(case.months[-1])].tables
        case.require(f"The rule {policy}", "constraints", "shift_factors", *tables)
        if (case.settings.estimated and not case.is_rebuilt) or not case.settings.whole_market:
            raise CrrLensError(
                f"The rule {policy} needs every CRR in the market and true shift factors, and this case is "
                f"marked: {', '.join(case.marks)}. Use in_force for values before deficit offsets."
            )


def _insists_on_funding(policy: Policy) -> bool:
    """The plain default falls back on values before offsets. A rule asked for by name does not."""
    return policy.rule != "full_funding" and policy != Policy()


def _check_funded(result: Settlement) -> None:
    if _insists_on_funding(result.policy) and result.months["before_offsets"].all():
        if not result.months["by_constraint"].any():
            raise MissingTableError(
                f"The rule {result.policy}", ["constraints"], "Add it for the CRRs' months."
            )
        detail = "Add it for every binding hour, or fill `flow_mw` in `constraints`."
        raise MissingTableError(f"The rule {result.policy}", ["schedules"], detail)
