"""For holdings that list no sales: what selling them in the monthly auction would have brought."""

import pandas as pd

from crrlens_app.charts import GAIN, Bars, Series
from crrlens_app.views import needs
from crrlens_app.views.context import Context, NothingToShow, view
from crrlens_app.views.wording import by_sign

NO_SALES = (
    "CAISO's inventory lists what is held, not what was sold, so this shows what selling would have brought. "
    "To judge real sales, add holdings that include them on the Data page."
)
_NOTE = "At the prices that cleared, which more offers would have lowered. CRRs without a price are left out."


def _rows(context: Context, origin: str, what: str) -> pd.DataFrame:
    from crrlens.rebuilding import at_monthly_prices  # slow to import, and seldom needed

    needs.require(context, "Pricing a sale", "auction_prices")
    rows = context.metric(at_monthly_prices, origin)
    if rows.empty:
        raise NothingToShow(f"No {what} has a price in the monthly auctions of {context.period}.")
    return rows


@view
def if_resold(context: Context) -> Bars:
    rows = _rows(context, "auction", "CRR bought in the annual auction")
    start = "Resold monthly, the annual CRRs would have fetched"
    return Bars(
        title=by_sign(
            rows["resale_gain_usd"].sum(),
            f"{start} {{}} more than they cost",
            f"{start} {{}} less than they cost",
            f"{start} just what they cost",
        ),
        subtitle=f"Monthly auction value less annual auction cost, by holder, {context.period}",
        note=_NOTE,
        data=rows,
        category="holder",
        series=[Series("resale_gain_usd", colour=GAIN)],
        top=12,
        key="holder",
    )


@view
def if_sold(context: Context) -> Bars:
    rows = _rows(context, "allocation", "allocated CRR")
    start, end = "The allocated CRRs that were kept paid", "they would have sold for"
    return Bars(
        title=by_sign(
            rows["holding_gain_usd"].sum(),
            f"{start} {{}} more than {end}",
            f"{start} {{}} less than {end}",
            f"{start} just what {end}",
        ),
        subtitle=f"Payment less monthly auction value, by holder, {context.period}",
        note=_NOTE,
        data=rows,
        category="holder",
        series=[Series("holding_gain_usd", colour=GAIN)],
        top=12,
        key="holder",
    )
