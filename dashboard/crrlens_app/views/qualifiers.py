"""What every exhibit must say of itself, whichever view made it: its marks, its gaps and whose it is."""

import re
from dataclasses import replace
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from crrlens import metrics
from crrlens.catalogue import Filters, Measure, Unit, measures
from crrlens.errors import Mark
from crrlens.marks import marks_in
from crrlens_app.charts import Bars, Exhibit, Figures, Findings, Trend, money, period_label, value_label
from crrlens_app.views.wording import days_in_words, is_some, listed, sentences, share_withheld

if TYPE_CHECKING:
    from crrlens_app.views.context import Context

Shown = TypeVar("Shown", bound=Exhibit)

INCOMPLETE = " (incomplete data)"
_FIELDS = {
    Filters.TIME_OF_USE: ("times_of_use",),
    Filters.HOLDER: ("holders", "participant_types"),
    Filters.CRR: ("terms",),
}
_DAILY_INPUTS = ("prices", "constraints", "flows", "shift_factors")
_MOST_MONTHS_LISTED = 3


class Basis(Enum):
    """What an exhibit rests on, which decides its marks."""

    SETTLEMENT = auto()
    CASE = auto()
    PUBLISHED = auto()


def qualified(exhibit: Shown, context: "Context", basis: Basis) -> Shown:
    """The exhibit as it may be quoted."""
    if settles := basis is Basis.SETTLEMENT:
        exhibit = _with_monthly_flags(exhibit, context)
        marks = exhibit.marks or _marks(exhibit, context)
    else:
        inherited = given_marks(context) if basis is Basis.PUBLISHED else context.case.marks
        marks = exhibit.marks or tuple(mark for mark in inherited if mark is not Mark.PARTIAL_MARKET)
        exhibit = replace(exhibit, period=exhibit.period or context.data_period)
    exhibit = replace(exhibit, marks=marks_in(exhibit.data, marks), ignores=_ignored(exhibit))
    if Mark.INCOMPLETE in exhibit.marks:
        exhibit = _with_gaps(exhibit, _gaps_in_words(context) if settles else "")
    if settles and isinstance(exhibit, Figures):
        exhibit = _with_change_of_rule(exhibit, context)
    if context.widened and not context.narrowed:
        exhibit = _of_everyone(exhibit, context.case.settings.whole_market or not settles)
    return exhibit


def incomplete_months(context: "Context") -> list[str]:
    if Mark.INCOMPLETE not in context.marks or not context.settled:
        return []
    rows = context.summary("month")
    return list(rows.loc[rows["incomplete"], "month"])


def partly_funded(context: "Context") -> "Context | None":
    """The months since full funding ended, if the period also has months before."""
    months = context.settled_months
    later = [month for month in months if context.policy.rule_in(month) != "full_funding"]
    return context.during(later) if 0 < len(later) < len(months) else None


def _shown(exhibit: Exhibit) -> list[Measure]:
    names = [one.column for one in exhibit.figures] if isinstance(exhibit, Figures) else exhibit.fields
    known = [measures()[name] for name in names if name in measures() and measures()[name].unit.numeric]
    return [one for one in known if one.unit is not Unit.COUNT] or known


def _ignored(exhibit: Exhibit) -> tuple[str, ...]:
    """The filters that narrow none of the measures shown. Rows of holders are always narrowed to the chosen."""
    shown, ignored = _shown(exhibit), list(exhibit.ignores)
    for kind, fields in _FIELDS.items():
        lists_holders = kind is Filters.HOLDER and "holder" in exhibit.fields
        if shown and not lists_holders and not any(kind in one.filters for one in shown):
            ignored += fields
    return tuple(dict.fromkeys(ignored))


def _marks(exhibit: Exhibit, context: "Context") -> tuple[Mark, ...]:
    """A split by constraint can be incomplete, or an estimate, where the totals are neither."""
    shown = _shown(exhibit)
    if shown and all(one.needs == ("constraints",) and one.unit is not Unit.MW for one in shown):
        return _of_shadow_prices(context)
    if not context.settled:
        return context.marks
    is_split = (
        None if isinstance(exhibit, Findings) else bool({"constraint", "constraint_id"} & set(exhibit.data))
    )
    marks = metrics.marks_of(context.settlement, context.selection, by_constraint=is_split)
    if shown and all(one.needs and set(one.needs) <= {"crrs", "bids", "auction_prices"} for one in shown):
        return tuple(mark for mark in marks if mark not in (Mark.ESTIMATED, Mark.BEFORE_OFFSETS))
    return marks


