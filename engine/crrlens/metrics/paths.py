"""One path's auction price against its day-ahead payout, for 1 MW. This needs no CRRs."""

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray
from crrlens.errors import CrrLensError, MissingTableError, Note
from crrlens.metrics.dimensions import AUCTION, nearest_names
from crrlens.metrics.measures import ratio
from crrlens.metrics.memo import remembered
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.settlement.clock import HOUR_US, microseconds
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates, month_of, months_between
from crrlens.tables.coverage import date_runs, market_change_notes
from crrlens.tables.schema import TERMS

PERIOD = ["month", "time_of_use"]
PATH_COLUMNS = [*PERIOD, "hours", "hours_missing", "price_usd_per_mw", "payout_usd_per_mw"]
_MONTHS_KEPT = 120
_OTHER_PRICES = {"annual": "annual_price_usd_per_mw", "monthly": "monthly_price_usd_per_mw"}


@remembered()
def priced_nodes(case: Case) -> dict[str, tuple[str, ...]]:
    """The nodes of `prices`, and those of `auction_prices`, by the table's name.

    Args:
        case: Any case.

    Returns:
        Sorted names under the keys `prices` and `auction_prices`.
    """
    hourly = {node for month in price_months(case) for node in node_prices(case, month).columns}
    auctioned = case.table("auction_prices")["node"].unique()
    return {"prices": tuple(sorted(hourly)), "auction_prices": tuple(sorted(auctioned))}


@remembered()
def _spellings(case: Case) -> dict[str, str]:
    """Each priced node by its name, and by any alias, in capitals."""
    known = {node.upper(): node for nodes in priced_nodes(case).values() for node in nodes}
    aliases = case.table("node_aliases")
    return known | {
        alias.upper(): known[node.upper()]
        for alias, node in zip(aliases["alias"], aliases["node"], strict=True)
        if node.upper() in known
    }


def _priced_node(case: Case, name: str) -> str:
    """A short name such as SP15 is read as it is in a holdings sheet."""
    spelled, asked = _spellings(case), name.strip()
    if node := spelled.get(asked.upper()):
        return node
    from crrlens.readers.short_names import bare_names, full_name

    if node := spelled.get(full_name(asked).upper()) or bare_names(set(spelled.values())).get(
        asked.casefold()
    ):
        return node
    raise CrrLensError(f"Node {name} has no price in the case. {nearest_names(name, spelled.values())}")


def path_nodes(case: Case, source: str, sink: str) -> tuple[str, str]:
    """The two nodes as the case spells them."""
    if not (case.has("prices") or case.has("auction_prices")):
        raise MissingTableError("A path's history", ["prices", "auction_prices"], "Add either, or both.")
    first, second = (_priced_node(case, node) for node in (source, sink))
    if first == second:
        raise CrrLensError(f"The source and the sink are both {first}. Name two different nodes.")
    return first, second


def period_named(case: Case, time_of_use: str) -> str:
    """A time of use as the case spells it."""
    for name in case.calendar.names:
        if name.upper() == time_of_use.strip().upper():
            return name
    raise CrrLensError(
        f"There is no time of use called {time_of_use!r}. Use {' or '.join(case.calendar.names)}."
    )


def check_times_of_use(case: Case, selection: Selection) -> None:
    for name in selection.times_of_use:
        period_named(case, name)


