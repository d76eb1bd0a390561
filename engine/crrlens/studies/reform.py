"""The three changes of 2019, told apart by running all eight combinations."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from math import factorial

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray
from crrlens.auction import AuctionRules, Release
from crrlens.auction.rules import ANNUAL_RELEASE_BEFORE_REFORM, ANNUAL_RELEASE_SINCE_REFORM
from crrlens.errors import Mark, Note
from crrlens.jobs import Executor, Progress
from crrlens.settlement import Policy
from crrlens.settlement.policy import FIRST_MONTH_OF_OFFSETS
from crrlens.studies.scenario import TOTALS, Scenario
from crrlens.studies.scenarios import ScenarioComparison, compare_scenarios
from crrlens.tables import Case

CHANGES = {
    "annual_release": "65% annual release",
    "delivery_paths": "delivery paths only",
    "partial_funding": "partial funding",
}
LATE_BIDS = "Bids since 2019 already keep to delivery paths, so that rule's share is understated."
_MEASURES = [*TOTALS, "demand_usd", "allocated_mwh", "cleared_mwh"]


@dataclass(frozen=True, eq=False)
class ReformSplit:
    """What each of the three changes of 2019 did.

    Attributes:
        changes: A row for each `change`, with its `label` and its Shapley share of the move in each metric. The rows
            add up to the difference between the last and the first of the `combinations`.
        participant_types: `change_usd`, split in the same way.
        combinations: The eight scenarios.
        marks: The labels that must stand beside the results.
        notes: What a reader must know, beginning with how bids were treated.
    """

    changes: pd.DataFrame
    participant_types: pd.DataFrame
    combinations: ScenarioComparison
    marks: tuple[Mark, ...]
    notes: tuple[Note, ...]


def split_reform(
    case: Case,
    *,
    shade_bids: bool = False,
    months: Iterable[str] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ReformSplit:
    """Tell apart the lower annual release, delivery paths and partial funding, by running all eight combinations.

    Args:
        case: With bids, a network and day-ahead data.
        shade_bids: Let bidders scale their prices by the share of value that will be paid.
        months: By default the case's months before 2019, if it has any: later bids keep to delivery paths.
        executor: Where the jobs run. The default is this process.
        progress: Called with the jobs done, their number and a few words.

    Returns:
        Each change's share.

    Raises:
        MissingTableError: The case lacks `bids`, `branches`, `constraints` or `shift_factors`.
    """
    case.require("Splitting the 2019 changes", "bids", "branches", "constraints", "shift_factors")
    if months is None:
        months = [month for month in case.months if month < FIRST_MONTH_OF_OFFSETS] or None
    made = np.array(list(product([False, True], repeat=len(CHANGES))))
    scenarios = [_scenario(row, shade_bids) for row in made]
    runs = compare_scenarios(case, scenarios, months=months, executor=executor, progress=progress)
    weights, labels = (
        shapley_weights(made),
        pd.DataFrame({"change": list(CHANGES), "label": CHANGES.values()}),
    )
    changes = labels.join(
        pd.DataFrame(weights @ runs.scenarios[_MEASURES].to_numpy(float), columns=_MEASURES)
    )
    gains = runs.participant_types.pivot(index="scenario", columns="participant_type", values="change_usd")
    gains = gains.loc[runs.scenarios["scenario"], runs.participant_types["participant_type"].unique()]
    by_type = labels.join(pd.DataFrame(weights @ gains.to_numpy(), columns=gains.columns)).melt(
        ["change", "label"], var_name="participant_type", value_name="change_usd"
    )
    first, last = runs.months["month"].min(), runs.months["month"].max()
    period = f"The changes are applied to the bids of {first if first == last else f'{first} to {last}'}."
    if last >= FIRST_MONTH_OF_OFFSETS:
        period += f" {LATE_BIDS}"
    return ReformSplit(changes, by_type, runs, runs.marks, (runs.notes[0], Note(period), *runs.notes[1:]))


def shapley_weights(made: BoolArray) -> FloatArray:
    """Changes x combinations. Each change gets what it adds, averaged over every order of making them."""
    count = made.shape[1]
    before = made.sum(axis=1) - made.T
    orders = np.array([factorial(size) * factorial(count - 1 - size) for size in range(count)])
    weights: FloatArray = np.where(made.T, 1.0, -1.0) * orders[before] / factorial(count)
    return weights


def _scenario(made: BoolArray, shade_bids: bool) -> Scenario:
    lower_release, delivery_paths, partial_funding = made.tolist()
    share = ANNUAL_RELEASE_SINCE_REFORM if lower_release else ANNUAL_RELEASE_BEFORE_REFORM
    name = ", ".join(label for label, on in zip(CHANGES.values(), made, strict=True) if on) or "2018 rules"
    return Scenario(
        name[0].upper() + name[1:],
        AuctionRules(release=Release(annual=share), delivery_paths_only=delivery_paths),
        Policy("portfolio_netting" if partial_funding else "full_funding"),
        shade_bids,
    )
