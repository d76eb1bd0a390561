"""What the open portfolio is worth, how little it can pay in a month, and which constraints it rests on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.desk.congestion import MonthCongestion, nodes_of, with_factors
from crrlens.desk.holdings import (
    after_auction,
    auction_outcome,
    default_month,
    held_lots,
    own_crrs,
    released_after,
    without,
)
from crrlens.desk.replay import monthly_positions, replayed
from crrlens.desk.result import DeskTable, check_level, marked
from crrlens.errors import CrrLensError, Level, Note
from crrlens.metrics.forecast import FEW_MONTHS, HISTORY_MONTHS, last_known_month, shifted, walk_forward
from crrlens.metrics.holding import PATH, PathMonths, auction_usd_per_mwh, case_of, holder_named, path_months
from crrlens.metrics.measures import HALF_CENT, ratio
from crrlens.metrics.memo import remembered
from crrlens.metrics.paths import price_months
from crrlens.metrics.selection import check_month
from crrlens.settlement import Settlement
from crrlens.settlement.columns import CONSTRAINT
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates, months_between
from crrlens.tables.diagnostics import counted

_KEYS = {"path": PATH, "month": ["month"], "total": ["holder"]}
_MONEY = ["market_value_usd", "expected_payment_usd", "value_gap_usd"]
_FLAGS = ["before_offsets", "incomplete", "estimated"]


@dataclass(frozen=True, eq=False)
class _OpenPortfolio:
    """`rows` are by month and path. `paths` has the `held_mw` of the first month, in the order of `past`."""

    holder: str
    month: str
    last_month: str
    rows: pd.DataFrame
    paths: pd.DataFrame
    past: PathMonths
    notes: tuple[Note, ...]


def portfolio(
    data: Settlement | Case,
    holder: str,
    month: str | None = None,
    by: str = "total",
    *,
    before_auction: bool = False,
) -> DeskTable:
    """The CRRs that run from a month on, at the latest auction prices and at their expected payment.

    A month's price is that of its own monthly auction, or else its share of a longer term. Failing both, the
    path's latest price per hour stands in, and the row is `estimated`.

    Args:
        data: A settlement; or a case with `crrs` and `prices`, for payments before deficit offsets.
        holder: Whose portfolio.
        month: The first open month. Only what was known once its auction had closed is used. Default:
            `default_month`; if the prices end before it, with every CRR and auction of the case.
        by: `total`, `path`, `month`, `replay` or `constraint`.
        before_auction: Leave out the trades and prices of the month's own auction, as `offers` does.

    Returns:
        By `total`, `path` or `month`: `held_mwh`, `market_value_usd`, `expected_payment_usd` and `value_gap_usd`,
        the first less the second where both are known. The total adds the first month's `expected_month_usd`,
        and `bad_month_usd`: the least that it is paid in the replay, as in `bad_month`. By `replay`: its
        `payment_usd` as in each of the last 24 months. By `constraint`: its mean `notional_usd` a month over the
        last 12, the `dependence_share` of all constraints' sizes, and the `least_month_usd`.

    Raises:
        CrrLensError: The holder has nothing open, or the case lacks the tables for the cut.
    """
    check_level(by, [*_KEYS, "replay", "constraint"], "The portfolio")
    case = case_of(data)
    case.require("Value and risk", "crrs", "prices")
    book = _open_portfolio(data, holder_named(holder, case.table("crrs")["holder"]), month, before_auction)
    if by == "constraint":
        return _by_constraint(case, book)
    replay = replayed(book.past, book.paths["held_mw"].to_numpy(), book.last_month)
    if by == "replay":
        if replay["payment_usd"].isna().all():
            raise CrrLensError(
                f"A replay takes `prices` for the CRRs' nodes in {book.last_month} or earlier."
            )
        reason = np.where(replay["payment_usd"].isna(), "Too many of the paths lack prices.", "")
        return marked(case, replay.assign(reason=reason).reset_index(), book.notes)
    groups = book.rows.assign(holder=book.holder).groupby(_KEYS[by])
    table = groups[["held_mwh", *_MONEY]].sum(min_count=1)
    table = table.assign(reason=groups["reason"].max()).join(groups[_FLAGS].any()).reset_index()
    if by == "path":
        table = table.sort_values("expected_payment_usd", key=abs, ascending=False, kind="stable")
    if by == "total":
        table = _with_risk(table, book, replay.dropna(subset="payment_usd"))
    return marked(case, table, book.notes)


@remembered(4)
def _open_portfolio(
    data: Settlement | Case, holder: str, asked: str | None, before_auction: bool
) -> _OpenPortfolio:
    case = case_of(data)
    month = asked or default_month(case, holder)
    check_month(month)
    crrs, nodal, notes = own_crrs(case, holder), case.table("auction_prices"), list[Note]()
    if asked or month <= price_months(case)[-1]:
        crrs, left_out = after_auction(case, holder, month)
        nodal, notes = nodal[~released_after(nodal, month)], [*left_out]
    if before_auction:
        crrs = without(crrs, auction_outcome(case, crrs, month).index)
        nodal = nodal[(nodal["term"] != "monthly") | (nodal["start_date"] < month_dates(month)[0])]
    crrs = crrs[crrs["end_date"] >= month_dates(month)[0]]
    rows = monthly_positions(case, held_lots(case, crrs)) if len(crrs) else crrs.assign(month=month)
    if (rows := rows[rows["month"] >= month].reset_index(drop=True)).empty:
        raise CrrLensError(f"{holder} has nothing open from {month} on. Choose an earlier month.")
    paths = rows.assign(held_mw=rows["held_mw"].where(rows["month"] == month, 0.0)).groupby(PATH)
    path, paths = paths.ngroup().to_numpy(), paths["held_mw"].sum().reset_index()
    last = last_known_month(data, month)
    past = path_months(data, paths, holder, last)
    forecast = walk_forward(data, past, [month]).at(0)
    own, latest = _prices_usd_per_mwh(case, nodal, paths, month, rows["month"].max())
    cell = own.index.get_indexer(rows["month"]), path
    price, expected = latest.to_numpy()[cell], forecast.mean_usd_per_mwh[path]
    blanks = {
        "Some paths have no history of `prices`.": np.isnan(expected),
        "Some paths have no auction price.": np.isnan(price),
    }
    rows = rows.assign(
        market_value_usd=rows["held_mwh"] * price,
        expected_payment_usd=rows["held_mwh"] * expected,
        value_gap_usd=rows["held_mwh"] * (price - expected),
        reason=np.select(list(blanks.values()), list(blanks), ""),
        before_offsets=forecast.before_offsets[path],
        incomplete=forecast.incomplete[path]
        | np.isnan(expected)
        | (np.isnan(price) & ~np.isnan(price).all()),
        estimated=np.isnan(own.to_numpy()[cell]) & ~np.isnan(price),
    )
    for what, blank in zip(("expected payment", "market value"), blanks.values(), strict=True):
        if blank.any():
            count = f"{len(set(path[blank])):,} of {counted(len(paths), 'path')}"
            table = "prices" if what == "expected payment" else "auction_prices"
            notes.append(Note(f"The {what} leaves out {count}, for want of `{table}`."))
    if len(held := nodal.loc[nodal["term"] == "monthly", "start_date"]) and not np.isnan(price).all():
        text = f"The market value takes the monthly auctions up to that for {held.max():%Y-%m}."
        notes.append(Note(text, Level.INFO))
    if rows["estimated"].any():
        notes.append(
            Note("Months not yet auctioned are valued at the path's latest price per hour.", Level.INFO)
        )
    return _OpenPortfolio(holder, month, last, rows, paths, past, tuple(notes))


def _prices_usd_per_mwh(
    case: Case, nodal: pd.DataFrame, paths: pd.DataFrame, first: str, last: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Month x path: the price of each month's own auctions, and the same with the latest price in its gaps."""
    start = min([month_dates(first)[0], *nodal["start_date"].drop_duplicates()])
    months = months_between(start, month_dates(last)[1])
    monthly, annual, long_term = (
        pd.DataFrame(auction_usd_per_mwh(case, nodal[nodal["term"] == term], months, paths), months)
        for term in ("monthly", "annual", "long_term")
    )
    own = monthly.fillna(annual).fillna(long_term)
    return own, own.fillna(monthly.ffill()).fillna(own.ffill())


