"""Sell or hold: what a path fetched at past auctions against what holding it really paid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.errors import Mark, Note
from crrlens.metrics.forecast import (
    FEW_MONTHS,
    HISTORY_MONTHS,
    last_known_month,
    shifted,
    walk_forward,
)
from crrlens.metrics.holding import PATH, PathMonths, case_of, holder_named, hours_of, path_months
from crrlens.metrics.memo import remembered
from crrlens.metrics.paths import path_history, path_nodes, period_named, price_months
from crrlens.metrics.selection import Selection, check_month
from crrlens.settlement import Settlement
from crrlens.tables import Case
from crrlens.tables.diagnostics import counted

__all__ = ["HISTORY_MONTHS", "Advice", "advice_history", "sell_or_hold"]

_SPREAD = {"lowest": 0.0, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "highest": 1.0}


@dataclass(frozen=True, eq=False)
class Advice:
    """The price at which selling 1 MW in one monthly auction would break even, judged by earlier months.

    Attributes:
        source: The node of injection.
        sink: The node of withdrawal.
        time_of_use: The hours that the CRR covers.
        month: The month that is auctioned.
        last_month: The last that may be used.
        hours: Those of `month` in the time of use.
        months: How many months `history` has.
        break_even_usd_per_mw: Their mean funded payout per hour, times `hours`; NaN with no history.
        spread_usd_per_mw: The `lowest`, `lower_quartile`, `median`, `upper_quartile` and `highest` of those
            months, scaled alike. They describe the past; the range is the forecast.
        history: By `month`: `hours`, the monthly auction's `price_usd_per_mw`, `payout_usd_per_mw`,
            `deficit_usd_per_mw`, `funded_usd_per_mw`, `price_usd_per_mwh`, `funded_usd_per_mwh` and `basis`,
            which says where the deficit comes from: `own` (the holder's CRRs on the path), `constraints` (the
            mean funding of the path's constraints), `full_funding` or `before_offsets`.
        reserves: What 1 MW would have earned over the months that had an auction price, sold whenever that
            price reached a reserve and held otherwise: `strategy` (`always_sell`, `reserve`, `break_even` or
            `never_sell`), `reserve_usd_per_mwh`, `reserve_usd_per_mw` for `month`, `months`, `months_sold`,
            `earned_usd_per_mw` and `gain_usd_per_mw` over holding. That is hindsight; `advice_history` is not.
        marks: The labels that must stand beside the figures.
        notes: What the advice lacks.
        low_usd_per_mw: The bottom of the 80% range of what holding will pay; NaN before 13 months of history.
        high_usd_per_mw: Its top.
        reason: Why the range or the price is blank; empty if neither is.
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
    low_usd_per_mw: float = np.nan
    high_usd_per_mw: float = np.nan
    reason: str = ""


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
    """Advice for one month's auction. It runs in the month before, so the history ends two months before.

    Args:
        data: A settlement; or a case, such as public prices alone, for payouts before deficit offsets.
        source: The node of injection.
        sink: The node of withdrawal.
        time_of_use: `ON`, `OFF` or a period of the case's own calendar.
        month: The month that is auctioned. Default: the one after the prices end.
        holder: Whose own deficits to use, in the months in which it held the path.
        history_months: How many months the mean is taken over.

    Returns:
        The break-even price, its range and the history behind them.

    Raises:
        CrrLensError: The case has no prices, or does not know a name.
    """
    case = case_of(data)
    case.require("Sell or hold", "prices")
    month = month or shifted(price_months(case)[-1], 1)
    check_month(month)
    path, period = path_nodes(case, source, sink), period_named(case, time_of_use)
    past, last = _past(data, path, period, holder), last_known_month(data, month)
    forecast = walk_forward(data, past, [month], history_months).at(0)
    history = _window(_funded_history(past), last, history_months)
    hours = hours_of(case.calendar, [month], pd.Series([period]))[0]
    marks = [*case.marks]
    if forecast.before_offsets[0] or data is case:
        marks.append(Mark.BEFORE_OFFSETS)
    if forecast.incomplete[0]:
        marks.append(Mark.INCOMPLETE)
    break_even, low, high = (float(usd[0]) for usd in forecast.columns(hours).values())
    return Advice(
        *path,
        time_of_use=period,
        month=month,
        last_month=last,
        hours=int(hours[0]),
        months=len(history),
        spread_usd_per_mw={
            name: history["funded_usd_per_mwh"].quantile(q) * hours[0] for name, q in _SPREAD.items()
        },
        history=history,
        reserves=_reserves(history.dropna(subset="price_usd_per_mw"), forecast.mean_usd_per_mwh[0], hours[0]),
        marks=tuple(marks),
        notes=_notes(data, history, month, last),
        reason=forecast.reasons()[0],
        break_even_usd_per_mw=break_even,
        low_usd_per_mw=low,
        high_usd_per_mw=high,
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

    Args:
        data: A settlement; or a case, for payouts before deficit offsets.
        source: The node of injection.
        sink: The node of withdrawal.
        time_of_use: `ON`, `OFF` or a period of the case's own calendar.
        holder: Whose own deficits to use, in the months in which it held the path.
        history_months: How many months each mean is taken over.

    Returns:
        By `month`, up to two months after the prices end: the `months` of history, whether any is
        `before_offsets`, `break_even_usd_per_mw`, and the five points of its spread, such as
        `lowest_usd_per_mw`. Then, where known and for the whole month, the auction's `price_usd_per_mw`,
        whether it reached the offer (`sold`), `funded_usd_per_mw` from holding, and `earned_usd_per_mw` by
        following the advice. Last come the 80% range, `low_usd_per_mw` to `high_usd_per_mw`, the `reason` if
        it is blank, and whether the history is `incomplete`. Months without any history have no row.

    Raises:
        CrrLensError: The case has no prices, or does not know a name.
    """
    case = case_of(data)
    case.require("Sell or hold", "prices")
    path, period = path_nodes(case, source, sink), period_named(case, time_of_use)
    past = _past(data, path, period, holder)
    funded, months = _funded_history(past), [*past.months, *(shifted(past.months[-1], by) for by in (1, 2))]
    forecast = walk_forward(data, past, months, history_months).at((slice(None), 0))
    hours = pd.Series(hours_of(case.calendar, months, pd.Series([period]))[:, 0], months)
    forecasts = pd.DataFrame(
        {"month": months, "months": forecast.months, "before_offsets": forecast.before_offsets}
        | forecast.columns(hours.to_numpy())
        | {"reason": forecast.reasons(), "incomplete": forecast.incomplete}
    )
    forecasts = forecasts[(forecast.months > 0) & (hours.to_numpy() > 0)].reset_index(drop=True)
    windows = (_window(funded, last_known_month(data, month), history_months) for month in forecasts["month"])
    points = [np.quantile(window["funded_usd_per_mwh"], list(_SPREAD.values())) for window in windows]
    spread = pd.DataFrame(points, columns=[f"{name}_usd_per_mw" for name in _SPREAD], dtype=float)
    table = forecasts.loc[:, :"break_even_usd_per_mw"].join(
        spread.mul(hours[forecasts["month"]].to_numpy(), axis=0)
    )
    prices = path_history(case, *path, Selection(times_of_use=(period,))).set_index("month")
    price = table["month"].map(prices["monthly_price_usd_per_mw"]).astype(float)
    held = table["month"].map(funded.set_index("month")["funded_usd_per_mwh"] * hours).astype(float)
    sold = price >= table["break_even_usd_per_mw"]
    return table.assign(
        price_usd_per_mw=price,
        sold=sold.astype("boolean").mask(price.isna()),
        funded_usd_per_mw=held,
        earned_usd_per_mw=price.where(sold, held).mask(price.isna()),
    ).join(forecasts.loc[:, "low_usd_per_mw":])


def _window(funded: pd.DataFrame, last: str, months: int) -> pd.DataFrame:
    return funded[funded["month"].between(shifted(last, 1 - months), last)].reset_index(drop=True)


@remembered(32)
def _past(data: Settlement | Case, path: tuple[str, str], period: str, holder: str | None) -> PathMonths:
    if holder is not None and isinstance(data, Settlement):
        holder = holder_named(holder, data.lots["holder"])
    return path_months(data, pd.DataFrame([(*path, period, "obligation")], columns=PATH), holder)


def _funded_history(past: PathMonths) -> pd.DataFrame:
    """Every month with enough hours."""
    columns = {
        "hours": past.hours,
        "price_usd_per_mw": past.price_usd_per_mwh * past.hours,
        "payout_usd_per_mw": past.payout_usd_per_mw,
        "deficit_usd_per_mw": past.deficit_usd_per_mw,
        "funded_usd_per_mw": past.funded_usd_per_mw,
        "price_usd_per_mwh": past.price_usd_per_mwh,
        "funded_usd_per_mwh": past.funded_usd_per_mwh,
        "basis": past.basis.astype(str),
    }
    table = pd.DataFrame({"month": past.months} | {name: values[:, 0] for name, values in columns.items()})
    return table[past.known[:, 0]].reset_index(drop=True)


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
        notes.append(f"The advice rests on only {counted(count, 'month')}.")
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
