"""Why CRRs claim more than the rent: a chain of flows for each constraint and hour (2020 report, 8.3.2)."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError, MissingTableError
from crrlens.metrics.auction_models import with_treatment
from crrlens.metrics.constraint_keys import constraint_keys
from crrlens.metrics.dimensions import OF_THE_MARKET, Coded, chosen_rows, columns_of, period_labels
from crrlens.metrics.ledger import ledger_of
from crrlens.metrics.measures import Columns
from crrlens.metrics.memo import remembered
from crrlens.metrics.notes import check_filters
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.metrics.summaries import summary
from crrlens.settlement import UNATTRIBUTED, Settlement
from crrlens.settlement.columns import CONSTRAINT
from crrlens.tables.coverage import months_without_real_time
from crrlens.tables.schema import TERMS

CHAIN = [
    "flow_mw",
    "limit_mw",
    "auction_limit_mw",
    "auction_flow_mw",
    "untruncated_crr_flow_mw",
    "crr_flow_mw",
]
_LINKS = ["loop_flow", "derate", "awards", "topology", "threshold"]
_AUCTION_LIMIT = CHAIN.index("auction_limit_mw")

# Each driver in the order of the chain, with its label. A name with `+` is of links that had to be merged.
DRIVERS = {
    "loop_flow": "Loop flow and threshold, day-ahead",
    "loop_flow+derate": "Loop flow and derate, merged",
    "loop_flow+derate+awards": "Loop flow, derate and awards, merged",
    "loop_flow+derate+awards+topology": "Loop flow, derate, awards and topology, merged",
    "loop_flow+not_enforced": "Loop flow and not enforced, merged",
    "not_enforced": "Not enforced in the auction",
    "derate": "Derate since the auction",
    "derate+awards": "Derate and awards, merged",
    "derate+awards+topology": "Derate, awards and topology, merged",
    "infeasible_awards": "Awards beyond the auction limit",
    "unsold_capacity": "Capacity left unsold",
    "awards+topology": "Awards and topology, merged",
    "topology": "Change of topology",
    "threshold": "Threshold on CRR flow",
    "unattributed": "Value that no constraint explains",
}
# What turns the gap, which the drivers add up to, into the deficit that holders bore.
BRIDGE = {
    "clawback": "Clawback",
    "surplus": "Surplus passed to load",
    "surplus+netting": "Surplus passed to load, and netting with other hours",
}
_OF_HOURS = (*OF_THE_MARKET, "constraint", "date", "hour_ending")


def constraint_hours(result: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """The settlement's `hours`, with the auction's side of the chain and each driver in dollars.

    Args:
        result: The settlement.
        selection: The filters.

    Returns:
        A row for each constraint and binding hour. Added are `auction_status`, `auction_limit_mw` and
        `auction_flow_mw` of the last auction before the hour; `gap_usd`, notional value less rent; and a column
        `<driver>_usd` for each of `DRIVERS` that occurs in the settlement. These add up to the gap, and are blank
        where the rent is. The figures are the whole market's: only the selection's period, times of use and
        constraints apply.

    Raises:
        CrrLensError: The selection has a name that the case does not.
    """
    check_filters(result, selection)
    table, labels, constraint = _hours(result)
    chosen = chosen_rows(labels, selection) & constraint_keys(result).chosen(selection)[constraint]
    return table[chosen].reset_index(drop=True)


@remembered()
def _hours(result: Settlement) -> tuple[pd.DataFrame, dict[str, Coded], np.ndarray]:
    keys = constraint_keys(result)
    constraint = keys.codes(result.hours)
    hours = result.hours.assign(**keys.named(constraint))
    labels = period_labels(Coded.of(hours["month"], result.months["month"]))
    labels["time_of_use"] = Coded.of(hours["time_of_use"], result.case.calendar.names)
    hours["term"] = _last_terms(result)[labels["month"].codes, labels["time_of_use"].codes]
    hours = with_treatment(result, hours)
    unenforced = (hours["auction_status"] == "not_enforced").to_numpy()
    limit = hours["auction_limit_mw"].mask(unenforced)
    hours = hours.drop(columns=["term", "auction_shadow_price_usd_per_mw"]).assign(
        auction_limit_mw=limit.mask(hours["flipped"], limit.abs()),
        auction_flow_mw=hours["auction_flow_mw"].mask(hours["flipped"], -hours["auction_flow_mw"]),
        gap_usd=hours["notional_usd"] - hours["rent_usd"],
    )
    drivers = _links(hours[CHAIN].to_numpy(), hours["shadow_price_usd_per_mwh"].to_numpy(), unenforced)
    if (rest := hours["constraint_id"] == UNATTRIBUTED).any():
        drivers["unattributed"] = np.where(rest, hours["gap_usd"], 0.0)
    known = hours["gap_usd"].notna()
    amounts = {f"{name}_usd": np.where(known, drivers[name], np.nan) for name in DRIVERS if name in drivers}
    incomplete = incomplete_days(result).reindex(hours["date"]).to_numpy()
    return hours.assign(**amounts, incomplete=incomplete), labels, constraint


def incomplete_days(result: Settlement) -> pd.Series:
    """By date, whether that day's own flows and money are in doubt, whatever the rest of its month lacks."""
    days, months = result.days.set_index("date"), result.months
    lacks = days[["lacks_prices", "lacks_constraints", "lacks_shift_factors", "disagrees"]].any(
        axis="columns"
    )
    lacks |= days["month"].isin(months.loc[months["bare_nodes"] != "", "month"])
    lacks |= days["month"].isin(months_without_real_time(result.case))
    return lacks | (~days["rent_known"] & days["rent_known"].any())


