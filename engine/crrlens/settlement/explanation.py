"""The arithmetic behind one CRR's or one holder's payment, computed on demand."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.errors import CrrLensError
from crrlens.settlement.accounts import Account
from crrlens.settlement.columns import CONSTRAINT, UNATTRIBUTED
from crrlens.settlement.kernels import FLOW_TOLERANCE_MW
from crrlens.settlement.money import known_only
from crrlens.settlement.month_market import MonthMarket
from crrlens.settlement.netting_period import SettledMonth
from crrlens.settlement.result import Settlement
from crrlens.settlement.run import for_each_month
from crrlens.settlement.shares import share_of

_KEYS = {
    "hour": ["month", *CONSTRAINT, "step", "date", "hour_ending", "interval_start"],
    "day": ["month", *CONSTRAINT, "date"],
    "constraint": CONSTRAINT,
}
_WORKINGS = [
    "shadow_price_usd_per_mwh",
    "flow_mw",
    "unit_flow_mw",
    "prevailing_flow_mw",
    "share",
    "crr_flow_mw",
    "day_ahead_flow_mw",
    "fund_usd",
    "offset_usd",
]
_OF_PRICES = ["mw", "source_usd_per_mwh", "sink_usd_per_mwh", "explained_usd_per_mwh"]
_MONEY = [
    "notional_usd",
    "clawback_usd",
    "hourly_deficit_usd",
    "make_whole_usd",
    "adjustment_usd",
    "payment_usd",
]
_OF_OFFSETS = ["hourly_deficit_usd", "make_whole_usd", "adjustment_usd"]
_DUST_USD = 1e-9

Rows = dict[str, Any]


def explain(
    result: Settlement,
    crr_id: str | int | None = None,
    *,
    holder: str | None = None,
    months: Iterable[str] | None = None,
    by: str = "hour",
) -> pd.DataFrame:
    """Rows whose `payment_usd` add up to the payment, by `hour`, `day` or `constraint`.

    In each row, payment = notional - clawback - hourly deficit + make-whole + adjustment. By hour, `step` says
    what a row is, and the hourly rows show their workings:

    - `flow_mw`: the flow of the CRR, or of all the holder's CRRs. Notional value is this x the shadow price.
    - `unit_flow_mw`: the prevailing flow, less clawback, of the units that these CRRs are in.
    - `prevailing_flow_mw`: the same for the whole market; `share` is the first over the second.
    - `crr_flow_mw` and `day_ahead_flow_mw`: all CRRs' flow less clawback, and the flow that paid rent.
    - `fund_usd`: rent plus what counterflow and clawbacks pay in.
    - `offset_usd`: the units' offset, share x shadow price x (day-ahead flow - CRR flow). A shortfall is negative.
    - `hourly_deficit_usd`: these CRRs' part of that shortfall, by their prevailing flow within the unit.

    The `UNATTRIBUTED` rows of a single path show `mw`, the congestion prices `source_usd_per_mwh` and
    `sink_usd_per_mwh`, and `explained_usd_per_mwh`, the part of the difference that constraints explain.

    The last columns are each row's marks, `before_offsets` and `incomplete`.

    Args:
        result: The settlement.
        crr_id: The CRR to explain.
        holder: Or a holder, with all of its CRRs.
        months: Only these months.
        by: `hour`, `day` or `constraint`.

    Returns:
        A row for each hour, day or constraint that adds to the payment.

    Raises:
        CrrLensError: The name is unknown, or was not settled in those months.

    Examples:
        >>> import crrlens
        >>> result = crrlens.settle(crrlens.load("sample_data/examples/filing-1"))
        >>> len(explain(result, "CRR1", by="constraint"))
        1
    """
    if by not in _KEYS:
        raise CrrLensError(f"A payment cannot be explained by {by!r}. Use one of {', '.join(_KEYS)}.")
    chosen = _chosen_lots(result, None if crr_id is None else str(crr_id), holder)
    live = set(result.lots.loc[chosen, "month"])
    if not (wanted := live if months is None else live.intersection(months)):
        raise CrrLensError(
            f"{crr_id or holder} is settled only from {min(live)} to {max(live)}. Choose among those."
        )
    parts = for_each_month(result, wanted, lambda settled, lots: explain_month(settled, chosen[lots]))
    table = pd.concat(parts, ignore_index=True)
    marks = result.month_marks.loc[sorted(wanted)]
    facts = marks[["before_offsets", "with_offsets"]].assign(incomplete=marks["split_incomplete"])
    table = table.join(facts, on="month")
    # A day without rent is before offsets, even in a month that has them.
    no_rent = table["with_offsets"] & table["date"].isin(result.days.loc[~result.days["rent_known"], "date"])
    table.loc[no_rent, _OF_OFFSETS] = np.nan
    table = table.assign(
        before_offsets=table["before_offsets"] | no_rent, with_offsets=table["with_offsets"] & ~no_rent
    )
    if by == "hour":
        return table.drop(columns="with_offsets")
    groups = table.groupby(_KEYS[by], dropna=False)
    sums, flags = groups[_MONEY].sum(min_count=1), groups[list(facts)].any()
    before = flags["before_offsets"] & ~flags["with_offsets"]
    sums.loc[before, _OF_OFFSETS] = np.nan
    incomplete = facts["incomplete"].any() if by == "constraint" else flags["incomplete"]
    return sums.assign(before_offsets=before, incomplete=incomplete).reset_index()


def _chosen_lots(result: Settlement, crr_id: str | None, holder: str | None) -> BoolArray:
    if (crr_id is None) == (holder is None):
        raise CrrLensError("Name either one CRR or one holder to explain.")
    column, noun, name = ("holder", "holder", holder or "") if crr_id is None else ("crr_id", "CRR", crr_id)
    names = result.lots[column]
    chosen: BoolArray = (names == name).to_numpy()
    if not chosen.any():
        chosen = (names.str.casefold() == name.strip().casefold()).to_numpy()
    if not chosen.any():
        near = get_close_matches(name, names.unique()[:20_000], cutoff=0.5)
        hint = f"The nearest names are {', '.join(near)}." if near else "Check the name and the dates."
        raise CrrLensError(f"No {noun} called {name!r} was settled. {hint}")
    lots = result.lots[chosen]
    if (lots["role"] == "sale").all():
        sold = ", ".join(lots["sold_crr_id"].unique())
        raise CrrLensError(f"{name} is a sale, which is not settled. Explain what it sold: {sold}.")
    if lots["notional_usd"].isna().all():
        raise CrrLensError(f"{name} could not be valued, for want of prices. Add `prices` for its nodes.")
    return chosen


def explain_month(settled: SettledMonth, chosen: BoolArray) -> pd.DataFrame:
    """The rows of `explain` by hour, for the chosen among a month's lots."""
    market, book = settled.market, settled.market.book
    chosen = chosen & book.held & market.valued
    groups = [
        (account.block.key, rows) for account in settled.accounts for rows in _steps(market, account, chosen)
    ]
    groups.append(((UNATTRIBUTED, ""), _from_prices(market, np.flatnonzero(chosen & market.unattributed))))

    sizes = [len(rows["slot"]) for _, rows in groups]

    def column(name: str, blank: float) -> np.ndarray:
        return np.concatenate(
            [np.broadcast_to(rows.get(name, blank), len(rows["slot"])) for _, rows in groups]
        )

    table = pd.DataFrame([key for key, _ in groups], columns=CONSTRAINT, dtype="str")
    table = table.take(np.repeat(np.arange(len(groups)), sizes)).reset_index(drop=True)
    step = pd.Series(column("step", 0), dtype="str")
    times = market.clock.hours.reindex(column("slot", -1)).reset_index(drop=True)
    table = table.assign(
        month=market.month,
        step=step,
        date=times["date"],
        hour_ending=times["hour_ending"].astype("Int64").where(step == "hour"),
        interval_start=times["interval_start"].where(step == "hour"),
        **{name: column(name, np.nan) for name in (*_WORKINGS, *_OF_PRICES)},
        **{name: column(name, 0.0) + 0.0 for name in _MONEY[:-1]},
    )
    table["payment_usd"] = table[_MONEY[:-1]] @ np.array([1.0, -1.0, -1.0, 1.0, 1.0])
    if settled.before_offsets:
        table["make_whole_usd"] = np.nan
    table = table.sort_values([*CONSTRAINT, "date", "interval_start"], kind="stable", ignore_index=True)
    money = known_only(settled, {name: table[name].to_numpy() for name in _MONEY})
    return table[[*_KEYS["hour"], *_OF_PRICES, *_WORKINGS]].assign(**money)


