"""MATPOWER case files (format version 2) as tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray
from crrlens.auction.matpower_text import REMEDY, read_matrices
from crrlens.errors import InputError, Note, Problem

_ISOLATED_BUS = 4
_POLYNOMIAL_COST = 2


@dataclass(frozen=True, eq=False)
class MatpowerCase:
    """What is in service. A bus is named by its number, and a branch `from-to`, then `from-to#2` and so on.

    `branches` has the shape of that table, with any tap ratio taken into the reactance; phase shifts are
    left out. `buses` has `node` and `demand_mw`. `generators` has `node`, `minimum_mw`, `capacity_mw`,
    `price_usd_per_mwh` and `slope_usd_per_mw2h`, the last two blank unless the cost is at most quadratic.
    An isolated bus is out of service, with its branches and generators. `notes` say what was not read.
    """

    branches: pd.DataFrame
    buses: pd.DataFrame
    generators: pd.DataFrame
    notes: tuple[Note, ...] = ()


@np.errstate(all="ignore")  # a cell may be infinite; validation names it later
def parse_matpower(text: str, file: str | None = None) -> MatpowerCase:
    matrices = read_matrices(text, file)
    bus, branch, gen = matrices["bus"], matrices["branch"], matrices["gen"]
    if not len(bus) or not len(branch):
        raise InputError([Problem("The MATPOWER case lacks its bus or branch matrix.", REMEDY, file)])
    if len(unknown := np.setdiff1d(branch[:, :2], bus[:, 0])):
        message = f"A branch ends at bus {unknown[0]:g}, which the bus matrix does not have."
        raise InputError([Problem(message, "Add the bus, or remove the branch.", file)])
    bus = bus[bus[:, 1] != _ISOLATED_BUS]
    in_service = (branch[:, 10] > 0) & np.isin(branch[:, :2], bus[:, 0]).all(axis=1)
    if dc_lines := int((matrices["dcline"][:, 2] > 0).sum()):
        matrices.warn(
            f"`dcline` is not read, so the network lacks its DC lines ({dc_lines} in service). CRRs flow on the "
            "AC branches alone."
        )
    if shifters := int((branch[in_service, 9] != 0).sum()):
        matrices.warn(f"The phase shift of branches is left out ({shifters} have one).")
    ends = _names(branch[:, 0]) + "-" + _names(branch[:, 1])
    circuit = ends.groupby(ends).cumcount() + 1
    branches = pd.DataFrame(
        {
            "branch_id": ends.where(circuit == 1, ends + "#" + circuit.astype("str")),
            "from_node": _names(branch[:, 0]),
            "to_node": _names(branch[:, 1]),
            "reactance_pu": branch[:, 3] * np.where(branch[:, 8] == 0, 1.0, branch[:, 8]),
            "limit_mw": np.where(np.isinf(branch[:, 5]), 0.0, branch[:, 5]),
        }
    )
    return MatpowerCase(
        branches[in_service].reset_index(drop=True),
        pd.DataFrame({"node": _names(bus[:, 0]), "demand_mw": bus[:, 2]}),
        _generators(gen, matrices["gencost"], bus[:, 0]),
        tuple(matrices.notes),
    )


def _generators(gen: FloatArray, gencost: FloatArray, buses: FloatArray) -> pd.DataFrame:
    price, slope = np.full((2, len(gen)), np.nan)
    for row, cost in enumerate(gencost[: len(gen)]):
        if cost[0] == _POLYNOMIAL_COST and cost[3] in (1, 2, 3) and len(cost) >= 4 + cost[3]:
            by_power = np.append(cost[4 : 4 + int(cost[3])][::-1], [0.0, 0.0])
            price[row], slope[row] = by_power[1], 2 * by_power[2]
    generators = pd.DataFrame(
        {
            "node": _names(gen[:, 0]),
            "minimum_mw": gen[:, 9],
            "capacity_mw": gen[:, 8],
            "price_usd_per_mwh": price,
            "slope_usd_per_mw2h": slope,
        }
    )
    return generators[(gen[:, 7] > 0) & np.isin(gen[:, 0], buses)].reset_index(drop=True)


def _names(numbers: FloatArray) -> pd.Series:
    return pd.Series([f"{number:.0f}" for number in numbers], dtype="str")
