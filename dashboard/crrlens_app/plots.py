"""The dashboard's charts as Plotly figures, for notebooks and scripts. They need no Streamlit.

Examples:
    >>> import crrlens
    >>> from crrlens_app import plots
    >>> result = crrlens.settle(crrlens.load("sample_data/examples/filing-6"))
    >>> figure = plots.chart("adequacy_by_constraint", result)
    >>> figure.data[0].type
    'bar'
"""

import inspect
import textwrap
from collections.abc import Callable
from difflib import get_close_matches
from importlib import import_module
from typing import TYPE_CHECKING, Any

from crrlens.errors import CrrLensError
from crrlens.metrics import Selection
from crrlens.settlement import Settlement
from crrlens.tables import Case
from crrlens_app.charts import LIGHT, Chart, to_plotly
from crrlens_app.charts.drawing.parts import escape
from crrlens_app.exports.briefing import Pin, marks_line
from crrlens_app.views.context import Context, NothingToShow
from crrlens_app.views.memo import Memo

if TYPE_CHECKING:
    import plotly.graph_objects as go

__all__ = ["chart", "chart_names"]

# Each chart's page, module and view, and what it shows.
_CHARTS = {
    "money_flow": ("overview.money_flows.money_flow", "Where rent and auction revenue went"),
    "adequacy_by_month": ("adequacy.funding.by_month", "Rent against what CRRs were owed, by month"),
    "adequacy_by_day": ("adequacy.funding.by_day", "The same by day"),
    "adequacy_by_constraint": ("adequacy.funding.by_constraint", "The constraints that were short"),
    "make_whole": ("adequacy.funding.make_whole", "From hourly deficits to what was withheld"),
    "auction_revenue": ("efficiency.shortfall.revenue_and_payments", "Auction revenue against payments"),
    "shortfall": ("efficiency.shortfall.shortfall_by", "Auction shortfall by a `dimension`"),
    "shortfall_by_constraint": (
        "efficiency.auction_limits.shortfall_by_constraint",
        "Auction shortfall by constraint",
    ),
    "arbitrage": ("arbitrage.resales.arbitrage_by", "Gains on resold CRRs by a `dimension`"),
    "undervaluation": ("lse_sales.sales.undervaluation_by", "What sellers gave up, by a `dimension`"),
    "sales": ("lse_sales.sales.proceeds_and_value", "Proceeds of sales against the value sold"),
    "profits": ("participants.profits.gains", "What each holder gained"),
    "constraints": ("constraints.all_constraints.ranking", "The largest constraints"),
    "grid": ("constraints.all_constraints.places", "The constraints as a network of substations"),
    "deficit_drivers": ("constraints.one_constraint.drivers", "Why the one selected constraint was short"),
    "best_paths": ("paths.path_ranking.best_paths", "The paths that paid most over their price"),
    "path_history": ("paths.path_history.price_and_payout", "Price against payout on one `path`"),
    "path_hours": ("paths.path_history.hourly_payout", "The payout of one `path` by hour and day"),
    "outage_reporting": (
        "monitor.outages.reporting",
        "Late and timely outages, `by` owner, month or duration",
    ),
    "outage_deficits": ("monitor.outages.deficit_by_status", "Deficits during late and timely outages"),
    "payments_by_rule": ("policy_lab.funding_rules.payments_by_rule", "Payments under several `rules`"),
    "gains_by_type": ("policy_lab.funding_rules.rule_gains_by_type", "Who would gain under a `rule`"),
    "gains_by_holder": ("policy_lab.funding_rules.rule_gains_by_holder", "The same by holder"),
}
_WIDTH, _LINE, _EDGE = 900, 19, 12  # pixels
_memo = Memo()


def chart_names() -> dict[str, str]:
    """The charts that `chart` can draw.

    Returns:
        What each shows, by its name. Words in backticks are its choices.
    """
    return {name: shows for name, (_, shows) in _CHARTS.items()}