def _from_prices(market: MonthMarket, lots: IntArray) -> Rows:
    """The hourly value that no constraint explains, which is all of it in a case with only prices."""
    book, valuation = market.book, market.valuation
    usd = valuation.hourly_unexplained_usd(book, lots).sum(axis=0)
    slots = np.flatnonzero(np.abs(usd) > _DUST_USD)
    rows = {"step": "hour", "slot": slots, "notional_usd": usd[slots]}
    paths = set(zip(book.source[lots], book.sink[lots], book.is_option[lots], strict=True))
    if len(paths) != 1:
        return rows
    source, sink, _ = paths.pop()
    live = (book.first_slot[lots, None] <= slots) & (slots < book.end_slot[lots, None])
    explained = valuation.explained[sink, slots] - valuation.explained[source, slots]
    workings = (book.mw[lots] @ live, *valuation.prices[[source, sink]][:, slots])
    return rows | dict(
        zip(_OF_PRICES, (*workings, explained if market.by_constraint else np.nan), strict=True)
    )


def _steps(market: MonthMarket, account: Account, chosen: BoolArray) -> list[Rows]:
    """One constraint's rows: its hours, its days' make-whole payments and what the month adds."""
    own = chosen[account.lots]
    if not own.any():
        return []
    hours, unit_offsets_usd, part_of_unit = _hours(market, account, chosen)
    hourly, daily, monthly = (float(stage[own].sum()) for stage in account.funding.deficits_usd)
    steps = [hours]
    if hourly - daily > _DUST_USD:
        day = market.clock.day[account.block.slots]
        days, first = np.unique(day, return_index=True)
        in_day = day[:, None] == days
        cured = np.minimum(
            np.maximum(-unit_offsets_usd, 0) @ in_day, np.maximum(unit_offsets_usd, 0) @ in_day
        )
        usd = part_of_unit @ cured
        paid = usd > _DUST_USD
        steps.append(
            {
                "step": "daily make-whole",
                "slot": account.block.slots[first[paid]],
                "make_whole_usd": usd[paid],
            }
        )
    of_month = [
        ("monthly cut", "adjustment_usd", 0.0 if account.funding.rate is not None else -hourly),
        ("monthly make-whole", "make_whole_usd", daily - monthly),
        ("variations", "adjustment_usd", monthly - account.deficit_usd[own].sum()),
        ("option floor", "adjustment_usd", account.option_floor_usd[own].sum()),
    ]
    return steps + [
        {"step": step, "slot": [-1], name: usd} for step, name, usd in of_month if abs(usd) > _DUST_USD
    ]


