"""What a case can show, and over which months."""

from crrlens.tables.calendar import months_between
from crrlens_app.charts import period_label
from crrlens_app.views.context import Context, NothingToShow
from crrlens_app.views.wording import is_some


def has_trades(context: Context) -> bool:
    return any(is_some(context.total[name]) for name in ("auction_revenue_usd", "auction_payment_usd"))


def has_rent(context: Context) -> bool:
    return context.settled and bool(context.summary("month")["rent_usd"].notna().any())


def where_rent_is_known(context: Context) -> Context:
    """The latest run of months with rent, so that a month without does not blank every total."""
    months = context.market_wide.summary("month")
    known = months["rent_usd"].notna()
    if known.all() or not known.any():
        return context
    runs = (~known).cumsum()[known]
    latest = months.loc[runs.index[runs == runs.max()], "month"]
    return context.during(list(latest))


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
