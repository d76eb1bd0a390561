"""TRNS_USAGE rates every intertie in every hour. This gives the rating to the hours that bind."""

import pandas as pd

from crrlens.tables.diagnostics import Diagnostics, counted
from crrlens.tables.validation import SOUND

_UNLIMITED_MW = 99_999


def with_limits(constraints: pd.DataFrame, ratings: pd.DataFrame, diagnostics: Diagnostics) -> pd.DataFrame:
    """Fills blank limits. A constraint is found by its own id first, and else by its intertie's."""
    ratings = ratings[ratings[SOUND] & (ratings["limit_mw"].abs() < _UNLIMITED_MW)]
    hours = pd.MultiIndex.from_arrays(
        [constraints["interval_start"], constraints["constraint_id"].str.casefold()]
    )
    limits = constraints["limit_mw"]
    for name in (name for name in ("rated_id", "constraint_id") if name in ratings):
        keys = [ratings["interval_start"].dt.tz_localize("UTC"), ratings[name].astype("str").str.casefold()]
        lowest = ratings["limit_mw"].abs().groupby(keys).min()
        limits = limits.fillna(pd.Series(lowest.reindex(hours).to_numpy(), limits.index))
    if filled := int(limits.count() - constraints["limit_mw"].count()):
        diagnostics.inform(
            f"TRNS_USAGE gave a limit to {counted(filled, 'hour')} in which an intertie binds."
        )
    return constraints.assign(limit_mw=limits)
