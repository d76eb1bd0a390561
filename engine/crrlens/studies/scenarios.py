"""Scenarios side by side: who gains and who loses against the first."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from crrlens.auction import AuctionRules, Design
from crrlens.errors import CrrLensError, Mark, MissingTableError, Note
from crrlens.jobs import Executor, LocalExecutor, Progress
from crrlens.metrics.dimensions import types_of
from crrlens.settlement import Policy
from crrlens.studies.demand import MEASURED_DEMAND, demand_shares
from crrlens.studies.scenario import TOTALS, VOLUMES, Job, Scenario, ScenarioOutcome, for_study, run_job
from crrlens.tables import Case
from crrlens.tables.calendar import months_between

BIDS_FIXED = Note(
    "Bids, nominations and day-ahead prices are held fixed. Under other rules, participants would bid differently."
)
BIDS_SHADED = Note(
    "Bids, nominations and day-ahead prices are held fixed, but for shading by expected funding. Under other "
    "rules, participants would bid differently."
)
DESIGN_LABELS = {
    Design.PHYSICAL: "Current auction",
    Design.ZERO_CAPACITY: "Zero capacity",
    Design.FINANCIAL: "Willing seller",
}
_STEPS_A_JOB = 100


@dataclass(frozen=True, eq=False)
class ScenarioComparison:
    """Scenarios side by side. Every table has a `scenario` column, in the order given. Changes are against the first.

    Attributes:
        scenarios: The headline metrics, `allocated_mwh`, `cleared_mwh` (bought and sold at auction) and its
            `cleared_share` of the first's, the `negative_price_revenue_usd` and `negative_price_payment_usd` of
            trades that the holder was paid to make, `demand_usd` (rent and auction revenue, less existing rights and
            payments) and `demand_change_usd`.
        months: The metrics and `demand_usd` by `month`.
        participant_types: The same volumes, and `payment_usd`, `net_auction_revenue_usd`, `net_income_usd` (their
            difference), its `change_usd`, and `profit_usd` on auction trades alone. Measured demand has a row, so
            the changes add up to 0.
        holders: The same by holder. Where the case has `measured_demand`, each has its `demand_change_usd`, and
            `net_change_usd` with it.
        marks: The labels that must stand beside the results.
        notes: What a reader must know, beginning with how bids were treated.
    """

    scenarios: pd.DataFrame
    months: pd.DataFrame
    participant_types: pd.DataFrame
    holders: pd.DataFrame
    marks: tuple[Mark, ...]
    notes: tuple[Note, ...]


def compare_scenarios(
    case: Case,
    scenarios: Sequence[Scenario | str],
    *,
    months: Iterable[str] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ScenarioComparison:
    """Allocate, auction, settle and measure under each scenario.

    Args:
        case: With bids, a network and day-ahead data.
        scenarios: Two or more, or their text for `Scenario.parse`. The first is the base.
        months: Written `2025-01`. All from the first to the last are run; the default is all of the case's.
        executor: Where the jobs run. The default is this process.
        progress: Called with the jobs done, their number and a few words.

    Returns:
        The results of each, in total and by month, participant type and holder.

    Raises:
        CrrLensError: There are fewer than two scenarios, or the case lacks a table or the months.
    """
    parsed = [each if isinstance(each, Scenario) else Scenario.parse(each) for each in scenarios]
    if len(parsed) < 2 or len({each.name for each in parsed}) < len(parsed):
        raise CrrLensError("A comparison needs two or more scenarios, each with a name of its own.")
    if not case.months:
        raise MissingTableError("A study", ["prices"], "Add `prices`, or `constraints` with `shift_factors`.")
    span = study_months(case.months, months)
    studied = for_study(case, span)
    by_rules: dict[AuctionRules, list[Scenario]] = {}
    for scenario in parsed:
        by_rules.setdefault(scenario.auction, []).append(scenario)
    local = executor is None or isinstance(executor, LocalExecutor)
    if not local:
        studied = studied.for_months([case.months[0], span[-1]])  # In memory: workers share no disk.
    jobs = [Job(studied, span, group) for group in by_rules.values()]
    results = _run_here(jobs, progress) if local or executor is None else executor.map(run_job, jobs)
    outcomes: dict[str, ScenarioOutcome] = {}
    for done, (job, own) in enumerate(zip(jobs, results, strict=True), 1):
        outcomes |= {scenario.name: outcome for scenario, outcome in zip(job.scenarios, own, strict=True)}
        if progress:
            progress(done * _STEPS_A_JOB, len(jobs) * _STEPS_A_JOB, f"Settled {job.scenarios[-1].name}")
    caveat = BIDS_SHADED if any(scenario.shade_bids for scenario in parsed) else BIDS_FIXED
    return _comparison(case, {scenario.name: outcomes[scenario.name] for scenario in parsed}, caveat)


def compare_designs(
    case: Case,
    designs: Sequence[Design | str] = (Design.PHYSICAL, Design.FINANCIAL),
    *,
    funding: Policy | str = "in_force",
    shade_bids: bool = False,
    months: Iterable[str] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ScenarioComparison:
    """The same bids under several auction designs: by default, the 2024 paper's willing-seller comparison.

    Args:
        case: With bids, a network and day-ahead data.
        designs: Any of `physical`, `zero_capacity` and `financial`. The first is the base.
        funding: The rule under which all are settled.
        shade_bids: Let bidders scale their prices by the share of value that will be paid.
        months: Written `2025-01`. The default is all of the case's.
        executor: Where the jobs run. The default is this process.
        progress: Called with the jobs done, their number and a few words.

    Returns:
        The results of each design, in total and by month, participant type and holder.

    Raises:
        CrrLensError: The case lacks a table or the months.
    """
    case.require("Comparing auction designs", "bids")
    policy = funding if isinstance(funding, Policy) else Policy.parse(funding)
    rules = [AuctionRules(cast(Design, design)) for design in designs]
    scenarios = [Scenario(DESIGN_LABELS[each.design], each, policy, shade_bids) for each in rules]
    return compare_scenarios(case, scenarios, months=months, executor=executor, progress=progress)


def study_months(available: list[str], wanted: Iterable[str] | None) -> list[str]:
    """The run of available months from the first that is wanted to the last."""
    chosen = available if wanted is None else sorted(set(wanted) & set(available))
    if not chosen:
        raise CrrLensError(
            f"None of those months is in the case, which has {available[0]} to {available[-1]}."
        )
    return months_between(pd.Timestamp(chosen[0]), pd.Timestamp(chosen[-1]))


def _run_here(jobs: list[Job], progress: Progress | None) -> Iterator[list[ScenarioOutcome]]:
    """In this process a job can report each auction as it clears, which is most of its time."""

    def within(report: Progress, number: int, done: int, total: int, label: str) -> None:
        step = number * _STEPS_A_JOB + 70 * done // total
        label = label if done < total else "Settling"
        report(step, len(jobs) * _STEPS_A_JOB, f"{jobs[number].scenarios[0].name}: {label}")

    for number, job in enumerate(jobs):
        yield run_job(job, partial(within, progress, number) if progress else None)


def _comparison(case: Case, outcomes: dict[str, ScenarioOutcome], caveat: Note) -> ScenarioComparison:
    def joined(table: Callable[[ScenarioOutcome], pd.DataFrame]) -> pd.DataFrame:
        return pd.concat({name: table(outcome) for name, outcome in outcomes.items()}, names=["scenario"])

    names, by_month = pd.Index(outcomes, name="scenario"), joined(lambda outcome: outcome.holders)
    months = joined(lambda outcome: outcome.months)
    # A month in which a scenario has no CRRs is not settled, but it has the same rent as in the others.
    rent = months["net_rent_usd"].unstack("scenario").reindex(columns=names).ffill(axis=1).bfill(axis=1)
    income = (
        by_month["net_income_usd"].groupby(["month", "scenario"]).sum(skipna=False).unstack(fill_value=0.0)
    )
    income = income.reindex(index=rent.index, columns=names, fill_value=0.0)
    demand = rent - income
    # An unknown rent is the same in every scenario, so it drops out of the change.
    known = rent.fillna(0.0) - income
    demand_change = known.sub(known.iloc[:, 0], axis="index")

    shares = demand_shares(case, rent.index)
    everyone = by_month.index.unique("holder").union(shares.index if len(shares) else [])
    every = pd.MultiIndex.from_product([names, everyone.sort_values()], names=["scenario", "holder"])
    holders = by_month.groupby(["scenario", "holder"]).sum(skipna=False).reindex(every, fill_value=0.0)
    type_of = types_of(case, every.get_level_values("holder")).to_numpy()
    holders = holders.assign(participant_type=type_of).set_index("participant_type", append=True)

    with_crrs = holders[every.isin(by_month.index.unique("holder"), level="holder")]
    by_type = _against_first(with_crrs.groupby(["scenario", "participant_type"]).sum(skipna=False), names)
    of_demand = pd.DataFrame(
        {"net_income_usd": demand.sum(skipna=False), "change_usd": demand_change.sum(skipna=False)}
    )
    by_type = pd.concat(
        [by_type.reset_index(), of_demand.assign(participant_type=MEASURED_DEMAND).reset_index()]
    )
    by_type = by_type.sort_values("scenario", key=names.get_indexer, kind="stable", ignore_index=True)

    holders = _against_first(holders, names).reset_index()
    shared = shares.reindex(everyone.sort_values(), fill_value=0.0) @ demand_change
    holders["demand_change_usd"] = shared.to_numpy().T.ravel() if len(shares) else np.nan
    holders["net_change_usd"] = holders["change_usd"] + holders["demand_change_usd"]

    volumes = holders.groupby("scenario")[VOLUMES].sum(skipna=False).reindex(names)
    first_mwh = volumes["cleared_mwh"].iloc[0]
    totals = joined(lambda outcome: outcome.totals).droplevel(1).join(volumes)
    totals = totals.assign(
        cleared_share=volumes["cleared_mwh"] / (first_mwh if first_mwh > 0 else np.nan),
        demand_usd=of_demand["net_income_usd"],
        demand_change_usd=of_demand["change_usd"],
    )
    months = months[TOTALS].assign(demand_usd=demand.T.stack())
    marks = tuple(dict.fromkeys(mark for outcome in outcomes.values() for mark in outcome.marks))
    notes = (caveat, *_notes(outcomes))
    return ScenarioComparison(totals.reset_index(), months.reset_index(), by_type, holders, marks, notes)


def _against_first(table: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    """`table` is indexed by scenario and then by who."""
    first = table.loc[names[0]].reindex(table.index.droplevel("scenario")).set_axis(table.index)
    return table.assign(
        change_usd=table["net_income_usd"] - first["net_income_usd"],
        cleared_share=table["cleared_mwh"] / first["cleared_mwh"].where(first["cleared_mwh"] > 0),
    )


def _notes(outcomes: dict[str, ScenarioOutcome]) -> list[Note]:
    """Each note once, with the scenarios that it is about unless it is about all."""
    about: dict[Note, list[str]] = {}
    for name, outcome in outcomes.items():
        for note in dict.fromkeys(outcome.notes):
            about.setdefault(note, []).append(name)
    return [
        note if len(names) == len(outcomes) else replace(note, text=f"{'; '.join(names)}: {note.text}")
        for note, names in about.items()
    ]
