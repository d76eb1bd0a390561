"""How the advice would have done in earlier months, each judged only by the months before it."""

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray
from crrlens.desk.result import DeskTable, check_level, marked
from crrlens.desk.selling import Offers
from crrlens.errors import CrrLensError, Note
from crrlens.metrics.forecast import Forecast, last_known_month, shifted, walk_forward
from crrlens.metrics.holding import PathMonths, case_of
from crrlens.metrics.measures import HALF_CENT, ratio
from crrlens.settlement import Settlement
from crrlens.tables import Case

_LEVELS = ("total", "month", "method")
_EARNED = ["advice_usd", "always_hold_usd", "always_sell_usd"]
_COUNTS = ["path_months", "ranged_path_months", "in_range_path_months", "priced_path_months"]
_FLAGS = ["before_offsets", "incomplete"]


def advice_record(data: Settlement | Case, sale: Offers, by: str = "total") -> DeskTable:
    """The walk-forward record of the advice on the paths of some offers, up to their last month of history.

    Args:
        data: The settlement or case that the offers were made from.
        sale: The offers, which give the paths, their MW and the margin.
        by: `total`, `month` or `method`.

    Returns:
        By `total` or `month`: the `path_months` that had advice and an outcome, the `ranged_path_months` with
        a range, and the `in_range_path_months` and `in_range_share` of those. Over the `priced_path_months` with
        a monthly auction price, what today's `held_mw` would have earned: `advice_usd` by selling whenever the
        price reached break-even plus the margin, `always_hold_usd` and `always_sell_usd`. Prices are taken as
        they were, though a sale would have lowered them. By `method`: the `mean_error_usd_per_mwh` of the mean
        that is used and of three rivals, on the same `path_months`, and the `closer_share` in which each beat it.

    Raises:
        CrrLensError: No earlier month has both advice and an outcome.
    """
    check_level(by, _LEVELS, "The record")
    past, case = sale.past, case_of(data)
    forecast = walk_forward(data, past, past.months or [sale.month], sale.plan.history_months)
    if not past.months or not (judged := past.known & (forecast.months > 0)).any():
        raise CrrLensError(f"The record takes at least three months of `prices` up to {sale.last_month}.")
    if by == "method":
        table = _methods(data, past, forecast).assign(before_offsets=past.before_offsets.any())
        return marked(case, table)
    months = _months(sale, forecast, judged)
    table = months[months["path_months"] > 0]
    if by == "total":
        sums = (
            table[[*_COUNTS, *_EARNED]].sum(min_count=1).to_frame().T.astype(dict.fromkeys(_COUNTS, "int64"))
        )
        table = sums.assign(**table[_FLAGS].any())
        table.insert(0, "first_month", months.query("path_months > 0")["month"].iloc[0])
        table.insert(1, "last_month", months.query("path_months > 0")["month"].iloc[-1])
    share = ratio(table["in_range_path_months"], table["ranged_path_months"])
    table.insert(table.columns.get_loc("priced_path_months"), "in_range_share", share)
    notes = []
    if not months["ranged_path_months"].any():
        notes.append(Note("No range can be checked yet: the first is for the fifteenth month of prices."))
    if not months["priced_path_months"].any():
        notes.append(
            Note("To compare selling with holding, add the monthly `auction_prices` of past months.")
        )
    return marked(case, table, notes)


def _months(sale: Offers, forecast: Forecast, judged: np.ndarray) -> pd.DataFrame:
    past, mean = sale.past, forecast.mean_usd_per_mwh
    held, price = past.funded_usd_per_mwh, past.price_usd_per_mwh
    ranged, priced = judged & ~np.isnan(forecast.reach_usd_per_mwh), judged & ~np.isnan(price)
    inside = (np.abs(held - mean) - forecast.reach_usd_per_mwh) * past.month_hours < HALF_CENT
    followed = np.where(price >= mean + sale.plan.margin * np.abs(mean), price, held)
    mwh = past.month_hours * sale.table["held_mw"].to_numpy()
    counts = (each.sum(axis=1) for each in (judged, ranged, ranged & inside, priced))
    earned = (
        np.where(priced.any(axis=1), (each * mwh).sum(axis=1, where=priced), np.nan)
        for each in (followed, held, price)
    )
    return pd.DataFrame(
        {"month": past.months}
        | dict(zip(_COUNTS, counts, strict=True))
        | dict(zip(_EARNED, earned, strict=True))
        | {
            "before_offsets": (judged & past.before_offsets).any(axis=1),
            "incomplete": (judged & past.incomplete).any(axis=1),
        }
    )


def _methods(data: Settlement | Case, past: PathMonths, forecast: Forecast) -> pd.DataFrame:
    """A rival that lacks its month falls back on the mean, so that all are judged on the same months."""
    held, mean = past.funded_usd_per_mwh, forecast.mean_usd_per_mwh

    def paid_in(months: list[str]) -> FloatArray:
        paid = pd.DataFrame(held, past.months).reindex(months).to_numpy()
        return np.where(np.isnan(paid), mean, paid)

    year_before = paid_in([shifted(month, -12) for month in past.months])
    guesses = {
        "mean": mean,
        "seasonal_blend": (mean + year_before) / 2,
        "year_before": year_before,
        "latest_month": paid_in([last_known_month(data, month) for month in past.months]),
    }
    judged = past.known & ~np.isnan(mean)
    misses = {name: np.abs(held - guess)[judged] for name, guess in guesses.items()}
    differs = {name: ~np.isclose(miss, misses["mean"]) for name, miss in misses.items()}
    return pd.DataFrame(
        {
            "method": list(misses),
            "mean_error_usd_per_mwh": [miss.mean() for miss in misses.values()],
            "closer_share": ratio(
                [(miss < misses["mean"])[differs[name]].sum() for name, miss in misses.items()],
                [each.sum() for each in differs.values()],
            ),
            "path_months": judged.sum(),
        }
    )
