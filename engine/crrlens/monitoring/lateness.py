"""What late reports cost: the monthly auctions cleared again with those outages in their model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.auction import AuctionRules, run_market
from crrlens.auction.network import Network
from crrlens.errors import CrrLensError, Level, Mark, Note
from crrlens.jobs import Progress
from crrlens.metrics import summary
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.monitoring.outage_reports import is_modelled_in_full, outage_list, outage_rows
from crrlens.settlement import Policy, settle
from crrlens.studies.scenario import for_study
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates
from crrlens.tables.coverage import market_change_notes
from crrlens.tables.diagnostics import counted, some_of

COUNTERFACTUAL = Note(
    "The cost of lateness is a counterfactual: each monthly allocation and auction is cleared with the late "
    "outages in its model and without them, and both are settled. Bids, nominations, annual CRRs and "
    "day-ahead prices are held fixed, though bidders who knew of the outages would have bid differently.",
    Level.INFO,
)
_AMOUNTS = [
    "revenue_adequacy_usd",
    "on_time_adequacy_usd",
    "lateness_cost_usd",
    "avoidable_deficit_usd",
    "avoidable_shortfall_usd",
    "auction_revenue_change_usd",
]


@dataclass(frozen=True, eq=False)
class LatenessCost:
    """The market as it was cleared, against the market with every late outage reported in time.

    Attributes:
        months: By `month` with such an outage: their number `late`, `revenue_adequacy_usd` as cleared,
            `on_time_adequacy_usd`, and the difference `lateness_cost_usd`. Then what reports in time would
            have spared holders (`avoidable_deficit_usd`), taken off the auction shortfall
            (`avoidable_shortfall_usd`) and added to net auction revenue (`auction_revenue_change_usd`).
            A month may be `incomplete`.
        marks: The labels that must stand beside the figures.
        notes: What is held fixed, and what was left out.
    """

    months: pd.DataFrame
    marks: tuple[Mark, ...]
    notes: tuple[Note, ...]

    @property
    def total(self) -> pd.Series:
        """The amounts of all months. One that is blank in any month is blank."""
        return self.months[_AMOUNTS].sum(skipna=False)


def lateness_cost(
    case: Case,
    selection: Selection = EVERYTHING,
    *,
    rule: Policy | str = "in_force",
    auction: AuctionRules | None = None,
    progress: Progress | None = None,
) -> LatenessCost:
    """Clear the monthly processes again with the late outages modelled (2018 filing, Attachment C, section 6).

    An outage of `full_outage_days` or more holds for the whole of each month that it touches. A shorter one
    lowers its element's limit in proportion to the hours that it lasts.

    Args:
        case: It needs `outages`, `bids`, `branches`, and what it takes to know the rent.
        selection: Only the months of its period are cleared. No other filter applies.
        rule: The funding rule under which both markets are settled.
        auction: The rules under which both are cleared. Default: today's.
        progress: Called after each month.

    Returns:
        Revenue adequacy by month, as cleared and with reports in time, and what else would have changed.

    Raises:
        MissingTableError: A table is missing.
        CrrLensError: No late outage falls in a month with monthly bids.
    """
    case.require("The cost of lateness", "outages", "bids", "branches", "constraints", "shift_factors")
    network, outages = Network.from_case(case), outage_list(case)
    rows = outage_rows(case).join(outages[["outage_status", "outage_hours"]], on="outage")
    late = rows[(rows["outage_status"] == "late") & ~rows["in_auction"]]
    late, notes = _modellable(late, network, case)
    monthly = _monthly_processes(case)
    touched = {month: _during(late, case, month) for month in selection.months_among(case.months)}
    touched = {month: own for month, own in touched.items() if len(own)}
    if unbid := [month for month in touched if not for_study(monthly, [month]).has("bids")]:
        notes.append(Note(f"Left out, for want of monthly bids: {some_of(unbid)}."))
    if not (months := [month for month in touched if month not in unbid]):
        raise CrrLensError(
            "No late outage that the auction left out falls in a month with monthly bids and day-ahead data, "
            "so there is nothing to clear again. " + " ".join(note.text for note in notes)
        )
    found = []
    for done, month in enumerate(months):
        if progress:
            progress(done, len(months), f"Clearing {month} twice")
        own = for_study(monthly, [month]).for_months([month])
        modelled = _as_modelled(touched[month], network, case, month)
        on_time = own.with_tables(outages=pd.concat([own.table("outages"), modelled]))
        before, after = (_outcome(each, own, rule, auction) for each in (own, on_time))
        if before is None:
            raise CrrLensError(f"No CRR is awarded in {month}, so there is nothing to compare.")
        found.append({"month": month, "late": touched[month]["outage"].nunique()} | _compared(before, after))
    table = pd.DataFrame(found)
    timely = rows[(rows["outage_status"] == "timely") & ~rows["in_auction"]]
    if count := pd.concat([_during(timely, case, month) for month in months])["outage"].nunique():
        notes.append(
            Note(
                f"Neither clearing models {counted(count, 'outage')} reported in time. Set the column "
                "`in_auction` where the auction modelled an outage."
            )
        )
    notes += market_change_notes(month_dates(months[-1])[0])
    if len(blank := table.loc[table["lateness_cost_usd"].isna(), "month"]):
        notes.append(Note(f"The rent is not known in {some_of(blank)}, so the cost is blank there."))
    return LatenessCost(table, case.marks, (COUNTERFACTUAL, *notes))


def _compared(before: pd.Series, after: pd.Series | None) -> dict[str, float | bool]:
    if after is None:  # Without CRRs nothing is owed, and the rent is all left over.
        after = 0.0 * before
        after["revenue_adequacy_usd"] = before["rent_usd"] - before["existing_rights_usd"]
    change = after - before
    amounts = [
        before["revenue_adequacy_usd"],
        after["revenue_adequacy_usd"],
        change["revenue_adequacy_usd"],
        0.0 - change["deficit_usd"],
        0.0 - change["auction_shortfall_usd"],
        change["net_auction_revenue_usd"],
    ]
    return dict(zip(_AMOUNTS, amounts, strict=True)) | {"incomplete": bool(before["incomplete"])}


def _outcome(case: Case, actual: Case, rule: Policy | str, auction: AuctionRules | None) -> pd.Series | None:
    """Clear on the outages of `case`, and settle on those that happened. `None` if no CRR is left."""
    cleared = run_market(case, auction).case.with_tables(outages=actual.table("outages"))
    return summary(settle(cleared, rule)).astype(float).iloc[0] if cleared.has("crrs") else None


def _monthly_processes(case: Case) -> Case:
    """No outage enters a longer term's model, so the CRRs of those terms stand as they are."""
    tables = {name: case.table(name) for name in ("bids", "nominations") if case.has(name)}
    if not case.has("crrs"):
        return case
    return case.with_tables(**{name: rows[rows["term"] == "monthly"] for name, rows in tables.items()})