def _with_risk(total: pd.DataFrame, book: _OpenPortfolio, replay: pd.DataFrame) -> pd.DataFrame:
    enough, reason = len(replay) >= FEW_MONTHS, total["reason"].item()
    if not enough:
        reason = (
            f"{reason} A bad month takes {FEW_MONTHS} months of history; there are {len(replay)}.".strip()
        )
    first = book.rows[book.rows["month"] == book.month]
    return total.drop(columns=["reason", *_FLAGS]).assign(
        first_month=book.month,
        last_month=book.rows["month"].max(),
        expected_month_usd=first["expected_payment_usd"].sum(min_count=1),
        bad_month_usd=replay["payment_usd"].min() if enough else np.nan,
        bad_month=pd.Series([replay["payment_usd"].idxmin() if enough else None], dtype="str"),
        months=len(replay),
        reason=reason,
        before_offsets=total["before_offsets"] | replay["before_offsets"].any(),
        incomplete=total["incomplete"] | replay["incomplete"].any(),
        estimated=total["estimated"],
    )


def _by_constraint(case: Case, book: _OpenPortfolio) -> DeskTable:
    nodes = nodes_of(book.paths)
    case, past = with_factors(case, set(nodes)), book.past
    used = past.between(shifted(book.last_month, 1 - HISTORY_MONTHS), book.last_month)
    parts, gaps, covered = {}, False, case.dates("constraints") or month_dates(book.month)
    for row, month in list(enumerate(past.months))[used]:
        held = past.known[row] & (book.paths["held_mw"] != 0).to_numpy()
        if held.any() and len(case.table("constraints", month)):
            first, last = month_dates(month)
            lots = book.paths[held].assign(mw=book.paths["held_mw"], start_date=first, end_date=last)
            congestion = MonthCongestion(case, month, nodes)
            gaps |= not all(covered[0] <= date <= covered[1] for date in (first, last))
            parts[month] = congestion.cost_by_constraint(congestion.shipped_mw(lots))
            gaps |= bool(past.incomplete[row][book.paths["held_mw"] != 0].any())
    if not parts:
        raise CrrLensError(
            f"Naming the constraints takes `constraints` and `prices` for one of the 12 months to {book.last_month}."
        )
    months = pd.concat(parts, axis=1).fillna(0.0).rename_axis(CONSTRAINT)
    mean = months.mean(axis=1)
    table = pd.DataFrame({"notional_usd": mean, "dependence_share": ratio(mean.abs(), mean.abs().sum())})
    table = table.assign(
        least_month_usd=months.min(axis=1), months=len(parts), before_offsets=True, incomplete=gaps
    )
    table = table[mean.abs() >= HALF_CENT].sort_values("dependence_share", ascending=False, kind="stable")
    return marked(case, table.reset_index(), book.notes)
