"""The deficit on each outage's constraints while it lasted. This is a coincidence in time, not a cause."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from crrlens.auction.grid import REVERSE, PowerFlow
from crrlens.auction.network import Network
from crrlens.errors import Level, Mark, Note
from crrlens.metrics.memo import remembered
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.monitoring.hourly_deficits import Market, case_of, hourly_deficits, market_marks, partial_months
from crrlens.monitoring.outage_reports import OUTAGE_STATUSES, outage_list, outage_rows
from crrlens.tables import Case
from crrlens.tables.constraint_labels import describe_constraints
from crrlens.tables.diagnostics import counted, some_of

NO_OUTAGE = "no_outage"
# A branch that is out cannot bind. Its constraints are those that take at least this share of its flow.
LEAST_SHIFTED_SHARE = 0.10
COINCIDENCE = Note(
    "A deficit during an outage is a coincidence in time: it does not show that the outage, or its "
    "lateness, caused it. Outages that overlap on a constraint share its deficit equally.",
    Level.INFO,
)
_USD = "coincident_deficit_usd"


@dataclass(frozen=True, eq=False)
class OutageDeficits:
    """`coincident_deficit_usd` is notional value less the rent that was there to pay it. Negative is a surplus.

    Attributes:
        outages: `outage_list` for the outages that start or last in the period, with each one's deficit in
            the period. It is blank, or `incomplete`, if all, or some, of those hours are not known.
        statuses: By `outage_status`, the `outages` in hours with a known rent, and their deficit. With the
            last row, `no_outage`, it adds up to the period's revenue adequacy with the sign turned.
        months: The deficit by `month` and `outage`, which is the index of `outages`.
        marks: The labels that must stand beside the figures.
        notes: What the figures mean and leave out.
    """

    outages: pd.DataFrame = field(repr=False)
    statuses: pd.DataFrame
    months: pd.DataFrame = field(repr=False)
    marks: tuple[Mark, ...]
    notes: tuple[Note, ...]


def outage_deficits(market: Market, selection: Selection = EVERYTHING) -> OutageDeficits:
    """The deficit that fell on each outage's constraints while it lasted.

    An outage's constraints are its own element, in both directions and under any contingency, and any
    nomogram that bears its OMS number. With a network, a branch that is out also has the elements that take a
    tenth of its flow or more.

    Args:
        market: A settlement of the whole market, or a case with `published_offsets`. It needs `outages`.
        selection: Only hours of its period count. No other filter applies.

    Returns:
        The deficits by outage, by how each was reported, and by month.

    Raises:
        MissingTableError: There are no outages, or the deficits are not known.
    """
    case, deficits = case_of(market), hourly_deficits(market)
    months = selection.months_among(deficits.months)
    shares, traced = _shares(market)
    shares = shares[shares["month"].isin(months)]
    outages, rows = outage_list(case), _in_whole_hours(case)

    dates = case.calendar.trade_dates(rows["outage_start"]).min(), rows["outage_end"].max().tz_localize(None)
    hours = case.calendar.hours(dates[0], dates[1].normalize())
    hours = hours[hours["month"].isin(selection.months_among(hours["month"].unique()))]
    lasted = _hours_lasted(rows, hours["interval_start"])
    known = _hours_lasted(rows, deficits.known.loc[deficits.known["month"].isin(months), "interval_start"])
    valued = (known > 0) & outages.index.isin(traced)
    usd = shares.groupby("outage")[_USD].sum().reindex(outages.index, fill_value=0.0).where(valued)
    outages = outages.assign(**{_USD: usd}, incomplete=valued & (known < lasted))
    outages = outages[(lasted > 0) | outages.index.isin(outage_list(case, selection).index)]

    notes = [COINCIDENCE, *deficits.notes(months)]
    if count := int((known[outages.index] == 0).sum()):
        notes.append(
            Note(f"The deficit is blank for {counted(count, 'outage')} in hours without a known rent.")
        )
    if len(lost := outages[(known[outages.index] > 0) & outages[_USD].isna()]):
        notes.append(
            Note(
                f"The deficit is blank for {counted(len(lost), 'outage')} on elements that no constraint names: "
                f"{some_of(lost['constraint_label'].unique(), 4)}. They never bound, or are spelled otherwise. "
                "With `branches`, the lines that took their flow are traced too."
            )
        )
    whole_usd = deficits.hours.loc[deficits.hours["month"].isin(months), "short_usd"].sum(
        min_count=not months
    )
    statuses = _by_status(outages[known[outages.index] > 0], whole_usd)
    statuses["incomplete"] |= bool(set(months) & set(partial_months(market)))
    return OutageDeficits(outages, statuses, shares, market_marks(market), tuple(notes))


def _in_whole_hours(case: Case) -> pd.DataFrame:
    """An hour counts if the outage lasts for any part of it."""
    rows = outage_rows(case)
    return rows.assign(outage_start=rows["outage_start"].dt.floor("h"))


def _by_status(outages: pd.DataFrame, whole_usd: float) -> pd.DataFrame:
    groups = outages.assign(gap=outages[_USD].isna()).groupby("outage_status")
    table = pd.DataFrame(
        {"outages": groups.size(), _USD: groups[_USD].sum(min_count=1), "incomplete": groups["gap"].any()}
    )
    table = table.loc[[name for name in OUTAGE_STATUSES if name in table.index]].reset_index()
    rest = {"outage_status": [NO_OUTAGE], _USD: whole_usd - table[_USD].sum(), "incomplete": False}
    return pd.concat([table, pd.DataFrame(rest)], ignore_index=True).astype({"outages": "Int64"})


def _hours_lasted(rows: pd.DataFrame, stamps: pd.Series) -> pd.Series:
    """By outage, how many of some sorted hours start within its rows."""
    first, end = (stamps.searchsorted(rows[name]) for name in ("outage_start", "outage_end"))
    return pd.Series(end - first, rows.index).groupby(rows["outage"]).sum()


@remembered()
def _shares(market: Market) -> tuple[pd.DataFrame, pd.Index]:
    """Each outage's part of the deficits by month, and the outages whose constraints could be told."""
    case, hours = case_of(market), hourly_deficits(market).hours
    rows = _in_whole_hours(case)
    links, traced = _constraints_of(rows, hours["constraint_id"].unique(), case)
    places, stamps = hours.groupby("constraint_id").indices, hours["interval_start"].array.asi8
    start, end = (rows[name].array.asi8 for name in ("outage_start", "outage_end"))
    outage, found = rows["outage"].to_numpy(), [np.zeros((0, 2), np.int64)]
    for row, constraint in links.itertuples(index=False):
        own = places[constraint]
        during = own[slice(*stamps[own].searchsorted([start[row], end[row]]))]
        found.append(np.column_stack([np.full(len(during), outage[row]), during]))
    pairs = pd.DataFrame(np.concatenate(found), columns=["outage", "hour"]).drop_duplicates()
    pairs = pairs.join(hours[["month", "short_usd"]], on="hour")
    pairs[_USD] = pairs["short_usd"] / pairs.groupby("hour")["outage"].transform("size")
    shares = pairs.groupby(["month", "outage"], as_index=False)[_USD].sum()
    return shares, pd.Index(outage[traced]).unique()