def _last_terms(result: Settlement) -> np.ndarray:
    """Month x time of use: the last term that released CRRs, or whose auction is given.

    An earlier auction's flow would leave the later CRRs out, so it cannot stand in.
    """
    labels, shape = ledger_of(result).labels, (len(result.months), len(result.case.calendar.names))
    last = np.zeros(shape, np.int32)
    np.maximum.at(last, (labels["month"].codes, labels["time_of_use"].codes), labels["term"].codes)
    products = pd.MultiIndex.from_product(
        [result.months["month"], result.case.calendar.names, TERMS], names=["month", "time_of_use", "term"]
    )
    rows = with_treatment(result, products.to_frame(index=False).assign(constraint_id="", contingency=""))
    given = (rows["auction_status"] != "unknown").to_numpy().reshape(*shape, len(TERMS))
    terms: np.ndarray = np.array(TERMS)[np.maximum(last, (given * np.arange(len(TERMS))).max(axis=2))]
    return terms


def _links(chain_mw: np.ndarray, shadow_price: np.ndarray, unenforced: np.ndarray) -> Columns:
    """The difference between each pair of known flows that has only unknown ones between, in dollars."""
    known, drivers = ~np.isnan(chain_mw), Columns()

    def add(name: str, hours: np.ndarray, usd: np.ndarray) -> None:
        if hours.any():
            drivers[name] = drivers.get(name, 0.0) + np.where(hours, usd, 0.0)

    for first, last in combinations(range(len(CHAIN)), 2):
        linked = known[:, 0] & known[:, first] & known[:, last] & ~known[:, first + 1 : last].any(axis=1)
        usd = shadow_price * (chain_mw[:, last] - chain_mw[:, first])
        name = "+".join(_LINKS[first:last])
        if first < _AUCTION_LIMIT < last:
            add("not_enforced" if first else "loop_flow+not_enforced", linked & unenforced, usd)
            add(name, linked & ~unenforced, usd)
        elif name == "awards":
            add("infeasible_awards", linked, np.maximum(usd, 0.0))
            add("unsold_capacity", linked, np.minimum(usd, 0.0))
        else:
            add(name, linked, usd)
    return drivers