def _modellable(late: pd.DataFrame, network: Network, case: Case) -> tuple[pd.DataFrame, list[Note]]:
    full_mw = late["constraint_id"].map(pd.Series(network.limit_mw, network.elements))
    in_full = is_modelled_in_full(late["outage_hours"], case.settings.outage_rule)
    faults = {
        "the network has no such element": full_mw.isna(),
        "a branch without a limit cannot be derated pro rata": np.isinf(full_mw) & ~in_full,
    }
    notes = [
        Note(
            f"Left out, since {reason}: {counted(late.loc[bad, 'outage'].nunique(), 'late outage')} on "
            f"{some_of(late.loc[bad, 'constraint_id'].fillna('no element').unique(), 4)}."
        )
        for reason, bad in faults.items()
        if bad.any()
    ]
    return late[~pd.DataFrame(faults).any(axis="columns")], notes


def _during(rows: pd.DataFrame, case: Case, month: str) -> pd.DataFrame:
    start, end = case.calendar.bounds(*month_dates(month))
    return rows[(rows["outage_start"] < end) & (rows["outage_end"] > start)]


def _as_modelled(late: pd.DataFrame, network: Network, case: Case, month: str) -> pd.DataFrame:
    """Rows of `outages` that put a month's late outages into its auction."""
    start, end = case.calendar.bounds(*month_dates(month))
    in_full = is_modelled_in_full(late["outage_hours"], case.settings.outage_rule)
    given = _during(case.table("outages"), case, month)
    all_month = pd.concat([given[given["in_auction"]], late[in_full]])
    stamps = pd.date_range(start, end, freq="min", inclusive="left")
    derates = []
    for element, own in late[~in_full].groupby("constraint_id"):
        held_mw = all_month.loc[all_month["constraint_id"] == element, "limit_mw"].fillna(0.0)
        limit_mw = np.full(len(stamps), min([network.limit_mw[network.elements.get_loc(element)], *held_mw]))
        for row in own.fillna({"limit_mw": 0.0}).itertuples():
            lasts = (stamps >= row.outage_start) & (stamps < row.outage_end)
            limit_mw[lasts] = np.minimum(limit_mw[lasts], row.limit_mw)
        derates.append((element, limit_mw.mean()))
    rows = [*late.loc[in_full, ["constraint_id", "limit_mw"]].itertuples(index=False, name=None), *derates]
    table = pd.DataFrame(rows, columns=["constraint_id", "limit_mw"])
    return table.assign(outage_start=start, outage_end=end, in_auction=True)
