"""The offset method: each constraint's rent pays only the CRRs that flow on it."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

from crrlens.settlement.plain.hours import NO_FLOW_MW, ConstraintHour, Deficits, Right

UnitOf = Callable[[Right], Hashable]


def as_filed(hours: Sequence[ConstraintHour]) -> Deficits:
    """Tariff 11.2.4.4 as filed in July 2018: each CRR stands alone."""
    return offset_method(hours, lambda right: right)


def portfolio_netting(hours: Sequence[ConstraintHour]) -> Deficits:
    """In force since 2019 (2020 report, 8.2): a holder's obligations stand together, and each option alone."""
    return offset_method(hours, lambda right: right if right.is_option else right.holder)


def offset_method(hours: Sequence[ConstraintHour], unit_of: UnitOf) -> Deficits:
    balance: dict[tuple[str, Hashable], float] = defaultdict(float)
    blame: dict[tuple[str, Hashable], Deficits] = defaultdict(lambda: defaultdict(float))
    for hour in hours:
        for unit, offset in hourly_offsets(hour, unit_of).items():
            # 11.2.4.4.2 and .3: what is reserved for a unit makes it whole, first within the day and then
            # within the month, and only on the same constraint. So its offsets simply add up.
            balance[hour.constraint, unit] += offset
            # Our reading: a portfolio's CRRs answer for a short hour by their flow in the congested direction.
            flows = {right: mw for right, mw in hour.flow_mw.items() if unit_of(right) == unit and mw > 0}
            for right, mw in flows.items():
                blame[hour.constraint, unit][right] += max(0.0, -offset) * mw / sum(flows.values())

    deficits: Deficits = defaultdict(float)
    for account, usd in balance.items():
        # 11.2.4.4.3: a positive balance goes to measured demand. A negative one is the unit's deficit.
        if usd < 0:
            for right, weight in blame[account].items():
                deficits[right] += -usd * weight / sum(blame[account].values())
    return deficits


def hourly_offsets(hour: ConstraintHour, unit_of: UnitOf) -> dict[Hashable, float]:
    """What each unit gets from the hour's fund, less its claim: negative if short, and else its reserve."""
    claims: dict[Hashable, float] = defaultdict(float)
    for right in hour.flow_mw:
        claims[unit_of(right)] += hour.claim_usd(right)
    prevailing = {unit: usd for unit, usd in claims.items() if usd > NO_FLOW_MW * hour.shadow_price}
    # 11.2.4.1.2: the fund is the rent, plus what counterflow is charged, which is never scaled.
    fund = hour.rent_usd - sum(usd for unit, usd in claims.items() if unit not in prevailing)
    # 11.2.4.4.1: the fund is shared in proportion to flow in the congested direction.
    return {unit: fund * usd / sum(prevailing.values()) - usd for unit, usd in prevailing.items()}
