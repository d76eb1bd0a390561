"""Two load-serving entities' own schedules, and statements with a few planted differences."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from crrlens.desk.payments import daily_payments
from crrlens.settlement import Settlement
from crrlens.simulation.participants import LOAD_SERVERS
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates

SCHEDULED = ("Norvalia Electric", "Quillbrook Retail")
SUPPLY_NODES = 6
STEP_MW = 5
STATEMENT_MONTHS = 3
BY_DAY, BY_CRR = "Quillbrook Retail", "Marrowdale Water Agency"
MISSING_DAY, NO_MAKE_WHOLE, MISSING_CRR = "Norvalia Electric", "Solvarra Light & Power", "Kelpharbor Electric"


def desk_tables(result: Settlement, rng: Generator) -> dict[str, pd.DataFrame]:
    """`holder_schedules` and `statements`, from the sample settled under the rule in force."""
    schedules = pd.concat([_schedule(result.case, holder, rng) for holder in SCHEDULED])
    return {"holder_schedules": schedules, "statements": _statements(result, rng)}


def _schedule(case: Case, holder: str, rng: Generator) -> pd.DataFrame:
    """Monthly contracts from the sources that it is allocated most, shaped to its load on an average day."""
    dlap, share, _ = LOAD_SERVERS[holder]
    schedules = case.table("schedules")
    load_mw = -share * schedules[schedules["node"] == dlap].set_index("interval_start")["net_injection_mw"]
    hours = case.calendar.hours(*case.covered_dates or ()).set_index("interval_start")
    shape_mw = load_mw.groupby([hours["month"], hours["hour_ending"]]).transform("mean")
    allocated = case.table("crrs").query("holder == @holder and origin == 'allocation'")
    mw_days = allocated["mw"] * (allocated["end_date"] - allocated["start_date"]).dt.days
    weights = mw_days.groupby(allocated["source"]).sum().nlargest(SUPPLY_NODES)
    weights *= rng.lognormal(0, 0.2, len(weights))
    supply = pd.DataFrame(np.outer(shape_mw, weights / weights.sum()), shape_mw.index, weights.index)
    supply = (supply / STEP_MW).round() * STEP_MW
    wide = supply.assign(**{dlap: -supply.sum(axis=1)}).rename_axis(columns="node")
    return wide.stack().rename("net_injection_mw").reset_index().assign(holder=holder)


def _statements(result: Settlement, rng: Generator) -> pd.DataFrame:
    """Monthly totals for the last months. In the very last, one company has days and one has CRRs."""
    months, lots = list(result.months["month"])[-STATEMENT_MONTHS:], result.lots
    held = lots[lots["month"].isin(months) & lots["holder"].isin(LOAD_SERVERS) & (lots["role"] == "held")]
    totals = held.groupby(["holder", "month"])["payment_usd"].sum()
    month, last = months[-1], held[held["month"] == months[-1]]
    by_crr = last.groupby(["holder", "crr_id"])["payment_usd"].sum()
    days = daily_payments(
        result, month, {each: (lots["holder"] == each).to_numpy() for each in (BY_DAY, MISSING_DAY)}
    )

    totals[MISSING_DAY, month] -= rng.choice(days[MISSING_DAY].iloc[:-1].nlargest(10))
    totals[NO_MAKE_WHOLE, month] -= last.loc[last["holder"] == NO_MAKE_WHOLE, "monthly_make_whole_usd"].sum()
    totals[MISSING_CRR, month] -= by_crr[MISSING_CRR].max()
    listed = by_crr[BY_CRR].copy()
    listed[listed.idxmax()] *= -1

    rows = [
        (holder, *month_dates(each), usd, None)
        for (holder, each), usd in totals.drop([(BY_DAY, month), (BY_CRR, month)]).items()
    ]
    rows += [(BY_DAY, date, date, usd, None) for date, usd in days[BY_DAY].items()]
    rows += [(BY_CRR, *month_dates(month), usd, crr_id) for crr_id, usd in listed.items()]
    table = pd.DataFrame(rows, columns=["holder", "start_date", "end_date", "statement_usd", "crr_id"])
    return table.assign(statement_usd=table["statement_usd"].round(2) + 0.0)