def require_rent(result: Settlement, selection: Selection, purpose: str) -> None:
    """Refuse if the period has settled months, but the rent is known in none."""
    months = result.months[result.months["month"].isin(selection.months_among(result.months["month"]))]
    if len(months) and not months["rent_known"].any():
        case = result.case
        missing = [name for name in ("constraints", "shift_factors") if not case.has(name)]
        detail = "The rent takes true shift factors, flows or `schedules`, and every CRR in the market."
        if case.is_rebuilt:
            raise MissingTableError(purpose, ["published_offsets"], "Add it for those months, and rebuild.")
        if case.has("crrs", "prices", "published_offsets") and (missing or case.settings.estimated):
            detail += " From prices and published offsets, `crrlens rebuild` estimates it."
        if result.month_marks.loc[months["month"], "incomplete"].all() and result.months["rent_known"].any():
            raise MissingTableError(purpose, ["constraints"], "Add it, with flows, for those months.")
        if missing or case.settings.estimated:
            raise MissingTableError(purpose, missing or ["shift_factors"], detail)
        raise MissingTableError(purpose, ["schedules" if case.settings.whole_market else "crrs"], detail)


def deficit_drivers(
    result: Settlement, by: str | Iterable[str] = (), selection: Selection = EVERYTHING
) -> pd.DataFrame:
    """The steps of a waterfall from nothing to the deficit: `driver`, `label`, `amount_usd`, `kind`, `merged`.

    `by` takes `month`, `quarter`, `year`, `constraint`, `time_of_use`, `date` and `hour_ending`. Deficits are
    monthly, so by the last two there is no bridge. The figures are the whole market's: only the selection's
    period, times of use and constraints apply. Days without rent are left out, and their rows are `incomplete`.

    Args:
        result: The settlement.
        by: What to cut the steps by.
        selection: The filters.

    Returns:
        Rows of kind `driver` add up to notional value less rent. With those of kind `bridge` (clawback and surplus)
        they add up to `deficit_usd` of `summary`. `merged` marks links that missing data made one.

    Raises:
        MissingTableError: The rent is known in no month of the period.
    """
    names, selection = [by] if isinstance(by, str) else list(by), selection.market_wide
    if wrong := [name for name in names if name not in _OF_HOURS]:
        raise CrrLensError(f"Drivers cannot be cut by {wrong[0]!r}. Use {', '.join(_OF_HOURS)}.")
    require_rent(result, selection, "The drivers of a deficit")
    hours = constraint_hours(result, selection).dropna(subset="gap_usd")
    periods = period_labels(Coded.of(hours["month"]))
    hours = hours.assign(total="", **{name: each.names.take(each.codes) for name, each in periods.items()})
    keys = [column for name in names for column in (CONSTRAINT if name == "constraint" else [name])]
    drivers = {f"{name}_usd": name for name in DRIVERS if f"{name}_usd" in hours}
    sums = hours.groupby(keys or "total")[[*drivers, "gap_usd"]].sum(skipna=False).rename(columns=drivers)
    gap = sums.pop("gap_usd")
    if "date" in names:
        incomplete = hours.groupby(keys)["incomplete"].any()
    elif "hour_ending" in names:
        gaps = summary(result, [name for name in names if name != "hour_ending"], selection)
        on = [key for key in keys if key != "hour_ending"] or ["total"]
        flags = (
            sums.index.to_frame(index=False)
            .assign(total="")
            .merge(gaps.assign(total="")[[*on, "incomplete"]], how="left")
        )
        incomplete = flags["incomplete"].eq(True).set_axis(sums.index)
    else:
        money = summary(result, names, selection).assign(total="").set_index(columns_of(names) or "total")
        money = money.reindex(sums.index)
        incomplete, clawback = money["incomplete"].eq(True), money["clawback_usd"].fillna(0.0)
        sums["clawback"] = -clawback
        if selection.times_of_use or "time_of_use" in names:
            sums["surplus+netting"] = money["deficit_usd"] + clawback - gap
        else:
            sums["surplus"] = money["surplus_usd"]
    steps = sums.rename_axis(columns="driver").stack().rename("amount_usd").reset_index()
    steps = steps.join(incomplete.rename("incomplete"), on=keys or "total")
    steps = steps[steps["amount_usd"].round(6) != 0].reset_index(drop=True).astype({"driver": "str"})
    return steps.assign(
        label=steps["driver"].map(DRIVERS | BRIDGE),
        kind=np.where(steps["driver"].isin(BRIDGE), "bridge", "driver"),
        merged=steps["driver"].str.contains("+", regex=False),
    )[[*keys, "driver", "label", "amount_usd", "kind", "merged", "incomplete"]]
