"""A settlement's payments laid out in time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from crrlens.arrays import BoolArray
from crrlens.metrics.memo import remembered
from crrlens.settlement import Settlement
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.explanation import explain_month
from crrlens.settlement.netting_period import SettledMonth
from crrlens.settlement.run import for_each_month
from crrlens.settlement.shares import share_of
from crrlens.tables.calendar import month_dates


@remembered(240)
def hourly_payments(result: Settlement, holder: str, month: str) -> pd.DataFrame:
    """`CONSTRAINT`, `interval_start` and `payment_usd`, which adds up to the holder's month.

    What a day or the month gives back on a constraint goes to its hours by the deficits that they still have.
    """
    own = (result.lots["holder"] == holder).to_numpy()
    (rows,) = for_each_month(result, [month], lambda settled, lots: explain_month(settled, own[lots]))
    hours, steps = rows[rows["step"] == "hour"].reset_index(drop=True), rows[rows["step"] != "hour"]
    payment, short = hours["payment_usd"], hours["hourly_deficit_usd"].fillna(0.0).clip(lower=0)
    for keys, given in (
        ([*CONSTRAINT, "date"], steps.dropna(subset="date")),
        (CONSTRAINT, steps[steps["date"].isna()]),
    ):
        groups = [hours[key] for key in keys]
        usd = (
            given.groupby(keys)["payment_usd"]
            .sum()
            .reindex(pd.MultiIndex.from_arrays(groups), fill_value=0.0)
        )
        weight = short.where(short.groupby(groups).transform("sum") > 0, hours["notional_usd"].abs())
        part = usd.to_numpy() * share_of(weight, weight.groupby(groups).transform("sum"))
        payment, short = payment + part, (short - part).clip(lower=0)
    return hours[[*CONSTRAINT, "interval_start"]].assign(payment_usd=payment)


def daily_payments(result: Settlement, month: str, groups: Mapping[str, BoolArray]) -> dict[str, pd.Series]:
    """By date, the payment to each of some groups of lots. What the month adds falls on its last day."""
    dates = pd.date_range(*month_dates(month), unit="us")

    def of_month(settled: SettledMonth, lots: pd.Index) -> dict[str, pd.Series]:
        explained = {
            name: explain_month(settled, np.asarray(chosen[lots])) for name, chosen in groups.items()
        }
        return {
            name: rows["payment_usd"]
            .groupby(rows["date"].fillna(dates[-1]))
            .sum()
            .reindex(dates, fill_value=0.0)
            for name, rows in explained.items()
        }

    return for_each_month(result, [month], of_month)[0]
