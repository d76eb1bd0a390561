"""A quiet market in which a test can plant one thing.

In each of three months two lines bind at $500/MWh, for the noon hour of the 7th and the 8th. A MW from A to C
loads only the first, and one from B to C only the second, so each pays $1,000 a month. Trader buys 10 MW of
each at $600/MW, and each line carries 10 MW.
"""

import pandas as pd

from crrlens.settlement import settle
from crrlens.tables import Case

MONTHS = {"2025-01": 31, "2025-02": 28, "2025-03": 31}
MARCH = "2025-03"


def at(text):
    return pd.Timestamp(text, tz="America/Los_Angeles")


def term(month):
    return {
        "time_of_use": "ON",
        "term": "monthly",
        "start_date": f"{month}-01",
        "end_date": f"{month}-{MONTHS[month]}",
    }


def crr(holder, source, month=MARCH, mw=10, price=600):
    return {
        "holder": holder,
        "source": source,
        "sink": "C",
        "mw": mw,
        "price_usd_per_mw": price,
        **term(month),
    }


def outage(element="L1", start="2025-03-05", end="2025-03-08", **columns):
    """Planned, at 230 kV and reported a week ahead, which is late."""
    usual = {
        "planned": True,
        "voltage_kv": 230,
        "submitted_at": at(start) - pd.Timedelta(days=7),
        "limit_mw": 8,
    }
    return {"constraint_id": element, "outage_start": at(start), "outage_end": at(end), **usual, **columns}


def quiet_tables():
    binding = [
        {"interval_start": at(f"{month}-{day} 12:00"), "constraint_id": line, "month": month}
        for month in MONTHS
        for day in ("07", "08")
        for line in ("L1", "L2")
    ]
    # Rows without a price show that the data covers the three months whole.
    ends = [{"interval_start": at(day), "constraint_id": "L1"} for day in ("2025-01-01", "2025-03-31")]
    factors = [("L1", "A", 1.0), ("L2", "B", 1.0), ("L1", "D", 1.0), ("L2", "D", -0.8)]
    constraints = [pd.DataFrame(binding).assign(shadow_price_usd_per_mwh=500.0), pd.DataFrame(ends)]
    return {
        "crrs": pd.DataFrame([crr("Trader", source, month) for month in MONTHS for source in "AB"]),
        "constraints": pd.concat(constraints, ignore_index=True)
        .fillna({"shadow_price_usd_per_mwh": 0.0})
        .assign(flow_mw=10.0, limit_mw=10.0),
        "shift_factors": pd.DataFrame(factors, columns=["constraint_id", "node", "shift_factor"]),
        "auction_constraints": pd.DataFrame(
            [
                term(month) | {"constraint_id": line, "shadow_price_usd_per_mw": 600}
                for month in MONTHS
                for line in ("L1", "L2")
            ]
        ),
        "virtual_awards": pd.DataFrame([award("Bystander", 2)]),
        "outages": pd.DataFrame([outage("L2", "2025-03-20", "2025-03-23")]),
    }


def award(holder, mw):
    return {"interval_start": at("2025-03-07 12:00"), "holder": holder, "node": "A", "virtual_supply_mw": mw}


def carry(tables, mw, months=(MARCH,), line="L1"):
    """Change a line's day-ahead flow in some months."""
    rows = tables["constraints"]
    rows.loc[rows["month"].isin(months) & (rows["constraint_id"] == line), "flow_mw"] = mw


def add(tables, name, *rows):
    tables[name] = pd.concat([tables[name], pd.DataFrame(rows)], ignore_index=True)


def settled(tables):
    return settle(Case.from_frames(tables))


def planted_tables():
    """A market in whose March every screen has a lead."""
    tables = quiet_tables()
    add(tables, "crrs", crr("Hedger", "D"))
    carry(tables, 8, MONTHS)
    carry(tables, 10)
    add(tables, "outages", outage(owner="North Wires"))
    add(tables, "virtual_awards", award("Trader", 2))
    limits = tables["auction_constraints"]
    limits.loc[limits["constraint_id"] == "L1", "shadow_price_usd_per_mw"] = 0
    tables["crrs"].loc[4, "price_usd_per_mw"] = 10
    tables["crrs"].loc[5, "mw"] = 1
    return tables