def chart(
    name: str,
    data: Case | Settlement,
    selection: Selection | None = None,
    *,
    mask: bool = False,
    **choices: Any,
) -> "go.Figure":
    """One of the dashboard's charts, with its finding as the title, and its marks and source beneath that.

    Args:
        name: One of `chart_names()`.
        data: A settlement, for its case, rule and months; or a case, which is settled under the rule in force.
        selection: The period, holders or constraints to show. The default is all.
        mask: Replace holders' names with codes. A selection then names holders by their codes.
        choices: The chart's own, such as `dimension="holder"`, `rule="symmetric"` or `path=("SOURCE", "SINK")`.

    Returns:
        A figure that a notebook shows, and that `write_html` saves.

    Raises:
        CrrLensError: The name or a choice is unknown, or the data cannot fill the chart. The text says what is
            missing.
    """
    view, context = _view(name), _context(data, selection or Selection(), mask)
    choices = {key: tuple(value) if isinstance(value, list) else value for key, value in choices.items()}
    try:
        inspect.signature(view).bind(context, **choices)
    except TypeError:
        own = ", ".join(list(inspect.signature(view).parameters)[1:]) or "no choices"
        raise CrrLensError(f"The chart {name!r} takes {own}. It was given {list(choices)}.") from None
    if "path" in choices and not (isinstance(choices["path"], tuple) and len(choices["path"]) == 2):
        raise CrrLensError('Give a path as a pair: ("SOURCE", "SINK").')
    exhibit = view(context, **choices)
    if exhibit.empty:
        raise NothingToShow(f"The chart {name!r} has nothing to show for this data. {exhibit.title}.")
    return _captioned(Pin.of(exhibit, context.applied_to(exhibit)), exhibit)


def _view(name: str) -> Callable[..., Chart]:
    if name not in _CHARTS:
        near = get_close_matches(name, _CHARTS, n=3) or _CHARTS
        raise CrrLensError(f"There is no chart called {name!r}. Try {', '.join(near)}.")
    page, module, function = _CHARTS[name][0].split(".")
    view: Callable[..., Chart] = getattr(import_module(f"crrlens_app.pages.{page}.views.{module}"), function)
    return view


def _context(data: Case | Settlement, selection: Selection, mask: bool) -> Context:
    if isinstance(data, Case):
        return Context(data, selection=selection, masked=mask, memo=_memo)
    context = Context(data.case, data.policy, selection, mask, _memo)
    if data.chosen_months and not (selection.first_month or selection.last_month):
        return context.during(sorted(data.chosen_months))
    return context


def _captioned(pin: Pin, exhibit: Chart) -> "go.Figure":
    """A page writes these texts around the figure. Here the figure must carry them itself."""
    title = _lines(exhibit.title, 90)
    marks = [
        f"<b><span style='color:{LIGHT.colour('red')}'>{line}</span></b>"
        for line in _lines(marks_line(exhibit.marks), 130)
    ]
    small_print = (exhibit.subtitle, exhibit.footnote, pin.provenance.source_line)
    beneath = [*marks, *(line for text in small_print for line in _lines(text, 140))]
    top = _LINE * (len(title) + len(beneath) + 4)
    figure = to_plotly(exhibit)
    margin = figure.layout.margin
    figure.update_layout(
        title={
            "text": "<br>".join(f"<b>{line}</b>" for line in title),
            "font": {"size": 17},
            "subtitle": {"text": "<br>".join(beneath), "font": {"size": 12, "color": LIGHT.muted}},
            "x": 0.01,
            "xref": "container",
            "y": 1,
            "yref": "container",
            "yanchor": "top",
            "pad": {"t": 24 if len(title) > 1 else 12},
        },
        margin={"t": top, "l": margin.l + _EDGE, "r": margin.r + _EDGE},
        height=figure.layout.height + top,
        width=_WIDTH,
        paper_bgcolor=LIGHT.paper,
    )
    return figure


def _lines(text: str, width: int) -> list[str]:
    return [escape(line) for line in textwrap.wrap(text, width)]
