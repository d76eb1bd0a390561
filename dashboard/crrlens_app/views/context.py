"""What every view is given: a case, a policy and a selection, and the results that follow from them."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd

from crrlens import metrics
from crrlens.cache import Memo
from crrlens.check import coverage_calendar
from crrlens.errors import CrrLensError, Mark, Note
from crrlens.jobs import Executor, Progress
from crrlens.metrics import Selection
from crrlens.metrics.dimensions import types_of
from crrlens.settlement import Policy, Settlement, settle
from crrlens.tables import Case
from crrlens.tables.calendar import months_between
from crrlens.tables.coverage import market_change_notes, not_yet_told
from crrlens.tables.schema import TERMS
from crrlens_app.charts import Exhibit, period_label, plural, value_label
from crrlens_app.views.masking import Mask, mask_case, masked_name
from crrlens_app.views.qualifiers import Basis, qualified
from crrlens_app.views.wording import constraint_name

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Shown = TypeVar("Shown", bound=Exhibit)

_MOST_NAMES_LISTED = 3
_LONGEST_IN_TITLE = 40


class NothingToShow(CrrLensError):
    """A view has no answer for this case or selection. The text says why, and what to do."""


@dataclass(frozen=True, eq=False)
class Context:
    """`Context(case)` is enough. Nothing is computed until it is asked for, and nothing twice.

    Copies made with `where` and `under` share the `memo`, in which `owner` keeps one visitor's results from
    another's. The `selection` uses the names that are shown: codes, if `masked`. A context is `widened` if it
    has dropped filters that the reader chose, which its views then say.
    """

    real_case: Case = field(repr=False)
    policy: Policy = field(default_factory=Policy)
    selection: Selection = field(default_factory=Selection)
    masked: bool = False
    memo: Memo = field(default_factory=Memo, repr=False)
    owner: str = field(default="", repr=False)
    progress: Progress | None = field(default=None, repr=False)
    executor: Executor | None = field(default=None, repr=False)
    widened: bool = field(default=False, repr=False)

    def where(self, **changes: Any) -> "Context":
        """With some fields of the selection replaced; see `Selection.where`."""
        return replace(self, selection=self.selection.where(**changes))

    def under(self, policy: Policy | str) -> "Context":
        return replace(self, policy=policy if isinstance(policy, Policy) else Policy.parse(policy))

    def during(self, months: Sequence[str]) -> "Context":
        """With the period that runs from the first of some months to the last."""
        return self.where(first_month=months[0], last_month=months[-1])

    def applied_to(self, exhibit: Exhibit) -> "Context":
        """Without the filters that an exhibit ignores, so that its source line does not name them."""
        return self.where(**dict.fromkeys(exhibit.ignores, ()))

    @property
    def unfiltered(self) -> "Context":
        return replace(self, selection=Selection())

    @property
    def everyone(self) -> "Context":
        """As `unfiltered`, for views of the whole market that stand on a page with filters."""
        return replace(self.unfiltered, widened=self.widened or bool(self.filters))

    @property
    def market_wide(self) -> "Context":
        """Without the filters on holders and CRRs, under which there is no rent."""
        return replace(self, selection=self.selection.market_wide, widened=self.widened or self.narrowed)

    @property
    def narrowed(self) -> bool:
        """Whether the filters leave out some holders or CRRs."""
        return self.selection != self.selection.market_wide

    @property
    def whose(self) -> str:
        """` for load-serving entities`, to follow a total that is not the market's; or nothing."""
        kept = self.selection.market_wide.filters
        forms = {"holders": "{}", "participant_types": "{}", "terms": "{} CRRs"}
        words = [
            forms[name].format(text if name == "holders" else text.lower())
            for name in self.selection.filters
            if name in forms and (text := self.filter_in_words(name))
        ]
        dropped = [name for name in self.selection.filters if name not in kept]
        if len(words) < len(dropped) or len(", ".join(words)) > _LONGEST_IN_TITLE:
            return " for the chosen CRRs"
        return f" for {', '.join(words)}" if words else ""

    @property
    def case(self) -> Case:
        """The case as it is shown: masked, if names are."""
        return self.keep("masked case", lambda: mask_case(self.real_case)) if self.masked else self.real_case

    @property
    def settlement(self) -> Settlement:
        """Of every month and holder, whatever the selection."""
        return self.keep(
            ("settlement", self.policy),
            lambda: settle(self.case, self.policy, executor=self.executor, progress=self.progress),
        )

    def summary(self, *by: str, resettle: bool = False) -> pd.DataFrame:
        """`metrics.summary` of the selection."""
        return self.metric(metrics.summary, by, resettle=resettle).copy(deep=False)

    @property
    def total(self) -> pd.Series:
        """The selection's one row of metrics, as plain floats."""
        return _total(self)

    def metric(self, function: Callable[..., Result], *args: Hashable, **kwargs: Hashable) -> Result:
        """`function(settlement, *args, selection=selection, **kwargs)`, remembered."""
        key = (function, self.policy, self.selection, args, tuple(kwargs.items()))
        return self.keep(key, lambda: function(self.settlement, *args, selection=self.selection, **kwargs))

    def keep(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """Remember any work on this case. The `key` must hold all else that it depends on."""
        return self.memo.get(self._memo_key(key), compute)

    def has(self, key: Hashable) -> bool:
        """Whether `keep` would answer at once."""
        return self._memo_key(key) in self.memo

    def _memo_key(self, key: Hashable) -> Hashable:
        return self.owner, self.real_case.content_hash, self.masked, key

    def require_crrs(self) -> None:
        """Refuse, with the reason, unless the case can be settled and the selection matches a CRR."""
        _total(self)

    @property
    def settled(self) -> bool:
        """Whether the case can be settled under the policy."""
        with suppress(CrrLensError):
            return self.case.has("crrs") and self.settlement is not None
        return False

    @property
    def marks(self) -> tuple[Mark, ...]:
        return metrics.marks_of(self.settlement, self.selection) if self.settled else self.case.marks

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the case, its settlement and the selection's metrics have to say for themselves."""
        if not self.settled:
            dates = self.real_case.covered_dates
            return (*self.case.notes, *(market_change_notes(dates[1]) if dates else ()))
        own = self.settlement.case.notes
        notes = (*own, *not_yet_told(self.settlement.notes, own), *self.metric(metrics.metric_notes))
        return tuple(dict.fromkeys(notes))

    @property
    def name(self) -> str:
        return masked_name(self.real_case) if self.masked else self.real_case.settings.name or "Your files"

    @property
    def months(self) -> list[str]:
        """The selected months of day-ahead data."""
        return self.selection.months_among(self.real_case.months)

    @property
    def settled_months(self) -> list[str]:
        """The selected months in which a CRR was live."""
        return self.selection.months_among(self.settlement.months["month"]) if self.settled else []

    @property
    def period(self) -> str:
        """What the settled figures cover."""
        return self.period_of(self.settled_months or self.months)

    @property
    def data_period(self) -> str:
        """What the day-ahead data covers, with or without CRRs."""
        return self.period_of(self.months)

    def period_of(self, months: list[str]) -> str:
        """Some months in words, with the day where the day-ahead data starts or ends within one."""
        return period_label(months, self.real_case.covered_dates)

    @property
    def rent_months(self) -> list[str]:
        """The selected months whose rent is known."""
        months = self.settlement.months
        return self.selection.months_among(months.loc[months["rent_known"], "month"])

    @property
    def is_split(self) -> bool:
        """Whether the CRRs' money can be laid on constraints."""
        return self.settled and bool(self.settlement.months["by_constraint"].any())

    @property
    def constraint_months(self) -> list[str]:
        """The selected months that `constraints` covers."""
        dates = self.real_case.dates("constraints")
        return self.selection.months_among(months_between(*dates)) if dates else []

    @property
    def coverage(self) -> pd.DataFrame:
        """`coverage_calendar` of the case."""
        return self.keep("coverage", lambda: coverage_calendar(self.case))

    @property
    def filters(self) -> str:
        """The filters in words, the period aside."""
        names = [name for name in self.selection.filters if not name.endswith("_month")]
        return "; ".join(map(self.filter_in_words, names))

    def filter_in_words(self, name: str) -> str:
        """One field of the selection."""
        values = getattr(self.selection, name)
        if name == "holders" and len(values) > _MOST_NAMES_LISTED:
            return plural(len(values), "holder")
        if name == "constraints":
            keys = [(one, "") if isinstance(one, str) else one for one in values]
            return ", ".join(
                constraint_name(element, contingency, self.case) for element, contingency in keys
            )
        column = "name" if name in ("holders", "sources", "sinks", "crr_ids") else ""
        return ", ".join(
            " / ".join(one) if isinstance(one, tuple) else value_label(one, column) for one in values
        )

    @property
    def filter_options(self) -> dict[str, list[str]]:
        """The values that the case has for some fields of the selection."""
        return self.keep("filter options", lambda: _filter_options(self.case))

    @property
    def mask(self) -> Mask:
        return replace(self, masked=False).keep("mask", lambda: Mask.of(self.real_case))


def remembered(
    work: Callable[Concatenate[Context, Arguments], Result],
) -> Callable[Concatenate[Context, Arguments], Result]:
    """Do `work(context, ...)` once for each case, policy and selection. Its arguments must be hashable."""

    @wraps(work)
    def recall(context: Context, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        key = (work, context.policy, context.selection, context.widened, args, tuple(kwargs.items()))
        return context.keep(key, lambda: work(context, *args, **kwargs))

    return recall


@dataclass(frozen=True)
class _ViewOf:
    basis: Basis

    def __call__(
        self, describe: Callable[Concatenate[Context, Arguments], Shown]
    ) -> Callable[Concatenate[Context, Arguments], Shown]:
        @wraps(describe)
        def complete(context: Context, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Shown:
            exhibit = qualified(describe(context, *args, **kwargs), context, self.basis)
            return replace(exhibit, name=exhibit.name or describe.__name__)

        return remembered(complete)


view = _ViewOf(Basis.SETTLEMENT)
"""Makes a remembered function that gives one exhibit, by default with the function's name and the context's marks."""
case_view = _ViewOf(Basis.CASE)
"""For a view that does not rest on the settlement, and so has none of the marks that concern CRRs."""
published_view = _ViewOf(Basis.PUBLISHED)
"""For a view of figures as CAISO published them, which are exact whatever else the case estimates."""


@remembered
def _total(context: Context) -> pd.Series:
    rows = context.summary()
    if rows.empty:
        advice = "Clear a filter, or widen the period." if context.filters else "Choose another period."
        raise NothingToShow(f"No CRR matches {context.filters or 'the period'} in {context.period}. {advice}")
    return rows.astype(float).iloc[0]


def _filter_options(case: Case) -> dict[str, list[str]]:
    crrs = case.table("crrs")
    holders = sorted(crrs["holder"].unique(), key=str.casefold)
    kinds = types_of(case, holders)
    return {
        "holders": holders,
        "participant_types": sorted(set(kinds), key=value_label) if case.has("participants") else [],
        "times_of_use": list(case.calendar.names),
        "terms": [term for term in TERMS if (crrs["term"] == term).any()],
    }
