"""The ex ante derate (filing, Attachment D 6.3.1): cut the MW that do not fit, and pay the rest in full."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from scipy.optimize import linprog

from crrlens.settlement.plain.hours import ConstraintHour, Deficits, Right

Limit = tuple[float, Mapping[Right, float]]  # the MW allowed, and each CRR's flow at its full size


def kept_shares(releases: Sequence[Mapping[Right, float]], limits: Sequence[Limit]) -> dict[Right, float]:
    """The share of each CRR that one hour's network can carry, keeping as much value as possible.

    A release maps CRRs to their worth at the monthly clearing price. `ex_ante_derate` has all CRRs in one.
    `ex_ante_derate_in_order` (April 2018 slides) has one for each process, the earliest first.
    """
    kept: dict[Right, float] = {}
    for worth in releases:
        room = [mw - sum(flows[right] * share for right, share in kept.items()) for mw, flows in limits]
        best = linprog(
            c=[-usd for usd in worth.values()],
            A_ub=[[flows[right] for right in worth] for _, flows in limits],
            b_ub=[max(0.0, mw) for mw in room],
            bounds=(0, 1),
        )
        kept |= dict(zip(worth, best.x, strict=True))
    return kept


def ex_ante_derate(hours: Sequence[ConstraintHour], kept: Sequence[Mapping[Right, float]]) -> Deficits:
    """A CRR loses the notional value of the MW that were cut. `kept` has the shares of each of the hours."""
    deficits: Deficits = defaultdict(float)
    for hour, shares in zip(hours, kept, strict=True):
        for right, mw in hour.flow_mw.items():
            deficits[right] += (1 - shares[right]) * hour.shadow_price * mw
    return deficits