def given_marks(context: "Context") -> tuple[Mark, ...]:
    """Of figures that stand in the case's tables, and so are neither estimates nor a part of the market."""
    return tuple(mark for mark in context.case.marks if mark is Mark.SYNTHETIC)


def _of_shadow_prices(context: "Context") -> tuple[Mark, ...]:
    return (*given_marks(context), *([Mark.INCOMPLETE] if _months_lacking_constraints(context) else []))


def _months_lacking_constraints(context: "Context") -> list[str]:
    gaps = _gaps(context, context.constraint_months).query("table == 'constraints'")
    return sorted(gaps["month"].unique())


def _gaps(context: "Context", months: list[str]) -> pd.DataFrame:
    """The rows of the calendar that lack something. Beyond the data's ends, the period itself says so."""
    days, span = context.coverage, context.case.covered_dates
    days = days.assign(month=pd.to_datetime(days["date"]).dt.strftime("%Y-%m"))
    lacking = days["status"].isin(["missing", "partial"]) & days["month"].isin(months)
    return days[lacking & days["date"].between(*span)] if span else days.head(0)


def _with_monthly_flags(exhibit: Shown, context: "Context") -> Shown:
    if exhibit.marks or "month" not in exhibit.fields or "incomplete" in exhibit.data:
        return exhibit
    if not (months := incomplete_months(context)):
        return exhibit
    return replace(exhibit, data=exhibit.data.assign(incomplete=exhibit.data["month"].isin(months)))


def _gaps_in_words(context: "Context") -> str:
    if not (months := incomplete_months(context) or _months_lacking_constraints(context)):
        return ""
    gaps = _gaps(context, months)
    # A day without constraints has no flows or shift factors either, which need not be said.
    gaps = gaps[gaps["table"].isin(_DAILY_INPUTS)].drop_duplicates("date")
    # The count of days stands only beside the months that it is of.
    counted, parts = sorted(gaps["month"].unique()), []
    if counted:
        parts.append(f"{_in_words(counted)} lack{'s' if len(counted) == 1 else ''} {days_in_words(gaps)}")
    if others := [month for month in months if month not in counted]:
        parts.append(f"data is missing in {_in_words(others)}")
    return f"Not the whole period: {'; '.join(parts)}."


def _in_words(months: list[str]) -> str:
    if len(months) > _MOST_MONTHS_LISTED:
        return f"{len(months)} months"
    return listed([value_label(month) for month in months])


def _with_gaps(exhibit: Shown, gaps: str) -> Shown:
    """A title may be quoted alone, so it says so itself, unless it speaks only of complete months."""
    hatched = isinstance(exhibit, Trend | Bars) and any(exhibit.incomplete)
    has_points = isinstance(exhibit, Trend) and bool(exhibit.lines)
    key = f"Hatched bars{' and open points' if has_points else ''} are incomplete." if hatched else ""
    note = sentences(exhibit.note, gaps, key)
    title = (
        exhibit.title if re.search(r"\bcomplete (month|day)", exhibit.title) else exhibit.title + INCOMPLETE
    )
    return replace(exhibit, title=title, note=note)


def _with_change_of_rule(exhibit: Shown, context: "Context") -> Shown:
    """Months without deficits would water down a share withheld, and hide a change in the auctions."""
    assert isinstance(exhibit, Figures)
    later = partly_funded(context)
    if later is None or not any("prices" in one.needs and "crrs" in one.needs for one in _shown(exhibit)):
        return exhibit
    rows = later.summary()
    if rows.empty or not is_some(deficit := rows["deficit_usd"].iloc[0]):
        return exhibit
    earlier = period_label([month for month in context.settled_months if month < later.months[0]])
    since = f"{share_withheld(rows.iloc[0]) or 'All'} from {value_label(later.months[0])}"
    figures = [replace(one, detail=since) if one.column == "deficit_usd" else one for one in exhibit.figures]
    note = (
        f"These add up two rules: full funding in {earlier}, and partial funding in {later.period}, "
        f"when deficits took {money(deficit)}."
    )
    return replace(exhibit, figures=figures, note=sentences(note, exhibit.note))


def _of_everyone(exhibit: Shown, whole_market: bool) -> Shown:
    """Labelled so that it cannot be taken for the filtered holders', on the page or on a slide."""
    scope, short = ("Whole market", "market") if whole_market else ("All holders", "all holders")
    changes: dict[str, Any] = {"subtitle": " \N{MIDDLE DOT} ".join(filter(None, [scope, exhibit.subtitle]))}
    if isinstance(exhibit, Figures):
        changes["figures"] = [replace(one, label=f"{one.label} ({short})") for one in exhibit.figures]
    return replace(exhibit, **changes)