def path_hours(case: Case, source: str, sink: str, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """`payout_usd_per_mwh` in every hour of the covered months, NaN without both prices.

    Args:
        case: A case with `prices`, `auction_prices` or both.
        source: The node of injection.
        sink: The node of withdrawal.
        selection: The period and times of use.

    Returns:
        A row for each hour. The other columns are `interval_start`, `date`, `month`, `hour_ending` and
        `time_of_use`.

    Raises:
        CrrLensError: The case has no price for a node, or no such time of use.
    """
    check_times_of_use(case, selection)
    return in_period(_hours(case, *path_nodes(case, source, sink)), selection)


def in_period(table: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """The rows in the selection's months and times of use."""
    keep = table["month"].isin(selection.months_among(table["month"].unique()))
    if selection.times_of_use and "time_of_use" in table:
        keep &= (
            table["time_of_use"].str.upper().isin([name.strip().upper() for name in selection.times_of_use])
        )
    return table[keep].reset_index(drop=True)


def month_hours(case: Case, months: list[str]) -> pd.DataFrame:
    """Every hour of some months."""
    first, last = (min(months), max(months)) if months else ("2000-01", "2000-01")
    hours = case.calendar.hours(month_dates(first)[0], month_dates(last)[1])
    return hours[hours["month"].isin(months)].reset_index(drop=True)


@remembered(_MONTHS_KEPT)
def node_prices(case: Case, month: str) -> pd.DataFrame:
    """A month's congestion prices as hour x node, with a row for every hour and NaN where there is no price."""
    prices, stamps = case.table("prices", month), pd.Index(month_hours(case, [month])["interval_start"])
    codes, nodes = pd.factorize(prices["node"])
    matrix = np.full((len(stamps), len(nodes)), np.nan)
    hour = (microseconds(prices["interval_start"]) - stamps.asi8[0]) // HOUR_US
    matrix[hour, codes] = prices["mcc_usd_per_mwh"]
    return pd.DataFrame(matrix, stamps, pd.Index(nodes.astype("str"), name="node"), copy=False)


def price_months(case: Case) -> list[str]:
    dates = case.dates("prices")
    return months_between(*dates) if dates else []


@remembered(64)
def _hours(case: Case, source: str, sink: str) -> pd.DataFrame:
    months = price_months(case)
    payouts = [hourly_payout(case, month, source, sink) for month in months]
    return month_hours(case, months).assign(payout_usd_per_mwh=np.concatenate([np.zeros(0), *payouts]))


def hourly_payout(case: Case, month: str, source: str, sink: str) -> FloatArray:
    prices = node_prices(case, month)
    if source not in prices or sink not in prices:
        return np.full(len(prices), np.nan)
    payout: FloatArray = prices[sink].to_numpy() - prices[source].to_numpy()
    return payout


def path_history(case: Case, source: str, sink: str, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """By `month` and `time_of_use`, what 1 MW cost and what it paid before any deficit.

    - `hours` with a price at both nodes, and `hours_missing` of the whole month.
    - `payout_usd_per_mw` over the `hours`; blank if there are none.
    - `price_usd_per_mw`, from the monthly auction or else the month's part, by hours, of a longer term
      (`price_term` says which). Where some hours are missing it is prorated to the `hours`, so that it can be
      set against the payout. `full_price_usd_per_mw` is for the whole month.
    - `profit_usd_per_mw`, `price_usd_per_mwh` and `payout_usd_per_mwh`.
    - `monthly_price_usd_per_mw` and `annual_price_usd_per_mw`: each auction's price for the whole month.
    - `incomplete`: the payout is for some of the month's hours only.

    A month with neither a price nor a payout has no rows.

    Args:
        case: A case with `prices`, `auction_prices` or both.
        source: The node of injection.
        sink: The node of withdrawal.
        selection: The period and times of use.

    Returns:
        A row for each month and time of use, with the columns above.

    Raises:
        CrrLensError: The case has no price for a node, or no such time of use.

    Examples:
        >>> import crrlens
        >>> case = crrlens.load("sample_data/examples/efficiency-sales")
        >>> list(path_history(case, "A", "B")["hours"])
        [16, 8]
    """
    check_times_of_use(case, selection)
    return in_period(_history(case, *path_nodes(case, source, sink)), selection)


@remembered(64)
def _history(case: Case, source: str, sink: str) -> pd.DataFrame:
    paid = _hours(case, source, sink).groupby(PERIOD)["payout_usd_per_mwh"]
    prices = _auction_prices(case, source, sink)
    hours = paid.count()
    months = {*hours.index[hours > 0].get_level_values("month"), *prices.index.get_level_values("month")}
    table = month_hours(case, sorted(months)).groupby(PERIOD).size().to_frame("all_hours")
    table["hours"] = hours.reindex(table.index, fill_value=0).astype("int64")
    table["payout_usd_per_mw"] = paid.sum(min_count=1).reindex(table.index)
    prices = prices.reindex(table.index)
    full, term = pd.Series(np.nan, table.index), pd.Series(None, table.index, dtype="str")
    for name in TERMS:
        full, term = prices[name].fillna(full), term.mask(prices[name].notna(), name)
    price = full * (table["hours"] / table["all_hours"]).where(table["hours"] > 0, 1.0)
    table = table.assign(
        hours_missing=table["all_hours"] - table["hours"],
        price_usd_per_mw=price,
        profit_usd_per_mw=table["payout_usd_per_mw"] - price,
        full_price_usd_per_mw=full,
        price_term=term,
        price_usd_per_mwh=ratio(full, table["all_hours"]),
        payout_usd_per_mwh=ratio(table["payout_usd_per_mw"], table["hours"]),
        **{column: prices[name] for name, column in _OTHER_PRICES.items()},
        incomplete=(table["hours"] > 0) & (table["hours"] < table["all_hours"]),
    )
    table = table.drop(columns="all_hours").reset_index()
    order = table["time_of_use"].map({name: i for i, name in enumerate(case.calendar.names)})
    table = table.take(np.lexsort([order, pd.factorize(table["month"])[0]])).reset_index(drop=True)
    return table[[*PATH_COLUMNS, *table.columns.difference(PATH_COLUMNS, sort=False)]]


def _auction_prices(case: Case, source: str, sink: str) -> pd.DataFrame:
    """By month and time of use, a column for each term: its mean price per hour times the month's hours."""
    parts, nodal = _auction_months(case)
    at_source, at_sink = nodal.reindex(columns=[source, sink]).to_numpy()[parts["auction"]].T
    parts = parts.assign(price=(at_source - at_sink) * parts["hours"] / parts["term_hours"]).dropna()
    sums = parts.groupby([*PERIOD, "term"]).agg({"price": "sum", "hours": "sum", "month_hours": "max"})
    prices = sums["price"] * (sums["month_hours"] / sums["hours"])
    return prices.unstack("term").reindex(columns=list(TERMS))


@remembered()
def _auction_months(case: Case) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each month of each `auction`, and the prices as auction x node."""
    nodal = case.table("auction_prices").pivot(index=AUCTION, columns="node", values="price_usd_per_mw")
    return by_month(case, nodal.index.to_frame(index=False).reset_index(names="auction")), nodal


def by_month(case: Case, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with dates and a time of use, once for each `month` in which they have `hours`.

    `term_hours` are those of the row's dates, and `month_hours` those of the whole month.
    """
    first, last = (rows[name].to_numpy().astype("datetime64[M]") for name in ("start_date", "end_date"))
    months = (last - first).astype(np.int64) + 1
    row = np.repeat(np.arange(len(rows)), months)
    month = first[row] + (np.arange(len(row)) - (months.cumsum() - months)[row]).astype("timedelta64[M]")
    opens = month.astype("datetime64[D]")
    closes = (month + np.timedelta64(1, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")
    parts = rows.take(row).reset_index(drop=True)
    period, start, end = parts["time_of_use"], parts["start_date"].to_numpy(), parts["end_date"].to_numpy()
    count = case.calendar.count_hours
    parts = parts.assign(
        month=month_of(pd.Series(opens)),
        hours=count(period, np.maximum(start, opens), np.minimum(end, closes)),
        term_hours=count(period, start, end),
        month_hours=count(period, opens, closes),
    )
    return parts[parts["hours"] > 0].reset_index(drop=True)


def path_notes(
    case: Case, source: str, sink: str, selection: Selection = EVERYTHING, *, whole_months: bool = False
) -> tuple[Note, ...]:
    """What is missing from `path_history`, in sentences.

    Args:
        case: A case with `prices`, `auction_prices` or both.
        source: The node of injection.
        sink: The node of withdrawal.
        selection: The period and times of use.
        whole_months: Word them for `advice_history`, which scales a month up from the hours that it has.

    Returns:
        A note for each table, node or month that lacks prices.
    """
    effect = "Payout and price are both for the other hours only."
    if whole_months:
        effect = "Its payout is scaled up from the other hours to the whole month, or left out if they are too few."
    history, notes = path_history(case, source, sink, selection), []
    for table, blank in (("prices", "payouts"), ("auction_prices", "auction prices")):
        known = priced_nodes(case)[table]
        if not known:
            notes.append(Note(f"The case has no `{table}`, so the {blank} are blank."))
        notes += [
            Note(f"Node {node} is not in `{table}`, so the {blank} are blank. {nearest_names(node, known)}")
            for node in path_nodes(case, source, sink)
            if known and node not in known
        ]
    hours = path_hours(case, source, sink, selection)
    for month, own in hours.groupby("month"):
        missing = own["payout_usd_per_mwh"].isna()
        if missing.any() and not missing.all():
            notes.append(
                Note(
                    f"{month} lacks prices in {missing.sum():,} of {len(own):,} hours, on "
                    f"{date_runs(own.loc[missing, 'date'].drop_duplicates(), shown=31)}. {effect}"
                )
            )
    counts = history.groupby("month")["hours"].sum()
    if counts.any():
        valued = counts.index[counts > 0]
        inside = months_between(month_dates(valued[0])[0], month_dates(valued[-1])[0])
        if len(empty := sorted({*inside, *counts.index} - set(valued))):
            listed = (
                ", ".join(empty) if len(empty) <= 6 else f"{len(empty)} months from {empty[0]} to {empty[-1]}"
            )
            notes.append(Note(f"There is no day-ahead price for the path, and so no payout, in {listed}."))
    if len(history):
        notes += market_change_notes(month_dates(history["month"].max())[1])
    return tuple(notes)
