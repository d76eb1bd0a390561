"""Which months' figures are not those of the whole month."""

import pandas as pd

from crrlens.settlement.rules import RULES
from crrlens.tables import Case
from crrlens.tables.calendar import ONE_DAY, month_dates
from crrlens.tables.coverage import months_without_real_time

_LACKS = ["lacks_prices", "lacks_constraints", "lacks_shift_factors", "lacks_flows", "disagrees"]


def month_marks(case: Case, months: pd.DataFrame, days: pd.DataFrame, lots: pd.DataFrame) -> pd.DataFrame:
    """Indexed by month:

    - `before_offsets`: the rule would withhold deficits, but they are unknown. `with_offsets`: they are known.
    - `incomplete`: a table that the month's figures rest on lacks some days, or the tables disagree.
    - `hours_missing`: some CRR lacks prices. That alone marks only the rows which hold such a CRR.
    - `split_incomplete`: figures by constraint are incomplete, as they may be where totals from prices are not.
    """
    months = months.set_index("month")
    lacks = days.reindex(columns=["month", *_LACKS]).groupby("month").any()
    lacks = lacks.reindex(months.index, fill_value=False)
    lacks["lacks_prices"] &= case.has("prices")
    of_split = lacks["lacks_constraints"] | lacks["lacks_shift_factors"] | lacks["disagrees"]
    rent_known = months["rent_known"]
    incomplete = (rent_known & (of_split | lacks["lacks_flows"])) | (~rent_known & rent_known.any())
    incomplete |= (months["bare_nodes"] != "") | months.index.isin(cut_short(case).dt.strftime("%Y-%m"))
    if case.is_rebuilt or not case.settings.estimated:
        # Without prices the value comes from the constraints, and nothing shows whether they are all there.
        incomplete |= months["by_constraint"] & lacks["lacks_prices"]
        incomplete |= lacks["lacks_constraints"] & (not case.has("prices"))
        incomplete |= lacks["lacks_shift_factors"] & ~months["prices_compared"]
        incomplete |= of_split & (case.has("clawbacks") or case.has("virtual_awards"))
        incomplete |= months.index.isin(months_without_real_time(case))
    hours_missing = months.index.isin(lots.loc[lots["hours_missing"] > 0, "month"].unique())
    return pd.DataFrame(
        {
            "before_offsets": months["before_offsets"],
            "with_offsets": rent_known & months["rule"].map(lambda rule: RULES[rule].needs_rent),
            "incomplete": incomplete,
            "hours_missing": hours_missing,
            "split_incomplete": incomplete | of_split | hours_missing,
        }
    )


def lacks_sales(case: Case) -> bool:
    """Whether the CRRs come from CAISO's inventory, which lists what is held after sales, and never the sales."""
    listed = any(source.layout == "OASIS CRR_INVENTORY" for source in case.sources)
    return listed and not (case.table("crrs")["side"] == "sell").any()


def cut_short(case: Case) -> pd.Series:
    """The days of the first and last month on which a CRR is live, but which the day-ahead data does not reach."""
    first, last = case.covered_dates or month_dates(case.months[0])
    opens, closes = month_dates(case.months[0])[0], month_dates(case.months[-1])[1]
    dates = pd.Series(pd.date_range(opens, first - ONE_DAY).union(pd.date_range(last + ONE_DAY, closes)))
    if dates.empty:
        return dates
    terms = case.table("crrs")[["start_date", "end_date"]].drop_duplicates().to_numpy()
    column = dates.to_numpy()[:, None]
    return dates[((terms[:, 0] <= column) & (column <= terms[:, 1])).any(axis=1)]
