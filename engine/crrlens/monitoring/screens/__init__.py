"""One ranked list of what deserves a look. A screen is a module with a `SCREEN`, and a line in `SCREENS`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from urllib.parse import urlencode

import pandas as pd

from crrlens.errors import CrrLensError, Level, Mark, MissingTableError, Note
from crrlens.metrics import marks_of
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.monitoring.hourly_deficits import Market, hourly_deficits, market_marks, partial_months
from crrlens.monitoring.screens import (
    cheap_path,
    outage_shortfall,
    repeated_shortfall,
    reversed_payments,
    single_constraint,
    unpriced_constraint,
    virtual_awards,
)
from crrlens.monitoring.screens.evidence import Evidence, Screen
from crrlens.settlement import Settlement
from crrlens.tables.calendar import month_dates
from crrlens.tables.coverage import market_change_notes
from crrlens.tables.diagnostics import some_of

SCREENS: dict[str, Screen] = {
    module.SCREEN.name: module.SCREEN
    for module in (
        repeated_shortfall,
        unpriced_constraint,
        outage_shortfall,
        reversed_payments,
        cheap_path,
        single_constraint,
        virtual_awards,
    )
}
ONLY_LEADS = Note(
    "Each line is a lead to follow up, not a finding that anyone did wrong. Leads can share the same dollars, "
    "so their amounts do not add up.",
    Level.INFO,
)
ABOUT = ["holder", "constraint_id", "contingency", "source", "sink"]
_COLUMNS = ["month", "screen", "name", "amount_usd", "reason", *ABOUT]


@dataclass(frozen=True, eq=False)
class Screening:
    """What the screens found, and which could not look.

    Attributes:
        leads: The largest first: `rank`, `month`, `screen`, the `name` of what it is about, `amount_usd`, the
            `reason` in words, and whichever of `holder`, `constraint_id`, `contingency`, `source` and `sink`
            apply. `evidence` is the address, within the dashboard, at which to follow it up. A lead is
            `incomplete` if the data lacks part of its month.
        screens: For each `screen`, its `months_screened` and its number of `leads`. Where it could not
            run, that number is blank and `reason` says what it needs.
        months: The months that were screened.
        marks: The labels that must stand beside the leads.
        notes: How to read the leads, and what was not screened.
    """

    leads: pd.DataFrame = field(repr=False)
    screens: pd.DataFrame
    months: list[str]
    marks: tuple[Mark, ...]
    notes: tuple[Note, ...]


def run_screens(
    market: Market,
    selection: Selection = EVERYTHING,
    *,
    screens: Iterable[str] = (),
    least_usd: float | None = None,
) -> Screening:
    """Rank what deserves a look in each month. A lead is a question, not a finding of wrongdoing.

    Args:
        market: A settlement. A case with `published_offsets` will do for the screens that need no CRRs.
        selection: The months of its period are screened, each by itself. No other filter applies.
        screens: The names in `SCREENS` to run. Default: all.
        least_usd: The smallest lead to list. Default: 0.2% of what the month's paying CRRs were worth.

    Returns:
        The leads, and which screens could run.

    Raises:
        MissingTableError: The market is neither a settlement nor a case with `published_offsets`.
        CrrLensError: A screen is not known, or the period has no month of the market.

    Examples:
        >>> import crrlens
        >>> march = crrlens.settle(crrlens.load().for_months(["2019-03"]))
        >>> run_screens(march).leads["amount_usd"].is_monotonic_decreasing
        True
    """
    names = list(dict.fromkeys(screens)) or list(SCREENS)
    if wrong := [name for name in names if name not in SCREENS]:
        raise CrrLensError(f"There is no screen called {wrong[0]!r}. Use {', '.join(SCREENS)}.")
    if least_usd is not None and not least_usd >= 0:
        raise CrrLensError(f"The smallest lead cannot be ${least_usd:g}. Give 0 or more.")
    available = screenable_months(market)
    if not (months := selection.months_among(available)):
        raise CrrLensError(
            f"No month of the period can be screened. They run from {available[0]} to {available[-1]}."
        )
    evidence, found, notes = Evidence(market, months, least_usd), [], [ONLY_LEADS]
    facts: list[tuple[str, int, int | None, str | None]] = []
    for screen in map(SCREENS.__getitem__, names):
        try:
            judged = screen.months(evidence)
        except CrrLensError as refusal:
            facts.append((screen.name, 0, None, str(refusal)))
            notes.append(Note(f'Not run: "{screen.label}". {refusal}'))
            continue
        found.append(screen.find(evidence, judged).assign(screen=screen.name))
        facts.append((screen.name, len(judged), len(found[-1]), None))
        if left_out := [month for month in months if month not in judged]:
            notes.append(Note(f'Not run in {some_of(left_out, 4)}, for want of data: "{screen.label}".'))
    table = pd.DataFrame(facts, columns=["screen", "months_screened", "leads", "reason"])
    notes += market_change_notes(month_dates(months[-1])[0])
    return Screening(
        _ranked(found, partial_months(market)),
        table.astype({"leads": "Int64", "reason": "str"}),
        months,
        marks_of(market, selection) if isinstance(market, Settlement) else market_marks(market),
        tuple(notes),
    )


def screenable_months(market: Market) -> list[str]:
    """The settled months, or those of a case's published offsets."""
    if isinstance(market, Settlement):
        return list(market.months["month"])
    if not market.has("published_offsets"):
        detail = (
            "Add it with prices and settle it, or add CAISO's revenue adjustments as `published_offsets`."
        )
        raise MissingTableError("Screening", ["crrs"], detail)
    return hourly_deficits(market).months


def _ranked(found: list[pd.DataFrame], partial: list[str]) -> pd.DataFrame:
    types = dict.fromkeys(_COLUMNS, "str") | {"amount_usd": "float"}
    leads = pd.concat([each.reindex(columns=_COLUMNS).astype(types) for each in found or [pd.DataFrame()]])
    leads = leads.sort_values(
        ["amount_usd", "name"], ascending=[False, True], kind="stable", ignore_index=True
    )
    leads.insert(0, "rank", leads.index + 1)
    places = [(SCREENS[lead["screen"]].destination, lead) for lead in leads.to_dict("records")]
    links = [f"/{place.page}?{urlencode(place.choices(lead))}" for place, lead in places]
    return leads.assign(evidence=pd.array(links, dtype="str"), incomplete=leads["month"].isin(partial))
