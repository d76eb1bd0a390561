"""How each auction treated each constraint, beside what it then paid (filing, Attachment C, Tables 5 to 7)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from crrlens.metrics.auction_values import auction_of, auction_table
from crrlens.metrics.constraint_keys import constraint_keys
from crrlens.metrics.dimensions import AUCTION, columns_of, dimensions_of
from crrlens.metrics.measures import ratio
from crrlens.metrics.memo import remembered
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.metrics.summaries import summary
from crrlens.settlement import UNATTRIBUTED, Settlement
from crrlens.settlement.columns import CONSTRAINT
from crrlens.tables.calendar import month_dates
from crrlens.tables.schema import TERMS

AUCTION_STATUSES = {
    "not_enforced": "Not enforced in the auction",
    "not_binding": "Enforced, but not binding",
    "binding": "Binding in the auction",
    "not_listed": "Not binding, and perhaps not enforced",
    "unknown": "No auction constraints given",
    "unattributed": "Not attributed to a constraint",
}
PRODUCT = ["month", "time_of_use", "term"]
_MONEY = ["auction_revenue_usd", "auction_payment_usd", "auction_shortfall_usd"]
_FACTS = {
    "limit_mw": "auction_limit_mw",
    "flow_mw": "auction_flow_mw",
    "shadow_price_usd_per_mw": "auction_shadow_price_usd_per_mw",
}


@remembered()
def _treatments(result: Settlement) -> tuple[pd.Series, pd.DataFrame]:
    """The auction of each `PRODUCT`, and by auction and constraint number what `auction_constraints` says."""
    case = result.case
    auctions, limits = auction_table(case), case.table("auction_constraints")
    products = pd.MultiIndex.from_product([result.months["month"], case.calendar.names, TERMS], names=PRODUCT)
    rows = products.to_frame(index=False)
    covered = case.covered_dates or month_dates(rows["month"].iloc[0])
    first = pd.to_datetime(rows["month"], format="%Y-%m")
    ends = [first.clip(lower=covered[0]), (first + pd.offsets.MonthEnd(0)).clip(upper=covered[1])]
    over_start, over_end = (auction_of(auctions, rows.assign(start_date=day, end_date=day)) for day in ends)
    status = np.select(
        [limits["shadow_price_usd_per_mw"] != 0, limits["enforced"]],
        ["binding", "not_binding"],
        "not_enforced",
    )
    listed = limits.merge(auctions.reset_index(names="auction"), on=AUCTION, how="left").assign(
        constraint=constraint_keys(result).codes(limits), auction_status=pd.array(status, dtype="str")
    )
    # Of an element's pooled contingencies, the one that the auction priced highest speaks for all.
    listed = listed.assign(size=listed["shadow_price_usd_per_mw"].abs()).sort_values(["size", "enforced"])
    listed = listed.drop_duplicates(["auction", "constraint"], keep="last").rename(columns=_FACTS)
    return (
        pd.Series(np.where(over_start >= 0, over_start, over_end), products),
        listed.set_index(["auction", "constraint"])[["auction_status", *_FACTS.values()]],
    )


def with_treatment(result: Settlement, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with `PRODUCT` and `CONSTRAINT`, and that auction's status, limit, flow and shadow price.

    An auction that lists slack constraints is taken to list all that it enforced.
    """
    auction_of_product, listed = _treatments(result)
    auction = auction_of_product.reindex(pd.MultiIndex.from_frame(rows[PRODUCT]), fill_value=-1).to_numpy()
    found = listed.reindex(pd.MultiIndex.from_arrays([auction, constraint_keys(result).codes(rows)]))
    complete = listed.index.get_level_values("auction")[listed["auction_status"] == "not_binding"].unique()
    otherwise = np.select(
        [rows["constraint_id"] == UNATTRIBUTED, auction < 0, np.isin(auction, complete)],
        ["unattributed", "unknown", "not_enforced"],
        "not_listed",
    )
    found = found.set_axis(rows.index)
    found["auction_status"] = found["auction_status"].fillna(pd.Series(otherwise, rows.index, dtype="str"))
    return pd.concat([rows, found], axis="columns")


