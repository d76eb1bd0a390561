"""Who reported each outage, and when. The reports agree with what the monthly auctions modelled."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from crrlens.simulation.geography import (
    BORDER_DLAP,
    INTERFACES,
    INTERTIES,
    NODAL_GROUPS,
    NORTH_DLAP,
    SOUTH_DLAP,
)
from crrlens.simulation.layout import GridLayout
from crrlens.tables import Calendar
from crrlens.tables.settings import OutageRule

OWNERS = {NORTH_DLAP: "Upland Wires", SOUTH_DLAP: "Sunward Transmission", BORDER_DLAP: "Saltmarsh Grid"}
# Of the outages that the auctions left out, the share that was forced: if short, and if long.
FORCED_SHARE_SHORT, FORCED_SHARE_LONG = 0.75, 0.35
# Work on the lines beneath a path or tie can derate it too, and the reporting rule does not cover those.
LOW_VOLTAGE_SHARE, LOW_VOLTAGE_KV = 0.3, 115.0
EARLY_DAYS, LEAST_LEAD_DAYS = (1, 60), 7


def with_reports(outages: pd.DataFrame, layout: GridLayout, rng: Generator) -> pd.DataFrame:
    """An outage that an auction modelled was reported in time. Any other was late, forced or of low voltage."""
    rule, calendar, count = OutageRule(), Calendar(), len(outages)
    elements = _elements(layout).loc[outages["constraint_id"]].set_axis(outages.index)
    start, modelled = outages["outage_start"], outages["in_auction"].to_numpy(bool)
    is_long = outages["outage_end"] - start >= pd.Timedelta(days=rule.full_outage_days)
    forced = ~modelled & (rng.random(count) < np.where(is_long, FORCED_SHARE_LONG, FORCED_SHARE_SHORT))
    low = ~modelled & elements["is_path"] & (rng.random(count) < LOW_VOLTAGE_SHARE)

    first_day = calendar.trade_dates(start).dt.to_period("M").dt.start_time
    due = (
        (first_day - pd.Timedelta(days=rule.notice_days))
        .dt.tz_localize(calendar.time_zone)
        .dt.tz_convert("UTC")
    )
    early = due - pd.to_timedelta(rng.uniform(*EARLY_DAYS, count), unit="D")
    late = due + (start - pd.Timedelta(days=LEAST_LEAD_DAYS) - due) * rng.uniform(0.05, 1.0, count)
    return outages.assign(
        outage_id=[f"OUT-{number:04}" for number in range(1, count + 1)],
        owner=elements["dlap"].map(OWNERS),
        voltage_kv=elements["kv"].mask(low, LOW_VOLTAGE_KV),
        submitted_at=early.where(modelled, late.mask(forced, start)).dt.floor("h"),
        planned=~forced,
    )


def _elements(layout: GridLayout) -> pd.DataFrame:
    """By element: the `dlap` in whose territory it lies, its `kv`, and whether it is a path or tie."""
    buses, branches = layout.buses, layout.branches.set_index("branch_id")
    dlap_of_area = buses[buses["dlap"] != ""].groupby("area")["dlap"].first()
    lines = pd.DataFrame(
        {
            "dlap": branches["to_node"].map(buses["dlap"]),
            "kv": branches["from_node"].map(buses["kv"]).astype(float),
            "is_path": branches.index.isin([tie.branch_id for tie in INTERTIES]),
        }
    )
    paths = {
        name: (dlap_of_area[areas[0]], 500.0, True) for name, areas in (INTERFACES | NODAL_GROUPS).items()
    }
    return pd.concat([lines, pd.DataFrame.from_dict(paths, orient="index", columns=lines.columns)])
