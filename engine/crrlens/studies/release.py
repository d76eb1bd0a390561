"""How much of the annual release no longer fits the monthly models, share by share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from crrlens.auction import AuctionRules, Release
from crrlens.auction.market import before_monthly_processes
from crrlens.auction.network import NETWORK_TABLES
from crrlens.errors import CrrLensError, Mark, Note
from crrlens.jobs import Executor, LocalExecutor, Progress
from crrlens.studies.scenario import for_study
from crrlens.studies.scenarios import BIDS_FIXED, study_months
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates, months_between
from crrlens.tables.table import MemoryTable

DEFAULT_SHARES = (0.55, 0.60, 0.65, 0.70, 0.75, 0.80)
_TABLES = (*NETWORK_TABLES, "outages", "unenforced_constraints", "bids", "nominations", "crrs")


@dataclass(frozen=True, eq=False)
class ReleaseStudy:
    """Infeasibility against the annual release. Both tables have `annual_release`, the share.

    Attributes:
        shares: The sum `infeasibility_mw` and the number `infeasible_limits` of the `limits`, with the
            `allocated_mwh` and `auctioned_mwh` (net of sales) of the annual process.
        limits: A row for each `month`, `time_of_use` and `constraint_id` that earlier awards break in the monthly
            model, under its worst `contingency`: `limit_mw`, `flow_mw` and `infeasibility_mw`.
        marks: The labels that must stand beside the results.
        notes: What a reader must know, beginning with how bids were treated.
    """

    shares: pd.DataFrame
    limits: pd.DataFrame
    marks: tuple[Mark, ...]
    notes: tuple[Note, ...]


def study_release(
    case: Case,
    shares: Sequence[float] = DEFAULT_SHARES,
    *,
    months: Iterable[str] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ReleaseStudy:
    """Run the annual process at each share, and test its awards on each month's model. Needs no prices.

    Args:
        case: With a network, and annual bids or nominations.
        shares: The parts of capacity to release, from 0 to 1.
        months: Written `2025-01`. The default is all that the annual process covers.
        executor: Where the jobs run. The default is this process.
        progress: Called with the jobs done, their number and a few words.

    Returns:
        The MW over the limits at each share.

    Raises:
        CrrLensError: There is no share, no network, or nothing annual to clear.
    """
    case.require("A study of the annual release", "branches")
    asked = pd.concat(
        [case.table(name)[["term", "start_date", "end_date"]] for name in ("bids", "nominations")]
    )
    annual = asked[asked["term"] == "annual"]
    if annual.empty or not len(shares):
        raise CrrLensError("A study of the annual release needs a share, and annual `bids` or `nominations`.")
    span = study_months(months_between(annual["start_date"].min(), annual["end_date"].max()), months)
    tables = {name: MemoryTable(case.table(name)) for name in filter(case.has, _TABLES)}
    studied = for_study(Case(tables, case.settings), span)
    jobs = [(studied, Release(annual=share), span) for share in sorted(set(shares))]
    rows, limits = [], []
    for done, (row, broken) in enumerate((executor or LocalExecutor()).map(_at_share, jobs), 1):
        rows.append(row)
        limits.append(broken)
        if progress:
            progress(done, len(jobs), f"Released {row['annual_release']:.0%}")
    found = pd.concat([table for table in limits if len(table)] or limits[:1], ignore_index=True)
    notes = [BIDS_FIXED]
    if not case.table("outages")["in_auction"].any():
        notes.append(
            Note("No outage is flagged `in_auction`, so the monthly models have the intact network.")
        )
    return ReleaseStudy(pd.DataFrame(rows), found, case.marks, tuple(notes))


def _at_share(job: tuple[Case, Release, list[str]]) -> tuple[dict[str, float | None], pd.DataFrame]:
    case, release, months = job
    awards, broken = before_monthly_processes(case, AuctionRules(release=release), months)
    broken = broken.sort_values("infeasibility_mw", ascending=False, kind="stable")
    broken = broken.drop_duplicates(["start_date", "time_of_use", "constraint_id"]).sort_index()
    limits = broken.assign(
        annual_release=release.annual, month=pd.to_datetime(broken["start_date"]).dt.strftime("%Y-%m")
    )
    limits = limits[
        [
            "annual_release",
            "month",
            "time_of_use",
            "constraint_id",
            "contingency",
            "limit_mw",
            "flow_mw",
            "infeasibility_mw",
        ]
    ]
    first, last = month_dates(months[0])[0], month_dates(months[-1])[1]
    hours = case.calendar.count_hours(
        awards["time_of_use"], awards["start_date"].clip(lower=first), awards["end_date"].clip(upper=last)
    )
    mwh = awards["mw"].where(awards["side"] == "buy", -awards["mw"]) * hours
    traded = (awards["origin"] == "auction") | (awards["side"] == "sell")
    row = {
        "annual_release": release.annual,
        "infeasibility_mw": float(limits["infeasibility_mw"].sum()),
        "infeasible_limits": len(limits),
        "allocated_mwh": mwh[~traded].sum(),
        "auctioned_mwh": mwh[traded].sum(),
    }
    return row, limits
