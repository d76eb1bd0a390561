"""Small markets for the desk's tests, simple enough to work out by hand."""

import numpy as np
import pandas as pd

from crrlens.tables import Calendar, Case
from crrlens.tables.calendar import month_dates
from tests.engine.settlement.markets import crr, factors

YEAR = {"start_date": "2025-01-01", "end_date": "2025-12-31"}
HOLDINGS = [
    crr("101", "Town", "AB", 50, origin="allocation", **YEAR),
    crr("102", "Town", "AB", 20, side="sell", end_date="2025-03-31"),
]


def hours(first, last):
    return Calendar().hours(month_dates(first)[0], month_dates(last)[1])


def prices(first="2024-01", last="2025-01", usual=2.0, **by_month):
    """B is `usual` $/MWh dearer than A, but for months given as `m2025_02=9`."""
    stamps = hours(first, last)
    odd = {name[1:].replace("_", "-"): usd for name, usd in by_month.items()}
    spread = stamps["month"].map(odd).fillna(usual).astype(float)
    stamps = stamps[["interval_start"]]
    return pd.concat(
        [stamps.assign(node="A", mcc_usd_per_mwh=-1.0), stamps.assign(node="B", mcc_usd_per_mwh=spread - 1)]
    )


def schedule(first="2025-01", last="2025-01", mw=40.0):
    stamps = hours(first, last)[["interval_start"]].assign(holder="Town")
    return pd.concat(
        [stamps.assign(node="A", net_injection_mw=mw), stamps.assign(node="B", net_injection_mw=-mw)]
    )


def auction(month, usd_per_mw, last_month=None):
    dates = {"start_date": month_dates(month)[0], "end_date": month_dates(last_month or month)[1]}
    row = dates | {"term": "annual" if last_month else "monthly", "time_of_use": "ON"}
    return pd.DataFrame(row | {"node": ["A", "B"], "price_usd_per_mw": [usd_per_mw, 0.0]})


def town(crrs=HOLDINGS, **tables):
    """Town holds 50 MW on-peak from A to B for 2025, and sold 20 of them for the first quarter."""
    given = {"crrs": pd.DataFrame(crrs), "prices": prices()} | tables
    return Case.from_frames({name: rows for name, rows in given.items() if rows is not None})


def without_day(rows, date):
    return rows[Calendar().trade_dates(rows["interval_start"]) != date]


def short_line(last="2025-01", flow_mw=None, **tables):
    """Line L makes all of the 2 $/MWh. Town and City hold 30 and 70 MW; only 80 MW flow, but for 110 MW on the 31st."""
    stamps = hours("2025-01", last)
    flow = np.where(stamps["date"].dt.day == 31, 110.0, 80.0) if flow_mw is None else flow_mw(stamps)
    return town(
        [*HOLDINGS, crr("201", "City", "AB", 70, origin="allocation", **YEAR)],
        prices=prices("2025-01", last),
        constraints=stamps[["interval_start"]].assign(
            constraint_id="L", shadow_price_usd_per_mwh=2.0, flow_mw=flow
        ),
        shift_factors=pd.DataFrame(factors("L", A=0.5, B=-0.5)),
        **tables,
    )
