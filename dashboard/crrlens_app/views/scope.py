"""What a case can show, and over which months."""

import numpy as np
import pandas as pd

from crrlens.metrics.measures import HALF_CENT
from crrlens.tables.calendar import months_between
from crrlens_app.charts import period_label
from crrlens_app.views.context import Context, NothingToShow
from crrlens_app.views.wording import is_some


def has_trades(context: Context) -> bool:
    return any(is_some(context.total[name]) for name in ("auction_revenue_usd", "auction_payment_usd"))


def has_rent(context: Context) -> bool:
    return context.settled and bool(context.summary("month")["rent_usd"].notna().any())


def where_rent_is_known(context: Context) -> Context:
    """Without the months before the first with rent and after the last, which would only make totals incomplete."""
    months = context.rent_months
    is_whole = not months or [months[0], months[-1]] == [
        context.settled_months[0],
        context.settled_months[-1],
    ]
    return context if is_whole else context.during(months)


def value_against_rent(rows: pd.DataFrame | pd.Series) -> str:
    """The column of notional value to set beside rent: only that of the days with rent, if some have none."""
    has_gaps = np.any(abs(rows.get("covered_notional_usd", np.nan) - rows["notional_usd"]) >= HALF_CENT)
    return "covered_notional_usd" if has_gaps else "notional_usd"


def within_data(context: Context) -> Context:
    """Only the months that `constraints` covers. In the others nothing is known, which is not to say nothing bound."""
    if not (dates := context.case.dates("constraints")):
        return context
    if not (months := context.constraint_months):
        covered = months_between(*dates)
        raise NothingToShow(
            f"The case has `constraints` only for {period_label(covered)}. Choose those months."
        )
    return context if months == context.months else context.during(months)
