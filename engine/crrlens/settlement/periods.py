"""Cutting a case into the jobs that settle it, and keeping their results."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import groupby
from typing import cast

import pandas as pd
import pyarrow as pa

from crrlens.errors import CrrLensError
from crrlens.jobs import Executor, drawn_ahead, threads_to_use
from crrlens.kept_results import KeptResults, SavedTable, as_arrow, table_fingerprint
from crrlens.settlement.month_market import MonthInput
from crrlens.settlement.month_tables import MonthTables, tabulate
from crrlens.settlement.netting_period import NettingPeriod, settle_period
from crrlens.settlement.policy import Netting, Policy
from crrlens.settlement.positions import live_between, lots_between, lots_of, priced_crrs
from crrlens.settlement.rules import RULES
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates
from crrlens.tables.table import Span

_ALWAYS_SENT = (
    "prices",
    "constraints",
    "shift_factors",
    "clawbacks",
    "virtual_awards",
    "real_time_constraints",
    "nodes",
    "rebuild_fit",
)
# Sales are matched for all months at once, which is quicker, unless the lots would take much memory.
_CRRS_AT_ONCE = 100_000

Months = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Plan:
    """What settling a case under a policy takes. A *period* is a month, or a season when offsets net over one."""

    case: Case
    policy: Policy

    @cached_property
    def _crrs(self) -> pd.DataFrame:
        return priced_crrs(self.case)

    @cached_property
    def _crrs_to_hash(self) -> pa.Table:
        return as_arrow(self._crrs)

    @cached_property
    def _kept(self) -> KeptResults | None:
        return KeptResults.of(self.case)

    def months(self) -> list[str]:
        """The covered months that have CRRs."""
        case, crrs = self.case, self._crrs
        if months := [month for month in case.months if live_between(crrs, _covered(case, month)).any()]:
            return months
        first, last = _covered(case, case.months[0])[0], _covered(case, case.months[-1])[1]
        raise CrrLensError(
            f"The CRRs run from {crrs['start_date'].min():%Y-%m-%d} to {crrs['end_date'].max():%Y-%m-%d}, and "
            f"none is live on the dates of the day-ahead data, {first:%Y-%m-%d} to {last:%Y-%m-%d}. "
            "Add prices for their dates, or correct the dates."
        )

    def settle(self, periods: list[Months], executor: Executor) -> Iterator[tuple[Months, list[MonthTables]]]:
        """The tables of the periods that were kept, and then of the others, which are kept in turn."""
        to_settle = []
        with ThreadPoolExecutor(threads_to_use()) as threads:
            for period, tables in zip(periods, threads.map(self._recall, periods), strict=True):
                if tables:
                    yield period, tables
                else:
                    to_settle.append(period)
            results = executor.map(_tabulate_period, drawn_ahead(self._jobs(to_settle)))
            keeping = []
            for period, tables in zip(to_settle, results, strict=True):
                keeping.append(threads.submit(self._keep, period, tables))
                yield period, tables
            for future in keeping:
                future.result()

    def _jobs(self, periods: list[Months]) -> Iterator[NettingPeriod]:
        """Each period with its data, read only when it is drawn."""
        runs = [periods] if len(self._crrs) <= _CRRS_AT_ONCE else [[period] for period in periods]
        for run in filter(None, runs):
            lots = lots_of(self._crrs, (month_dates(run[0][0])[0], month_dates(run[-1][-1])[1]))
            for period in run:
                own = {month: lots_between(lots, _covered(self.case, month)) for month in period}
                yield netting_period(self.case, self.policy, own)

    def _key(self, period: Months) -> str | None:
        """All that a period's result depends on beyond its name, or None if a file is damaged."""
        case = self.case
        window = case.calendar.bounds(month_dates(period[0])[0], month_dates(period[-1])[1])
        names = sorted({*_tables_sent(self.policy, period), "schedules"}.intersection(case.tables))
        try:
            tables = {name: cast(SavedTable, case.tables[name]).fingerprint(window) for name in names}
        except CrrLensError:  # If the damaged file is needed, reading it will say so.
            return None
        inputs = []
        for month in period:
            dates = _covered(case, month)
            crrs = table_fingerprint(self._crrs_to_hash.filter(live_between(self._crrs, dates)))
            inputs.append((dates, _constraint_dates(case, month), crrs))
        return repr((tables, inputs))

    def _recall(self, period: Months) -> list[MonthTables] | None:
        if not (self._kept and self._kept.has(self._name(period)) and (key := self._key(period))):
            return None
        if (tables := self._kept.read(self._name(period), key)) is None:
            return None
        names = [field.name for field in fields(MonthTables)]
        return [MonthTables(*(tables[f"{month} {name}"] for name in names)) for month in period]

    def _keep(self, period: Months, settled: list[MonthTables]) -> None:
        if self._kept and (key := self._key(period)):
            tables = {
                f"{month} {name}": table
                for month, of_month in zip(period, settled, strict=True)
                for name, table in vars(of_month).items()
            }
            self._kept.write(self._name(period), key, tables)

    def _name(self, period: Months) -> str:
        return repr(("settlement", period, self.policy, replace(self.case.settings, name="")))


def _tabulate_period(period: NettingPeriod) -> list[MonthTables]:
    return [tabulate(settled) for settled in settle_period(period)]


def periods_among(policy: Policy, months: Iterable[str], wanted: Iterable[str]) -> list[Months]:
    """Some months in order, as the periods that hold a wanted one."""

    def name(month: str) -> str:
        return str(pd.Period(month, "Q")) if policy.netting is Netting.SEASON else month

    chosen = set(wanted)
    periods = (tuple(group) for _, group in groupby(months, key=name))
    return [period for period in periods if chosen.intersection(period)]


def netting_period(case: Case, policy: Policy, lots: dict[str, pd.DataFrame]) -> NettingPeriod:
    """The months of `lots` with only the data that they need, so that they can be sent to another machine."""
    months = list(lots)
    own = case.for_months(months, _tables_sent(policy, tuple(months)))
    if "schedules" not in own.tables and own.table("constraints")["flow_mw"].isna().any():
        own = replace(own, tables={**own.tables, **case.for_months(months, ["schedules"]).tables})
    return NettingPeriod(own, policy, [_month_input(case, month, lots[month]) for month in months])


def _tables_sent(policy: Policy, period: Months) -> list[str]:
    names = [*_ALWAYS_SENT, "schedules"] if policy.threshold else [*_ALWAYS_SENT]
    if RULES[policy.rule_in(period[0])].tables:
        from crrlens.auction.network import NETWORK_TABLES

        names += [*NETWORK_TABLES, "outages", "auction_prices"]
    return names


def _month_input(case: Case, month: str, lots: pd.DataFrame) -> MonthInput:
    return MonthInput(month, _covered(case, month), lots, _constraint_dates(case, month))


def _constraint_dates(case: Case, month: str) -> Span | None:
    return _overlap(case.dates("constraints"), month_dates(month)) if case.has("shift_factors") else None


def _covered(case: Case, month: str) -> Span:
    return _overlap(case.covered_dates, month_dates(month)) or month_dates(month)


def _overlap(a: Span | None, b: Span | None) -> Span | None:
    if a is None or b is None or a[0] > b[1] or b[0] > a[1]:
        return None
    return max(a[0], b[0]), min(a[1], b[1])