def _constraints_of(rows: pd.DataFrame, binding: np.ndarray, case: Case) -> tuple[pd.DataFrame, np.ndarray]:
    """Pairs of a `row` of outages and a binding `constraint_id`; and by row, whether its element is known."""
    names = describe_constraints(binding)
    names["element"] = names["constraint_id"].str.removesuffix(REVERSE)
    own = pd.DataFrame({"row": rows.index, "element": rows["constraint_id"].str.removesuffix(REVERSE)})
    in_network = np.zeros(len(rows), bool)
    if case.has("branches"):
        network = Network.from_case(case)
        in_network = own["element"].isin(network.elements).to_numpy()
        out = own[rows["limit_mw"].isna()].rename(columns={"element": "lost"})
        own = pd.concat([own, out.merge(_loaded_by(network, out["lost"].unique()))[["row", "element"]]])
    numbers = rows["outage_id"].str.extract(r"(\d+)\s*$")[0].rename("outage_number").dropna()
    links = pd.concat([own.merge(names), numbers.rename_axis("row").reset_index().merge(names)])
    links = links[["row", "constraint_id"]].drop_duplicates()
    return links, in_network | rows.index.isin(links["row"])


def _loaded_by(network: Network, lost: np.ndarray) -> pd.DataFrame:
    """Pairs of a `lost` branch and an `element` onto which its flow moves, by line outage distribution factors."""
    branches = network.elements.get_indexer(lost)
    branches = branches[(branches >= 0) & (branches < len(network.susceptance_pu))]
    transfer = PowerFlow.of(network.incidence, network.susceptance_pu).flows_mw(
        network.incidence[branches].toarray().T
    )
    bypass = 1 - transfer[branches, np.arange(len(branches))]
    moved = network.on_branches @ transfer - network.on_branches[:, branches].toarray()
    element, column = np.nonzero(
        (np.abs(moved) >= LEAST_SHIFTED_SHARE * np.abs(bypass)) & (np.abs(bypass) > 1e-8)
    )
    return pd.DataFrame({"lost": network.elements[branches[column]], "element": network.elements[element]})
