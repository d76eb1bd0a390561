"""Sell or hold: what a path fetched at past auctions against what holding it really paid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError, Mark, Note
from crrlens.metrics.constraint_keys import constraint_keys
from crrlens.metrics.dimensions import as_text, chosen_rows, nearest_names, sums_by
from crrlens.metrics.ledger import ledger_of
from crrlens.metrics.measures import LotTraits, ratio
from crrlens.metrics.memo import remembered
from crrlens.metrics.path_constraints import path_by_constraint
from crrlens.metrics.paths import month_hours, path_history, path_nodes, period_named, price_months
from crrlens.metrics.selection import Selection, check_month
from crrlens.settlement import Netting, Settlement
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates, months_between

HISTORY_MONTHS = 12
FEW_MONTHS = 6
_ENOUGH_HOURS = 0.75
_SPREAD = {"lowest": 0.0, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "highest": 1.0}


@dataclass(frozen=True, eq=False)
class Advice:
    """The price at which selling 1 MW in one monthly auction would break even, judged by earlier months.

    `break_even_usd_per_mw` is the mean funded payout per hour of the `months` in `history`, times the `hours` of
    `month`; NaN with no history. `spread_usd_per_mw` has the `lowest`, `lower_quartile`, `median`,
    `upper_quartile` and `highest` of those months, scaled alike. `last_month` is the last that may be used.

    `history` has, by `month`: `hours`, the monthly auction's `price_usd_per_mw`, `payout_usd_per_mw`,
    `deficit_usd_per_mw`, `funded_usd_per_mw`, `price_usd_per_mwh`, `funded_usd_per_mwh` and `basis`, which says
    where the deficit comes from: `own` (the holder's CRRs on the path), `constraints` (the mean funding of the
    path's constraints), `full_funding` or `before_offsets`.

    `reserves` has what 1 MW would have earned over the months that had an auction price, sold whenever that
    price reached a reserve and held otherwise: `strategy` (`always_sell`, `reserve`, `break_even` or
    `never_sell`), `reserve_usd_per_mwh`, `reserve_usd_per_mw` for `month`, `months`, `months_sold`,
    `earned_usd_per_mw` and `gain_usd_per_mw` over holding. That is hindsight; `advice_history` is not.
    """

    source: str
    sink: str
    time_of_use: str
    month: str
    last_month: str
    hours: int
    months: int
    break_even_usd_per_mw: float
    spread_usd_per_mw: dict[str, float]
    history: pd.DataFrame
    reserves: pd.DataFrame
    marks: tuple[Mark, ...]
    notes: tuple[Note, ...]


def sell_or_hold(
    data: Settlement | Case,
    source: str,
    sink: str,
    time_of_use: str = "ON",
    month: str | None = None,
    *,
    holder: str | None = None,
    history_months: int = HISTORY_MONTHS,
) -> Advice:
    """Advice for one month's auction, by default the month after the prices end.

    That auction runs in the month before, so the history ends two months before `month`. Given a `Case`, such
    as public prices alone, payouts are before deficit offsets. `holder` makes them that holder's own.
    """
    case = data if isinstance(data, Case) else data.case
    case.require("Sell or hold", "prices")
    month = month or _shifted(price_months(case)[-1], 1)
    check_month(month)
    path, period = path_nodes(case, source, sink), period_named(case, time_of_use)
    last = _last_month(data, month)
    history = _window(_funded_history(data, path, period, holder), last, history_months)
    hours = _hours(case, month, period)
    mean = _mean_usd_per_mwh(history)
    early = (history["basis"] == "before_offsets").any() or data is case
    return Advice(
        *path,
        time_of_use=period,
        month=month,
        last_month=last,
        hours=hours,
        months=len(history),
        break_even_usd_per_mw=mean * hours,
        spread_usd_per_mw={
            name: history["funded_usd_per_mwh"].quantile(q) * hours for name, q in _SPREAD.items()
        },
        history=history,
        reserves=_reserves(history.dropna(subset="price_usd_per_mw"), mean, hours),
        marks=case.marks + ((Mark.BEFORE_OFFSETS,) if early else ()),
        notes=_notes(data, history, month, last),
    )


def advice_history(
    data: Settlement | Case,
    source: str,
    sink: str,
    time_of_use: str = "ON",
    *,
    holder: str | None = None,
    history_months: int = HISTORY_MONTHS,
) -> pd.DataFrame:
    """The advice of each month as it stood before that month's auction, and how it turned out.

    By `month`, up to two months after the prices end: the `months` of history, whether any is
    `before_offsets`, `break_even_usd_per_mw`, and the
    five points of its spread, such as `lowest_usd_per_mw`. Then, where known and for the whole month, the
    auction's `price_usd_per_mw`, whether it reached the offer (`sold`), `funded_usd_per_mw` from holding, and
    `earned_usd_per_mw` by following the advice. Months without any history have no row.
    """
    case = data if isinstance(data, Case) else data.case
    case.require("Sell or hold", "prices")
    path, period = path_nodes(case, source, sink), period_named(case, time_of_use)
    funded, known = _funded_history(data, path, period, holder), price_months(case)
    months = months_between(*(month_dates(each)[0] for each in (known[0], _shifted(known[-1], 2))))
    calendar = month_hours(case, months)
    hours = calendar.loc[calendar["time_of_use"] == period, "month"].value_counts()
    rows = []
    for month in months:
        if month in hours and len(past := _window(funded, _last_month(data, month), history_months)):
            points = [
                _mean_usd_per_mwh(past),
                *np.quantile(past["funded_usd_per_mwh"], list(_SPREAD.values())),
            ]
            early = (past["basis"] == "before_offsets").any()
            rows.append((month, len(past), early, *(np.array(points) * hours[month])))
    points_usd = [f"{name}_usd_per_mw" for name in ("break_even", *_SPREAD)]
    table = pd.DataFrame(rows, columns=["month", "months", "before_offsets", *points_usd])
    prices = path_history(case, *path, Selection(times_of_use=(period,))).set_index("month")
    price = table["month"].map(prices["monthly_price_usd_per_mw"]).astype(float)
    held = table["month"].map(funded.set_index("month")["funded_usd_per_mwh"] * hours).astype(float)
    sold = price >= table["break_even_usd_per_mw"]
    return table.assign(
        price_usd_per_mw=price,
        sold=sold.astype("boolean").mask(price.isna()),
        funded_usd_per_mw=held,
        earned_usd_per_mw=price.where(sold, held).mask(price.isna()),
    )


def _shifted(month: str, by: int) -> str:
    return str(pd.Period(month, "M") + by)


def _hours(case: Case, month: str, period: str) -> int:
    return int((month_hours(case, [month])["time_of_use"] == period).sum())


def _last_month(data: Settlement | Case, month: str) -> str:
    """Where offsets net over a season, a month's payment is known only once its season has ended."""
    last = _shifted(month, -2)
    by_season = isinstance(data, Settlement) and data.policy.netting is Netting.SEASON
    return _shifted(last, -(int(last[5:]) % 3)) if by_season else last


def _window(funded: pd.DataFrame, last: str, months: int) -> pd.DataFrame:
    if months < 1:
        raise CrrLensError(f"A history of {months} months is too short. Give 1 or more.")
    return funded[funded["month"].between(_shifted(last, 1 - months), last)].reset_index(drop=True)


def _mean_usd_per_mwh(history: pd.DataFrame) -> float:
    return float(ratio(history["funded_usd_per_mw"].sum(), history["hours"].sum()))


@remembered(32)
def _funded_history(
    data: Settlement | Case, path: tuple[str, str], period: str, holder: str | None
) -> pd.DataFrame:
    """Every month with enough hours. Each row rests on that month's data alone."""
    case = data if isinstance(data, Case) else data.case
    months = path_history(case, *path, Selection(times_of_use=(period,))).set_index("month")
    share = months["hours"] / (months["hours"] + months["hours_missing"])
    table = months[["hours", "payout_usd_per_mw"]].assign(deficit_usd_per_mw=np.nan, basis="before_offsets")
    table.insert(1, "price_usd_per_mw", months["monthly_price_usd_per_mw"] * share)
    table = table[share >= _ENOUGH_HOURS]
    if isinstance(data, Settlement):
        for basis, deficit in _deficits_usd_per_mw(data, path, period, holder, table["hours"]).items():
            known = deficit.reindex(table.index).dropna()
            table.loc[known.index, "deficit_usd_per_mw"] = known
            table.loc[known.index, "basis"] = basis
    funded = table["payout_usd_per_mw"] - table["deficit_usd_per_mw"].fillna(0.0)
    return table.assign(
        funded_usd_per_mw=funded,
        price_usd_per_mwh=table["price_usd_per_mw"] / table["hours"],
        funded_usd_per_mwh=funded / table["hours"],
        basis=table.pop("basis"),
    ).reset_index()


def _deficits_usd_per_mw(
    result: Settlement, path: tuple[str, str], period: str, holder: str | None, hours: pd.Series
) -> dict[str, pd.Series]:
    """By basis, the best last, and by month."""
    months = result.months.set_index("month")
    in_full = months["rule"] == "full_funding"
    bases = {}
    if len(offset := months.index[~in_full & ~months["before_offsets"]]):
        selection = Selection(offset[0], offset[-1], times_of_use=(period,))
        parts = path_by_constraint(result.case, *path, selection, by_month=True)
        place = pd.MultiIndex.from_arrays([parts["month"], constraint_keys(result).codes(parts)])
        lost = _lost_shares(result, period).reindex(place).fillna(0.0).to_numpy()
        deficit = (parts["payout_usd_per_mw"].clip(lower=0) * lost).groupby(parts["month"]).sum()
        bases["constraints"] = deficit.reindex(offset, fill_value=0.0)
    if holder is not None:
        ledger = ledger_of(result)
        labels, amounts = ledger.labels, ledger.entries.amounts
        if labels["holder"].places([holder])[0] < 0:
            raise CrrLensError(
                f"No CRR has the holder {holder!r}. {nearest_names(holder, labels['holder'].names)}"
            )
        own = Selection(holders=(holder,), paths=(path,), times_of_use=(period,), hedge_types=("obligation",))
        whole_month = np.isclose(amounts["held_mw"], result.lots["mw"]) & ledger.has(LotTraits.VALUED)
        chosen = chosen_rows(labels, own) & whole_month
        sums = sums_by(labels, ["month"], chosen, usd=amounts["deficit_usd"], mwh=amounts["held_mwh"])
        sums = as_text(sums).set_index("month")
        bases["own"] = sums["usd"] / sums["mwh"] * hours
    return bases | {"full_funding": pd.Series(0.0, months.index[in_full])}


@remembered(4)
def _lost_shares(result: Settlement, period: str) -> pd.Series:
    """By month and constraint number, the deficit as a share of the positive values that bore it."""
    held = result.segments[(result.segments["time_of_use"] == period) & (result.segments["role"] == "held")]
    amounts = held[["deficit_usd"]].assign(positive_usd=held["notional_usd"].clip(lower=0))
    sums = amounts.groupby([held["month"], constraint_keys(result).codes(held)]).sum()
    return pd.Series(ratio(sums["deficit_usd"], sums["positive_usd"]), sums.index)


def _reserves(priced: pd.DataFrame, break_even: float, hours: int) -> pd.DataFrame:
    per_hour = priced["price_usd_per_mwh"].to_numpy()
    steps = [("reserve", price) for price in np.unique(per_hour)[1:]]
    strategies = [("always_sell", -np.inf), *steps, ("break_even", break_even), ("never_sell", np.inf)]
    table = pd.DataFrame(strategies if len(priced) else [], columns=["strategy", "reserve_usd_per_mwh"])
    table = table.sort_values("reserve_usd_per_mwh", kind="stable", ignore_index=True)
    reserve = table["reserve_usd_per_mwh"].to_numpy(float)
    sold = per_hour >= reserve[:, None]
    gain = sold @ (priced["price_usd_per_mw"] - priced["funded_usd_per_mw"]).to_numpy()
    reserve = np.where(np.isinf(reserve), np.nan, reserve)
    return table.assign(
        reserve_usd_per_mwh=reserve,
        reserve_usd_per_mw=reserve * hours,
        months=len(priced),
        months_sold=sold.sum(axis=1),
        earned_usd_per_mw=priced["funded_usd_per_mw"].sum() + gain,
        gain_usd_per_mw=gain,
    )


def _notes(data: Settlement | Case, history: pd.DataFrame, month: str, last: str) -> tuple[Note, ...]:
    if history.empty:
        return (Note(f"There is no advice for {month}: that takes the path's prices for {last} or earlier."),)
    count, notes = len(history), []
    if count < FEW_MONTHS:
        notes.append(f"The advice rests on only {count} month{'' if count == 1 else 's'}.")
    if early := (history["basis"] == "before_offsets").sum():
        notes.append(
            f"In {early} of the {count} months payouts are before deficit offsets, so holding may have paid less."
        )
    in_full = (history["basis"] == "full_funding").sum()
    if in_full and isinstance(data, Settlement) and data.policy.rule_in(month) != "full_funding":
        notes.append(
            f"In {in_full} of the {count} months CRRs were paid in full. In {month} they may not be."
        )
    if history["price_usd_per_mw"].isna().all():
        notes.append("No monthly auction price is known for those months, so reserve prices cannot be tried.")
    return tuple(map(Note, notes))