def auction_status(
    result: Settlement, by: str | Iterable[str] = "constraint", selection: Selection = EVERYTHING
) -> pd.DataFrame:
    """Auction revenue, payments, shortfall and efficiency by some dimensions and by `auction_status`.

    The status, a key of `AUCTION_STATUSES`, is that of the constraint in the auction that released the CRR, so
    one constraint can have several rows. The rows add up to the total of `summary`.

    Args:
        result: The settlement.
        by: Names in `DIMENSIONS`.
        selection: The filters.

    Returns:
        A row for each combination of `by` and `auction_status`, with `auction_revenue_usd`, `auction_payment_usd`,
        `auction_shortfall_usd`, `auction_efficiency` and `incomplete`.

    Raises:
        CrrLensError: The selection has a name that the case does not.
    """
    names = dimensions_of(by)
    keys = [*columns_of(names), "auction_status"]
    table = _by_product(result, names, selection)
    table = table.groupby(keys, as_index=False)[_MONEY].sum(skipna=False)
    return table.assign(
        auction_efficiency=ratio(table["auction_revenue_usd"], table["auction_payment_usd"]),
        incomplete=_incomplete(result, names, selection, table),
    )


def _incomplete(
    result: Settlement, by: tuple[str, ...], selection: Selection, table: pd.DataFrame
) -> np.ndarray:
    """For each row of a table by some dimensions, whether its figures by constraint are incomplete."""
    if table.empty or not result.month_marks["split_incomplete"].any():
        return np.zeros(len(table), bool)
    keys = ["total", *columns_of(by)]
    rows = summary(result, [*by, "constraint"], selection).assign(total="")
    flags = table.assign(total="").join(rows.groupby(keys)["incomplete"].any(), on=keys)
    found: np.ndarray = flags["incomplete"].eq(True).to_numpy()
    return found


@remembered(8)
def _by_product(result: Settlement, by: tuple[str, ...], selection: Selection) -> pd.DataFrame:
    cut = dimensions_of([*by, *PRODUCT, "constraint"])
    table = summary(result, cut, selection)[[*columns_of(cut), *_MONEY]]
    return with_treatment(result, table[table[_MONEY].fillna(0.0).any(axis="columns")])


def auction_limits(result: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """By constraint and time of use, the auctions' limits beside the day-ahead one. Largest shortfall first.

    Args:
        result: The settlement.
        selection: The filters.

    Returns:
        The columns are the auction revenue, payment and shortfall; `hours_binding`; `limit_mw`, the mean day-ahead
        limit in those hours; and for each of `annual` and `monthly` its `_payment_usd`, `_limit_mw` and `_status`.
        Over several months, auction limits are averaged over the binding hours too, and the status is the one that
        held in most of them. A constraint that never bound day-ahead gives each month the same weight.

    Raises:
        CrrLensError: The selection has a name that the case does not.
    """
    key = [*CONSTRAINT, "time_of_use"]
    keys, money = constraint_keys(result), _by_product(result, (), selection)
    table = money.groupby(key)[_MONEY].sum(skipna=False)
    hours = result.hours[result.hours["month"].isin(selection.months_among(result.months["month"]))]
    hours = hours[hours["constraint_id"] != UNATTRIBUTED].reset_index(drop=True)
    hours[CONSTRAINT] = keys.named(keys.codes(hours))
    table["hours_binding"] = hours.groupby(key).size().reindex(table.index, fill_value=0)
    table["limit_mw"] = hours.groupby(key)["limit_mw"].mean()

    months = pd.concat([money[[*key, "month"]], hours[[*key, "month"]]]).drop_duplicates()
    months = months.join(hours.groupby([*key, "month"]).size().rename("weight"), on=[*key, "month"])
    ever = months.groupby(key)["weight"].transform("count") > 0
    months = months.assign(weight=months["weight"].where(ever, 1.0)).dropna().reset_index(drop=True)
    for term in ("annual", "monthly"):
        paid = money[money["term"] == term].groupby(key)["auction_payment_usd"].sum(skipna=False)
        own = with_treatment(result, months.assign(term=term))
        limited = own[own["auction_limit_mw"].notna() & (own["auction_status"] != "not_enforced")]
        sums = limited.assign(mwh=limited["auction_limit_mw"].abs() * limited["weight"]).groupby(key)
        weights = own.groupby([*key, "auction_status"], as_index=False)["weight"].sum()
        usual = weights.sort_values("weight", kind="stable").drop_duplicates(key, keep="last").set_index(key)
        table[f"{term}_payment_usd"] = paid.reindex(table.index, fill_value=0.0)
        table[f"{term}_limit_mw"] = sums["mwh"].sum() / sums["weight"].sum()
        table[f"{term}_status"] = usual["auction_status"]
    order = ["auction_shortfall_usd", "auction_payment_usd"]
    table = table.sort_values(order, ascending=False, kind="stable").reset_index()
    return table.assign(incomplete=_incomplete(result, (), selection, table))
