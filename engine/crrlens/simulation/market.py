"""Builds a whole synthetic market from a seed, with the engine's own dispatch, auctions and settlement."""

import re
import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from crrlens.auction import run_market
from crrlens.auction.rules import REFORM_DATE
from crrlens.errors import CrrLensError
from crrlens.jobs import Progress
from crrlens.settlement import UNATTRIBUTED, Settlement, settle
from crrlens.simulation.bidding import as_curves, buy_bids, candidate_paths, sale_bids
from crrlens.simulation.conditions import draw_conditions
from crrlens.simulation.day_ahead import THRESHOLD, DayAhead, run_day_ahead
from crrlens.simulation.desk_tables import desk_tables
from crrlens.simulation.layout import GridLayout, lay_out
from crrlens.simulation.nominations import merchant_options, nominate
from crrlens.simulation.outage_reports import with_reports
from crrlens.simulation.outages import draw_outages, draw_unenforced
from crrlens.simulation.outlook import form_outlooks, products
from crrlens.simulation.participants import measured_demand, participants
from crrlens.simulation.ratings import rate_network
from crrlens.simulation.virtuals import real_time_constraints, virtual_awards
from crrlens.tables import Calendar, Case, Threshold
from crrlens.tables.calendar import month_dates, months_between

NAME = "Sample market"
MOST_MONTHS = 120


@dataclass(frozen=True)
class Recipe:
    """What to simulate. The defaults make the bundled sample.

    Attributes:
        seed: Each seed gives another grid and market.
        first_month: Written `2019-01`.
        last_month: The last month simulated.
    """

    seed: int = 2019
    first_month: str = "2018-01"
    last_month: str = "2019-12"

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise CrrLensError(f"A seed of {self.seed} is out of range. Give 0 or more.")
        for month in (self.first_month, self.last_month):
            if not re.fullmatch(r"20\d\d-(0[1-9]|1[0-2])", month):
                raise CrrLensError(f"{month!r} is not a month of this century. Write it as 2019-01.")
        if not 0 < len(self.months) <= MOST_MONTHS:
            raise CrrLensError(
                f"A market cannot run from {self.first_month} to {self.last_month}. Put the earlier month "
                f"first, and ask for at most {MOST_MONTHS} months."
            )

    @property
    def dates(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        return month_dates(self.first_month)[0], month_dates(self.last_month)[1]

    @property
    def months(self) -> list[str]:
        return months_between(*self.dates)

    def stream(self, purpose: str) -> Generator:
        """Random numbers for one purpose, so that a change to the bidding leaves the weather as it was."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])


def simulate(recipe: Recipe | None = None, *, progress: Progress | None = None) -> Case:
    """A synthetic case with every table that an analysis can use.

    Args:
        recipe: The seed and months. Default: the bundled sample's.
        progress: Told of each month and auction.
    """
    recipe, progress = recipe or Recipe(), progress or (lambda done, total, label: None)
    layout = lay_out(recipe.stream("layout"))
    case, day_ahead = _energy_market(recipe, layout, progress)
    case = _crr_market(recipe, layout, case, day_ahead, progress)
    case = case.with_tables(
        virtual_awards=virtual_awards(case.table("crrs"), day_ahead.hours, recipe.stream("virtual awards")),
        real_time_constraints=real_time_constraints(day_ahead, recipe.stream("real time")),
    )
    result = settle(case, progress=progress)
    return case.with_tables(
        published_offsets=_published_offsets(result), **desk_tables(result, recipe.stream("desk"))
    )


def _energy_market(recipe: Recipe, layout: GridLayout, progress: Progress) -> tuple[Case, DayAhead]:
    hours = Calendar().hours(*recipe.dates)
    conditions = draw_conditions(layout, hours, recipe.stream("conditions"))
    ratings = rate_network(layout, conditions, recipe.stream("ratings"))
    outages = draw_outages(ratings, hours, recipe.stream("outages"))
    case = ratings.case.with_settings(name=NAME, synthetic=True, threshold=Threshold(THRESHOLD)).with_tables(
        nodes=layout.nodes.reset_index(),
        participants=participants(),
        measured_demand=measured_demand(hours, conditions.load_mw, recipe.stream("demand")),
        outages=with_reports(outages, layout, recipe.stream("outage reports")),
        unenforced_constraints=draw_unenforced(ratings, hours, recipe.stream("unenforced")),
    )
    day_ahead = run_day_ahead(layout, case, conditions, progress)
    return case.with_tables(**day_ahead.tables()), day_ahead


def _crr_market(
    recipe: Recipe, layout: GridLayout, case: Case, day_ahead: DayAhead, progress: Progress
) -> Case:
    """Sellers must know what they hold, so each round of bids follows a run of the processes before it."""
    outlooks = form_outlooks(day_ahead, products(*recipe.dates), recipe.stream("outlook"))
    firms = participants()
    paths = candidate_paths(layout, firms, recipe.stream("paths"))
    nominating, buying, selling = map(recipe.stream, ("nominations", "purchases", "sales"))
    nominations = pd.concat([nominate(layout, outlook, nominating) for outlook in outlooks])
    case = case.with_tables(crrs=merchant_options(*recipe.dates))
    bids: list[pd.DataFrame] = []
    for term in ("annual", "monthly"):
        so_far = case.with_tables(nominations=nominations[nominations["term"] != "monthly"])
        held = run_market(so_far, progress=progress).case.table("crrs")
        for outlook in outlooks:
            if outlook.product.term == term:
                bids += [buy_bids(paths, firms, outlook, buying), sale_bids(held, firms, outlook, selling)]
        case = case.with_tables(bids=as_curves(pd.concat(bids)))
    case = run_market(case.with_tables(nominations=nominations), progress=progress).case
    by_node = {name: case.table(name) for name in ("auction_prices", "auction_shift_factors")}
    return case.with_tables(
        **{name: rows[rows["node"].isin(day_ahead.nodes)] for name, rows in by_node.items()}
    )


def _published_offsets(result: Settlement) -> pd.DataFrame | None:
    """What the ISO would publish since 2019: the gap between the rent and the CRRs' claims, hour by hour."""
    hours = result.hours
    hours = hours[(hours["date"] >= REFORM_DATE) & (hours["constraint_id"] != UNATTRIBUTED)]
    offset_usd = hours["rent_usd"] - hours["notional_usd"] + hours["clawback_usd"]
    published = hours.assign(notional_usd=hours["notional_usd"].round(2), offset_usd=offset_usd.round(2))
    return published if len(published) else None
