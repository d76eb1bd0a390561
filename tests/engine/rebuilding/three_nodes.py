"""One day of a market of three nodes, small enough to settle on paper. C is the reference.

        factors      CRR flows in MW                    funded   sum of shadow
        A     B      Alder   Birch B-C   Birch C-A      flow     prices          short by
NORTH   0.5   0.2    50      10          -10            40       $100            10 MW, $1,000
SOUTH   0     0.4     0      20            0            15       $60              5 MW, $300
BRIEF   0.1   0.3    10      15           -2            11.5     $40 (one hour)  11.5 MW, $460
"""

from dataclasses import dataclass

import pandas as pd

from crrlens.readers import load

DAY = "2025-01-06"
HOURS = pd.date_range(f"{DAY} 00:00", periods=24, freq="h", tz="America/Los_Angeles")
CRRS = [("Alder", "A", "C", 100), ("Birch", "B", "C", 50), ("Birch", "C", "A", 20)]

# Netted, Birch has no flow on NORTH and 13 of 23 MW on BRIEF. As filed, counterflow does not count.
DEFICITS = {
    "portfolio_netting": {"Alder": 1000 + 460 * 10 / 23, "Birch": 300 + 460 * 13 / 23},
    "as_filed": {"Alder": 1000 * 50 / 60 + 460 * 10 / 25, "Birch": 1000 * 10 / 60 + 300 + 460 * 15 / 25},
    "full_funding": {"Alder": 0, "Birch": 0},
}


@dataclass(frozen=True)
class Line:
    a: float
    b: float
    flow_mw: float
    price_by_hour: dict


LINES = {
    "NORTH": Line(0.5, 0.2, 40, {7: 10, 8: 20, 9: 5, 10: 15, 11: 10, 12: 25, 13: 15}),
    "SOUTH": Line(0.0, 0.4, 15, {11: 12, 12: 4, 13: 20, 14: 6, 15: 10, 16: 8}),
    "BRIEF": Line(0.1, 0.3, 11.5, {10: 40}),
}


def frames(lines=LINES):
    """The four public tables."""
    prices = {(hour, node): 0.0 for hour in range(24) for node in "ABC"}
    binding, offsets = [], []
    for name, line in lines.items():
        factor = {"A": line.a, "B": line.b, "C": 0.0}
        crr_flow = sum(mw * (factor[source] - factor[sink]) for _, source, sink, mw in CRRS)
        for hour, price in line.price_by_hour.items():
            key = {"interval_start": HOURS[hour], "constraint_id": name, "contingency": "Base Case"}
            binding.append(key | {"shadow_price_usd_per_mwh": price})
            offsets.append(
                key | {"notional_usd": price * crr_flow, "offset_usd": price * (line.flow_mw - crr_flow)}
            )
            for node in "AB":
                prices[hour, node] -= price * factor[node]
    crrs = pd.DataFrame(CRRS, columns=["holder", "source", "sink", "mw"])
    return {
        "crrs": crrs.assign(time_of_use="ON", start_date=DAY, end_date=DAY, origin="allocation"),
        "prices": pd.DataFrame(
            [(HOURS[hour], node, usd) for (hour, node), usd in prices.items()],
            columns=["interval_start", "node", "mcc_usd_per_mwh"],
        ),
        "constraints": pd.DataFrame(binding),
        "published_offsets": pd.DataFrame(offsets),
    }


def public(*names, lines=LINES, **replaced):
    """A case of the tables named, or of all."""
    return load(
        {name: rows for name, rows in (frames(lines) | replaced).items() if name in names or not names}
    )


def without(table, line):
    return frames()[table].query("constraint_id != @line")