def _hours(market: MonthMarket, account: Account, chosen: BoolArray) -> tuple[Rows, FloatArray, FloatArray]:
    """The hourly rows, the units' offsets by hour, and the chosen lots' part of each unit's deficit."""
    book, block, funding, totals = market.book, account.block, account.funding, account.totals
    flows = market.flows(block, np.flatnonzero(np.isin(book.unit, book.unit[chosen]) & book.held))
    own, funded, starts = chosen[flows.lots], book.funded[flows.lots], flows.unit_starts[:-1]
    flow_mw = flows.dense_mw(np.arange(len(own)))
    clawback_usd = flows.clawback_usd(np.arange(len(own)), len(own))
    net_mw = np.add.reduceat(flow_mw * funded[:, None] - clawback_usd / block.shadow_price, starts)
    offsets_usd = funding.offsets_usd(net_mw, book.tier[flows.lots[starts]])
    gross_mw = np.maximum(flow_mw, 0.0) * funded[:, None]
    own_part = share_of(np.add.reduceat(gross_mw * own[:, None], starts), np.add.reduceat(gross_mw, starts))
    short_usd = np.maximum(-offsets_usd, 0.0)
    deficit_usd = short_usd * own_part
    rows: Rows = {
        "slot": block.slots,
        "shadow_price_usd_per_mwh": block.shadow_price,
        "flow_mw": flow_mw[own].sum(axis=0),
        "notional_usd": flow_mw[own].sum(axis=0) * block.shadow_price,
        "clawback_usd": clawback_usd[own].sum(axis=0),
    }
    if market.rent_known:
        rows |= {"crr_flow_mw": totals.net_mw, "day_ahead_flow_mw": block.flow_mw}
    if funding.rate is not None:
        unit_mw, market_mw = (
            (net_mw * (net_mw > FLOW_TOLERANCE_MW)).sum(axis=0),
            totals.prevailing_mw.sum(axis=0),
        )
        if not funding.prevailing_only:
            unit_mw, market_mw, deficit_usd = net_mw.sum(axis=0), totals.net_mw, -offsets_usd
        rows |= {
            "unit_flow_mw": unit_mw,
            "prevailing_flow_mw": market_mw,
            "share": share_of(unit_mw, market_mw),
            "fund_usd": block.shadow_price * (block.flow_mw - totals.net_mw + market_mw),
            "offset_usd": offsets_usd.sum(axis=0),
            "hourly_deficit_usd": deficit_usd.sum(axis=0),
        }
    live = (flow_mw[own] != 0).any(axis=0) | (rows["clawback_usd"] != 0)
    rows = {name: values[live] for name, values in rows.items()} | {"step": "hour"}
    return rows, offsets_usd, share_of(deficit_usd.sum(axis=1), short_usd.sum(axis=1))
