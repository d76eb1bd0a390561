"""Settling a case, a period at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, replace
from itertools import groupby
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError, MissingTableError
from crrlens.jobs import Executor, LocalExecutor, Progress
from crrlens.settlement.columns import CONSTRAINT, MONEY
from crrlens.settlement.money import constraint_names, money_by_group
from crrlens.settlement.month_market import MonthInput
from crrlens.settlement.month_tables import MonthTables, month_table, tabulate
from crrlens.settlement.netting_period import NettingPeriod, SettledMonth, settle_period
from crrlens.settlement.notes import settlement_notes
from crrlens.settlement.policy import IN_FORCE, Netting, Policy
from crrlens.settlement.positions import live_between, lots_between, positions
from crrlens.settlement.result import Settlement
from crrlens.settlement.rules import RULES
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates
from crrlens.tables.table import Span

Result = TypeVar("Result")

_HOURLY_TABLES = (
    "prices",
    "constraints",
    "shift_factors",
    "clawbacks",
    "virtual_awards",
    "real_time_constraints",
)


def settle(
    case: Case,
    rule: str | Policy = IN_FORCE,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **variations: Any,
) -> Settlement:
    """Settle every covered month.

    `rule` is a rule's name, a `Policy` or its text. Keywords set the policy's other fields, as in
    `settle(case, "as_filed", netting="day", floor=0)`.
    """
    policy = replace(rule if isinstance(rule, Policy) else Policy.parse(rule), **variations)
    _check_tables(case, policy)
    lots = positions(case)
    months = _months_to_settle(case, lots)
    inputs = (_month_input(case, month, lots_between(lots, _covered(case, month))) for month in months)
    done: list[MonthTables] = []
    for tables in (executor or LocalExecutor()).map(_tabulate_period, _periods(case, policy, inputs)):
        done += tables
        if progress:
            progress(len(done), len(months), f"Settled {months[len(done) - 1]}")
    joined = {
        table.name: pd.concat([getattr(month, table.name) for month in done], ignore_index=True)
        for table in fields(MonthTables)
    }
    result = Settlement(case, policy, **joined)
    _check_funded(result)
    return replace(result, notes=tuple(settlement_notes(result)))


def periods_of(result: Settlement, months: Iterable[str]) -> Iterator[tuple[NettingPeriod, list[pd.Index]]]:
    """The periods that hold some months, to be settled again for detail, with each month's lot numbers."""
    wanted = {_period_name(result.policy, month) for month in months}
    rows = result.lots.groupby("month").indices
    own = slice("crr_id", "sold_term_hours")
    for name, group in groupby(result.months["month"], key=lambda month: _period_name(result.policy, month)):
        if name in wanted:
            lots = {month: result.lots.iloc[rows.get(month, [])].loc[:, own] for month in group}
            inputs = [_month_input(result.case, month, lots[month].reset_index(drop=True)) for month in lots]
            yield next(_periods(result.case, result.policy, inputs)), [table.index for table in lots.values()]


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

    `groups` holds whole numbers from 0, and is indexed by lot. Their months are settled again, because the
    table of every lot on every constraint is too large to keep.
    """

    def of_month(settled: SettledMonth, lots: pd.Index) -> pd.DataFrame:
        sums = money_by_group(settled, groups.reindex(lots, fill_value=-1).to_numpy(np.int64))
        return month_table(settled, [constraint_names(settled).take(sums.account)], sums.money).assign(
            group=sums.group
        )

    parts = for_each_month(result, result.lots["month"].loc[groups.index].unique(), of_month)
    empty = result.segments.iloc[:0].assign(group=np.zeros(0, np.int64))
    return pd.concat(parts or [empty], ignore_index=True)[["month", "group", *CONSTRAINT, *MONEY]]


def _tabulate_period(period: NettingPeriod) -> list[MonthTables]:
    return [tabulate(settled) for settled in settle_period(period)]


def _period_name(policy: Policy, month: str) -> str:
    return str(pd.Period(month, "Q")) if policy.netting is Netting.SEASON else month


def _periods(case: Case, policy: Policy, inputs: Iterable[MonthInput]) -> Iterator[NettingPeriod]:
    """Each period with only the data that it needs, so that it can be sent to another machine."""
    names = [*_HOURLY_TABLES, "nodes", "rebuild_fit"]
    if policy.threshold or (case.has("schedules") and case.table("constraints")["flow_mw"].isna().any()):
        names.append("schedules")
    for _, group in groupby(inputs, key=lambda given: _period_name(policy, given.month)):
        months = list(group)
        if RULES[policy.rule_in(months[0].month)].tables:
            names = list(case.tables)
        yield NettingPeriod(case.for_months([given.month for given in months], names), policy, months)


def _overlap(a: Span | None, b: Span | None) -> Span | None:
    if a is None or b is None or a[0] > b[1] or b[0] > a[1]:
        return None
    return max(a[0], b[0]), min(a[1], b[1])


def _covered(case: Case, month: str) -> Span:
    return _overlap(case.covered_dates, month_dates(month)) or month_dates(month)


def _constraint_dates(case: Case, month: str) -> Span | None:
    return _overlap(case.dates("constraints"), month_dates(month)) if case.has("shift_factors") else None


def _month_input(case: Case, month: str, lots: pd.DataFrame) -> MonthInput:
    return MonthInput(month, _covered(case, month), lots, _constraint_dates(case, month))


def _months_to_settle(case: Case, lots: pd.DataFrame) -> list[str]:
    """The covered months that have CRRs."""
    spans = lots[["start_date", "end_date"]].drop_duplicates()
    months = [month for month in case.months if live_between(spans, _covered(case, month)).any()]
    if not months:
        first, last = _covered(case, case.months[0])[0], _covered(case, case.months[-1])[1]
        raise CrrLensError(
            f"The CRRs run from {spans['start_date'].min():%Y-%m-%d} to {spans['end_date'].max():%Y-%m-%d}, and "
            f"none is live on the dates of the day-ahead data, {first:%Y-%m-%d} to {last:%Y-%m-%d}. "
            "Add prices for their dates, or correct the dates."
        )
    return months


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
